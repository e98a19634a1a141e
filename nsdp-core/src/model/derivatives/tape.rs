//! Values and sparse gradients of the graph's nodes, by the forward chain rule.

use std::ops::Range;

use nalgebra::DMatrix;

use crate::error::Error;
use crate::linalg::sparse::Lists;
use crate::linalg::vector::{add_scaled, all_finite};
use crate::model::graph::account::Account;
use crate::model::graph::dynamics::{Change, SystemFunction};
use crate::model::graph::matrix_function::MatrixRules;
use crate::model::graph::{MatrixCall, Node, ONE, Scalar};

/// Tuning: the bytes for one entry of a node's gradient, with the room that its lists grow into.
const GRADIENT_BYTES: f64 = 48.0;

/// The gradient of every node: a fixed pattern, and the values at the latest point.
#[derive(Clone)]
pub struct Gradients {
    pub pattern: Lists<u32>,
    pub values: Vec<f64>,
}

impl Gradients {
    pub fn of(&self, node: u32) -> (&[u32], &[f64]) {
        (&self.pattern[node as usize], &self.values[self.pattern.range(node as usize)])
    }

    /// sum += weight * the node's gradient. The sum has an entry for each variable.
    #[inline(always)]
    pub fn add_to(&self, sum: &mut [f64], weight: f64, node: u32) {
        // `ONE` and the variables come first, and need no look at their patterns.
        if node as usize <= sum.len() {
            if node != ONE {
                sum[node as usize - 1] += weight;
            }
            return;
        }
        match self.of(node) {
            ([], _) => {}
            (&[i], &[value]) => sum[i as usize] += weight * value,
            // Adjacent variables, as those of a whole matrix are, need no indirection.
            (&[first, .., last], values) if (last - first) as usize + 1 == values.len() => {
                add_scaled(&mut sum[first as usize..], weight, values);
            }
            (variables, values) => {
                for (&i, value) in variables.iter().zip(values) {
                    sum[i as usize] += weight * value;
                }
            }
        }
    }
}

/// What a matrix function's node needs beside its call.
#[derive(Clone)]
pub struct MatrixState {
    pub node: usize,
    /// For each variable that it reads: the inputs that depend on it, and where that derivative is.
    pub readers: Lists<(u32, u32)>,
    pub rules: Option<MatrixRules>,
}

impl MatrixState {
    /// The nonzeros of the derivative of the input, along the k-th variable that it reads.
    pub fn nonzeros(&self, k: usize, call: &MatrixCall, gradients: &[f64]) -> Change {
        let rate = |&(input, position): &(u32, u32)| {
            (input as usize, call.inputs[input as usize].coefficient * gradients[position as usize])
        };
        self.readers[k].iter().map(rate).collect()
    }

    /// That whole derivative.
    pub fn change(&self, k: usize, call: &MatrixCall, gradients: &[f64]) -> DMatrix<f64> {
        let mut change = DMatrix::zeros(call.rows, call.columns);
        self.nonzeros(k, call, gradients).into_iter().for_each(|(input, rate)| change[input] = rate);
        change
    }
}

#[derive(Clone)]
pub struct Tape {
    pub nodes: Vec<Node>,
    pub variables: usize,
    /// The nodes whose values are needed, in order.
    evaluated: Vec<u32>,
    /// How many of those come first, since no function of a system enters them.
    plain: usize,
    /// The nodes whose derivatives are needed and are not constant, in order.
    pub nonlinear: Vec<u32>,
    pub affine: Vec<bool>,
    pub values: Vec<f64>,
    pub gradients: Gradients,
    /// For each `Apply` node: its first derivatives by its own inputs, then its second.
    pub partials: Vec<f64>,
    pub partials_start: Vec<u32>,
    pub matrices: Vec<MatrixState>,
    has_values: bool,
    has_gradients: bool,
    sum: Vec<f64>,
    inputs: Vec<f64>,
}

/// Marks the nodes that `roots` depend on.
pub fn reachable<'a>(nodes: &[Node], roots: impl Iterator<Item = &'a Scalar>) -> Vec<bool> {
    let mut needed = vec![false; nodes.len()];
    for root in roots {
        needed[root.node as usize] = true;
    }
    for (id, node) in nodes.iter().enumerate().rev() {
        if needed[id] {
            node.for_each_input(|input| needed[input as usize] = true);
            if let Node::Matrix(call) = node {
                needed[id..=id + call.outputs()].fill(true);
            }
        }
    }
    needed
}

/// Marks the sources, and the nodes that they enter.
pub fn entered_by(nodes: &[Node], is_source: impl Fn(usize) -> bool) -> Vec<bool> {
    let mut reads = vec![false; nodes.len()];
    for (id, node) in nodes.iter().enumerate() {
        reads[id] = is_source(id);
        node.for_each_input(|input| reads[id] |= reads[input as usize]);
    }
    reads
}

