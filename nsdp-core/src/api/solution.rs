//! The result of a run, and its report.

use std::fmt;

use nalgebra::DMatrix;

use crate::model::data::Data;
use crate::report::{self, number};
use crate::solver::{KktErrors, Outcome};
use crate::status::Status;
use crate::strategy::{Attempt, Timing};

/// Tuning: the report shows a matrix of up to so many rows and columns, and a polynomial of so many terms.
const MOST_SHOWN: usize = 8;
/// Tuning: the digits that the default tolerance leaves.
pub const OBJECTIVE_DECIMALS: usize = 8;
/// Tuning: and those of a variable, which is often less accurate.
const ENTRY_DECIMALS: usize = 5;

/// The result of a run. It prints as a short report.
///
/// If the time ran out while a large model was being built, `vars` is the start, `objective` is NaN,
/// and each of the `duals` is empty, or NaN for a scalar.
///
/// ```
/// use nsdp::prelude::*;
///
/// nsdp_problem! {
///     struct Floor {
///         vars { x: Scalar = 5 }
///         minimize x^2;
///         subject_to { floor: x >= 1; }
///     }
/// }
///
/// let solution = Floor {}.solve()?;
/// assert_eq!(solution.status, Status::Optimal);
/// assert!((solution.vars.x - 1.0).abs() < 1e-7);
/// // Raising the floor would raise the objective at this rate.
/// assert!((solution.duals.floor - 2.0).abs() < 1e-6);
///
/// // `run` returns the point that was reached, whatever the status.
/// let early = Floor {}.solver().max_iterations(1).run()?;
/// assert_eq!(early.status, Status::IterationLimit);
/// assert!(early.reason().is_some());
/// # Ok::<(), nsdp::Error>(())
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct Solution<V, D> {
    /// How the run ended, and so what the rest means.
    pub status: Status,
    /// The objective at `vars`, as the model states it.
    pub objective: f64,
    /// The number of Newton systems, in every phase and from every start.
    pub iterations: usize,
    /// What became of each start: the first, and then each of the restarts.
    pub attempts: Vec<Attempt>,
    /// The KKT errors of `vars` and `duals`, recomputed on the model as written.
    pub errors: KktErrors,
    /// Where the time went.
    pub timing: Timing,
    /// The variables. After an early end, the best feasible point that was seen, or else the last.
    pub vars: V,
    /// The multipliers of the Lagrangian f - y'g - <X, Z>, with -f for `maximize`.
    pub duals: D,
    pub(super) record: std::sync::Arc<Record>,
}

/// The untyped result, which warm starts and the analysis read.
pub struct Record {
    pub outcome: Outcome,
    pub attempts: Vec<Attempt>,
    pub timing: Timing,
    /// The lines of each variable in the report.
    pub shown: Vec<(&'static str, Vec<String>)>,
}

/// A variable's value if that is small enough to print, and else its shape.
pub fn abridge(data: &Data) -> Vec<String> {
    vec![match (data, data.shape()) {
        (Data::Polynomial(p), _) if p.terms().len() <= MOST_SHOWN => format!("{p:.ENTRY_DECIMALS$}"),
        (Data::Polynomial(p), _) => format!("a polynomial of {} terms", p.terms().len()),
        (_, Some((rows, columns))) if rows.max(columns) <= MOST_SHOWN => return table(data.parts()),
        (_, Some((rows, 1))) => format!("a vector of {rows}"),
        (_, Some((rows, columns))) => format!("a {rows} by {columns} matrix"),
        (_, None) => format!("a list of {}", data.items().len()),
    }]
}

/// From the real part and any imaginary part. A vector takes one line.
fn table(parts: &[DMatrix<f64>]) -> Vec<String> {
    let entry = |value: f64| number(value, ENTRY_DECIMALS);
    let complex =
        |re, im: f64| format!("{}{}{}i", entry(re), if im < 0.0 { '-' } else { '+' }, entry(im.abs()));
    let cells = if let [re, im] = parts { re.zip_map(im, complex) } else { parts[0].map(entry) };
    report::table(&if cells.ncols() == 1 { cells.transpose() } else { cells })
}

impl<V, D> Solution<V, D> {
    /// Whether `vars`, as they were returned, meet the constraints as written, whatever the status.
    /// The allowance is the tolerance, or what the status promises if that is `AlmostOptimal`.
    pub fn is_feasible(&self) -> bool {
        self.record.outcome.is_feasible
    }

    /// Unless the status is `Optimal`: what went wrong, with the most violated constraints.
    pub fn reason(&self) -> Option<&str> {
        self.record.outcome.reason.as_deref()
    }
}

impl<V: fmt::Debug, D: fmt::Debug> fmt::Debug for Solution<V, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Solution");
        fields
            .field("status", &self.status)
            .field("objective", &self.objective)
            .field("iterations", &self.iterations);
        fields.field("vars", &self.vars).field("duals", &self.duals).finish_non_exhaustive()
    }
}

impl<V, D> fmt::Display for Solution<V, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.record.fmt(f)
    }
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Outcome { status, reason, objective, iterations, errors, .. } = &self.outcome;
        writeln!(f, "status      {status}")?;
        if let Some(reason) = reason {
            writeln!(f, "reason      {reason}")?;
        }
        writeln!(f, "objective   {}\niterations  {iterations}", number(*objective, OBJECTIVE_DECIMALS))?;
        if self.attempts.len() > 1 {
            let reached = self.attempts.iter().filter(|attempt| attempt.has_reached(*objective)).count();
            writeln!(f, "starts      {reached} of {} reached this objective", self.attempts.len())?;
        }
        let KktErrors { primal, dual, gap } = errors;
        write!(f, "KKT errors  primal {primal:.1e}, dual {dual:.1e}, gap {gap:.1e}")?;
        for (name, lines) in &self.shown {
            for (k, line) in lines.iter().enumerate() {
                write!(f, "\n{:11} {line}", if k == 0 { name } else { "" })?;
            }
        }
        Ok(())
    }
}
