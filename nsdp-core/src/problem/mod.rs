//! The boundary between models and the engine.

mod check;
mod structure;

pub use check::{DerivativeCheck, Mismatch, check_derivatives};
pub(crate) use structure::{Cone, ProductPattern, lower_triangle};
pub use structure::{Constraint, Structure};

use nalgebra::DMatrix;

/// A problem: minimise f(x) subject to equalities, inequalities and matrix inequalities.
///
/// `nsdp_problem!` implements this for you. To implement it by hand, number the scalar functions
/// of all the constraints as *rows* c(x), in the order in which [`Structure`] lists them.
/// Where a function is undefined, give NaN: the solver then shortens its step.
pub trait Problem {
    /// The sizes, the constraints and the sparsity patterns. They must not change during a run.
    fn structure(&self) -> Structure;

    /// Writes the start into `x`, which arrives as zeros. It need not be feasible.
    fn start(&self, x: &mut [f64]) {
        x.fill(0.0);
    }

    /// Returns f(x), and writes c(x) into `rows`.
    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64;

    /// Writes the gradient of f, and the Jacobian of c in the order of its pattern.
    /// Both arrive as zeros.
    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]);

    /// Writes the Hessian of `objective_weight` f(x) + Σ `row_weights[r]` c_r(x) in the order of
    /// its pattern. `hessian` arrives as zeros.
    fn hessian(&self, x: &[f64], objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]);

    /// Says why a value or a derivative is not finite at `x`, for the error message.
    fn explain(&self, _x: &[f64]) -> Option<String> {
        None
    }
}

/// The paper's w = (x, y, Z), with one multiplier a constraint: a column, or a symmetric matrix.
#[derive(Clone, Debug)]
pub(crate) struct Point {
    pub x: Vec<f64>,
    pub duals: Vec<DMatrix<f64>>,
}

/// A problem's values and first derivatives at one point.
pub(crate) struct Sample {
    pub objective: f64,
    pub rows: Vec<f64>,
    pub gradient: Vec<f64>,
    pub jacobian: Vec<f64>,
}

impl Sample {
    pub fn new(problem: &dyn Problem, structure: &Structure, x: &[f64]) -> Self {
        let mut rows = vec![0.0; structure.rows()];
        let mut gradient = vec![0.0; structure.variables];
        let mut jacobian = vec![0.0; structure.jacobian_length()];
        let objective = problem.values(x, &mut rows);
        problem.derivatives(x, &mut gradient, &mut jacobian);
        Self { objective, rows, gradient, jacobian }
    }
}
