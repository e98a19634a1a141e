//! Restates a model as the search for a point where its systems are stable.

use super::graph::algebra::Grid;
use super::graph::{Fault, Graph, Scalar};
use super::lower::lyapunov::StateMatrix;
use super::lower::nonsmooth::{Bounds, Convex};
use super::lower::requirement::Requirement;
use super::syntax::Nonsmooth;
use super::systems::stable_calls;
use super::values::value::Value;
use crate::cones::Kind;

/// Empties the constraints that any function of a system enters.
fn drop_dependent(requirements: &mut [Requirement], bounds: &Bounds, graph: &Graph) {
    let mut depends = vec![false; graph.nodes.len()];
    let mut rest = bounds.all.iter().peekable();
    for (id, node) in graph.nodes.iter().enumerate() {
        depends[id] = node.as_system().is_some();
        node.for_each_input(|input| depends[id] |= depends[input as usize]);
        if let Some(bound) = rest.next_if(|bound| bound.value.node as usize == id) {
            let is_entered = bound.argument.stored().iter().any(|entry| depends[entry.node as usize]);
            depends[id] = is_entered || bound.convex == Convex::OfSystem;
        }
    }
    for requirement in requirements {
        if requirement.value.stored().iter().any(|entry| depends[entry.node as usize]) {
            *requirement = Requirement::new(String::new(), Kind::Nonnegative, Grid::new(0, 1, Vec::new()));
        }
    }
}

/// Gives the objective: how far the least stable pole is beyond the edge, among the functions with these `numbers`.
pub fn stabilising(
    numbers: &[usize],
    requirements: &mut [Requirement],
    bounds: &mut Bounds,
    graph: &mut Graph,
) -> Result<Scalar, Fault> {
    drop_dependent(requirements, bounds, graph);
    let mut matrices: Vec<StateMatrix> = Vec::new();
    for (_, (_, function, inputs)) in
        stable_calls(&graph.nodes).enumerate().filter(|(k, _)| numbers.contains(k))
    {
        let a = StateMatrix::of(function, inputs);
        matrices.extend((!matrices.contains(&a)).then_some(a));
    }
    let mut excesses = Vec::new();
    for a in &matrices {
        let growth = bounds.growth(a, graph)?;
        excesses.push(graph.difference(growth, Scalar::constant(a.time.edge())));
    }
    let excesses = Value::new(Grid::new(excesses.len(), 1, excesses), graph);
    bounds.call(Nonsmooth::Max, &[excesses.into()], graph)?.scalar()
}
