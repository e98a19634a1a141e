//! The engine that every method works on.

mod measures;
mod state;
mod trial;

pub use state::Engine;
pub use trial::{MOST_TRIALS, RETREAT, Slack, retreat};
