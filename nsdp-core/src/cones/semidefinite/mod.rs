//! The cone of positive semidefinite matrices. S has a row for each entry of its pattern, and Z and
//! the Cholesky factors have room for the whole matrix.

mod block;
mod boundary;
mod formula;
mod kronecker;
mod product;
mod scaling;
mod schur;

use super::cone::{Cone, Family, One, Ray, positive_part};
use super::scaling::{Derivatives, Scaling, Spoilt};
use super::shape::{Shape, line_roots};
use super::workspace::{Workspace, sized};
use crate::linalg::decompose::{compose, eigen, least_eigenvalue};
use crate::linalg::dense::{self, Threads, View, for_each_pair};
use crate::linalg::sparse_factor::Compact;
use crate::linalg::vector::{dot, scale};
use block::Block;
pub use block::DENSE_ADVANTAGE;
use scaling::BlockScaling;

pub struct Semidefinite {
    block: Block,
    identity: Vec<One>,
}

impl Family for Semidefinite {
    const IS_MATRIX: bool = true;
    const IS_SEPARABLE: bool = false;

    fn new(shape: Shape) -> Self {
        let block = Block::new(shape);
        let diagonal = block.positions().enumerate().filter(|(_, (i, j))| i == j);
        let identity = diagonal.map(|(row, (i, _))| One { row, dual: i * (block.order() + 1) }).collect();
        Self { block, identity }
    }
}

impl Semidefinite {
    fn factorize(&self, matrix: &mut [f64], threads: Threads) -> Option<f64> {
        let n = self.block.order();
        dense::cholesky(matrix, n, threads).then(|| dense::log_determinant(matrix, n))
    }
}

/// How often an entry of the lower triangle stands in the matrix.
fn multiplicity(i: usize, j: usize) -> f64 {
    if i == j { 1.0 } else { 2.0 }
}

impl Cone for Semidefinite {
    fn shape(&self) -> &Shape {
        &self.block.0
    }

    fn rows(&self) -> usize {
        self.block.rows()
    }

    fn duals(&self) -> usize {
        self.block.order().pow(2)
    }

    fn identity(&self) -> &[One] {
        &self.identity
    }

    fn gather(&self, z: &[f64], lambda: &mut [f64]) {
        for (lambda, (i, j)) in lambda.iter_mut().zip(self.block.positions()) {
            *lambda = z[i + j * self.block.order()] * multiplicity(i, j);
        }
    }

    fn bound_weights(&self, z: &[f64], bounds: &mut [f64]) {
        let roots: Vec<_> = z.iter().step_by(self.block.order() + 1).map(|z| z.abs().sqrt()).collect();
        for (bound, (i, j)) in bounds.iter_mut().zip(self.block.positions()) {
            *bound = roots[i] * roots[j] * multiplicity(i, j);
        }
    }

    fn drop_weights(&self, z: &mut [f64], is_dropped: &dyn Fn(usize) -> bool) {
        let order = self.block.order();
        for line in self.identity().iter().filter(|one| is_dropped(one.row)).map(|one| one.dual / order) {
            z[line * order..][..order].fill(0.0);
            z.iter_mut().skip(line).step_by(order).for_each(|z| *z = 0.0);
        }
    }

    fn norm(&self, rows: &[f64]) -> f64 {
        let squares = self.block.positions().zip(rows).map(|((i, j), row)| row.powi(2) * multiplicity(i, j));
        squares.sum::<f64>().sqrt()
    }

    fn least_eigenvalue(&self, rows: &[f64]) -> f64 {
        least_eigenvalue(&self.block.matrix(rows))
    }

    fn factorize_slack(&self, s: &[f64], factor: &mut [f64], threads: Threads) -> Option<f64> {
        let Some(sparse) = self.block.sparse_factor() else {
            self.block.scatter(s, factor);
            return self.factorize(factor, threads);
        };
        let entries = self.block.positions().zip(s.iter().copied());
        sparse.factorize(entries, factor, threads).then(|| dense::log_determinant(factor, self.block.order()))
    }

