//! Turns what a model asks into rows in cones, each a [`requirement`], and reads their [`duals`] back.
//!
//! Nonsmooth functions, domains and sums of squares add rows and variables of their own.

mod direction;
pub mod domain;
pub mod duals;
pub mod hidden;
pub mod lyapunov;
pub mod nonsmooth;
pub mod polynomials;
pub mod reading;
pub mod requirement;
pub mod spectral_calls;
mod support;
pub mod symmetry;
mod system_bounds;
