//! Solves from several starts, on several threads.
//!
//! The result must not depend on the threads. So each start has one thread to itself, and whether it is
//! hopeless is judged against the first start alone, for which it waits if need be.

use std::io::Write;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{OnceLock, mpsc};
use std::time::Duration;

use super::attempt::{Attempt, rank};
use super::run::Subject;
use crate::budget::Budget;
use crate::error::Error;
use crate::solver::{Callback, Iteration, Outcome, Phase, Scatter, Settings, Start};
use crate::status::Status;

/// Tuning: no start is cut short before so many iterations, nor before as many as the first took.
const LEAST_ITERATIONS: usize = 100;
/// Tuning: one whose KKT errors are below this has settled on an optimum,
const SETTLED: f64 = 1e-3;
/// Tuning: which is hopeless if it is worse than the first start's by this share.
const WORSE: f64 = 1e-2;
/// Tuning: so is any start that is no better after so many times that least number of iterations.
const PATIENCE: usize = 5;

/// The best outcome, with the iterations of all the starts.
pub struct Results {
    pub best: Outcome,
    pub attempts: Vec<Attempt>,
    /// What the model took, on the average thread.
    pub model_time: Duration,
}

type Finished = Result<(Outcome, Duration), Error>;

/// What the threads share.
struct Starts<'a> {
    settings: Settings,
    budget: &'a Budget,
    first: Start,
    scatter: Scatter,
    /// What makes the objective one to minimise.
    sign: f64,
    next: AtomicUsize,
    /// The first start's result, once it has ended, if it is a solution.
    rival: OnceLock<Option<Attempt>>,
    is_interrupted: AtomicBool,
}

/// Frees the threads that wait for the first start, however that ends.
struct Release<'a>(&'a OnceLock<Option<Attempt>>);

impl Drop for Release<'_> {
    fn drop(&mut self) {
        let _ = self.0.set(None);
    }
}

impl Starts<'_> {
    /// The index of a start that nobody has taken, unless the run is over. The first always runs.
    fn take(&self) -> Option<usize> {
        let index = self.next.fetch_add(1, Ordering::Relaxed);
        (index == 0 || (index <= self.settings.restarts && self.limit().is_none())).then_some(index)
    }

    fn limit(&self) -> Option<Status> {
        if self.is_interrupted.load(Ordering::Relaxed) {
            return Some(Status::Interrupted);
        }
        self.budget.is_out_of_time().then_some(Status::TimeLimit)
    }

    fn is_hopeless(&self, iteration: &Iteration) -> bool {
        if iteration.attempt == 0 || iteration.index < LEAST_ITERATIONS {
            return false;
        }
        let Some(rival) = self.rival.wait() else { return false };
        let least = rival.iterations.max(LEAST_ITERATIONS);
        let errors = iteration.errors;
        let is_feasible = matches!(iteration.phase, Phase::Global | Phase::Local) && errors.primal <= SETTLED;
        let loss = self.sign * (iteration.objective - rival.objective);
        let is_worse =
            is_feasible && errors.dual.max(errors.gap) <= SETTLED && loss > WORSE * rival.objective.abs();
        // A leap along a valley is infeasible, and says nothing of the objective.
        let is_no_better = iteration.phase == Phase::Feasibility || (is_feasible && loss >= 0.0);
        (is_worse && iteration.index >= least) || (is_no_better && iteration.index / PATIENCE >= least)
    }

    fn solve(&self, subject: Subject, index: usize, report: &mut dyn FnMut(Iteration)) -> Finished {
        let release = (index == 0).then(|| Release(&self.rival));
        let start = if index == 0 { self.first.clone() } else { self.scatter.draw(subject.problem(), index) };
        let watch = &mut |iteration: &Iteration| {
            let iteration = Iteration { attempt: index, ..iteration.clone() };
            let is_hopeless = self.is_hopeless(&iteration);
            report(iteration);
            let stops = is_hopeless || self.is_interrupted.load(Ordering::Relaxed);
            if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let settings = Settings { verbose: self.settings.verbose && index == 0, ..self.settings.clone() };
        let finished = subject.solve(&settings, &self.budget.on_one_thread(), start, Some(watch));
        if let (Some(Release(rival)), Ok((outcome, _))) = (&release, &finished) {
            let _ = rival.set(outcome.status.is_solved().then(|| Attempt::of(outcome)));
        }
        finished
    }
}

/// Gathers the results, on the caller's thread.
struct Tally<'a, 'b> {
    starts: &'a Starts<'a>,
    callback: Option<&'a mut Callback<'b>>,
    attempts: Vec<Option<Attempt>>,
    /// With its index.
    best: Option<(usize, Outcome)>,
    /// Of the earliest start that had one, with its index.
    error: Option<(usize, Error)>,
    model_time: Duration,
}

enum Message {
    Step(Iteration),
    End(usize, Box<Finished>),
}

