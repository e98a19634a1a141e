//! Tests whether a matrix expression is symmetric, by its values at a few generic points.

use super::algebra::Grid;
use super::graph::{Graph, Node, Scalar};
use crate::linalg::triangle::lower_triangle;
use crate::random::Random;

/// Tuning: two entries may differ by this share of their terms, which allows for an ill-conditioned solve.
const ENTRY_ROUNDING: f64 = 1e-8;
/// Theory: or by this share of the largest entry, for data that is symmetric only to rounding.
const MATRIX_ROUNDING: f64 = 1e-12;
/// Tuning: the points, from the start and noise between -1 and 1. One is near the start, and two have
/// small positive entries, which lie in most functions' domains.
const POINTS: [fn(f64, f64) -> f64; 3] = [
    |start, noise| start + 0.01 * noise * (1.0 + start.abs()),
    |_, noise| 0.5 + 0.4 * noise,
    |start, noise| start + 3.0 + noise,
];

/// The points are found only when two opposite entries are not the same node.
pub struct SymmetryTest<'a> {
    graph: &'a Graph,
    start: &'a [f64],
    samples: std::cell::OnceCell<Vec<Valuation>>,
}

/// Each node's value, and the size of the terms that were added to give it.
struct Valuation {
    values: Vec<f64>,
    magnitudes: Vec<f64>,
}

impl<'a> SymmetryTest<'a> {
    pub fn new(graph: &'a Graph, start: &'a [f64]) -> Self {
        Self { graph, start, samples: std::cell::OnceCell::new() }
    }

    /// The first entry below the diagonal that differs from its mirror image by more than rounding.
    pub fn first_difference(&self, grid: &Grid) -> Option<(usize, usize)> {
        let suspects: Vec<_> =
            lower_triangle(grid.rows).filter(|&(i, j)| grid.at(i, j) != grid.at(j, i)).collect();
        if suspects.is_empty() {
            return None;
        }
        self.samples.get_or_init(|| self.sample()).iter().find_map(|Valuation { values, magnitudes }| {
            let magnitude = |entry: Scalar| entry.value(magnitudes).abs();
            let largest = grid.entries.iter().map(|&entry| magnitude(entry)).fold(0.0, f64::max);
            suspects.iter().copied().find(|&(i, j)| {
                let a = grid.at(i, j);
                let b = grid.at(j, i);
                (a.value(values) - b.value(values)).abs()
                    > ENTRY_ROUNDING * (magnitude(a) + magnitude(b)) + MATRIX_ROUNDING * largest
            })
        })
    }

    fn sample(&self) -> Vec<Valuation> {
        let mut random = Random::new(1);
        let at = |entry: fn(f64, f64) -> f64| {
            let x: Vec<f64> = self.start.iter().map(|&start| entry(start, random.signed())).collect();
            let values = self.graph.evaluate(&x);
            Valuation { magnitudes: self.magnitudes(&values), values }
        };
        POINTS.map(at).into()
    }

    fn magnitudes(&self, values: &[f64]) -> Vec<f64> {
        let mut magnitudes: Vec<f64> = values.iter().map(|value| value.abs()).collect();
        for (id, node) in self.graph.nodes.iter().enumerate() {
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
        magnitudes
    }
}
