//! Chooses the point to return, and gives it a status that is true.

use crate::problem::{Point, Problem, Sizes, Structure};
use crate::solver::cause::Cause;
use crate::solver::certify::{Allowance, Certificate};
use crate::solver::form::{Form, Standard};
use crate::solver::iterate::Iterate;
use crate::solver::method::Halt;
use crate::solver::monitor::Monitor;
use crate::solver::run::{Best, Ending, Kept};
use crate::solver::termination::{ALMOST, Errors};
use crate::status::Status;

/// Tuning: variables that run off show an unbounded objective only if a feasible point got it below
/// this, in units of its first gradient. An objective such as 1 / x also sends them off.
const UNBOUNDED_BELOW: f64 = -10.0;

const NO_RESTORATION: &str = "the violation could not be reduced";

pub struct Outcome {
    pub status: Status,
    /// What went wrong, unless the status is `Optimal`.
    pub reason: Option<String>,
    pub point: Point,
    pub objective: f64,
    pub iterations: usize,
    pub errors: Errors,
}

impl Outcome {
    /// Of a run that had no problem to solve yet.
    pub fn unstarted(status: Status, reason: String) -> Self {
        Self {
            status,
            reason: Some(reason),
            point: Point { x: Vec::new(), duals: Vec::new() },
            objective: f64::NAN,
            iterations: 0,
            errors: Errors { primal: f64::NAN, dual: f64::NAN, gap: f64::NAN, gap_size: f64::NAN },
        }
    }
}

/// How the phases ended, before the point is checked against the model.
pub struct Claim {
    pub status: Status,
    reason: Option<String>,
    /// In the variables and multipliers of the form, and of the model as written.
    pub x: Vec<f64>,
    point: Point,
}

impl Claim {
    fn new(status: Status, reason: Option<String>, form: &Standard, x: &[f64], z: &[f64]) -> Self {
        Self { status, reason, x: x.to_vec(), point: form.backward(x, z) }
    }

    /// After a phase that minimised the objective.
    pub fn after_phase(form: &Standard, ending: Ending, last: &Iterate, best: &Best) -> Self {
        let is_far_down = best.feasible.as_ref().is_some_and(|kept| kept.score < UNBOUNDED_BELOW);
        let (status, reason) = match ending {
            Ending::Converged => (Status::Optimal, None),
            Ending::Limit(status) => (status, None),
            Ending::Halted(Halt::Diverged) if is_far_down => {
                (Status::Unbounded, Some("the objective improves without limit".into()))
            }
            Ending::Halted(Halt::Infeasible) => (Status::Infeasible, Some(explain(Halt::Infeasible))),
            Ending::Halted(halt) => (Status::Stalled, Some(explain(halt))),
            Ending::Stopped => (Status::Stalled, None),
        };
        if matches!(status, Status::Optimal | Status::Infeasible) {
            return Self::new(status, reason, form, &last.x, &last.z);
        }
        let may_be_almost =
            status == Status::Stalled && !matches!(ending, Ending::Halted(Halt::FullStepFailed(_)));
        let is_almost = |kept: &&Kept| may_be_almost && (kept.score <= ALMOST || form.layout().is_linear);
        if let Some(accurate) = best.accurate.as_ref().filter(is_almost) {
            return Self::new(Status::AlmostOptimal, reason, form, &accurate.x, &accurate.z);
        }
        match &best.feasible {
            Some(feasible) => Self::new(status, reason, form, &feasible.x, &feasible.z),
            None => Self::new(status, reason, form, &last.x, &last.z),
        }
    }

    /// After a search that found no point, but this one of least violation.
    pub fn after_search(form: &Standard, status: Status, least: &Kept, best: &Best) -> Self {
        let (status, reason) = match status {
            Status::LocallyInfeasible if best.feasible.is_none() => {
                (status, Some("the violation has a local minimum above zero; another start may work"))
            }
            Status::LocallyInfeasible | Status::Stalled => (Status::Stalled, Some(NO_RESTORATION)),
            limit => (limit, None),
        };
        let Kept { x, z, .. } = best.feasible.as_ref().unwrap_or(least);
        Self::new(status, reason.map(String::from), form, x, z)
    }
}

fn explain(halt: Halt) -> String {
    match halt {
        Halt::NeedsRestoration => NO_RESTORATION.into(),
        Halt::Infeasible => "the affine constraints cannot all hold".into(),
        Halt::Diverged => "the variables grow without limit".into(),
        Halt::FullStepFailed(Cause::SlackOutside | Cause::DualsOutside) => "a full step left the cone".into(),
        Halt::FullStepFailed(cause) => format!("a full step failed, since {cause}"),
        Halt::Stalled(cause) => cause.to_string(),
    }
}

pub fn conclude(
    problem: &dyn Problem,
    structure: &Structure,
    sizes: &Sizes,
    claim: Claim,
    monitor: &Monitor,
) -> Outcome {
    let tolerance = monitor.settings.tolerance;
    let certify = |allowance| Certificate::new(problem, structure, sizes, &claim.point, allowance);
    let certificate = certify(Allowance::new(tolerance));
    let error = certificate.errors.worst();
    let status = if !claim.status.is_solved() {
        claim.status
    } else if error <= tolerance {
        Status::Optimal
    } else if certify(Allowance::new(tolerance).almost()).errors.worst() <= ALMOST {
        Status::AlmostOptimal
    } else {
        Status::Stalled
    };
    let state = certificate
        .worst_constraints(structure)
        .unwrap_or_else(|| format!("the point is feasible, with a KKT error of {error:.1e}"));
    let reason = match claim.reason {
        Some(reason) => format!("{reason}; {state}"),
        None => state,
    };
    monitor.note(format_args!("{status} after {} iterations", monitor.iterations()));
    Outcome {
        status,
        reason: (status != Status::Optimal).then_some(reason),
        point: claim.point,
        objective: if structure.maximize { -certificate.objective } else { certificate.objective },
        iterations: monitor.iterations(),
        errors: certificate.errors,
    }
}
