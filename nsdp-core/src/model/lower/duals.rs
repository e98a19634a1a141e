//! Turns the multipliers of the rows back into the shapes that the user wrote.

use nalgebra::DMatrix;

use super::proof::{Found, IdentityLayout};
use crate::linalg::hermitian;
use crate::model::values::data::Data;

/// The entry of an equality that one of its rows is.
#[derive(Clone, Copy)]
pub struct Entry {
    /// 0 for the real part, and 1 for the imaginary.
    pub part: usize,
    pub position: (usize, usize),
    /// What its mirror image is a multiple of it by, or zero if that has a row of its own.
    pub mirror: f64,
}

/// How the multipliers of one requirement stand for its entries.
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
    fn read(&self, dual: &DMatrix<f64>, (rows, columns): (usize, usize)) -> Vec<DMatrix<f64>> {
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
    Identity {
        requirement: usize,
        layout: Box<IdentityLayout>,
        is_scalar: bool,
    },
    /// With its number.
    Proof(usize),
}

impl DualLayout {
    pub fn read(&self, readings: &[Reading], found: &Found) -> Data {
        let read = |k: usize, shape| readings[k].read(&found.duals[k], shape);
        let mut parts = match *self {
            Self::Family(ref members) => {
                return Data::List(members.iter().map(|member| member.read(readings, found)).collect());
            }
            Self::Proof(number) => return Data::Proof(Box::new(found.proofs[number].read(found))),
            Self::Identity { requirement, ref layout, is_scalar } => {
                let mut entries =
                    Vec::from_iter(layout.read(&found.duals[requirement]).into_iter().map(Data::Polynomial));
                return if is_scalar { entries.remove(0) } else { Data::List(entries) };
            }
            Self::One { requirement, shape } => read(requirement, shape),
            Self::TwoSided { lower, shape } => {
                let (mut parts, upper) = (read(lower, shape), read(lower + 1, shape));
                parts.resize(parts.len().max(upper.len()), DMatrix::zeros(shape.0, shape.1));
                parts.iter_mut().zip(upper).for_each(|(part, upper)| *part -= upper);
                parts
            }
        };
        Data::from_parts(parts.remove(0), parts.pop())
    }
}
