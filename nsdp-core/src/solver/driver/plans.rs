//! The ways of solving a problem that are tried in turn, until the certificate accepts a result.

use std::rc::Rc;

use nalgebra::DMatrix;

use super::claim::{Claim, Effort, Stop};
use super::linear::by_embedding;
use super::multipliers::by_multipliers;
use super::phases::{Manner, Phases};
use super::verdict::{Outcome, conclude};
use crate::error::Error;
use crate::problem::Point;
use crate::solver::certify::Original;
use crate::solver::form::{Form, Pattern, Standard};
use crate::solver::monitor::Monitor;
use crate::solver::passes::Stage;
use crate::solver::settings::Settings;
use crate::status::Status;

/// Tuning: a result within so many times the tolerance is not worth another run.
const NEAR_ENOUGH: f64 = 100.0;
/// Tuning: the first plan leaves half the iterations to other units, once it has had so many.
const LEAST_PATIENCE: usize = 2000;

#[derive(Clone, Copy, PartialEq)]
enum Way {
    Phases(Manner),
    Multipliers,
    /// The homogeneous embedding, which needs a linear problem.
    Embedding,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Plan {
    /// Whether the engine works in the natural units, or in the model's own.
    is_natural: bool,
    /// See `Stage::may_reformulate`.
    may_reformulate: bool,
    way: Way,
}

impl Plan {
    pub const OWN_UNITS: Self =
        Self { is_natural: false, may_reformulate: false, way: Way::Phases(Manner::Persistent) };

    /// The natural units come from a fit, which can mislead. DIMACS errors are in a file's own units.
    fn first(original: Original, settings: &Settings) -> Self {
        let is_natural = !original.structure.has_dimacs_errors;
        Self { is_natural, may_reformulate: settings.may_reformulate(), ..Self::OWN_UNITS }
    }

    /// Those that suit the form which this one makes.
    fn all(self, form: &Standard, settings: &Settings) -> Vec<Self> {
        let layout = form.layout();
        let [persistent, brief, tethered] =
            [Manner::Persistent, Manner::Brief, Manner::Tethered].map(Way::Phases);
        let rounds: &[&[Way]] = if settings.is_as_printed() {
            return vec![self];
        } else if layout.weighted().next().is_some() {
            &[&[persistent]]
        } else if layout.is_linear {
            &[&[persistent, Way::Embedding]]
        } else if layout.rules.stays_inside {
            &[&[persistent]]
        } else if layout.has_curved_equalities() && !layout.blocks().is_empty() {
            // Bold steps let such blocks grow until the equalities hardly bind them, at a poor optimum.
            &[&[tethered, brief], &[Way::Multipliers], &[persistent]]
        } else if layout.equalities > 0 || !layout.has_affine_constraints {
            &[&[brief, Way::Multipliers], &[tethered], &[persistent]]
        } else {
            &[&[persistent]]
        };
        let units = [self.is_natural, !self.is_natural];
        let units = &units[..if form.stage.has_awkward_units { 2 } else { 1 }];
        let mut plans = Vec::new();
        for ways in rounds {
            for &is_natural in units {
                plans.extend(ways.iter().map(|&way| Self { is_natural, way, ..self }));
            }
        }
        if form.stage.is_reformulated {
            let as_written: Vec<_> =
                plans.iter().map(|&plan| Self { may_reformulate: false, ..plan }).collect();
            plans.extend(as_written);
        }
        plans
    }

    fn describe(self) -> String {
        let units = if self.is_natural { "natural" } else { "the model's own" };
        let method = match self.way {
            Way::Phases(Manner::Persistent | Manner::Brief) => "",
            Way::Phases(Manner::Tethered) => ", with shorter steps",
            Way::Multipliers => ", by the method of multipliers",
            Way::Embedding => ", by the homogeneous embedding",
        };
        let form = if self.may_reformulate { "" } else { ", in the model's own variables and cones" };
        format!("again, in {units} units{form}{method}")
    }

    /// `earlier` is the point of a warm start.
    fn follow(self, form: &Standard, earlier: Option<Point>, monitor: &mut Monitor) -> Result<Claim, Error> {
        match self.way {
            Way::Phases(manner) => Phases::new(form, monitor, manner).optimize(earlier),
            Way::Multipliers => return by_multipliers(form, monitor),
            Way::Embedding => by_embedding(form, monitor),
        }
        .or_else(Stop::claim)
    }

    /// The same, with half the iterations that are left, or all of them if they are few.
    fn follow_halfway(
        self,
        form: &Standard,
        earlier: Option<Point>,
        monitor: &mut Monitor,
    ) -> Result<Claim, Error> {
        let limit = monitor.settings.max_iterations;
        let half = (limit.saturating_sub(monitor.iterations()) / 2).max(LEAST_PATIENCE);
        monitor.max_iterations = limit.min(monitor.iterations() + half);
        let claim = self.follow(form, earlier, monitor);
        monitor.max_iterations = limit;
        let mut claim = claim?;
        if claim.status == Status::IterationLimit && monitor.iterations() < limit {
            claim.status = Status::Stalled;
            claim.reason = Some("progress was too slow".into());
        }
        Ok(claim)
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
    stage.may_reformulate = plan.may_reformulate;
    Standard::new(stage.presolved(&settings.passes), pattern)
}

fn is_final(outcome: &Outcome, tolerance: f64) -> bool {
    match outcome.status {
        Status::AlmostOptimal => !outcome.may_gain_digits || outcome.score <= NEAR_ENOUGH * tolerance,
        Status::Stalled | Status::LocallyInfeasible => outcome.effort == Effort::Exhaustive,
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
        _ if outcome.effort != Effort::Provisional => (5, outcome.errors.primal),
        _ => (6, outcome.errors.primal),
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
        for summary in &form.stage.summaries {
            monitor.note(format_args!("{summary}"));
        }
        form
    };
    let first = Plan::first(original, settings);
    let mut form = prepare(first, monitor);
    let mut earlier = duals.map(|duals| Point { x: x.to_vec(), duals });
    let mut attempt = |plan: Plan, form: &Standard, monitor: &mut Monitor| {
        let has_other_units = plan.is_natural == first.is_natural && form.stage.has_awkward_units;
        let is_long = matches!(plan.way, Way::Phases(_)) && !settings.is_as_printed();
        let follow = if has_other_units && is_long { Plan::follow_halfway } else { Plan::follow };
        follow(plan, form, earlier.take(), monitor).map(|claim| conclude(original, claim, monitor))
    };
    let plans = first.all(&form, settings);
    let mut outcome = attempt(plans[0], &form, monitor)?;
    let (mut last, lacks_interior) = (plans[0], outcome.lacks_interior);
    let may_help =
        |plan: &&Plan| !(lacks_interior && matches!(plan.way, Way::Phases(Manner::Brief | Manner::Tethered)));
    for &plan in plans[1..].iter().filter(may_help) {
        if is_final(&outcome, settings.tolerance) {
            break;
        }
        monitor.note(format_args!("{}", plan.describe()));
        if (plan.is_natural, plan.may_reformulate) != (last.is_natural, last.may_reformulate) {
            drop(form);
            form = prepare(plan, monitor);
        }
        last = plan;
        if plan.way != Way::Embedding || form.layout().is_linear {
            outcome = match attempt(plan, &form, monitor) {
                // A reformulation may have been all that let it fit.
                Err(Error::TooLarge { .. }) => break,
                later => better(outcome, later?, original),
            };
        }
    }
    Ok(outcome)
}
