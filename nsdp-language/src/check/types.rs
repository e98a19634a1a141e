//! What is known of an expression at compile time.

use std::fmt;
use std::rc::Rc;

use nsdp_syntax::Element;

use super::size::Size;
use crate::ast::{FORMS, Storage};

/// Whether an array is its own conjugate transpose, as far as the text shows. The rest is tested
/// before the solve.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Symmetry {
    Yes,
    /// It is, since its parts mirror each other. That makes a trace real, but refuses no model.
    Mirrored,
    No,
    Unknown,
}

/// `ln`, `exp` or `sqrt` of each entry of a square matrix, which looks like the function of the whole.
pub struct Lookalike {
    /// As it was written.
    pub call: String,
    /// The spelling of each meaning.
    pub remedy: String,
}

/// A scalar, a vector or a matrix.
#[derive(Clone)]
pub struct Array {
    pub rows: Size,
    pub columns: Size,
    /// Kept apart from the sizes, so that the dual of a `Vector<1>` is still a vector.
    pub storage: Storage,
    pub is_complex: bool,
    pub symmetry: Symmetry,
    /// Whether it is a sum of products of two Hermitian matrices, whose trace is real.
    pub is_pair: bool,
    /// For a product or a `solve`: whether it is a Hermitian matrix times its last operand.
    pub is_image: bool,
    /// Whether it was declared as a polynomial, so that a list of them can serve as a column.
    pub is_polynomial: bool,
    /// Whether these are the outputs and the inputs of a system.
    pub is_system: bool,
    /// What it was declared as, for messages.
    pub declared: Option<Element>,
    /// Its value, if it is a whole number that can serve as a size or an index.
    pub whole: Option<Size>,
    /// One among its terms or blocks.
    pub lookalike: Option<Rc<Lookalike>>,
}

#[derive(Clone)]
pub enum Type {
    Array(Array),
    System(Array),
    List(List),
    Tuple(Vec<Type>),
}

#[derive(Clone)]
pub struct List {
    pub item: Box<Type>,
    pub length: Size,
    /// The slot of the name that stands for an item's number, in the sizes of that item.
    pub index: Option<usize>,
}

impl List {
    pub fn of(item: Type, length: Size) -> Self {
        Self { item: Box::new(item), length, index: None }
    }

    /// The item with this number.
    pub fn at(&self, number: &Size) -> Type {
        self.index.map_or_else(|| (*self.item).clone(), |slot| self.item.substitute(slot, number))
    }

    /// So many items from this one on.
    pub fn slice(&self, first: &Size, length: Size) -> Self {
        let number = self.index.map_or(Size::UNKNOWN, |slot| first.plus(&Size::symbol("_".into(), slot)));
        Self { item: Box::new(self.at(&number)), length, index: self.index }
    }
}

impl From<Array> for Type {
    fn from(array: Array) -> Self {
        if array.is_system { Self::System(array) } else { Self::Array(array) }
    }
}

impl Type {
    fn substitute(&self, slot: usize, value: &Size) -> Self {
        match self {
            Self::Array(array) | Self::System(array) => {
                let [rows, columns] = [&array.rows, &array.columns].map(|size| size.substitute(slot, value));
                // The core holds an item as a matrix, even if its own number makes it 1 by 1.
                let is_lost = |new: &Size, old: &Size| new.is_one() && !old.is_one();
                let known = |new: Size, old| if is_lost(&new, old) { Size::UNKNOWN } else { new };
                Self::from(Array {
                    rows: known(rows, &array.rows),
                    columns: known(columns, &array.columns),
                    ..array.clone()
                })
            }
            Self::List(List { item, length, index }) => Self::List(List {
                item: Box::new(item.substitute(slot, value)),
                length: length.substitute(slot, value),
                index: *index,
            }),
            Self::Tuple(fields) => {
                Self::Tuple(fields.iter().map(|field| field.substitute(slot, value)).collect())
            }
        }
    }
}

