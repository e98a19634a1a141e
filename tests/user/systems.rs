//! Linear systems: their algebra, and the design of controllers. The answers come from formulas.

use nsdp::System;
use nsdp::nalgebra::{Complex, DMatrix, dmatrix};
use nsdp::prelude::*;

use crate::{assert_fails, assert_near, run};

nsdp_problem! {
    struct Algebra {
        params { G: System<2, 2>, w: Scalar }
        vars { K: Matrix<2, 2> }
        let H = K * tf([1, 2], [1, 3]);
        pub let sum = G * H - 2 * H + eye(2);
        pub let closed = feedback(G, H);
        pub let lower = lft([[G, G], [G, G]], H);
        pub let parts = blkdiag([G, H][1..3, ..], delay(0.5, 3));
        pub let value = response(closed, w);
    }
}

#[test]
fn systems_combine_as_their_responses_do() {
    let g = System::new(
        dmatrix![-1.0, 2.0; 0.0, -3.0],
        dmatrix![1.0, 0.0; 1.0, 2.0],
        dmatrix![1.0, 1.0; 0.0, 1.0],
        dmatrix![0.1, 0.0; 0.3, 0.2],
    )
    .unwrap();
    let (k, w, s) = (dmatrix![0.5, -1.0; 2.0, 0.3], 0.7, Complex::new(0.0, 0.7));
    let values = Algebra { G: g.clone(), w }.evaluate(&AlgebraVars { K: k.clone() }).unwrap();
    let (g, h, one) = (g.response(w), k.map(|k| k * (s + 2.0) / (s + 3.0)), DMatrix::identity(2, 2));
    let closed = &g * (&one + &h * &g).try_inverse().unwrap();
    let lower = &g + &g * &h * (&one - &g * &h).try_inverse().unwrap() * &g;
    let pade = |s: Complex<f64>| 120.0 + 60.0 * s + 12.0 * s * s + s * s * s;
    let zero = Complex::ZERO;
    let parts = dmatrix![g[(1, 0)], g[(1, 1)], zero; h[(0, 0)], h[(0, 1)], zero; zero, zero, pade(-0.5 * s) / pade(0.5 * s)];
    let sum = &g * &h - &h - &h + one;
    for (system, expected) in
        [(values.sum, &sum), (values.closed, &closed), (values.lower, &lower), (values.parts, &parts)]
    {
        assert!((system.response(w) - expected).norm() < 1e-12, "{system}");
    }
    assert!((values.value - closed).norm() < 1e-12);
}

nsdp_problem! {
    struct Regulator {
        params { A: Matrix<n, n>, B: Matrix<n, m>, weight: Scalar }
        vars { K: Matrix<m, n> }
        minimize trace(lyap((A + B * K).t(), eye(n) + weight * K.t() * K));
    }
}

#[test]
fn from_an_unstable_start_the_regulator_is_riccatis_in_any_units() {
    for unit in [1.0, 1e-5, 1e5] {
        let model =
            Regulator { A: dmatrix![0.0, 1.0; 0.0, 0.0], B: dmatrix![0.0; unit], weight: unit * unit };
        let solution = model.solve().unwrap();
        assert_near(solution.objective, 12f64.sqrt(), 1e-7);
        assert!((&solution.vars.K * unit + dmatrix![1.0, 3f64.sqrt()]).amax() < 1e-4, "{solution}");
    }
    // p = 1 + 4 p / (1 + p).
    let discrete = run! { vars { k: Scalar } minimize trace(dlyap([[2 + k]], [[1 + k^2]])); };
    assert_near(discrete.objective, 2.0 + 5f64.sqrt(), 1e-7);
}

#[test]
fn poles_are_pushed_until_they_meet() {
    let damped = run! { vars { k: Scalar } minimize abscissa([[0, 1], [-4, -k]]); };
    assert_near(damped.objective, -2.0, 2e-3);
    let bounded = run! { vars { k: Scalar } minimize k^2; subject_to { spectral_radius([[2 + k, 1], [0, 0.1]]) <= 0.5; } };
    assert_eq!(bounded.status, Status::Optimal);
    assert_near(bounded.vars.k, -1.5, 1e-6);
}

nsdp_problem! {
    struct Decay {
        params { A: Matrix<n, n>, B: Matrix<n, 1> }
        vars { K: Matrix<1, n> }
        minimize sum_squares(K);
        subject_to { abscissa(A + B * K) <= -1; }
    }
}

