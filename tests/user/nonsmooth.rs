//! Norms, magnitudes, maxima and eigenvalues by name. Most optima lie at a kink.

use nsdp::nalgebra::{DMatrix, DVector, dmatrix, dvector};
use nsdp::prelude::*;
use nsdp::{Activity, Algorithm, Solver};

use crate::{assert_fails, assert_near, run};

macro_rules! optimum {
    ($expected:expr, $($model:tt)*) => {{
        let solution = run! { $($model)* };
        assert_eq!(solution.status, Status::Optimal, "{solution}");
        assert_near(solution.objective, $expected, 1e-6);
    }};
}

#[test]
fn each_function_has_its_value() {
    optimum!(6.0, vars { x: Scalar } minimize sum(abs(x - [1, 2, 7])););
    optimum!(6.0, vars { x: Scalar } minimize norm1(x - [1, 2, 7]););
    optimum!(3.0, vars { x: Scalar } minimize norm_inf(x - [1, 2, 7]););
    optimum!(0.5, vars { x: Scalar } minimize max([x, 1 - x]););
    optimum!(0.5, vars { x: Scalar } maximize min([x, 1 - x]););
    optimum!(1.5, vars { x: Vector<2> } minimize sum(max(x, [1, -1])) - sum(x) / 2 + 1.5;);
    optimum!(1.0, vars { x: Vector<2> } maximize sum(x.min(1)) - sum(x) / 2;);
    optimum!(5.0, vars { x: Scalar } minimize norm([[x - 1, 3], [4, 0]]););
    optimum!(2.0, vars { x: Scalar } minimize lambda_max([[x, 2], [_, -x]]););
    optimum!(-2.0, vars { x: Scalar } maximize lambda_min([[x, 2], [_, -x]]););
    optimum!(2.0, vars { x: Scalar } minimize sigma_max([[x, 2], [_, -x]]););
    optimum!(5f64.sqrt(), vars { x: Scalar } minimize sigma_max([[1, 2, 0], [1, x, 0]]););
    optimum!(4.0, vars { x: Scalar } minimize nuclear_norm([[1, 2], [2, x]]););
    optimum!(5.0, vars { x: Scalar } minimize nuclear_norm([3, 4, x]););
}

#[test]
fn of_constants_they_are_numbers_and_may_stand_anywhere() {
    optimum!(
        3.0 + 4.0 + 5.0 + 7.0 - 4.0 + 3.0 + 4.0 + 7.0 + 1.0,
        vars { x: Scalar = norm([1, 1]) }
        let A = [[3, 0], [0, -4]];
        maximize x;
        subject_to {
            x == abs(-3) + norm_inf(A) + norm(A) + norm1(A) + lambda_min(A) + max(A) + sigma_max(A) + nuclear_norm(A) + min(1, 2);
        }
    );
}

#[test]
fn they_nest_and_compose() {
    optimum!(2f64.sqrt(), vars { x: Scalar } minimize norm([abs(x - 1), max(x + 1, 0)]););
    optimum!(2.0, vars { x: Scalar } minimize max(x + 1, 0)^2 + norm([x - 1, 0])^2;);
    optimum!(1.0, vars { x: Vector<2> = 3 } let r = norm1(x - 1); minimize exp(r) + r^3 + r;);
    optimum!(0.5f64.ln(), vars { x: Scalar } maximize ln(min(x, 1 - x)););
    optimum!(1.0, vars { x: Vector<3> } maximize sum(x); subject_to { for i in 0..3 => abs(x[i]) + norm(x[i..i + 1]) <= 2 / 3; });
    optimum!(3.0, vars { x: Scalar, P: Symmetric<2> } minimize trace(P); subject_to { P >> (abs(x) + abs(x - 1.5)) * eye(2); });
    // A bound that nothing uses is left out.
    optimum!(0.0, vars { x: Scalar } let unused = norm([x, 1]); minimize x^2 + 0 * abs(x - 5););
}

