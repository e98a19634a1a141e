//! `diagnose` and `sensitivity`.

use nsdp::Activity;
use nsdp::nalgebra::{DMatrix, dmatrix, dvector};
use nsdp::prelude::*;

use crate::models::{Bilinear, Correlation, Feedback, OnSphere};
use crate::{assert_fails, assert_near};

/// Whether (A2), (A3), (A4) and the Mangasarian-Fromovitz condition hold at the default tolerance.
macro_rules! holds {
    ($($model:tt)*) => {{
        nsdp_problem! { struct Model { $($model)* } }
        let found = Model {}.diagnose(&Model {}.solve().unwrap()).unwrap();
        [found.second_order_sufficient, found.strictly_complementary, found.nondegenerate, found.mangasarian_fromovitz].map(|condition| condition.holds)
    }};
}

#[test]
fn a_regular_solution_has_its_margins_and_ranks() {
    nsdp_problem! {
        // All the curvature is the cone's: the term (14).
        struct Disc {
            vars { a: Scalar, b: Scalar }
            minimize a;
            subject_to { disc: [[1 + a, b], [b, 1 - a]] >> 0; far: b <= 5; }
        }
    }
    let found = Disc {}.diagnose(&Disc {}.solve().unwrap()).unwrap();
    for (condition, margin) in [
        (found.second_order_sufficient, 1.0),
        (found.strictly_complementary, 1.0),
        (found.nondegenerate, 1.0),
        (found.mangasarian_fromovitz, 1.0),
    ] {
        assert!(condition.holds);
        assert_near(condition.margin, margin, 1e-5);
    }
    let states: Vec<_> = found
        .constraints
        .iter()
        .map(|state| (&*state.name, state.activity, state.rank, state.dual_rank))
        .collect();
    assert_eq!(states, [("disc", Activity::Active, 1, 1), ("far", Activity::Inactive, 1, 0)]);
    assert!(found.to_string().contains("disc: active, rank 1 of 2"));
}

#[test]
fn the_second_order_condition_fails_alone() {
    let expected = [false, true, true, true];
    assert_eq!(holds! { vars { x: Scalar = 1 } minimize x^4; }, expected);
    assert_eq!(
        holds! { vars { x: Scalar, y: Scalar } minimize x; subject_to { [[x, 0], [0, 1 - y^2]] >> 0; } },
        expected
    );
    assert_eq!(
        holds! { vars { X: Symmetric<3> } minimize X[2, 2]; subject_to { X >> 0; trace(X) == 1; } },
        expected
    );
    assert_eq!(
        holds! { vars { x: Scalar = 1, y: Scalar } minimize y; subject_to { [[y, x^2], [_, 1]] >> 0; } },
        expected
    );
}

#[test]
fn strict_complementarity_fails_alone() {
    let expected = [true, false, true, true];
    assert_eq!(holds! { vars { x: Scalar = 1 } minimize x^2; subject_to { x >= 0; } }, expected);
    assert_eq!(holds! { vars { x: Scalar = 1 } minimize 1e4 * x^2; subject_to { 1e-3 * x >= 0; } }, expected);
    assert_eq!(
        holds! { vars { X: Symmetric<3> } minimize sum_squares(X - [[0, 1, 0], [1, 0, 0], [0, 0, 0]]); subject_to { X >> 0; } },
        expected
    );
    // Here the Hessian is indefinite, but positive on the critical cone.
    assert_eq!(
        holds! { vars { x: Vector<2> = 1 } minimize sum_squares(x) + 4 * x[0] * x[1]; subject_to { x >= 0; } },
        expected
    );
}

#[test]
fn a_small_slack_or_multiplier_is_still_strict() {
    assert_eq!(
        holds! { vars { x: Vector<2> = 1 } minimize sum_squares(x - [2e-3, -2e-3]); subject_to { x >= 0; } },
        [true; 4]
    );
}

#[test]
fn nondegeneracy_fails_alone_or_with_the_qualification() {
    assert_eq!(
        holds! { vars { x: Scalar } minimize x; subject_to { x >= 0; exp(x) >= 1; } },
        [true, true, false, true]
    );
    assert_eq!(
        holds! { vars { t: Scalar } minimize t; subject_to { [[2 * t, t], [t, 2 * t]] >> 0; } },
        [true, true, false, true]
    );
    assert_eq!(
        holds! { vars { x: Vector<2> } minimize sum_squares(x); subject_to { sum(x) == 1; 2 * sum(x) == 2; } },
        [true, true, false, false]
    );
}

