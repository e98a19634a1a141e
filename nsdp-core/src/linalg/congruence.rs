//! The matrices L⁻¹ (A + D) L⁻ᵀ, for one A and several diagonal D.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::dense::Threads;

pub struct Congruence {
    /// L⁻¹ A L⁻ᵀ.
    divided: Vec<f64>,
    inverse: Mat<f64>,
}

impl Congruence {
    /// Theory: it holds so many matrices, while it adds a diagonal.
    pub const COPIES: f64 = 3.0;

    /// A is symmetric, with both triangles.
    pub fn new(factor: &[f64], mut a: Vec<f64>, n: usize, threads: Threads) -> Self {
        let (factor, threads) = (MatRef::from_column_major_slice(factor, n, n), threads.sharing(n.pow(3)));
        let divide = |a: &mut [f64]| {
            threads.each(a.chunks_mut((n * n.div_ceil(threads.0)).max(1)), |part| {
                let columns = part.len() / n;
                let part = MatMut::from_column_major_slice_mut(part, n, columns);
                solve_lower_triangular_in_place(factor, part, Par::Seq);
            });
        };
        divide(&mut a);
        super::dense::for_each_pair(n, |lower, upper| a.swap(lower, upper));
        divide(&mut a);
        let mut inverse = Mat::zeros(n, n);
        invert_lower_triangular(inverse.as_mut(), factor, Par::Seq);
        Self { divided: a, inverse }
    }

    /// Writes the lower triangle.
    pub fn with_diagonal(&self, diagonal: &[f64], out: &mut Vec<f64>) {
        out.clone_from(&self.divided);
        if diagonal.iter().any(|&entry| entry != 0.0) {
            let (n, lower) = (diagonal.len(), BlockStructure::TriangularLower);
            let scaled = &self.inverse * faer::ColRef::from_slice(diagonal).as_diagonal();
            let (out, right) = (MatMut::from_column_major_slice_mut(out, n, n), self.inverse.transpose());
            matmul(
                out,
                lower,
                Accum::Add,
                &scaled,
                lower,
                right,
                BlockStructure::TriangularUpper,
                1.0,
                Par::Seq,
            );
        }
    }
}
