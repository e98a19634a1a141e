//! The one iteration loop.

use super::engine::Engine;
use super::method::{Halt, Method, Taken};
use super::monitor::{Monitor, Phase};
use super::termination::{ALMOST, Errors};
use crate::Status;

/// Why a phase ended.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Ending {
    Converged,
    /// The phase's own goal was met before convergence.
    Reached,
    Halted(Halt),
    Limit(Status),
}

/// A point, with the figure that it is ranked by.
#[derive(Clone, Default)]
pub struct Kept {
    pub x: Vec<f64>,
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
        kept.x.clone_from(&engine.point.x);
        kept.z.clone_from(&engine.point.z);
        kept.score = score;
    }
}

pub struct Goal<'a> {
    /// The phase to report, where it is not the method's own.
    pub phase: Option<Phase>,
    pub tolerance: f64,
    pub is_reached: &'a mut dyn FnMut(&mut Engine) -> bool,
}

pub fn run(
    engine: &mut Engine,
    method: &mut dyn Method,
    goal: Goal,
    monitor: &mut Monitor,
    best: &mut Best,
) -> Ending {
    let mut outcome: Option<Result<Taken, Halt>> = None;
    let mut progress = Progress::new(engine.is_linear());
    loop {
        let errors = engine.errors();
        let taken = outcome.map(Result::unwrap_or_default);
        monitor.report(engine, goal.phase.unwrap_or(method.phase()), &errors, taken.as_ref());
        let is_inside = engine.has_stayed_inside();
        if is_inside && errors.primal <= goal.tolerance {
            keep(&mut best.feasible, engine, engine.point.objective);
            best.is_surely_feasible |= engine.linear.row_terms.iter().all(|&terms| terms < 1e6);
        }
        // The final test is made afresh on the model as written, so leave room for its rounding.
        let is_stationary = is_inside && errors.worst() <= 0.9 * goal.tolerance;
        if is_stationary && !method.sees_negative_curvature(engine) {
            return Ending::Converged;
        }
        if is_inside && !is_stationary && errors.worst() <= 1e-2 {
            keep(&mut best.accurate, engine, errors.worst());
        }
        match outcome {
            _ if (goal.is_reached)(engine) => return Ending::Reached,
            Some(Err(halt)) => return Ending::Halted(halt),
            _ if has_diverged(engine, &errors) => return Ending::Halted(Halt::Diverged),
            _ if progress.has_stopped(&errors, engine.point.objective) => {
                return Ending::Halted(Halt::Stalled("the KKT error has stopped falling"));
            }
            _ => {}
        }
        if let Some(status) = monitor.limit() {
            return Ending::Limit(status);
        }
        outcome = Some(method.step(engine, &errors));
    }
}

fn has_diverged(engine: &Engine, errors: &Errors) -> bool {
    let size = crate::linalg::vector::max_norm(&engine.point.x);
    size > 1e40 || (size > 1e20 && errors.primal <= ALMOST && engine.point.objective < 0.0)
}

/// Notices when the progress has ended.
struct Progress {
    is_linear: bool,
    least_error: f64,
    objective: f64,
    /// The steps since the error last fell, and since the objective last moved.
    idle: usize,
    flat: usize,
}

impl Progress {
    fn new(is_linear: bool) -> Self {
        Self { is_linear, least_error: f64::INFINITY, objective: f64::INFINITY, idle: 0, flat: 0 }
    }

    fn has_stopped(&mut self, errors: &Errors, objective: f64) -> bool {
        (self.idle, self.flat) = (self.idle + 1, self.flat + 1);
        if errors.worst() < if self.least_error <= ALMOST { 0.5 } else { 0.7 } * self.least_error {
            (self.least_error, self.idle) = (errors.worst(), 0);
        }
        if (objective - self.objective).abs() > 1e-4 * objective.abs() {
            (self.objective, self.flat) = (objective, 0);
        }
        match (self.is_linear, self.least_error) {
            (true, ..=ALMOST) => self.idle > 3,
            (true, ..=1e-3) => self.idle > 8,
            (true, _) => self.idle > 40,
            (false, ..=ALMOST) => self.idle.min(self.flat) > 50,
            (false, _) => self.idle.min(self.flat) > 300,
        }
    }
}
