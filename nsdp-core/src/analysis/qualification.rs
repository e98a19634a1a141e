//! The Mangasarian-Fromovitz condition, as a small SDP of its own.

use std::time::Instant;

use nalgebra::DMatrix;

use super::geometry::{Geometry, independence, split_space};
use crate::linalg::decompose::product;
use crate::problem::{Cone, Constraint, Problem, Structure};
use crate::solver::{Settings, Start, solve};

/// Maximises t over (v, t), with |v| ≤ 1 and each active block changing along v by at least t I.
struct Inward {
    constraints: Vec<Constraint>,
    /// The blocks' rows as linear functions of (v, t).
    rows: DMatrix<f64>,
}

impl Problem for Inward {
    fn structure(&self) -> Structure {
        let n = self.rows.ncols();
        Structure::new(n, self.constraints.clone())
            .hessian((0..n - 1).map(|i| (i, i)).collect())
            .affine_objective()
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        let (v, t) = x.split_at(x.len() - 1);
        rows[0] = 1.0 - v.iter().map(|v| v * v).sum::<f64>();
        rows[1..].copy_from_slice((&self.rows * nalgebra::DVector::from_column_slice(x)).as_slice());
        -t[0]
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        let n = x.len();
        gradient[n - 1] = -1.0;
        (0..n - 1).for_each(|i| jacobian[i] = -2.0 * x[i]);
        jacobian[n..].copy_from_slice(self.rows.transpose().as_slice());
    }

    fn hessian(&self, _x: &[f64], _objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        hessian.fill(-2.0 * row_weights[0]);
    }
}

/// The lesser of the independence of ∇g, and of the fastest rate at which a unit step that keeps
/// the equalities can enter all the active cones.
pub fn margin(structure: &Structure, geometry: &Geometry) -> Option<f64> {
    let cone = |constraint: usize| structure.constraints[constraint].cone;
    let equalities = geometry.normals_where(|normal| cone(normal.constraint) == Cone::Zero);
    let labels: Vec<_> =
        geometry.labels.iter().filter(|normal| cone(normal.constraint) != Cone::Zero).collect();
    if labels.is_empty() {
        return Some(independence(&equalities));
    }
    let along = product(
        &geometry.normals_where(|normal| cone(normal.constraint) != Cone::Zero),
        &split_space(&equalities)?.1,
    );
    let reduced = product(&along, &split_space(&along)?.0);
    let rows = DMatrix::from_fn(labels.len(), reduced.ncols() + 1, |row, k| {
        match (labels[row].i == labels[row].j, k < reduced.ncols()) {
            (true, true) => reduced[(row, k)],
            (false, true) => reduced[(row, k)] / std::f64::consts::SQRT_2,
            (is_diagonal, false) => -f64::from(is_diagonal),
        }
    });
    let mut constraints = vec![Constraint::inequalities("the unit ball", 1)];
    for group in labels.chunk_by(|a, b| a.constraint == b.constraint) {
        let size = group.iter().filter(|normal| normal.i == normal.j).count();
        constraints.push(Constraint::new("an active cone", cone(group[0].constraint), size).affine());
    }
    let outcome =
        solve(&Inward { constraints, rows }, &Settings::default(), Start::default(), None, Instant::now())
            .ok()?;
    outcome.status.is_solved().then(|| (-outcome.objective).max(0.0).min(independence(&equalities)))
}
