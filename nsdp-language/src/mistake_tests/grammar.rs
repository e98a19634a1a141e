//! What cannot be read.

use super::assert_errors;

#[test]
fn assignment_for_equality() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            subject_to { trace(X) = 1; }
        }",
        &[(4, 23, "=", "`=` is not a constraint; write `==`")],
    );
}

#[test]
fn missing_semicolon() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            subject_to { X >> 0 x >= 0; }
        }",
        &[(4, 21, "x", "expected an operator or the end; is a `*`, `,` or `;` missing before this?")],
    );
}

#[test]
fn missing_times() {
    assert_errors(
        "struct Model {
            vars { x: Scalar }
            minimize 2x;
        }",
        &[(3, 10, "2x", "a product needs `*`: write `2 * x`")],
    );
}

#[test]
fn misspelt_keyword() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            minimise trace(X);
        }",
        &[(4, 1, "minimise", "unknown keyword `minimise`; did you mean `minimize`?")],
    );
}

#[test]
fn mixed_chain() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            subject_to { 0 <= x >= 1; }
        }",
        &[(
            4,
            21,
            ">=",
            "only two inequalities of one kind can be chained, as in `lo <= x <= hi`; write two constraints",
        )],
    );
}

#[test]
fn nesting_too_deep() {
    assert_errors(
        "struct Model {
            vars { x: Scalar }
            minimize
                (((((((((((((((((((((((((((((((((((((((((((
                (((((((((((((((((((((((((((((((((((((((((((
                (((((((((((((((((((((((((((((((((((((((((((
                x
                )))))))))))))))))))))))))))))))))))))))))))
                )))))))))))))))))))))))))))))))))))))))))))
                )))))))))))))))))))))))))))))))))))))))))));
        }",
        &[(6, 43, "(", "this is nested more than 128 deep; name a part of it with `let`")],
    );
}

#[test]
fn no_comparison() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            subject_to { trace(X); }
        }",
        &[(4, 14, "trace(X)", "a constraint needs one of `==`, `>=`, `<=`, `>>` and `<<`")],
    );
}

#[test]
fn python_power() {
    assert_errors(
        "struct Model {
            vars { x: Scalar }
            minimize x**2;
        }",
        &[(3, 11, "**", "a power is written `^`")],
    );
}

#[test]
fn sections_out_of_order() {
    assert_errors(
        "struct Model {
            vars { x: Scalar }
            params { a: Scalar }
        }",
        &[(3, 1, "params", "the order is `params`, `vars`, the `let`s, the objective, `subject_to`")],
    );
}

#[test]
fn strict_inequality() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            subject_to { x > 0; }
        }",
        &[(
            4,
            16,
            ">",
            "a strict `>` cannot be enforced; write `>=`, or `>>` for matrices, with a margin if you need one",
        )],
    );
}

#[test]
fn two_objectives() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            minimize trace(X);
            maximize sum(x);
        }",
        &[(5, 1, "maximize", "a model has only one objective")],
    );
}
