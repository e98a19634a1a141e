//! Kernels on column-major slices. Tiny matrices get plain loops, and large ones `faer`.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::matmul::triangular::BlockStructure;
use faer::linalg::{matmul, triangular_inverse, triangular_solve};
use faer::{Accum, ColMut, MatMut, MatRef, Par};

use super::panels::{self, Shape, panel_height};
use super::threads::FACTORIZATION_DISCOUNT;
pub use super::threads::{Threads, cores};
use super::vector::{add_scaled, dot};

/// Tuning: up to this order, plain loops beat the cost of calling `faer`.
const TINY: usize = 12;
/// Tuning: so many columns meet a vector in one pass over it.
const STRIP: usize = 4;
/// Tuning: the side of a square of entries that stays in the cache, and fills whole vector registers.
const TILE: usize = 16;

/// A matrix in a slice, perhaps transposed.
#[derive(Clone, Copy)]
pub struct View<'a>(MatRef<'a, f64>);

impl<'a> View<'a> {
    pub fn new(data: &'a [f64], rows: usize, columns: usize) -> Self {
        Self(MatRef::from_column_major_slice(&data[..rows * columns], rows, columns))
    }

    pub fn square(data: &'a [f64], order: usize) -> Self {
        Self::new(data, order, order)
    }

    pub fn t(self) -> Self {
        Self(self.0.transpose())
    }
}

pub(super) fn square_mut(data: &mut [f64], order: usize) -> MatMut<'_, f64> {
    MatMut::from_column_major_slice_mut(&mut data[..order * order], order, order)
}

pub(super) fn column_mut(x: &mut [f64]) -> MatMut<'_, f64> {
    ColMut::from_slice_mut(x).as_mat_mut()
}

/// out = a b.
pub fn multiply(out: &mut [f64], View(a): View, View(b): View, threads: Threads) {
    let rows = a.nrows();
    let columns = b.ncols();
    let part = |out: &mut [f64], b: MatRef<f64>| {
        let out = MatMut::from_column_major_slice_mut(out, rows, b.ncols());
        matmul::matmul(out, Accum::Replace, a, b, 1.0, Par::Seq);
    };
    let out = &mut out[..rows * columns];
    let threads = threads.sharing(out.len() * a.ncols());
    if threads.0 == 1 {
        return part(out, b);
    }
    let width = columns.div_ceil(threads.0);
    threads.each(out.chunks_mut(rows * width).enumerate(), |(k, out)| {
        part(out, b.subcols(k * width, out.len() / rows))
    });
}

/// out = M x for a square M, with the same rounding wherever it is called.
#[inline(always)]
pub fn apply<'a>(m: &[f64], x: &[f64], out: &'a mut [f64]) -> &'a [f64] {
    out.fill(0.0);
    for (column, &x) in m.chunks_exact(x.len()).zip(x) {
        if x != 0.0 {
            add_scaled(out, x, column);
        }
    }
    out
}

/// Overwrites the lower triangle with its Cholesky factor. False if it is not positive definite.
pub fn cholesky(a: &mut [f64], n: usize, threads: Threads) -> bool {
    if n > TINY {
        return strided_cholesky(a, n, n, threads);
    }
    for j in 0..n {
        let (done, rest) = a.split_at_mut(j * n);
        let column = &mut rest[j..n];
        for earlier in done.chunks_exact(n) {
            add_scaled(column, -earlier[j], &earlier[j..]);
        }
        if !(column[0] > 0.0 && column[0].is_finite()) {
            return false;
        }
        super::vector::scale(column, column[0].sqrt().recip());
    }
    true
}

/// The same for a matrix whose columns are `stride` apart.
pub fn strided_cholesky(a: &mut [f64], order: usize, stride: usize, threads: Threads) -> bool {
    first_columns(a, None, Shape { order, stride }, 0, threads)
}

