//! The search for the least value of a polynomial on its set, as a model for the engine.

use std::collections::BTreeMap;

use super::compiled::{Compiled, Packing};
use super::derivatives::outputs::Outputs;
use super::graph::{Graph, Scalar, Tracked};
use super::lower::polynomials::sum_of_terms;
use crate::budget::Budget;
use crate::error::Error;
use crate::linalg::triangle::lower_triangle;
use crate::polynomial::{Assertion, Polynomial};
use crate::problem::{Constraint, Structure};

/// Its variables are the indeterminates that have a size, in that unit. Each function is of size one.
pub fn lowest(assertion: &Assertion, budget: &Budget) -> Result<Compiled, Error> {
    let (mut graph, chart) = (Graph::new(budget), assertion.polynomial.chart());
    let coordinate = |(&index, size): (&u32, &f64)| {
        (index, Scalar { coefficient: size / chart.axis(index).unit(), ..graph.variable(Tracked::default()) })
    };
    let coordinates: BTreeMap<_, _> = assertion.sizes.iter().map(coordinate).collect();
    let mut function = |p: &Polynomial, size: f64| {
        let terms = p.iter().map(|(term, coefficient)| (term, Scalar::constant(coefficient / size)));
        sum_of_terms(terms, chart, &mut graph, |index, _| Ok(coordinates[&index]))
            .map_err(|fault| fault.within("a search"))
    };
    let (mut constraints, mut rows) = (Vec::new(), Vec::new());
    for (g, is_equality) in assertion.conditions.iter().filter(|(g, _)| g.iter().any(|g| g.degree() > 0)) {
        constraints.push(match (g.nrows(), is_equality) {
            (_, true) => Constraint::equalities("", 1),
            (1, _) => Constraint::inequalities("", 1),
            (order, _) => Constraint::matrix("", order),
        });
        let sizes = assertion.sizes_of(g);
        for position in lower_triangle(g.nrows()) {
            rows.push(function(&g[position], sizes[position])?);
        }
    }
    let objective = vec![function(&assertion.polynomial, assertion.size(&assertion.polynomial))?];
    let outputs = Outputs { objective, rows, factors: Vec::new() };
    let (outline, start) = (Structure::new(coordinates.len(), constraints), vec![0.0; coordinates.len()]);
    Compiled::new(graph.into_parts(), outline, outputs, Vec::new(), start, Packing::default(), Vec::new())
}
