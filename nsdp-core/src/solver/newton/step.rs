//! Solves with the factorised Newton matrix: steps, their refinement, and their corrections.

use super::NewtonSystem;
use crate::linalg::vector::{add_scaled, all_finite, dot, scale};
use crate::random::Random;
use crate::solver::cones::{Iterate, Step};
use crate::solver::engine::{Engine, Linearization};

impl NewtonSystem<'_> {
    /// Solves for the right side in place, where the equalities' part is -`errors`.
    /// Leaves A Δx + `errors` in `change`, which is ΔS on the cones.
    pub(super) fn solve(&mut self, linear: &Linearization, errors: Option<&[f64]>) {
        let (n, m) = (self.layout.variables, self.layout.equalities);
        match errors {
            Some(errors) => self.change.copy_from_slice(errors),
            None => self.change.fill(0.0),
        }
        self.right_side[n..].iter_mut().zip(&self.change[..m]).for_each(|(entry, error)| *entry = -error);
        self.matrix.solve(&mut self.right_side);
        self.layout.jacobian.add_product(&linear.jacobian, &self.right_side[..n], &mut self.change);
    }

    /// Adds the latest solution to a step, all but the cones' multipliers.
    pub(super) fn add_solution(&self, step: &mut Step) {
        let (n, m) = (self.layout.variables, self.layout.equalities);
        add_scaled(&mut step.x, 1.0, &self.right_side[..n]);
        add_scaled(&mut step.z[..m], -1.0, &self.right_side[n..]);
        add_scaled(&mut step.s[m..], 1.0, &self.change[m..]);
    }

    fn direction(
        &mut self,
        point: &Iterate,
        linear: &Linearization,
        mu: f64,
        predictor: Option<&Step>,
        step: &mut Step,
    ) {
        let (layout, n, m) = (self.layout, self.layout.variables, self.layout.equalities);
        layout.gather(&self.scaling.inverse, &mut self.weights);
        scale(&mut self.weights, mu);
        add_scaled(&mut self.weights, 1.0, &self.residual_term);
        self.weights[..m].copy_from_slice(&point.z[..m]);
        let second_order = predictor.map(|predictor| (&predictor.s[..], &predictor.z[..]));
        self.scaling.subtract_gathered(layout, second_order.as_slice(), &mut self.weights);
        for ((entry, gradient), proximal) in
            self.right_side.iter_mut().zip(&linear.gradient).zip(self.proximal.gradient(&point.x))
        {
            *entry = -gradient - mu * proximal;
        }
        layout.jacobian.add_transposed_product(
            &linear.jacobian,
            1.0,
            &self.weights,
            &mut self.right_side[..n],
        );
        self.solve(linear, Some(&linear.residual));

        step.x.fill(0.0);
        step.s.fill(0.0);
        step.z[..m].fill(0.0);
        self.add_solution(step);
        step.z[m..]
            .iter_mut()
            .zip(&self.scaling.inverse[m..])
            .zip(&point.z[m..])
            .for_each(|((dz, inverse), z)| *dz = mu * inverse - z);
        let first_order = (&step.s[..], &point.z[..]);
        let products = [first_order, second_order.unwrap_or(first_order)];
        self.scaling.subtract(layout, &products[..1 + usize::from(predictor.is_some())], &mut step.z);
    }
}

impl Engine<'_> {
    /// The Newton step toward the barrier KKT point of `mu`, with Mehrotra's term if a predictor
    /// is given. False if it is not finite.
    pub fn direction(&mut self, mu: f64, predictor: Option<&Step>, step: &mut Step) -> bool {
        self.newton.direction(&self.point, &self.linear, mu, predictor, step);
        all_finite(&step.x) && all_finite(&step.z)
    }

    /// A second-order correction: moves the trial x so as to undo `errors` in the rows, as far as
    /// the Newton matrix finds that worth its cost, and adds what is left of them to `predicted`.
    pub fn correct_trial(&mut self, errors: &[f64], predicted: &mut [f64]) {
        let Self { newton, point, linear, layout, trial, .. } = self;
        newton.weights.fill(0.0);
        newton.scaling.subtract_gathered(layout, &[(errors, &point.z)], &mut newton.weights);
        newton.right_side.fill(0.0);
        layout.jacobian.add_transposed_product(
            &linear.jacobian,
            1.0,
            &newton.weights,
            &mut newton.right_side,
        );
        newton.solve(linear, Some(errors));
        add_scaled(&mut trial.x, 1.0, &newton.right_side);
        add_scaled(&mut predicted[layout.equalities..], 1.0, &newton.change[layout.equalities..]);
    }

    /// By inverse iteration, the direction of least curvature of ∇²L + H on the null space of the
    /// equalities. It has length one in the metric D. Returns that curvature.
    pub fn least_curvature(&mut self, step: &mut Step) -> f64 {
        let (newton, n) = (&mut self.newton, self.layout.variables);
        let mut random = Random::new(11);
        step.x
            .iter_mut()
            .zip(&newton.inertia.metric)
            .for_each(|(x, metric)| *x = random.signed() / metric.sqrt());
        let mut shifted = f64::INFINITY;
        for _ in 0..50 {
            let weighted: Vec<_> =
                step.x.iter().zip(&newton.inertia.metric).map(|(x, metric)| x * metric).collect();
            newton.right_side[..n].copy_from_slice(&weighted);
            newton.solve(&self.linear, None);
            let d = &newton.right_side[..n];
            let square: f64 = d.iter().zip(&newton.inertia.metric).map(|(d, metric)| metric * d * d).sum();
            let previous = std::mem::replace(&mut shifted, dot(d, &weighted) / square);
            step.x.iter_mut().zip(d).for_each(|(x, d)| *x = d / square.sqrt());
            step.s.iter_mut().zip(&newton.change).for_each(|(s, change)| *s = change / square.sqrt());
            if (previous - shifted).abs() <= 1e-3 * (shifted - newton.inertia.delta).abs() {
                break;
            }
        }
        step.s[..self.layout.equalities].fill(0.0);
        step.z.fill(0.0);
        shifted - newton.inertia.delta
    }
}
