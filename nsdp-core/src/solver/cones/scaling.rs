//! The paper's scaling T, and the equation (12) for ΔZ.
//!
//! With Ψ(P) = T' L⁻¹(sym(T P T⁻¹)) T, where L(M) = S̃ ∘ M and S̃ = T S T', equation (12) reads
//! ΔZ = μ S⁻¹ - Z - Ψ(ΔS Z). Mehrotra's corrector adds the predictor's ΔS ΔZ to the argument.

use nalgebra::{DMatrix, DVector};

use super::Iterate;
use crate::linalg::decompose::{compose, eigen, product, sandwich};
use crate::linalg::dense::{self, Threads, View, for_each_pair};
use crate::linalg::vector::{add_scaled, dot, vectorized};
use crate::solver::form::{Block, Layout};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum ScalingKind {
    Aho,
    Hkm,
    Nt,
}

/// A T that makes S̃ diagonal. An orthogonal factor in T does not change the direction.
struct Frame {
    t: DMatrix<f64>,
    t_inverse: DMatrix<f64>,
    spectrum: DVector<f64>,
    /// T'T, which for NT is W⁻¹.
    gram: DMatrix<f64>,
}

/// The products D M whose sum is Ψ's argument: each D by rows, and each M in the layout of Z.
pub type Products<'a> = [(&'a [f64], &'a [f64])];

pub struct Scaling {
    pub kind: ScalingKind,
    /// S⁻¹, in the layout of Z.
    pub inverse: Vec<f64>,
    /// One for each block. HKM needs none, since its Ψ(P) is sym(S⁻¹ P).
    frames: Vec<Frame>,
    work: [Vec<f64>; 3],
    threads: Threads,
}

/// out += M D, for the block's D in `rows`.
pub fn add_sparse_product(block: &Block, rows: &[f64], m: &[f64], out: &mut [f64]) {
    let n = block.order;
    vectorized(
        #[inline(always)]
        || {
            for ((i, j), &d) in block.positions().zip(&rows[block.rows.clone()]).filter(|&(_, &d)| d != 0.0) {
                add_scaled(&mut out[j * n..(j + 1) * n], d, &m[i * n..(i + 1) * n]);
                if i != j {
                    add_scaled(&mut out[i * n..(i + 1) * n], d, &m[j * n..(j + 1) * n]);
                }
            }
        },
    );
}

impl Scaling {
    pub fn new(layout: &Layout, kind: ScalingKind, threads: Threads) -> Self {
        let work = std::array::from_fn(|_| vec![0.0; layout.largest_order().pow(2)]);
        Self { kind, inverse: vec![0.0; layout.multipliers()], frames: Vec::new(), work, threads }
    }

    /// False if rounding has spoilt the point.
    pub fn update(&mut self, layout: &Layout, point: &Iterate) -> bool {
        layout.scalars.clone().for_each(|row| self.inverse[row] = point.s[row].recip());
        self.frames.clear();
        for block in &layout.blocks {
            let range = block.dense.clone();
            dense::inverse(&mut self.inverse[range.clone()], &point.slack_factor[range], block.order, &mut self.work[0], self.threads);
            if self.kind != ScalingKind::Hkm {
                let Some(frame) = Frame::new(self.kind, block, point) else { return false };
                self.frames.push(frame);
            }
        }
        true
    }

