//! What the strategy asks of a proof: whether it holds, how much it may lose, and where its polynomial is least.

use nalgebra::DMatrix;

use super::basis::multiplicity;
use super::conditions::{Condition, Interval};
use super::layout::{Found, ProofLayout};
use super::pending::Stated;
use crate::linalg::decompose::is_positive_definite;
use crate::model::graph::Scalar;
use crate::polynomial::{Assertion, Exponents, Leads, Moments, Polynomial, Window};

/// Tuning: a message gives so many entries of a point.
const MOST_NAMED: usize = 6;

impl ProofLayout {
    /// Whether it holds with no tolerance. The identity always does.
    pub fn is_strict(&self, found: &Found) -> bool {
        let mut blocks = self.multipliers.iter().chain([&self.own]).flat_map(|gram| &gram.blocks);
        self.uncovered.iter().all(|&(k, _)| (found.value)(k).amax() == 0.0)
            && blocks.all(|&(k, _)| is_positive_definite((found.value)(k)))
    }

    pub fn has_fixed_polynomial(&self) -> bool {
        self.stated.form.is_data()
    }

    pub fn has_fixed_set(&self) -> bool {
        self.stated.conditions.iter().all(|condition| condition.polynomial.is_data())
    }

    /// Whether whatever is true has a proof of this degree: on a line, a ray or an interval, or for a quadratic
    /// with at most one condition.
    pub fn is_lossless(&self) -> bool {
        let Stated { conditions, intervals, degree, .. } = &self.stated;
        let is_simple =
            conditions.len() - intervals.len() <= 1 && !conditions.iter().any(Condition::is_matrix);
        let is_line = self.names.len() <= 1 && conditions.iter().all(|it| it.polynomial.degree() <= 2);
        is_simple && (is_line || (*degree <= 2 && self.order == 1))
    }

    /// The terms that the variables change, if that is all they do to a scalar.
    pub fn varying_terms(&self) -> Option<Vec<Exponents>> {
        let varying =
            self.stated.form.0.iter().filter(|(_, coefficient)| coefficient.as_constant().is_none());
        let stem = |(term, _): &(Exponents, Scalar)| term.with(self.indeterminates, 0);
        (self.order == 1 && self.has_fixed_set()).then(|| varying.map(stem).collect())
    }

    /// A point in the model's own names.
    pub fn place(&self, point: &[f64]) -> String {
        let entry = |(&index, name): (&u32, &String)| format!("{name} = {}", point[index as usize] as f32);
        let rest = (self.names.len() > MOST_NAMED).then(|| "..".into());
        Vec::from_iter(self.names.iter().take(MOST_NAMED).map(entry).chain(rest)).join(", ")
    }

    /// The multipliers that take the value of the identity at a point, with none for any other requirement.
    pub fn duals_at(&self, point: &[f64], found: &Found) -> Vec<DMatrix<f64>> {
        let value = |term: &Exponents| {
            let (row, stem) = self.split(term);
            let y = point.get(self.indeterminates as usize + row % self.order).unwrap_or(&1.0);
            y * Polynomial::charted(point.len(), self.chart.clone(), [(stem, 1.0)]).eval(point)
        };
        let Stated { conditions, intervals, .. } = &self.stated;
        let side = |k: usize| {
            let g = self.entries(&conditions[k], self.indeterminates, found.node).map(|g| g.eval(point));
            if conditions[k].is_matrix() { g } else { g.map(|g| g.max(0.0)) }
        };
        let products = intervals.iter().map(|Interval { sides: [g, h], .. }| side(*g) * side(*h));
        let weights = (0..conditions.len()).map(side).chain(products).chain([DMatrix::identity(1, 1)]);
        let mut duals = Vec::from_iter(found.duals.iter().map(|dual| dual * 0.0));
        for (gram, weight) in self.multipliers.iter().chain([&self.own]).zip(weights) {
            for (k, basis) in &gram.blocks {
                let z =
                    Vec::from_iter(basis.iter().map(|term| (self.split(term).0 / self.order, value(term))));
                duals[*k] = DMatrix::from_fn(z.len(), z.len(), |i, j| {
                    weight[(z[i].0, z[j].0)] * z[i].1 * z[j].1 / gram.condition_size
                });
            }
        }
        let (count, point) = (self.indeterminates as usize + self.order, [point, &[1.0]].concat());
        for (k, term) in &self.uncovered {
            let value = Polynomial::charted(count, self.chart.clone(), [(term.clone(), 1.0)]).eval(&point);
            let is_measured = self.stated.form.coefficient(term).as_constant().is_some();
            duals[*k].fill(if is_measured { value * (-self.frame.logarithm(term)).exp() } else { value });
        }
        duals
    }

