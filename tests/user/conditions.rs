//! Conditions of `sos` that are matrices, or bounds on a modulus.

use nsdp::Polynomial;
use nsdp::nalgebra::dvector;
use nsdp::prelude::*;

use crate::polynomials::largest;
use crate::squares::{assert_semidefinite, entry, plane};
use crate::{assert_fails, assert_near, run};

/// The bound of a polynomial in x and w, on a set.
macro_rules! least {
    ($x:ident, $w:ident: $($statement:tt)*) => {{
        let found = run! {
            indeterminates { $x: Vector<2>, $w: Scalar }
            vars { least: Scalar }
            maximize least;
            subject_to { sos(-least + $($statement)*); }
        };
        assert!(found.status.is_solved(), "{found}");
        found.objective
    }};
}

#[test]
fn a_modulus_is_bounded_on_either_side() {
    for (found, wanted) in [
        (least!(x, w: -(x[0] - 700)^2 - x[1]^2, abs(x - [700, 0]) <= [1, 2]), -5.0),
        (least!(x, w: 3 * x[0] + 4 * x[1], norm(x) <= 2), -10.0),
        (least!(x, w: (x[0] - 1)^2 + x[1]^2, 3 <= norm(x) <= 4), 4.0),
        (least!(x, w: (w - 1)^2, abs(w) >= 3), 4.0),
        (least!(x, w: (w - 1)^2, abs(w) >= -3), 0.0),
        (least!(x, w: x[1], norm(x) == 3), -3.0),
        (least!(x, w: (w + 1)^2, norm(x) <= w), 1.0),
        (least!(x, w: w^2 + (x[0] - 2)^2, abs(x[0]) <= abs(w)), 2.0),
        // A complex indeterminate is its two parts.
        (least!(x, w: real((x[0] + im * x[1])^3), abs(x[0] + im * x[1]) <= 2), -8.0),
    ] {
        assert_near(found, wanted, 1e-6);
    }
}

#[test]
fn a_ball_may_move_and_grow() {
    // The largest disc inside the triangle with the sides 3, 4 and 5.
    let found = run! {
        indeterminates { x: Vector<2> }
        vars { centre: Vector<2> = [0.5, 0.5], radius: Scalar = 0.1 }
        maximize radius;
        subject_to { for p in [x[0], x[1], 12 - 3 * x[0] - 4 * x[1]] => sos(p, norm(x - centre) <= radius); }
    };
    assert_near(found.objective, 1.0, 1e-6);
    nsdp_problem! {
        struct Ray {
            indeterminates { x: Vector<2> }
            params { r: Vector<2>, most: Scalar }
            vars { least: Scalar }
            maximize least;
            subject_to { sos(sum_squares(x - 3) - least, abs(x) <= r, norm(x) <= most); }
        }
    }
    assert_near(
        Ray { r: dvector![1.0, f64::INFINITY], most: f64::INFINITY }.solve().unwrap().objective,
        4.0,
        1e-6,
    );
}

nsdp_problem! {
    /// The first example of Henrion and Lasserre (2006). Its minimisers are (0, ±2).
    struct Lens {
        indeterminates { x: Vector<2> }
        params { centre: Scalar, skew: Scalar, degree: usize }
        vars { least: Scalar }
        let u = x[0] - centre;
        let G = [[1 - 4 * u * x[1], u], [(1 + skew) * u, 4 - u^2 - x[1]^2]];
        maximize least;
        subject_to { proof: sos(-u^2 - x[1]^2 - least, G >> 0, degree = degree); }
    }
}

#[test]
fn a_matrix_has_a_matrix_as_its_multiplier() {
    for centre in [0.0, 1200.0] {
        let solution = Lens { centre, skew: 0.0, degree: 4 }.solve().unwrap();
        assert_near(solution.objective, -4.0, 1e-6);
        let (proof, [x, y]) = (&solution.duals.proof, &plane());
        let (u, sigma) = (x - centre, &proof.multipliers[0]);
        let g = [
            ((0, 0), 1.0 - 4.0 * &u * y),
            ((0, 1), u.clone()),
            ((1, 0), u.clone()),
            ((1, 1), 4.0 - &u * &u - y * y),
        ];
        let product: Polynomial = g.into_iter().map(|(at, g)| g * entry(sigma, at)).sum();
        let rest = entry(proof, (0, 0)) + product + &u * &u + y * y + solution.objective;
        assert!(rest.eval(&[centre + 0.3, 1.1]).abs() < 1e-8 && (centre > 0.0 || largest(&rest) < 1e-12));
        assert_semidefinite(&sigma.gram, 1e-7);
        let mut points = proof.minimizers();
        points.sort_by(|a, b| a[1].total_cmp(&b[1]));
        assert!(points.len() == 2 && (&points[1] - dvector![centre, 2.0]).amax() < 1e-3, "{points:?}");
    }
    assert_fails(
        Lens { centre: 0.0, skew: 1.0, degree: 2 }.solve(),
        &["a condition of `proof`", "not symmetric"],
    );
}

#[test]
fn a_matrix_may_hold_on_a_set_of_matrices() {
    assert_near(least!(x, w: sum(x) + w, [[1, x[0], x[1]], [_, 1, w], [_, _, 1]] >> 0), -1.5, 1e-6);
    assert_near(least!(x, w: x[1], -eye(2) << [[x[0], x[1]], [_, w]] << 3 * eye(2)), -2.0, 1e-6);
    // On the unit disc the eigenvalues of M are at least 3 - 2.
    let found = run! {
        indeterminates { x: Vector<2> }
        vars { least: Scalar }
        let M = [[3 + 2 * x[0], x[1]], [_, 3 - x[0]]];
        maximize least;
        subject_to { proof: sos(M - least * eye(2), [[1, x.t()], [_, eye(2)]] >> 0); }
    };
    assert_near(found.objective, 1.0, 1e-6);
    assert_eq!(found.duals.proof.multipliers[0].gram.nrows(), 6);
    let false_claim = run! {
        indeterminates { x: Vector<2> }
        subject_to { sos(0.9 - x[0], [[1, x.t()], [_, eye(2)]] >> 0); }
    };
    assert_eq!(false_claim.status, Status::Infeasible);
    assert!(false_claim.reason().unwrap().contains("is -1.000e-1 at x[0] = 1"), "{false_claim}");
}
