//! The typed solver and its settings.

use std::fmt::Arguments;
use std::io::{Write, stdout};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;
use std::vec::IntoIter;

use nalgebra::{DMatrix, DVector};

use super::job::{Fields, Job, Source};
use super::solution::{OBJECTIVE_DECIMALS, Solution};
use crate::budget::Budget;
use crate::error::Error;
use crate::model::data::{Data, Field, next_field};
use crate::model::syntax::Definition;
use crate::problem::Problem;
use crate::report::number;
use crate::solver::{Algorithm, Direction, Iteration};

/// What `nsdp_problem!` implements for its struct.
#[allow(missing_docs)]
pub trait Model {
    type Vars;
    type Duals;
    /// Which statements have a field in the duals.
    const NAMED: &'static [usize];
    fn definition() -> &'static Definition;
    fn params(&self) -> Vec<Data>;
    fn write_vars(vars: &Self::Vars) -> Vec<Data>;
    fn read_vars(fields: &mut IntoIter<Data>) -> Self::Vars;
    fn read_duals(fields: &mut IntoIter<Data>) -> Self::Duals;
}

/// The solver of a generated struct.
pub fn solver<M: Model>(model: &M) -> Solver<'_, M::Vars, M::Duals> {
    let source = Source::Model { definition: M::definition(), params: model.params(), named: M::NAMED };
    Solver {
        job: Job::new(source),
        types: Types { write_vars: M::write_vars, read_vars: M::read_vars, read_duals: M::read_duals },
    }
}

/// A generated struct as a problem, for the unit tests.
#[cfg(test)]
pub fn compile<M: Model>(model: &M) -> crate::model::Compiled {
    crate::model::build(&crate::model::Inputs::new(M::definition(), &model.params()), &Budget::default())
        .unwrap()
}

/// Converts the generated structs to and from untyped fields.
pub(super) struct Types<V, D> {
    pub write_vars: fn(&V) -> Vec<Data>,
    read_vars: fn(&mut IntoIter<Data>) -> V,
    read_duals: fn(&mut IntoIter<Data>) -> D,
}

impl<V, D> Types<V, D> {
    pub fn read(&self, Fields { vars, duals }: Fields) -> (V, D) {
        ((self.read_vars)(&mut vars.into_iter()), (self.read_duals)(&mut duals.into_iter()))
    }
}

/// A problem with its settings, from a model's `solver()` or from [`Solver::new`].
///
/// Every setting is optional. Their ranges are checked when the solver runs.
///
/// ```
/// use nsdp::prelude::*;
///
/// nsdp_problem! {
///     struct Disc {
///         params { radius: Scalar }
///         vars { x: Scalar, y: Scalar }
///         maximize x * y + x;
///         subject_to { [[radius + x, y], [y, radius - x]] >> 0; }
///     }
/// }
///
/// let first = Disc { radius: 1.0 }.solver().tolerance(1e-10).time_limit(Duration::from_secs(10)).solve()?;
/// assert!((first.vars.y - 0.5).abs() < 1e-6);
///
/// // After a small change of the params, a warm start needs fewer steps.
/// let second = Disc { radius: 1.01 }.solver().warm_start(&first).solve()?;
/// assert!(second.iterations < first.iterations);
/// # Ok::<(), nsdp::Error>(())
/// ```
#[must_use = "a solver does nothing until it is run"]
pub struct Solver<'a, V, D> {
    pub(super) job: Job<'a>,
    pub(super) types: Types<V, D>,
}

impl<'a> Solver<'a, DVector<f64>, Vec<DMatrix<f64>>> {
    /// The solver of a hand-written problem. Its variables are x, and its duals are one column or
    /// symmetric matrix for each constraint.
    pub fn new(problem: &'a dyn Problem) -> Self {
        let types = Types {
            write_vars: |x: &DVector<f64>| vec![x.to_data()],
            read_vars: next_field,
            read_duals: next_field,
        };
        Self { job: Job::new(Source::Problem(problem)), types }
    }
}

impl<'a, V, D> Solver<'a, V, D> {
    /// Which of the paper's algorithms runs. The default is [`Algorithm::Auto`].
    pub fn algorithm(mut self, algorithm: Algorithm) -> Self {
        self.job.settings.algorithm = algorithm;
        self
    }

    /// The scaling of the Newton equations. The default is [`Direction::Auto`].
    pub fn direction(mut self, direction: Direction) -> Self {
        self.job.settings.direction = direction;
        self
    }

    /// The τ of μ = ξ |r0|^(1 + τ), between 0 and 1. The default is 0.5, or 0.3 for
    /// [`Algorithm::ScaledSdpip`], whose theorems need τ < 1/3.
    pub fn tau(mut self, tau: f64) -> Self {
        self.job.settings.tau = Some(tau);
        self
    }

