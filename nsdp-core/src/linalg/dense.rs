//! Kernels on column-major slices. Tiny matrices get plain loops, and large ones `faer`.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::matmul::triangular::BlockStructure;
use faer::linalg::{matmul, triangular_inverse, triangular_solve};
use faer::{Accum, ColMut, MatMut, MatRef, Par};

use super::vector::{add_scaled, dot};

/// Tuning: up to this order, plain loops beat the cost of calling `faer`.
const TINY: usize = 12;
/// Tuning: threads repay their waking only from so many multiplications on.
const LEAST_SHARED_WORK: usize = 10_000_000;
/// Tuning: threads meet so often in a factorisation that it counts as this many times less work.
pub(super) const FACTORIZATION_DISCOUNT: usize = 16;
/// Tuning: the side of a square of entries that stays in the cache, and fills whole vector registers.
const TILE: usize = 16;

/// How many threads a kernel may use.
#[derive(Clone, Copy)]
pub struct Threads(pub usize);

impl Threads {
    pub const ONE: Self = Self(1);

    pub(super) fn for_work(self, multiplications: usize) -> Par {
        if self.0 > 1 && multiplications >= LEAST_SHARED_WORK { Par::rayon(self.0) } else { Par::Seq }
    }

    pub(super) fn for_factorization(self, order: usize) -> Par {
        self.for_work(order.pow(3) / FACTORIZATION_DISCOUNT)
    }
}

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
    let out = MatMut::from_column_major_slice_mut(&mut out[..rows * columns], rows, columns);
    matmul::matmul(out, Accum::Replace, a, b, 1.0, threads.for_work(rows * columns * a.ncols()));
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
        return split_cholesky(square_mut(a, n), threads) && (0..n).all(|j| a[j * (n + 1)].is_finite());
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

/// `faer`'s own threads meet after every narrow panel, which costs more than they gain at the orders
/// that matter here. Halving the matrix gives them a few large tasks instead.
fn split_cholesky(a: MatMut<'_, f64>, threads: Threads) -> bool {
    let n = a.nrows();
    let half = n / (2 * TILE) * TILE;
    if matches!(threads.for_work(half.pow(3) / 4), Par::Seq) {
        let mut memory =
            MemBuffer::new(llt::factor::cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default()));
        return llt::factor::cholesky_in_place(
            a,
            Default::default(),
            Par::Seq,
            MemStack::new(&mut memory),
            Default::default(),
        )
        .is_ok();
    }
    eliminate(a, half, threads).is_some_and(|rest| split_cholesky(rest, threads))
}

/// As `cholesky`, for L D L' with a D of ones but for so many -1 at its end.
pub fn signed_cholesky(a: &mut [f64], n: usize, negative: usize, threads: Threads) -> bool {
    if negative == 0 {
        return cholesky(a, n, threads);
    }
    let Some(mut rest) = eliminate(square_mut(a, n), n - negative, threads) else { return false };
    for j in 0..negative {
        for i in j..negative {
            rest[(i, j)] = -rest[(i, j)];
        }
    }
    split_cholesky(rest, threads) && (0..n).all(|j| a[j * (n + 1)].is_finite())
}

/// Writes the first so many columns of Cholesky's factor, and returns the Schur complement.
fn eliminate(a: MatMut<'_, f64>, columns: usize, threads: Threads) -> Option<MatMut<'_, f64>> {
    let height = a.nrows() - columns;
    let parallelism = threads.for_work(columns * columns * height / 4);
    let (mut top, _, mut below, mut rest) = a.split_at_mut(columns, columns);
    if !split_cholesky(top.as_mut(), threads) {
        return None;
    }
    let (first, second) = below.as_mut().split_at_row_mut(height / 2);
    let solve = |rows: MatMut<'_, f64>, parallelism| {
        triangular_solve::solve_lower_triangular_in_place(top.as_ref(), rows.transpose_mut(), parallelism)
    };
    faer::utils::thread::join_raw(
        |parallelism| solve(first, parallelism),
        |parallelism| solve(second, parallelism),
        parallelism,
    );
    matmul::triangular::matmul(
        rest.as_mut(),
        BlockStructure::TriangularLower,
        Accum::Add,
        below.as_ref(),
        BlockStructure::Rectangular,
        below.as_ref().transpose(),
        BlockStructure::Rectangular,
        -1.0,
        parallelism,
    );
    Some(rest)
}

/// The logarithm of the determinant of L L'.
pub fn log_determinant(factor: &[f64], n: usize) -> f64 {
    2.0 * (0..n).map(|j| factor[j * (n + 1)].ln()).sum::<f64>()
}

/// x = L⁻¹ x.
#[inline(always)]
pub fn solve_lower(factor: &[f64], x: &mut [f64]) {
    let n = x.len();
    for j in 0..n {
        let column = &factor[j * n + j..(j + 1) * n];
        x[j] /= column[0];
        let pivot = x[j];
        add_scaled(&mut x[j + 1..], -pivot, &column[1..]);
    }
}

/// x = L⁻ᵀ x.
#[inline(always)]
pub fn solve_lower_transposed(factor: &[f64], x: &mut [f64]) {
    let n = x.len();
    for j in (0..n).rev() {
        let column = &factor[j * n + j..(j + 1) * n];
        x[j] = (x[j] - dot(&column[1..], &x[j + 1..])) / column[0];
    }
}

/// a = L⁻¹ a L⁻ᵀ.
pub fn divide_both_sides(factor: &[f64], a: &mut [f64], n: usize, threads: Threads) {
    let View(factor) = View::square(factor, n);
    let parallelism = threads.for_work(n.pow(3));
    faer::linalg::triangular_solve::solve_lower_triangular_in_place(factor, square_mut(a, n), parallelism);
    faer::linalg::triangular_solve::solve_lower_triangular_in_place(
        factor,
        square_mut(a, n).transpose_mut(),
        parallelism,
    );
}

/// out = (L L')⁻¹, both triangles.
pub fn inverse(out: &mut [f64], factor: &[f64], n: usize, work: &mut [f64], threads: Threads) {
    if n > TINY {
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
    use super::*;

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
