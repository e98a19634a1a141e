//! What the loop asks of a method.

use crate::solver::cause::Cause;
use crate::solver::engine::Engine;
use crate::solver::iteration::{Phase, Taken};
use crate::solver::termination::Errors;

/// Tuning: a μ whose gap is this share of the tolerance is small enough.
const GAP_SHARE: f64 = 0.05;
/// Tuning: a step need not be refined below this share of the tolerance.
pub const REFINED_SHARE: f64 = 1e-2;

/// Why a method cannot go on.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Halt {
    /// The violation cannot be reduced by its steps.
    NeedsRestoration,
    /// It holds a proof that there is no solution.
    NoSolution,
    /// The point runs off without limit.
    Diverged,
    /// This ends the run of a local algorithm.
    FullStepFailed(Cause),
    Stalled(Cause),
}

impl From<Cause> for Halt {
    fn from(cause: Cause) -> Self {
        Self::Stalled(cause)
    }
}

pub trait Method {
    /// Solves one Newton system, and moves the engine's point.
    fn step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Taken, Halt>;

    /// The phase of the latest step.
    fn phase(&self) -> Phase {
        Phase::Global
    }

    /// Whether a KKT point is a saddle or a maximum, which the next step will then leave.
    fn sees_negative_curvature(&mut self, _engine: &mut Engine) -> bool {
        false
    }

    /// Tells it that its steps have long gained next to nothing.
    fn hasten(&mut self) {}

    /// Whether the latest step went as Newton's method does near a regular solution.
    fn is_regular(&self) -> bool {
        true
    }
}

/// The least μ worth aiming at: a smaller one only spoils the conditioning.
pub fn least_mu(engine: &Engine, errors: &Errors, tolerance: f64) -> f64 {
    GAP_SHARE * tolerance * errors.gap_size / engine.layout().degree.max(1.0)
}
