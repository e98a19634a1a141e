//! What users call: the typed solver and its results. This joins a model to the engine.

mod analysis;
mod attempt;
mod domains;
mod edge;
mod job;
mod regimes;
mod restarts;
mod run;
mod solution;
mod solver;
mod timing;

pub use analysis::Sensitivity;
pub use attempt::Attempt;
pub use solution::Solution;
#[cfg(test)]
pub use solver::compile;
pub use solver::{Model, Solver, solver};
pub use timing::Timing;
