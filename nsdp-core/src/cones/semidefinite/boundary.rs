//! The longest step that keeps a matrix positive semidefinite.

use super::block::Block;
use crate::cones::cone::Ray;
use crate::cones::workspace::{Workspace, sized};
use crate::linalg::dense::{self, Threads, solve_lower, solve_lower_transposed};
use crate::linalg::lanczos::Lanczos;
use crate::linalg::vector::{add_scaled, dot, vectorized};

/// Tuning: up to this order, one Cholesky factorisation is a cheap way to pass over a block that
/// does not bind.
const TESTED_ORDER: usize = 48;

/// For a ray by rows.
pub fn slack_limit(block: &Block, ray: Ray, work: &mut Workspace) -> f64 {
    let n = block.order();
    let [change, trial, _] = &mut work.matrices;
    if n > TESTED_ORDER && block.is_sparse() {
        return limit(ray, &mut work.lanczos, sized(trial, n), |x, out| {
            out.fill(0.0);
            for ((i, j), value) in block.positions().zip(ray.change) {
                out[i] += value * x[j];
                out[j] += if i == j { 0.0 } else { value * x[i] };
            }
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
    if n <= TESTED_ORDER {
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
        |x, out| {
            for (out, column) in out.iter_mut().zip(ray.change.chunks_exact(n)) {
                *out = dot(column, x);
            }
        },
    )
}

/// From the least eigenvalue of L⁻¹ D L⁻ᵀ, where `multiply` applies the change D.
fn limit(ray: Ray, lanczos: &mut Lanczos, vector: &mut [f64], multiply: impl Fn(&[f64], &mut [f64])) -> f64 {
    let least = vectorized(
        #[inline(always)]
        || {
            lanczos.least(
                vector.len(),
                ray.most.recip(),
                ray.accuracy,
                #[inline(always)]
                |x, out| {
                    vector.copy_from_slice(x);
                    solve_lower_transposed(ray.factor, vector);
                    multiply(vector, out);
                    solve_lower(ray.factor, out);
                },
            )
        },
    );
    if least.is_nan() {
        0.0
    } else if least * ray.most < -1.0 {
        -least.recip()
    } else {
        ray.most
    }
}
