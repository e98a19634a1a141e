//! Matrices of graph nodes, and their linear algebra. Shapes are the caller's concern.

use nalgebra::DMatrix;

use super::graph::{Fault, Graph, MatrixCall, ONE, Scalar};

/// Entries column by column.
#[derive(Clone, PartialEq)]
pub struct Grid {
    pub rows: usize,
    pub columns: usize,
    pub entries: Vec<Scalar>,
}

impl Grid {
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> Scalar) -> Self {
        let mut entries = Vec::with_capacity(rows * columns);
        for j in 0..columns {
            entries.extend((0..rows).map(|i| entry(i, j)));
        }
        Self { rows, columns, entries }
    }

    pub fn identity(order: usize) -> Self {
        Self::from_fn(order, order, |i, j| Scalar::constant(f64::from(i == j)))
    }

    pub fn constant(matrix: &DMatrix<f64>) -> Self {
        Self::from_fn(matrix.nrows(), matrix.ncols(), |i, j| Scalar::constant(matrix[(i, j)]))
    }

    pub fn of_call(call: &MatrixCall) -> Self {
        Self { rows: call.rows, columns: call.columns, entries: call.inputs.clone() }
    }

    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    pub fn at(&self, i: usize, j: usize) -> Scalar {
        self.entries[i + j * self.rows]
    }

    pub fn values(&self, values: &[f64]) -> DMatrix<f64> {
        DMatrix::from_iterator(self.rows, self.columns, self.entries.iter().map(|entry| entry.value(values)))
    }

    pub fn transpose(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self.at(j, i))
    }

    pub fn scale(&self, factor: Scalar, graph: &mut Graph) -> Self {
        Self::from_fn(self.rows, self.columns, |i, j| graph.product(factor, self.at(i, j)))
    }

    pub fn add(&self, other: &Self, graph: &mut Graph) -> Self {
        Self::from_fn(self.rows, self.columns, |i, j| {
            graph.sum([self, other].map(|grid| grid.at(i, j).scaled(1.0)))
        })
    }

    /// This matrix as the rows from `first` on of a taller one, with zeros elsewhere.
    pub fn pad(&self, first: usize, rows: usize) -> Self {
        let inside = first..first + self.rows;
        Self::from_fn(rows, self.columns, |i, j| {
            if inside.contains(&i) { self.at(i - first, j) } else { Scalar::ZERO }
        })
    }

    fn is_finite_constant(&self) -> bool {
        self.entries.iter().all(|entry| entry.node == ONE && entry.coefficient.is_finite())
    }

    pub fn multiply(&self, other: &Self, graph: &mut Graph) -> Result<Self, Fault> {
        graph.reserve(self.rows as f64 * other.columns as f64)?;
        if self.is_finite_constant() && other.is_finite_constant() {
            return Ok(Self::constant(&(self.values(&[1.0]) * other.values(&[1.0]))));
        }
        let nonzeros =
            |count, at: &dyn Fn(usize) -> Scalar| (0..count).filter(|&k| !at(k).is_zero()).collect();
        let in_rows: Vec<Vec<usize>> =
            (0..self.rows).map(|i| nonzeros(self.columns, &|k| self.at(i, k))).collect();
        let in_columns: Vec<Vec<usize>> =
            (0..other.columns).map(|j| nonzeros(other.rows, &|k| other.at(k, j))).collect();
        let count = |lists: &[Vec<usize>]| lists.iter().map(Vec::len).sum::<usize>() as f64;
        // The number of terms, if the zeros lie at random.
        graph.reserve_terms(count(&in_rows) * count(&in_columns) / self.columns.max(1) as f64)?;
        let mut entries = Vec::with_capacity(self.rows * other.columns);
        for (j, in_column) in in_columns.iter().enumerate() {
            graph.reserve(self.rows as f64)?;
            for (i, in_row) in in_rows.iter().enumerate() {
                let shorter = if in_row.len() < in_column.len() { in_row } else { in_column };
                entries.push(graph.sum(shorter.iter().map(|&k| self.at(i, k).times(other.at(k, j)))));
            }
        }
        Ok(Self { rows: self.rows, columns: other.columns, entries })
    }
}
