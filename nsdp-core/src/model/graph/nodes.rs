//! The nodes of the scalar expression graph, and their values.

use nalgebra::DMatrix;

use super::dynamics::SystemFunction;
use super::function::Function;
use super::matrix_function::MatrixFunction;
use crate::model::syntax::Domain;

/// The node whose value is 1. Variable i is node i + 1.
pub const ONE: u32 = 0;

/// Theory: added to a matrix function's number, this keeps its hash apart from the scalar functions'.
const MATRIX_KEY: u64 = 200;

/// A multiple of a node.
#[derive(Clone, Copy, PartialEq)]
pub struct Scalar {
    pub coefficient: f64,
    pub node: u32,
}

impl Scalar {
    pub const ZERO: Self = Self::constant(0.0);

    pub const fn constant(value: f64) -> Self {
        Self { coefficient: value, node: ONE }
    }

    pub fn as_constant(self) -> Option<f64> {
        (self.node == ONE).then_some(self.coefficient)
    }

    pub fn negated(self) -> Self {
        Self { coefficient: -self.coefficient, ..self }
    }

    pub fn is_zero(self) -> bool {
        self.coefficient == 0.0
    }

    pub fn value(self, values: &[f64]) -> f64 {
        self.coefficient * values[self.node as usize]
    }

    pub fn times(self, other: Self) -> Monomial {
        let coefficient =
            if self.is_zero() || other.is_zero() { 0.0 } else { self.coefficient * other.coefficient };
        Monomial { coefficient, a: self.node.max(other.node), b: self.node.min(other.node) }
    }

    pub fn scaled(self, factor: f64) -> Monomial {
        self.times(Self::constant(factor))
    }
}

/// A multiple of the product of the nodes a ≥ b. A linear term has b = `ONE`.
#[derive(Clone, Copy, PartialEq)]
pub struct Monomial {
    pub coefficient: f64,
    pub a: u32,
    pub b: u32,
}

#[derive(Clone, PartialEq)]
pub struct MatrixCall {
    pub function: MatrixFunction,
    pub rows: usize,
    pub columns: usize,
    pub inputs: Vec<Scalar>,
}

impl MatrixCall {
    pub fn input(&self, values: &[f64]) -> DMatrix<f64> {
        DMatrix::from_iterator(self.rows, self.columns, self.inputs.iter().map(|input| input.value(values)))
    }

    /// A number that calls of one function share, for hashing.
    pub fn key(&self) -> u64 {
        self.function.number().wrapping_add(MATRIX_KEY)
    }

    pub fn outputs(&self) -> usize {
        let (rows, columns) = self.function.shape(self.rows, self.columns);
        rows * columns
    }
}

#[derive(Clone, PartialEq)]
pub enum Node {
    /// `ONE` or a variable.
    Leaf,
    Sum(Box<[Monomial]>),
    Apply(Function, Box<[Scalar]>),
    /// Computes the `Output` nodes that follow it.
    Matrix(Box<MatrixCall>),
    /// One entry of the result of the given `Matrix` node.
    Output(u32),
}

impl Node {
    pub fn for_each_input(&self, mut visit: impl FnMut(u32)) {
        match self {
            Self::Leaf => {}
            Self::Sum(terms) => {
                for term in terms {
                    visit(term.a);
                    visit(term.b);
                }
            }
            Self::Apply(_, inputs) => {
                for input in inputs {
                    visit(input.node);
                }
            }
            Self::Matrix(call) => {
                for input in &call.inputs {
                    visit(input.node);
                }
            }
            Self::Output(owner) => visit(*owner),
        }
    }

    /// Its function and its inputs, if that is one of a system.
    pub fn as_system(&self) -> Option<(&SystemFunction, &[Scalar])> {
        let Self::Matrix(call) = self else { return None };
        if let MatrixFunction::System(function) = &call.function {
            Some((function, &call.inputs))
        } else {
            None
        }
    }

    /// What its function asks of its argument.
    pub fn domain(&self) -> Domain {
        match self {
            Self::Apply(function, _) => function.traits().domain,
            Self::Matrix(call) => call.function.domain(),
            Self::Leaf | Self::Sum(_) | Self::Output(_) => Domain::All,
        }
    }

    pub fn renumbered(mut self, numbers: &[u32]) -> Self {
        let scalars: &mut [Scalar] = match &mut self {
            Self::Leaf => &mut [],
            Self::Sum(terms) => {
                for term in terms.iter_mut() {
                    let [a, b] = [term.a, term.b].map(|node| numbers[node as usize]);
                    (term.a, term.b) = (a.max(b), a.min(b));
                }
                terms.sort_by_key(|term| (term.a, term.b));
                &mut []
            }
            Self::Apply(_, inputs) => inputs,
            Self::Matrix(call) => &mut call.inputs,
            Self::Output(owner) => return Self::Output(numbers[*owner as usize]),
        };
        for scalar in scalars {
            scalar.node = numbers[scalar.node as usize];
        }
        self
    }

    /// Writes this node's value, and those of its outputs. `inputs` is scratch space.
    pub fn evaluate(&self, id: usize, values: &mut [f64], inputs: &mut Vec<f64>) {
        match self {
            Self::Leaf | Self::Output(_) => {}
            Self::Sum(terms) => {
                values[id] =
                    terms.iter().map(|t| t.coefficient * values[t.a as usize] * values[t.b as usize]).sum();
            }
            Self::Apply(function, arguments) => {
                inputs.clear();
                inputs.extend(arguments.iter().map(|argument| argument.value(values)));
                values[id] = function.value(inputs);
            }
            Self::Matrix(call) => {
                let result = call.function.value(call.input(values));
                values[id] = if result.is_some() { 0.0 } else { f64::NAN };
                let outputs = &mut values[id + 1..=id + call.outputs()];
                match result {
                    Some(result) => outputs.copy_from_slice(result.as_slice()),
                    None => outputs.fill(f64::NAN),
                }
            }
        }
    }
}

/// The value of every node at `x`.
pub fn evaluate(nodes: &[Node], x: &[f64]) -> Vec<f64> {
    let mut values = vec![1.0; nodes.len()];
    values[1..=x.len()].copy_from_slice(x);
    let mut inputs = Vec::new();
    for (id, node) in nodes.iter().enumerate() {
        node.evaluate(id, &mut values, &mut inputs);
    }
    values
}
