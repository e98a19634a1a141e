//! The global method for nonlinear problems: a filter line search, with μ chosen by Mehrotra's
//! probe while the steps go well, and held until the point is central while they do not.

use super::acceptance::{Filter, barrier_slope, rounding};
use super::line_search::{LineSearch, MOST_TRIALS};
use super::predictor_corrector::{probe, step_duals};
use super::projection::{Progress, Projection};
use super::restraint::Restraint;
use super::saddle::{self, Escape};
use super::{Halt, Method, SINGULAR, Taken, least_mu};
use crate::linalg::vector;
use crate::solver::cones::Step;
use crate::solver::engine::Engine;
use crate::solver::form::Role;
use crate::solver::newton::Convexify;
use crate::solver::termination::Errors;

/// A central point's μ is followed by this share of it.
const REDUCTION: f64 = 0.2;

/// After a step shorter than this, δ must not fall.
const SHORT: f64 = 0.1;

pub struct Adaptive {
    mu: f64,
    tolerance: f64,
    restraint: Restraint,
    /// Whether μ may fall before the point is central.
    may_probe: bool,
    /// Whether holding the leaders leaves a problem worth solving.
    may_project: bool,
    /// Whether the latest step was long, with neither a shift nor backtracking.
    went_well: bool,
    has_stepped: bool,
    short_steps: usize,
    /// The least δ of the next Newton matrix. It acts as a trust region for leaps.
    damping: f64,
    /// How many more times μ may fall before the leaders first move.
    convex_rounds: usize,
    projection: Option<Projection>,
    predictor: Step,
    step: Step,
    filter: Filter,
    line_search: LineSearch,
    escape: Escape,
}

impl Adaptive {
    /// For the problem of least violation, whose path is followed closely if it is curved.
    pub fn for_feasibility(engine: &mut Engine, mu: f64, restraint: Restraint, tolerance: f64) -> Self {
        let (layout, roles) = (engine.layout, &engine.newton.inertia.roles);
        let may_project =
            layout.equalities == 0 && roles.contains(&Role::Follower) && restraint.leaders < Restraint::HELD;
        restraint.anchor(engine);
        Self {
            mu,
            tolerance,
            restraint,
            may_probe: !layout.has_curved_blocks(),
            may_project,
            went_well: !layout.has_curved_blocks(),
            has_stepped: false,
            short_steps: 0,
            damping: 0.0,
            convex_rounds: 0,
            projection: None,
            predictor: Step::new(layout),
            step: Step::new(layout),
            filter: Filter::new(engine.point.infeasibility()),
            line_search: LineSearch::new(layout, 3),
            escape: Escape::default(),
        }
    }

    /// For the objective. A large first μ would lead the leaders astray, so they wait until it has
    /// fallen to the size of the objective.
    pub fn new(engine: &mut Engine, mu: f64, tolerance: f64) -> Self {
        let curved = Restraint { reach: 1e3, leaders: 0.5, followers: 2.0 };
        let mut method = Self::for_feasibility(
            engine,
            mu,
            if engine.layout.has_curved_blocks() { curved } else { Restraint::NONE },
            tolerance,
        );
        method.may_probe = true;
        if method.can_project(engine) {
            (method.convex_rounds, method.projection) = (15, Some(Projection::settle()));
        }
        method
    }

    fn can_project(&self, engine: &Engine) -> bool {
        self.may_project && engine.point.has_no_slack(engine.layout.equalities)
    }

    fn set_mu(&mut self, engine: &mut Engine, mu: f64) {
        self.mu = mu;
        if self.restraint.reach.is_finite() {
            self.restraint.relax(engine);
            self.filter.clear();
        }
    }

    fn project(&mut self, engine: &mut Engine, mut projection: Projection) -> Taken {
        if !projection.is_leap() {
            self.restraint.reweigh(engine);
        }
        let (progress, taken) = projection.step(engine, &mut self.step, self.mu);
        match progress {
            Progress::Going => self.projection = Some(projection),
            Progress::Landed => {
                self.damping = if self.damping > 4e-3 * self.mu { self.damping / 4.0 } else { 0.0 }
            }
            Progress::Undone => self.damping = (8.0 * self.damping).max(self.mu),
            Progress::Settled
                if self.convex_rounds > 0
                    && self.mu * engine.layout.degree() > 0.5 * engine.point.objective.abs().max(1.0) =>
            {
                self.set_mu(engine, REDUCTION * self.mu);
                (self.convex_rounds, self.projection) = (self.convex_rounds - 1, Some(Projection::settle()));
            }
            Progress::Settled => self.convex_rounds = 0,
        }
        taken
    }

    /// Finds the step and its slope. False if the linearised equalities have no solution.
    fn aim(&mut self, engine: &mut Engine, is_corrected: bool) -> Result<bool, Halt> {
        engine
            .direction(self.mu, is_corrected.then_some(&self.predictor), &mut self.step)
            .then_some(())
            .ok_or(SINGULAR)?;
        let is_consistent = engine.refine(self.mu, 1e-2 * self.tolerance, &mut self.step);
        (self.filter.mu, self.filter.slope) = (self.mu, barrier_slope(engine, &self.step, self.mu));
        Ok(is_consistent)
    }

    /// By the Newton decrement, which no scaling of the variables affects. A large δ shrinks the
    /// decrement too, and in a curved valley that must not pass for convergence.
    fn is_central(&self, engine: &Engine) -> bool {
        let is_damped = engine.layout.has_curved_blocks() && engine.newton.inertia.delta > 10.0 * self.mu;
        let allowed = if is_damped { 1e-3 } else { 0.5 } * self.mu * engine.layout.degree().max(1.0).sqrt();
        self.filter.slope.abs() <= allowed
            && engine.point.infeasibility() <= 10.0 * self.mu.max(self.tolerance)
    }

