//! The problem of least violation: minimise Σ t subject to X(x) + t I ⪰ 0, g(x) = t⁺ - t⁻, t ≥ 0.

use std::cell::RefCell;

use super::{Form, Layout};
use crate::linalg::decompose::least_eigenvalue;
use crate::linalg::sparse::Lists;

/// Its variables are x, then the t. Its rows are the inner form's, with the bounds t ≥ 0 put after
/// the scalar inequalities.
pub struct Elastic<'a> {
    inner: &'a dyn Form,
    layout: Layout,
    /// For each of the inner rows: the t that relax it, with their coefficients.
    relaxations: Lists<(u32, f64)>,
    /// What is taken from each of the inner rows.
    margins: Vec<f64>,
    /// The least t at which each relaxed constraint holds at the start.
    pub violations: Vec<f64>,
    scratch: RefCell<(Vec<f64>, Vec<f64>)>,
}

impl<'a> Elastic<'a> {
    /// Relaxes the equalities, and the cones that `rows` is not well inside. Once inside, stay inside:
    /// an affine block even keeps the share `margin` of its least eigenvalue.
    pub fn new(inner: &'a dyn Form, rows: &[f64], margin: f64) -> Self {
        let old = inner.layout();
        let (mut violations, mut terms) = (Vec::new(), Vec::new());
        let mut relax = |violation: f64, coefficient: f64, rows: &mut dyn Iterator<Item = usize>| {
            terms.extend(rows.map(|row| (row, (violations.len() as u32, coefficient))));
            violations.push(violation.max(0.0));
        };
        for (row, &value) in rows[..old.scalars.end].iter().enumerate() {
            if row < old.equalities {
                relax(value, -1.0, &mut [row].into_iter());
            }
            if row < old.equalities || value <= 1e-10 {
                relax(-value, 1.0, &mut [row].into_iter());
            }
        }
        let mut margins = vec![0.0; old.rows()];
        for block in &old.blocks {
            let matrix = block.matrix(rows);
            let least = least_eigenvalue(&matrix);
            if least <= 1e-13 * matrix.amax() {
                relax(-least, 1.0, &mut block.diagonal());
            } else if block.affine {
                block.diagonal().for_each(|row| margins[row] = margin * least);
            }
        }
        let relaxations = Lists::group(old.rows(), terms.into_iter());
        let scratch = RefCell::new((rows.to_vec(), vec![0.0; old.jacobian.total() + old.factors]));
        Self {
            inner,
            layout: widen(old, &relaxations, violations.len()),
            relaxations,
            margins,
            violations,
            scratch,
        }
    }

    /// This form's row for one of the inner form's.
    fn row(&self, inner: usize) -> usize {
        if inner < self.inner.layout().scalars.end { inner } else { inner + self.violations.len() }
    }

    fn bounds(&self) -> std::ops::Range<usize> {
        self.inner.layout().scalars.end..self.layout.scalars.end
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
    let (n, split) = (old.variables as u32, old.scalars.end);
    let mut jacobian = Lists::new();
    let relaxed = |row: usize| {
        old.jacobian[row].iter().copied().chain(relaxations[row].iter().map(move |&(k, _)| n + k))
    };
    (0..split).for_each(|row| jacobian.push(relaxed(row)));
    (0..count as u32).for_each(|k| jacobian.push([n + k]));
    (split..old.rows()).for_each(|row| jacobian.push(relaxed(row)));
    let mut layout =
        Layout { jacobian, affine_objective: true, objective_scale: 1.0, objective_unit: 1.0, ..old.clone() };
    layout.variables += count;
    layout.scalars.end += count;
    layout.affine.splice(split..split, vec![true; count]);
    layout.row_scales.splice(split..split, vec![1.0; count]);
    layout.row_units.splice(split..split, vec![1.0; count]);
    for block in &mut layout.blocks {
        block.rows = block.rows.start + count..block.rows.end + count;
        block.dense = block.dense.start + count..block.dense.end + count;
    }
    layout
}

impl Form for Elastic<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        let (inner_x, t) = x.split_at(self.inner.layout().variables);
        let inner_rows = &mut self.scratch.borrow_mut().0;
        let objective = self.inner.values(inner_x, inner_rows);
        for (row, value) in inner_rows.iter().enumerate() {
            rows[self.row(row)] = value + self.relaxation(row, x);
        }
        rows[self.bounds()].copy_from_slice(t);
        // The point that this search finds must be one where the objective is defined.
        if objective.is_finite() { t.iter().sum() } else { f64::NAN }
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        let (old, inner) = (self.inner.layout(), &mut self.scratch.borrow_mut().1);
        self.inner.derivatives(&x[..old.variables], &mut gradient[..old.variables], inner);
        gradient[..old.variables].fill(0.0);
        gradient[old.variables..].fill(1.0);
        for row in 0..old.rows() {
            let (own, added) =
                jacobian[self.layout.jacobian.range(self.row(row))].split_at_mut(old.jacobian[row].len());
            own.copy_from_slice(&inner[old.jacobian.range(row)]);
            added
                .iter_mut()
                .zip(&self.relaxations[row])
                .for_each(|(value, &(_, coefficient))| *value = coefficient);
        }
        jacobian[self.layout.jacobian.span(self.bounds())].fill(1.0);
        jacobian[self.layout.jacobian.total()..].copy_from_slice(&inner[old.jacobian.total()..]);
    }

    fn hessian(&self, x: &[f64], _objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        let weights = &mut self.scratch.borrow_mut().0;
        weights.iter_mut().enumerate().for_each(|(row, weight)| *weight = row_weights[self.row(row)]);
        self.inner.hessian(&x[..self.inner.layout().variables], 0.0, weights, hessian);
    }

    fn model_objective(&self, x: &[f64], _objective: f64) -> f64 {
        let x = &x[..self.inner.layout().variables];
        let objective = self.inner.values(x, &mut self.scratch.borrow_mut().0);
        self.inner.model_objective(x, objective)
    }
}
