//! Why a step cannot be taken, and why a phase or a plan ends. Each prints as the reason that a user reads.

use crate::cones::Spoilt;
use crate::status::Status;

/// Why a step, or a part of one, cannot be taken.
#[derive(Clone, Copy, PartialEq, Eq, Debug, thiserror::Error)]
pub enum Cause {
    #[error("the data overflows")]
    Overflow,
    #[error("rounding has spoilt the point, so that a block cannot be decomposed")]
    Spoilt,
    #[error("the Newton matrix is singular")]
    Singular,
    #[error("the point is not a minimum")]
    NotMinimum,
    #[error("the Newton matrix has lost the structure that let it fit the memory limit")]
    NoRoom,
    #[error("the Newton step is not finite")]
    StepNotFinite,
    #[error("the functions or their derivatives are not finite at the next point")]
    Undefined,
    #[error("the next point has left the cone")]
    Outside,
    #[error("the next point lies beyond a pole")]
    Pole,
    #[error("the line search found no better point")]
    NoDescent,
    #[error("the steps have become too short")]
    ShortSteps,
    #[error("the KKT error has stopped falling")]
    NoProgress,
}

impl From<Spoilt> for Cause {
    fn from(_: Spoilt) -> Self {
        Self::Spoilt
    }
}

/// Why a phase or a plan ended.
#[derive(Clone, Copy, PartialEq, Eq, Debug, thiserror::Error)]
pub enum Stop {
    /// The phase has what it was looking for, which for most is a KKT point.
    #[error("the steps have converged")]
    Converged,
    #[error("the objective has passed its goal")]
    Reached,
    #[error("the affine constraints cannot all hold")]
    Infeasible,
    #[error("the objective improves without limit")]
    Unbounded,
    #[error("the violation has stopped falling above zero; another start may work")]
    LocallyInfeasible,
    #[error("{0}")]
    Limit(Status),
    #[error(transparent)]
    Stalled(#[from] Cause),
    #[error("the objective has all but stopped moving")]
    SlowProgress,
    #[error("the multipliers grow as the violation falls, so the constraints may have no interior")]
    NoInterior,
    #[error("the variables grow without limit")]
    Diverged,
    #[error("no point was found inside the constraints")]
    NoEntry,
    #[error("the violation could not be reduced")]
    Violated,
    #[error(
        "the problem has a solution only far away, if at all, and the proof that it has none fails its check"
    )]
    WeakProof,
    #[error("the affine constraints show no contradiction")]
    NoProof,
    #[error("the earlier solution is too far away for full steps")]
    TooFar,
    /// This ends the run of one of the paper's local algorithms.
    #[error("a full step failed, since {0}")]
    FullStepFailed(Cause),
    /// This and the next stand for an `Error`, so there is no point.
    #[error("the model is not defined at the start")]
    UndefinedStart,
    #[error("the problem was refused")]
    Refused,
}

impl Stop {
    /// What it claims. The certificate has the last word.
    pub fn status(self) -> Status {
        match self {
            Self::Converged => Status::Optimal,
            Self::Infeasible => Status::Infeasible,
            Self::Unbounded => Status::Unbounded,
            Self::LocallyInfeasible => Status::LocallyInfeasible,
            Self::Limit(status) => status,
            Self::Reached => Status::Interrupted,
            _ => Status::Stalled,
        }
    }
}
