//! States the domains of a model's functions as constraints, where the model does not.

use std::collections::HashMap;

use super::lyapunov::StateMatrix;
use super::requirement::Requirement;
use super::spectral_calls::Vanishing;
use super::support::Support;
use crate::cones::Kind;
use crate::error::Error;
use crate::model::derivatives::tape::reachable;
use crate::model::graph::algebra::Grid;
use crate::model::graph::fingerprint::Fingerprints;
use crate::model::graph::function::Function;
use crate::model::graph::interval::{Interval, Intervals};
use crate::model::graph::matrix_function::MatrixFunction;
use crate::model::graph::residue::Residue;
use crate::model::graph::{Graph, MatrixCall, Node, Scalar};
use crate::model::syntax::{Domain, Operation};

/// The function of a node that has a domain, as messages show it.
fn describe(node: &Node) -> String {
    match node {
        Node::Apply(Function::Elementary(function), _) => format!("{}(..)", function.name()),
        Node::Apply(Function::JoinedRoots(_), _) => "a root".into(),
        Node::Matrix(call) => match call.function.operation() {
            // It may be a term of a relative entropy.
            Some(Operation::Entropy) => "an entropy".into(),
            Some(Operation::MatrixPower) => "a matrix power".into(),
            Some(operation) => format!("{}(..)", operation.name()),
            None => "a function of a stable system".into(),
        },
        _ => "a power".into(),
    }
}

/// The parts of a model in order, each with the number of nodes when it had been built.
pub type Places = Vec<(usize, String)>;

pub fn place_of(places: &Places, node: usize) -> &str {
    places.get(places.partition_point(|(end, _)| *end <= node)).map_or("the model", |(_, place)| place)
}

/// A matrix that must be semidefinite for a function to be defined. Most are 1 by 1.
struct Need {
    node: usize,
    value: Grid,
    /// Whether it is the embedding of a Hermitian matrix.
    is_complex: bool,
}

/// Appends the equalities of the domains. No step could find them by chance, so every build has them.
pub fn require_zeros(graph: &Graph, all: Vec<Vanishing>, requirements: &mut Vec<Requirement>) {
    let mut support = None;
    for Vanishing { name, entries, argument } in all {
        let entries = support.get_or_insert_with(|| Support::new(graph)).significant(&entries, &argument);
        requirements.extend((entries.len() > 0).then(|| Requirement::new(name, Kind::Zero, entries)));
    }
}

/// Appends the requirements that no other implies, and marks all those that keep a function defined.
///
/// One that repeated a stated constraint would take a share of its multiplier.
pub fn require_domains(
    graph: &mut Graph,
    objective: Scalar,
    places: &Places,
    requirements: &mut Vec<Requirement>,
) -> Result<(), Error> {
    let mut needs = needs(graph, objective, requirements)?;
    graph.account.allow(0.0, (size_of::<Interval>() * graph.nodes.len()) as f64)?;
    let bounds = requirements.iter().filter(|requirement| requirement.kind == Kind::Nonnegative);
    let intervals =
        Intervals::new(&graph.nodes, bounds.flat_map(|bound| bound.value.stored().iter().copied()));
    needs.retain(|need| !matches!(need.value.stored(), &[entry] if need.value.len() == 1 && intervals.of(entry).least >= 0.0));

    let fingerprints = Fingerprints::new(graph)?;
    let mut stated = HashMap::new();
    for (index, Requirement { kind, value, .. }) in requirements.iter().enumerate() {
        let mut state =
            |entries: &[Scalar]| stated.extend(keys(&fingerprints, entries).map(|key| (key, index)));
        match kind {
            Kind::Zero | Kind::SecondOrder => {}
            Kind::Nonnegative => value.stored().chunks(1).for_each(state),
            Kind::Semidefinite => {
                state(&value.entries());
                (0..value.rows).for_each(|i| state(&[value.at(i, i)]));
            }
        }
    }
    let mut bytes = 0.0;
    for Need { node, value, is_complex } in needs {
        let keys = keys(&fingerprints, &value.entries());
        if let Some(&index) = keys.iter().find_map(|key| stated.get(key)) {
            requirements[index].is_domain = true;
            continue;
        }
        stated.extend(keys.map(|key| (key, requirements.len())));
        let place = place_of(places, node);
        let kind = if value.rows == 1 { Kind::Nonnegative } else { Kind::Semidefinite };
        let name = format!("the domain of {} in {place}", describe(&graph.nodes[node]));
        let is_wall = graph.nodes[node].domain() == Domain::Stable;
        let requirement =
            Requirement { is_domain: true, is_complex, is_wall, ..Requirement::new(name, kind, value) };
        bytes += requirement.bytes();
        graph.account.allow(0.0, bytes)?;
        requirements.push(requirement);
    }
    graph.account.charge(bytes);
    Ok(())
}

