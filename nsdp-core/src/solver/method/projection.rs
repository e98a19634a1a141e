//! Variable projection: Newton steps on the convex problem that is left when the leaders are held.
//!
//! The feasible set of a bilinear matrix inequality is often a narrow curved valley, which a straight
//! step soon leaves. A watchdog step is taken anyway, with a slack, and a projection brings the point
//! back to the valley's floor. Only then is it judged.

use super::line_search::retreat;
use crate::solver::barrier::Barrier;
use crate::solver::cause::Cause;
use crate::solver::engine::Engine;
use crate::solver::iterate::{Iterate, Lengths, Step};
use crate::solver::newton::Convexify;
use crate::solver::trial::Slack;

/// Tuning: the most steps of one projection.
const MOST_STEPS: usize = 12;
/// Tuning: the share of the way to the boundary. These steps centre, and gain nothing by more.
const FRACTION: f64 = 0.8;
/// Tuning: a step this long from a central point ends the projection.
const FINAL_STEP: f64 = 0.99;
/// Theory: a step this long leaves only rounding of X(x) - S.
const WHOLE_STEP: f64 = 1.0 - 1e-12;
/// Tuning: the error to which the steps are refined.
const REFINED: f64 = 1e-12;

/// Completes a trial whose x and S lie `lengths.primal` along the step, and moves there.
fn accept(engine: &mut Engine, step: &Step, lengths: Lengths) -> Result<Lengths, Cause> {
    let dual = retreat(lengths.shorter(), |alpha| engine.try_duals(step, alpha))?;
    engine.accept_trial()?;
    Ok(Lengths { dual, ..lengths })
}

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
        let was_inside = engine.has_no_slack();
        let was_central = was_inside && engine.slope(barrier, step).abs() <= barrier.mu;
        let lengths = engine.step_lengths(step, FRACTION);
        engine.try_variables(step, lengths.primal)?;
        let ends_inside = was_inside || lengths.primal > WHOLE_STEP;
        engine.try_slack(if ends_inside { Slack::Exact } else { Slack::Along(step, lengths.primal) })?;
        Ok((accept(engine, step, lengths)?, was_central))
    }
}

/// A step that has been taken on trust.
pub struct Watchdog {
    origin: Box<Iterate>,
    /// The barrier function there.
    value: f64,
}

#[derive(Clone, Copy)]
pub enum Judgement {
    Accepted,
    /// The point is back where the step began.
    Rejected,
}

impl Watchdog {
    /// Steps most of the way to the boundary of the linearised cones, whatever their curvature.
    pub fn step(engine: &mut Engine, barrier: Barrier, step: &Step) -> Result<(Self, Lengths), Cause> {
        let watchdog =
            Self { origin: Box::new(engine.point().clone()), value: barrier.value(engine.point()) };
        let lengths = engine.step_lengths(step, FRACTION);
        engine.try_variables(step, lengths.primal)?;
        engine.try_slack(Slack::Along(step, lengths.primal))?;
        Ok((watchdog, accept(engine, step, lengths)?))
    }

    /// For the end of the projection that followed it.
    pub fn judge(self, engine: &mut Engine, barrier: Barrier) -> Judgement {
        if engine.has_no_slack() && barrier.value(engine.point()) < self.value {
            return Judgement::Accepted;
        }
        engine.return_to(*self.origin);
        Judgement::Rejected
    }
}
