//! Params and variables: reads the sizes from the data, checks it, and lays the variables out in x.

use nalgebra::DMatrix;

use super::algebra::Grid;
use super::data::Data;
use super::evaluate::Scope;
use super::graph::{Fault, Graph, Scalar};
use super::lazy::Lazy;
use super::products::Products;
use super::syntax::{Declaration, Definition, Element};
use super::value::Value;
use crate::error::Error;
use crate::linalg::dense::for_each_pair;
use crate::linalg::triangle::lower_triangle;
use crate::linalg::vector::largest;

/// Tuning: two mirror entries of symmetric data may differ by this share, as after printing to ten digits.
const ENTRY_ROUNDING: f64 = 1e-9;
/// Theory: or by this share of the largest entry, as after a product such as A'A.
const MATRIX_ROUNDING: f64 = 1e-12;

/// A declaration with its sizes known.
#[derive(Clone)]
pub struct Declared {
    pub declaration: &'static Declaration,
    pub lengths: Vec<usize>,
    pub rows: usize,
    pub columns: usize,
}

/// Binds the `usize` params and the size names. Returns where each size came from, for messages.
pub fn read_sizes(
    definition: &Definition,
    params: &[Data],
    scope: &mut Scope,
) -> Result<Vec<(usize, String)>, Error> {
    for (declaration, data) in definition.params.iter().zip(params) {
        if let (Element::Count, Data::Matrix(count)) = (declaration.element, data) {
            scope.slots[declaration.slot] = Lazy::Ready(Value::number(count[0]));
        }
    }
    let mut origins: Vec<(usize, String)> = Vec::new();
    for rule in definition.sizes {
        let param = &definition.params[rule.param];
        let unknown = origins.iter().all(|(slot, _)| *slot != rule.slot);
        let Some(extent) = params[rule.param].extent(rule.axis).filter(|_| unknown) else { continue };
        let mut extent_at = |size| {
            scope.slots[rule.slot] = Lazy::Ready(Value::number(size));
            scope
                .integer(&param.axes[rule.axis])
                .map(|extent| extent as f64)
                .map_err(|fault| fault.within(param.name))
        };
        let offset = extent_at(0.0)?;
        let size = ((extent as f64 - offset) / (extent_at(1.0)? - offset)).floor();
        let size = if size.is_finite() { size.max(0.0) } else { 0.0 };
        scope.slots[rule.slot] = Lazy::Ready(Value::number(size));
        origins.push((rule.slot, format!("{} = {size} from `{}`", rule.name, param.name)));
    }
    Ok(origins)
}

fn is_exactly_symmetric(matrix: &DMatrix<f64>) -> bool {
    let entries = matrix.as_slice();
    let mut is_symmetric = true;
    for_each_pair(matrix.nrows(), |lower, upper| is_symmetric &= entries[lower] == entries[upper]);
    is_symmetric
}

impl Declared {
    pub fn new(declaration: &'static Declaration, scope: &mut Scope) -> Result<Self, Error> {
        let within = |fault: Fault| fault.within(&format!("`{}: {}`", declaration.name, declaration.shape));
        let mut lengths = declaration
            .axes
            .iter()
            .map(|axis| scope.size(axis))
            .collect::<Result<Vec<_>, _>>()
            .map_err(within)?;
        let columns = lengths.pop().unwrap_or(1);
        let rows = lengths.pop().unwrap_or(1);
        Ok(Self { declaration, lengths, rows, columns })
    }

    fn is_symmetric(&self) -> bool {
        self.declaration.element == Element::Symmetric
    }

    /// An upper bound on the entries and the list items, as a real so that it cannot overflow.
    pub fn entries(&self) -> f64 {
        self.lengths.iter().chain([&self.rows, &self.columns]).map(|&size| size.max(1) as f64).product()
    }

    /// Checks shape, finiteness and symmetry. `sizes` says where the expected sizes came from.
    pub fn check(&self, data: &Data, what: &str, sizes: &str) -> Result<(), Error> {
        self.check_item(data, &mut Vec::new(), sizes).map_err(|(path, cause)| {
            let indices: String = path.iter().map(|k| format!("[{k}]")).collect();
            Error::Data(format!("{what} `{}{indices}` {cause}", self.declaration.name))
        })
    }

    fn check_item(
        &self,
        data: &Data,
        path: &mut Vec<usize>,
        sizes: &str,
    ) -> Result<(), (Vec<usize>, String)> {
        let shape = self.declaration.shape;
        let cause = match (data, self.lengths.get(path.len())) {
            (Data::List(items), Some(&length)) if items.len() == length => {
                for (k, item) in items.iter().enumerate() {
                    path.push(k);
                    self.check_item(item, path, sizes)?;
                    path.pop();
                }
                return Ok(());
            }
            (Data::List(items), Some(length)) => {
                format!("has {} items, but `{shape}` needs {length}{sizes}", items.len())
            }
            (Data::Matrix(matrix), None) if matrix.shape() == (self.rows, self.columns) => {
                match self.fault(matrix) {
                    Some(cause) => cause,
                    None => return Ok(()),
                }
            }
            (Data::Matrix(matrix), None) => {
                let (rows, columns) = matrix.shape();
                format!(
                    "is {rows} by {columns}, but `{shape}` needs {} by {}{sizes}",
                    self.rows, self.columns
                )
            }
            _ => format!("does not have the shape `{shape}`"),
        };
        Err((path.clone(), cause))
    }

