//! Francis's double-shift QR iteration, from a Hessenberg matrix to its real Schur form.
//!
//! A bulge is chased a few steps inside a small window. The rest of the matrix then gets those steps
//! together, in one pass.

use std::ops::Range;

use nalgebra::DMatrixViewMut;

use super::vector::vectorized;

/// Tuning: the steps in one window, and the rows or columns that take them side by side, in vector registers.
const BATCH: usize = 16;
/// Theory: so many sweeps with no deflation show a cycle, which another shift breaks. LAPACK has the same.
const CYCLE: usize = 10;
/// Theory: as in LAPACK, the sweeps that are allowed for each eigenvalue.
const MOST_SWEEPS: usize = 30;
/// Tuning: a block of the first number of rows is worth early deflation, in a window of the second times √n. A sweep
/// follows for each so many rows of that as the third. It halves the cost at the 1,000 states of `control`.
const EARLY: (usize, f64, usize) = (100, 1.5, 5);

/// Two eigenvalues: their mean, and the square of half their difference.
pub type Shifts = (f64, f64);
/// As in `deflation.rs`, which needs this iteration for its window.
type Deflate =
    fn(DMatrixViewMut<f64>, Option<DMatrixViewMut<f64>>, Range<usize>, Range<usize>) -> (usize, Vec<Shifts>);

/// I - τ v v', for v = (1, a, b).
#[derive(Clone, Copy, Default)]
struct Reflector {
    tau: f64,
    a: f64,
    b: f64,
}

impl Reflector {
    /// The one that leaves only the first entry, and that entry.
    #[inline(always)]
    fn new([x, y, z]: [f64; 3]) -> (Self, f64) {
        if y == 0.0 && z == 0.0 {
            return (Self::default(), x);
        }
        let size = x.abs().max(y.abs()).max(z.abs()).max(f64::MIN_POSITIVE);
        let [x, y, z] = [x, y, z].map(|entry| entry * size.recip());
        let length = -(x * x + y * y + z * z).sqrt().copysign(x);
        (Self { tau: (length - x) / length, a: y / (x - length), b: z / (x - length) }, length * size)
    }

    #[inline(always)]
    fn apply(self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        let sum = self.tau * (x + self.a * y + self.b * z);
        [x - sum, y - sum * self.a, z - sum * self.b]
    }
}

/// Applies reflectors that each begin one entry further on, to `LANES` vectors at once. `place` gives where an
/// entry of one of them is.
#[inline(always)]
fn apply_chain<const LANES: usize>(
    chain: &[Reflector],
    m: &mut [f64],
    place: impl Fn(usize, usize) -> usize,
) {
    let load = |m: &[f64], k: usize| std::array::from_fn::<_, LANES, _>(|lane| m[place(k, lane)]);
    let store = |m: &mut [f64], k: usize, all: [f64; LANES]| {
        (0..LANES).for_each(|lane| m[place(k, lane)] = all[lane])
    };
    let (mut x, mut y) = (load(m, 0), load(m, 1));
    for (k, reflector) in chain.iter().enumerate() {
        let (z, mut done) = (load(m, k + 2), [0.0; LANES]);
        for lane in 0..LANES {
            [done[lane], x[lane], y[lane]] = reflector.apply([x[lane], y[lane], z[lane]]);
        }
        store(m, k, done);
    }
    store(m, chain.len(), x);
    store(m, chain.len() + 1, y);
}

/// From the right, on these rows of the columns from `first` on.
#[inline(always)]
fn apply_to_columns(chain: &[Reflector], m: &mut [f64], n: usize, first: usize, rows: Range<usize>) {
    for (k, reflector) in chain.iter().enumerate() {
        let (x, rest) = m[(first + k) * n..].split_at_mut(n);
        let (y, z) = rest.split_at_mut(n);
        for ((x, y), z) in x[rows.clone()].iter_mut().zip(&mut y[rows.clone()]).zip(&mut z[rows.clone()]) {
            [*x, *y, *z] = reflector.apply([*x, *y, *z]);
        }
    }
}

