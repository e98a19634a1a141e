//! The answer and the status are the same in any units.

use nsdp::nalgebra::{DMatrix, DVector, dmatrix, dvector};
use nsdp::prelude::*;

use crate::{assert_near, run};

type Matrix = DMatrix<f64>;

nsdp_problem! {
    struct Lyapunov {
        params { A: Matrix<n, n> }
        vars { P: Symmetric<n> }
        subject_to { floor: P >> eye(n); decay: A.t() * P + P * A << -eye(n); }
    }
}

/// The same plant, with its states in these units.
fn in_units(a: &Matrix, units: &DVector<f64>) -> Matrix {
    a.map_with_location(|i, j, entry| entry * units[i] / units[j])
}

#[test]
fn a_stable_plant_gets_a_lyapunov_matrix_that_has_a_cholesky_factor() {
    let chain = dmatrix![-0.02, 4.0, 0.0; 0.0, -0.02, 4.0; 0.0, 0.0, -0.02];
    let motor = dmatrix![-1.0, 2.0, 0.0; -2.0, -0.1, 1.0; 0.0, -3.0, -5.0];
    for a in
        [chain, dmatrix![-1e9, 0.0; 1.0, -0.1], in_units(&motor, &dvector![1e-2, 1.0, 1e3]), motor * 1e-7]
    {
        let solution = Lyapunov { A: a.clone() }.solve().unwrap();
        let p = &solution.vars.P;
        let margin = Matrix::identity(a.nrows(), a.nrows()) * 0.999;
        assert_eq!(solution.status, Status::Optimal);
        assert!((p - &margin).cholesky().is_some() && (-a.tr_mul(p) - p * &a - margin).cholesky().is_some());
    }
}

#[test]
fn an_unstable_plant_is_proved_so() {
    let spiral = dmatrix![0.05, 2.0, 0.3; -2.0, 0.05, 1.0; 0.0, 0.0, -5.0];
    let stiff = [1e3, 1e9, 1e13].map(|fast| dmatrix![-fast, 0.0; 0.0, 0.2]);
    let others =
        [dmatrix![-1e5, 1e5; 0.0, 0.01], in_units(&spiral, &dvector![1e-2, 1.0, 1e2]), &spiral * 1e6, spiral];
    for a in stiff.into_iter().chain(others) {
        let solution = Lyapunov { A: a.clone() }.solver().run().unwrap();
        assert_eq!(solution.status, Status::Infeasible, "{a}{solution}");
        // For any P, <P - I, W> + <-A'P - PA - I, Z> would be -tr(W + Z) < 0.
        let (w, z) = (&solution.duals.floor, &solution.duals.decay);
        assert!([w, z].iter().all(|dual| dual.symmetric_eigenvalues().min() >= -1e-12 * dual.amax()));
        let rounding = 1e-13 * (a.abs() * z.abs()).amax();
        assert!(
            (w - &a * z - z * a.transpose()).amax() <= 1e-6 * (w + z).trace() + rounding,
            "{a}{solution}"
        );
    }
}

/// Far out, P is nearly singular along the unstable mode, and rounding can hide that it fails there.
#[test]
fn rounding_never_hides_that_a_plant_is_unstable() {
    for k in 0..300 {
        let mut a = Matrix::from_fn(5, 5, |i, j| ((1 + k + 7 * i * i + 3 * j * (i + k)) as f64).sin());
        a.view_mut((3, 0), (2, 3)).fill(0.0);
        let abscissa = a.view((0, 0), (3, 3)).complex_eigenvalues().map(|value| value.re).max();
        for i in 0..5 {
            a[(i, i)] += if i < 3 { 0.1 - abscissa } else { -2.5 };
        }
        a.view_mut((3, 3), (2, 2)).scale_mut(1e11);
        for a in [a.view((0, 0), (3, 3)).into_owned(), a] {
            let solution = Lyapunov { A: a.clone() }.solver().run().unwrap();
            assert_eq!(solution.status, Status::Infeasible, "{a}{solution}");
        }
    }
}

nsdp_problem! {
    struct PeakGain {
        params { A: Matrix<n, n>, B: Matrix<n, 1>, C: Matrix<1, n> }
        vars { P: Symmetric<n>, gain: Scalar }
        minimize gain;
        subject_to { P >> 0; [[A.t() * P + P * A, P * B, C.t()], [_, -gain, 0], [_, _, -gain]] << 0; }
    }
}

