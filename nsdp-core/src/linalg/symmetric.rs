//! Factorises saddle-point matrices, dense or sparse, and tells whether their inertia is right.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::lblt;
use faer::perm::PermRef;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    self as sparse, CholeskySymbolicParams, LltRef, SymbolicCholesky, SymbolicCholeskyRaw,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{ColMut, Conj, MatRef, Par, Side};

use super::dense::{self, Threads, column_mut, square_mut};
pub use super::front::Inertia;
use super::front::LEAST_PIVOT;
use super::multifrontal::Multifrontal;
use super::sparse::Lists;
use super::threads::FACTORIZATION_DISCOUNT;
use super::vector::{self, all_finite, scale_each, vectorized};

/// Tuning: each round takes the root of what is left of the imbalance.
const SCALING_ROUNDS: usize = 2;
/// Tuning: fronts are merged, up to each of these orders, if at most that share of the result is zeros.
const RELAX: [(usize, f64); 4] = [(4, 1.0), (32, 0.3), (48, 0.1), (usize::MAX, 0.05)];
/// Tuning: so many small shifts are tried before pivoting is, since they mostly mend what rounding spoilt.
const MOST_FAILURES: usize = 3;
/// Tuning: a thread takes so many columns at a time,
const STRIP: usize = 32;
/// Tuning: and moving an entry costs about so many multiplications.
const MOVE_COST: usize = 10;

fn judge(negative: usize, expected: usize) -> Inertia {
    match negative.cmp(&expected) {
        std::cmp::Ordering::Less => Inertia::Singular,
        std::cmp::Ordering::Equal => Inertia::Right,
        std::cmp::Ordering::Greater => Inertia::Indefinite,
    }
}

/// Works on each column of a lower triangle, from its diagonal on.
fn each_column(matrix: &mut [f64], n: usize, threads: Threads, work: impl Fn(usize, &mut [f64]) + Sync) {
    let strips = matrix.chunks_mut(STRIP * n.max(1)).zip((0..).step_by(STRIP));
    threads.sharing(MOVE_COST * n * n).each(strips, |(strip, first)| {
        for (column, j) in strip.chunks_exact_mut(n).zip(first..) {
            work(j, &mut column[j..]);
        }
    });
}

/// Changes a lower triangle.
pub type Adjust<'a> = &'a dyn Fn(&mut [f64]);

/// A dense matrix, whose lower triangle is kept beside its factor.
pub struct Dense {
    pub order: usize,
    pub lower: Vec<f64>,
    /// The last so many rows are those of constraints, and need as many negative eigenvalues.
    borders: usize,
    factor: Vec<f64>,
    pivoting: Option<Pivoting>,
    /// How often in a row Cholesky's method has failed.
    failures: usize,
}

/// What the Bunch-Kaufman factorisation needs beyond Cholesky's.
struct Pivoting {
    subdiagonal: Vec<f64>,
    forward: Vec<usize>,
    backward: Vec<usize>,
    memory: MemBuffer,
}

impl Pivoting {
    fn new(order: usize, threads: Threads) -> Self {
        let parallelism = threads.for_factorization(order);
        let factor =
            lblt::factor::cholesky_in_place_scratch::<usize, f64>(order, parallelism, Default::default());
        let solve = lblt::solve::solve_in_place_scratch::<usize, f64>(order, 1, Par::Seq);
        Self {
            subdiagonal: vec![0.0; order],
            forward: vec![0; order],
            backward: vec![0; order],
            memory: MemBuffer::new(factor.or(solve)),
        }
    }
}

impl Dense {
    pub fn new(order: usize, borders: usize, threads: Threads) -> Self {
        let pivoting = (borders > 0).then(|| Pivoting::new(order, threads));
        Self {
            order,
            lower: vec![0.0; order * order],
            borders,
            factor: vec![0.0; order * order],
            pivoting,
            failures: 0,
        }
    }

    /// Takes the pivots in order for as long as that works, which is several times as fast. It needs
    /// the part before the borders to be definite.
    pub fn try_without_pivoting(&mut self) {
        self.pivoting = None;
    }

    /// Ends that. False if there was nothing to end.
    pub fn insist_on_pivoting(&mut self, threads: Threads) -> bool {
        let is_new = self.borders > 0 && self.pivoting.is_none();
        if is_new {
            self.pivoting = Some(Pivoting::new(self.order, threads));
        }
        is_new
    }

