//! A matrix of graph nodes that must lie in a cone, and the rows that it becomes.

use super::algebra::Grid;
use super::graph::{Fault, Graph, SCALAR_BYTES, Scalar};
use super::products::Product;
use super::symmetry::Symmetry;
use super::value::Value;
use crate::cones::Kind;
use crate::error::Error;
use crate::linalg::triangle::lower_triangle;
use crate::problem::Constraint;

/// Tuning: the bytes of a requirement beside its entries, with its name and its copy in the structure.
const REQUIREMENT_BYTES: f64 = 256.0;

pub struct Requirement {
    pub name: String,
    pub kind: Kind,
    pub value: Grid,
    pub products: Vec<Product>,
    /// Whether a function is undefined where it fails.
    pub is_domain: bool,
}

impl Requirement {
    pub fn new(name: String, kind: Kind, value: Grid) -> Self {
        Self { name, kind, value, products: Vec::new(), is_domain: false }
    }

    pub fn semidefinite(name: String, value: &Value, graph: &mut Graph) -> Result<Self, Fault> {
        let matrix = value.matrix(graph)?;
        let products = matrix.products.symmetric_terms(graph);
        Ok(Self { products, ..Self::new(name, Kind::Semidefinite, matrix.grid.clone()) })
    }

    pub fn bytes(&self) -> f64 {
        let entries = if self.kind.is_matrix() { self.value.stored().len() } else { self.value.len() };
        REQUIREMENT_BYTES + SCALAR_BYTES * entries as f64
    }

    pub fn scalars_mut(&mut self) -> impl Iterator<Item = &mut Scalar> {
        let factors = self.products.iter_mut().flat_map(|product| [&mut product.left, &mut product.right]);
        factors.chain([&mut self.value]).flat_map(Grid::stored_mut)
    }

    /// Appends its rows, and describes them to the solver.
    pub fn lower(&self, symmetry: &mut Symmetry, rows: &mut Vec<Scalar>) -> Result<Constraint, Error> {
        let value = &self.value;
        let order = value.rows;
        let first = rows.len();
        if self.kind == Kind::Semidefinite {
            symmetry.require(&self.name, value)?;
            let lower = value.nonzeros().filter(|(i, j, _)| i >= j);
            rows.extend(lower.clone().map(|(.., entry)| entry));
            return Ok(Constraint::sparse_matrix(&self.name, order, lower.map(|(i, j, _)| (i, j)).collect()));
        }
        if self.kind == Kind::Zero && order == value.columns && symmetry.proves(&self.name, value)? {
            rows.extend(lower_triangle(order).map(|(i, j)| value.at(i, j)));
        } else {
            rows.extend(value.entries().iter());
        }
        Ok(Constraint::new(&self.name, self.kind, rows.len() - first))
    }
}
