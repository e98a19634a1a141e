//! Joins the bounds on nonsmooth functions to a model, and finds their values from its own variables.

use std::ops::Range;

use nalgebra::DMatrix;

use super::direction::{Reason, used_bounds};
use super::domain::{Places, place_of};
use super::nonsmooth::{Bound, Convex};
use super::polynomials::ProofLayout;
use super::requirement::Requirement;
use super::spectral_calls::Claims;
use crate::cones::Kind;
use crate::error::Error;
use crate::linalg::decompose::{compose, singular};
use crate::model::graph::algebra::Grid;
use crate::model::graph::spectral::output_positions;
use crate::model::graph::{Fault, Graph, Scalar};
use crate::problem::Constraint;

/// A bound in a built model.
#[derive(Clone)]
pub struct Hidden {
    convex: Convex,
    /// The height of its argument, or of the embedding of a complex one.
    height: usize,
    is_complex: bool,
    pub variables: Range<usize>,
    pub constraints: Range<usize>,
    /// One more than the largest level in its argument.
    pub level: usize,
}

/// How a bound stands at a solution. The analysis needs smooth constraints that determine it.
#[derive(Clone, PartialEq)]
pub enum Regime {
    /// Its constraints serve as they are.
    Plain,
    /// Nothing presses on it, so its variables are held at these values.
    Slack(Vec<f64>),
    /// A norm that is positive.
    Smooth,
    /// A norm that is zero, and stays so.
    Kink,
}

/// What is built before the hidden variables have their places.
pub struct Draft<'a> {
    pub graph: &'a mut Graph,
    pub objective: &'a mut Scalar,
    pub requirements: &'a mut Vec<Requirement>,
    pub places: &'a mut Places,
    pub claims: &'a mut Claims,
    pub proofs: &'a mut [ProofLayout],
}

impl Draft<'_> {
    /// Makes these leaves the last variables. Returns the new number of each node.
    pub fn make_variables(&mut self, leaves: &[u32]) -> Vec<u32> {
        let numbers = self.graph.make_variables(leaves);
        let scalars = self.requirements.iter_mut().flat_map(Requirement::scalars_mut);
        let scalars = scalars.chain(self.proofs.iter_mut().flat_map(ProofLayout::scalars_mut));
        for scalar in scalars.chain(self.claims.scalars_mut()).chain([&mut *self.objective]) {
            scalar.node = numbers[scalar.node as usize];
        }
        for (end, _) in self.places.iter_mut() {
            *end += leaves.len() - leaves.partition_point(|&leaf| (leaf as usize) < *end);
        }
        numbers
    }
}

/// Appends the requirements of the bounds that are used, and makes their variables follow the model's own.
/// The `later` leaves get their new numbers.
pub fn attach(
    draft: &mut Draft,
    mut bounds: Vec<Bound>,
    regimes: &[Regime],
    later: &mut [u32],
) -> Result<Vec<Hidden>, Error> {
    let Draft { graph, objective, requirements, places, .. } = draft;
    if bounds.is_empty() {
        return Ok(Vec::new());
    }
    let name = |bound: &Bound| {
        format!("{}(..) in {}", bound.function.name(), place_of(places, bound.value.node as usize))
    };
    let is_used = used_bounds(graph, **objective, requirements, &bounds).map_err(|(bound, reason)| {
        if reason == Reason::Concavity {
            return Error::Data(format!(
                "with these params, {} makes the argument of `ln`, `sqrt` or a power below 1 convex with kinks, and it may only be concave; check the exponent, and the sign of the factor",
                name(bound)
            ));
        }
        let way = if bound.function.is_concave() { "smaller" } else { "larger" };
        Error::Data(format!(
            "with these params, a {way} value of {} could help the objective or a constraint; check the sign of its factor",
            name(bound)
        ))
    })?;
    let mut flags = is_used.into_iter();
    bounds.retain(|_| flags.next() == Some(true));

    let levels = levels(graph, &bounds);
    let mut hidden = Vec::new();
    let mut variable = graph.variables - usize::from(graph.has_time());
    for (k, bound) in bounds.iter_mut().enumerate() {
        let name = name(bound);
        let first = requirements.len();
        let own = in_regime(bound, regimes.get(k).unwrap_or(&Regime::Plain), graph)
            .map_err(|fault| fault.within(&name))?;
        requirements
            .extend(own.into_iter().map(|requirement| Requirement { name: name.clone(), ..requirement }));
        let variables = variable..variable + bound.hidden.len();
        variable = variables.end;
        hidden.push(Hidden {
            convex: bound.convex,
            height: bound.argument.rows,
            is_complex: bound.is_complex,
            variables,
            constraints: first..requirements.len(),
            level: levels[k],
        });
    }
    let leaves: Vec<_> = bounds.iter().flat_map(|bound| &bound.hidden).copied().collect();
    let numbers = draft.make_variables(&leaves);
    later.iter_mut().for_each(|leaf| *leaf = numbers[*leaf as usize]);
    Ok(hidden)
}

