//! A status is true at saddles, at poles, and at every scale.

use nsdp::nalgebra::{DMatrix, DVector, dmatrix, dvector};
use nsdp::prelude::*;

use crate::{assert_fails, assert_near, run};

/// To five digits, however small the value is.
#[track_caller]
fn assert_optimum<V, D>(solution: Solution<V, D>, objective: f64) {
    assert_eq!(solution.status, Status::Optimal, "{solution}");
    assert_near(solution.objective, objective, if objective == 0.0 { 1e-8 } else { 1e-5 * objective.abs() });
}

#[track_caller]
fn assert_status<V, D>(solution: Solution<V, D>, status: Status) {
    assert_eq!(solution.status, status, "{solution}");
}

#[test]
fn a_saddle_that_the_steps_run_into_is_left_by_every_algorithm() {
    nsdp_problem! { struct Squares { vars { x: Scalar, y: Scalar } minimize (x - 5)^2 + (y^2 + 2 - x)^2; } }
    for algorithm in [Algorithm::Auto, Algorithm::Sdpip, Algorithm::UnscaledSdpip, Algorithm::ScaledSdpip] {
        let solution = Squares {}.solver().algorithm(algorithm).run().unwrap();
        assert!(Squares {}.diagnose(&solution).unwrap().second_order_sufficient.holds);
        assert_optimum(solution, 0.0);
    }
}

#[test]
fn a_column_bends_beyond_its_buckling_load_even_from_the_straight_solution() {
    nsdp_problem! {
        struct Column { params { load: Scalar } vars { angle: Scalar } minimize angle^2 / 2 + load * cos(angle); }
    }
    let straight = Column { load: 0.5 }.solve().unwrap();
    assert_near(straight.vars.angle, 0.0, 1e-9);
    let bent = Column { load: 2.0 }.solver().warm_start(&straight).solve().unwrap().vars.angle.abs();
    assert!(bent > 1.0 && (bent - 2.0 * bent.sin()).abs() < 1e-7, "{bent}");
}

#[test]
fn a_point_that_is_flat_to_second_order_is_left_if_it_is_no_minimum() {
    let lifted = run! {
        vars { x: Vector<3>, w: Scalar, t: Scalar }
        maximize t;
        subject_to { t <= w * x[2]; w == x[0] * x[1]; sum_squares(x) <= 12; }
    };
    assert_optimum(lifted, 8.0);
    assert_optimum(run! { vars { x: Vector<6> } maximize prod(x); subject_to { -1 <= x <= 1; } }, 1.0);
    assert_optimum(
        run! { vars { X: Matrix<3, 3> } maximize det(X); subject_to { sum_squares(X) <= 3; } },
        1.0,
    );
    assert_optimum(run! { vars { x: Scalar = 2 } minimize x^3 + x^4; }, -27.0 / 256.0);
    // Peano's surface rises from the origin along every line.
    let peano = run! { vars { x: Scalar, y: Scalar } minimize (y - x^2) * (y - 2 * x^2); subject_to { -1 <= x <= 1; } };
    assert_optimum(peano, -0.25);
    assert_optimum(run! { vars { x: Scalar } minimize cos(x / 1e9); }, -1.0);
    assert_optimum(run! { vars { x: Scalar = 0.3 } minimize x^4 - x^6; }, 0.0);
}

#[test]
fn a_small_objective_or_constraint_is_met_in_its_own_terms() {
    let volume =
        run! { vars { X: Symmetric<12> = eye(12) } maximize det(X); subject_to { X >> 0; trace(X) <= 1; } };
    assert_optimum(volume, 12f64.powi(-12));
    let least =
        run! { vars { X: Symmetric<6> = eye(6) } minimize trace(X); subject_to { X >> 0; det(X) >= 1e-12; } };
    assert_optimum(least, 0.06);
    assert_optimum(
        run! { vars { x: Vector<2> } minimize sum(x); subject_to { sum_squares(x) == 2e-20; } },
        -2e-10,
    );
    assert_optimum(run! { vars { x: Scalar = 5 } minimize 1e-12 * exp((x - 1)^2); }, 1e-12);
    assert_optimum(
        run! { vars { x: Scalar = 1003 } minimize 1e-6 * (x - 1000)^2; subject_to { x >= 1001; } },
        1e-6,
    );
    let disc = run! { vars { x: Vector<2> } minimize x[0]; subject_to { sum_squares(x - [1, 2]) <= 1e-12; } };
    assert!(disc.status.is_solved() && (&disc.vars.x - dvector![1.0, 2.0]).norm() < 1.05e-6, "{disc}");
}

