//! Values on their way between a generated struct's fields and the model.

use nalgebra::{Complex, DMatrix, DVector};
use nalgebra_sparse::CscMatrix;

use crate::polynomial::{Polynomial, SosProof};
use crate::system::System;

/// The untyped value of one field.
#[derive(Clone, Debug, PartialEq)]
pub enum Data {
    /// A scalar, a vector or a matrix.
    Matrix(DMatrix<f64>),
    /// The real and the imaginary part of one.
    Complex([DMatrix<f64>; 2]),
    /// A matrix by its nonzeros.
    Sparse(CscMatrix<f64>),
    /// One polynomial.
    Polynomial(Polynomial),
    /// One system.
    System(Box<System>),
    /// The dual of an `sos`.
    Proof(Box<SosProof>),
    /// A list of any of these.
    List(Vec<Data>),
    /// A tuple of any of these.
    Tuple(Vec<Data>),
}

impl Data {
    /// Whether they are equal, but for the charts of any polynomials. A model's charts move with its params.
    pub(crate) fn has_numbers_of(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Polynomial(p), Self::Polynomial(q)) => p.iter().eq(q.iter()),
            (Self::List(all), Self::List(others)) => {
                all.len() == others.len() && all.iter().zip(others).all(|(a, b)| a.has_numbers_of(b))
            }
            _ => self == other,
        }
    }

    /// The rows and the columns of an array.
    pub(crate) fn shape(&self) -> Option<(usize, usize)> {
        match self {
            Self::Matrix(matrix) | Self::Complex([matrix, _]) => Some(matrix.shape()),
            Self::Sparse(matrix) => Some((matrix.nrows(), matrix.ncols())),
            Self::System(system) => Some(system.d().shape()),
            Self::Polynomial(_) | Self::Proof(_) | Self::List(_) | Self::Tuple(_) => None,
        }
    }

    /// Those of a list or a tuple.
    pub(crate) fn items(&self) -> &[Self] {
        match self {
            Self::List(items) | Self::Tuple(items) => items,
            Self::Matrix(_)
            | Self::Complex(_)
            | Self::Sparse(_)
            | Self::Polynomial(_)
            | Self::System(_)
            | Self::Proof(_) => &[],
        }
    }

    /// The real part of a dense array, and then any imaginary part.
    pub(crate) fn parts(&self) -> &[DMatrix<f64>] {
        match self {
            Self::Matrix(matrix) => std::slice::from_ref(matrix),
            Self::Complex(parts) => parts,
            Self::Sparse(_)
            | Self::Polynomial(_)
            | Self::System(_)
            | Self::Proof(_)
            | Self::List(_)
            | Self::Tuple(_) => &[],
        }
    }

    pub(crate) fn from_parts(re: DMatrix<f64>, im: Option<DMatrix<f64>>) -> Self {
        match im {
            Some(im) => Self::Complex([re, im]),
            None => Self::Matrix(re),
        }
    }

    pub(crate) fn is_finite(&self) -> bool {
        let nonzeros = if let Self::Sparse(matrix) = self { matrix.values() } else { &[] };
        self.parts().iter().flatten().chain(nonzeros).all(|entry| entry.is_finite())
            && self.items().iter().all(Self::is_finite)
    }

    /// The extent at the end of a path, as in `SizeRule`. An empty list has no inner extents, and a
    /// polynomial that is a plain number has none.
    pub(crate) fn extent(&self, path: &[usize]) -> Option<usize> {
        let (&step, rest) = path.split_first()?;
        match (self, step) {
            (Self::List(items), 0) => Some(items.len()),
            (Self::List(items), _) => items.iter().find_map(|item| item.extent(rest)),
            (Self::Tuple(fields), _) => fields.get(step)?.extent(rest),
            (Self::Polynomial(polynomial), _) => Some(polynomial.count()).filter(|&count| count > 0),
            (array, _) => array.shape().map(|(rows, columns)| if step == 0 { rows } else { columns }),
        }
    }

    pub(crate) fn into_matrix(self) -> DMatrix<f64> {
        match self {
            Self::Matrix(matrix) | Self::Complex([matrix, _]) => matrix,
            Self::Sparse(_)
            | Self::Polynomial(_)
            | Self::System(_)
            | Self::Proof(_)
            | Self::List(_)
            | Self::Tuple(_) => DMatrix::zeros(0, 0),
        }
    }

    pub(crate) fn into_complex(self) -> DMatrix<Complex<f64>> {
        match self {
            Self::Complex([re, im]) => re.zip_map(&im, Complex::new),
            real => real.into_matrix().map(Complex::from),
        }
    }

    fn of_complex(rows: usize, columns: usize, entries: &[Complex<f64>]) -> Self {
        let part =
            |part: fn(&Complex<f64>) -> f64| DMatrix::from_iterator(rows, columns, entries.iter().map(part));
        Self::Complex([part(|entry| entry.re), part(|entry| entry.im)])
    }

    fn into_items(self) -> Vec<Self> {
        match self {
            Self::List(items) | Self::Tuple(items) => items,
            Self::Matrix(_)
            | Self::Complex(_)
            | Self::Sparse(_)
            | Self::Polynomial(_)
            | Self::System(_)
            | Self::Proof(_) => Vec::new(),
        }
    }
}

