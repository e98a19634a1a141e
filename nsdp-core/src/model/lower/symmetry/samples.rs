//! Looks for a point at which a matrix is not symmetric. To find none proves nothing.

use super::position::Position;
use crate::budget::bytes_of_reals;
use crate::error::Error;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Graph, Node, Scalar, evaluate};
use crate::random::Random;

/// Tuning: two entries may differ by this share of their terms, which allows for an ill-conditioned solve.
pub const ENTRY_ROUNDING: f64 = 1e-8;
/// Theory: or by this share of the largest entry, for data that is symmetric only to rounding.
pub const MATRIX_ROUNDING: f64 = 1e-12;
/// Tuning: the points, from the start and noise between -1 and 1. One is near the start, and two have
/// small positive entries, which lie in most functions' domains.
const POINTS: [fn(f64, f64) -> f64; 3] = [
    |start, noise| start + 0.01 * noise * (1.0 + start.abs()),
    |_, noise| 0.5 + 0.4 * noise,
    |start, noise| start + 3.0 + noise,
];

/// Each node's value, and the size of the terms that were added to give it.
pub struct Valuation {
    values: Vec<f64>,
    magnitudes: Vec<f64>,
}

impl Valuation {
    pub fn new(nodes: &[Node], x: &[f64]) -> Self {
        let values = evaluate(nodes, x);
        let mut magnitudes: Vec<f64> = values.iter().map(|value| value.abs()).collect();
        for (id, node) in nodes.iter().enumerate() {
            match node {
                Node::Sum(terms) => {
                    let sizes = terms
                        .iter()
                        .map(|t| t.coefficient.abs() * magnitudes[t.a as usize] * magnitudes[t.b as usize]);
                    magnitudes[id] = sizes.sum();
                }
                // The error of a linear solve is relative to its largest entry.
                Node::Matrix(call) => {
                    let outputs = &mut magnitudes[id + 1..=id + call.outputs()];
                    outputs.fill(outputs.iter().copied().fold(0.0, f64::max));
                }
                Node::Leaf | Node::Apply(..) | Node::Output(_) => {}
            }
        }
        Self { values, magnitudes }
    }

    pub fn value(&self, entry: Scalar) -> f64 {
        entry.value(&self.values)
    }

    pub fn magnitude(&self, entry: Scalar) -> f64 {
        entry.value(&self.magnitudes).abs()
    }
}

pub struct Samples([Valuation; POINTS.len()]);

impl Samples {
    pub fn new(graph: &Graph, start: &[f64]) -> Result<Self, Error> {
        graph.account.allow(0.0, bytes_of_reals((2 * POINTS.len() * graph.nodes.len()) as f64))?;
        let mut random = Random::new(1);
        Ok(Self(POINTS.map(|entry| {
            let x: Vec<f64> = start.iter().map(|&start| entry(start, random.signed())).collect();
            Valuation::new(&graph.nodes, &x)
        })))
    }

    /// The first of these entries that plainly differs from its mirror image.
    pub fn first_difference(&self, grid: &Grid, positions: &[Position]) -> Option<Position> {
        self.0.iter().find_map(|point| {
            let largest = grid.stored().iter().map(|&entry| point.magnitude(entry)).fold(0.0, f64::max);
            positions.iter().copied().find(|&(i, j)| {
                let a = grid.at(i, j);
                let b = grid.at(j, i);
                (point.value(a) - point.value(b)).abs()
                    > ENTRY_ROUNDING * (point.magnitude(a) + point.magnitude(b)) + MATRIX_ROUNDING * largest
            })
        })
    }
}
