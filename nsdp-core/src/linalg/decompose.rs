//! Decompositions and products of whole `nalgebra` matrices, for work outside the hottest loops.
//!
//! From order 128 on, faer compares entries with an absolute tolerance, and at any order it squares them.
//! So each matrix is decomposed in the unit of its largest entry.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::linalg::svd::{self, ComputeSvdVectors, SvdParams};
use faer::{Auto, ColMut, MatRef, Par};
use nalgebra::{DMatrix, DVector};

use super::dense::{self, Threads, View};
use super::triangle::lower_triangle;
use super::vector::{all_finite, binary_unit};

/// Theory: mirror entries that were summed in different orders agree to far better than this share.
const ASYMMETRY: f64 = 1e-9;

type Matrix = DMatrix<f64>;

fn view(matrix: &Matrix) -> View<'_> {
    View::new(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

pub fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let mut out = Matrix::zeros(a.nrows(), b.ncols());
    dense::multiply(out.as_mut_slice(), view(a), view(b), Threads::ONE);
    out
}

/// a' b.
pub fn inner_products(a: &Matrix, b: &Matrix) -> Matrix {
    let mut out = Matrix::zeros(a.ncols(), b.ncols());
    dense::multiply(out.as_mut_slice(), view(a).t(), view(b), Threads::ONE);
    out
}

/// a b'.
pub fn outer_products(a: &Matrix, b: &Matrix) -> Matrix {
    let mut out = Matrix::zeros(a.nrows(), b.nrows());
    dense::multiply(out.as_mut_slice(), view(a), view(b).t(), Threads::ONE);
    out
}

/// a' m b.
pub fn sandwich(a: &Matrix, m: &Matrix, b: &Matrix) -> Matrix {
    product(&a.transpose(), &product(m, b))
}

/// Q diag(values) Q'.
pub fn compose(vectors: &Matrix, values: impl Fn(usize) -> f64) -> Matrix {
    let scaled = Matrix::from_fn(vectors.ncols(), vectors.nrows(), |j, i| values(j) * vectors[(i, j)]);
    let mut out = product(vectors, &scaled);
    out.fill_upper_triangle_with_lower_triangle();
    out
}

fn self_adjoint(matrix: &Matrix, vectors: Option<&mut Matrix>) -> Option<DVector<f64>> {
    let n = matrix.nrows();
    let mut values = DVector::zeros(n);
    if !all_finite(matrix.as_slice()) {
        return None;
    }
    // Only the lower triangle is read.
    let mut lower = matrix.lower_triangle();
    let unit = binary_unit(lower.as_slice().iter().copied());
    lower /= unit;
    if n > 0 {
        let wanted = if vectors.is_some() { ComputeEigenvectors::Yes } else { ComputeEigenvectors::No };
        let mut memory =
            MemBuffer::new(evd::self_adjoint_evd_scratch::<f64>(n, wanted, Par::Seq, Default::default()));
        evd::self_adjoint_evd(
            MatRef::from_column_major_slice(lower.as_slice(), n, n),
            ColMut::from_slice_mut(values.as_mut_slice()).as_diagonal_mut(),
            vectors.map(|vectors| dense::square_mut(vectors.as_mut_slice(), n)),
            Par::Seq,
            MemStack::new(&mut memory),
            Default::default(),
        )
        .ok()?;
    }
    Some(values * unit)
}

/// The eigenvalues of a symmetric matrix in rising order, with their vectors.
pub fn eigen(matrix: &Matrix) -> Option<(DVector<f64>, Matrix)> {
    let mut vectors = Matrix::zeros(matrix.nrows(), matrix.nrows());
    Some((self_adjoint(matrix, Some(&mut vectors))?, vectors))
}

/// Infinite for an empty matrix, and NaN for one that is not finite.
pub fn least_eigenvalue(matrix: &Matrix) -> f64 {
    self_adjoint(matrix, None).map_or(f64::NAN, |values| values.get(0).copied().unwrap_or(f64::INFINITY))
}

