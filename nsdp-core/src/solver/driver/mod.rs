//! Takes a problem through the phases.

mod entry;
mod verdict;

use std::time::Instant;

use nalgebra::DMatrix;

use super::engine::Engine;
use super::feasibility::{self, Target};
use super::form::{Form, Keep, Standard};
use super::method::{Adaptive, Halt, Joined, Method, PredictorCorrector, Sdpip, Superlinear};
use super::monitor::{Callback, Monitor, Phase};
use super::run::{Best, Ending, Goal, run};
use super::settings::{Algorithm, Settings};
use super::start::push_inside_bounds;
use super::termination::{ALMOST, Errors};
use crate::linalg::vector::all_finite;
use crate::problem::{Point, Problem, Structure};
use crate::{Error, Status};

/// What the user gave in place of the problem's own start.
#[derive(Default)]
pub struct Start {
    pub x: Option<Vec<f64>>,
    pub duals: Option<Vec<DMatrix<f64>>>,
}

pub struct Outcome {
    pub status: Status,
    /// What went wrong, unless the status is `Optimal`.
    pub reason: Option<String>,
    pub point: Point,
    pub objective: f64,
    pub iterations: usize,
    pub errors: Errors,
}

/// How the phases ended, before the point is checked against the model.
struct Claim {
    status: Status,
    reason: &'static str,
    point: Point,
}

struct Driver<'a, 'b, 'c> {
    problem: &'a dyn Problem,
    structure: &'a Structure,
    settings: &'a Settings,
    monitor: Monitor<'b, 'c>,
    best: Best,
}

pub fn solve(
    problem: &dyn Problem,
    settings: &Settings,
    start: Start,
    callback: Option<&mut Callback>,
    started: Instant,
) -> Result<Outcome, Error> {
    let structure = &problem.structure().checked(settings.memory_limit)?;
    let mut x = start.x.unwrap_or_else(|| {
        let mut x = vec![0.0; structure.variables];
        problem.start(&mut x);
        x
    });
    if x.len() != structure.variables || !all_finite(&x) {
        return Err(Error::Data(format!("the start must be {} finite numbers", structure.variables)));
    }
    let duals = start.duals.filter(|duals| structure.fits(duals));
    let monitor = Monitor::new(settings, callback, started, structure.maximize);
    let mut driver = Driver { problem, structure, settings, monitor, best: Best::default() };
    let early = if driver.is_defined(&x) { None } else { driver.enter_domain(&mut x)? };
    let is_linear = structure.affine_objective && structure.affine_rows.iter().all(|&affine| affine);
    let is_plain = is_linear && duals.is_none() && settings.algorithm == Algorithm::Auto;
    let form = Standard::new(problem, structure, &x, Keep::Everything, !is_plain);
    let claim = match early {
        Some(claim) => claim,
        None => driver.optimize(&form, x, duals)?,
    };
    Ok(driver.conclude(&form, claim))
}

fn point(form: &Standard, x: &[f64], z: &[f64]) -> Point {
    Point { x: x.to_vec(), duals: form.duals(z) }
}

/// Each entry moved by about this share of its size, and no two by the same.
fn nudged(x: &[f64], share: f64) -> Vec<f64> {
    x.iter().enumerate().map(|(i, x)| x + share * (1.5 + (i as f64).sin()) * x.abs().max(1.0)).collect()
}

