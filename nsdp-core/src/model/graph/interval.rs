//! The values that each node can take, given bounds on the variables.

use std::f64::consts::{FRAC_PI_2, PI};

use super::function::Function;
use super::nodes::{Monomial, Node, ONE, Scalar};
use crate::model::syntax::Elementary;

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

    fn power(self, exponent: f64) -> Self {
        let base = if exponent % 2.0 == 0.0 {
            self.absolute()
        } else if exponent.fract() != 0.0 || self.least >= 0.0 {
            self.positive_part()
        } else if exponent > 0.0 || self.most < 0.0 {
            self
        } else {
            return Self::ALL;
        };
        base.through(|end| end.powf(exponent))
    }

    #[deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]
    fn apply(self, function: Function) -> Self {
        let value = |end| function.value(&[end]);
        match function {
            Function::Elementary(elementary) => match elementary {
                Elementary::Exp | Elementary::Atan | Elementary::Sinh | Elementary::Tanh => {
                    self.through(value)
                }
                Elementary::Ln | Elementary::Sqrt => self.positive_part().through(value),
                Elementary::Cosh => self.absolute().through(value),
                Elementary::Sin | Elementary::Cos => Self::new(-1.0, 1.0),
                Elementary::Asin => Self::new(-FRAC_PI_2, FRAC_PI_2),
                Elementary::Acos => Self::new(0.0, PI),
                Elementary::Tan => Self::ALL,
            },
            Function::Power(exponent) => self.power(exponent),
            Function::JoinedRoots(_) => self.positive_part().through(value),
            Function::VariablePower => Self::NONNEGATIVE,
            Function::User(_) => Self::ALL,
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
        let product = if a == b { first.power(2.0) } else { first.times(self.0[b as usize]) };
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
