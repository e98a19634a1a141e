//! Nonlinear semidefinite programming.

pub use nsdp_core::*;
pub use nsdp_macros::nsdp_problem;

/// The macro, and all that the calls on a model need.
pub mod prelude {
    pub use std::ops::ControlFlow;
    pub use std::time::Duration;

    // `dmatrix!` and `dvector!` expand to paths that start with this name.
    pub use nsdp_core::nalgebra;
    pub use nsdp_core::num_dual::DualNum;
    pub use nsdp_core::{Algorithm, Direction, Iteration, Phase, Solution, Status};
    pub use nsdp_macros::nsdp_problem;
}
