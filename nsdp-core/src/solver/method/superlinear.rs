//! Algorithms unscaledSDPIP and scaledSDPIP: full Newton steps, with μ = ξ |r0|^(1 + τ) as in (28).
//! `warm-start` needs them.

use super::interface::{Method, REFINED_SHARE, least_mu};
use crate::solver::barrier::Barrier;
use crate::solver::engine::Engine;
use crate::solver::form::Layout;
use crate::solver::iterate::{Lengths, Step};
use crate::solver::iteration::{Phase, Taken};
use crate::solver::newton::Convexify;
use crate::solver::settings::Settings;
use crate::solver::stop::Stop;
use crate::solver::termination::{Errors, Units};

/// Tuning: ξ √p for projected steps, which cannot leave the cone and so may be bold.
const RECENTRED_XI: f64 = 1e-3;

pub struct Superlinear {
    tau: f64,
    tolerance: f64,
    uses_aho: bool,
    /// The paper's steps end the run if they leave the cone. Otherwise each is projected onto the
    /// central path, after which one step for each μ is enough in every direction.
    pub is_as_printed: bool,
    mu: f64,
    /// Whether Step 2.3 of the scaled algorithm is next.
    repeats_mu: bool,
    step: Step,
}

impl Superlinear {
    pub fn new(layout: &Layout, settings: &Settings) -> Self {
        Self {
            tau: settings.tau(),
            tolerance: settings.tolerance,
            uses_aho: settings.uses_aho(),
            is_as_printed: settings.is_as_printed(),
            mu: 0.0,
            repeats_mu: false,
            step: Step::new(layout),
        }
    }

    fn next_mu(&self, engine: &Engine, errors: &Errors) -> f64 {
        let root = engine.layout().degree.max(1.0).sqrt();
        if self.is_as_printed {
            // On the path |r0| = √p μ, so this ξ makes the next |r0| the power 1 + τ of this one.
            let unit = engine.layout().objective_unit;
            let residual = engine.residual_norm(0.0, Units::Model) / (unit.floor / unit.scale);
            return unit.floor / root * residual.powf(1.0 + self.tau);
        }
        let size = errors.gap_size.max(1.0);
        let residual = engine.residual_norm(0.0, Units::Engine) / size;
        let mu = RECENTRED_XI * size / root * residual.min(1.0).powf(1.0 + self.tau);
        mu.max(least_mu(engine, errors, self.tolerance))
    }
}

impl Method for Superlinear {
    fn step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Taken, Stop> {
        if !self.repeats_mu {
            self.mu = self.next_mu(engine, errors);
        }
        self.repeats_mu = !self.repeats_mu && self.is_as_printed && !self.uses_aho;
        let barrier = Barrier::plain(self.mu);
        if self.uses_aho {
            engine.factorize_aho()?;
        } else {
            engine.factorize(barrier, Convexify::Never)?;
        }
        engine.direction(barrier, None, &mut self.step)?;
        engine.refine(barrier, REFINED_SHARE * self.tolerance, &mut self.step);
        let projection = if self.is_as_printed { None } else { Some(self.mu) };
        engine.take_full_step(&self.step, projection).map_err(Stop::FullStepFailed)?;
        Ok(Taken::new(self.mu, Lengths::FULL))
    }

    fn phase(&self) -> Phase {
        Phase::Local
    }
}
