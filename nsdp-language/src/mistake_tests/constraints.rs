//! Sides that a comparison cannot take.

use super::assert_errors;

#[test]
fn definite_against_scalar() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            subject_to { X >> 1; }
        }",
        &[(
            4,
            19,
            "1",
            "a scalar is ambiguous beside `Symmetric<n>`; multiply it by `eye(n)` or `ones(n, n)`",
        )],
    );
}

#[test]
fn entries_not_symmetric() {
    assert_errors(
        "struct Model {
            vars { x: Scalar }
            subject_to { [[x, 1], [2, x]] >> 0; }
        }",
        &[(
            3,
            14,
            "[[x, 1], [2, x]]",
            "`>>` needs symmetric matrices, and this is not one; use a `Symmetric` variable, `A + A.t()`, or `_` for a mirrored block",
        )],
    );
}

#[test]
fn entrywise_between_matrices() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            subject_to { X >= eye(n); }
        }",
        &[(
            4,
            16,
            ">=",
            "`>=` is ambiguous for `Symmetric<n>`; write `X >> eye(n)` for a matrix inequality, or `vec(X) >= vec(eye(n))` for each entry",
        )],
    );
}

#[test]
fn inequality_not_square() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            subject_to { X * A >> 0; }
        }",
        &[(4, 14, "X * A", "`>>` needs square matrices, but this is `Matrix<n, m>`")],
    );
}

#[test]
fn inequality_not_symmetric() {
    assert_errors(
        "struct Model {
            vars { K: Matrix<2, 2> }
            subject_to { K >> eye(2); }
        }",
        &[(
            3,
            14,
            "K",
            "`>>` needs symmetric matrices, and this is not one; use a `Symmetric` variable, `A + A.t()`, or `_` for a mirrored block",
        )],
    );
}

#[test]
fn not_hermitian() {
    assert_errors(
        "struct Model {
            vars { Z: ComplexMatrix<2, 2>, K: Skew<2>, p: Vector<3> }
            maximize entropy(Z) + entropy(p);
            subject_to { Z >> 0; 0 << K << eye(2); }
        }",
        &[
            (
                3,
                10,
                "entropy(Z)",
                "`entropy` needs a Hermitian matrix, such as a `Hermitian` variable, but was given `ComplexMatrix<2, 2>`",
            ),
            (
                3,
                23,
                "entropy(p)",
                "`entropy` needs a square matrix, but was given `Vector<3>`; for probabilities write `diag(a)`",
            ),
            (
                4,
                14,
                "Z",
                "`>>` needs Hermitian matrices, and this is not one; use a `Hermitian` variable, `A + A.h()`, or `_` for a mirrored block",
            ),
            (
                4,
                27,
                "K",
                "`<<` needs symmetric matrices, and this is not one; use a `Symmetric` variable, `A + A.t()`, or `_` for a mirrored block",
            ),
        ],
    );
}
