//! Checks that no solution gains from a bound that is above its nonsmooth function.
//!
//! The macro refuses what is wrong for all data. This follows the signs that the data gave.

use super::nonsmooth::{Bound, Convex};
use super::requirement::Requirement;
use crate::cones::Kind;
use crate::model::graph::function::Function;
use crate::model::graph::interval::{Interval, Intervals};
use crate::model::graph::{Graph, Node, ONE, Scalar};
use crate::model::syntax::Elementary;

/// Which changes of a node could help the objective or a constraint.
#[derive(Clone, Copy, Default)]
struct Helps {
    rise: bool,
    fall: bool,
}

impl Helps {
    const RISE: Self = Self { rise: true, fall: false };
    const FALL: Self = Self { rise: false, fall: true };
    const EITHER: Self = Self { rise: true, fall: true };

    fn is_needed(self) -> bool {
        self.rise || self.fall
    }

    /// For what enters with a slope in this interval.
    fn through(self, Interval { least, most }: Interval) -> Self {
        let [may_rise, may_fall] = [most > 0.0, least < 0.0];
        Self {
            rise: (self.rise && may_rise) || (self.fall && may_fall),
            fall: (self.fall && may_rise) || (self.rise && may_fall),
        }
    }
}

struct Sweep {
    helps: Vec<Helps>,
    intervals: Intervals,
}

impl Sweep {
    fn mark(&mut self, scalar: Scalar, helps: Helps) {
        let new = helps.through(Interval::point(scalar.coefficient));
        let known = &mut self.helps[scalar.node as usize];
        *known = Helps { rise: known.rise || new.rise, fall: known.fall || new.fall };
    }

    /// For what enters by its magnitude, or as the factor of `other`.
    fn mark_beside(&mut self, scalar: Scalar, other: Scalar, helps: Helps) {
        // A factor that is zero still needs the node to be a number.
        let sign = self.intervals.of(other);
        self.mark(
            scalar,
            helps.through(if sign.least == 0.0 && sign.most == 0.0 { Interval::point(1.0) } else { sign }),
        );
    }

    /// Only a larger diagonal is sure to help a matrix inequality.
    fn mark_matrix(&mut self, entries: impl Iterator<Item = (usize, usize, Scalar)>, diagonal: Helps) {
        for (i, j, entry) in entries {
            self.mark(entry, if i == j { diagonal } else { Helps::EITHER });
        }
    }

    fn mark_argument(&mut self, Bound { convex, argument, .. }: &Bound) {
        if *convex == Convex::LambdaMax {
            return self.mark_matrix(argument.nonzeros(), Helps::FALL);
        }
        for &entry in argument.stored() {
            match convex {
                Convex::Max => self.mark(entry, Helps::FALL),
                Convex::MaxAbs | Convex::Norm => self.mark_beside(entry, entry, Helps::FALL),
                Convex::LambdaMax | Convex::SigmaMax | Convex::Nuclear => self.mark(entry, Helps::EITHER),
            }
        }
    }

    fn mark_inputs(&mut self, node: &Node, helps: Helps) {
        match node {
            Node::Sum(terms) => {
                for term in terms {
                    for (own, other) in [(term.a, term.b), (term.b, term.a)] {
                        let other = Scalar { coefficient: 1.0, node: other };
                        self.mark_beside(Scalar { coefficient: term.coefficient, node: own }, other, helps);
                    }
                }
            }
            Node::Apply(Function::Elementary(Elementary::Exp), inputs) => self.mark(inputs[0], helps),
            Node::Apply(function, inputs)
                if matches!(function, Function::Elementary(Elementary::Ln | Elementary::Sqrt))
                    || function.root_exponent().is_some() =>
            {
                // Its domain is a constraint too, which a rise helps.
                let may_leave = self.intervals.of(inputs[0]).least < 0.0;
                self.mark(inputs[0], Helps { rise: helps.rise || may_leave, ..helps });
            }
            Node::Apply(Function::VariablePower, inputs)
                if inputs.iter().all(|&input| self.intervals.of(input).least >= 0.0) =>
            {
                self.mark(inputs[0], helps);
                self.mark(inputs[1], Helps::EITHER);
            }
            &Node::Apply(Function::Power(exponent), ref inputs)
                if exponent > 0.0 && self.intervals.of(inputs[0]).least >= 0.0 =>
            {
                self.mark(inputs[0], helps);
            }
            Node::Leaf | Node::Apply(..) | Node::Matrix(_) | Node::Output(_) => {
                node.for_each_input(|node| self.mark(Scalar { coefficient: 1.0, node }, Helps::EITHER));
            }
        }
    }
}

/// Says which bounds the objective and the requirements use, or gives one that they misuse.
pub fn used_bounds<'a>(
    graph: &mut Graph,
    objective: Scalar,
    requirements: &[Requirement],
    bounds: &'a [Bound],
) -> Result<Vec<bool>, &'a Bound> {
    let index_of = |node: u32| bounds.binary_search_by_key(&node, |bound| bound.value.node).ok();
    let at_rest = graph.values_at_rest().to_vec();
    let known = |node: u32, intervals: &Intervals| {
        let least = match index_of(node).map(|index| &bounds[index]) {
            None => {
                return at_rest
                    .get(node as usize)
                    .copied()
                    .filter(|value| !value.is_nan())
                    .map(Interval::point);
            }
            Some(Bound { convex: Convex::Max, argument, .. }) => argument
                .entries()
                .iter()
                .map(|&entry| intervals.of(entry).least)
                .fold(f64::NEG_INFINITY, f64::max),
            Some(Bound { convex: Convex::LambdaMax, .. }) => f64::NEG_INFINITY,
            Some(_) => 0.0,
        };
        Some(Interval { least, most: f64::INFINITY })
    };
    let intervals = Intervals::with_known(&graph.nodes, std::iter::empty(), known);
    let mut sweep = Sweep { helps: vec![Helps::default(); graph.nodes.len()], intervals };
    sweep.mark(objective, Helps::FALL);
    for Requirement { kind, value, .. } in requirements {
        match kind {
            Kind::Semidefinite => sweep.mark_matrix(value.nonzeros(), Helps::RISE),
            Kind::Nonnegative => value.stored().iter().for_each(|&entry| sweep.mark(entry, Helps::RISE)),
            Kind::Zero | Kind::SecondOrder => {
                value.stored().iter().for_each(|&entry| sweep.mark(entry, Helps::EITHER))
            }
        }
    }
    let mut is_used = vec![false; bounds.len()];
    for node in (ONE..graph.nodes.len() as u32).rev() {
        let helps = sweep.helps[node as usize];
        match index_of(node).filter(|_| helps.is_needed()) {
            Some(index) if helps.rise => return Err(&bounds[index]),
            Some(index) => {
                is_used[index] = true;
                sweep.mark_argument(&bounds[index]);
            }
            None if helps.is_needed() => sweep.mark_inputs(&graph.nodes[node as usize], helps),
            None => {}
        }
    }
    Ok(is_used)
}
