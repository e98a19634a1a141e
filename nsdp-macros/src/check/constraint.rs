//! Checks that a constraint can have only one meaning.

use super::expression::{scalar_with_matrix, transpose_hint};
use super::scope::Scope;
use super::types::{Array, Symmetry};
use crate::ast::{Comparison, Constraint, Expr, shorten};
use crate::plan::{Declaration, Statement, Storage};

impl Scope<'_> {
    /// Also marks the params that serve as bounds.
    pub fn constraint(&mut self, constraint: &Constraint, params: &mut [Declaration]) -> Statement {
        let Constraint { comparison, sides, .. } = constraint;
        let loops: Vec<_> = constraint.loops.iter().filter_map(|range| self.open_loop(range)).collect();
        let is_entrywise = matches!(comparison, Comparison::AtLeast | Comparison::AtMost);
        let mut typed = Vec::new();
        for side in sides {
            self.reads.clear();
            typed.extend(self.array(side));
            if is_entrywise && !self.reads_variable(&self.reads) {
                params.iter_mut().for_each(|param| param.is_bound |= self.reads.contains(&param.slot));
            }
        }
        self.bindings.truncate(self.bindings.len() - constraint.loops.len());
        let (mut terms, shapes): (Vec<_>, Vec<_>) =
            typed.into_iter().map(|typed| (typed.term, typed.shape)).unzip();
        let dual = match comparison {
            _ if shapes.len() < sides.len().max(2) => None,
            Comparison::Equal => self.equality(constraint, &shapes).map(|shape| shape.storage),
            Comparison::AtLeast | Comparison::AtMost => self.inequality(constraint, &shapes),
            Comparison::Above | Comparison::Below => self.matrix_inequality(constraint, &shapes),
        };
        let (relation, reversed) = match comparison {
            Comparison::Equal => ("Equal", false),
            Comparison::AtLeast | Comparison::AtMost if sides.len() == 3 => {
                ("Between", *comparison == Comparison::AtLeast)
            }
            Comparison::AtLeast | Comparison::AtMost => ("AtLeast", *comparison == Comparison::AtMost),
            Comparison::Above | Comparison::Below => ("Semidefinite", *comparison == Comparison::Below),
        };
        if reversed {
            terms.reverse();
        }
        Statement { label: label(constraint), loops, relation, sides: terms, dual }
    }

    /// The shape of the difference of two sides. The only scalar opposite a matrix is `0`.
    fn equality(&mut self, constraint: &Constraint, shapes: &[Array]) -> Option<Array> {
        for (side, (shape, other)) in
            constraint.sides.iter().zip([(&shapes[0], &shapes[1]), (&shapes[1], &shapes[0])])
        {
            if side.is_zero() {
                return Some(other.clone());
            }
            if shape.is_scalar() && !other.is_flat() {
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
        shapes[1..]
            .iter()
            .try_fold(shapes[0].clone(), |shape, next| self.meet(constraint, &shape, next))
            .map(|shape| shape.storage)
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

fn label(constraint: &Constraint) -> String {
    if let Some(name) = &constraint.name {
        return format!("`{name}`");
    }
    let sides: Vec<_> = constraint.sides.iter().map(Expr::brief).collect();
    let line = constraint.sides.first().map_or(0, |side| side.extent.0.start().line);
    format!("`{}` (line {line})", shorten(sides.join(&format!(" {} ", constraint.comparison.symbol()))))
}
