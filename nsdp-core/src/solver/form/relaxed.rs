//! A problem whose constraints have variables r of their own, so that they are independent and have an interior:
//! minimise σ f(x) + y'r + ρ/2 |r|² subject to g(x) ± r = 0 and X(x) + r I ⪰ 0.
//!
//! With σ = ρ = 0, y = 1 and r ≥ 0 it is the problem of least violation. With σ = 1 it is the subproblem
//! of the method of multipliers, in the form of Ma, Judd, Orban and Saunders.

use std::cell::RefCell;
use std::ops::Range;

use super::layout::{Form, Layout, Outline};
use crate::cones::{Kind, Relaxation, SLACK_MARGIN, Shape, positive_part};
use crate::linalg::sparse::Lists;
use crate::linalg::vector::{self, all_finite, max_norm};
use crate::solver::functions::Functions;
use crate::solver::passes::Unit;

/// What each r costs: ρ and y.
pub struct Penalty {
    pub rho: f64,
    pub multipliers: Vec<f64>,
}

impl Penalty {
    fn cost(&self, r: &[f64]) -> f64 {
        r.iter().zip(&self.multipliers).map(|(r, y)| r * (y + 0.5 * self.rho * r)).sum()
    }
}

/// Its variables are x, then r. Its rows are the inner form's, with any bounds r ≥ 0 put before the blocks.
pub struct Relaxed<'a> {
    inner: &'a dyn Form,
    layout: Layout,
    /// σ.
    objective_weight: f64,
    /// For each of the inner rows: the r that relax it, with their coefficients, and what is taken from it.
    terms: Lists<(u32, f64)>,
    margins: Vec<f64>,
    /// An x, and the r with which it meets the constraints strictly.
    pub start: Vec<f64>,
    pub penalty: RefCell<Penalty>,
    inner_rows: RefCell<Vec<f64>>,
    inner_jacobian: RefCell<Vec<f64>>,
}

impl<'a> Relaxed<'a> {
    /// The problem of least violation, and a first μ for it, unless the functions are undefined at `x`. Once
    /// inside, stay inside: an affine cone even keeps the share `margin` of its least eigenvalue.
    pub fn elastic(inner: &'a dyn Form, x: &[f64], margin: f64, least_depth: f64) -> Option<(Self, f64)> {
        let (_, rows) = Some(inner.evaluate(x)).filter(|(f, rows)| f.is_finite() && all_finite(rows))?;
        let (mut terms, mut first, mut margins) = (Vec::new(), Vec::new(), vec![0.0; rows.len()]);
        for place in &inner.layout().places {
            let offset = place.rows().start;
            place.cone.relax(&rows[place.rows()], &mut |relaxation| match relaxation {
                Relaxation::Elastic { rows, .. } if inner.layout().row_units[offset + rows[0]].is_wall => {}
                Relaxation::Elastic { rows, sign, violation } => {
                    terms.extend(rows.iter().map(|row| (offset + row, (first.len() as u32, sign))));
                    first.push(violation.max(0.0));
                }
                Relaxation::Inside { rows, depth } if place.is_affine => {
                    rows.iter().for_each(|row| margins[offset + row] = margin * depth);
                }
                Relaxation::Inside { .. } => {}
            });
        }
        let depth = max_norm(&first).max(least_depth);
        let start = x.iter().copied().chain(first.iter().map(|violation| violation + depth)).collect();
        Some((Self { margins, ..Self::new(inner, &terms, start, None) }, depth))
    }

