//! Shows that a nonlinear objective is unbounded on affine constraints, by a ray along which it is linear.
//!
//! The iterates find such a ray long before they diverge, and rounding often stalls them in between.
//! `unbounded` needs it.

use super::claim::Claim;
use super::evidence::{FAR_ALONG, exact_ray, unbounded};
use super::linear::meet_affine_constraints;
use crate::error::Error;
use crate::linalg::vector::{add_scaled, dot, max_norm};
use crate::solver::engine::Engine;
use crate::solver::form::{Form, Standard};
use crate::solver::monitor::Monitor;
use crate::solver::proof::{PROMISING, Prover};

/// Tuning: a ray is followed at least so many times as far as the iterate that showed it. Much further,
/// the rounding of a quadratic swamps its slope.
const BEYOND: f64 = 10.0;
/// Tuning: out there the objective must be within this share of what its slope foretells.
const LINEARITY: f64 = 0.1;

/// A long step that every feasible point can take.
pub struct Ray {
    step: Vec<f64>,
    /// The change of the objective that it brings.
    gain: f64,
}

impl Ray {
    /// Along the engine's point, if that is so far out that it is a ray of descent itself.
    pub fn at(engine: &Engine) -> Option<Self> {
        let form = engine.form();
        let x = &engine.point().x;
        let size = max_norm(x);
        let may_be_ray = form.layout().has_affine_constraints && PROMISING * size > 1.0;
        if !(may_be_ray && engine.is_ray(&Prover::new(form), PROMISING)) {
            return None;
        }
        let length = BEYOND * (FAR_ALONG / size).max(1.0);
        let step: Vec<_> = x.iter().map(|x| length * x).collect();
        let gain = dot(&engine.at().linear.gradient, &step);
        ((form.evaluate(&step).0 / gain - 1.0).abs() <= LINEARITY).then_some(Self { step, gain })
    }

    /// `None` unless there is a feasible point, from which the step gains much of what it should.
    pub fn confirm(&self, form: &Standard, monitor: &mut Monitor) -> Result<Option<Claim>, Error> {
        let Ok(x) = meet_affine_constraints(form, monitor)? else { return Ok(None) };
        let mut far = x.clone();
        add_scaled(&mut far, 1.0, &self.step);
        let gains = form.evaluate(&far).0 <= self.gain / 2.0;
        Ok(gains
            .then(|| exact_ray(form, &x, &self.step, monitor))
            .flatten()
            .map(|ray| unbounded(form, &x, &ray)))
    }
}

/// Whether the point is so far out that more steps would be lost in rounding.
pub fn is_lost(engine: &Engine) -> bool {
    f64::EPSILON * max_norm(&engine.point().x) > 1.0
}
