//! Measures the share of a run that the model takes.

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use crate::problem::{Problem, Structure};

/// The wall-clock time of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing {
    /// From the call to the result.
    pub total: Duration,
    /// The part spent building the model, and on its values and derivatives. Of starts that ran side
    /// by side, it is the average over their threads.
    pub model: Duration,
}

pub struct Timed<'a> {
    problem: &'a dyn Problem,
    spent: Rc<Cell<Duration>>,
}

impl<'a> Timed<'a> {
    pub fn new(problem: &'a dyn Problem) -> Self {
        Self { problem, spent: Rc::default() }
    }

    /// Another problem on the same clock.
    pub fn beside<'b>(&self, problem: &'b dyn Problem) -> Timed<'b> {
        Timed { problem, spent: Rc::clone(&self.spent) }
    }

    pub fn spent(&self) -> Duration {
        self.spent.get()
    }

    pub fn time<R>(&self, work: impl FnOnce() -> R) -> R {
        let started = Instant::now();
        let result = work();
        self.spent.set(self.spent.get() + started.elapsed());
        result
    }
}

impl Problem for Timed<'_> {
    fn structure(&self) -> Structure {
        self.time(|| self.problem.structure())
    }

    fn start(&self, x: &mut [f64]) {
        self.problem.start(x);
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        self.time(|| self.problem.values(x, rows))
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        self.time(|| self.problem.derivatives(x, gradient, jacobian));
    }

    fn hessian(&self, x: &[f64], objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        self.time(|| self.problem.hessian(x, objective_weight, row_weights, hessian));
    }

    fn settle(&self, x: &mut [f64], room: f64) {
        self.time(|| self.problem.settle(x, room));
    }

    fn explain(&self, x: &[f64]) -> Option<String> {
        self.problem.explain(x)
    }
}
