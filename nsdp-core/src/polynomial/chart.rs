//! The basis in which a polynomial is written: for each indeterminate, the powers of its distance from a centre,
//! or Chebyshev's polynomials of an interval.
//!
//! In a chart, [`Exponents`] name a product of those. Each has the degree and the parity of its monomial, so the
//! highest term of a product is as it is for monomials.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Add, Mul, Sub};

use super::exponents::Exponents;
use crate::linalg::wide::Wide;

/// The basis of one indeterminate: (x - centre)ᵏ, or with a radius Tₖ((x - centre) / radius).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Axis {
    pub centre: f64,
    pub radius: Option<f64>,
}

impl Axis {
    pub fn about(centre: f64) -> Self {
        Self { centre, radius: None }
    }

    /// The change of x that changes the basis polynomial of degree one by one.
    pub fn unit(self) -> f64 {
        self.radius.unwrap_or(1.0)
    }

    /// The distance from the centre, for an indeterminate with this name.
    pub fn spell(self, name: &str) -> String {
        match self.centre {
            0.0 => name.into(),
            ..0.0 => format!("({name} + {})", -self.centre),
            _ => format!("({name} - {})", self.centre),
        }
    }

    /// The basis polynomial of this degree, where that of degree one is u.
    pub fn value<T>(self, degree: u32, u: T) -> T
    where
        T: Copy + From<f64> + Add<Output = T> + Sub<Output = T> + Mul<Output = T>,
    {
        let bits = (0..u32::BITS - degree.leading_zeros()).rev().map(|bit| degree >> bit & 1 == 1);
        let one = T::from(1.0);
        if self.radius.is_none() {
            return bits.fold(one, |power, is_odd| if is_odd { power * power * u } else { power * power });
        }
        // From those of the degrees k and k + 1 to two of twice the degree.
        let doubled = |(a, b): (T, T), is_odd| {
            let middle = (a + a) * b - u;
            if is_odd { (middle, (b + b) * b - one) } else { ((a + a) * a - one, middle) }
        };
        bits.fold((one, u), doubled).0
    }

    /// The terms of the derivative of the basis polynomial of this degree.
    fn derivative(self, degree: u32) -> Vec<(u32, f64)> {
        let k = f64::from(degree);
        let Some(radius) = self.radius else { return Vec::from_iter(degree.checked_sub(1).map(|j| (j, k))) };
        (0..degree).rev().step_by(2).map(|j| (j, if j == 0 { k } else { 2.0 * k } / radius)).collect()
    }

    /// Those of an antiderivative.
    pub fn antiderivative(self, degree: u32) -> Vec<(u32, f64)> {
        let k = f64::from(degree);
        match (self.radius, degree) {
            (None, _) | (_, 0) => vec![(degree + 1, self.unit() / (k + 1.0))],
            (Some(radius), 1) => vec![(2, radius / 4.0)],
            (Some(radius), _) => {
                vec![(degree + 1, radius / (2.0 * k + 2.0)), (degree - 1, -radius / (2.0 * k - 2.0))]
            }
        }
    }

    /// The coefficients, in another basis, of the polynomial that follows these two in this one.
    fn next(self, to: Self, before: Option<&Vec<Wide>>, last: &[Wide]) -> Vec<Wide> {
        let before = before.filter(|_| self.radius.is_some());
        let factor = Wide::from(if before.is_some() { 2.0 } else { 1.0 }) / self.unit().into();
        let (offset, slope) =
            ((Wide::from(to.centre) - self.centre.into()) * factor, factor * to.unit().into());
        let mut next = vec![Wide::ZERO; last.len() + 1];
        before.into_iter().flatten().zip(&mut next).for_each(|(&old, new)| *new = -old);
        for (j, &coefficient) in last.iter().enumerate() {
            next[j] = next[j] + offset * coefficient;
            let places = if to.radius.is_some() { [j + 1, j.abs_diff(1)] } else { [j + 1; 2] };
            places.into_iter().for_each(|k| next[k] = next[k] + slope * coefficient * 0.5.into());
        }
        next
    }
}

/// The axes that are not the powers of x itself.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Chart(BTreeMap<u32, Axis>);

impl FromIterator<(u32, Axis)> for Chart {
    /// Of two axes for one index, the later counts.
    fn from_iter<I: IntoIterator<Item = (u32, Axis)>>(axes: I) -> Self {
        let mut axes = BTreeMap::from_iter(axes);
        axes.retain(|_, axis| *axis != Axis::default());
        Self(axes)
    }
}

impl Chart {
    pub fn axis(&self, index: u32) -> Axis {
        self.0.get(&index).copied().unwrap_or_default()
    }

    pub fn axes(&self) -> impl Iterator<Item = (u32, Axis)> + Clone {
        self.0.iter().map(|(&index, &axis)| (index, axis))
    }

