//! The least of h'Mh over unit h in a polyhedral cone, which is taken at an eigenvector of some face.

use nalgebra::DMatrix;

use super::geometry::split_space;
use crate::budget::Budget;
use crate::linalg::decompose::{eigen, least_eigenvalue, product, sandwich};

/// Tuning: the search gives up after about this many multiplications, or a few seconds.
const MOST_WORK: f64 = 1e9;
/// Theory: a unit vector that leaves the cone by this much may do so by rounding alone.
const ROUNDING: f64 = 1e-9;

/// The sides that hold with equality, and a lower bound of the curvature there.
struct Face {
    held: Vec<usize>,
    bound: f64,
}

/// The cone is `sides` h ≥ 0. Where that takes too long, this is the least over all h.
///
/// By branch and bound: the least eigenvalue on a face bounds the curvature on all within it.
pub fn least_on_cone(matrix: &DMatrix<f64>, sides: &DMatrix<f64>, budget: &Budget) -> Option<f64> {
    let mut open = vec![Face { held: Vec::new(), bound: f64::NEG_INFINITY }];
    let mut least = f64::INFINITY;
    let mut work = 0.0;
    while let Some(face) = open.pop().filter(|face| face.bound < least) {
        if work > MOST_WORK || budget.is_out_of_time() {
            return Some(least_eigenvalue(matrix));
        }
        work += (matrix.nrows() as f64).powi(3);
        let span = split_space(&sides.select_rows(&face.held), budget)?.null;
        let (values, vectors) = eigen(&sandwich(&span, matrix, &span))?;
        let rates = product(&product(sides, &span), &vectors);
        if let Some(k) =
            rates.column_iter().position(|rates| rates.min() >= -ROUNDING || rates.max() <= ROUNDING)
        {
            least = least.min(values[k]);
        }
        let Some(&bound) = values.get(0) else { continue };
        let next = face.held.last().map_or(0, |side| side + 1);
        open.extend(
            (next..sides.nrows()).map(|side| Face { held: [&face.held[..], &[side]].concat(), bound }),
        );
        open.sort_by(|a, b| b.bound.total_cmp(&a.bound));
    }
    Some(least)
}

#[cfg(test)]
mod tests {
    use nalgebra::{DVector, dmatrix};

    use super::*;
    use crate::random::Random;

    #[test]
    fn a_copositive_matrix_is_positive_on_the_orthant() {
        let least =
            least_on_cone(&dmatrix![1.0, 5.0; 5.0, 2.0], &DMatrix::identity(2, 2), &Budget::default());
        assert!((least.unwrap() - 1.0).abs() < 1e-12);
    }

    #[test]
    fn it_agrees_with_a_fine_grid_on_the_orthant() {
        let mut random = Random::new(2);
        for _ in 0..20 {
            let matrix = DMatrix::from_fn(3, 3, |_, _| random.signed()).symmetric_part();
            let least = least_on_cone(&matrix, &DMatrix::identity(3, 3), &Budget::default()).unwrap();
            let grid = (1..21 * 21 * 21).map(|k| {
                let h = DVector::from_iterator(3, [k % 21, k / 21 % 21, k / 441].map(f64::from)).normalize();
                h.dot(&(&matrix * &h))
            });
            let excess = grid.fold(f64::INFINITY, f64::min) - least;
            assert!((-1e-12..5e-3).contains(&excess), "{excess}");
        }
    }
}
