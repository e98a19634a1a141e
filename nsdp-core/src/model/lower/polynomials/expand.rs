//! Multiplies a node out, in any chart. A product is formed in that chart, so (x - 30)⁶ about 30 has one term.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use super::expansion::{Expansion, NODES_PER_TERM, Terms, check_degree};
use super::symbols::{Leaf, Symbols, as_power};
use crate::model::graph::{Fault, Graph, NODE_BYTES, Node, Scalar};
use crate::polynomial::{Chart, Conversion, Exponents, Span};

/// The most that a node's expansion can be. The lower terms of Chebyshev's products are counted as they come.
#[derive(Clone)]
pub struct Extent {
    terms: f64,
    pub span: Span,
}

impl Extent {
    fn new(terms: f64, span: Span) -> Self {
        Self { terms: terms.min(span.count()), span }
    }

    /// A power has at most a term for each way to choose so many of the base's.
    fn pow(&self, exponent: u32) -> Self {
        let choices = Span::choices(self.terms.max(1.0) as u64 - 1, exponent.into());
        Self::new(choices, self.span.pow(exponent))
    }
}

fn fit(terms: f64, graph: &Graph) -> Result<(), Fault> {
    graph.fit(NODES_PER_TERM * terms, || format!("a polynomial of up to {} terms", Span::spell(terms)))
}

/// Puts a zero at the centre, if no `f64` could tell them apart.
fn snap(mut p: Expansion, chart: &Chart) -> Expansion {
    let resolution = |(term, slope): &(Exponents, Scalar)| {
        let axis = chart.axis(term.powers().next()?.0);
        Some(f64::EPSILON * (slope.as_constant()? * axis.centre / axis.unit()).abs())
    };
    let linear = p.0.iter().take_while(|(term, _)| term.degree() <= 1);
    let constant =
        p.coefficient(&Exponents::ONE).as_constant().filter(|&value| value != 0.0 && value.is_finite());
    if constant.is_some_and(|value| value.abs() <= linear.filter_map(resolution).sum()) {
        p.0.remove(0);
    }
    p
}

impl Leaf {
    fn expand(&self, chart: &Chart, graph: &mut Graph) -> Result<Expansion, Fault> {
        match self {
            &Self::Indeterminate(index) => {
                let axis = chart.axis(index);
                let terms = [(Exponents::ONE, axis.centre), (Exponents::indeterminate(index), axis.unit())];
                Ok(Expansion::of_data(terms.into_iter().filter(|&(_, value)| value != 0.0)))
            }
            Self::Data(p) => {
                fit(Conversion::new(p.chart(), chart).size(p.iter().map(|(term, _)| term)), graph)?;
                Ok(Expansion::of_data(p.in_chart(chart).iter().map(|(term, value)| (term.clone(), value))))
            }
            Self::Series(series) if series.chart == *chart => Ok(series.terms.clone()),
            Self::Series(series) => {
                let (mut conversion, mut sum) = (Conversion::new(&series.chart, chart), Terms::default());
                fit(conversion.size(series.terms.monomials()), graph)?;
                for (term, coefficient) in &series.terms.0 {
                    for (term, factor) in conversion.of(term, 1.0.into()) {
                        sum.add(term, coefficient.scaled(factor.rounded()), graph);
                    }
                }
                sum.finish(graph)
            }
        }
    }
}

impl Symbols {
    pub fn expand(&mut self, scalar: Scalar, chart: &Chart, graph: &mut Graph) -> Result<Expansion, Fault> {
        let due = self.prepare(&[scalar], chart, graph)?;
        self.extents(&due, graph, |extent| fit(extent.terms, graph))?;
        for id in due {
            let expansion = if let Node::Sum(terms) = &graph.nodes[id as usize] {
                let mut sum = Terms::default();
                for term in terms {
                    sum.add_product(
                        term.coefficient,
                        &self.ready(term.a),
                        &self.ready(term.b),
                        chart,
                        graph,
                    )?;
                }
                snap(sum.finish(graph)?, chart)
            } else {
                let (base, exponent) = as_power(&graph.nodes[id as usize])?;
                self.multiple(base).pow(exponent, chart, graph)?
            };
            self.keep(id, expansion, graph);
        }
        Ok(self.multiple(scalar))
    }

