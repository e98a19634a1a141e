//! The one iteration loop.

use super::certify::{Certificate, Original};
use super::engine::Engine;
use super::examine::{Way, allowance, leave};
use super::far_path::is_unbounded_from;
use super::form::Standard;
use super::iteration::{Phase, Taken};
use super::method::{ESCAPE_LENGTHS, Method};
use super::monitor::Monitor;
use super::stagnation::Stagnation;
use super::stop::{Cause, Stop};
use super::termination::{ALMOST, Errors, NEAR_SOLUTION, SAFETY};
use crate::linalg::vector::max_norm;
use crate::problem::Point;
use crate::system::focus::Focus;

/// Theory: the rounding of terms up to this size is far below any usual tolerance.
const MODERATE_TERMS: f64 = 1e6;
/// Tuning: variables beyond this size have run off, if a path goes on from there without end.
const FAR: f64 = 1e20;
/// Theory: beyond this they have in any case, since the products of a few would overflow.
const TOO_FAR: f64 = 1e40;
/// Tuning: so many steps may go on from a point that only the engine takes for a solution. After them it is the
/// way back that loses the digits.
const MOST_REFUSALS: usize = 4;

/// A point, with the figure that it is ranked by.
#[derive(Clone, Default)]
pub struct Kept {
    pub x: Vec<f64>,
    pub s: Vec<f64>,
    pub z: Vec<f64>,
    pub score: f64,
}

/// The points worth returning if the run ends early.
#[derive(Default)]
pub struct Best<'a> {
    /// Feasible, with the least objective.
    pub feasible: Option<Kept>,
    /// Whether some feasible point had terms too small for their rounding to matter.
    pub is_surely_feasible: bool,
    /// With the least KKT error.
    pub accurate: Option<Kept>,
    /// The peaks that its multipliers belong to.
    focus: Vec<Focus>,
    /// A later feasible point with an objective below this shows that to be no minimum.
    refuted_below: Option<f64>,
    /// The objective at the latest KKT point that was left for a better point, and the way there.
    left: Option<(f64, Way)>,
    /// For a phase that solves the model itself: whose certificate a KKT point must earn, and how many have not.
    judge: Option<(Original<'a>, &'a Standard<'a>)>,
    refusals: usize,
    /// The latest point that has, as the model's.
    pub certified: Option<(Point, Certificate)>,
}

/// What the examination of a KKT point shows.
pub enum Finding {
    Minimum,
    /// The engine is now at a better point, and this is the μ to go on with.
    Left(f64),
    /// It was left before, for a point that is truly better, and the steps have led back to it.
    Trap,
}

fn keep(slot: &mut Option<Kept>, engine: &Engine, score: f64) -> bool {
    let is_better = slot.as_ref().is_none_or(|kept| score < kept.score);
    if is_better {
        let kept = slot.get_or_insert_default();
        kept.x.clone_from(&engine.point().x);
        kept.s.clone_from(&engine.point().s);
        kept.z.clone_from(&engine.point().z);
        kept.score = score;
    }
    is_better
}

impl<'a> Best<'a> {
    pub fn judged_by(original: Original<'a>, form: &'a Standard<'a>) -> Self {
        Self { judge: Some((original, form)), ..Self::default() }
    }

    /// Keeps the engine's point if it is worth that, and says whether it is a KKT point.
    pub fn note(&mut self, engine: &Engine, errors: &Errors, tolerance: f64) -> bool {
        if engine.model_errors(errors).primal <= tolerance {
            keep(&mut self.feasible, engine, engine.settled_value());
            self.is_surely_feasible |= max_norm(&engine.at().linear.row_terms) < MODERATE_TERMS;
            self.accurate
                .take_if(|_| self.refuted_below.is_some_and(|level| engine.point().objective < level));
        }
        self.certified = None;
        if errors.worst() > SAFETY * tolerance {
            self.note_accurate(engine, errors);
            return false;
        }
        let Some((original, form)) = self.judge.filter(|_| !engine.has_no_objective()) else { return true };
        let point = form.backward(&engine.point().x, &engine.point().z);
        let certificate = Certificate::new(original, &point, tolerance, tolerance);
        if certificate.holds {
            self.certified = Some((point, certificate));
        } else {
            self.keep_accurate(engine, errors, certificate.errors.score());
            self.refusals += 1;
        }
        self.certified.is_some()
    }

    pub fn note_accurate(&mut self, engine: &Engine, errors: &Errors) {
        // At the edge of a domain the curvature is so large that the certificate would excuse any error.
        if errors.worst() <= NEAR_SOLUTION || engine.layout().is_linear {
            self.keep_accurate(engine, errors, errors.score());
        }
    }

    fn keep_accurate(&mut self, engine: &Engine, errors: &Errors, score: f64) {
        if keep(&mut self.accurate, engine, score) && !engine.layout().is_linear {
            self.refuted_below = Some(engine.point().objective - allowance(engine, errors, ALMOST));
            self.focus = self.judge.map_or_else(Vec::new, |(original, _)| original.problem.focus());
        }
    }

