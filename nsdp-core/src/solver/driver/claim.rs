//! How the phases of a plan ended, and with what point, before that is checked against the model.

use crate::problem::Point;
use crate::solver::certify::Certificate;
use crate::solver::engine::Engine;
use crate::solver::form::{Form, Standard};
use crate::solver::run::{Best, Kept};
use crate::solver::stop::Stop;
use crate::solver::termination::NEAR_SOLUTION;
use crate::status::Status;

/// Its points are those of the model as written.
pub struct Claim {
    pub stop: Stop,
    pub point: Point,
    /// If the point has earned one already.
    pub certificate: Option<Certificate>,
    /// After a stall: the point with the least KKT error, which may yet pass for a solution.
    pub candidate: Option<Point>,
    /// After a stall: whether it is worth looking for a path without end from the point. Far out, rounding can
    /// hide that a problem is infeasible, so a feasible point nearer in must be known.
    pub may_be_unbounded: bool,
    /// After a long path: some x from so many steps before its end, the earliest first.
    pub earlier: Vec<(Vec<f64>, usize)>,
}

impl Claim {
    pub fn at(stop: Stop, point: Point) -> Self {
        Self { stop, point, certificate: None, candidate: None, may_be_unbounded: false, earlier: Vec::new() }
    }

    pub fn new(stop: Stop, form: &Standard, x: &[f64], z: &[f64]) -> Self {
        Self::at(stop, form.backward(x, z))
    }

    pub fn without_duals(stop: impl Into<Stop>, form: &Standard, x: &[f64]) -> Self {
        Self::new(stop.into(), form, x, &vec![0.0; form.layout().multipliers()])
    }

    /// After a phase that minimised the objective.
    pub fn after_phase(form: &Standard, stop: Stop, engine: &Engine, best: &mut Best) -> Self {
        let (last, is_linear, has_stalled) =
            (engine.point(), form.layout().is_linear, stop.status() == Status::Stalled);
        if stop == Stop::Reached {
            return Self::new(stop, form, &last.x, &last.z);
        }
        if engine.has_no_objective() {
            // So far out, a block that only rounding lets pass is no proof of anything.
            let is_doubtful = best.feasible.is_some() && !best.is_surely_feasible && !form.is_dual();
            if is_doubtful
                && !form.layout().blocks().is_empty()
                && !engine.is_strictly_inside()
                && !matches!(stop, Stop::Limit(_))
            {
                return Self::new(Stop::WeakProof, form, &last.x, &last.z);
            }
            let kept = best.feasible.as_ref().filter(|_| has_stalled).map(|kept| &kept.x);
            if let Some(x) = (stop == Stop::Converged).then_some(&last.x).or(kept) {
                return Self::without_duals(Stop::Converged, form, x);
            }
        }
        if stop == Stop::Converged {
            let certified =
                |(point, certificate)| Self { certificate: Some(certificate), ..Self::at(stop, point) };
            return best.certified.take().map_or_else(|| Self::new(stop, form, &last.x, &last.z), certified);
        }
        best.recall_focus();
        let may_be_solved = has_stalled && !matches!(stop, Stop::FullStepFailed(_) | Stop::TooFar);
        let accurate = best.accurate.as_ref().filter(|_| may_be_solved);
        let is_close = |kept: &&Kept| is_linear && kept.score < 1.0;
        let kept = accurate.filter(is_close).or(best.feasible.as_ref());
        let (x, z) = kept.map_or((&last.x, &last.z), |kept| (&kept.x, &kept.z));
        // With systems the certificate takes the engine's word for what is left to gain.
        let accurate = accurate.filter(|kept| !form.layout().has_systems || kept.score <= NEAR_SOLUTION);
        let candidate = accurate.map(|kept| form.backward(&kept.x, &kept.z));
        let may_be_unbounded = has_stalled && best.is_surely_feasible && !form.is_dual();
        Self { candidate, may_be_unbounded, ..Self::new(stop, form, x, z) }
    }
}
