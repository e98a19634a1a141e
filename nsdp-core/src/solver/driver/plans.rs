//! The ways of solving a problem that are tried in turn, until the certificate accepts a result.

use std::rc::Rc;

use nalgebra::DMatrix;

use super::claim::Stop;
use super::linear::by_embedding;
use super::phases::Phases;
use super::verdict::{Outcome, conclude};
use crate::error::Error;
use crate::problem::Point;
use crate::solver::certify::Original;
use crate::solver::form::{Form, Pattern, Standard};
use crate::solver::monitor::Monitor;
use crate::solver::passes::{Presolved, Stage};
use crate::solver::settings::Settings;
use crate::status::Status;

/// Tuning: a result within so many times the tolerance is not worth another run.
const NEAR_ENOUGH: f64 = 100.0;
/// Tuning: the first plan leaves half the iterations to other units, once it has had so many.
const LEAST_PATIENCE: usize = 2000;

#[derive(Clone, Copy, PartialEq)]
pub struct Plan {
    /// Whether the engine works in the natural units, or in the model's own.
    is_natural: bool,
    /// Whether it takes the homogeneous embedding, which needs a linear problem.
    is_embedded: bool,
}

impl Plan {
    pub const OWN_UNITS: Self = Self { is_natural: false, is_embedded: false };

    /// The natural units come from a fit, which can mislead. DIMACS errors are in a file's own units.
    fn all(original: Original) -> [Self; 4] {
        let first = !original.structure.has_dimacs_errors;
        [(first, false), (first, true), (!first, false), (!first, true)]
            .map(|(is_natural, is_embedded)| Self { is_natural, is_embedded })
    }

    fn describe(self) -> String {
        let units = if self.is_natural { "natural" } else { "the model's own" };
        let method = if self.is_embedded { ", by the homogeneous embedding" } else { "" };
        format!("again, in {units} units{method}")
    }
}

pub fn presolve<'a>(
    original: Original<'a>,
    x: &[f64],
    plan: Plan,
    pattern: Pattern,
    settings: &Settings,
) -> Standard<'a> {
    let mut stage = Stage::new(original.problem, Rc::clone(original.structure), original.units, x.to_vec());
    stage.wants_natural_units = plan.is_natural;
    Standard::new(Presolved::new(stage, &settings.passes), pattern)
}

fn is_final(outcome: &Outcome, tolerance: f64) -> bool {
    match outcome.status {
        Status::AlmostOptimal => !outcome.had_spoilt_step || outcome.score <= NEAR_ENOUGH * tolerance,
        Status::Stalled | Status::LocallyInfeasible => false,
        Status::Optimal | Status::Infeasible | Status::Unbounded => true,
        Status::IterationLimit | Status::TimeLimit | Status::Interrupted => true,
    }
}

/// The better of two outcomes. The later one's limit stands, unless the earlier is a solution.
fn better(earlier: Outcome, later: Outcome, original: Original) -> Outcome {
    let sign = if original.structure.maximize { -1.0 } else { 1.0 };
    let rank = |outcome: &Outcome| match outcome.status {
        Status::Optimal => (0, outcome.score),
        Status::AlmostOptimal => (1, outcome.score),
        Status::Infeasible | Status::Unbounded => (2, 0.0),
        _ if original.structure.is_linear() && outcome.score < 1.0 => (3, outcome.score),
        _ if outcome.is_feasible => (4, sign * outcome.objective),
        _ => (5, outcome.errors.primal),
    };
    if rank(&later) < rank(&earlier) {
        return later;
    }
    let is_limit = matches!(later.status, Status::IterationLimit | Status::TimeLimit | Status::Interrupted);
    if is_limit && !earlier.status.is_solved() {
        Outcome { status: later.status, ..earlier }
    } else {
        earlier
    }
}

/// `duals` are those of a warm start.
pub fn follow_plans(
    original: Original,
    x: &[f64],
    duals: Option<Vec<DMatrix<f64>>>,
    monitor: &mut Monitor,
) -> Result<Outcome, Error> {
    let settings = monitor.settings;
    let is_linear = original.structure.is_linear() && !settings.is_as_printed();
    let pattern = if is_linear && duals.is_none() { Pattern::Sparse } else { Pattern::Full };
    let prepare = |plan: Plan, monitor: &Monitor| {
        let form = presolve(original, x, plan, pattern, settings);
        for summary in form.summaries() {
            monitor.note(format_args!("{summary}"));
        }
        form
    };
    let [mut last, rest @ ..] = Plan::all(original);
    let mut form = prepare(last, monitor);
    let earlier = duals.map(|duals| Point { x: x.to_vec(), duals });
    if form.has_awkward_units() && !settings.is_as_printed() {
        monitor.max_iterations =
            (settings.max_iterations / 2).max(LEAST_PATIENCE).min(settings.max_iterations);
    }
    let mut claim = Phases::new(&form, monitor).optimize(earlier).or_else(Stop::claim)?;
    monitor.max_iterations = settings.max_iterations;
    if claim.status == Status::IterationLimit && monitor.iterations() < settings.max_iterations {
        claim.status = Status::Stalled;
        claim.reason = Some("progress was too slow".into());
    }
    let mut outcome = conclude(original, claim, monitor);
    for plan in rest.into_iter().filter(|_| !settings.is_as_printed()) {
        let is_same_form = plan.is_natural == last.is_natural;
        if is_final(&outcome, settings.tolerance) || !(is_same_form || form.has_awkward_units()) {
            break;
        }
        if plan.is_embedded && !form.layout().is_linear {
            continue;
        }
        monitor.note(format_args!("{}", plan.describe()));
        if !is_same_form {
            drop(form);
            form = prepare(plan, monitor);
        }
        let claim = if plan.is_embedded {
            by_embedding(&form, monitor)
        } else {
            Phases::new(&form, monitor).optimize(None)
        };
        outcome = better(outcome, conclude(original, claim.or_else(Stop::claim)?, monitor), original);
        last = plan;
    }
    Ok(outcome)
}
