//! The two methods for a linear problem: predictor-corrector steps, and the homogeneous embedding.
//! That costs more, but finds proofs, and copes with a lack of interior.

use super::claim::Claim;
use super::evidence::{exact_ray, infeasible, unbounded};
use crate::error::Error;
use crate::solver::form::{Form, Standard};
use crate::solver::iteration::Phase;
use crate::solver::linearization::Linearization;
use crate::solver::method::{Homogeneous, PredictorCorrector, Proof};
use crate::solver::monitor::Monitor;
use crate::solver::proof::Prover;
use crate::solver::run::{Best, run};
use crate::solver::start::Origin;
use crate::solver::stop::{Cause, Stop};
use crate::status::Status;

pub fn by_predictor_corrector(
    form: &Standard,
    best: &mut Best,
    monitor: &mut Monitor,
) -> Result<Claim, Error> {
    let mut engine = monitor.engine(form, form.start())?;
    if engine.start(Origin::Far).is_err() {
        return Ok(Claim::without_duals(Cause::Overflow, form, form.start()));
    }
    let method = &mut PredictorCorrector::new(form.layout(), monitor.settings.tolerance);
    let stop = run(&mut engine, method, None, monitor, best, |_, _| None);
    Ok(Claim::after_phase(form, stop, &engine, best))
}

pub fn by_embedding(form: &Standard, best: &mut Best, monitor: &mut Monitor) -> Result<Claim, Error> {
    let free = Prover::new(form).free_ray(&Linearization::new(form, form.start()));
    let ray = match free
        .and_then(|ray| check(form, Proof::Ray(ray), monitor))
        .map_or_else(|| embed(form, None, best, monitor), Ok)?
    {
        End::Claim(claim) => return Ok(claim),
        End::Ray(ray) => ray,
    };
    let known = best.feasible.take().filter(|_| best.is_surely_feasible);
    let feasible = known.map_or_else(|| meet_affine_constraints(form, monitor), |kept| Ok(Ok(kept.x)))?;
    Ok(feasible.map_or_else(|claim| claim, |x| unbounded(form, &x, &ray)))
}

pub fn by_proof(form: &Standard, monitor: &mut Monitor) -> Result<Claim, Error> {
    let may_have_one = form.layout().affine_rows.contains(&true) && !form.is_dual();
    let claim = if may_have_one { meet_affine_constraints(form, monitor)?.err() } else { None };
    let claim = claim.filter(|claim| claim.stop.status() != Status::Stalled);
    Ok(claim.unwrap_or_else(|| Claim::without_duals(Stop::NoProof, form, form.start())))
}

enum End {
    Claim(Claim),
    /// The model is unbounded along it, if it is feasible.
    Ray(Vec<f64>),
}

fn check(form: &Standard, proof: Proof, monitor: &Monitor) -> Option<End> {
    match (proof, form.is_dual()) {
        (Proof::Ray(proof), true) | (Proof::Infeasible(proof), false) => {
            infeasible(form, &proof, monitor.budget).map(End::Claim)
        }
        (Proof::Ray(ray), false) => exact_ray(form, form.start(), &ray, monitor).map(End::Ray),
        // The model may be unbounded, which only a plan in its own variables can show.
        (Proof::Infeasible(_), true) => {
            Some(End::Claim(Claim::without_duals(Stop::WeakProof, form, form.start())))
        }
    }
}

/// The way to a distant optimum looks like one to a proof, so the steps go on past any that fails its check.
fn embed(
    form: &Standard,
    phase: Option<Phase>,
    best: &mut Best,
    monitor: &mut Monitor,
) -> Result<End, Error> {
    let mut engine = monitor.engine(form, form.start())?;
    if engine.start(Origin::Far).is_err() {
        return Ok(End::Claim(Claim::without_duals(Cause::Overflow, form, form.start())));
    }
    let (mut method, mut has_failed) = (Homogeneous::new(&engine, monitor.settings.tolerance), false);
    loop {
        let stop = run(&mut engine, &mut method, phase, monitor, best, |_, _| None);
        let has_stalled = stop.status() == Status::Stalled;
        let checked = method.proof.take().filter(|_| has_stalled).map(|proof| check(form, proof, monitor));
        has_failed |= checked.is_some();
        if let Some(end) = checked.flatten() {
            return Ok(end);
        } else if stop != Stop::WeakProof {
            let stop = if has_failed && has_stalled { Stop::WeakProof } else { stop };
            return Ok(End::Claim(Claim::after_phase(form, stop, &engine, best)));
        }
    }
}

/// An x of the form that meets its affine constraints, or else why there is none.
pub fn meet_affine_constraints(
    form: &Standard,
    monitor: &mut Monitor,
) -> Result<Result<Vec<f64>, Claim>, Error> {
    let (affine, best) = (form.affine_part(), &mut Best::default());
    Ok(match embed(&affine, Some(Phase::Feasibility), best, monitor)? {
        End::Claim(claim) if claim.stop == Stop::Converged => Ok(affine.forward(claim.point).0),
        End::Claim(claim) => Err(Claim { candidate: None, may_be_unbounded: false, ..claim }),
        End::Ray(_) => Err(Claim::without_duals(Stop::NoProof, form, form.start())),
    })
}
