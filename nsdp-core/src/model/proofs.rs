//! Reads the duals and the proofs of a built model.

use std::cell::LazyCell;

use super::compiled::Compiled;
use super::graph::{Scalar, evaluate};
use super::lower::polynomials::{Found, ProofLayout};
use super::values::data::Data;
use crate::budget::bytes_of_reals;
use crate::problem::{Point, Problem, Sample};

impl Compiled {
    pub fn has_sparse_proof(&self) -> bool {
        self.packing.proofs.iter().any(|proof| proof.is_sparse)
    }

    /// Whether their proofs have the same variables and rows.
    pub fn has_bases_of(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|model| model.packing.proofs.iter().map(ProofLayout::bases));
        own.eq(others)
    }

    /// A point of the same model with other proofs, without their variables.
    pub fn with_own_variables(&self, x: &[f64]) -> Vec<f64> {
        let mut x = x[..self.outline.auxiliary.start].to_vec();
        x.resize(self.own_start().len(), 0.0);
        x
    }

    /// Those of the constraints with these numbers. With `origin`, the point is a rate of change there.
    pub fn duals(&self, numbers: &[usize], point: &Point, origin: Option<&[f64]>) -> Vec<Data> {
        let (duals, readings) = (&self.packing.duals, &self.packing.readings);
        self.read(point, origin, |found| numbers.iter().map(|&k| duals[k].read(readings, found)).collect())
    }

    /// How far the rounding of the terms and the dual error could move the optimum, if the library has chosen a basis that may cancel.
    pub fn blur(&self, Point { x, duals }: &Point) -> f64 {
        if self.packing.proofs.iter().all(|proof| !proof.chart.has_chebyshev()) {
            return 0.0;
        }
        let structure = self.structure();
        let (sample, weights) = (Sample::new(self, &structure, x), structure.row_multipliers(duals));
        let (mut residuals, mut terms) = (sample.gradient.clone(), sample.gradient);
        terms.iter_mut().for_each(|term| *term = term.abs());
        for (&(row, i), slope) in structure.jacobian.iter().zip(&sample.jacobian) {
            residuals[i] -= weights[row] * slope;
            terms[i] += (weights[row] * slope).abs();
        }
        let signed: f64 = residuals.iter().zip(x).map(|(residual, x)| residual * x).sum();
        signed.abs() + f64::EPSILON * terms.iter().zip(x).map(|(term, x)| term * x.abs()).sum::<f64>()
    }

    /// The bytes of the dense matrices that the proofs among those would be shown as.
    pub fn bytes_of_proofs(&self, numbers: &[usize]) -> f64 {
        let proofs = numbers.iter().flat_map(|&k| self.packing.duals[k].proofs());
        proofs.map(|k| bytes_of_reals(2.0 * (self.packing.proofs[k].shown_order() as f64).powi(2))).sum()
    }

    /// Lends what the proofs are read from.
    pub fn read<T>(
        &self,
        Point { x, duals }: &Point,
        origin: Option<&[f64]>,
        read: impl FnOnce(&Found) -> T,
    ) -> T {
        let nodes = LazyCell::new(|| {
            evaluate(&self.tape().nodes, &origin.map_or(x.clone(), |x| [x, &[0.0]].concat()))
        });
        let rows = LazyCell::new(|| {
            let mut rows = vec![0.0; self.outputs.rows.len()];
            let Some(origin) = origin else {
                self.values(x, &mut rows);
                return rows;
            };
            let structure = self.structure();
            let slopes = Sample::new(self, &structure, &[origin, &[0.0]].concat()).jacobian;
            for (&(row, i), slope) in structure.jacobian.iter().zip(slopes) {
                // The last variable is t.
                rows[row] += slope * x.get(i).unwrap_or(&1.0);
            }
            rows
        });
        let ranges = LazyCell::new(|| Vec::from_iter(self.outline.ranges()));
        let value = &|k: usize| ranges[k].0.assemble(&rows[ranges[k].1.clone()]);
        let (hidden, node) = (&x[self.outline.auxiliary.clone()], &|scalar: Scalar| scalar.value(&nodes));
        read(&Found { proofs: &self.packing.proofs, hidden, value, duals, node, are_rates: origin.is_some() })
    }
}
