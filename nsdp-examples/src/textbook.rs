//! Static output feedback as the textbooks state it, with a Lyapunov matrix among the unknowns. The benchmarks use
//! these as bilinear matrix inequalities.

use nsdp::nalgebra::DMatrix;
use nsdp::prelude::*;

use crate::control::Plant;

nsdp_problem! {
    /// The least cost ∫ |x|² + |u|² dt, summed over the unit initial states.
    pub struct LinearQuadratic {
        params { A: Matrix<n, n>, B: Matrix<n, m>, C: Matrix<r, n> }
        vars { K: Matrix<m, r>, P: Symmetric<n> = eye(n) }

        let F = A + B * K * C;
        minimize trace(P);
        subject_to {
            positive: P >> 0;
            decrease: F.t() * P + P * F + eye(n) + (K * C).t() * (K * C) << 0;
        }
    }
}

nsdp_problem! {
    /// The least gain from a disturbance w, which adds B1 w to dx/dt and D21 w to y, to the
    /// output C1 x + D11 w + D12 u.
    pub struct HInfinity {
        params {
            A: Matrix<n, n>, B: Matrix<n, m>, C: Matrix<r, n>,
            B1: Matrix<n, w>, C1: Matrix<z, n>, D11: Matrix<z, w>, D12: Matrix<z, m>, D21: Matrix<r, w>,
        }
        vars { K: Matrix<m, r>, P: Symmetric<n> = eye(n), gamma: Scalar = 1 }

        let F = A + B * K * C;
        minimize gamma;
        subject_to {
            positive: P >> 0;
            bounded_real: [
                [F.t() * P + P * F,          _,                   _],
                [(B1 + B * K * D21).t() * P, -gamma * eye(w),     _],
                [C1 + D12 * K * C,           D11 + D12 * K * D21, -gamma * eye(z)],
            ] << 0;
        }
    }
}

impl LinearQuadratic {
    /// The true cost of a gain, or `None` if it does not stabilise the plant.
    pub fn cost(&self, gain: &DMatrix<f64>) -> Option<f64> {
        let Self { A: a, B: b, C: c } = self.clone();
        Plant::regulator(a, b, c).close(gain).energy()
    }
}

impl HInfinity {
    /// The true peak gain under a gain K, or `None` if that does not stabilise the plant.
    pub fn peak(&self, gain: &DMatrix<f64>) -> Option<f64> {
        let Self { A: a, B: b, C: c, B1: b1, C1: c1, D11: d11, D12: d12, D21: d21 } = self.clone();
        Plant { a, b, c, b1, c1, d11, d12, d21 }.close(gain).peak_gain()
    }
}
