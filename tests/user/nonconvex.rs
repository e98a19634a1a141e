//! Nonconvex problems that Newton's steps alone do not finish.

use nsdp::nalgebra::{DMatrix, DVector, dmatrix};
use nsdp::prelude::*;

use crate::models::{Bilinear, Feedback};
use crate::{assert_near, run};

nsdp_problem! {
    struct Chain {
        params { end: Scalar, x0: Vector<N + 1>, y0: Vector<N + 1> }
        vars { x: Vector<N + 1> = x0, y: Vector<N + 1> = y0 }
        minimize sum(y) / N;
        subject_to {
            for k in 0..N => (x[k + 1] - x[k]).powi(2) + (y[k + 1] - y[k]).powi(2) == 1;
            [x[0], y[0], x[N], y[N]] == [0, 0, end, 0];
        }
    }
}

#[test]
fn a_long_chain_whose_curvature_is_all_in_its_multipliers_hangs_in_few_steps() {
    let links = 400;
    // In equilibrium each link's slope exceeds the last by the same amount.
    let (mut end, mut height, mut energy) = (0.0, 0.0, 0.0);
    for k in 0..links {
        let slope = (k as f64 - (links - 1) as f64 / 2.0) / 100.0;
        end += slope.hypot(1.0).recip();
        height += slope / slope.hypot(1.0);
        energy += height / links as f64;
    }
    let t = DVector::from_fn(links + 1, |k, _| k as f64 / links as f64);
    let solution = Chain { end, x0: &t * end, y0: t.map(|t| -300.0 * t * (1.0 - t)) }.solve().unwrap();
    assert_near(solution.vars.y.sum() / links as f64, energy, 1e-5);
    assert!(solution.iterations <= 30, "{}", solution.iterations);
}

nsdp_problem! {
    struct Steering {
        params { N: usize, target: Scalar }
        vars { gain: Vector<N>, s: Vector<N + 1> = 1 }
        minimize dot(s[..N], gain.powi(2));
        subject_to {
            s[0] == 1;
            s[1..] == hadamard(s[..N], (1 + gain).powi(2));
            s[N] == target;
        }
    }
}

#[test]
fn a_cost_that_is_unbounded_away_from_its_equalities_is_minimised_on_them() {
    for steps in [5, 12, 40] {
        let gains = Steering { N: steps, target: 0.01 }.solve().unwrap().vars.gain;
        let (cost, variance) =
            gains.iter().fold((0.0, 1.0), |(cost, s), k| (cost + s * k * k, s * (1.0 + k) * (1.0 + k)));
        assert_near(variance, 0.01, 1e-7);
        // The deviation falls from 1 to 0.1 in equal steps.
        assert_near(cost, 0.81 / steps as f64, 1e-6);
    }
}

/// Its eigenvalues are 2 + √2, 2 and 2 - √2.
fn target() -> DMatrix<f64> {
    dmatrix![2.0, 1.0, 0.0; 1.0, 2.0, 1.0; 0.0, 1.0, 2.0]
}

#[track_caller]
fn assert_is_nearest_of_rank_one(x: &DMatrix<f64>) {
    assert_near(x.singular_values()[1], 0.0, 1e-4);
    assert_near((x - target()).norm_squared(), 4.0 + (2.0 - 2f64.sqrt()).powi(2), 1e-4);
}

#[test]
fn a_rank_that_complementarity_states_is_met() {
    nsdp_problem! {
        struct Model {
            params { G: Symmetric<n> }
            vars { X: Symmetric<n>, W: Symmetric<n> }
            minimize sum_squares(X - G);
            subject_to { X >> 0; W >> 0; W << eye(n); trace(W) == n - 1; dot(X, W) == 0; }
        }
    }
    assert_is_nearest_of_rank_one(&Model { G: target() }.solve().unwrap().vars.X);
}

#[test]
fn a_block_that_equals_a_thin_product_has_no_interior_and_is_solved() {
    nsdp_problem! {
        struct Model {
            params { G: Symmetric<n> }
            vars { X: Symmetric<n>, R: Matrix<n, 1> = 1 }
            minimize sum_squares(X - G);
            subject_to { X >> 0; X == R * R.t(); }
        }
    }
    assert_is_nearest_of_rank_one(&Model { G: target() }.solve().unwrap().vars.X);
}

