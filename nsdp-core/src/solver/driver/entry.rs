//! Moves a start into the domains of the model's functions.

use super::claim::Claim;
use crate::cones::Workspace;
use crate::error::Error;
use crate::linalg::dense::Threads;
use crate::problem::Sample;
use crate::solver::certify::Original;
use crate::solver::feasibility::{Target, search};
use crate::solver::form::{Pattern, Standard};
use crate::solver::iteration::Phase;
use crate::solver::monitor::Monitor;
use crate::solver::passes::{Stage, keep_alone};
use crate::solver::plan::Start;
use crate::solver::start::{inside_start, nudged};
use crate::solver::stop::Stop;
use crate::solver::termination::ALMOST;

/// Tuning: a start with values but no derivative, such as that of √x at zero, moves by this share.
const NUDGE: f64 = 1e-3;

/// Whether the values and derivatives are finite, and no function is at the edge of a stated domain.
pub fn is_in_domain(Original { problem, structure, .. }: Original, x: &[f64]) -> bool {
    let sample = Sample::new(problem, structure, x);
    let Some(is_domain) = &structure.domain_rows else { return sample.is_finite() };
    let work = &mut Workspace::new(Threads::ONE);
    let mut domains = structure.ranges().filter(|(_, rows)| is_domain[rows.clone()].contains(&true));
    sample.is_finite()
        && domains.all(|(constraint, rows)| constraint.cone().is_interior(&sample.rows[rows], work))
}

/// The stated domains that are defined at `x`, perhaps with the affine constraints, and no objective.
fn relaxation<'a>(original: Original<'a>, x: &[f64], with_affine: bool) -> Stage<'a> {
    let mut stage = original.stage(x);
    stage.wants_natural_units = false;
    keep_alone(stage, |stage, row| {
        let (structure, at) = (stage.structure(), stage.expansion());
        let is_defined =
            at.values[row].is_finite() && at.slopes[row].iter().all(|(_, slope)| slope.is_finite());
        (with_affine && structure.affine_rows[row])
            || (is_defined && structure.domain_rows.as_ref().is_some_and(|marks| marks[row]))
    })
}

/// Enters nested domains from the inside out, since ln(x) > 0 means nothing until x > 0. The affine
/// constraints join only if that is not enough, since they may leave a domain no interior, as the data of
/// a pure state do. What is left may be a single point, as zero is for ln(x²). Returns the model's own x.
pub fn enter_domain(
    original: Original,
    mut x: Vec<f64>,
    start: Start,
    monitor: &mut Monitor,
) -> Result<Result<Vec<f64>, Claim>, Error> {
    let sample = |x: &[f64]| Sample::new(original.problem, original.structure, x);
    let (mut entered, mut before_nudge) = (0, None);
    while !is_in_domain(original, &x) {
        let mut parts = [false, true].into_iter().map(|with_affine| relaxation(original, &x, with_affine));
        if let Some(part) = parts.find(|part| part.structure().rows() > entered) {
            (entered, before_nudge) = (part.structure().rows(), None);
            let form = Standard::new(part.presolved(&monitor.settings.passes), Pattern::Full);
            let within_bounds = inside_start(&form);
            x = form.model_variables(&within_bounds);
            if !is_in_domain(original, &x) {
                let target = Target { phase: Phase::Feasibility, strict: true, violation: ALMOST };
                match search(&form, &within_bounds, start, target, monitor)? {
                    (Stop::Converged, found) => x = form.model_variables(&found.x),
                    (stop, least) => return Ok(Err(Claim::new(stop, &form, &least.x, &least.z))),
                }
            }
        } else if let Some(before) = before_nudge {
            // Where the domains have no interior, any point will do at which the problem is defined.
            let defined = [&x, &before].into_iter().find(|x| sample(x).is_finite());
            return Ok(Ok(defined.ok_or_else(|| undefined(original, &before))?.clone()));
        } else if original.structure.domain_rows.is_none() && !sample(&x).has_values() {
            // A pole is no place to start beside, and a domain is yet to be stated.
            return Err(undefined(original, &x));
        } else {
            let nearby = nudged(&x, NUDGE);
            before_nudge = Some(std::mem::replace(&mut x, nearby));
        }
    }
    Ok(Ok(x))
}

fn undefined(Original { problem, structure, .. }: Original, x: &[f64]) -> Error {
    let sample = Sample::new(problem, structure, x);
    let cause =
        problem.explain(x).unwrap_or_else(|| match sample.rows.iter().position(|row| !row.is_finite()) {
            Some(row) => format!("{} is {}", structure.row_name(row), sample.rows[row]),
            None => "the objective or a derivative is not finite".into(),
        });
    Error::Start(format!(
        "the model is not defined at the start, nor just inside its domains and affine constraints: {cause}; give another start, or add a bound"
    ))
}
