//! Finds the rows of a sparse matrix that are combinations of others, by Gaussian elimination.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::dense::{self, Threads, View};
use super::sparse::Lists;
use super::vector::largest;

/// Tuning: in each sweep, a row becomes a pivot if this share of its terms is left. So rows that are
/// nearly dependent wait for better ones. After the last, what is left is rounding.
const SWEEPS: [f64; 4] = [1e-1, 1e-3, 1e-6, 1e-11];
/// Tuning: an entry of at least this share of its row's largest may be the pivot, if it fills less.
const THRESHOLD: f64 = 0.5;
/// Theory: an entry below this share of its row's terms has cancelled.
const CANCELLED: f64 = 4.0 * f64::EPSILON;
/// Tuning: rows that are fuller than this are first tried for independence by dense kernels.
const DENSE: f64 = 0.1;
/// Theory: a Gram matrix that stays definite without this share of its diagonal has full rank.
const GRAM_MARGIN: f64 = 1e-10;
/// Tuning: the elimination gives up once it holds so many times the entries that it was given,
const MOST_FILL: usize = 30;
/// Tuning: or so many if that is more, which take it about a second.
const LEAST_ROOM: usize = 1_000_000;

/// A row, with a constant that takes part in its elimination.
#[derive(Clone)]
pub struct Row {
    pub entries: Vec<(u32, f64)>,
    pub constant: f64,
    /// The largest term that has gone into an entry, and into the constant.
    pub terms: [f64; 2],
    /// The multiples of the pivots that have been subtracted from it.
    history: Vec<(u32, f64)>,
}

impl Row {
    pub fn new(entries: Vec<(u32, f64)>, constant: f64) -> Self {
        let terms = [largest(entries.iter().map(|&(_, value)| value)), constant.abs()];
        Self { entries, constant, terms, history: Vec::new() }
    }
}

#[derive(Default)]
struct Echelon {
    /// Each has its pivot first, with the value one.
    pivots: Vec<Row>,
    /// For each: which of the given rows it was, and what it was divided by.
    origins: Vec<(usize, f64)>,
    pivot_of_column: Vec<Option<u32>>,
    /// How many of the given rows each column is in.
    counts: Vec<usize>,
    values: Vec<f64>,
    is_present: Vec<bool>,
}

impl Echelon {
    fn reduce(&mut self, row: &mut Row) {
        let Self { pivots, pivot_of_column, values, is_present, .. } = self;
        let mut columns = Vec::new();
        let mut queue = BinaryHeap::new();
        let mut add = |column: u32, value: f64, values: &mut [f64], queue: &mut BinaryHeap<_>| {
            values[column as usize] += value;
            if !std::mem::replace(&mut is_present[column as usize], true) {
                columns.push(column);
                queue.extend(pivot_of_column[column as usize].map(Reverse));
            }
        };
        for &(column, value) in &row.entries {
            add(column, value, values, &mut queue);
        }
        // A pivot's row has no entry under an earlier pivot, so each is needed once.
        while let Some(Reverse(index)) = queue.pop() {
            let pivot = &pivots[index as usize];
            let multiple = std::mem::take(&mut values[pivot.entries[0].0 as usize]);
            if multiple.abs() <= CANCELLED * row.terms[0] {
                continue;
            }
            for &(column, value) in &pivot.entries[1..] {
                add(column, -multiple * value, values, &mut queue);
            }
            row.history.push((index, multiple));
            row.constant -= multiple * pivot.constant;
            row.terms =
                [row.terms[0].max(multiple.abs()), row.terms[1].max((multiple * pivot.constant).abs())];
        }
        row.entries.clear();
        for column in columns {
            self.is_present[column as usize] = false;
            let value = std::mem::take(&mut self.values[column as usize]);
            if value.abs() > CANCELLED * row.terms[0] {
                row.entries.push((column, value));
            }
        }
    }

    fn add_pivot(&mut self, index: usize, mut row: Row, size: f64) {
        let candidates =
            row.entries.iter().enumerate().filter(|(_, (_, value))| value.abs() >= THRESHOLD * size);
        let best =
            candidates.min_by_key(|(_, (column, _))| self.counts[*column as usize]).map_or(0, |(k, _)| k);
        row.entries.swap(0, best);
        let (column, pivot) = row.entries[0];
        for (_, value) in &mut row.entries {
            *value /= pivot;
        }
        row.constant /= pivot;
        self.pivot_of_column[column as usize] = Some(self.pivots.len() as u32);
        self.pivots.push(row);
        self.origins.push((index, pivot));
    }
}

/// The rows that are left once each with a column of its own has gone, and the counts of their columns.
fn peel(rows: &[Row], columns: usize) -> (Vec<usize>, Vec<usize>) {
    let pairs =
        rows.iter().enumerate().flat_map(|(r, row)| row.entries.iter().map(move |&(c, _)| (c as usize, r)));
    let rows_of = Lists::group(columns, pairs);
    let mut counts: Vec<_> = (0..columns).map(|column| rows_of[column].len()).collect();
    let mut is_left = vec![true; rows.len()];
    let mut single: Vec<_> = (0..columns).filter(|&column| counts[column] == 1).collect();
    while let Some(column) = single.pop() {
        let Some(&row) = rows_of[column].iter().find(|&&row| is_left[row]) else { continue };
        let is_rounding = |&(own, value): &(u32, f64)| {
            own as usize == column && value.abs() <= SWEEPS[3] * rows[row].terms[0]
        };
        if rows[row].entries.iter().any(is_rounding) {
            continue;
        }
        is_left[row] = false;
        for &(other, _) in &rows[row].entries {
            counts[other as usize] -= 1;
            if counts[other as usize] == 1 {
                single.push(other as usize);
            }
        }
    }
    ((0..rows.len()).filter(|&row| is_left[row]).collect(), counts)
}

