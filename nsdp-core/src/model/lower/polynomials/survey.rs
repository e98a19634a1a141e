//! A first walk of a model, which builds no proof. It notes where each statement and each polynomial variable lives.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::calculus::Point;
use super::conditions::Region;
use super::symbols::{Leaf, Symbols};
use crate::model::graph::{Fault, Graph, Scalar};
use crate::polynomial::{Axis, Chart, Enclosure, Known, Polynomial, Window, windows};

/// Tuning: a centre is near enough within this share of the radius over the degree. From far off that share is one.
const ROUGHLY: f64 = 0.25;
/// Tuning: the centres of so many parts of a statement are tried, for a point where it vanishes.
const MOST_ANCHORS: usize = 4;
/// Tuning: data whose radius is below this share of their set's lie in a loose set, if they rise toward its ends.
const LOOSE: f64 = 0.25;

/// What one statement says of one indeterminate.
#[derive(Clone, Copy)]
pub struct Site {
    /// The origin from which it is written, or its anchor.
    pub home: f64,
    /// Whether the polynomial vanishes there. In powers about that point, the basis shows which terms it cannot have.
    pub is_anchor: bool,
    /// The interval on which it must hold, if that is bounded; and the same unless it is loose.
    pub bounds: Option<Window>,
    pub region: Option<Window>,
    /// Whether the data are far higher at its ends than in their own window.
    pub rises: bool,
    /// What takes its place, if the polynomial is small only in a part of it.
    pub focus: Option<Window>,
    /// Where the data of the polynomial lie, and those of the conditions.
    pub data: Option<Window>,
    pub conditions: Option<Window>,
}

/// An `sos`, or an identity.
pub struct Statement {
    pub sites: BTreeMap<u32, Site>,
    pub variables: BTreeSet<usize>,
    pub degree: u64,
}

#[derive(Default)]
pub struct Variable {
    /// Those of its indeterminates, unless it has no constant term. That ties it to the monomials.
    pub indices: Option<Vec<u32>>,
    pub degree: u64,
    /// For each indeterminate: the numbers at which it is evaluated, and the intervals over which it is integrated.
    pub points: BTreeMap<u32, Vec<f64>>,
    pub intervals: BTreeMap<u32, Window>,
}

#[derive(Default)]
pub struct Survey {
    pub statements: Vec<Statement>,
    pub variables: Vec<Variable>,
    /// The variable and the point of each node that is the value of one.
    pub values: HashMap<u32, (usize, Chart)>,
}

fn about(centres: impl IntoIterator<Item = (u32, f64)>) -> Chart {
    centres.into_iter().map(|(index, centre)| (index, Axis::about(centre))).collect()
}

impl Symbols {
    fn numbers(&mut self, p: Scalar, chart: &Chart, graph: &mut Graph) -> Option<Polynomial> {
        let terms = self.expand(p, chart, graph).ok()?.0.into_iter();
        let terms =
            terms.map(|(term, value)| Some((term, value.as_constant().filter(|value| value.is_finite())?)));
        Some(Polynomial::charted(self.count() as usize, chart.clone(), terms.collect::<Option<Vec<_>>>()?))
    }

    /// Those of some parts of the data, from the centres at which they are written.
    fn windows(
        &mut self,
        parts: &[(Scalar, bool)],
        precision: f64,
        graph: &mut Graph,
    ) -> BTreeMap<u32, Window> {
        let first = about(self.centres(&Vec::from_iter(parts.iter().map(|&(part, _)| part)), graph));
        windows(first, precision, |chart| {
            let known = |&(part, is_whole): &_| Some((self.numbers(part, chart, graph)?, is_whole));
            parts.iter().map(known).collect::<Option<Vec<Known>>>()
        })
    }

    fn enclosure(&mut self, regions: &[(Scalar, bool)], graph: &mut Graph) -> Enclosure {
        let mut conditions = Vec::new();
        for &(polynomial, is_equality) in regions {
            if self.enter(&[polynomial], graph) && !self.varies(polynomial.node) {
                let windows = self.windows(&[(polynomial, true)], ROUGHLY, graph);
                let chart = about(windows.iter().map(|(&index, window)| (index, window.centre)));
                let Some(g) = self.numbers(polynomial, &chart, graph) else { continue };
                conditions.extend(is_equality.then(|| (-&g, windows.clone())));
                conditions.push((g, windows));
            }
        }
        Enclosure::new(&conditions)
    }

    /// Whether one of some parts of the data is higher at the far ends of an interval than beside its own windows.
    fn rises(
        &mut self,
        parts: &[(Scalar, bool)],
        windows: &BTreeMap<u32, Window>,
        (index, set): (u32, Window),
        graph: &mut Graph,
    ) -> bool {
        let near =
            Point::from_iter(windows.iter().map(|(&i, window)| (i, Scalar::constant(window.ends()[1]))));
        let far = set.ends().into_iter().filter(|end| (end - windows[&index].centre).abs() >= set.radius);
        parts.iter().any(|&(part, _)| {
            let nodes = self.all_parts(&[part], graph);
            let mut value = |point: &Point| self.value(part, &nodes, point, graph).ok()?.as_constant();
            let least = value(&near);
            far.clone().all(|end| {
                value(&near.clone().into_iter().chain([(index, Scalar::constant(end))]).collect()) > least
            })
        })
    }

