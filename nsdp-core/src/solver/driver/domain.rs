//! Gets strictly inside the constraints that a problem marks as the domains of its functions.

use std::rc::Rc;

use super::claim::Stop;
use super::entry::{INTO_DOMAIN, NUDGE, find_point, undefined};
use crate::cones::Workspace;
use crate::linalg::dense::Threads;
use crate::problem::{Problem, Sample, Structure};
use crate::solver::certify::Original;
use crate::solver::form::{Form, Pattern, Standard};
use crate::solver::monitor::Monitor;
use crate::solver::passes::{Stage, keep_alone};
use crate::solver::run::Best;
use crate::solver::start::{nudged, push_inside_bounds};

/// Whether the values and derivatives are finite, and no function is at the edge of a marked domain.
pub fn is_in_domain(problem: &dyn Problem, structure: &Structure, x: &[f64]) -> bool {
    let sample = Sample::new(problem, structure, x);
    let Some(is_domain) = &structure.domain_rows else { return sample.is_finite() };
    let work = &mut Workspace::new(Threads::ONE);
    let mut domains = structure.ranges().filter(|(_, rows)| is_domain[rows.clone()].contains(&true));
    sample.is_finite()
        && domains.all(|(constraint, rows)| constraint.cone().is_interior(&sample.rows[rows], work))
}

/// Enters nested domains from the inside out, since ln(x) > 0 means nothing until x > 0. Where they have
/// no interior, any point will do at which the problem is defined. `is_alone` is as in `Start`.
pub fn enter_marked_domains(
    Original { problem, structure, units }: Original,
    mut x: Vec<f64>,
    is_alone: bool,
    monitor: &mut Monitor,
) -> Result<Vec<f64>, Stop> {
    let is_kept = |stage: &Stage, row: usize| {
        let expansion = stage.expansion();
        let is_defined = expansion.values[row].is_finite()
            && expansion.slopes[row].iter().all(|(_, slope)| slope.is_finite());
        (structure.affine_rows[row] && !is_alone)
            || (structure.domain_rows.as_ref().is_some_and(|marks| marks[row]) && is_defined)
    };
    let mut entered_rows = None;
    let mut before_nudge = None;
    while !is_in_domain(problem, structure, &x) {
        let mut stage = Stage::new(problem, Rc::clone(structure), units, x.clone());
        stage.wants_natural_units = false;
        let part = keep_alone(stage, is_kept);
        let rows = Some(part.structure().rows());
        if rows > entered_rows {
            entered_rows = rows;
            before_nudge = None;
            x = inside(&Standard::new(part.presolved(&monitor.settings.passes), Pattern::Full), monitor)?;
        } else if let Some(before) = before_nudge {
            let is_defined = |x: &&Vec<f64>| Sample::new(problem, structure, x).is_finite();
            let defined = [&x, &before].into_iter().find(is_defined).cloned();
            return defined
                .ok_or_else(|| undefined(problem, structure, &before, "the domains of its functions"));
        } else {
            // What is left may be a single point, as zero is for ln(x²).
            let nearby = nudged(&x, NUDGE);
            before_nudge = Some(std::mem::replace(&mut x, nearby));
        }
    }
    Ok(x)
}

fn inside(form: &Standard, monitor: &mut Monitor) -> Result<Vec<f64>, Stop> {
    let mut x = form.start().to_vec();
    push_inside_bounds(form, &mut x);
    if !form.is_defined(&x) {
        x.copy_from_slice(form.start());
    }
    if !INTO_DOMAIN.is_met(form.layout(), &form.evaluate(&x).1) {
        x = find_point(form, &x, INTO_DOMAIN, &Best::default(), monitor)?;
    }
    Ok(form.model_variables(&x))
}
