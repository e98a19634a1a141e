//! Checks that a constraint can have only one meaning.

use nsdp_syntax::{self as syntax, Declaration, Relation, Term};

use super::foreign::matrix_comparison;
use super::scope::Scope;
use super::types::{Array, Symmetry, scalar_with_matrix, transpose_hint};
use crate::ast::{Comparison, Constraint, Statement, Storage, constraints};
use crate::outline::FieldType;

/// What the statements tell of the generated structs.
pub struct Checked<'a> {
    /// Those that serve as bounds are marked.
    pub params: Vec<Declaration<'a>>,
    /// For each constraint, the type of one multiplier. `None` after an error in it.
    pub duals: Vec<Option<FieldType>>,
}

impl<'a> Scope<'a> {
    pub fn statements(
        &mut self,
        statements: &'a [Statement],
        checked: &mut Checked,
    ) -> Vec<syntax::Statement<'a>> {
        let check = |statement: &'a Statement| match statement {
            Statement::Let(binding) => self.define(binding).into_iter().map(syntax::Statement::Let).collect(),
            Statement::Constraint(constraint) => {
                self.bounds = constraint.bounds();
                let (relation, dual) = self.constraint(constraint, &mut checked.params).unzip();
                checked.duals.push(dual);
                let Some(relation) = relation else { return Vec::new() };
                self.findings.sound.extend(constraint.sides.iter().map(std::ptr::from_ref));
                vec![syntax::Statement::Constraint(self.text(label(constraint)), relation)]
            }
            Statement::Family(loops, members) => self.locally(|scope| {
                let loops: Vec<_> =
                    loops.iter().filter_map(|range| Some(scope.open_loop(range)?.0)).collect();
                let label = constraints(members).first().map_or("a family".into(), |(first, _)| label(first));
                let members = scope.statements(members, checked);
                vec![syntax::Statement::Family(scope.text(label), scope.list(loops), scope.list(members))]
            }),
        };
        statements.iter().flat_map(check).collect()
    }

    /// The relation, and how its dual is held. Also marks the params that serve as bounds.
    fn constraint(
        &mut self,
        constraint: &Constraint,
        params: &mut [Declaration],
    ) -> Option<(Relation<'a>, FieldType)> {
        let Constraint { comparison, sides, sos, .. } = constraint;
        if let Some(sos) = sos {
            return Some((self.sos(constraint, sos, params)?, FieldType::Proof));
        }
        let mut indeterminate = None;
        let is_entrywise = matches!(comparison, Comparison::AtLeast | Comparison::AtMost);
        let mut typed = Vec::new();
        for side in sides {
            self.reads.clear();
            let checked = self.array(side);
            indeterminate = indeterminate.or(self.first_indeterminate(&self.reads));
            let what = format!("each side of `{}`", comparison.symbol());
            // A matrix has a better message.
            let must_be_real = is_entrywise && checked.as_ref().is_some_and(|typed| typed.shape.is_flat());
            typed.extend(if must_be_real {
                checked.and_then(|typed| self.real(side, typed, &what))
            } else {
                checked
            });
            if is_entrywise && !self.reads_variable(&self.reads) {
                for param in params.iter_mut() {
                    param.is_bound |= self.reads.contains(&param.slot);
                }
            }
        }
        if sides.is_empty() || typed.len() < sides.len() {
            return None;
        }
        if let Some(indeterminate) = indeterminate {
            return self.identity(constraint, typed, &indeterminate);
        }
        let (terms, shapes): (Vec<_>, Vec<_>) =
            typed.into_iter().map(|typed| (typed.term, typed.shape)).unzip();
        let dual = match comparison {
            Comparison::Equal => self.equality(constraint, 0, &shapes)?.storage,
            Comparison::AtLeast | Comparison::AtMost => self.inequality(constraint, &shapes)?,
            Comparison::Above | Comparison::Below => self.matrix_inequality(constraint, &shapes)?,
        };
        Some((
            relation(*comparison, &terms),
            FieldType::Array(dual, shapes.iter().any(|shape| shape.is_complex)),
        ))
    }

    /// The shape of the difference of a side and the next. The only scalar opposite a matrix is `0`.
    pub fn equality(&mut self, constraint: &Constraint, first: usize, shapes: &[Array]) -> Option<Array> {
        for (k, other) in [(first, first + 1), (first + 1, first)] {
            let (side, other) = (&constraint.sides[k], &shapes[other]);
            if side.is_zero() {
                return Some(other.clone());
            }
            if shapes[k].is_scalar() && !other.is_flat() {
                return self.fail(side.extent, scalar_with_matrix(other));
            }
        }
        self.meet(constraint, &shapes[first], &shapes[first + 1])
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

    pub fn inequality(&mut self, constraint: &Constraint, shapes: &[Array]) -> Option<Storage> {
        if let Some(matrix) = shapes.iter().find(|shape| !shape.is_flat()) {
            return self.fail(constraint.operator, matrix_comparison(constraint, shapes, matrix));
        }
        let mut shape = shapes[0].clone();
        for next in &shapes[1..] {
            shape = self.meet(constraint, &shape, next)?;
        }
        Some(shape.storage)
    }

    pub fn matrix_inequality(&mut self, constraint: &Constraint, shapes: &[Array]) -> Option<Storage> {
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
        for (side, shape) in constraint.sides.iter().zip(shapes) {
            self.refuse_lookalike(side.extent, shape, &format!("beside `{symbol}`"))?;
        }
        let mut storage = Storage::Scalar;
        for first in 0..shapes.len() - 1 {
            let difference = self.equality(constraint, first, shapes)?;
            if difference.symmetry == Symmetry::No {
                let side = &constraint.sides[first + usize::from(shapes[first].symmetry != Symmetry::No)];
                let (kind, remedy) = if difference.is_complex {
                    ("Hermitian", "a `Hermitian` variable, `A + A.h()`")
                } else {
                    ("symmetric", "a `Symmetric` variable, `A + A.t()`")
                };
                let message = format!(
                    "`{symbol}` needs {kind} matrices, and this is not one; use {remedy}, or `_` for a mirrored block"
                );
                return self.fail(side.extent, message);
            }
            storage = storage.max(difference.storage);
        }
        Some(if storage == Storage::Scalar { Storage::Scalar } else { Storage::Matrix })
    }
}

fn relation<'a>(comparison: Comparison, sides: &[Term<'a>]) -> Relation<'a> {
    match (comparison, sides.get(2)) {
        (Comparison::Equal, _) => Relation::Equal(sides[0], sides[1]),
        (Comparison::AtLeast, None) => Relation::AtLeast(sides[0], sides[1]),
        (Comparison::AtMost, None) => Relation::AtLeast(sides[1], sides[0]),
        (Comparison::AtLeast, Some(&least)) => Relation::Between(least, sides[1], sides[0]),
        (Comparison::AtMost, Some(&greatest)) => Relation::Between(sides[0], sides[1], greatest),
        (Comparison::Above, Some(&least)) => Relation::BetweenMatrices(least, sides[1], sides[0]),
        (Comparison::Below, Some(&greatest)) => Relation::BetweenMatrices(sides[0], sides[1], greatest),
        (Comparison::Above, None) => Relation::Semidefinite(sides[0], sides[1]),
        (Comparison::Below, None) => Relation::Semidefinite(sides[1], sides[0]),
    }
}

fn label(constraint: &Constraint) -> String {
    if let Some(name) = &constraint.name {
        return format!("`{name}`");
    }
    let line = constraint.sides.first().map_or(0, |side| side.extent.0.start().line);
    format!("`{}` (line {line})", constraint.brief())
}
