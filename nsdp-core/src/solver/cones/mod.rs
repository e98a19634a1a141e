//! The cones: points inside them, the scaling T of each direction, and the way to their boundary.

mod boundary;
mod centre;
mod iterate;
mod scaling;

pub use boundary::Boundary;
pub use centre::{centre, centre_duals};
pub use iterate::{Iterate, Step};
pub use scaling::{Scaling, ScalingKind, add_sparse_product};
