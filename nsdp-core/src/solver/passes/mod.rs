//! Presolve: the passes between the model as written and the engine. None of them can loosen the status,
//! which `certify` recomputes on the model itself.

mod affine;
mod arrows;
mod balance;
mod chordal;
mod combination;
pub mod cost;
mod deflate;
mod dependent_rows;
mod dualize;
mod eliminate;
mod faces;
mod forcing;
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

/// The problem with no other pass than its scaling, in the same units as another.
pub fn scaled_like<'a>(mut stage: Stage<'a>, other: &Stage) -> Stage<'a> {
    stage.wants_natural_units = other.wants_natural_units;
    stage.presolved(&[scale::apply])
}

/// The passes of every solve, in order. `pinned` needs the first, `overdetermined` the third, and `bad-units` the
/// last. The others are for speed, and name their cases in `cargo bench --bench forms`.
pub const PASSES: &[Pass] = &[
    faces::apply,
    split_blocks::apply,
    dependent_rows::apply,
    |stage| stage.reformulate(repeated_rows::apply),
    |stage| stage.reformulate(arrows::apply),
    |stage| stage.reformulate(dualize::apply),
    |stage| stage.reformulate(eliminate::apply),
    |stage| stage.reformulate(deflate::apply),
    |stage| stage.reformulate(long_cones::apply),
    |stage| stage.reformulate(chordal::apply),
    scale::apply,
];
