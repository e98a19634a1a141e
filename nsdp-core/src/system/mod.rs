//! Linear systems in numbers: the public [`System`], its frequency [`response`], and the [`peaks`] of that.

mod crossings;
pub mod focus;
mod krylov;
pub mod peaks;
pub mod response;
mod state_space;
#[cfg(test)]
mod tests;
pub mod time;

pub use state_space::System;