    /// Leaves an accepted point in the engine's trial, and returns the two step lengths.
    fn search(&mut self, engine: &mut Engine, trials: usize) -> Option<(f64, f64)> {
        let fraction = match (engine.layout.blocks.is_empty(), self.went_well) {
            (true, _) => (1.0 - self.mu).clamp(0.99, 1.0 - 1e-8),
            (false, true) => 0.99,
            (false, false) => 0.9,
        };
        let (longest, dual) = engine.step_lengths(&self.step, fraction);
        self.went_well = false;
        let primal = self.line_search.search(engine, &self.step, longest, trials, &mut self.filter)?;
        let is_long = !engine.layout.has_curved_blocks() || primal.min(dual) >= 0.5;
        self.went_well = is_long && primal == longest && engine.newton.inertia.delta == 0.0;
        Some((primal, step_duals(engine, &self.step, dual)?))
    }

    /// Takes the step that `aim` found: by a short search, else by a leap, else by a long search.
    fn advance(
        &mut self,
        engine: &mut Engine,
        errors: &Errors,
        mut is_consistent: bool,
        is_corrected: bool,
    ) -> Result<Taken, Halt> {
        let is_feasible = errors.primal <= self.tolerance;
        // Mehrotra's term is only a guess, whereas the plain step is a descent direction.
        let mut lengths = (is_corrected && (self.filter.slope < 0.0 || !is_feasible))
            .then(|| self.search(engine, 1))
            .flatten();
        if is_corrected && lengths.is_none() {
            is_consistent = self.aim(engine, false)?;
        }
        let (can_project, delta) = (self.can_project(engine), engine.newton.inertia.delta);
        if can_project && lengths.is_none() && self.filter.slope < -1e3 * rounding(engine) {
            lengths = self.search(engine, 2);
            if lengths.is_none()
                && let Some((projection, taken)) = Projection::leap(engine, &self.step, self.mu)
            {
                (self.projection, self.damping) =
                    (Some(projection), delta * if taken.primal < SHORT { 4.0 } else { 1.0 });
                return Ok(taken);
            }
        }
        let stuck = if is_feasible {
            Halt::Stalled("the line search found no better point")
        } else {
            Halt::NeedsRestoration
        };
        let (primal, dual) = lengths.or_else(|| self.search(engine, MOST_TRIALS)).ok_or(stuck)?;
        if !is_consistent {
            // Δy is then a multiple of the inverse of the equalities' shift, and means nothing.
            vector::step(&mut engine.trial.z[..engine.layout.equalities], &engine.point.z, 0.0, &self.step.z);
        }
        engine
            .accept_trial()
            .then_some(())
            .ok_or(Halt::Stalled("the derivatives are not finite at the next point"))?;
        // Off the valley's floor the Hessian looks far less convex than it is.
        self.projection = (can_project && delta > self.mu).then(Projection::settle);
        self.damping = if can_project && primal < SHORT { delta } else { 0.0 };
        self.short_steps = if primal < 1e-2 { self.short_steps + 1 } else { 0 };
        match self.short_steps {
            8.. if !is_feasible => Err(Halt::NeedsRestoration),
            100.. => Err(Halt::Stalled("the steps have become too short")),
            _ => Ok(Taken { mu: self.mu, primal, dual, merit: None }),
        }
    }

    fn left_saddle(&mut self) -> Taken {
        self.filter.clear();
        self.went_well = false;
        Taken { mu: self.mu, primal: 1.0, ..Taken::default() }
    }
}

impl Method for Adaptive {
    fn step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Taken, Halt> {
        self.has_stepped = true;
        if let Some(mu) = self.escape.take(engine) {
            self.set_mu(engine, self.mu.max(mu));
            return Ok(self.left_saddle());
        }
        if let Some(projection) = self.projection.take() {
            return Ok(self.project(engine, projection));
        }
        self.restraint.reweigh(engine);
        engine.factorize(self.mu, Convexify::AtLeast(self.damping)).then_some(()).ok_or(SINGULAR)?;
        let floor = least_mu(engine, errors, self.tolerance).min(self.mu);
        let is_free = self.may_probe
            && self.went_well
            && engine.newton.inertia.delta == 0.0
            && engine.layout.degree() > 0.0;
        if is_free {
            let least =
                engine.mean_complementarity() * if engine.layout.has_curved_blocks() { 0.05 } else { 1e-3 };
            let mu = probe(engine, &mut self.predictor).ok_or(SINGULAR)?;
            self.set_mu(engine, mu.max(least).max(floor));
        }
        let mut is_consistent = self.aim(engine, is_free)?;
        if !is_free && self.is_central(engine) {
            let gain = saddle::search(engine, &mut self.line_search, &mut self.predictor, self.mu);
            if gain.is_some_and(|gain| gain > self.filter.slope.abs().max(0.1 * self.mu))
                && saddle::leave(engine)
            {
                return Ok(self.left_saddle());
            }
            self.set_mu(engine, (REDUCTION * self.mu).max(floor));
            is_consistent = self.aim(engine, false)?;
        }
        self.advance(engine, errors, is_consistent, is_free)
    }

    fn sees_negative_curvature(&mut self, engine: &mut Engine) -> bool {
        let may_be_saddle = !self.has_stepped || self.may_project || engine.newton.inertia.delta > 0.0;
        let least = self.tolerance * engine.layout.objective_unit;
        may_be_saddle && self.escape.look(engine, &mut self.line_search, &mut self.step, self.mu, least)
    }

    fn is_settled(&self) -> bool {
        self.went_well
    }
}
