//! Functions of each entry and of a whole matrix, powers, products, patterns and starts.

use super::assert_errors;
use crate::errors_in;

/// The messages for a model with these statements.
fn messages(statements: &str) -> Vec<String> {
    let params = "B: Matrix<n, m>, pairs: [(Matrix<n, n>, Scalar); k], p: Scalar";
    let vars =
        "X: Symmetric<n>, A: Matrix<n, n>, H: Hermitian<n>, x: Vector<n>, s: Scalar, Xs: [Symmetric<n>; k]";
    let model = format!("struct Model {{ params {{ {params} }} vars {{ {vars} }} {statements} }}");
    errors_in(&model).iter().map(ToString::to_string).collect()
}

#[track_caller]
fn assert_refused(statements: &str, words: &str) {
    let found = messages(statements);
    assert!(matches!(&found[..], [only] if only.contains(words)), "{statements}: {found:?}");
}

#[test]
fn the_logarithm_of_each_entry_in_a_product() {
    assert_errors(
        "struct Model {
            vars { X: Symmetric<2> }
            minimize trace(X * ln(X + X));
        }",
        &[(
            3,
            16,
            "X * ln(X + X)",
            "`ln(X + X)` is ambiguous in a matrix product; write `(X + X).map(ln)` for each entry, or `logm(X + X)` for the function of a whole symmetric matrix",
        )],
    );
}

#[test]
fn a_function_of_each_entry_is_seen_wherever_that_of_a_matrix_is_expected() {
    for statements in [
        "minimize trace(sqrt(X));",
        "minimize trace(X.sqrt());",
        "minimize trace(-(2 * sqrt(X) / p + X).t());",
        "let L = sqrt(X); minimize trace(X * L);",
        "let f(M) = sqrt(X) + M; minimize x.t() * f(X) * x;",
        "let f(M) = M * x; minimize sum(f(sqrt(X)));",
        "minimize trace(sum(i in 0..k, i * sqrt(X)));",
        "minimize trace(blkdiag(X, sqrt(X)));",
        "minimize sum(M in [X, sqrt(X)], trace(M));",
        "minimize sum(sqrt(X)^2);",
        "subject_to { sqrt(X) >> 0; }",
        "subject_to { 0 << X << sqrt(X); }",
        "subject_to { [[sqrt(X), x], [_, 1]] >> 0; }",
    ] {
        assert_refused(statements, "write `X.map(sqrt)` for each entry, or `sqrtm(X)`");
    }
    assert_refused("minimize sum(A.exp());", "`A.map(exp)` for each entry, or `expm(A)`");
    assert_refused("minimize trace(real(exp(H)));", "whole Hermitian matrix");
}

#[test]
fn a_function_of_each_entry_stands_wherever_nothing_else_can_be_meant() {
    for statements in [
        "minimize sum(ln(X)) + sum(X.ln()) + sum(exp(A)) + dot(X, ln(X)) + trace(hadamard(X, ln(X)));",
        "minimize x.t() * X * ln(x) + sum(x.exp()) + sum(X * ln(B)) + sum(B.exp()) + sum(s * ln(X) * 2);",
        "minimize trace(X * X.map(ln)) + trace(sin(X)) + trace(diag(ln(x))) + sum(ln(X)[0, ..] * X);",
        "minimize sum(ln(x[..n / 2]).t() * X) + sum(ln(A[..n / 2, ..]) * x);",
        "subject_to { ln(X) == X; vec(sqrt(X)) >= 1; X.map(exp) >> 0; exp(s) * X >> 0; }",
    ] {
        assert_eq!(messages(statements), [""; 0], "{statements}");
    }
}

