//! Which phases run, and in what order. `docs/method.md` has a diagram.

use super::claim::{Claim, Stop};
use super::drift::Drift;
use super::entry::find_point;
use super::finish::find_multipliers;
use super::linear::{by_predictor_corrector, check_affine_constraints};
use super::ray::{Ray, is_lost};
use crate::error::Error;
use crate::problem::Point;
use crate::solver::cause::Cause;
use crate::solver::creep::Creep;
use crate::solver::engine::Engine;
use crate::solver::feasibility::{self, Target};
use crate::solver::form::{Form, Standard};
use crate::solver::iteration::Phase;
use crate::solver::method::{Adaptive, Halt, Joined, Method, Sdpip, Superlinear, is_saddle};
use crate::solver::monitor::Monitor;
use crate::solver::run::{Best, Ending, Goal, Kept, run};
use crate::solver::settings::{Algorithm, Settings};
use crate::solver::stagnation::Stagnation;
use crate::solver::start::{Origin, inside_start, nudged, push_inside_bounds};
use crate::solver::termination::Errors;
use crate::status::Status;

/// Tuning: the most barrier paths, with a restoration between each two.
const MOST_PATHS: usize = 21;
/// Tuning: so many of the first may stall, and be followed by another from their last x.
const MOST_STALLS: usize = 2;
/// Tuning: a restoration cuts the violation to this share.
const RESTORED_SHARE: f64 = 0.01;
/// Tuning: or to this, below which the barrier path does better.
const RESTORED_VIOLATION: f64 = 1e-9;
/// Tuning: what an unbounded problem must have near its start, since far out rounding hides all.
const SURELY_FEASIBLE: Target = Target { phase: Phase::Feasibility, strict: false, violation: 1e-8 };
/// Tuning: so many steps of a warm start may fail to halve the error, while the active set changes.
const WARM_FAILURES: usize = 2;
/// Tuning: for each μ of a tethered path, a variable can move about this share of its size.
const TETHER: f64 = 1.0;
/// Tuning: a run that never moved is tried again from this share of x to either side.
const NEIGHBOURHOOD: f64 = 0.1;
/// Tuning: a neighbour must do better by so many times the tolerance.
const NEIGHBOUR_GAIN: f64 = 100.0;
/// Tuning: a dual error above this, at a violation below the next, shows that there is no interior.
const SQUEEZED_DUAL: f64 = 100.0;
/// Tuning: see above.
const SQUEEZED_PRIMAL: f64 = 1e-3;

/// With no interior, the multipliers grow as the violation falls, and the barrier alone decides on which
/// face of a block the point ends.
fn is_squeezed(engine: &Engine, errors: &Errors) -> bool {
    let layout = engine.layout();
    layout.has_curved_equalities()
        && !layout.blocks().is_empty()
        && errors.dual > SQUEEZED_DUAL
        && errors.primal < SQUEEZED_PRIMAL
}

/// How the barrier paths are followed.
#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    /// With every safeguard, and restorations between them.
    Persistent,
    /// The same up to the first trouble, since other ways are yet to be tried.
    Brief,
    /// As briefly, and tethered.
    Tethered,
}

pub struct Phases<'a, 'b> {
    form: &'a Standard<'a>,
    monitor: &'a mut Monitor<'b>,
    best: Best,
    /// The first that an iterate showed. The run goes on, since it may yet find a minimum.
    ray: Option<Ray>,
    manner: Manner,
}

impl<'a, 'b> Phases<'a, 'b> {
    pub fn new(form: &'a Standard<'a>, monitor: &'a mut Monitor<'b>, manner: Manner) -> Self {
        Self { form, monitor, best: Best::default(), ray: None, manner }
    }

    /// `earlier` is a solution of the model as written, for a warm start.
    pub fn optimize(&mut self, earlier: Option<Point>) -> Result<Claim, Stop> {
        if let Some(earlier) = earlier
            && let Some(claim) = self.warm(earlier)?
        {
            return Ok(claim);
        }
        let form = self.form;
        if form.layout().is_linear && !self.monitor.settings.is_as_printed() {
            return by_predictor_corrector(form, self.monitor);
        }
        let claim = self.nonlinear().or_else(Stop::claim)?;
        if claim.status == Status::Stalled
            && !self.best.is_almost_optimal()
            && let Some(ray) = &self.ray
            && let Some(unbounded) = ray.confirm(form, self.monitor)?
        {
            return Ok(unbounded);
        }
        if claim.status == Status::Unbounded
            && !self.best.is_surely_feasible
            && !self.meets(SURELY_FEASIBLE, form.start())
        {
            find_point(form, form.start(), SURELY_FEASIBLE, &Best::default(), self.monitor)?;
        }
        Ok(claim)
    }

