//! Sets the proximal term, which vanishes with μ.
//!
//! -μ log det X(x) has no minimum where X(x) can grow without limit, and iterates that follow it
//! there end in valleys too narrow to leave. The gain is logarithmic, so the leaders and the
//! followers each pay a logarithm of their size, which every iteration replaces by the quadratic
//! that touches it from above.

use crate::linalg::vector::largest;
use crate::solver::engine::Engine;
use crate::solver::form::Role;

#[derive(Clone, Copy)]
pub struct Restraint {
    /// At first, a variable can move about this many times its size.
    pub reach: f64,
    /// The weight of the leaders' distance from the start, over the order of X(x).
    pub leaders: f64,
    /// The weight of the followers' size, likewise.
    pub followers: f64,
}

impl Restraint {
    pub const NONE: Self = Self { reach: f64::INFINITY, leaders: 0.0, followers: 0.0 };
    /// A weight at which the leaders do not move.
    pub const HELD: f64 = 1e30;

    /// Centres the term on the start of a phase.
    pub fn anchor(&self, engine: &mut Engine) {
        let (proximal, roles, x) =
            (&mut engine.newton.proximal, &engine.newton.inertia.roles, &engine.point.x);
        let is_curved = engine.layout.has_curved_blocks();
        let plain: Vec<_> = (0..x.len()).filter(|&i| !is_curved || roles[i] != Role::Leader).collect();
        let least_size = (0.1 * largest(plain.iter().map(|&i| x[i]))).max(1.0);
        proximal.centre.copy_from_slice(x);
        plain
            .into_iter()
            .for_each(|i| proximal.weights[i] = (self.reach * x[i].abs().max(least_size)).powi(-2));
        self.reweigh(engine);
    }

    /// Gives the variables more room, for a new μ.
    pub fn relax(&self, engine: &mut Engine) {
        if !engine.layout.has_curved_blocks() {
            return self.anchor(engine);
        }
        let proximal = &mut engine.newton.proximal;
        if self.followers == 0.0 {
            // Followers that went with the point would grow by the reach at every μ, to no purpose.
            let linear = proximal
                .weights
                .iter_mut()
                .zip(&engine.newton.inertia.roles)
                .filter(|&(_, &role)| role == Role::Linear);
            return linear.for_each(|(weight, _)| *weight /= 100.0);
        }
        let start = proximal.centre.clone();
        self.anchor(engine);
        let leaders = (0..start.len()).filter(|&i| engine.newton.inertia.roles[i] == Role::Leader);
        leaders.for_each(|i| engine.newton.proximal.centre[i] = start[i]);
        self.reweigh(engine);
    }

    /// Renews the quadratics at the point.
    pub fn reweigh(&self, engine: &mut Engine) {
        if !engine.layout.has_curved_blocks() {
            return;
        }
        let (proximal, roles, x) =
            (&mut engine.newton.proximal, &engine.newton.inertia.roles, &engine.point.x);
        let group = |role: Role| (0..x.len()).filter(move |&i| roles[i] == role);
        if self.followers > 0.0 {
            group(Role::Follower).for_each(|i| proximal.centre[i] = 0.0);
        }
        let degree = engine.layout.degree();
        for (role, weight) in [(Role::Leader, self.leaders), (Role::Follower, self.followers)]
            .into_iter()
            .filter(|&(_, weight)| weight > 0.0)
        {
            let size = group(role).map(|i| proximal.centre[i].powi(2)).sum::<f64>().max(1.0);
            let distance: f64 = group(role).map(|i| (x[i] - proximal.centre[i]).powi(2)).sum();
            group(role).for_each(|i| proximal.weights[i] = weight * degree / (size + distance));
        }
    }
}
