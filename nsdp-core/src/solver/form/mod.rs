//! The engine's view of a problem: its functions, with the rows sorted by their cones.

mod elastic;
mod layout;
mod roles;
mod standard;

pub use elastic::Elastic;
pub use layout::{Form, Layout, Place};
pub use roles::Role;
pub use standard::{Pattern, Standard};
