//! Takes a problem through the passes and the phases, to a status.

mod domain;
mod entry;
mod phases;
mod solve;
mod verdict;

pub use solve::{Start, solve};
pub use verdict::Outcome;
