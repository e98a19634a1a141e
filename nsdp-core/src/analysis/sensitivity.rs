//! The derivative of a solution along a change of the data, by the implicit function theorem.

use nalgebra::{DMatrix, DVector};

use super::conditions::Analysis;
use super::geometry::{Geometry, Normal, null_space};
use super::spectrum::Pair;
use crate::error::Error;
use crate::linalg::decompose::{right_singular, sandwich};
use crate::linalg::general::General;
use crate::linalg::vector::{all_finite, largest, norm};
use crate::problem::{Point, Problem};
use crate::solver::NEAR_SOLUTION;

/// Theory: the matrix has about half its digits, so a direction with a lesser share of its curvature is flat.
const FLAT: f64 = 1e-8;

pub struct Rates {
    pub objective: f64,
    pub point: Point,
    /// Why those of the point mean nothing.
    pub doubt: Option<String>,
}

impl Analysis<'_> {
    /// The assumptions of Theorem 1 that fail, if any do.
    fn doubt(&self) -> Result<Option<String>, Error> {
        let assumptions = [
            (self.second_order_sufficient()?, "the second-order sufficient condition"),
            (self.strictly_complementary(), "strict complementarity"),
            (self.nondegenerate()?, "nondegeneracy"),
        ];
        let failed: Vec<_> =
            assumptions.iter().filter(|(condition, _)| !condition.holds).map(|(_, name)| *name).collect();
        Ok((!failed.is_empty()).then(|| {
            format!(
                "the solution may have no derivative, since it fails {}; `diagnose` says more",
                failed.join(" and ")
            )
        }))
    }

    /// By how much ∂L/∂t changes, as the point and its multipliers move by their own sizes in the ways that leave
    /// them optimal. The optimal objective has a kink, unless that is nothing. The curvature was divided by `size`.
    fn spread(&self, geometry: &Geometry, matrix: &DMatrix<f64>, right: &[f64], size: f64) -> f64 {
        let n = self.structure.variables;
        let Some((values, vectors)) = right_singular(matrix, self.budget.threads()) else { return f64::NAN };
        let rank = values.iter().filter(|&&value| value > FLAT * values.max()).count();
        let flat = vectors.columns_range(rank..);
        let left = flat * flat.tr_mul(&DVector::from_column_slice(right));
        let multiplier = |label: &Normal| self.spectra[label.constraint].z[label.i] / label.scale;
        size * left.rows(0, n).norm() * norm(&self.limit.x).max(1.0)
            + left.rows_range(n..).norm() * largest(geometry.labels.iter().map(multiplier))
    }

    /// `extended` is the problem with the data's own parameter t as one more variable, the last.
    pub fn sensitivity(&self, extended: &dyn Problem) -> Result<Rates, Error> {
        let doubt = self.doubt()?;
        let structure = extended.structure();
        let n = self.structure.variables;
        if !structure.fits(&self.limit.duals) {
            return Err(Error::Analysis(
                "the change makes a matrix unsymmetric, in an equality between symmetric matrices or in `sigma_max`".into(),
            ));
        }
        let point = Point { x: [&self.limit.x[..], &[0.0]].concat(), duals: self.limit.duals.clone() };
        let geometry =
            Geometry::new(extended, &structure, &point, &self.spectra, &self.pairs).without_twins();
        let order = n + geometry.labels.len();
        let is_curved = geometry.curvature.view((0, 0), (n, n)).amax() > 0.0;
        let size = if is_curved { geometry.curvature.amax().max(f64::MIN_POSITIVE.sqrt()) } else { 1.0 };
        // The column of t is the right side.
        let entry = |row: usize, column: usize| {
            if row < n {
                geometry.curvature[(row, column)] / size
            } else {
                geometry.normals[(row - n, column)]
            }
        };
        let matrix = DMatrix::from_fn(order, order, |i, j| {
            if j < n {
                entry(i, j)
            } else if i < n {
                -entry(j, i)
            } else {
                0.0
            }
        });
        let mut rates: Vec<_> = (0..order).map(|row| -entry(row, n)).collect();
        let objective = geometry.stationarity[n] * if structure.maximize { -1.0 } else { 1.0 };
        if let Some(doubt) = doubt {
            let allowed = NEAR_SOLUTION * (objective.abs() + NEAR_SOLUTION * self.objective_size);
            let has_slope = self.spread(&geometry, &matrix, &rates, size) <= allowed;
            if !has_slope {
                return Err(Error::Analysis(doubt));
            }
            return Ok(Rates { objective, point: self.limit.clone(), doubt: Some(doubt) });
        }
        let unit = vec![1.0; order];
        General::new(matrix.data.into(), &unit, self.budget.threads()).solve(&unit, &mut rates);
        if !all_finite(&rates) {
            return Err(Error::Analysis(
                "the model has no derivative along this change of its params".into(),
            ));
        }
        let multipliers: Vec<_> = rates.drain(n..).map(|rate| rate * size).collect();
        let duals = self.dual_rates(&geometry, &rates, &multipliers);
        Ok(Rates { objective, point: Point { x: rates, duals }, doubt: None })
    }

    fn dual_rates(&self, geometry: &Geometry, x: &[f64], multipliers: &[f64]) -> Vec<DMatrix<f64>> {
        let mut duals: Vec<_> =
            self.limit.duals.iter().map(|dual| DMatrix::zeros(dual.nrows(), dual.ncols())).collect();
        for (&Normal { constraint, i, j, scale, .. }, rate) in geometry.labels.iter().zip(multipliers) {
            if self.spectra[constraint].basis.is_none() {
                duals[constraint][i] = rate * scale;
            } else {
                duals[constraint][(i, j)] += rate * scale / 2.0;
                duals[constraint][(j, i)] += rate * scale / 2.0;
            }
        }
        let direction = DVector::from_iterator(x.len() + 1, x.iter().copied().chain([1.0]));
        for (((dual, spectrum), pairs), rotated) in
            duals.iter_mut().zip(&self.spectra).zip(&self.pairs).zip(&geometry.rotated)
        {
            let Some(q) = &spectrum.basis else { continue };
            let change = rotated * &direction;
            let p = pairs.len();
            // Equation (21): the eigenvectors of Z turn with those of X.
            for (place, j) in null_space(pairs).into_iter().enumerate() {
                for i in (0..p).filter(|&i| pairs[i] == Pair::Inactive) {
                    dual[(i, j)] = -change[i + p * place] * spectrum.z[j] / spectrum.x[i];
                    dual[(j, i)] = dual[(i, j)];
                }
            }
            *dual = sandwich(&q.transpose(), dual, &q.transpose());
            dual.fill_upper_triangle_with_lower_triangle();
        }
        duals
    }
}
