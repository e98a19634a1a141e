//! The least eigenvalue of a symmetric operator, by the Lanczos method.

use super::vector::{add_scaled, dot, norm, scale};
use crate::random::Random;

/// Tuning: an extreme eigenvalue has converged long before, or the estimate is good enough.
const MOST_STEPS: usize = 40;
/// Tuning: an earlier estimate can miss the least eigenvalue altogether. Later, every other step is tested.
const FIRST_TEST: usize = 5;
/// Theory: a new direction this much shorter than the eigenvalues shows an invariant subspace.
const INVARIANT: f64 = 1e-10;
/// Tuning: the tridiagonal problem is solved this much more accurately than the whole.
const INNER_ACCURACY: f64 = 1e-3;
/// Theory: Laguerre's method converges cubically, so this many steps are never needed.
const MOST_LAGUERRE_STEPS: usize = 50;
/// Theory: its pivots keep their signs this near to an eigenvalue, relative to its size.
const RESOLUTION: f64 = 1e-9;
/// Theory: each of its steps stops this much short, so that rounding cannot pass the eigenvalue.
const SHORTFALL: f64 = 1e-6;

/// Scratch space, kept between calls.
#[derive(Default)]
pub struct Lanczos {
    basis: Vec<f64>,
    diagonal: Vec<f64>,
    off_diagonal: Vec<f64>,
}

impl Lanczos {
    /// An estimate from below, to within `accuracy` times the larger of its magnitude and `floor`.
    /// It can be too high if the method misses an eigenvector, so callers confirm what they rely on.
    #[inline(always)]
    pub fn least(
        &mut self,
        n: usize,
        floor: f64,
        accuracy: f64,
        mut apply: impl FnMut(&[f64], &mut [f64]),
    ) -> f64 {
        let steps = n.min(MOST_STEPS);
        self.basis.resize(n * (steps + 1), 0.0);
        self.diagonal.clear();
        self.off_diagonal.clear();
        let first = &mut self.basis[..n];
        let mut random = Random::default();
        first.fill_with(|| random.signed());
        scale(first, norm(first).recip());
        let mut estimate = f64::NAN;
        for k in 0..steps {
            let (known, rest) = self.basis.split_at_mut((k + 1) * n);
            let next = &mut rest[..n];
            apply(&known[k * n..], next);
            self.diagonal.push(dot(&known[k * n..], next));
            for vector in known.chunks_exact(n).rev() {
                add_scaled(next, -dot(vector, next), vector);
            }
            let beta = norm(next);
            if !beta.is_finite() {
                return f64::NAN;
            }
            let is_last = k + 1 == steps || beta <= INVARIANT * floor.max(self.diagonal[k].abs());
            if is_last || (k >= FIRST_TEST && k % 2 == 1) {
                let (value, last_component) =
                    least_pair(&self.diagonal, &self.off_diagonal, INNER_ACCURACY * accuracy * floor);
                let residual = beta * last_component;
                estimate = value - residual;
                if is_last || residual <= accuracy * floor.max(-value) || estimate > -0.5 * floor {
                    break;
                }
            }
            self.off_diagonal.push(beta);
            scale(next, beta.recip());
        }
        estimate
    }
}

/// The least eigenvalue of a tridiagonal matrix, and the size of its eigenvector's last entry.
///
/// Laguerre's method on the characteristic polynomial rises to it from any point below.
fn least_pair(diagonal: &[f64], off_diagonal: &[f64], accuracy: f64) -> (f64, f64) {
    let n = diagonal.len() as f64;
    let beside = |k: usize| off_diagonal.get(k).copied().unwrap_or(0.0);
    let discs = diagonal.iter().enumerate().map(|(k, d)| d - beside(k) - beside(k.wrapping_sub(1)));
    let lowest = discs.fold(f64::INFINITY, f64::min);
    let mut value = lowest - RESOLUTION * lowest.abs() - accuracy;
    let mut last_component = 1.0;
    for _ in 0..MOST_LAGUERRE_STEPS {
        // A pivot of T - value I, with its first two derivatives divided by it.
        let mut pivot = 1.0;
        let mut first = 0.0;
        let mut second = 0.0;
        // Laguerre's G and H.
        let mut g = 0.0;
        let mut h = 0.0;
        for (k, d) in diagonal.iter().enumerate() {
            let ratio = beside(k.wrapping_sub(1)).powi(2) / pivot;
            pivot = d - value - ratio;
            if pivot <= 0.0 {
                return (value, last_component);
            }
            second = ratio * (second - 2.0 * first * first) / pivot;
            first = (ratio * first - 1.0) / pivot;
            g -= first;
            h += first * first - second;
        }
        last_component = (first * pivot).abs().recip().sqrt();
        let rise = n / (g + ((n - 1.0) * (n * h - g * g)).max(0.0).sqrt());
        if rise <= accuracy + RESOLUTION * value.abs() {
            break;
        }
        value += rise * (1.0 - SHORTFALL);
    }
    (value, last_component)
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    /// The estimate for a dense matrix with these eigenvalues.
    fn estimate(values: &[f64], accuracy: f64) -> f64 {
        let n = values.len();
        let mut random = Random::new(n as u64);
        let q = DMatrix::from_fn(n, n, |_, _| random.signed()).qr().q();
        let matrix = &q * DMatrix::from_diagonal(&DVector::from_column_slice(values)) * q.transpose();
        Lanczos::default().least(n, 1.0, accuracy, |x, out| {
            out.copy_from_slice((&matrix * DVector::from_column_slice(x)).as_slice());
        })
    }

    #[test]
    fn the_estimate_is_from_below_and_within_the_accuracy() {
        for n in [1, 2, 7, 30, 200] {
            let values: Vec<_> = (0..n).map(|k| if k == 0 { -5.0 } else { f64::from(k % 9) - 3.0 }).collect();
            for accuracy in [1e-1, 1e-4] {
                let error = -5.0 - estimate(&values, accuracy);
                assert!((-1e-12..=5.0 * accuracy).contains(&error), "order {n}: {error}");
            }
        }
    }

    #[test]
    fn an_invariant_subspace_ends_the_iteration() {
        let mut products = 0;
        let least = Lanczos::default().least(100, 1.0, 1e-6, |x, out| {
            products += 1;
            out.copy_from_slice(x);
            scale(out, -2.0);
        });
        assert!((least + 2.0).abs() < 1e-6 && products == 1);
    }

    #[test]
    fn an_operator_that_is_not_finite_has_no_estimate() {
        assert!(estimate(&[1.0, f64::NAN, 2.0], 1e-2).is_nan());
    }

    #[test]
    fn the_tridiagonal_pair_is_that_of_the_second_difference() {
        let angle = std::f64::consts::PI / 11.0;
        let (value, last_component) = least_pair(&[2.0; 10], &[1.0; 9], 1e-12);
        assert!((value - (2.0 - 2.0 * angle.cos())).abs() < 1e-9);
        assert!((last_component - (2.0 / 11.0f64).sqrt() * angle.sin()).abs() < 1e-6);
    }
}
