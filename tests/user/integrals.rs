//! `integral`, over a box.

use nsdp::prelude::*;

use crate::{assert_fails, assert_near, run};

#[test]
fn what_is_not_integrated_stays() {
    let found = run! {
        indeterminates { x: Vector<2>, w: Scalar }
        vars { rest: Polynomial<w, 2>, half: Polynomial<x, 3>, whole: Vector<2> }
        let p = x[0]^2 * x[1] + w^2;
        subject_to {
            rest == integral(p, [0, 1] <= x <= 3);
            half == integral(p, 0 <= w <= 3, -1 <= x[1] <= 2);
            whole == integral([p, 1], 0 <= x[0] <= 3, 1 <= x[1] <= 3, 0 <= w <= 1);
        }
    };
    assert_near(found.vars.rest.eval(&[2.0]), 36.0 + 24.0, 1e-6);
    assert_near(found.vars.half.eval(&[2.0, 77.0]), 18.0 + 27.0, 1e-4);
    assert_near(found.vars.whole[0], 38.0, 1e-6);
    assert_near(found.vars.whole[1], 6.0, 1e-6);
}

#[test]
fn a_bound_may_be_a_variable() {
    let found = run! {
        indeterminates { x: Scalar }
        vars { lo: Scalar = 999.5, hi: Scalar = 1000.5 }
        maximize integral(1 - (x - 1000)^2, lo <= x <= hi);
    };
    assert_near(found.objective, 4.0 / 3.0, 1e-8);
    assert_near(found.vars.lo, 999.0, 1e-4);
}

#[test]
fn a_square_is_fitted_far_from_the_origin() {
    // What is left of u⁶ is Legendre's polynomial over its leading coefficient, 231 / 16.
    let found = run! {
        indeterminates { x: Scalar }
        vars { p: Polynomial<x, 5> }
        minimize integral((p - (x - 2000)^6)^2, 1999 <= x <= 2001);
    };
    assert_near(found.objective, 2.0 / 13.0 * (16.0f64 / 231.0).powi(2), 1e-10);
    assert_near(found.vars.p.eval(&[2001.0]), 1.0 - 16.0 / 231.0, 1e-6);
}

#[test]
fn a_bad_range_is_named() {
    nsdp_problem! {
        struct Area {
            indeterminates { x: Vector<2> }
            params { hi: Scalar, i: usize }
            vars { p: Polynomial<x, 2> }
            subject_to { integral(p, 1 <= x[0] <= hi, 0 <= x[i] <= 1) == 1; }
        }
    }
    assert!(Area { hi: 2.0, i: 1 }.solve().is_ok());
    assert_fails(Area { hi: 0.5, i: 1 }.solve(), &["the empty range 1 <= x[0] <= 0.5"]);
    assert_fails(Area { hi: 2.0, i: 0 }.solve(), &["two ranges for x[0]"]);
    assert_fails(Area { hi: f64::INFINITY, i: 1 }.solve(), &["`hi`"]);
}
