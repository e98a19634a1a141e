//! Whether mirror entries are one polynomial, but for rounding in its coefficients.
//!
//! The indeterminates are those of the fingerprints, so no function is evaluated and no domain matters.
//! A large term must not hide a small one that differs. So the values are compared at a random point
//! and at zero, where only the constants are left, and so are the derivatives by each indeterminate.

use std::collections::{BTreeMap, HashMap};

use super::position::Position;
use crate::budget::bytes_of_reals;
use crate::error::Error;
use crate::model::graph::account::Account;
use crate::model::graph::algebra::Grid;
use crate::model::graph::fingerprint::Fingerprints;
use crate::model::graph::residue::Residue;
use crate::model::graph::{Monomial, Node, ONE, Scalar};
use crate::random::Random;

/// Tuning: two mirror entries may differ by this share of their own terms, as after printing to ten digits.
pub const ENTRY_ROUNDING: f64 = 1e-9;
/// Theory: or by this share of the geometric mean of their two diagonal entries, as after a product
/// such as A'A. That does not depend on the units of the rows.
pub const DIAGONAL_ROUNDING: f64 = 1e-12;
/// Theory: the weight of the diagonal beside an entry's own terms.
const DIAGONAL_SHARE: f64 = DIAGONAL_ROUNDING / ENTRY_ROUNDING;
/// Theory: a node has a value and a size at each of two points.
const REALS_PER_NODE: f64 = 4.0;

/// A sum, with the sum of the squares of its terms when it is multiplied out.
#[derive(Clone, Copy, Default)]
struct Tally {
    value: f64,
    squares: f64,
}

impl Tally {
    fn term(value: f64) -> Self {
        Self { value, squares: value * value }
    }

    fn times(self, other: Self) -> Self {
        Self { value: self.value * other.value, squares: self.squares * other.squares }
    }

    fn add(&mut self, other: Self) {
        self.value += other.value;
        self.squares += other.squares;
    }

    /// False if anything has overflowed.
    fn is_rounding(self) -> bool {
        self.squares.is_finite() && self.value.abs() <= ENTRY_ROUNDING * self.squares.sqrt()
    }
}

/// Of size about 1, with either sign.
fn generic(residue: Residue) -> f64 {
    let signed = 2.0 * residue.share() - 1.0;
    signed + 0.5f64.copysign(signed)
}

/// Visits the terms of a node, or returns false for an indeterminate.
fn for_each_term(fingerprints: &Fingerprints, id: u32, mut visit: impl FnMut(Monomial)) -> bool {
    if let Node::Sum(terms) = &fingerprints.nodes[id as usize] {
        terms.iter().copied().for_each(visit);
        return true;
    }
    let Some(terms) = fingerprints.solved(id) else { return false };
    for (inverse, entry) in terms {
        visit(entry.scaled(generic(inverse)));
    }
    true
}

/// Every node at one point.
struct Valuation(Vec<Tally>);

impl Valuation {
    fn new(fingerprints: &Fingerprints, indeterminate: fn(Residue) -> f64) -> Self {
        let mut nodes = Vec::with_capacity(fingerprints.nodes.len());
        nodes.push(Tally::term(1.0));
        for id in 1..fingerprints.nodes.len() as u32 {
            let mut sum = Tally::default();
            let add = |Monomial { coefficient, a, b }| {
                sum.add(Tally::term(coefficient).times(nodes[a as usize]).times(nodes[b as usize]));
            };
            let is_sum = for_each_term(fingerprints, id, add);
            nodes.push(if is_sum { sum } else { Tally::term(indeterminate(fingerprints.of_node(id))) });
        }
        Self(nodes)
    }

    fn of(&self, entry: Scalar) -> Tally {
        Tally::term(entry.coefficient).times(self.0[entry.node as usize])
    }

