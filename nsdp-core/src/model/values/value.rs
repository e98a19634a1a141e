//! What a real expression evaluates to while the graph is built.

use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;

use super::products::Products;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, Scalar};

pub struct Matrix {
    pub grid: Grid,
    pub products: Products,
    /// The transpose, once rows of a sparse matrix have been wanted.
    by_rows: OnceCell<Grid>,
}

impl Matrix {
    fn new(grid: Grid, products: Products) -> Rc<Self> {
        Rc::new(Self { grid, products, by_rows: OnceCell::new() })
    }

    /// As that of its grid, but a row of a sparse matrix takes time only for its nonzeros.
    pub fn part(&self, down: Range<usize>, across: Range<usize>) -> Grid {
        if self.is_sparse() && down.len() < across.len() {
            return self.by_rows.get_or_init(|| self.transpose()).part(across, down).transpose();
        }
        self.grid.part(down, across)
    }
}

impl std::ops::Deref for Matrix {
    type Target = Grid;
    fn deref(&self) -> &Grid {
        &self.grid
    }
}

#[derive(Clone)]
pub enum Value {
    /// What the macro types as a scalar, and an empty sum. It applies to each entry of an array.
    Scalar(Scalar),
    /// Any other array, even if the data makes it 1 by 1.
    Matrix(Rc<Matrix>),
}

impl Value {
    pub fn number(value: f64) -> Self {
        Self::Scalar(Scalar::constant(value))
    }

    pub fn with_products(grid: Grid, products: Products) -> Self {
        // One entry gains nothing from Kronecker structure.
        let products = if grid.len() == 1 { products.forget() } else { products };
        Self::Matrix(Matrix::new(grid, products))
    }

    /// Makes a scalar of a 1 by 1 matrix.
    pub fn into_scalar(self) -> Self {
        match &self {
            Self::Matrix(matrix) if matrix.len() == 1 => Self::Scalar(matrix.entry(0)),
            _ => self,
        }
    }

    pub fn is_scalar(&self) -> bool {
        matches!(self, Self::Scalar(_))
    }

    pub fn new(grid: Grid, graph: &Graph) -> Self {
        let products = Products::of_entries(grid.stored(), graph);
        Self::with_products(grid, products)
    }

    pub fn scalar(&self) -> Result<Scalar, Fault> {
        match self {
            Self::Scalar(scalar) => Ok(*scalar),
            Self::Matrix(matrix) if matrix.len() == 1 => Ok(matrix.entry(0)),
            Self::Matrix(matrix) => Err(misfit("a scalar is needed", (1, 1), matrix.shape())),
        }
    }

    pub fn matrix(&self, graph: &Graph) -> Rc<Matrix> {
        match self {
            Self::Scalar(scalar) => {
                Matrix::new(Grid::single(*scalar), Products::of_entries(&[*scalar], graph))
            }
            Self::Matrix(matrix) => Rc::clone(matrix),
        }
    }

    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::Matrix(matrix) => matrix.shape(),
            Self::Scalar(_) => (1, 1),
        }
    }

    /// The k-th entry, column by column. A scalar stands for every entry.
    pub fn entry(&self, k: usize) -> Scalar {
        match self {
            Self::Scalar(scalar) => *scalar,
            Self::Matrix(matrix) => matrix.entry(k),
        }
    }
}

pub fn misfit(what: &str, a: (usize, usize), b: (usize, usize)) -> Fault {
    Fault::Invalid(format!("{what}, but the shapes are {} by {} and {} by {}", a.0, a.1, b.0, b.1))
}

/// The shape that values share when they meet entry by entry.
pub fn common_shape<'a>(values: impl IntoIterator<Item = &'a Value>) -> Result<(usize, usize), Fault> {
    let mut shapes = values.into_iter().filter(|value| !value.is_scalar()).map(Value::shape);
    let common = shapes.next().unwrap_or((1, 1));
    match shapes.find(|&shape| shape != common) {
        Some(shape) => Err(misfit("entries must pair up", common, shape)),
        None => Ok(common),
    }
}
