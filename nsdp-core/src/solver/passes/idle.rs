//! In a nonlinear problem, drops each variable that an equality sets to zero and that nothing else reads.
//!
//! The sums of squares leave such variables. While any equality stands, there are no watchdog steps.

use std::cell::RefCell;
use std::rc::Rc;

use super::selection::{Selector, affine_rows};
use super::stage::{Postsolve, Stage};
use crate::cones::Kind;
use crate::problem::{Point, Structure};
use crate::solver::functions::Functions;

/// The old numbers of the variables that stay, and how many there were.
#[derive(Clone)]
struct Kept(Vec<usize>, usize);

impl Kept {
    fn select<T: Copy>(&self, old: &[T]) -> Vec<T> {
        self.0.iter().map(|&i| old[i]).collect()
    }

    fn restore(&self, x: &[f64]) -> Vec<f64> {
        let mut old = vec![0.0; self.1];
        self.0.iter().zip(x).for_each(|(&i, &x)| old[i] = x);
        old
    }
}

/// Each such equality, with its variable.
fn idle_rows(stage: &Stage) -> Vec<(usize, usize)> {
    let structure = stage.structure();
    let (mut uses, mut lengths) = (vec![0; structure.variables], vec![0; structure.rows()]);
    for &(row, i) in &structure.jacobian {
        (uses[i], lengths[row]) = (uses[i] + 1, lengths[row] + 1);
    }
    let alone = affine_rows(structure, Kind::Zero).map(|old| old.row).filter(|&row| lengths[row] == 1);
    let mut idle: Vec<_> = alone
        .filter_map(|row| {
            let &(i, slope) = stage.expansion().slopes[row].first()?;
            (uses[i as usize] == 1 && stage.expansion().values[row] == slope * stage.start[i as usize])
                .then_some((row, i as usize))
        })
        .collect();
    if !idle.is_empty() {
        let gradient = stage.functions().sample(structure, &stage.start).gradient;
        let mut is_read: Vec<_> = gradient.iter().map(|&slope| slope != 0.0).collect();
        structure.hessian.iter().for_each(|&(i, j)| (is_read[i], is_read[j]) = (true, true));
        for pattern in structure.constraints.iter().filter_map(|each| each.kronecker.as_ref()) {
            is_read[pattern.variables()].fill(true);
        }
        idle.retain(|&(_, i)| !is_read[i]);
    }
    idle
}

pub fn apply(stage: &mut Stage) -> Option<String> {
    let old = Rc::clone(stage.structure());
    let idle = (!old.is_linear()).then(|| idle_rows(stage)).filter(|idle| !idle.is_empty())?;
    let (mut has_row, mut has_variable) = (vec![true; old.rows()], vec![true; old.variables]);
    idle.iter().for_each(|&(row, i)| (has_row[row], has_variable[i]) = (false, false));
    Selector::keep_parts(&old, |part| has_row[part.start]).apply(stage);
    let kept = Kept((0..old.variables).filter(|&i| has_variable[i]).collect(), old.variables);
    let number = |i: usize| kept.0.partition_point(|&own| own < i);
    let mut new = Structure::clone(stage.structure());
    new.variables = kept.0.len();
    new.jacobian.iter_mut().for_each(|(_, i)| *i = number(*i));
    new.hessian.iter_mut().for_each(|(i, j)| (*i, *j) = (number(*i), number(*j)));
    for pattern in new.constraints.iter_mut().filter_map(|each| each.kronecker.as_mut()) {
        pattern.first_variable = number(pattern.first_variable);
    }
    (stage.start, stage.variable_units) = (kept.select(&stage.start), kept.select(&stage.variable_units));
    let gradient = RefCell::new(vec![0.0; old.variables]);
    stage.replace(Fewer { inner: stage.functions(), kept: kept.clone(), gradient }, Rc::new(new));
    stage.record(kept);
    Some(format!("idle variables dropped: {}", idle.len()))
}

impl Postsolve for Kept {
    fn backward(&self, point: Point) -> Point {
        Point { x: self.restore(&point.x), ..point }
    }

    fn forward(&self, point: Point) -> Point {
        Point { x: self.select(&point.x), ..point }
    }
}

struct Fewer<'a> {
    inner: Rc<dyn Functions + 'a>,
    kept: Kept,
    gradient: RefCell<Vec<f64>>,
}

impl Functions for Fewer<'_> {
    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        self.inner.values(&self.kept.restore(x), rows)
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        let old = &mut self.gradient.borrow_mut();
        self.inner.derivatives(&self.kept.restore(x), old, jacobian);
        gradient.copy_from_slice(&self.kept.select(old));
    }

    fn hessian(&self, x: &[f64], objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        self.inner.hessian(&self.kept.restore(x), objective_weight, row_weights, hessian);
    }

    fn model_objective(&self, x: &[f64]) -> f64 {
        self.inner.model_objective(&self.kept.restore(x))
    }
}
