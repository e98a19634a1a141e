//! The triangular factor of B'B, from a QR factorisation of B, which does not square its condition.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::householder;
use faer::linalg::qr::no_pivoting::factor;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Conj, Mat, MatMut, MatRef, Par};

use super::dense::Threads;
use super::vector::{all_finite, norm};

/// Theory: twice the share of a column, for each of its rows, below which `faer` takes it as dependent.
const RANK_THRESHOLD: f64 = 32.0 * f64::EPSILON;

/// A matrix B, with room below it for a diagonal one.
pub struct Tall {
    rows: usize,
    columns: usize,
    /// After a factorisation these two hold Q.
    entries: Vec<f64>,
    reflections: Mat<f64>,
    /// L, with L L' = B'B plus the shift.
    pub factor: Vec<f64>,
}

impl Tall {
    /// How many reals it holds.
    pub fn reals(rows: usize, columns: usize) -> f64 {
        (rows as f64 + 2.0 * columns as f64) * columns as f64
    }

    pub fn new(rows: usize, columns: usize) -> Self {
        let entries = vec![0.0; (rows + columns) * columns];
        Self { rows, columns, entries, reflections: Mat::new(), factor: vec![0.0; columns * columns] }
    }

    pub fn column(&mut self, j: usize) -> &mut [f64] {
        &mut self.entries[j * (self.rows + self.columns)..][..self.rows]
    }

    pub fn columns(&mut self) -> impl Iterator<Item = &mut [f64]> + Send {
        let rows = self.rows;
        self.entries.chunks_exact_mut((rows + self.columns).max(1)).map(move |column| &mut column[..rows])
    }

    /// Multiplies these rows by L⁻¹.
    pub fn divide_rows(&mut self, rows: Range<usize>, factor: &[f64]) {
        let all =
            MatMut::from_column_major_slice_mut(&mut self.entries, self.rows + self.columns, self.columns);
        let factor = MatRef::from_column_major_slice(factor, rows.len(), rows.len());
        solve_lower_triangular_in_place(factor, all.subrows_mut(rows.start, rows.len()), Par::Seq);
    }

    /// Uses B up. The shift of the diagonal is raised to what rounding needs. False if B is not finite.
    pub fn factorize(&mut self, shift: impl Fn(usize) -> f64, threads: Threads) -> bool {
        let n = self.columns;
        let height = self.rows + n;
        if n == 0 {
            return true;
        }
        for (j, column) in self.entries.chunks_exact_mut(height).enumerate() {
            let (top, below) = column.split_at_mut(self.rows);
            let least = RANK_THRESHOLD * height as f64 * norm(top);
            below.fill(0.0);
            below[j] = shift(j).sqrt().hypot(least);
            if below[j] == 0.0 {
                below[j] = 1.0;
            }
        }
        if !all_finite(&self.entries) {
            return false;
        }
        let width = factor::recommended_block_size::<f64>(height, n);
        let parallelism = threads.for_factorization(n);
        let scratch = factor::qr_in_place_scratch::<f64>(height, n, width, parallelism, Default::default());
        self.reflections = Mat::zeros(width, n);
        let info = factor::qr_in_place(
            MatMut::from_column_major_slice_mut(&mut self.entries, height, n),
            self.reflections.as_mut(),
            parallelism,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        );
        for (i, column) in self.entries.chunks_exact(height).enumerate() {
            for (j, &entry) in column[..=i].iter().enumerate() {
                self.factor[i + j * n] = entry;
            }
        }
        info.rank == n
    }

    /// x = Q'x. It gains an entry for each column.
    pub fn rotate(&self, x: &mut Vec<f64>) {
        x.resize(self.rows + self.columns, 0.0);
        self.reflect(
            x,
            householder::apply_block_householder_sequence_transpose_on_the_left_in_place_with_conj,
        );
    }

    /// x = Q x.
    pub fn rotate_back(&self, x: &mut [f64]) {
        self.reflect(x, householder::apply_block_householder_sequence_on_the_left_in_place_with_conj);
    }

    fn reflect(
        &self,
        x: &mut [f64],
        apply: impl Fn(MatRef<f64>, MatRef<f64>, Conj, MatMut<f64>, Par, &mut MemStack),
    ) {
        let (height, width) = (x.len(), self.reflections.nrows());
        let scratch = householder::apply_block_householder_sequence_on_the_left_in_place_scratch::<f64>(
            height, width, 1,
        );
        apply(
            MatRef::from_column_major_slice(&self.entries, height, self.columns),
            self.reflections.as_ref(),
            Conj::No,
            MatMut::from_column_major_slice_mut(x, height, 1),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pivot_that_the_product_would_lose_is_kept() {
        // Läuchli's matrix: B'B rounds to a singular one, and its last pivot is 2 ε².
        let small = 1e-10;
        let mut tall = Tall::new(3, 2);
        tall.column(0).copy_from_slice(&[1.0, small, 0.0]);
        tall.column(1).copy_from_slice(&[1.0, 0.0, small]);
        assert!(tall.factorize(|_| 0.0, Threads::ONE));
        assert!((tall.factor[3].abs() / small - 2f64.sqrt()).abs() < 1e-5, "{:?}", tall.factor);
    }
}
