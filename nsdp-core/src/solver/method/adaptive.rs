//! The global method for nonlinear problems: a filter line search, with μ chosen by Mehrotra's
//! probe while the steps go well, and held until the point is central while they do not.

use super::acceptance::{Filter, barrier_slope};
use super::line_search::LineSearch;
use super::predictor_corrector::{probe, step_duals};
use super::projection::{Progress, Projection};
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
    hold: f64,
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
    projection: Option<Projection>,
    leap_delta: f64,
    leap_share: f64,
    can_project: bool,
    convex_rounds: usize,
}

impl Adaptive {
    pub fn new(engine: &mut Engine, mu: f64, reach: f64, hold: f64, may_probe: bool, tolerance: f64) -> Self {
        let layout = engine.layout;
        let mut method = Self {
            mu,
            tolerance,
            reach,
            hold,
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
            projection: None,
            leap_delta: 0.0,
            leap_share: 1.0,
            convex_rounds: 0,
            can_project: knob("PROJ", 1.0) > 0.0 && layout.equalities == 0 && hold < 1e20 && layout.blocks.iter().any(|b| !b.affine) && engine.newton.inertia.shares.iter().any(|&s| s < 1.0),
        };
        method.recentre(engine);
        if method.can_project && may_probe && engine.point.infeasibility() == 0.0 && knob("CONVEX", 0.0) > 0.0 { method.convex_rounds = knob("CONVEX", 0.0) as usize; method.projection = Some(Projection::settle()); }
        method
    }

    /// Centres the proximal term on the point.
    fn recentre(&self, engine: &mut Engine) {
        let (proximal, x) = (&mut engine.newton.proximal, &engine.point.x);
        let shares = &engine.newton.inertia.shares;
        let is_curved = engine.layout.blocks.iter().any(|b| !b.affine);
        let top = x.iter().zip(shares).filter(|(_, s)| !is_curved || **s < 1.0).fold(0f64, |m, (x, _)| m.max(x.abs()));
        let floor = (knob("PFLOOR", 0.1) * top).max(1.0);
        for i in 0..x.len() {
            if is_curved && shares[i] == 1.0 && self.has_stepped { continue; }
            proximal.centre[i] = x[i];
            proximal.weights[i] = (self.reach * x[i].abs().max(floor)).powi(-2);
        }
    }

    fn reweigh(&self, engine: &mut Engine) {
        let (proximal, x) = (&mut engine.newton.proximal, &engine.point.x);
        let shares = &engine.newton.inertia.shares;
        if engine.layout.blocks.iter().all(|b| b.affine) { return; }
        let cover = || (0..x.len()).filter(|&i| shares[i] == 1.0);
        let size: f64 = cover().map(|i| proximal.centre[i].powi(2)).sum::<f64>().max(1.0) * knob("LS", 1.0);
        let distance: f64 = cover().map(|i| (x[i] - proximal.centre[i]).powi(2)).sum();
        let c = self.hold * engine.layout.degree();
        for i in cover() { proximal.weights[i] = c / (size + distance); }
        let hp = if self.may_probe { knob("HP", 0.0) } else if self.hold > 1e20 { knob("FHP0", 0.0) } else { knob("FHP", 0.0) };
        if hp > 0.0 {
            let mut used = vec![false; x.len()];
            for &(i, j) in &engine.layout.hessian { used[i as usize] = true; used[j as usize] = true; }
            let free = || (0..x.len()).filter(|&i| shares[i] < 1.0 && used[i]);
            let norm: f64 = free().map(|i| x[i] * x[i]).sum();
            for i in free() { proximal.centre[i] = 0.0; proximal.weights[i] = hp * engine.layout.degree() / (knob("PS", 1.0) + norm); }
        }
    }

