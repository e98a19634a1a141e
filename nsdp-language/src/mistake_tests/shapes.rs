//! Arithmetic and calls on the wrong shapes.

use super::assert_errors;

#[test]
fn blocks_do_not_line_up() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            subject_to { [[X, b], [b, 1]] >> 0; }
        }",
        &[(4, 24, "b", "this block is `Vector<n>`, but its row and column need `Matrix<n, n>`")],
    );
}

#[test]
fn complex_where_real_is_needed() {
    assert_errors(
        "struct Model {
            params { A: ComplexMatrix<n, n> }
            vars { X: Hermitian<n>, x: Scalar = im, z: Complex }
            minimize trace(A * X);
            subject_to { X[0, 1] <= 1; ln(z) == max(z, 1); z^0.5 == 2^z; det(X) == 1; }
        }",
        &[
            (3, 37, "im", "`x` is `Scalar`, but its start is `Complex`"),
            (
                4,
                10,
                "trace(A * X)",
                "the objective must be real, but this is `Complex`; write `real(trace(A * X))`",
            ),
            (
                5,
                14,
                "X[0, 1]",
                "each side of `<=` must be real, but this is `Complex`; write `real(X[0, 1])`",
            ),
            (5, 28, "ln(z)", "`ln` needs real numbers, but was given `Complex`; write `real(z)` or `abs(z)`"),
            (
                5,
                37,
                "max(z, 1)",
                "`max` needs real numbers, but was given `Complex` and `Scalar`; write `real(z)` or `abs(z)`",
            ),
            (5, 50, "0.5", "a complex number has only whole powers"),
            (5, 59, "z", "an exponent must be real; for a complex one write `exp(z * ln(s))`"),
            (
                5,
                62,
                "det(X)",
                "`det` needs a real matrix, but was given `Hermitian<n>`; of a positive definite one write `exp(logdet(S))`",
            ),
        ],
    );
}

#[test]
fn divided_by_matrix() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            minimize sum(b / X);
        }",
        &[(
            4,
            18,
            "X",
            "cannot divide by `Symmetric<n>`; use `solve(A, B)`, `inv(A)`, or `.powi(-1)` for each entry",
        )],
    );
}

#[test]
fn factors_do_not_multiply() {
    assert_errors(
        "struct Model {
            params { x: Vector<n> }
            vars { X: Hermitian<4> }
            subject_to { partial_trace(X, [2, 3], 0) >> 0; partial_transpose(X, [2, 2], 2) >> 0; }
        }",
        &[
            (
                4,
                14,
                "partial_trace(X, [2, 3], 0)",
                "`partial_trace` needs a matrix whose order is the product of those in the brackets, but was given `Hermitian<4>`",
            ),
            (
                4,
                48,
                "partial_transpose(X, [2, 2], 2)",
                "`partial_transpose` needs a matrix that has the chosen factor, but was given `Hermitian<4>` with fewer; the factors count from 0",
            ),
        ],
    );
}

#[test]
fn function_of_wrong_shapes() {
    assert_errors(
        "struct Model {
            params { B: Matrix<n, m> }
            vars { P: Diagonal<n> }
            let he(M) = M + M.t();
            let again(M) = again(M) + unknown;
            subject_to { he(P * B) << 0; he(P, P) << 0; he >> 0; }
        }",
        &[
            (
                5,
                16,
                "again",
                "unknown function `again`; a `let` can be used only below itself, and not in a start or a size",
            ),
            (5, 27, "unknown", "unknown name `unknown`; declare it in `params` or `vars`, or with `let`"),
            (
                6,
                14,
                "he(P * B)",
                "in `he(P * B)`: cannot add `Matrix<n, m>` and `Matrix<m, n>`; is a `.t()` missing?",
            ),
            (6, 30, "he(P, P)", "`he` is defined as `he(M)`"),
            (6, 45, "he", "`he` is a function, and needs its arguments"),
        ],
    );
}

