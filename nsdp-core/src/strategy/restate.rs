//! What comes before and after the plans of a start: the choice of an origin, of a scale where that is free, and
//! of finer units.

use std::cell::Cell;
use std::time::Duration;

use super::incumbent::no_worse_than_start;
use super::run::Subject;
use super::stabilise::stabilise;
use super::timing::time;
use crate::error::Error;
use crate::model::{Compiled, Coordinates, Homogeneous, Inputs};
use crate::solver::{ALMOST, Guess, Monitor, Outcome};
use crate::status::Status;

/// Solves from one start. The time that the model takes adds to `spent`.
///
/// Units are read at the start. Where they prove too coarse to tell the solution's objective from zero, that
/// solution is a second start. Once is enough for a determinant, and x⁴ would go on for ever.
pub fn solve_from(
    subject: Subject,
    guess: &Guess,
    monitor: &mut Monitor,
    spent: &Cell<Duration>,
) -> Result<Outcome, Error> {
    let guess = &match subject {
        Subject::Model(model, inputs) => match stabilise(model, inputs, guess, monitor, spent)? {
            Ok(stable) => stable,
            Err(failure) => return Ok(failure),
        },
        Subject::Problem(_) => guess.clone(),
    };
    let coarse = no_worse_than_start(subject, guess, monitor, spent, solve_about_start)?;
    let Some(size) = coarse.coarse_size else {
        return Ok(coarse);
    };
    monitor.note(format_args!("again, in the units of this solution"));
    let guess = Guess { x: Some(coarse.point.x.clone()), ..Guess::default() };
    let most = coarse.cost + ALMOST * size;
    let fine = solve_about_start(subject, &guess, monitor, spent).ok();
    let fine = fine.filter(|fine| fine.status == Status::Optimal && fine.cost <= most);
    Ok(Outcome { iterations: monitor.iterations, ..fine.unwrap_or(coarse) })
}

fn solve_about_start(
    subject: Subject,
    guess: &Guess,
    monitor: &mut Monitor,
    spent: &Cell<Duration>,
) -> Result<Outcome, Error> {
    let Subject::Model(model, inputs) = subject else { return subject.follow_plans(guess, monitor, spent) };
    // A solution or a random point may be beside a number by chance.
    let given = guess.x.as_deref().filter(|_| guess.duals.is_none() && guess.mu_share.is_none());
    let start = given.unwrap_or(model.own_start());
    let origin = monitor.settings.may_reformulate().then(|| Coordinates::about_start(model, start));
    let Some(origin) = origin.flatten() else {
        return solve_with_scale(model, inputs, guess, monitor, spent);
    };
    monitor.note(format_args!("variables measured from their start"));
    let (moved, mut guess) = (time(spent, || origin.apply(model, monitor.budget))?, guess.clone());
    guess.x.iter_mut().for_each(|x| origin.to_own(x));
    let mut outcome =
        solve_with_scale(&moved, Inputs { coordinates: Some(&origin), ..inputs }, &guess, monitor, spent)?;
    origin.to_model(&mut outcome.point.x);
    Ok(outcome)
}

fn solve_with_scale(
    model: &Compiled,
    inputs: Inputs,
    guess: &Guess,
    monitor: &mut Monitor,
    spent: &Cell<Duration>,
) -> Result<Outcome, Error> {
    let subject = Subject::Model(model, inputs);
    let Some(homogeneous) = Homogeneous::find(model) else {
        return subject.follow_plans(guess, monitor, spent);
    };
    let written = match homogeneous.is_alone {
        true => None,
        false => match subject.follow_plans(guess, monitor, spent)? {
            outcome if outcome.status.is_solved() && !homogeneous.has_witness(model, &outcome.point.x) => {
                Some(outcome)
            }
            outcome => return Ok(outcome),
        },
    };
    monitor.note(format_args!("the homogeneous constraints, with a margin"));
    let margined = time(spent, || homogeneous.with_margins(model, monitor.budget))?;
    let found = match written {
        None => Subject::Model(&margined, inputs).follow_plans(guess, monitor, spent),
        Some(_) => Subject::Problem(&margined).follow_plans(&Guess::default(), monitor, spent),
    }?;
    // With the whole model, other constraints may be at fault.
    let has_none = matches!(found.status, Status::Infeasible | Status::LocallyInfeasible)
        && (written.is_some() || homogeneous.is_blamed(&found.point.duals));
    // A result whose margin is left undecided must not pass for a proof either.
    let is_doubtful = has_none || (written.is_some() && !found.status.is_solved());
    let reason = is_doubtful.then(|| homogeneous.reason(model, found.status == Status::Infeasible));
    let status = if has_none { Status::NotStrictlyFeasible } else { found.status };
    let outcome = Outcome { iterations: found.iterations, ..written.unwrap_or(found) };
    Ok(if is_doubtful { Outcome { status, reason, ..outcome } } else { outcome })
}