#[test]
fn sensitivities_agree_with_central_differences() {
    const STEP: f64 = 1e-4;
    #[track_caller]
    fn compare(rate: &[f64], ahead: &[f64], behind: &[f64]) {
        for ((&rate, ahead), behind) in rate.iter().zip(ahead).zip(behind) {
            assert_near(rate, (ahead - behind) / (2.0 * STEP), 1e-5 * rate.abs().max(1.0));
        }
    }
    macro_rules! check {
        ($along:expr, $change:expr, $($group:ident.$field:ident),*) => {{
            let model = $along(0.0);
            let rate = model.sensitivity(&model.solve().unwrap(), &$change).unwrap();
            let [ahead, behind] = [STEP, -STEP].map(|t| $along(t).solver().tolerance(1e-12).solve().unwrap());
            compare(&[rate.objective], &[ahead.objective], &[behind.objective]);
            $(compare(rate.$group.$field.as_slice(), ahead.$group.$field.as_slice(), behind.$group.$field.as_slice());)*
        }};
    }
    check!(|shift| Bilinear { shift }, Bilinear { shift: 1.0 }, duals.spectrum);
    let (sphere, rate) = (OnSphere::example(), OnSphere { target: dvector![1.0, -2.0, 0.5], radius: 0.3 });
    check!(
        |t| OnSphere { target: &sphere.target + &rate.target * t, radius: sphere.radius + rate.radius * t },
        rate,
        vars.x,
        duals.block,
        duals.floor
    );
    let (plant, rate) = (
        Feedback::oscillator(),
        Feedback { A: dmatrix![0.1, 0.2; -0.3, 0.4], B: dmatrix![0.2; 0.1], C: dmatrix![0.3, 0.0] },
    );
    check!(
        |t| Feedback { A: &plant.A + &rate.A * t, B: &plant.B + &rate.B * t, C: &plant.C + &rate.C * t },
        rate,
        vars.K,
        vars.P,
        duals.decrease
    );
    let rate = Correlation { G: DMatrix::from_fn(5, 5, |i, j| ((i + j) as f64).sin()) };
    check!(
        |t| Correlation { G: Correlation::wavy(5).G + &rate.G * t },
        rate,
        vars.X,
        duals.unit,
        duals.positive
    );
}

#[test]
fn the_analysis_says_why_it_cannot_answer() {
    nsdp_problem! {
        struct Kink {
            params { a: Scalar }
            vars { x: Scalar }
            maximize -(x - a)^2;
            subject_to { x >= 0; }
        }
    }
    let (kink, rate) = (Kink { a: 0.0 }, Kink { a: 1.0 });
    let at_kink = kink.sensitivity(&kink.solve().unwrap(), &rate).unwrap();
    assert_near(at_kink.objective, 0.0, 1e-4);
    assert!(at_kink.vars.x.is_nan() && at_kink.doubt.unwrap().contains("strict complementarity"));
    assert_fails(Kink { a: 5.0 }.diagnose(&kink.solve().unwrap()), &["not a solution"]);
    let smooth = Kink { a: -2.0 };
    assert_near(smooth.sensitivity(&smooth.solve().unwrap(), &rate).unwrap().objective, 4.0, 1e-7);
    assert_fails(
        smooth.sensitivity(&smooth.solve().unwrap(), &Kink { a: f64::NAN }),
        &["rate of change", "`a`"],
    );
}

#[test]
fn an_infinite_bound_stays_none_whatever_changes_beside_it() {
    nsdp_problem! {
        struct Capped {
            params { hi: Vector<2>, gap: Scalar, gain: Scalar, p: Scalar }
            vars { x: Vector<2> }
            minimize sum_squares(x - 10);
            subject_to { cap: -gain * hi <= x <= (gain * (hi - gap)).powf(p) / gain; }
        }
    }
    let model = Capped { hi: dvector![3.0, f64::INFINITY], gap: 1.0, gain: 2.0, p: 1.5 };
    let change = Capped { hi: dvector![0.0, 1.0], gap: 1.0, gain: 1.0, p: 0.0 };
    for p in [0.0, 1.0] {
        let rates = model.sensitivity(&model.solve().unwrap(), &Capped { p, ..change.clone() }).unwrap();
        // The cap is gain^(p - 1) (3 - gap)^p = 4.
        let cap_rate = 4.0 * (0.25 - 0.75 + p * 4f64.ln());
        assert_near((&rates.vars.x - dvector![cap_rate, 0.0]).amax(), 0.0, 1e-6);
        assert_near(rates.objective, -12.0 * cap_rate, 1e-5);
        assert_eq!(rates.duals.cap[1], 0.0);
    }
}
