//! The problem of least violation: minimise Σ t subject to X(x) + t I ⪰ 0, g(x) = t⁺ - t⁻, t ≥ 0.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use super::layout::{Form, Layout, Outline, Place};
use crate::cones::{Kind, Relaxation, Shape};
use crate::linalg::sparse::Lists;
use crate::solver::functions::Functions;
use crate::solver::passes::Unit;

/// Its variables are x, then the t. Its rows are the inner form's, with the bounds t ≥ 0 put before
/// the blocks.
pub struct Elastic<'a> {
    inner: &'a dyn Form,
    layout: Layout,
    /// For each of the inner rows: the t that relax it, with their coefficients.
    relaxations: Lists<(u32, f64)>,
    /// What is taken from each of the inner rows.
    margins: Vec<f64>,
    /// The least t at which each relaxed constraint holds at the start.
    pub violations: Vec<f64>,
    inner_rows: RefCell<Vec<f64>>,
    inner_jacobian: RefCell<Vec<f64>>,
}

impl<'a> Elastic<'a> {
    /// Relaxes the equalities, and the cones that `rows` is not well inside. Once inside, stay inside:
    /// an affine block even keeps the share `margin` of its least eigenvalue.
    pub fn new(inner: &'a dyn Form, rows: &[f64], margin: f64) -> Self {
        let old = inner.layout();
        let mut violations = Vec::new();
        let mut terms = Vec::new();
        let mut margins = vec![0.0; old.rows()];
        for place in &old.places {
            let first = place.rows().start;
            place.cone.relax(&rows[place.rows()], &mut |relaxation| match relaxation {
                Relaxation::Elastic { rows, sign, violation } => {
                    terms.extend(rows.iter().map(|row| (first + row, (violations.len() as u32, sign))));
                    violations.push(violation.max(0.0));
                }
                Relaxation::Inside { rows, depth } if place.is_affine => {
                    for row in rows {
                        margins[first + row] = margin * depth;
                    }
                }
                Relaxation::Inside { .. } => {}
            });
        }
        let relaxations = Lists::group(old.rows(), terms.into_iter());
        Self {
            inner,
            layout: widen(old, &relaxations, violations.len()),
            relaxations,
            margins,
            violations,
            inner_rows: RefCell::new(rows.to_vec()),
            inner_jacobian: RefCell::new(vec![0.0; old.jacobian_length()]),
        }
    }

    /// This form's row for one of the inner form's.
    fn row(&self, inner: usize) -> usize {
        if inner < self.inner.layout().separable_rows { inner } else { inner + self.violations.len() }
    }

    fn bounds(&self) -> Range<usize> {
        self.inner.layout().separable_rows..self.layout.separable_rows
    }

    /// The inner form's rows, from this form's at the point `x`.
    pub fn inner_rows(&self, x: &[f64], rows: &[f64]) -> Vec<f64> {
        (0..self.relaxations.len()).map(|row| rows[self.row(row)] - self.relaxation(row, x)).collect()
    }

    /// The inner form's multipliers, from this form's.
    pub fn inner_multipliers(&self, z: &[f64]) -> Vec<f64> {
        [&z[..self.bounds().start], &z[self.bounds().end..]].concat()
    }

    fn relaxation(&self, row: usize, x: &[f64]) -> f64 {
        let t = &x[self.inner.layout().variables..];
        self.relaxations[row].iter().map(|&(k, coefficient)| coefficient * t[k as usize]).sum::<f64>()
            - self.margins[row]
    }
}

fn widen(old: &Layout, relaxations: &Lists<(u32, f64)>, count: usize) -> Layout {
    let n = old.variables as u32;
    let split = old.separable_rows;
    let relaxed = |row: usize| {
        old.jacobian[row].iter().copied().chain(relaxations[row].iter().map(move |&(k, _)| n + k))
    };
    let mut jacobian = Lists::new();
    for row in 0..split {
        jacobian.push(relaxed(row));
    }
    for k in 0..count as u32 {
        jacobian.push([n + k]);
    }
    for row in split..old.rows() {
        jacobian.push(relaxed(row));
    }
    let mut cones: Vec<_> =
        old.places.iter().map(|Place { kind, cone, .. }| (*kind, Arc::clone(cone))).collect();
    let bounds = Kind::Nonnegative.cone(Shape::vector(count));
    cones.insert(old.places.len() - old.blocks().len(), (Kind::Nonnegative, bounds));
    Layout::new(Outline {
        variables: old.variables + count,
        cones,
        jacobian,
        factors: old.factors,
        hessian: Arc::clone(&old.hessian),
        affine_rows: [&old.affine_rows[..split], &vec![true; count], &old.affine_rows[split..]].concat(),
        affine_objective: true,
        objective_unit: Unit::ONE,
        row_units: [&old.row_units[..split], &vec![Unit::ONE; count], &old.row_units[split..]].concat(),
        variable_units: vec![Unit::ONE; old.variables + count],
        has_dimacs_errors: false,
    })
}

impl Form for Elastic<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }
}

impl Functions for Elastic<'_> {
    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        let (inner_x, t) = x.split_at(self.inner.layout().variables);
        let inner_rows = &mut self.inner_rows.borrow_mut();
        let objective = self.inner.values(inner_x, inner_rows);
        for (row, value) in inner_rows.iter().enumerate() {
            rows[self.row(row)] = value + self.relaxation(row, x);
        }
        rows[self.bounds()].copy_from_slice(t);
        // The point that this search finds must be one where the objective is defined.
        if objective.is_finite() { t.iter().sum() } else { f64::NAN }
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        let old = self.inner.layout();
        let inner = &mut self.inner_jacobian.borrow_mut();
        self.inner.derivatives(&x[..old.variables], &mut gradient[..old.variables], inner);
        gradient[..old.variables].fill(0.0);
        gradient[old.variables..].fill(1.0);
        for row in 0..old.rows() {
            let (own, added) =
                jacobian[self.layout.jacobian.range(self.row(row))].split_at_mut(old.jacobian[row].len());
            own.copy_from_slice(&inner[old.jacobian.range(row)]);
            for (value, &(_, coefficient)) in added.iter_mut().zip(&self.relaxations[row]) {
                *value = coefficient;
            }
        }
        jacobian[self.layout.jacobian.span(self.bounds())].fill(1.0);
        jacobian[self.layout.jacobian.total()..].copy_from_slice(&inner[old.jacobian.total()..]);
    }

    fn hessian(&self, x: &[f64], _objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        let weights = &mut self.inner_rows.borrow_mut();
        for (row, weight) in weights.iter_mut().enumerate() {
            *weight = row_weights[self.row(row)];
        }
        self.inner.hessian(&x[..self.inner.layout().variables], 0.0, weights, hessian);
    }

    fn model_objective(&self, x: &[f64]) -> f64 {
        self.inner.model_objective(&x[..self.inner.layout().variables])
    }
}
