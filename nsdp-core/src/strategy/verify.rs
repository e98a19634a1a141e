//! Holds a result with sums of squares to the values of its polynomials.
//!
//! The certificate measures a Gram matrix against its entries, which may be far larger than the polynomial is near
//! its zeros. So where one is not semidefinite outright, the polynomial's least value is sought.

use super::lowest::search;
use crate::budget::Budget;
use crate::linalg::vector::largest;
use crate::model::{Compiled, Found, ProofLayout};
use crate::polynomial::Reading;
use crate::solver::{ALMOST, Outcome};
use crate::status::Status;

/// Theory: a value is a sum over a basis, so it may be wrong by so many times as much as a Gram matrix.
pub const TERMS: f64 = 100.0;
/// Theory: the search finds a least value to this share of the tolerance.
const HELD: f64 = 0.1;
/// Tuning: a proof has its share in a contradiction if its multipliers are this share of the largest.
const BLAME: f64 = 1e-6;

/// The point where it is most negative, if one is found.
fn refutation(proof: &ProofLayout, found: &Found, budget: &Budget) -> Option<Reading> {
    search(&proof.leads(found), budget)
        .filter(|end| end.share < 0.0)
        .min_by(|a, b| a.share.total_cmp(&b.share))
}

fn describe(proof: &ProofLayout, Reading { point, value, .. }: &Reading) -> String {
    let place = proof.place(point);
    match proof.order {
        1 => format!("the polynomial of {} is {value:.3e} at {place}", proof.stated.name),
        _ => format!("the matrix of {} is indefinite at {place}", proof.stated.name),
    }
}

fn demote(outcome: &mut Outcome, is_far: bool, reason: String) {
    if outcome.status.is_solved() {
        outcome.status = if is_far { Status::Stalled } else { Status::AlmostOptimal };
    }
    outcome.reason = Some(reason);
}

/// With `is_held`, the variables in the conditions count as data. Nothing then pushes against a fixed
/// polynomial, so any negative value counts: where it is flat, the tolerance would let a level go far.
pub fn verify(
    model: &Compiled,
    mut outcome: Outcome,
    is_held: bool,
    tolerance: f64,
    budget: &Budget,
) -> Outcome {
    let proofs = &model.packing.proofs;
    if outcome.status == Status::Infeasible && !proofs.is_empty() && !is_held {
        let cause = model.read(&outcome.point, None, |found| explain(found, budget));
        outcome.reason = [cause, outcome.reason].into_iter().flatten().reduce(|a, b| format!("{a}; {b}"));
    }
    if proofs.is_empty()
        || outcome.status == Status::Unbounded
        || !(outcome.is_feasible || outcome.status.is_solved())
    {
        return outcome;
    }
    let worst = model.read(&outcome.point, None, |found| {
        let doubtful = proofs.iter().filter(|proof| !proof.is_strict(found));
        let refuted = doubtful.filter_map(|proof| Some((proof, refutation(proof, found, budget)?)));
        refuted.min_by(|a, b| a.1.share.total_cmp(&b.1.share))
    });
    let is_strict = is_held && worst.as_ref().is_some_and(|(proof, _)| proof.has_fixed_polynomial());
    let (exact, almost) = if is_strict { (HELD * tolerance, 0.0) } else { (TERMS * tolerance, ALMOST) };
    let Some((proof, reading)) = worst.filter(|(_, reading)| -reading.share > exact) else {
        let blur = model.blur(&outcome.point) / outcome.objective.abs().max(1.0);
        if outcome.status.is_solved() && !is_held && blur > exact {
            demote(
                &mut outcome,
                blur > almost,
                format!(
                    "its polynomials are so much larger elsewhere that the objective may be off by {blur:.0e} of itself"
                ),
            );
        }
        return outcome;
    };
    demote(&mut outcome, -reading.share > almost, describe(proof, &reading));
    outcome.errors.primal = outcome.errors.primal.max(-reading.share);
    if -reading.share > almost {
        (outcome.is_feasible, outcome.distance) = (false, None);
        if proof.has_fixed_polynomial() && (is_held || proof.has_fixed_set()) {
            outcome.status = Status::Infeasible;
            outcome.point.duals =
                model.read(&outcome.point, None, |found| proof.duals_at(&reading.point, found));
        }
    }
    outcome
}

/// Those that have a share in a contradiction.
fn blamed<'a>(found: &Found<'a>) -> impl Iterator<Item = &'a ProofLayout> {
    let most = largest(found.duals.iter().map(|dual| dual.amax()));
    found
        .proofs
        .iter()
        .filter(move |proof| proof.requirements().any(|k| found.duals[k].amax() >= BLAME * most))
}

/// A point where one of those is false, whatever the variables are.
fn counterexample(found: &Found, budget: &Budget) -> Option<String> {
    let mut fixed = blamed(found).filter(|proof| proof.has_fixed_polynomial() && proof.has_fixed_set());
    fixed.find_map(|proof| Some(describe(proof, &refutation(proof, found, budget)?)))
}

/// Whether a contradiction stands for proofs of any width.
pub fn is_false(found: &Found, budget: &Budget) -> bool {
    blamed(found).all(|proof| !proof.is_sparse) || counterexample(found, budget).is_some()
}

/// What the proofs have to do with a contradiction: a point where one is false, or else their degrees.
fn explain(found: &Found, budget: &Budget) -> Option<String> {
    if let Some(cause) = counterexample(found, budget) {
        return Some(format!("{cause}, so no degree has a proof"));
    }
    let proof = blamed(found).find(|proof| proof.has_level || !proof.is_lossless())?;
    let (name, degree) = (&proof.stated.name, proof.stated.degree);
    let (next, place) =
        (degree / 2 * 2 + 2, if proof.has_level { " on a set of more than one point" } else { "" });
    let hope = match proof.stated.conditions.len() {
        _ if proof.is_lossless() => return Some(format!("{name} has no proof{place}")),
        0 => format!(
            "of degree {next} once it is multiplied by 1 + the sum of the squares of its indeterminates"
        ),
        _ => format!("with `degree = {next}`"),
    };
    Some(format!("{name} has no proof of degree {degree}{place}, but may have one {hope}"))
}
