//! Derivatives, values and integrals. They keep the form in which a polynomial is written, and each leaf's chart.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::expansion::{Expansion, Terms};
use super::symbols::{Leaf, Series, Symbols, as_power};
use crate::model::graph::{Fault, Graph, Node, Scalar};
use crate::polynomial::{Axis, Chart, Exponents};

/// A value for some of the indeterminates.
pub type Point = BTreeMap<u32, Scalar>;

/// What each node with an indeterminate becomes.
#[derive(Default)]
struct Images(HashMap<u32, Scalar>);

impl Images {
    fn of(&self, coefficient: f64, node: u32) -> Option<Scalar> {
        self.0.get(&node).map(|image| Scalar { coefficient: coefficient * image.coefficient, ..*image })
    }
}

fn alone(node: u32) -> Scalar {
    Scalar { coefficient: 1.0, node }
}

/// The basis polynomial of this degree, where that of degree one is u.
pub fn basis_value(axis: Axis, degree: u32, u: Scalar, graph: &mut Graph) -> Result<Scalar, Fault> {
    if axis.radius.is_none() || degree < 2 {
        return graph.power(u, Scalar::constant(degree.into()));
    }
    let (mut low, mut high) = (Scalar::constant(1.0), u);
    for bit in (0..u32::BITS - degree.leading_zeros()).rev() {
        let mut twice = |a: Scalar, b: Scalar, less: Scalar| {
            graph.sum([Scalar { coefficient: 2.0 * a.coefficient, ..a }.times(b), less.scaled(-1.0)])
        };
        let (middle, one) = (twice(low, high, u), Scalar::constant(1.0));
        (low, high) = if degree >> bit & 1 == 1 {
            (middle, twice(high, high, one))
        } else {
            (twice(low, low, one), middle)
        };
    }
    Ok(low)
}

/// The basis polynomial of degree one at x.
fn coordinate(axis: Axis, x: Scalar, graph: &mut Graph) -> Scalar {
    let distance = graph.difference(x, Scalar::constant(axis.centre));
    Scalar { coefficient: distance.coefficient / axis.unit(), ..distance }
}

/// The sum of some terms, where `coordinate` gives the basis polynomials of degree one.
pub fn sum_of_terms<'a>(
    terms: impl Iterator<Item = (&'a Exponents, Scalar)>,
    chart: &Chart,
    graph: &mut Graph,
    coordinate: impl Fn(u32, &mut Graph) -> Result<Scalar, Fault>,
) -> Result<Scalar, Fault> {
    let mut sum = Vec::new();
    for (term, coefficient) in terms {
        graph.reserve(2.0 * term.powers().count() as f64)?;
        let mut product = Scalar::constant(1.0);
        for (index, power) in term.powers() {
            let factor = basis_value(chart.axis(index), power, coordinate(index, graph)?, graph)?;
            product = graph.product(product, factor);
        }
        sum.push(coefficient.times(product));
    }
    Ok(graph.sum(sum))
}

impl Leaf {
    fn value(&self, point: &Point, graph: &mut Graph) -> Result<Scalar, Fault> {
        let entry = |index| {
            point
                .get(&index)
                .copied()
                .ok_or_else(|| Fault::Invalid("the point of `at` lacks an indeterminate".into()))
        };
        match self {
            Self::Indeterminate(index) => entry(*index),
            Self::Data(p) => {
                let numbers = (0..p.count() as u32).map(|index| entry(index).ok()?.as_constant());
                let value = p.eval(&Vec::from_iter(numbers.map(|number| number.unwrap_or(f64::NAN))));
                if !value.is_nan() {
                    return Ok(Scalar::constant(value));
                }
                let terms = p.iter().map(|(term, coefficient)| (term, Scalar::constant(coefficient)));
                sum_of_terms(terms, p.chart(), graph, |i, graph| {
                    Ok(coordinate(p.chart().axis(i), entry(i)?, graph))
                })
            }
            Self::Series(Series { chart, terms, .. }) => {
                let terms = terms.0.iter().map(|(term, coefficient)| (term, *coefficient));
                sum_of_terms(terms, chart, graph, |i, graph| Ok(coordinate(chart.axis(i), entry(i)?, graph)))
            }
        }
    }
}

