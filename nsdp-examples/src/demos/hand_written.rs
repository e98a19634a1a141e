//! A problem without the macro: the point nearest to (2, 2) with [1, a b; a b, 2 - a] ⪰ 0.

use nsdp::{Constraint, Problem, Solver, Structure, check_derivatives};

use crate::failure::{Failure, check};
use crate::options::Common;

struct Nearest;

impl Problem for Nearest {
    fn structure(&self) -> Structure {
        // The rows are the lower triangle: 1, a b and 2 - a.
        Structure::new(2, vec![Constraint::matrix("the matrix", 2)])
            .jacobian(vec![(1, 0), (1, 1), (2, 0)])
            .hessian(vec![(0, 0), (1, 1), (1, 0)])
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        rows.copy_from_slice(&[1.0, x[0] * x[1], 2.0 - x[0]]);
        (x[0] - 2.0).powi(2) + (x[1] - 2.0).powi(2)
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        gradient.copy_from_slice(&[2.0 * (x[0] - 2.0), 2.0 * (x[1] - 2.0)]);
        jacobian.copy_from_slice(&[x[1], x[0], -1.0]);
    }

    fn hessian(&self, _x: &[f64], objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        hessian.copy_from_slice(&[2.0 * objective_weight, 2.0 * objective_weight, row_weights[1]]);
    }
}

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    common: Common,
}

pub fn run(options: &Options) -> Result<(), Failure> {
    let derivatives = check_derivatives(&Nearest, &[0.3, 0.7])?;
    check(derivatives.mismatches.is_empty(), derivatives)?;
    let solution = options.common.apply(Solver::new(&Nearest)).solve()?;
    say!("{solution}");
    // On the boundary, b = sqrt(2 - a) / a.
    let boundary = (1..20_000)
        .map(|k| f64::from(k) / 1e4)
        .map(|a| (a - 2.0).powi(2) + ((2.0 - a).sqrt() / a - 2.0).powi(2));
    let least = boundary.fold(f64::INFINITY, f64::min);
    check((least - solution.objective).abs() < 1e-4, format!("a scan of the boundary finds {least:.6}"))
}