    fn factorize_dual(&self, z: &[f64], factor: &mut [f64], threads: Threads) -> Option<f64> {
        factor.copy_from_slice(z);
        self.factorize(factor, threads)
    }

    fn invert(&self, factor: &[f64], multiple: f64, out: &mut [f64], work: &mut Workspace) {
        let Some(sparse) = self.block.sparse_factor() else {
            return self.invert_dual(factor, multiple, out, work);
        };
        let compact = &mut Compact::default();
        sparse.compact(factor, compact);
        sparse.divide(compact, None, out, work.threads);
        for_each_pair(self.block.order(), |lower, upper| {
            out[lower] = 0.5 * multiple * (out[lower] + out[upper]);
            out[upper] = out[lower];
        });
    }

    fn invert_dual(&self, factor: &[f64], multiple: f64, out: &mut [f64], work: &mut Workspace) {
        let half = sized(&mut work.matrices[0], self.duals());
        dense::inverse(out, factor, self.block.order(), half, work.threads);
        if multiple != 1.0 {
            scale(out, multiple);
        }
    }

    fn slack_limit(&self, ray: Ray, work: &mut Workspace) -> f64 {
        boundary::slack_limit(&self.block, ray, work)
    }

    fn dual_limit(&self, ray: Ray, work: &mut Workspace) -> f64 {
        boundary::dual_limit(&self.block, ray, work)
    }

    fn centrality(&self, s: &[f64], z: &[f64], mu: f64, work: &mut Workspace) -> f64 {
        let n = self.block.order();
        let [product, slack, _] = &mut work.matrices;
        let product = sized(product, n * n);
        if self.block.is_sparse() {
            product.fill(0.0);
            self.block.add_sparse_product(s, z, product);
        } else {
            self.block.scatter(s, sized(slack, n * n));
            dense::multiply(product, View::square(z, n), View::square(slack, n), work.threads);
        }
        for j in 0..n {
            product[j * (n + 1)] -= mu;
        }
        dot(product, product)
    }

    fn project_to_path(&self, s: &mut [f64], z: &mut [f64], mu: f64) -> Result<(), Spoilt> {
        let (values, vectors) = eigen(&(self.block.matrix(s) - self.block.whole(z))).ok_or(Spoilt)?;
        let slack = compose(&vectors, |k| positive_part(values[k], mu));
        for (s, position) in s.iter_mut().zip(self.block.positions()) {
            *s = slack[position];
        }
        z.copy_from_slice(compose(&vectors, |k| positive_part(-values[k], mu)).as_slice());
        Ok(())
    }

    fn is_within(&self, rows: &[f64], distance: f64, work: &mut Workspace) -> bool {
        let matrix = sized(&mut work.matrices[0], self.duals());
        self.block.scatter(rows, matrix);
        for entry in matrix.iter_mut().step_by(self.block.order() + 1) {
            *entry += distance;
        }
        self.factorize(matrix, work.threads).is_some()
    }

    /// By the congruence that brings the sizes of the diagonal to one.
    fn equilibrate(&self, rows: &[f64], sizes: &[f64]) -> Vec<f64> {
        let roots = line_roots(self.block.order(), self.block.positions().zip(sizes.iter().copied()));
        self.block.positions().zip(rows).map(|((i, j), row)| row / roots[i] / roots[j]).collect()
    }

    fn balance(&self, s: &mut [f64], z: &mut [f64], sizes: &[f64]) {
        let n = self.block.order();
        let roots = line_roots(n, self.block.positions().zip(sizes.iter().copied()));
        for (s, (i, j)) in s.iter_mut().zip(self.block.positions()) {
            *s /= roots[i] * roots[j];
        }
        for (k, z) in z.iter_mut().enumerate() {
            *z *= roots[k % n] * roots[k / n];
        }
    }

    fn scaling(&self, derivatives: &Derivatives) -> Box<dyn Scaling + '_> {
        Box::new(BlockScaling::new(&self.block, derivatives))
    }
}
