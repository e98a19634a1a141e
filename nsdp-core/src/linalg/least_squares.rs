//! Sparse least squares, where a rough solution will do.

use super::sparse::Lists;
use super::vector::{add_scaled, dot};

/// The rows of A, each with the columns of its entries.
pub struct Rows<'a>(pub &'a Lists<(u32, f64)>);

impl Rows<'_> {
    /// A x
    pub fn times<'a>(&'a self, x: &'a [f64]) -> impl Iterator<Item = f64> {
        (0..self.0.len()).map(|k| self.0[k].iter().map(|&(i, entry)| entry * x[i as usize]).sum())
    }

    /// A' W times these values.
    fn gather(&self, columns: usize, weights: &[f64], values: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut sums = vec![0.0; columns];
        for (k, value) in values.enumerate() {
            self.0[k].iter().for_each(|&(i, entry)| sums[i as usize] += entry * weights[k] * value);
        }
        sums
    }

    /// Moves x toward the least Σ w (A x + b)², by conjugate gradients. So what no row decides stays as it is.
    /// It ends after so many steps, or at a gradient whose square is `settled`.
    pub fn minimize(&self, b: &[f64], weights: &[f64], x: &mut [f64], steps: usize, settled: f64) {
        let mut descent = self.gather(x.len(), weights, self.times(x).zip(b).map(|(a, b)| -(a + b)));
        let (mut direction, mut square) = (descent.clone(), dot(&descent, &descent));
        for _ in 0..steps {
            if square <= settled {
                break;
            }
            let image = self.gather(x.len(), weights, self.times(&direction));
            let length = square / dot(&direction, &image);
            add_scaled(x, length, &direction);
            add_scaled(&mut descent, -length, &image);
            let previous = std::mem::replace(&mut square, dot(&descent, &descent));
            direction.iter_mut().zip(&descent).for_each(|(old, new)| *old = new + square / previous * *old);
        }
    }
}
