//! Looks for the points where the polynomial of a proof is least, by local searches from where its moments lead.

use std::cell::Cell;

use super::run::Subject;
use crate::budget::Budget;
use crate::model::lowest;
use crate::polynomial::{Assertion, Coordinates, Leads, Reading};
use crate::solver::{ALMOST, Guess, Monitor, Settings};

/// Tuning: a search from near a minimiser ends far sooner, and any other is given up after so many steps.
const MOST_STEPS: usize = 60;
/// Tuning: it is made to this tolerance, which is also by how much its end may be outside the set.
const TOLERANCE: f64 = 1e-10;
/// Tuning: its first μ is this share of the usual one, so that it stays by its start.
const MU_SHARE: f64 = 1e-3;
/// Tuning: minimisers within this distance are one, if the polynomial is as low between them. That of x⁸ is so flat.
const FLAT: f64 = 0.3;
/// Tuning: those within this distance are one in any case.
const SAME: f64 = 1e-3;

/// The end of the search from each start, if that is in the set.
pub fn search<'a>(
    Leads { assertion, starts, .. }: &'a Leads,
    budget: &'a Budget,
) -> impl Iterator<Item = Reading> + 'a {
    let settings = Settings { max_iterations: MOST_STEPS, tolerance: TOLERANCE, ..Settings::default() };
    let model = lowest(assertion, budget).ok();
    let descend = move |start: &Coordinates| {
        let x = assertion.sizes.keys().map(|index| start.get(index).copied().unwrap_or(0.0)).collect();
        let guess = Guess { x: Some(x), duals: None, mu_share: Some(MU_SHARE) };
        let monitor = &mut Monitor::new(&settings, budget, 0, None);
        let end = Subject::Problem(model.as_ref()?).follow_plans(&guess, monitor, &Cell::default()).ok()?;
        assertion
            .read(assertion.point(&assertion.sizes.keys().copied().zip(end.point.x).collect()), TOLERANCE)
    };
    starts.iter().take_while(|_| !budget.is_out_of_time()).filter_map(descend)
}

fn are_one(assertion: &Assertion, a: &[f64], b: &[f64]) -> bool {
    let middle = || assertion.read(a.iter().zip(b).map(|(a, b)| a.midpoint(*b)).collect(), ALMOST);
    let distance = assertion.distance(a, b);
    distance <= SAME || (distance <= FLAT && middle().is_some_and(|middle| middle.share <= ALMOST))
}

/// The points of the set where the polynomial is zero, unless there are more than the moments could single out.
pub fn minimizers(leads: &Leads) -> Vec<Vec<f64>> {
    let mut points: Vec<Vec<f64>> = Vec::new();
    for Reading { point, .. } in search(leads, &Budget::default()).filter(|end| end.share.abs() <= ALMOST) {
        // The vector of a matrix has either sign, and only the indeterminates count.
        let is_known = |known: &Vec<f64>| {
            let same_rows = [&known[..leads.indeterminates], &point[leads.indeterminates..]].concat();
            are_one(&leads.assertion, &same_rows, &point)
        };
        if !points.iter().any(is_known) {
            points.push(point);
        }
    }
    points.iter_mut().for_each(|point| point.truncate(leads.indeterminates));
    points.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    if points.len() > leads.rank { Vec::new() } else { points }
}
