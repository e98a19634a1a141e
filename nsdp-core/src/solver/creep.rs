//! Notices when the objective all but stands still near a solution, as it does on the way to an infimum
//! that is not attained.

use super::engine::Engine;
use super::termination::Errors;

/// Tuning: the objective is looked at after every so many steps, which is several leaps along a valley.
const WINDOW: usize = 60;
/// Tuning: it creeps if it gained less than this share of its size,
const SLOW: f64 = 1e-4;
/// Tuning: and the KKT error was once below this. With a large μ it may stand still far from its least.
const NEAR: f64 = 1e-3;
/// Tuning: after so many such windows in a row, more steps are worth nothing.
const MOST_SLOW_WINDOWS: usize = 5;

/// A feasible point of a path.
#[derive(Clone)]
pub struct Mark {
    pub x: Vec<f64>,
    pub objective: f64,
    pub step: usize,
}

#[derive(Default)]
pub struct Creep {
    steps: usize,
    /// The one with the least objective, now and at the end of each window.
    best: Option<Mark>,
    marks: Vec<Mark>,
    was_near: bool,
    slow_windows: usize,
}

impl Creep {
    /// Takes note of one more point, and says whether it ends a slow window.
    pub fn is_slow(&mut self, engine: &Engine, errors: &Errors, tolerance: f64) -> bool {
        self.steps += 1;
        self.was_near |= errors.worst() <= NEAR;
        let (x, objective) = (&engine.point().x, engine.point().objective);
        if errors.primal <= tolerance && self.best.as_ref().is_none_or(|best| objective < best.objective) {
            self.best = Some(Mark { x: x.clone(), objective, step: 0 });
        }
        let Some(best) = self.best.as_ref().filter(|_| self.steps.is_multiple_of(WINDOW)) else {
            return false;
        };
        let size = engine.objective_size();
        let is_slow = std::mem::take(&mut self.was_near)
            && self.marks.last().is_some_and(|last| last.objective - best.objective < SLOW * size);
        self.marks.push(Mark { step: self.steps, ..best.clone() });
        self.slow_windows = if is_slow { self.slow_windows + 1 } else { 0 };
        is_slow
    }

    pub fn is_hopeless(&self) -> bool {
        self.slow_windows >= MOST_SLOW_WINDOWS
    }

    /// The best point of about half as many steps ago, and how many steps that is.
    pub fn halfway(&self) -> Option<(&[f64], usize)> {
        let mark = self.marks.get(self.marks.len().checked_sub(1)? / 2)?;
        Some((&mark.x, self.steps - mark.step))
    }
}
