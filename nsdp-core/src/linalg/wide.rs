//! Reals of twice the usual precision, for sums whose terms cancel.

use std::ops::{Add, Div, Mul, Neg, Sub};

use faer::fx128;

/// The sum of two `f64`s. It overflows as one of them would.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wide(fx128);

impl Wide {
    pub const ZERO: Self = Self(fx128::ZERO);
    pub const ONE: Self = Self(fx128::ONE);

    /// Theory: the roundings of a short formula.
    pub const EPSILON: f64 = 16.0 * f64::EPSILON * f64::EPSILON;

    pub fn rounded(self) -> f64 {
        self.0.0
    }

    /// Whether rounding loses nothing.
    pub fn is_short(self) -> bool {
        self.0.1 == 0.0
    }

    fn or(wide: fx128, short: f64) -> Self {
        if wide.0.is_finite() { Self(wide) } else { short.into() }
    }
}

impl Default for Wide {
    fn default() -> Self {
        Self::ZERO
    }
}

impl From<f64> for Wide {
    fn from(value: f64) -> Self {
        Self(fx128::from_f64(value))
    }
}

impl Add for Wide {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::or(self.0.add_accurate(other.0), self.rounded() + other.rounded())
    }
}

impl Neg for Wide {
    type Output = Self;
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl Sub for Wide {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self::or(self.0 * other.0, self.rounded() * other.rounded())
    }
}

impl Div for Wide {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        Self::or(self.0 / other.0, self.rounded() / other.rounded())
    }
}
