//! The largest eigenvalue of a Hermitian operator that is semidefinite, with its vector, by Lanczos's method.
//!
//! A complex vector is its real part and then its imaginary part.

use nalgebra::Complex;

use crate::linalg::vector::{add_scaled, dot, norm, scale};

/// aᴴ b.
pub fn inner(a: &[f64], b: &[f64]) -> Complex<f64> {
    let ((a_re, a_im), (b_re, b_im)) = (a.split_at(a.len() / 2), b.split_at(b.len() / 2));
    Complex::new(dot(a, b), dot(a_re, b_im) - dot(a_im, b_re))
}

/// y += factor x.
pub fn add_multiple(y: &mut [f64], factor: Complex<f64>, x: &[f64]) {
    let half = x.len() / 2;
    add_scaled(y, factor.re, x);
    add_scaled(&mut y[..half], -factor.im, &x[half..]);
    add_scaled(&mut y[half..], factor.im, &x[..half]);
}

/// A symmetric tridiagonal matrix with no negative entry.
#[derive(Default)]
struct Tridiagonal {
    diagonal: Vec<f64>,
    beside: Vec<f64>,
    pivots: Vec<f64>,
}

impl Tridiagonal {
    /// Factorises λ - T, and gives Newton's step toward the largest eigenvalue, if λ is above that.
    fn factorize(&mut self, lambda: f64) -> Option<f64> {
        let (mut pivot, mut slope, mut sum) = (1.0, 0.0, 0.0);
        self.pivots.clear();
        for (entry, beside) in self.diagonal.iter().zip([&0.0].into_iter().chain(&self.beside)) {
            let ratio = beside / pivot;
            (pivot, slope) = (lambda - entry - beside * ratio, 1.0 + ratio * ratio * slope);
            (pivot > 0.0).then_some(())?;
            sum += slope / pivot;
            self.pivots.push(pivot);
        }
        Some(sum.recip())
    }

    /// The largest eigenvalue, from a bound above it, and its vector by inverse iteration.
    fn largest(&mut self, bound: f64) -> (f64, Vec<f64>) {
        let mut lambda = bound;
        while let Some(step) = self.factorize(lambda).filter(|&step| step > f64::EPSILON * lambda) {
            lambda -= step;
        }
        let mut y = vec![1.0; self.diagonal.len()];
        let rooms = (2..f64::MANTISSA_DIGITS).map(|bits| f64::EPSILON * f64::from(bits).exp2());
        if rooms.map(|room| lambda * (1.0 + room)).any(|above| self.factorize(above).is_some()) {
            for _ in 0..2 {
                (1..y.len()).for_each(|k| y[k] += self.beside[k - 1] / self.pivots[k - 1] * y[k - 1]);
                for k in (0..y.len()).rev() {
                    y[k] = (y[k] + y.get(k + 1).map_or(0.0, |next| self.beside[k] * next)) / self.pivots[k];
                }
                let length = norm(&y);
                scale(&mut y, length.recip());
            }
        }
        (lambda, y)
    }
}

/// A vector of length one whose residual is within this share of its eigenvalue.
pub fn dominant_vector(mut start: Vec<f64>, accuracy: f64, apply: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let (order, length) = (start.len() / 2, norm(&start));
    scale(&mut start, length.recip());
    if order == 1 {
        return start;
    }
    let (mut basis, mut small, mut lambda) = (vec![start], Tridiagonal::default(), 0.0_f64);
    loop {
        let last = &basis[basis.len() - 1];
        let mut next = apply(last);
        let entry = dot(last, &next).max(0.0);
        small.diagonal.push(entry);
        for known in basis.iter().rev().chain(&basis) {
            let part = inner(known, &next);
            add_multiple(&mut next, -part, known);
        }
        let (weights, beside);
        (lambda, weights) = small.largest(lambda.max(entry) + small.beside.last().unwrap_or(&0.0));
        beside = norm(&next);
        let is_rough = beside * weights[weights.len() - 1] > accuracy * lambda;
        if basis.len() == order || !is_rough {
            next.fill(0.0);
            basis.iter().zip(weights).for_each(|(known, weight)| add_scaled(&mut next, weight, known));
            return next;
        }
        scale(&mut next, beside.recip());
        small.beside.push(beside);
        basis.push(next);
    }
}
