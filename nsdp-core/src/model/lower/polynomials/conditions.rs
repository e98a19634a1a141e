//! The conditions of one `sos`, with the product of each two that bound one expression from both sides.
//!
//! On an interval that product gives a proof at the polynomial's own degree (Markov and Lukács).

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::expansion::Expansion;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, Scalar};
use crate::polynomial::{Chart, Exponents};

/// Theory: coefficients are in proportion if they are to this share, which is far above their rounding.
const PROPORTIONAL: f64 = 1e-13;

/// A condition as it is written.
pub enum Region {
    /// With whether it is an equality.
    Entry(Scalar, bool),
    Matrix(Grid),
}

impl Region {
    /// The scalar conditions that follow: for a matrix, its principal minors of order one and two.
    pub fn implied(&self, graph: &mut Graph) -> Vec<(Scalar, bool)> {
        let matrix = match self {
            &Self::Entry(polynomial, is_equality) => return vec![(polynomial, is_equality)],
            Self::Matrix(matrix) => matrix,
        };
        let minor = |(i, j, entry): (usize, usize, Scalar)| {
            let terms = [matrix.at(i, i).times(matrix.at(j, j)), entry.negated().times(entry)];
            (if i == j { entry } else { graph.sum(terms) }, false)
        };
        matrix.nonzeros().filter(|(i, j, _)| i >= j).map(minor).collect()
    }
}

#[derive(Clone)]
pub struct Condition {
    /// It is empty for a bound that is infinite. For a matrix G it is w'Gw.
    pub polynomial: Expansion,
    pub is_equality: bool,
    /// The indices of those w, which follow the rows of the proof's own matrix. A scalar has none.
    pub rows: Range<u32>,
}

impl Condition {
    pub fn scalar(mut polynomial: Expansion, is_equality: bool) -> Self {
        if !is_equality && polynomial.coefficient(&Exponents::ONE).as_constant() == Some(f64::INFINITY) {
            polynomial.0.clear();
        }
        Self { polynomial, is_equality, rows: 0..0 }
    }

    pub fn is_matrix(&self) -> bool {
        !self.rows.is_empty()
    }

    pub fn degree(&self) -> u64 {
        self.polynomial.degree().saturating_sub(2 * u64::from(self.is_matrix()))
    }

    /// A power of two near its largest term on the set, or 1 unless it is data and the set is known to reach so far.
    pub fn size(&self, chart: &Chart, reaches: &BTreeMap<u32, f64>) -> f64 {
        let size = |(term, coefficient): &(Exponents, Scalar)| {
            let powers = chart.powers_in(term);
            let mut own = powers.powers().filter(|(index, _)| !self.rows.contains(index));
            own.try_fold(coefficient.as_constant()?.abs(), |size, (index, power)| {
                Some(size * reaches.get(&index)?.powf(power.into()))
            })
        };
        let largest = self.polynomial.0.iter().try_fold(0f64, |largest, term| Some(largest.max(size(term)?)));
        largest.map(|size| size.log2().round().exp2()).filter(|size| size.is_normal()).unwrap_or(1.0)
    }

    /// The coefficient of each product of two w, in a polynomial that has the same.
    pub fn entries(&self, form: &Expansion) -> BTreeMap<Exponents, Expansion> {
        let mut entries = BTreeMap::<_, Expansion>::new();
        for (term, coefficient) in &form.0 {
            let [rest, pair] = [false, true].map(|side| {
                Exponents::new(term.powers().filter(|(index, _)| self.rows.contains(index) == side))
            });
            entries.entry(pair).or_default().0.push((rest, *coefficient));
        }
        entries
    }
}

/// Two conditions g and h, such that g + ratio h has no indeterminate. That is its width.
#[derive(Clone, Copy, PartialEq)]
pub struct Interval {
    pub sides: [usize; 2],
    pub ratio: f64,
}

/// Those whose product has at most this degree. No condition is in two.
fn intervals(conditions: &[Condition], degree: u64) -> Vec<Interval> {
    let varying = |k: usize| conditions[k].polynomial.0.iter().filter(|(term, _)| term.degree() > 0);
    let (mut waiting, mut intervals) = (HashMap::<_, Vec<usize>>::new(), Vec::new());
    for (k, condition) in conditions.iter().enumerate() {
        if condition.is_equality || condition.is_matrix() || !(1..=degree / 2).contains(&condition.degree()) {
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
        all.push(Condition::scalar(g.times(h, chart, graph)?, false));
        kept.push(interval);
    }
    Ok((all, kept))
}
