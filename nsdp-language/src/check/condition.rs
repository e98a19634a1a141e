//! Checks the conditions of `sos`. A modulus that is a whole side of one is squared, or split by its sign.

use nsdp_syntax::{Declaration, Nonsmooth, Operation, Region, Term};

use super::built_in::BuiltIn;
use super::scope::{Scope, Typed};
use super::types::Array;
use crate::ast::{Comparison, Constraint, Expr, Kind};

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Data,
    /// With variables, and no indeterminate.
    Variable,
    Polynomial,
    /// `abs` of a real polynomial.
    Magnitude,
    /// `abs` of a complex one.
    Modulus,
    Norm,
}

/// For a modulus, the term is its argument.
struct Side<'a, 'e> {
    expr: &'e Expr,
    typed: Typed<'a>,
    form: Form,
}

impl Side<'_, '_> {
    fn is_modulus(&self) -> bool {
        matches!(self.form, Form::Magnitude | Form::Modulus | Form::Norm)
    }
}

impl<'a> Scope<'a> {
    /// Also marks the params that serve as bounds.
    pub fn regions(&mut self, condition: &Constraint, params: &mut [Declaration]) -> Option<Vec<Region<'a>>> {
        let Constraint { comparison, operator, .. } = condition;
        let is_entrywise = matches!(comparison, Comparison::AtLeast | Comparison::AtMost);
        let side = |expr| {
            let (side, reads) = self.reading(|scope| scope.side(expr));
            let is_bound = is_entrywise && side.as_ref().is_some_and(|side| side.form == Form::Data);
            params.iter_mut().for_each(|param| param.is_bound |= is_bound && reads.contains(&param.slot));
            side
        };
        let sides: Vec<_> = condition.sides.iter().map(side).collect();
        let mut sides = sides.into_iter().collect::<Option<Vec<_>>>()?;
        if sides.iter().all(|side| matches!(side.form, Form::Data | Form::Variable)) {
            let message =
                "this condition has no indeterminate; a constraint on the variables goes outside `sos`";
            return self.fail(*operator, message);
        }
        let shapes = Vec::from_iter(sides.iter().map(|side| side.typed.shape.clone()));
        if matches!(comparison, Comparison::AtLeast | Comparison::Above) {
            sides.reverse();
        }
        let mut regions = Vec::new();
        match comparison {
            Comparison::Equal => {
                self.equality(condition, 0, &shapes)?;
                regions.push(Region::Zero(self.margin(&sides[0], &sides[1])));
                regions.extend(sign_of_radius(&sides[0], &sides[1]).or(sign_of_radius(&sides[1], &sides[0])));
            }
            Comparison::AtLeast | Comparison::AtMost => {
                self.inequality(condition, &shapes)?;
                for pair in sides.windows(2) {
                    regions.extend(self.at_most(&pair[0], &pair[1])?);
                }
            }
            Comparison::Above | Comparison::Below => {
                if let Some(side) = sides.iter().find(|side| side.is_modulus()) {
                    return self.fail(
                        side.expr.extent,
                        "the modulus of a polynomial is compared by `<=`, `>=` or `==`",
                    );
                }
                self.matrix_inequality(condition, &shapes)?;
                regions.extend(
                    sides.windows(2).map(|pair| Region::Semidefinite(self.margin(&pair[1], &pair[0]))),
                );
            }
        }
        Some(regions)
    }

    fn side<'e>(&mut self, expr: &'e Expr) -> Option<Side<'a, 'e>> {
        if let Kind::Call { name, arguments, is_method } = &expr.kind
            && let [argument] = &arguments[..]
            && self.own_function(name, *is_method).is_none()
            && let Some(BuiltIn::Nonsmooth(function @ (Nonsmooth::Abs | Nonsmooth::Norm))) =
                BuiltIn::named(name, 1, self.functions)
        {
            let (typed, reads) = self.reading(|scope| scope.array(argument));
            let Typed { term, shape } = typed?;
            if self.first_indeterminate(&reads).is_some() {
                self.findings.moduli.insert(expr);
                let (form, shape) = match (function, shape.is_complex) {
                    (Nonsmooth::Norm, _) => (Form::Norm, Array::scalar()),
                    (_, true) => (Form::Modulus, Array { is_complex: false, ..shape.plain() }),
                    (_, false) => (Form::Magnitude, shape.plain()),
                };
                return Some(Side { expr, typed: Typed { term, shape }, form });
            }
        }
        let (typed, reads) = self.reading(|scope| scope.array(expr));
        let form = match (self.first_indeterminate(&reads), self.reads_variable(&reads)) {
            (Some(_), _) => Form::Polynomial,
            (None, true) => Form::Variable,
            (None, false) => Form::Data,
        };
        Some(Side { expr, typed: self.real(expr, typed?, "a polynomial here")?, form })
    }

    fn at_most(&mut self, smaller: &Side<'a, '_>, larger: &Side<'a, '_>) -> Option<Vec<Region<'a>>> {
        let (small, large) = (smaller.typed.term, larger.typed.term);
        if smaller.form == Form::Magnitude && !larger.is_modulus() {
            let sides = [self.difference(Term::Number(0.0), small), small];
            return Some(sides.map(|side| Region::Nonnegative(self.difference(large, side))).into());
        }
        if larger.is_modulus() && matches!(smaller.form, Form::Variable | Form::Polynomial) {
            let message = "a lower bound on a modulus must be data, since its sign decides the set; compare the squares";
            return self.fail(smaller.expr.extent, message);
        }
        let margin = Region::Nonnegative(self.margin(larger, smaller));
        Some([margin].into_iter().chain(sign_of_radius(smaller, larger)).collect())
    }

    /// Their difference, or with a modulus that of their squares.
    fn margin(&self, larger: &Side<'a, '_>, smaller: &Side<'a, '_>) -> Term<'a> {
        let is_squared = larger.is_modulus() || smaller.is_modulus();
        let [a, b] =
            [larger, smaller].map(|side| if is_squared { self.square(side) } else { side.typed.term });
        self.difference(a, b)
    }

    /// Data keep their sign.
    fn square(&self, Side { typed: Typed { term, .. }, form, .. }: &Side<'a, '_>) -> Term<'a> {
        let call = |operation, terms: &[Term<'a>]| Term::Call(operation, self.list(terms));
        match form {
            Form::Norm => call(Operation::SumSquares, &[*term]),
            Form::Data => {
                call(Operation::Hadamard, &[*term, Term::Nonsmooth(Nonsmooth::Abs, self.list([*term]))])
            }
            _ => {
                call(Operation::Real, &[call(Operation::Hadamard, &[*term, call(Operation::Conj, &[*term])])])
            }
        }
    }
}

/// What the squares leave out, if the bound on a modulus is a polynomial.
fn sign_of_radius<'a>(modulus: &Side, radius: &Side<'a, '_>) -> Option<Region<'a>> {
    (modulus.is_modulus() && radius.form == Form::Polynomial)
        .then_some(Region::Nonnegative(radius.typed.term))
}
