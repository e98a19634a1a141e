//! Joins products and powers of roots of one base. √a √a has a derivative at zero, though √a has none.

use super::builder::Graph;
use super::function::Function;
use super::nodes::{Monomial, Node, ONE, Scalar};

/// Tuning: roots are sought among about so many factors of a product, so that a long one stays cheap.
const MOST_FACTORS: usize = 8;

/// A positive power of a base that must not be negative.
#[derive(Clone, Copy)]
struct Root {
    base: Scalar,
    exponent: f64,
}

impl Graph {
    fn as_root(&self, node: u32) -> Option<Root> {
        let Node::Apply(function, inputs) = &self.nodes[node as usize] else { return None };
        Some(Root { exponent: function.root_exponent()?, base: inputs[0] })
    }

    fn is_sum_of_squares(&self, scalar: Scalar) -> bool {
        let Node::Sum(terms) = &self.nodes[scalar.node as usize] else { return false };
        terms.iter().all(|term| term.a == term.b && term.coefficient * scalar.coefficient > 0.0)
    }

    fn root(&mut self, Root { base, exponent }: Root) -> Scalar {
        let function = match exponent {
            1.0 if self.is_sum_of_squares(base) => return base,
            _ if exponent.fract() == 0.0 => Function::JoinedRoots(exponent),
            _ => Function::Power(exponent),
        };
        self.apply_to_variables(function, &[base])
    }

    /// `None` unless the base is a root, and the exponent raises it.
    pub(super) fn power_of_root(&mut self, base: Scalar, exponent: f64) -> Option<Scalar> {
        let root = self.as_root(base.node)?;
        let factor = base.coefficient.powf(exponent);
        if exponent <= 1.0 || !factor.is_normal() || !exponent.is_finite() {
            return None;
        }
        let power = self.root(Root { exponent: root.exponent * exponent, ..root });
        Some(Scalar { coefficient: factor * power.coefficient, ..power })
    }

    /// The same product, in which no root meets its base or another root of it.
    pub(super) fn join_roots(&mut self, term: Monomial) -> Monomial {
        if term.b == ONE {
            return term;
        }
        let (mut coefficient, mut factors) = self.factors(term);
        let pairs = (0..factors.len()).flat_map(|i| (0..factors.len()).map(move |j| (i, j)));
        let joined = pairs.filter(|(i, j)| i != j).find_map(|(i, j)| {
            let root = self.as_root(factors[i])?;
            let (exponent, divisor) = match self.as_root(factors[j]) {
                Some(other) if other.base == root.base => (other.exponent, 1.0),
                _ if factors[j] == root.base.node => (1.0, root.base.coefficient),
                _ => return None,
            };
            Some((i, j, Root { exponent: root.exponent + exponent, ..root }, divisor))
        });
        let Some((i, j, root, divisor)) = joined else { return term };
        coefficient /= divisor;
        factors.remove(i.max(j));
        factors.remove(i.min(j));
        let root = self.root(root);
        let multiply = |product, node| self.product(product, Scalar { coefficient: 1.0, node });
        factors.into_iter().fold(root, multiply).scaled(coefficient)
    }

    /// A product's constant, and its other factors.
    fn factors(&self, term: Monomial) -> (f64, Vec<u32>) {
        let mut coefficient = term.coefficient;
        let mut factors = vec![term.a, term.b];
        let mut next = 0;
        while next < factors.len() && factors.len() < MOST_FACTORS {
            if let Node::Sum(terms) = &self.nodes[factors[next] as usize]
                && let [product] = terms[..]
            {
                coefficient *= product.coefficient;
                factors[next] = product.a;
                factors.push(product.b);
            } else {
                next += 1;
            }
        }
        (coefficient, factors)
    }
}
