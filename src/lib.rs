//! Nonlinear semidefinite programming: minimise f(x) subject to g(x) = 0 and X(x) ⪰ 0.
//!
//! Write the model with [`nsdp_problem!`], fill the generated struct with data, and call `solve()`
//! for a [`Solution`], or `solver()` for a [`Solver`] with settings. [`Problem`] takes derivatives
//! written by hand, and [`sdpa`] reads and writes linear problems.
//!
#![doc = include_str!("../docs/language.md")]

pub use nsdp_core::*;

/// Declares an optimisation problem, and generates a struct that holds its data and solves it.
///
/// The [crate's documentation](crate#the-language) has the language reference.
#[macro_export]
macro_rules! nsdp_problem {
    // Only `$crate` finds this crate under any name, and only `macro_rules!` has it.
    ($($model:tt)*) => {
        $crate::__private::nsdp_problem! { crate = $crate; $($model)* }
    };
}

/// What only generated code calls. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use nsdp_core::__private::*;
    pub use nsdp_macros::{configured, nsdp_problem};
}

/// The macro, and all that the calls on a model need.
pub mod prelude {
    pub use std::ops::ControlFlow;
    pub use std::time::Duration;

    // `dmatrix!` and `dvector!` expand to paths that start with this name.
    pub use nsdp_core::nalgebra;
    pub use nsdp_core::num_dual::DualNum;
    pub use nsdp_core::{Algorithm, Direction, Evaluate as _, Iteration, Phase, Solution, Status};

    pub use nsdp_problem;
}

/// Compiles and runs the manual's examples.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[doc = include_str!("../docs/tutorial.md")]
    struct Tutorial;
    #[doc = include_str!("../docs/solving.md")]
    struct Solving;
    #[doc = include_str!("../docs/control.md")]
    struct Control;
}
