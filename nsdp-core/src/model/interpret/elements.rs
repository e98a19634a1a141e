//! One array of a param or a variable: what its data must be like, and which of its entries are unknowns.

use nalgebra::{Complex as Number, DMatrix};

use crate::linalg::dense::for_each_pair;
use crate::linalg::hermitian;
use crate::linalg::triangle::lower_triangle;
use crate::linalg::vector::largest;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, Scalar, Tracked};
use crate::model::lower::symmetry::ENTRY_ROUNDING;
use crate::model::syntax::Element;
use crate::model::values::complex::Complex;
use crate::model::values::data::Data;
use crate::model::values::products::Products;
use crate::model::values::quantity::Quantity;
use crate::model::values::state_space::StateSpace;
use crate::model::values::value::Value;
use crate::system::System;

/// Theory: or by this share of the largest entry, as after a product such as A'A.
const MATRIX_ROUNDING: f64 = 1e-12;
/// Theory: a zero of a diagonal variable, in its start and its value, takes this share of an unknown's bytes.
const ZERO_SHARE: f64 = 1.0 / 16.0;

#[derive(Clone, Copy)]
pub struct Array {
    pub element: Element,
    pub rows: usize,
    pub columns: usize,
    /// Whether it is 1 by 1 for all data.
    pub is_scalar: bool,
}

/// Whether a matrix is exactly this multiple of its transpose.
fn is_mirrored(matrix: &DMatrix<f64>, mirror: f64) -> bool {
    let entries = matrix.as_slice();
    let mut is_mirrored = matrix.diagonal().iter().all(|&entry| entry == mirror * entry);
    for_each_pair(matrix.nrows(), |lower, upper| is_mirrored &= entries[lower] == mirror * entries[upper]);
    is_mirrored
}

impl Array {
    fn parts(self) -> usize {
        if self.element.is_complex() { 2 } else { 1 }
    }

    /// What its real or its imaginary part is a multiple of its transpose by, if anything.
    fn mirror(self, part: usize) -> Option<f64> {
        match (self.element, part) {
            (Element::Symmetric | Element::Hermitian, 0) => Some(1.0),
            (Element::Skew | Element::Hermitian, _) => Some(-1.0),
            _ => None,
        }
    }

    /// The part and the position of each unknown, in the order of x.
    fn unknowns(self) -> Box<dyn Iterator<Item = (usize, (usize, usize))>> {
        let Self { rows, columns, .. } = self;
        let real = |position| (0, position);
        match self.element {
            Element::Symmetric => Box::new(lower_triangle(rows).map(real)),
            Element::Diagonal => Box::new((0..rows).map(|i| (i, i)).map(real)),
            Element::Skew => Box::new(lower_triangle(rows).filter(|(i, j)| i != j).map(real)),
            Element::Hermitian => {
                Box::new(hermitian::positions(rows).map(move |(i, j)| (i / rows, (i % rows, j))))
            }
            Element::Count | Element::General | Element::Sparse | Element::Complex | Element::System => {
                let part = move |part| (0..columns).flat_map(move |j| (0..rows).map(move |i| (part, (i, j))));
                Box::new((0..self.parts()).flat_map(part))
            }
        }
    }

    /// About how many unknowns it costs, as a real so that it cannot overflow.
    pub fn size(self) -> f64 {
        let [rows, columns] = [self.rows, self.columns].map(|size| size.max(1) as f64);
        let share = if self.element == Element::Diagonal { (1.0 / columns).max(ZERO_SHARE) } else { 1.0 };
        rows * columns * share * self.parts() as f64
    }