    pub fn clear(&mut self, threads: Threads) {
        each_column(&mut self.lower, self.order, threads, |_, column| column.fill(0.0));
    }

    /// Factorises diag(scale) (A + diag(shift)) diag(scale), once `adjust` has changed the lower triangle
    /// of that sum. Cholesky's method needs no scale.
    pub fn factorize(
        &mut self,
        shift: &[f64],
        scale: &[f64],
        adjust: Option<Adjust>,
        threads: Threads,
    ) -> Inertia {
        let n = self.order;
        let is_copied = adjust.is_some() || self.pivoting.is_some();
        if is_copied {
            each_column(&mut self.factor, n, threads, |j, column| {
                column.copy_from_slice(&self.lower[j * (n + 1)..(j + 1) * n]);
                column[0] += shift[j];
            });
            adjust.inspect(|adjust| adjust(&mut self.factor));
        }
        let Some(Pivoting { subdiagonal, forward, backward, memory }) = &mut self.pivoting else {
            let is_definite = if is_copied {
                dense::signed_cholesky(&mut self.factor, None, n, self.borders, threads)
            } else {
                self.factorize_uncopied(shift, threads)
            };
            self.failures = if is_definite { 0 } else { self.failures + 1 };
            return if is_definite {
                Inertia::Right
            } else if self.failures > MOST_FAILURES && self.insist_on_pivoting(threads) {
                self.factorize(shift, scale, adjust, threads)
            } else {
                Inertia::Indefinite
            };
        };
        each_column(&mut self.factor, n, threads, |j, column| {
            for (entry, row_scale) in column.iter_mut().zip(&scale[j..]) {
                *entry *= row_scale * scale[j];
            }
        });
        if !(0..n).all(|j| all_finite(&self.factor[j * (n + 1)..(j + 1) * n])) {
            return Inertia::Indefinite;
        }
        // `faer` leaves an entry as it is where a column needs no elimination.
        subdiagonal.fill(0.0);
        let matrix = square_mut(&mut self.factor, n);
        let below = ColMut::from_slice_mut(subdiagonal).as_diagonal_mut();
        let parallelism = threads.for_factorization(n);
        lblt::factor::cholesky_in_place(
            matrix,
            below,
            forward,
            backward,
            parallelism,
            MemStack::new(memory),
            Default::default(),
        );
        let mut count = 0;
        let mut j = 0;
        while j < n {
            // A 2 by 2 pivot is chosen only where its diagonal is small, so it has both signs.
            let is_pair = subdiagonal[j] != 0.0;
            let pivot = if is_pair { -subdiagonal[j].abs() } else { self.factor[j * (n + 1)] };
            if pivot.abs() < LEAST_PIVOT || !pivot.is_finite() {
                return Inertia::Singular;
            }
            count += usize::from(pivot < 0.0);
            j += 1 + usize::from(is_pair);
        }
        judge(count, self.borders)
    }

    /// To undo the shift costs far less than a copy.
    fn factorize_uncopied(&mut self, shift: &[f64], threads: Threads) -> bool {
        let n = self.order;
        let diagonal = self.lower.iter_mut().step_by(n + 1).zip(shift);
        let before: Vec<_> =
            diagonal.map(|(entry, shift)| std::mem::replace(entry, *entry + shift)).collect();
        let is_definite =
            dense::signed_cholesky(&mut self.factor, Some(&self.lower), n, self.borders, threads);
        for (entry, value) in self.lower.iter_mut().step_by(n + 1).zip(before) {
            *entry = value;
        }
        is_definite
    }

    pub fn solve(&mut self, scale: &[f64], x: &mut [f64]) {
        let Some(Pivoting { subdiagonal, forward, backward, memory }) = &mut self.pivoting else {
            return vectorized(
                #[inline(always)]
                || {
                    dense::solve_lower(&self.factor, x);
                    vector::scale(&mut x[self.order - self.borders..], -1.0);
                    dense::solve_lower_transposed(&self.factor, x);
                },
            );
        };
        let factor = MatRef::from_column_major_slice(&self.factor, self.order, self.order);
        let below = faer::ColRef::from_slice(subdiagonal).as_diagonal();
        let permutation = PermRef::new_checked(forward, backward, self.order);
        scaled(scale, x, |x| {
            lblt::solve::solve_in_place(
                factor,
                factor.diagonal(),
                below,
                permutation,
                column_mut(x),
                Par::Seq,
                MemStack::new(memory),
            )
        });
    }
}

