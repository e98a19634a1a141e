//! Checks arithmetic.

use nsdp_syntax::{Division, Factor, Operation, Sign, Term};

use super::scope::{Scope, Typed};
use super::size::Size;
use super::types::{Array, Symmetry, Type, scalar_with_matrix, transpose_hint};
use crate::ast::{Expr, Extent, Kind, Loop, Operator};

impl<'a> Scope<'a> {
    /// Any expression, a list included.
    pub fn any(&mut self, expr: &Expr) -> Option<Typed<'a, Type>> {
        let Typed { term, shape } = match &expr.kind {
            Kind::Name(name) => return self.name(name),
            Kind::Parentheses(inner) => return self.any(inner),
            Kind::Index(base, indices) => return self.index(expr, base, indices),
            Kind::Number(value, is_whole) => {
                let shape =
                    if *is_whole { Array::whole(Size::number(*value as i64)) } else { Array::scalar() };
                Typed { term: Term::Number(*value), shape }
            }
            Kind::Sum(terms) => self.sum(terms)?,
            Kind::Product(factors) => self.product(factors)?,
            Kind::Power(base, exponent) => self.power(base, exponent)?,
            Kind::Call { name, arguments, .. } => self.call(expr, name, arguments)?,
            Kind::Series(range, body) => self.series(range, body)?,
            Kind::Brackets(items) => self.brackets(expr, items)?,
            Kind::Mirror => {
                return self.fail(expr.extent, "`_` can stand only as a whole block of a block matrix");
            }
            Kind::Invalid => return None,
        };
        Some(Typed { term, shape: Type::Array(shape) })
    }

    /// The result of an operation on arrays. It is marked if it is a scalar, since the core cannot
    /// tell that from an array whose sizes happen to be 1.
    pub fn of_arrays(&self, term: Term<'a>, shape: Array) -> Typed<'a> {
        Typed { term: if shape.is_scalar() { Term::Scalar(self.keep(term)) } else { term }, shape }
    }

    pub fn array(&mut self, expr: &Expr) -> Option<Typed<'a>> {
        match self.any(expr)? {
            Typed { term, shape: Type::Array(shape) } => Some(Typed { term, shape }),
            list => self.fail(
                expr.extent,
                format!("`{0}` is the list {1}; take one item, as in `{0}[i]`", expr.brief(), list.shape),
            ),
        }
    }

    /// Checks all of them, so that each reports its own errors.
    pub fn arrays<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Option<Vec<Typed<'a>>> {
        let checked: Vec<_> = exprs.into_iter().map(|expr| self.array(expr)).collect();
        checked.into_iter().collect()
    }

    pub fn scalar(&mut self, expr: &Expr, what: &str, hint: &str) -> Option<Typed<'a>> {
        let typed = self.array(expr)?;
        if typed.shape.is_scalar() {
            Some(typed)
        } else {
            self.fail(expr.extent, format!("{what} must be a scalar, but this is {}{hint}", typed.shape))
        }
    }

    fn sum(&mut self, terms: &[(Sign, Expr)]) -> Option<Typed<'a>> {
        let typed = self.arrays(terms.iter().map(|(_, term)| term))?;
        let mut shape = typed[0].shape.clone();
        for ((sign, expr), Typed { shape: next, .. }) in terms.iter().zip(&typed).skip(1) {
            let Some(sum) = shape.meet(next) else {
                return self.fail(terms[0].1.extent.to(expr.extent), misfit_in_sum(&shape, *sign, next));
            };
            shape = sum;
        }
        let has_arrays = typed.iter().any(|typed| !typed.shape.is_scalar());
        let mut whole = Some(Size::number(0));
        let mut signed = Vec::new();
        for ((sign, _), Typed { term, shape: next }) in terms.iter().zip(typed) {
            whole = whole.zip(next.whole).map(|(sum, next)| match sign {
                Sign::Plus => sum.plus(&next),
                Sign::Minus => sum.minus(&next),
            });
            signed.push((*sign, term));
        }
        let term = Term::Sum(self.list(signed));
        Some(if has_arrays {
            self.of_arrays(term, shape)
        } else {
            Typed { term, shape: Array { whole, ..shape } }
        })
    }

    fn product(&mut self, factors: &[(Operator, Expr)]) -> Option<Typed<'a>> {
        let typed = self.arrays(factors.iter().map(|(_, factor)| factor))?;
        let mut shape = Array::whole(Size::number(1));
        let mut terms = Vec::new();
        for ((operator, expr), Typed { term, shape: next }) in factors.iter().zip(typed) {
            let extent = factors[0].1.extent.to(expr.extent);
            match (operator, shape.whole.as_ref().zip(next.whole.as_ref())) {
                (Operator::Times, _) => {
                    shape = self.multiply(&shape, &next, extent)?;
                    let is_inner = shape.is_scalar() && !next.is_scalar();
                    terms.push((if is_inner { Factor::Inner } else { Factor::Times }, term));
                }
                (Operator::Divide(division), Some((a, b))) if self.in_index => {
                    let value = a.constant().zip(b.constant()).and_then(|(a, b)| division.apply(a, b));
                    shape = Array::whole(value.map_or(Size::UNKNOWN, Size::number));
                    let dividend = self.keep(Term::Product(self.list(terms)));
                    terms = vec![(Factor::Times, Term::Division(*division, dividend, self.keep(term)))];
                }
                (Operator::Divide(Division::Remainder), _) => {
                    return self.fail(extent, "`%` is only for whole numbers in a size or an index");
                }
                (Operator::Divide(Division::Quotient), _) if next.is_scalar() => {
                    shape.whole = None;
                    terms.push((Factor::Over, term));
                }
                (Operator::Divide(Division::Quotient), _) => {
                    let hint = "use `solve(A, B)`, `inv(A)`, or `.powi(-1)` for each entry";
                    return self.fail(expr.extent, format!("cannot divide by {next}; {hint}"));
                }
            }
        }
        Some(Typed { term: Term::Product(self.list(terms)), shape })
    }

    fn multiply(&mut self, a: &Array, b: &Array, extent: Extent) -> Option<Array> {
        if a.is_scalar() || b.is_scalar() {
            let whole = a.whole.as_ref().zip(b.whole.as_ref()).map(|(a, b)| a.times(b));
            return Some(Array {
                whole,
                storage: a.storage.max(b.storage),
                ..if a.is_scalar() { b.clone() } else { a.clone() }
            });
        }
        if a.columns.fits(&b.rows) {
            return Some(Array::new(a.rows.clone(), b.columns.clone()));
        }
        let hint = match (a.rows.fits(&b.rows), a.columns.fits(&b.columns)) {
            (true, true) => "; transpose one with `.t()`, or use `dot` or `hadamard`",
            (true, false) | (false, true) => "; is a `.t()` missing?",
            _ => "",
        };
        self.fail(
            extent,
            format!(
                "cannot multiply {a} by {b}: the inner sizes `{}` and `{}` differ{hint}",
                a.columns, b.rows
            ),
        )
    }

    fn power(&mut self, base: &Expr, exponent: &Expr) -> Option<Typed<'a>> {
        let hint = "; use `.powi(k)` or `.powf(p)` for each entry, or `A * A` for a matrix power";
        let base = self.scalar(base, "the base of `^`", hint);
        let exponent = self.scalar(exponent, "an exponent", "");
        let arguments = self.list([base?.term, exponent?.term]);
        Some(Typed { term: Term::Call(Operation::Powf, arguments), shape: Array::scalar() })
    }

    fn series(&mut self, range: &Loop, body: &Expr) -> Option<Typed<'a>> {
        let range = self.open_loop(range);
        let typed = self.array(body);
        self.bindings.pop();
        let range = range?;
        let Typed { term, shape } = typed?;
        if [&shape.rows, &shape.columns].iter().any(|size| size.slots().contains(&range.slot)) {
            return self.fail(
                body.extent,
                format!("the terms of a sum must have one shape, but {shape} changes with `{}`", range.name),
            );
        }
        let mut term = Term::Series(self.keep(range), self.keep(term));
        // An empty sum must still have its shape.
        if !shape.is_scalar()
            && let Some(rows) = shape.rows.term(self.arena)
            && let Some(columns) = shape.columns.term(self.arena)
        {
            let zeros = Term::Call(Operation::Zeros, self.list([rows, columns]));
            term = Term::Sum(self.list([(Sign::Plus, term), (Sign::Plus, zeros)]));
        }
        let symmetry = if shape.symmetry == Symmetry::Yes { Symmetry::Yes } else { Symmetry::Unknown };
        Some(Typed { term, shape: Array { symmetry, ..shape.plain() } })
    }
}

fn misfit_in_sum(sum: &Array, sign: Sign, next: &Array) -> String {
    if sum.is_scalar() {
        return scalar_with_matrix(next);
    }
    if next.is_scalar() {
        return scalar_with_matrix(sum);
    }
    let verb = match sign {
        Sign::Plus => "add",
        Sign::Minus => "subtract",
    };
    format!("cannot {verb} {sum} and {next}{}", transpose_hint(sum, next))
}
