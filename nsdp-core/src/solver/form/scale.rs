//! The natural size of the objective and of each row: how fast it changes near the start.

use crate::linalg::vector::{largest, max_norm};
use crate::problem::{Cone, Problem, Sample, Structure};
use crate::random::Random;

/// Each is positive, and proportional to its function, so that rescaling one changes no iterate.
#[derive(Clone, Debug)]
pub struct Sizes {
    pub objective: f64,
    /// The rows of a matrix inequality share one size.
    pub rows: Vec<f64>,
}

impl Sizes {
    pub fn new(problem: &dyn Problem, structure: &Structure, x: &[f64], sample: &Sample) -> Self {
        let mut sizes = Self { objective: 0.0, rows: vec![0.0; structure.rows()] };
        sizes.include(structure, sample);
        if !(structure.affine_objective && structure.affine_rows.iter().all(|&affine| affine)) {
            // A gradient can vanish at the start by chance, or because the start is a solution.
            let mut random = Random::new(3);
            let nearby: Vec<_> = x
                .iter()
                .map(|x| x + 0.025 * (3.0 + random.signed()) * x.abs().max(1.0).copysign(*x))
                .collect();
            sizes.include(structure, &Sample::new(problem, structure, &nearby));
        }
        let usable = |size: f64| if size > 1e-150 { size } else { 1.0 };
        sizes.objective = usable(sizes.objective);
        for (constraint, rows) in structure.ranges() {
            let shared = (constraint.cone == Cone::Semidefinite).then(|| max_norm(&sizes.rows[rows.clone()]));
            sizes.rows[rows].iter_mut().for_each(|size| *size = usable(shared.unwrap_or(*size)));
        }
        sizes
    }

    fn include(&mut self, structure: &Structure, sample: &Sample) {
        self.objective =
            self.objective.max(largest(sample.gradient.iter().copied().filter(|value| value.is_finite())));
        for (&(row, _), value) in
            structure.jacobian.iter().zip(&sample.jacobian).filter(|(_, value)| value.is_finite())
        {
            self.rows[row] = self.rows[row].max(value.abs());
        }
    }
}
