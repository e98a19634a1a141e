//! Turns constraints into rows, and their multipliers back into the shapes that the user wrote.

use nalgebra::DMatrix;

use super::algebra::Grid;
use super::data::Data;
use super::evaluate::Scope;
use super::graph::{Fault, Graph, SCALAR_BYTES, Scalar};
use super::operations;
use super::products::Product;
use super::symmetry::Symmetry;
use super::syntax::{Relation, Statement};
use super::value::{Value, common_shape, misfit};
use crate::cones::Kind;
use crate::error::Error;
use crate::linalg::triangle::lower_triangle;
use crate::problem::Constraint;

/// Tuning: the bytes of a requirement beside its entries, with its name and its copy in the structure.
const REQUIREMENT_BYTES: f64 = 256.0;

/// A matrix that must lie in a cone.
pub struct Requirement {
    pub name: String,
    pub kind: Kind,
    pub value: Grid,
    pub products: Vec<Product>,
    /// Whether a function is undefined where it fails.
    pub is_domain: bool,
}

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
    for i in scope.range(range).map_err(|fault| fault.within(&name))? {
        scope.slots[range.slot] = Value::number(i as f64);
        indices.push(i);
        members.push(collect(statement, indices, scope, requirements)?);
        indices.pop();
    }
    Ok(DualLayout::Family(members))
}

fn relate(
    relation: &Relation,
    name: &str,
    scope: &mut Scope,
    requirements: &mut Vec<Requirement>,
) -> Result<DualLayout, Fault> {
    let first = requirements.len();
    let mut require = |name: String, kind, value: Grid, products, graph: &mut Graph| {
        let requirement = Requirement { name, kind, value, products, is_domain: false };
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
                require(
                    format!("the {side} side of {name}"),
                    Kind::Nonnegative,
                    margin,
                    Vec::new(),
                    &mut scope.graph,
                )?;
            }
            return Ok(DualLayout::TwoSided { lower: first, shape });
        }
        Relation::AtLeast(larger, smaller) => {
            let sides = [scope.evaluate(larger)?, scope.evaluate(smaller)?];
            let shape = common_shape(&sides)?;
            let margin = margin(&sides[0], &sides[1], shape, &mut scope.graph)?;
            require(name.into(), Kind::Nonnegative, margin, Vec::new(), &mut scope.graph)?;
            shape
        }
        Relation::Equal(left, right) | Relation::Semidefinite(left, right) => {
            let sides = [(1.0, scope.evaluate(left)?), (-1.0, scope.evaluate(right)?)];
            let difference = operations::add(&sides, &mut scope.graph)?.matrix(&scope.graph)?;
            let (kind, products) = if matches!(relation, Relation::Equal(..)) {
                (Kind::Zero, Vec::new())
            } else if difference.rows == difference.columns {
                (Kind::Semidefinite, difference.products.symmetric_terms(&mut scope.graph))
            } else {
                return Err(misfit("the sides must be square", sides[0].1.shape(), sides[1].1.shape()));
            };
            require(name.into(), kind, difference.grid.clone(), products, &mut scope.graph)?;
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
    Ok(Grid { rows, columns, entries: (0..rows * columns).map(entry).collect::<Result<_, _>>()? })
}

impl Requirement {
    pub fn bytes(&self) -> f64 {
        REQUIREMENT_BYTES + SCALAR_BYTES * self.value.entries.len() as f64
    }

    /// Appends its rows, and describes them to the solver.
    pub fn lower(&self, symmetry: &mut Symmetry, rows: &mut Vec<Scalar>) -> Result<Constraint, Error> {
        let value = &self.value;
        let order = value.rows;
        let first = rows.len();
        if self.kind == Kind::Semidefinite {
            symmetry.require(&self.name, value)?;
            let entries: Vec<_> = lower_triangle(order).filter(|&(i, j)| !value.at(i, j).is_zero()).collect();
            rows.extend(entries.iter().map(|&(i, j)| value.at(i, j)));
            return Ok(Constraint::sparse_matrix(&self.name, order, entries));
        }
        if self.kind == Kind::Zero && order == value.columns && symmetry.proves(&self.name, value)? {
            rows.extend(lower_triangle(order).map(|(i, j)| value.at(i, j)));
        } else {
            rows.extend(&value.entries);
        }
        Ok(Constraint::new(&self.name, self.kind, rows.len() - first))
    }
}
