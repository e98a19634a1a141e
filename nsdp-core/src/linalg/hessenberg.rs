//! faer's reduction to Hessenberg form.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::hessenberg;
use faer::linalg::householder;
use faer::linalg::qr::no_pivoting::factor::recommended_block_size;
use faer::{Conj, Mat, Par};
use nalgebra::DMatrix;

use super::dense::square_mut;

type Matrix = DMatrix<f64>;

/// Overwrites A with the H of A = Q H Q', and gives Q if that is wanted.
pub fn to_hessenberg(a: &mut Matrix, wants_vectors: bool) -> Option<Matrix> {
    let n = a.nrows();
    let mut vectors = wants_vectors.then(|| Matrix::identity(n, n));
    if n <= 2 {
        return vectors;
    }
    let block = recommended_block_size::<f64>(n - 1, n - 1);
    let mut factors = Mat::zeros(block, n - 1);
    let scratch = hessenberg::hessenberg_in_place_scratch::<f64>(n, block, Par::Seq, Default::default()).or(
        householder::apply_block_householder_sequence_on_the_left_in_place_scratch::<f64>(
            n - 1,
            block,
            n - 1,
        ),
    );
    let mut memory = MemBuffer::new(scratch);
    let (stack, mut h) = (MemStack::new(&mut memory), square_mut(a.as_mut_slice(), n));
    hessenberg::hessenberg_in_place(h.as_mut(), factors.as_mut(), Par::Seq, stack, Default::default());
    if let Some(vectors) = &mut vectors {
        householder::apply_block_householder_sequence_on_the_left_in_place_with_conj(
            h.as_ref().submatrix(1, 0, n - 1, n - 1),
            factors.as_ref(),
            Conj::No,
            square_mut(vectors.as_mut_slice(), n).submatrix_mut(1, 1, n - 1, n - 1),
            Par::Seq,
            stack,
        );
    }
    a.fill_lower_triangle(0.0, 2);
    vectors
}
