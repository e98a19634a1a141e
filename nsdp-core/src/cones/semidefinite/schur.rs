//! One block's part of the matrix H of (13): H_ij = tr(A_i U A_j V).

use std::ops::Range;
use std::sync::Mutex;

use super::block::{Block, DENSE_ADVANTAGE};
use super::formula::{self, Counts, Entry, Formula, Operands};
use super::kronecker;
use crate::cones::scaling::{Assembly, Derivatives, Triangle};
use crate::cones::shape::KroneckerPattern;
use crate::cones::workspace::{Bench, LANES, sized};
use crate::linalg::dense::{self, Threads, View};
use crate::linalg::sparse::{Lists, distinct};
use crate::linalg::vector::{add_scaled, scale, vectorized};

pub struct Schur {
    /// Those whose U A_i V is formed, those paired entry by entry, then a Kronecker variable's.
    variables: Vec<u32>,
    entries: Lists<Entry>,
    /// The multiplications that it takes, roughly.
    work: usize,
    formulas: Vec<Formula>,
    /// Where the Kronecker variable starts in `variables`.
    structured: usize,
}

impl Schur {
    pub fn new(block: &Block, derivatives: &Derivatives) -> Self {
        let Derivatives { pattern, values, rows, .. } = derivatives;
        let is_worthwhile =
            |kronecker: &&KroneckerPattern| kronecker.is_worthwhile(pattern.span(rows.clone()).len());
        let kronecker =
            block.0.kronecker.as_ref().filter(is_worthwhile).map_or(0..0, KroneckerPattern::variables);
        let mut variables = distinct(&pattern.items()[pattern.span(rows.clone())]);
        variables.retain(|&i| !kronecker.contains(&(i as usize)));
        let structured = variables.len();
        let place = |i: u32| {
            if kronecker.contains(&(i as usize)) {
                structured + i as usize - kronecker.start
            } else if variables.get(i as usize) == Some(&i) {
                i as usize
            } else {
                variables.partition_point(|&other| other < i)
            }
        };
        let entries = block.0.entries.iter().enumerate().flat_map(|(row, &(i, j))| {
            pattern.range(rows.start + row).map(move |source| {
                let mut entry = Entry { i, j, row: row as u32, source: source as u32, weight: 0.0 };
                entry.load(values);
                (place(pattern.items()[source]), entry)
            })
        });
        let columns = Lists::group(structured + kronecker.len(), entries);
        variables.extend(kronecker.map(|i| i as u32));
        Self::plan(block, derivatives.is_affine, &variables, columns, structured)
    }

    /// Decides from the densest A_i on, since one that is formed is no longer a partner of the rest.
    fn plan(
        block: &Block,
        is_affine: bool,
        variables: &[u32],
        mut columns: Lists<Entry>,
        structured: usize,
    ) -> Self {
        let mut by_density: Vec<_> = (0..structured).collect();
        by_density.sort_by_key(|&k| std::cmp::Reverse(columns[k].len()));
        let mut order = Vec::new();
        let mut formulas = Vec::new();
        let mut entrywise = Vec::new();
        let mut partners = columns.total();
        for k in by_density {
            let range = columns.range(k);
            let counts = Counts { order: block.order(), rows: block.rows(), partners };
            partners -= range.len();
            let formula = formula::choose(&mut columns.items_mut()[range], is_affine, counts);
            if matches!(formula, Formula::Entrywise) {
                entrywise.push(k);
            } else {
                order.push(k);
                formulas.push(formula);
            }
        }
        entrywise.sort_unstable();
        order.extend(entrywise.into_iter().chain(structured..variables.len()));
        let mut entries = Lists::new();
        for &k in &order {
            entries.push(columns[k].iter().copied());
        }
        let variables = order.iter().map(|&k| variables[k]).collect();
        Self {
            work: DENSE_ADVANTAGE * structured * entries.total() / 2,
            variables,
            entries,
            formulas,
            structured,
        }
    }

    pub fn variables(&self) -> &[u32] {
        &self.variables
    }