impl Driver<'_, '_, '_> {
    fn run(&mut self, engine: &mut Engine, method: &mut dyn Method) -> Ending {
        let goal = Goal { phase: None, tolerance: self.settings.tolerance, is_reached: &mut |_| false };
        run(engine, method, goal, &mut self.monitor, &mut self.best)
    }

    fn optimize(
        &mut self,
        form: &Standard,
        x: Vec<f64>,
        duals: Option<Vec<DMatrix<f64>>>,
    ) -> Result<Claim, Error> {
        let algorithm = self.settings.algorithm;
        let mut engine = Engine::new(form, &x, self.settings)?;
        if let Some(ending) = duals.and_then(|duals| self.warm(&mut engine, &form.multipliers(&duals))) {
            return Ok(self.claim(form, &engine, ending));
        }
        let claim = if engine.is_linear() && algorithm == Algorithm::Auto {
            self.linear(form, &mut engine, &x)?
        } else {
            let mut pushed = x.clone();
            push_inside_bounds(form, &mut pushed);
            let start = if self.is_defined(&pushed) { pushed } else { x.clone() };
            let claim = self.nonlinear(form, &mut engine, start.clone())?;
            if claim.status == Status::Optimal && claim.point.x == start {
                self.look_around(form, &mut engine, claim)?
            } else {
                claim
            }
        };
        // Far out, rounding hides any violation. So a feasible point must be found near the start too.
        let target = Target { phase: Phase::Feasibility, strict: false, violation: 1e-8 };
        engine.move_to(&x);
        if claim.status == Status::Unbounded
            && !self.best.is_surely_feasible
            && !target.is_met(form, &engine.point.rows)
        {
            self.best = Best::default();
            return Ok(self.find_point(form, &x, target)?.err().unwrap_or(claim));
        }
        Ok(claim)
    }

    /// A run that never moved may be on a flat saddle, as x³ is at zero, which no curvature shows.
    fn look_around(&mut self, form: &Standard, engine: &mut Engine, claim: Claim) -> Result<Claim, Error> {
        let objective = |x: &[f64]| form.values(x, &mut vec![0.0; form.layout().rows()]);
        let to_beat = objective(&claim.point.x)
            - 100.0 * self.settings.tolerance * objective(&claim.point.x).abs().max(1.0);
        for size in [0.1, -0.1] {
            let mut x = nudged(&claim.point.x, size);
            push_inside_bounds(form, &mut x);
            if self.monitor.limit().is_none() && !form.layout().hessian.is_empty() && self.is_defined(&x) {
                let other = self.nonlinear(form, engine, x)?;
                let is_feasible = other.status.is_solved()
                    || self.best.feasible.as_ref().is_some_and(|kept| kept.x == other.point.x);
                if is_feasible && objective(&other.point.x) < to_beat {
                    return Ok(other);
                }
            }
        }
        Ok(claim)
    }

    /// Tries the local method from an earlier solution. `None` leaves the work to the global one.
    fn warm(&mut self, engine: &mut Engine, z: &[f64]) -> Option<Ending> {
        let mut local = Superlinear::new(engine, self.settings);
        (self.settings.algorithm != Algorithm::Sdpip).then_some(())?;
        if local.is_as_printed {
            return engine.start_warm(z, true).then(|| self.run(engine, &mut local));
        }
        engine.start_warm(z, false).then_some(())?;
        // The first steps may raise the error, while the active constraints change.
        let (mut least, mut failures) = (f64::INFINITY, 0);
        let is_reached = &mut |engine: &mut Engine| {
            let error = engine.errors().worst();
            failures += usize::from(error > 0.5 * least);
            least = least.min(error);
            failures > 2
        };
        let goal = Goal { phase: None, tolerance: self.settings.tolerance, is_reached };
        Some(run(engine, &mut local, goal, &mut self.monitor, &mut self.best))
            .filter(|ending| matches!(ending, Ending::Converged | Ending::Limit(_)))
    }

    fn linear(&mut self, form: &Standard, engine: &mut Engine, x: &[f64]) -> Result<Claim, Error> {
        engine.move_to(x);
        let mut method = PredictorCorrector::new(form.layout(), self.settings.tolerance);
        let ending = if engine.start_linear() {
            self.run(engine, &mut method)
        } else {
            Ending::Halted(Halt::Stalled("the data overflows"))
        };
        let is_open = matches!(ending, Ending::Halted(Halt::Diverged | Halt::Stalled(_)))
            && self.best.feasible.is_none()
            && self.best.accurate.is_none();
        if is_open && let Some(claim) = self.prove_infeasible(x)? {
            return Ok(claim);
        }
        Ok(self.claim(form, engine, ending))
    }

    fn nonlinear(&mut self, form: &Standard, engine: &mut Engine, mut x: Vec<f64>) -> Result<Claim, Error> {
        let strict = self.settings.algorithm != Algorithm::Auto;
        let mut target = Target { phase: Phase::Feasibility, strict, violation: f64::INFINITY };
        engine.move_to(&x);
        let mut needs_search =
            (strict || form.layout().has_curved_blocks()) && !target.is_met(form, &engine.point.rows);
        let mut rounds = 0;
        loop {
            if needs_search {
                match self.find_point(form, &x, target)? {
                    Ok(found) => x = found,
                    Err(claim) => return Ok(claim),
                }
            }
            engine.move_to(&x);
            let ending = self.follow_path(engine);
            rounds += 1;
            needs_search = ending == Ending::Halted(Halt::NeedsRestoration);
            let is_almost = self.best.accurate.as_ref().is_some_and(|kept| kept.score <= ALMOST);
            let may_restart = matches!(ending, Ending::Halted(Halt::Stalled(_))) && !strict && rounds <= 2;
            if is_almost || rounds > 20 || !(needs_search || may_restart) {
                return Ok(self.claim(form, engine, ending));
            }
            x.clone_from(&engine.point.x);
            let violation = feasibility::violation(form, &engine.point.rows).min(target.violation);
            target = Target { phase: Phase::Restoration, strict, violation: (0.01 * violation).max(1e-9) };
        }
    }

    fn follow_path(&mut self, engine: &mut Engine) -> Ending {
        let Settings { algorithm, tolerance, .. } = *self.settings;
        let mu = engine.natural_mu();
        if !engine.start_central(mu, algorithm != Algorithm::Auto) {
            return Ending::Halted(Halt::Stalled("the derivatives are not finite"));
        }
        let local = Superlinear::new(engine, self.settings);
        match algorithm {
            Algorithm::Auto => {
                let global = Adaptive::new(engine, mu, tolerance);
                self.run(engine, &mut Joined::new(global, local))
            }
            Algorithm::Sdpip => self.run(engine, &mut Sdpip::new(engine, mu, tolerance)),
            Algorithm::UnscaledSdpip | Algorithm::ScaledSdpip => {
                self.run(engine, &mut Joined::new(Sdpip::new(engine, mu, tolerance), local))
            }
        }
    }
}
