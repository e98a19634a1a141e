//! Many short lists in one allocation, as in a compressed sparse matrix.

use std::ops::{Index, Range};

#[derive(Clone)]
pub struct Lists<T> {
    starts: Vec<usize>,
    items: Vec<T>,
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
        for (row, out) in out.iter_mut().enumerate() {
            *out += self.row(row, values).map(|(i, value)| value * x[i]).sum::<f64>();
        }
    }

    /// out += factor A' y.
    pub fn add_transposed_product(&self, values: &[f64], factor: f64, y: &[f64], out: &mut [f64]) {
        for (row, &y) in y.iter().enumerate().filter(|&(_, &y)| y != 0.0) {
            for (i, value) in self.row(row, values) {
                out[i] += factor * y * value;
            }
        }
    }
}
