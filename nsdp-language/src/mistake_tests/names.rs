//! Names that are unknown or repeated.

use super::assert_errors;

#[test]
fn function_of_other_tools() {
    assert_errors(
        "struct Model {
            vars { S: Symmetric<2>, x: Vector<2> }
            minimize quad_form(x, S) + trace(cosm(S)) + polar(S) + softplus(x[0]);
        }",
        &[
            (3, 10, "quad_form", "unknown function `quad_form`; write `x.t() * S * x`"),
            (
                3,
                34,
                "cosm",
                "unknown function `cosm`; the functions of a whole matrix are `expm(S)`, `logm(S)` and `sqrtm(S)`",
            ),
            (
                3,
                45,
                "polar",
                "unknown function `polar`; define it above the objective, with `let polar(M) = ..;`",
            ),
            (
                3,
                56,
                "softplus",
                "unknown function `softplus`; define it with `let softplus(s) = ..;`, or in Rust with `use fn softplus;`",
            ),
        ],
    );
}

#[test]
fn let_used_too_early() {
    assert_errors(
        "struct Model {
            vars { x: Scalar }
            let a = b + 1;
            let b = x;
        }",
        &[(
            3,
            9,
            "b",
            "unknown name `b`; a `let` can be used only below itself, and not in a start or a size",
        )],
    );
}

#[test]
fn log_for_ln() {
    assert_errors(
        "struct Model {
            vars { x: Scalar }
            minimize log(x);
        }",
        &[(
            3,
            10,
            "log",
            "unknown function `log`; the natural logarithm is `ln(a)` of each entry, and `logm(S)` of a whole matrix",
        )],
    );
}

#[test]
fn misspelt_function() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            minimize trase(X);
        }",
        &[(4, 10, "trase", "unknown function `trase`; did you mean `trace`?")],
    );
}

#[test]
fn misspelt_name() {
    assert_errors(
        "struct Model {
            vars { gamma: Scalar }
            minimize gama^2 + gama;
        }",
        &[(3, 10, "gama", "unknown name `gama`; did you mean `gamma`?")],
    );
}

#[test]
fn repeated_constraint_name() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            subject_to { bound: x >= 0; bound: x <= 1; }
        }",
        &[(4, 29, "bound", "`bound` is already the name of a constraint; choose another")],
    );
}

#[test]
fn repeated_name() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { A: Scalar }
            minimize A;
        }",
        &[(3, 8, "A", "`A` is already the name of a param; choose another")],
    );
}

#[test]
fn repeated_raw_name() {
    assert_errors(
        "struct Model {
            vars { x: Scalar, r#x: Scalar }
        }",
        &[(2, 19, "r#x", "`x` is already the name of a variable; choose another")],
    );
}
