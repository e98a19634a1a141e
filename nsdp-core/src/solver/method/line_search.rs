//! Backtracks along a step, bending it back to the curved constraints where that helps.

use super::acceptance::Acceptance;
use crate::linalg::dense;
use crate::linalg::vector::{self, max_norm};
use crate::solver::cones::Step;
use crate::solver::engine::Engine;
use crate::solver::form::Layout;

pub const MOST_TRIALS: usize = 40;
/// Curvature may leave S this share of what the linearisation predicts, and no less.
const LEAST_SHARE: f64 = 0.1;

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
        let [predicted, least, errors] = std::array::from_fn(|_| vec![0.0; layout.rows()]);
        Self {
            corrections: if layout.has_affine_constraints() { 0 } else { corrections },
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
        trials: usize,
        acceptance: &mut dyn Acceptance,
    ) -> Option<f64> {
        let mut alpha = longest;
        for _ in 0..trials {
            vector::step(&mut engine.trial.x, &engine.point.x, alpha, &step.x);
            vector::step(&mut self.predicted, &engine.point.s, alpha, &step.s);
            self.least
                .iter_mut()
                .zip(&self.predicted)
                .for_each(|(least, predicted)| *least = LEAST_SHARE * predicted);
            let remaining = if acceptance.reduces_residual() { 1.0 - alpha } else { 1.0 };
            let mut previous = f64::INFINITY;
            let corrections = if alpha > 1e-3 * longest { self.corrections } else { 0 };
            for round in 0..=corrections {
                if !engine.evaluate_trial() {
                    break;
                }
                if self.set_slack(engine) && acceptance.accepts(engine, alpha) {
                    return Some(alpha);
                }
                for (row, error) in self.errors.iter_mut().enumerate() {
                    *error = engine.trial.rows[row]
                        - self.predicted[row]
                        - remaining * engine.linear.residual[row];
                }
                let size = max_norm(&self.errors);
                if round == corrections || !(size > 0.0 && size < 0.9 * previous) {
                    break;
                }
                previous = size;
                engine.correct_trial(&self.errors, &mut self.predicted);
            }
            // Where the curvature all but vanishes, halving alone would never bring the step to scale.
            alpha = (0.5 * alpha).min(1e6 * max_norm(&engine.point.x).max(1.0) / max_norm(&step.x));
        }
        None
    }

    /// False if curvature has taken S much nearer to the boundary than the step intended.
    fn set_slack(&mut self, engine: &mut Engine) -> bool {
        let Engine { layout, trial, inside, threads, .. } = engine;
        for (row, s) in trial.s.iter_mut().enumerate() {
            *s = if inside[row] { trial.rows[row] } else { self.predicted[row] };
        }
        for row in layout.scalars.clone() {
            // A slack gives way to the true value wherever that is about as good.
            if trial.rows[row] >= 0.5 * trial.s[row] {
                trial.s[row] = trial.rows[row];
            }
            if trial.s[row] < self.least[row] {
                return false;
            }
        }
        vector::step(&mut self.errors, &trial.s, -1.0, &self.least);
        let keeps_distance = layout.blocks.iter().filter(|block| !block.affine).all(|block| {
            let work = &mut trial.slack_factor[block.dense.clone()];
            block.scatter(&self.errors, work);
            dense::cholesky(work, block.order, *threads)
        });
        keeps_distance && trial.factorize_slack(layout, *threads)
    }
}