#[test]
fn an_optimum_that_is_zero_in_the_units_of_the_start_is_found_in_its_own() {
    let volume = run! {
        vars { X: Symmetric<18> = eye(18), t: Scalar }
        maximize t;
        subject_to { t <= det(X); X >> 0; trace(X) <= 1; }
    };
    assert!((volume.vars.X.determinant() * 18f64.powi(18) - 1.0).abs() < 1e-5);
    assert_optimum(volume, 18f64.powi(-18));
    let least =
        run! { vars { X: Symmetric<9> = eye(9) } minimize det(X); subject_to { X >> 0.002 * eye(9); } };
    assert_optimum(least, 0.002f64.powi(9));
    assert_optimum(run! { vars { x: Scalar } minimize exp(x); subject_to { x >= -55; } }, (-55f64).exp());
    assert_optimum(run! { vars { x: Scalar = 1 } minimize x^6; subject_to { x >= 1e-4; } }, 1e-24);
}

#[test]
fn no_step_passes_a_pole() {
    assert_optimum(run! { vars { q: Scalar = 300 } minimize 900 / q + q / 4; }, 30.0);
    assert_optimum(run! { vars { x: Scalar = -7 } maximize x + 4 / x; }, -4.0);
    assert_optimum(run! { vars { x: Scalar = 50 } minimize 2 * x + x^-2; }, 3.0);
    assert_optimum(run! { vars { x: Vector<2> = 5 } minimize sum(x) + 1 / prod(x); }, 3.0);
    assert_optimum(run! { vars { x: Scalar = 9 } minimize 4 * x + 9 / (x^2 - 1); }, 11.0);
    assert_optimum(run! { vars { X: Symmetric<2> = 5 * eye(2) } minimize trace(X + inv(X)); }, 4.0);
    assert_optimum(run! { vars { X: Symmetric<2> = 5 * eye(2) } minimize trace(X) - ln(det(X)); }, 2.0);
    assert_optimum(run! { vars { x: Scalar = 0.1 } minimize tan(x) - 10 * x; }, 3.0 - 10.0 * 3f64.atan());
}

#[test]
fn a_pole_is_passed_if_it_is_none_or_if_the_feasible_points_lie_beyond() {
    assert_optimum(run! { vars { p: Scalar = 1 } minimize ((4^p - 1) / p - 1)^2; }, 0.0);
    assert_optimum(
        run! { vars { x: Scalar = 5 } minimize x^2; subject_to { 1 / x <= -0.1; x^3 <= -1; } },
        1.0,
    );
}

#[test]
fn a_matrix_that_is_singular_but_for_rounding_has_no_inverse() {
    nsdp_problem! { struct Near { params { A: Matrix<n, n> } vars { X: Matrix<n, n> } minimize sum_squares(X - inv(A)); } }
    assert_fails(Near { A: dmatrix![0.1, 0.2, 0.3; 0.4, 0.5, 0.6; 0.7, 0.8, 0.9] }.solve(), &["singular"]);
}

#[test]
fn a_solution_that_is_far_away_is_found() {
    let tripling = run! {
        vars { x: Vector<31>, u: Vector<31> }
        minimize x[30];
        subject_to { x[0] == 1; -1 <= u <= 1; for i in 1..31 => x[i] == 3 * x[i - 1] + u[i]; }
    };
    assert_optimum(tripling, 3f64.powi(30) / 2.0);
    let squaring = run! {
        vars { x: Vector<7> }
        minimize x[6];
        subject_to { x[0] >= 2; for i in 1..7 => [[x[i], x[i - 1]], [_, 1]] >> 0; }
    };
    assert_optimum(squaring, 2f64.powi(64));
    assert_optimum(run! { vars { n: Scalar = 1 } maximize n; subject_to { n^2 <= 4e50; } }, 2e25);
    assert_optimum(run! { vars { n: Scalar = 1 } maximize n; subject_to { ln(n) <= 60; } }, 60f64.exp());
    assert_optimum(run! { vars { n: Scalar } maximize n; subject_to { n <= 6e23; } }, 6e23);
}

