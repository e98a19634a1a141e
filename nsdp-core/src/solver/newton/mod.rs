//! The Newton equations (7) to (9), solved in the reduced form of (12) and (13).

mod assembly;
mod condensed;
mod curvature;
mod inertia;
mod iterative;
mod matrix;
mod moments;
mod refine;
mod scalings;
mod spectral;
mod square_root;
mod store;
mod system;

pub use curvature::{least_curvature, random_step};
pub use inertia::{Convexify, SHIFT_GROWTH};
pub use refine::{Equalities, Quality, Refinement, TO_ROUNDING};
pub use square_root::Need;
#[cfg(test)]
pub use square_root::SquareRoot;
pub use system::{NewtonSystem, Rates};
