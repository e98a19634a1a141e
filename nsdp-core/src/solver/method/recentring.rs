//! Recentring steps: Newton steps that bring the point back to the central path after a watchdog step.
//!
//! They are shifted by several times the curvature along that step, and so hardly move along it. Across
//! it the barrier is far stiffer, and they are Newton's own. Off the path ∇²L looks far less convex
//! than it is, so the next step toward the minimum waits for them.

use super::interface::{MOST_CENTRING_STEPS, REDUCTION};
use super::line_search::LineSearch;
use super::proximal::{Proximal, barrier};
use crate::linalg::vector::scale;
use crate::solver::barrier::Barrier;
use crate::solver::engine::{Engine, Slack, retreat};
use crate::solver::iterate::{Lengths, Step};
use crate::solver::newton::{Convexify, SHIFT_GROWTH, TO_ROUNDING};
use crate::solver::rules::CAUTIOUS_FRACTION;
use crate::solver::stop::Cause;

/// Tuning: δ over the curvature along the watchdog step.
const DAMPING: f64 = 10.0;
/// Tuning: a step from outside that is shorter than this is jammed, and the later ones would seldom be longer.
/// `attraction` would spend a third of its steps so.
const JAMMED: f64 = 0.1;

pub struct Recentring {
    /// δ over μ.
    damping: f64,
    /// It falls to the μ of the path.
    pub mu: f64,
    steps: usize,
    is_jammed: bool,
    pub is_central: bool,
}

/// The Newton step, with Mehrotra's term if that lets it go farther. `unattained` needs that term.
fn aim(engine: &mut Engine, barrier: Barrier, predictor: &mut Step, step: &mut Step) -> Result<(), Cause> {
    engine.direction(barrier, None, step)?;
    let plain = engine.step_lengths(step, CAUTIOUS_FRACTION).shorter();
    predictor.clone_from(step);
    scale(&mut predictor.s, plain);
    engine.direction(barrier, Some(predictor), step)?;
    if engine.step_lengths(step, CAUTIOUS_FRACTION).shorter() < plain {
        engine.direction(barrier, None, step)?;
    }
    engine.refine(barrier, TO_ROUNDING, step);
    Ok(())
}

impl Recentring {
    /// `curvature` is that along the watchdog step, as a δ over μ.
    pub fn new(curvature: f64, mu: f64) -> Self {
        Self { damping: DAMPING * curvature, mu, steps: 0, is_jammed: false, is_central: false }
    }

    pub fn is_over(&self) -> bool {
        self.is_central || self.is_jammed || self.steps >= MOST_CENTRING_STEPS
    }

    /// One step toward the central point for `mu`. The rest is scratch space.
    pub fn step(
        &mut self,
        engine: &mut Engine,
        proximal: Option<&Proximal>,
        mu: f64,
        (line_search, predictor, step): (&mut LineSearch, &mut Step, &mut Step),
    ) -> Result<Lengths, Cause> {
        let least = self.damping * self.mu;
        let mut delta = engine.factorize(barrier(proximal, self.mu), Convexify::AtLeast(least))?;
        if delta > least {
            // The least δ that works leaves the matrix all but singular, which `unattained` shows.
            delta = engine.refactorize(barrier(proximal, self.mu), SHIFT_GROWTH * delta)?;
        }
        let (was_inside, was_on_path) = (engine.has_no_slack(), self.mu == mu);
        if self.steps > 0 {
            self.mu = (REDUCTION * self.mu).max(mu);
        }
        let barrier = barrier(proximal, self.mu);
        aim(engine, barrier, predictor, step)?;
        // The part of the Newton decrement that the shift makes up lies along the watchdog step.
        let was_central = engine.slope(barrier, step).abs() - delta * engine.size_of(step) <= mu;
        let Lengths { primal, dual } = engine.step_lengths(step, CAUTIOUS_FRACTION);
        let is_inside = (was_inside || primal == 1.0)
            && line_search.try_length(engine, step, (primal, 0.0), &mut |_, _| true).is_ok();
        if !is_inside {
            engine.try_variables(step, primal)?;
            engine.try_slack(Slack::Along(step, primal))?;
        }
        let lengths = Lengths { primal, dual: retreat(dual, |alpha| engine.try_duals(step, alpha, None))? };
        engine.accept_trial()?;
        self.steps += 1;
        self.is_jammed = !is_inside && primal.max(lengths.dual) < JAMMED;
        self.is_central = was_on_path && was_central && is_inside && lengths.shorter() == 1.0;
        Ok(lengths)
    }
}
