//! The first derivatives at an iterate, and the residuals that they give.

use super::form::{Form, Layout};
use super::iterate::Iterate;
use super::stop::Cause;
use crate::linalg::vector::{self, all_finite};

pub struct Linearization {
    pub gradient: Vec<f64>,
    pub jacobian: Vec<f64>,
    /// The multipliers as weights of the rows.
    pub lambda: Vec<f64>,
    /// ∇ₓL.
    pub stationarity: Vec<f64>,
    /// For each variable, the sum of the magnitudes of the constraints' terms in ∇ₓL.
    pub multiplied: Vec<f64>,
    /// The size of each row's terms: Σ |x_i ∂c/∂x_i|.
    pub row_terms: Vec<f64>,
    /// g(x), then X(x) - S.
    pub residual: Vec<f64>,
}

/// An iterate, with all that is known there.
#[derive(Clone, Copy)]
pub struct At<'a> {
    pub layout: &'a Layout,
    pub point: &'a Iterate,
    pub linear: &'a Linearization,
}

impl Linearization {
    /// With the gradient and the Jacobian at `x`, and nothing that needs multipliers.
    pub fn new(form: &dyn Form, x: &[f64]) -> Self {
        let layout = form.layout();
        let mut gradient = vec![0.0; layout.variables];
        let mut jacobian = vec![0.0; layout.jacobian_length()];
        form.derivatives(x, &mut gradient, &mut jacobian);
        Self {
            gradient,
            jacobian,
            lambda: vec![0.0; layout.rows()],
            stationarity: vec![0.0; layout.variables],
            multiplied: vec![0.0; layout.variables],
            row_terms: vec![0.0; layout.rows()],
            residual: vec![0.0; layout.rows()],
        }
    }

    pub fn update(&mut self, form: &dyn Form, point: &Iterate) -> Result<(), Cause> {
        let layout = form.layout();
        if !layout.is_linear {
            form.derivatives(&point.x, &mut self.gradient, &mut self.jacobian);
        }
        layout.gather(&point.z, &mut self.lambda);
        self.stationarity.copy_from_slice(&self.gradient);
        self.multiplied.fill(0.0);
        for (row, (&lambda, terms)) in self.lambda.iter().zip(&mut self.row_terms).enumerate() {
            let mut sum = 0.0;
            for (i, value) in layout.jacobian.row(row, &self.jacobian) {
                self.stationarity[i] -= lambda * value;
                self.multiplied[i] += (lambda * value).abs();
                sum += (value * point.x[i]).abs();
            }
            *terms = sum;
        }
        vector::step(&mut self.residual, &point.rows, -1.0, &point.s);
        let is_finite = all_finite(&self.stationarity) && (layout.is_linear || all_finite(&self.jacobian));
        if is_finite { Ok(()) } else { Err(Cause::Undefined) }
    }
}