    /// A point where the roots vanish: their home, the origin, or the centre of one of these parts.
    fn anchor(
        &mut self,
        roots: &[Scalar],
        home: &Chart,
        parts: &[Scalar],
        graph: &mut Graph,
    ) -> Option<Chart> {
        if let Some(chart) =
            [home.clone(), Chart::default()].into_iter().find(|it| self.vanish(roots, it, graph))
        {
            return Some(chart);
        }
        parts.iter().take(MOST_ANCHORS).find_map(|&part| {
            let written = self.centres(&[part], graph);
            let found = self.windows(&[(part, false)], f64::EPSILON, graph);
            let charts = [written, found.into_iter().map(|(index, window)| (index, window.centre)).collect()];
            let charts =
                charts.map(|own| about(home.axes().map(|(index, axis)| (index, axis.centre)).chain(own)));
            charts.into_iter().find(|chart| self.vanish(roots, chart, graph))
        })
    }
}

impl Survey {
    pub fn note_statement(
        &mut self,
        roots: &[Scalar],
        regions: &[Region],
        degree: Option<usize>,
        symbols: &mut Symbols,
        graph: &mut Graph,
    ) -> Result<(), Fault> {
        let regions = Vec::from_iter(regions.iter().flat_map(|region| region.implied(graph)));
        let conditions = Vec::from_iter(regions.iter().map(|&(polynomial, _)| polynomial));
        let all = [roots, &conditions].concat();
        let span = symbols.span(&all, graph)?;
        let home =
            about(symbols.centres(&conditions, graph).into_iter().chain(symbols.centres(roots, graph)));
        let [own, others] = [roots, &conditions].map(|roots| symbols.data_of(roots, graph));
        let parts = others.parts.iter().chain(own.parts.iter().filter(|_| own.is_free));
        let parts = Vec::from_iter(parts.map(|&(part, _)| part));
        // A multiplier that is written out has a constant term, which is forced to be zero where the data vanish.
        let alone = own.parts.first().filter(|_| own.is_free && regions.is_empty() && parts.len() > 1);
        let anchor = symbols.anchor(roots, &home, &parts, graph);
        let anchor = anchor.or_else(|| symbols.anchor(&[alone?.0], &home, &parts, graph));
        let enclosure = symbols.enclosure(&regions, graph);
        let [data, of_conditions] = [&own, &others].map(|data| symbols.windows(&data.parts, ROUGHLY, graph));
        let is_curved = !own.is_free && *symbols.span(roots, graph)?.degrees().end() > 1;
        let site = |index| {
            // What lies outside the set matters only at its edge.
            let nearest =
                data.get(&index).filter(|_| own.is_free || is_curved).map(|&Window { centre, radius }| {
                    let [lo, hi] = enclosure.ends(index);
                    let nearest = centre.min(hi).max(lo);
                    Window { centre: nearest, radius: radius.max((nearest - centre).abs()) }
                });
            let bounds = enclosure.window(index);
            let rises = bounds.zip(nearest).is_some_and(|(set, near)| {
                near.radius < LOOSE * set.radius && symbols.rises(&own.parts, &data, (index, set), graph)
            });
            let region = bounds.filter(|_| !(is_curved && rises));
            let home = anchor.as_ref().unwrap_or(&home).axis(index).centre;
            (
                index,
                Site {
                    home,
                    is_anchor: anchor.is_some(),
                    bounds,
                    rises,
                    region,
                    focus: None,
                    data: nearest,
                    conditions: of_conditions.get(&index).copied(),
                },
            )
        };
        let (sites, parts) = (span.indices().map(site).collect(), symbols.all_parts(&all, graph));
        let degree = degree.map_or(*span.degrees().end(), |degree| degree as u64);
        self.statements.push(Statement { sites, variables: symbols.owners(&parts), degree });
        Ok(())
    }

    /// For a polynomial with these parts.
    pub fn note_value(&mut self, parts: &BTreeSet<u32>, point: &Point, value: Scalar, symbols: &Symbols) {
        let numbers = point.iter().filter_map(|(&index, x)| Some((index, x.as_constant()?)));
        for owner in symbols.owners(parts) {
            numbers
                .clone()
                .for_each(|(index, x)| self.variables[owner].points.entry(index).or_default().push(x));
            let is_alone =
                parts.iter().all(|&id| matches!(symbols.leaf(id).as_deref(), Some(Leaf::Series(_))));
            if is_alone && numbers.clone().count() == point.len() {
                self.values.insert(value.node, (owner, about(numbers.clone())));
            }
        }
    }

    pub fn note_integral(&mut self, owners: BTreeSet<usize>, intervals: &BTreeMap<u32, Window>) {
        for (owner, (&index, &new)) in
            owners.into_iter().flat_map(|owner| intervals.iter().map(move |it| (owner, it)))
        {
            self.variables[owner]
                .intervals
                .entry(index)
                .and_modify(|old| *old = old.hull(new))
                .or_insert(new);
        }
    }
}
