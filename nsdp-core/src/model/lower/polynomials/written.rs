//! What the form in which a polynomial is written says of where it lives.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::expansion::unless_rounding;
use super::symbols::{Leaf, Symbols, as_power};
use crate::model::graph::{Graph, Monomial, Node, ONE, Scalar};
use crate::polynomial::{Axis, Chart, Span};
use crate::random::Random;

/// The parts of some polynomials that hold no variable.
#[derive(Default)]
pub struct Data {
    /// Each with whether it is whole, or else has a variable added to it.
    pub parts: Vec<(Scalar, bool)>,
    /// Whether a variable changes more than a constant term.
    pub is_free: bool,
}

impl Symbols {
    /// For each indeterminate that these read: the number from which they always measure it, as in x - 30, or zero.
    pub fn centres(&mut self, roots: &[Scalar], graph: &mut Graph) -> BTreeMap<u32, f64> {
        let mut centres = BTreeMap::new();
        let mut note = |index, centre| {
            centres.entry(index).and_modify(|known| *known *= f64::from(*known == centre)).or_insert(centre);
        };
        let parts = self.all_parts(roots, graph);
        let index_of =
            |node| if let Leaf::Indeterminate(index) = *self.leaf(node)? { Some(index) } else { None };
        roots.iter().filter_map(|root| index_of(root.node)).for_each(|index| note(index, 0.0));
        for id in parts {
            if let Some(Leaf::Data(p)) = self.leaf(id).as_deref() {
                let span = Span::around(p.iter().map(|(term, _)| term));
                span.indices().for_each(|index| note(index, p.chart().axis(index).centre));
            }
            let mut read = Vec::new();
            graph.nodes[id as usize].for_each_input(|input| read.extend(index_of(input)));
            let centre = if read.len() == 1 { self.root(id, graph) } else { None };
            read.into_iter().for_each(|index| note(index, centre.unwrap_or(0.0)));
        }
        centres
    }

    /// Where a node is zero, if it is affine in one part.
    fn root(&self, id: u32, graph: &mut Graph) -> Option<f64> {
        let Node::Sum(terms) = &graph.nodes[id as usize] else { return None };
        let (symbolic, rest): (Vec<Monomial>, Vec<_>) =
            terms.iter().partition(|term| self.is_symbolic(term.a) || self.is_symbolic(term.b));
        let [Monomial { coefficient, a, b }] = symbolic[..] else { return None };
        let factor = [a, b].into_iter().find(|&node| !self.is_symbolic(node))?;
        let (slope, offset) = (graph.at_rest(Scalar { coefficient, node: factor })?, graph.sum(rest));
        Some(-graph.at_rest(offset)? / slope).filter(|root| root.is_finite())
    }

    /// The chart of their polynomial leaves, where a higher degree counts first, or else that of their centres.
    pub fn natural_chart(&mut self, roots: &[Scalar], graph: &mut Graph) -> Chart {
        let centres =
            self.centres(roots, graph).into_iter().map(|(index, centre)| (index, Axis::about(centre)));
        let leaves = Vec::from_iter(self.all_parts(roots, graph).into_iter().filter_map(|id| self.leaf(id)));
        let mut charts = Vec::from_iter(leaves.iter().filter_map(|leaf| match &**leaf {
            Leaf::Indeterminate(_) => None,
            Leaf::Data(p) => Some((p.degree(), p.chart())),
            Leaf::Series(series) => Some((series.terms.degree(), &series.chart)),
        }));
        charts.sort_by_key(|&(degree, _)| degree);
        centres.chain(charts.into_iter().flat_map(|(_, chart)| chart.axes())).collect()
    }

    pub fn data_of(&mut self, roots: &[Scalar], graph: &mut Graph) -> Data {
        let mut data = Data::default();
        let parts = self.parts(roots, graph, |symbols, id| !symbols.varies(id));
        let mut whole = BTreeSet::from_iter(roots.iter().map(|root| root.node));
        let mut sums = Vec::new();
        for id in parts {
            let Node::Sum(terms) = &graph.nodes[id as usize] else {
                data.is_free = true;
                continue;
            };
            let (varying, own): (Vec<Monomial>, Vec<_>) =
                terms.iter().partition(|term| self.varies(term.a) || self.varies(term.b));
            let is_offset = |term: &Monomial| !self.is_symbolic(term.a) && !self.is_symbolic(term.b);
            data.is_free |= varying.iter().any(|term| term.b != ONE && !is_offset(term));
            whole.extend(varying.iter().flat_map(|term| [term.a, term.b]));
            sums.push((own, !varying.iter().any(is_offset)));
        }
        data.parts = sums.into_iter().map(|(terms, is_whole)| (graph.sum(terms), is_whole)).collect();
        data.parts.extend(whole.into_iter().map(|node| (Scalar { coefficient: 1.0, node }, true)));
        data.parts.retain(|&(part, _)| self.enter(&[part], graph) && !self.varies(part.node));
        data
    }

    /// Whether these are zero at the centre of a chart, whatever the variables are.
    pub fn vanish(&mut self, roots: &[Scalar], chart: &Chart, graph: &Graph) -> bool {
        let point = Vec::from_iter((0..self.count()).map(|index| chart.axis(index).centre));
        let mut values = HashMap::from([(ONE, 1.0)]);
        let of = |values: &HashMap<u32, f64>, node| {
            values.get(&node).copied().unwrap_or_else(|| Random::new(node.into()).signed())
        };
        for id in self.all_parts(roots, graph) {
            let (sum, size) = match (self.leaf(id).as_deref(), &graph.nodes[id as usize]) {
                (Some(&Leaf::Indeterminate(index)), _) => (point[index as usize], 0.0),
                // It has twice the digits.
                (Some(Leaf::Data(p)), _) => (p.eval(&point), f64::EPSILON * p.value_and_size(&point).1),
                (Some(Leaf::Series(_)), _) => continue,
                (None, Node::Sum(terms)) => {
                    let terms = terms.iter().map(|it| it.coefficient * of(&values, it.a) * of(&values, it.b));
                    terms.fold((0.0, 0.0), |(sum, size), term: f64| (sum + term, size + term.abs()))
                }
                (None, node) => {
                    let Ok((base, exponent)) = as_power(node) else { return false };
                    ((base.coefficient * of(&values, base.node)).powf(exponent.into()), 0.0)
                }
            };
            values.insert(id, unless_rounding(sum, size));
        }
        roots.iter().all(|root| root.is_zero() || of(&values, root.node) == 0.0)
    }
}
