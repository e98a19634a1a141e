//! Finds the variables that the sums of squares force to be zero, and takes them out of every proof.
//!
//! With V(0) = 0, the condition that s (V - 1) - dV/dt be a sum of squares leaves s no constant term, and so no
//! linear ones. While they stay there is no interior, and once they are multiplied by V no pass can see it.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::pending::{Pending, Proofs};
use crate::cones::Kind;
use crate::error::Error;
use crate::model::derivatives::tape::reachable;
use crate::model::graph::{Graph, Monomial, Node, ONE, Scalar};
use crate::model::lower::requirement::Requirement;
use crate::polynomial::Exponents;

/// What is known of the variables.
struct Facts {
    /// For each diagonal entry of a square: the entries of its row.
    diagonals: HashMap<u32, Vec<u32>>,
    /// Those that an equality of the model sets to zero.
    stated: HashSet<u32>,
}

/// Each variable with a number of the sign of its factor, if it is a sum of those alone, or times what is `positive`.
fn linear_terms(
    Scalar { coefficient, node }: Scalar,
    positive: &[Scalar],
    graph: &Graph,
    hidden: &[u32],
) -> Option<Vec<(u32, f64)>> {
    let own = ONE + 1..=(graph.variables - usize::from(graph.has_time())) as u32;
    let linear = |term: &Monomial| {
        let sign = |node| {
            positive
                .iter()
                .chain([&Scalar::constant(1.0)])
                .find(|it| it.node == node)
                .map(|it| it.coefficient)
        };
        let (variable, sign) =
            sign(term.b).map(|sign| (term.a, sign)).or_else(|| Some((term.b, sign(term.a)?)))?;
        let is_variable = own.contains(&variable) || hidden.binary_search(&variable).is_ok();
        is_variable.then_some((variable, sign * coefficient * term.coefficient))
    };
    match &graph.nodes[node as usize] {
        Node::Sum(terms) => terms.iter().map(linear).collect(),
        _ => Some(vec![linear(&Monomial { coefficient: 1.0, a: node, b: ONE })?]),
    }
}

/// A coefficient that is linear in the variables, and that a proof needs to be zero or else nonnegative.
struct Signed {
    terms: Vec<(u32, f64)>,
    is_zero: bool,
}

/// Those that no product makes, and those that a diagonal entry alone makes.
fn signed_coefficients(pending: &Pending, graph: &Graph, hidden: &[u32]) -> Vec<Signed> {
    // The lower terms of Chebyshev's products reach all but the highest degree.
    let highest = pending.own.products.keys().next_back().filter(|_| pending.bases.chart.has_chebyshev());
    let lowest = highest.map_or(0, Exponents::degree);
    let signed = |(monomial, coefficient): &(Exponents, Scalar)| {
        let is_zero = match pending.own.products.get(monomial).map(Vec::as_slice) {
            None => true,
            Some([(_, i, j)]) if i == j && monomial.degree() >= lowest => false,
            Some(_) => return None,
        };
        Some(Signed { terms: linear_terms(*coefficient, &pending.positive, graph, hidden)?, is_zero })
    };
    pending.rest.0.iter().filter_map(signed).collect()
}

impl Facts {
    /// The variables that these force to be zero.
    fn forced(&self, coefficients: &[Signed]) -> Vec<u32> {
        // One that stands alone takes the sign of its factor.
        let alone = coefficients.iter().filter(|each| each.terms.len() == 1).map(|each| each.terms[0]);
        let signs: HashMap<_, _> = alone.chain(self.diagonals.keys().map(|&node| (node, 1.0))).collect();
        let mut zeros = Vec::new();
        for Signed { terms, is_zero } in coefficients {
            let are_signed = |sign: f64| {
                terms.iter().all(|(node, factor)| {
                    signs.get(node).is_some_and(|own| sign * own.signum() * factor > 0.0)
                })
            };
            let is_alone = matches!(terms[..], [(node, _)] if *is_zero || self.stated.contains(&node));
            if is_alone || are_signed(-1.0) || (*is_zero && are_signed(1.0)) {
                let row = |node| self.diagonals.get(node).map_or(std::slice::from_ref(node), Vec::as_slice);
                zeros.extend(terms.iter().flat_map(|(node, _)| row(node)));
            }
        }
        zeros
    }
}

/// What each node that the proofs use becomes, if that is something else.
fn substitute(zeros: &BTreeSet<u32>, pending: &[Pending], graph: &mut Graph) -> HashMap<u32, Scalar> {
    let is_used =
        reachable(&graph.nodes, pending.iter().flat_map(|each| each.rest.0.iter().map(|(_, value)| value)));
    let mut new: HashMap<_, _> = zeros.iter().map(|&node| (node, Scalar::ZERO)).collect();
    for id in (0..is_used.len()).filter(|&id| is_used[id]) {
        let Node::Sum(terms) = &graph.nodes[id] else { continue };
        if terms.iter().any(|term| new.contains_key(&term.a) || new.contains_key(&term.b)) {
            let term = |term: &Monomial| {
                replace(&new, Scalar { coefficient: term.coefficient, node: term.a })
                    .times(replace(&new, Scalar { coefficient: 1.0, node: term.b }))
            };
            let terms: Vec<_> = terms.iter().map(term).collect();
            new.insert(id as u32, graph.sum(terms));
        }
    }
    new
}

fn replace(new: &HashMap<u32, Scalar>, old: Scalar) -> Scalar {
    new.get(&old.node).map_or(old, |new| Scalar { coefficient: old.coefficient * new.coefficient, ..*new })
}

/// Returns them, and those of the model's own among them that no equality of the model sets to zero.
pub fn remove_zeros(
    proofs: &mut Proofs,
    requirements: &[Requirement],
    graph: &mut Graph,
) -> Result<(BTreeSet<u32>, Vec<u32>), Error> {
    let Proofs { pending, squares, hidden, .. } = proofs;
    let rows = squares.iter().flat_map(|square| (0..square.gram.rows).map(|i| (&square.gram, i)));
    let equalities = requirements.iter().filter(|requirement| requirement.kind == Kind::Zero);
    let facts = Facts {
        diagonals: rows
            .map(|(gram, i)| (gram.at(i, i).node, gram.column(i).map(|(_, entry)| entry.node).collect()))
            .collect(),
        stated: equalities.flat_map(|each| each.value.nonzeros()).map(|(.., entry)| entry.node).collect(),
    };
    let mut zeros = BTreeSet::new();
    loop {
        let known = zeros.len();
        let coefficients = pending.iter().flat_map(|each| signed_coefficients(each, graph, hidden));
        zeros.extend(facts.forced(&coefficients.collect::<Vec<_>>()));
        if zeros.len() == known {
            break;
        }
        let new = substitute(&zeros, pending, graph);
        for Pending { stated, rest, bases, own, .. } in pending.iter_mut() {
            let terms = rest.0.len();
            rest.0.iter_mut().for_each(|(_, coefficient)| *coefficient = replace(&new, *coefficient));
            rest.0.retain(|(_, coefficient)| !coefficient.is_zero());
            if rest.0.len() < terms {
                *own = bases.least(rest.monomials(), graph).map_err(|fault| fault.within(&stated.name))?;
            }
        }
    }
    hidden.retain(|node| !zeros.contains(node));
    let unstated =
        zeros.range(..=graph.variables as u32).copied().filter(|node| !facts.stated.contains(node)).collect();
    Ok((zeros, unstated))
}
