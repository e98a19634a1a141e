//! The longest step that keeps a matrix positive semidefinite.

use super::block::{Block, SMALL_BLOCK};
use crate::cones::cone::Ray;
use crate::cones::workspace::{Workspace, sized};
use crate::linalg::dense::{self, Threads, solve_lower, solve_lower_transposed};
use crate::linalg::lanczos::Lanczos;
use crate::linalg::vector::{add_scaled, vectorized};

/// out = D x for the D with these rows, where `place` finds an index in the vectors.
#[inline(always)]
fn sparse_product(block: &Block, rows: &[f64], place: impl Fn(usize) -> usize, x: &[f64], out: &mut [f64]) {
    out.fill(0.0);
    for ((i, j), &value) in block.positions().zip(rows).filter(|&(_, &value)| value != 0.0) {
        let [i, j] = [place(i), place(j)];
        out[i] += value * x[j];
        out[j] += if i == j { 0.0 } else { value * x[i] };
    }
}

/// For a ray by rows.
pub fn slack_limit(block: &Block, ray: Ray, work: &mut Workspace) -> f64 {
    let n = block.order();
    let [change, trial, _] = &mut work.matrices;
    if let Some(sparse) = block.sparse_factor() {
        let vector = sized(trial, n);
        return longest_step(
            ray,
            &mut work.lanczos,
            n,
            #[inline(always)]
            |x, out| {
                vector.copy_from_slice(x);
                sparse.solve_lower_transposed(ray.factor, vector);
                sparse_product(block, ray.change, |index| sparse.rank(index), vector, out);
                sparse.solve_lower(ray.factor, out);
            },
        );
    }
    if n > SMALL_BLOCK && block.is_sparse() {
        return limit(ray, &mut work.lanczos, sized(trial, n), |x, out| {
            sparse_product(block, ray.change, |index| index, x, out)
        });
    }
    let change = sized(change, n * n);
    block.scatter(ray.change, change);
    dense_limit(n, Ray { change, ..ray }, |out| block.scatter(ray.origin, out), &mut work.lanczos, trial)
}

/// For a ray of whole matrices.
pub fn dual_limit(block: &Block, ray: Ray, work: &mut Workspace) -> f64 {
    let write_origin = |out: &mut [f64]| out.copy_from_slice(ray.origin);
    dense_limit(block.order(), ray, write_origin, &mut work.lanczos, &mut work.matrices[1])
}

fn dense_limit(
    n: usize,
    ray: Ray,
    write_origin: impl Fn(&mut [f64]),
    lanczos: &mut Lanczos,
    buffer: &mut Vec<f64>,
) -> f64 {
    // One factorisation passes over a small block that does not bind.
    if n <= SMALL_BLOCK {
        let trial = sized(buffer, n * n);
        write_origin(trial);
        add_scaled(trial, ray.most, ray.change);
        if dense::cholesky(trial, n, Threads::ONE) {
            return ray.most;
        }
    }
    limit(
        ray,
        lanczos,
        sized(buffer, n),
        #[inline(always)]
        |x, out| dense::apply_symmetric(ray.change, x, out),
    )
}

/// For a dense factor, where `multiply` applies the change.
fn limit(ray: Ray, lanczos: &mut Lanczos, vector: &mut [f64], multiply: impl Fn(&[f64], &mut [f64])) -> f64 {
    longest_step(
        ray,
        lanczos,
        vector.len(),
        #[inline(always)]
        |x, out| {
            vector.copy_from_slice(x);
            solve_lower_transposed(ray.factor, vector);
            multiply(vector, out);
            solve_lower(ray.factor, out);
        },
    )
}

/// From the least eigenvalue of L⁻¹ D L⁻ᵀ, which `apply` applies.
fn longest_step(ray: Ray, lanczos: &mut Lanczos, n: usize, apply: impl FnMut(&[f64], &mut [f64])) -> f64 {
    let least = vectorized(
        #[inline(always)]
        || lanczos.least(n, ray.most.recip(), ray.accuracy, apply),
    );
    if least.is_nan() {
        0.0
    } else if least * ray.most < -1.0 {
        -least.recip()
    } else {
        ray.most
    }
}
