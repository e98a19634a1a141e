//! Mehrotra's predictor-corrector steps. For a linear problem they need no line search.

use super::{Halt, Method, SINGULAR, Taken, least_mu};
use crate::linalg::vector::{self, dot};
use crate::solver::cones::Step;
use crate::solver::engine::Engine;
use crate::solver::form::Layout;
use crate::solver::newton::Convexify;
use crate::solver::termination::Errors;

/// Takes the step for μ = 0, and chooses μ by how far that would reduce <S, Z>.
pub fn probe(engine: &mut Engine, predictor: &mut Step) -> Option<f64> {
    engine.direction(0.0, None, predictor).then_some(())?;
    let mean = engine.mean_complementarity();
    let Engine { boundary, layout, point, trial, linear, .. } = engine;
    let primal = boundary.primal(layout, point, predictor, 1.0, 0.05);
    let dual = boundary.dual(layout, point, predictor, 1.0, 0.05);
    vector::step(&mut trial.s, &point.s, primal, &predictor.s);
    layout.gather(&predictor.z, &mut trial.rows);
    let predicted = (dot(&trial.s, &linear.lambda) + dual * dot(&trial.s, &trial.rows)) / layout.degree();
    let shorter = primal.min(dual);
    // After a very short predictor, its second-order term would swamp the step.
    vector::scale(&mut predictor.s, (5.0 * shorter).min(1.0));
    Some(mean * (predicted / mean).clamp(0.0, 1.0).powf((3.0 * shorter * shorter).max(1.0)))
}

/// Sets the trial Z, shortening the step if the estimate of the boundary was too bold.
pub fn step_duals(engine: &mut Engine, step: &Step, mut alpha: f64) -> Option<f64> {
    for _ in 0..30 {
        vector::step(&mut engine.trial.z, &engine.point.z, alpha, &step.z);
        if engine.trial.factorize_dual(engine.layout, engine.threads) {
            return Some(alpha);
        }
        alpha *= 0.7;
    }
    None
}

pub struct PredictorCorrector {
    predictor: Step,
    step: Step,
    tolerance: f64,
    last_step: f64,
}

impl PredictorCorrector {
    pub fn new(layout: &Layout, tolerance: f64) -> Self {
        Self { predictor: Step::new(layout), step: Step::new(layout), tolerance, last_step: 0.0 }
    }

    fn step_primals(&self, engine: &mut Engine, mut alpha: f64) -> Option<f64> {
        for _ in 0..30 {
            vector::step(&mut engine.trial.x, &engine.point.x, alpha, &self.step.x);
            engine.evaluate_trial().then_some(())?;
            let Engine { layout, point, trial, threads, .. } = engine;
            // With no residual left, S = X(x) saves the products that would chase its rounding.
            let cones = layout.equalities..;
            if alpha == 1.0 || point.has_no_slack(layout.equalities) {
                trial.s[cones.clone()].copy_from_slice(&trial.rows[cones]);
                if trial.factorize_slack(layout, *threads) {
                    return Some(alpha);
                }
            }
            vector::step(&mut trial.s, &point.s, alpha, &self.step.s);
            if trial.factorize_slack(layout, *threads) {
                return Some(alpha);
            }
            alpha *= 0.7;
        }
        None
    }
}

impl Method for PredictorCorrector {
    fn step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Taken, Halt> {
        if engine.proves_infeasibility() {
            return Err(Halt::Infeasible);
        }
        if engine.is_on_ray() {
            return Err(Halt::Diverged);
        }
        engine.factorize(0.0, Convexify::Rounding).then_some(()).ok_or(SINGULAR)?;
        let has_cones = engine.layout.degree() > 0.0;
        let mu = if has_cones { probe(engine, &mut self.predictor).ok_or(SINGULAR)? } else { 0.0 };
        let mu = mu.max(least_mu(engine, errors, self.tolerance).min(engine.mean_complementarity()));
        // A short step shows that the point is off the central path, which a larger μ mends.
        let shortfall = if self.last_step > 0.0 && self.last_step < 0.9 { 1.0 - self.last_step } else { 0.0 };
        let mu = mu.max(0.5 * shortfall * engine.mean_complementarity());
        engine.direction(mu, Some(&self.predictor), &mut self.step).then_some(()).ok_or(SINGULAR)?;
        engine.refine(mu, 1e-2 * self.tolerance, &mut self.step);

        let most = 1.0 / 0.9;
        let primal = engine.boundary.primal(engine.layout, &engine.point, &self.step, most, 0.01);
        let dual = engine.boundary.dual(engine.layout, &engine.point, &self.step, most, 0.01);
        // The longer the steps, the nearer to the boundary they may go.
        let fraction = 0.9 + 0.09 * primal.min(dual).min(self.last_step);
        let stuck = Halt::Stalled("the steps have become too short");
        let primal = self.step_primals(engine, (fraction * primal).min(1.0)).ok_or(stuck)?;
        let dual = step_duals(engine, &self.step, (fraction * dual).min(1.0)).ok_or(stuck)?;
        self.last_step = primal.min(dual);
        (primal.max(dual) > 1e-10 && engine.accept_trial())
            .then_some(Taken { mu, primal, dual, merit: None })
            .ok_or(stuck)
    }
}
