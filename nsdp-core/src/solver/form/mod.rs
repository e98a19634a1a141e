//! The engine's view of a problem: its functions, with the rows sorted by their cones.

mod augmented;
mod elastic;
mod layout;
mod roles;
mod standard;
mod tangent;

pub use augmented::Augmented;
pub use elastic::Elastic;
pub use layout::{Form, Layout, Place};
pub use roles::Role;
pub use standard::{Pattern, Standard};
pub use tangent::Tangent;