    /// What is wrong with data of the right shape. A bound may be infinite.
    pub fn fault(self, data: &Data, is_bound: bool) -> Option<String> {
        let is_refused = |entry: &f64| !(entry.is_finite() || (is_bound && !entry.is_nan()));
        let holds = |value: f64, i: usize, j: usize| match (self.rows, self.columns) {
            (1, 1) => format!("is {value}"),
            (_, 1) => format!("holds {value} at [{i}]"),
            _ => format!("holds {value} at [{i}, {j}]"),
        };
        if let Data::Sparse(matrix) = data {
            return matrix
                .triplet_iter()
                .find(|(.., value)| is_refused(value))
                .map(|(i, j, &value)| holds(value, i, j));
        }
        let parts = data.parts();
        for part in parts {
            if let Some(k) = part.iter().position(is_refused) {
                return Some(holds(part[k], k % self.rows, k / self.rows));
            }
        }
        let is_exact = |(part, matrix)| self.mirror(part).is_none_or(|mirror| is_mirrored(matrix, mirror));
        if self.element != Element::Diagonal && parts.iter().enumerate().all(is_exact) {
            return None;
        }
        self.misfit(parts)
    }

    /// Names an entry that does not fit the structure.
    fn misfit(self, parts: &[DMatrix<f64>]) -> Option<String> {
        let rounding =
            MATRIX_ROUNDING * largest(parts.iter().flatten().copied().filter(|entry| entry.is_finite()));
        let at = |i, j| Number::new(parts[0][(i, j)], parts.get(1).map_or(0.0, |im| im[(i, j)]));
        let text = |i, j| if parts.len() > 1 { at(i, j).to_string() } else { at(i, j).re.to_string() };
        let Some(mirror) = self.mirror(0) else {
            let mut positions = lower_triangle(self.rows).flat_map(|(i, j)| [(i, j), (j, i)]);
            let (i, j) = positions.find(|&(i, j)| i != j && at(i, j).re.abs() > rounding)?;
            return Some(format!("is not diagonal: [{i}, {j}] is {}", text(i, j)));
        };
        let differs = |&(i, j): &(usize, usize)| {
            let [a, b] = [at(i, j), at(j, i).conj() * mirror];
            (a - b).l1_norm() > ENTRY_ROUNDING * a.l1_norm().min(b.l1_norm()) + rounding
        };
        let (i, j) = lower_triangle(self.rows).find(differs)?;
        let kind = match self.element {
            Element::Hermitian => "Hermitian",
            Element::Skew => "skew",
            _ => "symmetric",
        };
        let other = if i == j { String::new() } else { format!(" and [{j}, {i}] is {}", text(j, i)) };
        Some(format!("is not {kind}: [{i}, {j}] is {}{other}", text(i, j)))
    }

    /// One part of checked data, less the rounding that spoils its structure.
    fn constant(self, data: &Data, part: usize) -> Grid {
        if let Data::Sparse(matrix) = data {
            let entries = matrix.triplet_iter().map(|(i, j, &value)| (i, j, Scalar::constant(value)));
            return Grid::sparse(self.rows, self.columns, entries);
        }
        let matrix = &data.parts()[part];
        match self.mirror(part) {
            Some(mirror) if !is_mirrored(matrix, mirror) => {
                Grid::constant(&matrix.zip_map(&matrix.transpose(), |a, b| a.midpoint(mirror * b)))
            }
            _ if self.element == Element::Diagonal => {
                Grid::diagonal(matrix.diagonal().iter().copied().map(Scalar::constant))
            }
            _ => Grid::constant(matrix),
        }
    }

    /// The value of a param whose data has been checked; with `rate`, it is data + t * rate.
    pub fn param(self, data: &Data, rate: Option<(&Data, Scalar)>, graph: &mut Graph) -> Quantity {
        let mut part = |part: usize| {
            let mut grid = self.constant(data, part);
            if let Some((rate, t)) = rate.filter(|_| self.element != Element::Count) {
                let rates = self.constant(rate, part);
                let moves = rates.nonzeros().filter(|&(i, j, _)| grid.at(i, j).coefficient.is_finite());
                let terms = grid.nonzeros().map(|(i, j, entry)| (i, j, entry.scaled(1.0)));
                grid = Grid::gather(
                    grid.shape(),
                    terms.chain(moves.map(|(i, j, rate)| (i, j, rate.times(t)))),
                    graph,
                );
            }
            self.value(grid, Products::NONE)
        };
        Complex::new(part(0), self.element.is_complex().then(|| part(1))).into()
    }

