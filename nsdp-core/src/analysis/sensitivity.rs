//! The derivative of a solution along a change of the data, by the implicit function theorem.

use nalgebra::{DMatrix, DVector};

use super::conditions::Analysis;
use super::geometry::{Geometry, Normal, null_space};
use super::spectrum::Pair;
use crate::error::Error;
use crate::linalg::decompose::sandwich;
use crate::linalg::general::General;
use crate::linalg::vector::all_finite;
use crate::problem::{Point, Problem};

impl Analysis<'_> {
    fn check_assumptions(&self) -> Result<(), Error> {
        let assumptions = [
            (self.second_order_sufficient()?, "the second-order sufficient condition"),
            (self.strictly_complementary(), "strict complementarity"),
            (self.nondegenerate()?, "nondegeneracy"),
        ];
        let failed: Vec<_> =
            assumptions.iter().filter(|(condition, _)| !condition.holds).map(|(_, name)| *name).collect();
        if failed.is_empty() {
            return Ok(());
        }
        Err(Error::Analysis(format!(
            "the solution may have no derivative, since it fails {}; `diagnose` says more",
            failed.join(" and ")
        )))
    }

    /// The rates of the objective and of the point. `extended` is the problem with the data's own
    /// parameter t as one more variable, the last.
    pub fn sensitivity(&self, extended: &dyn Problem) -> Result<(f64, Point), Error> {
        self.check_assumptions()?;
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
        let unit = vec![1.0; order];
        General::new(matrix.data.into(), &unit, self.budget.threads()).solve(&unit, &mut rates);
        if !all_finite(&rates) {
            return Err(Error::Analysis(
                "the model has no derivative along this change of its params".into(),
            ));
        }
        let multipliers: Vec<_> = rates.drain(n..).map(|rate| rate * size).collect();
        let duals = self.dual_rates(&geometry, &rates, &multipliers);
        let objective = geometry.stationarity[n] * if structure.maximize { -1.0 } else { 1.0 };
        Ok((objective, Point { x: rates, duals }))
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
