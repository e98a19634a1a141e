//! Follows one plan: takes a problem through the passes and the phases, to a status.

mod barrier_method;
mod claim;
mod entry;
mod estimate;
mod evidence;
mod linear;
mod multipliers;
mod prepared;
mod projection;
mod ray;
mod verdict;

pub use prepared::{Guess, Prepared};
pub use verdict::Outcome;