/// The columns of the factor in a triangle, and in so many rows below it. A `source` has the triangle instead.
fn first_columns(
    a: &mut [f64],
    source: Option<&[f64]>,
    shape @ Shape { order, stride }: Shape,
    below: usize,
    threads: Threads,
) -> bool {
    if let Some(height) = panel_height() {
        return panels::cholesky(a, source, shape, below, height, threads);
    }
    if let Some(source) = source {
        a.copy_from_slice(source);
    }
    let parallelism = threads.for_factorization(order);
    let scratch = llt::factor::cholesky_in_place_scratch::<f64>(order, parallelism, Default::default());
    let mut memory = MemBuffer::new(scratch);
    let matrix = MatMut::from_column_major_slice_with_stride_mut(a, order + below, order, stride);
    let (mut top, rest) = matrix.split_at_row_mut(order);
    let stack = MemStack::new(&mut memory);
    if llt::factor::cholesky_in_place(
        top.as_mut(),
        Default::default(),
        parallelism,
        stack,
        Default::default(),
    )
    .is_err()
    {
        return false;
    }
    triangular_solve::solve_lower_triangular_in_place(top.as_ref(), rest.transpose_mut(), parallelism);
    (0..order).all(|j| top[(j, j)].is_finite())
}

/// As `cholesky`, for L D L' with a D of ones but for so many -1 at its end. A `source` has the matrix instead.
pub fn signed_cholesky(
    a: &mut [f64],
    source: Option<&[f64]>,
    n: usize,
    negative: usize,
    threads: Threads,
) -> bool {
    if negative == 0 && n <= TINY {
        source.inspect(|source| a.copy_from_slice(source));
        return cholesky(a, n, threads);
    }
    let positive = n - negative;
    for (to, from) in a.chunks_exact_mut(n).zip(source.unwrap_or_default().chunks_exact(n)) {
        to[positive..].copy_from_slice(&from[positive..]);
    }
    if !first_columns(a, source, Shape { order: positive, stride: n }, negative, threads) {
        return false;
    }
    if negative == 0 {
        return true;
    }
    let parallelism = threads.for_work(positive * negative * n / FACTORIZATION_DISCOUNT);
    let (_, _, below, mut rest) = square_mut(a, n).split_at_mut(positive, positive);
    for j in 0..negative {
        for i in j..negative {
            rest[(i, j)] = -rest[(i, j)];
        }
    }
    let [lower, whole] = [BlockStructure::TriangularLower, BlockStructure::Rectangular];
    let below = below.as_ref();
    matmul::triangular::matmul(
        rest,
        lower,
        Accum::Add,
        below,
        whole,
        below.transpose(),
        whole,
        1.0,
        parallelism,
    );
    strided_cholesky(&mut a[positive * (n + 1)..], negative, n, threads)
}

/// The logarithm of the determinant of L L'.
pub fn log_determinant(factor: &[f64], n: usize) -> f64 {
    2.0 * (0..n).map(|j| factor[j * (n + 1)].ln()).sum::<f64>()
}

/// Column j of a square matrix and the next few, each from row `first` on.
#[inline(always)]
fn strip(m: &[f64], n: usize, j: usize, first: usize) -> [&[f64]; STRIP] {
    std::array::from_fn(|c| &m[(j + c) * n + first..(j + c + 1) * n])
}

/// y += the sum of these multiples of the columns, in one pass.
#[inline(always)]
fn add_strip(y: &mut [f64], [p, q, r, s]: [f64; STRIP], [a, b, c, d]: [&[f64]; STRIP]) {
    for (y, (((a, b), c), d)) in y.iter_mut().zip(a.iter().zip(b).zip(c).zip(d)) {
        *y += (p * a + q * b) + (r * c + s * d);
    }
}

