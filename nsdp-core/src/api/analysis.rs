//! The typed entry points of the analysis.

use super::job::{Fields, Job};
use super::solution::Solution;
use super::solver::{Model, Solver, solver};
use crate::analysis::Analysis;
use crate::model::data::Data;
use crate::problem::Point;
use crate::{Diagnosis, Error};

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
}

impl<V, D> Solver<'_, V, D> {
    /// Tests whether a solution is a strict and regular local minimum.
    /// It uses dense matrices, of the order of the number of unknowns.
    ///
    /// # Errors
    /// If the solution does not solve this problem, or the memory limit is too low.
    pub fn diagnose(&self, solution: &Solution<V, D>) -> Result<Diagnosis, Error> {
        Ok(self.job.analyze(&solution.record.outcome.point)?.diagnosis())
    }
}

/// The `sensitivity` of a generated struct.
pub fn sensitivity<M: Model>(
    model: &M,
    solution: &Solution<M::Vars, M::Duals>,
    change: &M,
) -> Result<Sensitivity<M::Vars, M::Duals>, Error> {
    let Solver { job, types } = solver(model);
    let (objective, fields) = job.sensitivity(&solution.record.outcome.point, &change.params())?;
    let (vars, duals) = types.read(fields);
    Ok(Sensitivity { objective, vars, duals })
}

impl Job<'_> {
    fn analyze(&self, point: &Point) -> Result<Analysis, Error> {
        Analysis::new(self.build(None)?.problem(), point, &self.settings)
    }

    fn sensitivity(&self, point: &Point, rates: &[Data]) -> Result<(f64, Fields), Error> {
        let extended = self.build(Some(rates))?;
        let (objective, rates) = self.analyze(point)?.sensitivity(extended.problem())?;
        Ok((objective, extended.unpack(&rates)))
    }
}
