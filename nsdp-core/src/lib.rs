//! The model graph, derivatives and interior-point engine behind `nsdp`, which re-exports all of it.

// So that the tests here can use the macro.
#[cfg(test)]
extern crate self as nsdp;

mod analysis;
mod api;
mod budget;
mod cones;
mod error;
mod linalg;
mod model;
mod polynomial;
mod problem;
mod random;
mod report;
pub mod sdpa;
mod solver;
mod status;
mod strategy;
mod system;

pub use analysis::{Activity, Condition, ConstraintState, Diagnosis};
pub use api::{Evaluate, Sensitivity, Solution, Solver};
pub use error::Error;
pub use polynomial::{Polynomial, SosProof};
pub use problem::{Constraint, DerivativeCheck, Mismatch, Problem, Structure, check_derivatives};
pub use solver::{Algorithm, Direction, Iteration, KktErrors, Phase};
pub use status::Status;
pub use strategy::{Attempt, Timing};
pub use system::System;
pub use {nalgebra, nalgebra_sparse, num_dual};

/// What only generated code calls. It may change in any release.
#[doc(hidden)]
pub mod __private {
    #[cfg(test)]
    pub use nsdp_macros::configured;
    pub use nsdp_syntax::*;

    pub use crate::api::{Model, evaluate, solver};
    pub use crate::model::data::{Data, Field, next_field};
    pub use crate::model::syntax::UserFunction;
}
