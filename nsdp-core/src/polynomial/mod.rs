//! Polynomials as users hold them, their bases, and the combinatorics of their terms. Nothing here knows of a model.

mod assertion;
mod centre;
mod chart;
mod descent;
mod display;
mod enclosure;
mod exponents;
mod moments;
mod newton;
mod parity;
mod proof;
mod ring;
mod span;
#[cfg(test)]
mod tests;

pub use assertion::{Assertion, Reading};
pub use centre::{Known, Window, windows};
pub use chart::{Axis, Chart, Conversion};
pub use descent::low_point;
pub use display::PLAIN_NUMBERS;
pub use enclosure::Enclosure;
pub use exponents::Exponents;
pub use moments::{Coordinates, Moments};
pub use newton::{HalfPolytope, drop_zero_diagonals};
pub use parity::SignSymmetry;
pub use proof::{Leads, SosProof};
pub use ring::Polynomial;
pub use span::Span;
