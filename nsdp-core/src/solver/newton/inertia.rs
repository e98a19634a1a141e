//! Shifts the Newton matrix until it is positive definite on the null space of the equalities.

use super::matrix::NewtonMatrix;
use crate::linalg::symmetric::Inertia;
use crate::linalg::vector::{add_scaled, largest};
use crate::solver::form::{Layout, Role, roles};

/// How far a factorisation may go to get the inertia right.
#[derive(Clone, Copy, PartialEq)]
pub enum Convexify {
    /// The problem is convex, so only rounding can be at fault.
    Rounding,
    /// Hold the leaders, which leaves a convex problem.
    Hold,
    /// Fail on true negative curvature.
    Never,
    /// Add δ D, for a δ of at least this much.
    AtLeast(f64),
}

/// The shift of the equalities, once they are seen to be dependent.
const DUAL_SHIFT: f64 = 1e-11;
/// A shift of this much, relative to the diagonal, only undoes rounding.
const ROUNDING: f64 = 1e-13;
/// All but the leaders take almost no shift, so that they keep to the floor of a curved valley.
const FOLLOWER_SHARE: f64 = 1e-10;

pub struct InertiaCorrection {
    /// The δ of the latest factorisation.
    pub delta: f64,
    last_positive_delta: f64,
    /// The diagonal matrix D, which measures each variable against its size.
    pub metric: Vec<f64>,
    pub roles: Vec<Role>,
    /// Whether the leaders share one size, as the entries of a matrix do.
    has_followers: bool,
    rounding: f64,
    total: Vec<f64>,
}

impl InertiaCorrection {
    pub fn new(layout: &Layout) -> Self {
        let (roles, ones) = (roles(layout), vec![1.0; layout.variables]);
        Self {
            delta: 0.0,
            last_positive_delta: 0.0,
            metric: ones.clone(),
            has_followers: roles.contains(&Role::Follower),
            roles,
            rounding: 0.0,
            total: ones,
        }
    }

    /// Adds to `shift` what it needs. False if no allowed shift is enough.
    pub fn factorize(
        &mut self,
        matrix: &mut NewtonMatrix,
        jacobian: &[f64],
        x: &[f64],
        shift: &mut [f64],
        convexify: Convexify,
    ) -> bool {
        let leaders = || (0..x.len()).filter(|&i| self.roles[i] == Role::Leader);
        let least_size = if self.has_followers { largest(leaders().map(|i| x[i])).max(1.0) } else { 1.0 };
        for ((metric, x), &role) in self.metric.iter_mut().zip(x).zip(&self.roles) {
            *metric =
                if role == Role::Leader { 1.0 } else { FOLLOWER_SHARE } / x.abs().max(least_size).powi(2);
        }
        if self.has_followers {
            // Marquardt's scaling, among the leaders.
            let steepest = largest(leaders().map(|i| matrix.diagonal[i]));
            leaders().for_each(|i| self.metric[i] *= (matrix.diagonal[i].abs() / steepest).max(1e-12));
        }
        leaders()
            .filter(|_| convexify == Convexify::Hold)
            .for_each(|i| shift[i] += 1e40 * (1.0 + matrix.diagonal[i].abs()));
        let was_convex = self.delta == 0.0;
        self.delta = if let Convexify::AtLeast(least) = convexify { least } else { 0.0 };
        // A linear problem's conditioning only worsens, so a lesser shift would mostly fail again.
        self.rounding = match convexify {
            Convexify::Rounding => self.rounding / 1.3,
            _ if self.rounding > 1e-14 => self.rounding / 10.0,
            _ => 0.0,
        };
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
                (_, Convexify::Rounding | Convexify::Hold) if self.rounding < 1e-3 => {
                    self.rounding = (10.0 * self.rounding).max(1e-15)
                }
                _ if was_convex && self.rounding < ROUNDING => self.rounding = ROUNDING,
                (_, Convexify::AtLeast(_)) if self.delta < 1e200 => self.delta = self.larger_delta(),
                _ => return false,
            }
        }
        if self.delta > 0.0 {
            self.last_positive_delta = self.delta;
            add_scaled(shift, self.delta, &self.metric);
        }
        true
    }

    /// Starts a little below the last δ that worked, as Wächter and Biegler's Ipopt does.
    fn larger_delta(&self) -> f64 {
        match (self.delta, self.last_positive_delta) {
            (0.0, 0.0) => 1e-4,
            (delta, 0.0) => 10.0 * delta,
            (delta, last) => (4.0 * delta).max(last / 3.0).max(1e-30),
        }
    }
}
