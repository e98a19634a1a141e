//! Decides whether one triangle of a matrix can stand for the whole.
//!
//! Mirror entries with one fingerprint are equal. Where others are left, an equality loses a triangle
//! only if they differ by [`rounding`] in their coefficients alone, and a matrix that must be symmetric
//! is refused if [`samples`] show that it is not. Whatever is [`dropped`] unproved is checked at the end.

mod cancellation;
mod dropped;
mod position;
mod rounding;
mod samples;

pub use cancellation::Cancellation;
pub use dropped::Dropped;
use position::Position;
pub use position::Subject;
use rounding::Coefficients;
use samples::Samples;

use crate::error::Error;
use crate::model::graph::Graph;
use crate::model::graph::algebra::Grid;
use crate::model::graph::fingerprint::Fingerprints;
pub use rounding::ENTRY_ROUNDING;

/// Each test is set up when it is first needed, which for most models is never.
pub struct Symmetry<'a> {
    graph: &'a Graph,
    start: &'a [f64],
    fingerprints: Option<Fingerprints<'a>>,
    coefficients: Option<Coefficients>,
    samples: Option<Samples>,
    pub dropped: Vec<Dropped>,
}

fn cached<T>(place: &mut Option<T>, make: impl FnOnce() -> Result<T, Error>) -> Result<&T, Error> {
    let value = place.take().map_or_else(make, Ok)?;
    Ok(place.insert(value))
}

impl<'a> Symmetry<'a> {
    pub fn new(graph: &'a Graph, start: &'a [f64]) -> Self {
        Self { graph, start, fingerprints: None, coefficients: None, samples: None, dropped: Vec::new() }
    }

    /// For a square equality: whether its lower triangle is enough.
    pub fn proves(&mut self, subject: &Subject, grid: &Grid) -> Result<bool, Error> {
        let doubtful = self.doubtful(grid)?;
        if doubtful.is_empty() {
            return Ok(true);
        }
        let (fingerprints, coefficients) = self.polynomials()?;
        if !coefficients.agree(fingerprints, grid, &doubtful) {
            return Ok(false);
        }
        self.drop_unproved(subject, grid, doubtful)?;
        Ok(true)
    }

    /// For a matrix that has no meaning unless it is symmetric.
    pub fn require(&mut self, subject: &Subject, grid: &Grid) -> Result<(), Error> {
        let doubtful = self.doubtful(grid)?;
        if doubtful.is_empty() {
            return Ok(());
        }
        let samples = cached(&mut self.samples, || Samples::new(self.graph, self.start))?;
        match samples.first_difference(grid, &doubtful) {
            Some(position) => Err(Error::Data(subject.not_symmetric(grid.rows, position))),
            None => self.drop_unproved(subject, grid, doubtful),
        }
    }

    /// The entries that may not be exactly their mirror images.
    fn doubtful(&mut self, grid: &Grid) -> Result<Vec<Position>, Error> {
        let unlike = grid.nonzeros().filter(|&(i, j, entry)| entry != grid.at(j, i));
        let mut positions: Vec<_> = unlike.map(|(i, j, _)| (i.max(j), i.min(j))).collect();
        positions.sort_unstable_by_key(|&(i, j)| (j, i));
        positions.dedup();
        if !positions.is_empty() {
            let fingerprints = cached(&mut self.fingerprints, || Fingerprints::new(self.graph))?;
            positions.retain(|&(i, j)| fingerprints.of(grid.at(i, j)) != fingerprints.of(grid.at(j, i)));
        }
        Ok(positions)
    }

    fn polynomials(&mut self) -> Result<(&Fingerprints<'a>, &Coefficients), Error> {
        let fingerprints = cached(&mut self.fingerprints, || Fingerprints::new(self.graph))?;
        let coefficients =
            cached(&mut self.coefficients, || Coefficients::new(fingerprints, &self.graph.account))?;
        Ok((fingerprints, coefficients))
    }

    fn drop_unproved(
        &mut self,
        subject: &Subject,
        grid: &Grid,
        positions: Vec<Position>,
    ) -> Result<(), Error> {
        let (_, coefficients) = self.polynomials()?;
        let entries = positions.into_iter().map(|at| (at, coefficients.natural_size(grid, at))).collect();
        self.dropped.push(Dropped::new(subject, grid, entries));
        Ok(())
    }
}