    /// The a of the A_i = ±a a' with the most entries.
    pub fn rank_one(&self) -> Option<&[f64]> {
        self.formulas.iter().find_map(|formula| match formula {
            Formula::RankOne { vector, .. } => Some(&vector[..]),
            Formula::Entrywise | Formula::Cover | Formula::Dense => None,
        })
    }

    /// Reads the A_i at a new point.
    pub fn load(&mut self, jacobian: &[f64]) {
        for entry in self.entries.items_mut() {
            entry.load(jacobian);
        }
    }

    /// Each entry is added once, so the result does not depend on the threads.
    pub fn add_to(
        &self,
        target: &mut Triangle,
        operands: Operands,
        derivatives: &Derivatives,
        benches: &mut Vec<Bench>,
    ) {
        let formed = self.formulas.len();
        let threads = operands.threads.sharing(self.work);
        let alone =
            Operands { threads: if threads.0 > 1 { Threads::ONE } else { operands.threads }, ..operands };
        let batches = |range: Range<usize>| {
            range.clone().step_by(LANES).map(move |first| first..range.end.min(first + LANES))
        };
        if benches.len() < threads.0 {
            benches.resize_with(threads.0, Bench::default);
        }
        let shared = Mutex::new(&mut *target);
        threads.each_with(
            benches,
            batches(0..formed).chain(batches(formed..self.structured)),
            |bench, batch| {
                bench.sums.clear();
                bench.sums.resize(self.variables.len() - batch.start, [0.0; LANES]);
                vectorized(
                    #[inline(always)]
                    || {
                        if batch.start < formed {
                            self.sum_formed(batch.clone(), alone, bench);
                        } else {
                            self.sum_entrywise(batch.clone(), alone, bench);
                        }
                    },
                );
                let Ok(mut target) = shared.lock() else { return };
                for (lane, a) in batch.enumerate() {
                    target.add_column(a, a, bench.sums[lane..].iter().map(|sums| sums[lane]));
                }
            },
        );
        if let Some(pattern) =
            operands.block.0.kronecker.as_ref().filter(|_| self.structured < self.variables.len())
        {
            let corner = target.indices[self.structured] as usize * (target.order + 1);
            let factors = &derivatives.values[derivatives.pattern.total()..][pattern.factors.clone()];
            let lower = &mut target.lower[corner..];
            kronecker::add(lower, target.order, pattern, factors, operands);
        }
    }

    /// The diagonal of H, as if each entry of an A_i met only itself.
    pub fn add_diagonal(&self, matrix: &mut dyn Assembly, Operands { block, u, v, .. }: Operands) {
        let n = block.order();
        let square = |entry: &Entry| {
            let (i, j) = (entry.i as usize, entry.j as usize);
            let [ii, jj, ij] = [i * (n + 1), j * (n + 1), i + j * n];
            entry.weight.powi(2) * (u[ii] * v[jj] + u[jj] * v[ii] + 2.0 * u[ij] * v[ij])
        };
        for (k, &variable) in self.variables.iter().enumerate() {
            matrix.add_diagonal(variable as usize, self.entries[k].iter().map(square).sum());
        }
    }

    /// Several products U A_i V meet each A_j at once, as one vector operation.
    #[inline(always)]
    fn sum_formed(&self, batch: Range<usize>, operands: Operands, bench: &mut Bench) {
        bench.panel.resize(operands.block.rows(), [0.0; LANES]);
        for (lane, a) in batch.clone().enumerate() {
            factorize_product(&self.formulas[a], &self.entries[a], operands, bench);
            sample_product(lane, operands, bench);
        }
        for (b, out) in (batch.start..).zip(&mut bench.sums) {
            // Two sums, so that neither waits for the other.
            let mut sums = [[0.0; LANES]; 2];
            let (pairs, rest) = self.entries[b].as_chunks::<2>();
            for pair in pairs {
                for (sums, entry) in sums.iter_mut().zip(pair) {
                    add_scaled(sums, entry.weight, &bench.panel[entry.row as usize]);
                }
            }
            for entry in rest {
                add_scaled(&mut sums[0], entry.weight, &bench.panel[entry.row as usize]);
            }
            *out = sums[0];
            add_scaled(out, 1.0, &sums[1]);
        }
    }

