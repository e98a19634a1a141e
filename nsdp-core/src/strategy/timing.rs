//! Measures the share of a run that the model takes.

use std::cell::Cell;

use std::time::{Duration, Instant};

use crate::problem::{Problem, Structure};
use crate::system::focus::Focus;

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

/// A problem whose time adds to `spent`.
pub struct Timed<'a> {
    pub problem: &'a dyn Problem,
    pub spent: &'a Cell<Duration>,
}

pub fn time<R>(spent: &Cell<Duration>, work: impl FnOnce() -> R) -> R {
    let started = Instant::now();
    let result = work();
    spent.set(spent.get() + started.elapsed());
    result
}

impl Problem for Timed<'_> {
    fn structure(&self) -> Structure {
        time(self.spent, || self.problem.structure())
    }

    fn start(&self, x: &mut [f64]) {
        self.problem.start(x);
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        time(self.spent, || self.problem.values(x, rows))
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        time(self.spent, || self.problem.derivatives(x, gradient, jacobian));
    }

    fn hessian(&self, x: &[f64], objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        time(self.spent, || self.problem.hessian(x, objective_weight, row_weights, hessian));
    }

    fn settle(&self, x: &mut [f64], room: f64) {
        time(self.spent, || self.problem.settle(x, room));
    }

    fn has_pole_between(&self, from: &[f64], to: &[f64]) -> bool {
        time(self.spent, || self.problem.has_pole_between(from, to))
    }

    fn focus(&self) -> Vec<Focus> {
        self.problem.focus()
    }

    fn set_focus(&self, all: &[Focus]) {
        self.problem.set_focus(all);
    }

    fn refocus(&self, x: &mut [f64]) -> bool {
        time(self.spent, || self.problem.refocus(x))
    }

    fn unseen_excess(&self, x: &[f64]) -> f64 {
        time(self.spent, || self.problem.unseen_excess(x))
    }

    fn suggested_sizes(&self, x: &[f64]) -> Vec<Option<f64>> {
        self.problem.suggested_sizes(x)
    }

    fn explain(&self, x: &[f64]) -> Option<String> {
        self.problem.explain(x)
    }
}
