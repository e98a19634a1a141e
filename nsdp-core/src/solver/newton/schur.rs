//! One block's part of the matrix H of (13): H_ij = tr(A_i U A_j V).

use super::formula::{self, Counts, Entry, Formula};
use super::kronecker;
use crate::linalg::dense::{self, Threads, View};
use crate::linalg::sparse::Lists;
use crate::linalg::vector::{add_scaled, vectorized};
use crate::solver::form::{Block, Layout};

/// How many products U A_i V meet each A_j at once, as one vector operation.
const LANES: usize = 8;

/// A lower triangle to add to, and the index in it of each of the block's variables.
pub struct Target<'a> {
    pub lower: &'a mut [f64],
    pub order: usize,
    pub indices: &'a [u32],
}

impl Target<'_> {
    #[inline(always)]
    fn add(&mut self, a: usize, b: usize, value: f64) {
        let (i, j) = (self.indices[a] as usize, self.indices[b] as usize);
        self.lower[i.max(j) + i.min(j) * self.order] += value;
    }
}

/// The operands for one block.
#[derive(Clone, Copy)]
pub struct Operands<'a> {
    pub block: &'a Block,
    pub u: &'a [f64],
    pub v: &'a [f64],
    pub threads: Threads,
}

#[derive(Default)]
pub struct Scratch {
    left: Vec<f64>,
    right: Vec<f64>,
    product: Vec<f64>,
    panel: Vec<[f64; LANES]>,
}

pub struct Schur {
    /// Those whose U A_i V is formed, those paired entry by entry, then a Kronecker variable's.
    pub variables: Vec<u32>,
    entries: Lists<Entry>,
    /// The place in `variables` of each entry's variable.
    owners: Vec<u32>,
    formulas: Vec<Formula>,
    /// Where the Kronecker variable starts in `variables`.
    structured: usize,
}

impl Schur {
    /// `local` is scratch space with one entry a variable, all `u32::MAX` before and after.
    pub fn new(layout: &Layout, block: &Block, jacobian: &[f64], local: &mut [u32]) -> Self {
        let product = block.products.as_ref().map_or(0..0, |p| {
            p.first_variable as u32..(p.first_variable + p.order * (p.order + 1) / 2) as u32
        });
        let mut variables = Vec::new();
        for &i in &layout.jacobian.items()[layout.jacobian.span(block.rows.clone())] {
            if !product.contains(&i) && std::mem::replace(&mut local[i as usize], 0) == u32::MAX {
                variables.push(i);
            }
        }
        variables.sort_unstable();
        let structured = variables.len();
        variables.extend(product);
        variables.iter().enumerate().for_each(|(k, &i)| local[i as usize] = k as u32);
        let local_of = &*local;
        let all = block.entries.iter().enumerate().flat_map(|(row, &(i, j))| {
            layout.jacobian.range(block.rows.start + row).map(move |source| {
                let entry = Entry { i, j, row: row as u32, source: source as u32, weight: 0.0 };
                (local_of[layout.jacobian.items()[source] as usize] as usize, entry)
            })
        });
        let mut columns = Lists::group(variables.len(), all);
        variables.iter().for_each(|&i| local[i as usize] = u32::MAX);
        columns.items_mut().iter_mut().for_each(|entry| entry.load(jacobian));
        Self::plan(block, variables, columns, structured)
    }

    /// Decides from the densest A_i on, since one that is formed is no longer a partner of the rest.
    fn plan(block: &Block, variables: Vec<u32>, mut columns: Lists<Entry>, structured: usize) -> Self {
        let mut by_density: Vec<_> = (0..structured).collect();
        by_density.sort_by_key(|&k| std::cmp::Reverse(columns[k].len()));
        let (mut formed, mut rest, mut partners) = (Vec::new(), Vec::new(), columns.total());
        for k in by_density {
            let range = columns.range(k);
            let counts = Counts { order: block.order, rows: block.entries.len(), partners };
            partners -= range.len();
            match formula::choose(&mut columns.items_mut()[range], block.affine, counts) {
                Formula::Entrywise => rest.push(k),
                formula => formed.push((k, formula)),
            }
        }
        rest.sort_unstable();
        let order: Vec<_> =
            formed.iter().map(|(k, _)| *k).chain(rest).chain(structured..variables.len()).collect();
        let mut entries = Lists::new();
        order.iter().for_each(|&k| entries.push(columns[k].iter().copied()));
        let formulas = formed.into_iter().map(|(_, formula)| formula).collect();
        let owners = (0..order.len()).flat_map(|b| std::iter::repeat_n(b as u32, entries[b].len())).collect();
        Self {
            owners,
            variables: order.iter().map(|&k| variables[k]).collect(),
            entries,
            formulas,
            structured,
        }
    }

    /// The a of the A_i = ±a a' with the most entries, or nothing.
    pub fn rank_one(&self) -> Vec<f64> {
        self.formulas
            .iter()
            .find_map(
                |formula| {
                    if let Formula::RankOne { vector, .. } = formula { Some(vector.clone()) } else { None }
                },
            )
            .unwrap_or_default()
    }

    /// Reads the A_i at a new point.
    pub fn load(&mut self, jacobian: &[f64]) {
        self.entries.items_mut().iter_mut().for_each(|entry| entry.load(jacobian));
    }

