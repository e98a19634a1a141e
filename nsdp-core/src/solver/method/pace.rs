//! Raises a μ that has fallen too soon.
//!
//! Along a curved boundary a step gains about √μ. A shift can make a point seem central long before the end, and the
//! steps then crawl. Only a new least objective counts, so a cycle cannot raise μ twice.

use super::interface::{REDUCTION, least_mu};
use crate::solver::engine::Engine;
use crate::solver::termination::{ALMOST, Errors};

/// Tuning: after each stretch of so many steps, μ p is at least this share of what they have gained. `full-order` and
/// `tightened` need that.
const STRETCH: (usize, f64) = (10, 0.05);

#[derive(Default)]
pub struct Pace {
    steps: usize,
    /// The least objective: now, and at the end of the latest stretch.
    least: Option<(f64, f64)>,
    was_almost_optimal: bool,
}

impl Pace {
    /// Until a point is almost optimal, μ stays where a central one would be. A lesser one only slows the way to an
    /// infinite gain or a multiple pole, and lets rounding spoil the points.
    pub fn least_mu(&mut self, engine: &Engine, errors: &Errors) -> f64 {
        self.was_almost_optimal |= errors.is_almost_optimal();
        let errors = Errors { gap_size: errors.gap_size.min(engine.objective_size()), ..*errors };
        if self.was_almost_optimal { 0.0 } else { least_mu(engine, &errors, ALMOST) }
    }

    /// Takes note of a feasible point.
    pub fn higher_mu(&mut self, engine: &Engine, mu: f64) -> Option<f64> {
        let objective = engine.point().objective;
        let (least, earlier) = self.least.get_or_insert((objective, objective));
        *least = least.min(objective);
        self.steps += 1;
        self.steps.is_multiple_of(STRETCH.0).then_some(())?;
        let gain = (std::mem::replace(earlier, *least) - *least) / engine.layout().degree.max(1.0);
        Some(STRETCH.1 * gain).filter(|higher| REDUCTION * higher > mu && engine.latest_shift() > 0.0)
    }
}
