//! A matrix of graph nodes that must lie in a cone, and the rows that it becomes.

use super::reading::{Entry, Reading};
use super::symmetry::{Subject, Symmetry};
use crate::cones::Kind;
use crate::error::Error;
use crate::linalg::triangle::lower_triangle;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, SCALAR_BYTES, Scalar};
use crate::model::values::complex::Complex;
use crate::model::values::products::Product;
use crate::model::values::quantity::Quantity;
use crate::problem::Constraint;

/// Tuning: the bytes of a requirement beside its entries, with its name and its copy in the structure.
const REQUIREMENT_BYTES: f64 = 256.0;

pub struct Requirement {
    pub name: String,
    pub kind: Kind,
    /// If it is complex, this is its embedding.
    pub value: Grid,
    pub is_complex: bool,
    pub products: Vec<Product>,
    /// Whether a function is undefined where it fails.
    pub is_domain: bool,
    /// As in `Constraint`, as is the next.
    pub is_wall: bool,
    pub line_logarithms: Vec<f64>,
}

impl Requirement {
    pub fn new(name: String, kind: Kind, value: Grid) -> Self {
        Self {
            name,
            kind,
            value,
            is_complex: false,
            products: Vec::new(),
            is_domain: false,
            is_wall: false,
            line_logarithms: Vec::new(),
        }
    }

    pub fn wall(name: String, rows: Vec<Scalar>) -> Self {
        Self { is_wall: true, ..Self::new(name, Kind::Nonnegative, Grid::new(rows.len(), 1, rows)) }
    }

    pub fn zero(name: String, value: &Complex, graph: &mut Graph) -> Result<Self, Fault> {
        let grid = value.as_real(graph)?.matrix(graph).grid.clone();
        Ok(Self { is_complex: value.is_complex(), ..Self::new(name, Kind::Zero, grid) })
    }

    pub fn semidefinite(name: String, quantity: &Quantity, graph: &mut Graph) -> Result<Self, Fault> {
        let matrix = quantity.value.as_real(graph)?.matrix(graph);
        let mut products = quantity.hermitian_terms(graph)?;
        if products.is_empty() {
            products = matrix.products.symmetric_terms(graph);
        }
        let is_complex = quantity.value.is_complex();
        Ok(Self { products, is_complex, ..Self::new(name, Kind::Semidefinite, matrix.grid.clone()) })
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
    pub fn lower(
        &self,
        symmetry: &mut Symmetry,
        rows: &mut Vec<Scalar>,
    ) -> Result<(Constraint, Reading), Error> {
        let subject = &Subject { name: self.name.clone(), is_complex: self.is_complex };
        let value = &self.value;
        let first = rows.len();
        if self.kind == Kind::Semidefinite {
            symmetry.require(subject, value)?;
            // Twin entries must be the same to the last bit.
            let exact = self.is_complex.then(|| value.parts()).map(|[re, im]| Grid::hermitian(&re, &im));
            let lower = exact.as_ref().unwrap_or(value).nonzeros().filter(|(i, j, _)| i >= j);
            rows.extend(lower.clone().map(|(.., entry)| entry));
            let block =
                Constraint::sparse_matrix(&self.name, value.rows, lower.map(|(i, j, _)| (i, j)).collect());
            let reading = if self.is_complex { Reading::Embedded } else { Reading::Whole };
            let line_logarithms = self.line_logarithms.clone();
            return Ok((Constraint { is_embedding: self.is_complex, line_logarithms, ..block }, reading));
        }
        let reading = if self.is_complex {
            let parts = value.parts();
            let entries = independent_entries(subject, &parts, symmetry)?;
            rows.extend(entries.iter().map(|&Entry { part, position: (i, j), .. }| parts[part].at(i, j)));
            Reading::Entries(entries)
        } else if self.kind == Kind::Zero
            && value.rows > 1
            && value.rows == value.columns
            && symmetry.proves(subject, value)?
        {
            rows.extend(lower_triangle(value.rows).map(|(i, j)| value.at(i, j)));
            Reading::Entries(triangle(value.rows, 0, 1.0).collect())
        } else {
            rows.extend(value.entries().iter());
            Reading::Whole
        };
        Ok((
            Constraint {
                is_wall: self.is_wall,
                ..Constraint::new(&self.name, self.kind, rows.len() - first)
            },
            reading,
        ))
    }
}

/// The entries that determine a part which is this multiple of its transpose.
fn triangle(order: usize, part: usize, mirror: f64) -> impl Iterator<Item = Entry> {
    let positions = lower_triangle(order).filter(move |(i, j)| i != j || mirror > 0.0);
    positions.map(move |position| Entry { part, position, mirror })
}

/// For a Hermitian matrix 0, and for i times one 1: the part that is symmetric, while the other is skew.
fn symmetric_part(
    subject: &Subject,
    [re, im]: &[Grid; 2],
    symmetry: &mut Symmetry,
) -> Result<Option<usize>, Error> {
    for (part, (symmetric, skew)) in [(re, im), (im, re)].into_iter().enumerate() {
        if re.rows == re.columns && symmetry.proves(subject, &Grid::embedding(symmetric, skew))? {
            return Ok(Some(part));
        }
    }
    Ok(None)
}

/// Those of a complex equality. The imaginary part of tr A X may be nothing but rounding, which as a row of
/// its own would be a false constraint.
fn independent_entries(
    subject: &Subject,
    parts: &[Grid; 2],
    symmetry: &mut Symmetry,
) -> Result<Vec<Entry>, Error> {
    let (rows, columns) = parts[0].shape();
    if let Some(part) = symmetric_part(subject, parts, symmetry)? {
        return Ok(triangle(rows, part, 1.0).chain(triangle(rows, 1 - part, -1.0)).collect());
    }
    let mut entries = Vec::new();
    for position @ (i, j) in (0..columns).flat_map(|j| (0..rows).map(move |i| (i, j))) {
        let only =
            symmetric_part(subject, &parts.each_ref().map(|part| Grid::single(part.at(i, j))), symmetry)?;
        entries.extend(only.map_or(0..2, |part| part..part + 1).map(|part| Entry {
            part,
            position,
            mirror: 0.0,
        }));
    }
    Ok(entries)
}
