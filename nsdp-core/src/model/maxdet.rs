//! A model whose only curvature is that of terms -ν logdet(S), with S affine, as a linear problem.
//!
//! Each S becomes a block with the weight ν, as in the max-det problem of Vandenberghe, Boyd and Wu.
//! So no Hessian is formed here, and the start need not be inside the domain. `lasso` needs it.

use std::collections::HashMap;

use nalgebra::DMatrix;

use super::compiled::Compiled;
use super::derivatives::outputs::Outputs;
use super::derivatives::tape::Tape;
use super::graph::matrix_function::MatrixFunction;
use super::graph::{MatrixCall, Node, ONE, Scalar};
use crate::linalg::triangle::lower_triangle;
use crate::problem::{Constraint, Problem, Structure};

/// Tuning: an objective that takes more terms than this for each node shares too many to be written out.
const MOST_VISITS: usize = 4;

pub struct MaxDet<'a> {
    model: &'a Compiled,
    outputs: Outputs,
    outline: Structure,
    /// How many variables the largest S has.
    pub variables: usize,
}

/// A logdet, with its weight.
type Weighted<'a> = (&'a MatrixCall, f64);

/// The affine terms of the objective, and the others.
fn split(tape: &Tape, objective: Scalar) -> Option<(Vec<Scalar>, Vec<Weighted<'_>>)> {
    let mut affine = Vec::new();
    let mut logdets: Vec<Weighted> = Vec::new();
    let mut open = vec![objective];
    while let Some(term @ Scalar { coefficient, node }) = open.pop() {
        match &tape.nodes[node as usize] {
            _ if affine.len() + logdets.len() > MOST_VISITS * tape.nodes.len() => return None,
            _ if tape.affine[node as usize] => affine.push(term),
            Node::Sum(terms) if terms.iter().all(|term| term.b == ONE) => open.extend(
                terms.iter().map(|term| Scalar { coefficient: coefficient * term.coefficient, node: term.a }),
            ),
            &Node::Output(owner) => {
                let Node::Matrix(call) = &tape.nodes[owner as usize] else { return None };
                let is_affine = call.inputs.iter().all(|input| tape.affine[input.node as usize]);
                if call.function != MatrixFunction::Logdet || coefficient >= 0.0 || !is_affine {
                    return None;
                }
                logdets.push((call, -coefficient));
            }
            Node::Leaf | Node::Sum(_) | Node::Apply(..) | Node::Matrix(_) => return None,
        }
    }
    Some((affine, logdets))
}

/// The order of a block, and the position, node and coefficient of each of its rows.
type Key = (usize, Vec<((usize, usize), u32, u64)>);

fn key(block: &Constraint, rows: &[Scalar]) -> Key {
    (
        block.size,
        block.positions().zip(rows).map(|(at, row)| (at, row.node, row.coefficient.to_bits())).collect(),
    )
}

impl<'a> MaxDet<'a> {
    pub fn new(model: &'a Compiled) -> Option<Self> {
        let tape = model.tape();
        if tape.matrices.is_empty() || !model.outputs.rows.iter().all(|row| tape.affine[row.node as usize]) {
            return None;
        }
        let (objective, logdets) = split(&tape, model.outputs.objective[0])?;
        let mut outputs = Outputs { objective, ..model.outputs.clone() };
        let mut outline = model.outline.clone();
        // A stated S ⪰ 0 serves as the block.
        let mut known = HashMap::new();
        for (index, (block, rows)) in
            outline.ranges().enumerate().filter(|(_, (each, _))| each.kind.is_matrix())
        {
            known.entry(key(block, &outputs.rows[rows])).or_insert(index);
        }
        for (call, weight) in logdets {
            let at = |(i, j): (usize, usize)| call.inputs[i + j * call.rows];
            let entries = lower_triangle(call.rows).filter(|&position| !at(position).is_zero()).collect();
            let block = Constraint::sparse_matrix("the argument of logdet", call.rows, entries);
            let rows: Vec<_> = block.positions().map(at).collect();
            let index = *known.entry(key(&block, &rows)).or_insert(outline.constraints.len());
            if index == outline.constraints.len() {
                outline.constraints.push(block);
                outputs.rows.extend(rows);
            }
            outline.constraints[index].weight += weight;
        }
        let variables = tape.matrices.iter().map(|state| state.readers.len()).max()?;
        Some(Self { model, outputs, outline, variables })
    }

    /// Leaves the multipliers of the model as written, where logdet keeps S from its boundary.
    pub fn restore(&self, duals: &mut Vec<DMatrix<f64>>) {
        duals.truncate(self.model.constraints());
        for (dual, _) in duals.iter_mut().zip(&self.outline.constraints).filter(|(_, each)| each.weight > 0.0)
        {
            dual.fill(0.0);
        }
    }
}

impl Problem for MaxDet<'_> {
    fn structure(&self) -> Structure {
        self.outputs.structure(&self.model.tape(), &self.outline).hessian(Vec::new())
    }

    fn start(&self, x: &mut [f64]) {
        self.model.start(x);
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        self.outputs.values(&mut self.model.tape_mut(), x, rows)
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        self.outputs.derivatives(&mut self.model.tape_mut(), x, gradient, jacobian);
    }

    fn settle(&self, x: &mut [f64], room: f64) {
        self.model.settle(x, room);
    }

    fn hessian(&self, _: &[f64], _: f64, _: &[f64], _: &mut [f64]) {}
}
