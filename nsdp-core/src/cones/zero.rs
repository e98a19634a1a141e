//! The cone {0} of the equalities. It has no barrier, its S is zero, and its multipliers y are free.

use super::cone::{Cone, Entering, Family, One, Ray, Relaxation, Violation, worst_row};
use super::scaling::{Argument, Assembly, Derivatives, Local, Scaling, Spoilt};
use super::shape::Shape;
use super::workspace::Workspace;
use crate::linalg::dense::Threads;
use crate::linalg::vector::{largest, max_norm};

pub struct Zero(Shape);

impl Family for Zero {
    const IS_MATRIX: bool = false;
    const IS_SEPARABLE: bool = true;

    fn new(shape: Shape) -> Self {
        Self(shape)
    }
}

impl Cone for Zero {
    fn shape(&self) -> &Shape {
        &self.0
    }

    fn identity(&self) -> &[One] {
        &[]
    }

    fn least_eigenvalue(&self, rows: &[f64]) -> f64 {
        -max_norm(rows)
    }

    fn factorize_slack(&self, _s: &[f64], _factor: &mut [f64], _threads: Threads) -> Option<f64> {
        Some(0.0)
    }

    fn invert(&self, _factor: &[f64], _multiple: f64, out: &mut [f64], _work: &mut Workspace) {
        out.fill(0.0);
    }

    fn slack_limit(&self, ray: Ray, _work: &mut Workspace) -> f64 {
        ray.most
    }

    fn centrality(&self, _s: &[f64], _z: &[f64], _mu: f64, _work: &mut Workspace) -> f64 {
        0.0
    }

    fn project_to_path(&self, _s: &mut [f64], _z: &mut [f64], _mu: f64) -> Result<(), Spoilt> {
        Ok(())
    }

    fn scaling(&self, _derivatives: &Derivatives) -> Box<dyn Scaling + '_> {
        Box::new(Border)
    }

    fn contains(&self, rows: &[f64], allowance: &dyn Fn(usize) -> f64, _work: &mut Workspace) -> bool {
        rows.iter().enumerate().all(|(row, value)| value.abs() <= allowance(row))
    }

    fn violation(&self, rows: &[f64], sizes: &[f64], _work: &mut Workspace) -> Violation {
        worst_row(sizes, |row| rows[row].abs())
    }

    fn violation_bound(&self, rows: &[f64], _residual: &[f64], sizes: &[f64]) -> f64 {
        largest(rows.iter().zip(sizes).map(|(value, size)| value / size))
    }

    fn relax(&self, rows: &[f64], relax: &mut dyn FnMut(Relaxation)) {
        for (row, &value) in rows.iter().enumerate() {
            relax(Relaxation::Elastic { rows: &[row], sign: -1.0, violation: value });
            relax(Relaxation::Elastic { rows: &[row], sign: 1.0, violation: -value });
        }
    }

    fn start_slack(&self, _entering: Entering, s: &mut [f64], inside: &mut [bool], _work: &mut Workspace) {
        s.fill(0.0);
        inside.fill(false);
    }

    fn follow(
        &self,
        _rows: &[f64],
        _least: &[f64],
        _is_affine: bool,
        _s: &mut [f64],
        _work: &mut Workspace,
    ) -> bool {
        true
    }
}

/// Δy is an unknown of the Newton system, so nothing is eliminated.
struct Border;

impl Scaling for Border {
    fn subtract(&mut self, _argument: Argument, _inverse: &[f64], _z: &mut [f64], _work: &mut Workspace) {}

    fn add_to(
        &mut self,
        matrix: &mut dyn Assembly,
        _point: Local,
        derivatives: &Derivatives,
        _work: &mut Workspace,
    ) {
        for row in derivatives.rows.clone() {
            matrix.add_equality(row);
        }
    }

    fn root(&self, _point: Local, rows: &[f64], out: &mut [f64]) -> usize {
        out[..rows.len()].fill(0.0);
        rows.len()
    }
}
