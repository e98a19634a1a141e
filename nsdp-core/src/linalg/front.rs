//! One dense front of a multifrontal factorisation, with the threshold pivoting of Duff and Reid.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef};

use super::dense::Threads;

/// Theory: in an equilibrated matrix, a lesser pivot is lost in rounding.
pub(super) const LEAST_PIVOT: f64 = 1e-15;
/// Tuning: no entry of L may exceed this. A lower limit delays more pivots, for digits that
/// refinement gains at less cost. Ipopt allows 1e6 or 1e8.
const MOST_GROWTH: f64 = 1e5;
/// Tuning: so many pivots update the rest of the front in one product.
const PANEL: usize = 32;
/// Tuning: up to this order, plain loops do that update faster.
const SMALL: usize = 64;
/// Tuning: columns are padded to whole groups of so many entries, since most are too short to pay
/// for a loop's remainder.
const LANES: usize = 4;

/// The signs of a factorisation's pivots, against the number of negative ones that was expected.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Inertia {
    Right,
    /// Too few negative pivots, or one that is lost in rounding.
    Singular,
    /// Too many negative pivots.
    Indefinite,
}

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
    lower: Vec<f64>,
    /// The length of a padded column.
    stride: usize,
    pub done: usize,
    /// How many of the latest pivots have not yet updated the rest.
    pending: usize,
    /// Their columns of L D, and then those of the candidates.
    panel: Vec<f64>,
}

/// The largest entry from `first` on, but for two. A NaN is overlooked, until it reaches a pivot.
#[inline(always)]
fn largest_beside(column: &[f64], first: usize, j: usize, r: usize) -> f64 {
    let larger = |largest: f64, entry: &f64| if entry.abs() > largest { entry.abs() } else { largest };
    // Most pivots are taken in order, and then no row needs a test.
    if j == first && r == first {
        return column[first + 1..].iter().fold(0.0, larger);
    }
    let others = (first..).zip(&column[first..]).filter(|&(i, _)| i != j && i != r);
    others.map(|(_, entry)| entry).fold(0.0, larger)
}

/// The pivots that have not yet updated the rest: their padded columns of L, and of L D.
#[derive(Clone, Copy)]
struct Pending<'a> {
    factor: &'a [f64],
    scaled: &'a [f64],
}

impl Pending<'_> {
    /// Subtracts their part from column `j`, from row `first` on. The rows just above it are spoilt.
    /// It takes up to four groups at a time, which even SSE2 has the registers for.
    #[inline(always)]
    fn subtract(self, out: &mut [f64], j: usize, first: usize) {
        let mut row = first - first % LANES;
        while out.len() - row >= 4 * LANES {
            self.subtract_rows::<{ 4 * LANES }>(out, j, row);
            row += 4 * LANES;
        }
        match (out.len() - row) / LANES {
            0 => {}
            1 => self.subtract_rows::<LANES>(out, j, row),
            2 => self.subtract_rows::<{ 2 * LANES }>(out, j, row),
            _ => self.subtract_rows::<{ 3 * LANES }>(out, j, row),
        }
    }

    /// The rows stay in registers from one pivot to the next.
    #[inline(always)]
    fn subtract_rows<const ROWS: usize>(self, out: &mut [f64], j: usize, row: usize) {
        let mut rows = [0.0; ROWS];
        rows.copy_from_slice(&out[row..row + ROWS]);
        let mut start = 0;
        while let Some(&scaled) = self.scaled.get(start + j) {
            if scaled != 0.0 {
                for (entry, factor) in rows.iter_mut().zip(&self.factor[start + row..][..ROWS]) {
                    *entry -= scaled * factor;
                }
            }
            start += out.len();
        }
        out[row..row + ROWS].copy_from_slice(&rows);
    }
}

impl Front {
    /// Makes it a matrix of zeros on its indices.
    pub fn clear(&mut self) {
        self.stride = self.indices.len().next_multiple_of(LANES);
        self.lower.clear();
        self.lower.resize(self.stride * self.indices.len(), 0.0);
        self.panel.resize(self.panel.len().max(self.stride * (PANEL + 1)), 0.0);
        self.done = 0;
        self.pending = 0;
    }

    /// Where an entry or its mirror image stands in `lower`.
    #[inline(always)]
    fn slot(&self, i: usize, j: usize) -> usize {
        i.max(j) + i.min(j) * self.stride
    }

    #[inline(always)]
    pub fn add(&mut self, i: u32, j: u32, value: f64) {
        let slot = self.slot(i as usize, j as usize);
        self.lower[slot] += value;
    }

    /// Adds a lower triangle, by columns, whose rows stand at these places.
    pub fn extend_add(&mut self, places: &[u32], mut values: &[f64]) {
        let is_in_order = places.is_sorted();
        for (k, &j) in places.iter().enumerate() {
            let (column, rest) = values.split_at(places.len() - k);
            let entries = places[k..].iter().zip(column);
            if is_in_order {
                let out = &mut self.lower[j as usize * self.stride..];
                entries.for_each(|(&i, value)| out[i as usize] += value);
            } else {
                entries.for_each(|(&i, &value)| self.add(i, j, value));
            }
            values = rest;
        }
    }

    /// A column, from its diagonal on.
    #[inline(always)]
    pub fn column(&self, j: usize) -> &[f64] {
        &self.lower[j * self.stride..][j..self.indices.len()]
    }

