//! Checks a claim against the model as written, and gives it a status that is true.

use super::claim::Claim;
use crate::problem::Point;
use crate::solver::certify::{Certificate, Original};
use crate::solver::far_path::is_unbounded_from;
use crate::solver::form::{Pattern, Standard};
use crate::solver::functions::settled_objective;
use crate::solver::iteration::KktErrors;
use crate::solver::monitor::Monitor;
use crate::solver::plan::{Plan, Traits, Tried};
use crate::solver::slow_progress::describe_drift;
use crate::solver::stop::Stop;
use crate::solver::termination::ALMOST;
use crate::status::Status;
use crate::system::focus::Focus;

pub struct Outcome {
    pub status: Status,
    /// What went wrong, unless the status is `Optimal`.
    pub reason: Option<String>,
    pub point: Point,
    pub objective: f64,
    /// The objective, or its negative if that is maximised.
    pub cost: f64,
    pub iterations: usize,
    pub errors: KktErrors,
    pub is_feasible: bool,
    /// For a linear problem, where it measures the distance from the optimum: `Errors::score`.
    pub distance: Option<f64>,
    /// Of a solution that counts as zero, and is worth a run in finer units: what its errors were measured against.
    pub coarse_size: Option<f64>,
    /// For each H-infinity norm: the peaks whose multipliers the point has.
    pub focus: Vec<Focus>,
}

impl Outcome {
    /// Of a run that had no problem to solve yet.
    pub fn unstarted(status: Status, reason: String) -> Self {
        let (point, [objective, cost, primal, dual, gap]) =
            (Point { x: Vec::new(), duals: Vec::new() }, [f64::NAN; 5]);
        let (reason, errors) = (Some(reason), KktErrors { primal, dual, gap });
        Self {
            status,
            reason,
            point,
            objective,
            cost,
            iterations: 0,
            errors,
            is_feasible: false,
            distance: None,
            coarse_size: None,
            focus: Vec::new(),
        }
    }
}

/// The status that a point earns as a solution, with its certificate.
fn grade(original: Original, point: &Point, tolerance: f64) -> (Status, Certificate) {
    let certificate = Certificate::new(original, point, tolerance, tolerance);
    if certificate.holds {
        return (Status::Optimal, certificate);
    }
    let almost = Certificate::new(original, point, ALMOST, tolerance);
    if almost.holds { (Status::AlmostOptimal, almost) } else { (Status::Stalled, certificate) }
}

fn grade_as_almost(original: Original, point: &Point, tolerance: f64) -> (Status, Certificate) {
    let (status, certificate) = grade(original, point, tolerance);
    (if status == Status::Optimal { Status::AlmostOptimal } else { status }, certificate)
}

pub fn conclude(
    original: Original,
    claim: Claim,
    plan: Plan,
    traits: Option<Traits>,
    monitor: &Monitor,
) -> (Outcome, Tried) {
    let (Original { problem, structure, .. }, tolerance) = (original, monitor.settings.tolerance);
    let Claim { stop, mut point, certificate, candidate, may_be_unbounded, earlier } = claim;
    let is_unbounded = may_be_unbounded
        && !structure.has_weights()
        && is_unbounded_from(&Standard::new(original.stage(&point.x), Pattern::Sparse), &point.x, tolerance);
    let stop = if is_unbounded { Stop::Unbounded } else { stop };
    let status = stop.status();
    let reason = (!status.is_solved() && !matches!(stop, Stop::Limit(_))).then(|| stop.to_string());
    let candidate = candidate.filter(|_| !status.is_settled());
    // Only the engine can tell that nothing is left to gain from a system, and it has not said so.
    let grade_candidate = if structure.has_systems { grade_as_almost } else { grade };
    let graded = candidate.map(|point| (grade_candidate(original, &point, tolerance), point));
    let ((status, certificate), point) = match (certificate, graded) {
        (Some(certificate), _) => ((status, certificate), point),
        (_, Some(solved @ ((Status::Optimal | Status::AlmostOptimal, _), _))) => solved,
        _ if status.is_solved() => (grade(original, &point, tolerance), point),
        _ => {
            problem.unseen_excess(&point.x);
            problem.settle(&mut point.x, 0.0);
            ((status, Certificate::new(original, &point, tolerance, tolerance)), point)
        }
    };
    let cost = settled_objective(problem, structure, &point.x);
    let is_feasible = certificate.is_feasible() && status != Status::Infeasible;
    let explain = || {
        let feasible = if structure.has_systems && certificate.holds && !status.is_solved() {
            "the point is feasible, but more may be left to gain along a narrow valley".into()
        } else {
            format!("the point is feasible, with a KKT error of {:.1e}", certificate.errors.worst())
        };
        let state = certificate.worst_constraints(structure).or(is_feasible.then_some(feasible));
        let drift = describe_drift(original, &earlier, &point.x, stop == Stop::SlowProgress);
        reason.into_iter().chain(drift).chain(state).collect::<Vec<_>>().join("; ")
    };
    let outcome = Outcome {
        status,
        reason: (status != Status::Optimal).then(explain),
        point,
        objective: if structure.maximize { -cost } else { cost },
        cost,
        iterations: monitor.iterations,
        errors: certificate.errors.public(),
        is_feasible,
        distance: structure.is_linear().then(|| certificate.errors.score()),
        coarse_size: (status.is_solved() && certificate.counts_as_zero)
            .then_some(certificate.errors.gap_size),
        focus: problem.focus(),
    };
    let left_domain = monitor.has_left_domain || traits.is_none();
    (
        outcome,
        Tried {
            plan,
            stop,
            status,
            is_feasible,
            left_domain,
            met_pole: monitor.has_met_pole,
            is_late: monitor.is_late(),
            traits,
        },
    )
}

/// Takes over an outcome that was judged in other coordinates, whose x is now this problem's.
///
/// Each statement sees directions that the other's rounding hides, so a solution must hold in both. Only the gap is
/// not judged again, since the terms that cancel here are what the other coordinates were for.
pub fn confirm(
    original: Original,
    mut outcome: Outcome,
    mut tried: Tried,
    tolerance: f64,
) -> (Outcome, Tried) {
    let Original { problem, structure, .. } = original;
    outcome.cost = settled_objective(problem, structure, &outcome.point.x);
    outcome.objective = if structure.maximize { -outcome.cost } else { outcome.cost };
    let errors = Certificate::new(original, &outcome.point, tolerance, tolerance).errors;
    if outcome.status.is_solved() && !(errors.primal <= ALMOST && errors.dual <= ALMOST) {
        (outcome.status, tried.status) = (Status::Stalled, Status::Stalled);
        (outcome.errors, outcome.is_feasible) = (errors.public(), errors.primal <= tolerance);
        outcome.reason =
            Some("the solution in orthogonal coordinates is none of the model as written".into());
    }
    (outcome, tried)
}
