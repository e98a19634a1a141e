//! The largest level set on which a polynomial is nonnegative.

use nsdp::Polynomial;
use nsdp::prelude::*;

use crate::{assert_near, run};

#[test]
fn a_level_that_is_a_variable_rises_from_zero() {
    let found = run! {
        indeterminates { x: Vector<2> }
        vars { level: Scalar }
        let V = 1.5 * x[0]^2 - x[0] * x[1] + x[1]^2;
        maximize level;
        subject_to { sos(-dot(grad(V, x), [-x[1], x[0] + (x[0]^2 - 1) * x[1]]), V <= level); }
    };
    assert_near(found.objective, 2.3045, 1e-4);
}

#[test]
fn a_level_keeps_its_whole_multiplier_unless_the_set_grows_from_the_origin() {
    let apart = run! {
        indeterminates { x: Scalar, y: Scalar }
        vars { level: Scalar }
        maximize level;
        subject_to { sos(y - x, x^2 + y^2 <= level, y >= 1); }
    };
    assert_near(apart.objective, 2.0, 1e-6);
    let wells = run! {
        indeterminates { x: Scalar, y: Scalar }
        vars { level: Scalar }
        maximize level;
        subject_to { sos(x^2 - 2 * y^2, y^2 / 2 - x^2 / 2 + x^4 / 4 <= level); }
    };
    assert_near(wells.objective, -1.0 / 16.0, 1e-6);
    let outside = run! {
        indeterminates { x: Scalar }
        vars { level: Scalar }
        minimize level;
        subject_to { sos(x^4 - 2 * x^2, x^4 - x^2 >= level); }
    };
    assert_near(outside.objective, 2.0, 1e-6);
}

nsdp_problem! {
    /// For dx/dt = e^(k + 2) - e^k, which is at rest where e = (x - rest) / unit is zero.
    struct Flat {
        indeterminates { x: Scalar }
        params { rest: Scalar, unit: Scalar, k: usize }
        vars { level: Scalar }
        let e = (x - rest) / unit;
        maximize level;
        subject_to { sos(-grad(e^2, x) * unit * (e^(k + 2) - e^k), e^2 <= level); }
    }
}

#[test]
fn the_equilibrium_may_be_anywhere_and_flat() {
    for (rest, unit) in [(0.0, 1.0), (0.1, 1.0), (-2500.0, 1e-2), (7.0, 300.0)] {
        for k in [1, 3, 5] {
            assert_near(Flat { rest, unit, k }.solve().unwrap().objective, 1.0, 1e-6);
        }
    }
}

#[test]
fn a_rate_may_be_flat_along_a_line() {
    // The energy of a damped oscillator falls while |v| < 1.
    let energy = run! {
        indeterminates { q: Scalar, v: Scalar }
        vars { level: Scalar }
        maximize level;
        subject_to { sos(v^2 - v^4, ((q - 3)^2 + v^2) / 2 <= level); }
    };
    let slanted = run! {
        indeterminates { x: Scalar, y: Scalar }
        vars { level: Scalar }
        maximize level;
        subject_to { sos((x + 2 * y)^2 - (x + 2 * y)^4, x^2 + y^2 <= level); }
    };
    for (status, level, wanted) in
        [(energy.status, energy.objective, 0.5), (slanted.status, slanted.objective, 0.2)]
    {
        assert!(status.is_solved(), "{status}");
        assert_near(level, wanted, 1e-5);
    }
}

#[test]
fn the_objective_may_be_a_radius() {
    let found = run! {
        indeterminates { x: Scalar }
        vars { radius: Scalar }
        maximize radius;
        subject_to { sos((x - 2)^4 * (9 - (x - 2)^2), 2 - radius <= x <= 2 + radius); }
    };
    assert!(found.status.is_solved(), "{found}");
    assert_near(found.objective, 3.0, 1e-4);
}

#[test]
fn an_unstable_equilibrium_has_no_region() {
    let found = run! {
        indeterminates { x: Scalar }
        vars { level: Scalar }
        maximize level;
        subject_to { sos((x - 5)^6 - (x - 5)^4, (x - 5)^2 <= level); }
    };
    assert!(!found.status.is_solved() || found.objective < 1e-3, "{found}");
}

nsdp_problem! {
    struct Shifted {
        indeterminates { x: Vector<2> }
        params { rest: Vector<2> }
        vars { V: Polynomial<x, 4> = 1.5 * (x[0] - rest[0])^2 - prod(x - rest) + (x[1] - rest[1])^2, size: Scalar }
        let e = x - rest;
        let margin = 1e-6 * sum_squares(e);
        maximize size;
        subject_to {
            at(V, rest) == 0;
            sos(V - margin);
            sos(-dot(grad(V, x), [-e[1], e[0] + (e[0]^2 - 1) * e[1]]) - margin, V <= 1, degree = 8);
            sos(1 - V, sum_squares(e) <= size);
        }
    }
}

