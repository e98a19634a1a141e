//! Polynomials with real coefficients, and their arithmetic.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use super::chart::{Chart, Conversion};
use super::exponents::Exponents;
use crate::linalg::wide::Wide;

/// Theory: a sum below this share of its terms has lost a quarter of its digits, and is taken again with more.
const CANCELLED: f64 = 1e-4;

/// A polynomial with real coefficients, as a param or a variable of a model holds one.
///
/// It has `+`, `-` and `*` on values, on references and with `f64`. It prints as a model would write it,
/// with `x` for its indeterminates, and honours a precision.
///
/// Its arithmetic keeps 31 digits, and one that a model returns is held in a basis that suits that model's region.
/// So [`eval`](Self::eval) is accurate even where the [`terms`](Self::terms) would cancel.
///
/// ```
/// use nsdp::Polynomial;
///
/// let x = Polynomial::indeterminates(2);
/// let p = (&x[0] - 2.0 * &x[1]).pow(2) + 1.0;
/// assert_eq!(p.eval(&[3.0, 0.5]), 5.0);
/// assert_eq!(p.to_string(), "1 + x[0]^2 - 4 * x[0] * x[1] + 4 * x[1]^2");
/// assert_eq!(p.terms().nth(2), Some((vec![1, 1], -4.0)));
/// ```
#[derive(Clone, Default)]
pub struct Polynomial {
    /// How many indeterminates it was made with. A plain number has none.
    count: usize,
    chart: Chart,
    /// No coefficient is zero.
    terms: BTreeMap<Exponents, Wide>,
}

impl Polynomial {
    /// The polynomials x₀ to xₙ₋₁. What is made from them has n indeterminates, whichever it uses.
    pub fn indeterminates(n: usize) -> Vec<Self> {
        (0..n).map(|index| Self::new(n, [(Exponents::indeterminate(index as u32), 1.0)])).collect()
    }

    /// Its power.
    #[must_use]
    pub fn pow(&self, exponent: u32) -> Self {
        let mut power = Self::new(self.count, [(Exponents::ONE, 1.0)]);
        for bit in (0..u32::BITS - exponent.leading_zeros()).rev() {
            power = &power * &power;
            if exponent >> bit & 1 == 1 {
                power *= self;
            }
        }
        power
    }

    /// Its value at a point, or NaN if the point is too short for an indeterminate that it uses.
    pub fn eval(&self, point: &[f64]) -> f64 {
        let (value, size) = self.value_and_size(point);
        if value.abs() < CANCELLED * size {
            return self.values(point, |wide| wide).fold(Wide::ZERO, Add::add).rounded();
        }
        value
    }

    /// Each term that is not zero: the power of every indeterminate, and the coefficient. They come by
    /// degree, and then as in 1, x, y, x², x y, y².
    pub fn terms(&self) -> impl DoubleEndedIterator<Item = (Vec<u32>, f64)> + ExactSizeIterator {
        let powers =
            |exponents: Exponents| (0..self.count as u32).map(|index| exponents.power(index)).collect();
        let terms = self.in_chart(&Chart::default()).into_owned().terms.into_iter();
        terms.map(move |(exponents, coefficient)| (powers(exponents), coefficient.rounded()))
    }

    /// The sum of these monomials.
    pub(crate) fn new(count: usize, terms: impl IntoIterator<Item = (Exponents, f64)>) -> Self {
        Self::charted(count, Chart::default(), terms)
    }

