//! Mehrotra's predictor-corrector steps. For a linear problem they need no line search.

use super::interface::{Halt, Method, REFINED_SHARE, least_mu};
use super::line_search::retreat;
use crate::linalg::vector::scale;
use crate::solver::barrier::Barrier;
use crate::solver::cause::Cause;
use crate::solver::engine::Engine;
use crate::solver::form::Layout;
use crate::solver::iterate::{Lengths, Step};
use crate::solver::iteration::Taken;
use crate::solver::newton::{Convexify, Equalities};
use crate::solver::termination::Errors;
use crate::solver::trial::Slack;

/// Tuning: the relative accuracy of the predictor's lengths, which only choose μ.
const PROBE_ACCURACY: f64 = 0.05;
/// Tuning: Mehrotra's exponent after a full predictor. After a short one it is less, as in SDPT3.
const EXPONENT: f64 = 3.0;
/// Tuning: a linear problem takes fewer steps with this one, which keeps it nearer to the central path.
const LINEAR_EXPONENT: f64 = 2.0;
/// Tuning: a predictor shorter than one over this has its second-order term cut in proportion, lest
/// that swamp the step.
pub const TRUST: f64 = 5.0;
/// Tuning: the relative accuracy of the step to the boundary.
pub const ACCURACY: f64 = 0.01;
/// Tuning: the share of the way to the boundary is this at least, as in SDPT3.
pub const LEAST_FRACTION: f64 = 0.9;
/// Tuning: long steps add up to this much to it.
pub const FRACTION_BONUS: f64 = 0.09;
/// Tuning: a shorter step shows that the point is off the central path, which a larger μ mends.
const SHORT_STEP: f64 = 0.9;
/// Tuning: μ then keeps this share of what that step fell short by.
const RECENTRING: f64 = 0.2;
/// Tuning: a step gets one more corrector for each of these counts of solves that its factorisation costs.
const CORRECTOR_PRICES: [f64; 3] = [20.0, 50.0, 150.0];
/// Tuning: such a corrector aims at this share of μ after a whole step,
const FURTHER: f64 = 0.4;
/// Tuning: and at a step that is longer by this much after any other.
const LONGER: f64 = 0.2;
/// Tuning: a shorter step crawls, as all do when there is no solution or no interior.
const CRAWL: f64 = 0.1;
/// Tuning: after more of those in a row, the homogeneous embedding does better.
const MOST_CRAWLS: usize = 4;
/// Tuning: conjugate gradients leave a dual error of this share of the gap, so that both end together.
const ITERATIVE_SHARE: f64 = 1e-3;
/// Tuning: below this dual error, no product S Z of a block with a weight is under half of that weight.
const NEAR_WEIGHT: f64 = 0.5;

/// Takes the step for μ = 0, and chooses μ by how far that would reduce <S, Z>.
pub fn probe(engine: &mut Engine, predictor: &mut Step) -> Result<f64, Cause> {
    probe_with(EXPONENT, engine, predictor)
}

fn probe_with(exponent: f64, engine: &mut Engine, predictor: &mut Step) -> Result<f64, Cause> {
    engine.direction(Barrier::plain(0.0), None, predictor)?;
    let mean = engine.mean_complementarity();
    let lengths = engine.limits(predictor, 1.0, PROBE_ACCURACY);
    let share = (engine.complementarity_after(predictor, lengths) / mean).min(1.0);
    let shorter = lengths.shorter();
    scale(&mut predictor.s, (TRUST * shorter).min(1.0));
    Ok(mean * share.powf((exponent * shorter * shorter).max(1.0)))
}

/// Drops the second-order term of blocks that may be far below their weights. There S and Z both grow, so
/// no boundary shortens the predictor, and its product would turn the step toward the boundary.
fn spare_weighted(layout: &Layout, errors: &Errors, predictor: &mut Step) {
    if errors.dual > NEAR_WEIGHT {
        layout.weighted().for_each(|block| predictor.s[block.rows()].fill(0.0));
    }
}

/// The shorter length of a step, and the share that it would leave of the gap or the residuals. Half of what
/// it falls short by counts once more, since the next step pays for that.
fn prospect(engine: &Engine, step: &Step) -> (f64, f64) {
    let fraction = LEAST_FRACTION + 0.5 * FRACTION_BONUS;
    let lengths = engine.step_lengths(step, fraction);
    let shortfall = 1.0 - lengths.shorter();
    let gap = engine.complementarity_after(step, lengths) / engine.mean_complementarity();
    (lengths.shorter(), gap.max(shortfall) + 0.5 * shortfall)
}

