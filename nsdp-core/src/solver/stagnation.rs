//! Notices when the progress of a phase has ended.

use super::form::Layout;
use super::termination::{ALMOST, NEAR_SOLUTION};

/// Tuning: the KKT error has fallen once it is below this share of its least value so far.
const FALL: f64 = 0.7;
/// Tuning: the objective has moved once it has changed by this share.
pub const MOVE: f64 = 1e-4;

/// Tuning: for each range of the least error, by its upper end, how many idle steps are allowed.
/// A linear problem gains at every step, until rounding stops it for good.
const LINEAR_PATIENCE: &[(f64, usize)] = &[(ALMOST, 3), (NEAR_SOLUTION, 8), (f64::INFINITY, 40)];
/// Tuning: a nonlinear one can make slow progress for long, and still get there.
const NONLINEAR_PATIENCE: &[(f64, usize)] = &[(ALMOST, 50), (f64::INFINITY, 300)];
/// Tuning: with systems, what stops an almost optimal run is their rounding, as in `structure`.
const NOISY_PATIENCE: &[(f64, usize)] = &[(ALMOST, 6), (f64::INFINITY, 300)];
/// Tuning: but where another method is at hand, that is the better bet, as `rotation` shows.
const BRIEF_PATIENCE: &[(f64, usize)] = &[(f64::INFINITY, 30)];

pub struct Stagnation {
    is_linear: bool,
    patience: &'static [(f64, usize)],
    least_error: f64,
    objective: f64,
    /// The steps since the error last fell or, for a nonlinear problem, the objective last moved.
    idle: usize,
}

impl Stagnation {
    pub fn new(is_linear: bool) -> Self {
        let patience = if is_linear { LINEAR_PATIENCE } else { NONLINEAR_PATIENCE };
        Self { is_linear, patience, least_error: f64::INFINITY, objective: f64::INFINITY, idle: 0 }
    }

    pub fn of(layout: &Layout) -> Self {
        let usual = Self::new(layout.is_linear);
        if layout.has_systems { Self { patience: NOISY_PATIENCE, ..usual } } else { usual }
    }

    pub fn brief() -> Self {
        Self { patience: BRIEF_PATIENCE, ..Self::new(false) }
    }

    /// Takes note of one more point. An objective of NaN does not count.
    pub fn has_set_in(&mut self, error: f64, objective: f64) -> bool {
        self.idle += 1;
        if error < FALL * self.least_error {
            self.least_error = error;
            self.idle = 0;
        }
        if !self.is_linear && (objective - self.objective).abs() > MOVE * objective.abs() {
            self.objective = objective;
            self.idle = 0;
        }
        self.patience.iter().any(|&(most_error, steps)| self.least_error <= most_error && self.idle > steps)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steps_allowed(is_linear: bool, error: f64, objective: impl Fn(f64) -> f64) -> Option<usize> {
        let mut stagnation = Stagnation::new(is_linear);
        (0..1000).position(|step| stagnation.has_set_in(error, objective(f64::from(step))))
    }

    #[test]
    fn patience_shrinks_with_the_error_and_a_moving_objective_renews_it() {
        assert_eq!(
            [1.0, 1e-4, 1e-6].map(|error| steps_allowed(true, error, |step| step)),
            [41, 9, 4].map(Some)
        );
        assert_eq!([1.0, 1e-6].map(|error| steps_allowed(false, error, |_| 1.0)), [301, 51].map(Some));
        assert_eq!(steps_allowed(false, 1e-6, |step| step), None);
    }
}
