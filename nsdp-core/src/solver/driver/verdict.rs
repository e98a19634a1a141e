//! Checks a claim against the model as written, and gives it a status that is true.

use std::rc::Rc;

use super::claim::{Claim, Effort};
use crate::cones::Workspace;
use crate::linalg::dense::Threads;
use crate::problem::Point;
use crate::solver::certify::{Allowance, Certificate, Original};
use crate::solver::form::{Pattern, Standard};
use crate::solver::iteration::KktErrors;
use crate::solver::linearization::Linearization;
use crate::solver::monitor::Monitor;
use crate::solver::passes::Stage;
use crate::solver::proof::{ACCEPTED, Prover};
use crate::status::Status;

/// Theory: the way back adds rounding of its own, and terms that change what a proof is measured by.
const PROOF_ERROR: f64 = 10.0 * ACCEPTED;

pub struct Outcome {
    pub status: Status,
    /// What went wrong, unless the status is `Optimal`.
    pub reason: Option<String>,
    pub point: Point,
    pub objective: f64,
    pub iterations: usize,
    pub errors: KktErrors,
    pub is_feasible: bool,
    /// As `Errors::score`.
    pub score: f64,
    /// As in its claim.
    pub may_gain_digits: bool,
    pub lacks_interior: bool,
    pub effort: Effort,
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
            errors: KktErrors { primal: f64::NAN, dual: f64::NAN, gap: f64::NAN },
            is_feasible: false,
            score: f64::NAN,
            may_gain_digits: false,
            lacks_interior: false,
            effort: Effort::Full,
        }
    }
}

/// The status that a point earns as a solution, with its certificate.
fn grade(original: Original, point: &Point, tolerance: f64) -> (Status, Certificate) {
    let certificate = Certificate::new(original, point, Allowance::new(tolerance));
    if certificate.holds {
        return (Status::Optimal, certificate);
    }
    let almost = Certificate::new(original, point, Allowance::new(tolerance).almost());
    if almost.holds { (Status::AlmostOptimal, almost) } else { (Status::Stalled, certificate) }
}

/// Whether the point proves what the status says, if that needs a proof.
fn is_proved(original: Original, status: Status, point: &Point) -> bool {
    let Original { problem, structure, units } = original;
    let form = || {
        let stage = Stage::new(problem, Rc::clone(structure), units, point.x.clone());
        Standard::new(stage, Pattern::Sparse)
    };
    if status == Status::Infeasible {
        let form = form().affine_part();
        let (x, z) = form.forward(point.clone());
        let error = Prover::new(&form).infeasibility_error(&Linearization::new(&form, &x), &z);
        error <= PROOF_ERROR && original.admits(point)
    } else if status == Status::Unbounded && structure.is_linear() {
        let form = form();
        let work = &mut Workspace::new(Threads::ONE);
        Prover::new(&form).is_ray(&Linearization::new(&form, &point.x), &point.x, PROOF_ERROR, work)
    } else {
        true
    }
}

pub fn conclude(original: Original, claim: Claim, monitor: &Monitor) -> Outcome {
    let tolerance = monitor.settings.tolerance;
    let Claim {
        mut status,
        mut reason,
        mut point,
        candidate,
        may_gain_digits,
        lacks_interior,
        effort,
        drift,
        ..
    } = claim;
    if !is_proved(original, status, &point) {
        reason = Some(format!("the problem seems to be {status}, but the proof of that fails its check"));
        status = Status::Stalled;
    }
    let graded = candidate.map(|point| (grade(original, &point, tolerance), point));
    let ((status, certificate), point) = match graded {
        Some(solved @ ((Status::Optimal | Status::AlmostOptimal, _), _)) => solved,
        _ if status.is_solved() => (grade(original, &point, tolerance), point),
        _ => {
            original.problem.settle(&mut point.x, 0.0);
            ((status, Certificate::new(original, &point, Allowance::new(tolerance))), point)
        }
    };
    // A bound that is a little above its function is part of the solution, but not of its objective.
    let mut settled = point.x.clone();
    original.problem.settle(&mut settled, 0.0);
    let rows = &mut vec![0.0; original.structure.rows()];
    let objective = original.problem.values(&settled, rows) + original.structure.weighted_terms(rows);
    let is_feasible = certificate.is_feasible() && status != Status::Infeasible;
    let explain = || {
        let error = certificate.errors.worst();
        let state = certificate.worst_constraints(original.structure).or_else(|| {
            is_feasible.then(|| format!("the point is feasible, with a KKT error of {error:.1e}"))
        });
        let drift = drift.and_then(|drift| drift.describe(original, &point.x));
        reason.into_iter().chain(drift).chain(state).collect::<Vec<_>>().join("; ")
    };
    Outcome {
        status,
        reason: (status != Status::Optimal).then(explain),
        point,
        objective: if original.structure.maximize { -objective } else { objective },
        iterations: monitor.iterations(),
        errors: certificate.errors.public(),
        is_feasible,
        score: certificate.errors.score(),
        may_gain_digits,
        lacks_interior,
        effort,
    }
}
