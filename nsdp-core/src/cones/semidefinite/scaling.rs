//! The scaling T of one block for AHO, HKM and NT, and the map Ψ that it gives.

use std::f64::consts::FRAC_1_SQRT_2;

use nalgebra::{DMatrix, DVector};

use super::block::{Block, DENSE_ADVANTAGE};
use super::formula::Operands;
use super::schur::Schur;
use crate::cones::scaling::{Argument, Assembly, Derivatives, Local, Scaling, Spoilt, Symmetrization};
use crate::cones::workspace::{Workspace, sized};
use crate::linalg::decompose::{compose, eigen, product, sandwich};
use crate::linalg::dense::{self, Threads, View, for_each_pair};
use crate::linalg::sparse_factor::Compact;
use crate::linalg::triangle::lower_triangle;
use crate::linalg::vector::{add_scaled, dot, vectorized};

/// Tuning: the median of so many entries gives the multiple of a rank-one term, though a few of
/// them hold other terms too.
const SAMPLES: usize = 7;
/// Theory: a remainder below this share of its entry is the rounding of the subtraction.
const ROUNDING: f64 = 1e-15;
/// Tuning: one entry of a product by itself costs as much as so many of the whole.
const SAMPLING_COST: usize = 12;

/// A T that makes S̃ diagonal. An orthogonal factor in T does not change the direction.
struct Frame {
    t: DMatrix<f64>,
    t_inverse: DMatrix<f64>,
    spectrum: DVector<f64>,
    /// T'T, which for NT is W⁻¹.
    gram: DMatrix<f64>,
    /// Whether Z̃ is S̃, as for NT.
    is_balanced: bool,
}

impl Frame {
    fn new(
        t: DMatrix<f64>,
        t_inverse: DMatrix<f64>,
        spectrum: DVector<f64>,
        is_balanced: bool,
    ) -> Option<Self> {
        let is_interior = spectrum.iter().all(|&value| value > 0.0);
        is_interior.then(|| Self {
            gram: compose(&t.transpose(), |_| 1.0),
            t,
            t_inverse,
            spectrum,
            is_balanced,
        })
    }

    fn aho(block: &Block, point: Local) -> Option<Self> {
        let (spectrum, q) = eigen(&block.matrix(point.s))?;
        Self::new(q.transpose(), q, spectrum, false)
    }

    /// With S = L L' and L' Z L = Q Λ² Q', T = Λ^(1/2) Q' L⁻¹ gives S̃ = Z̃ = Λ.
    fn nt(block: &Block, point: Local) -> Option<Self> {
        let n = block.order();
        let mut l = block.whole(point.slack_factor);
        if block.sparse_factor().is_some() {
            l = block.matrix(point.s);
            dense::cholesky(l.as_mut_slice(), n, Threads::ONE).then_some(())?;
        }
        l.fill_upper_triangle(0.0, 1);
        let half = product(&block.whole(point.dual_factor).lower_triangle().transpose(), &l);
        let (squares, q) = eigen(&product(&half.transpose(), &half))?;
        let spectrum = squares.map(f64::sqrt);
        let right = l.tr_solve_lower_triangular(&q)?;
        let left = product(&l, &q);
        let t = DMatrix::from_fn(n, n, |i, j| spectrum[i].sqrt() * right[(j, i)]);
        let t_inverse = DMatrix::from_fn(n, n, |i, j| left[(i, j)] / spectrum[j].sqrt());
        Self::new(t, t_inverse, spectrum, true)
    }

    /// T D T'.
    fn scaled(&self, block: &Block, rows: &[f64]) -> DMatrix<f64> {
        let n = block.order();
        let half = if block.is_sparse() {
            let mut half = DMatrix::zeros(n, n);
            block.add_sparse_product(rows, self.t.as_slice(), half.as_mut_slice());
            half
        } else {
            product(&self.t, &block.matrix(rows))
        };
        product(&self.t, &half.transpose())
    }
}

pub struct BlockScaling<'a> {
    block: &'a Block,
    /// HKM needs none, since its Ψ(P) is sym(S⁻¹ P).
    frame: Option<Box<Frame>>,
    schur: Schur,
    /// That of S, if it is sparse.
    factor: Compact,
    /// The rows that some variable enters, since the weights of the others are never used.
    varying: Vec<u32>,
}

/// Finds t for which D - t a a' is sparse, and writes that remainder.
///
/// A dense product would spread the rounding of a large t over all of ΔZ, and cost far more.
fn split_rank_one(block: &Block, rows: &[f64], a: &[f64], remainder: &mut Vec<f64>) -> Option<f64> {
    let mut ratios: [f64; SAMPLES] = std::array::from_fn(|k| {
        let row = (k + 1) * rows.len() / (SAMPLES + 1);
        let (i, j) = block.0.entries[row];
        rows[row] / (a[i as usize] * a[j as usize])
    });
    ratios.sort_by(f64::total_cmp);
    let multiple = ratios[SAMPLES / 2];
    if !multiple.is_finite() {
        return None;
    }
    remainder.clear();
    remainder.extend(block.positions().zip(rows).map(|((i, j), entry)| {
        let rest = entry - multiple * a[i] * a[j];
        if rest.abs() <= ROUNDING * entry.abs() { 0.0 } else { rest }
    }));
    (DENSE_ADVANTAGE * count_nonzeros(remainder) < a.len() * a.len()).then_some(multiple)
}