    /// `factors` are the Kronecker factors, and `weight` the scale that they still lack.
    pub fn add_to(
        &self,
        target: &mut Target,
        operands: Operands,
        (factors, weight): (&[f64], f64),
        scratch: &mut Scratch,
    ) {
        for first in (0..self.formulas.len()).step_by(LANES) {
            self.add_formed(first, target, operands, scratch);
        }
        self.add_entrywise(target, operands, &mut scratch.left);
        if let Some(products) = &operands.block.products {
            let first = target.indices[self.structured] as usize;
            kronecker::add(
                &mut target.lower[first * (target.order + 1)..],
                target.order,
                products,
                &factors[products.factors.clone()],
                weight,
                operands,
            );
        }
    }

    fn add_formed(&self, first: usize, target: &mut Target, operands: Operands, scratch: &mut Scratch) {
        let lanes = LANES.min(self.formulas.len() - first);
        scratch.panel.resize(operands.block.entries.len(), [0.0; LANES]);
        vectorized(
            #[inline(always)]
            || {
                for lane in 0..lanes {
                    form(&self.formulas[first + lane], &self.entries[first + lane], lane, operands, scratch);
                }
                for b in first..self.variables.len() {
                    let mut sums = [0.0; LANES];
                    for entry in &self.entries[b] {
                        add_scaled(&mut sums, entry.weight, &scratch.panel[entry.row as usize]);
                    }
                    for (lane, &sum) in sums.iter().enumerate().take(lanes.min(b + 1 - first)) {
                        target.add(first + lane, b, sum);
                    }
                }
            },
        );
    }

    fn add_entrywise(
        &self,
        target: &mut Target,
        Operands { block, u, v, .. }: Operands,
        sums: &mut Vec<f64>,
    ) {
        let (n, all) = (block.order, self.entries.items());
        for a in self.formulas.len()..self.structured {
            // One flat pass over the entries has no branch to mispredict.
            let others = &all[self.entries.range(a).start..];
            sums.clear();
            sums.resize(others.len(), 0.0);
            for own in &self.entries[a] {
                let (i, j) = (own.i as usize * n, own.j as usize * n);
                let (u_i, u_j, v_i, v_j) = (&u[i..][..n], &u[j..][..n], &v[i..][..n], &v[j..][..n]);
                for (sum, other) in sums.iter_mut().zip(others) {
                    let (k, l) = (other.i as usize, other.j as usize);
                    *sum += own.weight
                        * ((u_j[k] * v_i[l] + u_j[l] * v_i[k]) + (u_i[k] * v_j[l] + u_i[l] * v_j[k]));
                }
            }
            for ((sum, other), &b) in sums.iter().zip(others).zip(&self.owners[all.len() - others.len()..]) {
                target.add(a, b as usize, other.weight * sum);
            }
        }
    }
}

/// Writes G + G', for G = U A V, at the block's entries into one lane of the panel.
#[inline(always)]
fn form(
    formula: &Formula,
    entries: &[Entry],
    lane: usize,
    Operands { block, u, v, threads }: Operands,
    scratch: &mut Scratch,
) {
    let (n, Scratch { left, right, product, panel }) = (block.order, scratch);
    let column = |index: u32| index as usize * n..(index as usize + 1) * n;
    product.resize(product.len().max(n * n), 0.0);
    left.clear();
    right.clear();
    // G is left * right'.
    match formula {
        Formula::RankOne { sign, vector } => {
            left.resize(n, 0.0);
            right.resize(n, 0.0);
            dense::apply(u, vector, left);
            dense::apply(v, vector, right);
            crate::linalg::vector::scale(left, *sign);
        }
        Formula::Cover | Formula::Entrywise => {
            for group in entries.chunk_by(|a, b| a.j == b.j) {
                let start = left.len();
                left.extend_from_slice(&u[column(group[0].j)]);
                left.resize(start + 2 * n, 0.0);
                right.resize(start + n, 0.0);
                right.extend_from_slice(&v[column(group[0].j)]);
                for entry in group {
                    add_scaled(&mut left[start + n..], entry.weight, &u[column(entry.i)]);
                    add_scaled(&mut right[start..start + n], entry.weight, &v[column(entry.i)]);
                }
            }
        }
        Formula::Dense => {
            product[..n * n].fill(0.0);
            for entry in entries {
                product[entry.i as usize + entry.j as usize * n] += entry.weight;
                product[entry.j as usize + entry.i as usize * n] += entry.weight;
            }
            left.resize(n * n, 0.0);
            dense::multiply(left, View::square(u, n), View::square(product, n), threads);
            right.extend_from_slice(v);
        }
    }
    let rank = left.len() / n;
    if formula::prefers_dense_product(n, block.entries.len(), rank) {
        dense::multiply(product, View::new(left, n, rank), View::new(right, n, rank).t(), threads);
        panel
            .iter_mut()
            .zip(block.positions())
            .for_each(|(out, (i, j))| out[lane] = product[i + j * n] + product[j + i * n]);
    } else {
        panel.iter_mut().for_each(|out| out[lane] = 0.0);
        for (left, right) in left.chunks_exact(n).zip(right.chunks_exact(n)) {
            panel
                .iter_mut()
                .zip(block.positions())
                .for_each(|(out, (i, j))| out[lane] += left[i] * right[j] + left[j] * right[i]);
        }
    }
}
