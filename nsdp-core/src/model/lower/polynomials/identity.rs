//! Lowers `p == q` to an equality for each coefficient.

use std::collections::HashMap;

use super::calls::expand_all;
use super::symbols::Symbols;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph};
use crate::model::lower::proof::IdentityLayout;
use crate::model::values::value::Value;

/// The column that must be zero, and how to read its multipliers. Equal coefficients, as those of mirror
/// entries are, share a row.
pub fn identity(
    difference: &Value,
    symbols: &mut Symbols,
    graph: &mut Graph,
) -> Result<(Grid, IdentityLayout), Fault> {
    let mut rows = Vec::new();
    let mut known = HashMap::new();
    let mut layout = IdentityLayout { indeterminates: symbols.count() as usize, entries: Vec::new() };
    for entry in expand_all(&difference.matrix(graph), symbols, graph)? {
        symbols.scales.observe_alone(&entry, None, graph);
        let terms = entry.0.into_iter().map(|(monomial, coefficient)| {
            let row =
                *known.entry((coefficient.node, coefficient.coefficient.to_bits())).or_insert(rows.len());
            rows.extend((row == rows.len()).then_some(coefficient));
            (monomial, row)
        });
        layout.entries.push(terms.collect());
    }
    Ok((Grid::new(rows.len(), 1, rows), layout))
}
