//! A built model, as the solver and the typed results see it.

use std::cell::{Ref, RefCell, RefMut};
use std::ops::Range;

use super::derivatives::curvature::Curvature;
use super::derivatives::outputs::Outputs;
use super::derivatives::tape::Tape;
use super::graph::account::Account;
use super::graph::matrix_function::MatrixFunction;
use super::graph::{NODE_BYTES, Node, SCALAR_BYTES, Scalar};
use super::interpret::declarations::Declared;
use super::lower::duals::DualLayout;
use super::lower::hidden::Hidden;
use super::lower::polynomials::ProofLayout;
use super::lower::reading::Reading;
use super::lower::symmetry::Dropped;
use super::poles::Poles;
use super::sizes::suggested_sizes;
use super::syntax::Domain;
use super::values::data::Data;
use crate::budget::{Budget, Reservation};
use crate::error::Error;
use crate::problem::{Problem, Structure};
use crate::system::focus::Focus;

/// Converts between the solver's flat point and the fields of the generated structs.
#[derive(Clone, Default)]
pub struct Packing {
    pub vars: Vec<Declared>,
    pub duals: Vec<DualLayout>,
    /// For each requirement.
    pub readings: Vec<Reading>,
    /// How many of those the user wrote. The hidden ones follow.
    pub written: usize,
    pub proofs: Vec<ProofLayout>,
}

impl Packing {
    /// The name of each variable, and where it is in a point such as `x`.
    fn names(&self, x: &[f64]) -> Vec<(&'static str, Range<usize>)> {
        let mut rest = x.iter();
        let name = |var: &Declared| {
            let first = x.len() - rest.len();
            var.layout.unpack(&mut rest);
            (var.declaration.name, first..x.len() - rest.len())
        };
        self.vars.iter().map(name).collect()
    }

    pub fn unpack_vars(&self, x: &[f64]) -> Vec<Data> {
        let mut x = x.iter();
        self.vars.iter().map(|var| var.layout.unpack(&mut x)).collect()
    }
}

pub struct Compiled {
    tape: RefCell<Tape>,
    curvature: RefCell<Curvature>,
    poles: RefCell<Poles>,
    /// Without the patterns, which are written out on request.
    pub(super) outline: Structure,
    pub(super) outputs: Outputs,
    /// What is left out of them, on the strength of a symmetry that has no exact proof.
    dropped: Vec<Dropped>,
    start: Vec<f64>,
    pub packing: Packing,
    pub hidden: Vec<Hidden>,
    memory: Reservation,
}

impl Compiled {
    pub(super) fn new(
        (nodes, variables, mut account): (Vec<Node>, usize, Account),
        mut outline: Structure,
        outputs: Outputs,
        dropped: Vec<Dropped>,
        start: Vec<f64>,
        packing: Packing,
        hidden: Vec<Hidden>,
    ) -> Result<Self, Error> {
        outline.names = packing.names(&start);
        let differentiated = outputs.rows.iter().chain(&outputs.objective);
        let tape = Tape::new(nodes, variables, differentiated, &outputs.factors, &mut account)?;
        let curvature = RefCell::new(Curvature::new(&tape, &mut account)?);
        Ok(Self {
            poles: RefCell::new(Poles::new(&tape)),
            tape: RefCell::new(tape),
            curvature,
            outline,
            outputs,
            dropped,
            start,
            packing,
            hidden,
            memory: account.close()?,
        })
    }

    /// Another statement of this model, on the same number of variables.
    pub(super) fn rewritten(
        &self,
        nodes: Vec<Node>,
        outputs: Outputs,
        outline: Structure,
        start: Vec<f64>,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let mut account = Account::new(&budget.without_time_limit());
        account.charge(NODE_BYTES * nodes.len() as f64);
        nodes.iter().for_each(|node| node.for_each_input(|_| account.charge(SCALAR_BYTES)));
        let parts = (nodes, start.len(), account);
        Self::new(parts, outline, outputs, Vec::new(), start, self.packing.clone(), self.hidden.clone())
    }

