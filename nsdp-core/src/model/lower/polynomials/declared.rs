//! One polynomial of a param or a variable: what its data must be like, and what its unknowns are.
//!
//! Those of a `Polynomial` are its coefficients, and those of an `Sos` the lower triangle of its Gram matrix.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::basis::multiplicity;
use super::expansion::{NODES_PER_TERM, Terms, check_degree};
use super::pending::{Proofs, Square};
use super::survey::Variable;
use super::symbols::{Series, Symbols};
use crate::linalg::triangle::lower_triangle;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, Scalar};
use crate::model::syntax::Coefficients;
use crate::polynomial::{Chart, Exponents, Polynomial, Span};

#[derive(Clone)]
pub struct Space {
    coefficients: Coefficients,
    /// For each of its own indeterminates: its index among the model's.
    indices: Vec<u32>,
    degrees: RangeInclusive<u64>,
    /// That of a variable's unknowns, in its own indeterminates, and its number among the polynomial variables.
    chart: Chart,
    number: usize,
}

impl Space {
    pub fn new(
        coefficients: Coefficients,
        indices: Vec<u32>,
        degrees: RangeInclusive<u64>,
        graph: &Graph,
    ) -> Result<Self, Fault> {
        let mut space = Self { coefficients, indices, degrees, chart: Chart::default(), number: 0 };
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

    /// Makes it the next variable of a survey, or gives it the next chart of an atlas.
    pub fn enlist(&mut self, proofs: &mut Proofs) {
        self.chart = proofs.atlas.variables.next().unwrap_or_default().renumber(|index| self.own(index));
        if let Some(survey) = &mut proofs.survey {
            self.number = survey.variables.len();
            let indices = (*self.degrees.start() == 0).then(|| self.indices.clone());
            survey.variables.push(Variable { indices, degree: *self.degrees.end(), ..Variable::default() });
        }
    }

    fn own(&self, index: u32) -> Option<u32> {
        Some(self.indices.binary_search(&index).ok()? as u32)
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

    /// For each unknown: the two factors of its basis polynomial, and how often it stands in the sum.
    fn unknowns(&self) -> Vec<([Exponents; 2], f64)> {
        let basis = self.span().list();
        if !self.is_sos() {
            return basis.into_iter().map(|term| ([term, Exponents::ONE], 1.0)).collect();
        }
        lower_triangle(basis.len())
            .map(|(i, j)| ([i, j].map(|k| basis[k].clone()), multiplicity(i, j)))
            .collect()
    }

    pub fn fault(&self, data: &Polynomial, text: &str, sizes: &str) -> Option<String> {
        let (given, needed) = (data.count(), self.indices.len());
        if given != 0 && given != needed {
            return Some(format!("has {given} indeterminates, but `{text}` needs {needed}{sizes}"));
        }
        // Only the highest degree is the same in every chart.
        let chart = if *self.degrees.start() == 0 { data.chart() } else { &Chart::default() };
        data.in_chart(chart).iter().find_map(|(monomial, coefficient)| {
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
        symbols: &mut Symbols,
        graph: &mut Graph,
    ) -> Scalar {
        let mut terms = Vec::new();
        for (polynomial, factor) in [(data, Scalar::constant(1.0))].into_iter().chain(rate) {
            let global = polynomial
                .renumber(symbols.count() as usize, |index| self.indices.get(index as usize).copied());
            terms.push(symbols.data(global.unwrap_or_default(), graph).times(factor));
        }
        graph.sum(terms)
    }

    fn global_chart(&self) -> Chart {
        self.chart.renumber(|index| Some(self.indices[index as usize]))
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
        let (mut terms, mut sizes, chart) = (Terms::default(), Vec::new(), self.global_chart());
        for ((factors, multiple), &unknown) in self.unknowns().iter().zip(unknowns) {
            let [a, b] = factors.each_ref().map(|factor| self.global(factor));
            terms.add_basis_product([&a, &b], unknown.scaled(*multiple), &chart, graph);
            sizes.push((chart.powers_in(&a.times(&b)), unknown));
        }
        proofs.scales.declare(sizes.into_iter());
        Ok(symbols.series(Series { terms: terms.finish(graph)?, chart, owners: [self.number].into() }, graph))
    }

    /// The data for a start that the model writes, or for an output.
    pub fn start(
        &self,
        start: Scalar,
        symbols: &mut Symbols,
        graph: &mut Graph,
    ) -> Result<Polynomial, Fault> {
        let is_output = self.coefficients == Coefficients::Given;
        let chart = if is_output { symbols.natural_chart(&[start], graph) } else { self.global_chart() };
        let terms = symbols.expand(start, &chart, graph)?.0.into_iter();
        let own = |(term, coefficient): (Exponents, Scalar)| {
            Some((term.renumber(|index| self.own(index))?, graph.at_rest(coefficient)?))
        };
        let terms: Option<Vec<_>> = terms.map(own).collect();
        let terms = terms
            .ok_or_else(|| Fault::Invalid("it is no polynomial in the variable's indeterminates".into()))?;
        Ok(Polynomial::charted(self.indices.len(), chart.renumber(|index| self.own(index)), terms))
    }

    /// Appends checked data to x. A coefficient goes to the Gram matrix's diagonal if it can, and else
    /// evenly to the entries whose highest term it is.
    pub fn pack(&self, data: &Polynomial, x: &mut Vec<f64>) {
        let (unknowns, first) = (self.unknowns(), x.len());
        let mut rest =
            BTreeMap::from_iter(data.in_chart(&self.chart).iter().map(|(term, value)| (term.clone(), value)));
        let mut sharers = BTreeMap::<_, Vec<_>>::new();
        unknowns
            .iter()
            .enumerate()
            .for_each(|(k, ([a, b], _))| sharers.entry(a.times(b)).or_default().push(k));
        x.resize(first + unknowns.len(), 0.0);
        for (term, mut sharers) in sharers.into_iter().rev() {
            let coefficient = rest.get(&term).copied().unwrap_or(0.0);
            if coefficient > 0.0 && sharers.iter().any(|&k| unknowns[k].1 == 1.0) {
                sharers.retain(|&k| unknowns[k].1 == 1.0);
            }
            let total: f64 = sharers.iter().map(|&k| unknowns[k].1).sum();
            for k in sharers {
                let ([a, b], multiple) = &unknowns[k];
                let (weight, lower) = self.chart.lower_terms(a, b);
                x[first + k] = coefficient / (total * weight);
                lower
                    .into_iter()
                    .for_each(|term| *rest.entry(term).or_default() -= multiple * coefficient / total);
            }
        }
    }

    /// Takes its unknowns from the front of x.
    pub fn unpack(&self, x: &mut std::slice::Iter<f64>) -> Polynomial {
        let terms = self.unknowns().into_iter().zip(x).flat_map(|(([a, b], multiple), x)| {
            self.chart.product(&a, &b).map(move |(term, weight)| (term, weight * multiple * x))
        });
        Polynomial::charted(self.indices.len(), self.chart.clone(), terms)
    }
}
