//! The result of a run, and its report.

use std::fmt;

use super::Timing;
use crate::Status;
use crate::model::data::Data;
use crate::solver::Outcome;

/// The result of a run. It prints as a short report.
#[derive(Clone)]
#[non_exhaustive]
pub struct Solution<V, D> {
    /// How the run ended, and so what the rest means.
    pub status: Status,
    /// The objective at `vars`, as the model states it.
    pub objective: f64,
    /// The number of Newton systems, in every phase.
    pub iterations: usize,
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
    pub timing: Timing,
    /// Each variable's name, and its value if that is small enough to print.
    shown: Vec<(&'static str, Result<Data, String>)>,
}

impl Record {
    pub fn new(outcome: Outcome, timing: Timing, names: Vec<&'static str>, vars: &[Data]) -> Self {
        Self { outcome, timing, shown: names.into_iter().zip(vars.iter().map(abridge)).collect() }
    }
}

fn abridge(data: &Data) -> Result<Data, String> {
    match data {
        Data::Matrix(matrix) if matrix.nrows() <= 8 && matrix.ncols() <= 8 => Ok(data.clone()),
        Data::Matrix(matrix) if matrix.ncols() == 1 => Err(format!("a vector of {}", matrix.nrows())),
        Data::Matrix(matrix) => Err(format!("a {} by {} matrix", matrix.nrows(), matrix.ncols())),
        Data::List(items) => Err(format!("a list of {}", items.len())),
    }
}

impl<V, D> Solution<V, D> {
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

fn number(value: f64, decimals: usize) -> String {
    if value == 0.0 || (1e-3..1e6).contains(&value.abs()) {
        format!("{value:.decimals$}")
    } else {
        format!("{value:.*e}", decimals - 2)
    }
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Outcome { status, reason, objective, iterations, errors, .. } = &self.outcome;
        writeln!(f, "status      {status}")?;
        if let Some(reason) = reason {
            writeln!(f, "reason      {reason}")?;
        }
        writeln!(f, "objective   {}\niterations  {iterations}", number(*objective, 8))?;
        write!(
            f,
            "KKT errors  primal {:.1e}, dual {:.1e}, gap {:.1e}",
            errors.primal, errors.dual, errors.gap
        )?;
        for (name, shown) in &self.shown {
            let lines = match shown {
                Ok(Data::Matrix(matrix)) => {
                    let matrix = if matrix.ncols() == 1 { matrix.transpose() } else { matrix.clone() }
                        .map(|value| number(value, 5));
                    let width = matrix.iter().map(String::len).max().unwrap_or(0);
                    matrix
                        .row_iter()
                        .map(|row| {
                            row.iter().map(|entry| format!("{entry:>width$}")).collect::<Vec<_>>().join("  ")
                        })
                        .collect()
                }
                other => Vec::from_iter(other.clone().err()),
            };
            for (k, line) in lines.iter().enumerate() {
                write!(f, "\n{:11} {line}", if k == 0 { name } else { "" })?;
            }
        }
        Ok(())
    }
}
