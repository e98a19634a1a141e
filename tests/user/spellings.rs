//! The spellings that messages offer have the values of what they replace.

use nsdp::nalgebra::{dmatrix, dvector};
use nsdp::prelude::*;

use crate::{assert_near, run};

#[test]
fn the_norms_and_sums_of_other_tools() {
    nsdp_problem! {
        struct Model {
            vars { A: Matrix<2, 3>, x: Vector<3> }
            pub let induced = [max(ones(1, 2) * abs(A)), max(abs(A) * ones(3, 1))];
            pub let cubed = sum(abs(x).powf(3));
            pub let running = vector(i in 0..3, sum(x[..=i]));
            pub let variation = norm1(x[1..] - x[..2]);
            pub let quotients = hadamard(A[0, ..].t(), x.powi(-1));
        }
    }
    let vars = ModelVars { A: dmatrix![1.0, -2.0, 3.0; -4.0, 5.0, 6.0], x: dvector![1.0, -2.0, 4.0] };
    let expected = ModelValues {
        induced: dvector![9.0, 15.0],
        cubed: 73.0,
        running: dvector![1.0, -1.0, 3.0],
        variation: 9.0,
        quotients: dvector![1.0, 1.0, 0.75],
    };
    assert_eq!(Model {}.evaluate(&vars), Ok(expected));
}

#[test]
fn the_penalties_of_other_tools() {
    // Huber's function is x² up to 1, and then 2 |x| - 1.
    let huber = run! { vars { w: Vector<2> } minimize sum_squares(w) + 2 * norm1([0.5, -3] - w); };
    assert_near(huber.objective, 5.25, 1e-6);
    let two_largest = run! { vars { t: Scalar } minimize 2 * t + sum(max([1, 7, -3, 4] - t, 0)); };
    assert_near(two_largest.objective, 11.0, 1e-6);
}

#[test]
fn a_bound_on_a_condition_number() {
    // The nearest to diag(21, 1) on the line (10 s, s).
    let solution = run! {
        vars { X: Symmetric<2> }
        minimize sum_squares(X - diag([21, 1]));
        subject_to { lambda_max(X) <= 10 * lambda_min(X); }
    };
    assert_near((solution.vars.X - dmatrix![10.0, 0.0; 0.0, 1.0] * (211.0 / 101.0)).amax(), 0.0, 1e-6);
    // Its eigenvalues are 3 and 1 at best.
    let solution = run! {
        vars { d: Scalar = 3, t: Scalar }
        let X = [[2, 1], [1, d]];
        minimize exp(t);
        subject_to { lambda_max(X) <= exp(t) * lambda_min(X); d <= 2; }
    };
    assert_near(solution.objective, 3.0, 1e-6);
}

#[test]
fn a_bound_and_a_smooth_form_together_are_the_function() {
    // lambda_max(S) == 3, which d = 2 alone meets. For any greater d some v would give 3 too.
    let solution = run! {
        vars { d: Scalar, v: Vector<2> = [1, 0] }
        let S = [[2, 1], [1, d]];
        maximize d;
        subject_to { lambda_max(S) <= 3; v.t() * S * v == 3; sum_squares(v) == 1; }
    };
    assert_near(solution.vars.d, 2.0, 1e-5);
}
