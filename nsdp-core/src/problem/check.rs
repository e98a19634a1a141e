//! Compares a hand-written problem's derivatives with differences of its values.

use std::fmt;

use nalgebra::{DMatrix, DVector};

use super::interface::Problem;
use super::sample::Sample;
use super::structure::Structure;
use crate::budget::{Budget, bytes_of_reals};
use crate::error::Error;
use crate::linalg::triangle::lower_triangle;
use crate::linalg::vector::all_finite;

/// Theory: near the cube root of the rounding, a central difference has the most digits.
const STEP: f64 = 1e-6;
/// Tuning: a derivative may differ from its estimate by this share.
const RELATIVE_ERROR: f64 = 1e-5;
/// Theory: and by this share of its function's size, some hundred times the estimate's rounding.
const ABSOLUTE_ERROR: f64 = 1e-8;
/// Tuning: a report lists at most so many faults or constraints, to fit a screen.
pub const MOST_SHOWN: usize = 20;

/// One derivative that disagrees with its finite difference.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mismatch {
    /// The objective, or the constraint and its entry.
    pub function: String,
    /// One variable for a first derivative, and two for a second.
    pub variables: Vec<usize>,
    /// What the problem gave: zero where its pattern, or a promise of being affine, says so.
    pub given: f64,
    /// The central difference.
    pub estimated: f64,
}

/// The result of [`check_derivatives`]. It prints as a list of the faults.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DerivativeCheck {
    /// Empty if all is well. Second derivatives are compared only once the first are right.
    pub mismatches: Vec<Mismatch>,
}

impl fmt::Display for DerivativeCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Mismatch { function, variables, given, estimated } in self.mismatches.iter().take(MOST_SHOWN) {
            let by: Vec<_> = variables.iter().map(|i| format!("x[{i}]")).collect();
            writeln!(
                f,
                "the derivative of {function} by {} is given as {given:.6e}, but is about {estimated:.6e}",
                by.join(" and ")
            )?;
        }
        write!(f, "wrong derivatives: {}", self.mismatches.len())
    }
}

/// The values of the objective and the rows, and their Jacobian, with the objective first.
fn evaluate(problem: &dyn Problem, structure: &Structure, x: &[f64]) -> (DVector<f64>, DMatrix<f64>) {
    let Sample { objective, rows, gradient, jacobian } = Sample::new(problem, structure, x);
    let mut first = DMatrix::zeros(rows.len() + 1, x.len());
    first.row_mut(0).copy_from_slice(&gradient);
    for (&(row, i), value) in structure.jacobian.iter().zip(jacobian) {
        first[(row + 1, i)] = value;
    }
    (DVector::from_iterator(rows.len() + 1, [objective].into_iter().chain(rows)), first)
}

/// Compares every first and second derivative at `x` with a central difference. Choose an `x` with
/// no special values, well inside the domain, on a small instance of the problem.
///
/// # Errors
/// If the structure is not valid, or the problem is not defined at and around `x`.
pub fn check_derivatives(problem: &dyn Problem, x: &[f64]) -> Result<DerivativeCheck, Error> {
    let budget = Budget::default();
    let (structure, _memory) = problem.structure().checked(&budget)?;
    let n = structure.variables;
    let functions = structure.rows() + 1;
    if x.len() != n {
        return Err(Error::Data(format!(
            "the point has {} entries, but the problem has {n} variables",
            x.len()
        )));
    }
    budget.check_memory(bytes_of_reals((n as f64).powi(2) * functions as f64))?;
    let (values, first) = evaluate(problem, &structure, x);
    let mut differences = Vec::new();
    for i in 0..n {
        let step = STEP * x[i].abs().max(1.0);
        let [ahead, behind] = [step, -step]
            .map(|step| evaluate(problem, &structure, &[&x[..i], &[x[i] + step], &x[i + 1..]].concat()));
        if ![&values, &ahead.0, &behind.0].iter().all(|values| all_finite(values.as_slice())) {
            return Err(Error::Start(format!(
                "the problem is not defined at this point, or within {step:e} of it in x[{i}]"
            )));
        }
        differences.push(((ahead.0 - behind.0) / (2.0 * step), (ahead.1 - behind.1) / (2.0 * step)));
    }
    let mut mismatches = Vec::new();
    let compare = |function: usize, variables: Vec<usize>, given: f64, estimated: f64, size: f64| {
        let agrees = (given - estimated).abs() <= RELATIVE_ERROR * estimated.abs() + ABSOLUTE_ERROR * size;
        let name =
            || function.checked_sub(1).map_or_else(|| "the objective".into(), |row| structure.row_name(row));
        (!agrees).then(|| Mismatch { function: name(), variables, given, estimated })
    };
    let size = |function: usize| {
        differences.iter().fold(values[function].abs(), |size, (slope, second)| {
            size.max(slope[function].abs()).max(second.row(function).amax())
        })
    };
    for function in 0..functions {
        let size = size(function);
        mismatches.extend((0..n).filter_map(|i| {
            compare(function, vec![i], first[(function, i)], differences[i].0[function], size)
        }));
    }
    if !mismatches.is_empty() {
        return Ok(DerivativeCheck { mismatches });
    }
    for function in 0..functions {
        let weights: Vec<_> = (0..functions).map(|k| f64::from(k == function)).collect();
        let is_affine =
            function.checked_sub(1).map_or(structure.affine_objective, |row| structure.affine_rows[row]);
        let given = if is_affine {
            DMatrix::zeros(n, n)
        } else {
            structure.dense_hessian(problem, x, weights[0], &weights[1..])
        };
        let size = size(function);
        mismatches.extend(lower_triangle(n).filter_map(|(i, j)| {
            compare(function, vec![i, j], given[(i, j)], differences[j].1[(function, i)], size)
        }));
    }
    Ok(DerivativeCheck { mismatches })
}
