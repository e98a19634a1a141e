//! Where the parts of a proof are in a built model, and how they are read from a point of the solver.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector};

use super::conditions::Interval;
use super::expansion::Expansion;
use super::frame::Frame;
use super::pending::Stated;
use crate::linalg::decompose::is_positive_definite;
use crate::model::graph::Scalar;
use crate::polynomial::{Assertion, Chart, Exponents, Leads, Moments, Polynomial, SosProof, Window};

/// Tuning: a basis is shown as monomials up to the degree at which the identity loses this factor by it.
const MOST_LOSS: f64 = 1e6;
/// Tuning: the moments single out no more points than this. Twice as many random ones are drawn, and a few more.
const MOST_ATOMS: usize = 32;

/// Tuning: a message gives so many entries of a point.
const MOST_NAMED: usize = 6;

/// What a proof is read from. For `sensitivity` all but the nodes are rates of change.
pub struct Found<'a> {
    pub proofs: &'a [ProofLayout],
    /// The hidden variables of the proofs.
    pub hidden: &'a [f64],
    /// The value of the requirement with this number.
    pub value: &'a dyn Fn(usize) -> DMatrix<f64>,
    pub duals: &'a [DMatrix<f64>],
    pub node: &'a dyn Fn(Scalar) -> f64,
    pub are_rates: bool,
}

/// One Gram matrix. Each of its monomials ends in the indeterminate of a row, which follow the model's own.
#[derive(Clone, Default, PartialEq)]
pub struct GramLayout {
    /// The requirement that each block is, and its basis.
    pub blocks: Vec<(usize, Vec<Exponents>)>,
    /// For the multiplier of an equality: each hidden variable, with two factors of its monomial.
    pub free: Vec<(usize, [Exponents; 2])>,
}

#[derive(Clone)]
pub struct ProofLayout {
    pub stated: Stated,
    /// How many the model has, and the names of those that this proof has.
    pub indeterminates: u32,
    pub names: BTreeMap<u32, String>,
    /// That of its matrix, or 1.
    pub order: usize,
    pub chart: Chart,
    pub frame: Frame,
    pub cliques: Vec<Vec<u32>>,
    /// Whether a wider proof might do better.
    pub is_sparse: bool,
    /// Whether it takes the level of a set to be positive.
    pub has_level: bool,
    pub own: GramLayout,
    /// The terms that no square has, each after the requirement that its coefficient be zero.
    pub uncovered: Vec<(usize, Exponents)>,
    pub multipliers: Vec<GramLayout>,
}

impl ProofLayout {
    pub fn read(&self, found: &Found) -> SosProof {
        let mut multipliers = Vec::from_iter(self.multipliers.iter().map(|it| self.read_gram(it, found)));
        // With the width w of an interval, w g h = h² ratio g + g² h.
        let products = multipliers.split_off(self.stated.conditions.len());
        for (&Interval { sides, ratio }, product) in self.stated.intervals.iter().zip(products) {
            let [g, h] = sides.map(|k| {
                self.numbers(&self.stated.conditions[k].polynomial, self.indeterminates, found.node)
            });
            let width = g.coefficient(&Exponents::ONE) + ratio * h.coefficient(&Exponents::ONE);
            multipliers[sides[0]].add(&product, &h, ratio / width, self.order);
            multipliers[sides[1]].add(&product, &g, width.recip(), self.order);
        }
        let leads = (!found.are_rates).then(|| Box::new(self.leads(found)));
        SosProof { multipliers, leads, ..self.read_gram(&self.own, found) }
    }

    /// All that two proofs must share to have the same variables and rows.
    pub fn bases(&self) -> (&GramLayout, usize, &[GramLayout]) {
        (&self.own, self.uncovered.len(), &self.multipliers)
    }

    pub fn scalars_mut(&mut self) -> impl Iterator<Item = &mut Scalar> {
        let Stated { form, conditions, .. } = &mut self.stated;
        let all = conditions.iter_mut().map(|condition| &mut condition.polynomial).chain([form]);
        all.flat_map(|polynomial| &mut polynomial.0).map(|(_, coefficient)| coefficient)
    }

    /// The numbers of its requirements.
    pub fn requirements(&self) -> impl Iterator<Item = usize> {
        let blocks = self.multipliers.iter().chain([&self.own]).flat_map(|gram| &gram.blocks);
        blocks
            .map(|&(requirement, _)| requirement)
            .chain(self.uncovered.iter().map(|&(requirement, _)| requirement))
    }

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
        let is_simple = conditions.len() - intervals.len() <= 1;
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

    /// That of its polynomial, in the units of `moments`.
    pub fn scaled_size(&self, assertion: &Assertion) -> f64 {
        let least =
            self.frame.0[self.indeterminates as usize..].iter().copied().fold(f64::INFINITY, f64::min);
        assertion.size(&assertion.polynomial) * (2.0 * least).exp()
    }

    /// A point in the model's own names.
    pub fn place(&self, point: &[f64]) -> String {
        let entry = |(&index, name): (&u32, &String)| format!("{name} = {}", point[index as usize] as f32);
        let rest = (self.names.len() > MOST_NAMED).then(|| "..".into());
        Vec::from_iter(self.names.iter().take(MOST_NAMED).map(entry).chain(rest)).join(", ")
    }