    /// One for another thread.
    pub fn copy(&self, budget: &Budget) -> Result<Self, Error> {
        Ok(Self {
            memory: self.memory.repeat(budget)?,
            tape: self.tape.clone(),
            curvature: self.curvature.clone(),
            poles: self.poles.clone(),
            outline: self.outline.clone(),
            outputs: self.outputs.clone(),
            dropped: self.dropped.clone(),
            start: self.start.clone(),
            packing: self.packing.clone(),
            hidden: self.hidden.clone(),
        })
    }

    pub(super) fn tape(&self) -> Ref<'_, Tape> {
        self.tape.borrow()
    }

    pub(super) fn tape_mut(&self) -> RefMut<'_, Tape> {
        self.tape.borrow_mut()
    }

    pub fn own_start(&self) -> &[f64] {
        &self.start
    }

    pub fn constraints(&self) -> usize {
        self.outline.constraints.len()
    }

    pub fn has_objective(&self) -> bool {
        self.outputs.objective.iter().any(|term| term.as_constant().is_none())
    }

    pub fn maximizes(&self) -> bool {
        self.outline.maximize
    }

    /// The objective, or its negative if that is maximised.
    pub fn cost(&self, x: &[f64]) -> f64 {
        self.values(x, &mut vec![0.0; self.outputs.rows.len()])
    }

    /// The point with these variables. They do not tell a Gram matrix, which is that of the `earlier` point
    /// if there is one of this model. Any other hidden variable is zero.
    pub fn pack(&self, vars: &[Data], earlier: &[f64]) -> Result<Vec<f64>, Error> {
        let earlier = if earlier.len() == self.start.len() { earlier } else { &[] };
        let (mut x, mut rest) = (Vec::new(), earlier.iter());
        for (var, data) in self.packing.vars.iter().zip(vars) {
            var.check(data, "the variable", "")?;
            if !earlier.is_empty() && var.layout.unpack(&mut rest).has_numbers_of(data) {
                x.extend(&earlier[x.len()..earlier.len() - rest.len()]);
            } else {
                var.layout.pack(data, &mut x);
            }
        }
        x.resize(self.outline.auxiliary.start, 0.0);
        x.extend(earlier.get(self.outline.auxiliary.clone()).unwrap_or_default());
        x.resize(self.start.len(), 0.0);
        Ok(x)
    }

    /// Whether it uses a function that is undefined on part of the real line, or of the matrices.
    pub fn has_domains(&self) -> bool {
        let tape = self.tape.borrow();
        tape.nonlinear.iter().any(|&id| tape.nodes[id as usize].domain() != Domain::All)
    }

    /// Whether an entropy, `logm`, `sqrtm` or `hinf_norm` is among those.
    pub fn has_spectral_domains(&self) -> bool {
        let tape = self.tape.borrow();
        tape.matrices.iter().map(|state| &tape.nodes[state.node]).any(|node| {
            matches!(node, Node::Matrix(call) if call.function != MatrixFunction::Logdet)
                && node.domain() == Domain::Semidefinite
        }) || tape.has_norms()
    }

    /// Fails if a matrix of which the solver saw one triangle is not symmetric at `x`.
    pub fn check_dropped(&self, x: &[f64], tolerance: f64) -> Result<(), Error> {
        Dropped::check_all(&self.dropped, &self.tape.borrow().nodes, x, tolerance)
    }

    /// The name and the scalar of the first output that passes `test`.
    pub(super) fn find_output(&self, test: impl Fn(Scalar) -> bool) -> Option<(String, Scalar)> {
        if let Some(&term) = self.outputs.objective.iter().find(|&&term| test(term)) {
            return Some(("the objective".into(), term));
        }
        let row = self.outputs.rows.iter().position(|&row| test(row))?;
        Some((self.outline.row_name(row), self.outputs.rows[row]))
    }

    /// Names an output that is built from a constant that is not finite.
    pub(super) fn first_infinite_constant(&self) -> Option<String> {
        let tape = self.tape.borrow();
        let mut spoilt = vec![false; tape.nodes.len()];
        let any_infinite = |inputs: &[Scalar]| inputs.iter().any(|input| !input.coefficient.is_finite());
        for (id, node) in tape.nodes.iter().enumerate() {
            spoilt[id] = match node {
                Node::Sum(terms) => terms.iter().any(|term| !term.coefficient.is_finite()),
                Node::Apply(_, inputs) => any_infinite(inputs),
                Node::Matrix(call) => any_infinite(&call.inputs),
                Node::Leaf | Node::Output(_) => false,
            };
            node.for_each_input(|input| spoilt[id] |= spoilt[input as usize]);
        }
        self.find_output(|output| !output.coefficient.is_finite() || spoilt[output.node as usize])
            .map(|(name, _)| name)
    }
}

