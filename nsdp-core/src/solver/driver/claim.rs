//! How the phases ended, and with what point, before that is checked against the model.

use super::drift::Drift;
use crate::error::Error;
use crate::problem::Point;
use crate::solver::cause::Cause;
use crate::solver::engine::Engine;
use crate::solver::form::{Form, Standard};
use crate::solver::method::Halt;
use crate::solver::newton::is_tiny;
use crate::solver::run::{Best, Ending, Kept};
use crate::status::Status;

/// Tuning: variables that run off show an unbounded objective only if a feasible point got it below
/// this, in units of its first gradient. An objective such as 1 / x also sends them off.
const UNBOUNDED_BELOW: f64 = -10.0;

/// Theory: beside a proof of this many times its size, the objective adds nothing on the way back.
/// A power of two changes no digit.
const FAR_OUT: f64 = (1u128 << 100) as f64;

const NO_RESTORATION: &str = "the violation could not be reduced";
const NO_LIMIT: &str = "the objective improves without limit";

/// How much a failure says about the problem.
#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    /// It gave up early, since there are other ways to try.
    Provisional,
    Full,
    /// It came so near the optimum that no other way is worth its steps.
    Exhaustive,
}

pub struct Claim {
    pub status: Status,
    pub reason: Option<String>,
    /// In the variables of the form, and in those of the model as written.
    pub x: Vec<f64>,
    pub point: Point,
    /// After a stall: the point with the least KKT error, which may yet pass for a solution.
    pub candidate: Option<Point>,
    /// Whether another way may get further than rounding let this one, at a cost that digits are worth.
    pub may_gain_digits: bool,
    /// Whether the path showed no interior, as every other barrier path would.
    pub lacks_interior: bool,
    pub effort: Effort,
    /// After a long path that did not converge.
    pub drift: Option<Drift>,
}

/// What ends a run before its phases have.
pub enum Stop {
    Claim(Box<Claim>),
    Error(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl Stop {
    pub fn claim(self) -> Result<Claim, Error> {
        match self {
            Self::Claim(claim) => Ok(*claim),
            Self::Error(error) => Err(error),
        }
    }
}

impl Claim {
    fn new(status: Status, reason: Option<&str>, form: &Standard, x: &[f64], z: &[f64]) -> Self {
        let point = form.backward(x, z);
        Self {
            status,
            reason: reason.map(String::from),
            x: x.to_vec(),
            point,
            candidate: None,
            may_gain_digits: false,
            lacks_interior: false,
            effort: Effort::Full,
            drift: None,
        }
    }

    fn without_duals(status: Status, reason: Option<&str>, form: &Standard, x: &[f64]) -> Self {
        Self::new(status, reason, form, x, &vec![0.0; form.layout().multipliers()])
    }

    pub fn at_start(form: &Standard, cause: Cause) -> Self {
        Self::without_duals(Status::Stalled, Some(&cause.to_string()), form, form.start())
    }

    /// `proof` is the form's multipliers, or a ray if it is the dual.
    pub fn infeasible(form: &Standard, proof: &[f64]) -> Self {
        let reason = Some("the affine constraints cannot all hold");
        let far: Vec<_> = proof.iter().map(|entry| entry * FAR_OUT).collect();
        let mut claim = if form.is_dual() {
            Self::without_duals(Status::Infeasible, reason, form, &far)
        } else {
            Self::new(Status::Infeasible, reason, form, form.start(), &far)
        };
        for dual in &mut claim.point.duals {
            *dual /= FAR_OUT;
        }
        claim
    }

    /// `x` is feasible, and far along a ray.
    pub fn unbounded(form: &Standard, x: &[f64]) -> Self {
        Self::without_duals(Status::Unbounded, Some(NO_LIMIT), form, x)
    }

    pub fn provisional(self) -> Self {
        Self { effort: Effort::Provisional, ..self }
    }

    pub fn without_candidate(self) -> Self {
        Self { candidate: None, ..self }
    }

    /// After a phase that minimised the objective.
    pub fn after_phase(form: &Standard, ending: Ending, engine: &Engine, best: &Best) -> Self {
        let last = engine.point();
        if engine.has_no_objective() {
            let kept = best.feasible.as_ref().filter(|_| matches!(ending, Ending::Halted(_)));
            if let Some(x) = (ending == Ending::Converged).then_some(&last.x).or(kept.map(|kept| &kept.x)) {
                return Self::without_duals(Status::Optimal, None, form, x);
            }
        }
        let is_far_down = best.feasible.as_ref().is_some_and(|kept| kept.score < UNBOUNDED_BELOW);
        // A linear problem needs a proof, since far out rounding can hide that it is infeasible.
        let is_linear = form.layout().is_linear;
        let (status, reason) = match ending {
            Ending::Converged => return Self::new(Status::Optimal, None, form, &last.x, &last.z),
            Ending::Limit(status) => (status, None),
            Ending::Halted(Halt::Diverged) if is_far_down && !is_linear => {
                (Status::Unbounded, Some(NO_LIMIT.into()))
            }
            Ending::Halted(halt) => (Status::Stalled, Some(explain(halt))),
            Ending::Stopped => (Status::Stalled, Some(explain(Halt::Diverged))),
        };
        let may_be_solved =
            status == Status::Stalled && !matches!(ending, Ending::Halted(Halt::FullStepFailed(_)));
        let accurate = best.accurate.as_ref().filter(|_| may_be_solved);
        let is_close = |kept: &&Kept| is_linear && kept.score < 1.0;
        let (x, z) = match accurate.filter(is_close).or(best.feasible.as_ref()) {
            Some(kept) => (&kept.x, &kept.z),
            None => (&last.x, &last.z),
        };
        let candidate = accurate.map(|kept| form.backward(&kept.x, &kept.z));
        Self {
            candidate,
            may_gain_digits: engine.had_spoilt_step()
                && (!is_linear || form.stage.is_reformulated || is_tiny(form.layout())),
            lacks_interior: ending == Ending::Halted(Cause::NoInterior.into()),
            effort: if ending == Ending::Halted(Cause::Creeping.into()) {
                Effort::Exhaustive
            } else {
                Effort::Full
            },
            ..Self::new(status, reason.as_deref(), form, x, z)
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
        Self::new(status, reason, form, x, z)
    }
}

fn explain(halt: Halt) -> String {
    match halt {
        Halt::NeedsRestoration => NO_RESTORATION.into(),
        Halt::NoSolution => "the constraints can only just be met".into(),
        Halt::Diverged => "the variables grow without limit".into(),
        Halt::FullStepFailed(Cause::SlackOutside | Cause::DualsOutside) => "a full step left the cone".into(),
        Halt::FullStepFailed(cause) => format!("a full step failed, since {cause}"),
        Halt::Stalled(cause) => cause.to_string(),
    }
}
