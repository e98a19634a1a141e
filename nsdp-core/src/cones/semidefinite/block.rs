//! Which entries of a symmetric matrix have rows, and the ways between rows and the whole matrix.

use std::sync::OnceLock;

use nalgebra::DMatrix;

use crate::cones::shape::Shape;
use crate::linalg::sparse_factor::SparseFactor;
use crate::linalg::vector::{add_scaled, vectorized};

/// Tuning: dense products do this many multiplications in the time of one with an indirect read.
pub const DENSE_ADVANTAGE: usize = 16;
/// Tuning: up to this order, even a full block is not worth a call of a dense kernel.
const TINY_ORDER: usize = 3;
/// Tuning: up to this order, nothing beats the dense Cholesky factorisation of a block.
pub const SMALL_BLOCK: usize = 48;

pub struct Block(pub Shape, OnceLock<Option<SparseFactor>>);

impl Block {
    pub fn new(shape: Shape) -> Self {
        Self(shape, OnceLock::new())
    }

    /// If it has one, that is the layout of the factors of S.
    pub fn sparse_factor(&self) -> Option<&SparseFactor> {
        let analyse = || SparseFactor::new(self.order(), &self.positions().collect::<Vec<_>>());
        (self.order() > SMALL_BLOCK && self.is_sparse()).then(|| self.1.get_or_init(analyse).as_ref())?
    }

    #[inline(always)]
    pub fn order(&self) -> usize {
        self.0.size
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.0.entries.len()
    }

    #[inline(always)]
    pub fn positions(&self) -> impl Iterator<Item = (usize, usize)> + Clone + '_ {
        self.0.entries.iter().map(|&(i, j)| (i as usize, j as usize))
    }

    /// Whether loops over its entries beat dense products.
    pub fn is_sparse(&self) -> bool {
        self.order() <= TINY_ORDER || DENSE_ADVANTAGE * self.rows() < self.order().pow(2)
    }

    /// Writes both triangles of the matrix with these rows.
    pub fn scatter(&self, rows: &[f64], out: &mut [f64]) {
        let n = self.order();
        if 2 * self.rows() < n * (n + 1) {
            out[..n * n].fill(0.0);
        }
        for ((i, j), &value) in self.positions().zip(rows) {
            out[i + j * n] = value;
            out[j + i * n] = value;
        }
    }

    pub fn matrix(&self, rows: &[f64]) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(self.order(), self.order());
        self.scatter(rows, matrix.as_mut_slice());
        matrix
    }

    /// The matrix that is stored in the layout of Z: whole, column by column.
    pub fn whole(&self, z: &[f64]) -> DMatrix<f64> {
        DMatrix::from_column_slice(self.order(), self.order(), z)
    }

    /// out += M D, for the D with these rows.
    pub fn add_sparse_product(&self, rows: &[f64], m: &[f64], out: &mut [f64]) {
        let n = self.order();
        vectorized(
            #[inline(always)]
            || {
                for ((i, j), &d) in self.positions().zip(rows).filter(|&(_, &d)| d != 0.0) {
                    add_scaled(&mut out[j * n..(j + 1) * n], d, &m[i * n..(i + 1) * n]);
                    if i != j {
                        add_scaled(&mut out[i * n..(i + 1) * n], d, &m[j * n..(j + 1) * n]);
                    }
                }
            },
        );
    }
}