    /// The subproblem of the method of multipliers. Each equality gets an r, and so do the scalar inequalities
    /// that are not affine, and whatever `x` is not inside of.
    pub fn augmented(inner: &'a dyn Form, x: &[f64], rho: f64) -> Self {
        let (layout, rows) = (inner.layout(), inner.evaluate(x).1);
        let (mut terms, mut start) = (Vec::new(), x.to_vec());
        let mut relax = |offset: usize, rows: &[usize], violation: f64| {
            terms.extend(rows.iter().map(|row| (offset + row, ((start.len() - x.len()) as u32, 1.0))));
            let inside = (violation + SLACK_MARGIN * violation.max(1.0)).max(0.0);
            start.push(if offset < layout.equalities { violation } else { inside });
        };
        for (row, &value) in rows[..layout.separable_rows].iter().enumerate() {
            if row < layout.equalities || !layout.affine_rows[row] || value <= 0.0 {
                relax(row, &[0], -value);
            }
        }
        for block in layout.blocks() {
            block.cone.relax(&rows[block.rows()], &mut |relaxation| {
                if let Relaxation::Elastic { rows, violation, .. } = relaxation {
                    relax(block.rows().start, rows, violation);
                }
            });
        }
        Self::new(inner, &terms, start, Some(rho))
    }

    fn new(inner: &'a dyn Form, terms: &[(usize, (u32, f64))], start: Vec<f64>, rho: Option<f64>) -> Self {
        let old = inner.layout();
        let terms = Lists::group(old.rows(), terms.iter().copied());
        let (added, split) = (old.variables as u32..start.len() as u32, old.separable_rows);
        let bounds = if rho.is_some() { 0 } else { added.len() };
        let relaxed = |row: usize| {
            old.jacobian[row].iter().copied().chain(terms[row].iter().map(|&(k, _)| added.start + k))
        };
        let mut jacobian = Lists::new();
        (0..split).for_each(|row| jacobian.push(relaxed(row)));
        added.clone().take(bounds).for_each(|i| jacobian.push([i]));
        (split..old.rows()).for_each(|row| jacobian.push(relaxed(row)));
        let mut outline =
            Outline { variables: start.len(), jacobian, affine_objective: rho.is_none(), ..old.outline() };
        outline.affine_rows.splice(split..split, vec![true; bounds]);
        outline.row_units.splice(split..split, vec![Unit::ONE; bounds]);
        if rho.is_some() {
            outline.hessian = old.hessian.iter().copied().chain(added.clone().map(|i| (i, i))).collect();
        } else {
            let cone = (Kind::Nonnegative, Kind::Nonnegative.cone(Shape::vector(bounds)));
            outline.cones.insert(old.cones.len() - old.blocks().len(), cone);
            (outline.objective_unit, outline.variable_units) = (Unit::ONE, Vec::new());
        }
        outline.variable_units.resize(start.len(), Unit::ONE);
        let multipliers = vec![f64::from(rho.is_none()); added.len()];
        Self {
            inner,
            layout: Layout::new(outline),
            objective_weight: f64::from(rho.is_some()),
            terms,
            margins: vec![0.0; old.rows()],
            start,
            penalty: RefCell::new(Penalty { rho: rho.unwrap_or(0.0), multipliers }),
            inner_rows: RefCell::new(vec![0.0; old.rows()]),
            inner_jacobian: RefCell::new(vec![0.0; old.jacobian_length()]),
        }
    }

    fn bounds(&self) -> Range<usize> {
        self.inner.layout().separable_rows..self.layout.separable_rows
    }

    /// This form's row for one of the inner form's.
    fn row(&self, inner: usize) -> usize {
        if inner < self.bounds().start { inner } else { inner + self.bounds().len() }
    }

    fn relaxation(&self, row: usize, r: &[f64]) -> f64 {
        self.terms[row].iter().map(|&(k, sign)| sign * r[k as usize]).sum::<f64>() - self.margins[row]
    }

    /// x and r.
    pub fn split<'b>(&self, x: &'b [f64]) -> (&'b [f64], &'b [f64]) {
        x.split_at(self.inner.layout().variables)
    }

    /// The inner form's rows, from this form's at the point `x`.
    pub fn inner_rows(&self, x: &[f64], rows: &[f64]) -> Vec<f64> {
        (0..self.terms.len()).map(|row| rows[self.row(row)] - self.relaxation(row, self.split(x).1)).collect()
    }

    /// The inner form's multipliers, from this form's.
    pub fn inner_multipliers(&self, z: &[f64]) -> Vec<f64> {
        [&z[..self.bounds().start], &z[self.bounds().end..]].concat()
    }

    /// Takes y from the weights of the rows.
    pub fn set_multipliers(&self, lambda: &[f64]) {
        let y = &mut self.penalty.borrow_mut().multipliers;
        y.fill(0.0);
        for (row, lambda) in lambda.iter().enumerate() {
            self.terms[row].iter().for_each(|&(k, _)| y[k as usize] += lambda);
        }
    }
}

