//! One block's part of the matrix H of (13): H_ij = tr(A_i U A_j V).

use super::block::Block;
use super::formula::{self, Counts, Entry, Formula, Operands};
use super::kronecker;
use crate::cones::scaling::{Assembly, Derivatives, Triangle};
use crate::cones::shape::KroneckerPattern;
use crate::cones::workspace::{LANES, Workspace, sized};
use crate::linalg::dense::{self, View};
use crate::linalg::sparse::{Lists, distinct};
use crate::linalg::vector::{add_scaled, scale, vectorized};

pub struct Schur {
    /// Those whose U A_i V is formed, those paired entry by entry, then a Kronecker variable's.
    variables: Vec<u32>,
    entries: Lists<Entry>,
    /// The place in `variables` of each entry's variable.
    owners: Vec<u32>,
    formulas: Vec<Formula>,
    /// Where the Kronecker variable starts in `variables`.
    structured: usize,
}

impl Schur {
    pub fn new(block: &Block, derivatives: &Derivatives) -> Self {
        let Derivatives { pattern, values, rows, .. } = derivatives;
        let kronecker = block.0.kronecker.as_ref().map_or(0..0, KroneckerPattern::variables);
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
        let mut owners = Vec::with_capacity(columns.total());
        for (place, &k) in order.iter().enumerate() {
            entries.push(columns[k].iter().copied());
            owners.resize(entries.total(), place as u32);
        }
        let variables = order.iter().map(|&k| variables[k]).collect();
        Self { variables, entries, owners, formulas, structured }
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

    pub fn add_to(
        &self,
        target: &mut Triangle,
        operands: Operands,
        derivatives: &Derivatives,
        work: &mut Workspace,
    ) {
        for first in (0..self.formulas.len()).step_by(LANES) {
            self.add_formed(first, target, operands, work);
        }
        self.add_entrywise(target, operands, &mut work.lists[0]);
        if let Some(pattern) = &operands.block.0.kronecker {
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
    fn add_formed(&self, first: usize, target: &mut Triangle, operands: Operands, work: &mut Workspace) {
        let lanes = LANES.min(self.formulas.len() - first);
        work.panel.resize(operands.block.rows(), [0.0; LANES]);
        vectorized(
            #[inline(always)]
            || {
                for lane in 0..lanes {
                    factorize_product(
                        &self.formulas[first + lane],
                        &self.entries[first + lane],
                        operands,
                        work,
                    );
                    sample_product(lane, operands, work);
                }
                for b in first..self.variables.len() {
                    let mut sums = [0.0; LANES];
                    for entry in &self.entries[b] {
                        add_scaled(&mut sums, entry.weight, &work.panel[entry.row as usize]);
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
        target: &mut Triangle,
        Operands { block, u, v, .. }: Operands,
        sums: &mut Vec<f64>,
    ) {
        let n = block.order();
        let all = self.entries.items();
        for a in self.formulas.len()..self.structured {
            // One flat pass over the entries has no branch to mispredict.
            let others = &all[self.entries.range(a).start..];
            sums.clear();
            sums.resize(others.len(), 0.0);
            for own in &self.entries[a] {
                let [u_i, u_j] = [own.i, own.j].map(|index| &u[index as usize * n..][..n]);
                let [v_i, v_j] = [own.i, own.j].map(|index| &v[index as usize * n..][..n]);
                for (sum, other) in sums.iter_mut().zip(others) {
                    let k = other.i as usize;
                    let l = other.j as usize;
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

/// Leaves two thin factors in the work lists, with U A V = left right'.
#[inline(always)]
fn factorize_product(formula: &Formula, entries: &[Entry], operands: Operands, work: &mut Workspace) {
    let Operands { block, u, v, threads } = operands;
    let n = block.order();
    let [left, right] = &mut work.lists;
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
            let a = sized(&mut work.matrices[0], n * n);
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
fn sample_product(lane: usize, Operands { block, threads, .. }: Operands, work: &mut Workspace) {
    let n = block.order();
    let [left, right] = &work.lists;
    let rank = left.len() / n;
    if formula::prefers_dense_product(n, block.rows(), rank) {
        let product = sized(&mut work.matrices[0], n * n);
        dense::multiply(product, View::new(left, n, rank), View::new(right, n, rank).t(), threads);
        for (out, (i, j)) in work.panel.iter_mut().zip(block.positions()) {
            out[lane] = product[i + j * n] + product[j + i * n];
        }
        return;
    }
    for out in &mut work.panel {
        out[lane] = 0.0;
    }
    for (left, right) in left.chunks_exact(n).zip(right.chunks_exact(n)) {
        for (out, (i, j)) in work.panel.iter_mut().zip(block.positions()) {
            out[lane] += left[i] * right[j] + left[j] * right[i];
        }
    }
}