    /// An entry less its mirror image. The diagonal counts among its terms with this weight.
    fn difference(&self, grid: &Grid, (i, j): Position, diagonal_share: f64) -> Tally {
        let [lower, upper, first, second] =
            [(i, j), (j, i), (i, i), (j, j)].map(|(i, j)| self.of(grid.at(i, j)));
        let diagonal = diagonal_share.powi(2) * first.squares.sqrt() * second.squares.sqrt();
        Tally { value: lower.value - upper.value, squares: lower.squares + upper.squares + diagonal }
    }

    /// Whether a weighted sum of nodes has no derivative beyond rounding, by one reverse sweep.
    fn is_flat(&self, fingerprints: &Fingerprints, mut weights: BTreeMap<u32, Tally>) -> bool {
        let mut derivatives: HashMap<Residue, Tally> = HashMap::new();
        while let Some((id, weight)) = weights.pop_last().filter(|&(id, _)| id != ONE) {
            let pass_on = |Monomial { coefficient, a, b }| {
                for (input, other) in [(a, b), (b, a)].into_iter().filter(|&(input, _)| input != ONE) {
                    let partial = self.of(Scalar { coefficient, node: other });
                    weights.entry(input).or_default().add(weight.times(partial));
                }
            };
            if !for_each_term(fingerprints, id, pass_on) {
                derivatives.entry(fingerprints.of_node(id)).or_default().add(weight);
            }
        }
        derivatives.into_values().all(Tally::is_rounding)
    }
}

pub struct Coefficients {
    random: Valuation,
    zero: Valuation,
}

impl Coefficients {
    pub fn new(fingerprints: &Fingerprints, account: &Account) -> Result<Self, Error> {
        account.allow(0.0, bytes_of_reals(REALS_PER_NODE * fingerprints.nodes.len() as f64))?;
        Ok(Self {
            random: Valuation::new(fingerprints, generic),
            zero: Valuation::new(fingerprints, |_| 0.0),
        })
    }

    /// The size of an entry and of its two diagonal entries, where the variables are about 1.
    pub fn natural_size(&self, grid: &Grid, position: Position) -> f64 {
        self.random.difference(grid, position, 1.0).squares.sqrt()
    }

    pub fn agree(&self, fingerprints: &Fingerprints, grid: &Grid, positions: &[Position]) -> bool {
        let points = [&self.random, &self.zero];
        let has_equal_values = |point: &&Valuation| {
            positions.iter().all(|&position| point.difference(grid, position, DIAGONAL_SHARE).is_rounding())
        };
        points.iter().all(has_equal_values)
            && points.iter().all(|point| point.is_flat(fingerprints, self.mixture(grid, positions)))
    }

    /// The weights of the nodes in a random combination of the differences, each in its own unit.
    fn mixture(&self, grid: &Grid, positions: &[Position]) -> BTreeMap<u32, Tally> {
        let mut random = Random::new(1);
        let mut weights: BTreeMap<u32, Tally> = BTreeMap::new();
        let mut add = |entry: Scalar, weight: Tally| {
            weights.entry(entry.node).or_default().add(weight.times(Tally::term(entry.coefficient)));
        };
        for &(i, j) in positions {
            let size = self.random.difference(grid, (i, j), DIAGONAL_SHARE).squares.sqrt();
            let weight = (2.0 + random.signed()) / size;
            add(grid.at(i, j), Tally::term(weight));
            add(grid.at(j, i), Tally::term(-weight));
            // This arithmetic mean stands for the geometric one, which is not a sum.
            let diagonal = [i, j].map(|k| grid.at(k, k));
            let [first, second] = diagonal.map(|entry| self.random.of(entry).squares.sqrt());
            if first > 0.0 && second > 0.0 {
                for (entry, ratio) in diagonal.into_iter().zip([second / first, first / second]) {
                    add(
                        entry,
                        Tally { value: 0.0, squares: (DIAGONAL_SHARE * weight).powi(2) * ratio / 2.0 },
                    );
                }
            }
        }
        weights
    }
}