#[test]
fn their_arguments_may_be_nonlinear() {
    optimum!(0.0, vars { x: Scalar = 3 } minimize abs(x^2 - 2););
    optimum!(1.0, vars { x: Vector<2> = [2, 1] } minimize norm([x[0] * x[1] - 1, x[0] - x[1], 1]););
    optimum!(-0.5, vars { x: Vector<2> = [1, -2] } minimize x[0] * x[1]; subject_to { norm(x) <= 1; });
    // The two variables of Goh, Safonov and Papavassilopoulos, near their global minimum.
    let solution = run! {
        vars { x: Scalar = 1, y: Scalar = 1.5 }
        minimize lambda_max([[-10, -0.5, -2], [_, 4.5, 0], [_, _, 0]] + x * [[9, 0.5, 0], [_, 0, -3], [_, _, -1]]
            + y * [[-1.8, -0.1, -0.4], [_, 1.2, -1], [_, _, 0]] + x * y * [[0, 0, 2], [_, -5.5, 3], [_, _, 0]]);
    };
    assert_near(solution.objective, -0.9565, 1e-4);
}

nsdp_problem! {
    struct Shrink {
        params { c: Vector<n>, weight: Scalar, most: Scalar }
        vars { x: Vector<n> }
        minimize sum_squares(x - c) / 2 + weight * norm(x);
        subject_to { budget: norm1(x) <= most; }
    }
}

#[test]
fn every_algorithm_takes_the_cone() {
    let model = Shrink { c: dvector![3.0, 4.0], weight: 1.0, most: 100.0 };
    for algorithm in [Algorithm::Auto, Algorithm::Sdpip, Algorithm::UnscaledSdpip, Algorithm::ScaledSdpip] {
        assert_near(model.solver().algorithm(algorithm).solve().unwrap().objective, 4.5, 1e-6);
    }
    assert_near(model.solver().restarts(2).solve().unwrap().objective, 4.5, 1e-6);
    let solution = model.solver().presolve(false).solve().unwrap();
    assert!((solution.vars.x - dvector![2.4, 3.2]).amax() < 1e-5);
}

#[test]
fn a_wrong_sign_in_the_data_names_the_function() {
    let model = Shrink { c: dvector![3.0, 4.0], weight: -1.0, most: 1.0 };
    assert_fails(model.solve(), &["norm(..) in the objective", "sign"]);
    nsdp_problem! { struct Empty { params { n: usize } vars { x: Vector<n> } minimize max(x); } }
    assert_fails(Empty { n: 0 }.solve(), &["`max`", "at least one entry"]);
}

#[test]
fn an_early_end_speaks_of_the_model_as_written() {
    let model = Shrink { c: dvector![3.0, 4.0], weight: 2.0, most: f64::INFINITY };
    let early = model.solver().max_iterations(1).run().unwrap();
    let x = &early.vars.x;
    assert!(early.is_feasible());
    assert_near(early.objective, (x - &model.c).norm_squared() / 2.0 + 2.0 * x.norm(), 1e-12);
    let none = Shrink { most: -1.0, ..model }.solver().run().unwrap();
    assert_eq!(none.status, Status::Infeasible);
    assert!(none.reason().unwrap().contains("`budget`"), "{none}");
}

#[test]
fn the_analysis_sees_through_bounds_that_are_slack_smooth_or_at_a_kink() {
    let change = Shrink { c: dvector![0.0, 0.0], weight: 1.0, most: 0.0 };
    for (weight, slope, rate) in [(1.0, 4.0, dvector![-0.6, -0.8]), (7.0, 0.0, dvector![0.0, 0.0])] {
        let model = Shrink { c: dvector![3.0, 4.0], weight, most: 100.0 };
        let solution = model.solve().unwrap();
        let diagnosis = model.diagnose(&solution).unwrap();
        assert!(diagnosis.second_order_sufficient.holds && diagnosis.nondegenerate.holds, "{diagnosis}");
        assert!(matches!(&diagnosis.constraints[..], [only] if only.activity == Activity::Inactive));
        let rates = model.sensitivity(&solution, &change).unwrap();
        assert_near(rates.objective, slope, 1e-6);
        assert!((rates.vars.x - rate).amax() < 1e-6);
    }
    // The soft threshold keeps the larger entry alone.
    let model = Shrink { c: dvector![1.0, 4.0], weight: 0.0, most: 2.0 };
    let solution = model.solve().unwrap();
    assert_near(solution.duals.budget, 2.0, 1e-6);
    let change = Shrink { c: dvector![0.0, 0.0], weight: 0.0, most: 1.0 };
    let model = Shrink { weight: 0.5, ..model };
    let rates = model.sensitivity(&model.solve().unwrap(), &change).unwrap();
    assert!((rates.vars.x - dvector![0.0, 1.0]).amax() < 1e-6);
}

