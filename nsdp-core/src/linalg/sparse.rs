//! Many short lists in one allocation, as in a compressed sparse matrix.

use std::ops::{Index, Range};

use super::threads::Threads;

/// Tuning: so many terms of a row are summed apart, so that few additions wait for each other.
const TERMS: usize = 4;

/// Tuning: an entry takes as long as so many multiplications of a dense product.
pub const ENTRY_COST: usize = 40;

#[derive(Clone)]
pub struct Lists<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T: Copy + Default> Default for Lists<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Copy + Default> Lists<T> {
    pub fn new() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }

    /// Sorts (list, item) pairs into `count` lists, keeping their order within each.
    pub fn group(count: usize, pairs: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let mut starts = vec![0; count + 2];
        // Nested iterators run much faster from inside than in a `for` loop.
        pairs.clone().for_each(|(list, _)| starts[list + 2] += 1);
        for k in 2..count + 2 {
            starts[k] += starts[k - 1];
        }
        let mut items = vec![T::default(); starts[count + 1]];
        pairs.for_each(|(list, item)| {
            items[starts[list + 1]] = item;
            starts[list + 1] += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.starts.push(self.items.len());
    }

    pub fn clear(&mut self) {
        self.starts.truncate(1);
        self.items.clear();
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn total(&self) -> usize {
        self.items.len()
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub fn into_items(self) -> Vec<T> {
        self.items
    }

    pub fn items_mut(&mut self) -> &mut [T] {
        &mut self.items
    }

    pub fn starts(&self) -> &[usize] {
        &self.starts
    }

    /// Where a list stands among all the items.
    #[inline(always)]
    pub fn range(&self, list: usize) -> Range<usize> {
        self.starts[list]..self.starts[list + 1]
    }

    /// Where consecutive lists stand among all the items.
    pub fn span(&self, lists: Range<usize>) -> Range<usize> {
        self.starts[lists.start]..self.starts[lists.end]
    }
}

impl<T: Copy + Default> Index<usize> for Lists<T> {
    type Output = [T];
    #[inline(always)]
    fn index(&self, list: usize) -> &[T] {
        &self.items[self.range(list)]
    }
}

/// The different numbers in a list, in order.
pub fn distinct(numbers: &[u32]) -> Vec<u32> {
    let end = numbers.iter().max().map_or(0, |&last| last + 1);
    if numbers.len() < end as usize {
        let mut sorted = numbers.to_vec();
        sorted.sort_unstable();
        sorted.dedup();
        return sorted;
    }
    // A long list repeats itself, and marking is cheaper than sorting.
    let mut is_present = vec![false; end as usize];
    for &number in numbers {
        is_present[number as usize] = true;
    }
    (0..end).filter(|&number| is_present[number as usize]).collect()
}

/// Products with the sparse matrix whose rows have these columns, and the given values.
impl Lists<u32> {
    #[inline(always)]
    pub fn row<'a>(
        &'a self,
        row: usize,
        values: &'a [f64],
    ) -> impl Iterator<Item = (usize, f64)> + Clone + 'a {
        self[row].iter().zip(&values[self.range(row)]).map(|(&i, &value)| (i as usize, value))
    }

    /// out += A x.
    pub fn add_product(&self, values: &[f64], x: &[f64], out: &mut [f64]) {
        self.add_rows_of_product(0, values, x, out);
    }

    fn add_rows_of_product(&self, first: usize, values: &[f64], x: &[f64], out: &mut [f64]) {
        for (row, out) in (first..).zip(out) {
            let (columns, last_columns) = self[row].as_chunks::<TERMS>();
            let (values, last_values) = values[self.range(row)].as_chunks::<TERMS>();
            let mut sum =
                last_columns.iter().zip(last_values).map(|(&i, value)| value * x[i as usize]).sum::<f64>();
            for (columns, values) in columns.iter().zip(values) {
                sum += columns.iter().zip(values).map(|(&i, value)| value * x[i as usize]).sum::<f64>();
            }
            *out += sum;
        }
    }

    /// out += factor A' y.
    pub fn add_transposed_product(&self, values: &[f64], factor: f64, y: &[f64], out: &mut [f64]) {
        self.add_transposed_rows(0, values, factor, y, out);
    }

    fn add_transposed_rows(&self, first: usize, values: &[f64], factor: f64, y: &[f64], out: &mut [f64]) {
        for (row, &y) in (first..).zip(y).filter(|&(_, &y)| y != 0.0) {
            for (i, value) in self.row(row, values) {
                out[i] += factor * y * value;
            }
        }
    }

    /// For each thread that is worth it: some rows, with an equal share of the entries.
    fn shares(&self, threads: Threads) -> impl ExactSizeIterator<Item = Range<usize>> + Send {
        let count = threads.sharing(ENTRY_COST * self.total()).0;
        let first = move |k: usize| {
            if k == count {
                self.len()
            } else {
                self.starts.partition_point(|&start| start * count < k * self.total())
            }
        };
        (0..count).map(move |k| first(k)..first(k + 1))
    }

    /// As `add_product`, for all the rows.
    pub fn add_shared_product(&self, values: &[f64], x: &[f64], mut out: &mut [f64], threads: Threads) {
        let shares = self.shares(threads);
        let threads = Threads(shares.len());
        let parts = shares.filter_map(|rows| Some((rows.start, out.split_off_mut(..rows.len())?)));
        threads.each(parts, |(first, out)| self.add_rows_of_product(first, values, x, out));
    }

    /// As `add_transposed_product`, for all the rows.
    pub fn add_shared_transposed_product(
        &self,
        values: &[f64],
        factor: f64,
        y: &[f64],
        out: &mut [f64],
        threads: Threads,
    ) {
        let shares = self.shares(threads);
        Threads(shares.len()).add_up(shares, out, |rows, out| {
            self.add_transposed_rows(rows.start, values, factor, &y[rows], out)
        });
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    #[test]
    fn products_match_dense_ones_on_any_threads() {
        // The last rows are empty, and the others of all lengths.
        let a = DMatrix::from_fn(700, 400, |i, j| if j + i < 600 { ((i * j) as f64).cos() } else { 0.0 });
        let mut pattern = Lists::new();
        (0..700).for_each(|i| pattern.push((0..400).filter(|&j| i + j < 600)));
        let values: Vec<_> = a.transpose().iter().copied().filter(|&entry| entry != 0.0).collect();
        let [x, y] = [400, 700].map(|n| DVector::from_fn(n, |i, _| (i as f64).sin()));
        for threads in [1, 2, 3].map(Threads) {
            assert_eq!(pattern.shares(threads).len(), threads.0);
            let (mut image, mut back) = (y.clone(), x.clone());
            pattern.add_shared_product(&values, x.as_slice(), image.as_mut_slice(), threads);
            pattern.add_shared_transposed_product(&values, -2.0, y.as_slice(), back.as_mut_slice(), threads);
            assert!((image - &y - &a * &x).amax() < 1e-11 && (back - &x + 2.0 * a.tr_mul(&y)).amax() < 1e-11);
        }
    }
}
