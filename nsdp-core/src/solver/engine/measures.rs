//! What the engine can tell of its point, and of a step from it, without changing either.

use std::ops::Range;

use super::state::{Engine, Scratch};
use crate::linalg::vector::{self, dot, magnitude_dot};
use crate::solver::barrier::Barrier;
use crate::solver::form::Place;
use crate::solver::iterate::{Lengths, Step};
use crate::solver::proof::Prover;
use crate::solver::termination::{self, CurvatureSizes, Errors, NOISE, ROUNDING, Units};

/// Tuning: the step to the boundary is found to this share of the room that a step leaves.
const BOUNDARY_ACCURACY: f64 = 0.1;

impl Engine<'_> {
    pub fn errors(&self) -> Errors {
        let curvature = CurvatureSizes::new(self.newton.hessian_entries(), &self.point.x);
        let Scratch { work, rows } = &mut *self.scratch.borrow_mut();
        Errors::of_iterate(self.at(), &curvature, self.promise, &mut rows[0], work)
    }

    /// See [`termination::residual_norm`].
    pub fn residual_norm(&self, mu: f64, units: Units) -> f64 {
        termination::residual_norm(self.at(), mu, units, &mut self.scratch.borrow_mut().work)
    }

    /// Whether x is so far along a ray of descent that it is one itself, but for this error.
    pub fn is_ray(&self, prover: &Prover, error: f64) -> bool {
        prover.is_ray(&self.linear, &self.point.x, error, &mut self.scratch.borrow_mut().work)
    }

    /// Whether X(x) itself is inside every cone, by more than the rounding of its terms.
    pub fn is_strictly_inside(&self) -> bool {
        let work = &mut self.scratch.borrow_mut().work;
        self.layout.places.iter().filter(|place| !place.cone.identity().is_empty()).all(|place| {
            let terms = &self.linear.row_terms[place.rows()];
            place.cone.contains(&self.point.rows[place.rows()], &|row| -ROUNDING * terms[row], work)
        })
    }

    /// Whether the objective is a constant.
    pub fn has_no_objective(&self) -> bool {
        self.layout.affine_objective
            && self.linear.gradient.iter().all(|&slope| slope == 0.0)
            && self.layout.weighted().next().is_none()
    }

    /// What the model minimises, in the form's units and but for a constant.
    pub fn model_value(&self) -> f64 {
        let Self { point, linear, .. } = self;
        if self.form.is_dual() {
            dot(&linear.lambda, &point.rows) + dot(&point.x, &linear.stationarity) - point.objective
        } else {
            point.objective + point.weighted_terms
        }
    }

    /// The same, but the levels of any walls are down at their functions.
    pub fn settled_value(&self) -> f64 {
        if !self.layout.has_walls {
            return self.model_value();
        }
        self.form.model_objective(&self.point.x) * self.layout.objective_unit.scale
    }

    /// The errors as the model sees them.
    pub fn model_errors(&self, errors: &Errors) -> Errors {
        if self.form.is_dual() {
            Errors { primal: errors.dual, dual: errors.primal, ..*errors }
        } else {
            *errors
        }
    }

    /// The mean of what the products S Z exceed their weights by, given their sum over any rows.
    fn mean_excess(&self, products: impl Fn(Range<usize>) -> f64) -> f64 {
        let owed = |block: &Place| products(block.rows()).min(block.total_weight());
        let owed: f64 = self.layout.weighted().map(owed).sum();
        (products(self.layout.equalities..self.layout.rows()) - owed).max(0.0) / self.layout.degree.max(1.0)
    }

    /// <S, Z> / p.
    pub fn mean_complementarity(&self) -> f64 {
        self.mean_excess(|rows| dot(&self.point.s[rows.clone()], &self.linear.lambda[rows]))
    }

    /// The magnitude of each variable, or its unit where that is larger.
    pub fn sizes(&self) -> impl Iterator<Item = f64> {
        self.point.x.iter().zip(&self.layout.variable_units).map(|(x, unit)| x.abs().max(unit.natural))
    }

    /// Σ |x_i ∂f/∂x_i|: the size of the objective's terms.
    pub fn variation(&self) -> f64 {
        magnitude_dot(&self.point.x, &self.linear.gradient)
    }

    /// About how much the objective changes on the way into the blocks that x is outside of.
    pub fn cost_of_entry(&self) -> f64 {
        let shortfall = |block: &Place| -block.cone.least_eigenvalue(&self.point.rows[block.rows()]);
        let distance = self.layout.blocks().iter().map(shortfall).fold(0.0, f64::max);
        distance * self.linear.gradient.iter().map(|slope| slope.abs()).sum::<f64>()
    }

    /// What a change of the objective is measured against. A constant added to it does not count.
    pub fn objective_size(&self) -> f64 {
        let most = if self.layout.has_systems { f64::INFINITY } else { self.variation() };
        self.layout.objective_unit.floor + self.point.objective.abs().min(most)
    }

    /// The objective, or zero where that is only the rounding of its unit.
    pub fn significant_objective(&self) -> f64 {
        let objective = self.point.objective;
        if objective.abs() > ROUNDING * self.layout.objective_unit.floor { objective } else { 0.0 }
    }

    /// The change in a barrier function that rounding alone can cause.
    pub fn rounding(&self) -> f64 {
        let share = if self.layout.has_systems { NOISE } else { ROUNDING };
        share * self.point.objective.abs() + ROUNDING * self.variation()
    }

    /// Whether S is X(x) itself.
    pub fn has_no_slack(&self) -> bool {
        self.point.has_no_slack(self.layout)
    }

    /// Whether X(x) itself is inside every block that it has been inside of.
    pub fn has_stayed_inside(&self) -> bool {
        let work = &mut self.scratch.borrow_mut().work;
        self.layout.blocks().iter().filter(|block| self.inside[block.rows().start]).all(|block| {
            let rows = &self.point.rows[block.rows()];
            *rows == self.point.s[block.rows()] || block.cone.is_interior(rows, work)
        })
    }

    /// Z⁻¹.
    pub fn dual_inverse(&self) -> Vec<f64> {
        let mut inverse = vec![0.0; self.layout.multipliers()];
        let work = &mut self.scratch.borrow_mut().work;
        for (place, out) in self.layout.split(&mut inverse, Place::duals) {
            place.cone.invert_dual(&self.point.dual_factor[place.duals()], 1.0, out, work);
        }
        inverse
    }

    // What a step would do.

    /// <S, Z> for any S by rows, and any Z.
    pub fn inner_product(&self, s: &[f64], z: &[f64]) -> f64 {
        let lambda = &mut self.scratch.borrow_mut().rows[0];
        self.layout.gather(z, lambda);
        dot(s, lambda)
    }

    /// The derivative of log det S along a step.
    pub fn log_det_slope(&self, step: &Step) -> f64 {
        debug_assert!(self.is_factorized);
        self.inner_product(&step.s, &self.newton.scalings.inverse)
    }

    /// The derivative of a barrier function along a step.
    pub fn slope(&self, barrier: Barrier, step: &Step) -> f64 {
        let proximal: f64 =
            barrier.proximal_gradient(&self.point.x).zip(&step.x).map(|(slope, dx)| slope * dx).sum();
        dot(&self.linear.gradient, &step.x) + barrier.mu * (proximal - self.log_det_slope(step))
    }

    /// Δx'D Δx, for the metric D of the shift.
    pub fn size_of(&self, step: &Step) -> f64 {
        step.x.iter().zip(&self.newton.inertia.metric).map(|(dx, metric)| metric * dx * dx).sum()
    }

    /// The curvature along a Newton step with this slope, as a δ.
    pub fn curvature_along(&self, step: &Step, slope: f64) -> f64 {
        -slope / self.size_of(step)
    }

    /// Δx'∇²L Δx, at the latest factorisation.
    pub fn curvature_of_lagrangian(&self, step: &Step) -> f64 {
        let term = |(i, j, value): (usize, usize, f64)| if i == j { 1.0 } else { 2.0 } * value * step.x[i] * step.x[j];
        self.newton.hessian_entries().map(term).sum()
    }

    /// <S, Z> / p after a step.
    pub fn complementarity_after(&self, step: &Step, lengths: Lengths) -> f64 {
        let [slack, change] = &mut self.scratch.borrow_mut().rows;
        vector::step(slack, &self.point.s, lengths.primal, &step.s);
        self.layout.gather(&step.z, change);
        self.mean_excess(|rows| {
            let [slack, lambda, change] =
                [&*slack, &self.linear.lambda, &*change].map(|all| &all[rows.clone()]);
            dot(slack, lambda) + lengths.dual * dot(slack, change)
        })
    }

    /// See `Iterate::limits`.
    pub fn limits(&self, step: &Step, most: f64, accuracy: f64) -> Lengths {
        self.point.limits(self.layout, step, most, accuracy, &mut self.scratch.borrow_mut().work)
    }

    /// The step lengths, at most one, that go `fraction` of the way to the boundary.
    pub fn step_lengths(&self, step: &Step, fraction: f64) -> Lengths {
        let most = fraction.recip();
        let limits = self.limits(step, most, BOUNDARY_ACCURACY * (1.0 - fraction));
        let length = |limit: f64| if limit == most { 1.0 } else { fraction * limit };
        Lengths { primal: length(limits.primal), dual: length(limits.dual) }
    }
}
