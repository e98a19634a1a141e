//! The sizes of the variables that a model's own terms suggest: those at which the terms of each sum are alike,
//! and the argument of a function such as `exp` is about one.
//!
//! Derivatives cannot tell them where all vanish, as at the start of x y z. `flat` needs them.

use super::derivatives::tape::{Tape, reachable};
use super::graph::function::Function;
use super::graph::{Node, ONE, Scalar};
use super::syntax::Elementary;
use crate::linalg::dense::Threads;
use crate::problem::fit::{Evidence, Fit, NO_LIMIT, NONE};

/// Theory: a sum below this share of its constant may be the rounding of zero.
const ROUNDING: f64 = 1e-12;
/// Theory: a higher power says no more of its base than this one.
const MOST_EXPONENT: f64 = 16.0;

/// Its unknowns are the sizes of the nodes, of which the first is [`NONE`], and then those of powers of them.
struct Terms {
    numbers: Vec<(f64, [u32; 2], [u32; 2], Evidence)>,
    unknowns: u32,
}

impl Terms {
    /// The unknown for a whole power of another.
    fn power(&mut self, base: u32, exponent: u32) -> u32 {
        if exponent <= 1 {
            return if exponent == 0 { NONE } else { base };
        }
        let halves = [exponent / 2, exponent.div_ceil(2)].map(|half| self.power(base, half));
        self.numbers.push((1.0, halves, [self.unknowns, NONE], Evidence::Slope));
        self.unknowns += 1;
        self.unknowns - 1
    }

    /// For the nearest half of a whole exponent, by the square of both sides.
    fn read_power(&mut self, id: u32, Scalar { coefficient, node }: Scalar, exponent: f64) {
        let twice = (2.0 * exponent.clamp(-MOST_EXPONENT, MOST_EXPONENT)).round();
        let power = [self.power(node, twice.abs() as u32), NONE];
        let (times, over) =
            if twice < 0.0 { ([NONE; 2], [self.power(id, 2), power[0]]) } else { (power, [id; 2]) };
        self.numbers.push((coefficient.abs().powf(twice), times, over, Evidence::Slope));
    }

    fn read(&mut self, tape: &Tape, id: u32, is_argument: bool) {
        let own = [id, NONE];
        match &tape.nodes[id as usize] {
            Node::Sum(terms) => {
                let steepest = terms
                    .iter()
                    .filter(|term| term.a != ONE)
                    .fold(0.0, |most, term| term.coefficient.abs().max(most));
                for term in terms {
                    // Its value at the start, unlike its constant, is the same from any origin.
                    let (value, constant) = (tape.values[id as usize], term.coefficient.abs());
                    if term.a != ONE || !tape.affine[id as usize] {
                        self.numbers.push((term.coefficient, [term.a, term.b], own, Evidence::Slope));
                    } else if value.abs() > ROUNDING * constant && is_argument {
                        self.numbers.push((value, [NONE; 2], own, Evidence::Demand));
                    } else if value.abs() > ROUNDING * constant && constant < NO_LIMIT * steepest {
                        self.numbers.push((value, [NONE; 2], own, Evidence::Limit));
                    }
                }
            }
            Node::Apply(Function::Power(exponent) | Function::JoinedRoots(exponent), inputs) => {
                self.read_power(id, inputs[0], *exponent)
            }
            Node::Apply(Function::Elementary(Elementary::Sqrt), inputs) => {
                self.read_power(id, inputs[0], 0.5)
            }
            Node::Apply(Function::Elementary(function), inputs) => {
                self.numbers.push((1.0, [NONE; 2], own, Evidence::Demand));
                if *function != Elementary::Ln {
                    self.numbers.push((
                        inputs[0].coefficient,
                        [inputs[0].node, NONE],
                        [NONE; 2],
                        Evidence::Demand,
                    ));
                }
            }
            Node::Leaf | Node::Apply(..) | Node::Matrix(_) | Node::Output(_) => {}
        }
    }
}

/// The tape holds the values at the start. A variable that no term tells of gets none.
pub fn suggested_sizes<'a>(tape: &Tape, outputs: impl Iterator<Item = &'a Scalar>) -> Vec<Option<f64>> {
    let is_used = reachable(&tape.nodes, outputs);
    let mut is_argument = vec![false; tape.nodes.len()];
    for id in (0..tape.nodes.len()).filter(|&id| is_used[id]) {
        tape.nodes[id].for_each_input(|input| is_argument[input as usize] = true);
    }
    let mut terms = Terms { numbers: Vec::new(), unknowns: tape.nodes.len() as u32 };
    for id in (0..tape.nodes.len()).filter(|&id| is_used[id]) {
        terms.read(tape, id as u32, is_argument[id]);
    }
    let mut fit = Fit::new(terms.unknowns as usize, Threads::ONE);
    for (number, times, over, evidence) in terms.numbers {
        fit.observe(number, times, over, evidence);
    }
    fit.converge();
    (1..=tape.variables as u32).map(|i| fit.is_observed(i).then(|| fit.logarithm(i).exp())).collect()
}
