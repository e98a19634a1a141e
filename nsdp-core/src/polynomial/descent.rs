//! A rough search for the point where a polynomial is least, which tells how large its indeterminates get.
//! `lower-bound` needs it.

use super::ring::Polynomial;
use crate::linalg::vector::{add_scaled, dot};
use crate::random::Random;

/// Tuning: the sizes of the random starts. One from outside comes down to the outermost valley.
const STARTS: [f64; 4] = [1.0, 4.0, 4.0, 16.0];
/// Tuning: each takes so many trial steps. Only the order of magnitude is wanted.
const STEPS: usize = 60;
/// Tuning: a step that gains nothing is cut to this share.
const SHRINKAGE: f64 = 0.25;

fn value_and_gradient(p: &Polynomial, x: &[f64]) -> (f64, Vec<f64>) {
    let (mut value, mut gradient) = (0.0, vec![0.0; x.len()]);
    for (monomial, coefficient) in p.iter() {
        let term =
            monomial.powers().fold(coefficient, |term, (i, power)| term * x[i as usize].powi(power as i32));
        value += term;
        monomial
            .powers()
            .for_each(|(i, power)| gradient[i as usize] += f64::from(power) * term / x[i as usize]);
    }
    (value, gradient)
}

/// By gradient steps with the lengths of Barzilai and Borwein. Returns the value too.
fn descend(p: &Polynomial, mut x: Vec<f64>) -> (f64, Vec<f64>) {
    let (mut value, mut gradient) = value_and_gradient(p, &x);
    let mut length = SHRINKAGE * (dot(&x, &x) / dot(&gradient, &gradient)).sqrt();
    for _ in 0..STEPS {
        let mut trial = x.clone();
        add_scaled(&mut trial, -length, &gradient);
        let (new, slopes) = value_and_gradient(p, &trial);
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
    let mut random = Random::default();
    let ends = STARTS.map(|size| descend(p, (0..p.count()).map(|_| size * random.signed()).collect()));
    ends.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1
}
