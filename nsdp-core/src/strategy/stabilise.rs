//! Finds a point where a model's systems are stable, from which its own plans then begin.
//!
//! It minimises the largest real part of their poles, within the constraints that no system enters, and stops as
//! soon as that is negative. On the way the barrier smooths it. A local minimum is left by drawing another start.

use std::cell::Cell;
use std::time::Duration;

use nalgebra::DMatrix;

use super::ranking::Ranking;
use super::run::Subject;
use super::schedule::MOST_DRAWS;
use super::timing::time;
use crate::error::Error;
use crate::model::{Compiled, Inputs, Instability, build};
use crate::problem::{Constraint, Problem};
use crate::random::Random;
use crate::solver::{Guess, Monitor, Outcome};
use crate::status::Status;

/// Tuning: the first start moves a variable with no slope by this share of its size. `full-order` needs that.
const NUDGE: f64 = 0.1;

/// The best of the searches for the systems with these numbers.
fn search(
    inputs: Inputs,
    numbers: &[usize],
    own: &[f64],
    monitor: &mut Monitor,
    spent: &Cell<Duration>,
) -> Result<Outcome, Error> {
    let inputs = Inputs { stabilised: numbers, ..inputs };
    let model = time(spent, || build(&inputs, &monitor.budget.without_time_limit()))?;
    let (mut ranking, random) = (Ranking::default(), &mut Random::default());
    let mut start = own.to_vec();
    start.resize(model.own_start().len(), 0.0);
    let sizes = model.gain_sizes(&start);
    for draw in 0..MOST_DRAWS {
        let mut x = start.clone();
        // The later ones move all, from far less to far more.
        let spread = if draw == 0 { NUDGE } else { NUDGE.powf(0.5 - 2.0 * random.signed()) };
        let idle = if draw == 0 { model.idle_variables(&x) } else { Vec::from_iter(0..own.len()) };
        idle.into_iter()
            .filter(|&i| i < own.len())
            .for_each(|i| x[i] += spread * random.signed() * own[i].abs().max(sizes[i].unwrap_or(1.0)));
        monitor.note(format_args!("the search for a stable point, from start {draw}"));
        monitor.goal = Some(0.0);
        let guess = Guess { x: Some(x), mu_share: Some(1.0), ..Guess::default() };
        let outcome = Subject::Model(&model, inputs).follow_plans(&guess, monitor, spent);
        monitor.goal = None;
        let is_final = |outcome: &Outcome| {
            (outcome.is_feasible && outcome.cost < 0.0) || outcome.status == Status::Infeasible
        };
        if outcome.as_ref().is_ok_and(is_final) {
            return outcome;
        }
        ranking.offer(draw, outcome);
        if monitor.limit().is_some() || monitor.is_late() {
            break;
        }
    }
    ranking.winner(None, monitor.iterations)
}

/// The model's result where the search has failed.
fn failure(model: &Compiled, x: Vec<f64>, left: &Instability, search: Outcome, monitor: &Monitor) -> Outcome {
    let structure = model.structure();
    let is_proof = search.status == Status::Infeasible;
    let dual = |(k, constraint): (usize, &Constraint)| {
        let own = search
            .point
            .duals
            .get(k)
            .filter(|dual| is_proof && k < model.packing.written && dual.shape() == constraint.shape());
        own.cloned().unwrap_or_else(|| DMatrix::zeros(constraint.shape().0, constraint.shape().1))
    };
    let duals = structure.constraints.iter().enumerate().map(dual).collect();
    let mut outcome = if is_proof || !search.is_feasible {
        let status = if search.status.is_solved() { Status::Stalled } else { search.status };
        Outcome::unstarted(status, search.reason.unwrap_or_default())
    } else {
        let status = monitor.limit().map_or(Status::LocallyInfeasible, |limit| limit.status());
        Outcome::unstarted(
            status,
            format!(
                "no point was found where it is stable: {} (a pole counts even if a zero cancels it)",
                model.describe(left)
            ),
        )
    };
    (outcome.point.x, outcome.point.duals) = (x, duals);
    // Of several starts, that which came nearest to stability ranks first.
    outcome.errors.primal = search.cost.abs();
    Outcome { iterations: monitor.iterations, ..outcome }
}

/// The start itself if it is stable, or else one that is, or the result if none is found.
pub fn stabilise(
    model: &Compiled,
    inputs: Inputs,
    guess: &Guess,
    monitor: &mut Monitor,
    spent: &Cell<Duration>,
) -> Result<Result<Guess, Outcome>, Error> {
    if !model.needs_stability() {
        return Ok(Ok(guess.clone()));
    }
    let (mut guess, mut last) = (guess.clone(), None::<(Vec<usize>, Outcome)>);
    loop {
        let mut x = guess.variables(model, &model.structure())?;
        let mut left = time(spent, || model.instabilities(&x));
        // A system that is made from the Gramian of another must wait for that.
        if left.iter().any(|each| each.pole.is_some()) {
            left.retain(|each| each.pole.is_some());
        }
        let Some(first) = left.first() else { return Ok(Ok(guess)) };
        let mut numbers: Vec<_> = left.iter().map(|each| each.number).collect();
        match last.take() {
            Some((tried, search)) if numbers.iter().any(|number| tried.contains(number)) => {
                let worst = left.iter().max_by(|a, b| a.excess().total_cmp(&b.excess())).unwrap_or(first);
                return Ok(Err(failure(model, x, worst, search, monitor)));
            }
            // Those that are stable must stay so.
            _ => numbers.extend(model.stable_systems(&x)),
        }
        let own = model.own_variables();
        let found = search(inputs, &numbers, &x[..own], monitor, spent)?;
        x[..own].copy_from_slice(&found.point.x[..own]);
        (guess, last) =
            (Guess { x: Some(x), mu_share: guess.mu_share, ..Guess::default() }, Some((numbers, found)));
    }
}