/// A type that a generated struct can hold.
pub trait Field {
    /// Copies the value out.
    fn to_data(&self) -> Data;
    /// Takes a value of the shape that this type stands for.
    fn from_data(data: Data) -> Self;
}

/// The next field of a generated struct.
pub fn next_field<T: Field>(fields: &mut std::vec::IntoIter<Data>) -> T {
    T::from_data(fields.next().unwrap_or(Data::List(Vec::new())))
}

impl Field for f64 {
    fn to_data(&self) -> Data {
        Data::Matrix(DMatrix::from_element(1, 1, *self))
    }
    fn from_data(data: Data) -> Self {
        data.into_matrix().get(0).copied().unwrap_or(f64::NAN)
    }
}

impl Field for usize {
    fn to_data(&self) -> Data {
        (*self as f64).to_data()
    }
    fn from_data(data: Data) -> Self {
        f64::from_data(data) as usize
    }
}

impl Field for DVector<f64> {
    fn to_data(&self) -> Data {
        Data::Matrix(DMatrix::from_column_slice(self.len(), 1, self.as_slice()))
    }
    fn from_data(data: Data) -> Self {
        DVector::from_column_slice(data.into_matrix().as_slice())
    }
}

impl Field for DMatrix<f64> {
    fn to_data(&self) -> Data {
        Data::Matrix(self.clone())
    }
    fn from_data(data: Data) -> Self {
        data.into_matrix()
    }
}

impl Field for Complex<f64> {
    fn to_data(&self) -> Data {
        Data::of_complex(1, 1, &[*self])
    }
    fn from_data(data: Data) -> Self {
        data.into_complex().get(0).copied().unwrap_or(Self::new(f64::NAN, f64::NAN))
    }
}

impl Field for DVector<Complex<f64>> {
    fn to_data(&self) -> Data {
        Data::of_complex(self.len(), 1, self.as_slice())
    }
    fn from_data(data: Data) -> Self {
        DVector::from_column_slice(data.into_complex().as_slice())
    }
}

impl Field for DMatrix<Complex<f64>> {
    fn to_data(&self) -> Data {
        Data::of_complex(self.nrows(), self.ncols(), self.as_slice())
    }
    fn from_data(data: Data) -> Self {
        data.into_complex()
    }
}

impl Field for CscMatrix<f64> {
    fn to_data(&self) -> Data {
        Data::Sparse(self.clone())
    }
    fn from_data(data: Data) -> Self {
        if let Data::Sparse(matrix) = data { matrix } else { Self::zeros(0, 0) }
    }
}

impl Field for Polynomial {
    fn to_data(&self) -> Data {
        Data::Polynomial(self.clone())
    }
    fn from_data(data: Data) -> Self {
        if let Data::Polynomial(polynomial) = data { polynomial } else { Self::default() }
    }
}

impl Field for System {
    fn to_data(&self) -> Data {
        Data::System(Box::new(self.clone()))
    }
    fn from_data(data: Data) -> Self {
        let empty = || Self { matrices: std::array::from_fn(|_| DMatrix::zeros(0, 0)), sample_time: None };
        if let Data::System(system) = data { *system } else { empty() }
    }
}

impl Field for SosProof {
    fn to_data(&self) -> Data {
        Data::Proof(Box::new(self.clone()))
    }
    fn from_data(data: Data) -> Self {
        if let Data::Proof(proof) = data { *proof } else { Self::default() }
    }
}

impl<T: Field> Field for Vec<T> {
    fn to_data(&self) -> Data {
        Data::List(self.iter().map(T::to_data).collect())
    }
    fn from_data(data: Data) -> Self {
        data.into_items().into_iter().map(T::from_data).collect()
    }
}

macro_rules! tuples {
    ($(($($field:ident $index:tt),*))*) => {$(
        impl<$($field: Field),*> Field for ($($field,)*) {
            fn to_data(&self) -> Data {
                Data::Tuple(vec![$(self.$index.to_data()),*])
            }
            fn from_data(data: Data) -> Self {
                let fields = &mut data.into_items().into_iter();
                ($(next_field::<$field>(fields),)*)
            }
        }
    )*};
}

// As many as the macro allows.
tuples! { (A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3) (A 0, B 1, C 2, D 3, E 4) (A 0, B 1, C 2, D 3, E 4, F 5) }
