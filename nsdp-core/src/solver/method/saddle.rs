//! Leaves a saddle point or a maximum, where Newton's step is zero.

use super::acceptance::{Acceptance, barrier, barrier_slope, rounding};
use super::line_search::{LineSearch, MOST_TRIALS};
use crate::linalg::vector::{dot, scale};
use crate::solver::cones::{Iterate, Step};
use crate::solver::engine::Engine;

/// The barrier Lagrangian must fall by a share of what the curvature promises.
struct CurvatureDescent {
    mu: f64,
    curvature: f64,
    decrease: f64,
}

impl Acceptance for CurvatureDescent {
    fn accepts(&mut self, engine: &mut Engine, alpha: f64) -> bool {
        let m = engine.layout.equalities;
        let lagrangian =
            |point: &Iterate| barrier(engine, point, self.mu) - dot(&engine.point.z[..m], &point.rows[..m]);
        self.decrease = lagrangian(&engine.point) - lagrangian(&engine.trial);
        self.decrease >= (-0.1 * self.curvature * alpha * alpha).max(100.0 * rounding(engine))
            && engine.trial.infeasibility() <= engine.point.infeasibility() + 0.1 * alpha
    }

    fn reduces_residual(&self) -> bool {
        false
    }
}

/// Searches along the most negative curvature of the shifted matrix that was last factorised.
/// On success the engine's trial point holds x and S; returns the decrease that it gains.
pub fn search(engine: &mut Engine, line_search: &mut LineSearch, step: &mut Step, mu: f64) -> Option<f64> {
    (engine.newton.inertia.delta > 0.0).then_some(())?;
    let curvature = engine.least_curvature(step);
    (curvature < -1e-9 * engine.layout.objective_unit).then_some(())?;
    if barrier_slope(engine, step, mu) > 0.0 {
        scale(&mut step.x, -1.0);
        scale(&mut step.s, -1.0);
    }
    let longest = 0.9 * engine.boundary.primal(engine.layout, &engine.point, step, 1.0, 0.01);
    let mut descent = CurvatureDescent { mu, curvature, decrease: 0.0 };
    line_search.search(engine, step, longest, MOST_TRIALS, &mut descent).map(|_| descent.decrease)
}

/// Moves to the point that `search` found, with the multipliers as they are.
pub fn leave(engine: &mut Engine) -> bool {
    engine.trial.z.copy_from_slice(&engine.point.z);
    engine.trial.factorize_dual(engine.layout, engine.threads) && engine.accept_trial()
}

/// The test at a KKT point, and the way out that it found.
#[derive(Default)]
pub struct Escape(Option<(Iterate, f64)>);

impl Escape {
    /// Whether there is a point along negative curvature that is better by more than `least`.
    pub fn look(
        &mut self,
        engine: &mut Engine,
        line_search: &mut LineSearch,
        step: &mut Step,
        mu: f64,
        least: f64,
    ) -> bool {
        let is_factorized = engine.factorize(mu, crate::solver::newton::Convexify::AtLeast(0.0));
        let decrease = is_factorized.then(|| search(engine, line_search, step, mu)).flatten();
        self.0 =
            decrease.filter(|&decrease| decrease > least).map(|decrease| (engine.trial.clone(), decrease));
        self.0.is_some()
    }

    /// Takes the way out, if one is waiting, and returns a μ in proportion to what it gained.
    pub fn take(&mut self, engine: &mut Engine) -> Option<f64> {
        let (point, decrease) = self.0.take()?;
        engine.trial = point;
        leave(engine).then(|| 0.1 * decrease / engine.layout.degree().max(1.0))
    }
}
