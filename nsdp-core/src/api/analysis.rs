//! The typed entry points of the analysis.

use super::solution::Solution;
use super::solver::{Model, Solver};
use crate::analysis::Diagnosis;
use crate::error::Error;

/// The rate of change of a solution, from a model's `sensitivity`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sensitivity<V, D> {
    /// The derivative of the optimal objective.
    pub objective: f64,
    /// The derivative of the variables.
    pub vars: V,
    /// The derivative of the multipliers.
    pub duals: D,
    /// If only the objective has a known derivative: why. Each number of `vars` and `duals` is then NaN.
    pub doubt: Option<String>,
}

impl<V, D> Solver<'_, V, D> {
    /// Tests whether a solution is a strict and regular local minimum.
    /// It uses dense matrices, of the order of the number of unknowns.
    ///
    /// # Errors
    /// If the solution's `vars` do not solve this problem, or the limit on memory or time is too low.
    pub fn diagnose(&self, solution: &Solution<V, D>) -> Result<Diagnosis, Error> {
        self.job.diagnose(&(self.types.write_vars)(&solution.vars), &solution.record.outcome)
    }

    /// A model's `sensitivity`, within this solver's limits on time, memory and threads.
    ///
    /// # Errors
    /// Those of [`diagnose`](Self::diagnose), or if even the objective may have no derivative.
    pub fn sensitivity<M: Model<Vars = V, Duals = D>>(
        &self,
        solution: &Solution<V, D>,
        change: &M,
    ) -> Result<Sensitivity<V, D>, Error> {
        let vars = (self.types.write_vars)(&solution.vars);
        let (objective, fields, doubt) =
            self.job.sensitivity(&vars, &solution.record.outcome, &change.params())?;
        let (vars, duals) = self.types.read(fields);
        Ok(Sensitivity { objective, vars, duals, doubt })
    }
}
