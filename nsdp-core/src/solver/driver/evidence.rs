//! Makes a claim that there is no solution, if its proof holds to rounding for the model itself.
//!
//! A forced zero may have no multiplier but an infinite one. So the proof is judged with those zeros as
//! equalities, which follow from the model by exact steps. No other pass is trusted.

use super::claim::Claim;
use crate::budget::Budget;
use crate::cones::Workspace;
use crate::linalg::vector::{add_scaled, max_norm, scale};
use crate::solver::far_path::is_unbounded_along;
use crate::solver::form::{Form, Pattern, Standard};
use crate::solver::linearization::Linearization;
use crate::solver::monitor::Monitor;
use crate::solver::passes::{Stage, keep_alone, scaled_like};
use crate::solver::polish::{Polisher, VANISHING, polished_multipliers};
use crate::solver::proof::Prover;
use crate::solver::stop::Stop;

/// Tuning: a point so many times its size along a ray stands for that ray.
pub const FAR_ALONG: f64 = 1e12;
/// Theory: beside a proof of this many times its size, the objective and the constants add nothing on the way
/// back. A power of two changes no digit.
const FAR_OUT: f64 = (1u128 << 100) as f64;

fn far_out(proof: &[f64]) -> Vec<f64> {
    let size = max_norm(proof).log2().round().exp2();
    proof.iter().map(|entry| entry / size * FAR_OUT).collect()
}

/// The affine constraints of a stage, as a problem of their own.
fn affine_part<'a>(stage: &Stage<'a>) -> Stage<'a> {
    keep_alone(stage.without_past(), |stage, row| stage.structure().affine_rows[row])
}

/// `proof` is the form's multipliers, or a ray if it is the dual.
pub fn infeasible(form: &Standard, proof: &[f64], budget: &Budget) -> Option<Claim> {
    let (far, zeros) = (far_out(proof), vec![0.0; form.layout().multipliers()]);
    let point = if form.is_dual() { form.point(&far, &zeros) } else { form.point(form.start(), &far) };
    let (faces, point) = form.stage.back_to_faces(point);
    let affine = Standard::new(scaled_like(affine_part(faces), &form.stage), Pattern::Sparse);
    let (prover, linear) = (Prover::new(&affine), Linearization::new(&affine, affine.start()));
    let duals = affine.stage.forward(point).duals;
    let apart = |vanishing| polished_multipliers(&affine.stage, &duals, vanishing, budget);
    // By its own size, a line of a matrix that is on its way to zero looks like any other.
    let together = |vanishing| Polisher::new(&affine.stage, budget).multipliers(duals.clone(), vanishing);
    let mut candidates = std::iter::once(duals.clone())
        .chain(VANISHING.into_iter().filter_map(apart))
        .chain(VANISHING.into_iter().filter_map(together));
    let z = candidates.find_map(|duals| {
        let z = affine.stage.structure().admits(&duals).then(|| affine.multipliers(&duals))?;
        prover.exact_multipliers(&linear, &z)
    })?;
    let mut point = faces.backward(affine.backward(affine.start(), &z));
    point.duals.iter_mut().for_each(|dual| *dual /= FAR_OUT);
    Some(Claim::at(Stop::Infeasible, point))
}

/// From a ray of the form, a direction of the model as written along which it improves without limit. Its
/// constraints are affine. A nonlinear objective must have been seen to fall that far from `origin`.
pub fn exact_ray(form: &Standard, origin: &[f64], ray: &[f64], monitor: &Monitor) -> Option<Vec<f64>> {
    let zeros = vec![0.0; form.layout().multipliers()];
    let (faces, far) = form.stage.back_to_faces(form.point(&far_out(ray), &zeros));
    let whole = Standard::new(scaled_like(faces.without_past(), &form.stage), Pattern::Sparse);
    let origin = whole.stage.forward(form.stage.back_to_faces(form.point(origin, &zeros)).1).x;
    let (mut ray, length) = (whole.stage.forward(far).x, max_norm(ray) / FAR_OUT);
    scale(&mut ray, length);
    let (prover, linear) = (Prover::new(&whole), Linearization::new(&whole, whole.start()));
    let work = &mut Workspace::new(monitor.budget.threads());
    let is_exact = |ray: &Vec<f64>| match whole.layout().is_linear {
        true => prover.is_ray(&linear, ray, 0.0, work),
        false => is_unbounded_along(&whole, &origin, ray, monitor.settings.tolerance),
    };
    let polished = |vanishing| Polisher::new(&whole.stage, monitor.budget).ray(ray.clone(), vanishing);
    let candidates = std::iter::once(ray.clone()).chain(VANISHING.into_iter().filter_map(polished));
    candidates
        .flat_map(|ray| prover.without_remnants(ray))
        .find(is_exact)
        .map(|ray| whole.model_variables(&ray))
}

/// From a feasible point of the form, and such a direction.
pub fn unbounded(form: &Standard, x: &[f64], ray: &[f64]) -> Claim {
    let mut claim = Claim::without_duals(Stop::Unbounded, form, x);
    let length = FAR_ALONG * max_norm(&claim.point.x).max(1.0) / max_norm(ray);
    add_scaled(&mut claim.point.x, length.max(1.0), ray);
    claim
}
