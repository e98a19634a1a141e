//! The centre of some polynomials, and how far from it anything happens.
//!
//! In one indeterminate those are the mean of the roots, and a bound on their distance from it. In several, the
//! centre is the origin about which the terms next to the highest are least. It moves as the polynomials do.

use std::collections::{BTreeMap, HashMap};

use super::chart::{Axis, Chart, Conversion};
use super::exponents::Exponents;
use super::ring::Polynomial;
use crate::linalg::least_squares::Rows;
use crate::linalg::sparse::Lists;
use crate::linalg::vector::dot;

/// Tuning: the terms are weighed at this multiple of the radius, so that a step gains two digits.
const OUTSIDE: f64 = 10.0;
/// Theory: a search that only halves the distance needs so many steps, as along a valley.
const MOST_MOVES: usize = 60;
/// Tuning: a move may multiply the terms by this. Beyond it, their sparsity is worth more than their condition.
const MOST_FILL: f64 = 1e3;

/// An interval of one indeterminate.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub centre: f64,
    pub radius: f64,
}

impl Window {
    pub fn between(lo: f64, hi: f64) -> Self {
        Self { centre: lo / 2.0 + hi / 2.0, radius: hi / 2.0 - lo / 2.0 }
    }

    pub fn ends(self) -> [f64; 2] {
        [self.centre - self.radius, self.centre + self.radius]
    }

    pub fn hull(self, other: Self) -> Self {
        let ([a, b], [c, d]) = (self.ends(), other.ends());
        Self::between(a.min(c), b.max(d))
    }

    /// How far it goes from this origin.
    pub fn reach(self, origin: f64) -> f64 {
        (self.centre - origin).abs() + self.radius
    }

    /// By what factor, for each degree, the terms of a polynomial about this origin can exceed its values here.
    pub fn growth(self, origin: f64) -> f64 {
        let reach =
            1.0 + if self.centre == origin { 0.0 } else { (self.centre - origin).abs() / self.radius };
        reach + reach.hypot(1.0)
    }
}

/// A polynomial, and whether its constant term is known.
pub type Known = (Polynomial, bool);

fn terms((p, has_constant): &Known) -> impl Iterator<Item = (&Exponents, f64)> + Clone {
    p.iter().filter(|(term, _)| *has_constant || term.degree() > 0)
}

/// The logarithm of a term's size, where the indeterminates have these. It is infinite if one of them is zero.
fn logarithm((term, coefficient): (&Exponents, f64), radius: impl Fn(u32) -> f64) -> f64 {
    term.powers()
        .fold(coefficient.abs().ln(), |sum, (index, power)| sum + f64::from(power) * radius(index).ln())
}

/// For each indeterminate: where its highest power takes over from the lower ones, and from the other terms.
fn radii(p: &Known) -> BTreeMap<u32, f64> {
    let mut highest = BTreeMap::<u32, (&Exponents, f64)>::new();
    for (term, coefficient) in terms(p) {
        for (index, power) in term.powers() {
            // Of those with one power, only the last has a coefficient that no move can change.
            if highest.get(&index).is_none_or(|(known, _)| known.power(index) <= power) {
                highest.insert(index, (term, coefficient));
            }
        }
    }
    let mut radii: BTreeMap<_, _> = highest.keys().map(|&index| (index, 0f64)).collect();
    let bases = Vec::from_iter(highest.iter().map(|(&index, (top, _))| (index, top.with(index, 0))));
    let bases = bases.iter().filter(|(_, base)| p.1 || base.degree() > 0).map(|(index, base)| (*index, base));
    for (index, term) in
        terms(p).flat_map(|(term, _)| term.powers().map(move |(index, _)| (index, term))).chain(bases)
    {
        let (top, leading) = highest[&index];
        let gap = top.power(index) - term.power(index);
        if gap > 0 && top.degree() == term.degree() + u64::from(gap) && term.divides(top) {
            let root = (p.0.coefficient(term) / leading).abs().powf(f64::from(gap).recip());
            radii.insert(index, radii[&index].max(root));
        }
    }
    let level = terms(p).map(|term| logarithm(term, |index| radii[&index])).fold(f64::NEG_INFINITY, f64::max);
    for (index, (top, leading)) in highest.into_iter().filter(|(_, (top, _))| top.powers().count() == 1) {
        radii.insert(index, radii[&index].max(((level - leading.abs().ln()) / top.degree() as f64).exp()));
    }
    radii
}

