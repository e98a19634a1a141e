//! Reformulations between the model as written and the engine. None of them can loosen the status,
//! which `certify` recomputes on the model itself.

mod affine_part;
mod balance;
mod constant_rows;
mod dependent_rows;
mod domain_part;
mod faces;
mod forcing;
mod pass;
mod scale;
mod selection;
mod split_blocks;
mod stage;
#[cfg(test)]
mod testing;

pub use affine_part::AffinePart;
pub use domain_part::DomainPart;
pub use pass::{Attempt, Presolved, attempt};
pub use stage::{Stage, Unit};

/// The passes of every solve, in order.
pub const PASSES: &[Attempt] = &[
    attempt::<faces::Faces>,
    attempt::<split_blocks::SplitBlocks>,
    attempt::<constant_rows::ConstantRows>,
    attempt::<dependent_rows::DependentRows>,
    attempt::<scale::Scale>,
];
