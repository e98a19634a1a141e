//! Recognises a condition V ≤ ρ whose level ρ the variables choose, with V least at the centre of the chart.
//!
//! Where p vanishes there, its proof needs σ(0) ρ ≤ 0. A σ with a constant term would have an interior only at
//! negative levels, where the set is empty, and the search would never leave that side. So ρ is taken to be positive,
//! and the forced zeros then remove that term, and as many more as p is flat.

use super::conditions::Condition;
use super::expansion::Expansion;
use crate::model::graph::{Graph, Node, Scalar};
use crate::polynomial::{Exponents, Polynomial, Span, low_point};

/// Whether it is negative, if any variable in it is positive.
fn is_negative(Scalar { coefficient, node }: Scalar, graph: &Graph) -> bool {
    match &graph.nodes[node as usize] {
        Node::Sum(terms) => terms.iter().all(|term| coefficient * term.coefficient < 0.0),
        _ => coefficient < 0.0,
    }
}

/// For g = ρ - V, with a ρ that is no constant. A V that is data must be nonnegative as far as a search shows.
fn is_level_set(g: &Expansion, graph: &Graph) -> bool {
    let rest = &g.0[1..];
    let span = Span::around(rest.iter().map(|(monomial, _)| monomial));
    let rises_along = |index: u32| {
        let lowest = rest.iter().find(|(monomial, _)| monomial.powers().all(|(own, _)| own == index));
        lowest.is_some_and(|(monomial, value)| monomial.degree() % 2 == 0 && is_negative(*value, graph))
    };
    if rest.is_empty() || !span.indices().all(rises_along) {
        return false;
    }
    let terms = rest.iter().map(|(monomial, value)| Some((monomial.clone(), -value.as_constant()?)));
    terms.collect::<Option<Vec<_>>>().is_none_or(|terms| {
        let v = Polynomial::new(span.indices().last().map_or(0, |last| last as usize + 1), terms);
        v.eval(&low_point(&v)) >= 0.0
    })
}

/// Those of such inequalities, above the least V. `None` if another condition may exclude the centre.
pub fn levels(conditions: &[Condition], graph: &Graph) -> Option<Vec<Scalar>> {
    let mut levels = Vec::new();
    for Condition { polynomial: g, is_equality, rows } in conditions {
        rows.is_empty().then_some(())?;
        let level = g.coefficient(&Exponents::ONE);
        match level.as_constant() {
            Some(value) => (value == 0.0 || (value > 0.0 && !is_equality)).then_some(())?,
            None => levels.push((!is_equality && is_level_set(g, graph)).then_some(level)?),
        }
    }
    Some(levels)
}
