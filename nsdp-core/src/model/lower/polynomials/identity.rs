//! Lowers `p == q` to an equality for each coefficient.

use std::collections::{BTreeSet, HashMap};

use nalgebra::DMatrix;

use super::calls::expand_all;
use super::pending::Proofs;
use super::scales::Scales;
use super::symbols::Symbols;
use crate::linalg::wide::Wide;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph};
use crate::model::values::value::Value;
use crate::polynomial::{Chart, Conversion, Exponents, Polynomial};

#[derive(Clone, Default)]
pub struct IdentityLayout {
    indeterminates: usize,
    chart: Chart,
    /// For each entry: its terms, each with the row that its coefficient is.
    entries: Vec<Vec<(Exponents, usize)>>,
}

impl IdentityLayout {
    /// For each entry: the polynomial whose coefficients are the multipliers of those of the monomials.
    pub fn read(&self, dual: &DMatrix<f64>) -> Vec<Polynomial> {
        let mut sharers = vec![0.0; dual.len()];
        self.entries.iter().flatten().for_each(|&(_, row)| sharers[row] += 1.0);
        let plain = &Chart::default();
        let [mut there, mut back] =
            [Conversion::new(&self.chart, plain), Conversion::new(plain, &self.chart)];
        let read = |terms: &Vec<(Exponents, usize)>| {
            let own: HashMap<_, _> =
                terms.iter().map(|(term, row)| (term, dual[*row] / sharers[*row])).collect();
            let monomials =
                terms.iter().flat_map(|(term, _)| there.of(term, Wide::ONE)).map(|(monomial, _)| monomial);
            let multiplier = |monomial: Exponents| {
                let parts = back.of(&monomial, Wide::ONE).into_iter();
                let total = parts.filter_map(|(term, factor)| Some(own.get(&term)? * factor.rounded())).sum();
                (monomial, total)
            };
            Polynomial::new(self.indeterminates, BTreeSet::from_iter(monomials).into_iter().map(multiplier))
        };
        self.entries.iter().map(read).collect()
    }
}

/// The column that must be zero, and how to read its multipliers. Equal coefficients, as those of mirror
/// entries are, share a row.
pub fn identity(
    difference: &Value,
    symbols: &mut Symbols,
    proofs: &mut Proofs,
    graph: &mut Graph,
) -> Result<(Grid, IdentityLayout), Fault> {
    let (difference, mut rows, mut known) = (difference.matrix(graph), Vec::new(), HashMap::new());
    if let Some(survey) = &mut proofs.survey {
        survey.note_statement(difference.stored(), &[], None, symbols, graph)?;
        return Ok((Grid::new(0, 1, rows), IdentityLayout::default()));
    }
    let chart = proofs.atlas.statements.next().unwrap_or_default().chart;
    let mut layout = IdentityLayout { indeterminates: symbols.count() as usize, chart, entries: Vec::new() };
    for entry in expand_all(&difference, &layout.chart, symbols, graph)? {
        proofs.scales.observe_alone(&entry, 0..0, &layout.chart, None, graph);
        let count = symbols.count();
        let frame = entry
            .0
            .iter()
            .any(|(_, it)| it.as_constant().is_some())
            .then(|| Scales::alone(&entry, count, &layout.chart, graph));
        let terms = entry.0.into_iter().map(|(monomial, coefficient)| {
            let term = monomial.times(&Exponents::indeterminate(count));
            let coefficient = frame.as_ref().map_or(coefficient, |frame| frame.measure(&term, coefficient));
            let row =
                *known.entry((coefficient.node, coefficient.coefficient.to_bits())).or_insert(rows.len());
            rows.extend((row == rows.len()).then_some(coefficient));
            (monomial, row)
        });
        layout.entries.push(terms.collect());
    }
    Ok((Grid::new(rows.len(), 1, rows), layout))
}
