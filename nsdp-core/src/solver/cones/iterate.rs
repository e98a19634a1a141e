//! A primal-dual point, and a step from it.

use crate::linalg::dense::{self, Threads};
use crate::solver::form::Layout;

/// The paper's w = (x, y, Z), with a slack S that equals X(x) wherever that is inside its cone.
#[derive(Clone)]
pub struct Iterate {
    pub x: Vec<f64>,
    /// S by rows; zero for the equalities.
    pub s: Vec<f64>,
    /// y, the scalar multipliers, then each Z.
    pub z: Vec<f64>,
    pub objective: f64,
    /// g(x) and X(x) by rows.
    pub rows: Vec<f64>,
    /// Cholesky factors of the blocks of S and Z, in the layout of `z`.
    pub slack_factor: Vec<f64>,
    pub dual_factor: Vec<f64>,
    pub log_det_slack: f64,
    pub log_det_dual: f64,
}

#[derive(Clone)]
pub struct Step {
    pub x: Vec<f64>,
    pub s: Vec<f64>,
    pub z: Vec<f64>,
}

impl Step {
    pub fn new(layout: &Layout) -> Self {
        Self {
            x: vec![0.0; layout.variables],
            s: vec![0.0; layout.rows()],
            z: vec![0.0; layout.multipliers()],
        }
    }

    pub fn clear(&mut self) {
        [&mut self.x, &mut self.s, &mut self.z].into_iter().for_each(|part| part.fill(0.0));
    }

    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        for (part, other) in [(&mut self.x, &other.x), (&mut self.s, &other.s), (&mut self.z, &other.z)] {
            crate::linalg::vector::add_scaled(part, factor, other);
        }
    }
}

/// Factorises each block that `fill` writes, and returns the log-determinant of the whole.
fn factorize(
    layout: &Layout,
    scalars: &[f64],
    factor: &mut [f64],
    threads: Threads,
    fill: impl Fn(&crate::solver::form::Block, &mut [f64]),
) -> Option<f64> {
    let mut log_det: f64 = scalars[layout.scalars.clone()].iter().map(|value| value.ln()).sum();
    for block in &layout.blocks {
        let factor = &mut factor[block.dense.clone()];
        fill(block, factor);
        (log_det.is_finite() && dense::cholesky(factor, block.order, threads)).then_some(())?;
        log_det += dense::log_determinant(factor, block.order);
    }
    log_det.is_finite().then_some(log_det)
}

impl Iterate {
    pub fn new(layout: &Layout) -> Self {
        let Step { x, s, z } = Step::new(layout);
        let (slack_factor, dual_factor) = (vec![0.0; z.len()], vec![0.0; z.len()]);
        Self {
            rows: s.clone(),
            x,
            s,
            z,
            objective: 0.0,
            slack_factor,
            dual_factor,
            log_det_slack: 0.0,
            log_det_dual: 0.0,
        }
    }

    /// False if S is not positive definite.
    pub fn factorize_slack(&mut self, layout: &Layout, threads: Threads) -> bool {
        let log_det = factorize(layout, &self.s, &mut self.slack_factor, threads, |block, out| {
            block.scatter(&self.s, out)
        });
        log_det.inspect(|&value| self.log_det_slack = value).is_some()
    }

    /// False if Z is not positive definite.
    pub fn factorize_dual(&mut self, layout: &Layout, threads: Threads) -> bool {
        let log_det = factorize(layout, &self.z, &mut self.dual_factor, threads, |block, out| {
            out.copy_from_slice(&self.z[block.dense.clone()])
        });
        log_det.inspect(|&value| self.log_det_dual = value).is_some()
    }

    /// Whether S is X(x) in every cone, whose rows start at `first`.
    pub fn has_no_slack(&self, first: usize) -> bool {
        self.rows[first..] == self.s[first..]
    }

    /// The 1-norm of g(x) and X(x) - S.
    pub fn infeasibility(&self) -> f64 {
        self.rows.iter().zip(&self.s).map(|(row, s)| (row - s).abs()).sum()
    }
}
