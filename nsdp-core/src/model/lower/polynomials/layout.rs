//! Where the parts of a proof are in a built model, and how they are read from a point of the solver.

use std::collections::BTreeMap;

use nalgebra::DMatrix;

use super::conditions::Interval;
use super::expansion::Expansion;
use super::frame::Frame;
use super::pending::Stated;
use crate::model::graph::Scalar;
use crate::polynomial::{Chart, Exponents, Polynomial, SosProof, Window};

/// Tuning: a basis is shown as monomials up to the degree at which the identity loses this factor by it.
const MOST_LOSS: f64 = 1e6;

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
#[derive(Clone, PartialEq)]
pub struct GramLayout {
    /// The requirement that each block is, and its basis.
    pub blocks: Vec<(usize, Vec<Exponents>)>,
    /// For the multiplier of an equality: each hidden variable, with two factors of its monomial.
    pub free: Vec<(usize, [Exponents; 2])>,
    /// As in `Multiplier`.
    pub condition_size: f64,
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
        let rows = self.stated.conditions.iter().map(|it| it.rows.len().max(1)).chain(std::iter::repeat(1));
        let multipliers = self.multipliers.iter().zip(rows);
        let mut multipliers = Vec::from_iter(multipliers.map(|(it, rows)| self.read_gram(it, rows, found)));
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
        SosProof { multipliers, leads, ..self.read_gram(&self.own, 1, found) }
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

    /// That of the matrices that `read` gives for G.
    pub fn shown_order(&self) -> usize {
        self.order * self.terms(&self.own).len()
    }

    /// In the first `count` indeterminates.
    pub(super) fn numbers(&self, p: &Expansion, count: u32, value: impl Fn(Scalar) -> f64) -> Polynomial {
        // The one row of a scalar is 1.
        let term = |(term, coefficient): &(Exponents, Scalar)| {
            (Exponents::new(term.powers().filter(|&(index, _)| index < count)), value(*coefficient))
        };
        Polynomial::charted(count as usize, self.chart.clone(), p.0.iter().map(term))
    }

    /// The row of a monomial, and what is left of it. Each row of a condition has all those of the proof.
    pub fn split(&self, monomial: &Exponents) -> (usize, Exponents) {
        let rows = monomial.powers().filter_map(|(index, _)| index.checked_sub(self.indeterminates));
        let place =
            |row: u32| (row as usize).checked_sub(self.order).map_or(row as usize, |w| w * self.order);
        (
            rows.map(place).sum(),
            Exponents::new(monomial.powers().filter(|&(index, _)| index < self.indeterminates)),
        )
    }

    fn terms(&self, GramLayout { blocks, free, .. }: &GramLayout) -> Vec<Exponents> {
        let all =
            blocks.iter().flat_map(|(_, basis)| basis).chain(free.iter().flat_map(|(_, factors)| factors));
        let mut terms: Vec<_> = all.map(|monomial| self.split(monomial).1).collect();
        terms.sort_unstable();
        terms.dedup();
        terms
    }

    /// `rows` is the order of the condition that it multiplies.
    fn read_gram(&self, layout: &GramLayout, rows: usize, found: &Found) -> SosProof {
        let terms = self.terms(layout);
        let place = |monomial: &Exponents| {
            let (row, stem) = self.split(monomial);
            row * terms.len() + terms.partition_point(|own| *own < stem)
        };
        let order = rows * self.order * terms.len();
        let mut gram = DMatrix::zeros(order, order);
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
        let matrices = [gram / layout.condition_size, moments * layout.condition_size];
        SosProof::new(self.indeterminates as usize, &self.chart, &terms, plain as u64, matrices)
    }
}
