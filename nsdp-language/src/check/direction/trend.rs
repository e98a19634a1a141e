//! What the text shows of the sign of an expression, and of its slopes.

use nsdp_syntax::{Nonsmooth, Sign};

use crate::ast::Extent;

/// What is known of the sign of a value, or of a slope.
#[derive(Clone, Copy, PartialEq)]
pub enum Signs {
    Nonnegative,
    Nonpositive,
    ByData,
    Any,
}

impl Signs {
    pub fn of(sign: Sign) -> Self {
        if sign == Sign::Plus { Self::Nonnegative } else { Self::Nonpositive }
    }

    /// As far as the text shows. What the data decide is left to the core.
    pub fn may_be_negative(self) -> bool {
        matches!(self, Self::Nonpositive | Self::Any)
    }

    pub fn times(self, other: Self) -> Self {
        match (self, other) {
            (Self::Any, _) | (_, Self::Any) => Self::Any,
            (Self::ByData, _) | (_, Self::ByData) => Self::ByData,
            (a, b) if a == b => Self::Nonnegative,
            _ => Self::Nonpositive,
        }
    }

    pub fn plus(self, other: Self) -> Self {
        match (self, other) {
            (a, b) if a == b => a,
            (Self::ByData, other) | (other, Self::ByData) if other != Self::Any => Self::ByData,
            _ => Self::Any,
        }
    }
}

/// A nonsmooth function of the variables, inside some expression.
#[derive(Clone, Copy)]
pub struct Site {
    pub function: Nonsmooth,
    pub extent: Extent,
    /// How that expression moves as the function rises.
    pub slope: Signs,
    pub is_off_diagonal: bool,
}

impl Site {
    /// In an expression whose rise is as bad as this says.
    pub fn is_misplaced(&self, harm: Signs) -> bool {
        match self.slope.times(harm) {
            Signs::Nonnegative => self.function.is_concave(),
            Signs::Nonpositive => !self.function.is_concave(),
            Signs::ByData => false,
            Signs::Any => true,
        }
    }
}

/// How an expression moves with the nonsmooth functions in it.
#[derive(Clone)]
pub struct Trend {
    pub is_constant: bool,
    pub signs: Signs,
    /// Its value, if it is arithmetic on numbers alone.
    pub value: Option<f64>,
    pub sites: Vec<Site>,
}

impl Trend {
    pub fn new(is_constant: bool, signs: Signs) -> Self {
        let signs = if is_constant && signs == Signs::Any { Signs::ByData } else { signs };
        Self { is_constant, signs, value: None, sites: Vec::new() }
    }

    pub fn with_value(self, value: Option<f64>) -> Self {
        Self { value: value.filter(|value| value.is_finite()), ..self }
    }

    pub fn of_all(parts: Vec<Self>, signs: Signs) -> Self {
        let mut all = Self::new(parts.iter().all(|part| part.is_constant), signs);
        all.sites = parts.into_iter().flat_map(|part| part.sites).collect();
        all
    }

    pub fn sum(parts: Vec<Self>) -> Self {
        let signs = parts.iter().map(|part| part.signs).reduce(Signs::plus);
        Self::of_all(parts, signs.unwrap_or(Signs::Nonnegative))
    }

    pub fn scaled(mut self, signs: Signs) -> Self {
        self.signs = self.signs.times(signs);
        for site in &mut self.sites {
            site.slope = site.slope.times(signs);
        }
        self
    }

    /// For a name or a call that stands for it.
    pub fn seen_at(mut self, extent: Extent) -> Self {
        for site in &mut self.sites {
            site.extent = extent;
        }
        self
    }

    /// For a value that is given a name. One site of each kind is enough, and a chain of `let`s would
    /// else double them.
    pub fn condensed(mut self) -> Self {
        let mut kinds = Vec::new();
        self.sites.retain(|site| {
            let kind = (site.function, site.slope, site.is_off_diagonal);
            !kinds.contains(&kind) && {
                kinds.push(kind);
                true
            }
        });
        self
    }

    /// Where its entries stand in a matrix is no longer known.
    pub fn rearranged(mut self) -> Self {
        for site in &mut self.sites {
            site.is_off_diagonal = false;
        }
        self
    }
}
