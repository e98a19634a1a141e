//! Solves the Newton system without forming it, when the only unknown is one matrix X ⪰ 0.
//!
//! For the NT direction H maps ΔX to W⁻¹ ΔX W⁻¹. If ∇²L is a multiple of the identity, as for a
//! linear objective or a Frobenius distance, the eigenvectors of W make their sum diagonal. What is
//! left has one row for each scalar constraint, not one for each entry of X.
//!
//! The same serves the embedding of a Hermitian X. W is then one too, so that map keeps embeddings apart
//! from the other symmetric matrices.

use std::f64::consts::SQRT_2;

use nalgebra::DMatrix;

use crate::budget::bytes_of_reals;
use crate::cones::{DENSE_ADVANTAGE, Spoilt};
use crate::linalg::decompose::{eigen, sandwich};
use crate::linalg::dense::{self, Threads, View};
use crate::linalg::hermitian::{self, is_embedding, twin};
use crate::linalg::sparse::Lists;
use crate::linalg::symmetric::{Dense, Inertia};
use crate::linalg::triangle::lower_triangle;
use crate::linalg::vector::{add_scaled, dot};
use crate::solver::form::Layout;
use crate::solver::linearization::At;

/// Tuning: below this order of X, the whole matrix is as cheap.
const LEAST_ORDER: usize = 16;
/// Theory: two entries of ∇²L that differ by this share differ by rounding alone.
const ROUNDING: f64 = 1e-12;
/// Theory: an eigenvalue below this share of the largest has no correct digit.
const LEAST_EIGENVALUE: f64 = 1e-16;

/// A position in X, with a weight.
type Place = ((usize, usize), f64);

/// The basis in which ∇²L + H is the identity.
struct Basis {
    /// Where each variable stands in X, with its share of each such entry.
    places: Lists<Place>,
    vectors: DMatrix<f64>,
    /// One over the square root of the diagonal that the vectors make of ∇²L + H.
    weights: Vec<f64>,
}

/// The factor that makes the lower triangle's norm that of the matrix.
fn svec_factor(i: usize, j: usize) -> f64 {
    if i == j { 1.0 } else { SQRT_2 }
}

impl Basis {
    fn rotate(&self, gradient: impl Iterator<Item = (usize, f64)> + Clone, out: &mut [f64]) {
        let q = &self.vectors;
        // Half of the matrix, which its transpose completes.
        let entries = gradient
            .flat_map(|(k, value)| self.places[k].iter().map(move |&(at, share)| (at, share * value / 2.0)));
        let mut half = DMatrix::zeros(q.nrows(), q.nrows());
        if DENSE_ADVANTAGE * entries.clone().count() <= q.nrows() {
            for ((i, j), value) in entries {
                half.ger(value, &q.row(i).transpose(), &q.row(j).transpose(), 1.0);
            }
        } else {
            for (position, value) in entries {
                half[position] = value;
            }
            half = sandwich(q, &half, q);
        }
        for ((out, weight), (i, j)) in out.iter_mut().zip(&self.weights).zip(lower_triangle(q.nrows())) {
            *out = weight * (half[(i, j)] + half[(j, i)]) * svec_factor(i, j);
        }
    }

    fn rotate_back(&self, rotated: &[f64], x: &mut [f64]) {
        let transposed = self.vectors.transpose();
        let mut matrix = DMatrix::zeros(transposed.nrows(), transposed.nrows());
        for (((i, j), value), weight) in lower_triangle(transposed.nrows()).zip(rotated).zip(&self.weights) {
            matrix[(i, j)] = value * weight / svec_factor(i, j);
        }
        matrix.fill_upper_triangle_with_lower_triangle();
        let step = sandwich(&transposed, &matrix, &transposed);
        for (k, x) in x.iter_mut().enumerate() {
            *x = self.places[k].iter().map(|&(at, share)| share * step[at]).sum();
        }
    }
}

pub struct Spectral {
    /// The block is this times X, plus a constant.
    slope: f64,
    basis: Basis,
    /// The gradient of each scalar constraint in that basis, as a column.
    gradients: Vec<f64>,
    reduced: Dense,
}

fn order(layout: &Layout) -> usize {
    layout.blocks().first().map_or(0, |block| block.cone.shape().size)
}

/// How many entries the lower triangle of X has.
fn entries(layout: &Layout) -> usize {
    order(layout) * (order(layout) + 1) / 2
}

/// Those of each variable, if they are the unknowns of a symmetric X, and else those of an embedding.
fn places(layout: &Layout) -> Lists<Place> {
    let mut places = Lists::new();
    if layout.variables == entries(layout) {
        lower_triangle(order(layout)).for_each(|at| places.push([(at, 1.0)]));
        return places;
    }
    let n = order(layout) / 2;
    for (at, (other, sign)) in hermitian::positions(n).map(|at| (at, twin(n, at))) {
        places.push([(at, 0.5), (other, 0.5 * sign)]);
    }
    places
}

