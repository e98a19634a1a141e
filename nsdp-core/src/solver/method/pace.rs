//! Keeps μ from falling too soon.
//!
//! Along a curved boundary a step gains about √μ. A shift can make a point seem central long before the end, and the
//! steps then crawl. Only a new least objective counts as a gain, so a cycle cannot raise μ twice.

use super::interface::{REDUCTION, least_mu};
use crate::solver::engine::Engine;
use crate::solver::termination::{ALMOST, Errors};

/// Tuning: while the steps are shifted, μ p is at least this share of what the latest stretch of so many has gained.
/// `full-order` and `tightened` need that.
const STRETCH: (usize, f64) = (10, 0.5);

#[derive(Default)]
pub struct Pace {
    steps: usize,
    /// The least objective: now, and at the end of the latest stretch.
    least: Option<(f64, f64)>,
    /// The μ that goes with that stretch.
    mu: f64,
    was_almost_optimal: bool,
    /// Whether the first μ was small on trust, so that it may rise once though the steps need no shift.
    is_near: bool,
}

impl Pace {
    pub fn new(is_near: bool) -> Self {
        Self { is_near, ..Self::default() }
    }

    /// Takes note of a feasible point, and gives the μ to go on with if the present one is far too small.
    pub fn higher_mu(&mut self, engine: &Engine, mu: f64) -> Option<f64> {
        let objective = engine.point().objective;
        let (least, earlier) = self.least.get_or_insert((objective, objective));
        *least = least.min(objective);
        self.steps += 1;
        self.steps.is_multiple_of(STRETCH.0).then_some(())?;
        self.mu = STRETCH.1 * (std::mem::replace(earlier, *least) - *least) / engine.layout().degree.max(1.0);
        let may_rise = std::mem::take(&mut self.is_near) || engine.latest_shift() > 0.0;
        (may_rise && REDUCTION * self.mu > mu).then_some(self.mu)
    }

    /// Until a point is almost optimal, μ also stays where a central one would be. On the way to an infinite gain or a
    /// multiple pole, a lesser one only lets rounding spoil the points.
    pub fn least_mu(&mut self, engine: &Engine, errors: &Errors) -> f64 {
        self.was_almost_optimal |= errors.is_almost_optimal();
        let errors = Errors { gap_size: errors.gap_size.min(engine.objective_size()), ..*errors };
        let least = if self.was_almost_optimal { 0.0 } else { least_mu(engine, &errors, ALMOST) };
        if engine.latest_shift() > 0.0 { least.max(self.mu) } else { least }
    }
}
