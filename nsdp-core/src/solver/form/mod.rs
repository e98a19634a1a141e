//! The engine's view of a problem: rows sorted into equalities, scalar inequalities and blocks.

mod elastic;
mod presolve;
mod roles;
mod scale;
mod standard;

pub use elastic::Elastic;
pub use presolve::Keep;
pub use roles::{Role, roles};
pub use scale::Sizes;
pub use standard::Standard;

use std::ops::Range;

use nalgebra::DMatrix;

use crate::linalg::sparse::Lists;

/// As [`Problem`](crate::Problem), in the order of a [`Layout`].
pub trait Form {
    fn layout(&self) -> &Layout;
    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64;
    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]);
    fn hessian(&self, x: &[f64], objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]);
    /// The model's own f at `x`, where this form's objective is `objective`.
    fn model_objective(&self, x: &[f64], objective: f64) -> f64;
}

/// Rows are the equalities, the scalar inequalities, then each block's entries. Multipliers have
/// the same order, but each block's Z is stored whole.
#[derive(Clone)]
pub struct Layout {
    pub variables: usize,
    pub equalities: usize,
    pub scalars: Range<usize>,
    pub blocks: Vec<Block>,
    /// The variables of each row.
    pub jacobian: Lists<u32>,
    /// How many entries of Kronecker factors follow the Jacobian's values.
    pub factors: usize,
    pub hessian: Vec<(u32, u32)>,
    pub affine: Vec<bool>,
    pub affine_objective: bool,
    /// This form's objective and rows are the model's times these.
    pub objective_scale: f64,
    pub row_scales: Vec<f64>,
    /// The sizes below which errors count as absolute, in this form's scale.
    pub objective_unit: f64,
    pub row_units: Vec<f64>,
}

#[derive(Clone)]
pub struct Block {
    pub order: usize,
    pub rows: Range<usize>,
    /// The position (i, j), i ≥ j, of each row. The whole diagonal is among them.
    pub entries: Vec<(u32, u32)>,
    /// Where its Z stands among the multipliers.
    pub dense: Range<usize>,
    pub affine: bool,
    pub products: Option<Products>,
}

/// As [`ProductPattern`](crate::problem::ProductPattern).
#[derive(Clone)]
pub struct Products {
    pub first_variable: usize,
    pub order: usize,
    pub terms: usize,
    pub factors: Range<usize>,
}

impl Layout {
    pub fn rows(&self) -> usize {
        self.jacobian.len()
    }

    pub fn multipliers(&self) -> usize {
        self.blocks.last().map_or(self.scalars.end, |block| block.dense.end)
    }

    /// The order of X(x), with the scalar inequalities on its diagonal: the paper's p.
    pub fn degree(&self) -> f64 {
        (self.scalars.len() + self.blocks.iter().map(|block| block.order).sum::<usize>()) as f64
    }

    pub fn largest_order(&self) -> usize {
        self.blocks.iter().map(|block| block.order).max().unwrap_or(0)
    }

    pub fn has_affine_constraints(&self) -> bool {
        self.affine.iter().all(|&affine| affine)
    }

    pub fn has_curved_blocks(&self) -> bool {
        self.blocks.iter().any(|block| !block.affine)
    }

    pub fn is_linear(&self) -> bool {
        self.affine_objective && self.has_affine_constraints()
    }

    /// The weights λ for which λ's = <S, Z>.
    pub fn gather(&self, z: &[f64], lambda: &mut [f64]) {
        lambda[..self.scalars.end].copy_from_slice(&z[..self.scalars.end]);
        for block in &self.blocks {
            let z = &z[block.dense.clone()];
            for (lambda, (i, j)) in lambda[block.rows.clone()].iter_mut().zip(block.positions()) {
                *lambda = z[i + j * block.order] * if i == j { 1.0 } else { 2.0 };
            }
        }
    }
}

impl Block {
    #[inline(always)]
    pub fn positions(&self) -> impl Iterator<Item = (usize, usize)> + Clone + '_ {
        self.entries.iter().map(|&(i, j)| (i as usize, j as usize))
    }

    /// The rows that hold its diagonal.
    pub fn diagonal(&self) -> impl Iterator<Item = usize> + '_ {
        self.rows.clone().zip(&self.entries).filter(|(_, (i, j))| i == j).map(|(row, _)| row)
    }

    /// Whether loops over its entries beat dense products.
    pub fn is_sparse(&self) -> bool {
        self.order <= 3 || 16 * self.entries.len() < self.order * self.order
    }

    pub fn is_full(&self) -> bool {
        2 * self.entries.len() == self.order * (self.order + 1)
    }

    /// Writes both triangles of the matrix that this block has in `rows`.
    pub fn scatter(&self, rows: &[f64], out: &mut [f64]) {
        let n = self.order;
        if !self.is_full() {
            out[..n * n].fill(0.0);
        }
        for ((i, j), &value) in self.positions().zip(&rows[self.rows.clone()]) {
            (out[i + j * n], out[j + i * n]) = (value, value);
        }
    }

    pub fn matrix(&self, rows: &[f64]) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(self.order, self.order);
        self.scatter(rows, matrix.as_mut_slice());
        matrix
    }

    /// The matrix that this block has in a vector of the multipliers' layout.
    pub fn dense_matrix(&self, z: &[f64]) -> DMatrix<f64> {
        DMatrix::from_column_slice(self.order, self.order, &z[self.dense.clone()])
    }

    /// The Frobenius norm of the matrix whose entry in each row is given.
    pub fn norm(&self, entry: impl Fn(usize) -> f64) -> f64 {
        let square = |(row, (i, j))| entry(row).powi(2) * if i == j { 1.0 } else { 2.0 };
        self.rows.clone().zip(self.positions()).map(square).sum::<f64>().sqrt()
    }
}
