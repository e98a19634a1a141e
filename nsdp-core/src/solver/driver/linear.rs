//! The two methods for a linear problem: predictor-corrector steps, and the homogeneous embedding.
//! That costs more, but finds proofs, and copes with a lack of interior.

use super::claim::Claim;
use crate::error::Error;
use crate::linalg::vector::{add_scaled, max_norm};
use crate::solver::form::{Form, Standard};
use crate::solver::iteration::Phase;
use crate::solver::method::{Homogeneous, PredictorCorrector, Proof};
use crate::solver::monitor::Monitor;
use crate::solver::proof::STRONG;
use crate::solver::run::{Best, run};
use crate::solver::start::Origin;
use crate::solver::stop::{Cause, Stop};
use crate::status::Status;

/// Tuning: a point so many times its size along a ray stands for that ray.
pub const FAR_ALONG: f64 = 1e12;

pub fn by_predictor_corrector(form: &Standard, monitor: &mut Monitor) -> Result<Claim, Error> {
    let mut engine = monitor.engine(form, form.start())?;
    if engine.start(Origin::Far).is_err() {
        return Ok(Claim::without_duals(Cause::Overflow, form, form.start()));
    }
    let (method, best) =
        (&mut PredictorCorrector::new(form.layout(), monitor.settings.tolerance), &mut Best::default());
    let stop = run(&mut engine, method, None, monitor, best, |_, _| None);
    Ok(Claim::after_phase(form, stop, &engine, best))
}

pub fn by_embedding(form: &Standard, monitor: &mut Monitor) -> Result<Claim, Error> {
    let best = &mut Best::default();
    Ok(match embed(form, None, best, monitor)? {
        (_, Some(Proof::Ray(ray))) if form.is_dual() => Claim::infeasible(form, &ray),
        // The model may be unbounded, which only a plan in its own variables can show.
        (claim, _) if form.is_dual() => claim,
        (_, Some(Proof::Infeasible(z, error))) if error <= STRONG || !form.has_objective() => {
            Claim::infeasible(form, &z)
        }
        // The way to a distant optimum looks the same, so the constraints alone must bear it out.
        (claim, Some(Proof::Infeasible(..))) => Claim { stop: Stop::WeakProof, ..claim },
        (claim, None) => claim,
        (_, Some(Proof::Ray(ray))) => {
            let known = best.feasible.take().filter(|_| best.is_surely_feasible);
            let mut x =
                match known.map_or_else(|| meet_affine_constraints(form, monitor), |kept| Ok(Ok(kept.x)))? {
                    Ok(x) => x,
                    Err(claim) => return Ok(claim),
                };
            let length = FAR_ALONG * max_norm(&x).max(1.0) / max_norm(&ray);
            add_scaled(&mut x, length.max(1.0), &ray);
            Claim::without_duals(Stop::Unbounded, form, &x)
        }
    })
}

pub fn by_proof(form: &Standard, monitor: &mut Monitor) -> Result<Claim, Error> {
    let may_have_one = form.layout().affine_rows.contains(&true) && !form.is_dual();
    let claim = if may_have_one { meet_affine_constraints(form, monitor)?.err() } else { None };
    let claim = claim.filter(|claim| claim.stop.status() != Status::Stalled);
    Ok(claim.unwrap_or_else(|| Claim::without_duals(Stop::NoProof, form, form.start())))
}

/// The claim is that of the iterates alone, whatever the proof.
fn embed(
    form: &Standard,
    phase: Option<Phase>,
    best: &mut Best,
    monitor: &mut Monitor,
) -> Result<(Claim, Option<Proof>), Error> {
    let mut engine = monitor.engine(form, form.start())?;
    if engine.start(Origin::Far).is_err() {
        return Ok((Claim::without_duals(Cause::Overflow, form, form.start()), None));
    }
    let mut method = Homogeneous::new(&engine, monitor.settings.tolerance);
    let stop = run(&mut engine, &mut method, phase, monitor, best, |_, _| None);
    let stands = |proof: &Proof| {
        stop.status() == Status::Stalled
            && !(matches!(proof, Proof::Infeasible(..)) && best.is_surely_feasible)
    };
    Ok((Claim::after_phase(form, stop, &engine, best), method.into_proof(&engine).filter(stands)))
}

/// An x of the form that meets its affine constraints, or else why there is none.
pub fn meet_affine_constraints(
    form: &Standard,
    monitor: &mut Monitor,
) -> Result<Result<Vec<f64>, Claim>, Error> {
    let (affine, best) = (form.affine_part(), &mut Best::default());
    Ok(match embed(&affine, Some(Phase::Feasibility), best, monitor)? {
        (_, Some(Proof::Infeasible(z, _))) => Err(Claim::infeasible(&affine, &z)),
        (claim, _) if claim.stop == Stop::Converged => Ok(affine.forward(claim.point).0),
        (claim, _) => Err(Claim { candidate: None, ..claim }),
    })
}
