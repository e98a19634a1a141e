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
    /// For each block: the a of its A_i = ±a a' with the most entries, or nothing.
    pub rank_ones: Vec<Vec<f64>>,
    remainder: Vec<f64>,
    /// The w of a term w a' that is kept apart from the transposed argument.
    outer: Vec<f64>,
    work: [Vec<f64>; 3],
    threads: Threads,
}

/// Finds t for which D - t a a' is sparse, and writes that remainder.
///
/// A dense product would spread the rounding of a large t over all of ΔZ, and cost far more.
fn split_rank_one(block: &Block, entries: &[f64], a: &[f64], remainder: &mut Vec<f64>) -> Option<f64> {
    (!a.is_empty()).then_some(())?;
    let ratio = |k: usize| entries[k] / (a[block.entries[k].0 as usize] * a[block.entries[k].1 as usize]);
    let mut samples: [f64; 7] = std::array::from_fn(|k| ratio((k + 1) * entries.len() / 8));
    samples.sort_by(f64::total_cmp);
    let multiple = Some(samples[3]).filter(|multiple| multiple.is_finite())?;
    remainder.clear();
    remainder.extend(block.positions().zip(entries).map(|((i, j), entry)| {
        let rest = entry - multiple * a[i] * a[j];
        if rest.abs() <= 1e-15 * entry.abs() { 0.0 } else { rest }
    }));
    (16 * remainder.iter().filter(|&&rest| rest != 0.0).count() < a.len() * a.len()).then_some(multiple)
}

/// out += M D, for the D with the block's `entries`.
pub fn add_sparse_product(block: &Block, entries: &[f64], m: &[f64], out: &mut [f64]) {
    let n = block.order;
    vectorized(
        #[inline(always)]
        || {
            for ((i, j), &d) in block.positions().zip(entries).filter(|&(_, &d)| d != 0.0) {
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
        Self {
            kind,
            inverse: vec![0.0; layout.multipliers()],
            frames: Vec::new(),
            rank_ones: Vec::new(),
            remainder: Vec::new(),
            outer: Vec::new(),
            work,
            threads,
        }
    }

    /// False if rounding has spoilt the point.
    pub fn update(&mut self, layout: &Layout, point: &Iterate) -> bool {
        layout.scalars.clone().for_each(|row| self.inverse[row] = point.s[row].recip());
        self.frames.clear();
        for block in &layout.blocks {
            let range = block.dense.clone();
            dense::inverse(
                &mut self.inverse[range.clone()],
                &point.slack_factor[range],
                block.order,
                &mut self.work[0],
                self.threads,
            );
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
    fn argument(&mut self, index: usize, block: &Block, products: &Products) -> bool {
        let (n, [sum, d, term]) = (block.order, &mut self.work);
        let mut is_started = false;
        self.outer.clear();
        for (rows, m) in
            products.iter().filter(|(rows, _)| rows[block.rows.clone()].iter().any(|&value| value != 0.0))
        {
            let m = &m[block.dense.clone()];
            let (entries, a) = (&rows[block.rows.clone()], &self.rank_ones[index]);
            let multiple = if block.is_sparse() || self.kind != ScalingKind::Hkm {
                None
            } else {
                split_rank_one(block, entries, a, &mut self.remainder)
            };
            if block.is_sparse() || multiple.is_some() {
                if !is_started {
                    sum[..n * n].fill(0.0);
                }
                add_sparse_product(block, if multiple.is_some() { &self.remainder } else { entries }, m, sum);
                if let Some(multiple) = multiple {
                    self.outer.resize(n, 0.0);
                    add_scaled(&mut self.outer, multiple, dense::apply(m, a, &mut term[..n]));
                }
            } else {
                block.scatter(rows, d);
                dense::multiply(
                    if is_started { term } else { sum },
                    View::square(m, n),
                    View::square(d, n),
                    self.threads,
                );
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
        let (n, [argument, out, image]) = (block.order, &mut self.work);
        let Some(Frame { t, t_inverse, spectrum, .. }) = self.frames.get(index) else {
            let inverse = &self.inverse[block.dense.clone()];
            dense::multiply(out, View::square(argument, n), View::square(inverse, n), self.threads);
            if !self.outer.is_empty() {
                let image = dense::apply(inverse, &self.rank_ones[index], &mut image[..n]);
                out.chunks_exact_mut(n)
                    .zip(image)
                    .for_each(|(column, &factor)| add_scaled(column, factor, &self.outer));
            }
            return;
        };
        let scaled =
            sandwich(t_inverse, &DMatrix::from_column_slice(n, n, &argument[..n * n]), &t.transpose());
        let solved =
            DMatrix::from_fn(n, n, |i, j| (scaled[(i, j)] + scaled[(j, i)]) / (spectrum[i] + spectrum[j]));
        out[..n * n].copy_from_slice(sandwich(t, &solved, t).as_slice());
    }

    /// z -= Ψ(Σ D M) on the cones, for `z` in the layout of Z.
    pub fn subtract(&mut self, layout: &Layout, products: &Products, z: &mut [f64]) {
        self.subtract_scalars(layout, products, z);
        for (index, block) in layout.blocks.iter().enumerate() {
            if self.argument(index, block, products) {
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
            if !self.argument(index, block, products) {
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
                            *lambda -= if i == j {
                                0.0
                            } else {
                                dot(&inverse[j * n..(j + 1) * n], &p[i * n..(i + 1) * n])
                            };
                        }
                    },
                );
            } else {
                self.apply(index, block);
                let psi = &self.work[1];
                entries.for_each(|(lambda, (i, j))| {
                    *lambda -= psi[i + j * n] + if i == j { 0.0 } else { psi[j + i * n] }
                });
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
        spectrum.iter().all(|&value| value > 0.0).then(|| Self {
            gram: compose(&t.transpose(), |_| 1.0),
            t,
            t_inverse,
            spectrum,
        })
    }
}
