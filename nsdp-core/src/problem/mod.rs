//! The boundary between models and the engine.

mod check;
pub(crate) mod fit;
mod interface;
mod sample;
mod sizes;
mod structure;
mod survey;
mod units;

pub(crate) use check::MOST_SHOWN;
pub use check::{DerivativeCheck, Mismatch, check_derivatives};
pub use interface::Problem;
pub(crate) use sample::{NEARBY, Point, Sample};
pub(crate) use sizes::Sizes;
pub use structure::{Constraint, Structure};
pub(crate) use units::{Gauge, NaturalUnits};
