//! Predictor-corrector steps on the homogeneous self-dual embedding of a linear problem, by Xu, Hung
//! and Ye: c₀ τ + A x = S, A*Z = c τ and κ = -c'x - <c₀, Z>, with τ κ = μ.
//!
//! Its iterates stay bounded where the problem has no solution or no interior, since all its residuals
//! fall as μ does. The engine holds the iterate over τ, so each step begins at τ = 1, and a step
//! (Δw, Δτ) changes the engine's point along δw = Δw - Δτ w.

use super::interface::{Method, REDUCTION, REFINED_SHARE};
use super::predictor_corrector::{ACCURACY, TRUST, fraction};
use crate::linalg::vector::{self, dot, scale};
use crate::solver::barrier::Barrier;
use crate::solver::engine::{Engine, Slack, retreat};
use crate::solver::iterate::{Iterate, Lengths, Step};
use crate::solver::iteration::Taken;
use crate::solver::linearization::At;
use crate::solver::newton::{Convexify, Need, Rates};
use crate::solver::proof::{PROMISING, Prover};
use crate::solver::stop::{Cause, Stop};
use crate::solver::termination::Errors;

/// Tuning: after so many steps that fail to halve its error, a proof is as good as the iterates will make it.
const PATIENCE: usize = 2;

/// What the iterates come near, if the problem has no solution, or one far away.
pub enum Proof {
    Infeasible(Vec<f64>),
    Ray(Vec<f64>),
}

/// The changes of τ and κ in a step.
#[derive(Clone, Copy, Default)]
struct Pair {
    tau: f64,
    kappa: f64,
}

pub struct Homogeneous<'a> {
    prover: Prover<'a>,
    tolerance: f64,
    kappa: f64,
    /// Δw for μ = 0; δw for Δτ = 1; and the step's δw, which then becomes its Δw.
    predictor: Step,
    along_tau: Step,
    step: Step,
    last_step: f64,
    /// The best so far, until it is taken. Its error, and the steps since that was halved.
    pub proof: Option<Proof>,
    error: f64,
    idle: usize,
}

impl<'a> Homogeneous<'a> {
    pub fn new(engine: &Engine<'a>, tolerance: f64) -> Self {
        let step = Step::new(engine.layout());
        Self {
            prover: Prover::new(engine.form()),
            tolerance,
            kappa: if engine.layout().degree > 0.0 { engine.mean_complementarity() } else { 1.0 },
            predictor: step.clone(),
            along_tau: step.clone(),
            step,
            last_step: 0.0,
            proof: None,
            error: PROMISING,
            idle: 0,
        }
    }

    /// Says whether a proof is ready for its check.
    fn seek_proof(&mut self, engine: &Engine) -> bool {
        let (At { point, linear, .. }, least) = (engine.at(), 0.5 * self.error);
        let error = self.prover.infeasibility_error(linear, &point.z);
        self.idle += 1;
        if error < least && least > f64::EPSILON.powi(2) {
            (self.proof, self.error, self.idle) = (Some(Proof::Infeasible(point.z.clone())), error, 0);
            return self.prover.exact_multipliers(linear, &point.z).is_some();
        }
        let errors = std::iter::successors(Some(least), |error| Some(error * REDUCTION));
        if let Some(error) =
            errors.take_while(|&error| error > f64::EPSILON && engine.is_ray(&self.prover, error)).last()
        {
            (self.proof, self.error, self.idle) = (Some(Proof::Ray(point.x.clone())), error, 0);
            return error <= self.prover.rounding();
        }
        self.proof.is_some() && self.idle >= PATIENCE
    }

    /// The change of c'x + <c₀, Z> along a δw that was solved for at these rates, less that of <S, Z>.
    /// Written so, it has no terms that cancel.
    fn gap_change(engine: &Engine, rates: Rates, step: &Step) -> f64 {
        let linear = engine.at().linear;
        dot(&linear.stationarity, &step.x) + engine.inner_product(&linear.residual, &step.z)
            - rates.residual * Self::residual_gap(engine)
    }

    /// c'x + <c₀, Z> - <S, Z>.
    fn residual_gap(engine: &Engine) -> f64 {
        let at = engine.at();
        dot(&at.linear.stationarity, &at.point.x) + dot(&at.linear.residual, &at.linear.lambda)
    }

