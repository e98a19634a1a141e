//! Solves a model whose functions have domains: as written, and if a domain is in the way, again with
//! the domains as hidden constraints. A model that needs none pays for none.

use std::cell::Cell;
use std::io::Write;
use std::ops::ControlFlow;

use nsdp_syntax::Term;

use super::timing::Timed;
use crate::budget::Budget;
use crate::error::Error;
use crate::linalg::vector::all_finite;
use crate::model::{Compiled, Inputs, build_with_domains};
use crate::problem::{Problem, Structure};
use crate::solver::{self, Callback, Iteration, Outcome, Phase, Settings, Start};
use crate::status::Status;

/// Tuning: after so many iterations whose step left a domain, the solution is taken to lie at its edge.
/// A domain that repels the iterates is met far less often.
const MOST_BLOCKED: usize = 40;
/// Tuning: the same for the global steps of a function of eigenvalues. An entropy hardly repels them, so it
/// nearly always does better with the barrier of its domain. The first may be a false alarm from the
/// units' survey.
const MOST_BLOCKED_SPECTRAL: usize = 2;

/// Notes when a problem is evaluated where it is undefined.
struct Watched<'a> {
    problem: &'a dyn Problem,
    was_undefined: Cell<bool>,
}

impl Watched<'_> {
    fn note(&self, values: &[f64]) {
        self.was_undefined.set(self.was_undefined.get() || !all_finite(values));
    }
}

impl Problem for Watched<'_> {
    fn structure(&self) -> Structure {
        self.problem.structure()
    }

    fn start(&self, x: &mut [f64]) {
        self.problem.start(x);
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        let objective = self.problem.values(x, rows);
        self.note(&[objective]);
        self.note(rows);
        objective
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        self.problem.derivatives(x, gradient, jacobian);
        self.note(gradient);
        self.note(jacobian);
    }

    fn hessian(&self, x: &[f64], objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        self.problem.hessian(x, objective_weight, row_weights, hessian);
        self.note(hessian);
    }

    fn settle(&self, x: &mut [f64], room: f64) {
        self.problem.settle(x, room);
    }

    fn explain(&self, x: &[f64]) -> Option<String> {
        self.problem.explain(x)
    }
}

/// The attempts, which the limits and the callback see as one run.
pub struct WithDomains<'a, 'b> {
    pub inputs: Inputs<'a>,
    /// The model as written, and how many constraints it has.
    pub written: &'a Timed<'a>,
    pub constraints: usize,
    /// Whether one of the domains is that of a function of eigenvalues.
    pub is_spectral: bool,
    pub settings: &'a Settings,
    pub budget: &'a Budget,
    pub callback: Option<&'a mut Callback<'b>>,
}

