//! Leaves a saddle point or a maximum, where Newton's step is zero. `factor` and `rotation` need it.

use super::line_search::{LineSearch, Residual};
use crate::linalg::vector::{dot, scale};
use crate::solver::barrier::Barrier;
use crate::solver::engine::Engine;
use crate::solver::iterate::{Iterate, Lengths, Step};
use crate::solver::rules::CAUTIOUS_FRACTION;
use crate::solver::stop::Cause;

/// Tuning: a step along negative curvature must gain this share of α² times the curvature, and at a central
/// point also of μ. The violation may grow by this times α, and the next gap is this share of the gain.
pub const GAIN_SHARE: f64 = 0.1;
/// Tuning: the fall must also be so many times its rounding.
const ROUNDINGS: f64 = 100.0;

/// The multipliers stay as they are.
pub const ESCAPE_LENGTHS: Lengths = Lengths { primal: 1.0, dual: 0.0 };

/// A better point along negative curvature.
pub struct Escape(Iterate);

impl Escape {
    /// Searches along the most negative curvature of a matrix that needed a shift, for a gain above `least`.
    pub fn search(
        engine: &mut Engine,
        barrier: Barrier,
        least: f64,
        line_search: &mut LineSearch,
        step: &mut Step,
    ) -> Option<Self> {
        if engine.latest_shift() == 0.0 {
            return None;
        }
        let curvature = Some(engine.least_curvature(step)).filter(|&curvature| curvature < 0.0)?;
        if engine.slope(barrier, step) > 0.0 {
            scale(&mut step.x, -1.0);
            scale(&mut step.s, -1.0);
        }
        let longest = engine.step_lengths(step, CAUTIOUS_FRACTION).primal;
        // A shorter step would gain too little, even if the curvature held.
        let shortest =
            (GAIN_SHARE * least.max(ROUNDINGS * engine.rounding()) / -curvature).sqrt().min(longest);
        let mut decrease = 0.0;
        let descends = &mut |engine: &mut Engine, alpha: f64| {
            let y = &engine.point().z[..engine.layout().equalities];
            let lagrangian = |point: &Iterate| barrier.value(point) - dot(y, &point.rows[..y.len()]);
            decrease = lagrangian(engine.point()) - lagrangian(engine.trial());
            decrease >= (-GAIN_SHARE * curvature * alpha * alpha).max(ROUNDINGS * engine.rounding())
                && engine.trial().infeasibility() <= engine.point().infeasibility() + GAIN_SHARE * alpha
        };
        line_search.search_above(engine, step, shortest..longest, Residual::Keep, descends).ok()?;
        engine.try_duals(step, 0.0, None).ok()?;
        (decrease > least).then(|| Self(engine.trial().clone()))
    }

    pub fn take(self, engine: &mut Engine) -> Result<(), Cause> {
        engine.move_to(self.0)
    }
}
