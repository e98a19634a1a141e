//! The two methods for a linear problem: predictor-corrector steps, and the homogeneous embedding.
//! That costs more, but finds proofs, and copes with a lack of interior.

use super::claim::{Claim, Stop};
use crate::error::Error;
use crate::linalg::vector::add_scaled;
use crate::solver::cause::Cause;
use crate::solver::engine::Engine;
use crate::solver::form::{Form, Standard};
use crate::solver::iteration::Phase;
use crate::solver::method::{Homogeneous, PredictorCorrector, Proof};
use crate::solver::monitor::Monitor;
use crate::solver::run::{Best, Ending, Goal, run};
use crate::solver::start::Origin;
use crate::status::Status;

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
    let ending =
        run(&mut engine, &mut PredictorCorrector::new(form.layout(), tolerance), goal, monitor, best);
    Ok(Claim::after_phase(form, ending, &engine, best))
}

pub fn by_embedding(form: &Standard, monitor: &mut Monitor) -> Result<Claim, Stop> {
    let best = &mut Best::default();
    match embed(form, None, best, monitor)? {
        Embedded::Claim(claim) => Ok(claim),
        Embedded::Ray(ray) => {
            let mut x = match &best.feasible {
                Some(kept) if best.is_surely_feasible => kept.x.clone(),
                Some(_) | None => feasible_point(form, monitor)?,
            };
            add_scaled(&mut x, 1.0, &ray);
            Ok(Claim::unbounded(form, &x))
        }
    }
}

enum Embedded {
    Claim(Claim),
    Ray(Vec<f64>),
}

fn embed(
    form: &Standard,
    phase: Option<Phase>,
    best: &mut Best,
    monitor: &mut Monitor,
) -> Result<Embedded, Error> {
    let tolerance = monitor.settings.tolerance;
    let Some(mut engine) = start(form, monitor)? else {
        return Ok(Embedded::Claim(Claim::at_start(form, Cause::Overflow)));
    };
    let mut method = Homogeneous::new(&engine, tolerance);
    let goal = Goal { phase, tolerance, stops: &mut |_, _| false };
    let ending = run(&mut engine, &mut method, goal, monitor, best);
    Ok(match method.into_proof().filter(|_| matches!(ending, Ending::Halted(_))) {
        Some(Proof::Infeasible(z, _)) if !best.is_surely_feasible => {
            Embedded::Claim(Claim::infeasible(form, &z))
        }
        Some(Proof::Ray(ray)) => Embedded::Ray(ray),
        Some(Proof::Infeasible(..)) | None => {
            Embedded::Claim(Claim::after_phase(form, ending, &engine, best))
        }
    })
}

/// The claim of a run on the affine constraints alone. A solved one has a point that meets them.
fn solve_affine_part(form: &Standard, monitor: &mut Monitor) -> Result<Claim, Error> {
    let affine = form.affine_part();
    match embed(&affine, Some(Phase::Feasibility), &mut Best::default(), monitor)? {
        Embedded::Claim(claim) => Ok(claim),
        Embedded::Ray(_) => Ok(Claim::at_start(&affine, Cause::NoProgress)),
    }
}

/// Of a linear problem.
fn feasible_point(form: &Standard, monitor: &mut Monitor) -> Result<Vec<f64>, Stop> {
    let claim = solve_affine_part(form, monitor)?;
    if claim.status.is_solved() { Ok(claim.x) } else { Err(Stop::Claim(claim.without_candidate())) }
}

/// Stops the run if the affine constraints alone are proved to contradict each other.
pub fn check_affine_constraints(form: &Standard, monitor: &mut Monitor) -> Result<(), Stop> {
    if !form.layout().affine_rows.contains(&true) {
        return Ok(());
    }
    let claim = solve_affine_part(form, monitor)?;
    if claim.status == Status::Infeasible { Err(Stop::Claim(claim)) } else { Ok(()) }
}
