//! Tests whether a matrix expression is symmetric, by its values at a few generic points.

use super::algebra::Grid;
use super::graph::{Graph, Node, Scalar};
use crate::problem::lower_triangle;
use crate::random::Random;

/// The points are found only when two opposite entries are not the same node.
pub struct SymmetryTest<'a> {
    graph: &'a Graph,
    start: &'a [f64],
    samples: std::cell::OnceCell<Vec<Sample>>,
}

/// Each node's value, and the size of the terms that were added to give it.
struct Sample {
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
        self.samples.get_or_init(|| self.sample()).iter().find_map(|Sample { values, magnitudes }| {
            let magnitude = |entry: Scalar| entry.value(magnitudes).abs();
            let largest = grid.entries.iter().map(|&entry| magnitude(entry)).fold(0.0, f64::max);
            suspects.iter().copied().find(|&(i, j)| {
                let (a, b) = (grid.at(i, j), grid.at(j, i));
                (a.value(values) - b.value(values)).abs()
                    > 1e-8 * (magnitude(a) + magnitude(b)) + 1e-12 * largest
            })
        })
    }

    /// One point near the start, and two of small entries, which lie in most functions' domains.
    fn sample(&self) -> Vec<Sample> {
        let mut random = Random::new(1);
        let mut at = |entry: &dyn Fn(f64, f64) -> f64| {
            let x: Vec<f64> = self.start.iter().map(|&start| entry(start, random.signed())).collect();
            let values = self.graph.evaluate(&x);
            Sample { magnitudes: self.magnitudes(&values), values }
        };
        vec![
            at(&|start, noise| start + 0.01 * noise * (1.0 + start.abs())),
            at(&|_, noise| 0.5 + 0.4 * noise),
            at(&|start, noise| start + 3.0 + noise),
        ]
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
                _ => {}
            }
        }
        magnitudes
    }
}