    /// Whether it is that of the monomials.
    pub fn is_plain(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_chebyshev(&self, index: u32) -> bool {
        self.axis(index).radius.is_some()
    }

    pub fn has_chebyshev(&self) -> bool {
        self.0.values().any(|axis| axis.radius.is_some())
    }

    /// The factor of a term in the axes that are powers. Only that has a size other than one.
    pub fn powers_in(&self, term: &Exponents) -> Exponents {
        Exponents::new(term.powers().filter(|&(index, _)| !self.is_chebyshev(index)))
    }

    /// With powers about the same centres.
    pub fn as_powers(&self) -> Self {
        self.axes().map(|(index, axis)| (index, Axis::about(axis.centre))).collect()
    }

    pub fn renumber(&self, new: impl Fn(u32) -> Option<u32>) -> Self {
        self.axes().filter_map(|(index, axis)| Some((new(index)?, axis))).collect()
    }

    /// The weight of each term of a product, and those terms after the highest. Tⱼ Tₖ is the mean of Tⱼ₊ₖ and Tⱼ₋ₖ.
    pub fn lower_terms(&self, a: &Exponents, b: &Exponents) -> (f64, Vec<Exponents>) {
        let shared = a.powers().filter(|&(index, _)| self.is_chebyshev(index) && b.power(index) > 0);
        let mut terms = Vec::new();
        for (index, power) in shared {
            let lower = |term: &Exponents| term.with(index, power.abs_diff(b.power(index)));
            terms.extend(Vec::from_iter(terms.iter().chain([&a.times(b)]).map(lower)));
        }
        (((terms.len() + 1) as f64).recip(), terms)
    }

    /// Each term of a product, with its coefficient.
    pub fn product(&self, a: &Exponents, b: &Exponents) -> impl Iterator<Item = (Exponents, f64)> + use<> {
        let (weight, lower) = self.lower_terms(a, b);
        [a.times(b)].into_iter().chain(lower).map(move |term| (term, weight))
    }

    pub fn derivative(&self, term: &Exponents, index: u32) -> impl Iterator<Item = (Exponents, f64)> {
        let terms = self.axis(index).derivative(term.power(index));
        terms.into_iter().map(move |(power, factor)| (term.with(index, power), factor))
    }

    /// These terms, with all that are lower in Chebyshev's axes. They then span what their monomials do.
    pub fn closure(&self, mut open: Vec<Exponents>) -> Vec<Exponents> {
        let mut all = BTreeSet::new();
        while let Some(term) = open.pop() {
            if all.insert(term.clone()) {
                let powers = term.powers().filter(|&(index, _)| self.is_chebyshev(index));
                open.extend(powers.map(|(index, power)| term.with(index, power - 1)));
            }
        }
        all.into_iter().collect()
    }
}

/// Writes the basis polynomials of one chart in another.
pub struct Conversion<'a> {
    from: &'a Chart,
    to: &'a Chart,
    /// For each axis that differs: the coefficients of its polynomials, as far as they were needed.
    tables: BTreeMap<u32, Vec<Vec<Wide>>>,
}

impl<'a> Conversion<'a> {
    pub fn new(from: &'a Chart, to: &'a Chart) -> Self {
        Self { from, to, tables: BTreeMap::new() }
    }

    fn differing(&self, term: &Exponents) -> Vec<(u32, u32)> {
        term.powers().filter(|&(index, _)| self.from.axis(index) != self.to.axis(index)).collect()
    }

    /// About how many numbers it takes to convert these terms.
    pub fn size<'b>(&self, terms: impl Iterator<Item = &'b Exponents>) -> f64 {
        let (mut count, mut longest) = (0.0, 0f64);
        for term in terms {
            let lengths = self.differing(term).into_iter().map(|(_, power)| f64::from(power) + 1.0);
            count += lengths.inspect(|&length| longest = longest.max(length)).product::<f64>();
        }
        count + longest * longest / 2.0
    }

    pub fn of(&mut self, term: &Exponents, coefficient: Wide) -> Vec<(Exponents, Wide)> {
        let mut terms = vec![(term.clone(), coefficient)];
        for (index, power) in self.differing(term) {
            let table = self.tables.entry(index).or_insert_with(|| vec![vec![Wide::ONE]]);
            for k in table.len()..=power as usize {
                let before = k.checked_sub(2).map(|k| &table[k]);
                table.push(self.from.axis(index).next(self.to.axis(index), before, &table[k - 1]));
            }
            let factors = (0..).zip(&table[power as usize]).filter(|(_, factor)| factor.rounded() != 0.0);
            let products = factors.flat_map(|(k, &factor)| {
                terms.iter().map(move |(term, coefficient)| (term.with(index, k), *coefficient * factor))
            });
            terms = products.collect();
        }
        terms
    }
}
