//! Lowers polynomials to their coefficients, and sums of squares to Gram matrices.
//!
//! An indeterminate is a leaf of the graph, so every operation of the language serves polynomials too. A first walk
//! of the model makes a [`survey`], from which [`atlas`] chooses the charts. In the second, [`expand`] finds a node's
//! [`expansion`] when its terms are wanted. No such node reaches the solver.

mod atlas;
mod audit;
mod basis;
mod calculus;
mod calls;
mod conditions;
mod declared;
mod expand;
mod expansion;
mod frame;
mod gram;
mod identity;
mod layout;
mod level;
mod pending;
mod scales;
mod sos;
mod sparsity;
mod supports;
mod survey;
mod symbols;
mod written;
mod zeros;

pub use calculus::sum_of_terms;
pub use calls::{Calls, determinant};
pub use conditions::Region;
pub use declared::Space;
pub use gram::build_grams;
pub use identity::{IdentityLayout, identity};
pub use layout::{Found, ProofLayout};
pub use pending::Proofs;
pub use scales::Scales;
pub use sos::Lowering;
pub use supports::Supports;
pub use survey::Survey;
pub use symbols::Symbols;
