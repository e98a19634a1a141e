//! Complex matrices in real arithmetic.
//!
//! A + i B is *stacked* as [A; B], and *embedded* as [A, -B; B, A]. An embedded matrix times a stacked one
//! is their stacked product. A Hermitian matrix is semidefinite just when its embedding is, which is
//! symmetric and has each eigenvalue twice. The functions on square matrices here take a real one as well,
//! which is its own stack and embedding.

use std::collections::HashMap;

use nalgebra::{Complex, DMatrix, DVector, SymmetricTridiagonal};

use super::decompose::{self, product};
use super::vector::{all_finite, binary_unit};

type Matrix = DMatrix<f64>;
type Position = (usize, usize);

/// Where the n² unknowns of a Hermitian matrix stand in its stack, and in its embedding. Each column has
/// its real parts from the diagonal down, and then its imaginary parts below the diagonal.
pub fn positions(n: usize) -> impl Iterator<Item = Position> + Clone {
    (0..n).flat_map(move |j| (j..n).chain(n + j + 1..2 * n).map(move |i| (i, j)))
}

/// The other entry in the lower triangle of an embedding that holds the same unknown, and their ratio.
/// The imaginary part of a diagonal entry is its own twin, and so zero.
pub fn twin(n: usize, (i, j): Position) -> (Position, f64) {
    match (i < n, j < n) {
        (true, _) => ((i + n, j + n), 1.0),
        (false, true) => ((j + n, i - n), -1.0),
        (false, false) => ((i - n, j - n), 1.0),
    }
}

/// Whether this entry in the lower triangle of an embedding is among its `positions`.
pub fn is_unknown(n: usize, (i, j): Position) -> bool {
    j < n && (i < n || i - n > j)
}

/// Whether a symmetric matrix of this order is an embedding. It has a row of its own at each of these
/// positions, and `is_multiple` tells whether one of those rows is a multiple of another.
pub fn is_embedding(
    order: usize,
    positions: &[Position],
    is_multiple: impl Fn(usize, f64, usize) -> bool,
) -> bool {
    let has_twin = |row: usize, find: &dyn Fn(Position) -> Option<usize>| {
        let (other, sign) = twin(order / 2, positions[row]);
        find(other).is_some_and(|other| is_multiple(other, sign, row))
    };
    // Nearly every other matrix fails at once.
    if order % 2 == 1
        || positions.is_empty()
        || !has_twin(0, &|at| positions.iter().position(|&own| own == at))
    {
        return false;
    }
    let rows: HashMap<_, _> = positions.iter().copied().zip(0..).collect();
    (0..positions.len()).all(|row| has_twin(row, &|at| rows.get(&at).copied()))
}

/// The parts of the complex matrix whose embedding is nearest.
pub fn parts(embedded: &Matrix) -> [Matrix; 2] {
    let (m, n) = (embedded.nrows() / 2, embedded.ncols() / 2);
    let block = |top: usize, left: usize| embedded.view((top, left), (m, n));
    [(block(0, 0) + block(m, n)) / 2.0, (block(m, 0) - block(0, n)) / 2.0]
}

pub fn stack([re, im]: [Matrix; 2]) -> Matrix {
    let n = re.nrows();
    let mut stacked = re.resize_vertically(2 * n, 0.0);
    stacked.rows_mut(n, n).copy_from(&im);
    stacked
}

pub fn embed(square: &Matrix) -> Matrix {
    if square.is_square() {
        return square.clone();
    }
    let n = square.ncols();
    let mut embedded = square.clone().resize_horizontally(2 * n, 0.0);
    embedded.view_mut((0, n), (n, n)).copy_from(&-square.rows(n, n));
    embedded.view_mut((n, n), (n, n)).copy_from(&square.rows(0, n));
    embedded
}

/// The conjugate transpose.
pub fn adjoint(square: &Matrix) -> Matrix {
    let n = square.ncols();
    let mut out = Matrix::zeros(square.nrows(), n);
    square.rows(0, n).transpose_to(&mut out.rows_mut(0, n));
    if !square.is_square() {
        square.rows(n, n).transpose_to(&mut out.rows_mut(n, n));
        out.rows_mut(n, n).neg_mut();
    }
    out
}

/// Each entry times its real weight.
pub fn weigh(mut square: Matrix, weights: &Matrix) -> Matrix {
    let n = weights.nrows();
    for top in (0..square.nrows()).step_by(n) {
        square.rows_mut(top, n).component_mul_assign(weights);
    }
    square
}

/// The eigenvalues of a Hermitian matrix in rising order, with their vectors.
pub fn eigen(square: &Matrix) -> Option<(DVector<f64>, Matrix)> {
    if square.is_square() || !all_finite(square.as_slice()) {
        return decompose::eigen(square);
    }
    let n = square.ncols();
    // The reflections square the entries.
    let size = binary_unit(square.as_slice().iter().copied());
    let complex = DMatrix::from_fn(n, n, |i, j| Complex::new(square[(i, j)], square[(n + i, j)]) / size);
    let (reflections, diagonal, beside) = SymmetricTridiagonal::new(complex).unpack();
    let mut tridiagonal = Matrix::from_diagonal(&diagonal);
    for (k, &entry) in beside.iter().enumerate() {
        tridiagonal[(k + 1, k)] = entry;
    }
    let (values, vectors) = decompose::eigen(&tridiagonal)?;
    let reflections = stack([reflections.map(|entry| entry.re), reflections.map(|entry| entry.im)]);
    Some((values * size, product(&reflections, &vectors)))
}