    /// Writes into `step` the δw that removes the share `eta` of every residual, and aims at `mu`.
    fn aim(
        &mut self,
        engine: &mut Engine,
        eta: f64,
        mu: f64,
        predicted: Option<Pair>,
    ) -> Result<Pair, Cause> {
        let degree = engine.layout().degree;
        let products = degree * engine.mean_complementarity();
        let gap = products + Self::residual_gap(engine);
        let predictor = predicted.map(|_| &self.predictor);
        let rates = Rates { residual: eta, products: 1.0 };
        engine.direction_at(rates, Barrier::plain(mu), predictor, &mut self.step)?;
        let second_order =
            predictor.map_or(0.0, |predictor| engine.inner_product(&predictor.s, &predictor.z));
        let change = Self::gap_change(engine, rates, &self.step) + degree * mu - products - second_order;
        let change_by_tau = Self::gap_change(engine, ALONG_TAU, &self.along_tau) - 2.0 * products + gap;
        let kappa = mu - self.kappa - predicted.map_or(0.0, |pair| pair.tau * pair.kappa);
        let tau = (eta * (self.kappa + gap) + kappa + change) / (self.kappa - change_by_tau);
        if !tau.is_finite() {
            return Err(Cause::StepNotFinite);
        }
        self.step.add_scaled(tau, &self.along_tau);
        Ok(Pair { tau, kappa: kappa - self.kappa * tau })
    }

    /// The step to the boundary along the Δw in `predictor`.
    fn limit(&self, engine: &Engine, pair: Pair, most: f64) -> f64 {
        let most = most / (-most * pair.tau.min(pair.kappa / self.kappa)).max(1.0);
        engine.limits(&self.predictor, most, ACCURACY).shorter()
    }

    fn homogenize(&mut self, engine: &Engine, pair: Pair) {
        let Iterate { x, s, z, .. } = engine.point();
        vector::step(&mut self.predictor.x, &self.step.x, pair.tau, x);
        vector::step(&mut self.predictor.s, &self.step.s, pair.tau, s);
        vector::step(&mut self.predictor.z, &self.step.z, pair.tau, z);
    }
}

/// Theory: Δτ adds to the share of each residual that δw removes, and twice to that of S Z.
const ALONG_TAU: Rates = Rates { residual: 1.0, products: 2.0 };

impl Method for Homogeneous<'_> {
    fn step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Taken, Stop> {
        if self.seek_proof(engine) {
            return Err(Stop::WeakProof);
        }
        engine.factorize(Barrier::plain(0.0), Convexify::Rounding)?;
        let floor = REFINED_SHARE * self.tolerance;
        engine.direction_at(ALONG_TAU, Barrier::plain(0.0), None, &mut self.along_tau)?;
        engine.refine(Barrier::plain(0.0), floor, &mut self.along_tau);
        let mut predicted = self.aim(engine, 1.0, 0.0, None)?;
        self.homogenize(engine, predicted);
        let reach = self.limit(engine, predicted, 1.0);
        let degree = engine.layout().degree;
        let sigma = (1.0 - reach).powi(2);
        let mu = sigma * (degree * engine.mean_complementarity() + self.kappa) / (degree + 1.0);
        let trust = (TRUST * reach).min(1.0);
        scale(&mut self.predictor.s, trust);
        predicted.kappa *= trust;
        let pair = self.aim(engine, 1.0 - sigma, mu, Some(predicted))?;
        engine.refine_at(1.0 - sigma + pair.tau, Barrier::plain(mu), floor, &mut self.step);
        if engine.sharpen(errors, Need::Solution) {
            return self.step(engine, errors);
        }
        self.homogenize(engine, pair);
        let limit = self.limit(engine, pair, fraction(0.0).recip());
        let alpha = retreat((fraction(limit.min(self.last_step)) * limit).min(1.0), |alpha| {
            let length = alpha / (1.0 + alpha * pair.tau);
            engine.try_variables(&self.step, length)?;
            engine.try_slack(Slack::Along(&self.step, length))?;
            engine.try_duals(&self.step, length, None)
        })?;
        engine.accept_trial()?;
        let tau = 1.0 + alpha * pair.tau;
        self.kappa = (self.kappa + alpha * pair.kappa) / tau;
        self.last_step = alpha;
        Ok(Taken::new(mu, Lengths { primal: alpha, dual: alpha }))
    }
}
