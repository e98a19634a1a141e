//! The KKT Jacobian in the eigenvector basis of (16), where it is well conditioned.

use std::f64::consts::SQRT_2;

use nalgebra::{DMatrix, DVector};

use super::spectrum::{Pair, Spectrum};
use crate::linalg::decompose::product;
use crate::problem::{Point, Problem, Sample, Structure, lower_triangle};

/// What one row of `Geometry::normals` is the gradient of: entry (i, j) of a constraint, in its
/// eigenvector basis.
#[derive(Clone, Copy)]
pub struct Normal {
    pub constraint: usize,
    pub i: usize,
    pub j: usize,
    /// The row is the gradient times this: √2 off the diagonal, over the constraint's size.
    pub scale: f64,
}

pub struct Geometry {
    /// ∇²L plus the curvature term Ĥ of (14).
    pub curvature: DMatrix<f64>,
    /// The gradients of g, of the active inequalities, and of the entries of each X_N.
    pub normals: DMatrix<f64>,
    pub labels: Vec<Normal>,
    /// For each block: the gradient of entry (i, j) of X, for j in N, at row i + order * (j's place in N).
    pub rotated: Vec<DMatrix<f64>>,
    /// The gradient of the Lagrangian.
    pub stationarity: Vec<f64>,
}

/// The indices of the null space of X.
pub fn null_space(pairs: &[Pair]) -> Vec<usize> {
    (0..pairs.len()).filter(|&k| pairs[k] != Pair::Inactive).collect()
}

impl Geometry {
    pub fn new(
        problem: &dyn Problem,
        structure: &Structure,
        point: &Point,
        spectra: &[Spectrum],
        pairs: &[Vec<Pair>],
    ) -> Self {
        let (n, sample, lambda) = (
            structure.variables,
            Sample::new(problem, structure, &point.x),
            structure.row_multipliers(&point.duals),
        );
        let mut curvature = hessian(problem, structure, &point.x, &lambda);
        let entries =
            structure.jacobian.iter().zip(&sample.jacobian).map(|(&(row, i), &value)| (row, (i, value)));
        let jacobian = crate::linalg::sparse::Lists::group(structure.rows(), entries);
        let mut stationarity = sample.gradient;
        (0..jacobian.len()).for_each(|row| {
            jacobian[row].iter().for_each(|&(i, value)| stationarity[i] -= lambda[row] * value)
        });
        let (mut normals, mut labels, mut all_rotated) = (Vec::new(), Vec::new(), Vec::new());
        for (index, (((constraint, rows), spectrum), pairs)) in
            structure.ranges().zip(spectra).zip(pairs).enumerate()
        {
            let (null, p) = (null_space(pairs), constraint.size);
            let label = |i: usize, j: usize| Normal {
                constraint: index,
                i,
                j,
                scale: if i == j { 1.0 } else { SQRT_2 } / spectrum.sizes[i],
            };
            let Some(q) = &spectrum.basis else {
                for k in null {
                    let mut normal = DVector::zeros(n);
                    jacobian[rows.start + k]
                        .iter()
                        .for_each(|&(i, value)| normal[i] = value * label(k, k).scale);
                    normals.extend(normal.iter());
                    labels.push(label(k, k));
                }
                all_rotated.push(DMatrix::zeros(0, n));
                continue;
            };
            let (mut rotated, transposed) = (DMatrix::zeros(p * null.len(), n), q.transpose());
            for (row, (a, b)) in rows.zip(constraint.positions()) {
                for (&(variable, value), (place, &j)) in
                    jacobian[row].iter().flat_map(|term| null.iter().enumerate().map(move |j| (term, j)))
                {
                    let mut column = rotated.view_range_mut(place * p..(place + 1) * p, variable);
                    column.axpy(value * q[(b, j)], &transposed.column(a), 1.0);
                    column.axpy(if a == b { 0.0 } else { value * q[(a, j)] }, &transposed.column(b), 1.0);
                }
            }
            for (a, b) in lower_triangle(null.len()) {
                let label = label(null[a], null[b]);
                normals.extend(rotated.row(null[a] + p * b).iter().map(|value| value * label.scale));
                labels.push(label);
            }
            let half = DMatrix::from_fn(rotated.nrows(), n, |row, variable| match (row % p, null[row / p]) {
                (i, j) if (pairs[i], pairs[j]) == (Pair::Inactive, Pair::Active) => {
                    (2.0 * spectrum.z[j] / spectrum.x[i]).sqrt() * rotated[(row, variable)]
                }
                _ => 0.0,
            });
            curvature += product(&half.transpose(), &half);
            all_rotated.push(rotated);
        }
        Self {
            curvature,
            normals: DMatrix::from_row_slice(labels.len(), n, &normals),
            labels,
            rotated: all_rotated,
            stationarity,
        }
    }

    pub fn normals_where(&self, test: impl Fn(&Normal) -> bool) -> DMatrix<f64> {
        self.normals
            .select_rows(&(0..self.labels.len()).filter(|&row| test(&self.labels[row])).collect::<Vec<_>>())
    }
}

fn hessian(problem: &dyn Problem, structure: &Structure, x: &[f64], lambda: &[f64]) -> DMatrix<f64> {
    let weights: Vec<_> = lambda.iter().map(|lambda| -lambda).collect();
    structure.dense_hessian(problem, x, 1.0, &weights)
}

/// Orthonormal bases of a matrix's row space and of its null space, as columns.
pub fn split_space(rows: &DMatrix<f64>) -> Option<(DMatrix<f64>, DMatrix<f64>)> {
    let (_, values, v) = crate::linalg::decompose::singular(rows)?;
    let rank = values.iter().filter(|&&value| value > 1e-8).count();
    Some((v.columns(0, rank).into(), v.columns(rank, v.ncols() - rank).into()))
}

/// The least singular value if the rows can be independent, zero if not, and infinite with no rows.
pub fn independence(rows: &DMatrix<f64>) -> f64 {
    match rows.nrows() {
        0 => f64::INFINITY,
        count if count > rows.ncols() => 0.0,
        _ => crate::linalg::decompose::singular(rows).map_or(f64::NAN, |(_, values, _)| values.min()),
    }
}
