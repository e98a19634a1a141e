//! Symbolic sizes: polynomials in the model's size names.

use std::collections::BTreeMap;
use std::fmt;

use crate::plan::Term;

/// A name's text and slot.
type Symbol = (String, usize);

/// `None` is a size that only the data can tell, such as one read from a list.
#[derive(Clone)]
pub struct Size(Option<BTreeMap<Vec<Symbol>, i64>>);

impl Size {
    pub const UNKNOWN: Self = Self(None);

    fn from_terms(terms: impl IntoIterator<Item = (Vec<Symbol>, Option<i64>)>) -> Self {
        let sum = terms.into_iter().try_fold(BTreeMap::new(), |mut sum, (symbols, coefficient)| {
            let is_small = symbols.len() <= 8 && sum.len() <= 64;
            let total: &mut i64 = sum.entry(symbols).or_default();
            *total = total.checked_add(coefficient?)?;
            is_small.then_some(sum)
        });
        Self(sum.map(|sum| sum.into_iter().filter(|&(_, coefficient)| coefficient != 0).collect()))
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

    pub fn constant(&self) -> Option<i64> {
        let terms = self.0.as_ref()?;
        terms.keys().all(Vec::is_empty).then(|| terms.values().sum())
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

    pub fn term(&self) -> Option<Term> {
        let product = |(symbols, &coefficient): (&Vec<Symbol>, &i64)| {
            let factors =
                symbols.iter().map(|(_, slot)| Term::Slot(*slot)).chain([Term::Number(coefficient as f64)]);
            (false, Term::Product(factors.map(|factor| (false, factor)).collect()))
        };
        Some(Term::Sum(self.0.as_ref()?.iter().map(product).collect()))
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
            let sign = [["", "-"], [" + ", " - "]][usize::from(k > 0)][usize::from(coefficient < 0)];
            let number = (coefficient.unsigned_abs() != 1 || symbols.is_empty())
                .then(|| coefficient.unsigned_abs().to_string());
            let factors: Vec<_> =
                number.into_iter().chain(symbols.iter().map(|(name, _)| name.clone())).collect();
            write!(f, "{sign}{}", factors.join(" * "))?;
        }
        Ok(())
    }
}
