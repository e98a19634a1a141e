//! Checks arithmetic.

use super::scope::{Scope, Typed};
use super::size::Size;
use super::types::{Array, Symmetry, Type};
use crate::ast::{Expr, Extent, Kind};
use crate::plan::Term;

impl Scope<'_> {
    /// Any expression, a list included.
    pub fn any(&mut self, expr: &Expr) -> Option<Typed<Type>> {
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

    pub fn array(&mut self, expr: &Expr) -> Option<Typed> {
        match self.any(expr)? {
            Typed { term, shape: Type::Array(shape) } => Some(Typed { term, shape }),
            list => self.fail(
                expr.extent,
                format!("`{0}` is the list {1}; take one item, as in `{0}[i]`", expr.brief(), list.shape),
            ),
        }
    }

    /// Checks all of them, so that each reports its own errors.
    pub fn arrays<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Option<Vec<Typed>> {
        exprs.into_iter().map(|expr| self.array(expr)).collect::<Vec<_>>().into_iter().collect()
    }

    pub fn scalar(&mut self, expr: &Expr, what: &str, hint: &str) -> Option<Typed> {
        let typed = self.array(expr)?;
        if typed.shape.is_scalar() {
            Some(typed)
        } else {
            self.fail(expr.extent, format!("{what} must be a scalar, but this is {}{hint}", typed.shape))
        }
    }

    fn sum(&mut self, terms: &[(bool, Expr)]) -> Option<Typed> {
        let typed = self.arrays(terms.iter().map(|(_, term)| term))?;
        let mut shape = typed[0].shape.clone();
        let mut whole = Some(Size::number(0));
        for ((minus, expr), Typed { shape: next, .. }) in terms.iter().zip(&typed) {
            whole = whole
                .zip(next.whole.as_ref())
                .map(|(sum, next)| if *minus { sum.minus(next) } else { sum.plus(next) });
            if std::ptr::eq(next, &typed[0].shape) {
                continue;
            }
            let Some(sum) = shape.meet(next) else {
                let message = match (shape.is_scalar(), next.is_scalar()) {
                    (true, _) => scalar_with_matrix(next),
                    (_, true) => scalar_with_matrix(&shape),
                    _ => format!(
                        "cannot {} {shape} and {next}{}",
                        if *minus { "subtract" } else { "add" },
                        transpose_hint(&shape, next)
                    ),
                };
                return self.fail(terms[0].1.extent.to(expr.extent), message);
            };
            shape = sum;
        }
        let signed = terms.iter().zip(typed).map(|((minus, _), typed)| (*minus, typed.term));
        Some(Typed { term: Term::Sum(signed.collect()), shape: Array { whole, ..shape } })
    }

    fn product(&mut self, factors: &[(char, Expr)]) -> Option<Typed> {
        let typed = self.arrays(factors.iter().map(|(_, factor)| factor))?;
        let (mut shape, mut terms) = (Array::whole(Size::number(1)), Vec::new());
        for ((operator, expr), Typed { term, shape: next }) in factors.iter().zip(typed) {
            let extent = factors[0].1.extent.to(expr.extent);
            match (operator, shape.whole.as_ref().zip(next.whole.as_ref())) {
                ('*', _) => {
                    shape = self.multiply(&shape, &next, extent)?;
                    terms.push((false, term));
                }
                (_, Some((a, b))) if self.in_index => {
                    let (name, divide): (_, fn(_, _) -> _) = if *operator == '/' {
                        ("Quotient", i64::checked_div_euclid)
                    } else {
                        ("Remainder", i64::checked_rem_euclid)
                    };
                    shape = Array::whole(
                        a.constant()
                            .zip(b.constant())
                            .and_then(|(a, b)| divide(a, b))
                            .map_or(Size::UNKNOWN, Size::number),
                    );
                    terms = vec![(false, Term::Call(name, vec![Term::Product(terms), term]))];
                }
                ('%', _) => return self.fail(extent, "`%` is only for whole numbers in a size or an index"),
                _ if next.is_scalar() => {
                    shape.whole = None;
                    terms.push((true, term));
                }
                _ => return self.fail(
                    expr.extent,
                    format!(
                        "cannot divide by {next}; use `solve(A, B)`, `inv(A)`, or `.powi(-1)` for each entry"
                    ),
                ),
            }
        }
        Some(Typed { term: Term::Product(terms), shape })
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

    fn power(&mut self, base: &Expr, exponent: &Expr) -> Option<Typed> {
        let hint = "; use `.powi(k)` or `.powf(p)` for each entry, or `A * A` for a matrix power";
        let (base, exponent) =
            (self.scalar(base, "the base of `^`", hint), self.scalar(exponent, "an exponent", ""));
        Some(Typed { term: Term::Call("Power", vec![base?.term, exponent?.term]), shape: Array::scalar() })
    }

    fn series(&mut self, range: &crate::ast::Loop, body: &Expr) -> Option<Typed> {
        let range = self.open_loop(range);
        let typed = self.array(body);
        self.bindings.pop();
        let (range, Typed { term, shape }) = range.zip(typed)?;
        if [&shape.rows, &shape.columns].iter().any(|size| size.slots().contains(&range.slot)) {
            return self.fail(
                body.extent,
                format!("the terms of a sum must have one shape, but {shape} changes with `{}`", range.name),
            );
        }
        let mut term = Term::Series(Box::new(range), Box::new(term));
        // An empty sum must still have its shape.
        if let Some((rows, columns)) =
            shape.rows.term().zip(shape.columns.term()).filter(|_| !shape.is_scalar())
        {
            term = Term::Sum(vec![
                (false, term),
                (false, Term::Call("Fill", vec![rows, columns, Term::Number(0.0)])),
            ]);
        }
        let symmetry = if shape.symmetry == Symmetry::Yes { Symmetry::Yes } else { Symmetry::Unknown };
        Some(Typed { term, shape: Array { symmetry, ..shape.plain() } })
    }
}

pub fn scalar_with_matrix(matrix: &Array) -> String {
    let Array { rows, columns, .. } = matrix;
    let eye = if matrix.is_square() { format!("`eye({rows})` or ") } else { String::new() };
    format!("a scalar is ambiguous beside {matrix}; multiply it by {eye}`ones({rows}, {columns})`")
}

pub fn transpose_hint(a: &Array, b: &Array) -> &'static str {
    if a.transpose().fits(b) { "; is a `.t()` missing?" } else { "" }
}
