//! Checks the constraints on polynomials: identities, and sums of squares with their conditions.

use nsdp_syntax::{Declaration, Region, Relation, Sign, Term};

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
                let difference = self.difference(&sides[0], &sides[1]);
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

    fn difference(&self, larger: &Typed<'a>, smaller: &Typed<'a>) -> Term<'a> {
        Term::Sum(self.list([(Sign::Plus, larger.term), (Sign::Minus, smaller.term)]))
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

    /// Those of one condition of `sos`. Also marks the params that serve as bounds.
    fn regions(&mut self, condition: &Constraint, params: &mut [Declaration]) -> Option<Vec<Region<'a>>> {
        let (sides, reads): (Vec<_>, Vec<_>) =
            condition.sides.iter().map(|side| self.reading(|scope| scope.array(side))).unzip();
        let mut sides = self.real_sides(condition, sides.into_iter().collect::<Option<_>>()?)?;
        let shapes: Vec<_> = sides.iter().map(|side| side.shape.clone()).collect();
        if reads.iter().all(|reads| self.first_indeterminate(reads).is_none()) {
            let message =
                "this condition has no indeterminate; a constraint on the variables goes outside `sos`";
            return self.fail(condition.operator, message);
        }
        match condition.comparison {
            Comparison::Equal => {
                self.equality(condition, 0, &shapes)?;
                return Some(vec![Region::Zero(self.difference(&sides[0], &sides[1]))]);
            }
            Comparison::Above | Comparison::Below => {
                return self.fail(condition.operator, "a condition of `sos` has `>=`, `<=` or `==`");
            }
            Comparison::AtLeast => sides.reverse(),
            Comparison::AtMost => {}
        }
        self.inequality(condition, &shapes)?;
        for reads in reads
            .iter()
            .filter(|reads| !self.reads_variable(reads) && self.first_indeterminate(reads).is_none())
        {
            params.iter_mut().for_each(|param| param.is_bound |= reads.contains(&param.slot));
        }
        Some(sides.windows(2).map(|pair| Region::Nonnegative(self.difference(&pair[1], &pair[0]))).collect())
    }
}
