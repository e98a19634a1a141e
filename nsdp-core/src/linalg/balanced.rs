//! Determinants and solutions for a model's own matrices, whose rows and columns may be in any units.

use nalgebra::{DMatrix, DVector};

use super::vector::binary_unit;

type Matrix = DMatrix<f64>;

/// Theory: a solution with this much growth of the rounding has at most two digits, and a singular matrix has more.
const SINGULAR: f64 = 1e-2 / f64::EPSILON;
/// Theory: so many right sides are not all but in the range of a singular matrix.
const PROBES: usize = 3;

/// A = diag(rows) `matrix` diag(columns), by powers of two, so that pivoting does not go by the units.
pub struct Balanced {
    pub matrix: Matrix,
    pub rows: DVector<f64>,
    pub columns: DVector<f64>,
}

impl Balanced {
    pub fn new(mut matrix: Matrix) -> Self {
        let (n, unit) = (matrix.nrows(), |size: f64| if size == 0.0 { 1.0 } else { binary_unit([size]) });
        let rows = DVector::from_fn(n, |i, _| unit(matrix.row(i).amax()));
        matrix.column_iter_mut().for_each(|mut column| column.component_div_assign(&rows));
        let columns = DVector::from_fn(n, |j, _| unit(matrix.column(j).amax()));
        matrix.column_iter_mut().zip(&columns).for_each(|(mut column, &size)| column /= size);
        Self { matrix, rows, columns }
    }

    /// The product of these factors and of all the units, which overflows only if its value does.
    pub fn product(&self, factors: impl Iterator<Item = f64>) -> f64 {
        let (mut share, mut exponent) = (1.0, 0.0);
        for factor in factors.chain(self.rows.iter().chain(&self.columns).copied()) {
            let unit = binary_unit([factor]);
            let carry = binary_unit([share * (factor / unit)]);
            (share, exponent) = (share * (factor / unit) / carry, exponent + unit.log2() + carry.log2());
        }
        if share == 0.0 { 0.0 } else { share * exponent.exp2() }
    }

    /// It keeps its sign even where it underflows.
    pub fn determinant(&self) -> f64 {
        let factors = self.matrix.clone().lu();
        self.product(factors.u().diagonal().iter().copied().chain([factors.p().determinant()]))
    }

    /// A⁻¹ B, unless the rounding of its entries could make A singular.
    ///
    /// That is so if the spectral radius of |A⁻¹| |A| is about 1 / ε. Two steps of the power method estimate it.
    pub fn solve(&self, right: &Matrix) -> Option<Matrix> {
        let (n, factors, sizes) = (self.matrix.nrows(), self.matrix.clone().lu(), self.matrix.abs());
        let mixed = Matrix::from_fn(n, PROBES, |i, j| ((1 + i + j * n) as f64).powi(2).sin());
        let terms = &sizes * factors.solve(&mixed)?.abs();
        let terms = terms.column_sum() * Matrix::repeat(1, PROBES, 1.0 / PROBES as f64);
        let grown = &sizes * factors.solve(&terms.component_mul(&mixed))?.abs();
        if !grown.iter().zip(&terms).all(|(grown, terms)| *grown < SINGULAR * terms) {
            return None;
        }
        let solution = factors.solve(&right.map_with_location(|i, _, entry| entry / self.rows[i]))?;
        Some(solution.map_with_location(|i, _, entry| entry / self.columns[i]))
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::dvector;

    use super::*;
    use crate::random::Random;

    #[test]
    fn a_singular_matrix_has_no_solution_and_one_in_odd_units_has_its_own() {
        let mut random = Random::new(1);
        for n in (2..30).cycle().take(300) {
            let mut whole =
                |rows, columns| Matrix::from_fn(rows, columns, |_, _| (9.0 * random.signed()).round());
            let (singular, regular) =
                (whole(n, n - 1) * whole(n - 1, n), whole(n, n) + 99.0 * Matrix::identity(n, n));
            let [rows, columns] =
                [(); 2].map(|()| DVector::from_fn(n, |_, _| 10f64.powf(6.0 * random.signed())));
            let in_units =
                |matrix: &Matrix| Balanced::new(matrix.map_with_location(|i, j, a| rows[i] * a * columns[j]));
            let right = Matrix::from_fn(n, 1, |i, _| rows[i] * regular.row(i).sum());
            assert!(in_units(&singular).solve(&right).is_none(), "order {n}");
            let solution = in_units(&regular).solve(&right).unwrap();
            assert!(solution.iter().zip(&columns).all(|(x, unit)| (x * unit - 1.0).abs() < 1e-9));
        }
    }

    #[test]
    fn a_triangle_with_a_huge_inverse_is_regular() {
        let doubling = Matrix::from_fn(80, 80, |i, j| f64::from(i == j) - 2.0 * f64::from(i == j + 1));
        let solution = Balanced::new(doubling).solve(&Matrix::identity(80, 1)).unwrap();
        assert_eq!(solution[79], 2f64.powi(79));
    }

    #[test]
    fn a_determinant_neither_cancels_nor_overflows_on_the_way() {
        let determinant = |matrix| Balanced::new(matrix).determinant();
        assert!(
            (determinant(Matrix::from_diagonal(&dvector![1e200, 1e200, 1e-200, -1e-200])) + 1.0).abs()
                < 1e-14
        );
        assert!(
            (determinant(Matrix::repeat(3, 3, 1.0) + 1e-9 * Matrix::identity(3, 3)) / 3e-18 - 1.0).abs()
                < 1e-6
        );
        assert!(determinant(Matrix::from_diagonal(&dvector![1e-200, -1e-200])).is_sign_negative());
    }
}