#[test]
fn what_is_unbounded_is_said_to_be_with_or_without_a_ray() {
    let forgotten = run! {
        vars { X: Symmetric<9> }
        maximize sum(i in 0..9, j in 0..9, (1 + i * j / 3) * X[i, j]);
        subject_to { diag(X) == 1; }
    };
    assert_status(forgotten, Status::Unbounded);
    assert_status(
        run! { vars { x: Scalar, y: Scalar } maximize x; subject_to { [[y, x], [_, 1]] >> 0; } },
        Status::Unbounded,
    );
    assert_status(
        run! { vars { x: Scalar, y: Scalar } maximize x; subject_to { y == x^2; } },
        Status::Unbounded,
    );
    assert_status(run! { vars { x: Scalar, y: Scalar } minimize (x - 0.3 * y)^2 - x; }, Status::Unbounded);
    assert_status(run! { vars { x: Scalar = 1 } maximize ln(x); }, Status::Unbounded);
}

#[test]
fn a_contradiction_behind_a_forced_zero_is_infeasible() {
    let solution = run! { vars { x: Scalar } minimize x; subject_to { x <= -2; [[x + 2, x], [_, 3]] >> 0; } };
    assert_status(solution, Status::Infeasible);
}

#[test]
fn a_bound_on_the_peak_gain_that_no_gain_meets_is_locally_infeasible() {
    // The peak gain of 1 / (s + k - 1), beside a direct term of one, is above one for every k.
    let solution = run! {
        vars { k: Scalar, p: Scalar = 1 }
        minimize k^2;
        subject_to { p >= 0; [[2 * (1 - k) * p, p, 1], [_, -0.8, 1], [_, _, -0.8]] << 0; }
    };
    assert_status(solution, Status::LocallyInfeasible);
}

#[test]
fn an_impossible_bound_is_reported_even_where_the_least_violation_is_not_attained() {
    nsdp_problem! {
        struct Bounded {
            params { A: Matrix<3, 3>, bound: Scalar }
            vars { K: Matrix<1, 3>, X: Symmetric<3> = eye(3) }
            let F = X * (A + [0, 0, 1] * K);
            minimize sum_squares(K);
            subject_to { X >> 0; [[F + F.t(), X, eye(3)], [_, -bound * eye(3), 0], [_, _, -bound * eye(3)]] << 0; }
        }
    }
    // No input reaches the first state, whose peak gain is one.
    for bound in [0.5, 0.9] {
        let model = Bounded { A: dmatrix![-1.0, 0.0, 0.0; 2.0, 0.3, 1.0; -1.0, 4.0, 0.5], bound };
        let solution = model.solver().run().unwrap();
        assert!(matches!(solution.status, Status::LocallyInfeasible | Status::Infeasible), "{solution}");
    }
}

#[test]
fn a_homogeneous_lyapunov_inequality_gives_a_proof_or_says_that_there_is_none() {
    nsdp_problem! {
        struct Free { params { A: Matrix<n, n> } vars { P: Symmetric<n> } subject_to { P >> 0; A.t() * P + P * A << 0; } }
    }
    nsdp_problem! {
        struct Normalised {
            params { A: Matrix<n, n> }
            vars { P: Symmetric<n> }
            subject_to { P >> 0; A.t() * P + P * A << 0; trace(P) == 1; }
        }
    }
    let (stable, neutral) = (dmatrix![-0.2, 3.0; 0.0, -1.0], dmatrix![0.0, 2.0; -1.0, 0.0]);
    for a in [stable, neutral] {
        let free = Free { A: a.clone() }.solve().unwrap().vars.P;
        for p in [free, Normalised { A: a.clone() }.solve().unwrap().vars.P] {
            let (values, decay) =
                (p.symmetric_eigenvalues(), (a.tr_mul(&p) + &p * &a).symmetric_eigenvalues());
            assert!(values.min() > 1e-3 * values.max() && decay.max() < 1e-7 * values.min(), "{p}");
        }
    }
    for a in [dmatrix![0.2, 3.0; 0.0, -1.0], dmatrix![-1.0, 1.0; 1.0, -0.99]] {
        assert_status(Normalised { A: a.clone() }.solver().run().unwrap(), Status::NotStrictlyFeasible);
        assert_fails(Free { A: a }.solve(), &["not strictly feasible", "`P >> 0`", "singular"]);
    }
}

