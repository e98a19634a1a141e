//! For the passes whose new rows are weighted sums of old rows and of new variables.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use super::stage::{Stage, Unit};
use crate::linalg::sparse::Lists;
use crate::problem::Constraint;
use crate::solver::functions::Functions;

#[derive(Clone, Copy)]
pub enum Source {
    Row(usize),
    /// One of the new variables, which follow the old.
    Variable(usize),
}

impl Default for Source {
    fn default() -> Self {
        Self::Row(0)
    }
}

/// The new constraints, as they are collected.
#[derive(Default)]
pub struct Combiner {
    pub constraints: Vec<Constraint>,
    terms: Lists<(Source, f64)>,
    row_units: Vec<Unit>,
    variable_units: Vec<Unit>,
}

impl Combiner {
    /// Writes others in place of each constraint for which something is found, and keeps the rest.
    /// `None` if nothing is.
    pub fn replace<T>(
        stage: &Stage,
        find: impl Fn(usize, &Constraint, Range<usize>) -> Option<T>,
        write: impl Fn(&T, &Stage, &mut Self),
    ) -> Option<(Self, Vec<Option<T>>)> {
        let old = || stage.structure().ranges();
        let found: Vec<_> = old().enumerate().map(|(index, (each, rows))| find(index, each, rows)).collect();
        found.iter().flatten().next()?;
        let mut combiner = Self::default();
        for ((constraint, rows), found) in old().zip(&found) {
            if let Some(found) = found {
                write(found, stage, &mut combiner);
            } else {
                combiner.constraints.push(constraint.clone());
                rows.for_each(|row| combiner.add_row([(Source::Row(row), 1.0)], stage.row_units[row]));
            }
        }
        Some((combiner, found))
    }

    pub fn add_row(&mut self, terms: impl IntoIterator<Item = (Source, f64)>, unit: Unit) {
        self.terms.push(terms);
        self.row_units.push(unit);
    }

    /// It starts at zero.
    pub fn add_variable(&mut self, unit: Unit) -> Source {
        self.variable_units.push(unit);
        Source::Variable(self.variable_units.len() - 1)
    }

    /// Makes these constraints the stage's own.
    pub fn apply(self, stage: &mut Stage) {
        let old = stage.structure();
        let n = old.variables;
        let by_row = old.jacobian.iter().enumerate().map(|(k, &(row, i))| (row, (i as u32, k as u32)));
        let old_entries = Lists::group(old.rows(), by_row);
        let mut pattern = Lists::new();
        let mut affine_rows = Vec::new();
        let mut shares = Vec::new();
        let mut fixed = Vec::new();
        let mut slots = vec![usize::MAX; n + self.variable_units.len()];
        let mut variables = Vec::new();
        for row in 0..self.terms.len() {
            let first = pattern.total();
            let mut slot = |i: u32| {
                let slot = &mut slots[i as usize];
                if !(first..first + variables.len()).contains(slot) {
                    *slot = first + variables.len();
                    variables.push(i);
                }
                *slot as u32
            };
            let mut is_affine = true;
            for &(source, weight) in &self.terms[row] {
                match source {
                    Source::Row(row) => {
                        is_affine &= old.affine_rows[row];
                        shares.extend(old_entries[row].iter().map(|&(i, k)| (slot(i), k, weight)));
                    }
                    Source::Variable(k) => fixed.push((slot((n + k) as u32), weight)),
                }
            }
            pattern.push(variables.drain(..));
            affine_rows.push(is_affine);
        }
        let mut structure = old.with_constraints(self.constraints, &pattern, affine_rows);
        structure.variables = slots.len();
        let functions = Combined {
            inner: stage.functions(),
            variables: n,
            terms: self.terms,
            shares,
            fixed,
            factors: old.factors,
            inner_rows: RefCell::new(vec![0.0; old.rows()]),
            inner_jacobian: RefCell::new(vec![0.0; old.jacobian_length()]),
        };
        stage.start.resize(structure.variables, 0.0);
        stage.row_units = self.row_units;
        stage.variable_units.extend(self.variable_units);
        stage.replace(functions, Rc::new(structure));
    }
}

struct Combined<'a> {
    inner: Rc<dyn Functions + 'a>,
    /// How many the inner problem has.
    variables: usize,
    terms: Lists<(Source, f64)>,
    /// Each value of the Jacobian, by its position, gains a multiple of one of the inner problem's,
    shares: Vec<(u32, u32, f64)>,
    /// or is a constant.
    fixed: Vec<(u32, f64)>,
    factors: usize,
    inner_rows: RefCell<Vec<f64>>,
    inner_jacobian: RefCell<Vec<f64>>,
}

impl Functions for Combined<'_> {
    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        let (old, new) = x.split_at(self.variables);
        let inner = &mut self.inner_rows.borrow_mut();
        let objective = self.inner.values(old, inner);
        let value = |&(source, weight): &(Source, f64)| match source {
            Source::Row(row) => weight * inner[row],
            Source::Variable(k) => weight * new[k],
        };
        for (row, out) in rows.iter_mut().enumerate() {
            *out = self.terms[row].iter().map(value).sum();
        }
        objective
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        let inner = &mut self.inner_jacobian.borrow_mut();
        let (old, new) = gradient.split_at_mut(self.variables);
        self.inner.derivatives(&x[..self.variables], old, inner);
        new.fill(0.0);
        let (values, factors) = jacobian.split_at_mut(jacobian.len() - self.factors);
        values.fill(0.0);
        for &(slot, source, weight) in &self.shares {
            values[slot as usize] += weight * inner[source as usize];
        }
        for &(slot, value) in &self.fixed {
            values[slot as usize] = value;
        }
        factors.copy_from_slice(&inner[inner.len() - self.factors..]);
    }

    fn hessian(&self, x: &[f64], objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        let weights = &mut self.inner_rows.borrow_mut();
        weights.fill(0.0);
        for (row, multiplier) in row_weights.iter().enumerate() {
            for &(source, weight) in &self.terms[row] {
                if let Source::Row(row) = source {
                    weights[row] += weight * multiplier;
                }
            }
        }
        self.inner.hessian(&x[..self.variables], objective_weight, weights, hessian);
    }

    fn refocus(&self, x: &mut [f64]) -> bool {
        self.inner.refocus(&mut x[..self.variables])
    }

    fn has_pole_between(&self, from: &[f64], to: &[f64]) -> bool {
        self.inner.has_pole_between(&from[..self.variables], &to[..self.variables])
    }

    fn model_objective(&self, x: &[f64]) -> f64 {
        self.inner.model_objective(&x[..self.variables])
    }
}
