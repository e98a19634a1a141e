//! The objective and the rows of a problem, without its structure. Each reformulation wraps them.

use std::cell::RefCell;
use std::rc::Rc;

use crate::linalg::sparse::Lists;
use crate::problem::{Problem, Sample, Structure};

/// As [`Problem`], but the outputs may hold anything on arrival.
pub trait Functions {
    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64;
    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]);
    fn hessian(&self, x: &[f64], objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]);
    /// The f of the model as written, for the log.
    fn model_objective(&self, x: &[f64]) -> f64;

    fn has_pole_between(&self, _from: &[f64], _to: &[f64]) -> bool {
        false
    }

    fn refocus(&self, _x: &mut [f64]) -> bool {
        false
    }

    fn sample(&self, structure: &Structure, x: &[f64]) -> Sample {
        let mut rows = vec![0.0; structure.rows()];
        let mut gradient = vec![0.0; x.len()];
        let mut jacobian = vec![0.0; structure.jacobian_length()];
        let objective = self.values(x, &mut rows);
        self.derivatives(x, &mut gradient, &mut jacobian);
        Sample { objective, rows, gradient, jacobian }
    }
}

/// The model's own functions.
pub struct AsWritten<'a> {
    pub problem: &'a dyn Problem,
    pub structure: Rc<Structure>,
}

impl Functions for AsWritten<'_> {
    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        self.problem.values(x, rows)
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        gradient.fill(0.0);
        jacobian.fill(0.0);
        self.problem.derivatives(x, gradient, jacobian);
    }

    fn hessian(&self, x: &[f64], objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        hessian.fill(0.0);
        self.problem.hessian(x, objective_weight, row_weights, hessian);
    }

    fn refocus(&self, x: &mut [f64]) -> bool {
        self.problem.refocus(x)
    }

    fn has_pole_between(&self, from: &[f64], to: &[f64]) -> bool {
        self.problem.has_pole_between(from, to)
    }

    fn model_objective(&self, x: &[f64]) -> f64 {
        settled_objective(self.problem, &self.structure, x)
    }
}

/// A bound that is a little above its nonsmooth function is part of a point, but not of its objective.
pub fn settled_objective(problem: &dyn Problem, structure: &Structure, x: &[f64]) -> f64 {
    let (rows, mut x) = (&mut vec![0.0; structure.rows()], x.to_vec());
    problem.settle(&mut x, 0.0);
    problem.values(&x, rows) + structure.weighted_terms(rows)
}

/// The source of a row that is always zero.
pub const ZERO_ROW: usize = usize::MAX;

/// Some of another problem's rows, in any order and each at most once.
pub struct Selected<'a> {
    inner: Rc<dyn Functions + 'a>,
    /// If not, the objective is zero.
    pub has_objective: bool,
    /// The inner row of each row, and the inner position of each value of the Jacobian.
    row_sources: Vec<usize>,
    jacobian_sources: Vec<u32>,
    inner_rows: RefCell<Vec<f64>>,
    inner_jacobian: RefCell<Vec<f64>>,
}

impl<'a> Selected<'a> {
    /// `structure` is the inner problem's. Also returns the variables of each new row.
    pub fn new(
        inner: Rc<dyn Functions + 'a>,
        structure: &Structure,
        row_sources: Vec<usize>,
    ) -> (Self, Lists<u32>) {
        let by_row = structure.jacobian.iter().enumerate().map(|(k, &(row, _))| (row, k as u32));
        let positions = Lists::group(structure.rows(), by_row);
        let mut pattern = Lists::new();
        let mut jacobian_sources = Vec::new();
        for &row in &row_sources {
            let sources = if row == ZERO_ROW { &[] } else { &positions[row] };
            pattern.push(sources.iter().map(|&k| structure.jacobian[k as usize].1 as u32));
            jacobian_sources.extend(sources);
        }
        let inner_rows = RefCell::new(vec![0.0; positions.len()]);
        let inner_jacobian = RefCell::new(vec![0.0; structure.jacobian_length()]);
        (
            Self { inner, has_objective: true, row_sources, jacobian_sources, inner_rows, inner_jacobian },
            pattern,
        )
    }
}

impl Functions for Selected<'_> {
    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        let inner = &mut self.inner_rows.borrow_mut();
        let objective = self.inner.values(x, inner);
        for (row, &source) in rows.iter_mut().zip(&self.row_sources) {
            *row = if source == ZERO_ROW { 0.0 } else { inner[source] };
        }
        if self.has_objective { objective } else { 0.0 }
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        let inner = &mut self.inner_jacobian.borrow_mut();
        self.inner.derivatives(x, gradient, inner);
        if !self.has_objective {
            gradient.fill(0.0);
        }
        let (values, factors) = jacobian.split_at_mut(self.jacobian_sources.len());
        for (value, &source) in values.iter_mut().zip(&self.jacobian_sources) {
            *value = inner[source as usize];
        }
        factors.copy_from_slice(&inner[inner.len() - factors.len()..]);
    }

    fn hessian(&self, x: &[f64], objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        let weights = &mut self.inner_rows.borrow_mut();
        weights.fill(0.0);
        for (&weight, &source) in row_weights.iter().zip(&self.row_sources) {
            if source != ZERO_ROW {
                weights[source] = weight;
            }
        }
        if !hessian.is_empty() {
            self.inner.hessian(x, objective_weight * f64::from(self.has_objective), weights, hessian);
        }
    }

    fn refocus(&self, x: &mut [f64]) -> bool {
        self.inner.refocus(x)
    }

    fn has_pole_between(&self, from: &[f64], to: &[f64]) -> bool {
        self.inner.has_pole_between(from, to)
    }

    fn model_objective(&self, x: &[f64]) -> f64 {
        self.inner.model_objective(x)
    }
}
