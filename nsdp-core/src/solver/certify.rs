//! Recomputes the KKT errors from the problem as written: no pass, scaling or slack.

use std::rc::Rc;

use super::passes::{Stage, Unit};
use super::termination::{
    ALMOST, CurvatureSizes, Errors, LEAST_UNIT_SHARE, ROUNDING, TERM_SHARE, Terms, floor_of_nonlinear,
};
use crate::cones::{Violation, Workspace};
use crate::linalg::dense::Threads;
use crate::linalg::vector::{dot, largest};
use crate::problem::{Gauge, NaturalUnits, Point, Problem, Sample, Structure};

/// Tuning: a reason names at most so many constraints, or variables.
pub const MOST_NAMED: usize = 3;
/// Tuning: terms beyond so many units excuse no more rounding, or any point far enough out would pass.
const MOST_TERMS: f64 = 1e11;

/// The problem as written, with its natural units.
#[derive(Clone, Copy)]
pub struct Original<'a> {
    pub problem: &'a dyn Problem,
    pub structure: &'a Rc<Structure>,
    pub units: &'a NaturalUnits,
}

impl<'a> Original<'a> {
    /// The problem before any pass, with this start.
    pub fn stage(&self, x: &[f64]) -> Stage<'a> {
        Stage::new(self.problem, Rc::clone(self.structure), self.units, x.to_vec())
    }
}

pub struct Certificate {
    pub errors: Errors,
    /// Whether the errors are within the allowance, and any DIMACS errors within `ALMOST`.
    pub holds: bool,
    /// Whether the objective and its terms are too small to tell from zero, in the units of the start.
    pub counts_as_zero: bool,
    /// The constraints that fail by more than the tolerance, worst first, each with its index.
    violations: Vec<(usize, Violation)>,
}

/// A natural unit above the model's own counts only as far as the terms at the point bear it out,
/// since a loose bound or a far start can make it far too large.
fn borne_out(unit: f64, terms: f64) -> f64 {
    unit.min(terms.max(1.0))
}

