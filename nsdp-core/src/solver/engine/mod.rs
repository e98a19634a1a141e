//! The engine that every method works on.

mod measures;
mod state;

pub use state::Engine;
