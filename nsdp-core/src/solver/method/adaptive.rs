//! The global method for nonlinear problems: a filter line search, with μ chosen by Mehrotra's
//! probe while the steps go well, and held until the point is central while they do not.

use super::acceptance::{Filter, barrier_slope};
use super::line_search::LineSearch;
use super::predictor_corrector::{probe, step_duals};
use super::saddle::{self, Escape};
use super::{Halt, Method, SINGULAR, Taken, least_mu};
use crate::linalg::vector::{self, max_norm};
use crate::solver::cones::Step;
use crate::solver::engine::Engine;
use crate::solver::knob;
use crate::solver::newton::Convexify;
use crate::solver::termination::Errors;

pub struct Adaptive {
    mu: f64,
    tolerance: f64,
    /// The proximal term holds each variable within about this many times its own size.
    reach: f64,
    /// Whether the latest step needed neither a shift nor backtracking.
    went_well: bool,
    /// Whether μ may fall before the point is central.
    may_probe: bool,
    /// The least shift of the next Newton matrix.
    damping: f64,
    short_steps: usize,
    held: usize,
    has_stepped: bool,
    predictor: Step,
    step: Step,
    filter: Filter,
    line_search: LineSearch,
    escape: Escape,
}

impl Adaptive {
    pub fn new(engine: &mut Engine, mu: f64, reach: f64, may_probe: bool, tolerance: f64) -> Self {
        let layout = engine.layout;
        let method = Self {
            mu,
            tolerance,
            reach,
            went_well: layout.blocks.iter().all(|block| block.affine),
            may_probe,
            damping: 0.0,
            short_steps: 0,
            held: 0,
            has_stepped: false,
            predictor: Step::new(layout),
            step: Step::new(layout),
            filter: Filter::new(engine.point.infeasibility()),
            line_search: LineSearch::new(layout, knob("SOC", 3.0) as usize),
            escape: Escape::default(),
        };
        method.recentre(engine);
        method
    }

    /// Centres the proximal term on the point.
    fn recentre(&self, engine: &mut Engine) {
        let (proximal, x) = (&mut engine.newton.proximal, &engine.point.x);
        proximal.centre.copy_from_slice(x);
        let floor = (knob("PFLOOR", 0.1) * max_norm(x)).max(1.0);
        proximal.weights.iter_mut().zip(x).for_each(|(weight, x)| *weight = (self.reach * x.abs().max(floor)).powi(-2));
    }

    fn set_mu(&mut self, engine: &mut Engine, mu: f64) {
        self.mu = mu;
        self.held = 0;
        if self.reach.is_finite() {
            self.recentre(engine);
            self.filter.clear();
        }
    }

    /// Finds the step and its slope. False if the linearised equalities have no solution.
    fn aim(&mut self, engine: &mut Engine, is_corrected: bool) -> Result<bool, Halt> {
        engine.direction(self.mu, is_corrected.then_some(&self.predictor), &mut self.step).then_some(()).ok_or(SINGULAR)?;
        let is_consistent = engine.refine(self.mu, 1e-2 * self.tolerance, &mut self.step);
        (self.filter.mu, self.filter.slope) = (self.mu, barrier_slope(engine, &self.step, self.mu));
        Ok(is_consistent)
    }

    /// By the Newton decrement, which no scaling of the variables affects.
    fn is_central(&self, engine: &Engine) -> bool {
        let allowed = knob("CENT", 0.5) * self.mu * engine.layout.degree().max(1.0).powf(knob("CENTP", 0.5));
        self.filter.slope.abs() <= allowed && engine.point.infeasibility() <= knob("CENTF", 10.0) * self.mu.max(self.tolerance)
    }

    fn search(&mut self, engine: &mut Engine) -> Option<(f64, f64)> {
        let fraction = if self.went_well { (1.0 - self.mu).clamp(knob("FR0", 0.99), knob("FRMAX", 0.995)) } else { knob("FR1", 0.95) };
        let fraction = if engine.layout.blocks.is_empty() { (1.0 - self.mu).clamp(0.99, 1.0 - 1e-8) } else { fraction };
        let Engine { boundary, layout, point, .. } = engine;
        let longest = (fraction * boundary.primal(layout, point, &self.step, 1.0 / fraction, 1e-3)).min(1.0);
        let mut dual = (fraction * boundary.dual(layout, point, &self.step, 1.0 / fraction, 1e-3)).min(1.0);
        let primal = self.line_search.search(engine, &self.step, longest, true, &mut self.filter)?;
        if knob("EQSTEP", 0.0) == 1.0 || (knob("EQSTEP", 0.0) == 2.0 && primal < longest) { dual = dual.min(primal); }
        self.went_well = primal >= knob("WELL", 0.99) * longest && engine.newton.inertia.delta == 0.0;
        let delta = engine.newton.inertia.delta;
        self.damping = if primal < knob("DAMPAT", 0.2) * longest { knob("DAMP", 0.0) * delta.max(knob("DAMP0", 0.0) * self.mu) } else if primal < longest { knob("DAMPKEEP", 0.0) * delta } else { 0.0 };
        Some((primal, step_duals(engine, &self.step, dual)?))
    }
}