#[test]
fn map_needs_a_function_of_one_scalar() {
    assert_refused("minimize sum(X.map(trace));", "`trace` is not one");
    assert_refused("minimize sum(X.map(s));", "`s` is not one");
    assert_refused("minimize sum(X.map(ln(s)));", "the name of one function");
    assert_refused("minimize sum(X.map(|a| a));", "no closures");
    assert_refused("minimize sum(X.map(lnn));", "did you mean `ln`?");
    assert_refused("let f(a) = [a, a]; minimize sum(X.map(f));", "`f` gives `Vector<2>`");
    assert_refused("let f(a, b) = a * b; minimize sum(X.map(f));", "defined as `f(a, b)`");
    assert_refused("use fn f; minimize sum(H.map(f));", "must be real");
    assert_refused("let f(a) = abs(a); maximize sum(X.map(f));", "with kinks");
    assert_refused("let f(a) = abs(a); subject_to { X.map(f) << X; }", "off the diagonal");
}

#[test]
fn powers_that_have_no_meaning() {
    assert_refused("minimize sum(x^2);", "write `x.powf(2)` for each entry");
    assert_refused("minimize sum((2 * B)^-1);", "write `(2 * B).powf(-1)` for each entry");
    for exponent in ["0.5", "(-1/3)", "s"] {
        assert_refused(&format!("minimize sum(A^{exponent});"), "needs a symmetric matrix");
    }
    assert_refused("minimize sum(abs(X)^2);", "in a matrix power");
    // Unlike that of a scalar, the square of a matrix can have negative entries.
    assert_refused("minimize sum(X^2) * abs(s);", "either sign");
    assert_eq!(messages("minimize sum(A^2.0 + A^(4/2) + A^p + A^k) + trace(H^3) + trace(H^s);"), [""; 0]);
}

#[test]
fn products_and_patterns_that_do_not_fit() {
    assert_refused("minimize sum(prod(i in 0..k, Xs[i]));", "each factor of `prod` must be a scalar");
    assert_refused("minimize prod(Xs);", "a list of scalars");
    assert_refused("minimize sum(pairs);", "a list of arrays");
    assert_refused("minimize prod(i in 0..n, abs(x[i]));", "inside `prod`");
    assert_refused("minimize sum(atan2(X, x));", "one shape, or a scalar");
    assert_refused(
        "let (M, w, y) = pairs[0]; minimize w;",
        "`(M, w, y)` needs a tuple of 3, but `pairs[0]` is",
    );
    assert_refused("let (M, M) = pairs[0];", "`M` is already the name");
    assert_refused("let (M, (a, b)) = pairs[0];", "write `let name = A;`");
}

#[test]
fn a_start_that_does_not_fit_its_item() {
    assert_errors(
        "struct Model {
            params { k: usize }
            vars {
                X: [Symmetric<i + 2>; i in 0..k] = eye(i + 3),
                y: [Vector<i>; i in 0..k] = ones(i, 1) * j,
            }
        }",
        &[
            (
                4,
                36,
                "eye(i + 3)",
                "an item of `X` is `Symmetric<i + 2>`, but its start is `Symmetric<i + 3>`",
            ),
            (5, 42, "j", "unknown name `j`; declare it in `params` or `vars`, or with `let`"),
        ],
    );
}

#[test]
fn only_what_the_problem_uses_keeps_the_rules_of_nonsmooth_functions() {
    let lets =
        "let ratio = lambda_max(X) / lambda_min(X); pub let digits = ln(ratio); let half = digits / 2;";
    assert_eq!(messages(&format!("{lets} let f(a) = a * ratio; minimize s;")), [""; 0]);
    for user in ["minimize half;", "let f(a) = a * digits; minimize f(1);", "subject_to { let r = digits; }"]
    {
        assert!(messages(&format!("{lets} {user}"))[0].contains("with kinks"), "{user}");
    }
}

#[test]
fn what_cannot_be_public() {
    assert_refused("pub let f(a) = a;", "only the `let` of a value");
    assert_refused("pub let _ = s;", "cannot name a field");
    assert_refused("pub minimize s;", "only the `let` of a value");
    assert_refused("pub(crate) let y = s; minimize y;", "write `pub let`");
    assert_refused("subject_to { pub let y = s; y >= 0; }", "stands above the objective");
    let complex = errors_in("struct Model { indeterminates { y: Scalar } pub let q = im * y; }");
    assert!(complex[0].to_string().contains("`real(q)` and `imag(q)`"));
}
