//! The state that every method works on: the point, its derivatives, and a trial point.

use super::cones::{Boundary, Iterate, Scaling, Step};
use super::form::{Block, Form, Layout};
use super::newton::NewtonSystem;
use super::settings::Settings;
use crate::error::{Error, check_memory};
use crate::linalg::dense::{self, Threads};
use crate::linalg::vector::{all_finite, dot};

/// First derivatives at the current point.
pub struct Linearization {
    pub gradient: Vec<f64>,
    pub jacobian: Vec<f64>,
    /// The multipliers as weights of the rows.
    pub lambda: Vec<f64>,
    /// ∇ₓL.
    pub stationarity: Vec<f64>,
    /// For each variable, the sum of the magnitudes of the constraints' terms in ∇ₓL.
    pub multiplied: Vec<f64>,
    /// The size of each row's terms: Σ |x_i ∂c/∂x_i|.
    pub row_terms: Vec<f64>,
    /// g(x), then X(x) - S.
    pub residual: Vec<f64>,
}

pub struct Engine<'a> {
    pub form: &'a dyn Form,
    pub layout: &'a Layout,
    pub threads: Threads,
    pub point: Iterate,
    pub trial: Iterate,
    pub linear: Linearization,
    pub newton: NewtonSystem<'a>,
    pub boundary: Boundary,
    /// The rows whose S is X(x) itself. Once inside a cone, the iterates stay inside.
    pub inside: Vec<bool>,
    is_linear: bool,
}

impl<'a> Engine<'a> {
    /// The point is not usable before one of the functions of `start` has set S and Z.
    pub fn new(form: &'a dyn Form, x: &[f64], settings: &Settings) -> Result<Self, Error> {
        let (layout, threads) = (form.layout(), Threads(settings.threads()));
        let words = 14 * layout.multipliers()
            + 6 * layout.largest_order().pow(2)
            + 30 * layout.rows()
            + 12 * layout.jacobian.total();
        let memory = (8.0 * words as f64, settings.memory_limit);
        check_memory(memory.0, memory.1)?;
        let mut point = Iterate::new(layout);
        point.x.copy_from_slice(x);
        point.objective = form.values(x, &mut point.rows);
        let [gradient, stationarity, lambda, residual, jacobian] = [
            layout.variables,
            layout.variables,
            layout.rows(),
            layout.rows(),
            layout.jacobian.total() + layout.factors,
        ]
        .map(|length| vec![0.0; length]);
        let mut linear = Linearization {
            multiplied: gradient.clone(),
            row_terms: lambda.clone(),
            gradient,
            jacobian,
            lambda,
            stationarity,
            residual,
        };
        form.derivatives(x, &mut linear.gradient, &mut linear.jacobian);
        let scaling = Scaling::new(layout, settings.global_scaling(), threads);
        let newton = NewtonSystem::new(layout, &point, &linear.jacobian, scaling, settings, memory)?;
        let (trial, inside) = (Iterate::new(layout), vec![false; layout.rows()]);
        Ok(Self {
            form,
            layout,
            threads,
            point,
            trial,
            linear,
            newton,
            boundary: Boundary::default(),
            inside,
            is_linear: layout.is_linear(),
        })
    }

    /// Sets x for a new phase, which must then set S and Z.
    pub fn move_to(&mut self, x: &[f64]) {
        self.point.x.copy_from_slice(x);
        self.point.objective = self.form.values(x, &mut self.point.rows);
    }

    pub fn is_linear(&self) -> bool {
        self.is_linear
    }

    /// Brings the derivatives up to date with the point. False if they are not finite.
    pub fn linearize(&mut self) -> bool {
        let (linear, point) = (&mut self.linear, &self.point);
        if !self.is_linear {
            self.form.derivatives(&point.x, &mut linear.gradient, &mut linear.jacobian);
        }
        self.layout.gather(&point.z, &mut linear.lambda);
        linear.stationarity.copy_from_slice(&linear.gradient);
        linear.multiplied.fill(0.0);
        for (row, (&lambda, terms)) in linear.lambda.iter().zip(&mut linear.row_terms).enumerate() {
            let mut sum = 0.0;
            for (i, value) in self.layout.jacobian.row(row, &linear.jacobian) {
                linear.stationarity[i] -= lambda * value;
                linear.multiplied[i] += (lambda * value).abs();
                sum += (value * point.x[i]).abs();
            }
            *terms = sum;
        }
        crate::linalg::vector::step(&mut linear.residual, &point.rows, -1.0, &point.s);
        all_finite(&linear.stationarity) && (self.is_linear || all_finite(&linear.jacobian))
    }

    /// Evaluates the functions at the trial x. False where they are not defined.
    pub fn evaluate_trial(&mut self) -> bool {
        self.trial.objective = self.form.values(&self.trial.x, &mut self.trial.rows);
        self.trial.objective.is_finite() && all_finite(&self.trial.rows) && all_finite(&self.trial.x)
    }

    /// Moves to the trial point, unless its derivatives are not finite.
    pub fn accept_trial(&mut self) -> bool {
        std::mem::swap(&mut self.point, &mut self.trial);
        self.linearize() || {
            std::mem::swap(&mut self.point, &mut self.trial);
            self.linearize();
            false
        }
    }

    /// Moves to the evaluated trial point with S = X(x), after `adjust`, if that is interior.
    pub fn accept_full_step(&mut self, adjust: impl FnOnce(&Layout, &mut Iterate) -> bool) -> bool {
        let Self { layout, trial, threads, .. } = self;
        trial.s.copy_from_slice(&trial.rows);
        trial.s[..layout.equalities].fill(0.0);
        adjust(layout, trial)
            && trial.factorize_slack(layout, *threads)
            && trial.factorize_dual(layout, *threads)
            && self.accept_trial()
    }

    pub fn return_to(&mut self, earlier: Iterate) {
        self.point = earlier;
        self.linearize();
    }

    /// The primal and the dual step length, at most one, that go `fraction` of the way to the boundary.
    pub fn step_lengths(&mut self, step: &Step, fraction: f64) -> (f64, f64) {
        let Self { boundary, layout, point, .. } = self;
        let (most, accuracy) = (fraction.recip(), (0.1 * (1.0 - fraction)).max(1e-4));
        let length = |limit: f64| if limit == most { 1.0 } else { fraction * limit };
        (
            length(boundary.primal(layout, point, step, most, accuracy)),
            length(boundary.dual(layout, point, step, most, accuracy)),
        )
    }

    /// <S, Z> / p.
    pub fn mean_complementarity(&self) -> f64 {
        let cones = self.layout.equalities..;
        dot(&self.point.s[cones.clone()], &self.linear.lambda[cones]) / self.layout.degree().max(1.0)
    }

    /// Whether the block of X(x) itself, not of its slack, is positive definite.
    pub fn is_definite(&mut self, block: &Block) -> bool {
        self.point.rows[block.rows.clone()] == self.point.s[block.rows.clone()] || {
            let work = &mut self.trial.slack_factor[block.dense.clone()];
            block.scatter(&self.point.rows, work);
            dense::cholesky(work, block.order, self.threads)
        }
    }

    /// Whether X(x) is positive definite in every block that it has been inside of.
    pub fn has_stayed_inside(&mut self) -> bool {
        self.layout.blocks.iter().all(|block| !self.inside[block.rows.start] || self.is_definite(block))
    }
}
