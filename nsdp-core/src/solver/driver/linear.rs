//! The two methods for a linear problem: predictor-corrector steps, and the homogeneous embedding.
//! That costs more, but finds proofs, and copes with a lack of interior.

use super::claim::{Claim, Stop};
use crate::error::Error;
use crate::linalg::vector::{add_scaled, max_norm};
use crate::solver::cause::Cause;
use crate::solver::engine::Engine;
use crate::solver::form::{Form, Standard};
use crate::solver::iteration::Phase;
use crate::solver::method::{Homogeneous, PredictorCorrector, Proof};
use crate::solver::monitor::Monitor;
use crate::solver::proof::STRONG;
use crate::solver::run::{Best, Ending, Goal, run};
use crate::solver::start::Origin;
use crate::status::Status;

/// Tuning: a point so many times its size along a ray stands for that ray.
pub const FAR_ALONG: f64 = 1e12;

/// Tuning: a run that ends with a larger error may have been led off by its objective, from a proof.
const LOST: f64 = 1e-3;

/// `None` if the data overflows.
fn start<'a, 'b: 'a>(form: &'a Standard, monitor: &Monitor<'b>) -> Result<Option<Engine<'a>>, Error> {
    let mut engine = Engine::new(form, form.start(), monitor.settings, monitor.budget)?;
    Ok(engine.start(Origin::Far).is_ok().then_some(engine))
}

pub fn by_predictor_corrector(form: &Standard, monitor: &mut Monitor) -> Result<Claim, Stop> {
    let tolerance = monitor.settings.tolerance;
    let Some(mut engine) = start(form, monitor)? else {
        return Ok(Claim::at_start(form, Cause::Overflow));
    };
    let goal = Goal { phase: None, tolerance, stops: &mut |_, _| false };
    let best = &mut Best::default();
    let method = &mut PredictorCorrector::new(form.layout(), tolerance);
    let ending = run(&mut engine, method, goal, monitor, best);
    Ok(Claim::after_phase(form, ending, &engine, best))
}

pub fn by_embedding(form: &Standard, monitor: &mut Monitor) -> Result<Claim, Stop> {
    let best = &mut Best::default();
    match embed(form, None, best, monitor)? {
        (_, Some(Proof::Ray(ray))) if form.is_dual() => Ok(Claim::infeasible(form, &ray)),
        // The model may be unbounded, which only a plan in its own variables can show.
        (claim, _) if form.is_dual() => Ok(claim),
        (_, Some(Proof::Infeasible(z, error))) if error <= STRONG || !form.has_objective() => {
            Ok(Claim::infeasible(form, &z))
        }
        // The way to a distant optimum looks the same, so the constraints alone must bear it out.
        (claim, Some(Proof::Infeasible(..))) => check_affine_constraints(form, monitor).map(|()| claim),
        (claim, None) => {
            let is_lost =
                !best.is_surely_feasible && best.accurate.as_ref().is_none_or(|kept| kept.score > LOST);
            if claim.status == Status::Stalled && is_lost && form.has_objective() {
                check_affine_constraints(form, monitor)?;
            }
            Ok(claim)
        }
        (_, Some(Proof::Ray(ray))) => {
            let mut x = match &best.feasible {
                Some(kept) if best.is_surely_feasible => kept.x.clone(),
                Some(_) | None => feasible_point(form, monitor)?,
            };
            let length = FAR_ALONG * max_norm(&x).max(1.0) / max_norm(&ray);
            add_scaled(&mut x, length.max(1.0), &ray);
            Ok(Claim::unbounded(form, &x))
        }
    }
}

/// The claim is that of the iterates alone, whatever the proof.
fn embed(
    form: &Standard,
    phase: Option<Phase>,
    best: &mut Best,
    monitor: &mut Monitor,
) -> Result<(Claim, Option<Proof>), Error> {
    let tolerance = monitor.settings.tolerance;
    let Some(mut engine) = start(form, monitor)? else {
        return Ok((Claim::at_start(form, Cause::Overflow), None));
    };
    let mut method = Homogeneous::new(&engine, tolerance);
    let goal = Goal { phase, tolerance, stops: &mut |_, _| false };
    let ending = run(&mut engine, &mut method, goal, monitor, best);
    let stands = |proof: &Proof| {
        matches!(ending, Ending::Halted(_))
            && !(matches!(proof, Proof::Infeasible(..)) && best.is_surely_feasible)
    };
    Ok((Claim::after_phase(form, ending, &engine, best), method.into_proof(&engine).filter(stands)))
}

/// The claim of a run on the affine constraints alone. A solved one has a point that meets them.
fn solve_affine_part(form: &Standard, monitor: &mut Monitor) -> Result<Claim, Error> {
    let affine = form.affine_part();
    Ok(match embed(&affine, Some(Phase::Feasibility), &mut Best::default(), monitor)? {
        (_, Some(Proof::Infeasible(z, _))) => Claim::infeasible(&affine, &z),
        (claim, Some(Proof::Ray(_)) | None) => claim,
    })
}

/// Of a problem whose constraints are affine.
pub fn feasible_point(form: &Standard, monitor: &mut Monitor) -> Result<Vec<f64>, Stop> {
    let claim = solve_affine_part(form, monitor)?;
    if claim.status.is_solved() { Ok(claim.x) } else { Err(Stop::Claim(claim.without_candidate().into())) }
}

/// Stops the run if the affine constraints alone are proved to contradict each other.
pub fn check_affine_constraints(form: &Standard, monitor: &mut Monitor) -> Result<(), Stop> {
    if !form.layout().affine_rows.contains(&true) {
        return Ok(());
    }
    let claim = solve_affine_part(form, monitor)?;
    if claim.status == Status::Infeasible { Err(Stop::Claim(claim.into())) } else { Ok(()) }
}
