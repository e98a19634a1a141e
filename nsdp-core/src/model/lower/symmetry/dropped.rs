//! The entries that were left out with no exact proof, and their check at a solution.

use super::position::{Position, Subject};
use super::rounding::DIAGONAL_ROUNDING;
use super::samples::{ENTRY_ROUNDING, Valuation};
use crate::error::Error;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Node, SCALAR_BYTES};

#[derive(Clone)]
pub struct Dropped {
    subject: Subject,
    grid: Grid,
    /// Each with its natural size.
    entries: Vec<(Position, f64)>,
}

impl Dropped {
    pub(super) fn new(subject: &Subject, grid: &Grid, entries: Vec<(Position, f64)>) -> Self {
        Self { subject: subject.clone(), grid: grid.clone(), entries }
    }

    pub fn bytes(&self) -> f64 {
        SCALAR_BYTES * self.grid.stored().len() as f64 + size_of_val(&self.entries[..]) as f64
    }

    /// Fails if an entry is not its mirror image at `x`.
    pub fn check_all(all: &[Self], nodes: &[Node], x: &[f64], tolerance: f64) -> Result<(), Error> {
        if all.is_empty() {
            return Ok(());
        }
        let point = Valuation::new(nodes, x);
        for dropped in all {
            if let Some(position) = dropped.first_difference(&point, tolerance.max(ENTRY_ROUNDING)) {
                let fault = dropped.subject.not_symmetric(dropped.grid.rows, position);
                return Err(Error::Data(format!("{fault} at the point that was found")));
            }
        }
        Ok(())
    }

    fn first_difference(&self, point: &Valuation, tolerance: f64) -> Option<Position> {
        let differs = |&&((i, j), natural_size): &&(Position, f64)| {
            let [lower, upper] = [self.grid.at(i, j), self.grid.at(j, i)];
            let [first, second] = [i, j].map(|k| point.magnitude(self.grid.at(k, k)).sqrt());
            // Where all terms vanish, the error counts as absolute, as that of a row does.
            let size = point.magnitude(lower) + point.magnitude(upper) + natural_size.min(1.0);
            let difference = (point.value(lower) - point.value(upper)).abs();
            point.value(lower).is_finite() != point.value(upper).is_finite()
                || difference > tolerance * size + (DIAGONAL_ROUNDING * first * second).max(0.0)
        };
        self.entries.iter().find(differs).map(|&(position, _)| position)
    }
}
