//! The one ranking of results, for the plans of a start and for the starts alike.

use crate::error::Error;
use crate::solver::{ALMOST, Outcome};
use crate::status::Status;

/// Tuning: objectives that differ by no more than this are the same, for an optimum of zero.
const SAME_ZERO: f64 = 1e-7;

/// What an objective may owe to the violation that `AlmostOptimal` allows.
pub fn same_within(objective: f64) -> f64 {
    ALMOST * objective.abs() + SAME_ZERO
}

/// Less is better: first the kind of result, and then a figure.
pub fn rank(outcome: &Outcome) -> (u8, f64) {
    let &Outcome { status, cost, errors, distance, .. } = outcome;
    let is_feasible = outcome.is_feasible && cost.is_finite();
    match status {
        Status::Unbounded => (0, 0.0),
        Status::Optimal => (1, cost),
        Status::AlmostOptimal => (1, cost + same_within(cost)),
        Status::Infeasible | Status::NotStrictlyFeasible => (2, 0.0),
        _ if distance.is_some_and(|distance| distance < 1.0) => (3, distance.unwrap_or_default()),
        _ if is_feasible => (4, cost),
        Status::LocallyInfeasible => (5, errors.primal),
        _ if errors.primal.is_finite() => (6, errors.primal),
        _ => (7, 0.0),
    }
}

/// The best of the results so far. Of two that are as good, that with the lower index wins, and then the earlier.
#[derive(Default)]
pub struct Ranking {
    best: Option<(usize, Outcome)>,
    /// The latest error of the lowest index.
    error: Option<(usize, Error)>,
}

impl Ranking {
    pub fn offer(&mut self, index: usize, result: Result<Outcome, Error>) {
        match result {
            Ok(new) if self.best.as_ref().is_none_or(|(k, old)| (rank(&new), index) < (rank(old), *k)) => {
                self.best = Some((index, new))
            }
            Err(error) if self.error.as_ref().is_none_or(|(k, _)| index <= *k) => {
                self.error = Some((index, error))
            }
            Ok(_) | Err(_) => {}
        }
    }

    pub fn best(&self) -> Option<&Outcome> {
        self.best.as_ref().map(|(_, best)| best)
    }

    /// A `limit` that cut the work short is the status, unless the answer is settled.
    pub fn winner(self, limit: Option<Status>, iterations: usize) -> Result<Outcome, Error> {
        let Some((_, best)) = self.best else {
            return Err(self
                .error
                .map_or(Error::Start("no start could be tried".into()), |(_, error)| error));
        };
        Ok(Outcome {
            status: limit.filter(|_| !best.status.is_settled()).unwrap_or(best.status),
            iterations,
            ..best
        })
    }
}
