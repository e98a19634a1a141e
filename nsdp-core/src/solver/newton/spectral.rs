//! Solves the Newton system without forming it, when the only unknown is one matrix X ⪰ 0.
//!
//! For the NT direction H maps ΔX to W⁻¹ ΔX W⁻¹. If ∇²L is a multiple of the identity, as for a
//! linear objective or a Frobenius distance, the eigenvectors of W make their sum diagonal. What is
//! left has one row for each scalar constraint, not one for each entry of X.

use std::f64::consts::SQRT_2;

use nalgebra::{DMatrix, DVector};

use crate::linalg::decompose::{eigen, sandwich};
use crate::linalg::dense::{self, Threads, View};
use crate::linalg::symmetric::{Dense, Inertia};
use crate::linalg::vector::{add_scaled, dot};
use crate::problem::lower_triangle;
use crate::solver::cones::Iterate;
use crate::solver::form::Layout;

/// Below this order of X, the whole matrix is as cheap.
const LEAST_ORDER: usize = 16;

pub struct Spectral {
    /// The block is this times X, plus a constant.
    slope: f64,
    vectors: DMatrix<f64>,
    /// One over the square root of the diagonal that ∇²L + H becomes, by the lower triangle.
    weights: Vec<f64>,
    /// The gradient of each scalar constraint in that basis, as a column.
    gradients: Vec<f64>,
    reduced: Dense,
}

impl Spectral {
    /// Bytes of memory, if the problem has this structure and gains from it.
    pub fn memory(layout: &Layout, jacobian: &[f64]) -> Option<f64> {
        let ([block], n, m) = (&layout.blocks[..], layout.variables, layout.scalars.end) else { return None };
        let slopes = &jacobian[layout.jacobian.span(block.rows.clone())];
        let applies = block.order >= LEAST_ORDER
            && block.is_full()
            && block.rows.len() == n
            && 2 * m <= n
            && layout.has_affine_constraints()
            && layout.hessian.iter().all(|(i, j)| i == j)
            && block.rows.clone().enumerate().all(|(i, row)| layout.jacobian[row] == [i as u32])
            && slopes.iter().all(|&slope| slope == slopes[0]);
        applies.then_some(8.0 * m as f64 * (n + 2 * m) as f64)
    }

    pub fn new(layout: &Layout, jacobian: &[f64]) -> Self {
        let (n, m) = (layout.variables, layout.scalars.end);
        let (slope, reduced) = (jacobian[layout.jacobian.range(m).start], Dense::new(m, true, Threads::ONE));
        Self {
            slope,
            vectors: DMatrix::zeros(0, 0),
            weights: vec![0.0; n],
            gradients: vec![0.0; n * m],
            reduced,
        }
    }

    /// The c ≥ 0 for which ∇²L is that of c |X|² / 2, if there is one.
    pub fn curvature(layout: &Layout, hessian: &[f64]) -> Option<f64> {
        let mut diagonal = vec![0.0; layout.variables];
        layout.hessian.iter().zip(hessian).for_each(|(&(i, _), value)| diagonal[i as usize] += value);
        let (c, positions) = (diagonal[0], layout.blocks[0].positions());
        (c >= 0.0
            && positions
                .zip(&diagonal)
                .all(|((i, j), value)| (value / if i == j { 1.0 } else { 2.0 } - c).abs() <= 1e-12 * c))
        .then_some(c)
    }

