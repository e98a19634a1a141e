//! Leaves a saddle point or a maximum, where Newton's step is zero. `factor` and `rotation` need it.

use super::line_search::{CORRECTIONS, LineSearch, Residual};
use crate::linalg::vector::{dot, scale};
use crate::solver::barrier::Barrier;
use crate::solver::engine::Engine;
use crate::solver::iterate::{Iterate, Lengths, Step};
use crate::solver::newton::Convexify;
use crate::solver::rules::CAUTIOUS_FRACTION;
use crate::solver::stop::Cause;
use crate::solver::termination::ALMOST;

/// Tuning: curvature above minus this, in the objective's units, may be rounding alone.
const LEAST_CURVATURE: f64 = 1e-9;
/// Tuning: a step along negative curvature must gain this share of α² times the curvature, and at a central
/// point also of μ. The violation may grow by this times α, and the next gap is this share of the gain.
pub const GAIN_SHARE: f64 = 0.1;
/// Tuning: the fall must also be so many times its rounding.
const ROUNDINGS: f64 = 100.0;

/// The multipliers stay as they are.
pub const ESCAPE_LENGTHS: Lengths = Lengths { primal: 1.0, dual: 0.0 };

/// Whether negative curvature leads from the engine's point to one that is better by more than
/// `AlmostOptimal` allows.
pub fn is_saddle(engine: &mut Engine) -> bool {
    let layout = engine.layout();
    let tolerance = ALMOST * engine.objective_size() / layout.objective_unit.floor;
    let barrier = Barrier::plain(engine.mean_complementarity());
    let line_search = &mut LineSearch::new(layout, CORRECTIONS);
    Escape::at_kkt_point(engine, barrier, tolerance, line_search, &mut Step::new(layout)).is_some()
}

/// A better point along negative curvature.
pub struct Escape {
    point: Box<Iterate>,
    pub decrease: f64,
}

impl Escape {
    /// Searches along the most negative curvature of a matrix that needed a shift.
    pub fn search(
        engine: &mut Engine,
        barrier: Barrier,
        line_search: &mut LineSearch,
        step: &mut Step,
    ) -> Option<Self> {
        if engine.latest_shift() == 0.0 {
            return None;
        }
        let curvature = engine.least_curvature(step);
        let is_negative = curvature < -LEAST_CURVATURE * engine.layout().objective_unit.floor;
        if !is_negative {
            return None;
        }
        if engine.slope(barrier, step) > 0.0 {
            scale(&mut step.x, -1.0);
            scale(&mut step.s, -1.0);
        }
        let longest = engine.step_lengths(step, CAUTIOUS_FRACTION).primal;
        let mut decrease = 0.0;
        let descends = &mut |engine: &mut Engine, alpha: f64| {
            let y = &engine.point().z[..engine.layout().equalities];
            let lagrangian = |point: &Iterate| barrier.value(point) - dot(y, &point.rows[..y.len()]);
            decrease = lagrangian(engine.point()) - lagrangian(engine.trial());
            decrease >= (-GAIN_SHARE * curvature * alpha * alpha).max(ROUNDINGS * engine.rounding())
                && engine.trial().infeasibility() <= engine.point().infeasibility() + GAIN_SHARE * alpha
        };
        line_search.search(engine, step, longest, Residual::Keep, descends).ok()?;
        engine.try_duals(step, 0.0, None).ok()?;
        Some(Self { point: Box::new(engine.trial().clone()), decrease })
    }

    /// The test at a KKT point: a way out that gains more than the tolerance.
    pub fn at_kkt_point(
        engine: &mut Engine,
        barrier: Barrier,
        tolerance: f64,
        line_search: &mut LineSearch,
        step: &mut Step,
    ) -> Option<Self> {
        // Beside a large shift, inverse iteration could not tell a slight negative curvature from the rest.
        engine.forget_shift();
        let point = engine.layout().has_nonlinear_equalities().then(|| engine.point().clone());
        let reset = if point.is_some() { engine.reset_multipliers() } else { Ok(()) };
        let factorized = reset.and_then(|()| engine.factorize(barrier, Convexify::AtLeast(0.0)));
        let escape = factorized.ok().and_then(|_| Self::search(engine, barrier, line_search, step));
        point.into_iter().for_each(|point| engine.return_to(point));
        escape.filter(|escape| escape.decrease > tolerance * engine.layout().objective_unit.floor)
    }

    /// Moves there, and returns a μ in proportion to what that gained.
    pub fn take(self, engine: &mut Engine) -> Result<f64, Cause> {
        engine.move_to(*self.point)?;
        Ok(GAIN_SHARE * self.decrease / engine.layout().degree.max(1.0))
    }
}