#[test]
fn a_scale_that_is_free_is_fixed_in_a_synthesis_too() {
    nsdp_problem! {
        struct Feedback {
            params { A: Matrix<n, n>, B: Matrix<n, 1> }
            vars { Q: Symmetric<n>, Y: Matrix<1, n> }
            subject_to { Q >> 0; A * Q + Q * A.t() + B * Y + Y.t() * B.t() << 0; }
        }
    }
    let model = Feedback { A: dmatrix![1.0, 0.0; 0.0, 2.0], B: dmatrix![1.0; 1.0] };
    let FeedbackVars { Q, Y } = model.solve().unwrap().vars;
    let closed = &model.A + &model.B * Y * Q.try_inverse().unwrap();
    assert!(closed.trace() < 0.0 && closed.determinant() > 0.0, "{closed}");
    assert_status(
        Feedback { B: dmatrix![1.0; 0.0], ..model }.solver().run().unwrap(),
        Status::NotStrictlyFeasible,
    );
    let rate = run! {
        vars { P: Symmetric<2>, rate: Scalar }
        let A = [[-1, 1], [0, -3]];
        maximize rate;
        subject_to { P >> 0; A.t() * P + P * A + 2 * rate * P << 0; }
    };
    assert!(rate.status.is_solved() && (rate.objective - 1.0).abs() < 1e-4, "{rate}");
    // The fault of other constraints stays theirs.
    let apart = run! { vars { P: Symmetric<2>, y: Scalar } subject_to { P >> 0; P << trace(P) * eye(2); 2 <= y <= 1; } };
    assert_status(apart, Status::Infeasible);
}

/// The powers of the years from 1990, and a basis of the same polynomials that is well conditioned.
fn trend(count: usize, terms: usize) -> ([DMatrix<f64>; 2], DVector<f64>) {
    let powers = |first: f64, step: f64| {
        DMatrix::from_fn(count, terms, |i, j| (first + step * i as f64).powi(j as i32))
    };
    let readings = DVector::from_fn(count, |i, _| (i as f64 / 4.0).sin() + 0.05 * (i as f64).powi(2).cos());
    ([powers(1990.0, 1.0), powers(-1.0, 2.0 / count as f64)], readings)
}

#[test]
fn a_fit_to_nearly_collinear_columns_is_as_good_as_one_to_an_orthogonal_basis() {
    macro_rules! compare {
        ($loss:expr) => {{
            nsdp_problem! {
                struct Fit { params { V: Matrix<m, n>, y: Vector<m> } vars { c: Vector<n> } let r = V * c - y; minimize $loss; }
            }
            let (bases, y) = trend(25, 5);
            let [years, centred] = bases.map(|v| Fit { V: v, y: y.clone() }.solve().unwrap().objective);
            assert_near(years, centred, 1e-4 * centred);
        }};
    }
    compare!(sum_squares(r));
    compare!(norm(r));
    compare!(norm1(r));
    compare!(sum(ln(cosh(r))));
}

#[test]
fn such_a_fit_may_have_a_ridge_a_repeated_column_and_a_sensitivity() {
    nsdp_problem! {
        struct Ridge {
            params { V: Matrix<m, n>, y: Vector<m>, weight: Scalar }
            vars { c: Vector<n> }
            minimize sum_squares(V * c - y) + weight * sum_squares(c);
        }
    }
    let ([years, centred], y) = trend(25, 4);
    let least = |v: DMatrix<f64>, y: &DVector<f64>| {
        let q = v.qr().q();
        (y - &q * q.tr_mul(y)).norm_squared()
    };
    for weight in [1e-16, 1e-6, 1.0] {
        let mut stacked = years.clone().insert_rows(25, 4, 0.0);
        stacked.view_mut((25, 0), (4, 4)).fill_diagonal(f64::sqrt(weight));
        let expected = least(stacked, &y.clone().insert_rows(25, 4, 0.0));
        assert_optimum(Ridge { V: years.clone(), y: y.clone(), weight }.solver().run().unwrap(), expected);
    }
    let mut repeated = years.clone().insert_column(4, 0.0);
    repeated.set_column(4, &(years.column(1) * 3.0));
    assert_optimum(
        Ridge { V: repeated, y: y.clone(), weight: 0.0 }.solver().run().unwrap(),
        least(centred, &y),
    );

    // The coefficients are linear in the readings.
    let model = Ridge { V: years, y, weight: 0.0 };
    let solution = model.solve().unwrap();
    assert!(model.diagnose(&solution).unwrap().second_order_sufficient.holds);
    let rates = model.sensitivity(&solution, &Ridge { V: 0.0 * &model.V, ..model.clone() }).unwrap();
    assert!(rates.vars.c.iter().zip(&solution.vars.c).all(|(rate, c)| (rate / c - 1.0).abs() < 1e-5));
}