impl Form for Relaxed<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    /// A free r can, and so can the two of an elastic equality, which keep their product. `steering` needs it.
    fn absorb(&self, x: &mut [f64], rows: &mut [f64], targets: &[f64]) -> f64 {
        let (penalty, r) = (self.penalty.borrow(), &mut x[self.inner.layout().variables..]);
        let before = penalty.cost(r);
        for row in 0..self.bounds().start {
            let lack = targets[row] - rows[row];
            match self.terms[row] {
                [(k, _)] if self.bounds().is_empty() => r[k as usize] += lack,
                [(minus, _), (plus, _)] => {
                    let [minus, plus] = [minus, plus].map(|k| k as usize);
                    let (difference, product) = (r[plus] - r[minus] + lack, r[plus] * r[minus]);
                    [r[plus], r[minus]] = [difference, -difference].map(|d| positive_part(d, product));
                }
                _ => continue,
            }
            rows[row] = targets[row];
        }
        rows[self.bounds()].copy_from_slice(&r[..self.bounds().len()]);
        penalty.cost(r) - before
    }
}

impl Functions for Relaxed<'_> {
    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        let ((x, r), inner, penalty) =
            (self.split(x), &mut self.inner_rows.borrow_mut(), self.penalty.borrow());
        // Even with no weight it must be finite, so that a search ends where it is defined.
        let objective = self.objective_weight * self.inner.values(x, inner);
        for (row, value) in inner.iter().enumerate() {
            rows[self.row(row)] = value + self.relaxation(row, r);
        }
        rows[self.bounds()].copy_from_slice(&r[..self.bounds().len()]);
        objective + penalty.cost(r)
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        let ((x, r), old, inner) =
            (self.split(x), self.inner.layout(), &mut self.inner_jacobian.borrow_mut());
        let (own, added) = gradient.split_at_mut(x.len());
        self.inner.derivatives(x, own, inner);
        if self.objective_weight == 0.0 {
            own.fill(0.0);
        }
        let Penalty { rho, multipliers } = &*self.penalty.borrow();
        vector::step(added, multipliers, *rho, r);
        for row in 0..old.rows() {
            let (own, added) =
                jacobian[self.layout.jacobian.range(self.row(row))].split_at_mut(old.jacobian[row].len());
            own.copy_from_slice(&inner[old.jacobian.range(row)]);
            added.iter_mut().zip(&self.terms[row]).for_each(|(value, &(_, sign))| *value = sign);
        }
        jacobian[self.layout.jacobian.span(self.bounds())].fill(1.0);
        jacobian[self.layout.jacobian.total()..].copy_from_slice(&inner[old.jacobian.total()..]);
    }

    fn hessian(&self, x: &[f64], objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        let weights = &mut self.inner_rows.borrow_mut();
        weights.iter_mut().enumerate().for_each(|(row, weight)| *weight = row_weights[self.row(row)]);
        let (own, added) = hessian.split_at_mut(self.inner.layout().hessian.len());
        self.inner.hessian(self.split(x).0, self.objective_weight * objective_weight, weights, own);
        added.fill(objective_weight * self.penalty.borrow().rho);
    }

    fn refocus(&self, x: &mut [f64]) -> bool {
        self.inner.refocus(&mut x[..self.inner.layout().variables])
    }

    fn has_pole_between(&self, from: &[f64], to: &[f64]) -> bool {
        self.inner.has_pole_between(self.split(from).0, self.split(to).0)
    }

    fn model_objective(&self, x: &[f64]) -> f64 {
        self.inner.model_objective(self.split(x).0)
    }
}
