//! Mistakes in indices, lists and loops.

use super::assert_errors;

#[test]
fn list_without_index() {
    assert_errors(
        "struct Model {
            vars { X: [Symmetric<2>; 3] }
            subject_to { X >> 0; }
        }",
        &[(3, 14, "X", "`X` is the list `[Symmetric<2>; 3]`; take one item, as in `X[i]`")],
    );
}

#[test]
fn literal_index_out_of_range() {
    assert_errors(
        "struct Model {
            vars { x: Vector<3> }
            minimize x[3];
        }",
        &[(3, 12, "3", "the index `3` is out of range for `x`, which is `Vector<3>`; indices count from 0")],
    );
}

#[test]
fn loop_of_wrong_kind() {
    assert_errors(
        "struct Model {
            params { edges: [(usize, usize); m], v: Vector<n> }
            vars { x: Vector<n> }
            subject_to {
                for (i, j, w) in edges => x[i] >= w;
                for e in edges => x[e] >= 0;
                for a in v => x >= a;
                for i in 0..n if v[i] > 0 => x[i] >= 0;
                both: for i in 0..n => { x[i] >= 0; x[i] <= 1; }
            }
        }",
        &[
            (9, 1, "both", "braces can hold several constraints, so `both:` goes before one of those"),
            (5, 5, "(", "`(i, j, w)` needs a tuple of 3, but each item is `(usize, usize)`"),
            (6, 21, "e", "`e` is the tuple `(usize, usize)`; take one field, as in `e.0`"),
            (7, 10, "v", "a loop runs through a list, or a range such as `0..n`, but this is `Vector<n>`"),
            (
                8,
                18,
                "v[i]",
                "each side of a condition must be a whole number, made of literals, sizes, loop indices and `usize` params",
            ),
        ],
    );
}

#[test]
fn one_index_for_matrix() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            minimize X[0];
        }",
        &[(4, 10, "X[0]", "`X` is `Symmetric<n>` and takes two indices, as in `X[i, j]` or `X[i, ..]`")],
    );
}

#[test]
fn ragged_items_differ() {
    assert_errors(
        "struct Model {
            params { k: usize }
            vars { X: [Symmetric<i + 2>; i in 0..k], S: Sparse<k, k> }
            subject_to { for i in 1..k => X[i] >> X[i - 1]; }
        }",
        &[
            (3, 45, "Sparse", "`Sparse` is for params; put the entries of a `Vector` where they belong"),
            (4, 36, ">>", "the sides of `>>` are `Symmetric<i + 2>` and `Symmetric<i + 1>`"),
        ],
    );
}

#[test]
fn real_index() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            minimize x[0.5];
        }",
        &[(
            4,
            12,
            "0.5",
            "an index must be a whole number, made of literals, sizes, loop indices and `usize` params",
        )],
    );
}

#[test]
fn symbolic_index_out_of_range() {
    assert_errors(
        "struct Model {
            params { A: Matrix<n, m>, b: Vector<n> }
            vars { x: Vector<m>, X: Symmetric<n> }
            minimize X[0, n];
        }",
        &[(
            4,
            15,
            "n",
            "the index `n` is out of range for `X`, which is `Symmetric<n>`; indices count from 0",
        )],
    );
}

#[test]
fn table_of_wrong_shape() {
    assert_errors(
        "struct Model {
            params { n: usize }
            vars { x: Vector<n> }
            let rows = vector(i in 0..n, x);
            let ragged = matrix(i in 0..n, j in 0..i, x[j]);
            minimize max(i in 0..n, x[i]);
        }",
        &[
            (6, 10, "max", "`max` takes no loop; collect the values with `vector(i in 0..n, x[i])`"),
            (4, 30, "x", "each entry of `vector` must be a scalar, but this is `Vector<n>`"),
            (
                5,
                14,
                "matrix",
                "`matrix` takes two loops, with no `if`, and each row must be as long as the others, as in `matrix(i in 0..m, j in 0..n, x[i] * x[j])`",
            ),
        ],
    );
}
