//! What became of each start, and which result is the best.

use crate::solver::{ALMOST, Outcome};
use crate::status::Status;

/// Tuning: objectives that agree to this share count as the same optimum.
const SAME_OPTIMUM: f64 = 1e-4;
/// Tuning: and so do those that differ by no more than this, for an optimum of zero.
const SAME_ZERO: f64 = 1e-7;

/// What became of one start. See [`Solver::restarts`](crate::Solver::restarts).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Attempt {
    /// How it ended. One that was cut short as hopeless is `Interrupted`.
    pub status: Status,
    /// The objective where it ended, or NaN if it never began.
    pub objective: f64,
    /// The number of its Newton systems.
    pub iterations: usize,
}

impl Attempt {
    pub(super) fn of(outcome: &Outcome) -> Self {
        Self { status: outcome.status, objective: outcome.objective, iterations: outcome.iterations }
    }

    pub(super) fn unstarted(status: Status) -> Self {
        Self { status, objective: f64::NAN, iterations: 0 }
    }

    pub(super) fn has_reached(&self, best: f64) -> bool {
        self.status.is_solved() && (self.objective - best).abs() <= SAME_OPTIMUM * best.abs() + SAME_ZERO
    }
}

/// Less is better. `sign` makes the objective one to minimise.
pub fn rank(outcome: &Outcome, sign: f64) -> (u8, f64) {
    let objective = sign * outcome.objective;
    match outcome.status {
        Status::Infeasible | Status::Unbounded => (0, 0.0),
        Status::Optimal => (1, objective),
        // It may owe this much to its violation.
        Status::AlmostOptimal => (1, objective + ALMOST * objective.abs() + SAME_ZERO),
        _ if outcome.is_feasible && objective.is_finite() => (2, objective),
        _ if outcome.errors.primal.is_finite() => (3, outcome.errors.primal),
        _ => (4, 0.0),
    }
}
