//! Exact arithmetic modulo a prime, in which every finite `f64` has its place as a fraction.

use std::ops::{Add, Mul};
use std::sync::LazyLock;

use crate::random::Random;

/// Theory: the largest prime of 64 bits is 2^64 less this.
const SHORTFALL: u64 = 59;
/// Theory: that prime. A Mersenne prime would take 2^61 for 1.
const PRIME: u64 = SHORTFALL.wrapping_neg();
/// Theory: an `f64` is its whole mantissa times two to the power of its stored exponent less this.
const EXPONENT_BIAS: usize = 1075;
/// Theory: the bits of an `f64` below its exponent.
const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
/// Theory: how many values the stored exponent has.
const EXPONENTS: usize = 2048;

/// The power of two for each stored exponent.
static POWERS: LazyLock<Vec<Residue>> = LazyLock::new(|| {
    let half = Residue(PRIME / 2 + 1);
    let least = (0..EXPONENT_BIAS).fold(Residue::ONE, |power, _| power * half);
    std::iter::successors(Some(least), |&power| Some(power + power)).take(EXPONENTS).collect()
});

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Residue(u64);

impl Residue {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    pub fn of_real(value: f64) -> Self {
        let bits = value.abs().to_bits();
        let exponent = (bits >> FRACTION_BITS) as usize;
        let mantissa = bits & ((1 << FRACTION_BITS) - 1) | u64::from(exponent > 0) << FRACTION_BITS;
        Self(if value < 0.0 { PRIME - mantissa } else { mantissa }) * POWERS[exponent.max(1)]
    }

    /// A residue that is a function of this one and `word`, but no polynomial in them.
    pub fn hash(self, word: u64) -> Self {
        Self::reduce(Random::new(Random::new(self.0).bits() ^ word).bits().into())
    }

    pub fn hash_all(self, others: impl IntoIterator<Item = Self>) -> Self {
        others.into_iter().fold(self, |hash, other| hash.hash(other.0))
    }

    /// Uniform on [0, 1] for a random residue.
    pub fn share(self) -> f64 {
        self.0 as f64 / PRIME as f64
    }

    fn reduce(wide: u128) -> Self {
        let fold = |wide: u128| (wide >> 64) * u128::from(SHORTFALL) + u128::from(wide as u64);
        let folded = fold(fold(wide));
        Self(folded.checked_sub(PRIME.into()).unwrap_or(folded) as u64)
    }
}

impl Add for Residue {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::reduce(u128::from(self.0) + u128::from(other.0))
    }
}

impl Mul for Residue {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self::reduce(u128::from(self.0) * u128::from(other.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exact_arithmetic_on_reals_carries_over_and_rounding_does_not() {
        let of = Residue::of_real;
        assert_eq!((of(1.0), of(-0.0)), (Residue::ONE, Residue::ZERO));
        assert_eq!(of(-0.375) * of(-6.0) + of(-3.0), of(-0.75));
        assert_eq!(of(f64::MIN_POSITIVE / 8.0) * of(2f64.powi(1000)), of(2f64.powi(-25)));
        assert_ne!(of(0.1) + of(0.2), of(0.1 + 0.2));
        assert!(POWERS.iter().enumerate().all(|(k, &power)| (power == Residue::ONE) == (k == EXPONENT_BIAS)));
    }
}