#[test]
fn the_search_for_a_stable_gain_does_not_settle_where_p_vanishes() {
    nsdp_problem! {
        struct Model {
            params { A: [Matrix<n, n>; k], B: Matrix<n, 1> }
            vars { K: Matrix<1, n>, P: Symmetric<n> }
            minimize trace(P);
            subject_to {
                P >> 0;
                for i in 0..k => (A[i] + B * K).t() * P + P * (A[i] + B * K) + eye(n) + K.t() * K << 0;
            }
        }
    }
    // The second plant is the first with more damping, so the first's Riccati equation gives the optimum.
    let (b, planted) = (dmatrix![0.0; 0.0; 1.0], dmatrix![90.0, 40.0, 9.0; 40.0, 30.0, 8.0; 9.0, 8.0, 7.0]);
    let pull = &planted * &b;
    let first =
        planted.clone().lu().solve(&(&pull * pull.transpose() - DMatrix::identity(3, 3))).unwrap() / 2.0;
    let model = Model { A: vec![first.clone(), first - DMatrix::identity(3, 3)], B: b };
    let solution = model.solve().unwrap();
    assert_near((solution.vars.P - planted).amax(), 0.0, 1e-3);
    assert_near((solution.vars.K + pull.transpose()).amax(), 0.0, 1e-2);
}

#[test]
fn a_beam_with_a_mode_that_the_gain_hardly_reaches_is_damped_in_few_steps() {
    let a = dmatrix![0.0, 1.0, 0.0, 0.0; -1.0, -2e-5, 0.0, 0.0; 0.0, 0.0, 0.0, 1.0; 0.0, 0.0, -16.0, -8e-5];
    let b = dmatrix![0.0; 1.0; 0.0; 0.01];
    let model = Feedback { A: a, C: b.transpose(), B: b };
    let solution = model.solve().unwrap();
    let cost = model.cost(&solution.vars.K);
    assert_near(solution.objective / cost, 1.0, 1e-6);
    assert!([0.1, 0.99, 1.01, 10.0].iter().all(|&share| model.cost(&(&solution.vars.K * share)) > cost));
    assert!(solution.iterations <= 200, "{}", solution.iterations);
}

#[test]
fn an_infimum_that_needs_an_infinite_gain_ends_solved_and_soon() {
    // The peak gain of 1 / (s + k - 1), beside a direct term of one, is above one for every k.
    let solution = run! {
        vars { k: Scalar, p: Scalar = 1, gamma: Scalar = 1 }
        minimize gamma;
        subject_to { p >= 0; [[2 * (1 - k) * p, p, 1], [_, -gamma, 1], [_, _, -gamma]] << 0; }
    };
    let peak = 1.0 + 1.0 / (solution.vars.k - 1.0);
    assert!(solution.status.is_solved() && solution.iterations < 400, "{solution}");
    assert!(peak > 1.0 && peak <= solution.objective + 1e-8, "{solution}");
    assert_near(solution.objective, 1.0, 1e-4);
}

#[test]
fn a_run_that_creeps_stops_and_names_what_grows() {
    let solution = run! {
        vars { k: Scalar = 3, p: Scalar = 1, t: Scalar = 5 }
        minimize t;
        subject_to { k >= 2; [[ln(ln(k)) * p, 1], [_, t - 1]] >> 0; p <= 1; }
    };
    let reason = solution.reason().unwrap();
    assert!(reason.contains("`k` grew") && reason.contains("the objective moved by"), "{reason}");
    assert!(solution.is_feasible() && solution.iterations < 2000, "{solution}");
}

#[test]
fn the_default_method_is_no_slower_than_the_papers_on_a_small_bilinear_problem() {
    let iterations = |algorithm, direction| {
        let model = Bilinear { shift: 0.0 };
        let solver = model.solver().algorithm(algorithm).direction(direction).tolerance(1e-10);
        solver.solve().unwrap().iterations
    };
    assert!(
        iterations(Algorithm::Auto, Direction::Auto) <= iterations(Algorithm::UnscaledSdpip, Direction::Aho)
    );
}

#[test]
fn affine_equalities_beside_a_bilinear_inequality_hold_at_its_minimum() {
    nsdp_problem! {
        struct Tied {
            vars { a: Scalar, x: Vector<2>, b: Scalar, c: Scalar = 2 }
            minimize (x[0] - 1)^2 + (x[1] - 3)^2 + a + c;
            subject_to { [2 * a, b, c - 1, x[0] - 1] == 0; [[1, x[0] * x[1] + b], [_, 1]] >> 0; }
        }
    }
    let solution = Tied {}.solve().unwrap();
    assert_near(solution.objective, 5.0, 1e-6);
    assert_near(solution.vars.x[1], 1.0, 1e-6);
}
