//! The longest step that stays in the cones.

use super::{Iterate, Step};
use crate::linalg::dense::{self, Threads, solve_lower, solve_lower_transposed};
use crate::linalg::lanczos::Lanczos;
use crate::linalg::vector::{add_scaled, dot, vectorized};
use crate::solver::form::{Block, Layout};

/// Up to this order, one Cholesky factorisation is a cheap way to pass over a block that does not bind.
const TESTED_ORDER: usize = 48;

#[derive(Default)]
pub struct Boundary {
    lanczos: Lanczos,
    vector: Vec<f64>,
    change: Vec<f64>,
    trial: Vec<f64>,
}

fn scalar_limit(layout: &Layout, values: &[f64], changes: &[f64], most: f64) -> f64 {
    let limit = |most: f64, row: usize| {
        if values[row] + most * changes[row] < 0.0 { -values[row] / changes[row] } else { most }
    };
    layout.scalars.clone().fold(most, limit)
}

impl Boundary {
    /// The largest α ≤ `most` with S + α ΔS ⪰ 0, to the given relative accuracy.
    pub fn primal(&mut self, layout: &Layout, point: &Iterate, step: &Step, most: f64, accuracy: f64) -> f64 {
        let mut change = std::mem::take(&mut self.change);
        let limit =
            layout.blocks.iter().fold(scalar_limit(layout, &point.s, &step.s, most), |most, block| {
                let factor = &point.slack_factor[block.dense.clone()];
                if block.order > TESTED_ORDER && block.is_sparse() {
                    return self.limit(block.order, factor, most, accuracy, |x, out| {
                        out.fill(0.0);
                        for ((i, j), value) in block.positions().zip(&step.s[block.rows.clone()]) {
                            out[i] += value * x[j];
                            out[j] += if i == j { 0.0 } else { value * x[i] };
                        }
                    });
                }
                change.resize(block.dense.len(), 0.0);
                block.scatter(&step.s, &mut change);
                self.dense_limit(block, |out| block.scatter(&point.s, out), factor, &change, most, accuracy)
            });
        self.change = change;
        limit
    }

    /// The largest α ≤ `most` with Z + α ΔZ ⪰ 0, to the given relative accuracy.
    pub fn dual(&mut self, layout: &Layout, point: &Iterate, step: &Step, most: f64, accuracy: f64) -> f64 {
        layout.blocks.iter().fold(scalar_limit(layout, &point.z, &step.z, most), |most, block| {
            let [z, factor, change] =
                [&point.z, &point.dual_factor, &step.z].map(|all| &all[block.dense.clone()]);
            self.dense_limit(block, |out| out.copy_from_slice(z), factor, change, most, accuracy)
        })
    }

    fn dense_limit(
        &mut self,
        block: &Block,
        write: impl Fn(&mut [f64]),
        factor: &[f64],
        change: &[f64],
        most: f64,
        accuracy: f64,
    ) -> f64 {
        let n = block.order;
        if n <= TESTED_ORDER {
            self.trial.resize(n * n, 0.0);
            write(&mut self.trial);
            add_scaled(&mut self.trial, most, change);
            if dense::cholesky(&mut self.trial, n, Threads::ONE) {
                return most;
            }
        }
        self.limit(
            n,
            factor,
            most,
            accuracy,
            #[inline(always)]
            |x, out| {
                out.iter_mut().zip(change.chunks_exact(n)).for_each(|(out, column)| *out = dot(column, x))
            },
        )
    }

    /// From the least eigenvalue of L⁻¹ D L⁻ᵀ, where `multiply` applies the change D.
    fn limit(
        &mut self,
        n: usize,
        factor: &[f64],
        most: f64,
        accuracy: f64,
        multiply: impl Fn(&[f64], &mut [f64]),
    ) -> f64 {
        self.vector.resize(n, 0.0);
        let least = vectorized(
            #[inline(always)]
            || {
                self.lanczos.least(
                    n,
                    most.recip(),
                    accuracy,
                    #[inline(always)]
                    |x, out| {
                        self.vector.copy_from_slice(x);
                        solve_lower_transposed(factor, &mut self.vector);
                        multiply(&self.vector, out);
                        solve_lower(factor, out);
                    },
                )
            },
        );
        if least.is_nan() {
            0.0
        } else if least * most < -1.0 {
            -least.recip()
        } else {
            most
        }
    }
}