    fn engine(&self, x: &[f64]) -> Result<Engine<'a>, Error> {
        Engine::new(self.form, x, self.monitor.settings, self.monitor.budget)
    }

    fn meets(&self, target: Target, x: &[f64]) -> bool {
        target.is_met(self.form.layout(), &self.form.evaluate(x).1)
    }

    fn run_until(
        &mut self,
        engine: &mut Engine,
        method: &mut dyn Method,
        stops: &mut dyn FnMut(&Engine, &Errors) -> bool,
    ) -> Ending {
        let stops = &mut |engine: &Engine, errors: &Errors| {
            self.ray = self.ray.take().or_else(|| Ray::at(engine));
            (self.ray.is_some() && is_lost(engine)) || stops(engine, errors)
        };
        let goal = Goal { phase: None, tolerance: self.monitor.settings.tolerance, stops };
        run(engine, method, goal, self.monitor, &mut self.best)
    }

    fn claim(&self, engine: &Engine, ending: Ending) -> Claim {
        Claim::after_phase(self.form, ending, engine, &self.best)
    }

    /// Tries the local method. `None` leaves the work to the global one.
    fn warm(&mut self, earlier: Point) -> Result<Option<Claim>, Error> {
        let settings = self.monitor.settings;
        if settings.algorithm == Algorithm::Sdpip {
            return Ok(None);
        }
        let (x, z) = self.form.forward(earlier);
        let mut engine = self.engine(&x)?;
        let origin = if settings.is_as_printed() { Origin::Exact(&z) } else { Origin::Warm(&z) };
        if engine.start(origin).is_err() {
            return Ok(None);
        }
        let mut least = f64::INFINITY;
        let mut failures = 0;
        let gives_up = &mut |_: &Engine, errors: &Errors| {
            failures += usize::from(errors.worst() > 0.5 * least);
            least = least.min(errors.worst());
            failures > WARM_FAILURES && !settings.is_as_printed()
        };
        let ending =
            self.run_until(&mut engine, &mut Superlinear::new(self.form.layout(), settings), gives_up);
        let is_final = settings.is_as_printed() || matches!(ending, Ending::Converged | Ending::Limit(_));
        Ok(is_final.then(|| self.claim(&engine, ending)))
    }

    fn nonlinear(&mut self) -> Result<Claim, Stop> {
        let start = inside_start(self.form);
        let claim = self.descend_from(start.clone())?;
        let may_gain = || !self.form.layout().hessian.is_empty() && self.form.has_objective();
        if claim.status == Status::Optimal && claim.x == start && may_gain() {
            return Ok(self.better_neighbour(&start)?.unwrap_or(claim));
        }
        Ok(claim)
    }

    /// A run that never moved may be on a flat saddle, as x³ is at zero, which no curvature shows.
    fn better_neighbour(&mut self, x: &[f64]) -> Result<Option<Claim>, Error> {
        let (objective, _) = self.form.evaluate(x);
        let to_beat = objective - NEIGHBOUR_GAIN * self.monitor.settings.tolerance * objective.abs().max(1.0);
        for share in [NEIGHBOURHOOD, -NEIGHBOURHOOD] {
            let mut neighbour = nudged(x, share);
            push_inside_bounds(self.form, &mut neighbour);
            if self.monitor.limit().is_some() || !self.form.is_defined(&neighbour) {
                continue;
            }
            let claim = self.descend_from(neighbour).or_else(Stop::claim)?;
            let is_feasible =
                claim.status.is_solved() || self.best.feasible.as_ref().is_some_and(|kept| kept.x == claim.x);
            if is_feasible && self.form.evaluate(&claim.x).0 < to_beat {
                return Ok(Some(claim));
            }
        }
        Ok(None)
    }

    /// Barrier paths, each after a search for a feasible point if it needs one.
    fn descend_from(&mut self, mut x: Vec<f64>) -> Result<Claim, Stop> {
        let layout = self.form.layout();
        let strict = self.monitor.settings.is_as_printed();
        let mut target = Target { phase: Phase::Feasibility, strict, violation: f64::INFINITY };
        let mut needs_search = (strict || layout.rules.stays_inside) && !self.meets(target, &x);
        let mut paths = 0;
        loop {
            if needs_search {
                x = find_point(self.form, &x, target, &self.best, self.monitor)?;
            }
            let mut engine = self.engine(&x)?;
            let mut creep = Creep::default();
            let ending = self.follow_path(&mut engine, &mut creep)?;
            paths += 1;
            needs_search = ending == Ending::Halted(Halt::NeedsRestoration);
            let has_stalled =
                matches!(ending, Ending::Halted(Halt::Stalled(cause)) if cause != Cause::Creeping);
            let may_go_on = needs_search || (has_stalled && !strict && paths <= MOST_STALLS);
            if self.best.is_almost_optimal() || paths == MOST_PATHS || !may_go_on {
                let drift =
                    creep.halfway().map(|(x, steps)| Drift { earlier: self.form.model_variables(x), steps });
                return Ok(Claim { drift, ..self.claim(&engine, ending) });
            }
            if self.manner != Manner::Persistent {
                let claim = self.claim(&engine, ending).provisional();
                drop(engine);
                if self.best.feasible.is_none() {
                    check_affine_constraints(self.form, self.monitor)?;
                }
                return Ok(claim);
            }
            x.clone_from(&engine.point().x);
            let violation = feasibility::violation(layout, &engine.point().rows).min(target.violation);
            target.phase = Phase::Restoration;
            target.violation = (RESTORED_SHARE * violation).max(RESTORED_VIOLATION);
        }
    }

    /// A run may pass near a saddle or a maximum, and never get as accurate again.
    fn forget_saddle(&mut self, engine: &mut Engine, ending: Ending) {
        if !matches!(ending, Ending::Halted(_)) {
            return;
        }
        let last = engine.point().clone();
        self.best.accurate.take_if(|Kept { x, s, z, .. }| engine.visit(x, s, z).is_ok() && is_saddle(engine));
        engine.return_to(last);
    }

    fn follow_path(&mut self, engine: &mut Engine, creep: &mut Creep) -> Result<Ending, Error> {
        let settings = self.monitor.settings;
        let Settings { algorithm, tolerance, .. } = *settings;
        let layout = self.form.layout();
        let strict = settings.is_as_printed();
        // With a μ that is small beside the violation, the steps crawl along the boundary.
        let entry = if layout.has_affine_constraints && !strict { engine.cost_of_entry() } else { 0.0 };
        let mu =
            self.monitor.mu_share * (layout.rules.first_mu)(engine.variation().max(entry), layout.degree);
        let started = engine.start(Origin::Central { mu, strict });
        if let Err(cause) = started.and_then(|()| if strict { Ok(()) } else { engine.estimate_multipliers() })
        {
            return Ok(Ending::Halted(cause.into()));
        }
        let local = Superlinear::new(layout, settings);
        let mut method: Box<dyn Method> = match algorithm {
            Algorithm::Auto if self.manner == Manner::Tethered => {
                Box::new(Joined::new(Adaptive::tethered(engine, mu, TETHER, tolerance), local))
            }
            Algorithm::Auto => Box::new(Joined::new(Adaptive::for_objective(engine, mu, tolerance), local)),
            Algorithm::Sdpip => Box::new(Sdpip::new(engine, mu, tolerance)),
            Algorithm::UnscaledSdpip | Algorithm::ScaledSdpip => {
                Box::new(Joined::new(Sdpip::new(engine, mu, tolerance), local))
            }
        };
        if !strict {
            return self.run_and_finish(engine, &mut *method, creep);
        }
        let ending = self.run_until(engine, &mut *method, &mut |_, _| false);
        self.forget_saddle(engine, ending);
        Ok(ending)
    }

    /// Whenever the steps gain little, and when they fail, it tries for an almost optimal point.
    fn run_and_finish(
        &mut self,
        engine: &mut Engine,
        method: &mut dyn Method,
        creep: &mut Creep,
    ) -> Result<Ending, Error> {
        let tolerance = self.monitor.settings.tolerance;
        let mut patience = (self.manner != Manner::Persistent).then(Stagnation::brief);
        loop {
            let mut cause = None;
            let mut ending = self.run_until(engine, method, &mut |engine, errors| {
                let objective = if errors.primal <= tolerance { engine.point().objective } else { f64::NAN };
                if patience.as_mut().is_some_and(|patience| patience.has_set_in(errors.score(), objective)) {
                    cause = Some(Cause::NoProgress);
                } else if patience.is_some() && is_squeezed(engine, errors) {
                    cause = Some(Cause::NoInterior);
                } else if creep.is_slow(engine, errors, tolerance) {
                    cause = Some(Cause::Creeping);
                }
                cause.is_some()
            });
            if let Some(cause) = cause {
                ending = Ending::Halted(cause.into());
            }
            self.forget_saddle(engine, ending);
            let has_stalled =
                matches!(ending, Ending::Halted(Halt::Stalled(cause)) if cause != Cause::NoInterior);
            if has_stalled && !self.best.is_almost_optimal() {
                find_multipliers(engine, &mut self.best, self.monitor)?;
            }
            if cause != Some(Cause::Creeping) || self.best.is_almost_optimal() || creep.is_hopeless() {
                return Ok(ending);
            }
            method.hasten();
        }
    }
}
