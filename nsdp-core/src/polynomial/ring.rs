//! Polynomials with real coefficients, and their arithmetic.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Mul, MulAssign, Neg, Range, Sub, SubAssign};

use super::exponents::Exponents;

/// Tuning: a number outside this range prints with an exponent.
pub const PLAIN_NUMBERS: Range<f64> = 1e-3..1e6;

/// A polynomial with real coefficients, as a param or a variable of a model holds one.
///
/// It has `+`, `-` and `*` on values, on references and with `f64`. It prints as a model would write it,
/// with `x` for its indeterminates, and honours a precision.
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
    /// No coefficient is zero.
    terms: BTreeMap<Exponents, f64>,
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
        let factor =
            |(index, power): (u32, u32)| point.get(index as usize).map_or(f64::NAN, |x| x.powi(power as i32));
        let terms =
            self.iter().map(|(exponents, value)| value * exponents.powers().map(factor).product::<f64>());
        terms.fold(0.0, Add::add)
    }

    /// Each term that is not zero: the power of every indeterminate, and the coefficient. They come by
    /// degree, and then as in 1, x, y, x², x y, y².
    pub fn terms(&self) -> impl DoubleEndedIterator<Item = (Vec<u32>, f64)> + ExactSizeIterator {
        let powers =
            |exponents: &Exponents| (0..self.count as u32).map(|index| exponents.power(index)).collect();
        self.iter().map(move |(exponents, coefficient)| (powers(exponents), coefficient))
    }

    /// The sum of these terms.
    pub(crate) fn new(count: usize, terms: impl IntoIterator<Item = (Exponents, f64)>) -> Self {
        let mut sum = Self { count, terms: BTreeMap::new() };
        for (exponents, coefficient) in terms {
            sum.add_term(exponents, coefficient);
        }
        sum
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = (&Exponents, f64)> + ExactSizeIterator {
        self.terms.iter().map(|(exponents, &coefficient)| (exponents, coefficient))
    }

    pub(crate) fn coefficient(&self, exponents: &Exponents) -> f64 {
        self.terms.get(exponents).copied().unwrap_or(0.0)
    }

    fn add_term(&mut self, exponents: Exponents, coefficient: f64) {
        // A degree that overflows must not pass for a lower one.
        let coefficient = if exponents.degree() > Exponents::MOST_DEGREE { f64::NAN } else { coefficient };
        match self.terms.entry(exponents) {
            Entry::Occupied(entry) if entry.get() + coefficient == 0.0 => drop(entry.remove()),
            Entry::Vacant(_) if coefficient == 0.0 => {}
            entry => *entry.or_default() += coefficient,
        }
    }

    fn add_multiple(&mut self, multiple: f64, other: &Self) {
        self.count = self.count.max(other.count);
        for (exponents, coefficient) in other.iter() {
            self.add_term(exponents.clone(), multiple * coefficient);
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
        self.terms == other.terms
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
        let terms = self.iter().flat_map(|(a, p)| other.iter().map(move |(b, q)| (a.times(b), p * q)));
        *self = Self::new(self.count.max(other.count), terms);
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

impl fmt::Display for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.terms.is_empty() {
            return f.write_str("0");
        }
        for (k, (exponents, coefficient)) in self.iter().enumerate() {
            let signs = if k == 0 { ["", "-"] } else { [" + ", " - "] };
            f.write_str(signs[usize::from(coefficient < 0.0)])?;
            let size = coefficient.abs();
            let number = match (f.precision(), PLAIN_NUMBERS.contains(&size)) {
                (None, true) => format!("{size}"),
                (None, false) => format!("{size:e}"),
                (Some(decimals), true) => format!("{size:.decimals$}"),
                (Some(decimals), false) => format!("{size:.decimals$e}"),
            };
            match exponents.degree() {
                0 => write!(f, "{number}")?,
                _ if size == 1.0 => write!(f, "{exponents}")?,
                _ => write!(f, "{number} * {exponents}")?,
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
