//! The functions of a linear system as single nodes: a [`Gramian`], and the [`Gains`] at its peaks.
//!
//! Their input is one column: the factors of A, then those of their other matrices, and last a *level*, which
//! bounds the growth of the poles or the gain.

mod factored;
mod function;
mod gain_rules;
mod gains;
mod gramian;
mod memo;

pub use factored::{Change, Dynamics, Factored, IDLE};
pub use function::{SystemFunction, SystemRules};
pub use gains::{Gains, GainsAt};
pub use gramian::{Gramian, Reading};
