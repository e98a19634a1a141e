//! The sizes in which one proof is solved, and those that suit a lower bound.
//!
//! A polynomial is least about where its highest powers take over from the terms that can be negative. That may
//! be far from where its terms are most alike. In sizes that are too small, such a minimum looks like none at all.

use std::collections::BTreeMap;

use super::expansion::Expansion;
use crate::model::graph::Scalar;
use crate::polynomial::{Exponents, Polynomial, low_point};

/// Tuning: the sizes are this share of the radius at which they take over, which is more of a bound.
const RADIUS_SHARE: f64 = 0.6;
/// Theory: two weighted degrees that differ by less than one over this are the same.
const DEGREE_PARTS: f64 = 1e9;

/// The logarithm of the size of each indeterminate, and then of each row's. The terms of y'My are then about one.
#[derive(Clone)]
pub struct Frame(pub Vec<f64>);

impl Frame {
    pub fn logarithm(&self, monomial: &Exponents) -> f64 {
        monomial.powers().map(|(index, power)| f64::from(power) * self.0[index as usize]).sum()
    }

    /// A coefficient that must be zero. One that is data has no variable to give it a unit, and is put in these sizes.
    pub fn measure(&self, term: &Exponents, coefficient: Scalar) -> Scalar {
        let measured = |value: f64| (value.abs().ln() + self.logarithm(term)).exp().copysign(value);
        coefficient
            .as_constant()
            .map(measured)
            .filter(|value| value.is_finite())
            .map_or(coefficient, Scalar::constant)
    }

    /// For y² p, with y after so many indeterminates. `None` if a variable enters more than the constant of p, or
    /// if nothing but that can be negative.
    pub fn outermost(form: &Expansion, indeterminates: u32) -> Option<Self> {
        let mut terms = Vec::new();
        // For each indeterminate: its highest power that stands alone, and the coefficient of that.
        let mut highest = vec![None; indeterminates as usize];
        for (monomial, coefficient) in form.0.iter().filter(|(monomial, _)| monomial.degree() > 2) {
            let (own, value) = (monomial.powers().rev().skip(1), coefficient.as_constant()?);
            if let [(index, power)] = Vec::from_iter(own.clone())[..] {
                highest[index as usize] = Some((f64::from(power), value.abs()));
            }
            terms.push((own, value, value < 0.0 || monomial.square_root().is_none()));
        }
        // Sizes are measured from those at which these powers are one, and each grows so that they stay alike.
        let degree = form.degree().saturating_sub(2) as f64;
        let lines = Vec::from_iter(
            highest
                .iter()
                .map(|own| own.map_or((0.0, degree), |(power, value)| (-value.ln() / power, power))),
        );
        let mut squares = BTreeMap::new();
        for (powers, value, may_be_negative) in terms {
            let total = |part: fn((f64, f64)) -> f64| -> f64 {
                powers.clone().map(|(index, power)| f64::from(power) * part(lines[index as usize])).sum()
            };
            let share = (DEGREE_PARTS * total(|(_, power)| power.recip())).round() as u64;
            if may_be_negative || share == DEGREE_PARTS as u64 {
                *squares.entry(share).or_insert(0.0) += (value * total(|(size, _)| size).exp()).powi(2);
            }
        }
        let top = squares.get(&(DEGREE_PARTS as u64))?.ln() / 2.0;
        let lower = squares.range(..DEGREE_PARTS as u64);
        let growth =
            lower.map(|(&share, square)| (square.ln() / 2.0 - top) / (1.0 - share as f64 / DEGREE_PARTS));
        let growth = growth.reduce(f64::max)? + degree * RADIUS_SHARE.ln();
        let frame = |growth: f64| {
            Self(
                lines
                    .iter()
                    .map(|(size, power)| size + growth / power)
                    .chain([-(top + growth) / 2.0])
                    .collect(),
            )
        };
        // Highest terms that cancel along a valley take over later than their sizes say.
        let point = low_point(&frame(growth).rescale(form));
        let further = point.iter().zip(&lines).map(|(x, (_, power))| power * (RADIUS_SHARE * x.abs()).ln());
        Some(frame(growth + further.fold(0.0, f64::max)))
            .filter(|frame| frame.0.iter().all(|size| size.is_finite()))
    }

    /// The p of y² p in these sizes, without its constant.
    fn rescale(&self, form: &Expansion) -> Polynomial {
        let count = self.0.len() - 1;
        let term = |(monomial, coefficient): &(Exponents, Scalar)| {
            let own = Exponents::new(monomial.powers().filter(|&(index, _)| index < count as u32));
            Some((own, coefficient.as_constant()? * self.logarithm(monomial).exp()))
        };
        Polynomial::new(count, form.0.iter().filter(|(monomial, _)| monomial.degree() > 2).filter_map(term))
    }

    /// Whether the set is known to reach this far. Its inequalities must hold on an axis or at a corner, and each
    /// equality must change sign among the corners where they do.
    pub fn reaches(&self, inequalities: &[&Expansion], equalities: &[&Expansion]) -> bool {
        let count = self.0.len() as u32 - 1;
        // A point has one value at the given index, and the other value elsewhere. NaN stands for unknown.
        let value = |p: &Expansion, (index, own, others): (u32, f64, f64)| -> f64 {
            let term = |(monomial, coefficient): &(Exponents, Scalar)| {
                let signs = monomial
                    .powers()
                    .map(|(i, power)| if i == index { own } else { others }.powi(power as i32));
                coefficient.as_constant().unwrap_or(f64::NAN)
                    * signs.product::<f64>()
                    * self.logarithm(monomial).exp()
            };
            p.0.iter().map(term).sum()
        };
        let inside = |others: f64| {
            let points = (0..count).flat_map(move |index| [(index, 1.0, others), (index, -1.0, others)]);
            points.filter(|&point| inequalities.iter().all(|g| value(g, point) >= 0.0))
        };
        let mut corners = inside(1.0).chain(inside(-1.0));
        if equalities.is_empty() {
            return corners.next().or_else(|| inside(0.0).next()).is_some();
        }
        let corners: Vec<_> = corners.collect();
        let takes = |h, sign: f64| corners.iter().any(|&point| sign * value(h, point) >= 0.0);
        equalities.len() < count as usize && equalities.iter().all(|h| takes(h, 1.0) && takes(h, -1.0))
    }
}
