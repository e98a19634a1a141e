//! How the multipliers of one requirement's rows stand for its entries.

use nalgebra::DMatrix;

use crate::linalg::hermitian;

/// The entry of an equality that one of its rows is.
#[derive(Clone, Copy)]
pub struct Entry {
    /// 0 for the real part, and 1 for the imaginary.
    pub part: usize,
    pub position: (usize, usize),
    /// What its mirror image is a multiple of it by, or zero if that has a row of its own.
    pub mirror: f64,
}

#[derive(Clone)]
pub enum Reading {
    /// There is one for each.
    Whole,
    /// They are those of its embedding.
    Embedded,
    Entries(Vec<Entry>),
}

impl Reading {
    /// The real part, and any imaginary part.
    pub fn read(&self, dual: &DMatrix<f64>, (rows, columns): (usize, usize)) -> Vec<DMatrix<f64>> {
        match self {
            Self::Whole => vec![DMatrix::from_column_slice(rows, columns, dual.as_slice())],
            Self::Embedded => hermitian::parts(dual).map(|part| part * 2.0).into(),
            Self::Entries(entries) => {
                let count = entries.iter().map(|entry| entry.part + 1).max().unwrap_or(1);
                let mut parts = vec![DMatrix::zeros(rows, columns); count];
                for (&Entry { part, position: (i, j), mirror }, &y) in entries.iter().zip(dual) {
                    if mirror == 0.0 {
                        parts[part][(i, j)] = y;
                    } else {
                        parts[part][(i, j)] += y / 2.0;
                        parts[part][(j, i)] += mirror * y / 2.0;
                    }
                }
                parts
            }
        }
    }
}
