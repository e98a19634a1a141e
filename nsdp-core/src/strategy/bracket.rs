//! Brackets the best level of a model that is linear at each level, as a region of attraction for a given V is.
//!
//! At its least level such a set is one point, where anything can be proved. That is a local optimum, and the
//! better levels may have no interior to lead away from it. But each is a linear problem, and they form an interval.

use std::cell::Cell;
use std::time::Duration;

use nalgebra::DMatrix;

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

/// A level counts as larger where it is better.
struct Trials<'a, 'b> {
    model: &'a Compiled,
    level: Level,
    monitor: &'a mut Monitor<'b>,
    spent: &'a Cell<Duration>,
    /// The best level that has a proof, and that result, unless it is the one that the trials began from.
    low: f64,
    best: Option<Outcome>,
    /// The least that has none, with the multipliers that show it.
    refuted: Option<(f64, Vec<DMatrix<f64>>)>,
    /// Whether the latest seemed to hold, but for the values of its polynomials, and was not refuted.
    is_doubtful: bool,
}

impl Trials<'_, '_> {
    /// Whether the level that is better by this step has a proof. One that is only almost solved may be far beyond
    /// a flat edge, and does not count.
    fn advance(&mut self, step: f64) -> Result<bool, Error> {
        let Self { model, level, monitor, spent, .. } = self;
        let (variable, value) = (level.variable, self.low + step);
        let mut x = model.own_start().to_vec();
        x[variable] = level.sign * value;
        monitor.note(format_args!("with the objective's variable held at {:e}", x[variable]));
        let held = time(spent, || level.hold(model, &x, monitor.budget))?;
        let mut outcome = Subject::Problem(&held).follow_plans(&Guess::default(), monitor, spent)?;
        outcome.point.x[variable] = x[variable];
        outcome.cost = model.cost(&outcome.point.x);
        let seemed_to_hold = outcome.status == Status::Optimal;
        let outcome = verify(model, outcome, true, monitor.settings.tolerance, monitor.budget);
        let status = outcome.status;
        self.is_doubtful = seemed_to_hold && !matches!(status, Status::Optimal | Status::Infeasible);
        match status {
            Status::Optimal => (self.low, self.best) = (value, Some(outcome)),
            Status::Infeasible => self.refuted = Some((value, outcome.point.duals)),
            _ => {}
        }
        Ok(status == Status::Optimal)
    }

    /// From `start`, and a first step that has succeeded.
    fn close_in(&mut self, start: f64, mut step: f64) -> Result<(), Error> {
        for _ in 0..MOST_GROWTHS {
            step *= GROWTH;
            if self.monitor.limit().is_some() || !self.advance(step)? {
                let least = self.monitor.settings.tolerance;
                while step > least * (self.low - start)
                    && self.low + step > self.low
                    && self.monitor.limit().is_none()
                {
                    step /= 2.0;
                    self.advance(step)?;
                }
                break;
            }
        }
        // The trials beside the edge may all have been left open.
        if self.gap(start) > ALMOST && self.monitor.limit().is_none() {
            self.advance(ALMOST * self.size(start) / 2.0)?;
        }
        Ok(())
    }

    /// What the gap is a share of.
    fn size(&self, start: f64) -> f64 {
        self.best.as_ref().map_or(0.0, |best| best.cost.abs() / self.level.slope).max(self.low - start)
    }

    fn gap(&self, start: f64) -> f64 {
        self.refuted
            .as_ref()
            .filter(|(high, _)| *high > self.low)
            .map_or(f64::INFINITY, |(high, _)| (high - self.low) / self.size(start))
    }
}

/// `first` is the result of the plans. It stands unless a better level holds, or seems to.
pub fn bracket(
    model: &Compiled,
    mut first: Outcome,
    monitor: &mut Monitor,
    spent: &Cell<Duration>,
) -> Result<Outcome, Error> {
    let is_open =
        first.status != Status::Unbounded && monitor.limit().is_none() && monitor.settings.may_reformulate();
    let Some(level) = is_open.then(|| Level::find(model)).flatten() else { return Ok(first) };
    let units = NaturalUnits::new(model, &model.structure(), model.own_start(), monitor.budget)?.variables;
    let (start, unit) = (level.sign * first.point.x[level.variable], units[level.variable]);
    // The unit of a level that lies far from zero says little of its range, so a far shorter step is tried too.
    let short = ALMOST * (first.objective.abs().max(1.0) / level.slope).min(unit);
    let mut trials =
        Trials { model, level, monitor, spent, low: start, best: None, refuted: None, is_doubtful: false };
    let is_better = trials.advance(FIRST_STEP * unit)?;
    if trials.is_doubtful && first.status.is_solved() {
        first.status = Status::Stalled;
        first.reason = Some("a better level was neither proved nor refuted".into());
    }
    if is_better {
        trials.close_in(start, FIRST_STEP * unit)?;
    } else if trials.monitor.limit().is_none() && trials.advance(short)? {
        trials.close_in(start, short)?;
    }
    let (gap, iterations) = (trials.gap(start), trials.monitor.iterations);
    let Trials { level, monitor, low, best, refuted, .. } = trials;
    let Some(mut best) = best else { return Ok(Outcome { iterations, ..first }) };
    best.errors.gap = gap;
    let (high, duals) = refuted.filter(|_| gap.is_finite()).unzip();
    if let Some(mut duals) = duals {
        level.balance(model, &best.point.x, &mut duals);
        best.point.duals = duals;
    }
    let status = match gap {
        gap if gap <= 2.0 * monitor.settings.tolerance => Status::Optimal,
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
