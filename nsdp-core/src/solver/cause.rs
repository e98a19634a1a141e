//! Why a step, or a part of one, cannot be taken.

use crate::cones::Spoilt;

/// Each prints as the reason of a run that stalled.
#[derive(Clone, Copy, PartialEq, Eq, Debug, thiserror::Error)]
pub enum Cause {
    #[error("the data overflows")]
    Overflow,
    #[error("rounding has spoilt the point, so that a block cannot be decomposed")]
    Spoilt,
    #[error("the Newton matrix is singular")]
    Singular,
    #[error("the Newton matrix is not that of a minimum")]
    NotMinimum,
    #[error("the Newton matrix has lost the structure that let it fit the memory limit")]
    NoRoom,
    #[error("the Newton step is not finite")]
    StepNotFinite,
    #[error("the functions are not finite at the next point")]
    Undefined,
    #[error("the derivatives are not finite")]
    NoDerivatives,
    #[error("X(x) is not inside its cone at the next point")]
    SlackOutside,
    #[error("the multipliers are not inside their cone at the next point")]
    DualsOutside,
    #[error("the line search found no better point")]
    NoDescent,
    #[error("the merit function cannot be reduced")]
    MeritAtMinimum,
    #[error("the steps have become too short")]
    ShortSteps,
    #[error("the KKT error has stopped falling")]
    NoProgress,
    #[error("the multipliers grow as the violation falls, so the constraints may have no interior")]
    NoInterior,
    #[error("the objective has all but stopped moving")]
    Creeping,
}

impl From<Spoilt> for Cause {
    fn from(_: Spoilt) -> Self {
        Self::Spoilt
    }
}
