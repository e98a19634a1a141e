//! What a cone is built from.

use std::ops::Range;

use crate::linalg::vector::median;

#[derive(Clone, Default)]
pub struct Shape {
    /// The length of a vector, or the order of a matrix.
    pub size: usize,
    /// For a matrix: the position (i, j), i ≥ j, of each row. The engine's have the whole diagonal.
    pub entries: Vec<(u32, u32)>,
    pub kronecker: Option<KroneckerPattern>,
    /// The ν of a term -ν log det S in the objective, or zero. The solution then has S Z = ν e, so
    /// the cone's own kernels give that term's derivatives.
    pub weight: f64,
}

impl Shape {
    pub fn vector(size: usize) -> Self {
        Self { size, ..Self::default() }
    }
}

/// For each row and column of a matrix: the root of the size of its diagonal entry, from the sizes at
/// some positions. A diagonal entry that has none takes what suits the entries beside it.
pub fn line_roots(order: usize, sizes: impl Iterator<Item = ((usize, usize), f64)> + Clone) -> Vec<f64> {
    let mut roots = vec![0.0; order];
    for ((i, _), size) in sizes.clone().filter(|((i, j), _)| i == j) {
        roots[i] = size.sqrt();
    }
    if roots.contains(&0.0) {
        for ((i, j), size) in sizes {
            for (own, other) in [(i, j), (j, i)] {
                if roots[own] == 0.0 {
                    roots[own] = if roots[other] > 0.0 { size / roots[other] } else { size.sqrt() };
                }
            }
        }
    }
    roots.into_iter().map(|root| if root > 0.0 { root } else { 1.0 }).collect()
}

/// Tuning: with fewer values for each variable, as for X ⪰ 0, H is formed faster entry by entry.
const LEAST_VALUES: usize = 2;

/// Which entries of a matrix variable are unknowns, column by column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unknowns {
    All,
    /// The lower triangle.
    Symmetric,
    /// It is an embedding, as are the block and the factors, and they are its `hermitian::positions`.
    Hermitian,
}

/// Along a matrix variable V, a block changes by Σ (L dV R' + R dV' L').
///
/// The factors L and R of each term, both as high as the block, follow the Jacobian's values.
#[derive(Clone, Debug)]
pub struct KroneckerPattern {
    /// V's entries are the variables from this one on.
    pub first_variable: usize,
    pub shape: (usize, usize),
    pub unknowns: Unknowns,
    pub terms: usize,
    /// Where the factors stand, counted from the end of the Jacobian's own values.
    pub factors: Range<usize>,
}

impl KroneckerPattern {
    /// For a block whose Jacobian has so many values.
    pub fn is_worthwhile(&self, values: usize) -> bool {
        values >= LEAST_VALUES * self.variables().len()
    }

    pub fn variables(&self) -> Range<usize> {
        let (rows, columns) = self.shape;
        let count = match self.unknowns {
            Unknowns::All => rows * columns,
            Unknowns::Symmetric => rows * (rows + 1) / 2,
            Unknowns::Hermitian => rows * columns / 4,
        };
        self.first_variable..self.first_variable + count
    }

    /// The rows of V that are variables, in one of its columns.
    pub fn rows_in(&self, column: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        let (rows, half) = (self.shape.0, self.shape.0 / 2);
        let (first, second) = match self.unknowns {
            Unknowns::All => (0..rows, 0..0),
            Unknowns::Symmetric => (column..rows, 0..0),
            Unknowns::Hermitian => (column..half, half + column + 1..rows),
        };
        first.chain(second)
    }

    /// The row and the column of each variable.
    pub fn positions(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        (0..self.shape.1).flat_map(|b| self.rows_in(b).map(move |a| (a, b)))
    }

    /// A size for each row of V and then each column, whose products are near these sizes of its entries.
    /// They are exact if any are.
    pub fn line_sizes(&self, sizes: &[f64]) -> Vec<f64> {
        let (rows, columns) = self.shape;
        if self.unknowns != Unknowns::All {
            let order = if self.unknowns == Unknowns::Hermitian { rows / 2 } else { rows };
            let real = self.positions().zip(sizes.iter().copied()).filter(|&((i, _), _)| i < order);
            return line_roots(order, real).repeat(2 * rows / order);
        }
        let middle = |sizes: Vec<f64>| median(sizes).unwrap_or(1.0);
        let down: Vec<_> =
            (0..rows).map(|a| middle((0..columns).map(|b| sizes[a + b * rows]).collect())).collect();
        let across = sizes
            .chunks(rows)
            .map(|column| middle(column.iter().zip(&down).map(|(size, row)| size / row).collect()));
        down.iter().copied().chain(across).collect()
    }
}