    /// Those of a condition, in the first `count` indeterminates.
    fn entries(
        &self,
        condition: &Condition,
        count: u32,
        node: &dyn Fn(Scalar) -> f64,
    ) -> DMatrix<Polynomial> {
        let order = condition.rows.len().max(1);
        let mut entries = DMatrix::from_element(
            order,
            order,
            Polynomial::charted(count as usize, self.chart.clone(), [(Exponents::ONE, 0.0)]),
        );
        for (pair, entry) in condition.entries(&condition.polynomial) {
            let mut rows = pair.powers().map(|(index, _)| (index - condition.rows.start) as usize);
            let i = rows.next().unwrap_or(0);
            let j = rows.next().unwrap_or(i);
            entries[(i, j)] = self.numbers(&entry, count, |value| node(value) / multiplicity(i, j));
            entries[(j, i)] = entries[(i, j)].clone();
        }
        entries
    }

    fn assertion(&self, node: &dyn Fn(Scalar) -> f64) -> Assertion {
        let rows = if self.order == 1 { 0 } else { self.order as u32 };
        let (Stated { form, conditions, .. }, count) = (&self.stated, self.indeterminates + rows);
        let varying =
            |coefficient: Scalar| coefficient.as_constant().map_or_else(|| node(coefficient).abs(), |_| 0.0);
        let mut conditions =
            Vec::from_iter(conditions.iter().map(|it| (self.entries(it, count, node), it.is_equality)));
        let size = |index: u32| self.frame.0[index as usize].exp() * self.chart.axis(index).unit();
        let least = (self.indeterminates..count).map(size).fold(f64::INFINITY, f64::min);
        let size = |index| if index < self.indeterminates { size(index) } else { size(index) / least };
        let squares =
            (self.indeterminates..count).map(|index| (Exponents::new([(index, 2)]), size(index).powi(-2)));
        let sphere =
            Polynomial::charted(count as usize, self.chart.clone(), squares.chain([(Exponents::ONE, -1.0)]));
        conditions.extend((rows > 0).then_some((DMatrix::from_element(1, 1, sphere), true)));
        Assertion {
            polynomial: self.numbers(form, count, node),
            natural: (-2.0
                * self.frame.0[self.indeterminates as usize..].iter().copied().fold(f64::INFINITY, f64::min))
            .exp(),
            varying: self.numbers(form, count, varying),
            conditions,
            sizes: self
                .names
                .keys()
                .copied()
                .chain(self.indeterminates..count)
                .map(|index| (index, size(index)))
                .collect(),
        }
    }

    /// In the natural sizes.
    pub fn moments(&self, duals: &[DMatrix<f64>]) -> Moments<'_> {
        let block = |(requirement, basis): &(usize, Vec<Exponents>)| {
            let sizes = Vec::from_iter(basis.iter().map(|term| self.frame.logarithm(term)));
            let matrix =
                duals[*requirement].map_with_location(|i, j, moment| moment * (-sizes[i] - sizes[j]).exp());
            (basis.iter().map(|term| self.split(term)).collect(), matrix)
        };
        Moments::new(&self.chart, self.own.blocks.iter().map(block))
    }

    pub fn leads(&self, found: &Found) -> Leads {
        let (moments, assertion) = (self.moments(found.duals), self.assertion(found.node));
        let rank = moments.rank().div_ceil(self.cliques.len());
        let rows = Vec::from_iter(assertion.sizes.range(self.indeterminates..).map(|(&index, _)| index));
        let nodes =
            (!self.is_sparse && self.order == 1).then(|| moments.nodes()).flatten().unwrap_or_default();
        let spread = moments.spread(&[&self.cliques[..], &[rows]].concat());
        let ends = |(&index, window): (&u32, &Window)| {
            let size = assertion.sizes.get(&index)?;
            Some((index, window.ends().map(|end| (end - self.chart.axis(index).centre) / size)))
        };
        let bounds = self.stated.bounds.iter().filter_map(ends).collect();
        Leads { bounds, assertion, indeterminates: self.indeterminates as usize, nodes, spread, rank }
    }
}
