//! Refines a step against the unreduced equations (7) and (8).
//!
//! Near a solution H is so ill-conditioned that plain refinement can diverge. This is the method of
//! generalised conjugate residuals, with the factorised matrix as its preconditioner, so the error
//! only falls.

use super::system::NewtonSystem;
use crate::cones::Workspace;
use crate::linalg::vector::{add_scaled, dot, max_norm, scale};
use crate::solver::barrier::Barrier;
use crate::solver::iterate::Step;
use crate::solver::linearization::At;

/// Tuning: later corrections seldom gain a digit.
const MOST_CORRECTIONS: usize = 8;
/// Tuning: the errors of (7) and (8) may be this share of ∇ₓL and of g(x), as in an inexact Newton method.
const FORCING: f64 = 1e-3;
/// Tuning: a refined step that leaves more of g(x) than half, plus this, shows that (8) has no solution.
const INCONSISTENCY: f64 = 1e-6;
/// Theory: a correction that must be this long has an effect that is rounding alone.
const LONGEST_CORRECTION: f64 = 1e10;
/// Theory: with so many times the error allowed, a step leaves a tenth of ∇ₓL.
const SPOILT: f64 = 0.1 / FORCING;
/// Theory: a step with this error is as accurate as rounding lets it be.
pub const TO_ROUNDING: f64 = 1e-13;

/// How near a refined step came to the accuracy that was asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quality {
    Accurate,
    /// It fell short, and still makes progress.
    Rough,
    Spoilt,
}

/// Whether the linearised equalities (8) have a solution.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Equalities {
    Consistent,
    /// Δy is then a multiple of the inverse of their shift, and means nothing.
    Inconsistent,
}

/// Scratch space, which grows only if a step needs it.
#[derive(Default)]
pub struct Refinement {
    /// The errors of (7) and (8), each over what is allowed.
    error: Vec<f64>,
    right_side: Vec<f64>,
    /// Each correction, with its effect on the error. Those effects are orthogonal.
    corrections: Vec<(Step, Vec<f64>)>,
}

impl Refinement {
    /// That of the latest step.
    pub fn quality(&self) -> Quality {
        match max_norm(&self.error) {
            ..=1.0 => Quality::Accurate,
            ..=SPOILT => Quality::Rough,
            _ => Quality::Spoilt,
        }
    }

    /// Refines a step that is to remove the share `rate` of the residuals, until its error is small beside
    /// those, or below the `floor`.
    pub fn refine(
        &mut self,
        system: &mut NewtonSystem,
        at @ At { layout, point, linear }: At,
        barrier: Barrier,
        (rate, floor): (f64, f64),
        step: &mut Step,
        work: &mut Workspace,
    ) -> Equalities {
        let Self { error, right_side, corrections } = self;
        let n = layout.variables;
        let m = layout.equalities;
        let violation = rate.abs() * max_norm(&linear.residual[..m]);
        let allowed_dual =
            floor * layout.objective_unit.floor + FORCING * rate.abs() * max_norm(&linear.stationarity);
        let allowed_primal = floor + FORCING * violation;
        let threads = work.threads;
        let add_effect = |system: &mut NewtonSystem, step: &Step, out: &mut [f64]| {
            let (dual, primal) = out.split_at_mut(n);
            system.add_effect(linear, step, dual, primal, threads);
            scale(dual, allowed_dual.recip());
            scale(primal, allowed_primal.recip());
        };
        // The step that would remove the errors of (8), and those of (7) times `share`, with its effect.
        let mut correct =
            |system: &mut NewtonSystem, error: &[f64], share: f64, (step, effect): &mut (Step, Vec<f64>)| {
                error.clone_into(right_side);
                let (dual, primal) = right_side.split_at_mut(n);
                scale(dual, -share * allowed_dual);
                scale(primal, -allowed_primal);
                system.solve_for(at, dual, primal, step, work);
                system.complete(point, step, work);
                effect.fill(0.0);
                add_effect(system, step, effect);
            };
        let gradients = linear.stationarity.iter().zip(barrier.proximal_gradient(&point.x));
        error.clear();
        error.extend(gradients.map(|(lagrangian, proximal)| rate * lagrangian + barrier.mu * proximal));
        error.extend(linear.residual[..m].iter().map(|g| rate * g));
        add_effect(system, step, error);
        let mut unmet = 0.0;
        if !layout.has_affine_constraints && max_norm(&error[n..]) > 1.0 {
            // Where dependent equalities disagree, Δy grows as their shift is small, and to no effect.
            let mut pair = (Step::new(layout), vec![0.0; n + m]);
            correct(system, error, 0.0, &mut pair);
            let (correction, effect) = &pair;
            if max_norm(&effect[n..]) < FORCING * max_norm(&error[n..]) {
                unmet = max_norm(&error[n..]);
                step.add_scaled(-1.0, correction);
                add_scaled(error, -1.0, effect);
                error[n..].fill(0.0);
            }
        }
        for round in 0..MOST_CORRECTIONS {
            if max_norm(error) <= 1.0 {
                break;
            }
            if round == corrections.len() {
                corrections.push((Step::new(layout), vec![0.0; n + m]));
            }
            let (earlier, rest) = corrections.split_at_mut(round);
            correct(system, error, 1.0, &mut rest[0]);
            let (correction, effect) = &mut rest[0];
            for (other, other_effect) in earlier {
                let overlap = dot(effect, other_effect) / dot(other_effect, other_effect);
                add_scaled(effect, -overlap, other_effect);
                correction.add_scaled(-overlap, other);
            }
            let length = -dot(error, effect) / dot(effect, effect);
            if length.is_nan() || length.abs() > LONGEST_CORRECTION {
                break;
            }
            add_scaled(error, length, effect);
            step.add_scaled(length, correction);
        }
        let left = max_norm(&error[n..]).max(unmet) * allowed_primal;
        if left <= 0.5 * violation + INCONSISTENCY {
            Equalities::Consistent
        } else {
            Equalities::Inconsistent
        }
    }
}
