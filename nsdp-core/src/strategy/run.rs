//! The one loop that starts solves: it follows the plans from one start, and keeps the best outcome.

use std::cell::{Cell, OnceCell};
use std::time::Duration;

use super::ranking::Ranking;
use super::schedule::{Facts, next};
use super::timing::{Timed, time};
use crate::error::Error;
use crate::model::{Compiled, Inputs, MaxDet, build_with_domains, orthogonal_coordinates};
use crate::problem::Problem;
use crate::solver::plan::{Statement, Tried};
use crate::solver::{Algorithm, Guess, Monitor, Outcome, Prepared, Settings, Stop};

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

    pub fn model(self) -> Option<&'a Compiled> {
        if let Self::Model(model, _) = self { Some(model) } else { None }
    }

    fn maxdet(self, settings: &Settings, guess: &Guess) -> Option<MaxDet<'a>> {
        let maxdet = MaxDet::new(self.model().filter(|_| settings.may_reformulate())?)?;
        (guess.duals.is_none() || maxdet.variables > MOST_WARM_VARIABLES).then_some(maxdet)
    }

    fn facts(
        self,
        has_logdet_as_linear: bool,
        is_collinear: bool,
        settings: &Settings,
        guess: &Guess,
    ) -> Facts {
        let with_domains = self.model().filter(|model| model.has_domains());
        let duals = guess.duals.as_ref().map_or(0, Vec::len);
        let has_walls = self.model().is_some_and(Compiled::has_levels);
        let has_curved_blocks = || self.problem().structure().has_curved_blocks();
        Facts {
            has_logdet_as_linear,
            has_domains: with_domains.is_some(),
            // An entropy hardly repels the iterates, as in `gibbs`. A warm start may have the duals of hidden constraints.
            needs_domains: with_domains
                .is_some_and(|it| it.has_spectral_domains() || duals > it.constraints()),
            has_walls,
            is_collinear,
            // The multipliers of a wall are those of the peaks that its rows then stood for.
            is_warm: guess.duals.is_some() && settings.algorithm != Algorithm::Sdpip && !has_walls,
            is_near: guess.is_near || (guess.duals.is_some() && (has_walls || has_curved_blocks())),
            may_reformulate: settings.may_reformulate(),
            is_as_printed: settings.is_as_printed(),
        }
    }

    /// The duals of any hidden constraints follow the model's own. The time that the model takes adds to `spent`.
    pub fn follow_plans(
        self,
        guess: &Guess,
        monitor: &mut Monitor,
        spent: &Cell<Duration>,
    ) -> Result<Outcome, Error> {
        let (settings, budget) = (monitor.settings, monitor.budget);
        let coordinates = self
            .model()
            .filter(|model| settings.may_reformulate() && !model.has_levels())
            .and_then(|model| orthogonal_coordinates(model, budget));
        let maxdet = self.maxdet(settings, guess).filter(|_| coordinates.is_none());
        let facts = self.facts(maxdet.is_some(), coordinates.is_some(), settings, guess);
        let (stated, orthogonal, mut moved) =
            (OnceCell::new(), [OnceCell::new(), OnceCell::new()], guess.clone());
        if let Some((coordinates, x)) = coordinates.as_ref().zip(moved.x.as_mut()) {
            coordinates.to_own(x);
        }
        let prepare = |(statement, is_orthogonal), monitor: &mut Monitor| {
            let is_stated = statement == Statement::DomainsStated;
            let model = match self {
                Self::Model(_, inputs) if is_stated => {
                    // Only the solver minds the time, since it has a point to return.
                    let built = time(spent, || build_with_domains(&inputs, &budget.without_time_limit()))?;
                    Some(stated.get_or_init(|| built))
                }
                _ => self.model(),
            };
            let (problem, guess): (&dyn Problem, _) = match (model, &coordinates, &maxdet) {
                (_, _, Some(maxdet)) if statement == Statement::LogdetAsLinear => (maxdet, guess),
                (Some(model), Some(coordinates), _) if is_orthogonal => {
                    let built = time(spent, || coordinates.apply(model, budget))?;
                    (orthogonal[usize::from(is_stated)].get_or_init(|| built), &moved)
                }
                (Some(model), ..) => (model, guess),
                (None, ..) => (self.problem(), guess),
            };
            Prepared::new(Box::new(Timed { problem, spent }), guess, monitor)
        };
        let (mut history, mut ranking, mut kept) = (Vec::new(), Ranking::default(), None);
        while let Some(plan) = next(facts, &history) {
            let key @ (statement, is_orthogonal) =
                (plan.formulation.statement, plan.formulation.is_orthogonal);
            let same = kept.take().filter(|(earlier, _)| *earlier == key);
            let prepared = same.map_or_else(|| prepare(key, monitor), |(_, prepared)| Ok(prepared));
            let follow = |prepared| {
                Prepared::follow(&mut kept.insert((key, prepared)).1, plan, ranking.best(), monitor)
            };
            let mut followed = prepared.and_then(follow);
            if let Some(coordinates) = coordinates.as_ref().filter(|_| is_orthogonal) {
                followed = followed.and_then(|(mut outcome, tried)| {
                    coordinates.to_model(&mut outcome.point.x);
                    Ok(prepare((statement, false), monitor)?.confirm(outcome, tried, settings.tolerance))
                });
            }
            let (mut result, tried @ Tried { status, stop, .. }) = match followed {
                Ok((outcome, tried)) => (Ok(outcome), tried),
                Err(error) => (Err(error.clone()), Tried::refused(plan, &error)),
            };
            if let (Ok(found), Some(maxdet), Statement::LogdetAsLinear) = (&mut result, &maxdet, statement) {
                maxdet.restore(&mut found.point.duals);
            }
            let (start, steps) = (monitor.attempt, monitor.iterations);
            settings.log(format_args!("start {start}, plan: {plan}. {status:?} at step {steps}: {stop}."));
            history.push(tried);
            ranking.offer(0, result);
            // Another start is the better way to a goal that a path has missed, and other plans would stray.
            if (monitor.goal.is_some() || guess.is_near) && tried.is_feasible {
                break;
            }
        }
        let limit = history.last().filter(|last| matches!(last.stop, Stop::Limit(_)));
        ranking.winner(limit.map(|last| last.stop.status()), monitor.iterations)
    }
}
