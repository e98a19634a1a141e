//! A linear problem as plain data, for the passes that change its variables.

use std::rc::Rc;

use super::stage::Stage;
use crate::linalg::sparse::Lists;
use crate::linalg::vector::dot;
use crate::problem::{Constraint, Sample};
use crate::solver::functions::Functions;

pub struct Affine {
    pub objective: f64,
    pub gradient: Vec<f64>,
    /// The rows at the origin.
    pub constants: Vec<f64>,
    /// The variables of each row, with `values` as their slopes. None of those is zero.
    pub pattern: Lists<u32>,
    pub values: Vec<f64>,
    /// The Kronecker factors.
    pub factors: Vec<f64>,
}

impl Affine {
    pub fn new(objective: f64, gradient: Vec<f64>) -> Self {
        let [constants, values, factors] = Default::default();
        Self { objective, gradient, constants, pattern: Lists::new(), values, factors }
    }

    /// The stage's functions, if they are affine, and else their slopes at the origin.
    pub fn of(stage: &Stage) -> Self {
        let structure = stage.structure();
        let Sample { objective, rows, gradient, jacobian } =
            stage.functions().sample(structure, &vec![0.0; structure.variables]);
        let mut affine = Self::new(objective, gradient);
        for (row, constant) in rows.into_iter().enumerate() {
            affine.push(constant, &stage.expansion().slopes[row]);
        }
        affine.factors = jacobian[structure.jacobian.len()..].to_vec();
        affine
    }

    pub fn push(&mut self, constant: f64, slopes: &[(u32, f64)]) {
        self.constants.push(constant);
        self.pattern.push(slopes.iter().map(|&(i, _)| i));
        self.values.extend(slopes.iter().map(|&(_, slope)| slope));
    }

    pub fn slopes(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.pattern.row(row, &self.values)
    }

    pub fn value(&self, row: usize, x: &[f64]) -> f64 {
        self.constants[row] + self.slopes(row).map(|(i, slope)| slope * x[i]).sum::<f64>()
    }

    pub fn objective_at(&self, x: &[f64]) -> f64 {
        self.objective + dot(&self.gradient, x)
    }

    /// Makes these the stage's functions. The caller sets the start and the units.
    pub fn install<'a>(
        self: Rc<Self>,
        stage: &mut Stage<'a>,
        constraints: Vec<Constraint>,
        model_objective: impl Fn(&[f64]) -> f64 + 'a,
    ) {
        let affine_rows = vec![true; self.constants.len()];
        let mut structure =
            stage.structure().with_constraints(constraints, &self.pattern, affine_rows).hessian(Vec::new());
        structure.variables = self.gradient.len();
        structure.factors = self.factors.len();
        stage.replace(Installed(self, model_objective), Rc::new(structure));
    }
}

struct Installed<F>(Rc<Affine>, F);

impl<F: Fn(&[f64]) -> f64> Functions for Installed<F> {
    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        rows.copy_from_slice(&self.0.constants);
        self.0.pattern.add_product(&self.0.values, x, rows);
        self.0.objective_at(x)
    }

    fn derivatives(&self, _: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        let (values, factors) = jacobian.split_at_mut(self.0.values.len());
        gradient.copy_from_slice(&self.0.gradient);
        values.copy_from_slice(&self.0.values);
        factors.copy_from_slice(&self.0.factors);
    }

    /// Its pattern is empty.
    fn hessian(&self, _: &[f64], _: f64, _: &[f64], _: &mut [f64]) {}

    fn model_objective(&self, x: &[f64]) -> f64 {
        (self.1)(x)
    }
}
