//! Variable projection: Newton steps on the convex problem that is left when the nonconvex
//! variables are held.
//!
//! The feasible set of a bilinear matrix inequality is often a narrow curved valley, in which a
//! straight step soon leaves the cone. So the step is taken anyway, with a slack, and these steps
//! bring the point back to the valley's floor. Only then is it judged.

use super::acceptance::{barrier, barrier_slope};
use super::predictor_corrector::step_duals;
use super::Taken;
use crate::linalg::vector;
use crate::solver::cones::{Iterate, Step};
use crate::solver::engine::Engine;
use crate::solver::knob;
use crate::solver::newton::Convexify;

pub struct Projection {
    /// Where the leap began, and the barrier function there.
    origin: Option<(Iterate, f64)>,
    steps: usize,
}

pub enum Progress {
    Going,
    Done,
    /// The point is back where the leap began.
    Undone,
}

/// Steps S by its linearisation, or to X(x) itself where a full step allows it.
fn advance(engine: &mut Engine, step: &Step, is_affine: bool) -> Option<(f64, f64)> {
    let fraction = knob("PFR", 0.9);
    let Engine { boundary, layout, point, .. } = engine;
    let primal = (fraction * boundary.primal(layout, point, step, 1.0 / fraction, 1e-3)).min(1.0);
    let dual = (fraction * boundary.dual(layout, point, step, 1.0 / fraction, 1e-3)).min(1.0);
    let dual = if knob("PEQ", 0.0) > 0.0 { dual.min(primal) } else { dual };
    let was_feasible = point.infeasibility() == 0.0;
    vector::step(&mut engine.trial.x, &engine.point.x, primal, &step.x);
    engine.evaluate_trial().then_some(())?;
    if is_affine && (was_feasible || primal > 1.0 - 1e-12) {
        engine.trial.s.copy_from_slice(&engine.trial.rows);
    } else {
        vector::step(&mut engine.trial.s, &engine.point.s, primal, &step.s);
    }
    engine.trial.factorize_slack(engine.layout, engine.threads).then_some(())?;
    let dual = step_duals(engine, step, dual)?;
    engine.accept_trial().then_some((primal, dual))
}

impl Projection {
    /// Centres the point where it is.
    pub fn settle() -> Self {
        Self { origin: None, steps: 0 }
    }

    /// Takes a step whatever its curvature.
    pub fn leap(engine: &mut Engine, step: &Step, mu: f64) -> Option<(Self, Taken)> {
        let origin = Some((engine.point.clone(), barrier(engine, &engine.point, mu)));
        let (primal, dual) = advance(engine, step, false)?;
        Some((Self { origin, steps: 0 }, Taken { mu, primal, dual, merit: None }))
    }

    pub fn is_leap(&self) -> bool { self.origin.is_some() }

    pub fn step(&mut self, engine: &mut Engine, step: &mut Step, mu: f64) -> (Progress, Taken) {
        self.steps += 1;
        let was_feasible = engine.point.infeasibility() == 0.0;
        let is_found = engine.factorize(mu, Convexify::Hold) && engine.direction(mu, None, step);
        let decrement = is_found.then(|| {
            engine.refine(mu, 1e-12, step);
            -barrier_slope(engine, step, mu) / mu
        });
        let lengths = decrement.and_then(|_| advance(engine, step, true));
        let (primal, dual) = lengths.unwrap_or_default();
        let taken = Taken { mu, primal, dual, merit: None };
        let is_feasible = engine.point.infeasibility() == 0.0;
        let is_central = was_feasible && dual > 0.99 && decrement.is_some_and(|decrement| decrement.abs() <= knob("PTOL", 0.1));
        let is_hopeless = lengths.is_none() || self.steps >= knob("PMAX", 12.0) as usize || (!is_feasible && (primal < knob("PSHORT", 0.05) || self.steps >= knob("PINF", 5.0) as usize));
        if !(is_central || is_hopeless) {
            return (Progress::Going, taken);
        }
        match self.origin.take() {
            Some((origin, value)) if !(is_feasible && barrier(engine, &engine.point, mu) < value) => {
                engine.point = origin;
                engine.linearize();
                (Progress::Undone, taken)
            }
            _ => (Progress::Done, taken),
        }
    }
}
