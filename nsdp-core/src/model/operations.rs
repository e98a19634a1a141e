//! The language's operators and built-in functions.

use super::algebra::Grid;
use super::graph::{Fault, Graph, MatrixCall, Scalar};
use super::matrix_function::MatrixFunction;
use super::products::Products;
use super::syntax::Operation;
use super::value::{Value, common_shape, misfit};

/// The sum of signed terms.
pub fn add(terms: &[(f64, Value)], graph: &mut Graph) -> Result<Value, Fault> {
    let (rows, columns) = common_shape(terms.iter().map(|(_, term)| term))?;
    let mut entry = |k| graph.sum(terms.iter().map(|(sign, term)| term.entry(k).scaled(*sign)));
    if (rows, columns) == (1, 1) {
        return Ok(Value::Scalar(entry(0)));
    }
    let grid = Grid::from_fn(rows, columns, |i, j| entry(i + j * rows));
    let mut products = Products::NONE;
    for (sign, term) in terms {
        products.add(term.matrix(graph)?.products.scale(Scalar::constant(*sign), graph));
    }
    Ok(Value::with_products(grid, products))
}

pub fn multiply(left: &Value, right: &Value, graph: &mut Graph) -> Result<Value, Fault> {
    match (left, right) {
        (Value::Scalar(a), Value::Scalar(b)) => Ok(Value::Scalar(graph.product(*a, *b))),
        (Value::Scalar(factor), other) | (other, Value::Scalar(factor)) => {
            let matrix = other.matrix(graph)?;
            Ok(Value::with_products(matrix.scale(*factor, graph), matrix.products.scale(*factor, graph)))
        }
        _ => {
            let (a, b) = (left.matrix(graph)?, right.matrix(graph)?);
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
        other => other.clone(),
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
    let matrix = value.matrix(graph)?;
    let entries = matrix.entries.iter().map(|&entry| function(entry, graph)).collect::<Result<_, _>>()?;
    Ok(Value::new(Grid { entries, ..matrix.grid }, graph))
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

pub fn call(operation: Operation, arguments: &[Value], graph: &mut Graph) -> Result<Value, Fault> {
    match (operation, arguments) {
        (Operation::Power, [base, exponent]) => {
            let exponent = exponent.scalar()?;
            each(base, graph, |entry, graph| graph.power(entry, exponent))
        }
        (Operation::Quotient | Operation::Remainder, [a, b]) => {
            let divide = if operation == Operation::Quotient {
                i64::checked_div_euclid
            } else {
                i64::checked_rem_euclid
            };
            let result = divide(integer(a)?, integer(b)?);
            Ok(Value::number(result.ok_or_else(|| Fault::Invalid("an index divides by zero".into()))? as f64))
        }
        (Operation::Transpose, [a]) => Ok(transpose(a)),
        (Operation::Eye, [order]) => {
            let order = size(order)?;
            generate(order, order, graph, |i, j, _| Scalar::constant(f64::from(i == j)))
        }
        (Operation::Fill, [rows, columns, entry]) => {
            generate(size(rows)?, size(columns)?, graph, |_, _, _| entry.entry(0))
        }
        (Operation::SumSquares, [a]) => binary(Operation::Dot, &*a.matrix(graph)?, &*a.matrix(graph)?, graph),
        (_, [a]) => unary(operation, &*a.matrix(graph)?, graph),
        (_, [a, b]) => binary(operation, &*a.matrix(graph)?, &*b.matrix(graph)?, graph),
        _ => Err(wrong_arguments(operation)),
    }
}

fn wrong_arguments(operation: Operation) -> Fault {
    Fault::Invalid(format!("the arguments of {} do not fit", format!("{operation:?}").to_lowercase()))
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

fn unary(operation: Operation, a: &Grid, graph: &mut Graph) -> Result<Value, Fault> {
    let n = a.rows;
    match operation {
        Operation::Sum => Ok(Value::Scalar(graph.sum(a.entries.iter().map(|entry| entry.scaled(1.0))))),
        Operation::Vec => generate(a.entries.len(), 1, graph, |k, _, _| a.entries[k]),
        Operation::Diag if a.columns == 1 => {
            generate(n, n, graph, |i, j, _| if i == j { a.entries[i] } else { Scalar::ZERO })
        }
        _ if a.columns != n => Err(misfit("a square matrix is needed", (n, n), a.shape())),
        Operation::Diag => generate(n, 1, graph, |i, _, _| a.at(i, i)),
        Operation::Trace => Ok(Value::Scalar(graph.sum((0..n).map(|i| a.at(i, i).scaled(1.0))))),
        Operation::Inv => binary(Operation::Solve, a, &Grid::identity(n), graph),
        Operation::Det => matrix_function(MatrixFunction::Det, a.clone(), graph),
        Operation::Logdet => matrix_function(MatrixFunction::Logdet, a.clone(), graph),
        _ => Err(wrong_arguments(operation)),
    }
}

fn binary(operation: Operation, a: &Grid, b: &Grid, graph: &mut Graph) -> Result<Value, Fault> {
    match operation {
        Operation::Kron => generate(
            a.rows.saturating_mul(b.rows),
            a.columns.saturating_mul(b.columns),
            graph,
            |i, j, graph| graph.product(a.at(i / b.rows, j / b.columns), b.at(i % b.rows, j % b.columns)),
        ),
        Operation::Solve if a.rows == a.columns && a.rows == b.rows => {
            let entries = [&a.entries[..], &b.entries].concat();
            matrix_function(
                MatrixFunction::Solve,
                Grid { rows: a.rows, columns: a.rows + b.columns, entries },
                graph,
            )
        }
        Operation::Solve => Err(misfit("solve needs a square matrix and as many rows", a.shape(), b.shape())),
        _ if a.shape() != b.shape() => Err(misfit("entries must pair up", a.shape(), b.shape())),
        Operation::Dot => {
            Ok(Value::Scalar(graph.sum(a.entries.iter().zip(&b.entries).map(|(a, b)| a.times(*b)))))
        }
        Operation::Hadamard => {
            generate(a.rows, a.columns, graph, |i, j, graph| graph.product(a.at(i, j), b.at(i, j)))
        }
        _ => Err(wrong_arguments(operation)),
    }
}

fn matrix_function(function: MatrixFunction, input: Grid, graph: &mut Graph) -> Result<Value, Fault> {
    let (rows, columns) = function.shape(input.rows, input.columns);
    let entries = graph.call(MatrixCall {
        function,
        rows: input.rows,
        columns: input.columns,
        inputs: input.entries,
    })?;
    Ok(Value::new(Grid { rows, columns, entries }, graph))
}
