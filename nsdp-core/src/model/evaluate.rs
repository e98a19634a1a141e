//! Evaluates expressions into the graph.

use std::ops::Range;

use super::algebra::Grid;
use super::blocks::assemble;
use super::function::Function;
use super::graph::{Fault, Graph, SCALAR_BYTES};
use super::operations;
use super::syntax::{Block, Factor, Index, Loop, Term, UserFunction};
use super::value::Value;

/// The graph, and what each name stands for.
pub struct Scope {
    pub graph: Graph,
    pub slots: Vec<Value>,
    pub functions: &'static [UserFunction],
}

impl Scope {
    #[deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]
    pub fn evaluate(&mut self, term: &Term) -> Result<Value, Fault> {
        match term {
            Term::Number(number) => Ok(Value::number(*number)),
            Term::Slot(slot) => Ok(self.slots[*slot].clone()),
            Term::Sum(terms) => {
                let signed = terms.iter().map(|(sign, term)| Ok((sign.value(), self.evaluate(term)?)));
                operations::add(&signed.collect::<Result<Vec<_>, _>>()?, &mut self.graph)
            }
            Term::Product(factors) => self.product(factors),
            Term::Division(division, dividend, divisor) => {
                operations::divide_whole(*division, &self.evaluate(dividend)?, &self.evaluate(divisor)?)
            }
            Term::Each(function, argument) => {
                let argument = self.evaluate(argument)?;
                operations::each(&argument, &mut self.graph, |x, graph| {
                    graph.apply(Function::Elementary(*function), &[x])
                })
            }
            Term::Call(operation, arguments) => {
                let arguments =
                    arguments.iter().map(|term| self.evaluate(term)).collect::<Result<Vec<_>, _>>()?;
                operations::call(*operation, &arguments, &mut self.graph)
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
                let value = self.evaluate(matrix)?;
                operations::order(&*value.matrix(&self.graph)?)?;
                Ok(value)
            }
        }
    }

    pub fn size(&mut self, term: &Term) -> Result<usize, Fault> {
        operations::size(&self.evaluate(term)?)
    }

    pub fn integer(&mut self, term: &Term) -> Result<i64, Fault> {
        operations::integer(&self.evaluate(term)?)
    }

    pub fn range(&mut self, range: &Loop) -> Result<Range<i64>, Fault> {
        let from = self.integer(&range.from)?;
        let to = self.integer(&range.to)?;
        self.graph.reserve((to as f64 - from as f64).max(0.0))?;
        Ok(from..to)
    }

    fn product(&mut self, factors: &[(Factor, Term)]) -> Result<Value, Fault> {
        let mut product = Value::number(1.0);
        for (k, (role, factor)) in factors.iter().enumerate() {
            let factor = self.evaluate(factor)?;
            product = match role {
                Factor::Over => operations::divide(&product, &factor, &mut self.graph)?,
                Factor::Times if k == 0 => factor,
                Factor::Times => operations::multiply(&product, &factor, &mut self.graph)?,
                Factor::Inner => operations::multiply(&product, &factor, &mut self.graph)?.into_scalar(),
            };
        }
        Ok(product)
    }

    /// An empty range gives the scalar 0. The macro adds zeros of the right shape around that.
    fn series(&mut self, range: &Loop, body: &Term) -> Result<Value, Fault> {
        let mut terms = Vec::new();
        for i in self.range(range)? {
            self.slots[range.slot] = Value::number(i as f64);
            let term = self.evaluate(body).map_err(|fault| match fault {
                Fault::Invalid(cause) => Fault::Invalid(format!("{cause}, for {} = {i}", range.name)),
                fatal => fatal,
            })?;
            let (rows, columns) = term.shape();
            let entries = (rows * columns) as f64;
            // Every term is held until the sum ends.
            self.graph
                .account
                .allow(entries, SCALAR_BYTES * entries * terms.len() as f64)
                .map_err(Fault::Fatal)?;
            terms.push((1.0, term));
        }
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
        let base = self.evaluate(base)?;
        let (rows, columns) = base.shape();
        let (down, across) = match (&base, indices) {
            (Value::List(items), [index]) => {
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
        let entry = |i, j| base.entry(down.start + i + (across.start + j) * rows);
        if indices.iter().all(|index| matches!(index, Index::At(_))) {
            return Ok(Value::Scalar(entry(0, 0)));
        }
        Ok(Value::new(Grid::from_fn(down.len(), across.len(), entry), &self.graph))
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
