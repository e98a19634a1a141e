//! What became of each start.

use super::ranking::same_within;
use crate::solver::Outcome;
use crate::status::Status;

/// What became of one start. See [`Solver::restarts`](crate::Solver::restarts).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Attempt {
    /// How it ended.
    pub status: Status,
    /// The objective where it ended, or NaN if it never began.
    pub objective: f64,
    /// The number of its Newton systems.
    pub iterations: usize,
}

impl Attempt {
    pub(super) fn of(&Outcome { status, objective, iterations, .. }: &Outcome) -> Self {
        Self { status, objective, iterations }
    }

    pub(crate) fn unstarted(status: Status) -> Self {
        Self { status, objective: f64::NAN, iterations: 0 }
    }

    pub(crate) fn has_reached(&self, best: f64) -> bool {
        self.status.is_solved() && (self.objective - best).abs() <= 2.0 * same_within(best)
    }
}
