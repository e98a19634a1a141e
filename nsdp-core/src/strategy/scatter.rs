//! Draws other starts around a problem's own.
//!
//! A variable with two bounds is uniform between them. Any other moves by a random share of its size, and
//! stays on the right side of its bound. The solver then moves the point inside the affine constraints.

use crate::budget::Budget;
use crate::cones::Kind;
use crate::error::Error;
use crate::problem::{NaturalUnits, Problem, Sample, Structure};
use crate::random::Random;
use crate::solver::{Guess, MOST_TRIALS, RETREAT};

/// Tuning: each start draws powers of ten, within (middle, half the width): how many times its size a
/// variable moves, and its share of the first μ. A path from the usual μ forgets where it began, as
/// `restarts` shows.
const EXPONENTS: [(f64, f64); 2] = [(0.5, 0.5), (-1.3, 0.7)];
/// Tuning: bounds that are more than so many sizes apart say nothing of where a solution lies.
const WIDEST_RANGE: f64 = 1e3;

pub struct Scatter {
    structure: Structure,
    start: Vec<f64>,
    natural_sizes: Vec<f64>,
    /// The lower and the upper one of each variable.
    bounds: Vec<(f64, f64)>,
    is_defined: bool,
    seed: u64,
}

fn bounds(structure: &Structure, x: &[f64], sample: &Sample) -> Vec<(f64, f64)> {
    let mut counts = vec![0; structure.rows()];
    for &(row, _) in &structure.jacobian {
        counts[row] += 1;
    }
    let kinds: Vec<_> =
        structure.constraints.iter().flat_map(|c| std::iter::repeat_n(c.kind, c.rows())).collect();
    let mut bounds = vec![(f64::NEG_INFINITY, f64::INFINITY); x.len()];
    for (&(row, i), &slope) in structure.jacobian.iter().zip(&sample.jacobian) {
        if counts[row] == 1 && structure.affine_rows[row] && kinds[row].is_separable() && slope != 0.0 {
            let (bound, is_equality) = (x[i] - sample.rows[row] / slope, kinds[row] == Kind::Zero);
            let (lower, upper) = &mut bounds[i];
            if slope > 0.0 || is_equality {
                *lower = lower.max(bound);
            }
            if slope < 0.0 || is_equality {
                *upper = upper.min(bound);
            }
        }
    }
    bounds
}

impl Scatter {
    pub fn new(problem: &dyn Problem, start: &Guess, seed: u64, budget: &Budget) -> Result<Self, Error> {
        let (structure, _memory) = problem.structure().checked(budget)?;
        let start = start.variables(problem, &structure)?;
        let sample = Sample::new(problem, &structure, &start);
        Ok(Self {
            natural_sizes: NaturalUnits::new(problem, &structure, &start, &budget.on_one_thread())?.variables,
            bounds: bounds(&structure, &start, &sample),
            is_defined: sample.is_finite(),
            structure,
            start,
            seed,
        })
    }

    /// The start with this index, which depends on nothing but that and the seed.
    pub fn draw(&self, problem: &dyn Problem, index: usize) -> Guess {
        let random = &mut Random::new(Random::new(self.seed).bits() ^ Random::new(index as u64).bits());
        let [spread, mu_share] =
            EXPONENTS.map(|(middle, width)| 10f64.powf(middle + width * random.signed()));

        let draw = |(i, (&x, &(lower, upper))): (usize, (&f64, &(f64, f64)))| {
            let size = x.abs().max(self.natural_sizes[i]);
            if lower <= upper && upper - lower <= WIDEST_RANGE * size {
                return lower.midpoint(upper) + 0.5 * (upper - lower) * random.signed();
            }
            let moved = x + spread * size * random.signed();
            let inside = moved.max(lower).min(upper);
            (inside + (inside - moved)).max(lower).min(upper)
        };
        let mut x: Vec<_> = self.start.iter().zip(&self.bounds).enumerate().map(draw).collect();
        for _ in 0..MOST_TRIALS {
            if !self.is_defined || Sample::new(problem, &self.structure, &x).is_finite() {
                break;
            }
            for (x, start) in x.iter_mut().zip(&self.start) {
                *x = start + RETREAT * (*x - start);
            }
        }
        Guess { x: Some(x), mu_share: Some(mu_share), ..Guess::default() }
    }
}
