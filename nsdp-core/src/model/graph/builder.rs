//! Builds the scalar expression graph. Constants are folded, and equal nodes are stored once.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use super::account::Account;
use super::dynamics::{Dynamics, Factored, SystemFunction};
use super::fault::Fault;
use super::function::Function;
use super::matrix_function::MatrixFunction;
use super::nodes::{MatrixCall, Monomial, Node, ONE, Scalar};
use crate::budget::{Budget, bytes_of_reals};
use crate::error::Error;

/// Tuning: the bytes of a node, with its place in the table of hashes and its entry in a matrix.
pub const NODE_BYTES: f64 = 64.0;
/// Theory: those of one input of a node, or of one entry of a matrix.
pub const SCALAR_BYTES: f64 = 16.0;

/// Whether something depends on a large symmetric variable, on a large general one, and on a large
/// Hermitian one. They are followed apart, so that losing one does not lose the others.
pub type Tracked = [bool; 3];

pub struct Graph {
    pub nodes: Vec<Node>,
    /// Whether each node depends on a variable whose Kronecker structure is followed.
    pub tracked: Vec<Tracked>,
    pub variables: usize,
    by_hash: HashMap<u64, u32>,
    terms: Vec<Monomial>,
    has_roots: bool,
    /// Those of the functions of systems, by their keys.
    dynamics: HashMap<u64, Weak<Dynamics>>,
    /// The node of the variable t along which the params change, for `sensitivity`.
    time: Option<u32>,
    /// The values at t = 0, as far as they were needed. What another variable enters is NaN.
    at_rest: Vec<f64>,
    pub account: Account,
}