fn has_full_rank(rows: &[&Row], columns: usize) -> bool {
    let m = rows.len();
    let mut transposed = vec![0.0; columns * m];
    for (row, column) in rows.iter().zip(transposed.chunks_exact_mut(columns)) {
        for &(i, value) in &row.entries {
            column[i as usize] = value;
        }
    }
    let view = View::new(&transposed, columns, m);
    let mut gram = vec![0.0; m * m];
    dense::multiply(&mut gram, view.t(), view, Threads::ONE);
    for diagonal in gram.iter_mut().step_by(m + 1) {
        *diagonal *= 1.0 - GRAM_MARGIN;
    }
    dense::cholesky(&mut gram, m, Threads::ONE)
}

#[derive(Default)]
pub struct Dependence {
    /// The index of each row that is a combination of those not listed, with what is left of it.
    pub rows: Vec<(usize, Row)>,
    echelon: Echelon,
}

impl Dependence {
    /// The weights of the given rows whose sum is what is left of this one.
    pub fn combination(&self, (index, rest): &(usize, Row)) -> Vec<(usize, f64)> {
        let Echelon { pivots, origins, .. } = &self.echelon;
        let mut multiples = vec![0.0; pivots.len()];
        let subtract = |row: &Row, weight: f64, multiples: &mut [f64]| {
            for &(pivot, multiple) in &row.history {
                multiples[pivot as usize] -= weight * multiple;
            }
        };
        subtract(rest, 1.0, &mut multiples);
        let mut weights = vec![(*index, 1.0)];
        for (k, &(index, divisor)) in origins.iter().enumerate().rev() {
            let weight = multiples[k] / divisor;
            subtract(&pivots[k], weight, &mut multiples);
            weights.push((index, weight));
        }
        weights
    }
}

pub fn dependent_rows(rows: &[Row], columns: usize) -> Dependence {
    let (mut left, counts) = peel(rows, columns);
    let entries: usize = left.iter().map(|&row| rows[row].entries.len()).sum();
    let may_be_dense = left.len() <= columns && entries as f64 > DENSE * left.len() as f64 * columns as f64;
    if may_be_dense && has_full_rank(&left.iter().map(|&row| &rows[row]).collect::<Vec<_>>(), columns) {
        return Dependence::default();
    }
    left.sort_by_key(|&row| rows[row].entries.len());
    let mut waiting: Vec<_> = left.into_iter().map(|index| (index, rows[index].clone())).collect();
    let mut echelon = Echelon {
        pivots: Vec::new(),
        origins: Vec::new(),
        pivot_of_column: vec![None; columns],
        counts,
        values: vec![0.0; columns],
        is_present: vec![false; columns],
    };
    let mut room = (MOST_FILL * entries).max(LEAST_ROOM);
    for share in SWEEPS {
        for (index, mut row) in std::mem::take(&mut waiting) {
            let before = row.entries.len();
            if room == 0 && before > 0 {
                continue;
            }
            echelon.reduce(&mut row);
            room = room.saturating_sub(row.entries.len().saturating_sub(before));
            let size = largest(row.entries.iter().map(|&(_, value)| value));
            if size > share * row.terms[0] {
                echelon.add_pivot(index, row, size);
            } else {
                waiting.push((index, row));
            }
        }
    }
    Dependence { rows: waiting, echelon }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;
    use crate::random::Random;

    #[test]
    fn the_rows_that_are_kept_have_the_whole_rank_and_are_well_conditioned() {
        let mut random = Random::new(4);
        for (m, rank, n, density) in
            [(40, 12, 30, 1.0), (9, 9, 30, 1.0), (90, 25, 25, 1.0), (60, 35, 70, 0.08)]
        {
            let mut draw = |rows, columns| {
                let mut entry = |i: usize, j: usize| {
                    random.signed() * f64::from(i == j || random.signed().abs() < density)
                        + f64::from(i == j) * 2.0
                };
                DMatrix::from_fn(rows, columns, &mut entry)
            };
            let matrix = draw(m, rank) * draw(rank, n);
            let row = |i: usize| {
                let entries = (0..n).map(|j| (j as u32, matrix[(i, j)])).filter(|&(_, value)| value != 0.0);
                Row::new(entries.collect(), matrix.row(i).sum())
            };
            let dependence = dependent_rows(&(0..m).map(row).collect::<Vec<_>>(), n);
            let dependent = &dependence.rows;
            for weights in dependent.iter().map(|row| dependence.combination(row)) {
                let entry = |j| weights.iter().map(|&(i, weight)| weight * matrix[(i, j)]).sum::<f64>();
                assert!(largest((0..n).map(entry)) < 1e-10);
            }
            assert_eq!(dependent.len(), m - rank);
            assert!(dependent.iter().all(|(_, row)| row.constant.abs() < 1e-10));
            let indices: Vec<_> = dependent.iter().map(|&(index, _)| index).collect();
            assert!(matrix.clone().remove_rows_at(&indices).singular_values().min() > 1e-3);
        }
    }
}
