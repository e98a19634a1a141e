//! Finds the part of a matrix that has to be kept semidefinite, when the whole is singular everywhere.
//!
//! A constraint on the whole would have no interior. If the null space is fixed, as that of K X K' is, any
//! largest set of independent rows and columns does as well. If it moves, as that of V V' does, the matrix
//! is taken to be semidefinite by its form.

use nalgebra::DMatrix;

use crate::linalg::vector::{all_finite, largest};
use crate::model::graph::algebra::Grid;
use crate::model::graph::spectral::NEGLIGIBLE;
use crate::model::graph::{Graph, Scalar, evaluate};
use crate::random::Random;

/// Theory: a unit column of which less than this is left is a combination of the others but for rounding.
const DEPENDENT: f64 = 1e-11;

/// The values of the nodes at two points that are special in no way.
pub struct Support([Vec<f64>; 2]);

/// By Gram and Schmidt's method with pivoting, after the rows and columns have been given one size.
fn independent_columns(mut matrix: DMatrix<f64>) -> Vec<usize> {
    let roots: Vec<_> =
        matrix.column_iter().map(|column| column.amax().max(f64::MIN_POSITIVE).sqrt()).collect();
    // A row that is only rounding must not be magnified.
    let least = DEPENDENT.sqrt().sqrt() * roots.iter().copied().fold(0.0, f64::max);
    let n = roots.len();
    matrix = matrix.map_with_location(|i, j, entry| entry / roots[i % n].max(least) / roots[j].max(least));
    let mut chosen = Vec::new();
    while let Some((norm, j)) =
        matrix.column_iter().map(|column| column.norm()).zip(0..).max_by(|a, b| a.0.total_cmp(&b.0))
        && norm > DEPENDENT
    {
        let direction = matrix.column(j) / norm;
        let shares = matrix.tr_mul(&direction);
        matrix.ger(-1.0, &direction, &shares, 1.0);
        matrix.column_mut(j).fill(0.0);
        chosen.push(j);
    }
    chosen.sort_unstable();
    chosen
}

impl Support {
    pub fn new(graph: &Graph) -> Self {
        let mut random = Random::new(1);
        Self([(); 2].map(|()| {
            let x: Vec<_> = (0..graph.variables).map(|_| 1.0 + 0.9 * random.signed()).collect();
            evaluate(&graph.nodes, &x)
        }))
    }

    /// The entries that are more than rounding beside the argument, as a column.
    pub fn significant(&self, entries: &Grid, argument: &Grid) -> Grid {
        let sizes = self
            .0
            .each_ref()
            .map(|values| largest(argument.stored().iter().map(|entry| entry.value(values))));
        let is_rounding = |entry: &Scalar| {
            self.0.iter().zip(sizes).all(|(values, size)| entry.value(values).abs() <= NEGLIGIBLE * size)
        };
        let kept: Vec<_> =
            entries.nonzeros().map(|(.., entry)| entry).filter(|entry| !is_rounding(entry)).collect();
        Grid::new(kept.len(), 1, kept)
    }

    /// `None` if nothing needs a constraint.
    pub fn of(&self, matrix: Grid) -> Option<Grid> {
        let n = matrix.rows;
        let [first, second] = self.0.each_ref().map(|values| matrix.values(values));
        if n == 1 || !all_finite(first.as_slice()) || !all_finite(second.as_slice()) {
            return Some(matrix);
        }
        let both = DMatrix::from_fn(2 * n, n, |i, j| if i < n { first[(i, j)] } else { second[(i - n, j)] });
        let kept = independent_columns(first);
        if kept.len() == n {
            return Some(matrix);
        }
        (independent_columns(both).len() <= kept.len())
            .then(|| Grid::from_fn(kept.len(), kept.len(), |i, j| matrix.at(kept[i], kept[j])))
    }
}
