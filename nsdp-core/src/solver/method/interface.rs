//! What the loop asks of a method, and what the methods share.

use crate::solver::barrier::Barrier;
use crate::solver::engine::Engine;
use crate::solver::iterate::{Lengths, Step};
use crate::solver::iteration::{Phase, Taken};
use crate::solver::newton::{Convexify, TO_ROUNDING};
use crate::solver::rules::CAUTIOUS_FRACTION;
use crate::solver::stop::{Cause, Stop};
use crate::solver::termination::Errors;

/// Tuning: a μ whose gap is this share of the tolerance is small enough.
const GAP_SHARE: f64 = 0.05;
/// Tuning: a step need not be refined below this share of the tolerance.
pub const REFINED_SHARE: f64 = 1e-2;
/// Tuning: a central point's μ is followed by this share of it, as in Ipopt.
pub const REDUCTION: f64 = 0.2;
/// Tuning: steps that only centre a point take at most so many, if they work at all.
pub const MOST_CENTRING_STEPS: usize = 20;

pub trait Method {
    /// Solves one Newton system, and moves the engine's point.
    fn step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Taken, Stop>;

    /// The phase of the latest step.
    fn phase(&self) -> Phase {
        Phase::Global
    }

    /// Goes on with this μ from a better point than the one that it converged to, if it can.
    fn resume(&mut self, _engine: &Engine, _mu: f64) -> bool {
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

/// One Newton step toward the central point of a convex problem. Also says whether it got there.
pub fn centre(
    engine: &mut Engine,
    barrier: Barrier,
    convexify: Convexify,
    step: &mut Step,
) -> Result<(Lengths, bool), Cause> {
    engine.factorize(barrier, convexify)?;
    engine.direction(barrier, None, step)?;
    engine.refine(barrier, TO_ROUNDING, step);
    let was_near = engine.slope(barrier, step).abs() <= barrier.mu;
    let lengths = engine.take_step(step, engine.step_lengths(step, CAUTIOUS_FRACTION))?;
    Ok((lengths, was_near && lengths.shorter() == 1.0))
}
