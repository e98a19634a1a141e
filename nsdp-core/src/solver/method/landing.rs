//! Newton steps across a narrow valley, back to its floor.
//!
//! They are damped by several times the curvature along the valley, and so hardly move along it. Across
//! it the barrier is far stiffer, and they are Newton's own. Off the floor ∇²L looks far less convex
//! than it is, so the next step along the valley waits for them.

use super::line_search::retreat;
use super::proximal::{Proximal, barrier};
use crate::linalg::vector::{self, scale};
use crate::solver::barrier::Barrier;
use crate::solver::cause::Cause;
use crate::solver::engine::Engine;
use crate::solver::iterate::{Lengths, Step};
use crate::solver::newton::Convexify;
use crate::solver::trial::Slack;

/// Tuning: δ over the curvature along the step that came before.
const DAMPING: f64 = 10.0;
/// Tuning: a matrix that needs a larger δ gets so many times that, lest it be all but singular.
const SHIFT_MARGIN: f64 = 4.0;
/// Tuning: the most steps of one landing.
const MOST_STEPS: usize = 20;
/// Tuning: after so many whole steps in a row, what is left of the decrement lies along the valley.
const MOST_WHOLE_STEPS: usize = 2;
/// Tuning: steps shorter than this are counted,
const SHORT_STEP: f64 = 0.15;
/// Tuning: and so many in a row end it.
const MOST_SHORT_STEPS: usize = 3;
/// Tuning: after a step longer than this,
const LONG_STEP: f64 = 0.7;
/// Tuning: a raised μ falls to this share.
const REDUCTION: f64 = 0.1;
/// Tuning: the share of the way to the boundary.
const FRACTION: f64 = 0.9;
/// Tuning: curvature may leave X(x) this share of what the linearisation predicts. Else it gets a slack.
const LEAST_SHARE: f64 = 0.3;
/// Tuning: the tries to do without one, with a second-order correction after each.
const TRIES: usize = 3;
/// Tuning: the error to which the steps are refined.
const REFINED: f64 = 1e-12;

pub struct Landing {
    /// δ over μ.
    damping: f64,
    /// It falls to the μ of the path.
    pub mu: f64,
    steps: usize,
    short_steps: usize,
    whole_steps: usize,
    was_long: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Descent {
    GoesOn,
    Landed,
    /// It takes too long.
    Abandoned,
}

/// The Newton step, with Mehrotra's term if that lets it go farther.
fn aim(engine: &mut Engine, barrier: Barrier, predictor: &mut Step, step: &mut Step) -> Result<(), Cause> {
    engine.direction(barrier, None, step)?;
    let plain = engine.step_lengths(step, FRACTION).shorter();
    predictor.clone_from(step);
    scale(&mut predictor.s, plain);
    engine.direction(barrier, Some(predictor), step)?;
    if engine.step_lengths(step, FRACTION).shorter() < plain {
        engine.direction(barrier, None, step)?;
    }
    engine.refine(barrier, REFINED, step);
    Ok(())
}

/// Sets the trial x and S = X(x), if second-order corrections can bring that inside.
fn try_inside(engine: &mut Engine, step: &Step, alpha: f64) -> Result<(), Cause> {
    let mut predicted = step.s.clone();
    vector::step(&mut predicted, &engine.point().s, alpha, &step.s);
    let mut least = predicted.clone();
    scale(&mut least, LEAST_SHARE);
    engine.try_variables(step, alpha)?;
    for _ in 1..TRIES {
        if engine.try_slack(Slack::Following { predicted: &predicted, least: &least }).is_ok() {
            return Ok(());
        }
        let errors: Vec<_> = engine.trial().rows.iter().zip(&predicted).map(|(row, s)| row - s).collect();
        engine.correct_variables(&errors, &mut predicted)?;
    }
    engine.try_slack(Slack::Following { predicted: &predicted, least: &least })
}

impl Landing {
    /// For after a step with this slope, which is yet to be taken.
    pub fn new(engine: &Engine, step: &Step, slope: f64, mu: f64) -> Self {
        let damping = DAMPING * engine.curvature_along(step, slope) / mu;
        Self { damping, mu, steps: 0, short_steps: 0, whole_steps: 0, was_long: false }
    }

    pub fn beginning_at(self, mu: f64) -> Self {
        Self { mu, ..self }
    }

    /// One step toward the central point for `mu`. `steps` are scratch space.
    pub fn step(
        &mut self,
        engine: &mut Engine,
        proximal: Option<&Proximal>,
        mu: f64,
        [predictor, step]: [&mut Step; 2],
    ) -> Result<(Descent, Lengths), Cause> {
        let least = self.damping * self.mu;
        let mut delta = engine.factorize(barrier(proximal, self.mu), Convexify::AtLeast(least))?.delta;
        if delta > least {
            let more = Convexify::AtLeast(SHIFT_MARGIN * delta);
            delta = engine.refactorize(barrier(proximal, self.mu), more)?.delta;
        }
        let was_inside = engine.has_no_slack();
        let was_on_path = self.mu == mu;
        if self.was_long {
            self.mu = (REDUCTION * self.mu).max(mu);
        }
        let barrier = barrier(proximal, self.mu);
        aim(engine, barrier, predictor, step)?;
        // The part of the Newton decrement that the damping makes up lies along the valley.
        let was_central = engine.slope(barrier, step).abs() - delta * engine.size_of(step) <= mu;
        let Lengths { primal, dual } = engine.step_lengths(step, FRACTION);
        let is_inside = (was_inside || primal == 1.0) && try_inside(engine, step, primal).is_ok();
        if !is_inside {
            engine.try_variables(step, primal)?;
            engine.try_slack(Slack::Along(step, primal))?;
        }
        let lengths = Lengths { primal, dual: retreat(dual, |alpha| engine.try_duals(step, alpha))? };
        engine.accept_trial()?;
        self.steps += 1;
        self.short_steps = if primal < SHORT_STEP { self.short_steps + 1 } else { 0 };
        self.was_long = lengths.shorter() > LONG_STEP;
        let is_whole = was_on_path && is_inside && lengths.shorter() == 1.0;
        self.whole_steps = if is_whole { self.whole_steps + 1 } else { 0 };
        let descent = if (is_whole && was_central) || self.whole_steps >= MOST_WHOLE_STEPS {
            Descent::Landed
        } else if self.steps >= MOST_STEPS || self.short_steps >= MOST_SHORT_STEPS {
            Descent::Abandoned
        } else {
            Descent::GoesOn
        };
        Ok((descent, lengths))
    }
}
