//! One block's part of the matrix H of (13): H_ij = tr(A_i U A_j V).

use std::ops::Range;
use std::sync::Mutex;

use super::block::{Block, DENSE_ADVANTAGE};
use super::formula::{self, Counts, Entry, Formula, Operands};
use super::kronecker;
use super::product::sample;
use crate::cones::scaling::{Assembly, Derivatives, Triangle};
use crate::cones::shape::KroneckerPattern;
use crate::cones::workspace::{Bench, LANES};
use crate::linalg::dense::Threads;
use crate::linalg::sparse::{Lists, distinct};
use crate::linalg::vector::{add_scaled, vectorized};

pub struct Schur {
    /// Those whose U A_i V is formed, those paired entry by entry, then a Kronecker variable's.
    variables: Vec<u32>,
    entries: Lists<Entry>,
    /// The multiplications that it takes, roughly.
    work: usize,
    formulas: Vec<Formula>,
    /// The positions of the entries, of which those from each A_i on have the first `needed` only.
    samples: Vec<[u32; 2]>,
    needed: Vec<usize>,
    /// Where the Kronecker variable starts in `variables`.
    structured: usize,
}

/// Numbers the positions from those of the last A_i back. Also counts them at each A_i.
fn list_samples(block: &Block, entries: &mut Lists<Entry>) -> (Vec<[u32; 2]>, Vec<usize>) {
    let mut numbers = vec![None; block.rows()];
    let mut samples = Vec::new();
    let mut needed = vec![0; entries.len()];
    for (a, needed) in needed.iter_mut().enumerate().rev() {
        let range = entries.range(a);
        for entry in &mut entries.items_mut()[range] {
            entry.sample = *numbers[entry.sample as usize].get_or_insert_with(|| {
                samples.push([entry.i, entry.j]);
                samples.len() as u32 - 1
            });
        }
        *needed = samples.len();
    }
    (samples, needed)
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
                let mut entry = Entry { i, j, sample: row as u32, source: source as u32, weight: 0.0 };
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
        let varying = columns.items().iter().map(|entry| entry.sample).collect::<Vec<_>>();
        let varying = distinct(&varying).len();
        for k in by_density {
            let range = columns.range(k);
            let counts = Counts { order: block.order(), samples: varying.min(partners), partners };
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
        let (samples, needed) =
            if formulas.is_empty() { Default::default() } else { list_samples(block, &mut entries) };
        let variables: Vec<_> = order.iter().map(|&k| variables[k]).collect();
        Self {
            work: DENSE_ADVANTAGE * structured * (entries.total() + variables.len()) / 2,
            variables,
            entries,
            formulas,
            samples,
            needed,
            structured,
        }
    }

    pub fn variables(&self) -> &[u32] {
        &self.variables
    }

    /// The a of the A_i = ±a a' with the most entries.
    pub fn rank_one(&self) -> Option<&[f64]> {
        self.formulas.iter().find_map(|formula| match formula {
            Formula::RankOne(rank_one) => Some(&rank_one.vector[..]),
            Formula::Entrywise | Formula::Cover | Formula::Support(_) | Formula::Dense => None,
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
                target.add_columns(batch, &bench.sums);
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
        let matrices = batch.clone().map(|a| (&self.formulas[a], &self.entries[a]));
        sample(matrices, &self.samples[..self.needed[batch.start]], operands, bench);
        for (b, out) in (batch.start..).zip(&mut bench.sums) {
            // Two sums, so that neither waits for the other.
            let mut sums = [[0.0; LANES]; 2];
            let (pairs, rest) = self.entries[b].as_chunks::<2>();
            for pair in pairs {
                for (sums, entry) in sums.iter_mut().zip(pair) {
                    add_scaled(sums, entry.weight, &bench.panel[entry.sample as usize]);
                }
            }
            for entry in rest {
                add_scaled(&mut sums[0], entry.weight, &bench.panel[entry.sample as usize]);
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

#[cfg(test)]
mod tests {
    use std::mem::discriminant;

    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::cones::shape::Shape;
    use crate::linalg::triangle::lower_triangle;
    use crate::random::Random;

    #[test]
    fn every_formula_gives_the_traces_on_any_threads() {
        let (n, count) = (60, 150);
        let mut random = Random::new(1);
        let mut draw = |is_kept: &dyn Fn(usize, usize) -> bool| {
            DMatrix::from_fn(n, n, |i, j| if is_kept(i, j) { random.signed() } else { 0.0 }).symmetric_part()
        };
        let matrix = |k: usize| match (k % 6, k % (n - 20)) {
            (0, at) => draw(&|i, j| (i, j) == (at, at + 1)),
            (1, at) => draw(&|_, j| j == at),
            (2, at) => draw(&|i, j| i.min(j) >= at && i.max(j) < at + 5),
            (3, at) => draw(&|i, j| i.min(j) >= at && i.max(j) < at + 20),
            (4, at) => {
                let a = DVector::from_column_slice(draw(&|_, _| true).column(at).as_slice());
                -&a * a.transpose()
            }
            _ => draw(&|_, _| true),
        };
        let a: Vec<_> = (0..count).map(matrix).collect();
        let [u, v] = [(); 2].map(|()| draw(&|_, _| true));
        let (mut pattern, mut values) = (Lists::new(), Vec::new());
        for at in lower_triangle(n) {
            let users = || (0..count).filter(|&k| a[k][at] != 0.0);
            pattern.push(users().map(|k| k as u32));
            values.extend(users().map(|k| a[k][at]));
        }
        let entries = lower_triangle(n).map(|(i, j)| (i as u32, j as u32)).collect();
        let block = &Block::new(Shape { entries, ..Shape::vector(n) });
        let derivatives =
            &Derivatives { pattern: &pattern, values: &values, rows: 0..block.rows(), is_affine: true };
        let schur = Schur::new(block, derivatives);
        let kinds: std::collections::HashSet<_> = schur.formulas.iter().map(discriminant).collect();
        assert!(kinds.len() == 4 && schur.formulas.len() < count);
        let [one, two] = [1, 2].map(|threads| {
            let mut h = DMatrix::zeros(count, count);
            let operands = Operands { block, u: u.as_slice(), v: v.as_slice(), threads: Threads(threads) };
            let target = &mut Triangle { lower: h.as_mut_slice(), order: count, indices: schur.variables() };
            schur.add_to(target, operands, derivatives, &mut Vec::new());
            h
        });
        assert_eq!(one, two);
        let products: Vec<_> = a.iter().map(|a| &u * a * &v).collect();
        assert!(lower_triangle(count).all(|(i, j)| (one[(i, j)] - products[j].dot(&a[i])).abs() < 1e-9));
    }
}