    fn set_mu(&mut self, engine: &mut Engine, mu: f64) {
        self.mu = mu;
        self.held = 0;
        if self.reach.is_finite() {
            self.recentre(engine);
            self.reweigh(engine);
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
        self.filter.slope.abs() <= allowed && (engine.layout.blocks.iter().all(|b| b.affine) || engine.newton.inertia.delta <= knob("CENTD", 1e30) * self.mu || self.filter.slope.abs() <= knob("CENTE", 1e-6) * allowed) && engine.point.infeasibility() <= knob("CENTF", 10.0) * self.mu.max(self.tolerance)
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
        if self.projection.as_ref().is_some_and(|p| !p.is_leap()) { self.reweigh(engine); }
        if let Some(projection) = &mut self.projection {
            let is_leap = projection.is_leap();
            let (progress, taken) = projection.step(engine, &mut self.step, self.mu);
            match progress {
                Progress::Going => return Ok(taken),
                Progress::Done if is_leap => { self.damping = self.leap_delta / knob("LDOWN", 4.0); if self.damping < 1e-3 * self.mu { self.damping = 0.0; } }
                Progress::Done => {}
                Progress::Undone => self.damping = (knob("LUP", 4.0) * self.leap_delta).max(knob("LMIN", 1.0) * self.mu).max(self.leap_share),
            }
            self.projection = None;
            if self.convex_rounds > 0 {
                self.convex_rounds -= 1;
                if self.mu * engine.layout.degree() > knob("CGAP", 0.3) * engine.point.objective.abs() {
                    self.set_mu(engine, 0.2 * self.mu);
                    self.projection = Some(Projection::settle());
                } else { self.convex_rounds = 0; }
            }
            return Ok(taken);
        }
        self.reweigh(engine);
        engine.factorize(self.mu, Convexify::AtLeast(self.damping)).then_some(()).ok_or(SINGULAR)?;
        let floor = least_mu(engine, errors, self.tolerance);
        let is_free = self.may_probe && self.went_well && engine.newton.inertia.delta == 0.0 && engine.layout.degree() > 0.0;
        if is_free {
            let (mu, _) = probe(engine, &mut self.predictor).ok_or(SINGULAR)?;
            let least = if engine.layout.blocks.iter().all(|b| b.affine) { knob("SIGS", 1e-3) } else { knob("SIGB", 0.1) };
            let least = least * engine.mean_complementarity();
            self.set_mu(engine, mu.max(least).max(floor));
        }
        self.line_search.backtracks = 40;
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
        let may_leap = self.can_project && engine.point.infeasibility() == 0.0;
        self.line_search.backtracks = if may_leap { knob("LBT", 1.0) as usize } else { 40 };
        let (primal, dual) = loop {
            let is_descent = self.filter.slope < 0.0 || errors.primal > self.tolerance || !is_corrected;
            match is_descent.then(|| self.search(engine)).flatten() {
                Some(lengths) if self.went_well || !is_corrected || knob("RETRY", 1.0) == 0.0 => break lengths,
                // Mehrotra's term is a guess, and the plain step is a descent direction.
                _ if std::mem::take(&mut is_corrected) => is_consistent = self.aim(engine, false)?,
                _ if may_leap && self.line_search.backtracks < 40 => {
                    self.leap_delta = engine.newton.inertia.delta;
                    // The shift at which the step would be about half as long.
                    let square: f64 = self.step.x.iter().zip(&engine.newton.inertia.metric).map(|(d, m)| m * d * d).sum();
                    self.leap_share = knob("LSH", 0.0) * self.filter.slope.abs() / square;
                    self.went_well = false;
                    if self.filter.slope < -1e3 * super::acceptance::rounding(engine) && let Some((projection, taken)) = Projection::leap(engine, &self.step, self.mu) {
                        self.projection = Some(projection);
                        return Ok(taken);
                    }
                    self.line_search.backtracks = 40;
                }
                _ if errors.primal > self.tolerance => return Err(Halt::NeedsRestoration),
                _ => return Err(Halt::Stalled("the line search found no better point")),
            }
        };
        // Where the equalities cannot be met to first order, Δy is a multiple of the shift's inverse.
        let m = engine.layout.equalities;
        vector::step(&mut engine.trial.z[..m], &engine.point.z[..m], if !is_consistent { 0.0 } else if knob("YSTEP", 0.0) == 1.0 { dual } else { primal }, &self.step.z[..m]);
        engine.accept_trial().then_some(()).ok_or(Halt::Stalled("the derivatives are not finite at the next point"))?;
        if may_leap && engine.newton.inertia.delta > knob("SETTLE", 1.0) * self.mu { self.projection = Some(Projection::settle()); }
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
