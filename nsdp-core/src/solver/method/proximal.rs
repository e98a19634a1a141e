//! Sets the proximal term, which vanishes with μ.
//!
//! -μ log det X(x) has no minimum where X(x) can grow without limit, and iterates that follow it there end
//! where the feasible set is too narrow to leave. The gain is logarithmic, so the complicating variables and
//! the linear ones each pay μ w p/2 log(c + |x - centre|²), which every iteration majorises by a quadratic.
//! The other variables pay a fixed quadratic, unless they only complete a block.

use crate::linalg::vector::largest;
use crate::solver::barrier::{Barrier, ProximalTerm};
use crate::solver::form::{Layout, Role};
use crate::solver::rules::ProximalWeights;

/// Tuning: a variable's size counts as at least this share of the largest.
const LEAST_SIZE_SHARE: f64 = 0.1;
/// Tuning: where the proximal centre stays put, each new μ cuts the uncoupled variables' weights by this.
/// `h-infinity` needs that.
const WIDENING: f64 = 100.0;

pub struct Proximal {
    weights: ProximalWeights,
    term: ProximalTerm,
}

/// The barrier function for `mu`, with the term if there is one.
pub fn barrier(proximal: Option<&Proximal>, mu: f64) -> Barrier<'_> {
    Barrier { mu, proximal: proximal.map(|proximal| &proximal.term) }
}

impl Proximal {
    /// With `x` as its centre.
    pub fn new(layout: &Layout, x: &[f64], weights: ProximalWeights) -> Self {
        let mut proximal =
            Self { weights, term: ProximalTerm { centre: x.to_vec(), weights: vec![0.0; x.len()] } };
        proximal.move_centre(layout, x);
        proximal
    }

    /// That of the complicating variables stays at the start.
    fn move_centre(&mut self, layout: &Layout, x: &[f64]) {
        let others = (0..x.len()).filter(|&i| layout.roles[i] != Role::Complicating);
        let least_size = (LEAST_SIZE_SHARE * largest(others.clone().map(|i| x[i]))).max(1.0);
        for i in others {
            self.term.centre[i] = x[i];
            self.term.weights[i] = (self.weights.radius * x[i].abs().max(least_size)).powi(-2);
        }
        layout.completing().for_each(|i| self.term.weights[i] = 0.0);
        self.majorise(layout, x);
    }

    /// Gives the variables more room, for a new μ.
    pub fn widen(&mut self, layout: &Layout, x: &[f64]) {
        // Linear variables with a moving centre and no weight would grow by the radius at every μ, as in `lq-state`.
        if self.weights.linear > 0.0 || layout.roles.contains(&Role::Plain) {
            return self.move_centre(layout, x);
        }
        for i in layout.with_role(Role::Uncoupled) {
            self.term.weights[i] /= WIDENING;
        }
    }

    /// Renews the quadratics that touch the logarithms from above at `x`.
    pub fn majorise(&mut self, layout: &Layout, x: &[f64]) {
        let ProximalTerm { centre, weights } = &mut self.term;
        if self.weights.linear > 0.0 {
            for i in layout.with_role(Role::Linear) {
                centre[i] = 0.0;
            }
        }
        let groups = [(Role::Complicating, self.weights.complicating), (Role::Linear, self.weights.linear)];
        for (role, weight) in groups.into_iter().filter(|&(_, weight)| weight > 0.0) {
            let group = layout.with_role(role);
            let size = group.clone().map(|i| centre[i].powi(2)).sum::<f64>().max(1.0);
            let distance: f64 = group.clone().map(|i| (x[i] - centre[i]).powi(2)).sum();
            for i in group {
                weights[i] = weight * layout.degree / (size + distance);
            }
        }
    }
}
