//! Shares the starts among the threads. Each start has a run of its own, which depends on no other.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc;
use std::time::Duration;

use super::attempt::Attempt;
use super::bracket::bracket;
use super::ranking::Ranking;
use super::restate::solve_from;
use super::run::Subject;
use super::scatter::Scatter;
use super::verify::verify;
use crate::budget::Budget;
use crate::error::Error;
use crate::solver::{Callback, Guess, Iteration, Monitor, Outcome, Settings};
use crate::status::Status;

/// The best outcome, with the iterations of all the starts.
pub struct Results {
    pub best: Outcome,
    pub attempts: Vec<Attempt>,
    /// What the model took, on the average thread.
    pub model_time: Duration,
}

/// What the threads share.
struct Starts<'a> {
    settings: &'a Settings,
    budget: Budget,
    first: Guess,
    scatter: Option<Scatter>,
    has_callback: bool,
    next: AtomicUsize,
    is_interrupted: AtomicBool,
}

/// What a start tells the caller's thread.
enum Message {
    Step(Iteration),
    /// With its index, and the time that the model took.
    End(usize, Box<Result<Outcome, Error>>, Duration),
}

type Receiver<'a> = &'a mut dyn FnMut(Message);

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

    fn solve(&self, subject: Subject, index: usize, send: Receiver) {
        let drawn = self.scatter.as_ref().filter(|_| index > 0).map(|all| all.draw(subject.problem(), index));
        let report: &mut Callback = &mut |iteration| {
            send(Message::Step(iteration.clone()));
            let is_interrupted = self.is_interrupted.load(Ordering::Relaxed);
            if is_interrupted { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let monitor =
            &mut Monitor::new(self.settings, &self.budget, index, self.has_callback.then_some(report));
        let spent = Cell::default();
        let mut result = solve_from(subject, drawn.as_ref().unwrap_or(&self.first), monitor, &spent);
        if let Some(model) = subject.model() {
            let verified = |outcome| verify(model, outcome, false, self.settings.tolerance, &self.budget);
            result = result.map(verified).and_then(|outcome| bracket(model, outcome, monitor, &spent));
        }
        send(Message::End(index, Box::new(result), spent.get()));
    }

    /// Returns the starts that did not fit the memory beside the others, and may fit alone.
    fn solve_on_threads(&self, subject: Subject, threads: usize, receive: Receiver) -> Vec<usize> {
        let (Subject::Model(model, inputs), 2..) = (subject, threads) else { return Vec::new() };
        let (sender, messages) = mpsc::sync_channel(threads);
        let mut crowded = Vec::new();
        std::thread::scope(|scope| {
            for copy in (0..threads).map_while(|_| model.copy(&self.budget).ok()) {
                let sender = sender.clone();
                // What no thread takes is solved by the caller's.
                let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
                    let send = &mut |message| drop(sender.send(message));
                    while let Some(index) = self.take() {
                        self.solve(Subject::Model(&copy, inputs), index, send);
                    }
                });
            }
            drop(sender);
            for message in messages {
                match message {
                    Message::End(index, end, _) if matches!(*end, Err(Error::TooLarge { .. })) => {
                        crowded.push(index)
                    }
                    message => receive(message),
                }
            }
        });
        crowded
    }
}

/// Solves from the `first` start, and from as many random ones as the settings ask for.
pub fn solve(
    subject: Subject,
    settings: &Settings,
    budget: &Budget,
    first: Guess,
    mut callback: Option<&mut Callback>,
) -> Result<Results, Error> {
    let _memory = budget.reserve(settings.restarts as f64 * 2.0 * size_of::<Attempt>() as f64)?;
    let scatter = || Scatter::new(subject.problem(), &first, settings.seed, budget);
    let scatter = (settings.restarts > 0).then(scatter).transpose()?;
    // A hand-written problem cannot be sent to another thread.
    let is_shared = scatter.is_some() && subject.model().is_some();
    let threads = if is_shared { budget.threads().0.min(settings.restarts + 1) } else { 1 };
    let budget = if scatter.is_some() { budget.on_one_thread() } else { budget.clone() };
    let (has_callback, next, is_interrupted) = (callback.is_some(), 0.into(), false.into());
    let starts = Starts { settings, budget, first, scatter, has_callback, next, is_interrupted };
    let mut attempts = vec![None; settings.restarts + 1];
    let (mut ranking, mut model_time) = (Ranking::default(), Duration::ZERO);
    let receive = &mut |message| match message {
        Message::Step(iteration) => {
            let is_interrupted = starts.is_interrupted.load(Ordering::Relaxed)
                || callback.as_mut().is_some_and(|callback| callback(&iteration).is_break());
            starts.is_interrupted.store(is_interrupted, Ordering::Relaxed);
        }
        Message::End(index, result, spent) => {
            attempts[index] =
                Some(Result::as_ref(&result).map_or(Attempt::unstarted(Status::Stalled), Attempt::of));
            model_time += spent;
            ranking.offer(index, *result);
        }
    };
    let crowded = starts.solve_on_threads(subject, threads, receive);
    for index in crowded.into_iter().chain(std::iter::from_fn(|| starts.take())) {
        starts.solve(subject, index, receive);
    }
    let limit = starts.limit().filter(|_| settings.restarts > 0);
    let unstarted = Attempt::unstarted(limit.unwrap_or(Status::Interrupted));
    let attempts: Vec<_> = attempts.into_iter().map(|attempt| attempt.unwrap_or(unstarted)).collect();
    let best = ranking.winner(limit, attempts.iter().map(|attempt| attempt.iterations).sum())?;
    settings.log(format_args!("{} after {} iterations", best.status, best.iterations));
    Ok(Results { best, attempts, model_time: model_time.div_f64(threads as f64) })
}
