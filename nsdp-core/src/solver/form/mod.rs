//! The engine's view of a problem: its functions, with the rows sorted by their cones.

mod completion;
mod layout;
mod relaxed;
mod roles;
mod standard;
mod tangent;

pub use completion::Completion;
pub use layout::{Form, Layout, Place};
pub use relaxed::Relaxed;
pub use roles::{Role, roles};
pub use standard::{Pattern, Standard};
pub use tangent::Tangent;
