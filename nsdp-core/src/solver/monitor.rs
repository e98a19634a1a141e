//! Counts and reports the iterations of every plan from one start, and keeps them within the limits.

use std::ops::ControlFlow;

use super::engine::Engine;
use super::form::Form;
use super::iteration::{Iteration, Phase, Taken};
use super::settings::Settings;
use super::stop::Stop;
use super::termination::{Errors, Units};
use crate::budget::Budget;
use crate::error::Error;
use crate::status::Status;

/// Tuning: after this share of the iterations, the rest are kept for saying why no feasible point was found.
const LATE: f64 = 0.7;

const HEADING: &str =
    "iter  phase              objective   primal     dual      gap       mu    shift  step x  step Z";

pub type Callback<'a> = dyn FnMut(&Iteration) -> ControlFlow<()> + 'a;

pub struct Monitor<'a> {
    pub settings: &'a Settings,
    pub budget: &'a Budget,
    /// As in [`Iteration`]. Only the first start has a table in the log.
    pub attempt: usize,
    pub iterations: usize,
    pub maximize: bool,
    /// Whether a function has been undefined at a trial point.
    pub has_left_domain: bool,
    /// Whether a pole has cut a step short.
    pub has_met_pole: bool,
    /// For a run that only looks for a start: a feasible point with a cost below this ends it.
    pub goal: Option<f64>,
    callback: Option<&'a mut Callback<'a>>,
    has_reported: bool,
    is_interrupted: bool,
}

impl<'a> Monitor<'a> {
    pub fn new(
        settings: &'a Settings,
        budget: &'a Budget,
        attempt: usize,
        callback: Option<&'a mut Callback<'a>>,
    ) -> Self {
        let (iterations, maximize, has_left_domain, has_met_pole, has_reported, is_interrupted) =
            Default::default();
        Self {
            settings,
            budget,
            attempt,
            iterations,
            maximize,
            has_left_domain,
            has_met_pole,
            goal: None,
            callback,
            has_reported,
            is_interrupted,
        }
    }

    pub fn engine<'b>(&self, form: &'b dyn Form, x: &[f64]) -> Result<Engine<'b>, Error>
    where
        'a: 'b,
    {
        Engine::new(form, x, self.settings, self.budget)
    }

    /// What forbids another iteration, if anything does.
    pub fn limit(&self) -> Option<Stop> {
        if self.is_interrupted {
            Some(Stop::Limit(Status::Interrupted))
        } else if self.iterations >= self.settings.max_iterations {
            Some(Stop::Limit(Status::IterationLimit))
        } else {
            self.budget.is_out_of_time().then_some(Stop::Limit(Status::TimeLimit))
        }
    }

    pub fn is_late(&self) -> bool {
        self.iterations as f64 > LATE * self.settings.max_iterations as f64
    }

    pub fn has_reached_goal(&self, engine: &Engine, errors: &Errors) -> bool {
        let is_below = |goal| engine.form().model_objective(&engine.point().x) < goal;
        errors.primal <= self.settings.tolerance && self.goal.is_some_and(is_below)
    }

    /// Adds a line to the table.
    pub fn note(&self, text: std::fmt::Arguments) {
        if self.attempt == 0 {
            self.settings.log(text);
        }
    }

    /// Reports a step, or else the first point of a phase if that is the first of all.
    pub fn report(&mut self, engine: &Engine, phase: Phase, errors: &Errors, taken: Option<Taken>) {
        self.has_left_domain |= engine.has_left_domain;
        self.has_met_pole |= engine.has_met_pole;
        self.iterations += usize::from(taken.is_some());
        if !std::mem::replace(&mut self.has_reported, true) {
            self.note(format_args!("{HEADING}"));
        } else if taken.is_none() {
            return;
        }
        if self.settings.sink.is_none() && self.callback.is_none() {
            return;
        }
        let taken = taken.unwrap_or_else(|| Taken { mu: engine.mean_complementarity(), ..Taken::default() });
        let (scale, form) = (engine.layout().objective_unit.scale, engine.form());
        let cost = if form.is_dual() {
            engine.model_value() / scale
        } else {
            form.model_objective(&engine.point().x)
        };
        let errors @ Errors { primal, dual, gap, .. } = engine.model_errors(errors);
        let iteration @ Iteration { index, phase, objective, mu, step, .. } = Iteration {
            attempt: self.attempt,
            index: self.iterations,
            phase: if self.goal.is_some() { Phase::Feasibility } else { phase },
            objective: if self.maximize { -cost } else { cost },
            mu: taken.mu / scale,
            residual: engine.residual_norm(0.0, Units::Model),
            errors: errors.public(),
            step: taken.lengths.primal,
            merit: taken.merit.map(|(before, after)| (before / scale, after / scale)),
        };
        let (phase, shift, step_z) =
            (format!("{phase:?}").to_lowercase(), engine.latest_shift(), taken.lengths.dual);
        self.note(format_args!(
            "{index:4}  {phase:11} {objective:16.8e} {primal:8.1e} {dual:8.1e} {gap:8.1e} {mu:8.1e} {shift:8.1e} {step:7.4} {step_z:7.4}"
        ));
        self.is_interrupted |= self.callback.as_mut().is_some_and(|callback| callback(&iteration).is_break());
    }
}