impl Method for Adaptive {
    fn step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Taken, Halt> {
        self.has_stepped = true;
        if let Some(mu) = self.escape.take(engine) {
            self.filter.clear();
            self.set_mu(engine, self.mu.max(mu));
            self.went_well = false;
            return Ok(Taken { mu: self.mu, primal: 1.0, ..Taken::default() });
        }
        engine.factorize(self.mu, Convexify::AtLeast(self.damping)).then_some(()).ok_or(SINGULAR)?;
        let floor = least_mu(engine, errors, self.tolerance);
        let is_free = self.may_probe && self.went_well && engine.newton.inertia.delta == 0.0 && engine.layout.degree() > 0.0;
        if is_free {
            let (mu, _) = probe(engine, &mut self.predictor).ok_or(SINGULAR)?;
            let least = if engine.layout.blocks.iter().all(|b| b.affine) { knob("SIGS", 1e-3) } else { knob("SIGB", 0.1) };
            let least = least * engine.mean_complementarity();
            self.set_mu(engine, mu.max(least).max(floor));
        }
        let mut is_corrected = is_free && knob("CORR", 1.0) > 0.0;
        let mut is_consistent = self.aim(engine, is_corrected)?;
        self.held += 1;
        if !is_free && (self.is_central(engine) || self.held > knob("HOLD", 1e9) as usize) {
            if saddle::search(engine, &mut self.line_search, &mut self.predictor, self.mu).is_some_and(|decrease| decrease > self.filter.slope.abs().max(knob("SADDLE", 0.1) * self.mu)) && saddle::leave(engine) {
                self.filter.clear();
                return Ok(Taken { mu: self.mu, primal: 1.0, ..Taken::default() });
            }
            self.set_mu(engine, (knob("MUDEC", 0.2) * self.mu).max(floor));
            is_consistent = self.aim(engine, false)?;
        }
        let (primal, dual) = loop {
            let is_descent = self.filter.slope < 0.0 || errors.primal > self.tolerance || !is_corrected;
            match is_descent.then(|| self.search(engine)).flatten() {
                Some(lengths) if self.went_well || !is_corrected || knob("RETRY", 1.0) == 0.0 => break lengths,
                // Mehrotra's term is a guess, and the plain step is a descent direction.
                _ if std::mem::take(&mut is_corrected) => is_consistent = self.aim(engine, false)?,
                _ if errors.primal > self.tolerance => return Err(Halt::NeedsRestoration),
                _ => return Err(Halt::Stalled("the line search found no better point")),
            }
        };
        // Where the equalities cannot be met to first order, Δy is a multiple of the shift's inverse.
        let m = engine.layout.equalities;
        vector::step(&mut engine.trial.z[..m], &engine.point.z[..m], if !is_consistent { 0.0 } else if knob("YSTEP", 0.0) == 1.0 { dual } else { primal }, &self.step.z[..m]);
        engine.accept_trial().then_some(()).ok_or(Halt::Stalled("the derivatives are not finite at the next point"))?;
        self.short_steps = if primal < knob("SHORT", 1e-2) { self.short_steps + 1 } else { 0 };
        if self.short_steps >= knob("SHORTN", 8.0) as usize && errors.primal > self.tolerance {
            return Err(Halt::NeedsRestoration);
        }
        if self.short_steps >= 100 {
            return Err(Halt::Stalled("the steps have become too short"));
        }
        Ok(Taken { mu: self.mu, primal, dual, merit: None })
    }

    fn sees_negative_curvature(&mut self, engine: &mut Engine) -> bool {
        let may_be_saddle = !self.has_stepped || engine.newton.inertia.delta > 0.0;
        let least = self.tolerance * engine.layout.objective_unit;
        may_be_saddle && self.escape.look(engine, &mut self.line_search, &mut self.step, self.mu, least)
    }

    fn is_settled(&self) -> bool {
        self.went_well
    }
}
