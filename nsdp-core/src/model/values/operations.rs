//! The language's operators and built-in functions, on real values.

use super::products::Products;
use super::value::{Value, common_shape, misfit};
use crate::model::graph::algebra::Grid;
use crate::model::graph::matrix_function::MatrixFunction;
use crate::model::graph::{Fault, Graph, MatrixCall, Scalar};
use crate::model::syntax::Division;

/// The sum of signed terms.
pub fn add(terms: &[(f64, Value)], graph: &mut Graph) -> Result<Value, Fault> {
    let (rows, columns) = common_shape(terms.iter().map(|(_, term)| term))?;
    if terms.iter().all(|(_, term)| term.is_scalar()) {
        graph.reserve(1.0)?;
        graph.reserve_terms(terms.len() as f64)?;
        return Ok(Value::Scalar(graph.sum(terms.iter().map(|(sign, term)| term.entry(0).scaled(*sign)))));
    }
    let terms: Vec<_> =
        terms.iter().filter(|(_, term)| !(term.is_scalar() && term.entry(0).is_zero())).collect();
    if let [(1.0, only)] = terms[..] {
        return Ok(only.clone());
    }
    let sparse = terms.iter().map(|(sign, term)| match term {
        Value::Matrix(matrix) if matrix.is_sparse() => Some((*sign, &matrix.grid)),
        _ => None,
    });
    let grid = if let Some(sparse) = sparse.collect::<Option<Vec<_>>>() {
        graph.reserve(sparse.iter().map(|(_, term)| term.stored().len() as f64).sum())?;
        Grid::combine(&sparse, graph)
    } else {
        graph.reserve((rows * columns) as f64)?;
        graph.reserve_terms((rows * columns) as f64 * terms.len() as f64)?;
        let mut entry = |k| graph.sum(terms.iter().map(|(sign, term)| term.entry(k).scaled(*sign)));
        Grid::from_fn(rows, columns, |i, j| entry(i + j * rows))
    };
    let mut products = Products::NONE;
    for (sign, term) in terms {
        products.add(term.matrix(graph).products.scale(Scalar::constant(*sign), graph));
    }
    Ok(Value::with_products(grid, products))
}

pub fn multiply(left: &Value, right: &Value, graph: &mut Graph) -> Result<Value, Fault> {
    match (left, right) {
        (Value::Scalar(a), Value::Scalar(b)) => Ok(Value::Scalar(graph.product(*a, *b))),
        (Value::Scalar(factor), other) | (other, Value::Scalar(factor)) => {
            let matrix = other.matrix(graph);
            graph.reserve(matrix.stored().len() as f64)?;
            Ok(Value::with_products(matrix.scale(*factor, graph), matrix.products.scale(*factor, graph)))
        }
        _ => {
            let a = left.matrix(graph);
            let b = right.matrix(graph);
            if a.columns != b.rows {
                return Err(misfit("the inner sizes of a product must agree", a.shape(), b.shape()));
            }
            let mut products = b.products.premultiply(&a, graph)?;
            if !a.products.is_empty() {
                products.add(a.products.transpose().premultiply(&b.transpose(), graph)?.transpose());
            }
            Ok(Value::with_products(a.multiply(&b, graph)?, products))
        }
    }
}

pub fn divide(left: &Value, right: &Value, graph: &mut Graph) -> Result<Value, Fault> {
    let divisor = right.scalar()?;
    let reciprocal = graph.power(divisor, Scalar::constant(-1.0))?;
    match (left, divisor.as_constant()) {
        // A true division keeps quotients such as 49 / 49 exact.
        (Value::Scalar(a), Some(divisor)) if divisor.is_finite() => {
            Ok(Value::Scalar(Scalar { coefficient: a.coefficient / divisor, ..*a }))
        }
        _ => multiply(left, &Value::Scalar(reciprocal), graph),
    }
}

pub fn transpose(value: &Value) -> Value {
    match value {
        Value::Matrix(matrix) => Value::with_products(matrix.transpose(), matrix.products.transpose()),
        Value::Scalar(_) => value.clone(),
    }
}