fn count_nonzeros(rows: &[f64]) -> usize {
    rows.iter().filter(|&&value| value != 0.0).count()
}

fn is_zero(rows: &[f64]) -> bool {
    rows.iter().all(|&value| value == 0.0)
}

impl<'a> BlockScaling<'a> {
    pub fn new(block: &'a Block, derivatives: &Derivatives) -> Self {
        let Derivatives { pattern, rows, .. } = derivatives;
        let varying =
            (0..).zip(rows.clone()).filter(|&(_, row)| !pattern[row].is_empty()).map(|(k, _)| k).collect();
        Self {
            block,
            frame: None,
            schur: Schur::new(block, derivatives),
            factor: Compact::default(),
            varying,
        }
    }

    /// Leaves the transpose of Ψ's argument in the first work matrix, less a term w a' for the
    /// rank-one A_i, whose w is left in the first list. False if the argument is zero.
    fn form_argument(&self, argument: Argument, work: &mut Workspace) -> bool {
        let block = self.block;
        let n = block.order();
        let [sum, d, term] = &mut work.matrices;
        let [outer, remainder] = &mut work.lists;
        let sum = sized(sum, n * n);
        let rank_one = self.schur.rank_one().filter(|_| self.frame.is_none() && !block.is_sparse());
        let mut is_started = false;
        outer.clear();
        for (rows, m) in argument.into_iter().flatten() {
            if is_zero(rows) {
                continue;
            }
            let split = rank_one.and_then(|a| Some((a, split_rank_one(block, rows, a, remainder)?)));
            // Where most entries are constants, a change of S is sparse though S is not.
            let is_sparse = block.is_sparse() || DENSE_ADVANTAGE * count_nonzeros(rows) < n * n;
            if !is_started && (is_sparse || split.is_some()) {
                sum.fill(0.0);
            }
            if let Some((a, multiple)) = split {
                block.add_sparse_product(remainder, m, sum);
                outer.resize(n, 0.0);
                add_scaled(outer, multiple, dense::apply(m, a, sized(term, n)));
            } else if is_sparse {
                block.add_sparse_product(rows, m, sum);
            } else {
                block.scatter(rows, sized(d, n * n));
                let out = if is_started { sized(term, n * n) } else { &mut *sum };
                dense::multiply(out, View::square(m, n), View::square(d, n), work.threads);
                if is_started {
                    add_scaled(sum, 1.0, term);
                }
            }
            is_started = true;
        }
        is_started
    }

    /// Ψ by way of a frame, unless the argument is zero.
    fn framed_psi(
        &self,
        frame: &Frame,
        mut argument: Argument,
        work: &mut Workspace,
    ) -> Option<DMatrix<f64>> {
        let Frame { t, t_inverse, spectrum, is_balanced, .. } = frame;
        let n = self.block.order();
        // The product D Z would round away what the small eigenvalues of S and Z need.
        let first = argument[0].take_if(|_| *is_balanced).filter(|(rows, _)| !is_zero(rows));
        let mut solved = first.map(|(rows, _)| frame.scaled(self.block, rows));
        if self.form_argument(argument, work) {
            let scaled = sandwich(t_inverse, &self.block.whole(&work.matrices[0][..n * n]), &t.transpose());
            let rest = DMatrix::from_fn(n, n, |i, j| {
                (scaled[(i, j)] + scaled[(j, i)]) / (spectrum[i] + spectrum[j])
            });
            solved = Some(match solved {
                Some(first) => rest + first,
                None => rest,
            });
        }
        solved.map(|solved| sandwich(t, &solved, t))
    }

    /// A matrix whose symmetric part is Ψ of the argument, unless that is zero.
    fn psi<'w>(&self, argument: Argument, inverse: &[f64], work: &'w mut Workspace) -> Option<&'w [f64]> {
        let n = self.block.order();
        if let Some(frame) = self.frame.as_deref() {
            let psi = self.framed_psi(frame, argument, work)?;
            let out = sized(&mut work.matrices[1], n * n);
            out.copy_from_slice(psi.as_slice());
            return Some(out);
        }
        if !self.form_argument(argument, work) {
            return None;
        }
        let [argument, out, image] = &mut work.matrices;
        let out = sized(out, n * n);
        match self.block.sparse_factor() {
            Some(sparse) => sparse.divide(&self.factor, Some(argument), out, work.threads),
            None => dense::multiply(out, View::square(argument, n), View::square(inverse, n), work.threads),
        }
        let outer = &work.lists[0];
        if let Some(a) = self.schur.rank_one().filter(|_| !outer.is_empty()) {
            let image = dense::apply(inverse, a, sized(image, n));
            for (column, &factor) in out.chunks_exact_mut(n).zip(image) {
                add_scaled(column, factor, outer);
            }
        }
        Some(out)
    }
}

