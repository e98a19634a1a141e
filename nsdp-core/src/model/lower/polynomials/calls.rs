//! The functions that read the terms of a polynomial.

use std::collections::HashMap;

use super::expansion::Expansion;
use super::symbols::Symbols;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, Scalar};
use crate::model::syntax::Symbolic;
use crate::model::values::complex::Complex;
use crate::model::values::operations;
use crate::model::values::quantity::Item;
use crate::model::values::value::Value;
use crate::polynomial::Exponents;

pub fn call(
    function: Symbolic,
    arguments: &[Item],
    symbols: &mut Symbols,
    graph: &mut Graph,
) -> Result<Complex, Fault> {
    let p = &arguments[0].array()?.value;
    match function {
        Symbolic::Grad => {
            let indices = indices(&arguments[1..], symbols, graph)?;
            p.map(|part| gradient(&*part.matrix(graph)?, &indices, symbols, graph))
        }
        Symbolic::At => {
            let indices = indices(&arguments[2..], symbols, graph)?;
            let point = arguments[1].array()?.value.real(graph)?.matrix(graph);
            if point.len() != indices.len() {
                let (given, needed) = (point.len(), indices.len());
                return Err(Fault::Invalid(format!(
                    "the point of `at` has {given} entries, for {needed} indeterminates"
                )));
            }
            let point = indices.into_iter().zip(point.entries().iter().copied()).collect();
            p.map(|part| {
                let entries = expand_all(&*part.matrix(graph)?, symbols, graph)?;
                let values =
                    entries.iter().map(|entry| value(entry, &point, graph)).collect::<Result<_, _>>()?;
                Ok(Value::new(Grid::new(part.shape().0, part.shape().1, values), graph))
            })
        }
        Symbolic::Coefficients => coefficients(p, symbols, graph),
    }
}

/// Those of its entries, column by column.
pub fn expand_all(grid: &Grid, symbols: &mut Symbols, graph: &mut Graph) -> Result<Vec<Expansion>, Fault> {
    graph.reserve(grid.len() as f64)?;
    grid.entries().iter().map(|&entry| symbols.expand(entry, graph)).collect()
}

/// Those of the indeterminates that these entries are.
fn indices(arguments: &[Item], symbols: &mut Symbols, graph: &mut Graph) -> Result<Vec<u32>, Fault> {
    let mut indices = Vec::new();
    for argument in arguments {
        for entry in expand_all(&argument.array()?.value.real(graph)?.matrix(graph), symbols, graph)? {
            match &entry.0[..] {
                [(alone, factor)] if alone.degree() == 1 && factor.as_constant() == Some(1.0) => {
                    indices.extend(alone.powers().map(|(index, _)| index));
                }
                _ => return Err(Fault::Invalid("`grad` differentiates only by indeterminates".into())),
            }
        }
    }
    Ok(indices)
}

/// A column for each entry of `p`.
fn gradient(p: &Grid, indices: &[u32], symbols: &mut Symbols, graph: &mut Graph) -> Result<Value, Fault> {
    let mut entries = Vec::new();
    for entry in expand_all(p, symbols, graph)? {
        for &index in indices {
            graph.reserve(entry.0.len() as f64)?;
            let by = Exponents::indeterminate(index);
            let derivative = entry.0.iter().filter_map(|(exponents, term)| {
                let coefficient = term.coefficient * f64::from(exponents.power(index));
                Some((exponents.over(&by)?, Scalar { coefficient, ..*term }))
            });
            entries.push(symbols.leaf(Expansion(derivative.collect()), graph));
        }
    }
    Ok(Value::new(Grid::new(indices.len(), p.len(), entries), graph))
}

fn value(p: &Expansion, point: &HashMap<u32, Scalar>, graph: &mut Graph) -> Result<Scalar, Fault> {
    let mut terms = Vec::new();
    for (exponents, coefficient) in &p.0 {
        graph.reserve(2.0 * exponents.powers().count() as f64)?;
        let mut product = Scalar::constant(1.0);
        for (index, power) in exponents.powers() {
            let base = point
                .get(&index)
                .ok_or_else(|| Fault::Invalid("the point of `at` lacks an indeterminate".into()))?;
            let factor = graph.power(*base, Scalar::constant(power.into()))?;
            product = graph.product(product, factor);
        }
        terms.push(coefficient.times(product));
    }
    Ok(graph.sum(terms))
}

/// For each entry in turn: those of the monomials that either of its parts has.
fn coefficients(p: &Complex, symbols: &mut Symbols, graph: &mut Graph) -> Result<Complex, Fault> {
    let parts = p.parts().map(|part| expand_all(&*part.matrix(graph)?, symbols, graph));
    let parts: Vec<_> = parts.collect::<Result<_, _>>()?;
    let mut wanted = Vec::new();
    for k in 0..parts[0].len() {
        wanted
            .extend(parts.iter().flat_map(|part| part[k].monomials()).map(|monomial| (k, monomial.clone())));
    }
    wanted.sort_unstable();
    wanted.dedup();
    let wanted = symbols.supports.choose(wanted);
    let column = |part: &Vec<Expansion>| {
        Value::new(Grid::from_fn(wanted.len(), 1, |i, _| part[wanted[i].0].coefficient(&wanted[i].1)), graph)
    };
    Ok(Complex::new(column(&parts[0]), parts.get(1).map(column)))
}

/// By minors, since a factorisation would divide.
pub fn determinant(a: &Grid, graph: &mut Graph) -> Result<Value, Fault> {
    let order = operations::order(a)?;
    graph.reserve(order as f64 * 2f64.powi(order as i32))?;
    // For each set of columns: its minor with as many of the first rows.
    let mut minors = vec![Scalar::constant(1.0)];
    for set in 1..1usize << order {
        let row = set.count_ones() as usize - 1;
        let columns = (0..order).rev().filter(|j| set >> j & 1 == 1).enumerate();
        let term = |(k, j): (usize, usize)| {
            let entry = a.at(row, j);
            minors[set ^ 1 << j].times(if k % 2 == 0 { entry } else { entry.negated() })
        };
        minors.push(graph.sum(columns.map(term)));
    }
    Ok(Value::Scalar(minors[minors.len() - 1]))
}