    /// One that holds the terms of all these, with nothing multiplied out.
    pub fn span(&mut self, roots: &[Scalar], graph: &mut Graph) -> Result<Span, Fault> {
        let due = self.prepare(roots, &Chart::default(), graph)?;
        let extents = self.extents(&due, graph, |_| Ok(()))?;
        let span =
            |root: &Scalar| extents.get(&root.node).cloned().unwrap_or_else(|| self.extent(root.node)).span;
        Ok(Span::join(roots.iter().map(span)))
    }

    /// Expands the leaves. Returns the other nodes that are yet to be expanded.
    fn prepare(
        &mut self,
        roots: &[Scalar],
        chart: &Chart,
        graph: &mut Graph,
    ) -> Result<BTreeSet<u32>, Fault> {
        if self.known.0 != *chart {
            let terms: usize = self.known.1.values().map(|expansion| expansion.0.len()).sum();
            graph.account.charge(-NODE_BYTES * terms as f64);
            self.known = (chart.clone(), HashMap::new());
        }
        let mut due = self.parts(roots, graph, |symbols, id| symbols.known.1.contains_key(&id));
        for (id, leaf) in Vec::from_iter(due.iter().filter_map(|&id| Some((id, self.leaf(id)?)))) {
            let expansion = leaf.expand(chart, graph)?;
            self.keep(id, snap(expansion, chart), graph);
            due.remove(&id);
        }
        Ok(due)
    }

    fn keep(&mut self, node: u32, expansion: Expansion, graph: &mut Graph) {
        graph.account.charge(NODE_BYTES * expansion.0.len() as f64);
        self.known.1.insert(node, Rc::new(expansion));
    }

    /// That of a node whose own is known, or that has no indeterminate.
    fn ready(&self, node: u32) -> Rc<Expansion> {
        let constant = || Rc::new(Expansion::constant(Scalar { coefficient: 1.0, node }));
        self.known.1.get(&node).cloned().unwrap_or_else(constant)
    }

    fn extent(&self, node: u32) -> Extent {
        let expansion = self.ready(node);
        Extent { terms: expansion.0.len() as f64, span: Span::around(expansion.monomials()) }
    }

    fn multiple(&self, Scalar { coefficient, node }: Scalar) -> Expansion {
        let mut expansion =
            if coefficient == 0.0 { Expansion::default() } else { Expansion::clone(&self.ready(node)) };
        expansion.0.iter_mut().for_each(|(_, term)| term.coefficient *= coefficient);
        expansion
    }

    /// `check` can refuse a product that would not fit, before any of its factors is multiplied out.
    fn extents(
        &self,
        due: &BTreeSet<u32>,
        graph: &Graph,
        check: impl Fn(&Extent) -> Result<(), Fault>,
    ) -> Result<HashMap<u32, Extent>, Fault> {
        let mut extents = HashMap::new();
        for &id in due {
            let node = &graph.nodes[id as usize];
            node.for_each_input(|input| {
                extents.entry(input).or_insert_with(|| self.extent(input));
            });
            let extent = if let Node::Sum(terms) = node {
                let factors = terms.iter().map(|term| (&extents[&term.a], &extents[&term.b]));
                let count = factors.clone().map(|(a, b)| a.terms * b.terms).sum();
                Extent::new(count, Span::join(factors.map(|(a, b)| a.span.times(&b.span))))
            } else {
                let (base, exponent) = as_power(node)?;
                extents[&base.node].pow(exponent)
            };
            check_degree(*extent.span.degrees().end())?;
            check(&extent)?;
            extents.insert(id, extent);
        }
        Ok(extents)
    }
}
