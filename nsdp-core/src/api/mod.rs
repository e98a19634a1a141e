//! What users call: the typed solver and its results. This joins a model to the engine.

mod analysis;
mod job;
mod solution;
mod solver;

pub use analysis::{Sensitivity, sensitivity};
pub use solution::Solution;
pub use solver::{Model, Solver, solver};
