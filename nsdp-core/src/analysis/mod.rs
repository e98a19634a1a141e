//! The paper's assumptions (A2) to (A4) at a solution, and the derivative that Theorem 1 then gives.

mod conditions;
mod diagnosis;
mod faces;
mod geometry;
mod qualification;
mod sensitivity;
mod spectrum;

pub(crate) use conditions::Analysis;
pub use diagnosis::{Activity, Condition, ConstraintState, Diagnosis};
pub(crate) use sensitivity::Rates;