    /// The same for a system, whose rate has the rates of its matrices.
    pub fn system(
        system: &System,
        rate: Option<(&System, Scalar)>,
        graph: &mut Graph,
    ) -> Result<StateSpace, Fault> {
        if let Some((rate, _)) = rate.filter(|(rate, _)| rate.order() != system.order()) {
            let (own, other) = (system.order(), rate.order());
            return Err(Fault::Invalid(format!(
                "it has the order {own}, but its rate of change has the order {other}"
            )));
        }
        let [a, b, c, d] = [0, 1, 2, 3].map(|k| {
            let data = |system: &System| Data::Matrix(system.matrices[k].clone());
            let (rows, columns) = system.matrices[k].shape();
            let rate = rate.map(|(rate, t)| (data(rate), t));
            let array = Self { element: Element::General, rows, columns, is_scalar: false };
            array.param(&data(system), rate.as_ref().map(|(rate, t)| (rate, *t)), graph).value.re
        });
        Ok(StateSpace { a: vec![((0, 0), a)], b, c, d, sample_time: system.sample_time() })
    }

    /// Adds its unknowns to the graph.
    pub fn variable(self, graph: &mut Graph) -> Quantity {
        let (first, shape) = (graph.variables, (self.rows, self.columns));
        let kinds = [0, 1].map(|part| match self.element {
            Element::Hermitian => (Products::NONE, Quantity::marks(self.rows)),
            Element::Diagonal | Element::Skew => (Products::NONE, Tracked::default()),
            element => {
                Products::of_variable(first + part * shape.0 * shape.1, shape, element == Element::Symmetric)
            }
        });
        let mut parts = [Vec::new(), Vec::new()];
        for (part, (i, j)) in self.unknowns() {
            let entry = graph.variable(kinds[part].1);
            parts[part].push((i, j, entry));
            let mirror = self.mirror(part).filter(|_| i != j);
            parts[part].extend(mirror.map(|coefficient| (j, i, Scalar { coefficient, ..entry })));
        }
        let mut parts = parts.into_iter().zip(kinds).take(self.parts()).map(|(entries, (products, _))| {
            self.value(Grid::sparse(self.rows, self.columns, entries.into_iter()), products)
        });
        let value = Complex::new(parts.next().unwrap_or(Value::number(0.0)), parts.next());
        if self.element == Element::Hermitian { Quantity::of_hermitian(value, first) } else { value.into() }
    }

    fn value(self, grid: Grid, products: Products) -> Value {
        let value = Value::with_products(grid, products);
        if self.is_scalar { value.into_scalar() } else { value }
    }

    /// One part of a start, in which one value may stand for every entry, or for the diagonal.
    pub fn start(self, part: &Value, values: &[f64]) -> DMatrix<f64> {
        match part {
            Value::Scalar(scalar) if self.element == Element::Diagonal => {
                DMatrix::from_diagonal_element(self.rows, self.columns, scalar.value(values))
            }
            Value::Scalar(scalar) => DMatrix::from_element(self.rows, self.columns, scalar.value(values)),
            Value::Matrix(matrix) => matrix.values(values),
        }
    }

    /// Appends checked data to x.
    pub fn pack(self, data: &Data, x: &mut Vec<f64>) {
        x.extend(self.unknowns().map(|(part, position)| data.parts()[part][position]));
    }

    /// Takes its unknowns from the front of x.
    pub fn unpack(self, x: &mut std::slice::Iter<f64>) -> Data {
        let mut parts = vec![DMatrix::zeros(self.rows, self.columns); self.parts()];
        for ((part, (i, j)), &entry) in self.unknowns().zip(x) {
            if let Some(mirror) = self.mirror(part) {
                parts[part][(j, i)] = mirror * entry;
            }
            parts[part][(i, j)] = entry;
        }
        Data::from_parts(parts.remove(0), parts.pop())
    }
}
