//! Variable projection: Newton steps on the convex problem that is left when the leaders are held.
//!
//! The feasible set of a bilinear matrix inequality is often a narrow curved valley, which a straight
//! step soon leaves. So the step is taken anyway, with a slack, and these steps bring the point back
//! to the valley's floor. Only then is it judged.

use super::Taken;
use super::acceptance::{barrier, barrier_slope};
use super::predictor_corrector::step_duals;
use crate::linalg::vector;
use crate::solver::cones::{Iterate, Step};
use crate::solver::engine::Engine;
use crate::solver::newton::Convexify;

const MOST_STEPS: usize = 12;
const MOST_STEPS_OUTSIDE: usize = 5;

pub struct Projection {
    /// For a leap: where it began, and the barrier function there.
    origin: Option<(Iterate, f64)>,
    steps: usize,
}

#[derive(PartialEq)]
pub enum Progress {
    Going,
    Settled,
    /// The leap gained.
    Landed,
    /// The leap lost, and the point is back where it began.
    Undone,
}

/// Steps most of the way to the boundary of the linearised cones.
fn advance(engine: &mut Engine, step: &Step, mu: f64, is_affine: bool) -> Option<Taken> {
    let (primal, dual) = engine.step_lengths(step, 0.8);
    vector::step(&mut engine.trial.x, &engine.point.x, primal, &step.x);
    engine.evaluate_trial().then_some(())?;
    let m = engine.layout.equalities;
    vector::step(&mut engine.trial.s, &engine.point.s, primal, &step.s);
    if is_affine && (engine.point.has_no_slack(m) || primal > 1.0 - 1e-12) {
        engine.trial.s[m..].copy_from_slice(&engine.trial.rows[m..]);
    }
    engine.trial.factorize_slack(engine.layout, engine.threads).then_some(())?;
    let dual = step_duals(engine, step, dual.min(primal))?;
    engine.accept_trial().then_some(Taken { mu, primal, dual, merit: None })
}

impl Projection {
    /// Centres the point where it is.
    pub fn settle() -> Self {
        Self { origin: None, steps: 0 }
    }

    /// Takes a step whatever its curvature.
    pub fn leap(engine: &mut Engine, step: &Step, mu: f64) -> Option<(Self, Taken)> {
        let origin = Some((engine.point.clone(), barrier(engine, &engine.point, mu)));
        Some((Self { origin, steps: 0 }, advance(engine, step, mu, false)?))
    }

    pub fn is_leap(&self) -> bool {
        self.origin.is_some()
    }

    pub fn step(&mut self, engine: &mut Engine, step: &mut Step, mu: f64) -> (Progress, Taken) {
        self.steps += 1;
        let is_inside = |engine: &Engine| engine.point.has_no_slack(engine.layout.equalities);
        let is_found = engine.factorize(mu, Convexify::Hold)
            && engine.direction(mu, None, step)
            && engine.refine(mu, 1e-12, step);
        let was_central = is_found && is_inside(engine) && barrier_slope(engine, step, mu).abs() <= 1.0 * mu;
        let taken = is_found.then(|| advance(engine, step, mu, true)).flatten();
        let goes_on = taken.is_some_and(|taken| match is_inside(engine) {
            true => self.steps < MOST_STEPS && !(was_central && taken.dual > 0.99),
            false => self.steps < MOST_STEPS_OUTSIDE && taken.primal >= 0.05,
        });
        let progress = match self.origin.take_if(|_| !goes_on) {
            None if goes_on => Progress::Going,
            None => Progress::Settled,
            Some((_, value)) if is_inside(engine) && barrier(engine, &engine.point, mu) < value => {
                Progress::Landed
            }
            Some((origin, _)) => {
                engine.return_to(origin);
                Progress::Undone
            }
        };
        (progress, taken.unwrap_or(Taken { mu, ..Taken::default() }))
    }
}
