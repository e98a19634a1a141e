//! Sizes that only the data can tell, above all those that happen to be 1.

use nsdp::nalgebra::{dmatrix, dvector};
use nsdp::prelude::*;

use crate::{assert_fails, assert_near};

/// Solves a model whose slices `short` and `long` have 1 and 2 entries, and `corner` is 1 by 1.
macro_rules! uneven {
    ($($model:tt)*) => {{
        nsdp_problem! {
            struct Uneven {
                params { n: usize, m: usize }
                vars { x: Vector<n>, y: Vector<m>, S: Symmetric<n> }
                let short = x[0..n / 2];
                let long = x[n / 2..];
                let corner = S[0..n / 2, 0..n / 2];
                minimize sum_squares(x - 1) + sum_squares(y) + sum_squares(S);
                subject_to { $($model)*; }
            }
        }
        Uneven { n: 3, m: 1 }.solve().map(|solution| solution.objective)
    }};
}

#[test]
fn a_length_of_one_does_not_stretch() {
    for result in [
        uneven!(short == long),
        uneven!(sum(2 * exp(short) + long) >= 0),
        uneven!(y <= long),
        uneven!(0 <= long <= short),
        uneven!(corner << S),
        uneven!(sum(i in 1..3, x[0..2 * i / 2]) >= 0),
    ] {
        assert_fails(result, &["entries must pair up", "1 by 1"]);
    }
    assert_fails(uneven!(short.t() * long >= 0), &["inner sizes"]);
    assert_fails(uneven!(corner * x >= 0), &["inner sizes"]);
    assert_fails(uneven!([[short, long]] == 0), &["must fit its place"]);
    assert_fails(uneven!(sum(diag(S[.., 0..n / 2])) >= 0), &["square"]);
    nsdp_problem! { struct Start { params { a: Vector<n> } vars { x: Vector<n> = a[0..n / 2] } } }
    assert_fails(Start { a: dvector![1.0, 2.0] }.solve(), &["the start of `x`", "1 by 1"]);
}

#[test]
fn a_scalar_applies_to_each_entry_however_it_was_made() {
    for result in [
        uneven!(long <= x[0..1] - 3),
        uneven!(long <= S[1..2, 0] * 0 + [x[0]] - 3),
        uneven!(long + 0 * (short.t() * short * long) <= eye(1) * sum(short) - 3),
        uneven!(long + sum(i in 0..0, long) + 3 * det(eye(n)) <= ones(m, 1).t() * short),
    ] {
        // The first entry rises by 2, and the others fall by 1.
        assert_near(result.unwrap(), 6.0, 1e-6);
    }
}

#[test]
fn every_size_may_be_one() {
    nsdp_problem! {
        struct Small {
            params { A: Matrix<n, n>, b: Vector<n>, unit: Vector<1> }
            vars { x: Vector<n> = 1, P: Symmetric<n> = eye(n) }
            minimize trace(P) + sum_squares(unit * A * x - b + unit);
            subject_to { decay: A.t() * P + P * A << -diag(b); top: x[0..(n + 1) / 2] <= b; }
        }
    }
    let solution = Small { A: dmatrix![-2.0], b: dvector![5.0], unit: dvector![1.0] }.solve().unwrap();
    assert_near(solution.vars.x[0], -2.0, 1e-6);
    assert_near(solution.objective, 1.25, 1e-6);
    assert_eq!((solution.duals.decay.shape(), solution.duals.top.len()), ((1, 1), 1));
}
