//! Algorithms unscaledSDPIP and scaledSDPIP: full Newton steps, with μ = ξ |r0|^(1 + τ) as in (28).

use super::{Halt, Method, SINGULAR, Taken, least_mu};
use crate::linalg::vector;
use crate::solver::cones::{ScalingKind, Step, centre};
use crate::solver::engine::Engine;
use crate::solver::monitor::Phase;
use crate::solver::newton::Convexify;
use crate::solver::settings::{Algorithm, Settings};
use crate::solver::termination::Errors;

pub struct Superlinear {
    tau: f64,
    tolerance: f64,
    scaling: ScalingKind,
    /// The paper's steps end the run if they leave the cone. Otherwise each is followed by a move
    /// to the central path, after which one step for each μ is enough in every direction.
    pub is_as_printed: bool,
    mu: f64,
    /// Whether Step 2.3 of the scaled algorithm is next.
    repeats_mu: bool,
    step: Step,
}

impl Superlinear {
    pub fn new(engine: &Engine, settings: &Settings) -> Self {
        Self {
            tau: settings.tau(),
            tolerance: settings.tolerance,
            scaling: if settings.uses_aho() { ScalingKind::Aho } else { engine.newton.scaling.kind },
            is_as_printed: settings.algorithm != Algorithm::Auto,
            mu: 0.0,
            repeats_mu: false,
            step: Step::new(engine.layout),
        }
    }

    fn next_mu(&self, engine: &mut Engine, errors: &Errors) -> f64 {
        let layout = engine.layout;
        let root = layout.degree().max(1.0).sqrt();
        if self.is_as_printed {
            // On the path |r0| = √p μ, so this ξ makes the next |r0| the power 1 + τ of this one.
            let unit = layout.objective_unit / layout.objective_scale;
            return layout.objective_unit / root
                * (engine.residual_norm(0.0, true) / unit).powf(1.0 + self.tau);
        }
        let residual = engine.residual_norm(0.0, false) / errors.gap_size.max(1.0);
        let mu = 1e-3 * errors.gap_size.max(1.0) / root * residual.min(1.0).powf(1.0 + self.tau);
        mu.max(least_mu(engine, errors, self.tolerance))
    }

    fn full_step(&mut self, engine: &mut Engine) -> Result<(), Halt> {
        engine
            .factorize(0.0, Convexify::Never)
            .then_some(())
            .ok_or(Halt::Stalled("the Newton matrix is not that of a minimum"))?;
        engine.direction(self.mu, None, &mut self.step).then_some(()).ok_or(SINGULAR)?;
        engine.refine(self.mu, 1e-3 * self.tolerance, &mut self.step);
        vector::step(&mut engine.trial.x, &engine.point.x, 1.0, &self.step.x);
        vector::step(&mut engine.trial.z, &engine.point.z, 1.0, &self.step.z);
        let adjust = |layout: &_, trial: &mut _| self.is_as_printed || centre(layout, trial, self.mu);
        (engine.evaluate_trial() && engine.accept_full_step(adjust)).then_some(()).ok_or(Halt::LeftCone)
    }
}

impl Method for Superlinear {
    fn step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Taken, Halt> {
        if !self.repeats_mu {
            self.mu = self.next_mu(engine, errors);
        }
        self.repeats_mu = !self.repeats_mu && self.is_as_printed && self.scaling != ScalingKind::Aho;
        // The local steps are Newton's own, without the global phase's scaling or proximal term.
        let global_scaling = std::mem::replace(&mut engine.newton.scaling.kind, self.scaling);
        let weights =
            std::mem::replace(&mut engine.newton.proximal.weights, vec![0.0; engine.layout.variables]);
        let outcome = self.full_step(engine);
        (engine.newton.scaling.kind, engine.newton.proximal.weights) = (global_scaling, weights);
        outcome.map(|()| Taken { mu: self.mu, primal: 1.0, dual: 1.0, merit: None })
    }

    fn phase(&self) -> Phase {
        Phase::Local
    }

    /// AHO's factorisation gives no inertia, so that is found with the global phase's.
    fn sees_negative_curvature(&mut self, engine: &mut Engine) -> bool {
        (self.scaling == ScalingKind::Aho || self.mu == 0.0) && !engine.factorize(0.0, Convexify::Never)
    }
}
