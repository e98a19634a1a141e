//! A rough search for the point where a polynomial is least, which tells how large its indeterminates get.
//! `lower-bound` needs it.

use std::collections::BTreeSet;

use super::ring::Polynomial;
use crate::linalg::sparse::Lists;
use crate::linalg::vector::{add_scaled, dot};
use crate::random::Random;

/// Tuning: the sizes of the random starts. One from outside comes down to the outermost valley.
const STARTS: [f64; 4] = [1.0, 4.0, 4.0, 16.0];
/// Tuning: each takes so many trial steps. Only the order of magnitude is wanted.
const STEPS: usize = 60;
/// Tuning: a step that gains nothing is cut to this share.
const SHRINKAGE: f64 = 0.25;

/// A polynomial whose terms share their powers, so that a point raises each only once.
struct Flat {
    powers: Vec<(u32, u32)>,
    /// The numbers of those in each term.
    factors: Lists<usize>,
    coefficients: Vec<f64>,
}

impl Flat {
    fn new(p: &Polynomial) -> Self {
        let powers = Vec::from_iter(BTreeSet::from_iter(p.iter().flat_map(|(term, _)| term.powers())));
        let mut factors = Lists::new();
        for (term, _) in p.iter() {
            factors.push(term.powers().map(|power| powers.partition_point(|&own| own < power)));
        }
        Self { powers, factors, coefficients: p.iter().map(|(_, coefficient)| coefficient).collect() }
    }

    fn value_and_gradient(&self, x: &[f64]) -> (f64, Vec<f64>) {
        let values = Vec::from_iter(self.powers.iter().map(|&(i, power)| x[i as usize].powi(power as i32)));
        let (mut value, mut sums, mut gradient) = (0.0, vec![0.0; values.len()], vec![0.0; x.len()]);
        for (k, &coefficient) in self.coefficients.iter().enumerate() {
            let term = self.factors[k].iter().fold(coefficient, |term, &factor| term * values[factor]);
            value += term;
            self.factors[k].iter().for_each(|&factor| sums[factor] += term);
        }
        for (&(i, power), sum) in self.powers.iter().zip(sums) {
            gradient[i as usize] += f64::from(power) * sum / x[i as usize];
        }
        (value, gradient)
    }
}

/// By gradient steps with the lengths of Barzilai and Borwein. Returns the value too.
fn descend(p: &Flat, mut x: Vec<f64>) -> (f64, Vec<f64>) {
    let (mut value, mut gradient) = p.value_and_gradient(&x);
    let mut length = SHRINKAGE * (dot(&x, &x) / dot(&gradient, &gradient)).sqrt();
    for _ in 0..STEPS {
        let mut trial = x.clone();
        add_scaled(&mut trial, -length, &gradient);
        let (new, slopes) = p.value_and_gradient(&trial);
        if new < value {
            let square = dot(&gradient, &gradient);
            length *= (square / (square - dot(&gradient, &slopes))).abs();
            (x, value, gradient) = (trial, new, slopes);
        } else {
            length *= SHRINKAGE;
        }
    }
    (value, x)
}

/// Its starts suit indeterminates of about size one.
pub fn low_point(p: &Polynomial) -> Vec<f64> {
    let (flat, mut random) = (Flat::new(p), Random::default());
    let ends = STARTS.map(|size| descend(&flat, (0..p.count()).map(|_| size * random.signed()).collect()));
    ends.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1
}
