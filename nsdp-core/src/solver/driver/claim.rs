//! How the phases of a plan ended, and with what point, before that is checked against the model.

use crate::problem::Point;
use crate::solver::engine::Engine;
use crate::solver::form::{Form, Standard};
use crate::solver::run::{Best, Kept};
use crate::solver::stop::Stop;
use crate::status::Status;

/// Tuning: variables that run off show an unbounded objective only if a feasible point got it below
/// this, in units of its first gradient. An objective such as 1 / x also sends them off.
const UNBOUNDED_BELOW: f64 = -10.0;
/// Theory: beside a proof of this many times its size, the objective adds nothing on the way back.
/// A power of two changes no digit.
const FAR_OUT: f64 = (1u128 << 100) as f64;

/// Its points are those of the model as written.
pub struct Claim {
    pub stop: Stop,
    pub point: Point,
    /// After a stall: the point with the least KKT error, which may yet pass for a solution.
    pub candidate: Option<Point>,
    /// After a long path: an x from so many steps before its end.
    pub earlier: Option<(Vec<f64>, usize)>,
}

impl Claim {
    pub fn new(stop: Stop, form: &Standard, x: &[f64], z: &[f64]) -> Self {
        Self { stop, point: form.backward(x, z), candidate: None, earlier: None }
    }

    pub fn without_duals(stop: impl Into<Stop>, form: &Standard, x: &[f64]) -> Self {
        Self::new(stop.into(), form, x, &vec![0.0; form.layout().multipliers()])
    }

    /// `proof` is the form's multipliers, or a ray if it is the dual.
    pub fn infeasible(form: &Standard, proof: &[f64]) -> Self {
        let far: Vec<_> = proof.iter().map(|entry| entry * FAR_OUT).collect();
        let mut claim = if form.is_dual() {
            Self::without_duals(Stop::Infeasible, form, &far)
        } else {
            Self::new(Stop::Infeasible, form, form.start(), &far)
        };
        claim.point.duals.iter_mut().for_each(|dual| *dual /= FAR_OUT);
        claim
    }

    /// After a phase that minimised the objective.
    pub fn after_phase(form: &Standard, stop: Stop, engine: &Engine, best: &Best) -> Self {
        let (last, is_linear, has_stalled) =
            (engine.point(), form.layout().is_linear, stop.status() == Status::Stalled);
        if engine.has_no_objective() {
            let kept = best.feasible.as_ref().filter(|_| has_stalled).map(|kept| &kept.x);
            if let Some(x) = (stop == Stop::Converged).then_some(&last.x).or(kept) {
                return Self::without_duals(Stop::Converged, form, x);
            }
        }
        if stop == Stop::Converged {
            return Self::new(stop, form, &last.x, &last.z);
        }
        // Far out, rounding can hide that a problem is infeasible. So a linear one needs a proof, and any
        // other a feasible point nearer in.
        let is_far_down = best.feasible.as_ref().is_some_and(|kept| kept.score < UNBOUNDED_BELOW);
        let is_unbounded = stop == Stop::Diverged && is_far_down && best.is_surely_feasible && !is_linear;
        let may_be_solved =
            has_stalled && !is_unbounded && !matches!(stop, Stop::FullStepFailed(_) | Stop::TooFar);
        let accurate = best.accurate.as_ref().filter(|_| may_be_solved);
        let is_close = |kept: &&Kept| is_linear && kept.score < 1.0;
        let kept = accurate.filter(is_close).or(best.feasible.as_ref());
        let (x, z) = kept.map_or((&last.x, &last.z), |kept| (&kept.x, &kept.z));
        let candidate = accurate.map(|kept| form.backward(&kept.x, &kept.z));
        Self { candidate, ..Self::new(if is_unbounded { Stop::Unbounded } else { stop }, form, x, z) }
    }
}
