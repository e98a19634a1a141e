//! Tells which nodes are the same function, however their sums and products were grouped.
//!
//! Each node is a polynomial in *indeterminates*: the variables, and the results of all other
//! functions, which are the same if their arguments are. Its fingerprint is its exact value modulo a
//! prime at a random point. Two polynomials that differ share it with a chance of their degree in 2^64.

use std::collections::HashMap;

use super::builder::Graph;
use super::matrix_function::MatrixFunction;
use super::nodes::{MatrixCall, Node, Scalar};
use super::residue::Residue;
use crate::budget::bytes_of_reals;
use crate::error::Error;

/// What the inverse of a matrix depends on: a hash of the matrix, and one of its transpose.
#[derive(Clone, Copy)]
struct Inverse([Residue; 2]);

/// One entry of A⁻¹ B, as the terms of a sum: an entry of A⁻¹, and one of B.
type Solved = (Residue, Scalar);

pub struct Fingerprints<'a> {
    pub nodes: &'a [Node],
    residues: Vec<Residue>,
    /// By the node of each `solve`.
    inverses: HashMap<u32, Inverse>,
}

impl<'a> Fingerprints<'a> {
    pub fn new(graph: &'a Graph) -> Result<Self, Error> {
        let count = graph.nodes.len();
        graph.account.allow(0.0, bytes_of_reals(count as f64))?;
        let mut all =
            Self { nodes: &graph.nodes, residues: Vec::with_capacity(count), inverses: HashMap::new() };
        all.residues.push(Residue::ONE);
        for id in 1..count as u32 {
            let residue = all.compute(id);
            all.residues.push(residue);
        }
        Ok(all)
    }

    pub fn of_node(&self, id: u32) -> Residue {
        self.residues[id as usize]
    }

    pub fn of(&self, scalar: Scalar) -> Residue {
        Residue::of_real(scalar.coefficient) * self.of_node(scalar.node)
    }

    /// `None` unless the node is an entry of a `solve`.
    pub fn solved(&self, id: u32) -> Option<impl Iterator<Item = Solved>> {
        let Node::Output(owner) = self.nodes[id as usize] else { return None };
        let Node::Matrix(call) = &self.nodes[owner as usize] else { return None };
        let Inverse([plain, transposed]) = *self.inverses.get(&owner)?;
        let n = call.rows;
        let entry = (id - owner - 1) as usize;
        let i = entry % n;
        let column = call.inputs[n * (n + entry / n)..][..n].iter().enumerate();
        // So the inverse of a transpose is the transpose of the inverse.
        let inverse = move |k| plain.hash((i + k * n) as u64) + transposed.hash((k + i * n) as u64);
        Some(column.filter(|(_, b)| !b.is_zero()).map(move |(k, &b)| (inverse(k), b)))
    }

    fn compute(&mut self, id: u32) -> Residue {
        let nodes = self.nodes;
        match &nodes[id as usize] {
            Node::Leaf => Residue::ZERO.hash(id.into()),
            Node::Sum(terms) => terms.iter().fold(Residue::ZERO, |sum, term| {
                sum + Residue::of_real(term.coefficient) * self.of_node(term.a) * self.of_node(term.b)
            }),
            Node::Apply(function, inputs) => self.of_call(function.key(), inputs.iter().copied()),
            Node::Matrix(call) => {
                if call.function == MatrixFunction::Solve {
                    self.inverses.insert(id, self.inverse(call));
                }
                self.of_call(call.key(), call.inputs.iter().copied())
            }
            Node::Output(owner) => match self.solved(id) {
                Some(terms) => terms.fold(Residue::ZERO, |sum, (inverse, b)| sum + inverse * self.of(b)),
                None => self.of_node(*owner).hash((id - owner).into()),
            },
        }
    }

    fn of_call(&self, key: u64, inputs: impl Iterator<Item = Scalar>) -> Residue {
        Residue::ONE.hash(key).hash_all(inputs.map(|input| self.of(input)))
    }

    fn inverse(&self, call: &MatrixCall) -> Inverse {
        let n = call.rows;
        let plain = call.inputs[..n * n].iter().copied();
        let transposed = (0..n * n).map(|k| call.inputs[k / n + k % n * n]);
        Inverse([self.of_call(call.key(), plain), self.of_call(call.key(), transposed)])
    }
}
