//! One dense front of a multifrontal factorisation, with the threshold pivoting of Duff and Reid.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatRef};

use super::dense::{Threads, square_mut};
use super::vector::{add_scaled, max_norm};

/// Theory: in an equilibrated matrix, a lesser pivot is lost in rounding.
pub(super) const LEAST_PIVOT: f64 = 1e-15;
/// Tuning: no entry of L may exceed this. A lower limit delays more pivots, for digits that
/// refinement gains at less cost. Ipopt allows 1e6 or 1e8.
const MOST_GROWTH: f64 = 1e5;
/// Tuning: so many pivots update the rest of the front in one product.
const PANEL: usize = 32;
/// Tuning: up to this order, plain loops do that update faster.
const SMALL: usize = 24;

/// A column is all rounding, or not finite.
pub(super) struct Singular;

/// A block of D, by its indices and its inverse.
#[derive(Clone, Copy)]
pub(super) enum Pivot {
    Single(u32, f64),
    /// Its determinant is negative. The inverse's lower triangle is by columns.
    Pair([u32; 2], [f64; 3]),
}

#[derive(Default)]
pub(super) struct Front {
    /// The row of the whole matrix that each of its own stands for.
    pub indices: Vec<u32>,
    /// By columns. The first `done` are those of L.
    pub lower: Vec<f64>,
    pub done: usize,
    /// How many of the latest pivots have not yet updated the rest.
    pending: usize,
    /// Their columns of L D, and then those of the candidates.
    panel: Vec<f64>,
}

/// The largest entry from `first` on, but for two.
fn largest_beside(column: &[f64], first: usize, j: usize, r: usize) -> f64 {
    let (j, r) = (j.min(r), j.max(r));
    let between = if j < r { max_norm(&column[j + 1..r]) } else { 0.0 };
    max_norm(&[max_norm(&column[first..j]), between, max_norm(&column[r + 1..])])
}

impl Front {
    /// Makes it a matrix of zeros on its indices.
    pub fn clear(&mut self) {
        let n = self.indices.len();
        self.lower.clear();
        self.lower.resize(n * n, 0.0);
        self.panel.resize(self.panel.len().max(n * (PANEL + 1)), 0.0);
        self.done = 0;
        self.pending = 0;
    }

    /// Where an entry or its mirror image stands in `lower`.
    pub fn slot(&self, i: usize, j: usize) -> usize {
        i.max(j) + i.min(j) * self.indices.len()
    }

    /// The part below the diagonal of a column of L.
    pub fn column(&self, j: usize) -> &[f64] {
        let n = self.indices.len();
        &self.lower[j * (n + 1) + 1..(j + 1) * n]
    }

    /// Eliminates as many of the first `summed` rows as have stable pivots. The others are delayed.
    pub fn eliminate(
        &mut self,
        summed: usize,
        pivots: &mut Vec<Pivot>,
        threads: Threads,
    ) -> Result<(), Singular> {
        let mut candidate = 0;
        let mut failures = 0;
        while self.done + failures < summed {
            candidate = if candidate < summed { candidate.max(self.done) } else { self.done };
            if let Some(pivot) = self.try_pivot(candidate, summed)? {
                pivots.push(pivot);
                failures = 0;
            } else {
                failures += 1;
            }
            candidate += 1;
            if self.pending >= PANEL {
                self.update(threads);
            }
        }
        self.update(threads);
        Ok(())
    }

    /// Brings column `j` up to date, in the panel's first or second free place.
    fn load(&mut self, j: usize, place: usize) {
        let Self { done, pending, .. } = *self;
        let n = self.indices.len();
        let (earlier, out) = self.panel.split_at_mut((pending + place) * n);
        for (i, out) in out[..j].iter_mut().enumerate().skip(done) {
            *out = self.lower[j + i * n];
        }
        out[j..n].copy_from_slice(&self.lower[j * (n + 1)..(j + 1) * n]);
        let columns = self.lower[(done - pending) * n..done * n].chunks_exact(n);
        for (column, scaled) in columns.zip(earlier.chunks_exact(n)).filter(|(_, scaled)| scaled[j] != 0.0) {
            add_scaled(&mut out[done..n], -scaled[j], &column[done..]);
        }
    }