impl Tally<'_, '_> {
    fn report(&mut self, iteration: &Iteration) {
        let is_interrupted = &self.starts.is_interrupted;
        if let Some(callback) = self.callback.as_mut().filter(|_| !is_interrupted.load(Ordering::Relaxed)) {
            is_interrupted.store(callback(iteration).is_break(), Ordering::Relaxed);
        }
    }

    fn add(&mut self, index: usize, finished: Finished) {
        self.attempts[index] = Some(match finished {
            Ok((outcome, model_time)) => {
                let attempt = Attempt::of(&outcome);
                self.model_time += model_time;
                let place = |index: usize, outcome: &Outcome| (rank(outcome, self.starts.sign), index);
                if self.best.as_ref().is_none_or(|(other, best)| place(index, &outcome) < place(*other, best))
                {
                    self.best = Some((index, outcome));
                }
                attempt
            }
            Err(error) => {
                if self.error.as_ref().is_none_or(|(other, _)| index < *other) {
                    self.error = Some((index, error));
                }
                Attempt::unstarted(Status::Stalled)
            }
        });
    }

    fn solve_here(&mut self, subject: Subject, index: usize) {
        let finished = self.starts.solve(subject, index, &mut |iteration| self.report(&iteration));
        self.add(index, finished);
    }

    /// Returns how many threads ran. A hand-written problem cannot be sent to any.
    fn solve_on_threads(&mut self, subject: Subject) -> usize {
        let starts = self.starts;
        let threads = starts.budget.threads().0.min(self.attempts.len());
        let (Subject::Model(model, inputs), 2..) = (subject, threads) else { return 1 };
        let has_callback = self.callback.is_some();
        let (sender, messages) = mpsc::sync_channel(threads);
        let mut crowded = Vec::new();
        std::thread::scope(|scope| {
            for copy in (0..threads).map_while(|_| model.copy(starts.budget).ok()) {
                let sender = sender.clone();
                // What no thread takes is solved by the caller's.
                let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
                    while let Some(index) = starts.take() {
                        let finished = starts.solve(Subject::Model(&copy, inputs), index, &mut |iteration| {
                            if has_callback {
                                let _ = sender.send(Message::Step(iteration));
                            }
                        });
                        let _ = sender.send(Message::End(index, Box::new(finished)));
                    }
                });
            }
            drop(sender);
            for message in messages {
                match message {
                    Message::Step(iteration) => self.report(&iteration),
                    Message::End(index, end) if matches!(*end, Err(Error::TooLarge { .. })) => {
                        crowded.push(index)
                    }
                    Message::End(index, end) => self.add(index, *end),
                }
            }
        });
        // Those that did not fit the memory beside the others may fit alone.
        for index in crowded {
            self.solve_here(subject, index);
        }
        threads
    }
}

pub fn solve_from_several_starts(
    subject: Subject,
    settings: &Settings,
    budget: &Budget,
    first: Start,
    callback: Option<&mut Callback>,
) -> Result<Results, Error> {
    let _memory = budget.reserve((settings.restarts as f64 + 1.0) * 2.0 * size_of::<Attempt>() as f64)?;
    let scatter = Scatter::new(subject.problem(), &first, settings.seed, budget)?;
    let starts = &Starts {
        settings: settings.clone(),
        budget,
        first,
        sign: if scatter.maximizes() { -1.0 } else { 1.0 },
        scatter,
        next: AtomicUsize::new(0),
        rival: OnceLock::new(),
        is_interrupted: AtomicBool::new(false),
    };
    let attempts = vec![None; settings.restarts.saturating_add(1)];
    let mut tally = Tally { starts, callback, attempts, best: None, error: None, model_time: Duration::ZERO };
    let threads = tally.solve_on_threads(subject);
    while let Some(index) = starts.take() {
        tally.solve_here(subject, index);
    }
    let mut best = match (tally.best, tally.error) {
        // Another start can only make up for a start.
        (Some((_, best)), None | Some((_, Error::Start(_) | Error::TooLarge { .. }))) => best,
        (_, Some((_, error))) => return Err(error),
        (None, None) => return Err(Error::Start("no start could be tried".into())),
    };
    let limit = starts.limit();
    let unstarted = Attempt::unstarted(limit.unwrap_or(Status::Interrupted));
    let attempts: Vec<_> = tally.attempts.into_iter().map(|attempt| attempt.unwrap_or(unstarted)).collect();
    best.iterations = attempts.iter().map(|attempt| attempt.iterations).sum();
    let is_settled = best.status.is_solved() || matches!(best.status, Status::Infeasible | Status::Unbounded);
    best.status = limit.filter(|_| !is_settled).unwrap_or(best.status);
    if settings.verbose {
        for (index, Attempt { status, objective, iterations }) in attempts.iter().enumerate() {
            let _ = writeln!(
                std::io::stdout(),
                "start {index}: {objective:.8e}, {status} after {iterations} iterations"
            );
        }
    }
    Ok(Results { best, attempts, model_time: tally.model_time.div_f64(threads as f64) })
}
