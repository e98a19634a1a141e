//! The bilinear matrix inequality of Goh, Safonov and Papavassilopoulos: the x and y in a box at
//! which a matrix has its least largest eigenvalue. It has three local minima.

use nsdp::nalgebra::{DMatrix, dmatrix};
use nsdp::prelude::*;

use crate::failure::{Failure, check};
use crate::options::Common;

nsdp_problem! {
    pub struct Bilinear {
        params { F0: Symmetric<n>, Fx: Symmetric<n>, Fy: Symmetric<n>, Fxy: Symmetric<n> }
        vars { x: Scalar = 1, y: Scalar = 1, lambda: Scalar = 20 }

        minimize lambda;
        subject_to {
            spectrum: F0 + x * Fx + y * Fy + x * y * Fxy << lambda * eye(n);
            x_range: -0.5 <= x <= 2;
            y_range: -3 <= y <= 7;
        }
    }
}

impl Bilinear {
    pub fn example() -> Self {
        Self {
            F0: dmatrix![-10.0, -0.5, -2.0; -0.5, 4.5, 0.0; -2.0, 0.0, 0.0],
            Fx: dmatrix![9.0, 0.5, 0.0; 0.5, 0.0, -3.0; 0.0, -3.0, -1.0],
            Fy: dmatrix![-1.8, -0.1, -0.4; -0.1, 1.2, -1.0; -0.4, -1.0, 0.0],
            Fxy: dmatrix![0.0, 0.0, 2.0; 0.0, -5.5, 3.0; 2.0, 3.0, 0.0],
        }
    }

    fn matrix(&self, x: f64, y: f64) -> DMatrix<f64> {
        &self.F0 + &self.Fx * x + &self.Fy * y + &self.Fxy * (x * y)
    }
}

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    common: Common,
}

pub fn run(options: &Options) -> Result<(), Failure> {
    let model = Bilinear::example();
    let solution = options.common.apply(model.solver()).solve()?;
    say!("{solution}\n\n{}\n", model.diagnose(&solution)?);
    let largest = model.matrix(solution.vars.x, solution.vars.y).symmetric_eigenvalues().max();
    check(
        (largest - solution.objective).abs() < 1e-4,
        format!("the largest eigenvalue there is {largest:.6}"),
    )
}
