//! Checks that a constraint can have only one meaning.

use nsdp_syntax::{Declaration, Relation, Statement, Term};

use super::scope::Scope;
use super::types::{Array, Symmetry, scalar_with_matrix, transpose_hint};
use crate::ast::{Comparison, Constraint};
use crate::plan::Storage;

impl<'a> Scope<'a> {
    /// The statement, and how its dual is held. Also marks the params that serve as bounds.
    pub fn constraint(
        &mut self,
        constraint: &Constraint,
        params: &mut [Declaration],
    ) -> Option<(Statement<'a>, Storage)> {
        let Constraint { comparison, sides, .. } = constraint;
        let loops: Vec<_> = constraint.loops.iter().filter_map(|range| self.open_loop(range)).collect();
        let is_entrywise = matches!(comparison, Comparison::AtLeast | Comparison::AtMost);
        let mut typed = Vec::new();
        for side in sides {
            self.reads.clear();
            typed.extend(self.array(side));
            if is_entrywise && !self.reads_variable(&self.reads) {
                for param in params.iter_mut() {
                    param.is_bound |= self.reads.contains(&param.slot);
                }
            }
        }
        self.bindings.truncate(self.bindings.len() - constraint.loops.len());
        if sides.is_empty() || typed.len() < sides.len() {
            return None;
        }
        let (terms, shapes): (Vec<_>, Vec<_>) =
            typed.into_iter().map(|typed| (typed.term, typed.shape)).unzip();
        let dual = match comparison {
            Comparison::Equal => self.equality(constraint, &shapes)?.storage,
            Comparison::AtLeast | Comparison::AtMost => self.inequality(constraint, &shapes)?,
            Comparison::Above | Comparison::Below => self.matrix_inequality(constraint, &shapes)?,
        };
        let statement = Statement {
            label: self.text(label(constraint)),
            loops: self.list(loops),
            relation: relation(*comparison, &terms),
        };
        Some((statement, dual))
    }

    /// The shape of the difference of two sides. The only scalar opposite a matrix is `0`.
    fn equality(&mut self, constraint: &Constraint, shapes: &[Array]) -> Option<Array> {
        for (k, side) in constraint.sides.iter().enumerate() {
            let other = &shapes[1 - k];
            if side.is_zero() {
                return Some(other.clone());
            }
            if shapes[k].is_scalar() && !other.is_flat() {
                return self.fail(side.extent, scalar_with_matrix(other));
            }
        }
        self.meet(constraint, &shapes[0], &shapes[1])
    }

    fn meet(&mut self, constraint: &Constraint, a: &Array, b: &Array) -> Option<Array> {
        let symbol = constraint.comparison.symbol();
        a.meet(b).or_else(|| {
            self.fail(
                constraint.operator,
                format!("the sides of `{symbol}` are {a} and {b}{}", transpose_hint(a, b)),
            )
        })
    }

    fn inequality(&mut self, constraint: &Constraint, shapes: &[Array]) -> Option<Storage> {
        if let Some(matrix) = shapes.iter().find(|shape| !shape.is_flat()) {
            let (symbol, definite) =
                if constraint.comparison == Comparison::AtLeast { (">=", ">>") } else { ("<=", "<<") };
            let message = format!(
                "`{symbol}` is ambiguous for {matrix}; write `{definite}` for a matrix inequality, or `vec(..) {symbol}` for each entry"
            );
            return self.fail(constraint.operator, message);
        }
        let mut shape = shapes[0].clone();
        for next in &shapes[1..] {
            shape = self.meet(constraint, &shape, next)?;
        }
        Some(shape.storage)
    }

    fn matrix_inequality(&mut self, constraint: &Constraint, shapes: &[Array]) -> Option<Storage> {
        let symbol = constraint.comparison.symbol();
        if let Some((side, shape)) = constraint.sides.iter().zip(shapes).find(|(_, shape)| !shape.is_square())
        {
            let hint = if shape.is_flat() {
                format!("; `{}=` compares each entry", &symbol[..1])
            } else {
                String::new()
            };
            return self
                .fail(side.extent, format!("`{symbol}` needs square matrices, but this is {shape}{hint}"));
        }
        let difference = self.equality(constraint, shapes)?;
        if difference.symmetry == Symmetry::No {
            let side = &constraint.sides[usize::from(shapes[0].symmetry != Symmetry::No)];
            let message = format!(
                "`{symbol}` needs symmetric matrices, and this is not one; use a `Symmetric` variable, `A + A.t()`, or `_` for a mirrored block"
            );
            return self.fail(side.extent, message);
        }
        Some(if difference.storage == Storage::Scalar { Storage::Scalar } else { Storage::Matrix })
    }
}

fn relation<'a>(comparison: Comparison, sides: &[Term<'a>]) -> Relation<'a> {
    match (comparison, sides.get(2)) {
        (Comparison::Equal, _) => Relation::Equal(sides[0], sides[1]),
        (Comparison::AtLeast, None) => Relation::AtLeast(sides[0], sides[1]),
        (Comparison::AtMost, None) => Relation::AtLeast(sides[1], sides[0]),
        (Comparison::AtLeast, Some(&least)) => Relation::Between(least, sides[1], sides[0]),
        (Comparison::AtMost, Some(&greatest)) => Relation::Between(sides[0], sides[1], greatest),
        (Comparison::Above, _) => Relation::Semidefinite(sides[0], sides[1]),
        (Comparison::Below, _) => Relation::Semidefinite(sides[1], sides[0]),
    }
}

fn label(constraint: &Constraint) -> String {
    if let Some(name) = &constraint.name {
        return format!("`{name}`");
    }
    let line = constraint.sides.first().map_or(0, |side| side.extent.0.start().line);
    format!("`{}` (line {line})", constraint.brief())
}