pub fn each(
    value: &Value,
    graph: &mut Graph,
    function: impl Fn(Scalar, &mut Graph) -> Result<Scalar, Fault>,
) -> Result<Value, Fault> {
    if let Value::Scalar(scalar) = value {
        return function(*scalar, graph).map(Value::Scalar);
    }
    let matrix = value.matrix(graph);
    if matrix.is_sparse() && function(Scalar::ZERO, graph).is_ok_and(Scalar::is_zero) {
        graph.reserve(matrix.stored().len() as f64)?;
        let mut grid = matrix.grid.clone();
        for entry in grid.stored_mut() {
            *entry = function(*entry, graph)?;
        }
        return Ok(Value::new(grid, graph));
    }
    graph.reserve(matrix.len() as f64)?;
    let entries = matrix.entries().iter().map(|&entry| function(entry, graph)).collect::<Result<_, _>>()?;
    Ok(Value::new(Grid::new(matrix.rows, matrix.columns, entries), graph))
}

/// A function of the two entries in each place. A scalar stands for every entry.
pub fn pair(
    values @ [a, b]: &[Value; 2],
    graph: &mut Graph,
    function: impl Fn(Scalar, Scalar, &mut Graph) -> Result<Scalar, Fault>,
) -> Result<Value, Fault> {
    let (rows, columns) = common_shape(values)?;
    graph.reserve(rows as f64 * columns as f64)?;
    let entries = (0..rows * columns).map(|k| function(a.entry(k), b.entry(k), graph));
    let value = Value::new(Grid::new(rows, columns, entries.collect::<Result<_, _>>()?), graph);
    Ok(if a.is_scalar() && b.is_scalar() { value.into_scalar() } else { value })
}

/// A constant whole number.
pub fn integer(value: &Value) -> Result<i64, Fault> {
    match value.scalar()?.as_constant() {
        Some(number) if number.fract() == 0.0 => Ok(number as i64),
        _ => Err(Fault::Invalid("a size or an index must be a whole number".into())),
    }
}

pub fn size(value: &Value) -> Result<usize, Fault> {
    let size = integer(value)?;
    usize::try_from(size).map_err(|_| Fault::Invalid(format!("a size is {size}, which is negative")))
}

pub fn divide_whole(division: Division, dividend: &Value, divisor: &Value) -> Result<Value, Fault> {
    match division.apply(integer(dividend)?, integer(divisor)?) {
        Some(result) => Ok(Value::number(result as f64)),
        None => Err(Fault::Invalid("an index divides by zero".into())),
    }
}

fn generate(
    rows: usize,
    columns: usize,
    graph: &mut Graph,
    entry: impl Fn(usize, usize, &mut Graph) -> Scalar,
) -> Result<Value, Fault> {
    graph.reserve(rows.max(1) as f64 * columns.max(1) as f64)?;
    let grid = Grid::from_fn(rows, columns, |i, j| entry(i, j, graph));
    Ok(Value::new(grid, graph))
}

/// The order of a matrix that must be square.
pub fn order(a: &Grid) -> Result<usize, Fault> {
    square_shape(a.shape())
}

pub fn square_shape((rows, columns): (usize, usize)) -> Result<usize, Fault> {
    if rows != columns {
        return Err(misfit("a square matrix is needed", (rows, rows), (rows, columns)));
    }
    Ok(rows)
}

fn check_paired(a: &Grid, b: &Grid) -> Result<(), Fault> {
    if a.shape() != b.shape() {
        return Err(misfit("entries must pair up", a.shape(), b.shape()));
    }
    Ok(())
}

pub fn power(base: &Value, exponent: Scalar, graph: &mut Graph) -> Result<Value, Fault> {
    each(base, graph, |entry, graph| graph.power(entry, exponent))
}

pub fn trace(a: &Grid, graph: &mut Graph) -> Result<Value, Fault> {
    let diagonal = (0..order(a)?).map(|i| a.at(i, i).scaled(1.0));
    Ok(Value::Scalar(graph.sum(diagonal)))
}

pub fn diag(a: &Grid, graph: &mut Graph) -> Result<Value, Fault> {
    if a.columns == 1 {
        graph.reserve(a.rows as f64)?;
        Ok(Value::new(Grid::diagonal(a.entries().iter().copied()), graph))
    } else {
        generate(order(a)?, 1, graph, |i, _, _| a.at(i, i))
    }
}

