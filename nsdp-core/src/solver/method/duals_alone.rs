//! Steps that leave x where it is, and look for the multipliers with which its KKT error is least.
//!
//! Those of a barrier path answer to its μ, its proximal term and its shift. Where the infimum is not
//! attained, or the constraints have no interior, they can be far from the best. These steps centre the
//! tangent problem, at a μ whose gap is just within what `AlmostOptimal` allows.

use super::interface::{Halt, Method};
use super::line_search::retreat;
use crate::solver::barrier::Barrier;
use crate::solver::cause::Cause;
use crate::solver::engine::Engine;
use crate::solver::iterate::Step;
use crate::solver::iteration::Taken;
use crate::solver::newton::Convexify;
use crate::solver::termination::Errors;
use crate::solver::trial::Slack;

/// Tuning: the share of the way to the boundary.
const FRACTION: f64 = 0.9;
/// Tuning: the error to which the steps are refined.
const REFINED: f64 = 1e-12;
/// Tuning: after a whole step μ falls to this share, in case the gap is still too large.
const REDUCTION: f64 = 0.3;

pub struct DualsAlone<'a> {
    /// That of the tangent problem.
    tangent: Engine<'a>,
    mu: f64,
    step: Step,
}

impl<'a> DualsAlone<'a> {
    pub fn new(tangent: Engine<'a>, mu: f64) -> Self {
        Self { step: Step::new(tangent.layout()), tangent, mu }
    }

    fn centre(&mut self) -> Result<Taken, Cause> {
        let Self { tangent, mu, step } = self;
        let barrier = Barrier::plain(*mu);
        tangent.factorize(barrier, Convexify::Rounding)?;
        tangent.direction(barrier, None, step)?;
        tangent.refine(barrier, REFINED, step);
        let mut lengths = tangent.step_lengths(step, FRACTION);
        lengths.primal = retreat(lengths.primal, |alpha| {
            tangent.try_variables(step, alpha)?;
            tangent.try_slack(Slack::Along(step, alpha))
        })?;
        lengths.dual = retreat(lengths.dual, |alpha| tangent.try_duals(step, alpha))?;
        tangent.accept_trial()?;
        if lengths.shorter() == 1.0 {
            *mu *= REDUCTION;
        }
        Ok(Taken::new(barrier.mu, lengths))
    }
}

impl Method for DualsAlone<'_> {
    fn step(&mut self, engine: &mut Engine, _errors: &Errors) -> Result<Taken, Halt> {
        let taken = self.centre()?;
        let point = engine.point().clone();
        engine.visit(&point.x, &point.s, &self.tangent.point().z).inspect_err(|_| engine.return_to(point))?;
        Ok(taken)
    }
}