impl Symbols {
    /// That of p, which is made of these parts.
    pub fn value(
        &self,
        p: Scalar,
        parts: &BTreeSet<u32>,
        point: &Point,
        graph: &mut Graph,
    ) -> Result<Scalar, Fault> {
        let mut images = Images::default();
        graph.reserve(parts.len() as f64)?;
        for &id in parts {
            let new =
                |coefficient, node| images.of(coefficient, node).unwrap_or(Scalar { coefficient, node });
            let image = match (self.leaf(id), &graph.nodes[id as usize]) {
                (Some(leaf), _) => leaf.value(point, graph)?,
                (None, Node::Sum(terms)) => graph.sum(Vec::from_iter(
                    terms.iter().map(|it| new(it.coefficient, it.a).times(new(1.0, it.b))),
                )),
                (None, node) => {
                    let (base, exponent) = as_power(node)?;
                    graph.power(new(base.coefficient, base.node), Scalar::constant(exponent.into()))?
                }
            };
            images.0.insert(id, image);
        }
        Ok(images.of(p.coefficient, p.node).unwrap_or(p))
    }

    /// Likewise.
    pub fn derivative(
        &mut self,
        p: Scalar,
        parts: &BTreeSet<u32>,
        by: u32,
        graph: &mut Graph,
    ) -> Result<Scalar, Fault> {
        let mut images = Images::default();
        graph.reserve(parts.len() as f64)?;
        for &id in parts {
            let image = match (self.leaf(id).as_deref(), &graph.nodes[id as usize]) {
                (Some(Leaf::Indeterminate(index)), _) => Scalar::constant(f64::from(*index == by)),
                (Some(Leaf::Data(p)), _) => self.data(p.derivative(by), graph),
                (Some(Leaf::Series(Series { chart, terms, owners })), _) => {
                    let mut sum = Terms::default();
                    for (term, coefficient) in &terms.0 {
                        chart
                            .derivative(term, by)
                            .for_each(|(term, k)| sum.add(term, coefficient.scaled(k), graph));
                    }
                    let terms = sum.finish(graph)?;
                    self.series(Series { chart: chart.clone(), terms, owners: owners.clone() }, graph)
                }
                (None, Node::Sum(terms)) => {
                    let halves = terms
                        .iter()
                        .flat_map(|it| [(it.coefficient, it.a, it.b), (it.coefficient, it.b, it.a)]);
                    let halves =
                        halves.filter_map(|(factor, a, b)| Some(images.of(factor, a)?.times(alone(b))));
                    graph.sum(Vec::from_iter(halves))
                }
                (None, node) => {
                    let (base, exponent) = as_power(node)?;
                    let Some(inner) = images.of(f64::from(exponent) * base.coefficient, base.node) else {
                        continue;
                    };
                    let outer = graph.power(base, Scalar::constant(f64::from(exponent) - 1.0))?;
                    graph.product(outer, inner)
                }
            };
            images.0.extend((!image.is_zero()).then_some((id, image)));
        }
        Ok(images.of(p.coefficient, p.node).unwrap_or(Scalar::ZERO))
    }

    /// Over a box, with the lower and the upper bound of some indeterminates.
    pub fn integral(
        &mut self,
        p: Scalar,
        bounds: &BTreeMap<u32, [Scalar; 2]>,
        chart: &Chart,
        graph: &mut Graph,
    ) -> Result<Scalar, Fault> {
        let (mut sum, mut known) = (Terms::default(), HashMap::new());
        let mut rest = BTreeMap::<_, Vec<_>>::new();
        for (term, coefficient) in self.expand(p, chart, graph)?.0 {
            let kept = Exponents::new(term.powers().filter(|(index, _)| !bounds.contains_key(index)));
            rest.entry(term.over(&kept).unwrap_or_default()).or_default().push((kept, coefficient));
        }
        for (term, factors) in rest {
            graph.reserve(bounds.len() as f64)?;
            let mut weight = Scalar::constant(1.0);
            for (&index, ends) in bounds {
                let key = (index, term.power(index));
                let factor = known
                    .get(&key)
                    .copied()
                    .map_or_else(|| between(chart.axis(index), key.1, *ends, graph), Ok)?;
                known.insert(key, factor);
                weight = graph.product(weight, factor);
            }
            sum.add_product(1.0, &Expansion(factors), &Expansion::constant(weight), chart, graph)?;
        }
        let parts = self.all_parts(&[p], graph);
        let series = Series { chart: chart.clone(), terms: sum.finish(graph)?, owners: self.owners(&parts) };
        Ok(self.series(series, graph))
    }
}

/// The integral of the basis polynomial of this degree.
fn between(axis: Axis, degree: u32, ends: [Scalar; 2], graph: &mut Graph) -> Result<Scalar, Fault> {
    let mut terms = Vec::new();
    for (sign, end) in [-1.0, 1.0].into_iter().zip(ends) {
        for (power, factor) in axis.antiderivative(degree) {
            terms.push(basis_value(axis, power, coordinate(axis, end, graph), graph)?.scaled(sign * factor));
        }
    }
    Ok(graph.sum(terms))
}
