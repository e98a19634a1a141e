//! How a run ended.

use std::fmt;

/// How a run ended, and what that promises about the point returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The KKT conditions of the model as written hold to the tolerance, and trial steps
    /// found no better point beside this one. For a nonconvex model this is a local optimum.
    Optimal,
    /// As `Optimal`, to 1e-5, where no more progress was possible.
    AlmostOptimal,
    /// The affine constraints cannot all hold. The duals are the certificate.
    Infeasible,
    /// The violation has a local minimum above zero here. Another start may work.
    LocallyInfeasible,
    /// Matrix inequalities that are homogeneous in a variable `P >> 0` hold only where that is singular, as
    /// Lyapunov's does for an unstable system. If they are not affine, no other point was found.
    NotStrictlyFeasible,
    /// There are feasible points whose objective improves without limit.
    Unbounded,
    /// The limit on iterations was reached.
    IterationLimit,
    /// The limit on time was reached.
    TimeLimit,
    /// The callback asked to stop.
    Interrupted,
    /// No step made progress.
    Stalled,
}

impl Status {
    /// Whether the status is `Optimal` or `AlmostOptimal`.
    pub fn is_solved(self) -> bool {
        matches!(self, Self::Optimal | Self::AlmostOptimal)
    }

    /// Whether it answers the problem, with a solution or with a proof that there is none.
    pub(crate) fn is_settled(self) -> bool {
        self.is_solved() || matches!(self, Self::Infeasible | Self::NotStrictlyFeasible | Self::Unbounded)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Optimal => "optimal",
            Self::AlmostOptimal => "almost optimal",
            Self::Infeasible => "infeasible",
            Self::LocallyInfeasible => "locally infeasible",
            Self::NotStrictlyFeasible => "not strictly feasible",
            Self::Unbounded => "unbounded",
            Self::IterationLimit => "iteration limit reached",
            Self::TimeLimit => "time limit reached",
            Self::Interrupted => "interrupted",
            Self::Stalled => "stalled",
        })
    }
}
