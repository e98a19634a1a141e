//! The sparse Hessian of a weighted sum of nodes.
//!
//! One reverse sweep gives each node's weight. The Hessian is then the sum, over the nodes and the
//! pairs (a, b) of their inputs, of weight * second partial * (∇a ∇b' + ∇b ∇a').

use nalgebra::DMatrix;

use super::tape::{MatrixState, Tape};
use crate::budget::bytes_of_reals;
use crate::error::Error;
use crate::linalg::sparse::Lists;
use crate::linalg::triangle::lower_triangle;
use crate::linalg::vector::{dot, largest, vectorized};
use crate::model::graph::account::Account;
use crate::model::graph::matrix_function::Second;
use crate::model::graph::{MatrixCall, Node, ONE};

/// Tuning: the bytes for one entry of the Hessian, here and in the solver's copies.
const ENTRY_BYTES: f64 = 64.0;
/// Tuning: if each variable moves more than one in so many inputs of a matrix function, its zeros are not skipped.
const DENSE_SHARE: usize = 6;

#[derive(Clone, Copy, Default)]
struct InputPair {
    b: u32,
    owner: u32,
    factor: f64,
    /// Where the second partial stands in the tape. A product has none.
    partial: Option<u32>,
}

#[derive(Clone)]
pub struct Curvature {
    /// The pairs, by their node a, which has the shorter gradient.
    pairs: Lists<InputPair>,
    /// For each variable: the nodes a that read it, and where that derivative is.
    readers: Lists<(u32, u32)>,
    /// For each variable: the variables of the nodes b that it meets.
    partners: Lists<u32>,
    /// The weight of each node: the caller sets those of the outputs.
    pub weights: Vec<f64>,
    sum: Vec<f64>,
}

impl Curvature {
    pub fn new(tape: &Tape, account: &mut Account) -> Result<Self, Error> {
        let pattern = &tape.gradients.pattern;
        let pairs = Lists::group(tape.nodes.len(), find_pairs(tape).into_iter());
        let reads = (0..tape.nodes.len()).filter(|&a| !pairs[a].is_empty()).flat_map(|a| {
            pattern
                .range(a)
                .map(move |position| (pattern.items()[position] as usize, (a as u32, position as u32)))
        });
        let readers = Lists::group(tape.variables, reads);
        let dense: f64 = tape.matrices.iter().map(|state| (state.readers.len() as f64).powi(2) / 2.0).sum();
        account.charge(ENTRY_BYTES * dense);
        let kernel = |state: &MatrixState| match &tape.nodes[state.node] {
            Node::Matrix(call) => call.function.kernel_size(call.rows, call.columns),
            Node::Leaf | Node::Sum(_) | Node::Apply(..) | Node::Output(_) => 0.0,
        };
        account.charge(bytes_of_reals(largest(tape.matrices.iter().map(kernel))));
        let mut partners = Lists::new();
        let mut union = Vec::new();
        let mut seen_by = vec![usize::MAX; tape.variables];
        let mut node_seen_by = vec![usize::MAX; tape.nodes.len()];
        for k in 0..tape.variables {
            for pair in readers[k].iter().flat_map(|&(a, _)| &pairs[a as usize]) {
                if std::mem::replace(&mut node_seen_by[pair.b as usize], k) != k {
                    let unseen = |&&i: &&u32| std::mem::replace(&mut seen_by[i as usize], k) != k;
                    union.extend(pattern[pair.b as usize].iter().filter(unseen));
                }
            }
            account.charge(ENTRY_BYTES * union.len() as f64);
            account.allow(union.len() as f64, 0.0)?;
            partners.push(union.drain(..));
        }
        Ok(Self {
            pairs,
            readers,
            partners,
            weights: vec![0.0; tape.nodes.len()],
            sum: vec![0.0; tape.variables],
        })
    }

    /// The variables of each value that `hessian` writes. A pair may occur more than once.
    pub fn pattern(&self, tape: &Tape) -> Vec<(usize, usize)> {
        let mut pattern = Vec::with_capacity(self.partners.total());
        for k in 0..tape.variables {
            pattern.extend(self.partners[k].iter().map(|&i| (i as usize, k)));
        }
        for state in &tape.matrices {
            let variables = &tape.gradients.pattern[state.node];
            pattern.extend(
                lower_triangle(variables.len()).map(|(i, j)| (variables[i] as usize, variables[j] as usize)),
            );
        }
        pattern
    }

    /// The tape must hold the gradients at the point. Leaves the weights at zero.
    pub fn hessian(&mut self, tape: &Tape, hessian: &mut [f64]) {
        self.sweep(tape);
        for k in 0..tape.variables {
            for &(a, position) in &self.readers[k] {
                let derivative = tape.gradients.values[position as usize];
                for pair in &self.pairs[a as usize] {
                    // A term without weight must not pass on its NaN. Nor must one whose argument is
                    // stationary: (x²)^1.5 has no curvature at zero, though a^1.5 has an infinite one.
                    let weight = self.weights[pair.owner as usize];
                    if weight != 0.0 && derivative != 0.0 {
                        let partial = pair.partial.map_or(1.0, |at| tape.partials[at as usize]);
                        tape.gradients.add_to(
                            &mut self.sum,
                            weight * pair.factor * partial * derivative,
                            pair.b,
                        );
                    }
                }
            }
            self.sum[k] *= 2.0;
            for (value, &i) in hessian[self.partners.range(k)].iter_mut().zip(&self.partners[k]) {
                *value = std::mem::take(&mut self.sum[i as usize]);
            }
        }
        self.add_matrix_functions(tape, &mut hessian[self.partners.total()..]);
        self.weights.fill(0.0);
    }

