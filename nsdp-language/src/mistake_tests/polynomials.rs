//! Mistakes in indeterminates, polynomials and `sos`.

use super::assert_errors;

#[test]
fn not_a_polynomial() {
    assert_errors(
        "struct Model {
            indeterminates { x: Vector<2> }
            params { k: Scalar }
            vars { V: Polynomial<x, 4>, c: Scalar }
            let twice(p) = 2 * exp(p);
            minimize V;
            subject_to {
                sos(sin(x[0]) - c);
                sos(c / V);
                sos(x[0]^k + x[1]^-2);
                sos(norm(x) - c);
                sos(twice(V));
                sos(V - abs(c));
            }
        }",
        &[
            (
                6,
                10,
                "V",
                "the objective cannot depend on the indeterminate `x`, which enters only polynomials; `at` and `coefficients` give the numbers of one",
            ),
            (
                8,
                9,
                "x[0]",
                "this argument of `sin` cannot depend on the indeterminate `x`, which enters only polynomials; `at` and `coefficients` give the numbers of one",
            ),
            (
                9,
                9,
                "V",
                "a divisor cannot depend on the indeterminate `x`, which enters only polynomials; `at` and `coefficients` give the numbers of one",
            ),
            (
                10,
                10,
                "k",
                "a polynomial in `x` has only whole powers from 0 up, made of literals, sizes, loop indices and `usize` params",
            ),
            (
                10,
                19,
                "-2",
                "a polynomial in `x` has only whole powers from 0 up, made of literals, sizes, loop indices and `usize` params",
            ),
            (
                11,
                10,
                "x",
                "this argument of `norm` cannot depend on the indeterminate `x`, which enters only polynomials; `at` and `coefficients` give the numbers of one",
            ),
            (
                12,
                5,
                "twice(V)",
                "in `twice(V)`: this argument of `exp` cannot depend on the indeterminate `x`, which enters only polynomials; `at` and `coefficients` give the numbers of one",
            ),
            (
                13,
                9,
                "abs(c)",
                "`abs` is convex with kinks, so it can stand only where a smaller value is never worse, and not in `sos`; compare squares, as in `s^2 == t^2` with `t >= 0`; for a complex value the square is `sum_squares(z)`",
            ),
        ],
    );
}

#[test]
fn polynomial_declarations() {
    assert_errors(
        "struct Model {
            indeterminates { x: Vector<2>, w: Scalar, X: Matrix<2, 2> }
            params { f: Sos<x> }
            vars { V: Polynomial<x>, U: Polynomial<(w, x), 2>, W: Polynomial<y, 2>, p: Polynomial<w, 2> = x[0], c: Scalar = w }
        }",
        &[(2, 43, "X", "an indeterminate is a `Scalar` or a `Vector<n>`, not `Matrix<2, 2>`"), (3, 13, "Sos", "`Sos` is for variables; a param is a `Polynomial`"), (4, 11, "Polynomial", "a variable needs its degrees, as in `Polynomial<x, 2..=4>`"), (4, 44, "x", "list each indeterminate once, in the order of their declarations"), (4, 66, "y", "`y` is no indeterminate; begin the model with `indeterminates { y: Vector<n> }`"), (4, 95, "x[0]", "`p` is no polynomial in `x`, so its start cannot be"), (4, 113, "w", "`c` is no polynomial in `w`, so its start cannot be")],
    );
}

#[test]
fn conditions_and_ranges() {
    assert_errors(
        "struct Model {
            indeterminates { x: Vector<2> }
            vars { V: Polynomial<x, 4>, c: Scalar }
            subject_to {
                sos(V, norm(x) >= c);
                sos(V, norm(x) << 1);
                sos(V, x >> 0);
                integral(V, 0 <= c <= 1) == 0;
                integral(V, x <= 1) == 0;
                integral(V, [0, 0, 0] <= x <= 1) == 0;
                integral(V, 0 <= x[0] <= x[1]) == 0;
            }
        }",
        &[
            (9, 19, ")", "write `integral(q, lo <= y <= hi)`, with both bounds"),
            (
                5,
                19,
                "c",
                "a lower bound on a modulus must be data, since its sign decides the set; compare the squares",
            ),
            (6, 8, "norm(x)", "the modulus of a polynomial is compared by `<=`, `>=` or `==`"),
            (7, 8, "x", "`>>` needs square matrices, but this is `Vector<2>`; `>=` compares each entry"),
            (8, 18, "c", "`integral` is over indeterminates, and this is not a column of them"),
            (
                10,
                13,
                "[0, 0, 0]",
                "a bound of `integral` must be a scalar or `Vector<2>`, but this is `Vector<3>`",
            ),
            (
                11,
                26,
                "x[1]",
                "a bound of `integral` cannot depend on the indeterminate `x`, which enters only polynomials; `at` and `coefficients` give the numbers of one",
            ),
        ],
    );
}

#[test]
fn polynomials_compared() {
    assert_errors(
        "struct Model {
            indeterminates { x: Vector<2> }
            vars { V: Polynomial<x, 4>, c: Scalar }
            subject_to {
                V >= c + 1;
                sos(x);
                sos(V, c >= 0);
                V(0) == 0;
                at(V, [1, 2, 3]) == 0;
                grad(V, c) == 0;
            }
        }",
        &[
            (
                5,
                3,
                ">=",
                "`>=` cannot compare polynomials; write `sos(V - (c + 1))` to prove it for all `x`, or compare values with `at`",
            ),
            (
                6,
                5,
                "x",
                "`sos` needs a scalar or a symmetric matrix, but this is `Vector<2>`; for each entry write `for i in 0..n => sos(a[i])`",
            ),
            (
                7,
                10,
                ">=",
                "this condition has no indeterminate; a constraint on the variables goes outside `sos`",
            ),
            (
                8,
                1,
                "V",
                "unknown function `V`; its value at a point is `at(V, ..)`, and to multiply write `V * (..)`",
            ),
            (
                9,
                7,
                "[1, 2, 3]",
                "the point must be `Vector<2>`, with the value of `x`, but this is `Vector<3>`",
            ),
            (10, 9, "c", "`grad` differentiates by indeterminates, and this is not a column of them"),
        ],
    );
}