    fn fault(&self, matrix: &DMatrix<f64>) -> Option<String> {
        let allowed = |entry: &f64| entry.is_finite() || (self.declaration.is_bound && !entry.is_nan());
        if let Some(k) = matrix.iter().position(|entry| !allowed(entry)) {
            return Some(match matrix.shape() {
                (1, 1) => format!("is {}", matrix[k]),
                (_, 1) => format!("holds {} at [{k}]", matrix[k]),
                (rows, _) => format!("holds {} at [{}, {}]", matrix[k], k % rows, k / rows),
            });
        }
        if !self.is_symmetric() || is_exactly_symmetric(matrix) {
            return None;
        }
        let rounding = MATRIX_ROUNDING * largest(matrix.iter().copied().filter(|entry| entry.is_finite()));
        let differ = |a: f64, b: f64| (a - b).abs() > ENTRY_ROUNDING * a.abs().min(b.abs()) + rounding;
        let (i, j) = lower_triangle(self.rows).find(|&(i, j)| differ(matrix[(i, j)], matrix[(j, i)]))?;
        Some(format!(
            "is not symmetric: [{i}, {j}] is {} and [{j}, {i}] is {}",
            matrix[(i, j)],
            matrix[(j, i)]
        ))
    }

    /// The value of a param whose data has been checked; with `rate`, it is data + t * rate.
    pub fn param(&self, data: &Data, rate: Option<(&Data, Scalar)>, graph: &mut Graph) -> Value {
        match data {
            Data::List(items) => {
                let rate_of = |k: usize| match rate {
                    Some((Data::List(rates), t)) => Some((&rates[k], t)),
                    _ => None,
                };
                Value::List(
                    items.iter().enumerate().map(|(k, item)| self.param(item, rate_of(k), graph)).collect(),
                )
            }
            Data::Matrix(matrix) => {
                let read = |matrix: &DMatrix<f64>, i, j| {
                    if self.is_symmetric() {
                        f64::midpoint(matrix[(i, j)], matrix[(j, i)])
                    } else {
                        matrix[(i, j)]
                    }
                };
                if rate.is_none() && (!self.is_symmetric() || is_exactly_symmetric(matrix)) {
                    return self.item(Grid::constant(matrix), Products::NONE);
                }
                let grid = Grid::from_fn(self.rows, self.columns, |i, j| {
                    let value = Scalar::constant(read(matrix, i, j));
                    match rate {
                        Some((Data::Matrix(rate), t)) if value.coefficient.is_finite() => {
                            graph.sum([value.scaled(1.0), t.scaled(read(rate, i, j))])
                        }
                        _ => value,
                    }
                });
                self.item(grid, Products::NONE)
            }
        }
    }

    /// Adds this variable's unknowns to the graph: a symmetric one has its lower triangle only.
    pub fn variable(&self, depth: usize, graph: &mut Graph) -> Value {
        if let Some(&length) = self.lengths.get(depth) {
            return Value::List((0..length).map(|_| self.variable(depth + 1, graph)).collect());
        }
        let n = self.rows;
        let (products, tracked) =
            Products::of_variable(graph.variables, (n, self.columns), self.is_symmetric());
        if !self.is_symmetric() {
            return self.item(Grid::from_fn(n, self.columns, |_, _| graph.variable(tracked)), products);
        }
        let mut entries = vec![Scalar::ZERO; n * n];
        for (i, j) in lower_triangle(n) {
            let entry = graph.variable(tracked);
            entries[i + j * n] = entry;
            entries[j + i * n] = entry;
        }
        self.item(Grid::new(n, n, entries), products)
    }

    fn item(&self, grid: Grid, products: Products) -> Value {
        let value = Value::with_products(grid, products);
        if self.declaration.is_scalar { value.into_scalar() } else { value }
    }

    /// The data for a start, in which one value may stand for every item and every entry.
    pub fn start(&self, depth: usize, value: &Value, values: &[f64]) -> Data {
        match (value, self.lengths.get(depth)) {
            (Value::List(items), _) => {
                Data::List(items.iter().map(|item| self.start(depth + 1, item, values)).collect())
            }
            (_, Some(&length)) => Data::List(vec![self.start(depth + 1, value, values); length]),
            (Value::Scalar(scalar), None) => {
                Data::Matrix(DMatrix::from_element(self.rows, self.columns, scalar.value(values)))
            }
            (Value::Matrix(matrix), None) => Data::Matrix(matrix.values(values)),
        }
    }

    /// Appends checked data to x.
    pub fn pack(&self, data: &Data, x: &mut Vec<f64>) {
        match data {
            Data::List(items) => {
                for item in items {
                    self.pack(item, x);
                }
            }
            Data::Matrix(matrix) if self.is_symmetric() => {
                x.extend(lower_triangle(self.rows).map(|position| matrix[position]))
            }
            Data::Matrix(matrix) => x.extend(matrix.iter()),
        }
    }

    /// Takes this variable from the front of x.
    pub fn unpack(&self, depth: usize, x: &mut std::slice::Iter<f64>) -> Data {
        if let Some(&length) = self.lengths.get(depth) {
            return Data::List((0..length).map(|_| self.unpack(depth + 1, x)).collect());
        }
        let mut matrix = DMatrix::zeros(self.rows, self.columns);
        if self.is_symmetric() {
            for ((i, j), &entry) in lower_triangle(self.rows).zip(x) {
                matrix[(i, j)] = entry;
                matrix[(j, i)] = entry;
            }
        } else {
            for (entry, &value) in matrix.iter_mut().zip(x) {
                *entry = value;
            }
        }
        Data::Matrix(matrix)
    }
}