impl WithDomains<'_, '_> {
    /// The duals of any hidden constraints follow the model's own.
    pub fn solve(mut self, start: Start) -> Result<Outcome, Error> {
        if start.duals.as_ref().is_some_and(|duals| duals.len() > self.constraints)
            && let Some(guarded) = self.hiding()
        {
            return self.solve_guarded(&guarded, start, None);
        }
        let watched = Watched { problem: self.written, was_undefined: Cell::new(false) };
        let (settings, budget) = (self.settings, self.budget);
        let mut latest = None;
        let (mut blocked, mut blocked_global) = (0, 0);
        let mut is_early = false;
        let mut guarded = None;
        let mut is_interrupted = false;
        let mut watch = |iteration: &Iteration| {
            latest = Some(iteration.index);
            if self.callback.as_mut().is_some_and(|callback| callback(iteration).is_break()) {
                is_interrupted = true;
                return ControlFlow::Break(());
            }
            if watched.was_undefined.take() {
                blocked += 1;
                blocked_global += usize::from(iteration.phase == Phase::Global);
                is_early = self.is_spectral
                    && iteration.phase == Phase::Global
                    && blocked_global == MOST_BLOCKED_SPECTRAL;
                if blocked == MOST_BLOCKED || is_early {
                    guarded = self.hiding();
                }
            }
            if guarded.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let first = solver::solve(&watched, settings, budget, start.clone(), Some(&mut watch));
        let was_blocked = blocked > 0 || watched.was_undefined.get();
        let guarded = match first.as_ref().map(|outcome| outcome.status) {
            Err(Error::Start(text)) if start.x.is_none() && self.writes_whole_start() => {
                let advice =
                    self.hiding().map_or("", |_| ", or remove the start so that the solver finds one");
                return Err(Error::Start(format!("{text}{advice}")));
            }
            Err(Error::Start(_)) => Some(self.guarded()?),
            Ok(Status::Interrupted) => guarded,
            Ok(Status::Stalled | Status::LocallyInfeasible) if was_blocked => {
                guarded.or_else(|| self.hiding())
            }
            _ => None,
        };
        let Some(guarded) = guarded else { return first };
        if is_interrupted {
            return first.map(|first| Outcome { status: Status::Interrupted, ..first });
        }
        let start = match &first {
            // So few steps have not yet jammed against the edge.
            Ok(first) if is_early && first.status == Status::Interrupted => {
                Start { x: Some(first.point.x.clone()), ..Start::default() }
            }
            _ => start,
        };
        match (first, self.solve_guarded(&guarded, start, latest)) {
            (Ok(first), Err(Error::Start(_))) if first.status != Status::Interrupted => Ok(first),
            (Ok(first), Ok(second)) => Ok(self.better(first, second)),
            (_, second) => second,
        }
    }

    /// Such a start is part of the model, so it is a mistake there if the model is undefined at it.
    fn writes_whole_start(&self) -> bool {
        self.inputs.definition.vars.iter().all(|var| !matches!(var.start, Term::Number(0.0)))
    }

    /// The second outcome, with the point of the first if it ended early at a worse one.
    fn better(&self, first: Outcome, second: Outcome) -> Outcome {
        let is_feasible = |outcome: &Outcome| outcome.is_feasible && outcome.objective.is_finite();
        let sign = if self.inputs.definition.maximize { -1.0 } else { 1.0 };
        let is_final =
            second.status.is_solved() || matches!(second.status, Status::Unbounded | Status::Infeasible);
        if is_final
            || !is_feasible(&first)
            || (is_feasible(&second) && sign * second.objective <= sign * first.objective)
        {
            return second;
        }
        let status = if second.status == Status::LocallyInfeasible { Status::Stalled } else { second.status };
        Outcome { status, iterations: second.iterations, ..first }
    }

    /// Only the solver minds the time, since it has a point to return. This build is as long as the first.
    fn guarded(&self) -> Result<Compiled, Error> {
        self.written.time(|| build_with_domains(&self.inputs, &self.budget.without_time_limit()))
    }

    /// The same, unless the model states every domain itself, or there is no memory for a second attempt.
    fn hiding(&self) -> Option<Compiled> {
        self.guarded().ok().filter(|guarded| guarded.constraints() > self.constraints)
    }

    /// `latest` is the index of the last iteration that was reported.
    fn solve_guarded(
        &mut self,
        guarded: &Compiled,
        start: Start,
        latest: Option<usize>,
    ) -> Result<Outcome, Error> {
        if self.settings.verbose {
            let _ = writeln!(std::io::stdout(), "keeping the functions inside their domains");
        }
        let start = Start { spent: latest.or(start.spent), ..start };
        let (problem, mut spent) = (self.written.beside(guarded), start.spent);
        let mut watch = |iteration: &Iteration| {
            spent = Some(iteration.index);
            self.callback.as_mut().map_or(ControlFlow::Continue(()), |callback| callback(iteration))
        };
        let first = solver::solve(&problem, self.settings, self.budget, start.clone(), Some(&mut watch));
        let has_failed = matches!(first, Err(Error::Start(_)) | Ok(Outcome { status: Status::Stalled, .. }));
        if !(has_failed && self.is_spectral) {
            return first;
        }
        // The constraints may leave a domain no interior, as the data of a pure state do. The start then lay
        // on its edge, where the steps are too short.
        let start = Start { spent, enters_domains_alone: true, ..start };
        match (
            first,
            solver::solve(&problem, self.settings, self.budget, start, self.callback.as_deref_mut()),
        ) {
            (Ok(first), Ok(second)) => Ok(self.better(first, second)),
            (first, second) => second.or(first),
        }
    }
}
