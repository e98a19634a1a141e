//! Algorithm SDPIP, with the line search on F = F_BP + ν F_PD of Yamashita, Yabe and Harada.

use super::interface::{Method, REDUCTION, REFINED_SHARE, least_mu};
use super::line_search::{ARMIJO, LineSearch, Residual};
use crate::linalg::vector::{dot, largest};
use crate::solver::barrier::Barrier;
use crate::solver::engine::Engine;
use crate::solver::iterate::{Iterate, Lengths, Step};
use crate::solver::iteration::Taken;
use crate::solver::newton::{Convexify, Equalities};
use crate::solver::rules::{CAUTIOUS_FRACTION, CENTRALITY};
use crate::solver::stop::{Cause, Stop};
use crate::solver::termination::{Errors, Units};

/// Theory: the weight of F_PD, which may be any positive number.
const NU: f64 = 1.0;
/// Theory: descent needs the penalty ρ strictly above its bound, and this is by how much.
const PENALTY_MARGIN: f64 = 1.1;
/// Theory: a lesser violation is rounding alone, and must not set ρ.
const NO_VIOLATION: f64 = 1e-12;
/// Tuning: a shorter step from an infeasible point calls for restoration.
const LEAST_STEP: f64 = 1e-4;

/// The merit function F, with the penalty `rho`.
fn merit(engine: &Engine, point: &Iterate, mu: f64, rho: f64) -> f64 {
    let barrier_penalty = Barrier::plain(mu).value(point) + rho * point.infeasibility();
    let primal_dual =
        engine.inner_product(&point.s, &point.z) - mu * (point.log_det_slack + point.log_det_dual);
    barrier_penalty + NU * primal_dual
}

pub struct Sdpip {
    mu: f64,
    rho: f64,
    tolerance: f64,
    is_regular: bool,
    step: Step,
    line_search: LineSearch,
}

impl Sdpip {
    pub fn new(engine: &Engine, mu: f64, tolerance: f64) -> Self {
        Self {
            mu,
            rho: 0.0,
            tolerance,
            is_regular: false,
            step: Step::new(engine.layout()),
            line_search: LineSearch::new(engine.layout(), 1),
        }
    }

    /// The derivative of F_PD along the step: <ΔS, Z - μ S⁻¹> + <S - μ Z⁻¹, ΔZ>.
    fn primal_dual_slope(&self, engine: &Engine) -> f64 {
        let m = engine.layout().equalities;
        let Self { step, mu, .. } = self;
        let primal = engine.inner_product(&step.s, &engine.point().z) - mu * engine.log_det_slope(step);
        primal + engine.inner_product(&engine.point().s, &step.z)
            - mu * dot(&engine.dual_inverse()[m..], &step.z[m..])
    }

    /// Descent needs ρ above the largest |y|, and more if ∇²L is negative across the equalities.
    fn least_penalty(&self, point: &Iterate, equalities: usize, slope: f64) -> f64 {
        let multipliers = largest((0..equalities).map(|row| point.z[row] + self.step.z[row]));
        let violation = point.infeasibility();
        let for_slope = if violation > NO_VIOLATION { PENALTY_MARGIN * slope / violation } else { 0.0 };
        (PENALTY_MARGIN * multipliers).max(for_slope)
    }

    /// `None` if no point along the step is better.
    fn descend(&mut self, engine: &mut Engine) -> Result<Option<Taken>, Stop> {
        let barrier = Barrier::plain(self.mu);
        engine.direction(barrier, None, &mut self.step)?;
        if engine.refine(barrier, REFINED_SHARE * self.tolerance, &mut self.step) == Equalities::Inconsistent
        {
            return Err(Stop::Violated);
        }
        let slope = engine.slope(barrier, &self.step);
        self.rho = self.least_penalty(engine.point(), engine.layout().equalities, slope).max(0.5 * self.rho);
        let slope = slope - self.rho * engine.point().infeasibility() + NU * self.primal_dual_slope(engine);
        let longest = engine.step_lengths(&self.step, CAUTIOUS_FRACTION).shorter();
        let Self { ref step, mu, rho, .. } = *self;
        let (before, mut after) = (merit(engine, engine.point(), mu, rho), 0.0);
        // Armijo's rule, with one step length for x and Z.
        let descends = &mut |engine: &mut Engine, alpha| {
            after = engine
                .try_duals(step, alpha, None)
                .map_or(f64::NAN, |()| merit(engine, engine.trial(), mu, rho));
            after < before + ARMIJO * alpha * slope.min(0.0)
        };
        let Ok(alpha) = self.line_search.search(engine, step, longest, Residual::Reduce, descends) else {
            return Ok(None);
        };
        let taken =
            Taken { mu, lengths: Lengths { primal: alpha, dual: alpha }, merit: Some((before, after)) };
        Ok(engine.accept_trial().is_ok().then_some(taken))
    }

    /// The end of Step 2: |r(w, μ)| ≤ M_c μ.
    fn is_central(&self, engine: &Engine) -> bool {
        engine.residual_norm(self.mu, Units::Engine)
            <= CENTRALITY * engine.layout().degree.max(1.0).sqrt() * self.mu
    }
}

impl Method for Sdpip {
    fn step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Taken, Stop> {
        let floor = least_mu(engine, errors, self.tolerance).min(self.mu);
        if self.is_central(engine) {
            self.mu = (REDUCTION * self.mu).max(floor);
        }
        let delta = engine.factorize(Barrier::plain(self.mu), Convexify::AtLeast(0.0))?;
        let is_feasible = errors.primal <= self.tolerance;
        loop {
            let taken = self.descend(engine)?;
            if let Some(taken) = taken.filter(|taken| is_feasible || taken.lengths.primal > LEAST_STEP) {
                self.is_regular = taken.lengths.primal == 1.0 && delta == 0.0 && self.is_central(engine);
                return Ok(taken);
            }
            if !is_feasible {
                return Err(Stop::Violated);
            }
            if self.mu <= floor || self.mu.is_nan() {
                return Err(Cause::NoDescent.into());
            }
            // F is at its minimum to rounding, so this is the barrier KKT point.
            self.mu = (REDUCTION * self.mu).max(floor);
        }
    }

    fn resume(&mut self, _engine: &Engine, mu: f64) -> bool {
        (self.mu, self.is_regular) = (mu, false);
        true
    }

    fn is_regular(&self) -> bool {
        self.is_regular
    }
}
