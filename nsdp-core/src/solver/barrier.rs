//! The function that one barrier problem minimises: f - μ log det S, with a proximal term.

use super::iterate::Iterate;

/// The term μ/2 Σ weight (x - centre)², which keeps the barrier problem bounded below.
pub struct ProximalTerm {
    pub centre: Vec<f64>,
    pub weights: Vec<f64>,
}

#[derive(Clone, Copy)]
pub struct Barrier<'a> {
    pub mu: f64,
    pub proximal: Option<&'a ProximalTerm>,
}

impl Barrier<'_> {
    /// The paper's own, with no proximal term.
    pub fn plain(mu: f64) -> Self {
        Self { mu, proximal: None }
    }

    pub fn value(&self, point: &Iterate) -> f64 {
        point.objective + self.mu * self.mu_factor(point)
    }

    /// What multiplies μ in the value.
    pub fn mu_factor(&self, point: &Iterate) -> f64 {
        let proximal = self.proximal.map_or(0.0, |ProximalTerm { centre, weights }| {
            let term = |i: usize| 0.5 * weights[i] * (point.x[i] - centre[i]).powi(2);
            (0..weights.len()).map(term).sum()
        });
        proximal - point.log_det_slack
    }

    /// The proximal term's second derivative by one variable, for μ = 1.
    pub fn proximal_weight(&self, i: usize) -> f64 {
        self.proximal.map_or(0.0, |term| term.weights[i])
    }

    /// Its gradient, for μ = 1.
    pub fn proximal_gradient(&self, x: &[f64]) -> impl Iterator<Item = f64> {
        (0..x.len()).map(|i| self.proximal.map_or(0.0, |term| term.weights[i] * (x[i] - term.centre[i])))
    }
}
