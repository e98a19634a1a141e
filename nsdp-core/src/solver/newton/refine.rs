//! Refines a step against the unreduced equations (7) and (8).
//!
//! Near a solution H is so ill-conditioned that plain refinement can diverge. This is the method of
//! generalised conjugate residuals, with the factorised matrix as its preconditioner, so the error
//! only falls.

use super::NewtonSystem;
use crate::linalg::vector::{add_scaled, dot, max_norm, scale};
use crate::solver::cones::Step;
use crate::solver::engine::{Engine, Linearization};

/// Equalities get a few more, for the shift that their factorisation may need.
const MOST_CORRECTIONS: usize = 4;

/// Scratch space, which grows only if a step needs it.
#[derive(Default)]
pub struct Refinement {
    /// The errors of (7) and (8), each over what is allowed.
    error: Vec<f64>,
    /// Each correction, with its effect on the error. Those effects are orthogonal.
    corrections: Vec<(Step, Vec<f64>)>,
}

impl NewtonSystem<'_> {
    /// Adds the left sides of (7) and (8) for a step to `out`, and divides by what is allowed.
    fn add_effect(&mut self, linear: &Linearization, step: &Step, allowed: (f64, f64), out: &mut [f64]) {
        let (dual, primal) = out.split_at_mut(self.layout.variables);
        dual.iter_mut().zip(&self.shift).zip(&step.x).for_each(|((out, shift), dx)| *out += shift * dx);
        self.add_hessian_product(&step.x, dual);
        self.layout.gather(&step.z, &mut self.weights);
        self.layout.jacobian.add_transposed_product(&linear.jacobian, -1.0, &self.weights, dual);
        self.layout.jacobian.add_product(&linear.jacobian, &step.x, primal);
        scale(dual, allowed.0.recip());
        scale(primal, allowed.1.recip());
    }
}

impl Engine<'_> {
    /// Refines until the error is small beside the residual, or below `floor`. False if the
    /// linearised equalities have no solution.
    pub fn refine(&mut self, mu: f64, floor: f64, step: &mut Step) -> bool {
        let Self { newton, point, linear, layout, trial, .. } = self;
        let (n, m) = (layout.variables, layout.equalities);
        let violation = max_norm(&linear.residual[..m]);
        let allowed = (
            floor * layout.objective_unit + 1e-3 * max_norm(&linear.stationarity),
            1e-2 * floor + 1e-6 * violation,
        );
        let Refinement { mut error, mut corrections } = std::mem::take(&mut newton.refinement);
        error.clear();
        error.extend(
            linear
                .stationarity
                .iter()
                .zip(newton.proximal.gradient(&point.x))
                .map(|(r, proximal)| r + mu * proximal),
        );
        error.extend(&linear.residual[..m]);
        newton.add_effect(linear, step, allowed, &mut error);
        // A correction could only blow up Δy, to no end.
        let is_consistent = max_norm(&error[n..]) * allowed.1 <= 0.5 * violation + 1e-6;
        for round in 0..if is_consistent { MOST_CORRECTIONS + 2 * m.min(3) } else { 0 } {
            if max_norm(&error) <= 1.0 {
                break;
            }
            if round == corrections.len() {
                corrections.push((Step::new(layout), vec![0.0; n + m]));
            }
            let Some(((correction, effect), earlier)) = corrections[..=round].split_last_mut() else { break };
            newton.right_side.iter_mut().zip(&error).for_each(|(entry, error)| *entry = -allowed.0 * error);
            trial.rows.fill(0.0);
            add_scaled(&mut trial.rows, allowed.1, &error[n..]);
            newton.solve(linear, Some(&trial.rows));
            correction.clear();
            newton.add_solution(correction);
            newton.scaling.subtract(layout, &[(&correction.s, &point.z)], &mut correction.z);
            effect.fill(0.0);
            newton.add_effect(linear, correction, allowed, effect);
            for (other, other_effect) in earlier {
                let overlap = dot(effect, other_effect) / dot(other_effect, other_effect);
                add_scaled(effect, -overlap, other_effect);
                correction.add_scaled(-overlap, other);
            }
            let length = -dot(&error, effect) / dot(effect, effect);
            if length.is_nan() || length.abs() > 1e10 {
                break;
            }
            add_scaled(&mut error, length, effect);
            step.add_scaled(length, correction);
        }
        newton.refinement = Refinement { error, corrections };
        is_consistent
    }
}
