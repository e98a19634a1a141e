//! A polynomial whose coefficients are nodes of the graph, and its arithmetic.

use std::collections::HashMap;

use crate::model::graph::{Fault, Graph, Monomial, NODE_BYTES, Node, ONE, Scalar};
use crate::polynomial::{Chart, Exponents};

/// Theory: a sum below this share of its terms is their rounding. As a term of a high or an odd degree,
/// it would keep a polynomial from being a sum of squares.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Tuning: a term costs so many nodes' bytes, with its exponents and its place in a table.
pub const NODES_PER_TERM: f64 = 4.0;

pub fn check_degree(degree: u64) -> Result<(), Fault> {
    if degree > Exponents::MOST_DEGREE {
        return Err(Fault::Invalid(format!("a degree is {degree}, which is too high")));
    }
    Ok(())
}

/// The terms in order. No coefficient is zero for all values of the variables.
#[derive(Clone, Default)]
pub struct Expansion(pub Vec<(Exponents, Scalar)>);

impl Expansion {
    pub fn constant(value: Scalar) -> Self {
        Self(Vec::from_iter((!value.is_zero()).then_some((Exponents::ONE, value))))
    }

    /// From numbers, in order.
    pub fn of_data(terms: impl Iterator<Item = (Exponents, f64)>) -> Self {
        Self(terms.map(|(term, value)| (term, Scalar::constant(value))).collect())
    }

    /// Whether no variable enters it.
    pub fn is_data(&self) -> bool {
        self.0.iter().all(|(_, coefficient)| coefficient.node == ONE)
    }

    pub fn monomials(&self) -> impl Iterator<Item = &Exponents> + Clone {
        self.0.iter().map(|(exponents, _)| exponents)
    }

    pub fn degree(&self) -> u64 {
        self.0.last().map_or(0, |(exponents, _)| exponents.degree())
    }

    pub fn coefficient(&self, exponents: &Exponents) -> Scalar {
        self.0.binary_search_by(|(own, _)| own.cmp(exponents)).map_or(Scalar::ZERO, |k| self.0[k].1)
    }

    pub fn times(&self, other: &Self, chart: &Chart, graph: &mut Graph) -> Result<Self, Fault> {
        let mut product = Terms::default();
        product.add_product(1.0, self, other, chart, graph)?;
        product.finish(graph)
    }

    pub fn pow(&self, exponent: u32, chart: &Chart, graph: &mut Graph) -> Result<Self, Fault> {
        let mut power = Self::constant(Scalar::constant(1.0));
        for bit in (0..u32::BITS - exponent.leading_zeros()).rev() {
            power = power.times(&power, chart, graph)?;
            if exponent >> bit & 1 == 1 {
                power = power.times(self, chart, graph)?;
            }
        }
        Ok(power)
    }
}

/// One coefficient, as it is collected.
#[derive(Default)]
struct Coefficient {
    constant: f64,
    /// That of the terms of the constant.
    size: f64,
    /// Whether those are not all whole numbers, whose sum is exact.
    has_fraction: bool,
    varying: Vec<Monomial>,
}

pub fn unless_rounding(sum: f64, size: f64) -> f64 {
    if size.is_finite() && sum.abs() <= ROUNDING * size { 0.0 } else { sum }
}

impl Coefficient {
    fn add(&mut self, term: Monomial) {
        if term.a == ONE {
            self.constant += term.coefficient;
            self.size += term.coefficient.abs();
            self.has_fraction |=
                term.coefficient.fract() != 0.0 || term.coefficient.abs() * f64::EPSILON > 1.0;
        } else {
            self.varying.push(term);
        }
    }

    fn finish(mut self, graph: &mut Graph) -> Scalar {
        self.varying.sort_by_key(|term| (term.a, term.b));
        let merge = |like: &[Monomial]| {
            let values = like.iter().map(|term| term.coefficient);
            Monomial {
                coefficient: unless_rounding(values.clone().sum(), values.map(f64::abs).sum()),
                ..like[0]
            }
        };
        let size = if self.has_fraction { self.size } else { 0.0 };
        let constant = Scalar::constant(unless_rounding(self.constant, size)).scaled(1.0);
        graph.sum(self.varying.chunk_by(|a, b| (a.a, a.b) == (b.a, b.b)).map(merge).chain([constant]))
    }
}

/// A sum of terms in any order.
#[derive(Default)]
pub struct Terms {
    coefficients: HashMap<Exponents, Coefficient>,
    /// How many terms of those hold a variable.
    varying: usize,
}

impl Terms {
    pub fn add(&mut self, exponents: Exponents, term: Monomial, graph: &Graph) {
        let coefficient = self.coefficients.entry(exponents).or_default();
        let before = coefficient.varying.len();
        match &graph.nodes[term.a as usize] {
            // Only in one flat sum can it be seen that a coefficient cancels.
            Node::Sum(inner) if term.b == ONE => {
                for inner in inner {
                    coefficient.add(Monomial { coefficient: term.coefficient * inner.coefficient, ..*inner });
                }
            }
            _ => coefficient.add(term),
        }
        self.varying += coefficient.varying.len() - before;
    }

    /// Adds a multiple of the product of two basis polynomials.
    pub fn add_basis_product(
        &mut self,
        [a, b]: [&Exponents; 2],
        multiple: Monomial,
        chart: &Chart,
        graph: &Graph,
    ) {
        for (term, weight) in chart.product(a, b) {
            self.add(term, Monomial { coefficient: weight * multiple.coefficient, ..multiple }, graph);
        }
    }

    /// Takes one coefficient out.
    pub fn take(&mut self, term: &Exponents, graph: &mut Graph) -> Scalar {
        let coefficient = self.coefficients.remove(term).unwrap_or_default();
        self.varying -= coefficient.varying.len();
        coefficient.finish(graph)
    }

    pub fn add_product(
        &mut self,
        multiple: f64,
        a: &Expansion,
        b: &Expansion,
        chart: &Chart,
        graph: &Graph,
    ) -> Result<(), Fault> {
        let (fewer, more) = if a.0.len() <= b.0.len() { (a, b) } else { (b, a) };
        for (left, p) in &fewer.0 {
            let p = Scalar { coefficient: multiple * p.coefficient, ..*p };
            for (right, q) in &more.0 {
                self.add_basis_product([left, right], p.times(*q), chart, graph);
            }
            self.reserve(more.0.len(), graph)?;
        }
        Ok(())
    }

    /// After so many terms have been added.
    pub fn reserve(&self, added: usize, graph: &Graph) -> Result<(), Fault> {
        let bytes = NODES_PER_TERM * NODE_BYTES * self.coefficients.len() as f64;
        let varying = 2 * size_of::<Monomial>() * self.varying;
        graph.account.allow(added as f64, bytes + varying as f64).map_err(Fault::Fatal)
    }

    pub fn finish(self, graph: &mut Graph) -> Result<Expansion, Fault> {
        self.reserve(0, graph)?;
        let mut all: Vec<_> = self.coefficients.into_iter().collect();
        all.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        let terms = all.into_iter().map(|(exponents, coefficient)| (exponents, coefficient.finish(graph)));
        Ok(Expansion(terms.filter(|(_, coefficient)| !coefficient.is_zero()).collect()))
    }
}