impl Tape {
    /// Finds the structure once. `outputs` get values and derivatives, and `extras` values only.
    pub fn new<'a>(
        nodes: Vec<Node>,
        variables: usize,
        outputs: impl Iterator<Item = &'a Scalar> + Clone,
        extras: &'a [Scalar],
        account: &mut Account,
    ) -> Result<Self, Error> {
        let differentiated = reachable(&nodes, outputs.clone());
        let evaluated =
            if extras.is_empty() { differentiated.clone() } else { reachable(&nodes, outputs.chain(extras)) };
        let inner = variables as u32 + 1..nodes.len() as u32;
        let mut evaluated: Vec<_> = inner.clone().filter(|&id| evaluated[id as usize]).collect();
        let mut plain = evaluated.len();
        if nodes.iter().any(|node| node.as_system().is_some()) {
            let waits = entered_by(&nodes, |id| nodes[id].as_system().is_some());
            evaluated.sort_by_key(|&id| waits[id as usize]);
            plain = evaluated.partition_point(|&id| !waits[id as usize]);
        }
        let mut tape = Self {
            variables,
            evaluated,
            plain,
            nonlinear: Vec::new(),
            affine: vec![true; nodes.len()],
            values: vec![1.0; nodes.len()],
            gradients: Gradients { pattern: Lists::new(), values: Vec::new() },
            partials: Vec::new(),
            partials_start: vec![0; nodes.len()],
            matrices: Vec::new(),
            has_values: false,
            has_gradients: false,
            sum: vec![0.0; variables],
            inputs: Vec::new(),
            nodes,
        };
        tape.find_patterns(&differentiated, account)?;
        for id in inner.filter(|&id| differentiated[id as usize]) {
            tape.prepare(id as usize);
        }
        Ok(tape)
    }

    fn find_patterns(&mut self, differentiated: &[bool], account: &mut Account) -> Result<(), Error> {
        let pattern = &mut self.gradients.pattern;
        pattern.push([]);
        for i in 0..self.variables as u32 {
            pattern.push([i]);
        }
        let mut seen_by = vec![0; self.variables];
        let mut union = Vec::new();
        for (id, node) in self.nodes.iter().enumerate().skip(self.variables + 1) {
            if differentiated[id] {
                node.for_each_input(|input| {
                    let unseen = |&&i: &&u32| std::mem::replace(&mut seen_by[i as usize], id) != id;
                    union.extend(pattern[input as usize].iter().filter(unseen));
                });
                union.sort_unstable();
                account.charge(GRADIENT_BYTES * union.len() as f64);
                account.allow(union.len() as f64, 0.0)?;
            }
            pattern.push(union.drain(..));
        }
        self.gradients.values = vec![1.0; pattern.total()];
        Ok(())
    }

    /// Differentiates an affine node for good, or makes room for a nonlinear one.
    fn prepare(&mut self, id: usize) {
        match &self.nodes[id] {
            Node::Sum(terms) if terms.iter().all(|term| term.b == ONE && self.affine[term.a as usize]) => {
                return self.differentiate_node(id);
            }
            Node::Apply(_, inputs) => {
                self.partials_start[id] = self.partials.len() as u32;
                self.partials.resize(self.partials.len() + inputs.len() * (inputs.len() + 3) / 2, 0.0);
            }
            Node::Matrix(call) => {
                let pattern = &self.gradients.pattern;
                let reads = call.inputs.iter().enumerate().flat_map(|(k, input)| {
                    pattern.range(input.node as usize).map(move |position| {
                        let local = pattern[id].partition_point(|&i| i < pattern.items()[position]);
                        (local, (k as u32, position as u32))
                    })
                });
                self.matrices.push(MatrixState {
                    node: id,
                    readers: Lists::group(pattern[id].len(), reads),
                    rules: None,
                });
            }
            Node::Leaf | Node::Sum(_) | Node::Output(_) => {}
        }
        self.affine[id] = false;
        self.nonlinear.push(id as u32);
    }

    pub fn evaluate(&mut self, x: &[f64]) {
        let stored = &mut self.values[1..=self.variables];
        if self.has_values && stored == x {
            return;
        }
        stored.copy_from_slice(x);
        for (k, &id) in self.evaluated.iter().enumerate() {
            if k == self.plain {
                self.prepare_systems();
            }
            self.nodes[id as usize].evaluate(id as usize, &mut self.values, &mut self.inputs);
        }
        self.has_values = true;
        self.has_gradients = false;
    }

    /// Lets the threads share the plants, but for those that wait for another.
    fn prepare_systems(&self) {
        let is_ready = |input: &Scalar| {
            input.node as usize <= self.variables
                || self.evaluated[..self.plain].binary_search(&input.node).is_ok()
        };
        let calls = self.evaluated[self.plain..].iter().filter_map(|&id| self.nodes[id as usize].as_system());
        let ready = calls.filter(|(_, inputs)| inputs.iter().all(is_ready));
        let calls = ready.map(|(function, inputs)| (function, self.input(inputs)));
        SystemFunction::prepare_all(&Vec::from_iter(calls.filter(|(_, input)| all_finite(input))));
    }

    pub fn input(&self, inputs: &[Scalar]) -> Vec<f64> {
        inputs.iter().map(|input| input.value(&self.values)).collect()
    }

    /// For functions that have changed, as those of the gains do with their anchors.
    pub fn forget(&mut self) {
        self.has_values = false;
    }

    pub fn differentiate(&mut self, x: &[f64]) {
        self.evaluate(x);
        if !std::mem::replace(&mut self.has_gradients, true) {
            for k in 0..self.nonlinear.len() {
                self.differentiate_node(self.nonlinear[k] as usize);
            }
        }
    }

    pub fn matrix_index(&self, id: usize) -> usize {
        self.matrices.partition_point(|state| state.node < id)
    }

    /// Where an `Apply` node's first and second derivatives stand in `partials`.
    pub fn partials_of(&self, id: usize, arity: usize) -> (Range<usize>, Range<usize>) {
        let start = self.partials_start[id] as usize;
        (start..start + arity, start + arity..start + arity * (arity + 3) / 2)
    }

    fn differentiate_node(&mut self, id: usize) {
        match &self.nodes[id] {
            Node::Leaf | Node::Output(_) => return,
            Node::Matrix(_) => return self.differentiate_matrix(id),
            Node::Sum(terms) => {
                for term in terms {
                    self.gradients.add_to(
                        &mut self.sum,
                        term.coefficient * self.values[term.b as usize],
                        term.a,
                    );
                    if term.b != ONE {
                        self.gradients.add_to(
                            &mut self.sum,
                            term.coefficient * self.values[term.a as usize],
                            term.b,
                        );
                    }
                }
            }
            Node::Apply(function, inputs) => {
                self.inputs.clear();
                self.inputs.extend(inputs.iter().map(|input| input.value(&self.values)));
                let (first, second) = self.partials_of(id, inputs.len());
                let (first, second) = self.partials[first.start..second.end].split_at_mut(inputs.len());
                function.differentiate(&self.inputs, first, second);
                for (input, partial) in inputs.iter().zip(first) {
                    self.gradients.add_to(&mut self.sum, input.coefficient * *partial, input.node);
                }
            }
        }
        let Gradients { pattern, values } = &mut self.gradients;
        for (value, &i) in values[pattern.range(id)].iter_mut().zip(&pattern[id]) {
            *value = std::mem::take(&mut self.sum[i as usize]);
        }
    }

    fn differentiate_matrix(&mut self, id: usize) {
        let index = self.matrix_index(id);
        let Node::Matrix(call) = &self.nodes[id] else { return };
        let state = &mut self.matrices[index];
        state.rules = call.function.linearize(call.input(&self.values));
        let Gradients { pattern, values } = &mut self.gradients;
        let first = pattern.range(id).end;
        let count = pattern[id].len();
        match &state.rules {
            None => values[first..first + count * call.outputs()].fill(f64::NAN),
            Some(rules) if call.outputs() == 1 => {
                let gradient = rules.adjoint(&DMatrix::identity(1, 1));
                for k in 0..count {
                    let term = |&(input, position): &(u32, u32)| {
                        gradient[input as usize]
                            * call.inputs[input as usize].coefficient
                            * values[position as usize]
                    };
                    values[first + k] = state.readers[k].iter().map(term).sum();
                }
            }
            Some(rules) => {
                for k in 0..count {
                    for (output, &rate) in rules.tangent(&state.change(k, call, values)).iter().enumerate() {
                        values[first + output * count + k] = rate;
                    }
                }
            }
        }
    }

    /// Whether a node's value and gradient are finite at the latest point.
    pub fn is_finite(&self, node: u32) -> bool {
        self.values[node as usize].is_finite()
            && self.gradients.of(node).1.iter().all(|value| value.is_finite())
    }

    /// Names the call at which a node that is not finite first went wrong.
    pub fn blame(&self, mut node: u32) -> String {
        loop {
            let mut culprit = None;
            self.nodes[node as usize].for_each_input(|input| {
                if culprit.is_none() && !self.is_finite(input) {
                    culprit = Some(input);
                }
            });
            match (culprit, &self.nodes[node as usize]) {
                (Some(input), _) => node = input,
                (None, Node::Apply(function, inputs)) => {
                    let call = function
                        .describe(&inputs.iter().map(|input| input.value(&self.values)).collect::<Vec<_>>());
                    let fault = if self.values[node as usize].is_finite() {
                        "has no derivative"
                    } else {
                        "is not finite"
                    };
                    return format!("{call} {fault}");
                }
                (None, Node::Matrix(call)) => return call.function.fault().into(),
                (None, Node::Leaf | Node::Sum(_) | Node::Output(_)) => {
                    return "the arithmetic overflows".into();
                }
            }
        }
    }
}
