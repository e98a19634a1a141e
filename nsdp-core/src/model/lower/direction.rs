//! Checks that no solution gains from a bound that is above its nonsmooth function.
//!
//! The checker refuses what is wrong for all data. This follows the signs that the data gave.

use super::nonsmooth::Bound;
use super::requirement::Requirement;
use crate::cones::Kind;
use crate::model::graph::function::Function;
use crate::model::graph::interval::{Interval, Intervals};
use crate::model::graph::{Graph, Node, ONE, Scalar};
use crate::model::syntax::{Curvature, Domain, Slope, Traits, ValueSign};

/// Why a change of a node counts as a help, from the weakest reason to the strongest.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    #[default]
    None,
    /// It raises the argument of a concave function, which may hold only what is concave.
    Concavity,
    /// It could help the objective, a constraint or a domain.
    Gain,
}

/// Which changes of a node count as a help.
#[derive(Clone, Copy, Default)]
struct Helps {
    rise: Reason,
    fall: Reason,
}

impl Helps {
    const RISE: Self = Self { rise: Reason::Gain, fall: Reason::None };
    const FALL: Self = Self { rise: Reason::None, fall: Reason::Gain };
    const EITHER: Self = Self { rise: Reason::Gain, fall: Reason::Gain };

    fn is_needed(self) -> bool {
        self.rise.max(self.fall) != Reason::None
    }

    fn and(self, other: Self) -> Self {
        Self { rise: self.rise.max(other.rise), fall: self.fall.max(other.fall) }
    }

    /// For what enters with a slope in this interval.
    fn through(self, Interval { least, most }: Interval) -> Self {
        let rising = if most > 0.0 { self } else { Self::default() };
        if least < 0.0 { rising.and(Self { rise: self.fall, fall: self.rise }) } else { rising }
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
        *known = known.and(new);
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

    /// For one entry of the argument of a function with these traits.
    fn mark_entry(&mut self, traits: Traits, entry: Scalar, helps: Helps) {
        match traits.slope_for_kinks() {
            Slope::Rising => self.mark(entry, helps),
            Slope::Magnitude => self.mark_beside(entry, entry, helps),
            Slope::Falling | Slope::Bilinear | Slope::Unknown => self.mark(entry, Helps::EITHER),
        }
        if traits.domain == Domain::Nonnegative && self.intervals.of(entry).least < 0.0 {
            // The domain is a constraint too, which a rise helps.
            self.mark(entry, Helps::RISE);
        } else if traits.curvature == Curvature::Concave {
            self.mark(entry, Helps { rise: Reason::Concavity, fall: Reason::None });
        }
    }

    fn mark_argument(&mut self, Bound { convex, argument, .. }: &Bound) {
        let traits = convex.traits();
        for (i, j, entry) in argument.nonzeros() {
            let is_off_diagonal = i != j && traits.shape.needs_hermitian();
            self.mark_entry(traits, entry, if is_off_diagonal { Helps::EITHER } else { Helps::FALL });
        }
    }

    /// Those of a function, with what the intervals of its inputs add.
    fn traits(&self, function: Function, inputs: &[Scalar]) -> Traits {
        let interval = |k: usize| self.intervals.of(inputs[k]);
        match function {
            Function::Power(exponent) if interval(0).least >= 0.0 => {
                Traits::of_power_of_nonnegative(exponent)
            }
            // The least exponent is the most demanding.
            Function::VariablePower if interval(0).least >= 0.0 => {
                Traits::of_power_of_nonnegative(interval(1).least)
            }
            _ => function.traits(),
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
            Node::Apply(function, inputs) => {
                self.mark_entry(self.traits(*function, inputs), inputs[0], helps);
                inputs[1..].iter().for_each(|&input| self.mark(input, Helps::EITHER));
            }
            Node::Leaf | Node::Matrix(_) | Node::Output(_) => {
                node.for_each_input(|node| self.mark(Scalar { coefficient: 1.0, node }, Helps::EITHER));
            }
        }
    }
}

/// Says which bounds the objective and the requirements use, or gives one that they misuse, and how.
pub fn used_bounds<'a>(
    graph: &mut Graph,
    objective: Scalar,
    requirements: &[Requirement],
    bounds: &'a [Bound],
) -> Result<Vec<bool>, (&'a Bound, Reason)> {
    let index_of = |node: u32| bounds.binary_search_by_key(&node, |bound| bound.value.node).ok();
    let at_rest = graph.values_at_rest().to_vec();
    let known = |node: u32, intervals: &Intervals| {
        let Some(Bound { function, convex, argument, .. }) = index_of(node).map(|index| &bounds[index])
        else {
            return at_rest.get(node as usize).copied().filter(|value| !value.is_nan()).map(Interval::point);
        };
        let least = match if function.is_of_system() { function.traits() } else { convex.traits() }.sign {
            ValueSign::Nonnegative => 0.0,
            ValueSign::OfExtreme => argument
                .entries()
                .iter()
                .map(|&entry| intervals.of(entry).least)
                .fold(f64::NEG_INFINITY, f64::max),
            ValueSign::OfAll | ValueSign::OfProduct | ValueSign::Unknown => f64::NEG_INFINITY,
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
            Some(index) if helps.rise != Reason::None => return Err((&bounds[index], helps.rise)),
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
