//! The subproblem of the method of multipliers, in the form of Ma, Judd, Orban and Saunders:
//! minimise f(x) + y'r + ρ/2 |r|² subject to g(x) + r = 0 and X(x) + r I ⪰ 0.
//!
//! Each constraint has an r of its own, so they are independent and have an interior, whatever g and X are.

use std::cell::RefCell;
use std::sync::Arc;

use super::layout::{Form, Layout, Outline};
use crate::cones::Relaxation;
use crate::linalg::sparse::Lists;
use crate::solver::functions::Functions;
use crate::solver::passes::Unit;

/// Tuning: a relaxed inequality starts inside by this share of its violation, or of one if that is more.
const FIRST_DEPTH: f64 = 0.1;

/// What each r costs.
pub struct Penalty {
    pub rho: f64,
    pub multipliers: Vec<f64>,
}

impl Penalty {
    fn cost(&self, k: usize, r: f64) -> f64 {
        r * (self.multipliers[k] + 0.5 * self.rho * r)
    }
}

/// Its variables are x, then the r. Its rows and multipliers are the inner form's.
pub struct Augmented<'a> {
    inner: &'a dyn Form,
    layout: Layout,
    /// The rows that each r is added to.
    relaxed: Lists<usize>,
    /// An x, and the r with which it meets the constraints strictly.
    pub start: Vec<f64>,
    pub penalty: RefCell<Penalty>,
    inner_jacobian: RefCell<Vec<f64>>,
}

/// The rows of each r, and its first value. The equalities get one, and so do the scalar inequalities
/// that are not affine, and whatever `rows` is not inside of.
fn relax(layout: &Layout, rows: &[f64]) -> (Lists<usize>, Vec<f64>) {
    let (mut relaxed, mut first) = (Lists::new(), Vec::new());
    let inside = |violation: f64| (violation + FIRST_DEPTH * violation.max(1.0)).max(0.0);
    for (row, &value) in rows[..layout.separable_rows].iter().enumerate() {
        if row < layout.equalities || !layout.affine_rows[row] || value <= 0.0 {
            relaxed.push([row]);
            first.push(if row < layout.equalities { -value } else { inside(-value) });
        }
    }
    for block in layout.blocks() {
        block.cone.relax(&rows[block.rows()], &mut |relaxation| {
            if let Relaxation::Elastic { rows, violation, .. } = relaxation {
                relaxed.push(rows.iter().map(|row| block.rows().start + row));
                first.push(inside(violation));
            }
        });
    }
    (relaxed, first)
}

impl<'a> Augmented<'a> {
    pub fn new(inner: &'a dyn Form, x: &[f64], rho: f64) -> Self {
        let old = inner.layout();
        let (relaxed, first) = relax(old, &inner.evaluate(x).1);
        let added = (old.variables..old.variables + relaxed.len()).map(|i| i as u32);
        let mut own = vec![None; old.rows()];
        for (k, variable) in added.clone().enumerate() {
            for &row in &relaxed[k] {
                own[row] = Some(variable);
            }
        }
        let mut jacobian = Lists::new();
        for (row, own) in own.into_iter().enumerate() {
            jacobian.push(old.jacobian[row].iter().copied().chain(own));
        }
        let layout = Layout::new(Outline {
            variables: old.variables + relaxed.len(),
            cones: old.places.iter().map(|place| (place.kind, Arc::clone(&place.cone))).collect(),
            jacobian,
            factors: old.factors,
            hessian: old.hessian.iter().copied().chain(added.map(|i| (i, i))).collect(),
            affine_rows: old.affine_rows.clone(),
            affine_objective: false,
            objective_unit: old.objective_unit,
            row_units: old.row_units.clone(),
            variable_units: [&old.variable_units[..], &vec![Unit::ONE; relaxed.len()]].concat(),
            has_dimacs_errors: false,
        });
        Self {
            inner,
            layout,
            penalty: RefCell::new(Penalty { rho, multipliers: vec![0.0; relaxed.len()] }),
            relaxed,
            start: [x, &first].concat(),
            inner_jacobian: RefCell::new(vec![0.0; old.jacobian_length()]),
        }
    }

    /// The multiplier of each r, from the weights of the rows.
    pub fn multipliers(&self, lambda: &[f64]) -> Vec<f64> {
        (0..self.relaxed.len()).map(|k| self.relaxed[k].iter().map(|&row| lambda[row]).sum()).collect()
    }

    /// x and r.
    pub fn split<'b>(&self, x: &'b [f64]) -> (&'b [f64], &'b [f64]) {
        x.split_at(self.inner.layout().variables)
    }
}

impl Form for Augmented<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn absorb(&self, x: &mut [f64], rows: &mut [f64], targets: &[f64]) -> f64 {
        let penalty = self.penalty.borrow();
        let mut change = 0.0;
        for (k, r) in x[self.inner.layout().variables..].iter_mut().enumerate() {
            let row = self.relaxed[k][0];
            if row < self.layout.separable_rows {
                change -= penalty.cost(k, *r);
                *r += targets[row] - std::mem::replace(&mut rows[row], targets[row]);
                change += penalty.cost(k, *r);
            }
        }
        change
    }
}

impl Functions for Augmented<'_> {
    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        let (x, r) = self.split(x);
        let penalty = self.penalty.borrow();
        let mut objective = self.inner.values(x, rows);
        for (k, &r) in r.iter().enumerate() {
            for &row in &self.relaxed[k] {
                rows[row] += r;
            }
            objective += penalty.cost(k, r);
        }
        objective
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        let (x, r) = self.split(x);
        let old = self.inner.layout();
        let inner = &mut self.inner_jacobian.borrow_mut();
        let (own, added) = gradient.split_at_mut(x.len());
        self.inner.derivatives(x, own, inner);
        let Penalty { rho, multipliers } = &*self.penalty.borrow();
        for ((slope, r), y) in added.iter_mut().zip(r).zip(multipliers) {
            *slope = y + rho * r;
        }
        for row in 0..old.rows() {
            let (own, added) =
                jacobian[self.layout.jacobian.range(row)].split_at_mut(old.jacobian[row].len());
            own.copy_from_slice(&inner[old.jacobian.range(row)]);
            added.fill(1.0);
        }
        jacobian[self.layout.jacobian.total()..].copy_from_slice(&inner[old.jacobian.total()..]);
    }

    fn hessian(&self, x: &[f64], objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        let (own, added) = hessian.split_at_mut(self.inner.layout().hessian.len());
        self.inner.hessian(self.split(x).0, objective_weight, row_weights, own);
        added.fill(objective_weight * self.penalty.borrow().rho);
    }

    fn model_objective(&self, x: &[f64]) -> f64 {
        self.inner.model_objective(self.split(x).0)
    }
}