#[test]
fn where_rounding_blurs_many_poles_no_worse_point_is_called_optimal() {
    // The least gain for a chain of integrators has the coefficients of (s + 1)ⁿ. A rotation keeps its size.
    for (n, least) in [(2, 5.0), (3, 19.0), (5, 251.0), (6, 923.0), (7, 3431.0)] {
        let q = DMatrix::from_fn(n, n, |i, j| ((1 + i * i + 3 * j * i + j) as f64).sin()).qr().q();
        let a = &q * DMatrix::from_fn(n, n, |i, j| f64::from(j == i + 1)) * q.transpose();
        let solution = Decay { A: a, B: q.columns(n - 1, 1).into() }.solver().run().unwrap();
        assert!(n > 3 || solution.status.is_solved(), "{solution}");
        let allowed = match solution.status {
            Status::Optimal => 1e-5,
            Status::AlmostOptimal => 1e-3,
            _ => 0.05,
        };
        assert!((0.0..allowed).contains(&(solution.objective / least - 1.0)), "{solution}");
    }
}

#[test]
fn a_controller_leaves_zero_where_every_slope_vanishes() {
    // The best model of first order is the plant itself.
    let fit = run! {
        vars { a: Scalar = -3, b: Scalar, c: Scalar }
        minimize hinf_norm([tf([2], [1, 1]) - ss(a, b, c, 0), 1]);
    };
    assert!(fit.status.is_solved(), "{fit}");
    assert!((fit.vars.a + 1.0).abs() < 1e-2 && (fit.vars.b * fit.vars.c - 2.0).abs() < 2e-2, "{fit}");
    // No static gain stabilises a double integrator. The Riccati equations give 6 √2.
    let lqg = run! {
        vars { A: Matrix<2, 2>, B: Matrix<2, 1>, C: Matrix<1, 2> }
        let P = ss([[0, 1], [0, 0]], [[0, 0, 0], [1, 0, 1]], [[1, 0], [0, 0], [1, 0]], [[0, 0, 0], [0, 0, 1], [0, 1, 0]]);
        minimize h2_norm(lft(P, ss(A, B, C, 0)))^2;
    };
    assert!(lqg.status.is_solved(), "{lqg}");
    assert_near(lqg.objective, 6.0 * 2f64.sqrt(), 1e-5);
}

#[test]
fn an_infimum_at_an_infinite_gain_is_solved() {
    let solution = run! { vars { k: Scalar } minimize hinf_norm([feedback(tf([1], [1, -1]), k), 1]); };
    assert!(solution.status.is_solved() && solution.vars.k > 100.0, "{solution}");
    assert_near(solution.objective, (solution.vars.k - 1.0).recip().hypot(1.0), 1e-12);
}

#[test]
fn a_pole_that_no_gain_moves_is_named() {
    let hopeless =
        run! { vars { k: Scalar } minimize hinf_norm(ss([[0.5, 0], [1, k]], [1, 1], [[1, 1]], 0)); };
    assert_eq!(hopeless.status, Status::LocallyInfeasible);
    assert!(hopeless.reason().unwrap().contains("a pole stays at 0.5"), "{hopeless}");
}

#[test]
fn a_bound_on_a_norm_that_cannot_be_met_is_named_with_its_shortfall() {
    // With integral action the loop follows a constant exactly, so its norm is at least one.
    let solution = run! {
        vars { kp: Scalar, ki: Scalar }
        maximize ki;
        subject_to { peak: hinf_norm(feedback(tf([1], [1, 3, 3, 1]) * (kp + tf([ki], [1, 0])), 1)) <= 0.5; }
    };
    assert_eq!(solution.status, Status::LocallyInfeasible, "{solution}");
    assert!(solution.reason().unwrap().contains("`peak` by 5.00e-1"), "{solution}");
}

nsdp_problem! {
    /// The norm is √(1 + k²) / |k - pole|, which is least at k = -1 / pole.
    struct Family {
        params { poles: [Scalar; count], weight: Scalar }
        vars { k: Scalar, worst: Scalar }
        minimize worst;
        subject_to { for pole in poles => norms: hinf_norm(feedback(tf([1], [1, -pole]), k) * [1, weight * k]) <= worst; }
    }
}

#[test]
fn a_family_of_plants_has_duals_restarts_a_warm_start_and_a_slope() {
    let least = |weight: f64| weight / (1.0 + 4.0 * weight * weight).sqrt();
    let model = Family { poles: vec![-3.0, -2.0], weight: 1.0 };
    let solution = model.solver().restarts(2).solve().unwrap();
    assert_near(solution.objective, least(1.0), 1e-7);
    assert!(solution.duals.norms[0] < 1e-6 && (solution.duals.norms[1] - 1.0).abs() < 1e-6, "{solution:?}");
    let warm = Family { weight: 1.001, ..model.clone() }.solver().warm_start(&solution).solve().unwrap();
    assert_near(warm.objective, least(1.001), 1e-7);
    assert!(warm.iterations < solution.attempts[0].iterations, "{warm}");
    let rate = model.sensitivity(&solution, &Family { poles: vec![0.0; 2], weight: 1.0 }).unwrap();
    assert_near(rate.objective, 5f64.powf(-1.5), 1e-5);
    assert!(rate.vars.k.is_nan() && rate.doubt.unwrap().contains("H-infinity"));
}