#[test]
fn the_norm_of_a_param_has_a_sensitivity() {
    nsdp_problem! { struct Floor { params { c: Vector<2> } vars { x: Scalar } minimize x; subject_to { x >= norm(c); } } }
    let model = Floor { c: dvector![3.0, 4.0] };
    let rates = model.sensitivity(&model.solve().unwrap(), &Floor { c: dvector![1.0, 0.0] }).unwrap();
    assert_near(rates.objective, 0.6, 1e-7);
}

#[test]
fn a_model_with_norms_is_exported_and_warm_started() {
    nsdp_problem! {
        struct Fit { params { A: Matrix<m, n>, b: Vector<m> } vars { x: Vector<n> } minimize norm(A * x - b); }
    }
    let model = Fit { A: dmatrix![1.0, 0.0; 0.0, 1.0; 1.0, 1.0], b: dvector![1.0, 1.0, 0.0] };
    let solution = model.solve().unwrap();
    assert_near(solution.objective, 2.0 / 3f64.sqrt(), 1e-7);
    let program = model.solver().to_sdpa().unwrap();
    assert_near(Solver::new(&program).presolve(false).solve().unwrap().objective, solution.objective, 1e-7);
    assert!(model.solver().warm_start(&solution).solve().unwrap().iterations <= 2);
}

#[test]
fn the_users_own_names_win() {
    fn abs<D: DualNum<Primitive = f64> + Copy>(a: D) -> D {
        a * a + 1.0
    }
    optimum!(1.0, vars { norm: Scalar } use fn abs; minimize abs(norm - 3); subject_to { abs(norm) >= 2; });
}

#[test]
fn the_graphical_lasso_meets_its_conditions() {
    nsdp_problem! {
        struct Lasso {
            params { S: Symmetric<n>, weight: Scalar }
            vars { X: Symmetric<n> }
            minimize dot(S, X) - logdet(X) + weight * norm1(X);
        }
    }
    // The largest takes conjugate gradients, and the middle one a dense matrix without the bounds.
    for (n, unit) in [(4, 1e4), (14, 1e-3), (45, 1.0)] {
        let samples = DMatrix::from_fn(n, 3 * n, |i, k| ((i * i + 3) as f64 * (k * k + 1) as f64).sin());
        let s = (&samples * samples.transpose() * unit / (3 * n) as f64).symmetric_part();
        let solution = Lasso { S: s.clone(), weight: 0.05 * unit }.solve().unwrap();
        assert_eq!(solution.status, Status::Optimal);
        let x = solution.vars.X;
        let subgradient = (x.clone().try_inverse().unwrap() - s) / (0.05 * unit);
        assert!(subgradient.amax() < 1.0 + 1e-6);
        assert_near(subgradient.dot(&x), x.abs().sum(), 1e-6 * x.abs().sum());
    }
}

#[test]
fn a_long_norm_costs_its_entries() {
    nsdp_problem! {
        struct Nearest { params { c: Vector<n> } vars { x: Vector<n> } minimize norm(x - c); subject_to { x >= 0; } }
    }
    let c = DVector::from_fn(5000, |i, _| (i as f64).sin());
    let solution = Nearest { c: c.clone() }.solver().memory_limit(100_000_000).solve().unwrap();
    assert_near(solution.objective, c.map(|entry| entry.min(0.0)).norm(), 1e-5);
}