impl Problem for Compiled {
    fn structure(&self) -> Structure {
        let tape = self.tape.borrow();
        let mut structure = self.outputs.structure(&tape, &self.outline);
        structure.has_systems = self.has_systems();
        structure.hessian(self.curvature.borrow().pattern(&tape))
    }

    fn start(&self, x: &mut [f64]) {
        x.copy_from_slice(&self.start);
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        self.outputs.values(&mut self.tape_mut(), x, rows)
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        self.outputs.derivatives(&mut self.tape_mut(), x, gradient, jacobian);
    }

    fn hessian(&self, x: &[f64], objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        let mut tape = self.tape.borrow_mut();
        let mut curvature = self.curvature.borrow_mut();
        tape.differentiate(x);
        let objective = self.outputs.objective.iter().map(|term| (term, &objective_weight));
        for (output, weight) in self.outputs.rows.iter().zip(row_weights).chain(objective) {
            curvature.weights[output.node as usize] += output.coefficient * weight;
        }
        curvature.hessian(&tape, hessian);
    }

    fn settle(&self, x: &mut [f64], room: f64) {
        let Some(first) = self.hidden.first() else { return };
        x[first.variables.start..self.outline.auxiliary.start].fill(0.0);
        let ranges: Vec<_> = self.outline.ranges().collect();
        let mut rows = vec![0.0; self.outputs.rows.len()];
        for level in 1..=self.hidden.iter().map(|hidden| hidden.level).max().unwrap_or(0) {
            self.values(x, &mut rows);
            for hidden in self.hidden.iter().filter(|hidden| hidden.level == level) {
                if hidden.is_of_system() {
                    let variable = hidden.variables.start;
                    x[variable] = self
                        .tape()
                        .level_of(variable, room)
                        .filter(|level| level.is_finite())
                        .unwrap_or(room);
                    continue;
                }
                let own = ranges[hidden.constraints.clone()].iter();
                hidden.settle(own.map(|(constraint, range)| (*constraint, &rows[range.clone()])), room, x);
            }
        }
    }

    fn has_pole_between(&self, from: &[f64], to: &[f64]) -> bool {
        self.poles.borrow_mut().lie_between(&mut self.tape_mut(), &self.outputs, from, to)
            || self.tape_mut().ask_norms(to, |gains| gains.hides_peak()).iter().any(|(_, hides)| *hides)
    }

    fn focus(&self) -> Vec<Focus> {
        let tape = self.tape();
        if tape.has_norms() {
            tape.bounded_norms().map(|(gains, _)| gains.focus()).collect()
        } else {
            Vec::new()
        }
    }

    fn set_focus(&self, all: &[Focus]) {
        if !all.is_empty() {
            self.tape()
                .bounded_norms()
                .zip(all)
                .for_each(|((gains, order), focus)| gains.set_focus(focus, order));
            self.tape_mut().forget();
        }
    }

    fn refocus(&self, x: &mut [f64]) -> bool {
        self.tape_mut().refocus(x)
    }

    fn unseen_excess(&self, x: &[f64]) -> f64 {
        self.tape_mut()
            .ask_norms(x, |gains| gains.certify())
            .into_iter()
            .fold(0.0, |most, (_, excess)| excess.max(most))
    }

    fn suggested_sizes(&self, x: &[f64]) -> Vec<Option<f64>> {
        if self.has_systems() {
            return self.gain_sizes(x);
        }
        self.tape_mut().evaluate(x);
        suggested_sizes(&self.tape(), self.outputs.rows.iter().chain(&self.outputs.objective))
    }

    fn explain(&self, x: &[f64]) -> Option<String> {
        self.tape.borrow_mut().differentiate(x);
        let tape = self.tape.borrow();
        let (place, output) = self.find_output(|output| !tape.is_finite(output.node))?;
        Some(format!("in {place}: {}", tape.blame(output.node)))
    }
}