/// A step of Gauss and Newton for the least sum of the squares of the terms, in these sizes.
fn step(all: &[Known], sizes: &BTreeMap<u32, f64>) -> Vec<f64> {
    let columns: HashMap<_, _> = sizes.keys().copied().zip(0u32..).collect();
    let (mut entries, mut residuals, mut lengths) = (Vec::new(), Vec::new(), vec![0f64; sizes.len()]);
    for p in all {
        let size = |term| logarithm(term, |index| sizes[&index]);
        let level = terms(p).map(size).fold(f64::NEG_INFINITY, f64::max);
        let scaled =
            |term: (&Exponents, f64)| (logarithm(term, |i| sizes[&i]) - level).exp().copysign(term.1);
        let mut rows = HashMap::new();
        for (term, coefficient) in terms(p).filter(|(term, _)| p.1 || term.degree() > 1) {
            let value = scaled((term, coefficient));
            for (index, power) in term.powers() {
                let row = *rows.entry(term.with(index, power - 1)).or_insert_with_key(|lower| {
                    residuals.push(scaled((lower, p.0.coefficient(lower))));
                    residuals.len() - 1
                });
                let (column, slope) = (columns[&index], f64::from(power) * value);
                lengths[column as usize] = lengths[column as usize].max(slope.abs());
                entries.push((row, (column, slope)));
            }
        }
    }
    lengths.iter_mut().for_each(|length| *length = length.max(f64::MIN_POSITIVE));
    let entries = entries.iter().map(|&(row, (i, slope))| (row, (i, slope / lengths[i as usize])));
    let (rows, mut step) = (Lists::group(residuals.len(), entries), vec![0.0; sizes.len()]);
    let settled = f64::EPSILON * dot(&residuals, &residuals);
    Rows(&rows).minimize(&residuals, &vec![1.0; residuals.len()], &mut step, MOST_MOVES, settled);
    step.iter().zip(lengths).zip(sizes.values()).map(|((step, length), size)| step / length * size).collect()
}

/// Searches from the centres of a chart, for the polynomials that `expand` writes in it. It ends before a step
/// that is below this share of the radius, over the degree.
pub fn windows(
    mut chart: Chart,
    precision: f64,
    mut expand: impl FnMut(&Chart) -> Option<Vec<Known>>,
) -> BTreeMap<u32, Window> {
    let (mut windows, mut sizes) = (BTreeMap::new(), BTreeMap::new());
    for _ in 0..MOST_MOVES {
        let Some(all) = expand(&chart) else { break };
        windows.clear();
        for (index, radius) in all.iter().flat_map(radii) {
            let window = windows.entry(index).or_insert(Window { centre: chart.axis(index).centre, radius });
            window.radius = window.radius.max(radius);
        }
        let size = |(&index, window): (&u32, &Window)| {
            let earlier = sizes.get(&index).copied().unwrap_or(1.0);
            (index, Some(OUTSIDE * window.radius).filter(|size| size.is_normal()).unwrap_or(earlier))
        };
        sizes = windows.iter().map(size).collect();
        let degree = all.iter().map(|(p, _)| p.degree()).max().unwrap_or(0) as f64;
        let moves = windows.iter().zip(step(&all, &sizes));
        let moves = moves.filter(|((_, window), step)| degree * step.abs() > precision * window.radius);
        let axes = moves.map(|((&index, window), step)| (index, Axis::about(window.centre + step)));
        let moved: Chart = chart.axes().chain(axes.filter(|(_, axis)| axis.centre.is_finite())).collect();
        let terms = all.iter().flat_map(|(p, _)| p.iter()).map(|(term, _)| term);
        if moved == chart
            || Conversion::new(&chart, &moved).size(terms.clone())
                > MOST_FILL * (degree + terms.count() as f64)
        {
            break;
        }
        chart = moved;
    }
    windows
}
