//! Backtracks along a step, bending it back to the curved constraints where that helps.

use crate::linalg::vector::{self, max_norm};
use crate::solver::cause::Cause;
use crate::solver::engine::Engine;
use crate::solver::form::Layout;
use crate::solver::iterate::Step;
use crate::solver::trial::Slack;

/// Theory: after so many halvings, a step is lost in the rounding of x.
pub const MOST_TRIALS: usize = 40;
/// Tuning: the usual share of the predicted decrease that Armijo's rule asks for.
pub const ARMIJO: f64 = 1e-4;
/// Tuning: curvature may leave S this share of what the linearisation predicts, and no less.
const LEAST_SHARE: f64 = 0.1;
/// Tuning: the second-order corrections of each trial. Ipopt has 4.
pub const CORRECTIONS: usize = 3;
/// Tuning: corrections go on while each leaves less than this share of the rows' errors.
const CORRECTION_GAIN: f64 = 0.9;
/// Tuning: after a failure, a step moves x by at most so many times its size. Where the curvature
/// all but vanishes, halving alone would never bring it to scale.
const LONGEST_MOVE: f64 = 1e6;
/// Tuning: a step that the estimate of the boundary has let out of the cone is cut to this share.
const RETREAT: f64 = 0.7;
/// Tuning: so many cuts leave 2e-5 of it.
const MOST_RETREATS: usize = 30;

pub trait Acceptance {
    /// Judges the engine's trial x and S, which lie `alpha` along the step.
    fn accepts(&mut self, engine: &mut Engine, alpha: f64) -> bool;

    /// Whether the step is meant to reduce g(x) and X(x) - S, or to leave them as they are.
    fn reduces_residual(&self) -> bool {
        true
    }
}

pub struct LineSearch {
    /// How many second-order corrections each trial may get.
    corrections: usize,
    /// S at the trial point, as the linearisation predicts it.
    predicted: Vec<f64>,
    /// The least S that is allowed there.
    least: Vec<f64>,
    errors: Vec<f64>,
}

impl LineSearch {
    pub fn new(layout: &Layout, corrections: usize) -> Self {
        let rows = vec![0.0; layout.rows()];
        Self {
            corrections: if layout.has_affine_constraints { 0 } else { corrections },
            predicted: rows.clone(),
            least: rows.clone(),
            errors: rows,
        }
    }

    /// Leaves an accepted x and S in the engine's trial point, and returns its step length.
    pub fn search(
        &mut self,
        engine: &mut Engine,
        step: &Step,
        longest: f64,
        trials: usize,
        acceptance: &mut dyn Acceptance,
    ) -> Result<f64, Cause> {
        let mut alpha = longest;
        for trial in 0..trials {
            // As in Ipopt, scalar rows correct only the longest step. A curved block cuts every one short.
            let is_corrected = trial == 0 || !engine.layout().blocks().is_empty();
            let corrections = if is_corrected { self.corrections } else { 0 };
            if self.try_length(engine, step, alpha, corrections, acceptance).is_ok() {
                return Ok(alpha);
            }
            alpha =
                (0.5 * alpha).min(LONGEST_MOVE * max_norm(&engine.point().x).max(1.0) / max_norm(&step.x));
        }
        Err(Cause::NoDescent)
    }

    fn try_length(
        &mut self,
        engine: &mut Engine,
        step: &Step,
        alpha: f64,
        mut corrections: usize,
        acceptance: &mut dyn Acceptance,
    ) -> Result<(), Cause> {
        vector::step(&mut self.predicted, &engine.point().s, alpha, &step.s);
        self.least.copy_from_slice(&self.predicted);
        vector::scale(&mut self.least, LEAST_SHARE);
        let remaining = if acceptance.reduces_residual() { 1.0 - alpha } else { 1.0 };
        let mut previous = f64::INFINITY;
        engine.try_variables(step, alpha)?;
        loop {
            self.errors.copy_from_slice(&engine.trial().rows);
            engine.absorb(&self.predicted);
            let slack = Slack::Following { predicted: &self.predicted, least: &self.least };
            if engine.try_slack(slack).is_ok() && acceptance.accepts(engine, alpha) {
                return Ok(());
            }
            engine.absorb(&self.errors);
            let residual = &engine.at().linear.residual;
            for (row, error) in self.errors.iter_mut().enumerate() {
                *error -= self.predicted[row] + remaining * residual[row];
            }
            let size = max_norm(&self.errors);
            let is_shrinking = size > 0.0 && size < CORRECTION_GAIN * previous;
            if corrections == 0 || !is_shrinking {
                return Err(Cause::NoDescent);
            }
            corrections -= 1;
            previous = size;
            engine.correct_variables(&self.errors, &mut self.predicted)?;
        }
    }
}

/// Shortens a step for as long as it lies outside the cone, and returns its length.
pub fn retreat(mut alpha: f64, mut attempt: impl FnMut(f64) -> Result<(), Cause>) -> Result<f64, Cause> {
    for _ in 1..MOST_RETREATS {
        match attempt(alpha) {
            Err(Cause::SlackOutside | Cause::DualsOutside) => alpha *= RETREAT,
            outcome => return outcome.map(|()| alpha),
        }
    }
    attempt(alpha).map(|()| alpha)
}
