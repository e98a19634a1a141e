//! Decides whether a trial point is an improvement.

use crate::linalg::vector::dot;
use crate::solver::cones::{Iterate, Step};
use crate::solver::engine::Engine;

pub trait Acceptance {
    /// Judges the engine's trial point, which lies `alpha` along the step.
    fn accepts(&mut self, engine: &mut Engine, alpha: f64) -> bool;

    /// Whether the step is meant to reduce g(x) and X(x) - S, or to leave them as they are.
    fn reduces_residual(&self) -> bool {
        true
    }
}

/// The share of the predicted decrease that a step must achieve.
pub const ARMIJO: f64 = 1e-4;

/// f - μ log det S, with the proximal term.
pub fn barrier(engine: &Engine, point: &Iterate, mu: f64) -> f64 {
    point.objective + mu * (engine.newton.proximal.value(&point.x) - point.log_det_slack)
}

/// The derivative of `barrier` along a step. Uses the trial point as scratch space.
pub fn barrier_slope(engine: &mut Engine, step: &Step, mu: f64) -> f64 {
    engine.layout.gather(&engine.newton.scaling.inverse, &mut engine.trial.rows);
    let proximal: f64 = engine
        .newton
        .proximal
        .gradient(&engine.point.x)
        .zip(&step.x)
        .map(|(gradient, dx)| gradient * dx)
        .sum();
    dot(&engine.linear.gradient, &step.x) + mu * (proximal - dot(&engine.trial.rows, &step.s))
}

/// The change in a barrier function that rounding alone can cause.
pub fn rounding(engine: &Engine) -> f64 {
    let variation: f64 =
        engine.point.x.iter().zip(&engine.linear.gradient).map(|(x, gradient)| (x * gradient).abs()).sum();
    10.0 * f64::EPSILON * (engine.point.objective.abs() + variation)
}

/// The filter of Wächter and Biegler: a step must improve the violation or the barrier function,
/// and must not return to where both were worse.
pub struct Filter {
    /// The violation, f, and what multiplies μ in the barrier function, so that μ may change.
    entries: Vec<[f64; 3]>,
    /// Below the first, only descent counts; above the second, nothing is accepted.
    violation_range: (f64, f64),
    pub mu: f64,
    pub slope: f64,
}

impl Filter {
    pub fn new(violation: f64) -> Self {
        let size = violation.max(1.0);
        Self { entries: Vec::new(), violation_range: (1e-4 * size, 1e4 * size), mu: 0.0, slope: 0.0 }
    }

    pub fn clear(&mut self) {
        self.entries.clear();
    }
}

impl Acceptance for Filter {
    fn accepts(&mut self, engine: &mut Engine, alpha: f64) -> bool {
        let (violation, trial_violation) = (engine.point.infeasibility(), engine.trial.infeasibility());
        let (value, trial_value) = (
            barrier(engine, &engine.point, self.mu),
            barrier(engine, &engine.trial, self.mu) - rounding(engine),
        );
        let improves = |violation: f64, value: f64| {
            trial_violation < (1.0 - 1e-5) * violation || trial_value <= value - 1e-8 * violation
        };
        if trial_violation > self.violation_range.1
            || !self.entries.iter().all(|&[violation, f, rest]| improves(violation, f + self.mu * rest))
        {
            return false;
        }
        let promises_descent =
            self.slope < 0.0 && (violation < 1e-13 || alpha * (-self.slope).powf(2.3) > violation.powf(1.1));
        let descends = promises_descent && trial_value <= value + ARMIJO * alpha * self.slope;
        let is_accepted = if promises_descent && violation <= self.violation_range.0 {
            descends
        } else {
            improves(violation, value)
        };
        if is_accepted && !descends && violation > 1e-13 {
            let point = &engine.point;
            self.entries.push([
                violation,
                point.objective,
                engine.newton.proximal.value(&point.x) - point.log_det_slack,
            ]);
        }
        is_accepted
    }
}
