//! Cholesky's factor of a sparse matrix that is to be applied to dense ones.
//!
//! It stands in a square array, in the order of elimination, of which only its pattern is touched.
//! The last columns are so full that they are treated as dense.

use super::cliques::clique_tree;
use super::dense::{self, Threads};
use super::sparse::Lists;
use super::vector::{add_scaled, dot, vectorized};

/// Tuning: with a larger share of the square, a dense inverse and its products are faster.
const MOST_FILL: f64 = 0.17;
/// Tuning: the dense part begins at the first column that is at least half full, and has so many entries.
const LEAST_DENSE_COLUMN: usize = 12;
/// Tuning: so many rows of a dense matrix are solved for at once, which fills half of the registers.
const ROWS: usize = 32;

pub struct SparseFactor {
    /// The step at which each index is eliminated.
    ranks: Vec<usize>,
    /// The entries off the diagonal, by columns and by rows.
    columns: Lists<u32>,
    rows: Lists<u32>,
    /// The first dense column.
    tail: usize,
}

/// The entries of a factor, in the order of its lists.
#[derive(Default)]
pub struct Compact {
    reciprocals: Vec<f64>,
    by_columns: Vec<f64>,
    by_rows: Vec<f64>,
}

impl SparseFactor {
    /// `None` if it would be too full.
    pub fn new(n: usize, entries: &[(usize, usize)]) -> Option<Self> {
        let most = MOST_FILL * (n as f64).powi(2);
        let cliques = clique_tree(n, entries, (2.0 * most).sqrt() as usize)?;
        let mut ranks = vec![0; n];
        for (rank, &i) in cliques.iter().flat_map(|clique| &clique.own).enumerate() {
            ranks[i] = rank;
        }
        let mut columns = Lists::new();
        for clique in &cliques {
            let mut members: Vec<_> = clique.indices().map(|i| ranks[i] as u32).collect();
            members.sort_unstable();
            for k in 0..clique.own.len() {
                columns.push(members[k + 1..].iter().copied());
            }
        }
        if columns.total() as f64 > most {
            return None;
        }
        let rows =
            Lists::group(n, (0..n).flat_map(|j| columns[j].iter().map(move |&i| (i as usize, j as u32))));
        let is_dense = |&j: &usize| columns[j].len() >= LEAST_DENSE_COLUMN.max((n - j) / 2);
        Some(Self { tail: (0..n).find(is_dense).unwrap_or(n), ranks, columns, rows })
    }

    /// The entries of L off its diagonal.
    pub fn fill(&self) -> usize {
        self.columns.total()
    }

    /// False unless the matrix with these entries, each given once, is positive definite.
    pub fn factorize(
        &self,
        entries: impl Iterator<Item = ((usize, usize), f64)>,
        l: &mut [f64],
        threads: Threads,
    ) -> bool {
        let n = self.ranks.len();
        for j in 0..self.tail {
            l[j * (n + 1)] = 0.0;
            for &i in &self.columns[j] {
                l[i as usize + j * n] = 0.0;
            }
        }
        for j in self.tail..n {
            l[j * (n + 1)..(j + 1) * n].fill(0.0);
        }
        for ((i, j), value) in entries {
            let [i, j] = [self.ranks[i], self.ranks[j]];
            l[i.max(j) + i.min(j) * n] = value;
        }
        let mut values = Vec::new();
        for j in 0..self.tail {
            let pivot = l[j * (n + 1)].sqrt();
            if !(pivot > 0.0 && pivot.is_finite()) {
                return false;
            }
            l[j * (n + 1)] = pivot;
            let below = &self.columns[j];
            values.clear();
            for &i in below {
                l[i as usize + j * n] /= pivot;
                values.push(l[i as usize + j * n]);
            }
            for (k, (&next, multiple)) in below.iter().zip(&values).enumerate() {
                let column = &mut l[next as usize * n..][..n];
                for (&i, value) in below[k..].iter().zip(&values[k..]) {
                    column[i as usize] -= multiple * value;
                }
            }
        }
        self.tail == n || dense::strided_cholesky(&mut l[self.tail * (n + 1)..], n - self.tail, n, threads)
    }

    /// Where an index stands in the vectors of the two solves below.
    pub fn rank(&self, index: usize) -> usize {
        self.ranks[index]
    }

    /// x = L⁻¹ x.
    #[inline(always)]
    pub fn solve_lower(&self, l: &[f64], x: &mut [f64]) {
        for (j, column) in l.chunks_exact(x.len()).enumerate() {
            x[j] /= column[j];
            let known = x[j];
            if j < self.tail {
                for &i in &self.columns[j] {
                    x[i as usize] -= known * column[i as usize];
                }
            } else {
                add_scaled(&mut x[j + 1..], -known, &column[j + 1..]);
            }
        }
    }

