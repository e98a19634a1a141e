//! Takes a problem through the passes and the phases, to a status.

mod claim;
mod domain;
mod drift;
mod entry;
mod finish;
mod linear;
mod multipliers;
mod phases;
mod plans;
mod ray;
mod solve;
mod verdict;

pub use solve::{Start, solve};
pub use verdict::Outcome;