    /// The sum of these terms of a chart.
    pub(crate) fn charted(
        count: usize,
        chart: Chart,
        terms: impl IntoIterator<Item = (Exponents, impl Into<Wide>)>,
    ) -> Self {
        let mut sum = Self { count, chart, terms: BTreeMap::new() };
        for (exponents, coefficient) in terms {
            sum.add_term(exponents, coefficient.into());
        }
        sum
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    pub(crate) fn chart(&self) -> &Chart {
        &self.chart
    }

    pub(crate) fn degree(&self) -> u64 {
        self.terms.last_key_value().map_or(0, |(exponents, _)| exponents.degree())
    }

    /// The terms in its own chart.
    pub(crate) fn iter(
        &self,
    ) -> impl DoubleEndedIterator<Item = (&Exponents, f64)> + ExactSizeIterator + Clone {
        self.terms.iter().map(|(exponents, coefficient)| (exponents, coefficient.rounded()))
    }

    /// One of those.
    pub(crate) fn coefficient(&self, exponents: &Exponents) -> f64 {
        self.terms.get(exponents).map_or(0.0, |coefficient| coefficient.rounded())
    }

    pub(crate) fn in_chart(&self, chart: &Chart) -> Cow<'_, Self> {
        if self.chart == *chart {
            return Cow::Borrowed(self);
        }
        let mut conversion = Conversion::new(&self.chart, chart);
        let mut sums = BTreeMap::<_, (Wide, f64)>::new();
        for (term, part) in
            self.terms.iter().flat_map(|(term, &coefficient)| conversion.of(term, coefficient))
        {
            let (sum, size) = sums.entry(term).or_default();
            (*sum, *size) = (*sum + part, *size + part.rounded().abs());
        }
        let is_rounding =
            |sum: Wide, size: f64| sum.rounded().abs() < self.degree() as f64 * Wide::EPSILON * size;
        let terms = sums.into_iter().filter(|&(_, (sum, size))| !is_rounding(sum, size));
        Cow::Owned(Self::charted(self.count, chart.clone(), terms.map(|(term, (sum, _))| (term, sum))))
    }

    /// In so many indeterminates. `new` must keep their order.
    pub(crate) fn renumber(&self, count: usize, new: impl Fn(u32) -> Option<u32>) -> Option<Self> {
        let terms = self.terms.iter().map(|(term, &coefficient)| Some((term.renumber(&new)?, coefficient)));
        Some(Self { count, chart: self.chart.renumber(&new), terms: terms.collect::<Option<_>>()? })
    }

    pub(crate) fn derivative(&self, index: u32) -> Self {
        let terms = self.terms.iter().flat_map(|(term, &coefficient)| {
            self.chart.derivative(term, index).map(move |(term, factor)| (term, coefficient * factor.into()))
        });
        Self::charted(self.count, self.chart.clone(), terms)
    }

    /// The sum of the terms at a point, and that of their magnitudes.
    pub(crate) fn value_and_size(&self, point: &[f64]) -> (f64, f64) {
        self.values(point, Wide::rounded)
            .fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()))
    }

    fn values<T>(&self, point: &[f64], coefficient: impl Fn(Wide) -> T) -> impl Iterator<Item = T>
    where
        T: Copy + From<f64> + Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Div<Output = T>,
    {
        let factor = move |(index, power): (u32, u32)| {
            let (axis, x) = (self.chart.axis(index), point.get(index as usize).copied().unwrap_or(f64::NAN));
            let distance = T::from(x) - axis.centre.into();
            axis.value(power, axis.radius.map_or(distance, |radius| distance / radius.into()))
        };
        self.terms
            .iter()
            .map(move |(term, &value)| term.powers().map(factor).fold(coefficient(value), Mul::mul))
    }

    fn add_term(&mut self, exponents: Exponents, coefficient: Wide) {
        // A degree that overflows must not pass for a lower one.
        let new = if exponents.degree() > Exponents::MOST_DEGREE { f64::NAN.into() } else { coefficient };
        // A coefficient that was read from `terms` must cancel the one that it was rounded from.
        let cancels = |old: Wide| {
            old.rounded() + new.rounded() == 0.0 && (old.is_short() || new.is_short() || old == -new)
        };
        match self.terms.entry(exponents) {
            Entry::Occupied(entry) if cancels(*entry.get()) => drop(entry.remove()),
            Entry::Occupied(mut entry) => drop(entry.insert(*entry.get() + new)),
            Entry::Vacant(_) if new.rounded() == 0.0 => {}
            Entry::Vacant(entry) => drop(entry.insert(new)),
        }
    }

    /// Puts both in one chart. An axis that was chosen counts before the monomials, and then the higher degree.
    fn join<'a>(&mut self, other: &'a Self) -> Cow<'a, Self> {
        self.count = self.count.max(other.count);
        if self.chart != other.chart {
            let (lower, higher) =
                if self.degree() < other.degree() { (&*self, other) } else { (other, &*self) };
            let chart = lower.chart.axes().chain(higher.chart.axes()).collect();
            if let Cow::Owned(converted) = self.in_chart(&chart) {
                *self = converted;
            }
        }
        other.in_chart(&self.chart)
    }

    fn add_multiple(&mut self, multiple: f64, other: &Self) {
        for (exponents, &coefficient) in &self.join(other).terms {
            self.add_term(exponents.clone(), coefficient * multiple.into());
        }
    }
}

