//! Solves a built problem from one start.

use std::time::Duration;

use super::domains::WithDomains;
use super::timing::Timed;
use crate::budget::Budget;
use crate::error::Error;
use crate::model::{Compiled, Inputs};
use crate::problem::Problem;
use crate::solver::{self, Callback, Outcome, Settings, Start};

#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Model(&'a Compiled, Inputs<'a>),
    Problem(&'a dyn Problem),
}

impl<'a> Subject<'a> {
    pub fn problem(self) -> &'a dyn Problem {
        match self {
            Self::Model(model, _) => model,
            Self::Problem(problem) => problem,
        }
    }

    /// Also returns the time that the model took.
    pub fn solve(
        self,
        settings: &Settings,
        budget: &Budget,
        start: Start,
        callback: Option<&mut Callback>,
    ) -> Result<(Outcome, Duration), Error> {
        let timed = Timed::new(self.problem());
        let outcome = match self {
            Self::Model(model, inputs) if model.has_domains() => {
                let constraints = model.constraints();
                WithDomains { inputs, written: &timed, constraints, settings, budget, callback }
                    .solve(start)?
            }
            _ => solver::solve(&timed, settings, budget, start, callback)?,
        };
        if let Self::Model(model, _) = self
            && outcome.status.is_solved()
        {
            model.check_dropped(&outcome.point.x, settings.tolerance)?;
        }
        Ok((outcome, timed.spent()))
    }
}
