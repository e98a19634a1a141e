//! `lyap`, `dlyap` and `h2_norm`. A solution waits, since its trace is one scalar node where its entries are n².

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use super::spectral_calls::{Claims, Vanishing};
use crate::linalg::triangle::lower_triangle;
use crate::model::graph::algebra::Grid;
use crate::model::graph::dynamics::{Dynamics, Factored, Gramian, Reading, SystemFunction};
use crate::model::graph::function::Function;
use crate::model::graph::{Fault, Graph, Scalar};
use crate::model::syntax::Elementary;
use crate::model::values::factoring::{factored, factored_whole};
use crate::model::values::lazy::{Deferred, Lazy};
use crate::model::values::operations;
use crate::model::values::state_space::{Corner, StateSpace, as_matrix};
use crate::model::values::value::{Value, misfit};
use crate::system::time::Time;

/// Theory: what the tolerance of a solver leaves of a D that it holds at zero, as a share of the terms of a system.
const VANISHED: f64 = 1e-6;

/// The A of a function, with its inputs.
#[derive(PartialEq)]
pub struct StateMatrix {
    pub dynamics: Arc<Dynamics>,
    pub inputs: Vec<Scalar>,
    pub time: Time,
}

impl StateMatrix {
    pub fn new(
        order: usize,
        blocks: &[(Corner, Lazy)],
        time: Time,
        graph: &mut Graph,
    ) -> Result<Self, Fault> {
        graph.fit_system(order, 0)?;
        let (matrix, inputs) = factored((order, order), blocks, graph)?;
        Ok(Self { dynamics: graph.dynamics(matrix), inputs, time })
    }

    /// That of a node.
    pub fn of(function: &SystemFunction, inputs: &[Scalar]) -> Self {
        let inputs = inputs[..function.dynamics.matrix.inputs()].to_vec();
        Self { dynamics: Arc::clone(&function.dynamics), inputs, time: function.time }
    }

    /// What is positive where the poles grow by less than the level, and undefined elsewhere.
    pub fn margin(&self, level: Scalar, graph: &mut Graph) -> Result<Scalar, Fault> {
        let function = SystemFunction::margin(Arc::clone(&self.dynamics), self.time, graph.account.threads());
        Ok(graph.call_system(function, [&self.inputs[..], &[level]].concat(), 0)?[0])
    }

    fn gramian(&self, q: &Lazy, w: Option<&Lazy>, graph: &mut Graph) -> Result<Vec<Scalar>, Fault> {
        let (q, of_q) = factored_whole(q, graph)?;
        let reading = if w.is_some() { Reading::Sum } else { Reading::Whole };
        let unused = || Ok((Factored::identity(self.dynamics.order()), Vec::new()));
        let (w, of_w) = w.map_or_else(unused, |w| factored_whole(w, graph))?;
        let (gramian, threads) = (Gramian::new([q, w], reading), graph.account.threads());
        let function = SystemFunction::gramian(Arc::clone(&self.dynamics), self.time, gramian, threads);
        let inputs = [&self.inputs[..], &of_q, &of_w, &[Scalar::constant(self.time.edge())]].concat();
        graph.call_system(function, inputs, 0)
    }
}

/// The X of a Lyapunov equation.
struct Solution {
    a: StateMatrix,
    q: Lazy,
    /// Whether what has been read of X would be another for the symmetric part of Q.
    needs_symmetry: Rc<Cell<bool>>,
}

impl Deferred for Solution {
    fn entries(&self, graph: &mut Graph) -> Result<Value, Fault> {
        self.needs_symmetry.set(true);
        let (order, entries) = (self.a.dynamics.order(), self.a.gramian(&self.q, None, graph)?);
        let lower = lower_triangle(order).zip(entries).map(|((i, j), entry)| (i, j, entry));
        Ok(Value::new(Grid::symmetric(order, lower), graph))
    }

    fn weigh(&self, weights: &Grid, graph: &mut Graph) -> Result<Scalar, Fault> {
        let is_symmetric = weights.nonzeros().all(|(i, j, entry)| weights.at(j, i) == entry);
        self.needs_symmetry.set(self.needs_symmetry.get() || !is_symmetric);
        let weights = Value::new(weights.clone(), graph).into();
        Ok(self.a.gramian(&self.q, Some(&weights), graph)?[0])
    }
}

pub fn lyapunov(
    [a, q]: [&Lazy; 2],
    time: Time,
    claims: &mut Claims,
    graph: &mut Graph,
) -> Result<Lazy, Fault> {
    let order = operations::square_shape(a.shape())?;
    if q.shape() != a.shape() {
        return Err(misfit("A and Q must have one order", a.shape(), q.shape()));
    }
    let (name, q) = (format!("the Q of {}", claims.call), as_matrix(q, graph));
    let a = StateMatrix::new(order, &[((0, 0), as_matrix(a, graph))], time, graph)?;
    let needs_symmetry = Rc::new(Cell::new(false));
    if q.is_waiting() {
        claims.waiting.push((name, q.clone().into(), Rc::clone(&needs_symmetry)));
    } else {
        claims.named(name, &q.clone().into(), graph)?;
    }
    Lazy::deferred(Rc::new(Solution { a, q, needs_symmetry }), (order, order), graph)
}

/// In continuous time it is finite only where D is zero, which becomes a hidden equality.
pub fn h2_norm(system: &StateSpace, claims: &mut Claims, graph: &mut Graph) -> Result<Scalar, Fault> {
    let StateSpace { a, b, c, d, sample_time } = system;
    let a = StateMatrix::new(system.order(), a, Time::of(*sample_time), graph)?;
    let q = b.clone().multiply(b.clone().transpose(graph)?, graph)?;
    let w = c.clone().transpose(graph)?.multiply(c.clone(), graph)?;
    let mut square = a.gramian(&q, Some(&w), graph)?[0];
    let direct = d.matrix(graph)?.grid.clone();
    if sample_time.is_some() {
        let direct = operations::dot(&direct, &direct, graph)?;
        square = graph.sum([square.scaled(1.0), direct.scaled(1.0)]);
    } else {
        let rounding = square
            .as_constant()
            .filter(|_| claims.at_point.is_some())
            .map_or(0.0, |square| VANISHED * square.abs().sqrt());
        if let Some((i, j, entry)) = direct
            .nonzeros()
            .find(|(.., entry)| entry.as_constant().is_some_and(|value| value.abs() > rounding))
        {
            return Err(Fault::Invalid(format!(
                "the H2 norm is infinite, since input {j} reaches output {i} directly, with a D of {}",
                entry.coefficient
            )));
        }
        let moving: Vec<_> =
            direct.stored().iter().copied().filter(|entry| entry.as_constant().is_none()).collect();
        let (name, entries) = (format!("the D of {}", claims.call), Grid::new(moving.len(), 1, moving));
        claims.vanishing.push(Vanishing { name, entries, argument: Grid::single(Scalar::ZERO) });
    }
    let square = square.as_constant().map_or(square, |value| Scalar::constant(value.abs()));
    graph.apply(Function::Elementary(Elementary::Sqrt), &[square])
}
