//! Carries the monomials that each call of `coefficients` lists, from one walk of a model to another.

use crate::polynomial::Exponents;

/// Each monomial after the number of its entry.
type Support = Vec<(usize, Exponents)>;

/// Those of the calls, in the order in which they are made.
#[derive(Default)]
pub enum Supports {
    #[default]
    Forgotten,
    Recording(Vec<Support>),
    Replaying(std::vec::IntoIter<Support>),
}

impl Supports {
    /// What the next call lists, given what its own argument has.
    pub fn choose(&mut self, own: Support) -> Support {
        match self {
            Self::Forgotten => {}
            Self::Recording(all) => all.push(own.clone()),
            Self::Replaying(rest) => return rest.next().unwrap_or(own),
        }
        own
    }

    pub fn replay(self) -> Self {
        if let Self::Recording(all) = self { Self::Replaying(all.into_iter()) } else { self }
    }
}
