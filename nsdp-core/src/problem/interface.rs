//! What the engine asks of a model.

use super::structure::Structure;
use crate::system::focus::Focus;

/// A problem: minimise f(x) subject to equalities, inequalities and matrix inequalities.
///
/// `nsdp_problem!` implements this for you. To implement it by hand, number the scalar functions
/// of all the constraints as *rows* c(x), in the order in which [`Structure`] lists them.
/// Where a function is undefined, give NaN: the solver then shortens its step.
///
/// ```
/// use nsdp::{Constraint, Problem, Solver, Structure, check_derivatives};
///
/// /// Minimise x² + y² subject to [x, 1; 1, y] ⪰ 0.
/// struct Hyperbola;
///
/// impl Problem for Hyperbola {
///     fn structure(&self) -> Structure {
///         Structure::new(2, vec![Constraint::matrix("the branch", 2).affine()])
///             .jacobian(vec![(0, 0), (2, 1)])
///             .hessian(vec![(0, 0), (1, 1)])
///     }
///
///     fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
///         rows.copy_from_slice(&[x[0], 1.0, x[1]]);
///         x[0] * x[0] + x[1] * x[1]
///     }
///
///     fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
///         gradient.copy_from_slice(&[2.0 * x[0], 2.0 * x[1]]);
///         jacobian.fill(1.0);
///     }
///
///     fn hessian(&self, _x: &[f64], objective_weight: f64, _rows: &[f64], hessian: &mut [f64]) {
///         hessian.fill(2.0 * objective_weight);
///     }
/// }
///
/// assert!(check_derivatives(&Hyperbola, &[0.3, 1.7])?.mismatches.is_empty());
/// let solution = Solver::new(&Hyperbola).solve()?;
/// assert!((solution.objective - 2.0).abs() < 1e-7);
/// # Ok::<(), nsdp::Error>(())
/// ```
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

    /// For a generated model: sets the hidden variables that bound its nonsmooth functions to the
    /// values of those, plus the share `room` of them.
    #[doc(hidden)]
    fn settle(&self, _x: &mut [f64], _room: f64) {}

    /// For a generated model: whether a function has a pole on the line between these points.
    #[doc(hidden)]
    fn has_pole_between(&self, _from: &[f64], _to: &[f64]) -> bool {
        false
    }

    /// For a generated model: which peaks the rows of each H-infinity norm stand for.
    #[doc(hidden)]
    fn focus(&self) -> Vec<Focus> {
        Vec::new()
    }

    /// Goes back to an earlier one.
    #[doc(hidden)]
    fn set_focus(&self, _all: &[Focus]) {}

    /// For a generated model: gives the rows that stand for the peaks of an H-infinity norm those at `x`. Says whether
    /// any row is now another function.
    #[doc(hidden)]
    fn refocus(&self, _x: &mut [f64]) -> bool {
        false
    }

    /// For a generated model: the largest share by which such a norm, over all the frequencies, exceeds its bound.
    #[doc(hidden)]
    fn unseen_excess(&self, _x: &[f64]) -> f64 {
        0.0
    }

    /// For a generated model: the size of each variable at which its terms are alike, from the start `x`.
    #[doc(hidden)]
    fn suggested_sizes(&self, _x: &[f64]) -> Vec<Option<f64>> {
        Vec::new()
    }
}
