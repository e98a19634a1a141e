//! The natural size of each indeterminate, and so of each row and column of a Gram matrix.
//!
//! In those sizes the terms of each polynomial are as nearly alike as they can be. The solver's own fit of
//! units would give each monomial a size of its own, which one margin such as 1e-6 x² can lead far astray.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::expansion::Expansion;
use super::frame::Frame;
use crate::linalg::least_squares::Rows;
use crate::linalg::sparse::Lists;
use crate::model::graph::{Graph, Monomial, Node, ONE, Scalar};
use crate::polynomial::{Chart, Exponents};
use crate::problem::fit::{DEMAND_WEIGHT, MOST_ROUNDS, MOST_STEPS, OUTLIER};

/// Tuning: a round ends at a gradient with this square, far below what a factor of two would give.
const SETTLED: f64 = 1e-12;

/// The unknown of the fit that is the logarithm of a polynomial's size. A matrix has one for each row.
#[derive(Clone, Copy)]
pub struct Level(u32);

/// A least-squares fit of logarithms. Its first unknowns are those of the indeterminates.
pub struct Scales {
    indeterminates: u32,
    unknowns: u32,
    /// Each node's size is its level over this monomial.
    nodes: HashMap<u32, (Level, Exponents)>,
    /// For each term: the multiples of the unknowns that should make up for its logarithm.
    multiples: Lists<(u32, f64)>,
    logarithms: Vec<f64>,
    weights: Vec<f64>,
}

impl Default for Scales {
    fn default() -> Self {
        Self::new(0)
    }
}

impl Scales {
    pub fn new(indeterminates: u32) -> Self {
        let [logarithms, weights] = Default::default();
        Self {
            indeterminates,
            unknowns: indeterminates,
            nodes: HashMap::new(),
            multiples: Lists::new(),
            logarithms,
            weights,
        }
    }

    /// The first of so many new ones.
    pub fn levels(&mut self, count: usize) -> Level {
        self.unknowns += count as u32;
        Level(self.unknowns - count as u32)
    }

    /// Gives all the terms of a variable one size.
    pub fn declare(&mut self, terms: impl Iterator<Item = (Exponents, Scalar)>) {
        let level = self.levels(1);
        self.nodes.extend(terms.map(|(monomial, unknown)| (unknown.node, (level, monomial))));
    }

    /// Those of a monomial, whose indeterminates after the model's own are rows with these levels.
    fn powers(&self, monomial: &Exponents, Level(first): Level) -> impl Iterator<Item = (u32, f64)> {
        let count = self.indeterminates;
        monomial.powers().map(move |(index, power)| {
            (if index < count { index } else { first + index - count }, power.into())
        })
    }

    /// Appends the multiples in a node's size, and returns the rest of its logarithm.
    fn size(&mut self, node: u32, graph: &Graph, multiples: &mut Vec<(u32, f64)>) -> f64 {
        let last = if let Node::Sum(terms) = &graph.nodes[node as usize] { terms.last() } else { None };
        let last = last.filter(|term| term.b == ONE && self.nodes.contains_key(&term.a));
        let (node, factor) = last.map_or((node, 1.0), |term| (term.a, term.coefficient));
        if node != ONE {
            if !self.nodes.contains_key(&node) {
                self.declare([(Exponents::ONE, Scalar { coefficient: 1.0, node })].into_iter());
            }
            let (level, monomial) = &self.nodes[&node];
            multiples.push((level.0, 1.0));
            multiples.extend(self.powers(monomial, *level).map(|(unknown, power)| (unknown, -power)));
        }
        factor.abs().ln()
    }

