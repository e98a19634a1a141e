//! Counts and reports the iterations of every phase, and keeps the run within its limits.

use std::fmt;
use std::io::Write;
use std::ops::ControlFlow;
use std::time::Instant;

use super::engine::Engine;
use super::method::Taken;
use super::settings::Settings;
use super::termination::Errors;
use crate::Status;

/// What the solver is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// Looking for a first point inside the constraints, or for a proof that there is none.
    Feasibility,
    /// Reducing the violation, after the global phase could not.
    Restoration,
    /// Following the barrier path with safeguarded steps.
    Global,
    /// Taking full steps near a solution, with μ = ξ |r0|^(1 + τ).
    Local,
}

/// The state after one Newton system, as the callback and the table get it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Iteration {
    /// How many Newton systems have been solved, in every phase. The start has index 0.
    pub index: usize,
    /// The phase that took this step.
    pub phase: Phase,
    /// The model's objective.
    pub objective: f64,
    /// The barrier parameter μ that the step aimed at.
    pub mu: f64,
    /// The paper's |r0|, for the problem that this phase solves.
    pub residual: f64,
    /// The length of the primal step, from 0 to 1.
    pub step: f64,
    /// For a step of `Algorithm::Sdpip`: the merit function F before and after it.
    pub merit: Option<(f64, f64)>,
}

pub type Callback<'a> = dyn FnMut(&Iteration) -> ControlFlow<()> + 'a;

pub struct Monitor<'a, 'b> {
    pub settings: &'a Settings,
    pub iterations: usize,
    callback: Option<&'a mut Callback<'b>>,
    deadline: Option<Instant>,
    maximize: bool,
    has_reported: bool,
    is_interrupted: bool,
}

impl<'a, 'b> Monitor<'a, 'b> {
    pub fn new(
        settings: &'a Settings,
        callback: Option<&'a mut Callback<'b>>,
        started: Instant,
        maximize: bool,
    ) -> Self {
        let deadline = settings.time_limit.and_then(|limit| started.checked_add(limit));
        Self {
            settings,
            iterations: 0,
            callback,
            deadline,
            maximize,
            has_reported: false,
            is_interrupted: false,
        }
    }

    /// The limit that forbids another iteration, if there is one.
    pub fn limit(&self) -> Option<Status> {
        if self.is_interrupted {
            Some(Status::Interrupted)
        } else if self.iterations >= self.settings.max_iterations {
            Some(Status::IterationLimit)
        } else {
            self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Status::TimeLimit)
        }
    }

    /// Adds a line to the table. A closed output must not end the run.
    pub fn note(&self, text: fmt::Arguments) {
        if self.settings.verbose {
            let _ = writeln!(std::io::stdout(), "{text}");
        }
    }

    /// Reports the point after a step, or the run's first point.
    pub fn report(&mut self, engine: &mut Engine, phase: Phase, errors: &Errors, taken: Option<&Taken>) {
        self.iterations += usize::from(taken.is_some());
        let is_first = !std::mem::replace(&mut self.has_reported, true);
        if !(self.settings.verbose || self.callback.is_some()) || (taken.is_none() && !is_first) {
            return;
        }
        let start = Taken { mu: engine.mean_complementarity(), ..Taken::default() };
        let (taken, scale) = (taken.unwrap_or(&start), engine.layout.objective_scale);
        let objective = engine.form.model_objective(&engine.point.x, engine.point.objective);
        let iteration = Iteration {
            index: self.iterations,
            phase,
            objective: if self.maximize { -objective } else { objective },
            mu: taken.mu / scale,
            residual: engine.residual_norm(0.0, true),
            step: taken.primal,
            merit: taken.merit.map(|(before, after)| (before / scale, after / scale)),
        };
        if is_first {
            self.note(format_args!("iter  phase              objective   primal     dual      gap       mu    shift  step x  step Z"));
        }
        let (Iteration { index, objective, mu, .. }, Errors { primal, dual, gap, .. }) = (&iteration, errors);
        self.note(format_args!(
            "{index:4}  {:11} {objective:16.8e} {primal:8.1e} {dual:8.1e} {gap:8.1e} {mu:8.1e} {:8.1e} {:7.4} {:7.4}",
            format!("{phase:?}").to_lowercase(),
            engine.newton.inertia.delta,
            taken.primal,
            taken.dual,
        ));
        if let Some(callback) = &mut self.callback {
            self.is_interrupted |= callback(&iteration).is_break();
        }
    }
}
