//! Shifts the Newton matrix until it is positive definite on the null space of the equalities.

use super::matrix::NewtonMatrix;
use crate::linalg::symmetric::Inertia;
use crate::solver::knob;
use crate::solver::form::Layout;
use crate::linalg::sparse::Lists;

/// How far a factorisation may go to get the inertia right.
#[derive(Clone, Copy, PartialEq)]
pub enum Convexify {
    /// The problem is convex, so only rounding can be at fault.
    Rounding,
    /// Fail on true negative curvature.
    Never,
    /// Hold the variables that would be shifted, which leaves a convex problem.
    Hold,
    /// Add δ D, for a δ of at least this much.
    AtLeast(f64),
}

/// The shift of the equalities, once they are seen to be dependent.
const DUAL_SHIFT: f64 = 1e-11;
/// A shift of this much, relative to the diagonal, only undoes rounding.
const ROUNDING: f64 = 1e-13;

pub struct InertiaCorrection {
    /// The δ of the latest factorisation.
    pub delta: f64,
    last_positive_delta: f64,
    /// The diagonal matrix D, which measures each variable against its own size.
    pub metric: Vec<f64>,
    /// The share of the shift that each variable takes.
    pub shares: Vec<f64>,
    pub rounding: f64,
    total: Vec<f64>,
}

/// In a bilinear matrix inequality, the problem is convex in one group of variables while the other
/// is held. Shifting only the other group lets the first take its full Newton step, and so follow
/// the floor of a curved valley. That group is a greedy vertex cover of the Hessian's pattern.
fn shares(layout: &Layout) -> Vec<f64> {
    if layout.blocks.iter().all(|block| block.affine) {
        return vec![1.0; layout.variables];
    }
    let pairs = layout.hessian.iter().flat_map(|&(i, j)| [(i as usize, j), (j as usize, i)]);
    let neighbours = Lists::group(layout.variables, pairs);
    let mut order: Vec<_> = (0..layout.variables).collect();
    order.sort_by_key(|&i| neighbours[i].len());
    let mut is_free = vec![false; layout.variables];
    for i in order {
        is_free[i] = neighbours[i].iter().all(|&j| j as usize != i && !is_free[j as usize]);
    }
    is_free.into_iter().map(|is_free| if is_free { knob("SHARE", 1e-10) } else { 1.0 }).collect()
}

impl InertiaCorrection {
    pub fn new(layout: &Layout) -> Self {
        let variables = layout.variables;
        Self { shares: shares(layout), delta: 0.0, last_positive_delta: 0.0, metric: vec![1.0; variables], rounding: 0.0, total: vec![0.0; variables] }
    }

    /// Adds δ D to `shift`. False if no allowed shift is enough.
    pub fn factorize(&mut self, matrix: &mut NewtonMatrix, jacobian: &[f64], x: &[f64], shift: &mut [f64], convexify: Convexify) -> bool {
        let (mode, kd) = (knob("METRIC", 1.0), knob("MDIAG", 0.0));
        let top = x.iter().zip(&self.shares).filter(|(_, s)| **s == 1.0).fold(0f64, |m, (x, _)| m.max(x.abs())) * knob("MFLOOR", 0.0);
        for (((metric, x), diagonal), share) in self.metric.iter_mut().zip(x).zip(&matrix.diagonal).zip(&self.shares) {
            *metric = share * (x.abs().max(1.0).max(top).powf(-2.0 * mode) + kd * diagonal.abs());
        }
        if convexify == Convexify::Hold {
            for (i, shift) in shift.iter_mut().enumerate().filter(|&(i, _)| self.shares[i] == 1.0) {
                *shift += 1e40 * (1.0 + matrix.diagonal[i].abs());
            }
        }
        let was_convex = self.delta == 0.0;
        self.delta = if let Convexify::AtLeast(least) = convexify { least } else { 0.0 };
        self.rounding = if self.rounding > 1e-14 { self.rounding / 10.0 } else { 0.0 };
        let mut dual_shift = if matrix.is_sparse() { DUAL_SHIFT } else { 0.0 };
        loop {
            for (i, total) in self.total.iter_mut().enumerate() {
                // A variable that nothing curves or bounds gets a pivot of its own.
                let size = if matrix.diagonal[i] == 0.0 { self.metric[i] } else { matrix.diagonal[i].abs() };
                *total = shift[i] + self.delta * self.metric[i] + self.rounding * size;
            }
            match (matrix.factorize(jacobian, &self.total, dual_shift), convexify) {
                (Inertia::Right, _) => break,
                (Inertia::Singular, _) if dual_shift == 0.0 => dual_shift = DUAL_SHIFT,
                (_, Convexify::Rounding | Convexify::Hold) if self.rounding < 1e-3 => self.rounding = (10.0 * self.rounding).max(1e-15),
                (_, Convexify::Rounding | Convexify::Hold) => return false,
                _ if was_convex && self.rounding < ROUNDING => self.rounding = ROUNDING,
                (_, Convexify::AtLeast(_)) if self.delta < 1e40 => self.delta = self.larger_delta(),
                _ => return false,
            }
        }
        if self.delta > 0.0 {
            self.last_positive_delta = self.delta;
            crate::linalg::vector::add_scaled(shift, self.delta, &self.metric);
        }
        true
    }

    /// The schedule of Wächter and Biegler's Ipopt.
    fn larger_delta(&self) -> f64 {
        match (self.delta, self.last_positive_delta) {
            (0.0, 0.0) => knob("D0", 1e-4),
            (delta, 0.0) => knob("DUP0", 10.0) * delta,
            (delta, last) => (knob("DUP", 4.0) * delta).max(last / knob("DDOWN", 3.0)).max(1e-30),
        }
    }
}
