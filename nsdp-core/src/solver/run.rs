//! The one iteration loop.

use super::cause::Cause;
use super::engine::Engine;
use super::iteration::Phase;
use super::method::{Halt, Method};
use super::monitor::Monitor;
use super::stagnation::Stagnation;
use super::termination::{ALMOST, Errors, SAFETY};
use crate::linalg::vector::max_norm;
use crate::status::Status;

/// Tuning: of a nonlinear problem, a point with a larger KKT error is not worth a copy.
const KEPT_ERROR: f64 = 1e-2;
/// Theory: the rounding of terms up to this size is far below any usual tolerance.
const MODERATE_TERMS: f64 = 1e6;
/// Tuning: variables beyond this size have run off, if they are feasible and gain by it.
const FAR: f64 = 1e20;
/// Theory: beyond this they have in any case, since the products of a few would overflow.
const TOO_FAR: f64 = 1e40;

/// Why a phase ended.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Ending {
    Converged,
    /// The phase's own test ended it.
    Stopped,
    Halted(Halt),
    Limit(Status),
}

/// A point, with the figure that it is ranked by.
#[derive(Clone, Default)]
pub struct Kept {
    pub x: Vec<f64>,
    /// Empty unless it is an iterate of the same form.
    pub s: Vec<f64>,
    pub z: Vec<f64>,
    pub score: f64,
}

/// The points worth returning if the run ends early.
#[derive(Default)]
pub struct Best {
    /// Feasible, with the least objective.
    pub feasible: Option<Kept>,
    /// Whether some feasible point had terms too small for their rounding to matter.
    pub is_surely_feasible: bool,
    /// With the least KKT error.
    pub accurate: Option<Kept>,
}

fn keep(slot: &mut Option<Kept>, engine: &Engine, score: f64) {
    if slot.as_ref().is_none_or(|kept| score < kept.score) {
        let kept = slot.get_or_insert_default();
        kept.x.clone_from(&engine.point().x);
        kept.s.clone_from(&engine.point().s);
        kept.z.clone_from(&engine.point().z);
        kept.score = score;
    }
}

impl Best {
    /// Keeps the engine's point if it is worth that, and says whether it is a KKT point.
    pub fn note(&mut self, engine: &Engine, errors: &Errors, tolerance: f64) -> bool {
        if engine.model_errors(errors).primal <= tolerance {
            self.note_feasible(engine);
        }
        if errors.worst() <= SAFETY * tolerance {
            return true;
        }
        self.note_accurate(engine, errors);
        false
    }

    pub fn note_accurate(&mut self, engine: &Engine, errors: &Errors) {
        if errors.worst() <= KEPT_ERROR || engine.layout().is_linear {
            keep(&mut self.accurate, engine, errors.score());
        }
    }

    pub fn is_almost_optimal(&self) -> bool {
        self.accurate.as_ref().is_some_and(|kept| kept.score <= ALMOST)
    }

    fn note_feasible(&mut self, engine: &Engine) {
        keep(&mut self.feasible, engine, engine.model_value());
        self.is_surely_feasible |= engine.at().linear.row_terms.iter().all(|&terms| terms < MODERATE_TERMS);
    }
}

pub struct Goal<'a> {
    /// The phase to report, where it is not the method's own.
    pub phase: Option<Phase>,
    pub tolerance: f64,
    /// Is asked at every point.
    pub stops: &'a mut dyn FnMut(&Engine, &Errors) -> bool,
}

pub fn run(
    engine: &mut Engine,
    method: &mut dyn Method,
    goal: Goal,
    monitor: &mut Monitor,
    best: &mut Best,
) -> Ending {
    let mut stagnation = Stagnation::new(engine.layout().is_linear);
    let mut errors = engine.errors();
    let mut halt = None;
    monitor.report_start(engine, goal.phase.unwrap_or(method.phase()), &errors);
    loop {
        if engine.has_stayed_inside() {
            let is_kkt_point = best.note(engine, &errors, goal.tolerance);
            if errors.primal <= SAFETY * goal.tolerance
                && engine.has_no_objective()
                && engine.is_strictly_inside()
            {
                return Ending::Converged;
            }
            if is_kkt_point {
                if !method.sees_negative_curvature(engine) {
                    return Ending::Converged;
                }
                best.accurate = None;
            }
        }
        if (goal.stops)(engine, &errors) {
            return Ending::Stopped;
        }
        if let Some(halt) = halt {
            return Ending::Halted(halt);
        }
        if has_diverged(engine, &errors) {
            return Ending::Halted(Halt::Diverged);
        }
        if stagnation.has_set_in(errors.score(), engine.point().objective) {
            return Ending::Halted(Cause::NoProgress.into());
        }
        if let Some(status) = monitor.limit() {
            return Ending::Limit(status);
        }
        let outcome = method.step(engine, &errors);
        halt = outcome.err();
        errors = engine.errors();
        monitor.report_step(
            engine,
            goal.phase.unwrap_or(method.phase()),
            &errors,
            outcome.unwrap_or_default(),
        );
    }
}

fn has_diverged(engine: &Engine, errors: &Errors) -> bool {
    let size = max_norm(&engine.point().x);
    size > TOO_FAR || (size > FAR && errors.primal <= ALMOST && engine.point().objective < 0.0)
}