#[test]
fn a_lyapunov_function_is_found_about_a_far_equilibrium() {
    let solution = Shifted { rest: vec![300.0, -0.7].into() }.solve().unwrap();
    assert_near(solution.objective, 2.142_068, 1e-4);
    assert_near(solution.vars.V.eval(&[300.0, -0.7]), 0.0, 1e-12);
    assert!((0.1..1.0).contains(&solution.vars.V.eval(&[300.0, 0.76])));
}

#[test]
fn a_level_holds_at_the_far_end_of_a_parameter() {
    nsdp_problem! {
        struct Robust {
            indeterminates { x: Scalar, w: Scalar }
            params { most: Scalar }
            vars { level: Scalar }
            maximize level;
            subject_to { sos(x^2 - w * x^4, x^2 <= level, 1 <= w <= most); }
        }
    }
    for most in [2.0, 20.0, 1000.0] {
        assert_near(Robust { most }.solve().unwrap().objective * most, 1.0, 1e-5);
    }
}

#[test]
fn the_end_of_a_far_interval_is_a_level_too() {
    let found = run! {
        indeterminates { x: Scalar }
        vars { end: Scalar = 3000.5 }
        maximize end - 3000;
        subject_to { sos((x - 3000) * (3001 - x) * (3002 - x), 3000 <= x <= end); }
    };
    assert!(found.status.is_solved(), "{found}");
    assert_near(found.objective, 1.0, 1e-5);
}

#[test]
fn params_that_are_multiplied_out_keep_their_equilibrium() {
    nsdp_problem! {
        struct Given {
            indeterminates { x: Vector<n> }
            params { V: Polynomial<x>, f: [Polynomial<x>; n] }
            vars { level: Scalar }
            maximize level;
            subject_to { sos(-dot(grad(V, x), f), V <= level); }
        }
    }
    for (rest, unit) in
        [([2000.0, 20.0], [1.0, 1.0]), ([-1271.9, 9.3], [0.7, 5.0]), ([2221.2, 18.3], [0.057, 2.53])]
    {
        let [u, v] = &[0, 1].map(|i| (&Polynomial::indeterminates(2)[i] - rest[i]) * f64::recip(unit[i]));
        // The rate 2 u² (0.01 - u) + 2 v² first vanishes at u = 0.01.
        let f = vec![(v - u * 0.01 + u * u) * unit[0], (-u - v) * unit[1]];
        assert_near(Given { V: u * u + v * v, f }.solve().unwrap().objective, 1e-4, 1e-9);
    }
}

#[test]
fn a_multiplier_that_is_written_out_vanishes_at_the_equilibrium() {
    nsdp_problem! {
        struct Falling {
            indeterminates { x: Vector<2> }
            params { V: Polynomial<x>, f: [Polynomial<x>; 2], level: Scalar, slack: Scalar }
            vars { s: Sos<x, 4> }
            subject_to { sos(slack - dot(grad(V, x), f) - s * (level - V)); }
        }
    }
    for rest in [0.3, 40.0, 120.0, 300.0] {
        let [a, b] = &[0, 1].map(|i| &Polynomial::indeterminates(2)[i] - rest);
        let model = |level, slack| Falling {
            V: 1.5 * a * a - a * b + b * b,
            f: vec![-b, a + (a * a - 1.0) * b],
            level,
            slack,
        };
        // The best level is 2.3045, and at 2.5 the rate reaches 0.11.
        assert_eq!(model(2.2, 0.0).solve().unwrap().vars.s.eval(&[rest; 2]), 0.0);
        for slack in [0.0, 0.01] {
            assert_eq!(model(2.5, slack).solver().run().unwrap().status, Status::Infeasible);
        }
    }
}

#[test]
fn a_controller_is_found_on_a_ball_of_any_size() {
    nsdp_problem! {
        struct Pendulum {
            indeterminates { x: Vector<2> }
            params { radius: Scalar }
            vars { V: Polynomial<x, 2..=2> = 2 * (sum_squares(x) + prod(x)), k: Polynomial<x, 1..=3> = -2 * sum(x) }
            let f = [x[1], x[0] - x[0]^3 / (6 * radius^2) + k];
            minimize at(V, [1, 0]) + at(V, [0, 1]);
            subject_to { sos(V); sos(-dot(grad(V, x), f) - sum_squares(x) - k^2, norm(x) <= radius); }
        }
    }
    let [small, large] = [1.0, 1000.0].map(|radius| Pendulum { radius }.solve().unwrap().objective);
    assert_near(large, small, 1e-6);
    // It can be no better than Riccati's solution for the linearisation.
    assert!((3.0 + 8f64.sqrt()..5.86).contains(&small));
}
