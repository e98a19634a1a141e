//! Rescales the variables, the objective, each scalar row, and each block by a congruence.
//!
//! The variables and the congruences come from the natural units. Each function is then divided by
//! its largest derivative, so that its own units change no iterate.

use std::cell::RefCell;
use std::rc::Rc;

use super::balance::Balance;
use super::stage::{Postsolve, Stage};
use crate::linalg::vector::{scale, scale_each};
use crate::problem::{Point, Sizes, Structure};
use crate::solver::functions::Functions;

#[derive(Clone)]
struct Scale {
    structure: Rc<Structure>,
    /// The old x is the new one times these.
    variables: Rc<[f64]>,
    /// What the objective and each row are multiplied by.
    objective: f64,
    rows: Rc<[f64]>,
    /// The same for each line. A row's factor is the product of those of its two lines.
    lines: Rc<[f64]>,
}

impl Scale {
    fn new(stage: &Stage, Balance { variables, lines }: Balance) -> Self {
        let structure = Rc::clone(stage.structure());
        let rows = structure.row_lines().map(|[a, b]| lines[a] * lines[b]).collect();
        Self { structure, variables: variables.into(), objective: 1.0, rows, lines: lines.into() }
    }

    fn wrap<'a>(&self, stage: &Stage<'a>) -> Scaled<'a> {
        Scaled {
            inner: stage.functions(),
            by: self.clone(),
            x: RefCell::default(),
            weights: RefCell::default(),
        }
    }

    /// Also divides each function by its size.
    fn normalized(self, sizes: &Sizes) -> Self {
        let mut lines = self.lines.to_vec();
        for ([a, b], size) in self.structure.row_lines().zip(&sizes.rows) {
            let root = size.sqrt();
            lines[a] = self.lines[a] / root;
            lines[b] = self.lines[b] / root;
        }
        let rows = self.rows.iter().zip(&sizes.rows).map(|(factor, size)| factor / size).collect();
        Self { objective: sizes.objective.recip(), rows, lines: lines.into(), ..self }
    }

    /// `by` takes a value and what the way back multiplies it by.
    fn map(&self, Point { mut x, mut duals }: Point, by: fn(f64, f64) -> f64) -> Point {
        for (x, &size) in x.iter_mut().zip(self.variables.iter()) {
            *x = by(*x, size);
        }
        for ((constraint, lines), dual) in self.structure.line_ranges().zip(&mut duals) {
            let lines = &self.lines[lines];
            for (j, mut column) in dual.column_iter_mut().enumerate() {
                for (i, entry) in column.iter_mut().enumerate() {
                    let [a, b] = constraint.lines_at((i, j));
                    *entry = by(*entry, lines[a] * lines[b] / self.objective);
                }
            }
        }
        Point { x, duals }
    }

    /// With D X(V x V) D in place of X(x), each L and R becomes D L V.
    fn scale_factors(&self, factors: &mut [f64]) {
        for (constraint, lines) in self.structure.line_ranges() {
            let Some(pattern) = &constraint.kronecker else { continue };
            let roots = pattern.line_sizes(&self.variables[pattern.variables()]);
            let columns = factors[pattern.factors.clone()].chunks_exact_mut(lines.len());
            for (column, &root) in columns.zip(roots.iter().cycle()) {
                scale_each(column, &self.lines[lines.clone()]);
                scale(column, root);
            }
        }
    }
}

fn span(factors: &[f64]) -> String {
    let extreme = |pick: fn(f64, f64) -> f64| factors.iter().copied().reduce(pick).unwrap_or(1.0);
    format!("{:.1e} to {:.1e}", extreme(f64::min), extreme(f64::max))
}

pub fn apply(stage: &mut Stage) -> Option<String> {
    let natural = Balance::new(stage);
    let own = Balance::own(stage.structure());
    stage.has_awkward_units = natural != own;
    let balance = if stage.wants_natural_units { natural } else { own };
    stage.start = balance.start(stage);
    let balanced = Scale::new(stage, balance);
    let functions = balanced.wrap(stage);
    let mut structure = Rc::clone(stage.structure());
    let units =
        stage.variable_units.iter().zip(balanced.variables.iter()).map(|(unit, size)| unit.natural / size);
    let sizes =
        Sizes::new(&structure, &stage.start, &Vec::from_iter(units), |x| functions.sample(&structure, x));
    let pass = balanced.normalized(&sizes);
    stage.objective_unit.multiply(pass.objective);
    for (unit, &factor) in stage.row_units.iter_mut().zip(pass.rows.iter()) {
        unit.multiply(factor);
    }
    for (unit, size) in stage.variable_units.iter_mut().zip(pass.variables.iter()) {
        unit.multiply(size.recip());
    }
    if structure.has_weights() {
        for constraint in &mut Rc::make_mut(&mut structure).constraints {
            constraint.weight *= pass.objective;
        }
    }
    stage.replace(pass.wrap(stage), structure);
    let (objective, [rows, variables]) =
        (pass.objective, [&pass.rows, &pass.variables].map(|factors| span(factors)));
    stage.record(pass);
    Some(format!("objective scaled by {objective:.1e}, rows by {rows}; variables in units of {variables}"))
}