    fn try_pivot(&mut self, j: usize, summed: usize) -> Result<Option<Pivot>, Singular> {
        let Self { done, pending, .. } = *self;
        let n = self.indices.len();
        self.load(j, 0);
        let first = &self.panel[pending * n..][..n];
        let beside = largest_beside(first, done, j, j);
        let size = max_norm(&[first[j], beside]);
        if !(size >= LEAST_PIVOT && size.is_finite()) {
            return Err(Singular);
        }
        if MOST_GROWTH * first[j].abs() >= beside {
            return Ok(Some(self.take_single(j)));
        }
        let others = (done..summed).filter(|&i| i != j && first[i] != 0.0);
        let Some(r) = others.max_by(|&a, &b| first[a].abs().total_cmp(&first[b].abs())) else {
            return Ok(None);
        };
        self.load(r, 1);
        let (first, second) = self.panel[pending * n..][..2 * n].split_at(n);
        let [a, b, c] = [first[j], first[r], second[r]];
        let determinant = a * c - b * b;
        let inverse = [c, -b, a].map(|entry| entry / determinant);
        let [x, y] = [first, second].map(|column| largest_beside(column, done, j, r));
        let is_bounded = |row: &[f64]| row[0].abs() * x + row[1].abs() * y <= MOST_GROWTH;
        let is_stable = determinant < -0.5 * b * b && inverse.windows(2).all(is_bounded);
        Ok(is_stable.then(|| self.take_pair(j, r, inverse)))
    }

    fn take_single(&mut self, j: usize) -> Pivot {
        let Self { done, pending, .. } = *self;
        let n = self.indices.len();
        self.swap(done, j);
        let scaled = &self.panel[pending * n..][done..n];
        let inverse = scaled[0].recip();
        for (out, entry) in self.lower[done * (n + 1)..].iter_mut().zip(scaled) {
            *out = entry * inverse;
        }
        self.done += 1;
        self.pending += 1;
        Pivot::Single(self.indices[done], inverse)
    }

    fn take_pair(&mut self, j: usize, r: usize, inverse @ [a, b, c]: [f64; 3]) -> Pivot {
        let Self { done, pending, .. } = *self;
        let n = self.indices.len();
        self.swap(done, j);
        self.swap(done + 1, if r == done { j } else { r });
        let (first, second) = self.panel[pending * n..].split_at(n);
        let (left, right) = self.lower[done * n..].split_at_mut(n);
        left[done + 1] = 0.0;
        for i in done + 2..n {
            left[i] = a * first[i] + b * second[i];
            right[i] = b * first[i] + c * second[i];
        }
        self.done += 2;
        self.pending += 2;
        Pivot::Pair([self.indices[done], self.indices[done + 1]], inverse)
    }

    /// Exchanges two rows, and the same two columns.
    fn swap(&mut self, a: usize, b: usize) {
        if a == b {
            return;
        }
        let n = self.indices.len();
        self.indices.swap(a, b);
        self.lower.swap(a * (n + 1), b * (n + 1));
        for k in (0..n).filter(|&k| k != a && k != b) {
            let slots = (self.slot(a, k), self.slot(b, k));
            self.lower.swap(slots.0, slots.1);
        }
        for column in self.panel.chunks_exact_mut(n).take(self.pending + 2) {
            column.swap(a, b);
        }
    }

    /// Subtracts the pending pivots' part from the rest.
    fn update(&mut self, threads: Threads) {
        let pending = std::mem::take(&mut self.pending);
        let (n, done) = (self.indices.len(), self.done);
        let rest = n - done;
        if rest <= SMALL {
            let (factor, columns) = self.lower.split_at_mut(done * n);
            for (column, scaled) in
                factor.chunks_exact(n).skip(done - pending).zip(self.panel.chunks_exact(n))
            {
                for (j, out) in (done..).zip(columns.chunks_exact_mut(n)).filter(|&(j, _)| scaled[j] != 0.0) {
                    add_scaled(&mut out[j..], -scaled[j], &column[j..]);
                }
            }
            return;
        }
        let (_, _, factor, out) = square_mut(&mut self.lower, n).split_at_mut(done, done);
        let scaled = MatRef::from_column_major_slice(&self.panel[..n * pending], n, pending);
        matmul(
            out,
            BlockStructure::TriangularLower,
            Accum::Add,
            factor.as_ref().subcols(done - pending, pending),
            BlockStructure::Rectangular,
            scaled.subrows(done, rest).transpose(),
            BlockStructure::Rectangular,
            -1.0,
            threads.for_work(rest * rest * pending / 2),
        );
    }
}
