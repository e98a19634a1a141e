//! The way to a point inside the constraints: barrier paths for the least violation, from the start
//! and then from points around it.

mod path;
mod search;
mod target;

pub use search::{Finding, Search};
pub use target::{Target, violation};