    fn output_weights(&self, id: usize, call: &MatrixCall) -> Option<DMatrix<f64>> {
        let (rows, columns) = call.function.shape(call.rows, call.columns);
        let weights = &self.weights[id + 1..=id + call.outputs()];
        weights
            .iter()
            .any(|&weight| weight != 0.0)
            .then(|| DMatrix::from_column_slice(rows, columns, weights))
    }

    fn sweep(&mut self, tape: &Tape) {
        for id in tape.nonlinear.iter().rev().map(|&id| id as usize) {
            let weight = self.weights[id];
            match &tape.nodes[id] {
                Node::Sum(terms) if weight != 0.0 => {
                    for term in terms {
                        self.weights[term.a as usize] +=
                            weight * term.coefficient * tape.values[term.b as usize];
                        self.weights[term.b as usize] +=
                            weight * term.coefficient * tape.values[term.a as usize];
                    }
                }
                Node::Apply(_, inputs) if weight != 0.0 => {
                    for (input, partial) in
                        inputs.iter().zip(&tape.partials[tape.partials_of(id, inputs.len()).0])
                    {
                        self.weights[input.node as usize] += weight * input.coefficient * partial;
                    }
                }
                Node::Matrix(call) => {
                    let rules = tape.matrices[tape.matrix_index(id)].rules.as_ref();
                    if let Some((rules, weights)) = rules.zip(self.output_weights(id, call)) {
                        for (input, adjoint) in call.inputs.iter().zip(rules.adjoint(&weights).iter()) {
                            self.weights[input.node as usize] += input.coefficient * adjoint;
                        }
                    }
                }
                Node::Leaf | Node::Sum(_) | Node::Apply(..) | Node::Output(_) => {}
            }
        }
    }

    fn add_matrix_functions(&self, tape: &Tape, hessian: &mut [f64]) {
        let gradients = &tape.gradients.values;
        let mut hessian = hessian.iter_mut();
        for state in &tape.matrices {
            let Node::Matrix(call) = &tape.nodes[state.node] else { continue };
            let weighted = state.rules.as_ref().zip(self.output_weights(state.node, call));
            let constants = call.inputs.iter().take_while(|input| input.node == ONE).count();
            let count = state.readers.len();
            let second = match weighted.map(|(rules, weights)| rules.second(weights, constants)) {
                Some(Second::Along(second)) => second,
                Some(Second::Whole(second)) => {
                    let whole =
                        second(&Vec::from_iter((0..count).map(|k| state.nonzeros(k, call, gradients))));
                    lower_triangle(count).zip(&mut hessian).for_each(|(at, value)| *value = whole[at]);
                    continue;
                }
                None => {
                    lower_triangle(count).zip(&mut hessian).for_each(|(_, value)| *value = 0.0);
                    continue;
                }
            };
            let is_dense = DENSE_SHARE * state.readers.total() > count * call.inputs.len();
            let changes: Vec<_> =
                (0..count).filter(|_| is_dense).map(|k| state.change(k, call, gradients)).collect();
            for j in 0..count {
                let second = second(&state.change(j, call, gradients));
                let term = |&(input, position): &(u32, u32)| {
                    second[input as usize]
                        * call.inputs[input as usize].coefficient
                        * gradients[position as usize]
                };
                vectorized(
                    #[inline(always)]
                    || {
                        for (i, value) in (j..count).zip(&mut hessian) {
                            *value = match changes.get(i) {
                                Some(change) => dot(second.as_slice(), change.as_slice()),
                                None => state.readers[i].iter().map(term).sum(),
                            };
                        }
                    },
                );
            }
        }
    }
}

fn find_pairs(tape: &Tape) -> Vec<(usize, InputPair)> {
    let mut pairs = Vec::new();
    for &owner in &tape.nonlinear {
        let mut add = |a: u32, b: u32, factor, partial| {
            let length = |node: u32| tape.gradients.pattern[node as usize].len();
            let (a, b) = if length(a) <= length(b) { (a, b) } else { (b, a) };
            if a != ONE {
                pairs.push((a as usize, InputPair { b, owner, factor, partial }));
            }
        };
        match &tape.nodes[owner as usize] {
            Node::Sum(terms) => {
                for term in terms {
                    add(term.a, term.b, term.coefficient, None);
                }
            }
            Node::Apply(_, inputs) => {
                for ((i, j), partial) in
                    lower_triangle(inputs.len()).zip(tape.partials_of(owner as usize, inputs.len()).1)
                {
                    let factor =
                        inputs[i].coefficient * inputs[j].coefficient * if i == j { 0.5 } else { 1.0 };
                    add(inputs[i].node, inputs[j].node, factor, Some(partial as u32));
                }
            }
            Node::Leaf | Node::Matrix(_) | Node::Output(_) => {}
        }
    }
    pairs
}
