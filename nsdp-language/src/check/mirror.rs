//! Sees from the text that an expression is its own conjugate transpose, so that its trace is real.

use nsdp_syntax::{Operation, Sign, Term};

use super::scope::Typed;

/// Longer sums and products are not searched, since that takes the square of their length.
const MOST_PARTS: usize = 32;

fn bare<'t, 'a>(term: &'t Term<'a>) -> &'t Term<'a> {
    if let Term::Scalar(inner) = term { bare(inner) } else { term }
}

/// Whether `b` is written as the conjugate transpose of `a`.
fn is_written_adjoint(a: &Typed, b: &Term) -> bool {
    let (is_same, inner) = match bare(b) {
        Term::Call(Operation::Adjoint, [inner]) => (true, inner),
        Term::Call(Operation::Transpose, [inner]) => (!a.shape.is_complex, inner),
        Term::Call(Operation::Conj, [inner]) => (a.shape.is_scalar(), inner),
        Term::Sum([(Sign::Minus, inner @ Term::Imaginary)]) => (true, inner),
        same => (a.shape.is_hermitian(), same),
    };
    is_same && bare(inner) == bare(&a.term)
}

pub fn are_adjoint(a: &Typed, b: &Typed) -> bool {
    is_written_adjoint(a, &b.term) || is_written_adjoint(b, &a.term)
}

/// As K X Kᴴ is.
fn is_palindrome(factors: &[&Typed]) -> bool {
    factors.iter().zip(factors.iter().rev()).all(|(a, b)| are_adjoint(a, b))
}

/// Whether a product is Hermitian, and whether it is a product of two such.
pub fn of_product(factors: &[Typed]) -> (bool, bool) {
    let (mut scalars, arrays): (Vec<_>, Vec<_>) = factors.iter().partition(|factor| factor.shape.is_scalar());
    scalars.retain(|scalar| scalar.shape.is_complex);
    if scalars.len() + arrays.len() > MOST_PARTS || !is_palindrome(&scalars) {
        return (false, false);
    }
    let splits = |k: usize| is_palindrome(&arrays[..k]) && is_palindrome(&arrays[k..]);
    (splits(0), (1..arrays.len()).any(splits) || matches!(arrays[..], [only] if only.shape.has_real_trace()))
}

/// Whether a product is a Hermitian matrix times its last factor.
pub fn is_image(factors: &[Typed]) -> bool {
    factors.split_last().is_some_and(|(last, rest)| !last.shape.is_scalar() && of_product(rest).0)
}

/// Whether `dot(a, b)` is real, since `b` is `a` or a Hermitian matrix times it.
pub fn is_form(a: &Term, b: &Term, is_image: bool) -> bool {
    a == b
        || is_image
            && matches!(b, Term::Product([.., (_, last)]) | Term::Call(Operation::Solve, [_, last]) if last == a)
}

/// Whether each term of a sum is Hermitian, or has its conjugate transpose beside it.
pub fn is_hermitian_sum<'t, 'a: 't>(terms: impl Iterator<Item = (Sign, &'t Typed<'a>)>) -> bool {
    let mut open: Vec<_> = terms.filter(|(_, term)| !term.shape.is_hermitian()).collect();
    while let Some((sign, term)) = open.pop() {
        let partner =
            open.iter().take(MOST_PARTS).position(|(own, other)| *own == sign && are_adjoint(term, other));
        let Some(partner) = partner else { return false };
        open.remove(partner);
    }
    true
}