impl Spectral {
    /// Whether the problem has this structure, and gains from it.
    pub fn suits(At { layout, point, linear }: At) -> bool {
        let [block] = layout.blocks() else { return false };
        let order = order(layout);
        let is_symmetric = layout.variables == entries(layout);
        if !(order >= LEAST_ORDER
            && block.kind.is_matrix()
            && (is_symmetric || 4 * layout.variables == order * order)
            && 2 * layout.separable_rows <= layout.variables
            && layout.has_affine_constraints
            && layout.hessian.iter().all(|(i, j)| i == j))
        {
            return false;
        }
        let positions: Vec<_> =
            block.cone.shape().entries.iter().map(|&(i, j)| (i as usize, j as usize)).collect();
        let row = |k: usize| layout.jacobian.row(block.rows().start + k, &linear.jacobian);
        let is_multiple = |a: usize, sign: f64, b: usize| {
            let values = &point.rows[block.rows()];
            values[a] == sign * values[b] && row(a).eq(row(b).map(|(i, slope)| (i, sign * slope)))
        };
        let unknowns =
            (0..positions.len()).filter(|&k| is_symmetric || hermitian::is_unknown(order / 2, positions[k]));
        let slope = row(0).next().map_or(0.0, |(_, slope)| slope);
        unknowns.clone().count() == layout.variables
            && unknowns.enumerate().all(|(i, k)| row(k).eq([(i, slope)]))
            && (is_symmetric || is_embedding(order, &positions, is_multiple))
    }

    /// For the gradients, the small matrix and its factor.
    pub fn bytes(layout: &Layout) -> f64 {
        let m = layout.separable_rows as f64;
        bytes_of_reals(m * (entries(layout) as f64 + 2.0 * m))
    }

    pub fn new(layout: &Layout, jacobian: &[f64]) -> Self {
        let n = entries(layout);
        let m = layout.separable_rows;
        Self {
            slope: jacobian[layout.jacobian.range(m).start],
            basis: Basis { places: places(layout), vectors: DMatrix::zeros(0, 0), weights: vec![0.0; n] },
            gradients: vec![0.0; n * m],
            reduced: Dense::new(m, 0, Threads::ONE),
        }
    }

    /// The c ≥ 0 for which ∇²L is that of c |X|² / 2, if there is one.
    pub fn curvature(&self, layout: &Layout, hessian: &[f64]) -> Option<f64> {
        let mut diagonal = vec![0.0; layout.variables];
        for (&(i, _), value) in layout.hessian.iter().zip(hessian) {
            diagonal[i as usize] += value;
        }
        let for_each_entry = |k: usize| {
            let places = &self.basis.places[k];
            diagonal[k] / places.iter().map(|&((i, j), _)| if i == j { 1.0 } else { 2.0 }).sum::<f64>()
        };
        let c = for_each_entry(0);
        let is_uniform = (0..layout.variables).all(|k| (for_each_entry(k) - c).abs() <= ROUNDING * c);
        (c >= 0.0 && is_uniform).then_some(c)
    }

    /// `w_inverse` is the NT scaling.
    pub fn assemble(
        &mut self,
        at: At,
        curvature: f64,
        w_inverse: &[f64],
        threads: Threads,
    ) -> Result<(), Spoilt> {
        let At { layout, point, linear } = at;
        let n = entries(layout);
        let m = layout.separable_rows;
        let w_inverse = DMatrix::from_column_slice(order(layout), order(layout), w_inverse);
        let (values, vectors) = eigen(&w_inverse).ok_or(Spoilt)?;
        let least = LEAST_EIGENVALUE * values.max();
        let values = values.map(|value| self.slope.abs() * value.max(least));
        for (weight, (i, j)) in self.basis.weights.iter_mut().zip(lower_triangle(order(layout))) {
            *weight = (curvature + values[i] * values[j]).sqrt().recip();
        }
        self.basis.vectors = vectors;
        for (row, out) in self.gradients.chunks_exact_mut(n).enumerate() {
            self.basis.rotate(layout.jacobian.row(row, &linear.jacobian), out);
        }
        let gradients = View::new(&self.gradients, n, m);
        dense::multiply(&mut self.reduced.lower, gradients.t(), gradients, threads);
        for row in layout.equalities..m {
            self.reduced.lower[row * (m + 1)] += point.s[row] / point.z[row];
        }
        Ok(())
    }

    /// `shift` is relative to the diagonal.
    pub fn factorize(&mut self, shift: f64, threads: Threads) -> Inertia {
        let m = self.reduced.order;
        let diagonal = (0..m).map(|k| self.reduced.lower[k * (m + 1)].max(f64::MIN_POSITIVE.sqrt()));
        let shifts: Vec<_> = diagonal.map(|entry| shift * entry).collect();
        match self.reduced.factorize(&shifts, &[], None, threads) {
            Inertia::Right => Inertia::Right,
            Inertia::Singular | Inertia::Indefinite => Inertia::Singular,
        }
    }

    pub fn solve(&mut self, right_side: &mut [f64]) {
        let n = self.basis.weights.len();
        let (x, y) = right_side.split_at_mut(self.basis.places.len());
        let mut rotated = vec![0.0; n];
        self.basis.rotate(x.iter().copied().enumerate(), &mut rotated);
        let mut multipliers: Vec<_> =
            self.gradients.chunks_exact(n).map(|gradient| dot(gradient, &rotated)).collect();
        add_scaled(&mut multipliers, -1.0, y);
        self.reduced.solve(&[], &mut multipliers);
        y.copy_from_slice(&multipliers[..y.len()]);
        for (gradient, multiplier) in self.gradients.chunks_exact(n).zip(multipliers) {
            add_scaled(&mut rotated, -multiplier, gradient);
        }
        self.basis.rotate_back(&rotated, x);
    }
}
