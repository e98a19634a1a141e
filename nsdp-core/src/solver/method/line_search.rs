//! Backtracks along a step, bending it back to the nonlinear constraints by second-order corrections.

use std::ops::Range;

use crate::linalg::vector::{self, max_norm};
use crate::solver::engine::{Engine, MOST_TRIALS, Slack};
use crate::solver::form::Layout;
use crate::solver::iterate::Step;
use crate::solver::stop::Cause;

/// Tuning: the usual share of the predicted decrease that Armijo's rule asks for.
pub const ARMIJO: f64 = 1e-4;
/// Tuning: curvature may leave S this share of what the linearisation predicts, and no less.
const LEAST_SHARE: f64 = 0.1;
/// Tuning: the second-order corrections of each trial. Ipopt has 4.
pub const CORRECTIONS: usize = 3;
/// Tuning: after a failure, a step moves x by at most so many times its size. Where the curvature
/// all but vanishes, as in `far-start`, halving alone would never bring it to scale.
const LONGEST_MOVE: f64 = 1e6;

/// Judges the engine's trial x and S, which lie this far along the step.
pub type Acceptance<'a> = &'a mut dyn FnMut(&mut Engine, f64) -> bool;

/// What a step is to do about g(x) and X(x) - S.
#[derive(Clone, Copy)]
pub enum Residual {
    Reduce,
    Keep,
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
        let [predicted, least, errors] = [(); 3].map(|()| vec![0.0; layout.rows()]);
        Self {
            corrections: if layout.has_affine_constraints { 0 } else { corrections },
            predicted,
            least,
            errors,
        }
    }

    /// Leaves an accepted x and S in the engine's trial point, and returns its step length.
    pub fn search(
        &mut self,
        engine: &mut Engine,
        step: &Step,
        longest: f64,
        residual: Residual,
        accepts: Acceptance,
    ) -> Result<f64, Cause> {
        self.search_above(engine, step, 0.0..longest, residual, accepts)
    }

    /// The same among these lengths.
    pub fn search_above(
        &mut self,
        engine: &mut Engine,
        step: &Step,
        lengths: Range<f64>,
        residual: Residual,
        accepts: Acceptance,
    ) -> Result<f64, Cause> {
        let mut alpha = lengths.end;
        for _ in 0..MOST_TRIALS {
            if alpha < lengths.start {
                break;
            }
            let remaining = if matches!(residual, Residual::Reduce) { 1.0 - alpha } else { 1.0 };
            if self.try_length(engine, step, (alpha, remaining), accepts).is_ok() {
                return Ok(alpha);
            }
            alpha =
                (0.5 * alpha).min(LONGEST_MOVE * max_norm(&engine.point().x).max(1.0) / max_norm(&step.x));
        }
        Err(Cause::NoDescent)
    }

    /// One trial, which aims to leave the share `remaining` of g(x) and X(x) - S.
    pub fn try_length(
        &mut self,
        engine: &mut Engine,
        step: &Step,
        (alpha, remaining): (f64, f64),
        accepts: Acceptance,
    ) -> Result<(), Cause> {
        vector::step(&mut self.predicted, &engine.point().s, alpha, &step.s);
        self.least.copy_from_slice(&self.predicted);
        vector::scale(&mut self.least, LEAST_SHARE);
        let mut previous = f64::INFINITY;
        engine.try_variables(step, alpha)?;
        for left in (0..=self.corrections).rev() {
            self.errors.copy_from_slice(&engine.trial().rows);
            engine.absorb(&self.predicted);
            let slack = Slack::Following { predicted: &self.predicted, least: &self.least, remaining };
            let is_newton = engine.layout().has_walls && alpha == 1.0 && engine.latest_shift() == 0.0;
            let mut passes = |engine: &mut Engine| engine.try_slack(slack).is_ok() && accepts(engine, alpha);
            if passes(engine) || (is_newton && engine.try_levels(&self.predicted, passes)) {
                return Ok(());
            }
            engine.absorb(&self.errors);
            let residual = &engine.at().linear.residual;
            for (row, error) in self.errors.iter_mut().enumerate() {
                *error -= self.predicted[row] + remaining * residual[row];
            }
            let size = max_norm(&self.errors);
            if !(left > 0 && size > 0.0 && size < previous) {
                break;
            }
            previous = size;
            engine.correct_variables(&self.errors, &mut self.predicted)?;
        }
        Err(Cause::NoDescent)
    }
}
