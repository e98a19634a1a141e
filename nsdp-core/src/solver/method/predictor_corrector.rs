//! Mehrotra's predictor-corrector steps. For a linear problem they need no line search.

use super::interface::{Method, REFINED_SHARE, least_mu};
use crate::linalg::vector::scale;
use crate::solver::barrier::Barrier;
use crate::solver::engine::Engine;
use crate::solver::form::Layout;
use crate::solver::iterate::{Lengths, Step};
use crate::solver::iteration::Taken;
use crate::solver::newton::{Convexify, Equalities, Need};
use crate::solver::rules::{BOLD_FRACTION, CAUTIOUS_FRACTION};
use crate::solver::stop::{Cause, Stop};
use crate::solver::termination::{Errors, NEAR_SOLUTION};

/// Tuning: Mehrotra's exponent after a full predictor. After a short one it is less, as in SDPT3.
pub const EXPONENT: f64 = 3.0;
/// Tuning: this one keeps a linear problem nearer to the central path. That saves `linear` 3% of its steps, and
/// spares some degenerate problems a stall at their last digit, which doubles their time.
const LINEAR_EXPONENT: f64 = 2.0;
/// Tuning: a predictor shorter than one over this has its second-order term cut in proportion, lest
/// that swamp the step.
pub const TRUST: f64 = 5.0;
/// Tuning: the relative accuracy of the step to the boundary.
pub const ACCURACY: f64 = 0.01;
/// Tuning: a step gets one more corrector for each of these counts of solves that its factorisation costs.
/// They save `clustering` a step, and the larger files of SDPLIB a seventh of theirs.
const CORRECTOR_PRICES: [f64; 3] = [20.0, 50.0, 150.0];
/// Tuning: such a corrector aims at this share of μ after a whole step,
const FURTHER: f64 = 0.4;
/// Tuning: and at a step that is longer by this much after any other.
const LONGER: f64 = 0.2;
/// Tuning: a step below this is short, as all are when there is no solution or no interior.
const SHORT_STEP: f64 = 0.1;
/// Tuning: after more of those in a row, the homogeneous embedding does better.
const MOST_SHORT_STEPS: usize = 4;
/// Tuning: below this dual error, no product S Z of a block with a weight is under half of that weight.
const NEAR_WEIGHT: f64 = 0.5;

/// Takes the step for μ = 0, and chooses μ by how far that would reduce <S, Z>.
pub fn probe(engine: &mut Engine, exponent: f64, predictor: &mut Step) -> Result<f64, Cause> {
    engine.direction(Barrier::plain(0.0), None, predictor)?;
    let mean = engine.mean_complementarity();
    let lengths = engine.limits(predictor, 1.0, ACCURACY);
    let share = (engine.complementarity_after(predictor, lengths) / mean).min(1.0);
    let shorter = lengths.shorter();
    scale(&mut predictor.s, (TRUST * shorter).min(1.0));
    Ok(mean * share.powf((exponent * shorter * shorter).max(1.0)))
}

/// The share of the way to the boundary after a step of this length, as in SDPT3.
pub fn fraction(length: f64) -> f64 {
    CAUTIOUS_FRACTION + (BOLD_FRACTION - CAUTIOUS_FRACTION) * length
}

/// Drops the second-order term of blocks that may be far below their weights. There S and Z both grow, so
/// no boundary shortens the predictor, and its product would turn the step toward the boundary, as in `ellipsoid`.
fn spare_weighted(layout: &Layout, errors: &Errors, predictor: &mut Step) {
    if errors.dual > NEAR_WEIGHT {
        layout.weighted().for_each(|block| predictor.s[block.rows()].fill(0.0));
    }
}

/// The shorter length of a step, and the share that it would leave of the gap or the residuals. Half of what
/// it falls short by counts once more, since the next step pays for that.
fn prospect(engine: &Engine, step: &Step) -> (f64, f64) {
    let lengths = engine.step_lengths(step, fraction(0.5));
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
    /// The KKT error before that step.
    last_error: f64,
    /// How many of the latest steps were short.
    short_steps: usize,
}

impl PredictorCorrector {
    pub fn new(layout: &Layout, tolerance: f64) -> Self {
        let (predictor, step) = (Step::new(layout), Step::new(layout));
        Self { predictor, step, rival: None, tolerance, last_step: 0.0, last_error: 0.0, short_steps: 0 }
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
}

impl Method for PredictorCorrector {
    fn step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Taken, Stop> {
        engine.factorize(Barrier::plain(0.0), Convexify::Rounding)?;
        let has_cones = engine.layout().degree > 0.0;
        let probed = if has_cones { probe(engine, LINEAR_EXPONENT, &mut self.predictor)? } else { 0.0 };
        let mu = probed.max(least_mu(engine, errors, self.tolerance).min(engine.mean_complementarity()));
        spare_weighted(engine.layout(), errors, &mut self.predictor);
        engine.direction(Barrier::plain(mu), Some(&self.predictor), &mut self.step)?;
        let barrier = Barrier::plain(self.correct_again(engine, errors, mu)?);

        let equalities = engine.refine(barrier, REFINED_SHARE * self.tolerance, &mut self.step);
        // Spoilt steps that still gain near a solution finish `assignment` in a seventh of the square root's time.
        let is_closing = errors.worst() < self.last_error.min(NEAR_SOLUTION);
        if engine.sharpen(errors, if is_closing { Need::Digits } else { Need::Solution }) {
            return self.step(engine, errors);
        }

        let limits = engine.limits(&self.step, fraction(0.0).recip(), ACCURACY);
        let length = |limit: f64| (fraction(limits.shorter().min(self.last_step)) * limit).min(1.0);
        let lengths = Lengths { primal: length(limits.primal), dual: length(limits.dual) };
        let is_short = lengths.shorter() < SHORT_STEP || equalities == Equalities::Inconsistent;
        self.short_steps = if is_short { self.short_steps + 1 } else { 0 };
        if self.short_steps > MOST_SHORT_STEPS {
            return Err(Cause::ShortSteps.into());
        }
        let lengths = engine.take_step(&self.step, lengths)?;
        (self.last_step, self.last_error) = (lengths.shorter(), errors.worst());
        Ok(Taken::new(barrier.mu, lengths))
    }
}
