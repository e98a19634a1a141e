//! Evaluates expressions into the graph.

use std::ops::Range;

use super::calls::{Caller, call};
use super::invariants::Invariants;
use super::loops::{OpenLoops, describe};
use super::systems::{as_systems, bound_system, call_control};
use crate::budget::Budget;
use crate::model::graph::algebra::Grid;
use crate::model::graph::function::Function;
use crate::model::graph::{Fault, Graph, SCALAR_BYTES, Scalar};
use crate::model::lower::nonsmooth::Bounds;
use crate::model::lower::polynomials::{Calls, Proofs, Symbols};
use crate::model::lower::spectral_calls::Claims;
use crate::model::syntax::{
    Block, Condition, Definition, Factor, Index, Let, Loop, Nonsmooth, Operation, Source, Term, UserFunction,
};
use crate::model::values::complex::Complex;
use crate::model::values::lazy::Lazy;
use crate::model::values::operations;
use crate::model::values::quantity::{Item, Quantity};
use crate::model::values::state_space::StateSpace;
use crate::model::values::value::Value;

/// The graph, and what each name stands for.
pub struct Scope {
    pub graph: Graph,
    pub slots: Vec<Item>,
    pub bounds: Bounds,
    pub claims: Claims,
    pub symbols: Symbols,
    pub proofs: Proofs,
    pub loops: OpenLoops,
    functions: &'static [UserFunction],
    invariants: Invariants,
}

/// The real and any imaginary part of a scalar.
type Entry = (Scalar, Option<Scalar>);

type Visit<'a> = &'a mut dyn FnMut(&mut Scope) -> Result<(), Fault>;

impl Scope {
    pub fn new(definition: &Definition, budget: &Budget) -> Self {
        Self {
            graph: Graph::new(budget),
            slots: vec![Item::number(0.0); definition.slots],
            bounds: Bounds::default(),
            claims: Claims::default(),
            symbols: Symbols::default(),
            proofs: Proofs::default(),
            loops: OpenLoops::default(),
            functions: definition.functions,
            invariants: Invariants::new(definition.slots),
        }
    }

    pub fn real(&mut self, term: &'static Term) -> Result<Value, Fault> {
        self.array(term)?.value.real(&mut self.graph)
    }

    pub fn array(&mut self, term: &'static Term) -> Result<Quantity, Fault> {
        self.item(term)?.into_array()
    }

    pub fn item(&mut self, term: &'static Term) -> Result<Item, Fault> {
        if matches!(term, Term::Number(_) | Term::Slot(_)) {
            return self.build(term);
        }
        if let Some(known) = self.invariants.find(term) {
            return Ok(known);
        }
        let before = self.invariants.begin();
        let value = self.build(term)?;
        self.invariants.end(before, term, &value);
        Ok(value)
    }

    /// One of a sum or a product.
    fn operand(&mut self, term: &'static Term) -> Result<Item, Fault> {
        let operand = self.item(term)?;
        if let (Some(rounding), Item::Array(array)) = (&mut self.claims.at_point, &operand) {
            rounding.note(&array.value, &mut self.graph)?;
        }
        Ok(operand)
    }

    fn sum(&mut self, terms: Vec<(f64, Item)>) -> Result<Item, Fault> {
        let graph = &mut self.graph;
        if terms.iter().any(|(_, term)| term.is_system()) {
            let systems = terms.iter().map(|(sign, term)| Ok((*sign, term.system(graph)?)));
            return StateSpace::sum(&systems.collect::<Result<Vec<_>, _>>()?, graph).map(Item::from);
        }
        let arrays = terms.into_iter().map(|(sign, term)| Ok((sign, term.into_array()?)));
        Quantity::add(&arrays.collect::<Result<Vec<_>, _>>()?, graph).map(Item::Array)
    }

    fn items(&mut self, terms: &'static [Term]) -> Result<Vec<Item>, Fault> {
        terms.iter().map(|term| self.item(term)).collect()
    }

    pub fn bind(&mut self, binding: &'static Let) -> Result<(), Fault> {
        let before = self.invariants.begin();
        self.slots[binding.slot] = self.item(&binding.value)?;
        self.invariants.bind(before, binding.slot);
        Ok(())
    }

