//! Brackets the best level of a model that is linear at each level, as a region of attraction for a given V is.
//!
//! At its least level such a set is one point, where anything can be proved. That is a local optimum, and the
//! better levels may have no interior to lead away from it. But each is a linear problem, and they form an interval.

use std::cell::Cell;
use std::time::Duration;

use super::run::Subject;
use super::timing::time;
use super::verify::verify;
use crate::error::Error;
use crate::model::{Compiled, Level};
use crate::problem::{NaturalUnits, Problem};
use crate::solver::{ALMOST, Guess, Monitor, Outcome};
use crate::status::Status;

/// Tuning: the first trial is better by this share of the level's unit. Less would be within the tolerance of a trap.
const FIRST_STEP: f64 = 1e-3;
/// Tuning: a step that succeeds is followed by one so many times as long.
const GROWTH: f64 = 8.0;
/// Tuning: after so many of those, no best level is in sight.
const MOST_GROWTHS: usize = 24;

struct Trials<'a, 'b> {
    model: &'a Compiled,
    level: Level,
    monitor: &'a mut Monitor<'b>,
    spent: &'a Cell<Duration>,
}

impl Trials<'_, '_> {
    /// The level counts as larger where it is better.
    fn at(&mut self, level: f64) -> Result<Outcome, Error> {
        let Self { model, level: held, monitor, spent } = self;
        let variable = held.variable;
        let mut x = model.own_start().to_vec();
        x[variable] = held.sign * level;
        monitor.note(format_args!("with the objective's variable held at {:e}", x[variable]));
        let held = time(spent, || held.hold(model, &x, monitor.budget))?;
        let mut outcome = Subject::Problem(&held).follow_plans(&Guess::default(), monitor, spent)?;
        outcome.point.x[variable] = x[variable];
        outcome.cost = model.cost(&outcome.point.x);
        Ok(verify(model, outcome, true, monitor.settings.tolerance, monitor.budget))
    }
}

/// `first` is the result of the plans. It stands unless a better level is found to hold.
pub fn bracket(
    model: &Compiled,
    first: Outcome,
    monitor: &mut Monitor,
    spent: &Cell<Duration>,
) -> Result<Outcome, Error> {
    let is_open =
        first.status != Status::Unbounded && monitor.limit().is_none() && monitor.settings.may_reformulate();
    let Some(level) = is_open.then(|| Level::find(model)).flatten() else { return Ok(first) };
    let unit = NaturalUnits::new(model, &model.structure(), model.own_start(), monitor.budget)?.variables
        [level.variable];
    let (start, tolerance) = (level.sign * first.point.x[level.variable], monitor.settings.tolerance);
    let mut trials = Trials { model, level, monitor, spent };
    // The unit of a level that lies far from zero says little of its range.
    let least = ALMOST * (first.objective.abs().max(1.0) / trials.level.slope).min(unit);
    let (mut low, mut step, mut best, mut refuted) = (start, FIRST_STEP * unit, None, None);
    let mut is_bracketed = false;
    for growths in 0.. {
        let is_close = is_bracketed && (step <= tolerance * (low - start) || low + step == low);
        if is_close || (!is_bracketed && growths > MOST_GROWTHS) || trials.monitor.limit().is_some() {
            break;
        }
        let outcome = trials.at(low + step)?;
        is_bracketed |= !outcome.status.is_solved();
        match outcome.status {
            Status::Optimal | Status::AlmostOptimal => (low, best) = (low + step, Some(outcome)),
            Status::Infeasible => refuted = Some((low + step, outcome.point.duals)),
            _ => {}
        }
        if best.is_none() {
            if step <= least {
                break;
            }
            (step, is_bracketed) = (least, false);
            continue;
        }
        step *= if is_bracketed { 0.5 } else { GROWTH };
    }
    let Trials { level, monitor, .. } = trials;
    let iterations = monitor.iterations;
    let Some(mut best) = best else { return Ok(Outcome { iterations, ..first }) };
    let (high, duals) = refuted.unzip();
    best.errors.gap = high.map_or(f64::INFINITY, |high| (high - low) / low.abs().max(low - start));
    if let Some(mut duals) = duals {
        level.balance(model, &best.point.x, &mut duals);
        best.point.duals = duals;
    }
    let status = match best.errors.gap {
        gap if gap <= 2.0 * tolerance => best.status,
        gap if gap <= ALMOST => Status::AlmostOptimal,
        _ => monitor.limit().map_or(Status::Stalled, |stop| stop.status()),
    };
    let reason = (status != Status::Optimal).then(|| match high {
        Some(high) => {
            format!("this level has a proof, and one that is better by {:.1e} has none", high - low)
        }
        None => "this level has a proof, and no better one was shown to have none".into(),
    });
    let objective = if model.maximizes() { -best.cost } else { best.cost };
    Ok(Outcome { status, reason, objective, iterations, distance: None, ..best })
}