nsdp_problem! {
    /// It has a narrow well at k = 3, and a wide one at k = -1.
    struct Wells {
        vars { k: Scalar }
        minimize hinf_norm(tf([1], [1, 1 + exp(-(k + 1)^2 / 20) + 2 * exp(-400 * (k - 3)^2)]));
    }
}

#[test]
fn no_result_is_worse_than_a_stabilising_start() {
    let start = WellsVars { k: 3.03 };
    let norm =
        |k: f64| (1.0 + (-(k + 1.0).powi(2) / 20.0).exp() + 2.0 * (-400.0 * (k - 3.0).powi(2)).exp()).recip();
    for most in [1, 3, 10, 1000] {
        let solution = Wells {}.solver().start(start.clone()).max_iterations(most).run().unwrap();
        assert_near(solution.objective, norm(solution.vars.k), 1e-12);
        assert!(solution.objective <= norm(start.k) + 1e-12, "{solution}");
    }
}

nsdp_problem! {
    /// The same loop as in `Family`, beside a state that nothing reaches, whose part of P is free.
    struct BoundedReal {
        params { weight: Scalar }
        vars { k: Scalar, P: Symmetric<2> = eye(2), gamma: Scalar = 1 }
        let F = [[-2 - k, 0], [0, -1]];
        minimize gamma;
        subject_to {
            P >> 0;
            trace(P) <= 10;
            [[F.t() * P + P * F, P * [1, 0], [[1, weight * k], [0, 0]]], [_, -gamma, 0], [_, _, -gamma * eye(2)]] << 0;
        }
    }
}

#[test]
fn the_bounded_real_lemma_keeps_a_given_gain_and_has_a_slope_though_its_matrix_is_not_unique() {
    let model = BoundedReal { weight: 1.0 };
    let start = BoundedRealVars { k: 0.45, P: DMatrix::identity(2, 2), gamma: 0.0 };
    let early = model.solver().start(start).max_iterations(15).run().unwrap();
    assert!(early.is_feasible() && early.objective <= 0.45f64.hypot(1.0) / 2.45 + 1e-5, "{early}");
    let rate = model.sensitivity(&model.solve().unwrap(), &model).unwrap();
    assert_near(rate.objective, 5f64.powf(-1.5), 1e-5);
    assert!(rate.vars.P[0].is_nan() && rate.doubt.is_some());
}

nsdp_problem! {
    struct Tie {
        params { cost: Scalar, demand: Scalar }
        vars { x: Scalar, y: Scalar }
        minimize x + cost * y;
        subject_to { x >= 0; y >= 0; x + y >= demand; }
    }
}

#[test]
fn a_change_that_breaks_a_tie_has_no_slope() {
    let model = Tie { cost: 1.0, demand: 2.0 };
    let solution = model.solve().unwrap();
    assert_near(model.sensitivity(&solution, &Tie { cost: 0.0, demand: 1.0 }).unwrap().objective, 1.0, 1e-7);
    assert_fails(model.sensitivity(&solution, &Tie { cost: 1.0, demand: 0.0 }), &["no derivative"]);
}

#[test]
fn bad_systems_are_refused_with_their_cause() {
    nsdp_problem! {
        struct Loop {
            params { G: System<1, 1> }
            vars { k: Scalar }
            minimize h2_norm(G * tf([1], [1, 1 + k^2]) + G);
        }
    }
    let lag = System::tf(&[1.0], &[1.0, 0.5]).unwrap();
    assert_fails(
        Loop { G: lag.with_sample_time(0.1).unwrap() }.solve(),
        &["sample time of 0.1", "continuous"],
    );
    assert_fails(Loop { G: System::tf(&[1.0, 0.0], &[1.0, 1.0]).unwrap() }.solve(), &["H2 norm is infinite"]);
    assert_fails(System::tf(&[1.0, 0.0], &[1.0]), &["degree 1", "degree 0"]);
    assert_fails(
        System::new(dmatrix![1.0], dmatrix![1.0; 2.0], dmatrix![1.0], dmatrix![0.0]),
        &["B", "2 by 1"],
    );
}
