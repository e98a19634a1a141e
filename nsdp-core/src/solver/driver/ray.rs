//! Shows that a nonlinear objective is unbounded on affine constraints, by a ray along which it is linear.
//!
//! The iterates find such a ray long before they diverge, and rounding often stalls them in between.

use super::claim::{Claim, Stop};
use super::linear::{FAR_ALONG, feasible_point};
use crate::error::Error;
use crate::linalg::vector::{add_scaled, dot, max_norm};
use crate::solver::engine::Engine;
use crate::solver::form::{Form, Standard};
use crate::solver::monitor::Monitor;
use crate::solver::proof::{ACCEPTED, Prover};
use crate::solver::run::Best;

/// Tuning: the ray is followed so many times as far as any feasible iterate, which may be near a minimum.
const BEYOND: f64 = 100.0;
/// Tuning: out there the objective must be within this share of what its slope foretells.
const LINEARITY: f64 = 0.1;

pub struct Ray {
    direction: Vec<f64>,
    /// That of the objective along it.
    slope: f64,
}

impl Ray {
    /// The engine's point, if it is so far out that it is a ray of descent itself.
    pub fn at(engine: &Engine) -> Option<Self> {
        let form = engine.form();
        let x = &engine.point().x;
        let may_be_ray = form.layout().has_affine_constraints && ACCEPTED * max_norm(x) > 1.0;
        (may_be_ray && engine.is_ray(&Prover::new(form), ACCEPTED))
            .then(|| Self { direction: x.clone(), slope: dot(&engine.at().linear.gradient, x) })
            .filter(|ray| ray.follow(form, vec![0.0; x.len()], BEYOND).is_some())
    }

    /// Whether it is so long that more steps would be lost in rounding.
    pub fn is_final(&self) -> bool {
        f64::EPSILON * max_norm(&self.direction) > 1.0
    }

    /// `None` unless the objective falls as the slope says.
    fn follow(&self, form: &dyn Form, mut x: Vec<f64>, length: f64) -> Option<Vec<f64>> {
        add_scaled(&mut x, length, &self.direction);
        ((form.evaluate(&x).0 / (length * self.slope) - 1.0).abs() <= LINEARITY).then_some(x)
    }

    /// `None` unless there is a feasible point, from which the ray can be followed far.
    pub fn confirm(&self, form: &Standard, best: &Best, monitor: &mut Monitor) -> Result<Option<Claim>, Error> {
        let x = match feasible_point(form, monitor) {
            Ok(x) => x,
            Err(Stop::Claim(_)) => return Ok(None),
            Err(Stop::Error(error)) => return Err(error),
        };
        let size = max_norm(&self.direction);
        let farthest = best.feasible.as_ref().map_or(size, |kept| max_norm(&kept.x).max(size));
        let length = (BEYOND * farthest).max(FAR_ALONG * max_norm(&x).max(1.0)) / size;
        Ok(self.follow(form, x, length).map(|x| Claim::unbounded(form, &x)))
    }
}
