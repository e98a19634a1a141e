//! The functions of polynomials, entry by entry.

use std::collections::BTreeMap;

use super::atlas::on_interval;
use super::calculus::Point;
use super::expansion::Expansion;
use super::survey::Survey;
use super::symbols::{Leaf, Symbols};
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, Scalar};
use crate::model::syntax::Symbolic;
use crate::model::values::complex::Complex;
use crate::model::values::operations;
use crate::model::values::quantity::Item;
use crate::model::values::value::{Value, common_shape};
use crate::polynomial::{Chart, Window};

/// The parts of a model that such a function reads.
pub struct Calls<'a> {
    pub symbols: &'a mut Symbols,
    pub graph: &'a mut Graph,
    pub survey: Option<&'a mut Survey>,
}

impl Calls<'_> {
    pub fn call(&mut self, function: Symbolic, arguments: &[Item]) -> Result<Complex, Fault> {
        let p = &arguments[0].array()?.value;
        match function {
            Symbolic::Grad => {
                let indices = self.indices(&arguments[1..])?;
                self.columns(p, Some(indices.len()), |Calls { symbols, graph, .. }, entry| {
                    let parts = symbols.all_parts(&[entry], graph);
                    indices.iter().map(|&by| symbols.derivative(entry, &parts, by, graph)).collect()
                })
            }
            Symbolic::At => {
                let indices = self.indices(&arguments[2..])?;
                let point = arguments[1].array()?.value.real(self.graph)?.matrix(self.graph);
                if point.len() != indices.len() {
                    let (given, needed) = (point.len(), indices.len());
                    return Err(Fault::Invalid(format!(
                        "the point of `at` has {given} entries, for {needed} indeterminates"
                    )));
                }
                let point: Point = indices.into_iter().zip(point.entries().iter().copied()).collect();
                self.columns(p, None, |Calls { symbols, graph, survey }, entry| {
                    let parts = symbols.all_parts(&[entry], graph);
                    let value = symbols.value(entry, &parts, &point, graph)?;
                    survey.iter_mut().for_each(|survey| survey.note_value(&parts, &point, value, symbols));
                    Ok(vec![value])
                })
            }
            Symbolic::Coefficients => coefficients(p, self.symbols, self.graph),
        }
    }

    /// After the polynomial come a lower bound, some indeterminates and an upper bound, as often as it has ranges.
    pub fn integral(&mut self, arguments: &[Item]) -> Result<Complex, Fault> {
        let (mut bounds, mut windows) = (BTreeMap::new(), BTreeMap::new());
        for range in arguments[1..].chunks(3) {
            let sides = range
                .iter()
                .map(|side| side.array()?.value.real(self.graph))
                .collect::<Result<Vec<_>, _>>()?;
            common_shape(&sides)?;
            for (k, index) in self.indices(&range[1..2])?.into_iter().enumerate() {
                let (ends, name) = ([0, 2].map(|side| sides[side].entry(k)), self.symbols.name(index));
                if ends.iter().any(|end| !end.coefficient.is_finite()) {
                    return Err(Fault::Invalid(format!("`integral` has an infinite bound on {name}")));
                }
                if bounds.insert(index, ends).is_some() {
                    return Err(Fault::Invalid(format!("`integral` has two ranges for {name}")));
                }
                if let [Some(lo), Some(hi)] = ends.map(|end| self.graph.at_rest(end)) {
                    if lo > hi {
                        return Err(Fault::Invalid(format!(
                            "`integral` has the empty range {lo} <= {name} <= {hi}"
                        )));
                    }
                    windows.insert(index, Window::between(lo, hi));
                }
            }
        }
        self.columns(&arguments[0].array()?.value, None, |Calls { symbols, graph, survey }, entry| {
            let (natural, degree) =
                (symbols.natural_chart(&[entry], graph), *symbols.span(&[entry], graph)?.degrees().end());
            let axes = windows
                .iter()
                .map(|(&i, &window)| (i, on_interval(natural.axis(i).centre, false, window, degree + 1)));
            let parts = symbols.all_parts(&[entry], graph);
            survey.iter_mut().for_each(|survey| survey.note_integral(symbols.owners(&parts), &windows));
            Ok(vec![symbols.integral(entry, &bounds, &natural.axes().chain(axes).collect(), graph)?])
        })
    }

    /// Each entry gives a column of this height, or else one entry.
    fn columns(
        &mut self,
        p: &Complex,
        height: Option<usize>,
        mut column: impl FnMut(&mut Self, Scalar) -> Result<Vec<Scalar>, Fault>,
    ) -> Result<Complex, Fault> {
        p.map(|part| {
            let (grid, mut entries) = (part.matrix(self.graph)?, Vec::new());
            self.graph.reserve(grid.len() as f64 * height.unwrap_or(1) as f64)?;
            for &entry in grid.entries().iter() {
                entries.extend(column(self, entry)?);
            }
            let (rows, columns) = height.map_or(grid.shape(), |height| (height, grid.len()));
            Ok(Value::new(Grid::new(rows, columns, entries), self.graph))
        })
    }

    /// Those of the indeterminates that these entries are.
    fn indices(&mut self, arguments: &[Item]) -> Result<Vec<u32>, Fault> {
        let mut indices = Vec::new();
        for argument in arguments {
            for entry in argument.array()?.value.real(self.graph)?.matrix(self.graph).entries().iter() {
                match self.symbols.leaf(entry.node).as_deref() {
                    Some(&Leaf::Indeterminate(index)) if entry.coefficient == 1.0 => indices.push(index),
                    _ => {
                        return Err(Fault::Invalid("`grad` and `integral` go only by indeterminates".into()));
                    }
                }
            }
        }
        Ok(indices)
    }
}

/// Those of its entries, column by column.
pub fn expand_all(
    grid: &Grid,
    chart: &Chart,
    symbols: &mut Symbols,
    graph: &mut Graph,
) -> Result<Vec<Expansion>, Fault> {
    graph.reserve(grid.len() as f64)?;
    grid.entries().iter().map(|&entry| symbols.expand(entry, chart, graph)).collect()
}

/// For each entry in turn: those of the monomials that either of its parts has.
fn coefficients(p: &Complex, symbols: &mut Symbols, graph: &mut Graph) -> Result<Complex, Fault> {
    let parts = p.parts().map(|part| expand_all(&*part.matrix(graph)?, &Chart::default(), symbols, graph));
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
