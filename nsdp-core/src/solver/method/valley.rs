//! A trust region for steps along a narrow curved valley, such as a bilinear matrix inequality makes.
//!
//! A straight step soon leaves such a valley, and even its linearisation. A *leap* is taken anyway, with a
//! slack, and a [`Landing`] brings the point back to the valley's floor. Only then is it judged.

use super::landing::Landing;
use crate::linalg::vector;
use crate::solver::barrier::Barrier;
use crate::solver::cause::Cause;
use crate::solver::engine::Engine;
use crate::solver::form::{Layout, Role};
use crate::solver::iterate::{Iterate, Step};

/// Tuning: the first radius, as a share of the size of the leaders, and of the followers.
const FIRST_RADIUS: f64 = 0.3;
/// Tuning: the largest.
const MOST_RADIUS: f64 = 1.0;
/// Tuning: a step may be so many times the radius, since to meet it exactly costs factorisations.
const LEEWAY: f64 = 1.5;
/// Tuning: one rise of δ shortens a step by at most about this factor.
const MOST_SHORTENING: f64 = 1e3;
/// Tuning: the usual rule. A leap that gains less than this share of its promise is poor,
const POOR: f64 = 0.2;
/// Tuning: and one that gains more than this is good.
const GOOD: f64 = 0.6;
/// Tuning: the radius after a poor leap, over its length.
const SHRINKAGE: f64 = 1.0 / 3.0;
/// Tuning: the least radius after a good one, likewise.
const GROWTH: f64 = 2.0;
/// Theory: the model of a shorter leap is exact to rounding, so nothing is gained by another.
const LEAST_LEAP: f64 = 1e-8;
/// Tuning: a landing begins with a gap of this share of what its slack is worth to the multipliers.
const DEBT_SHARE: f64 = 0.1;
/// Tuning: a leap is halved until that raises μ by at most this factor. Else the landing loses its way.
const MOST_RAISE: f64 = 30.0;

/// A step that has been taken on trust.
pub struct Leap {
    origin: Box<Iterate>,
    /// The barrier function there, and what the quadratic model promised that it would lose.
    value: f64,
    promise: f64,
    reach: f64,
}

pub struct Valley {
    radius: f64,
    leaps: usize,
}

/// The length of a step, relative to the leaders or the followers, whichever it changes more.
fn reach(engine: &Engine, step: &Step) -> f64 {
    let share = |role| {
        let square = |values: &[f64]| engine.layout().with_role(role).map(|i| values[i].powi(2)).sum::<f64>();
        (square(&step.x) / square(&engine.point().x).max(1.0)).sqrt()
    };
    share(Role::Leader).max(share(Role::Follower))
}

/// Divides each S by about these sizes of its rows, and multiplies its Z.
fn balance(layout: &Layout, point: &mut Iterate, sizes: &[f64]) {
    for place in &layout.places {
        place.cone.balance(&mut point.s[place.rows()], &mut point.z[place.duals()], &sizes[place.rows()]);
    }
}

/// Puts an X(x) and a Z that may have left their cones on the central path, and returns its μ.
/// That is at least `mu`, and so large that the slack costs the next steps little.
fn recentre(engine: &Engine, point: &mut Iterate, mu: f64) -> Result<f64, Cause> {
    let layout = engine.layout();
    // Which of S and Z gives way depends on their units, so each row is measured by its terms.
    let unit = (engine.variation() + mu * layout.degree).sqrt();
    let terms = engine.at().linear.row_terms.iter().zip(&point.s);
    let sizes: Vec<_> = terms.map(|(terms, s)| terms.max(s.abs()) / unit).collect();
    balance(layout, point, &sizes);
    let mut central = point.clone();
    central.recentre(layout, mu)?;
    let debt = |s: &[f64], z: &[f64]| (mu * layout.degree - engine.inner_product(s, z)).abs();
    let debt = debt(&point.s, &central.z).max(debt(&central.s, &point.z));
    let raised = mu.max(DEBT_SHARE * debt / layout.degree);
    point.recentre(layout, raised)?;
    balance(layout, point, &sizes.iter().map(|size| size.recip()).collect::<Vec<_>>());
    Ok(raised)
}

impl Default for Valley {
    fn default() -> Self {
        Self { radius: FIRST_RADIUS, leaps: 0 }
    }
}

impl Valley {
    pub fn leaps(&self) -> usize {
        self.leaps
    }

    /// For a step that is too long: what δ must gain to bring it about to the radius.
    pub fn lacking_shift(&self, engine: &Engine, step: &Step, slope: f64) -> Option<f64> {
        let excess = reach(engine, step) / self.radius;
        (excess >= LEEWAY).then(|| engine.curvature_along(step, slope) * (excess - 1.0).min(MOST_SHORTENING))
    }

    /// The share of a step that is trusted.
    pub fn trusted(&self, engine: &Engine, step: &Step) -> f64 {
        (LEEWAY * self.radius / reach(engine, step)).min(1.0)
    }

    /// Takes note that the line search accepted this share of a step.
    pub fn note_straight(&mut self, engine: &Engine, step: &Step, alpha: f64) {
        self.widen(alpha * reach(engine, step));
    }

    fn widen(&mut self, reach: f64) {
        self.radius = self.radius.max(GROWTH * reach).min(MOST_RADIUS);
    }

    /// Takes the trusted share of a step, whatever cones it leaves. On failure the point stays.
    pub fn leap(
        &mut self,
        engine: &mut Engine,
        barrier: Barrier,
        step: &Step,
        slope: f64,
    ) -> Result<(Leap, Landing), Cause> {
        let landing = Landing::new(engine, step, slope, barrier.mu);
        let origin = Box::new(engine.point().clone());
        let mut alpha = self.trusted(engine, step);
        let (point, mu, reach) = loop {
            let reach = alpha * reach(engine, step);
            if reach < LEAST_LEAP {
                return Err(Cause::ShortSteps);
            }
            engine.try_variables(step, alpha)?;
            let mut point = engine.trial().clone();
            point.drop_slack(engine.layout());
            vector::step(&mut point.z, &origin.z, alpha, &step.z);
            let mu = recentre(engine, &mut point, barrier.mu)?;
            if mu <= MOST_RAISE * barrier.mu {
                break (point, mu, reach);
            }
            alpha *= 0.5;
        };
        if let Err(cause) = engine.visit(&point.x, &point.s, &point.z) {
            engine.return_to(*origin);
            return Err(cause);
        }
        self.leaps += 1;
        let promise = -slope * alpha * (1.0 - 0.5 * alpha);
        Ok((Leap { value: barrier.value(&origin), origin, promise, reach }, landing.beginning_at(mu)))
    }

    /// For the end of its landing. A leap that gained nothing is taken back.
    pub fn judge(&mut self, engine: &mut Engine, barrier: Barrier, leap: Leap, has_landed: bool) {
        let gain = if engine.has_no_slack() { leap.value - barrier.value(engine.point()) } else { 0.0 };
        if gain <= 0.0 {
            engine.return_to(*leap.origin);
        }
        if gain < POOR * leap.promise || !has_landed {
            self.radius = SHRINKAGE * leap.reach;
        } else if gain > GOOD * leap.promise {
            self.widen(leap.reach);
        }
    }
}
