//! Why a command failed, and its exit code.

use std::fmt::Display;
use std::path::Path;

use nsdp::{Solution, Status};

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("{0}")]
    Input(String),
    #[error("{0}: {1}")]
    NotSolved(Status, String),
    #[error("the answer failed its check: {0}")]
    Check(String),
}

impl Failure {
    pub fn file(path: &Path, cause: impl Display) -> Self {
        Self::Input(format!("{}: {cause}", path.display()))
    }

    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::NotSolved(Status::Infeasible, _) => 3,
            Self::NotSolved(Status::Unbounded, _) => 4,
            Self::NotSolved(..) | Self::Check(_) => 1,
        }
    }
}

impl From<nsdp::Error> for Failure {
    fn from(error: nsdp::Error) -> Self {
        match error {
            nsdp::Error::NotSolved { status, reason, .. } => Self::NotSolved(status, reason),
            nsdp::Error::Analysis(cause) => Self::Check(cause),
            nsdp::Error::TooLarge { .. } => Self::Input(format!("{error}; --memory-limit raises it")),
            _ => Self::Input(error.to_string()),
        }
    }
}

pub fn require_solved<V, D>(solution: &Solution<V, D>) -> Result<(), Failure> {
    if solution.status.is_solved() {
        Ok(())
    } else {
        Err(Failure::NotSolved(solution.status, solution.reason().unwrap_or_default().into()))
    }
}

/// Prints what was recomputed without the solver, and fails unless it bears the answer out.
pub fn check(holds: bool, finding: impl Display) -> Result<(), Failure> {
    say!("check       {finding}");
    if holds { Ok(()) } else { Err(Failure::Check(finding.to_string())) }
}
