//! What the solver and the strategy ask of a built model's functions of systems.

use nalgebra::Complex;

use super::compiled::Compiled;
use super::derivatives::tape::{Tape, entered_by};
use super::graph::dynamics::{Gains, GainsAt, IDLE, SystemFunction};
use super::graph::{Node, Scalar};
use super::lower::hidden::Hidden;
use crate::problem::{Problem, Sample};
use crate::report::number;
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
        norms
            .filter_map(|(function, inputs)| {
                Some((inputs.last()?.node, ask(&function.gains_at(&self.input(inputs))?)))
            })
            .collect()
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

    /// The H-infinity norms that have a level, with their orders. They are the same in every build.
    pub fn bounded_norms(&self) -> impl Iterator<Item = (&Gains, usize)> {
        let calls = self.nodes.iter().filter_map(Node::as_system);
        let bounded = calls.filter(|(_, inputs)| inputs.last().is_some_and(|it| it.as_constant().is_none()));
        bounded.filter_map(|(function, _)| Some((function.as_gains()?, function.order())))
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

impl Compiled {
    pub fn has_systems(&self) -> bool {
        self.tape().systems().next().is_some()
    }

    /// Whether it bounds a function of a system by a hidden level.
    pub fn has_levels(&self) -> bool {
        self.hidden.iter().any(Hidden::is_of_system)
    }

    /// The point with each bound down at its function, and each H-infinity norm certified.
    pub fn settled(&self, x: &[f64]) -> Vec<f64> {
        let mut x = x.to_vec();
        self.unseen_excess(&x);
        self.settle(&mut x, 0.0);
        x
    }

    /// As `Structure::has_curved_blocks`, without the cost of the patterns.
    pub fn has_curved_blocks(&self) -> bool {
        let tape = self.tape();
        self.outline.ranges().any(|(constraint, rows)| {
            constraint.kind.is_matrix()
                && self.outputs.rows[rows].iter().any(|row| !tape.affine[row.node as usize])
        })
    }

    /// The cost at x, if x meets the constraints.
    pub fn cost_of_design(&self, x: &[f64]) -> Option<f64> {
        let (mut x, mut rows) = (x.to_vec(), vec![0.0; self.outputs.rows.len()]);
        self.settle(&mut x, 0.0);
        let cost = self.values(&x, &mut rows);
        let mut own = self.outline.ranges().take(self.packing.written).filter(|(_, range)| !range.is_empty());
        let holds = own.all(|(constraint, range)| constraint.cone().least_eigenvalue(&rows[range]) >= 0.0);
        (holds && cost.is_finite()).then_some(cost)
    }

    /// How many variables come before the hidden ones.
    pub fn own_variables(&self) -> usize {
        self.hidden.first().map_or(self.outline.auxiliary.start, |first| first.variables.start)
    }

    pub fn needs_stability(&self) -> bool {
        self.tape().systems().any(|(function, _)| function.needs_stability())
    }

    /// The functions whose systems are not stable at x.
    pub fn instabilities(&self, x: &[f64]) -> Vec<Instability> {
        self.tape_mut().evaluate(x);
        self.tape().instabilities()
    }

    /// The numbers of the others.
    pub fn stable_systems(&self, x: &[f64]) -> Vec<usize> {
        let unstable = self.instabilities(x);
        let mut numbers = self.tape().used_systems();
        numbers.retain(|&number| unstable.iter().all(|each| each.number != number));
        numbers
    }

    /// Names its place and its pole.
    pub fn describe(&self, instability: &Instability) -> String {
        let tape = self.tape();
        let reads = entered_by(&tape.nodes, |id| id == instability.node as usize);
        let place = self
            .find_output(|output| reads[output.node as usize])
            .map_or("the model".into(), |(name, _)| name);
        match instability.pole {
            Some(pole) if pole.im == 0.0 => format!("in {place} a pole stays at {}", number(pole.re, 5)),
            Some(pole) => {
                format!("in {place} two poles stay at {} ± {}i", number(pole.re, 5), number(pole.im.abs(), 5))
            }
            None => format!("in {place} the system is not finite"),
        }
    }

    /// The unit of each variable that a system reads. It is one, unless a gain of that size is too small or too large
    /// to matter to its loop at any rate. The slopes of a norm would rather tell how near a pole is to the edge.
    pub fn gain_sizes(&self, x: &[f64]) -> Vec<Option<f64>> {
        self.tape_mut().differentiate(x);
        let (tape, mut sizes) = (self.tape(), vec![None::<Vec<f64>>; x.len()]);
        for state in &tape.matrices {
            let node @ Node::Matrix(call) = &tape.nodes[state.node] else { continue };
            let Some((function, inputs)) = node.as_system() else { continue };
            let read = &tape.gradients.pattern[state.node];
            let changes: Vec<_> =
                (0..read.len()).map(|k| state.nonzeros(k, call, &tape.gradients.values)).collect();
            let gains = function.loop_gains(&tape.input(inputs), &changes);
            for (k, &i) in read.iter().enumerate() {
                let own =
                    gains.iter().flatten().map(|gains| gains[k].recip()).filter(|size| size.is_normal());
                sizes[i as usize].get_or_insert_default().extend(own);
            }
        }
        let mut units: Vec<_> = sizes.iter().map(|sizes| sizes.as_ref().map(|_| 1.0)).collect();
        // The entries of a matrix share one, since some close no loop of their own.
        for (_, entries) in &self.outline.names {
            let all = sizes[entries.clone()].iter().flatten().flatten().copied();
            if let Some((least, most)) = all.clone().reduce(f64::min).zip(all.reduce(f64::max)) {
                units[entries.clone()].iter_mut().flatten().for_each(|unit| *unit = 1f64.clamp(least, most));
            }
        }
        units
    }

    /// Those that move no row and not the objective at x, to the first order.
    pub fn idle_variables(&self, x: &[f64]) -> Vec<usize> {
        let (mut x, structure) = (x.to_vec(), self.structure());
        self.settle(&mut x, 1.0);
        let sample = Sample::new(self, &structure, &x);
        let mut is_idle = vec![true; x.len()];
        for (&(row, i), &slope) in structure.jacobian.iter().zip(&sample.jacobian) {
            is_idle[i] &= structure.affine_rows[row] || slope.abs() <= IDLE * sample.rows[row].abs();
        }
        let tape = self.tape();
        let read = tape.matrices.iter().filter(|state| tape.nodes[state.node].as_system().is_some());
        let mut read: Vec<_> =
            read.flat_map(|state| &tape.gradients.pattern[state.node]).map(|&i| i as usize).collect();
        read.retain(|&i| std::mem::take(&mut is_idle[i]));
        read
    }
}
