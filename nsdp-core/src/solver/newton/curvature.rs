//! Finds directions of negative and of little curvature, by solves with the shifted Newton matrix.

use super::system::NewtonSystem;
use crate::cones::Workspace;
use crate::linalg::vector::dot;
use crate::random::Random;
use crate::solver::iterate::Step;
use crate::solver::linearization::At;

/// Tuning: with close eigenvalues it converges slowly, but then any mix of their vectors will do.
const MOST_ITERATIONS: usize = 50;
/// Tuning: the relative change of the curvature at which it has converged.
const ACCURACY: f64 = 1e-3;

/// Writes the direction of least curvature of ∇²L + H on the null space of the equalities, with
/// length one in the metric D. Returns that curvature.
pub fn least_curvature(system: &mut NewtonSystem, at: At, step: &mut Step, work: &mut Workspace) -> f64 {
    let mut random = Random::default();
    for (x, metric) in step.x.iter_mut().zip(&system.inertia.metric) {
        *x = random.signed() / metric.sqrt();
    }
    let mut shifted = f64::INFINITY;
    for _ in 0..MOST_ITERATIONS {
        let weighted: Vec<_> =
            step.x.iter().zip(&system.inertia.metric).map(|(x, metric)| x * metric).collect();
        system.solve_for(at, &weighted, &[], step, work);
        let square: f64 = step.x.iter().zip(&system.inertia.metric).map(|(d, metric)| metric * d * d).sum();
        let previous = shifted;
        shifted = dot(&step.x, &weighted) / square;
        for entry in step.x.iter_mut().chain(&mut step.s) {
            *entry /= square.sqrt();
        }
        if (previous - shifted).abs() <= ACCURACY * (shifted - system.inertia.delta).abs() {
            break;
        }
    }
    step.z.fill(0.0);
    shifted - system.inertia.delta
}

/// Writes a random step on which each variable, if it moved alone, would meet about the same curvature. So it goes
/// furthest where there is least. Returns its curvature by ∇²L + H.
pub fn random_step(
    system: &mut NewtonSystem,
    at: At,
    random: &mut Random,
    step: &mut Step,
    work: &mut Workspace,
) -> f64 {
    let mut forces = system.shift.clone();
    for (i, _, value) in system.hessian_entries().filter(|(i, j, _)| i == j) {
        forces[i] += value.abs();
    }
    for force in &mut forces {
        // None is near zero, so that a product of several is not either.
        let draw = random.signed();
        *force = force.sqrt() * (draw + draw.signum());
    }
    system.solve_for(at, &forces, &[], step, work);
    step.z.fill(0.0);
    step.x.iter().zip(&forces).zip(&system.shift).map(|((dx, force), shift)| dx * (force - shift * dx)).sum()
}