    /// `w_inverse` is the NT scaling. False if it is not finite.
    pub fn assemble(
        &mut self,
        layout: &Layout,
        point: &Iterate,
        jacobian: &[f64],
        curvature: f64,
        w_inverse: &[f64],
        threads: Threads,
    ) -> bool {
        let (block, n, m) = (&layout.blocks[0], layout.variables, layout.scalars.end);
        let Some((values, vectors)) = eigen(&DMatrix::from_column_slice(block.order, block.order, w_inverse))
        else {
            return false;
        };
        let values: DVector<f64> = values.map(|value| self.slope.abs() * value.max(1e-16 * values.max()));
        self.weights
            .iter_mut()
            .zip(block.positions())
            .for_each(|(weight, (i, j))| *weight = (curvature + values[i] * values[j]).sqrt().recip());
        self.vectors = vectors;
        let mut gradients = std::mem::take(&mut self.gradients);
        for (row, out) in gradients.chunks_exact_mut(n).enumerate() {
            self.rotate(layout, layout.jacobian.row(row, jacobian), out);
        }
        self.gradients = gradients;
        let gradients = View::new(&self.gradients, n, m);
        dense::multiply(&mut self.reduced.lower, gradients.t(), gradients, threads);
        layout
            .scalars
            .clone()
            .for_each(|row| self.reduced.lower[row * (m + 1)] += point.s[row] / point.z[row]);
        true
    }

    /// Writes a gradient in the basis where ∇²L + H is the identity.
    fn rotate(&self, layout: &Layout, gradient: impl Iterator<Item = (usize, f64)> + Clone, out: &mut [f64]) {
        let (block, q, p) = (&layout.blocks[0], &self.vectors, self.vectors.nrows());
        let entries = gradient
            .map(|(k, value)| (block.entries[k].0 as usize, block.entries[k].1 as usize, value / 2.0));
        // Half of the matrix, which its transpose completes.
        let mut half = DMatrix::zeros(p, p);
        if entries.clone().count() < p / 8 {
            entries
                .for_each(|(i, j, value)| half.ger(value, &q.row(i).transpose(), &q.row(j).transpose(), 1.0));
        } else {
            entries.for_each(|(i, j, value)| half[(i, j)] = value);
            half = sandwich(q, &half, q);
        }
        for ((out, weight), (i, j)) in out.iter_mut().zip(&self.weights).zip(block.positions()) {
            *out = weight * (half[(i, j)] + half[(j, i)]) * if i == j { 1.0 } else { SQRT_2 };
        }
    }

    /// `shift` is relative to the diagonal.
    pub fn factorize(&mut self, shift: f64, threads: Threads) -> Inertia {
        let m = self.reduced.order;
        let shifts: Vec<_> =
            (0..m).map(|k| shift * self.reduced.lower[k * (m + 1)].max(f64::MIN_POSITIVE.sqrt())).collect();
        if self.reduced.factorize(&shifts, &[], 0, threads) == Inertia::Right {
            Inertia::Right
        } else {
            Inertia::Singular
        }
    }

    pub fn solve(&mut self, layout: &Layout, right_side: &mut [f64]) {
        let (n, p) = (layout.variables, self.vectors.nrows());
        let (x, equalities) = right_side.split_at_mut(n);
        let mut rotated = vec![0.0; n];
        self.rotate(layout, x.iter().copied().enumerate(), &mut rotated);
        let mut multipliers: Vec<_> =
            self.gradients.chunks_exact(n).map(|gradient| dot(gradient, &rotated)).collect();
        add_scaled(&mut multipliers, -1.0, equalities);
        self.reduced.solve(&[], &mut multipliers);
        equalities.copy_from_slice(&multipliers[..layout.equalities]);
        self.gradients
            .chunks_exact(n)
            .zip(multipliers)
            .for_each(|(gradient, multiplier)| add_scaled(&mut rotated, -multiplier, gradient));
        let mut matrix = DMatrix::zeros(p, p);
        for (((i, j), value), weight) in lower_triangle(p).zip(rotated).zip(&self.weights) {
            matrix[(i, j)] = value * weight / if i == j { 1.0 } else { SQRT_2 };
        }
        matrix.fill_upper_triangle_with_lower_triangle();
        let step = sandwich(&self.vectors.transpose(), &matrix, &self.vectors.transpose());
        x.iter_mut().zip(lower_triangle(p)).for_each(|(x, position)| *x = step[position]);
    }
}
