//! The LU factorisation of a dense matrix that need not be symmetric.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::perm::PermRef;
use faer::{MatRef, Par};

use super::dense::{Threads, column_mut, square_mut};
use super::vector::scale_each;

pub struct General {
    /// L below the diagonal, and U on and above it.
    factors: Vec<f64>,
    forward: Vec<usize>,
    backward: Vec<usize>,
}

impl General {
    /// Factorises diag(scale) A diag(scale), in the place of A.
    pub fn new(mut matrix: Vec<f64>, scale: &[f64], threads: Threads) -> Self {
        let n = scale.len();
        for (k, entry) in matrix.iter_mut().enumerate() {
            *entry = *entry * scale[k % n] * scale[k / n];
        }
        let mut forward = vec![0; n];
        let mut backward = vec![0; n];
        let parallelism = threads.for_factorization(n);
        let mut memory =
            MemBuffer::new(factor::lu_in_place_scratch::<usize, f64>(n, n, parallelism, Default::default()));
        factor::lu_in_place(
            square_mut(&mut matrix, n),
            &mut forward,
            &mut backward,
            parallelism,
            MemStack::new(&mut memory),
            Default::default(),
        );
        Self { factors: matrix, forward, backward }
    }

    pub fn solve(&self, scale: &[f64], x: &mut [f64]) {
        let n = self.forward.len();
        let factors = MatRef::from_column_major_slice(&self.factors, n, n);
        let permutation = PermRef::new_checked(&self.forward, &self.backward, n);
        let mut memory = MemBuffer::new(solve::solve_in_place_scratch::<usize, f64>(n, 1, Par::Seq));
        scale_each(x, scale);
        solve::solve_in_place(
            factors,
            factors,
            permutation,
            column_mut(x),
            Par::Seq,
            MemStack::new(&mut memory),
        );
        scale_each(x, scale);
    }
}