/// From the left, on these columns of the rows from `first` on.
#[inline(always)]
fn apply_to_rows(chain: &[Reflector], m: &mut [f64], n: usize, first: usize, mut columns: Range<usize>) {
    while columns.len() >= BATCH / 2 {
        let corner = first + columns.start * n;
        apply_chain::<{ BATCH / 2 }>(chain, m, |k, lane| corner + k + lane * n);
        columns.start += BATCH / 2;
    }
    columns.for_each(|j| apply_chain::<1>(chain, m, |k, _| first + k + j * n));
}

/// The eigenvalues of [a b; c d].
pub fn mean_and_spread([a, b, c, d]: [f64; 4]) -> Shifts {
    (a.midpoint(d), (0.5 * (a - d)).powi(2) + b * c)
}

struct Iteration<'a> {
    h: &'a mut [f64],
    /// Without these, only the blocks on the diagonal are kept up.
    vectors: Option<&'a mut [f64]>,
    n: usize,
}

impl Iteration<'_> {
    #[inline(always)]
    fn at(&self, i: usize, j: usize) -> f64 {
        self.h[i + j * self.n]
    }

    #[inline(always)]
    fn block(&self, k: usize) -> [f64; 4] {
        [self.at(k, k), self.at(k, k + 1), self.at(k + 1, k), self.at(k + 1, k + 1)]
    }

    /// Whether the entry to the left of the k-th on the diagonal may be dropped. The second test is that of Ahues
    /// and Tisseur, which spares the small eigenvalues of a graded matrix.
    #[inline(always)]
    fn is_negligible(&self, k: usize) -> bool {
        let [a, b, c, d] = self.block(k - 1);
        let mut size = a.abs() + d.abs();
        if size == 0.0 {
            let beside = [k - 1, k + 1].into_iter().filter(|&i| 0 < i && i < self.n);
            size = beside.map(|i| self.at(i, i - 1).abs()).sum();
        }
        let least = f64::MIN_POSITIVE / f64::EPSILON;
        // A shift multiplies two entries, and in a matrix of low rank they fall until that would underflow.
        c * c <= least
            || (c.abs() <= f64::EPSILON * size
                && (b * c).abs() <= least.max(f64::EPSILON * (d * (a - d)).abs()))
    }

    /// Applies the rotation whose first column is along (x, y) to the rows and columns k and k + 1.
    #[inline(always)]
    fn rotate(&mut self, k: usize, (x, y): (f64, f64), active: &Range<usize>) {
        let (n, length) = (self.n, x.hypot(y));
        if length == 0.0 {
            return;
        }
        let turn = |m: &mut [f64], p: usize, q: usize| {
            let (cos, sin) = (x / length, y / length);
            (m[p], m[q]) = (cos * m[p] + sin * m[q], cos * m[q] - sin * m[p]);
        };
        let kept = if self.vectors.is_some() { 0..n } else { active.clone() };
        (active.start.max(k.saturating_sub(1))..kept.end)
            .for_each(|j| turn(self.h, k + j * n, k + 1 + j * n));
        (kept.start..k + 2).for_each(|i| turn(self.h, i + k * n, i + (k + 1) * n));
        if let Some(vectors) = &mut self.vectors {
            (0..n).for_each(|i| turn(vectors, i + k * n, i + (k + 1) * n));
        }
    }

    /// Makes a block of order two triangular, if its eigenvalues are real.
    #[inline(always)]
    fn split(&mut self, k: usize) {
        let block @ [a, _, c, d] = self.block(k);
        let (_, spread) = mean_and_spread(block);
        if spread >= 0.0 {
            let half = 0.5 * (a - d);
            self.rotate(k, (half + spread.sqrt().copysign(half), c), &(k..k + 2));
            self.h[k + 1 + k * self.n] = 0.0;
        }
    }

    /// The first column of (H - s₁)(H - s₂), for shifts with this mean and spread.
    #[inline(always)]
    fn first_column(&self, k: usize, (mean, spread): Shifts) -> [f64; 3] {
        let [a, b, c, d] = self.block(k);
        [(a - mean).powi(2) - spread + b * c, c * ((a - mean) + (d - mean)), c * self.at(k + 2, k + 1)]
    }

    #[inline(always)]
    fn shifts(&self, end: usize, sweeps: usize) -> Shifts {
        let block @ [.., last] = self.block(end - 2);
        let (mean, spread) = mean_and_spread(block);
        if sweeps.is_multiple_of(CYCLE) {
            let size = block[2].abs() + self.at(end - 2, end - 3).abs();
            (last + 0.75 * size, -0.4375 * size * size)
        } else if spread > 0.0 {
            (mean + spread.sqrt().copysign(last - mean), 0.0)
        } else {
            (mean, spread)
        }
    }

    /// On a block of order three or more.
    #[inline(always)]
    fn sweep(&mut self, active: Range<usize>, shifts: Shifts) {
        let (n, end) = (self.n, active.end);
        let kept = if self.vectors.is_some() { 0..n } else { active.clone() };
        let mut chain = [Reflector::default(); BATCH];
        for first in (active.start..end - 2).step_by(BATCH) {
            let count = BATCH.min(end - 2 - first);
            let edge = first + count + 2;
            for k in first..first + count {
                let reflector = if k == active.start {
                    Reflector::new(self.first_column(k, shifts)).0
                } else {
                    let bulge = &mut self.h[k + (k - 1) * n..][..3];
                    let (reflector, length) = Reflector::new([bulge[0], bulge[1], bulge[2]]);
                    bulge.copy_from_slice(&[length, 0.0, 0.0]);
                    reflector
                };
                for column in self.h[k * n..edge * n].chunks_exact_mut(n) {
                    let entries = &mut column[k..k + 3];
                    entries.copy_from_slice(&reflector.apply([entries[0], entries[1], entries[2]]));
                }
                apply_to_columns(&[reflector], self.h, n, k, first..end.min(k + 4));
                chain[k - first] = reflector;
            }
            apply_to_rows(&chain[..count], self.h, n, first, edge..kept.end);
            apply_to_columns(&chain[..count], self.h, n, first, kept.start..first);
            if let Some(vectors) = &mut self.vectors {
                apply_to_columns(&chain[..count], vectors, n, first, 0..n);
            }
        }
        self.rotate(end - 2, (self.at(end - 2, end - 3), self.at(end - 1, end - 3)), &active);
        self.h[end - 1 + (end - 3) * n] = 0.0;
    }

    /// Gives how many eigenvalues an early deflation has split off, and the shifts for the next sweeps.
    fn deflate(&mut self, deflate: Deflate, active: Range<usize>) -> (usize, Vec<Shifts>) {
        let n = self.n;
        let order = ((EARLY.1 * (n as f64).sqrt()) as usize).min(active.len() / 2);
        let kept = if self.vectors.is_some() { 0..n } else { active.clone() };
        let vectors = self.vectors.as_deref_mut().map(|vectors| DMatrixViewMut::from_slice(vectors, n, n));
        let (found, mut shifts) =
            deflate(DMatrixViewMut::from_slice(self.h, n, n), vectors, active.end - order..active.end, kept);
        shifts.truncate(order / EARLY.2);
        (found, shifts)
    }

    #[inline(always)]
    fn converge(&mut self, deflate: Option<Deflate>) -> bool {
        let (mut end, mut sweeps) = (self.n, 0);
        while end > 1 {
            let start = (1..end).rev().find(|&k| self.is_negligible(k)).unwrap_or(0);
            if start > 0 {
                self.h[start + (start - 1) * self.n] = 0.0;
            }
            if end - start == 2 {
                self.split(start);
            }
            if end - start <= 2 {
                (end, sweeps) = (start, 0);
                continue;
            }
            sweeps += 1;
            if sweeps > MOST_SWEEPS * self.n.max(CYCLE) {
                return false;
            }
            let Some(deflate) = deflate.filter(|_| end - start >= EARLY.0 && !sweeps.is_multiple_of(CYCLE))
            else {
                self.sweep(start..end, self.shifts(end, sweeps));
                continue;
            };
            let (found, all) = self.deflate(deflate, start..end);
            for shifts in all {
                self.sweep(start..end - found, shifts);
            }
        }
        true
    }
}

/// Overwrites a Hessenberg matrix of order n, whose entries are about one at most, and multiplies any `vectors` by
/// the transformation. False if it does not converge.
pub fn triangularize(h: &mut [f64], n: usize, vectors: Option<&mut [f64]>, deflate: Option<Deflate>) -> bool {
    vectorized(
        #[inline(always)]
        || Iteration { h, vectors, n }.converge(deflate),
    )
}