    /// Asks that each term be of size one. It must end in the indeterminates of rows with these levels.
    /// Returns the weight of them all.
    pub fn observe(&mut self, polynomial: &Expansion, chart: &Chart, rows: Level, graph: &Graph) -> f64 {
        let first = self.weights.len();
        // Chebyshev's coefficients may fall to nothing, and the largest gives the size.
        let mut largest = BTreeMap::new();
        for (monomial, Scalar { coefficient, node }) in &polynomial.0 {
            let alone = [Scalar { coefficient: 1.0, node: *node }.scaled(1.0)];
            let terms = if let Node::Sum(terms) = &graph.nodes[*node as usize] { &terms[..] } else { &alone };
            for &Monomial { coefficient: factor, a, b } in terms {
                let size = largest.entry((chart.powers_in(monomial), a, b)).or_insert(0f64);
                *size = size.max((coefficient * factor).abs());
            }
        }
        for ((monomial, a, b), size) in largest.into_iter().filter(|(_, size)| size.is_normal()) {
            let mut multiples: Vec<_> = self.powers(&monomial, rows).collect();
            let rest = self.size(a, graph, &mut multiples) + self.size(b, graph, &mut multiples);
            self.logarithms.push(size.ln() + rest);
            self.multiples.push(multiples);
            self.weights.push(if a == ONE { DEMAND_WEIGHT } else { 1.0 });
        }
        self.weights[first..].iter().sum()
    }

    /// The same for a scalar, or a form in these `rows`, whose size is of no interest. Its terms share any given
    /// weight equally.
    pub fn observe_alone(
        &mut self,
        polynomial: &Expansion,
        rows: Range<u32>,
        chart: &Chart,
        weight: Option<f64>,
        graph: &Graph,
    ) {
        let count = self.indeterminates;
        let in_rows = |term: &Exponents| {
            let moved = term.powers().map(|(index, power)| {
                (if index < count { index } else { index - rows.start + count }, power)
            });
            Exponents::new(moved.chain(rows.is_empty().then_some((count, 1))))
        };
        let form = Expansion(polynomial.0.iter().map(|(term, value)| (in_rows(term), *value)).collect());
        let (level, first) = (self.levels(rows.len().max(1)), self.weights.len());
        self.observe(&form, chart, level, graph);
        if let Some(weight) = weight {
            let count = self.weights.len() - first;
            self.weights[first..].fill(weight / count as f64);
        }
    }

    /// The sizes that one polynomial suggests, as one row.
    pub fn alone(polynomial: &Expansion, indeterminates: u32, chart: &Chart, graph: &Graph) -> Frame {
        let mut scales = Self::new(indeterminates);
        scales.observe_alone(polynomial, 0..0, chart, None, graph);
        scales.fit().frame(Level(indeterminates), 1, chart)
    }

    /// What no term decides stays near the model's own units.
    pub fn fit(&self) -> Sizes<'_> {
        let (mut unknowns, rows) = (vec![0.0; self.unknowns as usize], Rows(&self.multiples));
        let mut weights = self.weights.clone();
        for _ in 0..MOST_ROUNDS {
            rows.minimize(&self.logarithms, &weights, &mut unknowns, MOST_STEPS, SETTLED);
            let residuals = rows.times(&unknowns).zip(&self.logarithms).map(|(a, b)| a + b);
            let trust =
                |(weight, residual): (&f64, f64)| weight / (1.0 + (residual.min(0.0) / OUTLIER).powi(2));
            weights = self.weights.iter().zip(residuals).map(trust).collect();
        }
        Sizes { scales: self, logarithms: unknowns }
    }
}

pub struct Sizes<'a> {
    scales: &'a Scales,
    logarithms: Vec<f64>,
}

impl Sizes<'_> {
    /// For a proof whose rows have these levels.
    pub fn frame(&self, Level(first): Level, rows: usize, chart: &Chart) -> Frame {
        let size = |index| if chart.is_chebyshev(index) { 0.0 } else { self.logarithms[index as usize] };
        let own = (0..self.scales.indeterminates).map(size);
        Frame(own.chain(self.logarithms[first as usize..][..rows].iter().copied()).collect())
    }
}
