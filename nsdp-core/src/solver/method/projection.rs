//! Variable projection: Newton steps on the convex problem that is left when the leaders are held.

use super::line_search::retreat;
use crate::solver::barrier::Barrier;
use crate::solver::cause::Cause;
use crate::solver::engine::Engine;
use crate::solver::iterate::{Lengths, Step};
use crate::solver::newton::Convexify;
use crate::solver::trial::Slack;

/// Tuning: the most steps of one projection.
const MOST_STEPS: usize = 12;
/// Tuning: the share of the way to the boundary. These steps centre, and gain nothing by more.
const FRACTION: f64 = 0.8;
/// Tuning: a step this long from a central point ends the projection.
const FINAL_STEP: f64 = 0.99;
/// Tuning: the error to which the steps are refined.
const REFINED: f64 = 1e-12;

#[derive(Default)]
pub struct Projection {
    steps: usize,
}

impl Projection {
    /// Takes one step, or one of length zero if it cannot. Also returns itself, unless it has ended.
    pub fn step(self, engine: &mut Engine, barrier: Barrier, step: &mut Step) -> (Option<Self>, Lengths) {
        let Ok((lengths, was_central)) = Self::newton_step(engine, barrier, step) else {
            return (None, Lengths::default());
        };
        let steps = self.steps + 1;
        let goes_on = steps < MOST_STEPS && !(was_central && lengths.dual > FINAL_STEP);
        (goes_on.then_some(Self { steps }), lengths)
    }

    /// Also says whether the point that it left was central, by the Newton decrement.
    fn newton_step(engine: &mut Engine, barrier: Barrier, step: &mut Step) -> Result<(Lengths, bool), Cause> {
        engine.factorize(barrier, Convexify::Hold)?;
        engine.direction(barrier, None, step)?;
        engine.refine(barrier, REFINED, step);
        let was_central = engine.slope(barrier, step).abs() <= barrier.mu;
        let lengths = engine.step_lengths(step, FRACTION);
        engine.try_variables(step, lengths.primal)?;
        engine.try_slack(Slack::Exact)?;
        let dual = retreat(lengths.shorter(), |alpha| engine.try_duals(step, alpha))?;
        engine.accept_trial()?;
        Ok((Lengths { dual, ..lengths }, was_central))
    }
}