impl Scaling for BlockScaling<'_> {
    fn update(&mut self, choice: Symmetrization, point: Local) -> Result<(), Spoilt> {
        if let Some(sparse) = self.block.sparse_factor() {
            sparse.compact(point.slack_factor, &mut self.factor);
        }
        self.frame = match choice {
            Symmetrization::Aho => Some(Box::new(Frame::aho(self.block, point).ok_or(Spoilt)?)),
            Symmetrization::Hkm => None,
            Symmetrization::Nt => Some(Box::new(Frame::nt(self.block, point).ok_or(Spoilt)?)),
        };
        Ok(())
    }

    fn subtract(&mut self, argument: Argument, inverse: &[f64], z: &mut [f64], work: &mut Workspace) {
        if let Some(psi) = self.psi(argument, inverse, work) {
            for_each_pair(self.block.order(), |lower, upper| {
                z[lower] -= 0.5 * (psi[lower] + psi[upper]);
                z[upper] = z[lower];
            });
        }
    }

    /// A sparse block needs no dense product for this.
    fn subtract_gathered(
        &mut self,
        argument: Argument,
        inverse: &[f64],
        lambda: &mut [f64],
        work: &mut Workspace,
    ) {
        let n = self.block.order();
        let entries = self.varying.iter().map(|&row| {
            let (i, j) = self.block.0.entries[row as usize];
            (row as usize, i as usize, j as usize)
        });
        if self.frame.is_some() || SAMPLING_COST * self.varying.len() > n * n {
            let Some(psi) = self.psi(argument, inverse, work) else { return };
            for (row, i, j) in entries {
                lambda[row] -= psi[i + j * n] + if i == j { 0.0 } else { psi[j + i * n] };
            }
            return;
        }
        if !self.form_argument(argument, work) {
            return;
        }
        let p = &mut work.matrices[0];
        if let Some(a) = self.schur.rank_one().filter(|_| !work.lists[0].is_empty()) {
            for (column, &factor) in p.chunks_exact_mut(n).zip(a) {
                add_scaled(column, factor, &work.lists[0]);
            }
        }
        for_each_pair(n, |lower, upper| p.swap(lower, upper));
        vectorized(
            #[inline(always)]
            || {
                for (row, i, j) in entries {
                    lambda[row] -= dot(&inverse[i * n..(i + 1) * n], &p[j * n..(j + 1) * n]);
                    if i != j {
                        lambda[row] -= dot(&inverse[j * n..(j + 1) * n], &p[i * n..(i + 1) * n]);
                    }
                }
            },
        );
    }

    /// H_ij = tr(A_i U A_j V) for HKM and NT. AHO has no such U and V.
    fn add_to(
        &mut self,
        matrix: &mut dyn Assembly,
        point: Local,
        derivatives: &Derivatives,
        work: &mut Workspace,
    ) {
        if !derivatives.is_affine {
            self.schur.load(derivatives.values);
        }
        let (u, v) = self.congruence().map_or((point.inverse, point.z), |gram| (gram, gram));
        let operands = Operands { block: self.block, u, v, threads: work.threads };
        if matrix.takes_diagonal_alone(self.schur.variables().len()) {
            return self.schur.add_diagonal(matrix, operands);
        }
        matrix.add_clique(self.schur.variables(), &mut |triangle| {
            self.schur.add_to(triangle, operands, derivatives, &mut work.benches);
        });
    }

    /// The triangle of T D T', weighted so that it has that matrix's norm.
    fn root(&self, _point: Local, rows: &[f64], out: &mut [f64]) -> usize {
        let n = self.block.order();
        let out = &mut out[..n * (n + 1) / 2];
        out.fill(0.0);
        if let Some(frame) = self.frame.as_deref().filter(|_| !is_zero(rows)) {
            let scaled = frame.scaled(self.block, rows);
            for (out, (i, j)) in out.iter_mut().zip(lower_triangle(n)) {
                *out =
                    if i == j { scaled[(i, i)] } else { FRAC_1_SQRT_2 * (scaled[(i, j)] + scaled[(j, i)]) };
            }
        }
        out.len()
    }

    fn inverse_root(&self) -> Option<&DMatrix<f64>> {
        self.frame.as_ref().map(|frame| &frame.t_inverse)
    }

    fn congruence(&self) -> Option<&[f64]> {
        self.frame.as_ref().map(|frame| frame.gram.as_slice())
    }
}
