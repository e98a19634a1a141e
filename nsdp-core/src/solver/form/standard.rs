//! A presolved problem in the engine's order, and the way from its iterates to the model as written.

use nalgebra::DMatrix;

use super::layout::{Form, Layout, Outline};
use crate::linalg::triangle::lower_triangle;
use crate::problem::{Constraint, Point};
use crate::solver::functions::{Functions, Selected, ZERO_ROW};
use crate::solver::passes::{Stage, Unit, keep_alone};

/// Which entries of a matrix get a row, beside those that the problem gives it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pattern {
    /// The diagonal, which is all that an infeasible start needs.
    Sparse,
    /// All, so that the slack can be any matrix, as recentring needs.
    Full,
}

pub struct Standard<'a> {
    pub stage: Stage<'a>,
    functions: Selected<'a>,
    layout: Layout,
    /// The constraints that have rows, in the order of the layout.
    order: Vec<usize>,
}

/// The matrix with the pattern's entries added, column by column, and the source of each row.
fn complete(constraint: &Constraint, first_row: usize, pattern: Pattern) -> (Constraint, Vec<usize>) {
    let mut entries: Vec<_> = constraint.positions().zip(first_row..).collect();
    match pattern {
        Pattern::Sparse => entries.extend((0..constraint.size).map(|i| ((i, i), ZERO_ROW))),
        Pattern::Full => entries.extend(lower_triangle(constraint.size).map(|position| (position, ZERO_ROW))),
    }
    entries.sort_by_key(|&((i, j), _)| (j, i));
    entries.dedup_by_key(|(position, _)| *position);
    let (positions, rows) = entries.into_iter().unzip();
    let mut completed = constraint.whole();
    completed.weight = constraint.weight;
    completed.entries = Some(positions);
    completed.kronecker.clone_from(&constraint.kronecker);
    (completed, rows)
}

impl<'a> Standard<'a> {
    pub fn new(stage: Stage<'a>, pattern: Pattern) -> Self {
        let structure = stage.structure();
        let mut constraints: Vec<_> =
            structure.ranges().enumerate().filter(|(_, (_, rows))| !rows.is_empty()).collect();
        constraints.sort_by_key(|(_, (constraint, _))| (!constraint.kind.is_separable(), constraint.kind));
        let order = constraints.iter().map(|&(index, _)| index).collect();
        let mut cones = Vec::new();
        let mut sources = Vec::new();
        let mut row_units: Vec<Unit> = Vec::new();
        for (_, (constraint, rows)) in constraints {
            if constraint.kind.is_matrix() {
                let (completed, completed_rows) = complete(constraint, rows.start, pattern);
                cones.push((constraint.kind, completed.cone()));
                // Only the units on the diagonal count, and a zero there has none of its own.
                let unit = |&row: &usize| stage.row_units[if row == ZERO_ROW { rows.start } else { row }];
                row_units.extend(completed_rows.iter().map(unit));
                sources.extend(completed_rows);
            } else {
                cones.push((constraint.kind, constraint.cone()));
                sources.extend(rows.clone());
                row_units.extend(&stage.row_units[rows]);
            }
        }
        let affine_rows = sources.iter().map(|&row| row == ZERO_ROW || structure.affine_rows[row]).collect();
        let (functions, jacobian) = Selected::new(stage.functions(), structure, sources);
        let layout = Layout::new(Outline {
            variables: structure.variables,
            cones,
            jacobian,
            factors: structure.factors,
            hessian: structure.hessian.iter().map(|&(i, j)| (i as u32, j as u32)).collect(),
            affine_rows,
            affine_objective: structure.affine_objective,
            objective_unit: stage.objective_unit,
            row_units,
            variable_units: stage.variable_units.clone(),
            has_dimacs_errors: structure.has_dimacs_errors && !stage.is_dual,
            has_systems: structure.has_systems,
        });
        Self { stage, functions, layout, order }
    }

    /// Its affine constraints alone, on the same variables.
    pub fn affine_part(&self) -> Self {
        Self::new(
            keep_alone(self.stage.clone(), |stage, row| stage.structure().affine_rows[row]),
            Pattern::Sparse,
        )
    }

    pub fn start(&self) -> &[f64] {
        &self.stage.start
    }

    /// The point of the model as written, from this form's variables and multipliers.
    pub fn backward(&self, x: &[f64], z: &[f64]) -> Point {
        self.stage.backward(self.point(x, z))
    }

    /// The same for its stage.
    pub fn point(&self, x: &[f64], mut z: &[f64]) -> Point {
        let shapes = self.stage.structure().constraints.iter().map(Constraint::shape);
        let mut duals: Vec<_> = shapes.map(|(rows, columns)| DMatrix::zeros(rows, columns)).collect();
        for &index in &self.order {
            let (own, rest) = z.split_at(duals[index].len());
            duals[index].copy_from_slice(own);
            z = rest;
        }
        Point { x: x.to_vec(), duals }
    }

    /// The variables alone.
    pub fn model_variables(&self, x: &[f64]) -> Vec<f64> {
        self.backward(x, &vec![0.0; self.layout.multipliers()]).x
    }

    /// This form's variables and multipliers, from a point of the model as written.
    pub fn forward(&self, point: Point) -> (Vec<f64>, Vec<f64>) {
        let Point { x, duals } = self.stage.forward(point);
        (x, self.multipliers(&duals))
    }

    /// This form's, from those of its stage.
    pub fn multipliers(&self, duals: &[DMatrix<f64>]) -> Vec<f64> {
        self.order.iter().flat_map(|&index| &duals[index]).copied().collect()
    }
}

impl Form for Standard<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn is_dual(&self) -> bool {
        self.stage.is_dual
    }
}

impl Functions for Standard<'_> {
    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        self.functions.values(x, rows)
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        self.functions.derivatives(x, gradient, jacobian);
    }

    fn hessian(&self, x: &[f64], objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        self.functions.hessian(x, objective_weight, row_weights, hessian);
    }

    fn refocus(&self, x: &mut [f64]) -> bool {
        self.functions.refocus(x)
    }

    fn has_pole_between(&self, from: &[f64], to: &[f64]) -> bool {
        self.stage.keeps_sides && self.functions.has_pole_between(from, to)
    }

    fn model_objective(&self, x: &[f64]) -> f64 {
        self.functions.model_objective(x)
    }
}
