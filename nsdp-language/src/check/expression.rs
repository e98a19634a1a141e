//! Checks arithmetic.

use nsdp_syntax::{Division, Factor, Operation, Sign, Term};

use super::mirror::{is_hermitian_sum, is_image, of_product};
use super::scope::{Scope, Typed};
use super::size::Size;
use super::types::{Array, List, Type, scalar_with_matrix, transpose_hint};
use crate::ast::{Expr, Extent, Kind, Operator};

impl<'a> Scope<'a> {
    /// Any expression, a list included.
    pub fn any(&mut self, expr: &Expr) -> Option<Typed<'a, Type>> {
        self.depth += 1;
        let typed = self.by_kind(expr);
        self.depth -= 1;
        match typed? {
            // A scalar that is its own conjugate is real.
            Typed { term, shape: Type::Array(array) }
                if array.is_complex && array.is_scalar() && array.is_hermitian() =>
            {
                Some(Typed { term: self.real_part(term), shape: Type::Array(array.real()) })
            }
            typed => Some(typed),
        }
    }

    pub fn real_part(&self, term: Term<'a>) -> Term<'a> {
        Term::Call(Operation::Real, self.list([term]))
    }

    /// The term, with its text for any error that the data causes in it.
    pub fn quoted(&self, expr: &Expr, term: Term<'a>) -> Term<'a> {
        Term::Quoted(self.text(expr.brief()), self.keep(term))
    }

    fn by_kind(&mut self, expr: &Expr) -> Option<Typed<'a, Type>> {
        let Typed { term, shape } = match &expr.kind {
            Kind::Name(name) => return self.name(name),
            Kind::Parentheses(inner) => return self.any(inner),
            Kind::Index(base, indices) => return self.index(expr, base, indices),
            Kind::Field(tuple, number) => return self.field(expr, tuple, *number),
            Kind::Number(value, is_whole) => {
                let shape =
                    if *is_whole { Array::whole(Size::number(*value as i64)) } else { Array::scalar() };
                Typed { term: Term::Number(*value), shape }
            }
            Kind::Sum(terms) => self.sum(expr, terms)?,
            Kind::Product(factors) => self.product(expr, factors)?,
            Kind::Power(base, exponent) => self.power(expr, base, exponent)?,
            Kind::Call { name, arguments, is_method } => match self.own_function(name, *is_method) {
                Some(function) => return self.expand(expr, function, arguments),
                None => self.call(expr, name, arguments)?,
            },
            Kind::Table(name, loops, entry) => self.table(name, loops, entry)?,
            Kind::Series(range, body) => self.series(range, body)?,
            Kind::Integral(p, ranges) => self.integral(p, ranges)?,
            Kind::Brackets(items) => self.brackets(expr, items)?,
            Kind::Mirror => {
                return self.fail(expr.extent, "`_` can stand only as a whole block of a block matrix");
            }
            Kind::Text(_) => return self.fail(expr.extent, "expected a number"),
            Kind::Invalid => return None,
        };
        Some(Typed { term, shape: shape.into() })
    }

    /// The result of an operation on arrays. It is marked if it is a scalar, since the core cannot
    /// tell that from an array whose sizes happen to be 1.
    pub fn of_arrays(&self, term: Term<'a>, shape: Array) -> Typed<'a> {
        Typed { term: if shape.is_scalar() { Term::Scalar(self.keep(term)) } else { term }, shape }
    }

    pub fn array(&mut self, expr: &Expr) -> Option<Typed<'a>> {
        let typed = self.any(expr)?;
        self.require_array(expr, typed)
    }

    /// Passes on what has been checked, if it can serve as an array.
    pub fn require_array(&mut self, expr: &Expr, typed: Typed<'a, Type>) -> Option<Typed<'a>> {
        match typed {
            Typed { term, shape: Type::Array(shape) } => Some(Typed { term, shape }),
            Typed { shape: Type::System(system), .. } => self.fail(
                expr.extent,
                format!(
                    "`{0}` is a {system}, and this needs numbers, such as `hinf_norm({0})` or `response({0}, w)`; systems combine by `*`, `+`, blocks and `feedback`",
                    expr.brief()
                ),
            ),
            Typed { shape: tuple @ Type::Tuple(_), .. } => self.fail(
                expr.extent,
                format!("`{0}` is the tuple {tuple}; take one field, as in `{0}.0`", expr.brief()),
            ),
            Typed { term, shape: Type::List(List { item, length, .. }) }
                if matches!(*item, Type::Array(Array { is_polynomial: true, .. })) =>
            {
                Some(self.column_of(term, length))
            }
            list => self.fail(
                expr.extent,
                format!("`{0}` is the list {1}; take one item, as in `{0}[i]`", expr.brief(), list.shape),
            ),
        }
    }

    /// Checks all of them, so that each reports its own errors.
    pub fn operands<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Option<Vec<Typed<'a>>> {
        let checked: Vec<_> = exprs.into_iter().map(|expr| self.operand(expr)).collect();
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

    /// Passes on what has been checked, unless it is complex.
    pub fn real(&mut self, expr: &Expr, typed: Typed<'a>, what: &str) -> Option<Typed<'a>> {
        if typed.shape.is_complex {
            let message =
                format!("{what} must be real, but this is {}; write `real({})`", typed.shape, expr.brief());
            return self.fail(expr.extent, message);
        }
        Some(typed)
    }

    fn sum(&mut self, whole: &Expr, terms: &[(Sign, Expr)]) -> Option<Typed<'a>> {
        let typed = self.operands(terms.iter().map(|(_, term)| term))?;
        let mut shape = typed[0].shape.clone();
        for ((sign, expr), Typed { shape: next, .. }) in terms.iter().zip(&typed).skip(1) {
            // A system, unlike a number, does not stand for each entry.
            let is_repeated =
                |one: &Array, other: &Array| one.is_system && one.is_scalar() && !other.is_scalar();
            let Some(sum) =
                shape.meet(next).filter(|_| !is_repeated(&shape, next) && !is_repeated(next, &shape))
            else {
                return self.fail(terms[0].1.extent.to(expr.extent), misfit_in_sum(&shape, *sign, next));
            };
            shape = self.joined(whole, sum, [&shape, next].into_iter())?;
        }
        let shape = shape.mirrored_if(is_hermitian_sum(terms.iter().map(|(sign, _)| *sign).zip(&typed)));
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

    fn product(&mut self, whole: &Expr, factors: &[(Operator, Expr)]) -> Option<Typed<'a>> {
        let check = |(operator, factor): &(Operator, Expr)| match operator {
            Operator::Times => self.operand(factor),
            Operator::Divide(_) => self.numeric(factor, "a divisor", |scope| scope.operand(factor)),
        };
        let typed: Vec<_> = factors.iter().map(check).collect();
        let typed: Vec<_> = typed.into_iter().collect::<Option<_>>()?;
        let mut shape = Array::whole(Size::number(1));
        let is_complex_divisor = |((operator, _), typed): (&(Operator, Expr), &Typed)| {
            !matches!(operator, Operator::Times) && typed.shape.is_complex
        };
        let ((is_hermitian, is_pair), is_image) = if factors.iter().zip(&typed).any(is_complex_divisor) {
            Default::default()
        } else {
            (of_product(&typed), is_image(&typed))
        };
        let mut terms = Vec::new();
        for ((operator, expr), Typed { term, shape: next }) in factors.iter().zip(typed) {
            let extent = factors[0].1.extent.to(expr.extent);
            match (operator, shape.whole.as_ref().zip(next.whole.as_ref())) {
                (Operator::Times, _) => {
                    let product = self.multiply(&shape, &next, extent)?;
                    if !shape.is_scalar() && !next.is_scalar() {
                        for factor in [&shape, &next] {
                            self.refuse_lookalike(extent, factor, "in a matrix product")?;
                        }
                    }
                    shape = self.joined(whole, product, [&shape, &next].into_iter())?;
                    let is_inner = shape.is_scalar() && !next.is_scalar();
                    terms.push((if is_inner { Factor::Inner } else { Factor::Times }, term));
                }
                (Operator::Divide(_), _) if next.is_system => {
                    let hint = "write `feedback(G, H)` for G / (1 + G H), or give the coefficients to `tf`";
                    return self.fail(expr.extent, format!("cannot divide by {next}; {hint}"));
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
                    let quotient = Array { whole: None, ..shape.clone() }.complex_if(next.is_complex);
                    shape = self.joined(whole, quotient, [&shape].into_iter())?;
                    terms.push((Factor::Over, term));
                }
                (Operator::Divide(Division::Quotient), _) => {
                    let hint = "use `solve(A, B)`, `inv(A)`, or `.powi(-1)` for each entry";
                    return self.fail(expr.extent, format!("cannot divide by {next}; {hint}"));
                }
            }
        }
        Some(Typed {
            term: Term::Product(self.list(terms)),
            shape: Array { is_pair, is_image, ..shape }.mirrored_if(is_hermitian),
        })
    }

    fn multiply(&mut self, a: &Array, b: &Array, extent: Extent) -> Option<Array> {
        if a.is_scalar() || b.is_scalar() {
            let whole = a.whole.as_ref().zip(b.whole.as_ref()).map(|(a, b)| a.times(b));
            let (factor, other) = if a.is_scalar() { (a, b) } else { (b, a) };
            let scaled = Array { whole, storage: a.storage.max(b.storage), ..other.clone() };
            return Some(scaled.complex_if(factor.is_complex));
        }
        if a.columns.fits(&b.rows) {
            return Some(
                Array::new(a.rows.clone(), b.columns.clone()).complex_if(a.is_complex || b.is_complex),
            );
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
}

fn misfit_in_sum(sum: &Array, sign: Sign, next: &Array) -> String {
    if sum.is_scalar() && !sum.is_system {
        return scalar_with_matrix(next);
    }
    if next.is_scalar() && !next.is_system {
        return scalar_with_matrix(sum);
    }
    let verb = match sign {
        Sign::Plus => "add",
        Sign::Minus => "subtract",
    };
    format!("cannot {verb} {sum} and {next}{}", transpose_hint(sum, next))
}
