//! Counts and reports the iterations of every phase, and keeps the run within its limits.

use std::fmt;
use std::io::Write;
use std::ops::ControlFlow;

use super::engine::Engine;
use super::iterate::Lengths;
use super::iteration::{Iteration, Phase, Taken};
use super::settings::Settings;
use super::termination::{Errors, Units};
use crate::budget::Budget;
use crate::status::Status;

const HEADING: &str =
    "iter  phase              objective   primal     dual      gap       mu    shift  step x  step Z";

pub type Callback<'a> = dyn FnMut(&Iteration) -> ControlFlow<()> + 'a;

pub struct Monitor<'a> {
    pub settings: &'a Settings,
    pub budget: &'a Budget,
    /// That of the settings, unless some are held back for another plan.
    pub max_iterations: usize,
    /// As in `Start`.
    pub mu_share: f64,
    iterations: usize,
    callback: Option<&'a mut Callback<'a>>,
    maximize: bool,
    has_reported: bool,
    is_interrupted: bool,
}

impl<'a> Monitor<'a> {
    pub fn new(
        settings: &'a Settings,
        budget: &'a Budget,
        callback: Option<&'a mut Callback<'a>>,
        maximize: bool,
    ) -> Self {
        Self {
            settings,
            budget,
            max_iterations: settings.max_iterations,
            mu_share: 1.0,
            iterations: 0,
            callback,
            maximize,
            has_reported: false,
            is_interrupted: false,
        }
    }

    /// Counts on from an earlier run, whose first point has been reported.
    pub fn resume(&mut self, iterations: usize) {
        self.iterations = iterations;
        self.has_reported = true;
    }

    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The limit that forbids another iteration, if there is one.
    pub fn limit(&self) -> Option<Status> {
        if self.is_interrupted {
            Some(Status::Interrupted)
        } else if self.iterations >= self.max_iterations {
            Some(Status::IterationLimit)
        } else if self.budget.is_out_of_time() {
            Some(Status::TimeLimit)
        } else {
            None
        }
    }

    /// Adds a line to the table. A closed output must not end the run.
    pub fn note(&self, text: fmt::Arguments) {
        if self.settings.verbose {
            let _ = writeln!(std::io::stdout(), "{text}");
        }
    }

    /// Reports the first point of a phase, if it is the first of the run.
    pub fn report_start(&mut self, engine: &Engine, phase: Phase, errors: &Errors) {
        if !self.has_reported {
            self.has_reported = true;
            self.note(format_args!("{HEADING}"));
            self.report(engine, phase, errors, Taken::new(engine.mean_complementarity(), Lengths::default()));
        }
    }

    pub fn report_step(&mut self, engine: &Engine, phase: Phase, errors: &Errors, taken: Taken) {
        self.iterations += 1;
        self.report(engine, phase, errors, taken);
    }

    fn report(&mut self, engine: &Engine, phase: Phase, errors: &Errors, taken: Taken) {
        if !self.settings.verbose && self.callback.is_none() {
            return;
        }
        let scale = engine.layout().objective_unit.scale;
        let form = engine.form();
        let objective = if form.is_dual() {
            engine.model_value() / scale
        } else {
            form.model_objective(&engine.point().x)
        };
        let errors = engine.model_errors(errors);
        let iteration = Iteration {
            attempt: 0,
            index: self.iterations,
            phase,
            objective: if self.maximize { -objective } else { objective },
            mu: taken.mu / scale,
            residual: engine.residual_norm(0.0, Units::Model),
            errors: errors.public(),
            step: taken.lengths.primal,
            merit: taken.merit.map(|(before, after)| (before / scale, after / scale)),
        };
        let Iteration { index, objective, mu, .. } = iteration;
        let Errors { primal, dual, gap, .. } = errors;
        self.note(format_args!(
            "{index:4}  {:11} {objective:16.8e} {primal:8.1e} {dual:8.1e} {gap:8.1e} {mu:8.1e} {:8.1e} {:7.4} {:7.4}",
            format!("{phase:?}").to_lowercase(),
            engine.latest_shift(),
            taken.lengths.primal,
            taken.lengths.dual,
        ));
        if let Some(callback) = &mut self.callback {
            self.is_interrupted |= callback(&iteration).is_break();
        }
    }
}
