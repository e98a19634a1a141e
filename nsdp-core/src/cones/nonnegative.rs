//! The cone of the scalar inequalities: a diagonal matrix, on which every scaling T agrees.

use super::cone::{
    Column, Cone, Entering, Family, One, Ray, Relaxation, SLACK_MARGIN, Violation, WELL_INSIDE, far_start,
    positive_part, worst_row,
};
use super::scaling::{Argument, Assembly, Derivatives, Local, Scaling, Spoilt};
use super::shape::Shape;
use super::workspace::Workspace;
use crate::linalg::dense::Threads;
use crate::linalg::vector::largest;

/// Tuning: a larger constant, such as a bound of 1e20 that stands for none, does not set the scale
/// of the other rows' first slacks.
const LARGEST_CONSTANT: f64 = 1e6;
/// Tuning: a slack gives way to the row's true value, where that is at least this share of it.
const SLACK_RESET: f64 = 0.5;

pub struct Nonnegative {
    shape: Shape,
    identity: Vec<One>,
}

impl Family for Nonnegative {
    const IS_MATRIX: bool = false;
    const IS_SEPARABLE: bool = true;

    fn new(shape: Shape) -> Self {
        Self { identity: (0..shape.size).map(|row| One { row, dual: row }).collect(), shape }
    }
}

impl Cone for Nonnegative {
    fn shape(&self) -> &Shape {
        &self.shape
    }

    fn identity(&self) -> &[One] {
        &self.identity
    }

    fn least_eigenvalue(&self, rows: &[f64]) -> f64 {
        rows.iter().fold(f64::INFINITY, |least, &row| if row < least || row.is_nan() { row } else { least })
    }

    fn factorize_slack(&self, s: &[f64], factor: &mut [f64], _threads: Threads) -> Option<f64> {
        factor.copy_from_slice(s);
        let log_det: f64 = s.iter().map(|s| s.ln()).sum();
        log_det.is_finite().then_some(log_det)
    }

    fn invert(&self, factor: &[f64], multiple: f64, out: &mut [f64], _work: &mut Workspace) {
        for (out, value) in out.iter_mut().zip(factor) {
            *out = multiple / value;
        }
    }

    fn slack_limit(&self, ray: Ray, _work: &mut Workspace) -> f64 {
        let mut most = ray.most;
        for (value, change) in ray.origin.iter().zip(ray.change) {
            if value + most * change < 0.0 {
                most = -value / change;
            }
        }
        most
    }

    fn centrality(&self, s: &[f64], z: &[f64], mu: f64, _work: &mut Workspace) -> f64 {
        s.iter().zip(z).map(|(s, z)| (s * z - mu).powi(2)).sum()
    }

    fn project_to_path(&self, s: &mut [f64], z: &mut [f64], mu: f64) -> Result<(), Spoilt> {
        for (s, z) in s.iter_mut().zip(z) {
            *s = positive_part(*s - *z, mu);
            *z = mu / *s;
        }
        Ok(())
    }

    fn scaling(&self, _derivatives: &Derivatives) -> Box<dyn Scaling + '_> {
        Box::new(Diagonal)
    }

    fn violation(&self, rows: &[f64], sizes: &[f64], _work: &mut Workspace) -> Violation {
        worst_row(sizes, |row| if rows[row].is_nan() { rows[row].abs() } else { -rows[row] })
    }

    fn violation_bound(&self, rows: &[f64], _residual: &[f64], sizes: &[f64]) -> f64 {
        largest(rows.iter().zip(sizes).map(|(value, size)| value.min(0.0) / size))
    }

    fn relax(&self, rows: &[f64], relax: &mut dyn FnMut(Relaxation)) {
        for (row, &value) in rows.iter().enumerate() {
            if value <= WELL_INSIDE {
                relax(Relaxation::Elastic { rows: &[row], sign: 1.0, violation: -value });
            }
        }
    }

    fn start_far(&self, rows: &[f64], columns: &[Column], s: &mut [f64], z: &mut [f64]) {
        let constants: Vec<_> = rows.iter().map(|row| row.min(LARGEST_CONSTANT)).collect();
        let (slack, dual) = far_start(rows.len().isqrt(), &constants, columns);
        for ((s, z), row) in s.iter_mut().zip(z).zip(rows) {
            *s = row.max(slack);
            *z = dual * slack / *s;
        }
    }

    fn start_slack(&self, entering: Entering, s: &mut [f64], inside: &mut [bool], _work: &mut Workspace) {
        for ((s, inside), &is_bound) in s.iter_mut().zip(inside).zip(entering.is_bound) {
            *inside = *s > 0.0 && (entering.strict || is_bound);
            if !*inside {
                *s = s.abs().max(SLACK_MARGIN);
            }
        }
    }

    fn follow(
        &self,
        rows: &[f64],
        least: &[f64],
        _is_affine: bool,
        s: &mut [f64],
        _work: &mut Workspace,
    ) -> bool {
        for ((s, &row), &least) in s.iter_mut().zip(rows).zip(least) {
            if row >= SLACK_RESET * *s {
                *s = row;
            }
            if *s < least {
                return false;
            }
        }
        true
    }
}

/// Ψ(p) = p / s.
struct Diagonal;

impl Scaling for Diagonal {
    fn subtract(&mut self, argument: Argument, inverse: &[f64], z: &mut [f64], _work: &mut Workspace) {
        for (d, m) in argument.into_iter().flatten() {
            for (row, z) in z.iter_mut().enumerate() {
                *z -= inverse[row] * d[row] * m[row];
            }
        }
    }

    fn add_to(
        &mut self,
        matrix: &mut dyn Assembly,
        point: Local,
        derivatives: &Derivatives,
        _work: &mut Workspace,
    ) {
        for (k, row) in derivatives.rows.clone().enumerate() {
            matrix.add_outer_product(row, point.z[k], point.s[k]);
        }
    }

    fn root(&self, point: Local, rows: &[f64], out: &mut [f64]) -> usize {
        for (k, d) in rows.iter().enumerate() {
            out[k] = d * (point.z[k] / point.s[k]).sqrt();
        }
        rows.len()
    }
}
