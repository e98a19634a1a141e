//! Whatever the tokens, the macro gives code or errors, and never panics.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use quote::quote;
use syn::{DeriveInput, Error};

use super::{prepare, translate};

const MODEL: &str = "pub struct M { params { A : Matrix < n , n > , k : usize , e : [ [ usize ; 2 ] ; m ] , \
    b : Vector < 2 * n + 1 > } vars { P : Symmetric < n > = eye ( n ) , x : Vector < 3 > = [ 1 , 2 , 3 ] , \
    L : [ Matrix < n , k > ; m ] } use fn a :: f ; let F = A . t ( ) * P + P * A ; \
    minimize trace ( P ) - logdet ( P ) + max ( norm ( x ) , abs ( x [ 1 ] ) ) ^ 2 + f ( x [ 0 ] , 2 ) ^ - 1.5 + sum ( i in 0 .. m , P [ e [ i ] [ 0 ] , 1 ] / 2 ) ; \
    subject_to { c : for j in 0 ..= k => [ [ F , _ ] , [ L [ j % m ] . t ( ) , 0 ] ] << 0 ; 0 <= x [ 1 .. ] <= 1 ; \
    d : kron ( A , A ) * vec ( P ) == b [ 0 ] ; } }";

const STRUCTURED: &str = "struct M { params { e : [ ( usize , usize , Complex ) ; m ] , s : [ usize ; 2 ] , A : Sparse < n , n > } \
    vars { X : [ Hermitian < s [ i ] > ; i in 0 .. 2 ] , D : Diagonal < n > = 1 , v : [ Vector < j > ; j in 1 .. m ] } \
    let he ( M , k ) = M + k * M . h ( ) ; let two ( M ) = he ( he ( M , 1 ) , im ) ; \
    minimize relative_entropy ( X [ 0 ] , partial_trace ( blkdiag ( X , D ) , [ 2 , n ] , 1 ) ) + norm ( two ( A ) ) \
    + sum ( ( i , _ , w ) in e if i > 0 , abs ( w * e [ i ] . 2 ) ) ; subject_to { for i in 0 .. n , Y in X [ 1 .. ] if ! ( i == 1 || i < n ) => \
    { let F = matrix ( j in 0 .. n , k in 0 .. n , Y [ j , k ] ) ; c : 0 << F << D ; for u in [ 1 , 2 ] => reshape ( vector ( j in s , j ) , 1 , u ) == im } } }";

const POLYNOMIAL: &str = "struct M { indeterminates { x : Vector < n > , w : Scalar } \
    params { f : [ Polynomial < ( x , w ) > ; n ] , d : usize } \
    vars { V : Polynomial < x , 2 ..= d > = sum_squares ( x ) , s : [ Sos < ( x , w ) , d - 2 > ; 2 ] , a : Vector < n > } \
    let lie ( p ) = dot ( grad ( p , x ) , f ) ; minimize at ( V , a ) / 2 + norm ( coefficients ( V - w ^ d ) ) ; \
    subject_to { c : sos ( s [ 0 ] * V - lie ( V ) , - 1 <= w <= 1 , x == a , degree = d ) ; \
    sos ( [ [ V , w ] , [ _ , 1 ] ] ) ; e : at ( s [ 1 ] , [ x , 0 ] ) == V ; } }";

/// Both macros in turn, as if no predicate held.
pub fn expand(text: &str) -> String {
    let expansion = prepare::ask(text.parse().unwrap()).and_then(|probe| {
        let call = syn::parse2::<DeriveInput>(probe)?.attrs.pop().unwrap();
        let (root, model) = prepare::answer(
            call.parse_args()?,
            quote!(
                struct Probe;
            ),
        )?;
        translate(&root, model)
    });
    expansion.unwrap_or_else(Error::into_compile_error).to_string()
}

fn has_errors(text: &str) -> bool {
    expand(text).contains("compile_error")
}

#[test]
fn the_unmutated_model_is_valid() {
    assert!(!has_errors(MODEL) && !has_errors(STRUCTURED) && !has_errors(POLYNOMIAL));
}

#[test]
fn very_deep_nesting_is_an_error() {
    for (open, close) in [("(", ")"), ("-", ""), ("x^", ""), ("", ".t()"), ("sin(", ")")] {
        let (open, close) = (open.repeat(2000), close.repeat(2000));
        let text = format!("struct M {{ vars {{ x: Scalar }} minimize {open} x {close}; }}");
        let run = std::thread::Builder::new().stack_size(8 << 20).spawn(move || has_errors(&text));
        assert!(run.unwrap().join().unwrap());
    }
}

#[test]
fn functions_that_multiply_their_calls_or_their_depth_are_an_error() {
    for (count, body) in [(40, "f(a) + f(a)"), (500, "sin(f(a))")] {
        let define = |k: usize| format!("let f{}(a) = {};", k + 1, body.replace('f', &format!("f{k}")));
        let lets: String = (0..count).map(define).collect();
        let text = format!("struct M {{ vars {{ x: Scalar }} let f0(a) = a; {lets} minimize f{count}(x); }}");
        let run = std::thread::Builder::new()
            .stack_size(8 << 20)
            .spawn(move || expand(&text).contains("too many calls"));
        assert!(run.unwrap().join().unwrap());
    }
}

/// Each edit inserts, replaces, removes or swaps a word.
fn expands_to_something(model: &str, edits: Vec<(u8, usize, usize)>) -> bool {
    let mut words: Vec<_> = model.split_whitespace().collect();
    let is_bracket = |word: &str| "()[]{}".contains(word);
    let mut pool: Vec<_> = words.iter().copied().filter(|word| !is_bracket(word)).collect();
    pool.extend([
        "()",
        "[]",
        "[[]]",
        "{}",
        "#",
        "#[doc]",
        "99999999999999999999",
        "1e999",
        "'a",
        "\"s\"",
        "r#fn",
        "=",
        "_",
        "self",
    ]);
    pool.extend(["#[cfg(a)]", "#[cfg()]", "#[cfg_attr(a, b)]", "#[inline]", "r#vars"]);
    for (kind, at, other) in edits {
        let at = at % words.len();
        let new = pool[other % pool.len()];
        let other = other % words.len();
        match kind {
            0 => words.insert(at, new),
            _ if is_bracket(words[at]) => {}
            1 => words[at] = new,
            2 => drop(words.remove(at)),
            _ if !is_bracket(words[other]) => words.swap(at, other),
            _ => {}
        }
    }
    let output = expand(&words.join(" "));
    let is_removed = words[0] == "#[cfg(a)]" && output.is_empty();
    is_removed || output.contains("compile_error") || output.contains("__DEFINITION")
}

fn edits() -> impl Strategy<Value = Vec<(u8, usize, usize)>> {
    prop::collection::vec((0..4u8, any::<usize>(), any::<usize>()), 1..5)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_mutated_plain_model_expands_to_something(edits in edits()) {
        prop_assert!(expands_to_something(MODEL, edits));
    }

    #[test]
    fn a_mutated_structured_model_expands_to_something(edits in edits()) {
        prop_assert!(expands_to_something(STRUCTURED, edits));
    }

    #[test]
    fn a_mutated_polynomial_model_expands_to_something(edits in edits()) {
        prop_assert!(expands_to_something(POLYNOMIAL, edits));
    }
}
