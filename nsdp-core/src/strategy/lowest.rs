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
/// Tuning: the random starts beyond those that the moments call for.
const SPARE: usize = 4;
/// Tuning: the moments single out no more points than this.
const MOST_POINTS: usize = 32;
/// Tuning: the random starts for each point that is to be found, and for one more. Each is then missed once in 400 times.
const PATIENCE: usize = 6;

/// The end of the search from each start, if that is in the set.
fn ends<'a>(
    assertion: &'a Assertion,
    starts: impl Iterator<Item = Coordinates> + 'a,
    budget: &'a Budget,
) -> impl Iterator<Item = Option<Reading>> + 'a {
    let settings = Settings { max_iterations: MOST_STEPS, tolerance: TOLERANCE, ..Settings::default() };
    let model = lowest(assertion, budget).ok();
    let descend = move |start: Coordinates| {
        let x = assertion.sizes.keys().map(|index| start.get(index).copied().unwrap_or(0.0)).collect();
        let guess = Guess { x: Some(x), mu_share: Some(MU_SHARE), ..Guess::default() };
        let monitor = &mut Monitor::new(&settings, budget, 0, None);
        let end = Subject::Problem(model.as_ref()?).follow_plans(&guess, monitor, &Cell::default()).ok()?;
        assertion
            .read(assertion.point(&assertion.sizes.keys().copied().zip(end.point.x).collect()), TOLERANCE)
    };
    starts.take_while(|_| !budget.is_out_of_time()).map(descend)
}

/// Those from the nodes, from two random starts for each point that the moments suggest, and from a few more
/// and as many corners.
pub fn search<'a>(leads: &'a Leads, budget: &'a Budget) -> impl Iterator<Item = Reading> + 'a {
    let starts = leads.starts().take(leads.nodes.len() + 2 * leads.rank.min(MOST_POINTS) + SPARE);
    ends(&leads.assertion, starts.chain(leads.corners().take(SPARE)), budget).flatten()
}

fn are_one(assertion: &Assertion, a: &[f64], b: &[f64]) -> bool {
    let middle = || assertion.read(a.iter().zip(b).map(|(a, b)| a.midpoint(*b)).collect(), ALMOST);
    let distance = assertion.distance(a, b);
    distance <= SAME || (distance <= FLAT && middle().is_some_and(|middle| middle.share <= ALMOST))
}

/// The points of the set where the polynomial is zero, unless there are too many.
pub fn minimizers(leads: &Leads) -> Vec<Vec<f64>> {
    let (mut points, mut idle) = (Vec::<Vec<f64>>::new(), 0);
    for end in ends(&leads.assertion, leads.starts(), &Budget::default()) {
        let is_new = |Reading { point, .. }: &Reading| {
            // The vector of a matrix has either sign, and only the indeterminates count.
            let with_rows = |known: &[f64]| [known, &point[leads.indeterminates..]].concat();
            !points.iter().any(|known| are_one(&leads.assertion, &with_rows(known), point))
        };
        let new = end.filter(|end| end.share.abs() <= ALMOST).filter(is_new);
        idle = if new.is_some() { 0 } else { idle + 1 };
        points.extend(new.map(|end| end.point[..leads.indeterminates].to_vec()));
        if points.len() > MOST_POINTS {
            return Vec::new();
        }
        if idle > leads.nodes.len() + PATIENCE * (points.len() + 1) {
            break;
        }
    }
    points.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    points
}