fn mix(hash: u64, word: u64) -> u64 {
    (hash.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

fn hash_scalars(seed: u64, scalars: &[Scalar]) -> u64 {
    scalars.iter().fold(mix(1, seed), |hash, s| mix(mix(hash, s.coefficient.to_bits()), s.node.into()))
}

impl Graph {
    pub fn new(budget: &Budget) -> Self {
        Self {
            nodes: vec![Node::Leaf],
            tracked: vec![Tracked::default()],
            variables: 0,
            by_hash: HashMap::new(),
            terms: Vec::new(),
            has_roots: false,
            dynamics: HashMap::new(),
            time: None,
            at_rest: Vec::new(),
            account: Account::new(budget),
        }
    }

    /// Refuses to go on if so many more nodes would pass the memory limit, or if the time is up.
    pub fn reserve(&self, nodes: f64) -> Result<(), Fault> {
        self.account.allow(nodes, NODE_BYTES * nodes).map_err(Fault::Fatal)?;
        // Node numbers have 32 bits, whatever the limit.
        let needed = NODE_BYTES * (self.nodes.len() as f64 + nodes);
        let limit = NODE_BYTES * f64::from(u32::MAX);
        if needed > limit { Err(Fault::Fatal(Error::TooLarge { needed, limit, part: None })) } else { Ok(()) }
    }

    /// Refuses a part that would take the bytes of so many nodes, and says what it is.
    pub fn fit(&self, nodes: f64, part: impl FnOnce() -> String) -> Result<(), Fault> {
        self.account.allow(0.0, NODE_BYTES * nodes).map_err(|error| match error {
            Error::TooLarge { needed, limit, .. } => Fault::TooLarge { needed, limit, part: part() },
            other => Fault::Fatal(other),
        })
    }

    /// Fails unless a function of a system fits, and gives its bytes.
    pub fn fit_system(&self, order: usize, ends: usize) -> Result<f64, Fault> {
        let bytes = bytes_of_reals(SystemFunction::reals(order, ends));
        self.fit(bytes / NODE_BYTES, || format!("a system of order {order}")).map(|()| bytes)
    }

    /// As `reserve`, for so many terms of sums. Each has two inputs.
    pub fn reserve_terms(&self, terms: f64) -> Result<(), Fault> {
        self.account.allow(terms, 2.0 * SCALAR_BYTES * terms).map_err(Fault::Fatal)
    }

    /// Adds a variable. All of them come before any other node.
    pub fn variable(&mut self, tracked: Tracked) -> Scalar {
        debug_assert_eq!(self.nodes.len(), self.variables + 1);
        self.variables += 1;
        Scalar { coefficient: 1.0, node: self.push(Node::Leaf, tracked) }
    }

    /// Adds t, the last variable.
    pub fn time(&mut self) -> Scalar {
        let time = self.variable(Tracked::default());
        self.time = Some(time.node);
        time
    }

    pub fn has_time(&self) -> bool {
        self.time.is_some()
    }

    /// Those of the nodes at t = 0, or none if there is no t.
    pub fn values_at_rest(&mut self) -> &[f64] {
        self.come_to_rest();
        &self.at_rest
    }

    /// Extends the values at t = 0 to every node. False if there is no t.
    fn come_to_rest(&mut self) -> bool {
        let Some(time) = self.time else { return false };
        let known = self.at_rest.len();
        self.at_rest.resize(self.nodes.len(), f64::NAN);
        self.at_rest[ONE as usize] = 1.0;
        self.at_rest[time as usize] = 0.0;
        let mut inputs = Vec::new();
        for (id, node) in self.nodes.iter().enumerate().skip(known) {
            node.evaluate(id, &mut self.at_rest, &mut inputs);
        }
        true
    }

    /// The value at t = 0, unless another variable enters it.
    pub fn at_rest(&mut self, scalar: Scalar) -> Option<f64> {
        let moving =
            || self.come_to_rest().then(|| scalar.value(&self.at_rest)).filter(|value| !value.is_nan());
        scalar.as_constant().or_else(moving)
    }

    /// The value of a node that is infinite whatever t is, as `hi - gap` with no bound `hi`.
    fn infinite_constant(&mut self, node: &Node) -> Option<Scalar> {
        if !self.come_to_rest() {
            return None;
        }
        self.at_rest.push(f64::NAN);
        node.evaluate(self.nodes.len(), &mut self.at_rest, &mut Vec::new());
        self.at_rest.pop().filter(|value| value.is_infinite()).map(Scalar::constant)
    }

    /// A leaf that stands among the other nodes, until `make_variables`.
    pub fn hidden_variable(&mut self) -> Scalar {
        Scalar { coefficient: 1.0, node: self.push(Node::Leaf, Tracked::default()) }
    }

    pub fn leaves_from(&self, first: u32) -> Vec<u32> {
        (first..self.nodes.len() as u32).filter(|&id| self.nodes[id as usize] == Node::Leaf).collect()
    }

    /// Puts these leaves after the variables, but before t. Returns the new number of each node.
    pub fn make_variables(&mut self, leaves: &[u32]) -> Vec<u32> {
        let first = self.time.unwrap_or(self.variables as u32 + 1);
        let others = (first..self.nodes.len() as u32).filter(|id| leaves.binary_search(id).is_err());
        let order: Vec<_> = (ONE..first).chain(leaves.iter().copied()).chain(others).collect();
        let mut numbers = vec![ONE; order.len()];
        for (new, &old) in (ONE..).zip(&order) {
            numbers[old as usize] = new;
        }
        let mut take =
            |&old: &u32| std::mem::replace(&mut self.nodes[old as usize], Node::Leaf).renumbered(&numbers);
        self.nodes = order.iter().map(&mut take).collect();
        self.tracked = order.iter().map(|&old| self.tracked[old as usize]).collect();
        self.variables += leaves.len();
        self.time = self.time.map(|time| numbers[time as usize]);
        self.by_hash.clear();
        self.at_rest.clear();
        numbers
    }

    fn push(&mut self, node: Node, mut tracked: Tracked) -> u32 {
        self.account.charge(NODE_BYTES);
        node.for_each_input(|input| {
            tracked = [0, 1, 2].map(|kind| tracked[kind] || self.tracked[input as usize][kind]);
            self.account.charge(SCALAR_BYTES);
        });
        self.nodes.push(node);
        self.tracked.push(tracked);
        self.nodes.len() as u32 - 1
    }

    fn intern(&mut self, hash: u64, node: Node) -> u32 {
        let next = self.nodes.len() as u32;
        let known = *self.by_hash.entry(hash).or_insert(next);
        if known != next && self.nodes[known as usize] == node {
            known
        } else {
            self.push(node, Tracked::default())
        }
    }

    pub fn sum(&mut self, monomials: impl IntoIterator<Item = Monomial>) -> Scalar {
        let mut terms = std::mem::take(&mut self.terms);
        terms.clear();
        terms.extend(monomials.into_iter().filter(|term| term.coefficient != 0.0));
        if self.has_roots {
            for term in &mut terms {
                *term = self.join_roots(*term);
            }
        }
        terms.sort_by_key(|term| (term.a, term.b));
        terms.dedup_by(|next, kept| {
            let same = (next.a, next.b) == (kept.a, kept.b);
            if same {
                kept.coefficient += next.coefficient;
            }
            same
        });
        terms.retain(|term| term.coefficient != 0.0);
        if terms.iter().any(|term| term.coefficient.is_infinite())
            && let Some(constant) = self.infinite_constant(&Node::Sum(terms[..].into()))
        {
            return constant;
        }
        let result = match terms[..] {
            [] => Scalar::ZERO,
            [Monomial { coefficient, a, b: ONE }] => Scalar { coefficient, node: a },
            _ => {
                let word = |term: &Monomial| u64::from(term.a) << 32 | u64::from(term.b);
                let hash =
                    terms.iter().fold(0, |hash, term| mix(mix(hash, term.coefficient.to_bits()), word(term)));
                Scalar { coefficient: 1.0, node: self.intern(hash, Node::Sum(terms[..].into())) }
            }
        };
        self.terms = terms;
        result
    }

    pub fn product(&mut self, a: Scalar, b: Scalar) -> Scalar {
        match a.times(b) {
            Monomial { coefficient, a, b: ONE } if coefficient.is_normal() => Scalar { coefficient, node: a },
            term => self.sum([term]),
        }
    }

    pub fn difference(&mut self, a: Scalar, b: Scalar) -> Scalar {
        self.sum([a.scaled(1.0), b.scaled(-1.0)])
    }

    pub fn apply(&mut self, function: Function, inputs: &[Scalar]) -> Result<Scalar, Fault> {
        let Some(constants) = inputs.iter().map(|input| input.as_constant()).collect::<Option<Vec<_>>>()
        else {
            return Ok(self.apply_to_variables(function, inputs));
        };
        let value = function.value(&constants);
        if !value.is_finite() && constants.iter().all(|constant| constant.is_finite()) {
            return Err(Fault::Invalid(format!("{} is not finite", function.describe(&constants))));
        }
        Ok(Scalar::constant(value))
    }

    /// For inputs that are not all constant.
    pub(super) fn apply_to_variables(&mut self, function: Function, inputs: &[Scalar]) -> Scalar {
        let node = Node::Apply(function, inputs.into());
        if inputs.iter().any(|input| input.coefficient.is_infinite())
            && let Some(constant) = self.infinite_constant(&node)
        {
            return constant;
        }
        self.has_roots |= function.root_exponent().is_some();
        Scalar { coefficient: 1.0, node: self.intern(hash_scalars(function.key(), inputs), node) }
    }

    pub fn power(&mut self, base: Scalar, exponent: Scalar) -> Result<Scalar, Fault> {
        match exponent.as_constant() {
            Some(0.0) => Ok(Scalar::constant(1.0)),
            Some(1.0) => Ok(base),
            Some(2.0) => Ok(self.product(base, base)),
            Some(exponent) => match self.power_of_root(base, exponent) {
                Some(power) => Ok(power),
                None => self.apply(Function::Power(exponent), &[base]),
            },
            None => self.apply(Function::VariablePower, &[base, exponent]),
        }
    }

    /// The entries of a matrix function's result, column by column.
    pub fn call(&mut self, call: MatrixCall) -> Result<Vec<Scalar>, Fault> {
        if call.inputs.iter().all(|input| input.node == ONE) {
            let result = call.function.value(call.input(&[1.0]));
            let result = result.ok_or_else(|| Fault::Invalid(call.function.fault().into()))?;
            return Ok(result.iter().copied().map(Scalar::constant).collect());
        }
        self.reserve(call.outputs() as f64)?;
        let outputs = call.outputs() as u32;
        let next = self.nodes.len() as u32;
        let owner = self.intern(hash_scalars(call.key(), &call.inputs), Node::Matrix(Box::new(call)));
        if owner == next {
            for _ in 0..outputs {
                self.push(Node::Output(owner), Tracked::default());
            }
        }
        Ok((1..=outputs).map(|k| Scalar { coefficient: 1.0, node: owner + k }).collect())
    }

    /// Equal ones are stored once, and so share their Schur forms.
    pub fn dynamics(&mut self, matrix: Factored) -> Arc<Dynamics> {
        let known = self.dynamics.entry(matrix.key()).or_default();
        let shared = known.upgrade().filter(|known| known.matrix == matrix);
        let shared = shared.unwrap_or_else(|| Arc::new(Dynamics::new(matrix)));
        *known = Arc::downgrade(&shared);
        shared
    }

    /// The outputs of a function of a system, which has so many inputs and outputs in all.
    pub fn call_system(
        &mut self,
        function: SystemFunction,
        inputs: Vec<Scalar>,
        ends: usize,
    ) -> Result<Vec<Scalar>, Fault> {
        let bytes = self.fit_system(function.order(), ends)?;
        self.account.charge(bytes);
        self.call(MatrixCall {
            function: MatrixFunction::System(function),
            rows: inputs.len(),
            columns: 1,
            inputs,
        })
    }

    /// The nodes, how many of them are variables, and what they have cost.
    pub fn into_parts(self) -> (Vec<Node>, usize, Account) {
        (self.nodes, self.variables, self.account)
    }
}
