//! Evaluates expressions into the graph.

use std::ops::Range;

use super::algebra::Grid;
use super::blocks::assemble;
use super::function::Function;
use super::graph::{Fault, Graph, SCALAR_BYTES};
use super::invariants::Invariants;
use super::lazy::Lazy;
use super::nonsmooth::Bounds;
use super::operations;
use super::syntax::{Block, Definition, Factor, Index, Loop, Operation, Term, UserFunction};
use super::value::Value;
use crate::budget::Budget;

/// The graph, and what each name stands for.
pub struct Scope {
    pub graph: Graph,
    pub slots: Vec<Lazy>,
    pub bounds: Bounds,
    functions: &'static [UserFunction],
    invariants: Invariants,
}

impl Scope {
    pub fn new(definition: &Definition, budget: &Budget) -> Self {
        Self {
            graph: Graph::new(budget),
            slots: vec![Lazy::Ready(Value::number(0.0)); definition.slots],
            bounds: Bounds::default(),
            functions: definition.functions,
            invariants: Invariants::default(),
        }
    }

    pub fn evaluate(&mut self, term: &Term) -> Result<Value, Fault> {
        self.lazily(term)?.force(&mut self.graph)
    }

    pub fn lazily(&mut self, term: &Term) -> Result<Lazy, Fault> {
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

    #[deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]
    fn build(&mut self, term: &Term) -> Result<Lazy, Fault> {
        let value = match term {
            Term::Number(number) => Ok(Value::number(*number)),
            Term::Slot(slot) => {
                self.invariants.note(*slot);
                return Ok(self.slots[*slot].clone());
            }
            Term::Sum(terms) => {
                let signed = terms.iter().map(|(sign, term)| Ok((sign.value(), self.lazily(term)?)));
                return Lazy::add(signed.collect::<Result<_, _>>()?, &mut self.graph);
            }
            Term::Product(factors) => return self.product(factors),
            Term::Division(division, dividend, divisor) => {
                operations::divide_whole(*division, &self.evaluate(dividend)?, &self.evaluate(divisor)?)
            }
            Term::Each(function, argument) => {
                let argument = self.evaluate(argument)?;
                operations::each(&argument, &mut self.graph, |x, graph| {
                    graph.apply(Function::Elementary(*function), &[x])
                })
            }
            Term::Call(operation, arguments) => return self.call(*operation, arguments),
            Term::Nonsmooth(function, arguments) => {
                let arguments =
                    arguments.iter().map(|term| self.evaluate(term)).collect::<Result<Vec<_>, _>>()?;
                self.bounds.call(*function, &arguments, &mut self.graph)
            }
            Term::User(function, arguments) => {
                let inputs = arguments
                    .iter()
                    .map(|term| self.evaluate(term)?.scalar())
                    .collect::<Result<Vec<_>, _>>()?;
                self.graph.apply(Function::User(&self.functions[*function]), &inputs).map(Value::Scalar)
            }
            Term::Index(text, base, indices) => self.index(text, base, indices),
            Term::Blocks(rows) => self.blocks(rows),
            Term::Series(range, body) => self.series(range, body),
            Term::Scalar(array) => self.evaluate(array).map(Value::into_scalar),
            Term::Square(matrix) => {
                let value = self.lazily(matrix)?;
                operations::square_shape(value.shape())?;
                return Ok(value);
            }
        };
        value.map(Lazy::Ready)
    }

    /// The operations that need only some entries of a product, or only a sum of them, come first.
    fn call(&mut self, operation: Operation, arguments: &[Term]) -> Result<Lazy, Fault> {
        let arguments = arguments.iter().map(|term| self.lazily(term)).collect::<Result<Vec<_>, _>>()?;
        let graph = &mut self.graph;
        let (rows, columns) = arguments[0].shape();
        let weighed =
            |a: &Lazy, weights: &Grid, graph: &mut Graph| a.weigh(weights, graph).map(Value::Scalar);
        let value = match (operation, &arguments[..]) {
            (Operation::Transpose, [a]) => return a.clone().transpose(graph),
            (Operation::Trace, [a]) if a.is_waiting() && rows == columns => {
                weighed(a, &Grid::identity(rows), graph)
            }
            (Operation::Diag, [a]) if a.is_waiting() && rows == columns => a.diagonal(graph),
            (Operation::Sum, [a]) if a.is_waiting() => {
                weighed(a, &*operations::ones(rows, columns, graph)?.matrix(graph)?, graph)
            }
            (Operation::Dot, [a, b] | [b, a])
                if a.is_waiting() && a.shape() == b.shape() && b.as_constant().is_some() =>
            {
                weighed(a, &*b.force(graph)?.matrix(graph)?, graph)
            }
            _ => {
                let values = arguments.iter().map(|lazy| lazy.force(graph)).collect::<Result<Vec<_>, _>>()?;
                if let (Operation::Powf | Operation::Powi, &[Value::Scalar(base), Value::Scalar(exponent)]) =
                    (operation, &values[..])
                    && exponent.as_constant() == Some(2.0)
                    && let Some(square) = self.bounds.square(base, graph)
                {
                    square.map(Value::Scalar)
                } else {
                    operations::call(operation, &values, graph)
                }
            }
        };
        value.map(Lazy::Ready)
    }

    pub fn size(&mut self, term: &Term) -> Result<usize, Fault> {
        operations::size(&self.evaluate(term)?)
    }

    pub fn integer(&mut self, term: &Term) -> Result<i64, Fault> {
        operations::integer(&self.evaluate(term)?)
    }

    /// Call `set_index` for each of these values, and then `close_loop`.
    pub fn open_loop(&mut self, range: &Loop) -> Result<Range<i64>, Fault> {
        let from = self.integer(&range.from)?;
        let to = self.integer(&range.to)?;
        self.graph.reserve((to as f64 - from as f64).max(0.0))?;
        self.invariants.open(range.slot);
        Ok(from..to)
    }

    pub fn set_index(&mut self, range: &Loop, index: i64) {
        self.slots[range.slot] = Lazy::Ready(Value::number(index as f64));
        self.invariants.advance();
    }

    pub fn close_loop(&mut self) {
        self.invariants.close();
    }

    fn product(&mut self, factors: &[(Factor, Term)]) -> Result<Lazy, Fault> {
        let mut product = Lazy::Ready(Value::number(1.0));
        for (k, (role, factor)) in factors.iter().enumerate() {
            let factor = self.lazily(factor)?;
            let graph = &mut self.graph;
            product = match role {
                Factor::Over if product.is_waiting() => {
                    let reciprocal = operations::divide(&Value::number(1.0), &factor.force(graph)?, graph)?;
                    product.multiply(Lazy::Ready(reciprocal), graph)?
                }
                Factor::Over => {
                    Lazy::Ready(operations::divide(&product.force(graph)?, &factor.force(graph)?, graph)?)
                }
                Factor::Times if k == 0 => factor,
                Factor::Times => product.multiply(factor, graph)?,
                Factor::Inner => Lazy::Ready(product.multiply(factor, graph)?.force(graph)?.into_scalar()),
            };
        }
        Ok(product)
    }

    /// An empty range gives the scalar 0. The macro adds zeros of the right shape around that.
    fn series(&mut self, range: &Loop, body: &Term) -> Result<Value, Fault> {
        let mut terms = Vec::new();
        for i in self.open_loop(range)? {
            self.set_index(range, i);
            let term = self.evaluate(body).map_err(|fault| match fault {
                Fault::Invalid(cause) => Fault::Invalid(format!("{cause}, for {} = {i}", range.name)),
                fatal => fatal,
            })?;
            let entries = if let Value::Matrix(matrix) = &term { matrix.stored().len() as f64 } else { 1.0 };
            // Every term is held until the sum ends.
            self.graph
                .account
                .allow(entries, SCALAR_BYTES * entries * terms.len() as f64)
                .map_err(Fault::Fatal)?;
            terms.push((1.0, term));
        }
        self.close_loop();
        operations::add(&terms, &mut self.graph)
    }

    fn blocks(&mut self, rows: &[&[Block]]) -> Result<Value, Fault> {
        let mut values = Vec::with_capacity(rows.len());
        for row in rows {
            let row = row.iter().map(|block| match block {
                Block::Value(term) => self.evaluate(term).map(Some),
                Block::Zero | Block::Mirror => Ok(None),
            });
            values.push(row.collect::<Result<Vec<_>, _>>()?);
        }
        for (i, row) in rows.iter().enumerate() {
            for (j, block) in row.iter().enumerate() {
                if matches!(block, Block::Mirror) {
                    values[i][j] = values[j][i].as_ref().map(operations::transpose);
                }
            }
        }
        assemble(&values, &self.graph)
    }

    fn index(&mut self, text: &str, base: &Term, indices: &[Index]) -> Result<Value, Fault> {
        let base = self.lazily(base)?;
        let (rows, columns) = base.shape();
        let (down, across) = match (&base, indices) {
            (Lazy::Ready(Value::List(items)), [index]) => {
                let range = self.select(index, items.len(), text, "items")?;
                return Ok(match index {
                    Index::At(_) => items[range.start].clone(),
                    Index::Range(..) => Value::List(items[range].into()),
                });
            }
            (_, [index]) if columns == 1 => (self.select(index, rows, text, "entries")?, 0..1),
            (_, [index]) if rows == 1 => (0..1, self.select(index, columns, text, "entries")?),
            (_, [i, j]) => (self.select(i, rows, text, "rows")?, self.select(j, columns, text, "columns")?),
            _ => return Err(Fault::Invalid(format!("`{text}` needs two indices"))),
        };
        let is_entry = indices.iter().all(|index| matches!(index, Index::At(_)));
        match base {
            Lazy::Ready(value) if is_entry => {
                Ok(Value::Scalar(value.entry(down.start + across.start * rows)))
            }
            _ if is_entry => base.part(down, across, &mut self.graph).map(Value::into_scalar),
            _ => base.part(down, across, &mut self.graph),
        }
    }

    fn select(
        &mut self,
        index: &Index,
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