/// The entries keep their order, column by column.
pub fn reshape(a: &Grid, (rows, columns): (usize, usize), graph: &mut Graph) -> Result<Value, Fault> {
    if rows.checked_mul(columns) != Some(a.len()) {
        return Err(Fault::Invalid(format!(
            "{} entries do not fill {rows} rows and {columns} columns",
            a.len()
        )));
    }
    graph.reserve(a.stored().len() as f64)?;
    let place = |i: usize, j: usize| ((i + j * a.rows) % rows, (i + j * a.rows) / rows);
    Ok(Value::new(a.rearrange((rows, columns), place), graph))
}

pub fn dot(a: &Grid, b: &Grid, graph: &mut Graph) -> Result<Scalar, Fault> {
    check_paired(a, b)?;
    let (fewer, more) = if a.stored().len() <= b.stored().len() { (a, b) } else { (b, a) };
    graph.reserve_terms(fewer.stored().len() as f64)?;
    Ok(graph.sum(fewer.nonzeros().map(|(i, j, entry)| entry.times(more.at(i, j)))))
}

pub fn sum(a: &Grid, graph: &mut Graph) -> Result<Value, Fault> {
    graph.reserve_terms(a.stored().len() as f64)?;
    Ok(Value::Scalar(graph.sum(a.stored().iter().map(|entry| entry.scaled(1.0)))))
}

pub fn hadamard(a: &Grid, b: &Grid, graph: &mut Graph) -> Result<Value, Fault> {
    check_paired(a, b)?;
    let (fewer, more) = if a.stored().len() <= b.stored().len() { (a, b) } else { (b, a) };
    graph.reserve(fewer.stored().len() as f64)?;
    let entries = fewer.nonzeros().map(|(i, j, entry)| (i, j, graph.product(entry, more.at(i, j))));
    Ok(Value::new(Grid::sparse(a.rows, a.columns, entries), graph))
}

pub fn kron(a: &Grid, b: &Grid, graph: &mut Graph) -> Result<Value, Fault> {
    let [rows, columns] = [(a.rows, b.rows), (a.columns, b.columns)].map(|(a, b)| a as f64 * b as f64);
    graph.reserve(rows + columns + a.nonzeros().count() as f64 * b.nonzeros().count() as f64)?;
    let mut entries = Vec::new();
    for (j, l) in (0..a.columns).flat_map(|j| (0..b.columns).map(move |l| (j, l))) {
        for (i, left) in a.column(j) {
            let products =
                b.column(l).map(|(k, right)| (i * b.rows + k, j * b.columns + l, graph.product(left, right)));
            entries.extend(products);
        }
    }
    Ok(Value::new(Grid::sparse(rows as usize, columns as usize, entries.into_iter()), graph))
}

pub fn eye(order: usize, graph: &mut Graph) -> Result<Value, Fault> {
    graph.reserve(order as f64)?;
    Ok(Value::new(Grid::identity(order), graph))
}

pub fn zeros(rows: usize, columns: usize, graph: &mut Graph) -> Result<Value, Fault> {
    graph.reserve(rows as f64 + columns as f64)?;
    Ok(Value::new(Grid::sparse(rows, columns, std::iter::empty()), graph))
}

pub fn ones(rows: usize, columns: usize, graph: &mut Graph) -> Result<Value, Fault> {
    generate(rows, columns, graph, |_, _, _| Scalar::constant(1.0))
}

pub fn check_solvable(a: (usize, usize), b: (usize, usize)) -> Result<(), Fault> {
    if a.0 != a.1 || a.0 != b.0 {
        return Err(misfit("solve needs a square matrix and as many rows", a, b));
    }
    Ok(())
}

pub fn solve(a: &Grid, b: &Grid, graph: &mut Graph) -> Result<Value, Fault> {
    check_solvable(a.shape(), b.shape())?;
    graph.reserve(a.len() as f64 + b.len() as f64)?;
    let side_by_side = Grid::new(a.rows, a.rows + b.columns, [a.entries(), b.entries()].concat());
    matrix_function(MatrixFunction::Solve, side_by_side, graph)
}

pub fn matrix_function(function: MatrixFunction, input: Grid, graph: &mut Graph) -> Result<Value, Fault> {
    graph.reserve(input.len() as f64)?;
    let (rows, columns) = function.shape(input.rows, input.columns);
    let entries = graph.call(MatrixCall {
        function,
        rows: input.rows,
        columns: input.columns,
        inputs: input.entries().into(),
    })?;
    Ok(Value::new(Grid::new(rows, columns, entries), graph))
}
