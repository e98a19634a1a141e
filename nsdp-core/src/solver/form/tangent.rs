//! The linearisation of a problem at one point, with a cost for leaving it:
//! minimise c'd + ½ Σ w d² subject to the rows plus their Jacobian times d.

use super::layout::{Form, Layout, Outline};
use crate::linalg::vector::dot;
use crate::solver::functions::Functions;

/// Its variables are d. Its rows and multipliers are the inner form's.
pub struct Tangent {
    layout: Layout,
    rows: Vec<f64>,
    gradient: Vec<f64>,
    jacobian: Vec<f64>,
    weights: Vec<f64>,
}

impl Tangent {
    /// `rows` and `jacobian` are those at the point, `gradient` is c, and `weights` is w.
    pub fn new(
        old: &Layout,
        rows: Vec<f64>,
        gradient: Vec<f64>,
        jacobian: Vec<f64>,
        weights: Vec<f64>,
    ) -> Self {
        let (hessian, affine_rows) =
            ((0..old.variables as u32).map(|i| (i, i)).collect(), vec![true; old.rows()]);
        let layout = Layout::new(Outline { hessian, affine_rows, affine_objective: false, ..old.outline() });
        Self { layout, rows, gradient, jacobian, weights }
    }
}

impl Form for Tangent {
    fn layout(&self) -> &Layout {
        &self.layout
    }
}

impl Functions for Tangent {
    fn values(&self, d: &[f64], rows: &mut [f64]) -> f64 {
        rows.copy_from_slice(&self.rows);
        self.layout.jacobian.add_product(&self.jacobian, d, rows);
        self.model_objective(d)
    }

    fn derivatives(&self, d: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        for (i, slope) in gradient.iter_mut().enumerate() {
            *slope = self.gradient[i] + self.weights[i] * d[i];
        }
        jacobian.copy_from_slice(&self.jacobian);
    }

    fn hessian(&self, _d: &[f64], objective_weight: f64, _row_weights: &[f64], hessian: &mut [f64]) {
        for (entry, weight) in hessian.iter_mut().zip(&self.weights) {
            *entry = objective_weight * weight;
        }
    }

    fn model_objective(&self, d: &[f64]) -> f64 {
        dot(&self.gradient, d) + 0.5 * d.iter().zip(&self.weights).map(|(d, w)| w * d * d).sum::<f64>()
    }
}