fn scaled(scale: &[f64], x: &mut [f64], solve: impl FnOnce(&mut [f64])) {
    scale_each(x, scale);
    solve(x);
    scale_each(x, scale);
}

/// A sparse matrix with a fixed pattern.
pub struct Sparse {
    /// The rows of each column of the lower triangle, in order, from the diagonal on.
    pattern: Lists<usize>,
    pub values: Vec<f64>,
    shifted: Vec<f64>,
    symbolic: SymbolicCholesky<usize>,
    /// Cholesky's, for a matrix that is to be definite.
    factor: Vec<f64>,
    memory: Option<MemBuffer>,
    /// For any other.
    pivoted: Option<Multifrontal>,
    /// What each row and column of `shifted` has been multiplied by.
    scale: Vec<f64>,
}

fn symbolic_view(pattern: &Lists<usize>) -> SymbolicSparseColMatRef<'_, usize> {
    SymbolicSparseColMatRef::new_checked(
        pattern.len(),
        pattern.len(),
        pattern.starts(),
        None,
        pattern.items(),
    )
}

impl Sparse {
    /// Orders the matrix, whose rows after the `variables` are those of constraints. Nothing as large as
    /// the factor is allocated yet.
    pub fn new(order: usize, variables: usize, entries: &[(u32, u32)]) -> Option<Self> {
        let is_definite = order == variables;
        let lower = entries.iter().map(|&(i, j)| (i.min(j) as usize, i.max(j) as usize));
        let columns = Lists::group(order, lower.chain((0..order).map(|j| (j, j))));
        let mut pattern = Lists::new();
        for j in 0..order {
            let mut rows = columns[j].to_vec();
            rows.sort_unstable();
            rows.dedup();
            pattern.push(rows);
        }
        let mut params = CholeskySymbolicParams::default();
        if !is_definite {
            params.supernodal_flop_ratio_threshold = SupernodalThreshold::FORCE_SUPERNODAL;
            params.supernodal_params.relax = Some(&RELAX);
        }
        let view = symbolic_view(&pattern);
        let symbolic =
            sparse::factorize_symbolic_cholesky(view, Side::Lower, Default::default(), params).ok()?;
        let pivoted = match symbolic.raw() {
            _ if is_definite => None,
            SymbolicCholeskyRaw::Supernodal(nodes) => {
                Some(Multifrontal::new(&pattern, variables, nodes, symbolic.perm()?.arrays().0))
            }
            SymbolicCholeskyRaw::Simplicial(_) => return None,
        };
        let values = vec![0.0; pattern.total()];
        Some(Self {
            shifted: values.clone(),
            values,
            pattern,
            symbolic,
            factor: Vec::new(),
            memory: None,
            pivoted,
            scale: vec![1.0; order],
        })
    }

    pub fn factor_entries(&self) -> usize {
        self.symbolic.len_val()
    }

    /// Where an entry of the pattern stands in `values`.
    pub fn slot(&self, i: usize, j: usize) -> usize {
        self.pattern.range(i.min(j)).start + self.pattern[i.min(j)].partition_point(|&row| row < i.max(j))
    }

    /// Ruiz's scaling, toward a largest entry of one in each row. A scaling by the diagonal alone would
    /// let a variable with no curvature dwarf the other pivots, and delay them all.
    fn equilibrate(&mut self) {
        self.scale.fill(1.0);
        let mut largest = vec![0.0; self.scale.len()];
        let larger = |a: f64, b: f64| if b > a { b } else { a };
        for _ in 0..SCALING_ROUNDS {
            for (j, column_scale) in self.scale.iter().enumerate() {
                let mut of_column = 0.0;
                for (value, &i) in self.shifted[self.pattern.range(j)].iter().zip(&self.pattern[j]) {
                    let size = value.abs() * self.scale[i] * column_scale;
                    largest[i] = larger(largest[i], size);
                    of_column = larger(of_column, size);
                }
                largest[j] = larger(largest[j], of_column);
            }
            for (scale, size) in self.scale.iter_mut().zip(&mut largest) {
                let size = std::mem::take(size);
                *scale /= if size.is_normal() { size.sqrt() } else { 1.0 };
            }
        }
        for (j, column_scale) in self.scale.iter().enumerate() {
            for (value, &i) in self.shifted[self.pattern.range(j)].iter_mut().zip(&self.pattern[j]) {
                *value = *value * self.scale[i] * column_scale;
            }
        }
    }

