//! Keeps the affine constraints, those for a domain that are defined at the start, and no objective.
//!
//! Like the affine part it is a relaxation. It must be the first pass, since others forget the marks.

use super::affine_part::drop_objective;
use super::pass::Pass;
use super::selection::{Selection, Selector};
use super::stage::Stage;
use crate::problem::Point;

/// `ALONE` leaves out the affine constraints that are no domain.
pub struct DomainPart<const ALONE: bool>(Selection);

impl<const ALONE: bool> Pass for DomainPart<ALONE> {
    fn apply(stage: &mut Stage) -> Option<Self> {
        let structure = stage.structure();
        let is_domain = structure.domain_rows.as_ref()?;
        let expansion = stage.expansion();
        let is_defined = |row: usize| {
            expansion.values[row].is_finite()
                && expansion.slopes[row].iter().all(|(_, slope)| slope.is_finite())
        };
        let selector = Selector::keep_parts(structure, |mut part| {
            part.all(|row| (structure.affine_rows[row] && !ALONE) || (is_domain[row] && is_defined(row)))
        });
        let selection = selector.apply(stage);
        drop_objective(stage);
        Some(Self(selection))
    }

    fn summary(&self) -> String {
        "only the affine constraints and the domains kept".into()
    }

    fn backward(&self, point: Point) -> Point {
        self.0.backward(point)
    }

    fn forward(&self, point: Point) -> Point {
        self.0.forward(point)
    }
}
