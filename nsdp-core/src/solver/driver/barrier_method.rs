//! The barrier method for a nonlinear problem: which phases run, and in what order.

use super::claim::Claim;
use super::estimate::estimate_multipliers;
use super::ray::{Ray, is_lost};
use crate::error::Error;
use crate::problem::Point;
use crate::solver::engine::Engine;
use crate::solver::feasibility::{Fall, Target, search, violation};
use crate::solver::form::{Form, Standard};
use crate::solver::iteration::Phase;
use crate::solver::method::{Adaptive, Joined, Method, Sdpip, Superlinear};
use crate::solver::monitor::Monitor;
use crate::solver::plan::{Class, Plan, Scheme, Start, Statement};
use crate::solver::rules::PROXIMAL_RADIUS;
use crate::solver::run::{Best, Finding, Kept, run};
use crate::solver::settings::{Algorithm, Settings};
use crate::solver::slow_progress::SlowProgress;
use crate::solver::stagnation::Stagnation;
use crate::solver::start::{Origin, inside_start};
use crate::solver::stop::{Cause, Stop};
use crate::solver::termination::{ALMOST, Errors, NEAR_SOLUTION};
use crate::status::Status;

/// Tuning: a restoration cuts the violation to this share.
const RESTORED_SHARE: f64 = 0.01;
/// Tuning: so many steps of a warm start may fail to halve the error, while the active set changes.
const WARM_FAILURES: usize = 2;
/// Tuning: a dual error above this, at a small violation, shows that there is no interior. The barrier alone
/// would then decide on which face of a block the point ends, as in `complementary`.
const SQUEEZED: f64 = 100.0;
/// Tuning: where there are other units to try, half of the iterations are left to those, but the usual units get
/// at least so many. `stiff` gains a run in a hundred by that, and the WEC plants of COMPleib need it.
const LEAST_TURN: usize = 2000;

/// From an `earlier` solution of the model as written.
pub fn by_local_steps(
    form: &Standard,
    earlier: Option<Point>,
    best: &mut Best,
    monitor: &mut Monitor,
) -> Result<Claim, Error> {
    let too_far = || Ok(Claim::without_duals(Stop::TooFar, form, form.start()));
    let Some((x, z)) = earlier.map(|earlier| form.forward(earlier)) else { return too_far() };
    let (mut engine, is_as_printed) = (monitor.engine(form, &x)?, monitor.settings.is_as_printed());
    if engine.start(if is_as_printed { Origin::Exact(&z) } else { Origin::Warm(&z) }).is_err() {
        return too_far();
    }
    let (mut least, mut failures) = (f64::INFINITY, 0);
    let gives_up = |_: &Engine, errors: &Errors| {
        failures += usize::from(errors.worst() > 0.5 * least);
        least = least.min(errors.worst());
        (failures > WARM_FAILURES && !is_as_printed).then_some(Stop::TooFar)
    };
    let method = &mut Superlinear::new(form.layout(), monitor.settings);
    let stop = run(&mut engine, method, None, monitor, best, gives_up);
    let has_failed = stop.status() == Status::Stalled && !is_as_printed;
    Ok(Claim::after_phase(form, if has_failed { Stop::TooFar } else { stop }, &engine, best))
}

struct Paths<'a, 'b> {
    /// Whether to give up at the first trouble, since other methods are yet to be tried.
    is_brief: bool,
    is_proximal: bool,
    /// Whether a constraint that holds must go on holding, as a stated domain must.
    stays_inside: bool,
    mu_share: f64,
    is_near: bool,
    /// The iteration at which it gives way to other plans.
    last_step: usize,
    best: &'a mut Best<'b>,
    /// The first that an iterate showed. The path goes on, since it may yet find a minimum.
    ray: Option<Ray>,
}

/// Barrier paths, each after a search for a point inside the constraints if it needs one.
pub fn by_barrier(
    form: &Standard,
    plan: Plan,
    mu_share: f64,
    best: &mut Best,
    monitor: &mut Monitor,
) -> Result<Claim, Error> {
    let (layout, settings) = (form.layout(), monitor.settings);
    let (strict, tolerance) = (settings.is_as_printed(), settings.tolerance);
    let (class, mut start) = (Class::of(layout), plan.formulation.start);
    let is_brief = plan.method != Scheme::Persistent && class != Class::Interior && !strict;
    // Bold steps let blocks grow until the equalities hardly bind them, at a poor optimum, as in `complementary`.
    let is_proximal = is_brief && (plan.method == Scheme::Proximal || class == Class::EqualitiesAndBlocks);
    let is_inside = start == Start::Inside || layout.has_walls;
    let stays_inside = strict || is_inside || plan.formulation.statement == Statement::DomainsStated;
    let is_retry = matches!(start, Start::Drawn(_) | Start::LeastViolation);
    let gives_way = form.stage.has_awkward_units && !(plan.formulation.in_other_units || is_retry || strict);
    let last_step = if gives_way { LEAST_TURN.max(settings.max_iterations / 2) } else { usize::MAX };
    let is_near = start == Start::Near;
    let mut paths =
        Paths { is_brief, is_proximal, stays_inside, mu_share, is_near, last_step, best, ray: None };
    let mut x = inside_start(form);
    let mut most = if is_retry || is_inside { ALMOST } else { f64::INFINITY };
    let mut phase = Phase::Feasibility;
    loop {
        if strict || layout.rules.stays_inside || most.is_finite() {
            let target = Target { phase, strict: strict || is_inside, violation: most };
            match search(form, &x, start, target, monitor)? {
                (Stop::Converged, found) => x = found.x,
                (stop, least) => {
                    let Kept { x, z, .. } = paths.best.feasible.take().unwrap_or(least);
                    return Ok(Claim::new(stop, form, &x, &z));
                }
            }
        }
        let (mut engine, mut progress) = (monitor.engine(form, &x)?, SlowProgress::default());
        let stop = paths.follow(&mut engine, &mut progress, monitor);
        let is_unsolved = !paths.best.is_almost_optimal();
        if stop == Stop::Violated && !is_brief && most > tolerance && is_unsolved {
            x.clone_from(&engine.point().x);
            most = tolerance.max(RESTORED_SHARE * violation(layout, &engine.point().rows).min(most));
            (phase, start) = (Phase::Restoration, Start::Unheld);
            continue;
        }
        let mut claim = Claim::after_phase(form, stop, &engine, paths.best);
        claim.earlier = progress.later_half().map(|(x, steps)| (form.model_variables(x), steps)).collect();
        drop(engine);
        return match paths.ray.filter(|_| claim.stop.status() == Status::Stalled && is_unsolved) {
            Some(ray) => Ok(ray.confirm(form, monitor)?.unwrap_or(claim)),
            None => Ok(claim),
        };
    }
}