fn levels(graph: &Graph, bounds: &[Bound]) -> Vec<usize> {
    let mut levels = vec![0; graph.nodes.len()];
    let mut rest = bounds.iter().peekable();
    for (id, node) in graph.nodes.iter().enumerate() {
        node.for_each_input(|input| levels[id] = levels[id].max(levels[input as usize]));
        if let Some(bound) = rest.next_if(|bound| bound.value.node as usize == id) {
            levels[id] = 1 + bound
                .argument
                .stored()
                .iter()
                .map(|entry| levels[entry.node as usize])
                .max()
                .unwrap_or(0);
        }
    }
    bounds.iter().map(|bound| levels[bound.value.node as usize]).collect()
}

fn in_regime(bound: &mut Bound, regime: &Regime, graph: &mut Graph) -> Result<Vec<Requirement>, Fault> {
    let plain = std::mem::take(&mut bound.requirements);
    let one = |kind, entries: Vec<_>| {
        vec![Requirement::new(String::new(), kind, Grid::new(entries.len(), 1, entries))]
    };
    Ok(match regime {
        Regime::Plain => plain,
        Regime::Kink => one(Kind::Zero, plain[0].value.entries().into()),
        Regime::Slack(values) => {
            let held = |(&node, &value)| {
                graph.difference(Scalar { coefficient: 1.0, node }, Scalar::constant(value))
            };
            one(Kind::Zero, bound.hidden.iter().zip(values).map(held).collect())
        }
        // (t - |u|² / t) / 2 has the cone's own gradient on its boundary, and so its multiplier.
        Regime::Smooth => {
            let squares = graph.sum(bound.argument.stored().iter().map(|&entry| entry.times(entry)));
            let reciprocal = graph.power(bound.value, Scalar::constant(-1.0))?;
            let quotient = graph.product(squares, reciprocal);
            one(Kind::Nonnegative, vec![graph.sum([bound.value.scaled(0.5), quotient.scaled(-0.5)])])
        }
    })
}

impl Hidden {
    pub fn is_of_system(&self) -> bool {
        self.convex == Convex::OfSystem
    }

    pub fn is_norm(&self) -> bool {
        self.convex == Convex::Norm
    }

    /// Given its constraints' rows while its variables are zero: sets those to the function's value,
    /// plus the share `room` of that.
    pub fn settle<'a>(
        &self,
        constraints: impl Iterator<Item = (&'a Constraint, &'a [f64])>,
        room: f64,
        x: &mut [f64],
    ) {
        let above = |value: f64| room * if value == 0.0 { 1.0 } else { value.abs() };
        let own = &mut x[self.variables.clone()];
        let mut value = f64::NEG_INFINITY;
        for (constraint, rows) in constraints {
            if self.convex == Convex::Nuclear {
                return self.settle_corners(&constraint.assemble(rows), above, own);
            }
            value = value.max(-constraint.cone().least_eigenvalue(rows));
        }
        // Where the argument is undefined, the model's own error says more than a NaN here would.
        own[0] = if value.is_finite() { value + above(value) } else { room };
    }

    /// With A = P Σ Q', the corners are P Σ P' and Q Σ Q'.
    fn settle_corners(&self, block: &DMatrix<f64>, above: impl Fn(f64) -> f64, own: &mut [f64]) {
        let parts = 1 + usize::from(self.is_complex);
        let (order, height) = (block.nrows() / parts, self.height / parts);
        let rows: Vec<_> = (0..block.nrows()).filter(|i| i % order < height).collect();
        let columns: Vec<_> = (0..block.nrows()).filter(|i| i % order >= height).collect();
        let argument = block.select_rows(&rows).select_columns(&columns);
        let Some((p, values, q)) = singular(&argument) else { return };
        let corner = |vectors| compose(vectors, |k| values.get(k).unwrap_or(&0.0) + above(values[0]));
        let corners = [corner(&p), corner(&q)];
        let positions = |corner: &DMatrix<f64>| output_positions((corner.nrows(), corner.nrows() / parts));
        let entries = corners.iter().flat_map(|corner| positions(corner).into_iter().map(|at| corner[at]));
        for (x, entry) in own.iter_mut().zip(entries) {
            *x = entry;
        }
    }
}
