//! Chooses how to form H from each A_i, after Fujisawa, Kojima and Nakata.
//!
//! Costs are in scalar multiplications with an indirect read.

use super::block::{Block, DENSE_ADVANTAGE};
use crate::linalg::dense::Threads;

/// Tuning: the cost of calling a dense kernel, as measured.
const CALL_COST: usize = 150;
/// Tuning: storing a dense product costs as much as this many more columns in its factors.
const STORE_COLUMNS: usize = 4;
/// Tuning: the cost of starting a loop over a column, as measured.
const LOOP_COST: usize = 8;
/// Tuning: the cost of setting up the factors of one A_i, as measured.
const SETUP_COST: usize = 40;
/// Theory: an entry is that of a a' if it is within the rounding of that product.
const ROUNDING: f64 = 1e-15;

/// For H_ij = tr(A_i U A_j V).
#[derive(Clone, Copy)]
pub struct Operands<'a> {
    pub block: &'a Block,
    pub u: &'a [f64],
    pub v: &'a [f64],
    pub threads: Threads,
}

/// One entry of an A_i, which is the sum of weight * (E_ij + E_ji) over its entries.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub i: u32,
    pub j: u32,
    /// The block's row, counted from its first.
    pub row: u32,
    /// Where its value stands in the Jacobian.
    pub source: u32,
    pub weight: f64,
}

impl Entry {
    pub fn load(&mut self, jacobian: &[f64]) {
        self.weight = jacobian[self.source as usize] * if self.i == self.j { 0.5 } else { 1.0 };
    }
}

/// How to find U A_i V.
pub enum Formula {
    /// Never form it: pair the entries of A_i with those of each A_j.
    Entrywise,
    /// A_i = Σ (e_j a' + a e_j') over a few j, by which its entries are sorted.
    Cover,
    /// A_i = sign * a a'.
    RankOne {
        sign: f64,
        vector: Vec<f64>,
    },
    Dense,
}

/// The sizes that the costs depend on.
pub struct Counts {
    pub order: usize,
    pub rows: usize,
    /// The entries of the A_j that this A_i is paired with.
    pub partners: usize,
}

/// Whether to multiply out two factors of `rank` columns whole, or only at the block's entries.
pub fn prefers_dense_product(order: usize, rows: usize, rank: usize) -> bool {
    dense_product_cost(order, rows, rank) < sampled_product_cost(rows, rank)
}

fn dense_product_cost(order: usize, rows: usize, rank: usize) -> usize {
    CALL_COST + order * order * (rank + STORE_COLUMNS) / DENSE_ADVANTAGE + 2 * rows
}

fn sampled_product_cost(rows: usize, rank: usize) -> usize {
    rows * (2 * rank + 1)
}

/// May reorder and transpose the entries. Their weights are used only if they are `constant`.
pub fn choose(entries: &mut [Entry], constant: bool, Counts { order, rows, partners }: Counts) -> Formula {
    // Two entries meet in four products, of which vectors do several at once.
    let entrywise = entries.len() * (partners + 2 * order);
    let factored = |rank: usize, count: usize| {
        let product = dense_product_cost(order, rows, rank).min(sampled_product_cost(rows, rank));
        count * (order / 2 + LOOP_COST) + rank * order / 2 + product + partners / 2 + SETUP_COST
    };
    if entrywise <= factored(2, entries.len()) {
        return Formula::Entrywise;
    }
    if constant && let Some(formula) = rank_one(entries, order) {
        return formula;
    }
    let cover = factored(2 * sort_by_cover(entries, order), entries.len());
    let dense = 2 * dense_product_cost(order, rows, order) + order * order + partners / 2;
    if entrywise <= cover.min(dense) {
        Formula::Entrywise
    } else if cover <= dense {
        Formula::Cover
    } else {
        Formula::Dense
    }
}

/// Gives each entry the busier of its two indices as `j`, and counts the different `j`.
fn sort_by_cover(entries: &mut [Entry], order: usize) -> usize {
    let mut degrees = vec![0u32; order];
    for entry in entries.iter() {
        degrees[entry.i as usize] += 1;
        degrees[entry.j as usize] += 1;
    }
    for entry in entries.iter_mut().filter(|entry| degrees[entry.i as usize] > degrees[entry.j as usize]) {
        std::mem::swap(&mut entry.i, &mut entry.j);
    }
    entries.sort_by_key(|entry| entry.j);
    entries.chunk_by(|a, b| a.j == b.j).count()
}

fn rank_one(entries: &[Entry], order: usize) -> Option<Formula> {
    let diagonal = || entries.iter().filter(|entry| entry.i == entry.j);
    let support = diagonal().count();
    let pivot = diagonal().max_by(|a, b| a.weight.abs().total_cmp(&b.weight.abs()))?;
    if 2 * entries.len() != support * (support + 1) {
        return None;
    }
    let value = |entry: &Entry| entry.weight * if entry.i == entry.j { 2.0 } else { 1.0 };
    let sign = pivot.weight.signum();
    let root = value(pivot).abs().sqrt();
    let mut vector = vec![0.0; order];
    for entry in entries.iter().filter(|entry| entry.i == pivot.i || entry.j == pivot.i) {
        vector[(entry.i + entry.j - pivot.i) as usize] = sign * value(entry) / root;
    }
    let fits = |entry: &Entry| {
        (sign * vector[entry.i as usize] * vector[entry.j as usize] - value(entry)).abs()
            <= ROUNDING * value(entry).abs()
    };
    (vector.iter().filter(|&&a| a != 0.0).count() == support && entries.iter().all(fits))
        .then_some(Formula::RankOne { sign, vector })
}
