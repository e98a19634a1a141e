//! The cones that constraints lie in. All that the solver needs of one is behind [`Cone`].

mod cone;
mod kind;
mod nonnegative;
mod scaling;
mod second_order;
mod semidefinite;
mod shape;
#[cfg(test)]
mod tests;
mod workspace;
mod zero;

pub use cone::{Column, Cone, Entering, Ray, Relaxation, SLACK_MARGIN, Violation, positive_part};
pub use kind::Kind;
pub use scaling::{Argument, Assembly, Derivatives, Local, Scaling, Spoilt, Symmetrization, Triangle};
pub use semidefinite::DENSE_ADVANTAGE;
pub use shape::{KroneckerPattern, Shape, Unknowns, line_roots};
pub use workspace::Workspace;
