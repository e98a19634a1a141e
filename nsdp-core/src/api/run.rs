//! Solves a built problem from one start.

use std::time::Duration;

use super::domains::WithDomains;
use super::timing::Timed;
use crate::budget::Budget;
use crate::error::Error;
use crate::model::{Compiled, Inputs, MaxDet};
use crate::problem::Problem;
use crate::solver::{self, Callback, Outcome, Settings, Start};
use crate::status::Status;

/// Tuning: with more variables in a logdet, the few steps of a warm start cost more than a cold run
/// that never forms its Hessian.
const MOST_WARM_VARIABLES: usize = 300;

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

    fn maxdet(self, settings: &Settings, start: &Start) -> Option<MaxDet<'a>> {
        let Self::Model(model, _) = self else { return None };
        let maxdet = settings.may_reformulate().then(|| MaxDet::new(model))??;
        (start.duals.is_none() || maxdet.variables > MOST_WARM_VARIABLES).then_some(maxdet)
    }

    /// Also returns the time that the model took.
    pub fn solve(
        self,
        settings: &Settings,
        budget: &Budget,
        mut start: Start,
        mut callback: Option<&mut Callback>,
    ) -> Result<(Outcome, Duration), Error> {
        let timed = Timed::new(self.problem());
        let mut as_linear = None;
        if let Some(maxdet) = self.maxdet(settings, &start) {
            let cold = Start { duals: None, ..start.clone() };
            let mut outcome =
                solver::solve(&timed.beside(&maxdet), settings, budget, cold, callback.as_deref_mut())?;
            maxdet.restore(&mut outcome.point.duals);
            start.spent = Some(outcome.iterations);
            // Only the model as written can show that it has no solution.
            as_linear = Some(outcome).filter(|outcome| outcome.status != Status::Stalled);
        }
        let outcome = match (as_linear, self) {
            (Some(outcome), _) => outcome,
            (None, Self::Model(model, inputs)) if model.has_domains() => {
                let constraints = model.constraints();
                let is_spectral = model.has_spectral_domains();
                WithDomains { inputs, written: &timed, constraints, is_spectral, settings, budget, callback }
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
