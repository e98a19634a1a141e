//! A trust region with watchdog steps, for the narrow curved feasible set of a bilinear matrix inequality.
//!
//! A straight step soon leaves that set, and even its linearisation. A *watchdog step* is taken anyway, with a
//! slack, and judged only after its [`Recentring`] steps. `unattained` and `lq-beam` need them.

use super::recentring::Recentring;
use crate::linalg::vector;
use crate::solver::barrier::Barrier;
use crate::solver::engine::Engine;
use crate::solver::form::{Layout, Role};
use crate::solver::iterate::{Iterate, Step};
use crate::solver::stop::Cause;

/// Tuning: the first radius, as a share of the size of the complicating variables, and of the linear ones.
const FIRST_RADIUS: f64 = 0.3;
/// Tuning: a step may be so many times the radius, since to meet it exactly costs factorisations.
const LEEWAY: f64 = 1.5;
/// Tuning: the usual rule. A step that gains less than this share of its promise is poor,
const POOR: f64 = 0.2;
/// Tuning: and one that gains more than this is good.
const GOOD: f64 = 0.6;
/// Tuning: the radius after a good step is at least its length times this, and after a poor one its length over this.
const GROWTH: f64 = 2.0;
/// Theory: the model of a shorter step is exact to rounding, so nothing is gained by another.
const LEAST_REACH: f64 = 1e-8;
/// Tuning: recentring begins with a gap of this share of what the slack is worth to the multipliers.
const DEBT_SHARE: f64 = 0.1;
/// Tuning: a step is halved until that raises μ by at most this factor. Else recentring loses its way.
const MOST_RAISE: f64 = 30.0;

/// A step that has been taken on trust.
pub struct Watchdog {
    origin: Box<Iterate>,
    /// The barrier function there, and what the quadratic model promised that it would lose.
    value: f64,
    promise: f64,
    reach: f64,
    pub recentring: Recentring,
}

pub struct TrustRegion {
    radius: f64,
    pub watchdog_steps: usize,
}

/// The length of a step, relative to the complicating or the linear variables, whichever it changes more.
fn reach(engine: &Engine, step: &Step) -> f64 {
    let share = |role| {
        let square = |values: &[f64]| engine.layout().with_role(role).map(|i| values[i].powi(2)).sum::<f64>();
        (square(&step.x) / square(&engine.point().x).max(1.0)).sqrt()
    };
    share(Role::Complicating).max(share(Role::Linear))
}

/// Divides each S by about these sizes of its rows, and multiplies its Z.
fn balance(layout: &Layout, point: &mut Iterate, sizes: &[f64]) {
    for place in &layout.places {
        place.cone.balance(&mut point.s[place.rows()], &mut point.z[place.duals()], &sizes[place.rows()]);
    }
}

/// Puts an X(x) and a Z that may have left their cones on the central path, and returns its μ.
/// That is at least `mu`, and so large that the slack costs the next steps little.
fn project_to_path(engine: &Engine, point: &mut Iterate, mu: f64) -> Result<f64, Cause> {
    let layout = engine.layout();
    // Which of S and Z gives way depends on their units, so each row is measured by its terms.
    let unit = (engine.variation() + mu * layout.degree).sqrt();
    let terms = engine.at().linear.row_terms.iter().zip(&point.s);
    let sizes: Vec<_> = terms.map(|(terms, s)| terms.max(s.abs()) / unit).collect();
    balance(layout, point, &sizes);
    let mut central = point.clone();
    central.project_to_path(layout, mu)?;
    let debt = |s: &[f64], z: &[f64]| (mu * layout.degree - engine.inner_product(s, z)).abs();
    let debt = debt(&point.s, &central.z).max(debt(&central.s, &point.z));
    let raised = mu.max(DEBT_SHARE * debt / layout.degree);
    point.project_to_path(layout, raised)?;
    balance(layout, point, &sizes.iter().map(|size| size.recip()).collect::<Vec<_>>());
    Ok(raised)
}

impl TrustRegion {
    pub const FIRST: Self = Self { radius: FIRST_RADIUS, watchdog_steps: 0 };

    /// For a step that is too long: what δ must gain to bring it about to the radius.
    pub fn lacking_shift(&self, engine: &Engine, step: &Step, slope: f64) -> Option<f64> {
        let excess = reach(engine, step) / self.radius;
        (excess >= LEEWAY).then(|| engine.curvature_along(step, slope) * (excess - 1.0))
    }

    /// The share of a step that is trusted.
    pub fn trusted(&self, engine: &Engine, step: &Step) -> f64 {
        (LEEWAY * self.radius / reach(engine, step)).min(1.0)
    }

    /// Takes note that the line search accepted this share of a step.
    pub fn note_straight(&mut self, engine: &Engine, step: &Step, alpha: f64) {
        self.radius = self.radius.max(GROWTH * alpha * reach(engine, step));
    }

    /// Takes the trusted share of a step, whatever cones it leaves. On failure the point stays.
    pub fn step(
        &mut self,
        engine: &mut Engine,
        barrier: Barrier,
        step: &Step,
        slope: f64,
    ) -> Result<Watchdog, Cause> {
        let (origin, mut alpha) = (Box::new(engine.point().clone()), self.trusted(engine, step));
        let (whole, curvature) = (reach(engine, step), engine.curvature_along(step, slope));
        let (point, mu) = loop {
            if alpha * whole < LEAST_REACH {
                return Err(Cause::ShortSteps);
            }
            engine.try_variables(step, alpha)?;
            let mut point = engine.trial().clone();
            point.drop_slack(engine.layout());
            vector::step(&mut point.z, &origin.z, alpha, &step.z);
            match project_to_path(engine, &mut point, barrier.mu)? {
                mu if mu <= MOST_RAISE * barrier.mu => break (point, mu),
                _ => alpha *= 0.5,
            }
        };
        engine.visit(&point.x, &point.s, &point.z)?;
        self.watchdog_steps += 1;
        let (promise, recentring) =
            (-slope * alpha * (1.0 - 0.5 * alpha), Recentring::new(curvature / barrier.mu, mu));
        Ok(Watchdog { value: barrier.value(&origin), origin, promise, reach: alpha * whole, recentring })
    }

    /// For the end of its recentring steps. A step that gained nothing is taken back.
    pub fn judge(&mut self, engine: &mut Engine, barrier: Barrier, watchdog: Watchdog) {
        let gain = if engine.has_no_slack() { watchdog.value - barrier.value(engine.point()) } else { 0.0 };
        if gain <= 0.0 {
            engine.return_to(*watchdog.origin);
        }
        if gain < POOR * watchdog.promise || !watchdog.recentring.is_central {
            self.radius = watchdog.reach / GROWTH;
        } else if gain > GOOD * watchdog.promise {
            self.radius = self.radius.max(GROWTH * watchdog.reach);
        }
    }
}
