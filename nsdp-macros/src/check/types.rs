//! What is known of an expression at compile time.

use std::fmt;

use super::size::Size;
use crate::plan::Storage;

/// Only what is plain from the text. The rest is tested before the solve.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Symmetry {
    Yes,
    No,
    Unknown,
}

/// A scalar, a vector or a matrix.
#[derive(Clone)]
pub struct Array {
    pub rows: Size,
    pub columns: Size,
    /// Kept apart from the sizes, so that the dual of a `Vector<1>` is still a vector.
    pub storage: Storage,
    pub symmetry: Symmetry,
    /// Its value, if it is a whole number that can serve as a size or an index.
    pub whole: Option<Size>,
}

#[derive(Clone)]
pub enum Type {
    Array(Array),
    List(Box<Type>, Size),
}

impl Array {
    pub fn new(rows: Size, columns: Size) -> Self {
        let (storage, symmetry) = match (rows.is_one(), columns.is_one()) {
            (true, true) => (Storage::Scalar, Symmetry::Yes),
            (false, true) => (Storage::Vector, Symmetry::Unknown),
            _ => (Storage::Matrix, Symmetry::Unknown),
        };
        Self { rows, columns, storage, symmetry, whole: None }
    }

    pub fn scalar() -> Self {
        Self::vector(Size::number(1))
    }

    pub fn whole(value: Size) -> Self {
        Self { whole: Some(value), ..Self::scalar() }
    }

    pub fn vector(length: Size) -> Self {
        Self::new(length, Size::number(1))
    }

    pub fn symmetric(order: Size) -> Self {
        Self { symmetry: Symmetry::Yes, ..Self::new(order.clone(), order) }
    }

    /// The same shape, with nothing else known.
    pub fn plain(&self) -> Self {
        Self { storage: self.storage, ..Self::new(self.rows.clone(), self.columns.clone()) }
    }

    /// The same shape and symmetry, as after a function of each entry.
    pub fn entrywise(&self) -> Self {
        Self { symmetry: self.symmetry, ..self.plain() }
    }

    pub fn transpose(&self) -> Self {
        Self { symmetry: self.symmetry, ..Self::new(self.columns.clone(), self.rows.clone()) }
    }

    pub fn is_scalar(&self) -> bool {
        self.rows.is_one() && self.columns.is_one()
    }

    /// A scalar, a column or a row.
    pub fn is_flat(&self) -> bool {
        self.rows.is_one() || self.columns.is_one()
    }

    pub fn is_square(&self) -> bool {
        self.rows.fits(&self.columns)
    }

    pub fn fits(&self, other: &Self) -> bool {
        self.rows.fits(&other.rows) && self.columns.fits(&other.columns)
    }

    /// The result of an entrywise operation, in which a scalar applies to each entry of a vector.
    pub fn meet(&self, other: &Self) -> Option<Self> {
        let shape = match (self.is_scalar(), other.is_scalar()) {
            (true, _) if other.is_flat() => other,
            (_, true) if self.is_flat() => self,
            _ if self.fits(other) => self,
            _ => return None,
        };
        let symmetry = match (self.symmetry, other.symmetry) {
            (Symmetry::Yes, symmetry) | (symmetry, Symmetry::Yes) => symmetry,
            _ => Symmetry::Unknown,
        };
        Some(Self { storage: self.storage.max(other.storage), symmetry, ..shape.plain() })
    }
}

impl fmt::Display for Array {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.rows.is_one(), self.columns.is_one()) {
            (true, true) => write!(f, "`Scalar`"),
            (false, true) => write!(f, "`Vector<{}>`", self.rows),
            _ => write!(f, "`Matrix<{}, {}>`", self.rows, self.columns),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Array(array) => array.fmt(f),
            Self::List(item, length) => write!(f, "`[{}; {length}]`", item.to_string().trim_matches('`')),
        }
    }
}

pub fn scalar_with_matrix(matrix: &Array) -> String {
    let Array { rows, columns, .. } = matrix;
    let eye = if matrix.is_square() { format!("`eye({rows})` or ") } else { String::new() };
    format!("a scalar is ambiguous beside {matrix}; multiply it by {eye}`ones({rows}, {columns})`")
}

pub fn transpose_hint(a: &Array, b: &Array) -> &'static str {
    if a.transpose().fits(b) { "; is a `.t()` missing?" } else { "" }
}
