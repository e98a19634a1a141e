//! Chooses how to form H from each A_i, after Fujisawa, Kojima and Nakata.
//!
//! Costs are in scalar multiplications with an indirect read.

use super::block::{Block, DENSE_ADVANTAGE};
use crate::linalg::dense::Threads;
use crate::linalg::rank_one::RankOne;

/// Tuning: the cost of calling a dense kernel, as measured.
const CALL_COST: usize = 150;
/// Tuning: storing a dense product costs as much as this many more columns in its factors.
const STORE_COLUMNS: usize = 4;
/// Tuning: the cost of starting a loop over a column, as measured.
const LOOP_COST: usize = 8;
/// Tuning: the cost of setting up the factors of one A_i, as measured.
const SETUP_COST: usize = 40;
/// Tuning: up to this rank, the factors of several products fit the cache side by side.
const MOST_THIN_RANK: usize = 16;
/// Tuning: vectors then do so many of their multiplications in the time of one.
const THIN_ADVANTAGE: usize = 4;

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
    /// Where its position stands among those at which products are sampled.
    pub sample: u32,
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
    /// A_i = Σ a e_j' over these few j, in order, outside whose rows and columns it is zero.
    Support(Vec<u32>),
    RankOne(RankOne),
    Dense,
}

/// The sizes that the costs depend on.
pub struct Counts {
    pub order: usize,
    /// The positions at which its product is needed.
    pub samples: usize,
    /// The entries of the A_j that this A_i is paired with.
    pub partners: usize,
}

/// How to find some entries of a product from its two factors.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sampling {
    /// Side by side with other products.
    Thin,
    Alone,
    /// From all its entries.
    Whole,
}

/// The cheapest way for factors of `rank` columns, and its cost.
pub fn sampling(order: usize, samples: usize, rank: usize) -> (Sampling, usize) {
    let whole = CALL_COST + order * order * (rank + STORE_COLUMNS) / DENSE_ADVANTAGE + 2 * samples;
    let alone = samples * (2 * rank + 1);
    let sampled = if rank <= MOST_THIN_RANK {
        (Sampling::Thin, alone / THIN_ADVANTAGE + order * rank)
    } else {
        (Sampling::Alone, alone)
    };
    if sampled.1 <= whole { sampled } else { (Sampling::Whole, whole) }
}

/// May reorder and transpose the entries. Their weights are used only if they are `constant`.
pub fn choose(entries: &mut [Entry], constant: bool, Counts { order, samples, partners }: Counts) -> Formula {
    // Two entries meet in four products, of which vectors do several at once.
    let entrywise = entries.len() * (partners + 2 * order);
    let count = entries.len();
    let factored = |rank: usize| {
        let (_, product) = sampling(order, samples, rank);
        count * (order / 2 + LOOP_COST) + rank * order / 2 + product + partners / 2 + SETUP_COST
    };
    if entrywise <= factored(1) {
        return Formula::Entrywise;
    }
    let value = |entry: &Entry| {
        ((entry.i as usize, entry.j as usize), entry.weight * if entry.i == entry.j { 2.0 } else { 1.0 })
    };
    if constant && let Some(rank_one) = RankOne::of(order, entries.iter().map(value)) {
        return Formula::RankOne(rank_one);
    }
    let mut degrees = vec![0u32; order];
    for entry in entries.iter() {
        degrees[entry.i as usize] += 1;
        degrees[entry.j as usize] += 1;
    }
    let support: Vec<_> = (0..order as u32).filter(|&i| degrees[i as usize] > 0).collect();
    let dense = sampling(order, order * order, order).1 + sampling(order, samples, order).1 + partners / 2;
    let choices = [
        (entrywise, Formula::Entrywise),
        (factored(2 * sort_by_cover(entries, &degrees)), Formula::Cover),
        (factored(support.len()), Formula::Support(support)),
        (dense, Formula::Dense),
    ];
    choices.into_iter().min_by_key(|&(cost, _)| cost).map_or(Formula::Dense, |(_, formula)| formula)
}

/// Gives each entry the busier of its two indices as `j`, and counts the different `j`.
fn sort_by_cover(entries: &mut [Entry], degrees: &[u32]) -> usize {
    for entry in entries.iter_mut().filter(|entry| degrees[entry.i as usize] > degrees[entry.j as usize]) {
        std::mem::swap(&mut entry.i, &mut entry.j);
    }
    entries.sort_by_key(|entry| entry.j);
    entries.chunk_by(|a, b| a.j == b.j).count()
}
