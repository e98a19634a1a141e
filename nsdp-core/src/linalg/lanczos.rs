//! The least eigenvalue of a symmetric operator, by the Lanczos method.

use super::vector::{add_scaled, dot, norm, scale};
use crate::random::Random;

const MOST_STEPS: usize = 40;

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
        let (first, mut random) = (&mut self.basis[..n], Random::new(7));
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
            let is_last = k + 1 == steps || beta <= 1e-10 * floor.max(self.diagonal[k].abs());
            if is_last || (k >= 5 && k % 2 == 1) {
                let (value, last_component) =
                    least_pair(&self.diagonal, &self.off_diagonal, 1e-3 * accuracy * floor);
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
    let (mut value, mut last_component) = (lowest - 1e-9 * lowest.abs() - accuracy, 1.0);
    for _ in 0..50 {
        // A pivot of T - value I, with its first two derivatives divided by it.
        let (mut pivot, mut first, mut second, mut g, mut h) = (1.0, 0.0, 0.0, 0.0, 0.0);
        for (k, d) in diagonal.iter().enumerate() {
            let ratio = beside(k.wrapping_sub(1)).powi(2) / pivot;
            pivot = d - value - ratio;
            if pivot <= 0.0 {
                return (value, last_component);
            }
            (first, second) = ((ratio * first - 1.0) / pivot, ratio * (second - 2.0 * first * first) / pivot);
            g -= first;
            h += first * first - second;
        }
        last_component = (first * pivot).abs().recip().sqrt();
        let rise = n / (g + ((n - 1.0) * (n * h - g * g)).max(0.0).sqrt());
        if rise <= accuracy + 1e-9 * value.abs() {
            break;
        }
        value += rise * (1.0 - 1e-6);
    }
    (value, last_component)
}
