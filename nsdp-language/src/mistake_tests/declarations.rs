//! Mistakes in params, variables, their sizes and their starts.

use super::assert_errors;

#[test]
fn integer_variable() {
    assert_errors(
        "struct Model {
            vars { k: usize }
        }",
        &[(2, 11, "usize", "variables are real; `usize` is for params")],
    );
}

#[test]
fn misspelt_shape() {
    assert_errors(
        "struct Model {
            params { A: Symetric<n> }
            vars { X: Symmetric<n> }
            minimize dot(A, X);
        }",
        &[(2, 13, "Symetric", "unknown shape `Symetric`; did you mean `Symmetric`?")],
    );
}

#[test]
fn no_variables() {
    assert_errors(
        "struct Model {
            params { a: Scalar }
        }",
        &[(1, 8, "Model", "a model needs variables, as in `vars { x: Scalar }`")],
    );
}

#[test]
fn scalar_start_of_symmetric() {
    assert_errors(
        "struct Model {
            vars { X: Symmetric<2> = 1 }
        }",
        &[(
            2,
            26,
            "1",
            "a scalar is ambiguous as the start of a symmetric matrix; write `1 * eye(2)` or `1 * ones(2, 2)`",
        )],
    );
}

#[test]
fn size_not_readable() {
    assert_errors(
        "struct Model {
            params { b: Vector<m + n> }
            vars { x: Vector<m> }
        }",
        &[(2, 20, "m", "the size `m` cannot be read from any param; add `m: usize` to `params`")],
    );
}

#[test]
fn start_of_wrong_shape() {
    assert_errors(
        "struct Model {
            vars { x: Vector<3> = [1, 2] }
        }",
        &[(2, 23, "[1, 2]", "`x` is `Vector<3>`, but its start is `Vector<2>`")],
    );
}

#[test]
fn unknown_size() {
    assert_errors(
        "struct Model {
            vars { x: Vector<n> }
            minimize sum(x);
        }",
        &[(2, 18, "n", "unknown name `n`; use it in a param's shape, or add `n: usize` to `params`")],
    );
}

#[test]
fn variable_in_size() {
    assert_errors(
        "struct Model {
            vars { x: Scalar, y: Vector<x> }
        }",
        &[(2, 29, "x", "`x` is a variable, and a size can use only params and numbers")],
    );
}

#[test]
fn variable_in_start() {
    assert_errors(
        "struct Model {
            vars { x: Scalar, y: Scalar = 2 * x }
        }",
        &[(2, 35, "x", "`x` is a variable, and a start can use only params and numbers")],
    );
}