    #[deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]
    fn build(&mut self, term: &'static Term) -> Result<Item, Fault> {
        let array = match term {
            Term::Number(number) => return Ok(Item::number(*number)),
            Term::Imaginary => Complex::new(Value::number(0.0), Some(Value::number(1.0))).into(),
            Term::Slot(slot) => {
                self.invariants.note(*slot);
                return Ok(self.slots[*slot].clone());
            }
            Term::Sum(terms) => {
                let signed = terms.iter().map(|(sign, term)| Ok((sign.value(), self.operand(term)?)));
                let signed = signed.collect::<Result<_, _>>()?;
                return self.sum(signed);
            }
            Term::Product(factors) => return self.product(factors),
            Term::Division(division, dividend, divisor) => {
                operations::divide_whole(*division, &self.real(dividend)?, &self.real(divisor)?)?.into()
            }
            Term::Each(function, argument) => {
                self.array(argument)?.value.each(*function, &mut self.graph)?.into()
            }
            Term::Call(operation, arguments) => {
                let arguments = self.items(arguments)?;
                if *operation == Operation::Blkdiag && arguments[0].leaves().into_iter().any(Item::is_system)
                {
                    let blocks = arguments[0].leaves().into_iter().map(|block| block.system(&mut self.graph));
                    let blocks = blocks.collect::<Result<Vec<_>, _>>()?;
                    return StateSpace::diagonal(blocks.iter().map(AsRef::as_ref), &mut self.graph)
                        .map(Item::from);
                }
                call(*operation, &arguments, self.caller())?
            }
            Term::Control(function, arguments) => {
                return call_control(*function, &self.items(arguments)?, self.caller());
            }
            Term::Symbolic(function, arguments) => {
                let arguments = self.items(arguments)?;
                self.calls().call(*function, &arguments)?.into()
            }
            Term::Integral(arguments) => {
                let arguments = self.items(arguments)?;
                self.calls().integral(&arguments)?.into()
            }
            Term::Nonsmooth(function, arguments) => self.nonsmooth(*function, arguments)?.into(),
            Term::User(function, arguments) => {
                let inputs =
                    arguments.iter().map(|term| self.real(term)?.scalar()).collect::<Result<Vec<_>, _>>()?;
                Value::Scalar(self.graph.apply(Function::User(&self.functions[*function]), &inputs)?).into()
            }
            Term::Index(text, base, indices) => return self.index(text, base, indices),
            Term::Blocks(rows) => return self.blocks(rows),
            Term::Series(range, body) => return self.series(range, body),
            Term::Vector(loops, entry) => self.vector(loops, entry)?,
            Term::Matrix(down, across, entry) => self.matrix(down, across, entry)?,
            Term::List(terms) => return Ok(Item::List(self.items(terms)?.into())),
            Term::Items(range, item) => {
                let mut items = Vec::new();
                self.for_each(std::slice::from_ref(range), &mut |scope| {
                    items.push(scope.item(item)?);
                    Ok(())
                })?;
                return Ok(Item::List(items.into()));
            }
            Term::Map(array, slot, entry) => self.map(array, *slot, entry)?,
            Term::Bind(bindings, body) => {
                bindings.iter().try_for_each(|binding| self.bind(binding))?;
                return self.item(body);
            }
            Term::Quoted(text, term) => {
                let outer = std::mem::replace(&mut self.claims.call, text);
                let item = self.item(term).map_err(|fault| fault.adding(|| format!("in `{text}`")));
                self.claims.call = outer;
                return item;
            }
            Term::Scalar(term) => match self.item(term)? {
                Item::Array(array) => array.value.to_scalar(&mut self.graph)?.into(),
                other @ (Item::System(_) | Item::List(_)) => return Ok(other),
            },
            Term::Square(matrix) => {
                let array = self.array(matrix)?;
                operations::square_shape(array.value.shape())?;
                array
            }
        };
        Ok(Item::Array(array))
    }