    /// The multipliers that take the value of the identity at a point, with none for any other requirement.
    pub fn duals_at(&self, point: &[f64], found: &Found) -> Vec<DMatrix<f64>> {
        let count = self.indeterminates as usize + self.order;
        let point = Vec::from_iter(point.iter().copied().chain([1.0]).take(count));
        let value = |term: &Exponents| {
            Polynomial::charted(count, self.chart.clone(), [(term.clone(), 1.0)]).eval(&point)
        };
        let Stated { conditions, intervals, .. } = &self.stated;
        let side = |k: usize| {
            self.numbers(&conditions[k].polynomial, self.indeterminates, found.node).eval(&point).max(0.0)
        };
        let products = intervals.iter().map(|interval| interval.sides.map(side).iter().product());
        let weights = (0..conditions.len()).map(side).chain(products).chain([1.0]);
        let mut duals = Vec::from_iter(found.duals.iter().map(|dual| dual * 0.0));
        for (gram, weight) in self.multipliers.iter().chain([&self.own]).zip(weights) {
            for (k, basis) in &gram.blocks {
                let z = DVector::from_iterator(basis.len(), basis.iter().map(value));
                duals[*k] = weight * &z * z.transpose();
            }
        }
        self.uncovered.iter().for_each(|(k, term)| duals[*k].fill(value(term)));
        duals
    }

    /// That of the matrices that `read` gives for G.
    pub fn shown_order(&self) -> usize {
        self.order * self.terms(&self.own).len()
    }

    fn numbers(&self, p: &Expansion, count: u32, value: impl Fn(Scalar) -> f64) -> Polynomial {
        // The one row of a scalar is 1.
        let term = |(term, coefficient): &(Exponents, Scalar)| {
            (Exponents::new(term.powers().filter(|&(index, _)| index < count)), value(*coefficient))
        };
        Polynomial::charted(count as usize, self.chart.clone(), p.0.iter().map(term))
    }

    pub fn assertion(&self, node: &dyn Fn(Scalar) -> f64) -> Assertion {
        let rows = if self.order == 1 { 0 } else { self.order as u32 };
        let (Stated { form, conditions, .. }, count) = (&self.stated, self.indeterminates + rows);
        let varying =
            |coefficient: Scalar| coefficient.as_constant().map_or_else(|| node(coefficient).abs(), |_| 0.0);
        let mut conditions = Vec::from_iter(
            conditions.iter().map(|it| (self.numbers(&it.polynomial, count, node), it.is_equality)),
        );
        let size = |index: u32| self.frame.0[index as usize].exp() * self.chart.axis(index).unit();
        let least = (self.indeterminates..count).map(size).fold(f64::INFINITY, f64::min);
        let size = |index| if index < self.indeterminates { size(index) } else { size(index) / least };
        let squares =
            (self.indeterminates..count).map(|index| (Exponents::new([(index, 2)]), size(index).powi(-2)));
        let sphere =
            Polynomial::charted(count as usize, self.chart.clone(), squares.chain([(Exponents::ONE, -1.0)]));
        conditions.extend((rows > 0).then_some((sphere, true)));
        Assertion {
            polynomial: self.numbers(form, count, node),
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
        let rank = moments.rank().min(MOST_ATOMS);
        let rows = Vec::from_iter(assertion.sizes.range(self.indeterminates..).map(|(&index, _)| index));
        let mut starts =
            (!self.is_sparse && self.order == 1).then(|| moments.nodes()).flatten().unwrap_or_default();
        starts.extend(moments.samples(&[&self.cliques[..], &[rows]].concat(), 2 * rank + 4));
        Leads { assertion, indeterminates: self.indeterminates as usize, starts, rank }
    }

    /// The row of a monomial, and what is left of it.
    pub fn split(&self, monomial: &Exponents) -> (usize, Exponents) {
        let mut powers = monomial.powers();
        let row = powers.next_back().map_or(0, |(index, _)| index - self.indeterminates);
        (row as usize, Exponents::new(powers))
    }

    fn terms(&self, GramLayout { blocks, free }: &GramLayout) -> Vec<Exponents> {
        let all =
            blocks.iter().flat_map(|(_, basis)| basis).chain(free.iter().flat_map(|(_, factors)| factors));
        let mut terms: Vec<_> = all.map(|monomial| self.split(monomial).1).collect();
        terms.sort_unstable();
        terms.dedup();
        terms
    }

    fn read_gram(&self, layout: &GramLayout, found: &Found) -> SosProof {
        let terms = self.terms(layout);
        let place = |monomial: &Exponents| {
            let (row, stem) = self.split(monomial);
            row * terms.len() + terms.partition_point(|own| *own < stem)
        };
        let mut gram = DMatrix::zeros(self.order * terms.len(), self.order * terms.len());
        let mut moments = gram.clone();
        for (requirement, block) in &layout.blocks {
            let places: Vec<_> = block.iter().map(place).collect();
            let value = (found.value)(*requirement);
            for (a, &i) in places.iter().enumerate() {
                for (b, &j) in places.iter().enumerate() {
                    gram[(j, i)] += value[(b, a)];
                    moments[(j, i)] = found.duals[*requirement][(b, a)];
                }
            }
        }
        for (variable, factors) in &layout.free {
            let [i, j] = factors.each_ref().map(place);
            gram[(i, j)] += found.hidden[*variable] / 2.0;
            gram[(j, i)] += found.hidden[*variable] / 2.0;
        }
        let growths = self.chart.axes().map(|(index, axis)| {
            Window { centre: axis.centre, radius: self.frame.0[index as usize].exp() * axis.unit() }
                .growth(0.0)
        });
        let plain = MOST_LOSS.ln() / (2.0 * growths.fold(1.0, f64::max).ln());
        SosProof::new(self.indeterminates as usize, &self.chart, &terms, plain as u64, [gram, moments])
    }
}
