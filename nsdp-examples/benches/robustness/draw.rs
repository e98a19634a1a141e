//! Seeded random sizes and matrices.

use std::ops::RangeInclusive;

use nsdp::nalgebra::{DMatrix, DVector};

pub type Matrix = DMatrix<f64>;
pub type Vector = DVector<f64>;

pub struct Draw(fastrand::Rng);

impl Draw {
    /// Each family has its own stream, so that a new one changes no other.
    pub fn new(family: &str, seed: u64) -> Self {
        let stream = family.bytes().fold(0u64, |hash, byte| hash.wrapping_mul(131) ^ u64::from(byte));
        Self(fastrand::Rng::with_seed(stream.wrapping_add(seed)))
    }

    pub fn size(&mut self, range: RangeInclusive<u32>) -> usize {
        self.0.u32(range) as usize
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.f64()
    }

    /// Within so many decades of 1.
    pub fn magnitude(&mut self, decades: f64) -> f64 {
        10f64.powf(self.between(-decades, decades))
    }

    pub fn magnitudes(&mut self, length: usize, decades: f64) -> Vector {
        Vector::from_fn(length, |_, _| self.magnitude(decades))
    }

    pub fn vector(&mut self, length: usize) -> Vector {
        Vector::from_fn(length, |_, _| self.between(-1.0, 1.0))
    }

    pub fn matrix(&mut self, rows: usize, columns: usize) -> Matrix {
        Matrix::from_fn(rows, columns, |_, _| self.between(-1.0, 1.0))
    }

    pub fn symmetric(&mut self, order: usize) -> Matrix {
        self.matrix(order, order).symmetric_part()
    }

    pub fn orthogonal(&mut self, order: usize) -> Matrix {
        self.matrix(order, order).qr().q()
    }

    /// Positive definite, with eigenvalues within so many decades of 1.
    pub fn definite(&mut self, order: usize, decades: f64) -> Matrix {
        compose(&self.orthogonal(order), &self.magnitudes(order, decades))
    }
}

/// Q diag(values) Q'.
pub fn compose(q: &Matrix, values: &Vector) -> Matrix {
    (q * Matrix::from_diagonal(values) * q.transpose()).symmetric_part()
}
