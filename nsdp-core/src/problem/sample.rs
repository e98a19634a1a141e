//! A problem's variables, multipliers, values and derivatives at one point.

use nalgebra::DMatrix;

use super::interface::Problem;
use super::structure::Structure;
use crate::linalg::vector::all_finite;

/// Tuning: a point that is near a start, but clear of what is special there, lies this share of its size away.
pub const NEARBY: f64 = 0.1;

/// The paper's w = (x, y, Z), with one multiplier a constraint: a column, or a symmetric matrix.
#[derive(Clone, Debug)]
pub struct Point {
    pub x: Vec<f64>,
    pub duals: Vec<DMatrix<f64>>,
}

/// A problem's values and first derivatives at one point.
pub struct Sample {
    pub objective: f64,
    pub rows: Vec<f64>,
    pub gradient: Vec<f64>,
    pub jacobian: Vec<f64>,
}

impl Sample {
    pub fn new(problem: &dyn Problem, structure: &Structure, x: &[f64]) -> Self {
        let mut rows = vec![0.0; structure.rows()];
        let mut gradient = vec![0.0; structure.variables];
        let mut jacobian = vec![0.0; structure.jacobian_length()];
        let objective = problem.values(x, &mut rows);
        problem.derivatives(x, &mut gradient, &mut jacobian);
        Self { objective, rows, gradient, jacobian }
    }

    pub fn has_values(&self) -> bool {
        self.objective.is_finite() && all_finite(&self.rows)
    }

    pub fn is_finite(&self) -> bool {
        self.has_values() && all_finite(&self.gradient) && all_finite(&self.jacobian)
    }
}

impl Structure {
    pub(crate) fn dense_hessian(
        &self,
        problem: &dyn Problem,
        x: &[f64],
        objective_weight: f64,
        row_weights: &[f64],
    ) -> DMatrix<f64> {
        let mut values = vec![0.0; self.hessian.len()];
        problem.hessian(x, objective_weight, row_weights, &mut values);
        let mut matrix = DMatrix::zeros(x.len(), x.len());
        for (&(i, j), value) in self.hessian.iter().zip(values) {
            matrix[(i.max(j), i.min(j))] += value;
        }
        matrix.fill_upper_triangle_with_lower_triangle();
        matrix
    }
}
