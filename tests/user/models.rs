//! Models that several tests share.

use nsdp::nalgebra::{DMatrix, dmatrix};
use nsdp::prelude::*;

nsdp_problem! {
    /// Goh, Safonov and Papavassilopoulos. With `shift` = 0 the optimum is -0.95653212.
    pub struct Bilinear {
        params { shift: Scalar }
        vars { x: Scalar = 1, y: Scalar = 1, t: Scalar = 20 }
        minimize t;
        subject_to {
            spectrum: [
                [t - 9 * x + 1.8 * y + 10 + shift, _, _],
                [0.1 * y - 0.5 * x + 0.5, t + 5.5 * x * y - 1.2 * y - 4.5, _],
                [0.4 * y - 2 * x * y + 2, 3 * x + y - 3 * x * y, t + x],
            ] >> 0;
            -0.5 <= x <= 2;
            -3 <= y <= 7;
        }
    }
}

nsdp_problem! {
    pub struct Feedback {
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

impl Feedback {
    /// The optimum is 2 sqrt 3.
    pub fn oscillator() -> Self {
        Self { A: dmatrix![0.0, 1.0; -1.0, 0.0], B: dmatrix![0.0; 1.0], C: dmatrix![0.0, 1.0] }
    }

    pub fn unstable_masses() -> Self {
        let a = dmatrix![0.0, 1.0, 0.0, 0.0; -2.0, 0.3, 1.0, 0.0; 0.0, 0.0, 0.0, 1.0; 1.0, 0.0, -1.0, -0.1];
        Self { A: a, B: dmatrix![0.0; 1.0; 0.0; 0.0], C: DMatrix::identity(2, 4) }
    }

    /// From the Lyapunov equation, whose solution must be positive definite.
    pub fn cost(&self, gain: &DMatrix<f64>) -> f64 {
        let (n, feedback) = (self.A.nrows(), gain * &self.C);
        let (f, identity) = ((&self.A + &self.B * &feedback).transpose(), DMatrix::identity(n, n));
        let right =
            DMatrix::from_column_slice(n * n, 1, (-&identity - feedback.tr_mul(&feedback)).as_slice());
        let p = DMatrix::from_column_slice(
            n,
            n,
            (f.kronecker(&identity) + identity.kronecker(&f)).lu().solve(&right).unwrap().as_slice(),
        );
        assert!(p.symmetric_eigenvalues().min() > 0.0, "the gain does not stabilise");
        p.trace()
    }
}

nsdp_problem! {
    /// Has a nonlinear equality, and a nonlinear block that is active.
    pub struct OnSphere {
        params { target: Vector<3>, radius: Scalar }
        vars { x: Vector<3> = [0.3, 0.3, 1] }
        minimize sum_squares(x - target);
        subject_to {
            sphere: sum_squares(x) == radius^2;
            block: [[x[2], _], [x[0] * x[1] + x[0], exp(-x[1])]] >> 0;
            floor: x >= -5;
        }
    }
}

impl OnSphere {
    pub fn example() -> Self {
        Self { target: nalgebra::dvector![2.0, 1.0, 0.5], radius: 1.2 }
    }
}

nsdp_problem! {
    pub struct Correlation {
        params { G: Symmetric<n> }
        vars { X: Symmetric<n> = eye(n) }
        minimize sum_squares(X - G);
        subject_to { unit: diag(X) == 1; positive: X >> 0; }
    }
}

impl Correlation {
    /// A matrix with several negative eigenvalues.
    pub fn wavy(n: usize) -> Self {
        Self {
            G: DMatrix::from_fn(n, n, |i, j| if i == j { 1.0 } else { 0.9 * ((i * j + i + j) as f64).cos() }),
        }
    }
}
