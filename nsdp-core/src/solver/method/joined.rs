//! A global method that hands over to the superlinear one, as the paper's last section suggests.

use super::{Halt, Method, Superlinear, Taken};
use crate::linalg::vector::max_norm;
use crate::solver::cones::Iterate;
use crate::solver::engine::Engine;
use crate::solver::monitor::Phase;
use crate::solver::termination::Errors;

pub struct Joined<G> {
    global: G,
    local: Superlinear,
    /// The KKT error below which the local method is tried.
    threshold: f64,
    /// Where the global method was left, while the local one runs.
    saved: Option<Iterate>,
    /// The KKT error that the next local step must get below.
    allowed: f64,
    phase: Phase,
}

/// The KKT error, with the violation in the engine's scale, so that a constraint's units do not matter.
fn distance(engine: &Engine, errors: &Errors) -> f64 {
    Errors { primal: max_norm(&engine.linear.residual) / max_norm(&engine.point.x).max(1.0), ..*errors }
        .worst()
}

impl<G: Method> Joined<G> {
    pub fn new(global: G, local: Superlinear) -> Self {
        Self { global, local, threshold: 1e-3, saved: None, allowed: 0.0, phase: Phase::Global }
    }

    fn go_back(&mut self, engine: &mut Engine) {
        if let Some(saved) = self.saved.take() {
            engine.return_to(saved);
            self.threshold *= 1e-2;
        }
    }
}

impl<G: Method> Method for Joined<G> {
    fn step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Taken, Halt> {
        let is_near = distance(engine, errors) <= self.threshold
            && (!self.local.is_as_printed || engine.residual_norm(0.0, true) <= 1e-2);
        if self.saved.is_none() && self.phase == Phase::Global && is_near && self.global.is_settled() {
            self.saved = Some(engine.point.clone());
            // Off the central path a point is farther from the solution than its error shows.
            self.allowed = 30.0 * distance(engine, errors);
            if !self.local.is_as_printed && !engine.recentre() {
                self.go_back(engine);
            }
        }
        self.phase = if self.saved.is_some() { Phase::Local } else { Phase::Global };
        if self.saved.is_none() {
            return self.global.step(engine, errors);
        }
        match self.local.step(engine, errors) {
            outcome if self.local.is_as_printed => outcome,
            Ok(taken) if distance(engine, &engine.errors()) <= self.allowed => {
                self.allowed = 0.3 * distance(engine, &engine.errors());
                Ok(taken)
            }
            _ => {
                self.go_back(engine);
                Ok(Taken::default())
            }
        }
    }

    fn phase(&self) -> Phase {
        self.phase
    }

    fn sees_negative_curvature(&mut self, engine: &mut Engine) -> bool {
        match self.saved {
            Some(_) => self.local.sees_negative_curvature(engine),
            None => self.global.sees_negative_curvature(engine),
        }
    }
}
