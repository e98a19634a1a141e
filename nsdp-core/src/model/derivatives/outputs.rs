//! The scalars of a graph that the solver asks for, and their values and gradients on a tape.

use super::tape::Tape;
use crate::model::graph::Scalar;
use crate::problem::Structure;

#[derive(Clone)]
pub struct Outputs {
    /// The terms of the objective. As written it has one.
    pub objective: Vec<Scalar>,
    pub rows: Vec<Scalar>,
    /// The entries of the Kronecker factors.
    pub factors: Vec<Scalar>,
}

impl Outputs {
    /// With the new number of each node.
    pub fn renumbered(&self, numbers: &[u32]) -> Self {
        let renumber = |all: &[Scalar]| {
            all.iter().map(|&each| Scalar { node: numbers[each.node as usize], ..each }).collect()
        };
        Self {
            objective: renumber(&self.objective),
            rows: renumber(&self.rows),
            factors: renumber(&self.factors),
        }
    }

    /// The outline with all that it lacks but the Hessian.
    pub fn structure(&self, tape: &Tape, outline: &Structure) -> Structure {
        let mut jacobian = Vec::new();
        for (row, output) in self.rows.iter().enumerate() {
            jacobian.extend(tape.gradients.of(output.node).0.iter().map(|&i| (row, i as usize)));
        }
        let is_affine = |output: &Scalar| tape.affine[output.node as usize];
        let mut structure = outline.clone().jacobian(jacobian);
        structure.affine_objective = self.objective.iter().all(is_affine);
        structure.affine_rows = self.rows.iter().map(is_affine).collect();
        structure
    }

    pub fn values(&self, tape: &mut Tape, x: &[f64], rows: &mut [f64]) -> f64 {
        tape.evaluate(x);
        for (row, output) in rows.iter_mut().zip(&self.rows) {
            *row = output.value(&tape.values);
        }
        self.objective.iter().map(|term| term.value(&tape.values)).sum()
    }

    pub fn derivatives(&self, tape: &mut Tape, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        tape.differentiate(x);
        for term in &self.objective {
            tape.gradients.add_to(gradient, term.coefficient, term.node);
        }
        let mut written = 0;
        for output in &self.rows {
            let (_, values) = tape.gradients.of(output.node);
            for (entry, value) in jacobian[written..].iter_mut().zip(values) {
                *entry = output.coefficient * value;
            }
            written += values.len();
        }
        for (entry, factor) in jacobian[written..].iter_mut().zip(&self.factors) {
            *entry = factor.value(&tape.values);
        }
    }
}
