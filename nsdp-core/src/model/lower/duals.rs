//! Turns the multipliers of the rows back into the shapes that the user wrote.

use nalgebra::DMatrix;

use super::polynomials::{Found, IdentityLayout};
use super::reading::Reading;
use crate::model::values::data::Data;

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
    /// The numbers of those that it has.
    pub fn proofs(&self) -> Vec<usize> {
        match self {
            Self::Family(members) => members.iter().flat_map(Self::proofs).collect(),
            Self::Proof(number) => vec![*number],
            Self::One { .. } | Self::TwoSided { .. } | Self::Identity { .. } => Vec::new(),
        }
    }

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