pub struct PredictorCorrector {
    predictor: Step,
    step: Step,
    /// Another corrector, once there has been one.
    rival: Option<Step>,
    tolerance: f64,
    /// The shorter length of the latest step, or zero before the first.
    last_step: f64,
    /// How many of the latest steps crawled.
    crawls: usize,
}

impl PredictorCorrector {
    pub fn new(layout: &Layout, tolerance: f64) -> Self {
        Self {
            predictor: Step::new(layout),
            step: Step::new(layout),
            rival: None,
            tolerance,
            last_step: 0.0,
            crawls: 0,
        }
    }

    fn choose_mu(&mut self, engine: &mut Engine, errors: &Errors) -> Result<f64, Cause> {
        let probed = if engine.layout().degree > 0.0 {
            probe_with(LINEAR_EXPONENT, engine, &mut self.predictor)?
        } else {
            0.0
        };
        let mean = engine.mean_complementarity();
        let was_short = self.last_step > 0.0 && self.last_step < SHORT_STEP;
        let shortfall = if was_short { 1.0 - self.last_step } else { 0.0 };
        Ok(probed.max(least_mu(engine, errors, self.tolerance).min(mean)).max(RECENTRING * shortfall * mean))
    }

    /// Takes the step itself as the predictor, for as long as that gains and is cheap. Returns its μ.
    fn correct_again(&mut self, engine: &mut Engine, errors: &Errors, mut mu: f64) -> Result<f64, Cause> {
        let solves = engine.solves_per_factorization();
        let rounds = CORRECTOR_PRICES.iter().filter(|&&price| price <= solves).count();
        if rounds == 0 || engine.layout().degree == 0.0 {
            return Ok(mu);
        }
        let least = least_mu(engine, errors, self.tolerance).min(mu);
        let rival = self.rival.get_or_insert_with(|| Step::new(engine.layout()));
        let (mut length, mut left) = prospect(engine, &self.step);
        for _ in 0..rounds {
            let target = if length < 1.0 { mu } else { least.max(FURTHER * mu) };
            self.predictor.clone_from(&self.step);
            scale(&mut self.predictor.s, (length + LONGER).min(1.0));
            spare_weighted(engine.layout(), errors, &mut self.predictor);
            engine.direction(Barrier::plain(target), Some(&self.predictor), rival)?;
            let (new_length, new_left) = prospect(engine, rival);
            if new_left >= left {
                break;
            }
            std::mem::swap(&mut self.step, rival);
            (mu, length, left) = (target, new_length, new_left);
        }
        Ok(mu)
    }

    fn try_primals(&self, engine: &mut Engine, alpha: f64) -> Result<(), Cause> {
        engine.try_variables(&self.step, alpha)?;
        // With no residual left, S = X(x) saves the products that would chase its rounding.
        if (alpha == 1.0 || engine.has_no_slack()) && engine.try_slack(Slack::Exact).is_ok() {
            return Ok(());
        }
        engine.try_slack(Slack::Along(&self.step, alpha))
    }
}

impl Method for PredictorCorrector {
    fn step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Taken, Halt> {
        engine.factorize(Barrier::plain(0.0), Convexify::Rounding)?;
        let mu = self.choose_mu(engine, errors)?;
        spare_weighted(engine.layout(), errors, &mut self.predictor);
        engine.direction(Barrier::plain(mu), Some(&self.predictor), &mut self.step)?;
        let barrier = Barrier::plain(self.correct_again(engine, errors, mu)?);
        let wanted = if engine.is_iterative() { ITERATIVE_SHARE * errors.gap.min(1.0) } else { 0.0 };
        let equalities = engine.refine(barrier, wanted.max(REFINED_SHARE * self.tolerance), &mut self.step);
        if engine.sharpen(errors) {
            return self.step(engine, errors);
        }

        let limits = engine.limits(&self.step, LEAST_FRACTION.recip(), ACCURACY);
        let fraction = LEAST_FRACTION + FRACTION_BONUS * limits.shorter().min(self.last_step);
        let primal = retreat((fraction * limits.primal).min(1.0), |alpha| self.try_primals(engine, alpha))?;
        let dual = retreat((fraction * limits.dual).min(1.0), |alpha| engine.try_duals(&self.step, alpha))?;
        let crawls = primal.min(dual) < CRAWL || equalities == Equalities::Inconsistent;
        self.crawls = if crawls { self.crawls + 1 } else { 0 };
        if self.crawls > MOST_CRAWLS {
            return Err(Cause::ShortSteps.into());
        }
        engine.accept_trial()?;
        self.last_step = primal.min(dual);
        Ok(Taken::new(barrier.mu, Lengths { primal, dual }))
    }
}
