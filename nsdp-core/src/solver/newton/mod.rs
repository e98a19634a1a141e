//! The Newton equations (7) to (9), solved in the reduced form of (12) and (13).

mod formula;
mod inertia;
mod kronecker;
mod matrix;
mod refine;
mod schur;
mod spectral;
mod step;

pub use inertia::Convexify;

use super::cones::{Iterate, Scaling, ScalingKind};
use super::engine::{Engine, Linearization};
use super::form::Layout;
use super::settings::Settings;
use crate::Error;
use inertia::InertiaCorrection;
use matrix::{Ingredients, NewtonMatrix};

/// Some hundred times the relative rounding of a term of ∇ₓL.
const NOISE: f64 = 300.0 * f64::EPSILON;

/// The term μ/2 Σ weight (x - centre)², which keeps the barrier problem bounded below.
pub struct Proximal {
    pub centre: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Proximal {
    /// Its value and gradient are for μ = 1.
    pub fn value(&self, x: &[f64]) -> f64 {
        x.iter()
            .zip(&self.centre)
            .zip(&self.weights)
            .map(|((x, centre), weight)| 0.5 * weight * (x - centre).powi(2))
            .sum()
    }

    pub fn gradient<'a>(&'a self, x: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        x.iter().zip(&self.centre).zip(&self.weights).map(|((x, centre), weight)| weight * (x - centre))
    }
}

pub struct NewtonSystem<'a> {
    layout: &'a Layout,
    pub scaling: Scaling,
    matrix: NewtonMatrix<'a>,
    pub inertia: InertiaCorrection,
    pub proximal: Proximal,
    /// ∇²L.
    hessian: Vec<f64>,
    /// What the proximal term and the inertia correction add to the diagonal of ∇²L.
    shift: Vec<f64>,
    /// -Ψ((X(x) - S) Z) as row weights, which every right side needs.
    residual_term: Vec<f64>,
    right_side: Vec<f64>,
    weights: Vec<f64>,
    change: Vec<f64>,
    refinement: refine::Refinement,
}

impl<'a> NewtonSystem<'a> {
    pub fn new(
        layout: &'a Layout,
        point: &Iterate,
        jacobian: &[f64],
        mut scaling: Scaling,
        settings: &Settings,
        memory: (f64, f64),
    ) -> Result<Self, Error> {
        let (n, rows) = (layout.variables, layout.rows());
        let matrix = NewtonMatrix::new(layout, point, jacobian, settings, memory)?;
        if matrix.is_spectral() {
            scaling.kind = ScalingKind::Nt;
        }
        scaling.rank_ones = matrix.schurs.iter().map(schur::Schur::rank_one).collect();
        Ok(Self {
            layout,
            scaling,
            matrix,
            inertia: InertiaCorrection::new(layout),
            proximal: Proximal { centre: vec![0.0; n], weights: vec![0.0; n] },
            hessian: vec![0.0; layout.hessian.len()],
            shift: vec![0.0; n],
            residual_term: vec![0.0; rows],
            right_side: vec![0.0; n + layout.equalities],
            weights: vec![0.0; rows],
            change: vec![0.0; rows],
            refinement: refine::Refinement::default(),
        })
    }

    fn factorize(&mut self, point: &Iterate, linear: &Linearization, mu: f64, convexify: Convexify) -> bool {
        if !crate::linalg::vector::all_finite(&self.hessian) {
            // A power such as x^1.5 has a gradient at zero but no curvature. The correction copes.
            self.hessian.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
        }
        if !self.scaling.update(self.layout, point) {
            return false;
        }
        self.residual_term.fill(0.0);
        self.scaling.subtract_gathered(self.layout, &[(&linear.residual, &point.z)], &mut self.residual_term);
        let is_symmetric = self.scaling.kind != ScalingKind::Aho;
        let ingredients = Ingredients {
            point,
            jacobian: &linear.jacobian,
            hessian: &self.hessian,
            scaling: &mut self.scaling,
        };
        if !is_symmetric {
            self.shift.fill(0.0);
            self.matrix.factorize_unsymmetric(ingredients);
            return true;
        }
        if !self.matrix.assemble(ingredients) {
            return false;
        }
        for (i, shift) in self.shift.iter_mut().enumerate() {
            // Where the solution set is unbounded, the rounding of ∇ₓL must not send x far along it.
            *shift = mu * self.proximal.weights[i] + NOISE * linear.multiplied[i] / point.x[i].abs().max(1.0);
        }
        self.inertia.factorize(&mut self.matrix, &linear.jacobian, &point.x, &mut self.shift, convexify)
    }

    /// out += ∇²L x.
    pub fn add_hessian_product(&self, x: &[f64], out: &mut [f64]) {
        for (&(i, j), value) in self.layout.hessian.iter().zip(&self.hessian) {
            out[i as usize] += value * x[j as usize];
            out[j as usize] += if i == j { 0.0 } else { value * x[i as usize] };
        }
    }

    /// ∇²L, as of the latest factorisation.
    pub fn hessian_entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.layout.hessian.iter().zip(&self.hessian).map(|(&(i, j), &value)| (i as usize, j as usize, value))
    }
}

impl Engine<'_> {
    /// Forms and factorises the Newton matrix at the point. `mu` weighs the proximal term.
    pub fn factorize(&mut self, mu: f64, convexify: Convexify) -> bool {
        let newton = &mut self.newton;
        if !newton.hessian.is_empty() {
            newton.weights.iter_mut().zip(&self.linear.lambda).for_each(|(weight, lambda)| *weight = -lambda);
            self.form.hessian(&self.point.x, 1.0, &newton.weights, &mut newton.hessian);
        }
        newton.factorize(&self.point, &self.linear, mu, convexify)
    }
}
