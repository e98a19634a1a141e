//! Polynomials as users hold them, and the combinatorics of their monomials. Nothing here knows of a model.

mod descent;
mod exponents;
mod newton;
mod parity;
mod proof;
mod ring;
mod span;
#[cfg(test)]
mod tests;

pub use descent::low_point;
pub use exponents::Exponents;
pub use newton::{HalfPolytope, drop_zero_diagonals};
pub use parity::SignSymmetry;
pub use proof::SosProof;
pub use ring::{PLAIN_NUMBERS, Polynomial};
pub use span::Span;
