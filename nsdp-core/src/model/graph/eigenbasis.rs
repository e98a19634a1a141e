//! The eigenvectors of a symmetric or [stacked](crate::linalg::hermitian) Hermitian matrix, as a basis.

use nalgebra::DMatrix;

use crate::linalg::decompose::product;
use crate::linalg::hermitian::{self, adjoint, embed};

type Matrix = DMatrix<f64>;

/// Theory: an eigenvalue below this share of the largest, times the order, has no correct digit.
const ROUNDING: f64 = 2.0 * f64::EPSILON;

fn compose(vectors: &Matrix, values: impl Iterator<Item = f64>) -> Matrix {
    let mut scaled = vectors.clone();
    for (mut column, value) in scaled.column_iter_mut().zip(values) {
        column *= value;
    }
    product(&embed(vectors), &adjoint(&scaled))
}

/// The eigenvectors Q of a matrix, and its eigenvalues in rising order.
#[derive(Clone)]
pub struct Basis {
    pub values: Vec<f64>,
    pub vectors: Matrix,
    /// The embeddings of Qᴴ and of Q.
    into: Matrix,
    pub back: Matrix,
    /// Below this, an eigenvalue is only rounding.
    pub floor: f64,
}

impl Basis {
    pub fn new(matrix: &Matrix) -> Option<Self> {
        let (values, vectors) = hermitian::eigen(matrix)?;
        let back = embed(&vectors);
        let floor = ROUNDING * values.len() as f64 * values.amax();
        Some(Self { values: values.data.into(), vectors, into: back.transpose(), back, floor })
    }

    /// The rows of the stack E Q that are not zero, after their numbers. For one unknown, E has two.
    pub fn times_vectors(&self, change: &[f64]) -> (Vec<usize>, Matrix) {
        let (rows, n) = self.vectors.shape();
        let is_moved =
            |&j: &usize| change[j * rows..][..rows].iter().fold(false, |any, &entry| any | (entry != 0.0));
        let moved: Vec<_> = (0..n).filter(is_moved).collect();
        let lines: Vec<_> = (0..rows).step_by(n).flat_map(|top| moved.iter().map(move |i| top + i)).collect();
        if moved.len() == n {
            return (lines, product(&embed(&Matrix::from_column_slice(rows, n, change)), &self.vectors));
        }
        let part = Matrix::from_fn(lines.len(), moved.len(), |i, j| change[lines[i] + moved[j] * rows]);
        let part = product(&embed(&part), &self.vectors.select_rows(&lines));
        (lines, part)
    }

    /// Qᴴ E Q, for a Hermitian E.
    pub fn rotate(&self, change: &[f64]) -> Matrix {
        let (lines, part) = self.times_vectors(change);
        if lines.len() == self.into.ncols() {
            product(&self.into, &part)
        } else {
            product(&self.into.select_columns(&lines), &part)
        }
    }

    /// The same for a semidefinite S. Where it is singular, the result is zero to the square of the
    /// rounding, and so may be divided by a small eigenvalue.
    pub fn rotate_semidefinite(&self, s: &Matrix) -> Option<Matrix> {
        let own = Self::new(s)?;
        let kept = |value: f64| if value > own.floor { value } else { 0.0 };
        Some(compose(&product(&self.into, &own.vectors), own.values.iter().copied().map(kept)))
    }

    /// Q Yᴴ Qᴴ.
    pub fn rotate_back(&self, rotated: &Matrix) -> Matrix {
        product(&self.back, &adjoint(&product(&self.back, rotated)))
    }

    /// The matrix with these eigenvectors, and a function of each eigenvalue.
    pub fn compose(&self, function: impl Fn(f64) -> f64) -> Matrix {
        compose(&self.vectors, self.values.iter().copied().map(function))
    }

    /// Lifts the eigenvalues that are zero but for rounding.
    pub fn lift(&mut self) {
        for value in &mut self.values {
            *value = value.abs().max(self.floor);
        }
    }
}
