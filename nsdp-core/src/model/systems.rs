//! What the solver and the strategy ask of a built model's functions of systems.

use nalgebra::Complex;

use super::derivatives::tape::Tape;
use super::graph::dynamics::{Focus, GainsAt, SystemFunction};
use super::graph::{Node, Scalar};
use crate::system::time::Time;

/// A function that needs a stable system, at a point where it has none.
pub struct Instability {
    /// Its place among all those of the graph, which is the same in every build.
    pub number: usize,
    pub time: Time,
    /// The least stable, unless the system is not even finite.
    pub pole: Option<Complex<f64>>,
    pub node: u32,
}

impl Instability {
    /// How far its pole is beyond the edge.
    pub fn excess(&self) -> f64 {
        self.pole.map_or(f64::INFINITY, |pole| self.time.growth(pole) - self.time.edge())
    }
}

/// Those that need a stable system, in order.
pub fn stable_calls(nodes: &[Node]) -> impl Iterator<Item = (usize, &SystemFunction, &[Scalar])> {
    let calls =
        nodes.iter().enumerate().filter_map(|(id, node)| node.as_system().map(|(f, inputs)| (id, f, inputs)));
    calls.filter(|(_, function, _)| function.needs_stability())
}

impl Tape {
    /// Those that are differentiated.
    pub fn systems(&self) -> impl Iterator<Item = (&SystemFunction, &[Scalar])> {
        self.matrices.iter().filter_map(|state| self.nodes[state.node].as_system())
    }

    fn input(&self, inputs: &[Scalar]) -> Vec<f64> {
        inputs.iter().map(|input| input.value(&self.values)).collect()
    }

    pub fn has_norms(&self) -> bool {
        self.systems().any(|(function, _)| function.as_gains().is_some())
    }

    /// Asks each H-infinity norm that is defined at x. Each answer comes after the node of its level.
    pub fn ask_norms<T>(&mut self, x: &[f64], ask: impl Fn(&GainsAt) -> T) -> Vec<(u32, T)> {
        if !self.has_norms() {
            return Vec::new();
        }
        self.evaluate(x);
        let norms = self.systems().filter(|(function, _)| function.as_gains().is_some());
        norms.filter_map(|(function, inputs)| Some((inputs.last()?.node, ask(&function.gains_at(&self.input(inputs))?)))).collect()
    }

    /// See `Problem::refocus`.
    pub fn refocus(&mut self, x: &mut [f64]) -> bool {
        let levels = self.ask_norms(x, |gains| gains.refocus());
        let has_changed = levels.iter().any(|(_, level)| level.is_some());
        for (node, level) in levels {
            // A norm of params alone has a constant level.
            if let Some((x, level)) = (node as usize).checked_sub(1).and_then(|i| x.get_mut(i)).zip(level) {
                *x = level;
            }
        }
        if has_changed {
            self.forget();
        }
        has_changed
    }

    /// That of each H-infinity norm.
    pub fn focus(&self) -> Vec<Focus> {
        self.systems().filter_map(|(function, _)| Some(function.as_gains()?.focus())).collect()
    }

    pub fn set_focus(&mut self, all: &[Focus]) {
        let norms = self.systems().filter_map(|(function, _)| Some((function.as_gains()?, function.order())));
        norms.zip(all).for_each(|((gains, order), focus)| gains.set_focus(focus, order));
        self.forget();
    }

    /// For the variable that bounds a function of a system, at the latest point.
    pub fn level_of(&self, variable: usize, room: f64) -> Option<f64> {
        let is_bounded =
            |inputs: &[Scalar]| inputs.last().is_some_and(|level| level.node as usize == variable + 1);
        let (function, inputs) = self.systems().find(|(_, inputs)| is_bounded(inputs))?;
        function.level(&self.input(inputs), room)
    }

    /// Those of `stable_calls` that are differentiated, after their numbers.
    fn used_calls(&self) -> impl Iterator<Item = (usize, (usize, &SystemFunction, &[Scalar]))> {
        stable_calls(&self.nodes).enumerate().filter(|(_, (id, function, _))| {
            function.order() > 0
                && self.matrices.get(self.matrix_index(*id)).is_some_and(|state| state.node == *id)
        })
    }

    pub fn used_systems(&self) -> Vec<usize> {
        self.used_calls().map(|(number, _)| number).collect()
    }

    /// At the latest point.
    pub fn instabilities(&self) -> Vec<Instability> {
        let test = |(number, (id, function, inputs)): (usize, (usize, &SystemFunction, &[Scalar]))| {
            let (pole, is_stable) = function.dominant_pole(&self.input(inputs)).unzip();
            let instability = Instability { number, time: function.time, pole, node: id as u32 };
            (is_stable != Some(true)).then_some(instability)
        };
        self.used_calls().filter_map(test).collect()
    }
}