    /// Factorises A + diag(shift).
    pub fn factorize(&mut self, shift: &[f64], threads: Threads) -> Inertia {
        self.shifted.copy_from_slice(&self.values);
        for (&first, shift) in self.pattern.starts().iter().zip(shift) {
            self.shifted[first] += shift;
        }
        if self.pivoted.is_some() {
            self.equilibrate();
        }
        if let Some(pivoted) = &mut self.pivoted {
            return pivoted.factorize(&self.shifted, threads).err().unwrap_or(Inertia::Right);
        }
        let symbolic = &self.symbolic;
        let entries = symbolic.len_val();
        let parallelism =
            threads.for_work(entries / self.pattern.len().max(1) * entries / FACTORIZATION_DISCOUNT);
        self.factor.resize(entries, 0.0);
        let memory = self.memory.get_or_insert_with(|| {
            let factor = symbolic.factorize_numeric_llt_scratch::<f64>(parallelism, Default::default());
            MemBuffer::new(factor.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)))
        });
        let matrix = SparseColMatRef::new(symbolic_view(&self.pattern), &self.shifted);
        let stack = MemStack::new(memory);
        let result = symbolic.factorize_numeric_llt(
            &mut self.factor,
            matrix,
            Side::Lower,
            Default::default(),
            parallelism,
            stack,
            Default::default(),
        );
        if result.is_ok() && all_finite(&self.factor) { Inertia::Right } else { Inertia::Indefinite }
    }

    pub fn solve(&mut self, x: &mut [f64]) {
        if let Some(pivoted) = &self.pivoted {
            return scaled(&self.scale, x, |x| pivoted.solve(x));
        }
        let Some(memory) = &mut self.memory else { return };
        let factor = LltRef::new(&self.symbolic, &self.factor);
        factor.solve_in_place_with_conj(Conj::No, column_mut(x), Par::Seq, MemStack::new(memory));
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::random::Random;

    /// Half the variables have no curvature of their own, and no constraint has a diagonal.
    fn saddle(variables: usize, constraints: usize, density: f64, random: &mut Random) -> DMatrix<f64> {
        let order = variables + constraints;
        let mut matrix = DMatrix::zeros(order, order);
        for j in 0..variables {
            for i in j + 1..order {
                if i == variables + j || random.signed().abs() < density {
                    matrix[(i, j)] = random.signed();
                }
            }
            matrix[(j, j)] = if j < constraints && j % 2 == 0 { 0.0 } else { 3.0 + random.signed() };
        }
        matrix.fill_upper_triangle_with_lower_triangle();
        matrix
    }

    #[test]
    fn a_sparse_saddle_point_matrix_gives_its_true_inertia_and_accurate_solutions() {
        let mut random = Random::new(1);
        let mut verdicts = [0; 2];
        for case in 0..60 {
            let (variables, constraints) = (4 + 2 * case, 1 + case);
            let whole = saddle(variables, constraints, [0.01, 0.05, 0.9][case % 3], &mut random);
            let order = whole.nrows();
            let entries = (0..order).flat_map(|j| (j..order).map(move |i| (i, j)));
            let entries: Vec<_> = entries.filter(|&at| whole[at] != 0.0).collect();
            let positions: Vec<_> = entries.iter().map(|&(i, j)| (i as u32, j as u32)).collect();
            let mut sparse = Sparse::new(order, variables, &positions).unwrap();
            for (i, j) in entries {
                let slot = sparse.slot(i, j);
                sparse.values[slot] = whole[(i, j)];
            }
            for delta in [0.0, 1.0, 30.0] {
                let shift = DVector::from_fn(order, |i, _| if i < variables { delta } else { 0.0 });
                let shifted = &whole + DMatrix::from_diagonal(&shift);
                let negative = shifted.symmetric_eigenvalues().iter().filter(|&&value| value < 0.0).count();
                let inertia = sparse.factorize(shift.as_slice(), Threads::ONE);
                assert_eq!(inertia, judge(negative, constraints), "case {case}, shift {delta}");
                verdicts[usize::from(inertia == Inertia::Right)] += 1;
                if inertia == Inertia::Right {
                    let right = DVector::from_fn(order, |_, _| random.signed());
                    let mut x = right.clone();
                    sparse.solve(x.as_mut_slice());
                    assert!((shifted * &x - right).amax() < 1e-9 * x.amax(), "case {case}, shift {delta}");
                }
            }
        }
        assert!(verdicts.iter().all(|&count| count > 30), "{verdicts:?}");
    }
}