    /// The relative error allowed in the KKT conditions, between 0 and 1. The default is 1e-8.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.job.settings.tolerance = tolerance;
        self
    }

    /// The most Newton systems to solve, from each start, over all phases. The default is 5000.
    pub fn max_iterations(mut self, limit: usize) -> Self {
        self.job.settings.max_iterations = limit;
        self
    }

    /// Also solves from so many random points around the start, and returns the best solution. The default
    /// is 0. [`Solution::attempts`] tells what became of each.
    ///
    /// The starts of a model share the threads; those of a hand-written problem run in turn. The time limit
    /// covers them all.
    ///
    /// ```
    /// use nsdp::prelude::*;
    ///
    /// nsdp_problem! {
    ///     struct Wells {
    ///         vars { x: Scalar = 1 }
    ///         minimize (x^2 - 1)^2 + x / 4;
    ///         subject_to { -2 <= x <= 2; }
    ///     }
    /// }
    ///
    /// assert!(Wells {}.solve()?.vars.x > 0.0);
    /// let best = Wells {}.solver().restarts(8).solve()?;
    /// assert!(best.vars.x < 0.0 && best.attempts.len() == 9);
    /// # Ok::<(), nsdp::Error>(())
    /// ```
    pub fn restarts(mut self, restarts: usize) -> Self {
        self.job.settings.restarts = restarts;
        self
    }

    /// Chooses the points of [`restarts`](Self::restarts). The same seed gives the same result on any number
    /// of threads, unless the time runs out. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.job.settings.seed = seed;
        self
    }

    /// After this much time, no iteration begins and no large model is built further. It bounds
    /// [`diagnose`](Self::diagnose) and [`sensitivity`](Self::sensitivity) too. By default there is no limit.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.job.settings.limits.time = Some(limit);
        self
    }

    /// A problem estimated to need more bytes than this is refused. The default is 8 GB.
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.job.settings.limits.memory = bytes as f64;
        self
    }

    /// The most threads to use, at least 1. The default is one for each core. Small problems use one.
    pub fn threads(mut self, threads: usize) -> Self {
        self.job.settings.limits.threads = Some(threads);
        self
    }

    /// Whether to reformulate and rescale the problem first. The default is `true`; turn it off to compare.
    pub fn presolve(mut self, presolve: bool) -> Self {
        self.job.settings.set_presolve(presolve);
        self
    }

    /// Whether to print the iterations and the plans to standard output. The default is silence.
    pub fn verbose(mut self, verbose: bool) -> Self {
        // A closed output must not end the run.
        self.job.settings.sink =
            verbose.then(|| Arc::new(|line: Arguments| drop(writeln!(stdout(), "{line}"))) as _);
        self
    }

    /// Starts from these variables, in place of the model's own start.
    pub fn start(mut self, vars: V) -> Self {
        self.job.vars = Some((self.types.write_vars)(&vars));
        self.job.earlier = None;
        self
    }

    /// Starts from the variables and multipliers of an earlier solution. The params may have changed.
    pub fn warm_start(mut self, earlier: &Solution<V, D>) -> Self {
        self.job.vars = Some((self.types.write_vars)(&earlier.vars));
        self.job.earlier = Some(earlier.record.outcome.point.clone());
        self
    }

    /// Calls `callback` at the start and after each iteration. `Break` ends the run as `Interrupted`.
    ///
    /// It is always called on this thread. The iterations of restarts arrive mixed, and after `Break` the
    /// best solution so far is returned, if there is one.
    pub fn on_iteration(mut self, callback: impl FnMut(&Iteration) -> ControlFlow<()> + 'a) -> Self {
        self.job.callback = Some(Box::new(callback));
        self
    }

    /// Builds the problem, and passes it to `work` with its budget.
    pub(crate) fn with_problem<R>(
        &self,
        work: fn(&dyn Problem, &Budget) -> Result<R, Error>,
    ) -> Result<R, Error> {
        // Only a run or an analysis has a time limit.
        let budget = Budget::new(self.job.settings.limits).without_time_limit();
        work(self.job.build(Default::default(), &budget)?.problem(), &budget)
    }

    /// Runs, and returns the point that it reached, whatever the status.
    ///
    /// # Errors
    /// Only for bad data or settings, a problem too large, or a start that cannot be evaluated.
    pub fn run(self) -> Result<Solution<V, D>, Error> {
        let (record, fields) = self.job.run()?;
        let (vars, duals) = self.types.read(fields);
        let outcome = &record.outcome;
        Ok(Solution {
            status: outcome.status,
            objective: outcome.objective,
            iterations: outcome.iterations,
            attempts: record.attempts.clone(),
            errors: outcome.errors,
            timing: record.timing,
            vars,
            duals,
            record: record.into(),
        })
    }

    /// As [`run`](Self::run), but any status other than `Optimal` and `AlmostOptimal` is an error.
    ///
    /// # Errors
    /// Those of `run`, and [`Error::NotSolved`].
    pub fn solve(self) -> Result<Solution<V, D>, Error> {
        let solution = self.run()?;
        if solution.status.is_solved() {
            return Ok(solution);
        }
        let mut reason = solution.reason().unwrap_or_default().to_string();
        if solution.is_feasible() {
            let objective = number(solution.objective, OBJECTIVE_DECIMALS);
            reason += &format!("; its objective is {objective}, and `solver().run()` returns it");
        }
        Err(Error::NotSolved { status: solution.status, reason })
    }
}