    fn caller(&mut self) -> Caller<'_> {
        let Self { graph, bounds, claims, symbols, .. } = self;
        Caller { graph, bounds, claims, symbols }
    }

    fn calls(&mut self) -> Calls<'_> {
        Calls { symbols: &mut self.symbols, graph: &mut self.graph, survey: self.proofs.survey.as_mut() }
    }

    pub fn size(&mut self, term: &'static Term) -> Result<usize, Fault> {
        operations::size(&self.real(term)?)
    }

    pub fn integer(&mut self, term: &'static Term) -> Result<i64, Fault> {
        operations::integer(&self.real(term)?)
    }

    /// The indices of a loop, and the list that they are in if it runs through one.
    fn source(&mut self, range: &'static Loop) -> Result<(Range<i64>, Option<Item>), Fault> {
        Ok(match &range.source {
            Source::Range(from, to) => (self.integer(from)?..self.integer(to)?, None),
            Source::Items(_, list) => {
                self.item(list).map(|list| (0..list.items().len() as i64, Some(list)))?
            }
        })
    }

    /// Calls `visit` for each of the values of these loops that their conditions allow.
    pub fn for_each(&mut self, loops: &'static [Loop], visit: Visit) -> Result<(), Fault> {
        let Some((range, inner)) = loops.split_first() else { return visit(self) };
        let (indices, list) = self.source(range)?;
        self.graph.reserve((indices.end as f64 - indices.start as f64).max(0.0))?;
        self.invariants.open(range.fields.iter().chain([&range.slot]));
        for index in indices {
            let item =
                list.as_ref().map_or(Item::number(index as f64), |list| list.items()[index as usize].clone());
            for (&slot, field) in range.fields.iter().zip(item.items()) {
                self.slots[slot] = field.clone();
            }
            self.slots[range.slot] = item;
            self.invariants.advance();
            self.loops.0.push((range, index));
            let counts = range.condition.map_or(Ok(true), |condition| self.holds(condition));
            let result = counts.and_then(|counts| if counts { self.for_each(inner, visit) } else { Ok(()) });
            self.loops.0.pop();
            result.map_err(|fault| fault.adding(|| format!("for {}", describe(range, index))))?;
        }
        self.invariants.close();
        Ok(())
    }

    fn holds(&mut self, condition: &'static Condition) -> Result<bool, Fault> {
        let mut any_is = |parts: &'static [Condition], wanted: bool| {
            parts
                .iter()
                .map(|part| self.holds(part))
                .find(|result| !matches!(result, Ok(holds) if *holds != wanted))
        };
        match condition {
            Condition::All(parts) => any_is(parts, false).unwrap_or(Ok(true)),
            Condition::Any(parts) => any_is(parts, true).unwrap_or(Ok(false)),
            Condition::Not(inner) => Ok(!self.holds(inner)?),
            Condition::Less(a, b) => Ok(self.integer(a)? < self.integer(b)?),
            Condition::Equal(a, b) => Ok(self.integer(a)? == self.integer(b)?),
        }
    }

    fn nonsmooth(&mut self, function: Nonsmooth, arguments: &'static [Term]) -> Result<Value, Fault> {
        if function.is_of_system() {
            return bound_system(function, &self.item(&arguments[0])?, &mut self.bounds, &mut self.graph);
        }
        let mut arguments = arguments.iter().map(|term| self.array(term)).collect::<Result<Vec<_>, _>>()?;
        if let Some(rounding) =
            self.claims.at_point.as_ref().filter(|_| function.traits().shape.needs_hermitian())
        {
            let name = format!("the argument of `{}`", function.name());
            arguments[0] = rounding.hermitian(&name, &arguments[0].value, &mut self.graph)?.into();
        }
        self.bounds.call(function, &arguments, &mut self.graph)
    }

    fn product(&mut self, factors: &'static [(Factor, Term)]) -> Result<Item, Fault> {
        let mut product = Item::number(1.0);
        for (k, (role, factor)) in factors.iter().enumerate() {
            let factor = self.operand(factor)?;
            let graph = &mut self.graph;
            product = match (role, &product, &factor) {
                (Factor::Times, ..) if k == 0 => factor,
                (Factor::Over, Item::Array(a), Item::Array(b)) => Item::Array(a.divide(b, graph)?),
                (Factor::Times, Item::Array(a), Item::Array(b)) => Item::Array(a.multiply(b, graph)?),
                (Factor::Inner, Item::Array(a), Item::Array(b)) => {
                    Item::Array(a.value.multiply(&b.value, graph)?.to_scalar(graph)?.into())
                }
                (Factor::Over, ..) => {
                    let gain = Item::Array(factor.array()?.value.reciprocal(graph)?.into());
                    product.system(graph)?.after(&*gain.system(graph)?, graph)?.into()
                }
                _ => product.system(graph)?.after(&*factor.system(graph)?, graph)?.into(),
            };
        }
        Ok(product)
    }

    /// An empty range gives the scalar 0. The macro adds zeros of the right shape around that.
    fn series(&mut self, range: &'static Loop, body: &'static Term) -> Result<Item, Fault> {
        let mut terms = Vec::new();
        self.for_each(std::slice::from_ref(range), &mut |scope| {
            let term = scope.operand(body)?.force(&mut scope.graph)?;
            let entries = term.array().map_or(1, |array| array.value.parts().map(Lazy::stored).sum()) as f64;
            // Every term is held until the sum ends.
            scope
                .graph
                .account
                .allow(entries, SCALAR_BYTES * entries * terms.len() as f64)
                .map_err(Fault::Fatal)?;
            terms.push((1.0, term));
            Ok(())
        })?;
        self.sum(terms)
    }

    fn entry(&mut self, term: &'static Term) -> Result<Entry, Fault> {
        let Complex { re, im } = self.array(term)?.value;
        let mut scalar = |part: Lazy| part.force(&mut self.graph)?.scalar();
        Ok((scalar(re)?, im.map(scalar).transpose()?))
    }

    /// One for each value of the loops.
    fn entries(&mut self, loops: &'static [Loop], entry: &'static Term) -> Result<Vec<Entry>, Fault> {
        let mut entries = Vec::new();
        self.for_each(loops, &mut |scope| {
            entries.push(scope.entry(entry)?);
            scope.graph.reserve_terms(1.0)?;
            scope.graph.account.allow(0.0, size_of_val(&entries[..]) as f64).map_err(Fault::Fatal)
        })?;
        Ok(entries)
    }

    /// `place` gives where a position is among the entries.
    fn table(
        &self,
        (rows, columns): (usize, usize),
        entries: &[Entry],
        place: impl Fn(usize, usize) -> usize,
    ) -> Quantity {
        let part = |pick: fn(&Entry) -> Scalar| {
            Value::new(Grid::from_fn(rows, columns, |i, j| pick(&entries[place(i, j)])), &self.graph)
        };
        let is_complex = entries.iter().any(|(_, im)| im.is_some());
        Complex::new(part(|(re, _)| *re), is_complex.then(|| part(|(_, im)| im.unwrap_or(Scalar::ZERO))))
            .into()
    }

    /// Neither loop has a condition, and the second does not depend on the first.
    fn matrix(
        &mut self,
        down: &'static Loop,
        across: &'static Loop,
        entry: &'static Term,
    ) -> Result<Quantity, Fault> {
        let count =
            |indices: Range<i64>| usize::try_from(indices.end.saturating_sub(indices.start)).unwrap_or(0);
        let (rows, columns) = (count(self.source(down)?.0), count(self.source(across)?.0));
        self.graph.reserve(rows.max(1) as f64 * columns.max(1) as f64)?;
        let mut entries = Vec::new();
        self.for_each(std::slice::from_ref(down), &mut |scope| {
            entries.extend(scope.entries(std::slice::from_ref(across), entry)?);
            Ok(())
        })?;
        Ok(self.table((rows, columns), &entries, |i, j| i * columns + j))
    }

    fn vector(&mut self, loops: &'static [Loop], entry: &'static Term) -> Result<Quantity, Fault> {
        let entries = self.entries(loops, entry)?;
        Ok(self.table((entries.len(), 1), &entries, |i, _| i))
    }

    fn map(&mut self, array: &'static Term, slot: usize, entry: &'static Term) -> Result<Quantity, Fault> {
        let array = self.array(array)?.value;
        let mut entries = Vec::new();
        self.invariants.open([slot].iter());
        for argument in array.entries(&mut self.graph)? {
            self.slots[slot] = Item::Array(argument.into());
            self.invariants.advance();
            entries.push(self.entry(entry)?);
            self.graph.reserve_terms(1.0)?;
        }
        self.invariants.close();
        Ok(self.table(array.shape(), &entries, |i, j| i + j * array.shape().0))
    }

    fn blocks(&mut self, rows: &'static [&'static [Block]]) -> Result<Item, Fault> {
        let mut items = Vec::with_capacity(rows.len());
        for row in rows {
            let row = row.iter().map(|block| match block {
                Block::Value(term) => self.item(term)?.force(&mut self.graph).map(Some),
                Block::Zero | Block::Mirror => Ok(None),
            });
            items.push(row.collect::<Result<Vec<_>, _>>()?);
        }
        if items.iter().flatten().flatten().any(Item::is_system) {
            let systems = items.iter().map(|row| as_systems(row, &mut self.graph));
            return StateSpace::blocks(&systems.collect::<Result<Vec<_>, _>>()?, &mut self.graph)
                .map(Item::from);
        }
        let arrays = |row: Vec<Option<Item>>| {
            row.into_iter().map(|item| item.map(Item::into_array).transpose()).collect()
        };
        let mut values: Vec<Vec<_>> = items.into_iter().map(arrays).collect::<Result<_, _>>()?;
        for (i, row) in rows.iter().enumerate() {
            for (j, block) in row.iter().enumerate() {
                if matches!(block, Block::Mirror) {
                    values[i][j] =
                        values[j][i].as_ref().map(|block| block.adjoint(&mut self.graph)).transpose()?;
                }
            }
        }
        Quantity::assemble(&values, &mut self.graph).map(Item::Array)
    }

    fn index(&mut self, text: &str, base: &'static Term, indices: &'static [Index]) -> Result<Item, Fault> {
        let base = self.item(base)?;
        if let (Item::List(items), [index]) = (&base, indices) {
            let range = self.select(index, items.len(), text, "items")?;
            return Ok(match index {
                Index::At(_) => items[range.start].clone(),
                Index::Range(..) => Item::List(items[range].into()),
            });
        }
        let (rows, columns) =
            if let Item::System(system) = &base { system.shape() } else { base.array()?.value.shape() };
        let (down, across) = match indices {
            [index] if columns == 1 => (self.select(index, rows, text, "entries")?, 0..1),
            [index] if rows == 1 => (0..1, self.select(index, columns, text, "entries")?),
            [i, j] => (self.select(i, rows, text, "rows")?, self.select(j, columns, text, "columns")?),
            _ => return Err(Fault::Invalid(format!("`{text}` needs two indices"))),
        };
        if let Item::System(system) = &base {
            return system.part(down, across, &mut self.graph).map(Item::from);
        }
        let is_entry = indices.iter().all(|index| matches!(index, Index::At(_)));
        let part = base.array()?.value.map(|part| match part {
            Lazy::Ready(value) if is_entry => {
                Ok(Value::Scalar(value.entry(down.start + across.start * rows)))
            }
            _ if is_entry => part.part(down.clone(), across.clone(), &mut self.graph).map(Value::into_scalar),
            _ => part.part(down.clone(), across.clone(), &mut self.graph),
        });
        Ok(Item::Array(part?.into()))
    }

    fn select(
        &mut self,
        index: &'static Index,
        length: usize,
        text: &str,
        unit: &str,
    ) -> Result<Range<usize>, Fault> {
        let (from, to) = match index {
            Index::At(term) => self.integer(term).map(|i| (i, i.saturating_add(1)))?,
            Index::Range(from, to) => (
                from.as_ref().map_or(Ok(0), |term| self.integer(term))?,
                to.as_ref().map_or(Ok(length as i64), |term| self.integer(term))?,
            ),
        };
        if 0 <= from && from <= to && from <= length as i64 && to <= length as i64 {
            return Ok(from as usize..to as usize);
        }
        let index = if matches!(index, Index::At(_)) {
            format!("index {from}")
        } else {
            format!("range {from}..{to}")
        };
        Err(Fault::Invalid(format!("the {index} is out of range for `{text}`, which has {length} {unit}")))
    }
}
