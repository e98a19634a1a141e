//! Runs one problem, and judges the status against what was recomputed from the data.

use nsdp::{Solution, Solver, Status};

use crate::draw::{Draw, Matrix};

/// The relative error that an answer may have: ten times what `AlmostOptimal` promises.
const ACCURACY: f64 = 1e-4;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Verdict {
    /// The known answer, with a status that says so.
    Reached,
    /// An honest failure, or another local optimum.
    Missed,
    /// A status that is untrue.
    False,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Outcome {
    pub verdict: Verdict,
    pub iterations: usize,
}

/// A returned point of a problem that has a minimum, measured without the solver.
pub struct Measured {
    pub violation: f64,
    pub objective: f64,
    pub minimum: f64,
    /// Whether every local minimum is the global one.
    pub has_one_minimum: bool,
}

pub struct Trial {
    pub draw: Draw,
    pub verbose: bool,
}

impl Trial {
    /// One thread and no time limit, so that a run repeats exactly.
    pub fn run<V, D>(&self, solver: Solver<V, D>, judge: impl FnOnce(&Solution<V, D>) -> Verdict) -> Outcome {
        match solver.threads(1).verbose(self.verbose).run() {
            Ok(solution) => {
                if self.verbose {
                    println!("{solution}");
                }
                Outcome { verdict: judge(&solution), iterations: solution.iterations }
            }
            Err(error) => {
                if self.verbose {
                    println!("{error}");
                }
                Outcome { verdict: Verdict::Missed, iterations: 0 }
            }
        }
    }
}

impl Measured {
    pub fn verdict(&self, status: Status) -> Verdict {
        if matches!(status, Status::Infeasible | Status::Unbounded) {
            return Verdict::False;
        }
        if !status.is_solved() {
            return Verdict::Missed;
        }
        let excess = (self.objective - self.minimum) / (1.0 + self.minimum.abs());
        let is_feasible = self.violation <= ACCURACY;
        if is_feasible && excess.abs() <= ACCURACY {
            Verdict::Reached
        } else if is_feasible && excess > 0.0 && !self.has_one_minimum {
            Verdict::Missed
        } else {
            Verdict::False
        }
    }
}

/// For a problem whose only true verdict is `expected`, or none at all.
pub fn verdict_without_solution(status: Status, expected: Status) -> Verdict {
    if status == expected {
        Verdict::Reached
    } else if status.is_solved() || matches!(status, Status::Infeasible | Status::Unbounded) {
        Verdict::False
    } else {
        Verdict::Missed
    }
}

/// How far a symmetric matrix is from positive semidefinite.
pub fn negativity(matrix: &Matrix) -> f64 {
    if matrix.iter().all(|entry| entry.is_finite()) {
        (-matrix.symmetric_eigenvalues().min()).max(0.0)
    } else {
        f64::INFINITY
    }
}