#[test]
fn the_steps_go_on_until_the_model_as_written_is_optimal() {
    nsdp_problem! {
        struct Design {
            params { H: [Symmetric<d>; q] }
            vars { w: Vector<q> }
            maximize logdet(sum(i in 0..q, w[i] * H[i]));
            subject_to { w >= 0; sum(w) == 1; }
        }
    }
    for seed in 0..6 {
        let factor = |k: usize| {
            DMatrix::from_fn(8, 2, |i, j| (((seed + 7 * k + 3 * i) * (k + i + 5 * j + 1)) as f64).sin())
        };
        let model = Design { H: (0..400).map(factor).map(|a| &a * a.transpose()).collect() };
        let solution = model.solve().unwrap();
        let total: DMatrix<f64> = model.H.iter().zip(&solution.vars.w).map(|(h, w)| h * *w).sum();
        let inverse = total.try_inverse().unwrap();
        // Kiefer and Wolfowitz's test.
        assert_near(model.H.iter().map(|h| h.dot(&inverse)).fold(0.0, f64::max), 8.0, 1e-6);
        assert_status(solution, Status::Optimal);
    }
}

#[test]
fn a_model_about_a_far_origin_has_its_domains_its_restarts_and_its_sensitivity() {
    nsdp_problem! {
        struct Warm {
            params { weight: Scalar }
            vars { t: Scalar = 292 }
            minimize weight * (t - 293)^2 / 2 - ln(t - 293);
        }
    }
    let model = Warm { weight: 4.0 };
    for restarts in [0, 3] {
        let solution = model.solver().restarts(restarts).solve().unwrap();
        assert_near(solution.vars.t, 293.5, 1e-7);
        assert_near(model.sensitivity(&solution, &Warm { weight: 1.0 }).unwrap().vars.t, -1.0 / 16.0, 1e-6);
        assert!(model.solver().warm_start(&solution).solve().unwrap().iterations <= 2);
    }
}

#[test]
fn a_small_unit_or_a_far_origin_costs_few_steps() {
    let small = run! { vars { v: Scalar = 1e-4 } maximize v / 1e-3; subject_to { exp(v / 1e-3) <= exp(1); } };
    assert!(small.iterations < 100, "{small}");
    assert_optimum(small, 1.0);
    let far = run! { vars { t: Scalar = 1e6 } minimize cos(t - 1e6); };
    assert!(far.iterations < 25, "{far}");
    assert_optimum(far, -1.0);
}

#[test]
fn a_ratio_written_with_a_level_is_not_dragged_away_outside_its_constraints() {
    let condition = run! {
        vars { X: Symmetric<3>, t: Scalar, least: Scalar }
        minimize t;
        subject_to { lambda_max(X) <= t * least; 0 <= least; least <= lambda_min(X); X[0, 0] == 1; X[1, 1] == 7; }
    };
    assert_optimum(condition, 7.0);
    let level = run! { vars { x: Scalar, t: Scalar } minimize t; subject_to { x^2 + 1 <= exp(t) * x; } };
    assert!(level.iterations < 100, "{level}");
    assert_optimum(level, 2f64.ln());
}

#[test]
fn a_pole_is_kept_to_while_others_that_cancel_are_passed() {
    let solution = run! {
        vars { x: Vector<30> = 2, y: Scalar = 5 }
        minimize y + 1 / y - sum(i in 0..30, sin(x[i]) / x[i]);
    };
    assert!(solution.vars.y > 0.0, "{solution}");
    assert_near(solution.objective, -28.0, 1e-4);
}

#[test]
fn equalities_that_hold_variables_at_zero_do_not_hide_a_flat_way_down() {
    let solution = run! {
        vars { x: Vector<3>, z: Vector<2> }
        minimize prod(x);
        subject_to { sum_squares(x) <= 3; z[0] * (1 + x[0]^2) == z[1]; z[1] + z[0] == 0; }
    };
    assert_optimum(solution, -1.0);
}