    /// Turns the rows of any H-infinity norm back to the peaks of the most accurate point.
    pub fn recall_focus(&self) {
        if let Some((original, _)) = self.judge.filter(|_| self.accurate.is_some()) {
            original.problem.set_focus(&self.focus);
        }
    }

    /// For the engine's point, which meets the KKT conditions to this tolerance.
    pub fn examine(&mut self, engine: &mut Engine, tolerance: f64, monitor: &Monitor) -> Finding {
        let (errors, objective) = (engine.errors(), engine.point().objective);
        let allowance = allowance(engine, &errors, tolerance);
        let finding = if let Some((_, way)) =
            self.left.filter(|(left, _)| (objective - left).abs() < 0.5 * allowance)
        {
            // Else the point that it was left for only seemed better, by its violation.
            let is_refuted = self.feasible.as_ref().is_some_and(|kept| kept.score < objective - allowance);
            if is_refuted || way == Way::NegativeCurvature { Finding::Trap } else { Finding::Minimum }
        } else if let Some((way, mu)) = leave(engine, &errors, tolerance, monitor) {
            self.left = Some((objective, way));
            Finding::Left(mu)
        } else {
            Finding::Minimum
        };
        self.accurate.take_if(|_| !matches!(finding, Finding::Minimum));
        finding
    }

    /// The same for the most accurate point, which may pass for almost optimal. A path may come near a saddle or
    /// a maximum, and never get as accurate again, as in `rotation`. Unless that is left, the engine stays.
    pub fn examine_accurate(&mut self, engine: &mut Engine, monitor: &Monitor) -> Finding {
        let last = engine.point().clone();
        self.recall_focus();
        let is_there =
            self.accurate.as_ref().is_some_and(|Kept { x, s, z, .. }| engine.visit(x, s, z).is_ok());
        let finding = if is_there { self.examine(engine, ALMOST, monitor) } else { Finding::Minimum };
        if !matches!(finding, Finding::Left(_)) {
            engine.return_to(last);
        }
        finding
    }

    pub fn is_almost_optimal(&self) -> bool {
        self.accurate.as_ref().is_some_and(|kept| kept.score <= ALMOST)
    }
}

/// Runs one phase. It is reported as `phase`, if that is not the method's own. `stops` is asked at every point.
pub fn run(
    engine: &mut Engine,
    method: &mut dyn Method,
    phase: Option<Phase>,
    monitor: &mut Monitor,
    best: &mut Best,
    mut stops: impl FnMut(&Engine, &Errors) -> Option<Stop>,
) -> Stop {
    let (mut stagnation, tolerance) = (Stagnation::of(engine.layout()), monitor.settings.tolerance);
    let (mut taken, mut failure, mut failures) = (None, None, 0);
    loop {
        match engine.refocus() {
            // A step that has failed for want of a peak gets one more try.
            Ok(true) => failure = failure.filter(|_| failures > 1),
            Ok(false) => {}
            Err(cause) => return cause.into(),
        }
        let errors = engine.errors();
        monitor.report(engine, phase.unwrap_or(method.phase()), &errors, taken);
        if phase.is_none() && monitor.has_reached_goal(engine, &errors) {
            return Stop::Reached;
        }
        if engine.has_stayed_inside() {
            let is_kkt_point = best.note(engine, &errors, tolerance);
            let is_enough = errors.primal <= SAFETY * tolerance
                && engine.has_no_objective()
                && engine.is_strictly_inside();
            if is_enough {
                return Stop::Converged;
            }
            match is_kkt_point.then(|| best.examine(engine, tolerance, monitor)) {
                Some(Finding::Minimum) => return Stop::Converged,
                Some(Finding::Left(mu)) if method.resume(engine, mu) => {
                    if let Some(limit) = monitor.limit() {
                        return limit;
                    }
                    (taken, failure) = (Some(Taken::new(mu, ESCAPE_LENGTHS)), None);
                    continue;
                }
                Some(Finding::Left(_) | Finding::Trap) => return Cause::NotMinimum.into(),
                None => {}
            }
        }
        let has_stagnated = stagnation.has_set_in(errors.score(), engine.significant_objective())
            || best.refusals > MOST_REFUSALS;
        let stop = (stops(engine, &errors).or(failure))
            .or(has_diverged(engine, &errors, tolerance).then_some(Stop::Diverged))
            .or(has_stagnated.then_some(Cause::NoProgress.into()));
        if let Some(stop) = stop.or(monitor.limit()) {
            return stop;
        }
        let outcome = method.step(engine, &errors);
        (taken, failure) = (Some(outcome.unwrap_or_default()), outcome.err());
        failures = if failure.is_some() { failures + 1 } else { 0 };
    }
}

fn has_diverged(engine: &Engine, errors: &Errors, tolerance: f64) -> bool {
    let (x, size) = (&engine.point().x, max_norm(&engine.point().x));
    let may_be_unbounded = size > FAR && errors.primal <= tolerance && !engine.layout().is_linear;
    size > TOO_FAR || (may_be_unbounded && is_unbounded_from(engine.form(), x, tolerance))
}
