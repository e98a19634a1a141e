//! The list of cones. A new one is a file beside this, and a line in the table below.

use std::sync::Arc;

use super::cone::{Cone, Family};
use super::shape::Shape;

macro_rules! kinds {
    ($($kind:ident: $family:ty,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Kind {
            $($kind,)*
        }

        impl Kind {
            #[cfg(test)]
            pub const ALL: &[Self] = &[$(Self::$kind,)*];

            pub fn cone(self, shape: Shape) -> Arc<dyn Cone> {
                match self {
                    $(Self::$kind => Arc::new(<$family>::new(shape)),)*
                }
            }

            /// See [`Family::IS_MATRIX`].
            pub fn is_matrix(self) -> bool {
                match self {
                    $(Self::$kind => <$family>::IS_MATRIX,)*
                }
            }

            /// See [`Family::IS_SEPARABLE`].
            pub fn is_separable(self) -> bool {
                match self {
                    $(Self::$kind => <$family>::IS_SEPARABLE,)*
                }
            }
        }
    };
}

// The engine orders its rows by this table, and needs the equalities first.
kinds! {
    Zero: super::zero::Zero,
    Nonnegative: super::nonnegative::Nonnegative,
    SecondOrder: super::second_order::SecondOrder,
    Semidefinite: super::semidefinite::Semidefinite,
}

impl Kind {
    /// Splits a cone's rows into the least parts that are cones themselves.
    pub fn parts(self, rows: std::ops::Range<usize>) -> impl Iterator<Item = std::ops::Range<usize>> {
        let length = if self.is_separable() { 1 } else { rows.len().max(1) };
        rows.step_by(length).map(move |first| first..first + length)
    }
}