impl Postsolve for Scale {
    fn backward(&self, point: Point) -> Point {
        self.map(point, |value, factor| value * factor)
    }

    fn forward(&self, point: Point) -> Point {
        self.map(point, |value, factor| value / factor)
    }
}

struct Scaled<'a> {
    inner: Rc<dyn Functions + 'a>,
    by: Scale,
    x: RefCell<Vec<f64>>,
    weights: RefCell<Vec<f64>>,
}

impl Scaled<'_> {
    fn at<R>(&self, x: &[f64], evaluate: impl FnOnce(&[f64]) -> R) -> R {
        let old = &mut *self.x.borrow_mut();
        x.clone_into(old);
        scale_each(old, &self.by.variables);
        evaluate(old)
    }
}

impl Functions for Scaled<'_> {
    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        let objective = self.at(x, |x| self.inner.values(x, rows));
        scale_each(rows, &self.by.rows);
        objective * self.by.objective
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        let Scale { structure, variables, rows, .. } = &self.by;
        self.at(x, |x| self.inner.derivatives(x, gradient, jacobian));
        scale_each(gradient, variables);
        scale(gradient, self.by.objective);
        let (values, factors) = jacobian.split_at_mut(structure.jacobian.len());
        for (value, &(row, i)) in values.iter_mut().zip(&structure.jacobian) {
            *value *= rows[row] * variables[i];
        }
        if !factors.is_empty() {
            self.by.scale_factors(factors);
        }
    }

    fn hessian(&self, x: &[f64], objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        let Scale { structure, variables, rows, objective, .. } = &self.by;
        let weights = &mut *self.weights.borrow_mut();
        row_weights.clone_into(weights);
        scale_each(weights, rows);
        self.at(x, |x| self.inner.hessian(x, objective_weight * objective, weights, hessian));
        for (value, &(i, j)) in hessian.iter_mut().zip(&structure.hessian) {
            *value *= variables[i] * variables[j];
        }
    }

    fn refocus(&self, x: &mut [f64]) -> bool {
        let mut old = self.at(x, <[f64]>::to_vec);
        let has_changed = self.inner.refocus(&mut old);
        for ((x, old), size) in x.iter_mut().zip(old).zip(self.by.variables.iter()) {
            if old != *x * size {
                *x = old / size;
            }
        }
        has_changed
    }

    fn has_pole_between(&self, from: &[f64], to: &[f64]) -> bool {
        let from = self.at(from, <[f64]>::to_vec);
        self.at(to, |to| self.inner.has_pole_between(&from, to))
    }

    fn model_objective(&self, x: &[f64]) -> f64 {
        self.at(x, |x| self.inner.model_objective(x))
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;
    use nsdp_macros::nsdp_problem;

    use super::*;
    use crate::solver::passes::testing::with_stage;

    nsdp_problem! {
        /// With x in units of u, and a row and column of the block in units of d.
        struct Uneven {
            params { u: Scalar, d: Scalar }
            vars { x: Scalar, y: Scalar }
            minimize 8 * u * x + y;
            subject_to {
                d * (16 * y + u * x) >= d;
                [[d * d * (2 * u * x - 1), d * (1 + y)], [_, y + u * x - 1]] >> 0;
            }
        }
    }

    #[test]
    fn the_engine_sees_about_the_same_numbers_in_any_units() {
        let numbers = |u, d| {
            let mut numbers = Vec::new();
            with_stage(&Uneven { u, d }, |mut stage| {
                apply(&mut stage).unwrap();
                let sample = stage.functions().sample(stage.structure(), &stage.start);
                numbers = [sample.gradient, sample.rows, sample.jacobian].concat();
                let duals = vec![dmatrix![1.0], dmatrix![1.0, 0.5; 0.5, 1.0]];
                let again = stage.forward(stage.backward(Point { x: vec![1.0, 2.0], duals: duals.clone() }));
                assert!(again.x == [1.0, 2.0] && (&again.duals[1] - &duals[1]).amax() < 1e-15);
            });
            numbers
        };
        for (a, b) in numbers(1e9, 1e-7).into_iter().zip(numbers(1e-5, 1e6)) {
            assert!((0.1..10.0).contains(&(a / b)) && (1e-2..1e2).contains(&a.abs()), "{a} {b}");
        }
    }
}
