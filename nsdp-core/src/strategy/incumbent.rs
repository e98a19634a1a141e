//! Keeps a given controller from being made worse.
//!
//! A path from the usual μ forgets its start, and may end at a poorer minimum or at none. So the start is valued
//! first. In a bilinear matrix inequality that is a linear problem, for the Lyapunov matrix of the given gains.

use std::cell::Cell;
use std::time::Duration;

use super::ranking::same_within;
use super::run::Subject;
use super::timing::time;
use crate::error::Error;
use crate::model::{Compiled, Held};
use crate::problem::Problem;
use crate::solver::{Guess, Monitor, Outcome, Role, roles};
use crate::status::Status;

type Solve = fn(Subject, &Guess, &mut Monitor, &Cell<Duration>) -> Result<Outcome, Error>;

/// The best point with the complicating variables of x, and its cost, unless those are all zero, and so no start at all.
fn completed(
    model: &Compiled,
    x: &[f64],
    monitor: &mut Monitor,
    spent: &Cell<Duration>,
) -> Option<(Vec<f64>, f64)> {
    let structure = model.has_curved_blocks().then(|| model.structure())?;
    let pairs: Vec<_> = structure.hessian.iter().map(|&(i, j)| (i as u32, j as u32)).collect();
    let roles = roles(x.len(), &pairs);
    let is_held = |i: usize| roles[i] == Role::Complicating;
    (roles.contains(&Role::Linear) && (0..model.own_variables()).any(|i| is_held(i) && x[i] != 0.0))
        .then_some(())?;
    let held = Some(Held::new(model, is_held)).filter(|held| held.makes_linear(model))?;
    let x = &time(spent, || model.settled(x));
    let linear = time(spent, || held.apply(model, x, monitor.budget)).ok()?;
    monitor.note(format_args!("with the complicating variables held at the start"));
    let mut outcome = Subject::Problem(&linear).follow_plans(&Guess::default(), monitor, spent).ok()?;
    (0..x.len()).filter(|&i| is_held(i)).for_each(|i| outcome.point.x[i] = x[i]);
    (outcome.is_feasible && outcome.status != Status::Unbounded).then_some((outcome.point.x, outcome.cost))
}

pub fn no_worse_than_start(
    subject: Subject,
    guess: &Guess,
    monitor: &mut Monitor,
    spent: &Cell<Duration>,
    solve: Solve,
) -> Result<Outcome, Error> {
    let is_given = guess.duals.is_none() && guess.mu_share.is_none() && monitor.settings.may_reformulate();
    // A sum of squares may only seem to hold, until it has been verified.
    let applies = |model: &&Compiled| is_given && model.has_objective() && model.packing.proofs.is_empty();
    let is_design = |model: &&Compiled| model.has_systems() || model.has_curved_blocks();
    let Some(model) = subject.model().filter(applies).filter(is_design) else {
        return solve(subject, guess, monitor, spent);
    };
    let start = guess.x.as_deref().unwrap_or(model.own_start());
    let own = time(spent, || model.cost_of_design(start)).map(|cost| (start.to_vec(), cost));
    let Some((x, cost)) = own.or_else(|| completed(model, start, monitor, spent)) else {
        return solve(subject, guess, monitor, spent);
    };
    let is_no_worse = |outcome: &Outcome| outcome.is_feasible && outcome.cost <= cost + same_within(cost);
    let guess = Guess { x: Some(x.clone()), ..Guess::default() };
    let far = solve(subject, &guess, monitor, spent)?;
    if is_no_worse(&far) || far.status == Status::Unbounded {
        return Ok(far);
    }
    monitor.note(format_args!("again, near the start, which was better"));
    let mut outcome = solve(subject, &Guess { is_near: true, ..guess }, monitor, spent)?;
    if is_no_worse(&outcome) {
        return Ok(outcome);
    }
    outcome.point.x = time(spent, || model.settled(&x));
    outcome.point.duals.iter_mut().for_each(|dual| dual.fill(0.0));
    let (status, cost) =
        (monitor.limit().map_or(Status::Stalled, |limit| limit.status()), model.cost(&outcome.point.x));
    Ok(Outcome {
        point: outcome.point,
        objective: if model.maximizes() { -cost } else { cost },
        cost,
        iterations: monitor.iterations,
        is_feasible: true,
        ..Outcome::unstarted(status, "no point was found that is better than the start".into())
    })
}
