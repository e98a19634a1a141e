//! Values on their way between a generated struct's fields and the model.

use nalgebra::{DMatrix, DVector};

/// The untyped value of one field.
#[derive(Clone, Debug)]
pub enum Data {
    /// A scalar, a vector or a matrix.
    Matrix(DMatrix<f64>),
    /// A list of any of these.
    List(Vec<Data>),
}

impl Data {
    /// The extent along an axis, as in `Declaration::axes`. An empty list has no inner extents.
    pub(crate) fn extent(&self, axis: usize) -> Option<usize> {
        match (self, axis) {
            (Self::Matrix(matrix), 0) => Some(matrix.nrows()),
            (Self::Matrix(matrix), _) => Some(matrix.ncols()),
            (Self::List(items), 0) => Some(items.len()),
            (Self::List(items), _) => items.iter().find_map(|item| item.extent(axis - 1)),
        }
    }

    fn into_matrix(self) -> DMatrix<f64> {
        match self {
            Self::Matrix(matrix) => matrix,
            Self::List(_) => DMatrix::zeros(0, 0),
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

impl<T: Field> Field for Vec<T> {
    fn to_data(&self) -> Data {
        Data::List(self.iter().map(T::to_data).collect())
    }
    fn from_data(data: Data) -> Self {
        match data {
            Data::List(items) => items.into_iter().map(T::from_data).collect(),
            Data::Matrix(_) => Vec::new(),
        }
    }
}