impl Array {
    pub fn new(rows: Size, columns: Size) -> Self {
        let (storage, symmetry) = match (rows.is_one(), columns.is_one()) {
            (true, true) => (Storage::Scalar, Symmetry::Yes),
            (false, true) => (Storage::Vector, Symmetry::Unknown),
            _ => (Storage::Matrix, Symmetry::Unknown),
        };
        Self {
            rows,
            columns,
            storage,
            is_complex: false,
            symmetry,
            is_pair: false,
            is_image: false,
            is_polynomial: false,
            is_system: false,
            declared: None,
            whole: None,
            lookalike: None,
        }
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

    /// One with as many outputs as it has rows, and inputs as it has columns.
    pub fn as_system(&self) -> Self {
        Self { is_system: true, ..Self::new(self.rows.clone(), self.columns.clone()) }
    }

    /// Complex if so, with nothing known of its conjugate.
    pub fn complex_if(self, is_complex: bool) -> Self {
        if is_complex {
            Self {
                is_complex,
                symmetry: Symmetry::Unknown,
                is_pair: false,
                declared: None,
                whole: None,
                ..self
            }
        } else {
            self
        }
    }

    pub fn mirrored_if(self, is_hermitian: bool) -> Self {
        if is_hermitian && !self.is_hermitian() {
            Self { symmetry: Symmetry::Mirrored, ..self }
        } else {
            self
        }
    }

    /// The real part, or a real function of each entry and its conjugate.
    pub fn real(&self) -> Self {
        let symmetry = if self.is_scalar() { Symmetry::Yes } else { self.symmetry };
        Self { is_complex: false, symmetry, ..self.plain() }
    }

    /// The same shape and kind of number, with nothing else known.
    pub fn plain(&self) -> Self {
        Self { storage: self.storage, ..Self::new(self.rows.clone(), self.columns.clone()) }
            .complex_if(self.is_complex)
    }

    /// Of a real array: whether it is symmetric.
    pub fn is_hermitian(&self) -> bool {
        matches!(self.symmetry, Symmetry::Yes | Symmetry::Mirrored) && self.is_square()
    }

    pub fn has_real_trace(&self) -> bool {
        !self.is_complex || self.is_hermitian() || self.is_pair
    }

    /// The same shape and symmetry, as after a function of each entry.
    pub fn entrywise(&self) -> Self {
        Self { symmetry: self.symmetry, ..self.plain() }
    }

    pub fn transpose(&self) -> Self {
        Self {
            symmetry: self.symmetry,
            is_complex: self.is_complex,
            is_pair: self.is_pair,
            lookalike: self.lookalike.clone(),
            ..Self::new(self.columns.clone(), self.rows.clone())
        }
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
            (Symmetry::Mirrored, Symmetry::Mirrored) => Symmetry::Mirrored,
            _ => Symmetry::Unknown,
        };
        Some(Self {
            storage: self.storage.max(other.storage),
            is_complex: self.is_complex || other.is_complex,
            symmetry,
            is_pair: self.has_real_trace() && other.has_real_trace(),
            lookalike: self.lookalike.clone().or_else(|| other.lookalike.clone()),
            ..shape.plain()
        })
    }
}

impl fmt::Display for Array {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_system {
            return write!(f, "`System<{}, {}>`", self.rows, self.columns);
        }
        let storage = Self::new(self.rows.clone(), self.columns.clone()).storage;
        let element = match (self.is_complex, storage == Storage::Matrix && self.is_hermitian()) {
            (false, false) => Element::General,
            (false, true) => Element::Symmetric,
            (true, false) => Element::Complex,
            (true, true) => Element::Hermitian,
        };
        let forms = self.declared.into_iter().chain([element]);
        let mut forms = forms.filter_map(|element| {
            FORMS.iter().find(|form| (form.element, form.storage) == (element, storage))
        });
        forms.next().map_or(Ok(()), |form| {
            write!(f, "`{}`", form.spell(&[&self.rows, &self.columns][..form.sizes.len()]))
        })
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bare = |inner: &Self| inner.to_string().replace('`', "");
        match self {
            Self::Array(array) | Self::System(array) => array.fmt(f),
            Self::List(List { item, length, .. }) => write!(f, "`[{}; {length}]`", bare(item)),
            Self::Tuple(fields) => {
                write!(f, "`({})`", fields.iter().map(bare).collect::<Vec<_>>().join(", "))
            }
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
