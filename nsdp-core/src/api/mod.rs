//! What users call: the typed solver and its results. This joins a model to the strategy.

mod analysis;
mod edge;
mod evaluate;
mod job;
mod minimizers;
mod regimes;
mod solution;
mod solver;

pub use analysis::Sensitivity;
pub use evaluate::{Evaluate, evaluate};

pub use solution::Solution;
#[cfg(test)]
pub use solver::compile;
pub use solver::{Model, Solver, solver};