    /// Eliminates as many of the first `summed` rows as have stable pivots. The others are delayed.
    /// Fails at once on a negative pivot too many.
    #[inline(always)]
    pub fn eliminate(
        &mut self,
        summed: usize,
        pivots: &mut Vec<Pivot>,
        negative_left: &mut usize,
        threads: Threads,
    ) -> Result<(), Inertia> {
        let mut candidate = 0;
        let mut failures = 0;
        while self.done + failures < summed {
            candidate = if candidate < summed { candidate.max(self.done) } else { self.done };
            if let Some(pivot) = self.try_pivot(candidate, summed)? {
                let is_negative = !matches!(pivot, Pivot::Single(_, 0.0..));
                *negative_left = negative_left.checked_sub(is_negative.into()).ok_or(Inertia::Indefinite)?;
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
    #[inline(always)]
    fn load(&mut self, j: usize, place: usize) {
        let Self { done, pending, stride, .. } = *self;
        let (earlier, out) = self.panel.split_at_mut((pending + place) * stride);
        let out = &mut out[..stride];
        out.copy_from_slice(&self.lower[j * stride..][..stride]);
        for (i, out) in out[..j].iter_mut().enumerate().skip(done) {
            *out = self.lower[j + i * stride];
        }
        let factor = &self.lower[(done - pending) * stride..];
        Pending { factor, scaled: &earlier[..pending * stride] }.subtract(out, j, done);
    }

    #[inline(always)]
    fn try_pivot(&mut self, j: usize, summed: usize) -> Result<Option<Pivot>, Inertia> {
        let Self { done, pending, stride, .. } = *self;
        let n = self.indices.len();
        self.load(j, 0);
        let first = &self.panel[pending * stride..][..n];
        let (diagonal, beside) = (first[j].abs(), largest_beside(first, done, j, j));
        if !(diagonal + beside).is_finite() || diagonal.max(beside) < LEAST_PIVOT {
            return Err(Inertia::Singular);
        }
        if MOST_GROWTH * diagonal >= beside {
            return Ok(Some(self.take_single(j)));
        }
        let others = (done..summed).filter(|&i| i != j && first[i] != 0.0);
        let Some(r) = others.max_by(|&a, &b| first[a].abs().total_cmp(&first[b].abs())) else {
            return Ok(None);
        };
        self.load(r, 1);
        let [first, second] = [pending, pending + 1].map(|place| &self.panel[place * stride..][..n]);
        let [a, b, c] = [first[j], first[r], second[r]];
        let determinant = a * c - b * b;
        let inverse = [c, -b, a].map(|entry| entry / determinant);
        let [x, y] = [first, second].map(|column| largest_beside(column, done, j, r));
        let is_bounded = |row: &[f64]| row[0].abs() * x + row[1].abs() * y <= MOST_GROWTH;
        let is_stable = determinant < -0.5 * b * b && inverse.windows(2).all(is_bounded);
        Ok(is_stable.then(|| self.take_pair(j, r, inverse)))
    }

    #[inline(always)]
    fn take_single(&mut self, j: usize) -> Pivot {
        let Self { done, pending, stride, .. } = *self;
        self.swap(done, j);
        let scaled = &self.panel[pending * stride..][..stride];
        let inverse = scaled[done].recip();
        let column = &mut self.lower[done * stride..][..stride];
        for (out, group) in column.as_chunks_mut::<LANES>().0.iter_mut().zip(scaled.as_chunks::<LANES>().0) {
            *out = group.map(|entry| entry * inverse);
        }
        self.done += 1;
        self.pending += 1;
        Pivot::Single(self.indices[done], inverse)
    }

    fn take_pair(&mut self, j: usize, r: usize, inverse @ [a, b, c]: [f64; 3]) -> Pivot {
        let Self { done, pending, stride, .. } = *self;
        self.swap(done, j);
        self.swap(done + 1, if r == done { j } else { r });
        let (first, second) = self.panel[pending * stride..].split_at(stride);
        let (left, right) = self.lower[done * stride..].split_at_mut(stride);
        left[done + 1] = 0.0;
        for i in done + 2..self.indices.len() {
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
        self.indices.swap(a, b);
        self.lower.swap(a * (self.stride + 1), b * (self.stride + 1));
        for k in (0..self.indices.len()).filter(|&k| k != a && k != b) {
            let slots = (self.slot(a, k), self.slot(b, k));
            self.lower.swap(slots.0, slots.1);
        }
        for column in self.panel.chunks_exact_mut(self.stride).take(self.pending + 2) {
            column.swap(a, b);
        }
    }

    /// Subtracts the pending pivots' part from the rest.
    #[inline(always)]
    fn update(&mut self, threads: Threads) {
        let pending = std::mem::take(&mut self.pending);
        let Self { done, stride, .. } = *self;
        let n = self.indices.len();
        let rest = n - done;
        let (factor, columns) = self.lower.split_at_mut(done * stride);
        let factor = &factor[(done - pending) * stride..];
        let scaled = &self.panel[..pending * stride];
        if rest <= SMALL {
            for j in done..n {
                Pending { factor, scaled }.subtract(&mut columns[(j - done) * stride..][..stride], j, j);
            }
            return;
        }
        let [factor, scaled] = [factor, scaled]
            .map(|columns| MatRef::from_column_major_slice(columns, stride, pending).subrows(done, rest));
        matmul(
            MatMut::from_column_major_slice_mut(columns, stride, rest).subrows_mut(done, rest),
            BlockStructure::TriangularLower,
            Accum::Add,
            factor,
            BlockStructure::Rectangular,
            scaled.transpose(),
            BlockStructure::Rectangular,
            -1.0,
            threads.for_work(rest * rest * pending / 2),
        );
    }
}
