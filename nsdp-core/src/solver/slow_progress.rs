//! Notices when the objective all but stands still near a solution, as it does on the way to an infimum
//! that is not attained, and tells the user which variables run off. `stiff` needs it.

use super::certify::{MOST_NAMED, Original};
use super::engine::Engine;
use super::stagnation::MOVE;
use super::termination::{ALMOST, Errors, NEAR_SOLUTION};
use crate::linalg::vector::max_norm;
use crate::problem::Structure;

/// Tuning: progress is judged over so many steps, which is several watchdog steps with their recentring.
pub const WINDOW: usize = 60;
/// Tuning: after so many slow windows in a row, more steps are worth nothing.
const MOST_SLOW_WINDOWS: usize = 5;
/// Tuning: a variable counts as growing if its largest entry rose by this factor.
const GROWTH: f64 = 1.5;
/// Tuning: a reason says that the objective stood still only if it moved by less than this share.
const STILL: f64 = 1e-2;

#[derive(Default)]
pub struct SlowProgress {
    steps: usize,
    /// The feasible x with the least objective, and that: now, and at the end of each window since there was one.
    best: Option<(Vec<f64>, f64)>,
    marks: Vec<(Vec<f64>, f64)>,
    /// With a large μ the objective may stand still far from its least.
    was_near: bool,
    slow_windows: usize,
}

impl SlowProgress {
    /// Takes note of one more point, and says whether it ends a slow window.
    pub fn is_slow(&mut self, engine: &Engine, errors: &Errors, tolerance: f64) -> bool {
        self.steps += 1;
        self.was_near |= errors.worst() <= NEAR_SOLUTION;
        let objective = engine.point().objective;
        if errors.primal <= tolerance && self.best.as_ref().is_none_or(|best| objective < best.1) {
            self.best = Some((engine.point().x.clone(), objective));
        }
        let Some(best) = self.best.as_ref().filter(|_| self.steps.is_multiple_of(WINDOW)) else {
            return false;
        };
        let is_slow = std::mem::take(&mut self.was_near)
            && self.marks.last().is_some_and(|last| last.1 - best.1 < MOVE * engine.objective_size());
        self.marks.push(best.clone());
        self.slow_windows = if is_slow { self.slow_windows + 1 } else { 0 };
        is_slow
    }

    pub fn is_hopeless(&self) -> bool {
        self.slow_windows >= MOST_SLOW_WINDOWS
    }

    /// The best points of the later half of the steps, each with the number of steps since.
    pub fn later_half(&self) -> impl Iterator<Item = (&[f64], usize)> {
        let marks = self.marks.iter().rev().enumerate().take(self.marks.len() / 2 + 1);
        marks.rev().map(|(windows, (x, _))| (&x[..], windows * WINDOW + self.steps % WINDOW))
    }
}

/// Which variables have grown on the way to `x` from some `earlier` points, each with the steps since. It speaks of
/// the longest stretch in which the objective stood still, if there is one.
pub fn describe_drift(
    original: Original,
    earlier: &[(Vec<f64>, usize)],
    x: &[f64],
    is_slow: bool,
) -> Option<String> {
    let Original { problem, structure, units } = original;
    let objective = |x: &[f64]| problem.values(x, &mut vec![0.0; structure.rows()]);
    let mut stretches = earlier.iter().filter_map(|(earlier, steps)| {
        let growth = format!("in the last {steps} iterations {}", describe_growth(structure, earlier, x)?);
        Some((growth, (objective(x) - objective(earlier)).abs()))
    });
    let longest = stretches.clone().next()?;
    let still = stretches
        .find(|(_, change)| *change <= STILL * objective(x).abs() + ALMOST * units.objective.min(1.0));
    // An objective that has stopped only lately must not be said to have moved too.
    let Some((growth, change)) = still.or((!is_slow).then(|| longest.clone())) else {
        return Some(format!("{}, so the optimum may not be attained", longest.0));
    };
    Some(format!("{growth}, while the objective moved by {change:.1e}, so the optimum may not be attained"))
}

fn describe_growth(structure: &Structure, earlier: &[f64], x: &[f64]) -> Option<String> {
    let mut growing: Vec<_> = (structure.named_variables().into_iter())
        .map(|(name, range)| (name, max_norm(&x[range.clone()]), max_norm(&earlier[range])))
        .filter(|&(_, now, earlier)| earlier > 0.0 && now > GROWTH * earlier)
        .collect();
    growing.sort_by(|a, b| (b.1 / b.2).total_cmp(&(a.1 / a.2)));
    let grew =
        |(name, now, earlier): &(_, f64, f64)| format!("`{name}` grew from {earlier:.1e} to {now:.1e}");
    growing.iter().take(MOST_NAMED).map(grew).reduce(|a, b| format!("{a} and {b}"))
}
