//! Turns constraints into rows, and their multipliers back into the shapes that the user wrote.

use nalgebra::DMatrix;

use super::algebra::Grid;
use super::data::Data;
use super::evaluate::Scope;
use super::graph::{Fault, Graph, Scalar};
use super::operations;
use super::requirement::Requirement;
use super::syntax::{Relation, Statement};
use super::value::{Value, common_shape, misfit};
use crate::cones::Kind;
use crate::error::Error;
use crate::linalg::triangle::lower_triangle;

/// How a statement's dual is made from the multipliers of its requirements.
#[derive(Clone)]
pub enum DualLayout {
    Family(Vec<DualLayout>),
    One {
        requirement: usize,
        shape: (usize, usize),
    },
    /// The lower bound's multiplier less that of the upper bound, which follows it.
    TwoSided {
        lower: usize,
        shape: (usize, usize),
    },
}

impl DualLayout {
    pub fn read(&self, duals: &[DMatrix<f64>]) -> Data {
        let reshape = |dual: &DMatrix<f64>, &(rows, columns): &(usize, usize)| {
            if dual.len() == rows * columns {
                return Data::Matrix(DMatrix::from_column_slice(rows, columns, dual.as_slice()));
            }
            // One triangle of an equality: each multiplier is shared between two entries.
            let mut matrix = DMatrix::zeros(rows, columns);
            for ((i, j), y) in lower_triangle(rows).zip(dual.iter()) {
                matrix[(i, j)] += y / 2.0;
                matrix[(j, i)] += y / 2.0;
            }
            Data::Matrix(matrix)
        };
        match self {
            Self::Family(members) => Data::List(members.iter().map(|member| member.read(duals)).collect()),
            Self::One { requirement, shape } => reshape(&duals[*requirement], shape),
            Self::TwoSided { lower, shape } => reshape(&(&duals[*lower] - &duals[lower + 1]), shape),
        }
    }
}

/// Adds the requirements of a statement, for each value of the loops that `indices` leaves open.
pub fn collect(
    statement: &Statement,
    indices: &mut Vec<i64>,
    scope: &mut Scope,
    requirements: &mut Vec<Requirement>,
) -> Result<DualLayout, Error> {
    let bindings: Vec<_> =
        statement.loops.iter().zip(&*indices).map(|(range, i)| format!("{} = {i}", range.name)).collect();
    let name = if bindings.is_empty() {
        statement.label.into()
    } else {
        format!("{} for {}", statement.label, bindings.join(", "))
    };
    let Some(range) = statement.loops.get(indices.len()) else {
        return relate(&statement.relation, &name, scope, requirements).map_err(|fault| fault.within(&name));
    };
    let mut members = Vec::new();
    for i in scope.open_loop(range).map_err(|fault| fault.within(&name))? {
        scope.set_index(range, i);
        indices.push(i);
        members.push(collect(statement, indices, scope, requirements)?);
        indices.pop();
    }
    scope.close_loop();
    Ok(DualLayout::Family(members))
}

fn relate(
    relation: &Relation,
    name: &str,
    scope: &mut Scope,
    requirements: &mut Vec<Requirement>,
) -> Result<DualLayout, Fault> {
    let first = requirements.len();
    let mut require = |requirement: Requirement, graph: &mut Graph| {
        graph.account.charge(requirement.bytes());
        requirements.push(requirement);
        graph.reserve(0.0)
    };
    let shape = match relation {
        Relation::Between(lower, middle, upper) => {
            let sides = [scope.evaluate(lower)?, scope.evaluate(middle)?, scope.evaluate(upper)?];
            let shape = common_shape(&sides)?;
            for (k, side) in ["lower", "upper"].into_iter().enumerate() {
                let margin = margin(&sides[k + 1], &sides[k], shape, &mut scope.graph)?;
                let name = format!("the {side} side of {name}");
                require(Requirement::new(name, Kind::Nonnegative, margin), &mut scope.graph)?;
            }
            return Ok(DualLayout::TwoSided { lower: first, shape });
        }
        Relation::AtLeast(larger, smaller) => {
            let sides = [scope.evaluate(larger)?, scope.evaluate(smaller)?];
            let shape = common_shape(&sides)?;
            let margin = margin(&sides[0], &sides[1], shape, &mut scope.graph)?;
            require(Requirement::new(name.into(), Kind::Nonnegative, margin), &mut scope.graph)?;
            shape
        }
        Relation::Equal(left, right) | Relation::Semidefinite(left, right) => {
            let sides = [(1.0, scope.evaluate(left)?), (-1.0, scope.evaluate(right)?)];
            let difference = operations::add(&sides, &mut scope.graph)?;
            let requirement = if matches!(relation, Relation::Equal(..)) {
                Requirement::new(name.into(), Kind::Zero, difference.matrix(&scope.graph)?.grid.clone())
            } else if difference.shape().0 == difference.shape().1 {
                Requirement::semidefinite(name.into(), &difference, &mut scope.graph)?
            } else {
                return Err(misfit("the sides must be square", sides[0].1.shape(), sides[1].1.shape()));
            };
            require(requirement, &mut scope.graph)?;
            difference.shape()
        }
    };
    Ok(DualLayout::One { requirement: first, shape })
}

/// larger - smaller. An infinite bound leaves the constant 1, which the solver drops.
fn margin(
    larger: &Value,
    smaller: &Value,
    (rows, columns): (usize, usize),
    graph: &mut Graph,
) -> Result<Grid, Fault> {
    graph.reserve((rows * columns) as f64)?;
    let entry = |k| match (larger.entry(k).as_constant(), smaller.entry(k).as_constant()) {
        (Some(f64::INFINITY), _) | (_, Some(f64::NEG_INFINITY)) => Ok(Scalar::constant(1.0)),
        (Some(f64::NEG_INFINITY), _) | (_, Some(f64::INFINITY)) => Err(Fault::Invalid(format!(
            "entry {k} has an infinite bound on the wrong side, which nothing can meet"
        ))),
        _ => Ok(graph.difference(larger.entry(k), smaller.entry(k))),
    };
    Ok(Grid::new(rows, columns, (0..rows * columns).map(entry).collect::<Result<_, _>>()?))
}
