//! The Mangasarian-Fromovitz condition, as a small SDP of its own.

use std::f64::consts::SQRT_2;

use nalgebra::DMatrix;

use super::geometry::{Geometry, Normal, independence, split_space};
use crate::budget::Budget;
use crate::cones::Kind;
use crate::error::Error;
use crate::linalg::decompose::product;
use crate::problem::{Constraint, Problem, Structure};
use crate::solver::{Guess, Settings};
use crate::strategy::{Subject, solve};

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
        for i in 0..n - 1 {
            jacobian[i] = -2.0 * x[i];
        }
        jacobian[n..].copy_from_slice(self.rows.transpose().as_slice());
    }

    fn hessian(&self, _x: &[f64], _objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        hessian.fill(-2.0 * row_weights[0]);
    }
}

impl Inward {
    /// `inequalities` are the normals with these labels.
    fn new(
        structure: &Structure,
        labels: &[&Normal],
        inequalities: &DMatrix<f64>,
        equalities: &DMatrix<f64>,
        budget: &Budget,
    ) -> Option<Self> {
        let along = product(inequalities, &split_space(equalities, budget)?.null);
        let reduced = product(&along, &split_space(&along, budget)?.row);
        let t = reduced.ncols();
        let mut rows = reduced.insert_column(t, 0.0);
        for (mut row, label) in rows.row_iter_mut().zip(labels) {
            if label.i == label.j {
                row[t] = -1.0;
            } else {
                row /= SQRT_2;
            }
        }
        let mut constraints = vec![Constraint::inequalities("the unit ball", 1)];
        for group in labels.chunk_by(|a, b| a.constraint == b.constraint) {
            let size = group.iter().filter(|normal| normal.i == normal.j).count();
            let kind = structure.constraints[group[0].constraint].kind;
            constraints.push(Constraint::new("an active cone", kind, size).affine());
        }
        Some(Self { constraints, rows })
    }
}

/// The lesser of the independence of ∇g, and of the fastest rate at which a unit step that keeps
/// the equalities can enter all the active cones. `None` if that cannot be computed.
pub fn margin(structure: &Structure, geometry: &Geometry, budget: &Budget) -> Result<Option<f64>, Error> {
    let is_equality = |normal: &Normal| structure.constraints[normal.constraint].kind == Kind::Zero;
    let equalities = geometry.normals_where(is_equality);
    let independence = independence(&equalities, budget);
    let labels: Vec<_> = geometry.labels.iter().filter(|normal| !is_equality(normal)).collect();
    if labels.is_empty() {
        return Ok(independence);
    }
    let inequalities = geometry.normals_where(|normal| !is_equality(normal));
    let Some(inward) = Inward::new(structure, &labels, &inequalities, &equalities, budget) else {
        return Ok(None);
    };
    match solve(Subject::Problem(&inward), &Settings::default(), budget, Guess::default(), None)
        .map(|all| all.best)
    {
        Ok(outcome) if outcome.status.is_solved() => {
            Ok(independence.map(|most| (-outcome.objective).max(0.0).min(most)))
        }
        Err(error @ Error::TooLarge { .. }) => Err(error),
        Ok(_) | Err(_) => Ok(None),
    }
}