    /// One entry of each of several A_i meets each entry of the A_j at once.
    #[inline(always)]
    fn sum_entrywise(&self, batch: Range<usize>, Operands { block, u, v, .. }: Operands, bench: &mut Bench) {
        let n = block.order();
        bench.panel.resize(4 * n, [0.0; LANES]);
        // For each index: U at the entry's i and j, with its weight, and V at them.
        let panel = bench.panel.as_chunks_mut::<4>().0;
        for round in 0..batch.clone().map(|a| self.entries[a].len()).max().unwrap_or(0) {
            for (lane, a) in batch.clone().enumerate() {
                let own = self.entries[a].get(round).copied().unwrap_or_default();
                let [u_i, u_j] = [own.i, own.j].map(|index| &u[index as usize * n..][..n]);
                let [v_i, v_j] = [own.i, own.j].map(|index| &v[index as usize * n..][..n]);
                for (k, out) in panel[..n].iter_mut().enumerate() {
                    [out[0][lane], out[1][lane]] = [own.weight * u_i[k], own.weight * u_j[k]];
                    [out[2][lane], out[3][lane]] = [v_i[k], v_j[k]];
                }
            }
            for (b, out) in (batch.start..).zip(&mut bench.sums) {
                let mut sums = *out;
                for other in &self.entries[b] {
                    let (k, l) = (&panel[other.i as usize], &panel[other.j as usize]);
                    for (lane, sum) in sums.iter_mut().enumerate() {
                        let first = k[1][lane] * l[2][lane] + l[1][lane] * k[2][lane];
                        *sum += other.weight * (first + (k[0][lane] * l[3][lane] + l[0][lane] * k[3][lane]));
                    }
                }
                *out = sums;
            }
        }
    }
}

/// Leaves two thin factors on the bench, with U A V = left right'.
#[inline(always)]
fn factorize_product(formula: &Formula, entries: &[Entry], operands: Operands, bench: &mut Bench) {
    let Operands { block, u, v, threads } = operands;
    let n = block.order();
    let [left, right] = &mut bench.factors;
    let column = |index: u32| index as usize * n..(index as usize + 1) * n;
    left.clear();
    right.clear();
    match formula {
        Formula::RankOne { sign, vector } => {
            left.resize(n, 0.0);
            right.resize(n, 0.0);
            dense::apply(u, vector, left);
            dense::apply(v, vector, right);
            scale(left, *sign);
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
            let a = sized(&mut bench.matrix, n * n);
            a.fill(0.0);
            for entry in entries {
                a[entry.i as usize + entry.j as usize * n] += entry.weight;
                a[entry.j as usize + entry.i as usize * n] += entry.weight;
            }
            left.resize(n * n, 0.0);
            dense::multiply(left, View::square(u, n), View::square(a, n), threads);
            right.extend_from_slice(v);
        }
    }
}

/// Writes G + G', for G = left right', at the block's entries into one lane of the panel.
#[inline(always)]
fn sample_product(lane: usize, Operands { block, threads, .. }: Operands, bench: &mut Bench) {
    let n = block.order();
    let [left, right] = &bench.factors;
    let rank = left.len() / n;
    if formula::prefers_dense_product(n, block.rows(), rank) {
        let product = sized(&mut bench.matrix, n * n);
        dense::multiply(product, View::new(left, n, rank), View::new(right, n, rank).t(), threads);
        for (out, (i, j)) in bench.panel.iter_mut().zip(block.positions()) {
            out[lane] = product[i + j * n] + product[j + i * n];
        }
        return;
    }
    for out in &mut bench.panel {
        out[lane] = 0.0;
    }
    for (left, right) in left.chunks_exact(n).zip(right.chunks_exact(n)) {
        for (out, (i, j)) in bench.panel.iter_mut().zip(block.positions()) {
            out[lane] += left[i] * right[j] + left[j] * right[i];
        }
    }
}
