//! Symbolic sizes: polynomials in the model's size names.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use bumpalo::Bump;
use nsdp_syntax::{Factor, Sign, Term};

/// A polynomial beyond these is left to the data, since repeated products grow exponentially.
const HIGHEST_DEGREE: usize = 8;
const MOST_TERMS: usize = 64;

/// A name's text and slot.
type Symbol = (String, usize);

/// `None` is a size that only the data can tell, such as one read from a list.
#[derive(Clone)]
pub struct Size(Option<BTreeMap<Vec<Symbol>, i64>>);

impl Size {
    pub const UNKNOWN: Self = Self(None);

    /// A coefficient is `None` if it has overflowed.
    fn from_terms(terms: impl IntoIterator<Item = (Vec<Symbol>, Option<i64>)>) -> Self {
        let mut sum = BTreeMap::new();
        for (symbols, coefficient) in terms {
            if symbols.len() > HIGHEST_DEGREE || sum.len() > MOST_TERMS {
                return Self::UNKNOWN;
            }
            let total: &mut i64 = sum.entry(symbols).or_default();
            match coefficient.and_then(|coefficient| total.checked_add(coefficient)) {
                Some(new) => *total = new,
                None => return Self::UNKNOWN,
            }
        }
        sum.retain(|_, coefficient| *coefficient != 0);
        Self(Some(sum))
    }

    pub fn number(value: i64) -> Self {
        Self::from_terms([(Vec::new(), Some(value))])
    }

    pub fn symbol(name: String, slot: usize) -> Self {
        Self::from_terms([(vec![(name, slot)], Some(1))])
    }

    pub fn plus(&self, other: &Self) -> Self {
        let (Some(a), Some(b)) = (&self.0, &other.0) else { return Self::UNKNOWN };
        Self::from_terms(
            a.iter().chain(b).map(|(symbols, &coefficient)| (symbols.clone(), Some(coefficient))),
        )
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&other.times(&Self::number(-1)))
    }

    pub fn times(&self, other: &Self) -> Self {
        let (Some(a), Some(b)) = (&self.0, &other.0) else { return Self::UNKNOWN };
        Self::from_terms(a.iter().flat_map(|(left, p)| {
            b.iter().map(move |(right, &q)| {
                let mut symbols = [&left[..], right].concat();
                symbols.sort();
                (symbols, p.checked_mul(q))
            })
        }))
    }

    pub fn power(&self, exponent: &Self) -> Self {
        match exponent.constant() {
            // Beyond that the coefficients overflow.
            Some(count @ 0..64) => (0..count).fold(Self::number(1), |power, _| power.times(self)),
            _ => Self::UNKNOWN,
        }
    }

    /// With a value in place of the name in this slot.
    pub fn substitute(&self, slot: usize, value: &Self) -> Self {
        let Some(terms) = &self.0 else { return Self::UNKNOWN };
        terms.iter().fold(Self::number(0), |sum, (symbols, &coefficient)| {
            let factors = symbols.iter().map(|(name, own)| {
                if *own == slot { value.clone() } else { Self::symbol(name.clone(), *own) }
            });
            sum.plus(&factors.fold(Self::number(coefficient), |product, factor| product.times(&factor)))
        })
    }

    /// As `fits`, for sizes that are expected to be related. If their names differ, only the data can tell.
    pub fn may_equal(&self, other: &Self) -> bool {
        self.fits(other) || BTreeSet::from_iter(self.slots()) != BTreeSet::from_iter(other.slots())
    }

    pub fn constant(&self) -> Option<i64> {
        let terms = self.0.as_ref()?;
        terms.keys().all(Vec::is_empty).then(|| terms.values().sum())
    }

    /// If not, only the data can tell it.
    pub fn is_known(&self) -> bool {
        self.0.is_some()
    }

    pub fn is_one(&self) -> bool {
        self.constant() == Some(1)
    }

    /// Whether the two can be equal for all data.
    pub fn fits(&self, other: &Self) -> bool {
        self.0.is_none() || other.0.is_none() || self.0 == other.0
    }

    /// The slots of its names, in order of their text.
    pub fn slots(&self) -> Vec<usize> {
        self.0.iter().flat_map(BTreeMap::keys).flatten().map(|(_, slot)| *slot).collect()
    }

    pub fn term<'a>(&self, arena: &'a Bump) -> Option<Term<'a>> {
        let mut terms = Vec::new();
        for (symbols, &coefficient) in self.0.as_ref()? {
            let mut factors: Vec<_> =
                symbols.iter().map(|(_, slot)| (Factor::Times, Term::Slot(*slot))).collect();
            factors.push((Factor::Times, Term::Number(coefficient as f64)));
            terms.push((Sign::Plus, Term::Product(arena.alloc_slice_copy(&factors))));
        }
        Some(Term::Sum(arena.alloc_slice_copy(&terms)))
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(terms) = &self.0 else { return write!(f, "_") };
        if terms.is_empty() {
            return write!(f, "0");
        }
        let mut terms: Vec<_> = terms.iter().collect();
        terms.sort_by_key(|(symbols, coefficient)| (symbols.is_empty(), **coefficient < 0));
        for (k, (symbols, &coefficient)) in terms.into_iter().enumerate() {
            let sign = match (k, coefficient < 0) {
                (0, false) => "",
                (0, true) => "-",
                (_, false) => " + ",
                (_, true) => " - ",
            };
            let mut factors: Vec<_> = symbols.iter().map(|(name, _)| name.clone()).collect();
            if coefficient.unsigned_abs() != 1 || symbols.is_empty() {
                factors.insert(0, coefficient.unsigned_abs().to_string());
            }
            write!(f, "{sign}{}", factors.join(" * "))?;
        }
        Ok(())
    }
}
