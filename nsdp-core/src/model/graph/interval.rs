//! The values that each node can take, given bounds on the variables.

use super::function::Function;
use super::nodes::{Monomial, Node, ONE, Scalar};
use crate::model::syntax::{Domain, Elementary, Slope, ValueSign};

/// It holds every value of a node where that is defined, rounding aside.
#[derive(Clone, Copy)]
pub struct Interval {
    pub least: f64,
    pub most: f64,
}

impl Interval {
    const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    const NONNEGATIVE: Self = Self::new(0.0, f64::INFINITY);

    const fn new(least: f64, most: f64) -> Self {
        Self { least, most }
    }

    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// The least interval that holds these numbers.
    fn hull<const N: usize>(ends: [f64; N]) -> Self {
        if ends.iter().any(|end| end.is_nan()) {
            return Self::ALL;
        }
        Self::new(
            ends.into_iter().fold(f64::INFINITY, f64::min),
            ends.into_iter().fold(f64::NEG_INFINITY, f64::max),
        )
    }

    fn plus(self, other: Self) -> Self {
        Self::hull([self.least + other.least, self.most + other.most])
    }

    fn times(self, other: Self) -> Self {
        // An infinite end is never reached.
        let times = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        let Self { least, most } = other;
        Self::hull([
            times(self.least, least),
            times(self.least, most),
            times(self.most, least),
            times(self.most, most),
        ])
    }

    fn scaled(self, factor: f64) -> Self {
        self.times(Self::new(factor, factor))
    }

    /// For a function that is monotone here.
    fn through(self, function: impl Fn(f64) -> f64) -> Self {
        Self::hull([function(self.least), function(self.most)])
    }

    fn absolute(self) -> Self {
        Self::new(self.least.max(-self.most).max(0.0), self.most.max(-self.least))
    }

    fn positive_part(self) -> Self {
        self.through(|end| if end > 0.0 { end } else { 0.0 })
    }

    /// The part of it that is in a domain, or else the nearest edge of that.
    fn within(self, domain: Domain) -> Self {
        match domain {
            Domain::Nonnegative => self.positive_part(),
            Domain::Unit => self.through(|end| end.clamp(-1.0, 1.0)),
            Domain::All | Domain::Semidefinite | Domain::Stable => self,
        }
    }

    /// For a whole exponent below zero, with its pole.
    fn inverse_power(self, exponent: f64) -> Self {
        let of_magnitude = self.absolute().positive_part().through(|end| end.powf(exponent));
        if exponent % 2.0 == 0.0 || self.least >= 0.0 {
            of_magnitude
        } else if self.most <= 0.0 {
            of_magnitude.scaled(-1.0)
        } else {
            Self::ALL
        }
    }

    fn apply(self, function: Function) -> Self {
        let traits = function.traits();
        let inside = self.within(traits.domain);
        let value = |end| function.value(&[end]);
        match (traits.slope, function) {
            (Slope::Rising | Slope::Falling, _) => inside.through(value),
            (Slope::Magnitude, _) => inside.absolute().through(value),
            (_, Function::Elementary(Elementary::Sin | Elementary::Cos)) => Self::new(-1.0, 1.0),
            (_, Function::Power(exponent)) => self.inverse_power(exponent),
            _ if traits.sign == ValueSign::Nonnegative => Self::NONNEGATIVE,
            _ => Self::ALL,
        }
    }
}

pub struct Intervals(Vec<Interval>);

impl Intervals {
    /// Of the `nonnegative` scalars, only those that bound one variable are used.
    pub fn new(nodes: &[Node], nonnegative: impl Iterator<Item = Scalar>) -> Self {
        Self::with_known(nodes, nonnegative, |_, _| None)
    }

    /// `known` may give a node's interval, from those of earlier ones.
    pub fn with_known(
        nodes: &[Node],
        nonnegative: impl Iterator<Item = Scalar>,
        known: impl Fn(u32, &Self) -> Option<Interval>,
    ) -> Self {
        let mut all = Self(vec![Interval::ALL; nodes.len()]);
        all.0[ONE as usize] = Interval::new(1.0, 1.0);
        for (variable, slope, bound) in nonnegative.filter_map(|row| as_bound(nodes, row)) {
            let Interval { least, most } = &mut all.0[variable as usize];
            if slope > 0.0 {
                *least = least.max(bound);
            } else {
                *most = most.min(bound);
            }
        }
        for (id, node) in nodes.iter().enumerate() {
            all.0[id] = match (known(id as u32, &all), node) {
                (Some(interval), _) => interval,
                (None, Node::Sum(terms)) => {
                    terms.iter().fold(Interval::new(0.0, 0.0), |sum, &term| sum.plus(all.of_term(term)))
                }
                (None, Node::Apply(function, inputs)) => {
                    inputs.first().map_or(Interval::ALL, |&input| all.of(input).apply(*function))
                }
                (None, Node::Leaf | Node::Matrix(_) | Node::Output(_)) => continue,
            };
        }
        all
    }

    pub fn of(&self, scalar: Scalar) -> Interval {
        self.0[scalar.node as usize].scaled(scalar.coefficient)
    }

    fn of_term(&self, Monomial { coefficient, a, b }: Monomial) -> Interval {
        let first = self.0[a as usize];
        let product =
            if a == b { first.absolute().through(|end| end * end) } else { first.times(self.0[b as usize]) };
        product.scaled(coefficient)
    }
}

/// For an affine function of one variable: that variable, the slope, and the zero.
fn as_bound(nodes: &[Node], row: Scalar) -> Option<(u32, f64, f64)> {
    let (node, slope, offset) = match &nodes[row.node as usize] {
        Node::Sum(terms) => match terms[..] {
            [Monomial { coefficient: offset, a: ONE, .. }, Monomial { coefficient, a, b: ONE }] => {
                (a, coefficient, offset)
            }
            _ => return None,
        },
        _ => (row.node, 1.0, 0.0),
    };
    (node != ONE && nodes[node as usize] == Node::Leaf)
        .then(|| (node, row.coefficient * slope, -offset / slope))
}
