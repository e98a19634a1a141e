//! Nonsmooth functions in the wrong place.

use super::assert_errors;

#[test]
fn convex_in_an_equality() {
    assert_errors(
        "struct Model {
            vars { s: Scalar, t: Scalar }
            let size = abs(s);
            subject_to { size == t; }
        }",
        &[(
            4,
            14,
            "size",
            "`abs` is convex with kinks, so it can stand only where a smaller value is never worse, and not in an equality; compare squares, as in `s^2 == t^2` with `t >= 0`; for a complex value the square is `sum_squares(z)`",
        )],
    );
}

#[test]
fn convex_inside_another_function() {
    assert_errors(
        "struct Model {
            vars { x: Scalar, y: Scalar }
            minimize sin(abs(x)) + y * abs(x) + (abs(x) - 1)^2 + sqrt(abs(x)) + 1 / abs(x) + max(min(x, y), 0);
        }",
        &[(3, 14, "abs(x)", "`abs` is convex with kinks, so it can stand only where a smaller value is never worse, and not inside `sin`; compare squares, as in `s^2 == t^2` with `t >= 0`; for a complex value the square is `sum_squares(z)`"), (3, 28, "abs(x)", "`abs` is convex with kinks, so it can stand only where a smaller value is never worse, and not beside a factor that can have either sign; compare squares, as in `s^2 == t^2` with `t >= 0`; for a complex value the square is `sum_squares(z)`"), (3, 38, "abs(x)", "`abs` is convex with kinks, so it can stand only where a smaller value is never worse, and not in a power of what can be negative; compare squares, as in `s^2 == t^2` with `t >= 0`; for a complex value the square is `sum_squares(z)`"), (3, 59, "abs(x)", "`abs` is convex with kinks, so it can stand only where a smaller value is never worse, and not inside `sqrt`; compare squares, as in `s^2 == t^2` with `t >= 0`; for a complex value the square is `sum_squares(z)`"), (3, 73, "abs(x)", "`abs` is convex with kinks, so it can stand only where a smaller value is never worse, and not in a divisor; compare squares, as in `s^2 == t^2` with `t >= 0`; for a complex value the square is `sum_squares(z)`"), (3, 86, "min(x, y)", "`min` is concave with kinks, so it can stand only where a larger value is never worse, and not inside `max`; put a variable `t` in its place, with `min(a, b) >= t`; unless a larger `t` is never worse, also make `t` equal to `hadamard(w, a) + hadamard(1 - w, b)`, for a variable `w` with `0 <= w <= 1`")],
    );
}

#[test]
fn convex_off_the_diagonal() {
    assert_errors(
        "struct Model {
            vars { X: Symmetric<2> }
            subject_to { abs(X) << eye(2); }
        }",
        &[(
            3,
            14,
            "abs(X)",
            "`abs` is convex with kinks, so it can stand only where a smaller value is never worse, and not off the diagonal of a matrix inequality; compare squares, as in `s^2 == t^2` with `t >= 0`; for a complex value the square is `sum_squares(z)`",
        )],
    );
}

#[test]
fn convex_on_the_wrong_side() {
    assert_errors(
        "struct Model {
            vars { x: Vector<2>, S: Symmetric<2> }
            maximize norm1(x);
            subject_to {
                norm(x) >= 1;
                lambda_min(S) <= 1;
                1 - max(x) <= 0;
                0 <= norm_inf(x) <= 1;
            }
        }",
        &[
            (
                3,
                10,
                "norm1(x)",
                "`norm1` is convex with kinks, so it can stand only where a smaller value is never worse, and not where the objective gains from the opposite; write `dot(w, a)`, for a variable `w` with `norm_inf(w) <= 1`",
            ),
            (
                5,
                1,
                "norm(x)",
                "`norm` is convex with kinks, so it can stand only where a smaller value is never worse, and not on this side of the inequality; compare squares, as in `sum_squares(x) >= r^2`",
            ),
            (
                6,
                1,
                "lambda_min(S)",
                "`lambda_min` is concave with kinks, so it can stand only where a larger value is never worse, and not on this side of the inequality; write `v.t() * S * v`, for a variable `v` with `sum_squares(v) == 1`",
            ),
            (
                7,
                5,
                "max(x)",
                "`max` is convex with kinks, so it can stand only where a smaller value is never worse, and not on this side of the inequality; choose among the entries by a variable `w`, as in `dot(w, a)` with `w >= 0` and `sum(w) == 1`",
            ),
            (
                8,
                6,
                "norm_inf(x)",
                "`norm_inf` is convex with kinks, so it can stand only where a smaller value is never worse, and not between two bounds; put a variable `t` in its place, with `norm_inf(a) <= t`; unless a smaller `t` is never worse, also make `t` equal to `dot(w, a)`, for a variable `w` with `norm1(w) <= 1`",
            ),
        ],
    );
}

#[test]
fn convex_through_a_function() {
    assert_errors(
        "struct Model {
            vars { x: [Vector<2>; 3] }
            let length(v) = norm(v);
            subject_to { for v in x => { let size = 2 * length(v); size >= 1; } }
        }",
        &[(
            4,
            56,
            "size",
            "`norm` is convex with kinks, so it can stand only where a smaller value is never worse, and not on this side of the inequality; compare squares, as in `sum_squares(x) >= r^2`",
        )],
    );
}

#[test]
fn convex_under_a_root_that_is_worked_out() {
    let message = "`abs` is convex with kinks, so it can stand only where a smaller value is never worse, and not under a power below 1; compare squares, as in `s^2 == t^2` with `t >= 0`; for a complex value the square is `sum_squares(z)`";
    assert_errors(
        "struct Model {
            vars { x: Scalar }
            let third = 1 / 3;
            minimize abs(x)^(1/2) + abs(x)^(1 - third) + abs(x)^(1 + third);
        }",
        &[(4, 10, "abs(x)", message), (4, 25, "abs(x)", message)],
    );
}

#[test]
fn convex_in_the_list_of_a_loop() {
    let message = "`abs` is convex with kinks, so it can stand only where a smaller value is never worse, and not inside `sin`; compare squares, as in `s^2 == t^2` with `t >= 0`; for a complex value the square is `sum_squares(z)`";
    assert_errors(
        "struct Model {
            vars { x: Scalar }
            minimize sum(a in [sin(abs(x)), x], a);
        }",
        &[(3, 24, "abs(x)", message)],
    );
}
