//! A matrix M₀ + L R' of which only the factors vary. For A + B K C they are thin, whatever its order.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use nalgebra::DMatrix;

use super::memo::Memo;
use crate::linalg::decompose::outer_products;
use crate::linalg::dense::Threads;
use crate::linalg::general::General;
use crate::linalg::schur::Schur;
use crate::linalg::vector::largest;

type Matrix = DMatrix<f64>;

/// Theory: a slope below this share of its terms is the rounding of zero.
pub const IDLE: f64 = 1e-10;

/// The derivative of a node's input along one variable: the place and the value of each nonzero.
pub type Change = Vec<(usize, f64)>;

/// Its input is L and then R, column by column.
#[derive(PartialEq)]
pub struct Factored {
    pub constant: Matrix,
    pub rank: usize,
}

impl Factored {
    pub fn identity(order: usize) -> Self {
        Self { constant: Matrix::identity(order, order), rank: 0 }
    }

    pub fn inputs(&self) -> usize {
        (self.constant.nrows() + self.constant.ncols()) * self.rank
    }

    /// L and R, from the front of the input.
    pub fn take(&self, input: &mut &[f64]) -> [Matrix; 2] {
        [self.constant.nrows(), self.constant.ncols()].map(|rows| {
            Matrix::from_column_slice(
                rows,
                self.rank,
                input.split_off(..rows * self.rank).unwrap_or_default(),
            )
        })
    }

    pub fn value(&self, [left, right]: &[Matrix; 2]) -> Matrix {
        outer_products(left, right) + &self.constant
    }

    /// A number that equal ones share.
    pub fn key(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        let nonzeros = self.constant.as_slice().iter().enumerate().filter(|(_, entry)| **entry != 0.0);
        nonzeros.for_each(|(k, entry)| (k, entry.to_bits()).hash(&mut hasher));
        (self.constant.shape(), self.rank).hash(&mut hasher);
        hasher.finish()
    }
}

/// A matrix A, whose one Schur form at a point serves all the functions of it and all their derivatives.
#[derive(PartialEq)]
pub struct Dynamics {
    pub matrix: Factored,
    forms: Memo<Schur>,
}

impl Dynamics {
    pub fn new(matrix: Factored) -> Self {
        Self { matrix, forms: Memo::default() }
    }

    pub fn order(&self) -> usize {
        self.matrix.constant.nrows()
    }

    /// |trace (s - A)⁻¹ dA| for each change of the input, or zero where that is only rounding. Unlike a Schur form, an
    /// LU factorisation tells a weak coupling from none.
    pub fn loop_gains(&self, mut input: &[f64], s: f64, changes: &[Change]) -> Vec<f64> {
        let (n, factors) = (self.order(), self.matrix.take(&mut input));
        let (shifted, unit) = (Matrix::identity(n, n) * s - self.matrix.value(&factors), vec![1.0; n]);
        let ([left, right], mut slopes) = (factors, Vec::<f64>::new());
        for (matrix, mut factor) in [(shifted.transpose(), right), (shifted, left)] {
            let inverse = General::new(matrix.data.into(), &unit, Threads::ONE);
            factor.as_mut_slice().chunks_exact_mut(n).for_each(|column| inverse.solve(&unit, column));
            slopes.extend(factor.as_slice());
        }
        let gain = |change: &Change| {
            let terms = change.iter().filter_map(|&(k, rate)| Some(rate * slopes.get(k)?));
            let gain = terms.clone().sum::<f64>().abs();
            if gain > IDLE * largest(terms) { gain } else { 0.0 }
        };
        changes.iter().map(gain).collect()
    }

    /// For the input of any function of it. Each of those, on any thread, may be at a point of its own.
    pub fn schur(self: &Arc<Self>, input: &[f64]) -> Option<Arc<Schur>> {
        let own = &input[..self.matrix.inputs()];
        let compute = || Schur::new(self.matrix.value(&self.matrix.take(&mut &*own)));
        self.forms.get(own, Arc::strong_count(self) + 1, compute)
    }
}