/// The product of each column with x, in one pass.
#[inline(always)]
fn dot_strip(columns: [&[f64]; STRIP], x: &[f64]) -> [f64; STRIP] {
    let (chunks, tail) = x.as_chunks::<{ 2 * STRIP }>();
    let parts = columns.map(|column| &column.as_chunks::<{ 2 * STRIP }>().0[..chunks.len()]);
    let mut sums = [[0.0; 2 * STRIP]; STRIP];
    for (k, x) in chunks.iter().enumerate() {
        for (sums, part) in sums.iter_mut().zip(parts) {
            for ((sum, entry), x) in sums.iter_mut().zip(part[k]).zip(x) {
                *sum += entry * x;
            }
        }
    }
    let sums = std::hint::black_box(sums);
    std::array::from_fn(|c| sums[c].iter().sum::<f64>() + dot(tail, &columns[c][x.len() - tail.len()..]))
}

/// out = M x for a symmetric M.
#[inline(always)]
pub fn apply_symmetric(m: &[f64], x: &[f64], out: &mut [f64]) {
    let n = x.len();
    let (strips, rest) = x.as_chunks();
    out.fill(0.0);
    for (k, &multiples) in strips.iter().enumerate() {
        add_strip(out, multiples, strip(m, n, STRIP * k, 0));
    }
    for (&x, column) in rest.iter().zip(m[(n - rest.len()) * n..].chunks_exact(n)) {
        add_scaled(out, x, column);
    }
}

/// x = L⁻¹ x.
#[inline(always)]
pub fn solve_lower(factor: &[f64], x: &mut [f64]) {
    let n = x.len();
    for first in (0..n).step_by(STRIP) {
        let end = n.min(first + STRIP);
        for j in first..end {
            x[j] /= factor[j * (n + 1)];
            for i in j + 1..end {
                x[i] -= x[j] * factor[i + j * n];
            }
        }
        if end < n {
            let multiples = std::array::from_fn(|c| -x[first + c]);
            add_strip(&mut x[end..], multiples, strip(factor, n, first, end));
        }
    }
}

/// x = L⁻ᵀ x.
#[inline(always)]
pub fn solve_lower_transposed(factor: &[f64], x: &mut [f64]) {
    let n = x.len();
    for first in (0..n).step_by(STRIP).rev() {
        let end = n.min(first + STRIP);
        let known = if end < n { dot_strip(strip(factor, n, first, end), &x[end..]) } else { [0.0; STRIP] };
        for j in (first..end).rev() {
            let near: f64 = (j + 1..end).map(|i| factor[i + j * n] * x[i]).sum();
            x[j] = (x[j] - known[j - first] - near) / factor[j * (n + 1)];
        }
    }
}

/// out = (L L')⁻¹, both triangles.
pub fn inverse(out: &mut [f64], factor: &[f64], n: usize, work: &mut [f64], threads: Threads) {
    if let Some(height) = panel_height().filter(|_| n > TINY) {
        panels::inverse(out, factor, n, height, threads);
    } else if n > TINY {
        let parallelism = threads.for_work(2 * n.pow(3) / FACTORIZATION_DISCOUNT);
        let lower = BlockStructure::TriangularLower;
        triangular_inverse::invert_lower_triangular(
            square_mut(work, n),
            View::square(factor, n).0,
            parallelism,
        );
        let View(half) = View::square(work, n);
        matmul::triangular::matmul(
            square_mut(out, n),
            lower,
            Accum::Replace,
            half.transpose(),
            BlockStructure::TriangularUpper,
            half,
            lower,
            1.0,
            parallelism,
        );
    } else {
        for j in 0..n {
            let column = &mut work[j * n..(j + 1) * n];
            column.fill(0.0);
            column[j] = 1.0;
            for k in j..n {
                column[k] /= factor[k * (n + 1)];
                let pivot = column[k];
                add_scaled(&mut column[k + 1..], -pivot, &factor[k * (n + 1) + 1..(k + 1) * n]);
            }
            for i in 0..=j {
                out[j + i * n] = dot(&work[i * n + j..(i + 1) * n], &work[j * n + j..(j + 1) * n]);
            }
        }
    }
    for_each_pair(n, |lower, upper| out[upper] = out[lower]);
}

