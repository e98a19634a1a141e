//! Matrices of graph nodes, and their linear algebra. Shapes are the caller's concern.

use std::borrow::Cow;
use std::ops::Range;

use nalgebra::DMatrix;

use super::builder::Graph;
use super::fault::Fault;
use super::nodes::{Monomial, ONE, Scalar};
use crate::linalg::hermitian::twin;

/// Tuning: a matrix keeps only its nonzeros if it has more than so many entries for each,
const SPARSE_RATIO: usize = 4;
/// Tuning: and so many more, since a search costs more than a small matrix saves.
const SPARSE_EXCESS: usize = 256;

/// Entries are numbered column by column.
#[derive(Clone)]
pub struct Grid {
    pub rows: usize,
    pub columns: usize,
    stored: Vec<Scalar>,
    /// The number of each stored entry, in order, unless all are stored.
    places: Option<Vec<usize>>,
}

impl Grid {
    pub fn new(rows: usize, columns: usize, entries: Vec<Scalar>) -> Self {
        Self { rows, columns, stored: entries, places: None }
    }

    pub fn single(entry: Scalar) -> Self {
        Self::new(1, 1, vec![entry])
    }

    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> Scalar) -> Self {
        let mut entries = Vec::with_capacity(rows * columns);
        for j in 0..columns {
            entries.extend((0..rows).map(|i| entry(i, j)));
        }
        Self::new(rows, columns, entries)
    }

    /// From each of its nonzeros once, in any order.
    pub fn sparse(
        rows: usize,
        columns: usize,
        entries: impl Iterator<Item = (usize, usize, Scalar)>,
    ) -> Self {
        let mut entries: Vec<_> = entries.map(|(i, j, entry)| (i + j * rows, entry)).collect();
        if SPARSE_RATIO * entries.len() + SPARSE_EXCESS >= rows.saturating_mul(columns) {
            let mut all = vec![Scalar::ZERO; rows * columns];
            for (k, entry) in entries {
                all[k] = entry;
            }
            return Self::new(rows, columns, all);
        }
        entries.sort_by_key(|&(k, _)| k);
        let (places, stored) = entries.into_iter().unzip();
        Self { rows, columns, stored, places: Some(places) }
    }

    pub fn diagonal(entries: impl ExactSizeIterator<Item = Scalar>) -> Self {
        Self::sparse(entries.len(), entries.len(), entries.enumerate().map(|(i, entry)| (i, i, entry)))
    }

    pub fn identity(order: usize) -> Self {
        Self::diagonal(std::iter::repeat_n(Scalar::constant(1.0), order))
    }

    pub fn constant(matrix: &DMatrix<f64>) -> Self {
        let (rows, columns) = matrix.shape();
        let nonzeros = || matrix.as_slice().iter().enumerate().filter(|&(_, &entry)| entry != 0.0);
        if SPARSE_RATIO * nonzeros().count() >= matrix.len() {
            return Self::new(
                rows,
                columns,
                matrix.as_slice().iter().copied().map(Scalar::constant).collect(),
            );
        }
        Self::sparse(
            rows,
            columns,
            nonzeros().map(|(k, &entry)| (k % rows, k / rows, Scalar::constant(entry))),
        )
    }

    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    pub fn len(&self) -> usize {
        self.rows * self.columns
    }

    pub fn is_sparse(&self) -> bool {
        self.places.is_some()
    }

    pub fn entry(&self, k: usize) -> Scalar {
        match &self.places {
            None => self.stored[k],
            Some(places) => places.binary_search(&k).map_or(Scalar::ZERO, |found| self.stored[found]),
        }
    }

    pub fn at(&self, i: usize, j: usize) -> Scalar {
        self.entry(i + j * self.rows)
    }

    /// Every entry that is not zero, and maybe some that are.
    pub fn stored(&self) -> &[Scalar] {
        &self.stored
    }

    pub fn stored_mut(&mut self) -> &mut [Scalar] {
        &mut self.stored
    }

    /// Every entry. The caller sees to the memory for a sparse matrix's.
    pub fn entries(&self) -> Cow<'_, [Scalar]> {
        let Some(places) = &self.places else { return Cow::Borrowed(&self.stored) };
        let mut all = vec![Scalar::ZERO; self.len()];
        for (&k, &entry) in places.iter().zip(&self.stored) {
            all[k] = entry;
        }
        Cow::Owned(all)
    }

    /// The nonzeros of a column, each with its row.
    pub fn column(&self, j: usize) -> impl Iterator<Item = (usize, Scalar)> + Clone {
        let first = j * self.rows;
        let start =
            |k: usize| self.places.as_ref().map_or(k, |places| places.partition_point(|&place| place < k));
        let place = move |slot: usize| self.places.as_ref().map_or(slot, |places| places[slot]) - first;
        let slots = start(first)..start(first + self.rows);
        slots.map(move |slot| (place(slot), self.stored[slot])).filter(|(_, entry)| !entry.is_zero())
    }

    /// Each with its row and its column.
    pub fn nonzeros(&self) -> impl Iterator<Item = (usize, usize, Scalar)> + Clone {
        let slots = self.stored.iter().enumerate().filter(|(_, entry)| !entry.is_zero());
        slots.map(|(slot, &entry)| {
            let k = self.places.as_ref().map_or(slot, |places| places[slot]);
            (k % self.rows, k / self.rows, entry)
        })
    }

    /// The same nonzeros in a matrix of another shape, each where `place` sends its position.
    pub fn rearrange(
        &self,
        (rows, columns): (usize, usize),
        place: impl Fn(usize, usize) -> (usize, usize),
    ) -> Self {
        let moved = |(i, j, entry)| {
            let (i, j) = place(i, j);
            (i, j, entry)
        };
        Self::sparse(rows, columns, self.nonzeros().map(moved))
    }

    /// The sum of the terms at each position.
    pub fn gather(
        (rows, columns): (usize, usize),
        terms: impl Iterator<Item = (usize, usize, Monomial)>,
        graph: &mut Graph,
    ) -> Self {
        let mut terms: Vec<_> = terms.collect();
        terms.sort_by_key(|&(i, j, _)| (j, i));
        let sums = terms.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
        Self::sparse(
            rows,
            columns,
            sums.map(|sum| (sum[0].0, sum[0].1, graph.sum(sum.iter().map(|term| term.2)))),
        )
    }

    pub fn values(&self, values: &[f64]) -> DMatrix<f64> {
        DMatrix::from_iterator(
            self.rows,
            self.columns,
            self.entries().iter().map(|entry| entry.value(values)),
        )
    }

    pub fn transpose(&self) -> Self {
        if self.is_sparse() {
            return self.rearrange((self.columns, self.rows), |i, j| (j, i));
        }
        Self::from_fn(self.columns, self.rows, |i, j| self.at(j, i))
    }

    pub fn part(&self, down: Range<usize>, across: Range<usize>) -> Self {
        if self.is_sparse() {
            let inside = across.clone().flat_map(|j| self.column(j).map(move |(i, entry)| (i, j, entry)));
            let inside = inside.filter(|(i, ..)| down.contains(i));
            return Self::sparse(
                down.len(),
                across.len(),
                inside.map(|(i, j, entry)| (i - down.start, j - across.start, entry)),
            );
        }
        Self::from_fn(down.len(), across.len(), |i, j| self.at(down.start + i, across.start + j))
    }

    pub fn scale(&self, factor: Scalar, graph: &mut Graph) -> Self {
        let stored = self.stored.iter().map(|&entry| graph.product(factor, entry)).collect();
        Self { stored, places: self.places.clone(), ..*self }
    }

    /// The sum of multiples of matrices of one shape. It takes time for their nonzeros alone.
    pub fn combine(terms: &[(f64, &Self)], graph: &mut Graph) -> Self {
        let (rows, columns) = terms[0].1.shape();
        let mut column = Column::new(rows);
        let mut entries = Vec::new();
        for j in 0..columns {
            for (multiple, term) in terms {
                column.extend(term.column(j).map(|(i, entry)| (i, entry.scaled(*multiple))));
            }
            column.finish(j, &mut entries, graph);
        }
        Self::sparse(rows, columns, entries.into_iter())
    }

    /// This matrix as the rows from `first` on of a taller one, with zeros elsewhere.
    pub fn pad(&self, first: usize, rows: usize) -> Self {
        self.rearrange((rows, self.columns), |i, j| (first + i, j))
    }

    /// Of the complex matrix with these parts.
    pub fn embedding(re: &Self, im: &Self) -> Self {
        let (m, n) = re.shape();
        let real = re.nonzeros().flat_map(|(i, j, entry)| [(i, j, entry), (m + i, n + j, entry)]);
        let imaginary =
            im.nonzeros().flat_map(|(i, j, entry)| [(m + i, j, entry), (i, n + j, entry.negated())]);
        Self::sparse(2 * m, 2 * n, real.chain(imaginary))
    }

    /// The embedding of the Hermitian matrix that has the lower triangles of these parts.
    pub fn hermitian(re: &Self, im: &Self) -> Self {
        let n = re.rows;
        let real = re.nonzeros().filter(|(i, j, _)| i >= j);
        let imaginary = im.nonzeros().filter(|(i, j, _)| i > j).map(|(i, j, entry)| (n + i, j, entry));
        Self::of_unknowns(n, real.chain(imaginary))
    }

    /// The same from the entries at `hermitian::positions`.
    pub fn of_unknowns(n: usize, unknowns: impl Iterator<Item = (usize, usize, Scalar)>) -> Self {
        let with_twin = |(i, j, entry): (usize, usize, Scalar)| {
            let ((k, l), sign) = twin(n, (i, j));
            [(i, j, entry), (k, l, Scalar { coefficient: sign * entry.coefficient, ..entry })]
        };
        Self::symmetric(2 * n, unknowns.flat_map(with_twin))
    }

    /// From the nonzeros of its lower triangle.
    pub fn symmetric(order: usize, lower: impl Iterator<Item = (usize, usize, Scalar)>) -> Self {
        let mirrored =
            |(i, j, entry)| [(i, j, entry), (j, i, entry)].into_iter().take(if i == j { 1 } else { 2 });
        Self::sparse(order, order, lower.flat_map(mirrored))
    }

    /// The real and the imaginary part of an embedding.
    pub fn parts(&self) -> [Self; 2] {
        let (m, n) = (self.rows / 2, self.columns / 2);
        [self.part(0..m, 0..n), self.part(m..2 * m, 0..n)]
    }

    pub fn is_finite_constant(&self) -> bool {
        self.stored.iter().all(|entry| entry.node == ONE && entry.coefficient.is_finite())
    }

    pub fn multiply(&self, other: &Self, graph: &mut Graph) -> Result<Self, Fault> {
        let size = self.rows as f64 * other.columns as f64;
        if [self, other].iter().all(|factor| !factor.is_sparse() && factor.is_finite_constant()) {
            graph.reserve(size)?;
            return Ok(Self::constant(&(self.values(&[1.0]) * other.values(&[1.0]))));
        }
        if self.is_sparse() && size == 1.0 {
            graph.reserve_terms(self.stored.len() as f64)?;
            return Ok(Self::single(
                graph.sum(self.nonzeros().map(|(_, k, entry)| entry.times(other.entry(k)))),
            ));
        }
        let counts: Vec<_> = (0..self.columns).map(|k| self.column(k).count() as f64).collect();
        let terms: f64 = other.nonzeros().map(|(k, ..)| counts[k]).sum();
        graph.reserve(size.min(terms))?;
        graph.reserve_terms(terms)?;
        let mut column = Column::new(self.rows);
        let mut entries = Vec::new();
        for j in 0..other.columns {
            for (k, factor) in other.column(j) {
                column.extend(self.column(k).map(|(i, entry)| (i, entry.times(factor))));
            }
            graph.reserve(column.touched.len() as f64)?;
            column.finish(j, &mut entries, graph);
        }
        Ok(Self::sparse(self.rows, other.columns, entries.into_iter()))
    }
}

/// The terms of each entry of a column, as they are collected.
struct Column {
    terms: Vec<Vec<Monomial>>,
    touched: Vec<usize>,
}

impl Column {
    fn new(rows: usize) -> Self {
        Self { terms: vec![Vec::new(); rows], touched: Vec::new() }
    }

    fn extend(&mut self, terms: impl Iterator<Item = (usize, Monomial)>) {
        for (i, term) in terms {
            if self.terms[i].is_empty() {
                self.touched.push(i);
            }
            self.terms[i].push(term);
        }
    }

    fn finish(&mut self, j: usize, entries: &mut Vec<(usize, usize, Scalar)>, graph: &mut Graph) {
        self.touched.sort_unstable();
        entries.extend(self.touched.drain(..).map(|i| (i, j, graph.sum(self.terms[i].drain(..)))));
    }
}
