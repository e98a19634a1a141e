//! Takes a problem through the passes and the phases, to a status.

mod claim;
mod domain;
mod entry;
mod linear;
mod phases;
mod plans;
mod ray;
mod solve;
mod verdict;

pub use solve::{Start, solve};
pub use verdict::Outcome;
