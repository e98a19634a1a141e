//! Widens the sparse proofs of a model, until a result shows that the dense ones could do no better.
//!
//! That is so if there is no objective, or if each proof's multipliers are those of a measure on its set. Such
//! multipliers serve a proof of any width.

use nalgebra::{DMatrix, DVector};

use super::lowest::search;
use super::restarts::{Results, solve};
use super::run::Subject;
use super::verify::{TERMS, is_false};
use crate::budget::Budget;
use crate::error::Error;
use crate::model::{Compiled, Found, Inputs, ProofLayout, build};
use crate::solver::{ALMOST, Callback, Guess, Outcome, Settings};
use crate::status::Status;

/// Tuning: a proof does not bind if its multipliers times its polynomial are within this factor of its gap.
const SLACK: f64 = 1e3;
/// Tuning: a measure must have the moments to this share. They are known to about the root of the tolerance.
const MATCH: f64 = 1e-3;

/// Whether some weights on zeros of the polynomial give the moments of each term that the variables change.
fn has_measure(proof: &ProofLayout, found: &Found, tolerance: f64, budget: &Budget) -> bool {
    let (leads, moments) = (proof.leads(found), proof.moments(found.duals));
    let (assertion, blocks) = (&leads.assertion, &proof.own.blocks);
    let gap: f64 = blocks.iter().map(|&(k, _)| (found.value)(k).dot(&found.duals[k]).abs()).sum();
    if moments.largest() * assertion.size(&assertion.polynomial) / assertion.natural <= SLACK * gap {
        return true;
    }
    let Some(terms) = proof.varying_terms() else { return false };
    let wanted = DVector::from_iterator(terms.len(), terms.iter().map(|term| moments.of_term(term)));
    let mut atoms = Vec::new();
    search(&leads, budget).filter(|end| end.share.abs() <= TERMS * tolerance).any(|zero| {
        atoms.push(DVector::from_iterator(
            terms.len(),
            terms.iter().map(|term| assertion.scaled_value(term, &zero.point)),
        ));
        let values = DMatrix::from_columns(&atoms);
        let weights = values.clone().svd(true, true).solve(&wanted, MATCH * values.amax());
        weights.is_ok_and(|weights| {
            (values * weights.map(|weight| weight.max(0.0)) - &wanted).norm() <= MATCH * wanted.norm()
        })
    })
}

/// Whether no wider proofs could give a better one.
fn is_final(model: &Compiled, outcome: &Outcome, tolerance: f64, budget: &Budget) -> bool {
    let mut sparse = model.packing.proofs.iter().filter(|proof| proof.is_sparse).peekable();
    let tolerance = if outcome.status == Status::Optimal { tolerance } else { ALMOST };
    sparse.peek().is_none()
        || model.read(&outcome.point, None, |found| match outcome.status {
            Status::Optimal | Status::AlmostOptimal => {
                !model.has_objective() || sparse.all(|proof| has_measure(proof, found, tolerance, budget))
            }
            Status::Infeasible => is_false(found, budget),
            Status::Unbounded | Status::IterationLimit | Status::TimeLimit | Status::Interrupted => true,
            Status::LocallyInfeasible | Status::NotStrictlyFeasible | Status::Stalled => false,
        })
}

/// The next model whose proofs differ, with its inputs. The caller has checked that one of these is sparse.
pub fn widened<'a>(
    model: &Compiled,
    mut inputs: Inputs<'a>,
    budget: &Budget,
) -> Result<(Compiled, Inputs<'a>), Error> {
    loop {
        inputs.width += 1;
        let wider = build(&inputs, budget)?;
        if !wider.has_sparse_proof() || !wider.has_bases_of(model) {
            return Ok((wider, inputs));
        }
    }
}

/// Returns the results, and leaves in `model` the one that their point belongs to.
pub fn solve_model(
    model: &mut Compiled,
    mut inputs: Inputs,
    settings: &Settings,
    budget: &Budget,
    guess: Guess,
    mut callback: Option<&mut Callback>,
) -> Result<Results, Error> {
    let mut results =
        solve(Subject::Model(model, inputs), settings, budget, guess.clone(), callback.as_deref_mut())?;
    while !is_final(model, &results.best, settings.tolerance, budget) {
        let steps = results.best.iterations;
        let left =
            Settings { max_iterations: settings.max_iterations.saturating_sub(steps), ..settings.clone() };
        settings.log(format_args!("the sparse proofs may have lost something, and are widened"));
        let next = widened(model, inputs, budget).and_then(|(wider, inputs)| {
            let guess =
                Guess { x: guess.x.as_ref().map(|x| wider.with_own_variables(x)), ..Guess::default() };
            Ok((
                solve(Subject::Model(&wider, inputs), &left, budget, guess, callback.as_deref_mut())?,
                wider,
                inputs,
            ))
        });
        let (status, cause) = match next {
            Ok((mut new, wider, own)) => {
                new.best.iterations += steps;
                new.model_time += results.model_time;
                if new.best.status.is_settled() || !results.best.is_feasible {
                    (results, *model, inputs) = (new, wider, own);
                    continue;
                }
                results.best.iterations = new.best.iterations;
                (new.best.status, format!("a wider one ended as {}", new.best.status))
            }
            Err(Error::NotSolved { status, .. }) => (status, "there was no time for a wider one".into()),
            Err(error @ Error::TooLarge { .. }) => {
                (Status::Stalled, format!("a wider one is refused: {error}"))
            }
            Err(error) => return Err(error),
        };
        let state = if results.best.is_feasible { "holds, but may not be the best" } else { "was not found" };
        results.best.reason = Some(format!("a sparse proof {state}, and {cause}"));
        results.best.status = status;
        break;
    }
    Ok(results)
}
