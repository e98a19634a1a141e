//! Recomputes the KKT errors from the problem as written: no presolve, scaling or slack.

use super::form::Sizes;
use super::termination::{Errors, TERM_SHARE, Terms, curvature_sizes};
use crate::linalg::decompose::{is_positive_definite, least_eigenvalue};
use crate::linalg::vector::{dot, largest, max_norm};
use crate::problem::{Cone, Point, Problem, Sample, Structure};

pub struct Certificate {
    pub objective: f64,
    pub errors: Errors,
    /// The constraints that fail by more than the tolerance, worst first: index, row and amount.
    violations: Vec<(usize, Option<usize>, f64)>,
}

impl Certificate {
    pub fn new(
        problem: &dyn Problem,
        structure: &Structure,
        sizes: &Sizes,
        point: &Point,
        tolerance: f64,
    ) -> Self {
        let (x, sample) = (&point.x, Sample::new(problem, structure, &point.x));
        let lambda = structure.row_multipliers(&point.duals);
        let (mut stationarity, mut multiplied) = (sample.gradient.clone(), vec![0.0; x.len()]);
        let mut row_sizes: Vec<_> = sizes.rows.iter().map(|size| size.min(1.0)).collect();
        for (&(row, i), value) in structure.jacobian.iter().zip(&sample.jacobian) {
            stationarity[i] -= lambda[row] * value;
            multiplied[i] += (lambda[row] * value).abs();
            row_sizes[row] += TERM_SHARE * (value * x[i]).abs();
        }
        let (mut violations, mut primal, mut complementarity) = (Vec::new(), 0.0, 0.0);
        for (index, (constraint, rows)) in structure.ranges().enumerate() {
            let (values, lambda, sizes) =
                (&sample.rows[rows.clone()], &lambda[rows.clone()], &row_sizes[rows]);
            let (row, amount, size) = if constraint.cone == Cone::Semidefinite {
                complementarity += dot(values, lambda).abs();
                let matrix = constraint.assemble(values);
                let holds = values.is_empty() || is_positive_definite(matrix.clone());
                (None, if holds { 0.0 } else { -least_eigenvalue(&matrix) }, max_norm(sizes))
            } else {
                complementarity +=
                    values.iter().zip(lambda).map(|(value, lambda)| (value * lambda).abs()).sum::<f64>();
                let amount = |row: usize| {
                    if constraint.cone == Cone::Zero || values[row].is_nan() {
                        values[row].abs()
                    } else {
                        -values[row]
                    }
                };
                let Some(row) = (0..values.len())
                    .max_by(|&a, &b| (amount(a) / sizes[a]).total_cmp(&(amount(b) / sizes[b])))
                else {
                    continue;
                };
                (Some(row), amount(row), sizes[row])
            };
            if amount > 0.0 || amount.is_nan() {
                primal = largest([primal, amount / size]);
                violations.extend((amount > tolerance * size).then_some((index, row, amount)));
            }
        }
        violations.sort_by(|a, b| b.2.total_cmp(&a.2));
        let terms = Terms {
            x,
            objective: sample.objective,
            gradient: &sample.gradient,
            stationarity: &stationarity,
            multiplied: &multiplied,
            curvature: curvature(problem, structure, x, &lambda),
            complementarity,
            unit: sizes.objective.min(1.0),
        };
        Self { objective: sample.objective, errors: Errors::new(primal, &terms), violations }
    }

    /// Names the most violated constraints.
    pub fn worst_constraints(&self, structure: &Structure) -> Option<String> {
        let describe = |&(index, row, amount): &(usize, Option<usize>, f64)| {
            let constraint = &structure.constraints[index];
            format!(
                "{} by {amount:.2e}",
                row.map_or_else(|| constraint.name.clone(), |row| constraint.row_name(row))
            )
        };
        let worst: Vec<_> = self.violations.iter().take(3).map(describe).collect();
        (!worst.is_empty()).then(|| format!("most violated: {}", worst.join(", ")))
    }
}

fn curvature(problem: &dyn Problem, structure: &Structure, x: &[f64], lambda: &[f64]) -> (f64, f64) {
    let mut hessian = vec![0.0; structure.hessian.len()];
    if !hessian.is_empty() {
        problem.hessian(x, -1.0, lambda, &mut hessian);
    }
    curvature_sizes(structure.hessian.iter().zip(hessian).map(|(&(i, j), value)| (i, j, value)), x)
}
