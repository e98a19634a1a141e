//! How fast the objective and each row change near a point: their largest derivatives.

use super::sample::{NEARBY, Sample};
use super::structure::Structure;
use crate::linalg::vector::{largest, max_norm};
use crate::random::Random;

/// Theory: the square of the reciprocal of a lesser size would overflow.
const LEAST_SIZE: f64 = 1e-150;
/// Tuning: a small variable counts as no larger than so many of its units. Further out an exponential is astronomical,
/// and a row such as exp(1000 v) <= 3 is scaled to nothing.
const MOST_UNITS: f64 = 30.0;

/// Each is positive, and proportional to its function, so that rescaling one changes no iterate.
#[derive(Clone, Debug)]
pub struct Sizes {
    pub objective: f64,
    /// The rows of a cone that is not separable share one size.
    pub rows: Vec<f64>,
}

impl Sizes {
    /// `units` are the natural ones of the variables.
    pub fn new(structure: &Structure, x: &[f64], units: &[f64], sample: impl Fn(&[f64]) -> Sample) -> Self {
        let mut sizes = Self { objective: largest(structure.weights()), rows: vec![0.0; structure.rows()] };
        sizes.include(structure, &sample(x));
        if !structure.is_linear() {
            // A gradient can vanish at the start by chance, or because the start is a solution.
            let mut random = Random::default();
            // No symmetry of the start survives a random move.
            let moved = |(x, unit): (&f64, &f64)| {
                let size = x.abs().max((MOST_UNITS * unit).min(1.0));
                x + NEARBY * (1.0 + 0.5 * random.signed()) * size.copysign(*x)
            };
            let nearby: Vec<_> = x.iter().zip(units).map(moved).collect();
            sizes.include(structure, &sample(&nearby));
        }
        let usable = |size: f64| if size > LEAST_SIZE { size } else { 1.0 };
        sizes.objective = usable(sizes.objective);
        for (constraint, rows) in structure.ranges() {
            for part in constraint.kind.parts(rows) {
                let size = usable(max_norm(&sizes.rows[part.clone()]));
                sizes.rows[part].fill(size);
            }
        }
        sizes
    }

    fn include(&mut self, structure: &Structure, sample: &Sample) {
        let finite = sample.gradient.iter().copied().filter(|value| value.is_finite());
        self.objective = self.objective.max(largest(finite));
        for (&(row, _), value) in structure.jacobian.iter().zip(&sample.jacobian) {
            if value.is_finite() {
                self.rows[row] = self.rows[row].max(value.abs());
            }
        }
    }
}
