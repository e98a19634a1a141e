//! Lowers polynomials to their coefficients, and sums of squares to Gram matrices.
//!
//! An indeterminate is a leaf of the graph, so every operation of the language serves polynomials too.
//! [`symbols`] finds a node's [`expansion`] when its terms are wanted. No such node reaches the solver.

mod basis;
mod calls;
mod declared;
mod expansion;
mod frame;
mod gram;
mod identity;
mod level;
mod pending;
mod scales;
mod sos;
mod supports;
mod symbols;
mod zeros;

pub use calls::{call, determinant};
pub use declared::Space;
pub use gram::build_grams;
pub use identity::identity;
pub use pending::Proofs;
pub use sos::{Lowering, Region};
pub use supports::Supports;
pub use symbols::Symbols;
