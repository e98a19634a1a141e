//! Leaves a saddle point or a maximum, where Newton's step is zero.

use super::line_search::{Acceptance, CORRECTIONS, LineSearch, MOST_TRIALS};
use crate::linalg::vector::{dot, scale};
use crate::solver::barrier::Barrier;
use crate::solver::cause::Cause;
use crate::solver::engine::Engine;
use crate::solver::iterate::{Iterate, Lengths, Step};
use crate::solver::newton::{Convexify, Factorized};
use crate::solver::termination::ALMOST;

/// Tuning: curvature above minus this, in the objective's units, may be rounding alone.
const LEAST_CURVATURE: f64 = 1e-9;
/// Tuning: the share of the way to the boundary.
const FRACTION: f64 = 0.9;
/// Tuning: the relative accuracy of the step to the boundary.
const ACCURACY: f64 = 0.01;
/// Tuning: the Lagrangian must fall by this times the curvature and α², a fifth of what is promised.
const DECREASE: f64 = 0.1;
/// Tuning: and by so many times its rounding.
const ROUNDINGS: f64 = 100.0;
/// Tuning: the violation may grow by this times α.
const VIOLATION_GROWTH: f64 = 0.1;
/// Tuning: afterwards, the barrier's gap is at least this share of the decrease.
const GAP_SHARE: f64 = 0.1;

/// The multipliers stay as they are.
pub const ESCAPE_LENGTHS: Lengths = Lengths { primal: 1.0, dual: 0.0 };

/// The barrier Lagrangian must fall by a share of what the curvature promises.
struct CurvatureDescent<'a> {
    barrier: Barrier<'a>,
    curvature: f64,
    decrease: f64,
}

impl Acceptance for CurvatureDescent<'_> {
    fn accepts(&mut self, engine: &mut Engine, alpha: f64) -> bool {
        let y = &engine.point().z[..engine.layout().equalities];
        let lagrangian = |point: &Iterate| self.barrier.value(point) - dot(y, &point.rows[..y.len()]);
        self.decrease = lagrangian(engine.point()) - lagrangian(engine.trial());
        self.decrease >= (-DECREASE * self.curvature * alpha * alpha).max(ROUNDINGS * engine.rounding())
            && engine.trial().infeasibility() <= engine.point().infeasibility() + VIOLATION_GROWTH * alpha
    }

    fn reduces_residual(&self) -> bool {
        false
    }
}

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
        factorized: Factorized,
        barrier: Barrier,
        line_search: &mut LineSearch,
        step: &mut Step,
    ) -> Option<Self> {
        if factorized.delta == 0.0 {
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
        let longest = FRACTION * engine.slack_limit(step, 1.0, ACCURACY);
        let mut descent = CurvatureDescent { barrier, curvature, decrease: 0.0 };
        line_search.search(engine, step, longest, MOST_TRIALS, &mut descent).ok()?;
        engine.try_duals(step, 0.0).ok()?;
        Some(Self { point: Box::new(engine.trial().clone()), decrease: descent.decrease })
    }

    /// The test at a KKT point: a way out that gains more than the tolerance.
    pub fn at_kkt_point(
        engine: &mut Engine,
        barrier: Barrier,
        tolerance: f64,
        line_search: &mut LineSearch,
        step: &mut Step,
    ) -> Option<Self> {
        let factorized = engine.factorize(barrier, Convexify::AtLeast(0.0)).ok()?;
        let least = tolerance * engine.layout().objective_unit.floor;
        Self::search(engine, factorized, barrier, line_search, step).filter(|escape| escape.decrease > least)
    }

    /// Moves there, and returns a μ in proportion to what that gained.
    pub fn take(self, engine: &mut Engine) -> Result<f64, Cause> {
        engine.move_to(*self.point)?;
        Ok(GAP_SHARE * self.decrease / engine.layout().degree.max(1.0))
    }
}