/// Visits the offsets of each entry on or below the diagonal and of its mirror image, in tiles
/// that stay in the cache.
#[inline(always)]
pub fn for_each_pair(n: usize, mut visit: impl FnMut(usize, usize)) {
    for left in (0..n).step_by(TILE) {
        for top in (left..n).step_by(TILE) {
            for j in left..n.min(left + TILE) {
                for i in top.max(j)..n.min(top + TILE) {
                    visit(i + j * n, j + i * n);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::random::Random;

    fn definite(n: usize) -> DMatrix<f64> {
        let mut random = Random::new(n as u64);
        let half = DMatrix::from_fn(n, n, |_, _| random.signed());
        &half * half.transpose() / n as f64 + DMatrix::identity(n, n)
    }

    /// Orders on both sides of a panel's height, of a group's, and of the depth of a pass.
    #[test]
    fn factors_inverses_and_solves_match_nalgebra_on_any_threads() {
        for n in [1, 5, 13, 16, 33, 70, 131, 300] {
            let a = definite(n);
            let [one, two] = [1, 2].map(|threads| {
                let (mut factor, mut out, mut work) = (a.clone(), a.clone(), a.clone());
                assert!(cholesky(factor.as_mut_slice(), n, Threads(threads)));
                inverse(out.as_mut_slice(), factor.as_slice(), n, work.as_mut_slice(), Threads(threads));
                (factor, out)
            });
            assert!(panel_height().is_none() || one == two);
            let expected = a.clone().cholesky().unwrap();
            assert!((one.0.lower_triangle() - expected.l()).amax() < 1e-12);
            assert!((&one.1 - expected.inverse()).amax() < 1e-12);
            let b = DVector::from_fn(n, |i, _| (i as f64).cos());
            let (mut x, mut image) = (b.clone(), b.clone());
            solve_lower(one.0.as_slice(), x.as_mut_slice());
            solve_lower_transposed(one.0.as_slice(), x.as_mut_slice());
            apply_symmetric(a.as_slice(), x.as_slice(), image.as_mut_slice());
            assert!((&a * x - &b).amax() < 1e-12 && (image - b).amax() < 1e-12);
            for spoiler in [-1.0, f64::NAN, f64::INFINITY] {
                let mut spoilt = a.clone();
                spoilt[(n - 1, n - 1)] = spoiler;
                assert!(!cholesky(spoilt.as_mut_slice(), n, Threads::ONE));
            }
        }
    }

    #[test]
    fn a_bordered_matrix_is_factorised_with_its_signs() {
        let (n, negative) = (45, 7);
        let mut a = definite(n);
        a.view_range_mut(n - negative.., n - negative..).fill(0.0);
        let mut factor = DMatrix::from_element(n, n, f64::NAN);
        assert!(signed_cholesky(factor.as_mut_slice(), Some(a.as_slice()), n, negative, Threads::ONE));
        let signs = DVector::from_fn(n, |i, _| if i < n - negative { 1.0 } else { -1.0 });
        let l = factor.lower_triangle();
        assert!((&l * DMatrix::from_diagonal(&signs) * l.transpose() - a).amax() < 1e-12);
        assert!(!signed_cholesky(definite(n).as_mut_slice(), None, n, negative, Threads::ONE));
    }

    #[test]
    fn threads_give_the_same_factor() {
        let n: usize = 750;
        let matrix: Vec<_> = (0..n * n).map(|k| 1.0 / (1 + (k / n).abs_diff(k % n)) as f64).collect();
        let mut one = matrix.clone();
        let mut two = matrix.clone();
        assert!(cholesky(&mut one, n, Threads::ONE) && cholesky(&mut two, n, Threads(2)));
        for_each_pair(n, |lower, _| assert!((one[lower] - two[lower]).abs() < 1e-12));
        let mut indefinite = matrix;
        indefinite[n * n - 1] = 0.0;
        assert!(!cholesky(&mut indefinite, n, Threads(2)));
    }
}
