//! One polynomial of a param or a variable: what its data must be like, and what its unknowns are.
//!
//! Those of a `Polynomial` are its coefficients, and those of an `Sos` the lower triangle of its Gram matrix.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use super::basis::multiplicity;
use super::expansion::{Expansion, NODES_PER_TERM, Terms, check_degree};
use super::pending::{Proofs, Square};
use super::symbols::Symbols;
use crate::linalg::triangle::lower_triangle;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, Scalar};
use crate::model::syntax::Coefficients;
use crate::polynomial::{Exponents, Polynomial, Span};

#[derive(Clone)]
pub struct Space {
    coefficients: Coefficients,
    /// For each of its own indeterminates: its index among the model's.
    indices: Vec<u32>,
    degrees: RangeInclusive<u64>,
}

impl Space {
    pub fn new(
        coefficients: Coefficients,
        indices: Vec<u32>,
        degrees: RangeInclusive<u64>,
        graph: &Graph,
    ) -> Result<Self, Fault> {
        let mut space = Self { coefficients, indices, degrees };
        if coefficients == Coefficients::Squares {
            space.degrees = space.degrees.start().next_multiple_of(2)..=space.degrees.end() / 2 * 2;
        }
        if coefficients != Coefficients::Given {
            check_degree(*space.degrees.end())?;
            let count = space.span().count();
            graph.fit(NODES_PER_TERM * space.size(), || {
                format!("a basis of {} monomials", Span::spell(count))
            })?;
        }
        Ok(space)
    }

    fn is_sos(&self) -> bool {
        self.coefficients == Coefficients::Squares
    }

    /// Its monomials, or those of its squares.
    fn span(&self) -> Span {
        let divisor = if self.is_sos() { 2 } else { 1 };
        Span::all(0..self.indices.len() as u32, self.degrees.start() / divisor..=self.degrees.end() / divisor)
    }

    /// How many unknowns it has.
    pub fn size(&self) -> f64 {
        let count = self.span().count();
        if self.is_sos() { count * (count + 1.0) / 2.0 } else { count }
    }

    /// For each unknown: its monomial, and how often it stands in that one's coefficient.
    fn unknowns(&self) -> Vec<(Exponents, f64)> {
        let basis = self.span().list();
        if !self.is_sos() {
            return basis.into_iter().map(|monomial| (monomial, 1.0)).collect();
        }
        lower_triangle(basis.len()).map(|(i, j)| (basis[i].times(&basis[j]), multiplicity(i, j))).collect()
    }

    pub fn fault(&self, data: &Polynomial, text: &str, sizes: &str) -> Option<String> {
        let (given, needed) = (data.count(), self.indices.len());
        if given != 0 && given != needed {
            return Some(format!("has {given} indeterminates, but `{text}` needs {needed}{sizes}"));
        }
        data.iter().find_map(|(monomial, coefficient)| {
            if !coefficient.is_finite() {
                return Some(format!("has the coefficient {coefficient} at {monomial}"));
            }
            let degree = monomial.degree();
            (!self.degrees.contains(&degree))
                .then(|| format!("has a term of degree {degree}, which `{text}` does not"))
        })
    }

    fn global(&self, monomial: &Exponents) -> Exponents {
        Exponents::new(monomial.powers().map(|(index, power)| (self.indices[index as usize], power)))
    }

    /// The value of a param whose data has been checked; with `rate`, it is data + t * rate.
    pub fn param(
        &self,
        data: &Polynomial,
        rate: Option<(&Polynomial, Scalar)>,
        graph: &mut Graph,
    ) -> Result<Expansion, Fault> {
        let mut terms = Terms::default();
        for (polynomial, factor) in [(data, Scalar::constant(1.0))].into_iter().chain(rate) {
            for (monomial, coefficient) in polynomial.iter() {
                terms.add(self.global(monomial), factor.scaled(coefficient), graph);
            }
        }
        terms.finish(graph)
    }

    /// The value of the variable with this name and these unknowns.
    pub fn variable(
        &self,
        name: &str,
        unknowns: &[Scalar],
        symbols: &mut Symbols,
        proofs: &mut Proofs,
        graph: &mut Graph,
    ) -> Result<Scalar, Fault> {
        if self.is_sos() {
            let order = self.span().count() as usize;
            let gram = Grid::symmetric(
                order,
                lower_triangle(order).zip(unknowns).map(|((i, j), &entry)| (i, j, entry)),
            );
            proofs.add_square(Square { name: format!("the Gram matrix of `{name}`"), gram });
        }
        let (mut terms, own) = (Terms::default(), self.unknowns());
        for ((monomial, multiple), unknown) in own.iter().zip(unknowns) {
            terms.add(self.global(monomial), unknown.scaled(*multiple), graph);
        }
        symbols
            .scales
            .declare(own.iter().map(|(monomial, _)| self.global(monomial)).zip(unknowns.iter().copied()));
        Ok(symbols.leaf(terms.finish(graph)?, graph))
    }

    /// The data for a start that the model writes.
    pub fn start(
        &self,
        start: Scalar,
        symbols: &mut Symbols,
        graph: &mut Graph,
    ) -> Result<Polynomial, Fault> {
        let expansion = symbols.expand(start, graph)?;
        let own = |(monomial, coefficient): (Exponents, Scalar)| {
            let monomial =
                monomial.renumber(|index| Some(self.indices.binary_search(&index).ok()? as u32))?;
            Some((monomial, graph.at_rest(coefficient)?))
        };
        let terms: Option<Vec<_>> = expansion.0.into_iter().map(own).collect();
        let terms = terms
            .ok_or_else(|| Fault::Invalid("it is no polynomial in the variable's indeterminates".into()))?;
        Ok(Polynomial::new(self.indices.len(), terms))
    }

    /// Appends checked data to x. A coefficient goes to the Gram matrix's diagonal if it can, and else
    /// evenly to the entries of its monomial.
    pub fn pack(&self, data: &Polynomial, x: &mut Vec<f64>) {
        let unknowns = self.unknowns();
        let mut totals = HashMap::new();
        for (monomial, multiple) in &unknowns {
            *totals.entry(monomial).or_insert(0.0) += multiple;
        }
        x.extend(unknowns.iter().map(|(monomial, multiple)| {
            let (coefficient, total) = (data.coefficient(monomial), totals[monomial]);
            let has_diagonal = total % 2.0 == 1.0;
            match (has_diagonal && coefficient > 0.0, *multiple == 1.0) {
                (true, true) => coefficient,
                (true, false) => 0.0,
                (false, _) => coefficient / total,
            }
        }));
    }

    /// Takes its unknowns from the front of x.
    pub fn unpack(&self, x: &mut std::slice::Iter<f64>) -> Polynomial {
        let terms =
            self.unknowns().into_iter().zip(x).map(|((monomial, multiple), x)| (monomial, multiple * x));
        Polynomial::new(self.indices.len(), terms)
    }
}
