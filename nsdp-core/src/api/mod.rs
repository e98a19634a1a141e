//! What users call: the typed solver and its results. This joins a model to the engine.

mod analysis;
mod domains;
mod edge;
mod job;
mod solution;
mod solver;
mod timing;

pub use analysis::Sensitivity;
pub use solution::Solution;
#[cfg(test)]
pub use solver::compile;
pub use solver::{Model, Solver, solver};
pub use timing::Timing;
