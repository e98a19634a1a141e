//! A monomial, by the powers of its indeterminates.

use std::cmp::Reverse;
use std::fmt;

/// They sort by degree, and then as 1, x, y, x², x y, y². Products keep that order.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Exponents {
    degree: u64,
    /// Those that are not zero, by the index of their indeterminate.
    powers: Vec<(u32, Reverse<u32>)>,
}

impl Exponents {
    pub const ONE: Self = Self { degree: 0, powers: Vec::new() };
    /// Theory: up to this degree, the product of a few monomials cannot overflow.
    pub const MOST_DEGREE: u64 = 1 << 28;

    /// From indices that rise, each with its power.
    pub fn new(powers: impl IntoIterator<Item = (u32, u32)>) -> Self {
        let powers = powers.into_iter().filter(|&(_, power)| power > 0);
        let powers: Vec<_> = powers.map(|(index, power)| (index, Reverse(power))).collect();
        Self { degree: powers.iter().map(|(_, power)| u64::from(power.0)).sum(), powers }
    }

    pub fn indeterminate(index: u32) -> Self {
        Self::new([(index, 1)])
    }

    pub fn degree(&self) -> u64 {
        self.degree
    }

    /// Each index with its power, which is not zero.
    pub fn powers(&self) -> impl DoubleEndedIterator<Item = (u32, u32)> + Clone {
        self.powers.iter().map(|&(index, Reverse(power))| (index, power))
    }

    pub fn power(&self, index: u32) -> u32 {
        self.powers.binary_search_by_key(&index, |&(index, _)| index).map_or(0, |k| self.powers[k].1.0)
    }

    /// Applies a function to the two powers of each indeterminate that either has.
    fn zip(&self, other: &Self, function: impl Fn(u32, u32) -> u32) -> Self {
        let (mut left, mut right) = (self.powers().peekable(), other.powers().peekable());
        Self::new(std::iter::from_fn(|| {
            let index = left.peek().into_iter().chain(right.peek()).map(|&(index, _)| index).min()?;
            let power = |pair: Option<(u32, u32)>| pair.map_or(0, |(_, power)| power);
            let is_next = |&(own, _): &(u32, u32)| own == index;
            Some((index, function(power(left.next_if(is_next)), power(right.next_if(is_next)))))
        }))
    }

    /// The same but for the power of one indeterminate.
    pub fn with(&self, index: u32, power: u32) -> Self {
        let before = self.powers().take_while(|&(own, _)| own < index);
        Self::new(before.chain([(index, power)]).chain(self.powers().skip_while(|&(own, _)| own <= index)))
    }

    pub fn times(&self, other: &Self) -> Self {
        self.zip(other, u32::saturating_add)
    }

    pub fn pow(&self, exponent: u32) -> Self {
        Self::new(self.powers().map(|(index, power)| (index, power.saturating_mul(exponent))))
    }

    pub fn divides(&self, other: &Self) -> bool {
        self.degree <= other.degree && self.powers().all(|(index, power)| power <= other.power(index))
    }

    pub fn over(&self, divisor: &Self) -> Option<Self> {
        divisor.divides(self).then(|| self.zip(divisor, |a, b| a - b))
    }

    pub fn square_root(&self) -> Option<Self> {
        let is_square = self.powers().all(|(_, power)| power % 2 == 0);
        is_square.then(|| Self::new(self.powers().map(|(index, power)| (index, power / 2))))
    }

    /// Two factors whose degrees differ by at most one.
    pub fn halves(&self) -> [Self; 2] {
        let mut carry = 0;
        let first = Self::new(self.powers().map(|(index, power)| {
            let half = (power + carry) / 2;
            carry = (power + carry) % 2;
            (index, half)
        }));
        [self.zip(&first, |a, b| a - b), first]
    }

    /// `new` must keep the indices in order.
    pub fn renumber(&self, new: impl Fn(u32) -> Option<u32>) -> Option<Self> {
        let powers = self.powers().map(|(index, power)| Some((new(index)?, power)));
        powers.collect::<Option<Vec<_>>>().map(Self::new)
    }

    /// As a model would write it, with these names for the indeterminates.
    pub fn spell(&self, name: impl Fn(u32) -> String) -> String {
        let factor =
            |(index, power)| if power == 1 { name(index) } else { format!("{}^{power}", name(index)) };
        if self.degree == 0 { "1".into() } else { Vec::from_iter(self.powers().map(factor)).join(" * ") }
    }
}

impl fmt::Display for Exponents {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spell(|index| format!("x[{index}]")))
    }
}