impl From<f64> for Polynomial {
    fn from(constant: f64) -> Self {
        Self::new(0, [(Exponents::ONE, constant)])
    }
}

impl PartialEq for Polynomial {
    fn eq(&self, other: &Self) -> bool {
        let chart = if self.chart == other.chart { &self.chart } else { &Chart::default() };
        let [p, q] = [self, other].map(|each| each.in_chart(chart));
        p.iter().eq(q.iter())
    }
}

impl AddAssign<&Self> for Polynomial {
    fn add_assign(&mut self, other: &Self) {
        self.add_multiple(1.0, other);
    }
}

impl SubAssign<&Self> for Polynomial {
    fn sub_assign(&mut self, other: &Self) {
        self.add_multiple(-1.0, other);
    }
}

impl MulAssign<&Self> for Polynomial {
    fn mul_assign(&mut self, other: &Self) {
        let other = self.join(other);
        for (a, p) in std::mem::take(&mut self.terms) {
            for (b, &q) in &other.terms {
                self.chart
                    .product(&a, b)
                    .for_each(|(term, weight)| self.add_term(term, p * q * weight.into()));
            }
        }
    }
}

/// Every other form of an operator, from the one that assigns and takes a reference.
macro_rules! forms {
    ($($Operator:ident $operate:ident $Assign:ident $assign:ident;)*) => {$(
        impl $Assign for Polynomial {
            fn $assign(&mut self, other: Self) {
                self.$assign(&other);
            }
        }

        impl $Assign<f64> for Polynomial {
            fn $assign(&mut self, other: f64) {
                self.$assign(Self::from(other));
            }
        }

        forms! {
            @ $Operator $operate $assign;
            Polynomial: Polynomial, Polynomial: &Polynomial, Polynomial: f64,
            &Polynomial: Polynomial, &Polynomial: &Polynomial, &Polynomial: f64,
            f64: Polynomial, f64: &Polynomial
        }
    )*};
    (@ $Operator:ident $operate:ident $assign:ident; $($Left:ty: $Right:ty),*) => {$(
        impl $Operator<$Right> for $Left {
            type Output = Polynomial;
            fn $operate(self, other: $Right) -> Polynomial {
                let mut result = Owned::owned(self);
                result.$assign(other);
                result
            }
        }
    )*};
}

/// A left operand.
trait Owned {
    fn owned(self) -> Polynomial;
}

impl<T: Into<Polynomial>> Owned for T {
    fn owned(self) -> Polynomial {
        self.into()
    }
}

impl Owned for &Polynomial {
    fn owned(self) -> Polynomial {
        self.clone()
    }
}

forms! {
    Add add AddAssign add_assign;
    Sub sub SubAssign sub_assign;
    Mul mul MulAssign mul_assign;
}

impl Neg for Polynomial {
    type Output = Self;
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Neg for &Polynomial {
    type Output = Polynomial;
    fn neg(self) -> Polynomial {
        self * -1.0
    }
}

impl Sum for Polynomial {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::default(), Add::add)
    }
}

impl Product for Polynomial {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(Self::from(1.0), Mul::mul)
    }
}
