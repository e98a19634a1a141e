//! Checks the constraints on polynomials: identities, and sums of squares.

use nsdp_syntax::{Declaration, Relation, Sign, Term};

use super::scope::{Scope, Typed};
use super::types::Symmetry;
use crate::ast::{Comparison, Constraint, Kind, Sos, Storage};
use crate::outline::FieldType;

impl<'a> Scope<'a> {
    /// The only comparison of polynomials is `==`.
    pub fn identity(
        &mut self,
        constraint: &Constraint,
        sides: Vec<Typed<'a>>,
        indeterminate: &str,
    ) -> Option<(Relation<'a>, FieldType)> {
        let Constraint { comparison, sides: written, .. } = constraint;
        let (larger, smaller) = match comparison {
            Comparison::Equal => {
                let sides = self.real_sides(constraint, sides)?;
                let shape =
                    self.equality(constraint, 0, &[sides[0].shape.clone(), sides[1].shape.clone()])?;
                let difference = self.difference(sides[0].term, sides[1].term);
                let is_scalar = shape.storage == Storage::Scalar;
                let dual = if is_scalar { FieldType::Polynomial } else { FieldType::Polynomial.listed() };
                return Some((Relation::Identity(difference, is_scalar), dual));
            }
            Comparison::AtLeast | Comparison::Above => (&written[0], &written[1]),
            Comparison::AtMost | Comparison::Below => (&written[1], &written[0]),
        };
        let margin = match &smaller.kind {
            _ if smaller.is_zero() => larger.brief(),
            Kind::Sum(_) => format!("{} - ({})", larger.brief(), smaller.brief()),
            _ => format!("{} - {}", larger.brief(), smaller.brief()),
        };
        let symbol = comparison.symbol();
        let message = format!(
            "`{symbol}` cannot compare polynomials; write `sos({margin})` to prove it for all `{indeterminate}`, or compare values with `at`"
        );
        self.fail(constraint.operator, message)
    }

    fn real_sides(&mut self, constraint: &Constraint, sides: Vec<Typed<'a>>) -> Option<Vec<Typed<'a>>> {
        constraint
            .sides
            .iter()
            .zip(sides)
            .map(|(side, typed)| self.real(side, typed, "a polynomial here"))
            .collect()
    }

    pub fn difference(&self, larger: Term<'a>, smaller: Term<'a>) -> Term<'a> {
        Term::Sum(self.list([(Sign::Plus, larger), (Sign::Minus, smaller)]))
    }

    pub fn sos(
        &mut self,
        constraint: &Constraint,
        Sos { conditions, degree }: &Sos,
        params: &mut [Declaration],
    ) -> Option<Relation<'a>> {
        let side = constraint.sides.first()?;
        let polynomial = self.array(side).and_then(|typed| self.real(side, typed, "the polynomial of `sos`"));
        let regions: Vec<_> = conditions.iter().map(|condition| self.regions(condition, params)).collect();
        let degree = degree.as_ref().map(|degree| self.whole(degree, "a degree"));
        let Typed { term, shape } = polynomial?;
        if !shape.is_square() || shape.symmetry == Symmetry::No {
            let hint =
                if shape.is_flat() { "; for each entry write `for i in 0..n => sos(a[i])`" } else { "" };
            return self.fail(
                side.extent,
                format!("`sos` needs a scalar or a symmetric matrix, but this is {shape}{hint}"),
            );
        }
        if self.indeterminates.is_empty() && self.errors.is_empty() {
            return self.fail(
                constraint.operator,
                "`sos` is for polynomials; begin the model with `indeterminates { x: Scalar }`",
            );
        }
        let regions = regions.into_iter().collect::<Option<Vec<_>>>()?.concat();
        let degree = match degree {
            Some(degree) => Some(degree?.0),
            None => None,
        };
        Some(Relation::Sos(term, self.list(regions), degree))
    }
}