    /// The U and V for which (13) is H_ij = tr(A_i U A_j V). AHO has none.
    pub fn pair<'a>(&'a self, index: usize, block: &Block, z: &'a [f64]) -> (&'a [f64], &'a [f64]) {
        match self.frames.get(index) {
            Some(frame) => (frame.gram.as_slice(), frame.gram.as_slice()),
            None => (&self.inverse[block.dense.clone()], &z[block.dense.clone()]),
        }
    }

    /// Leaves the transpose of Ψ's argument in the first work matrix. False if that is zero.
    fn argument(&mut self, block: &Block, products: &Products) -> bool {
        let (n, [sum, d, term]) = (block.order, &mut self.work);
        let mut is_started = false;
        for (rows, m) in products.iter().filter(|(rows, _)| rows[block.rows.clone()].iter().any(|&value| value != 0.0)) {
            let m = &m[block.dense.clone()];
            if block.is_sparse() {
                if !is_started {
                    sum[..n * n].fill(0.0);
                }
                add_sparse_product(block, rows, m, sum);
            } else {
                block.scatter(rows, d);
                dense::multiply(if is_started { term } else { sum }, View::square(m, n), View::square(d, n), self.threads);
                if is_started {
                    add_scaled(&mut sum[..n * n], 1.0, term);
                }
            }
            is_started = true;
        }
        is_started
    }

    /// Leaves in the second work matrix one whose symmetric part is Ψ of the argument.
    fn apply(&mut self, index: usize, block: &Block) {
        let (n, [argument, out, _]) = (block.order, &mut self.work);
        let Some(Frame { t, t_inverse, spectrum, .. }) = self.frames.get(index) else {
            return dense::multiply(out, View::square(argument, n), View::square(&self.inverse[block.dense.clone()], n), self.threads);
        };
        let scaled = sandwich(t_inverse, &DMatrix::from_column_slice(n, n, &argument[..n * n]), &t.transpose());
        let solved = DMatrix::from_fn(n, n, |i, j| (scaled[(i, j)] + scaled[(j, i)]) / (spectrum[i] + spectrum[j]));
        out[..n * n].copy_from_slice(sandwich(t, &solved, t).as_slice());
    }

    /// z -= Ψ(Σ D M) on the cones, for `z` in the layout of Z.
    pub fn subtract(&mut self, layout: &Layout, products: &Products, z: &mut [f64]) {
        self.subtract_scalars(layout, products, z);
        for (index, block) in layout.blocks.iter().enumerate() {
            if self.argument(block, products) {
                self.apply(index, block);
                let (z, psi) = (&mut z[block.dense.clone()], &self.work[1]);
                for_each_pair(block.order, |lower, upper| {
                    z[lower] -= 0.5 * (psi[lower] + psi[upper]);
                    z[upper] = z[lower];
                });
            }
        }
    }

    /// As `subtract`, for row weights as `Layout::gather` gives them. A sparse block needs no
    /// dense product for this.
    pub fn subtract_gathered(&mut self, layout: &Layout, products: &Products, lambda: &mut [f64]) {
        self.subtract_scalars(layout, products, lambda);
        for (index, block) in layout.blocks.iter().enumerate() {
            if !self.argument(block, products) {
                continue;
            }
            let (n, entries) = (block.order, lambda[block.rows.clone()].iter_mut().zip(block.positions()));
            if self.kind == ScalingKind::Hkm && block.is_sparse() {
                let (p, inverse) = (&mut self.work[0], &self.inverse[block.dense.clone()]);
                for_each_pair(n, |lower, upper| p.swap(lower, upper));
                vectorized(
                    #[inline(always)]
                    || {
                        for (lambda, (i, j)) in entries {
                            *lambda -= dot(&inverse[i * n..(i + 1) * n], &p[j * n..(j + 1) * n]);
                            *lambda -= if i == j { 0.0 } else { dot(&inverse[j * n..(j + 1) * n], &p[i * n..(i + 1) * n]) };
                        }
                    },
                );
            } else {
                self.apply(index, block);
                let psi = &self.work[1];
                entries.for_each(|(lambda, (i, j))| *lambda -= psi[i + j * n] + if i == j { 0.0 } else { psi[j + i * n] });
            }
        }
    }

    fn subtract_scalars(&self, layout: &Layout, products: &Products, out: &mut [f64]) {
        for (d, m) in products {
            layout.scalars.clone().for_each(|row| out[row] -= self.inverse[row] * d[row] * m[row]);
        }
    }
}

impl Frame {
    fn new(kind: ScalingKind, block: &Block, point: &Iterate) -> Option<Self> {
        let n = block.order;
        let (t, t_inverse, spectrum) = if kind == ScalingKind::Aho {
            let (spectrum, q) = eigen(&block.matrix(&point.s))?;
            (q.transpose(), q, spectrum)
        } else {
            // With S = L L' and L' Z L = Q Λ² Q', T = Λ^(1/2) Q' L⁻¹ gives S̃ = Z̃ = Λ.
            let l = block.dense_matrix(&point.slack_factor).lower_triangle();
            let half = product(&block.dense_matrix(&point.dual_factor).lower_triangle().transpose(), &l);
            let (squares, q) = eigen(&product(&half.transpose(), &half))?;
            let spectrum = squares.map(f64::sqrt);
            let (right, left) = (l.tr_solve_lower_triangular(&q)?, product(&l, &q));
            let t = DMatrix::from_fn(n, n, |i, j| spectrum[i].sqrt() * right[(j, i)]);
            (t, DMatrix::from_fn(n, n, |i, j| left[(i, j)] / spectrum[j].sqrt()), spectrum)
        };
        spectrum.iter().all(|&value| value > 0.0).then(|| Self { gram: compose(&t.transpose(), |_| 1.0), t, t_inverse, spectrum })
    }
}