impl Certificate {
    /// `asked` is the user's tolerance. A looser one, for `AlmostOptimal`, is no reason to allow more for rounding.
    pub fn new(original: Original, point: &Point, tolerance: f64, asked: f64) -> Self {
        let term_share = TERM_SHARE * (asked / tolerance).min(1.0);
        let Original { problem, structure, units } = original;
        let x = &point.x;
        let sample = Sample::new(problem, structure, x);
        let work = &mut Workspace::new(Threads::ONE);
        let mut lambda = structure.row_multipliers(&point.duals);
        let weighted = weigh(structure, &sample.rows, &mut lambda, work);
        let mut stationarity = sample.gradient.clone();
        let mut multiplied = vec![0.0; x.len()];
        let [mut row_terms, mut reaches] = [(); 2].map(|()| vec![0.0; lambda.len()]);
        for (&(row, i), value) in structure.jacobian.iter().zip(&sample.jacobian) {
            stationarity[i] -= lambda[row] * value;
            multiplied[i] += (lambda[row] * value).abs();
            // A point has a violation even where it has no derivative.
            row_terms[row] += if value.is_finite() { (value * x[i]).abs() } else { 0.0 };
            reaches[row] += value.abs() * x[i].abs().max(units.variables[i]);
        }
        let mut floors: Vec<_> =
            units.rows.iter().zip(&row_terms).map(|(gauge, &terms)| borne_out(gauge.floor, terms)).collect();
        let scalars = structure.ranges().filter(|(constraint, _)| constraint.kind.is_separable());
        for row in scalars.flat_map(|(_, rows)| rows).filter(|&row| !structure.affine_rows[row]) {
            floors[row] = floor_of_nonlinear(floors[row], reaches[row]);
        }
        let size = |((gauge, &terms), floor): ((&Gauge, &f64), f64)| {
            let most_terms = gauge.most_terms.min(MOST_TERMS * gauge.unit.max(1.0));
            floor + term_share * terms.min(most_terms)
        };
        let row_sizes: Vec<_> = units.rows.iter().zip(&row_terms).zip(floors).map(size).collect();
        // Where rounding is large enough to hide the loss of a margin, it counts against the point.
        let assured = |((value, gauge), &terms): ((&f64, &Gauge), &f64)| {
            if terms > gauge.most_terms { value - ROUNDING * terms } else { *value }
        };
        let assured: Vec<_> = sample.rows.iter().zip(&units.rows).zip(&row_terms).map(assured).collect();
        let mut violations = Vec::new();
        let mut primal = 0.0;
        let mut negativity = 0.0;
        let mut complementarity = 0.0;
        for (index, (constraint, rows)) in
            structure.ranges().enumerate().filter(|(_, (_, rows))| !rows.is_empty())
        {
            let parts = constraint.kind.parts(rows.clone()).filter(|_| constraint.weight == 0.0);
            complementarity +=
                parts.map(|part| dot(&sample.rows[part.clone()], &lambda[part]).abs()).sum::<f64>();
            let cone = constraint.cone();
            let violation = cone.violation(&assured[rows.clone()], &row_sizes[rows.clone()], work);
            if violation.amount <= 0.0 {
                continue;
            }
            primal = largest([primal, violation.amount / violation.size]);
            if structure.has_dimacs_errors {
                negativity = largest([negativity, cone.least_eigenvalue(&sample.rows[rows])]);
            }
            if violation.amount.is_nan() || violation.amount > tolerance * violation.size {
                violations.push((index, violation));
            }
        }
        violations.sort_by(|(_, a), (_, b)| (b.amount / b.size).total_cmp(&(a.amount / a.size)));
        let terms = Terms {
            x,
            variable_units: &units.variables.iter().copied().map(Unit::as_written).collect::<Vec<_>>(),
            objective: sample.objective,
            gradient: &sample.gradient,
            stationarity: &stationarity,
            multiplied: &multiplied,
            curvature: &curvature(problem, structure, x, &lambda),
            complementarity,
            weighted,
            is_linear: structure.is_linear(),
            // That is for the engine to tell, and then for the examination.
            promise: structure.has_systems.then_some(0.0),
        };
        let floor = borne_out(units.objective, terms.of_objective());
        let mut errors = Errors::new(primal, &terms, floor, term_share);
        if !structure.admits(&point.duals) {
            errors.dual = f64::INFINITY;
        }
        if structure.has_dimacs_errors {
            let constants = Sample::new(problem, structure, &vec![0.0; x.len()]).rows;
            errors.dimacs = largest([terms.dimacs_error(1.0), negativity / (1.0 + largest(constants))]);
        }
        let holds = Errors { dimacs: 0.0, ..errors }.worst() <= tolerance
            && errors.dimacs <= ALMOST.max(tolerance)
            && problem.unseen_excess(x) <= tolerance;
        let least = LEAST_UNIT_SHARE * floor;
        let counts_as_zero = !structure.is_linear()
            && errors.gap_size <= 2.0 * least
            && sample.objective != 0.0
            && tolerance * least > ALMOST * sample.objective.abs();
        Self { errors, holds, counts_as_zero, violations }
    }

    pub fn is_feasible(&self) -> bool {
        self.violations.is_empty()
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

/// Gives each block with a weight the multipliers of its term's gradient, and returns their <S, Z>.
fn weigh(structure: &Structure, rows: &[f64], lambda: &mut [f64], work: &mut Workspace) -> f64 {
    let mut products = 0.0;
    for (constraint, range) in structure.ranges().filter(|(constraint, _)| constraint.weight > 0.0) {
        let cone = constraint.cone();
        let mut factor = vec![0.0; cone.duals()];
        let mut gradient = vec![f64::NAN; cone.duals()];
        if cone.factorize_slack(&rows[range.clone()], &mut factor, work.threads).is_some() {
            cone.invert(&factor, constraint.weight, &mut gradient, work);
        }
        cone.gather(&gradient, &mut lambda[range]);
        products += constraint.weight * constraint.size as f64;
    }
    products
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
    use crate::budget::Budget;

    nsdp_problem! {
        struct Twins {
            vars { x: Scalar, y: Scalar }
            subject_to { x == y; }
        }
    }

    #[test]
    fn large_terms_excuse_their_rounding_and_no_more_when_a_point_is_almost_optimal() {
        let problem = compile(&Twins {});
        let structure = &Rc::new(problem.structure());
        let units = &NaturalUnits::new(&problem, structure, &[0.0; 2], &Budget::default()).unwrap();
        let original = Original { problem: &problem, structure, units };
        let is_almost = |x: f64, violation: f64| {
            let point = Point { x: vec![x, x + violation], duals: vec![dmatrix![0.0]] };
            Certificate::new(original, &point, ALMOST, 1e-8).holds
        };
        assert!(is_almost(1.0, 5e-6) && is_almost(1e12, 1e-3));
        assert!(!is_almost(1.0, 2e-5) && !is_almost(1e7, 1e-4));
    }
}
