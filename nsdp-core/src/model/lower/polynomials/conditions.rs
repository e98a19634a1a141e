//! The conditions of one `sos`, with the product of each two that bound one expression from both sides.
//!
//! On an interval that product gives a proof at the polynomial's own degree (Markov and Lukács).

use std::collections::HashMap;

use super::expansion::Expansion;
use super::symbols::Symbols;
use crate::model::graph::{Fault, Graph, Scalar};
use crate::polynomial::{Chart, Exponents};

/// Theory: coefficients are in proportion if they are to this share, which is far above their rounding.
const PROPORTIONAL: f64 = 1e-13;

/// One entry of a condition.
#[derive(Clone, Copy)]
pub struct Region {
    pub polynomial: Scalar,
    pub is_equality: bool,
}

#[derive(Clone)]
pub struct Condition {
    /// It is empty for a bound that is infinite.
    pub polynomial: Expansion,
    pub is_equality: bool,
}

/// Two conditions g and h, such that g + ratio h has no indeterminate. That is its width.
#[derive(Clone, Copy, PartialEq)]
pub struct Interval {
    pub sides: [usize; 2],
    pub ratio: f64,
}

pub fn expand(
    regions: &[Region],
    chart: &Chart,
    symbols: &mut Symbols,
    graph: &mut Graph,
) -> Result<Vec<Condition>, Fault> {
    let condition = |&Region { polynomial, is_equality }: &Region| {
        let mut polynomial = symbols.expand(polynomial, chart, graph)?;
        if !is_equality && polynomial.coefficient(&Exponents::ONE).as_constant() == Some(f64::INFINITY) {
            polynomial.0.clear();
        }
        Ok(Condition { polynomial, is_equality })
    };
    regions.iter().map(condition).collect()
}

/// Those whose product has at most this degree. No condition is in two.
fn intervals(conditions: &[Condition], degree: u64) -> Vec<Interval> {
    let varying = |k: usize| conditions[k].polynomial.0.iter().filter(|(term, _)| term.degree() > 0);
    let (mut waiting, mut intervals) = (HashMap::<_, Vec<usize>>::new(), Vec::new());
    for (k, Condition { polynomial, is_equality }) in conditions.iter().enumerate() {
        if *is_equality || !(1..=degree / 2).contains(&polynomial.degree()) {
            continue;
        }
        let alike =
            waiting.entry(Vec::from_iter(varying(k).map(|(term, value)| (term, value.node)))).or_default();
        let ratio = |other: usize| {
            let mut ratios =
                varying(other).zip(varying(k)).map(|((_, g), (_, h))| -g.coefficient / h.coefficient);
            let first = ratios.next().filter(|&first| first > 0.0)?;
            ratios.all(|ratio| (ratio - first).abs() <= PROPORTIONAL * first).then_some(first)
        };
        match alike.iter().enumerate().find_map(|(place, &other)| Some((place, ratio(other)?))) {
            Some((place, ratio)) => intervals.push(Interval { sides: [alike.remove(place), k], ratio }),
            None => alike.push(k),
        }
    }
    intervals
}

/// The conditions that get a multiplier: the written ones, and then the product of each interval.
///
/// With the width w, w g = g² + ratio g h. So where the degree has room for that, the sides need none of their own.
pub fn with_products(
    written: &[Condition],
    degree: u64,
    chart: &Chart,
    graph: &mut Graph,
) -> Result<(Vec<Condition>, Vec<Interval>), Fault> {
    let (mut all, mut kept) = (written.to_vec(), Vec::new());
    for interval @ Interval { sides, ratio } in intervals(written, degree) {
        let [g, h] = sides.map(|k| &written[k].polynomial);
        let [first, second] = [g, h].map(|side| side.coefficient(&Exponents::ONE));
        let width =
            graph.at_rest(first).zip(graph.at_rest(second)).map(|(first, second)| first + ratio * second);
        if width.is_some_and(|width| width <= 0.0) {
            continue;
        }
        if width.is_some() && (degree - g.degree()) / 2 * 2 + 2 * g.degree() <= degree {
            sides.into_iter().for_each(|k| all[k].polynomial.0.clear());
        }
        all.push(Condition { polynomial: g.times(h, chart, graph)?, is_equality: false });
        kept.push(interval);
    }
    Ok((all, kept))
}