#[test]
fn the_peak_gain_of_a_filter_is_found_at_any_speed() {
    for (pole, b, c) in [(1e-6, 1.0, 1.0), (1e-9, 1e-9, 1.0), (1e8, 1e-3, 1e2), (1.0, 1e7, 1e-12)] {
        let first = PeakGain { A: dmatrix![-pole], B: dmatrix![b], C: dmatrix![c] };
        assert_near(first.solve().unwrap().objective * pole / (b * c), 1.0, 1e-5);
        // A resonance with the damping ratio 0.1.
        let a = dmatrix![0.0, 1.0; -pole * pole, -0.2 * pole];
        let second = PeakGain { A: a, B: dmatrix![0.0; b], C: dmatrix![c, 0.0] };
        let peak = b * c / (pole * pole * 0.2 * 0.99f64.sqrt());
        assert_near(second.solve().unwrap().objective / peak, 1.0, 1e-5);
    }
}

nsdp_problem! {
    struct Inertia {
        params { measured: Symmetric<3> }
        vars { J: Symmetric<3> }
        minimize sum_squares(J - measured);
        subject_to { J << trace(J) / 2 * eye(3); }
    }
}

#[test]
fn an_inertia_tensor_is_repaired_only_as_far_as_it_needs() {
    for unit in [1e-12, 1e-6, 1.0, 1e9] {
        for (measured, repaired) in
            [([200.0, 203.0, 5.0], [200.0, 203.0, 5.0]), ([1.0, 2.0, 6.0], [2.0, 3.0, 5.0])]
        {
            let tensor = |moments: [f64; 3]| Matrix::from_diagonal(&DVector::from_row_slice(&moments));
            let solution = Inertia { measured: tensor(measured) * unit }.solve().unwrap();
            assert_eq!(solution.status, Status::Optimal);
            assert_near((&solution.vars.J / unit - tensor(repaired)).amax(), 0.0, 1e-2);
        }
    }
}

#[test]
fn a_nonlinear_model_may_mix_its_units() {
    // The lightest tube for a bending stiffness, in metres and pascals.
    let tube = run! {
        vars { radius: Scalar = 0.01, wall: Scalar = 1e-3 }
        minimize 7800 * radius * wall;
        subject_to { 2e11 * radius^3 * wall >= 2.5e3; radius <= 0.05; wall >= 1e-5; radius >= 1e-3; }
    };
    assert_eq!(tube.status, Status::Optimal);
    assert_near(tube.vars.wall, 1e-4, 1e-9);
    let far_apart = run! {
        vars { farads: Scalar, ohms: Scalar }
        minimize (1e9 * farads - 3)^2 + (1e-7 * ohms - 2)^2;
        subject_to { [[1, 1e9 * farads], [_, 4]] >> 0; }
    };
    assert_near(far_apart.vars.farads, 2e-9, 1e-15);
    assert_near(far_apart.vars.ohms, 2e7, 1e2);
}

nsdp_problem! {
    /// The greatest bound for which the polynomial in t with these coefficients, less it, is a sum of squares.
    struct LowerBound {
        params { coefficients: Vector<7>, hankel: [Symmetric<4>; 7] }
        vars { G: Symmetric<4>, bound: Scalar }
        maximize bound;
        subject_to {
            G >> 0;
            G[0, 0] + bound == coefficients[0];
            for k in 1..7 => dot(hankel[k], G) == coefficients[k];
        }
    }
}

#[test]
fn a_sum_of_squares_may_have_coefficients_of_any_size() {
    for unit in [1e-3f64, 1.0, 30.0, 1e3] {
        // (t³ - 2 t + 5)² + 3.
        let plain = dvector![28.0, -20.0, 4.0, 10.0, -4.0, 0.0, 1.0];
        let model = LowerBound {
            coefficients: plain.map_with_location(|k, _, coefficient| coefficient * unit.powi(k as i32)),
            hankel: (0..7).map(|k| Matrix::from_fn(4, 4, |i, j| f64::from(i + j == k))).collect(),
        };
        assert_near(model.solve().unwrap().objective, 3.0, 1e-4);
    }
}
