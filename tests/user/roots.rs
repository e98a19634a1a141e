//! Products and powers of roots, which are smoother than the roots themselves.

use nsdp::prelude::*;

use crate::{assert_near, run};

/// The least of a function of the distance `d` from (2, 2), from the start zero and from that point.
macro_rules! least_at_the_centre {
    ($($objective:tt)*) => {{
        nsdp_problem! {
            struct Centre {
                params { start: Scalar }
                vars { u: Vector<2> = start, w: Scalar = 1 }
                let d = sqrt(sum_squares(u - 2));
                minimize $($objective)* + (w - 1)^2;
            }
        }
        for start in [0.0, 2.0] {
            let solution = Centre { start }.solve().unwrap();
            assert_eq!(solution.status, Status::Optimal);
            assert_near(solution.objective, 0.0, 1e-8);
        }
    }};
}

#[test]
fn a_power_of_a_distance_has_its_derivative_at_zero() {
    least_at_the_centre!(d * d);
    least_at_the_centre!((-3 * d) ^ 2);
    least_at_the_centre!(d * exp(w) * d / 2);
    least_at_the_centre!(sum_squares(d * [w, 1]));
    least_at_the_centre!(d ^ 3 + d * d * d + d ^ 4);
    least_at_the_centre!((sum_squares(u - 2) ^ 0.25) ^ 4);
}

#[test]
fn joined_roots_keep_their_value() {
    let solution = run! {
        vars { x: Scalar = 1, y: Vector<4> }
        let r = sqrt(4 * x);
        subject_to { x == 9; y == [x * r, (-r)^3, r * x * 2 * r, (2 * r)^1.5]; }
    };
    for (&value, expected) in solution.vars.y.iter().zip([54.0, -216.0, 648.0, 12f64.powf(1.5)]) {
        assert_near(value, expected, 1e-6);
    }
}