    /// x = L⁻ᵀ x.
    #[inline(always)]
    pub fn solve_lower_transposed(&self, l: &[f64], x: &mut [f64]) {
        for (j, column) in l.chunks_exact(x.len()).enumerate().rev() {
            let known = if j < self.tail {
                self.columns[j].iter().map(|&i| column[i as usize] * x[i as usize]).sum()
            } else {
                dot(&column[j + 1..], &x[j + 1..])
            };
            x[j] = (x[j] - known) / column[j];
        }
    }

    pub fn compact(&self, l: &[f64], out: &mut Compact) {
        let n = self.ranks.len();
        for list in [&mut out.reciprocals, &mut out.by_columns, &mut out.by_rows] {
            list.clear();
        }
        for j in 0..n {
            out.reciprocals.push(l[j * (n + 1)].recip());
            out.by_columns.extend(self.columns[j].iter().map(|&i| l[i as usize + j * n]));
            out.by_rows.extend(self.rows[j].iter().map(|&k| l[j + k as usize * n]));
        }
    }

    /// out = (M A⁻¹)', for the A that was factorised. No M stands for the identity.
    pub fn divide(&self, factor: &Compact, m: Option<&[f64]>, out: &mut [f64], threads: Threads) {
        let n = self.ranks.len();
        let threads = threads.sharing(2 * n * self.fill());
        let panels = &mut vec![vec![[0.0; ROWS]; n]; threads.0];
        threads.each_with(panels, out[..n * n].chunks_mut(ROWS * n).enumerate(), |panel, (index, out)| {
            let rows = index * ROWS..n.min((index + 1) * ROWS);
            match m {
                Some(m) => {
                    for (column, &rank) in m.chunks_exact(n).zip(&self.ranks) {
                        panel[rank][..rows.len()].copy_from_slice(&column[rows.clone()]);
                        panel[rank][rows.len()..].fill(0.0);
                    }
                }
                None => {
                    panel.fill([0.0; ROWS]);
                    for (k, &rank) in self.ranks[rows].iter().enumerate() {
                        panel[rank][k] = 1.0;
                    }
                }
            }
            vectorized(
                #[inline(always)]
                || {
                    for j in 0..n {
                        substitute(panel, j, self.rows.row(j, &factor.by_rows), factor.reciprocals[j]);
                    }
                    for j in (0..n).rev() {
                        substitute(panel, j, self.columns.row(j, &factor.by_columns), factor.reciprocals[j]);
                    }
                },
            );
            for (k, column) in out.chunks_exact_mut(n).enumerate() {
                for (entry, &rank) in column.iter_mut().zip(&self.ranks) {
                    *entry = panel[rank][k % ROWS];
                }
            }
        });
    }
}

#[inline(always)]
fn substitute(
    panel: &mut [[f64; ROWS]],
    j: usize,
    terms: impl Iterator<Item = (usize, f64)>,
    reciprocal: f64,
) {
    let mut sum = panel[j];
    for (k, value) in terms {
        for (sum, known) in sum.iter_mut().zip(&panel[k]) {
            *sum -= value * known;
        }
    }
    for (entry, sum) in panel[j].iter_mut().zip(sum) {
        *entry = sum * reciprocal;
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::linalg::triangle::lower_triangle;
    use crate::random::Random;

    #[test]
    fn it_divides_as_a_dense_inverse_does_whatever_its_array_held() {
        for (n, density) in [(50, 0.0), (70, 0.02), (150, 0.025)] {
            let mut random = Random::new(n as u64);
            let entries: Vec<_> =
                lower_triangle(n).filter(|&(i, j)| i == j || random.signed().abs() < density).collect();
            let mut a = DMatrix::identity(n, n) * 6.0;
            for &(i, j) in &entries {
                a[(i, j)] += random.signed();
                a[(j, i)] = a[(i, j)];
            }
            let sparse = SparseFactor::new(n, &entries).unwrap();
            assert_eq!(sparse.tail < n, n == 150);
            let l = &mut vec![f64::NAN; n * n];
            assert!(!sparse.factorize(
                entries.iter().map(|&at| (at, a[at] - 6.0 * f64::from(at == (9, 9)) * 2.0)),
                l,
                Threads::ONE
            ));
            assert!(sparse.factorize(entries.iter().map(|&at| (at, a[at])), l, Threads::ONE));

            let inverse = a.try_inverse().unwrap();
            let m = DMatrix::from_fn(n, n, |_, _| random.signed());
            let (mut compact, mut out) = (Compact::default(), m.clone());
            sparse.compact(l, &mut compact);
            sparse.divide(&compact, Some(m.as_slice()), out.as_mut_slice(), Threads::ONE);
            assert!((out.transpose() - &m * &inverse).amax() < 1e-13);
            sparse.divide(&compact, None, out.as_mut_slice(), Threads::ONE);
            assert!((&out - &inverse).amax() < 1e-13);
            let mut x = DVector::from_fn(n, |i, _| f64::from(i == sparse.rank(3)));
            sparse.solve_lower(l, x.as_mut_slice());
            sparse.solve_lower_transposed(l, x.as_mut_slice());
            assert!((0..n).all(|i| (x[sparse.rank(i)] - inverse[(i, 3)]).abs() < 1e-13));
        }
    }
}
