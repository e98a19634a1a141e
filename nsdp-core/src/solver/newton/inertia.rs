//! Shifts the Newton matrix until it is positive definite on the null space of the equalities.

use super::matrix::NewtonMatrix;
use crate::linalg::symmetric::Inertia;
use crate::solver::knob;

/// How far a factorisation may go to get the inertia right.
#[derive(Clone, Copy, PartialEq)]
pub enum Convexify {
    /// The problem is convex, so only rounding can be at fault.
    Rounding,
    /// Fail on true negative curvature.
    Never,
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
    rounding: f64,
    total: Vec<f64>,
}

impl InertiaCorrection {
    pub fn new(variables: usize) -> Self {
        Self { delta: 0.0, last_positive_delta: 0.0, metric: vec![1.0; variables], rounding: 0.0, total: vec![0.0; variables] }
    }

    /// Adds δ D to `shift`. False if no allowed shift is enough.
    pub fn factorize(&mut self, matrix: &mut NewtonMatrix, jacobian: &[f64], x: &[f64], shift: &mut [f64], convexify: Convexify) -> bool {
        let (mode, kd) = (knob("METRIC", 1.0), knob("MDIAG", 0.0));
        for ((metric, x), diagonal) in self.metric.iter_mut().zip(x).zip(&matrix.diagonal) {
            *metric = x.abs().max(1.0).powf(-2.0 * mode) + kd * diagonal.abs();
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
                (_, Convexify::Rounding) if self.rounding < 1e-3 => self.rounding = (10.0 * self.rounding).max(1e-15),
                (_, Convexify::Rounding) => return false,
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
