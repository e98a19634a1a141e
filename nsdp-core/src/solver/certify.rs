//! Recomputes the KKT errors from the problem as written: no pass, scaling or slack.

use super::termination::{ALMOST, CurvatureSizes, Errors, TERM_SHARE, Terms};
use crate::cones::{Violation, Workspace};
use crate::linalg::dense::Threads;
use crate::linalg::vector::{dot, largest};
use crate::problem::{Point, Problem, Sample, Sizes, Structure};

/// Tuning: a reason names at most so many constraints.
const MOST_NAMED: usize = 3;

/// What a certificate allows.
#[derive(Clone, Copy)]
pub struct Allowance {
    tolerance: f64,
    /// The share of a row's terms that joins the size that its violation is measured against.
    term_share: f64,
}

impl Allowance {
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance, term_share: TERM_SHARE }
    }

    /// For `AlmostOptimal`. A looser tolerance is no reason to allow more for rounding.
    pub fn almost(self) -> Self {
        Self { tolerance: ALMOST, term_share: self.term_share * (self.tolerance / ALMOST).min(1.0) }
    }
}

pub struct Certificate {
    pub objective: f64,
    pub errors: Errors,
    /// The constraints that fail by more than the tolerance, worst first, each with its index.
    violations: Vec<(usize, Violation)>,
}

impl Certificate {
    pub fn new(
        problem: &dyn Problem,
        structure: &Structure,
        sizes: &Sizes,
        point: &Point,
        Allowance { tolerance, term_share }: Allowance,
    ) -> Self {
        let x = &point.x;
        let sample = Sample::new(problem, structure, x);
        let lambda = structure.row_multipliers(&point.duals);
        let mut stationarity = sample.gradient.clone();
        let mut multiplied = vec![0.0; x.len()];
        let mut row_sizes: Vec<_> = sizes.rows.iter().map(|size| size.min(1.0)).collect();
        for (&(row, i), value) in structure.jacobian.iter().zip(&sample.jacobian) {
            stationarity[i] -= lambda[row] * value;
            multiplied[i] += (lambda[row] * value).abs();
            row_sizes[row] += term_share * (value * x[i]).abs();
        }
        let work = &mut Workspace::new(Threads::ONE);
        let mut violations = Vec::new();
        let mut primal = 0.0;
        let mut complementarity = 0.0;
        for (index, (constraint, rows)) in
            structure.ranges().enumerate().filter(|(_, (_, rows))| !rows.is_empty())
        {
            let parts = constraint.kind.parts(rows.clone());
            complementarity +=
                parts.map(|part| dot(&sample.rows[part.clone()], &lambda[part]).abs()).sum::<f64>();
            let violation = constraint.cone().violation(&sample.rows[rows.clone()], &row_sizes[rows], work);
            if violation.amount > 0.0 || violation.amount.is_nan() {
                primal = largest([primal, violation.amount / violation.size]);
            }
            if violation.amount > tolerance * violation.size {
                violations.push((index, violation));
            }
        }
        violations.sort_by(|(_, a), (_, b)| b.amount.total_cmp(&a.amount));
        let terms = Terms {
            x,
            objective: sample.objective,
            gradient: &sample.gradient,
            stationarity: &stationarity,
            multiplied: &multiplied,
            curvature: curvature(problem, structure, x, &lambda),
            complementarity,
            floor: sizes.objective.min(1.0),
        };
        Self { objective: sample.objective, errors: Errors::new(primal, &terms), violations }
    }

    /// Names the most violated constraints.
    pub fn worst_constraints(&self, structure: &Structure) -> Option<String> {
        let describe = |(index, Violation { row, amount, .. }): &(usize, Violation)| {
            let constraint = &structure.constraints[*index];
            let name = row.map_or_else(|| constraint.name.clone(), |row| constraint.row_name(row));
            format!("{name} by {amount:.2e}")
        };
        let worst: Vec<_> = self.violations.iter().take(MOST_NAMED).map(describe).collect();
        (!worst.is_empty()).then(|| format!("most violated: {}", worst.join(", ")))
    }
}

fn curvature(problem: &dyn Problem, structure: &Structure, x: &[f64], lambda: &[f64]) -> CurvatureSizes {
    let mut hessian = vec![0.0; structure.hessian.len()];
    if !hessian.is_empty() {
        problem.hessian(x, -1.0, lambda, &mut hessian);
    }
    CurvatureSizes::new(structure.hessian.iter().zip(hessian).map(|(&(i, j), value)| (i, j, value)), x)
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;
    use nsdp_macros::nsdp_problem;

    use super::*;
    use crate::api::compile;

    nsdp_problem! {
        struct Twins {
            vars { x: Scalar, y: Scalar }
            subject_to { x == y; }
        }
    }

    #[test]
    fn large_terms_excuse_their_rounding_and_no_more_when_a_point_is_almost_optimal() {
        let problem = compile(&Twins {});
        let structure = problem.structure();
        let sizes = Sizes::new(&problem, &structure, &[0.0; 2]);
        let is_almost = |x: f64, violation: f64| {
            let point = Point { x: vec![x, x + violation], duals: vec![dmatrix![0.0]] };
            Certificate::new(&problem, &structure, &sizes, &point, Allowance::new(1e-8).almost())
                .errors
                .worst()
                <= ALMOST
        };
        assert!(is_almost(1.0, 5e-6) && is_almost(1e12, 1e-3));
        assert!(!is_almost(1.0, 2e-5) && !is_almost(1e7, 1e-4));
    }
}
