//! Algorithm SDPIP, with the line search on F = F_BP + ν F_PD of Yamashita, Yabe and Harada.

use super::acceptance::{ARMIJO, Acceptance, barrier, barrier_slope};
use super::line_search::{LineSearch, MOST_TRIALS};
use super::saddle::Escape;
use super::{Halt, Method, SINGULAR, Taken, least_mu};
use crate::linalg::vector::{self, dot, max_norm};
use crate::solver::cones::{Iterate, Step};
use crate::solver::engine::Engine;
use crate::solver::newton::Convexify;
use crate::solver::termination::Errors;

/// The weight of F_PD.
const NU: f64 = 1.0;
/// Step 2 ends when |r(w, μ)| ≤ M_c μ. This is M_c / √p.
const CENTRALITY: f64 = 0.5;
/// Each μ is this share of the one before.
const REDUCTION: f64 = 0.1;

/// Armijo's rule on F, with one step length for x and Z.
struct Merit<'a> {
    step: &'a Step,
    mu: f64,
    rho: f64,
    slope: f64,
    before: f64,
    after: f64,
}

impl Merit<'_> {
    fn value(&self, engine: &Engine, point: &Iterate) -> f64 {
        let mut lambda = vec![0.0; point.s.len()];
        engine.layout.gather(&point.z, &mut lambda);
        let barrier_penalty = barrier(engine, point, self.mu) + self.rho * point.infeasibility();
        let primal_dual = dot(&point.s, &lambda) - self.mu * (point.log_det_slack + point.log_det_dual);
        barrier_penalty + NU * primal_dual
    }
}

impl Acceptance for Merit<'_> {
    fn accepts(&mut self, engine: &mut Engine, alpha: f64) -> bool {
        vector::step(&mut engine.trial.z, &engine.point.z, alpha, &self.step.z);
        engine.trial.factorize_dual(engine.layout, engine.threads) && {
            self.after = self.value(engine, &engine.trial);
            self.after < self.before + ARMIJO * alpha * self.slope
        }
    }
}

pub struct Sdpip {
    mu: f64,
    rho: f64,
    tolerance: f64,
    is_settled: bool,
    /// The steps taken for this μ, and the size of x before them.
    held: (usize, f64),
    step: Step,
    line_search: LineSearch,
    escape: Escape,
}

impl Sdpip {
    pub fn new(engine: &Engine, mu: f64, tolerance: f64) -> Self {
        let (step, line_search) = (Step::new(engine.layout), LineSearch::new(engine.layout, 1));
        Self {
            mu,
            rho: 0.0,
            tolerance,
            is_settled: false,
            held: (0, max_norm(&engine.point.x)),
            step,
            line_search,
            escape: Escape::default(),
        }
    }

    /// The derivative of F_PD along the step: <ΔS, Z - μ S⁻¹> + <S - μ Z⁻¹, ΔZ>.
    fn primal_dual_slope(&self, engine: &mut Engine) -> f64 {
        let Engine { layout, point, trial, linear, newton, threads, .. } = engine;
        layout.scalars.clone().for_each(|row| trial.z[row] = point.z[row].recip());
        for range in layout.blocks.iter().map(|block| block.dense.clone()) {
            let work = &mut trial.dual_factor[range.clone()];
            crate::linalg::dense::inverse(
                &mut trial.z[range.clone()],
                &point.dual_factor[range.clone()],
                range.len().isqrt(),
                work,
                *threads,
            );
        }
        layout.gather(&newton.scaling.inverse, &mut trial.rows);
        let primal = dot(&self.step.s, &linear.lambda) - self.mu * dot(&self.step.s, &trial.rows);
        layout.gather(&self.step.z, &mut trial.rows);
        primal + dot(&point.s, &trial.rows)
            - self.mu * dot(&trial.z[layout.equalities..], &self.step.z[layout.equalities..])
    }

    fn descend(&mut self, engine: &mut Engine) -> Result<Option<Taken>, Halt> {
        let (mu, m) = (self.mu, engine.layout.equalities);
        engine.direction(mu, None, &mut self.step).then_some(()).ok_or(SINGULAR)?;
        if !engine.refine(mu, 1e-2 * self.tolerance, &mut self.step) {
            return Err(Halt::NeedsRestoration);
        }
        let y: Vec<_> = (0..m).map(|row| engine.point.z[row] + self.step.z[row]).collect();
        let (violation, slope) = (engine.point.infeasibility(), barrier_slope(engine, &self.step, mu));
        // Descent needs ρ above the largest |y|, and more if ∇²L is negative across the equalities.
        let needed = (1.1 * max_norm(&y)).max(if violation > 1e-12 { 1.1 * slope / violation } else { 0.0 });
        self.rho = needed.max(0.5 * self.rho);
        let slope = (slope - self.rho * violation + NU * self.primal_dual_slope(engine)).min(0.0);
        let (primal, dual) = engine.step_lengths(&self.step, 0.95);
        let longest = primal.min(dual);
        let mut merit = Merit { step: &self.step, mu, rho: self.rho, slope, before: 0.0, after: 0.0 };
        merit.before = merit.value(engine, &engine.point);
        let Some(alpha) = self.line_search.search(engine, &self.step, longest, MOST_TRIALS, &mut merit)
        else {
            return Ok(None);
        };
        Ok(engine.accept_trial().then_some(Taken {
            mu,
            primal: alpha,
            dual: alpha,
            merit: Some((merit.before, merit.after)),
        }))
    }

    fn is_central(&self, engine: &mut Engine) -> bool {
        engine.residual_norm(self.mu, false) <= CENTRALITY * engine.layout.degree().max(1.0).sqrt() * self.mu
    }
}

impl Method for Sdpip {
    fn step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Taken, Halt> {
        if let Some(mu) = self.escape.take(engine) {
            self.mu = self.mu.max(mu);
            return Ok(Taken { mu: self.mu, primal: 1.0, ..Taken::default() });
        }
        let floor = least_mu(engine, errors, self.tolerance).min(self.mu);
        // Where the solutions are unbounded, Step 2 has no point to find, and x only runs off.
        let size = max_norm(&engine.point.x);
        if self.is_central(engine) || (self.held.0 >= 6 && size > 10.0 * self.held.1.max(1.0)) {
            (self.mu, self.held) = ((REDUCTION * self.mu).max(floor), (0, size));
        }
        self.held.0 += 1;
        engine.factorize(self.mu, Convexify::AtLeast(0.0)).then_some(()).ok_or(SINGULAR)?;
        loop {
            match self.descend(engine)? {
                Some(taken) if taken.primal > 1e-4 || errors.primal <= self.tolerance => {
                    self.is_settled =
                        taken.primal == 1.0 && engine.newton.inertia.delta == 0.0 && self.is_central(engine);
                    return Ok(taken);
                }
                _ if errors.primal > self.tolerance => return Err(Halt::NeedsRestoration),
                // F is at its minimum to rounding, so this is the barrier KKT point.
                _ if self.mu > floor => self.mu = (REDUCTION * self.mu).max(floor),
                _ => return Err(Halt::Stalled("the merit function cannot be reduced")),
            }
        }
    }

    fn sees_negative_curvature(&mut self, engine: &mut Engine) -> bool {
        let least = self.tolerance * engine.layout.objective_unit;
        !self.is_settled && self.escape.look(engine, &mut self.line_search, &mut self.step, self.mu, least)
    }

    fn is_settled(&self) -> bool {
        self.is_settled
    }
}