pub fn is_positive_definite(mut matrix: Matrix) -> bool {
    let n = matrix.nrows();
    dense::cholesky(matrix.as_mut_slice(), n, Threads::ONE)
}

/// How many it has, if it is symmetric but for rounding.
pub fn negative_eigenvalues(matrix: &Matrix) -> Option<usize> {
    let is_mirrored =
        |(i, j)| (matrix[(i, j)] - matrix[(j, i)]).abs() <= ASYMMETRY * f64::abs(matrix[(i, j)]);
    if !lower_triangle(matrix.nrows()).all(is_mirrored) {
        return None;
    }
    if is_positive_definite(matrix.clone()) {
        return Some(0);
    }
    Some(self_adjoint(matrix, None)?.iter().filter(|&&value| value < 0.0).count())
}

/// The singular values in falling order, and the full V. Also the full U, if there is room for it.
fn decompose_singular(
    matrix: &Matrix,
    mut u: Option<&mut Matrix>,
    threads: Threads,
) -> Option<(DVector<f64>, Matrix)> {
    let (m, n) = matrix.shape();
    let mut values = DVector::zeros(m.min(n));
    let mut v = Matrix::identity(n, n);
    if !all_finite(matrix.as_slice()) {
        return None;
    }
    if matrix.is_empty() {
        return Some((values, v));
    }
    let unit = binary_unit(matrix.as_slice().iter().copied());
    let matrix = matrix / unit;
    let parallelism = threads.for_factorization(m.min(n));
    let wanted = if u.is_some() { ComputeSvdVectors::Full } else { ComputeSvdVectors::No };
    // faer's recursion can lose most digits on a matrix of low rank. Its QR iteration is slower, and does not.
    let fast: SvdParams = Auto::<f64>::auto();
    for params in [fast, SvdParams { recursion_threshold: usize::MAX, ..fast }] {
        let scratch =
            svd::svd_scratch::<f64>(m, n, wanted, ComputeSvdVectors::Full, parallelism, params.into());
        let result = svd::svd(
            MatRef::from_column_major_slice(matrix.as_slice(), m, n),
            ColMut::from_slice_mut(values.as_mut_slice()).as_diagonal_mut(),
            u.as_mut().map(|u| dense::square_mut(u.as_mut_slice(), m)),
            Some(dense::square_mut(v.as_mut_slice(), n)),
            parallelism,
            MemStack::new(&mut MemBuffer::new(scratch)),
            params.into(),
        );
        let has_recursed = m.min(n) >= params.recursion_threshold;
        if result.is_ok() && (!has_recursed || is_decomposition(&matrix, u.as_deref(), &values, &v, threads))
        {
            return Some((values * unit, v));
        }
    }
    None
}

/// Whether A V = U Σ but for rounding. Without U, only the lengths of those columns can be compared.
fn is_decomposition(
    a: &Matrix,
    u: Option<&Matrix>,
    values: &DVector<f64>,
    v: &Matrix,
    threads: Threads,
) -> bool {
    let mut image = Matrix::zeros(a.nrows(), a.ncols());
    dense::multiply(image.as_mut_slice(), view(a), view(v), threads);
    let rounding = f64::EPSILON * (a.nrows() + a.ncols()) as f64 * values[0];
    image.column_iter().enumerate().all(|(k, column)| {
        let error = match (values.get(k), u) {
            (Some(&value), Some(u)) => (column - u.column(k) * value).norm(),
            (value, _) => (column.norm() - value.unwrap_or(&0.0)).abs(),
        };
        error <= rounding
    })
}

/// The full U, the singular values in falling order, and the full V.
pub fn singular(matrix: &Matrix) -> Option<(Matrix, DVector<f64>, Matrix)> {
    let mut u = Matrix::identity(matrix.nrows(), matrix.nrows());
    let (values, v) = decompose_singular(matrix, Some(&mut u), Threads::ONE)?;
    Some((u, values, v))
}

/// As `singular` without U, which for a tall matrix would be far larger than the matrix.
pub fn right_singular(matrix: &Matrix, threads: Threads) -> Option<(DVector<f64>, Matrix)> {
    decompose_singular(matrix, None, threads)
}
