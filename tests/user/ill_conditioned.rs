//! Linear problems whose Newton matrix is singular to rounding while the gap is still open.

use nsdp::nalgebra::DMatrix;
use nsdp::prelude::*;

use crate::assert_near;

type Matrix = DMatrix<f64>;

nsdp_problem! {
    /// H∞ state feedback, where the disturbance enters as the input does.
    struct Synthesis {
        params { A: Matrix<n, n>, B: Matrix<n, m>, C: Matrix<m, n> }
        vars { Q: Symmetric<n>, Y: Matrix<m, n>, gain: Scalar }
        minimize gain;
        subject_to {
            Q >> 0;
            [[A * Q + Q * A.t() + B * Y + Y.t() * B.t(), B, Q * C.t(), Y.t()],
             [_, -gain * eye(m), 0, 0], [_, _, -gain * eye(m), 0], [_, _, _, -gain * eye(m)]] << 0;
        }
    }
}

nsdp_problem! {
    /// The same, with the closed loop as a variable.
    struct Lifted {
        params { A: Matrix<n, n>, B: Matrix<n, m>, C: Matrix<m, n> }
        vars { Q: Symmetric<n>, Y: Matrix<m, n>, F: Matrix<n, n>, gain: Scalar }
        minimize gain;
        subject_to {
            Q >> 0;
            F == A * Q + B * Y;
            [[F + F.t(), B, Q * C.t(), Y.t()],
             [_, -gain * eye(m), 0, 0], [_, _, -gain * eye(m), 0], [_, _, _, -gain * eye(m)]] << 0;
        }
    }
}

/// For an unstable plant, A'X + X A - (1 - 1/γ²) X B B'X + C'C = 0 has a solution just if γ > 1.
#[test]
fn a_least_gain_that_needs_infinite_feedback_is_found_to_full_accuracy() {
    for n in [8, 10, 12] {
        let entries = |rows, columns, entry: &dyn Fn(f64, f64) -> f64| {
            Matrix::from_fn(rows, columns, |i, j| entry(i as f64, j as f64))
        };
        let mixing = entries(n, n, &|i, j| (1.0 + i * i + 2.0 * j * (i + 1.0)).sin());
        let a = mixing / (n as f64).sqrt() + Matrix::identity(n, n) * 0.2;
        let b = entries(n, 2, &|i, j| (3.0 * i * i + j * (i + 2.0)).cos());
        let c = entries(2, n, &|i, j| (2.0 + j * j + i * j).sin());
        assert!(a.trace() > 0.0, "the plant must be unstable");
        let plain = Synthesis { A: a.clone(), B: b.clone(), C: c.clone() }.solve().unwrap();
        let lifted = Lifted { A: a.clone(), B: b.clone(), C: c }.solve().unwrap();
        assert_near(plain.vars.gain, 1.0, 1e-8);
        assert_near(lifted.vars.gain, 1.0, 1e-7);
        assert!((&lifted.vars.F - a * &lifted.vars.Q - b * &lifted.vars.Y).amax() < 1e-8);
    }
}
