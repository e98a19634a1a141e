//! Divides the objective and each row by its size, so that their units change no iterate.

use std::cell::RefCell;
use std::rc::Rc;

use super::pass::Pass;
use super::stage::{Stage, Unit};
use crate::linalg::vector::{scale, scale_each};
use crate::problem::{Point, Structure};
use crate::solver::functions::Functions;

/// What each function is multiplied by.
#[derive(Clone)]
pub struct Scale {
    structure: Rc<Structure>,
    objective: f64,
    rows: Rc<[f64]>,
}

/// Gives the function a size of one, and returns its factor.
fn normalize(unit: &mut Unit) -> f64 {
    let size = unit.size;
    *unit = Unit { scale: unit.scale / size, size: 1.0, floor: unit.floor / size };
    size.recip()
}

impl Scale {
    /// Multiplies each multiplier by what `factor` gives for its row's scale.
    fn rescale_duals(&self, mut point: Point, factor: impl Fn(f64) -> f64) -> Point {
        for ((constraint, rows), dual) in self.structure.ranges().zip(&mut point.duals) {
            if constraint.kind.is_separable() {
                for (dual, row) in dual.iter_mut().zip(rows) {
                    *dual *= factor(self.rows[row]);
                }
            } else if !rows.is_empty() {
                *dual *= factor(self.rows[rows.start]);
            }
        }
        point
    }
}

impl Pass for Scale {
    fn apply(stage: &mut Stage) -> Option<Self> {
        let pass = Self {
            structure: Rc::clone(stage.structure()),
            objective: normalize(&mut stage.objective_unit),
            rows: stage.row_units.iter_mut().map(normalize).collect(),
        };
        let scaled = Scaled { inner: stage.functions(), by: pass.clone(), weights: RefCell::default() };
        stage.replace(scaled, Rc::clone(&pass.structure));
        Some(pass)
    }

    fn summary(&self) -> String {
        let objective = format!("objective scaled by {:.1e}", self.objective);
        let extreme = |pick: fn(f64, f64) -> f64| self.rows.iter().copied().reduce(pick);
        match extreme(f64::min).zip(extreme(f64::max)) {
            Some((least, most)) => format!("{objective}, rows by {least:.1e} to {most:.1e}"),
            None => objective,
        }
    }

    fn backward(&self, point: Point) -> Point {
        self.rescale_duals(point, |row| row / self.objective)
    }

    fn forward(&self, point: Point) -> Point {
        self.rescale_duals(point, |row| self.objective / row)
    }
}

struct Scaled<'a> {
    inner: Rc<dyn Functions + 'a>,
    by: Scale,
    weights: RefCell<Vec<f64>>,
}

impl Functions for Scaled<'_> {
    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        let objective = self.inner.values(x, rows);
        scale_each(rows, &self.by.rows);
        objective * self.by.objective
    }

    /// The Kronecker factors stay as they are, and `Unit::scale` says what they lack.
    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        self.inner.derivatives(x, gradient, jacobian);
        scale(gradient, self.by.objective);
        for (value, &(row, _)) in jacobian.iter_mut().zip(&self.by.structure.jacobian) {
            *value *= self.by.rows[row];
        }
    }

    fn hessian(&self, x: &[f64], objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        let weights = &mut *self.weights.borrow_mut();
        row_weights.clone_into(weights);
        scale_each(weights, &self.by.rows);
        self.inner.hessian(x, objective_weight * self.by.objective, weights, hessian);
    }

    fn model_objective(&self, x: &[f64]) -> f64 {
        self.inner.model_objective(x)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;
    use nsdp_macros::nsdp_problem;

    use super::*;
    use crate::solver::passes::testing::with_stage;

    nsdp_problem! {
        struct Uneven {
            vars { x: Scalar = 1, y: Scalar = 1 }
            minimize 8 * x;
            subject_to {
                [x / 4, 16 * y + x] >= 0;
                [[2 * x, 1], [1, y]] >> 0;
            }
        }
    }

    #[test]
    fn rows_are_scaled_one_by_one_and_a_block_as_a_whole() {
        with_stage(&Uneven {}, |mut stage| {
            let pass = Scale::apply(&mut stage).unwrap();
            assert_eq!(stage.expansion().values, [1.0, 17.0 / 16.0, 1.0, 0.5, 0.5]);
            // An error of 1 in a large row of the model is still an error of one floor.
            let floors: Vec<_> = stage.row_units.iter().map(|unit| unit.floor).collect();
            assert_eq!(floors, [1.0, 1.0 / 16.0, 0.5, 0.5, 0.5]);
            let duals = vec![dmatrix![1.0; 1.0], dmatrix![1.0, 0.0; 0.0, 1.0]];
            let back = pass.backward(Point { x: Vec::new(), duals: duals.clone() });
            assert_eq!(back.duals, [dmatrix![32.0; 0.5], dmatrix![4.0, 0.0; 0.0, 4.0]]);
            assert_eq!(pass.forward(back).duals, duals);
        });
    }
}
