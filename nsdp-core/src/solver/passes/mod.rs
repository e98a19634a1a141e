//! Presolve: the passes between the model as written and the engine. None of them can loosen the status,
//! which `certify` recomputes on the model itself.

mod affine;
mod arrows;
mod balance;
mod chordal;
mod combination;
mod constant_rows;
pub mod cost;
mod deflate;
mod dependent_rows;
mod dualize;
mod eliminate;
mod faces;
mod forcing;
mod idle;
mod long_cones;
mod relaxation;
mod repeated_rows;
mod scale;
mod selection;
mod split_blocks;
mod stage;
#[cfg(test)]
mod testing;

pub use relaxation::keep_alone;
pub use stage::{Pass, Stage, Unit};

/// The passes of every solve, in order, with the benchmark that misses each.
pub const PASSES: &[Pass] = &[
    faces::apply,                                    // `pinned`
    split_blocks::apply,                             // `forms`
    constant_rows::apply,                            // `pinned`
    dependent_rows::apply,                           // `no-interior`
    |stage| stage.reformulate(idle::apply),          // `polynomials`
    |stage| stage.reformulate(repeated_rows::apply), // This and the next six: `forms`.
    |stage| stage.reformulate(arrows::apply),
    |stage| stage.reformulate(dualize::apply),
    |stage| stage.reformulate(eliminate::apply),
    |stage| stage.reformulate(deflate::apply),
    |stage| stage.reformulate(long_cones::apply),
    |stage| stage.reformulate(chordal::apply),
    scale::apply, // `bad-units`
];