#[test]
fn matrix_objective() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            minimize X;
        }",
        &[(
            4,
            10,
            "X",
            "the objective must be a scalar, but this is `Symmetric<n>`; reduce it with `trace`, `sum`, `sum_squares` or `dot`",
        )],
    );
}

#[test]
fn mirror_of_mirror() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            subject_to { [[X, _], [_, 1]] >> 0; }
        }",
        &[(4, 24, "_", "`_` is the transpose of the block opposite, and no block is written there")],
    );
}

#[test]
fn missing_transpose() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            minimize sum(A + A.t());
        }",
        &[(4, 14, "A + A.t()", "cannot add `Matrix<n, m>` and `Matrix<m, n>`; is a `.t()` missing?")],
    );
}

#[test]
fn nonsmooth_arguments() {
    assert_errors(
        "struct Model {
            vars { x: Vector<2>, A: Matrix<2, 2> }
            minimize norm(x, 1) + max(x, x, x) + lambda_max(A) + sum(max(x, A));
        }",
        &[
            (3, 10, "norm(x, 1)", "`norm` takes one argument: `norm(a)`; write `norm1(x)`"),
            (3, 23, "max(x, x, x)", "`max` takes one argument: `max(a)`, or two arguments: `max(a, b)`"),
            (
                3,
                38,
                "lambda_max(A)",
                "`lambda_max` needs a symmetric matrix, such as a `Symmetric` variable, but was given `Matrix<2, 2>`",
            ),
            (
                3,
                58,
                "max(x, A)",
                "`max` needs two arguments of one shape, or a scalar, but was given `Vector<2>` and `Matrix<2, 2>`",
            ),
        ],
    );
}

#[test]
fn product_shapes() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            minimize sum(A * A);
        }",
        &[(
            4,
            14,
            "A * A",
            "cannot multiply `Matrix<n, m>` by `Matrix<n, m>`: the inner sizes `m` and `n` differ; transpose one with `.t()`, or use `dot` or `hadamard`",
        )],
    );
}

#[test]
fn ragged_blocks() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            subject_to { [[X, b], [b.t()]] >> 0; }
        }",
        &[(4, 23, "[b.t()]", "the first row has 2 blocks, but this one has 1")],
    );
}

#[test]
fn reshape_of_wrong_size() {
    assert_errors(
        "struct Model {
            params { n: usize }
            vars { x: Vector<n>, X: Hermitian<6> }
            subject_to { reshape(x, n, 2) == 0; partial_trace(X, [2, 3], 0) == eye(2); }
        }",
        &[
            (
                4,
                14,
                "reshape(x, n, 2)",
                "`reshape` needs as many entries as its two sizes multiply to, but was given `Vector<n>`",
            ),
            (4, 65, "==", "the sides of `==` are `Hermitian<3>` and `Symmetric<2>`"),
        ],
    );
}

#[test]
fn scalar_added_to_matrix() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            subject_to { X + 1 >> 0; }
        }",
        &[(
            4,
            14,
            "X + 1",
            "a scalar is ambiguous beside `Symmetric<n>`; multiply it by `eye(n)` or `ones(n, n)`",
        )],
    );
}

#[test]
fn sum_shapes() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            minimize sum(x + b);
        }",
        &[(4, 14, "x + b", "cannot add `Vector<m>` and `Vector<n>`")],
    );
}

#[test]
fn trace_of_rectangle() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            minimize trace(A);
        }",
        &[(4, 10, "trace(A)", "`trace` needs a square matrix, but was given `Matrix<n, m>`")],
    );
}

#[test]
fn wrong_argument_count() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            minimize dot(x);
        }",
        &[(4, 10, "dot(x)", "`dot` takes two arguments: `dot(A, B)`")],
    );
}

#[test]
fn zero_block_without_size() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            subject_to { [[X, 0], [0, 0]] >> 0; }
        }",
        &[(
            4,
            14,
            "[[X, 0], [0, 0]]",
            "a row or column of `0` blocks has no size; write one of them as `zeros(m, n)`",
        )],
    );
}