impl Paths<'_, '_> {
    fn method(&self, engine: &Engine, mu: f64, settings: &Settings) -> Box<dyn Method> {
        let (local, tolerance) = (Superlinear::new(engine.layout(), settings), settings.tolerance);
        let usual = || Adaptive::for_objective(engine, mu, tolerance);
        match settings.algorithm {
            // Full steps with no line search would pass a wall, or a peak.
            Algorithm::Auto if engine.layout().has_systems => Box::new(usual().with_pace(self.is_near)),
            Algorithm::Auto if self.is_near => Box::new(Joined::new(usual().with_pace(self.is_near), local)),
            Algorithm::Auto if self.is_proximal => {
                Box::new(Joined::new(Adaptive::proximal(engine, mu, PROXIMAL_RADIUS, tolerance), local))
            }
            Algorithm::Auto => Box::new(Joined::new(usual(), local)),
            Algorithm::Sdpip => Box::new(Sdpip::new(engine, mu, tolerance)),
            Algorithm::UnscaledSdpip | Algorithm::ScaledSdpip => {
                Box::new(Joined::new(Sdpip::new(engine, mu, tolerance), local))
            }
        }
    }

    /// One path. Whenever its steps gain little, and when they fail, it tries for an almost optimal point.
    fn follow(&mut self, engine: &mut Engine, progress: &mut SlowProgress, monitor: &mut Monitor) -> Stop {
        let (layout, settings) = (engine.layout(), monitor.settings);
        let (strict, tolerance) = (settings.is_as_printed(), settings.tolerance);
        // With a μ that is small beside the violation, the steps crawl along the boundary, as in `convex`.
        let entry = if layout.has_affine_constraints && !strict { engine.cost_of_entry() } else { 0.0 };
        let mu = self.mu_share * (layout.rules.first_mu)(engine.variation().max(entry), layout.degree);
        let started = engine.start(Origin::Central { mu, strict: self.stays_inside });
        if let Err(cause) = started.and_then(|()| if strict { Ok(()) } else { engine.estimate_multipliers() })
        {
            return cause.into();
        }
        let mut method = self.method(engine, mu, settings);
        let may_lack_interior = self.is_brief && Class::of(layout) == Class::EqualitiesAndBlocks;
        let (mut patience, mut steps) = (Stagnation::brief(), monitor.iterations..self.last_step);
        let (goal, mut fall) = (monitor.goal, Fall::NEW);
        let mut is_slow_search =
            |engine: &Engine| goal.is_some_and(|goal| fall.is_slow(engine.point().objective - goal));
        loop {
            let stop = run(engine, &mut *method, None, monitor, self.best, |engine, errors| {
                self.ray = self.ray.take().or_else(|| Ray::at(engine));
                let objective =
                    if errors.primal <= tolerance { engine.significant_objective() } else { f64::NAN };
                if steps.next().is_none()
                    || is_slow_search(engine)
                    || (self.ray.is_some() && is_lost(engine))
                    || (self.is_brief && patience.has_set_in(errors.score(), objective))
                {
                    Some(Cause::NoProgress.into())
                } else if may_lack_interior && errors.dual > SQUEEZED && errors.primal < NEAR_SOLUTION {
                    Some(Stop::NoInterior)
                } else {
                    (!strict && progress.is_slow(engine, errors, tolerance)).then_some(Stop::SlowProgress)
                }
            });
            if goal.is_some() {
                return stop;
            }
            let may_be_near = matches!(stop, Stop::Stalled(_) | Stop::SlowProgress) && !strict;
            if may_be_near && !self.best.is_almost_optimal() {
                estimate_multipliers(engine, self.best, monitor);
            }
            if stop.status() == Status::Stalled
                && let Finding::Left(mu) = self.best.examine_accurate(engine, monitor)
                && !progress.is_hopeless()
                && method.resume(engine, mu)
            {
                patience = Stagnation::brief();
                continue;
            }
            if stop != Stop::SlowProgress || self.best.is_almost_optimal() || progress.is_hopeless() {
                return stop;
            }
            method.hasten();
        }
    }
}