#[test]
fn a_bound_cannot_carry_a_power_into_its_domain() {
    nsdp_problem! {
        struct Ring {
            params { r: Scalar }
            vars { x: Vector<2> = [2, 1] }
            minimize sum_squares(x - [3, 4]);
            subject_to { (norm(x) - r)^1.5 <= 8; }
        }
    }
    assert_fails(Ring { r: 1.0 }.solve(), &["norm(..)", "larger"]);
    assert_near(Ring { r: -1.0 }.solve().unwrap().objective, 4.0, 1e-6);
    nsdp_problem! { struct Root { params { w: Scalar } vars { x: Scalar = 2 } minimize sqrt(w * abs(x) - 1) + x^2; } }
    assert_fails(Root { w: 1.0 }.solve(), &["abs(..)", "larger"]);
    optimum!(0.5, vars { x: Scalar } minimize max([x + 1, 0])^2 + x^2;);
}

#[test]
fn a_power_below_one_holds_only_what_is_concave() {
    nsdp_problem! { struct Penalty { params { p: Scalar } vars { x: Scalar } minimize abs(x)^p + (x - 2)^2; } }
    assert_fails(Penalty { p: 0.5 }.solve(), &["abs(..) in the objective", "a power below 1", "concave"]);
    assert_near(Penalty { p: 1.0 }.solve().unwrap().objective, 1.75, 1e-6);
    optimum!(2.0, vars { x: Scalar = 1 } maximize min(x, 8 - x)^(1/2););
}

#[test]
fn the_table_of_functions_lets_a_bound_through() {
    optimum!(1f64.cosh(), vars { x: Scalar } minimize cosh(abs(x) + 1););
    optimum!(0.5, vars { x: Scalar } minimize min(x - 1, 0)^2 + x^2;);
    optimum!(2.0, vars { x: Scalar } minimize (-abs(x) - 1)^4 + 1;);
    optimum!(8.0, vars { x: Scalar = 1 } maximize min(x, 8 - x)^1.5;);
}

#[test]
fn a_change_through_a_kink_of_the_params_is_refused() {
    nsdp_problem! {
        struct Floor {
            params { c: Vector<3>, s: Scalar, S: Symmetric<2> }
            vars { x: Scalar }
            minimize x;
            subject_to { x >= max(c) + abs(s) + lambda_max(S); }
        }
    }
    let model = Floor { c: dvector![1.0, 1.0, 0.0], s: 0.0, S: DMatrix::identity(2, 2) };
    let solution = model.solve().unwrap();
    let still = || Floor { c: DVector::zeros(3), s: 0.0, S: DMatrix::zeros(2, 2) };
    let rates = |change: Floor| model.sensitivity(&solution, &change);
    assert_fails(rates(Floor { c: dvector![1.0, 0.0, 0.0], ..still() }), &["`max`", "kink"]);
    assert_fails(rates(Floor { s: -1.0, ..still() }), &["`abs`", "kink"]);
    assert_fails(rates(Floor { S: dmatrix![1.0, 0.0; 0.0, 0.0], ..still() }), &["`lambda_max`", "kink"]);
    assert_near(rates(Floor { c: dvector![2.0, 2.0, 5.0], ..still() }).unwrap().objective, 2.0, 1e-7);
}

#[test]
fn a_factor_that_moves_keeps_its_sign_unless_it_is_zero() {
    nsdp_problem! {
        struct Turned {
            params { angle: Scalar, p: Scalar }
            vars { x: Vector<2> = 1 }
            minimize sum_squares(x - [3, 4]) / 2 + sin(angle) * norm(x)^p;
        }
    }
    let model = Turned { angle: 0.3, p: 1.0 };
    let (solution, length) = (model.solve().unwrap(), 5.0 - 0.3f64.sin());
    let rate = |angle, p| model.sensitivity(&solution, &Turned { angle, p }).unwrap().objective;
    assert_near(rate(1.0, 0.0), 0.3f64.cos() * length, 1e-6);
    assert_near(rate(0.0, 1.0), 0.3f64.sin() * length * length.ln(), 1e-6);
    let model = Turned { angle: 0.0, ..model };
    assert_fails(
        model.sensitivity(&model.solve().unwrap(), &Turned { angle: 1.0, p: 0.0 }),
        &["factor of zero"],
    );
}
