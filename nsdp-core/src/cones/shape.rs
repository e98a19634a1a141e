//! What a cone is built from.

use std::ops::Range;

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

/// Along a symmetric variable V, a block changes by Σ (L dV R' + R dV L').
///
/// The factors L and R of each term, both (block order) by `order`, follow the Jacobian's values.
#[derive(Clone, Debug)]
pub struct KroneckerPattern {
    /// V's lower triangle is the variables from this one on.
    pub first_variable: usize,
    pub order: usize,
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
        self.first_variable..self.first_variable + self.order * (self.order + 1) / 2
    }
}
