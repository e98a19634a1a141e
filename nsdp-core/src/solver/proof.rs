//! Judges proofs that a linear problem has no solution, in terms that no change of units affects.

use super::form::{Form, Layout};
use super::linearization::Linearization;
use crate::cones::Workspace;
use crate::linalg::vector::{dot, largest, magnitude_dot};

/// Tuning: a proof with a lesser error counts, once no more progress is possible. Any solution would
/// then be 1e8 times as large as the data suggest, which is the usual bar of conic solvers.
pub const ACCEPTED: f64 = 1e-8;
/// Tuning: with a lesser error, it needs no second opinion.
pub const STRONG: f64 = 1e-12;
/// Tuning: with a lesser error, no more progress is tried.
pub const CERTAIN: f64 = 1e-14;
/// Theory: a sum cancels to rounding if it is below this share of its terms.
const CANCELLED: f64 = 1e-14;
/// Theory: a margin below this share of its terms would be lost in that allowance.
const LEAST_MARGIN: f64 = 1e3 * CANCELLED;

/// The data of c(x) = c₀ + A x, and the gradient of the objective.
pub struct Prover<'a> {
    layout: &'a Layout,
    pub constants: Vec<f64>,
}

impl<'a> Prover<'a> {
    pub fn new(form: &'a dyn Form) -> Self {
        let layout = form.layout();
        Self { layout, constants: form.evaluate(&vec![0.0; layout.variables]).1 }
    }

    /// For multipliers in their cones: how far they are from A'λ = 0 with λ'c₀ < 0. Every feasible
    /// x has entries of about one over this, in natural units or in those that λ itself suggests.
    pub fn infeasibility_error(&self, linear: &Linearization, z: &[f64]) -> f64 {
        let layout = self.layout;
        let mut lambda = vec![0.0; layout.rows()];
        layout.gather(z, &mut lambda);
        let margin = -dot(&lambda, &self.constants);
        let constant_terms = magnitude_dot(&lambda, &self.constants);
        if !(margin > LEAST_MARGIN * constant_terms && margin.is_finite()) {
            return f64::INFINITY;
        }
        // An entry of Z between two large diagonal entries is no better known than they are.
        let mut bounds = vec![0.0; layout.rows()];
        for place in &layout.places {
            place.cone.bound_weights(&z[place.duals()], &mut bounds[place.rows()]);
        }
        let mut adjoint = vec![0.0; layout.variables];
        let mut terms = vec![0.0; layout.variables];
        for (row, (lambda, bound)) in lambda.iter().zip(bounds).enumerate() {
            for (i, value) in layout.jacobian.row(row, &linear.jacobian) {
                adjoint[i] += lambda * value;
                terms[i] += bound * value.abs();
            }
        }
        largest(adjoint.iter().zip(terms).zip(&layout.variable_units).map(|((entry, terms), unit)| {
            let size = (terms / constant_terms + unit.natural.recip()).recip();
            (entry.abs() - CANCELLED * terms).max(0.0) * size / margin
        }))
    }

    /// Whether the objective falls along `ray`, and A `ray` is in the cones but for this error.
    pub fn is_ray(&self, linear: &Linearization, ray: &[f64], error: f64, work: &mut Workspace) -> bool {
        let layout = self.layout;
        let descent = -dot(&linear.gradient, ray);
        let cost_terms = magnitude_dot(&linear.gradient, ray);
        if !(descent > LEAST_MARGIN * cost_terms && descent.is_finite()) {
            return false;
        }
        let mut rows = vec![0.0; layout.rows()];
        layout.jacobian.add_product(&linear.jacobian, ray, &mut rows);
        let allowance = |row: usize| {
            let terms: f64 =
                layout.jacobian.row(row, &linear.jacobian).map(|(i, a)| (a * ray[i]).abs()).sum();
            let slope = terms / cost_terms + layout.row_units[row].natural / layout.objective_unit.natural;
            CANCELLED * terms + error * descent * slope
        };
        layout.places.iter().all(|place| {
            place.cone.contains(&rows[place.rows()], &|row| allowance(place.rows().start + row), work)
        })
    }
}