/// Those of the functions that the objective or a constraint uses, inner ones first.
fn needs(graph: &mut Graph, objective: Scalar, requirements: &[Requirement]) -> Result<Vec<Need>, Error> {
    let outputs = requirements.iter().flat_map(|requirement| requirement.value.stored()).chain([&objective]);
    let is_used = reachable(&graph.nodes, outputs);
    let mut needs = Vec::new();
    let mut support = None;
    for node in (0..is_used.len()).filter(|&node| is_used[node]) {
        let mut is_complex = false;
        let values = match (&graph.nodes[node], graph.nodes[node].domain()) {
            (_, Domain::All) => continue,
            (call, Domain::Stable) => {
                let a = call.as_system().map(|(function, inputs)| StateMatrix::of(function, inputs));
                let Some(a) = a.filter(|a| !a.inputs.is_empty()) else { continue };
                let margin = a.margin(Scalar::constant(a.time.edge()), graph);
                vec![Grid::single(margin.map_err(|fault| fault.within("the model"))?)]
            }
            (Node::Matrix(call), _) if call.function != MatrixFunction::Logdet => {
                let whole = spectral_argument(call);
                let order = whole.rows;
                let kept = support.get_or_insert_with(|| Support::new(graph)).of(whole);
                is_complex = order > call.function.order(call.columns)
                    && kept.as_ref().is_some_and(|kept| kept.rows == order);
                Vec::from_iter(kept)
            }
            (Node::Matrix(call), _) => vec![Grid::new(call.rows, call.columns, call.inputs.clone())],
            (Node::Apply(_, inputs), Domain::Unit) => {
                let argument = inputs[0];
                let mut margin = |sign| {
                    Grid::single(graph.sum([Scalar::constant(1.0).scaled(1.0), argument.scaled(sign)]))
                };
                vec![margin(1.0), margin(-1.0)]
            }
            (Node::Apply(_, inputs), _) => vec![Grid::single(inputs[0])],
            _ => continue,
        };
        // A constant, as the base of 2^x, restricts no variable.
        let varies = |value: &Grid| value.stored().iter().any(|entry| entry.as_constant().is_none());
        needs.extend(values.into_iter().filter(varies).map(|value| Need { node, value, is_complex }));
        graph.account.allow(1.0, size_of_val(&needs[..]) as f64)?;
    }
    Ok(needs)
}

/// The matrix whose eigenvalues a call takes, or its embedding.
fn spectral_argument(call: &MatrixCall) -> Grid {
    let n = call.function.order(call.columns);
    let stack = Grid::new(call.rows, n, call.inputs[call.inputs.len() - call.rows * n..].to_vec());
    if call.rows == n { stack } else { Grid::embedding(&stack.part(0..n, 0..n), &stack.part(n..2 * n, 0..n)) }
}

/// Equal matrices share the first key, and most positive multiples of one scalar share the second.
fn keys(fingerprints: &Fingerprints, entries: &[Scalar]) -> [Residue; 2] {
    let plain = Residue::ZERO.hash_all(entries.iter().map(|&entry| fingerprints.of(entry)));
    let &[Scalar { coefficient, node }] = entries else { return [plain; 2] };
    let sign = Residue::of_real(coefficient.signum());
    let Node::Sum(terms) = &fingerprints.nodes[node as usize] else {
        return [plain, sign * fingerprints.of_node(node)];
    };
    let unit = terms.last().map_or(1.0, |term| term.coefficient.abs());
    let scaled = terms.iter().fold(Residue::ZERO, |sum, term| {
        sum + Residue::of_real(term.coefficient / unit)
            * fingerprints.of_node(term.a)
            * fingerprints.of_node(term.b)
    });
    [plain, sign * scaled]
}
