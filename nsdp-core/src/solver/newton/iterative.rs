//! Conjugate gradients on a Newton matrix that is never formed.
//!
//! Far from a solution H is well conditioned, and so it stays if each block has a weight. The
//! preconditioner is the matrix with only the diagonal of each large block's part. It has the
//! equalities exactly, so the iterates keep to them. `lasso` needs it.

use crate::linalg::vector::{add_scaled, dot};
use crate::solver::form::Layout;
use crate::solver::passes::cost;

/// Tuning: a solve ends at this share of its right side, in the preconditioner's norm. Refinement
/// asks for more where that is too little.
const ACCURACY: f64 = 1e-4;
/// Tuning: unless a factorisation costs as much as so many products, they are not worth a try.
const LEAST_PRODUCTS: f64 = 100.0;
/// Tuning: each step needs about so many times the products of the one before.
const GROWTH: f64 = 2.0;
/// Tuning: the nanoseconds of a product, for each row or value of the Jacobian.
const ENTRY: f64 = 6.0;

pub struct Iterative {
    /// As many products as a factorisation costs.
    allowed: usize,
    /// Those since the latest point.
    used: usize,
}

/// How many products with the Newton matrix cost as much as its dense factorisation at this order.
pub fn products_per_factorization(layout: &Layout, order: usize) -> f64 {
    let matrices = layout.blocks().iter().filter(|block| block.kind.is_matrix());
    let cubes: f64 = matrices.map(|block| (block.cone.shape().size as f64).powi(3)).sum();
    let entries = layout.rows() + layout.multipliers() + layout.jacobian.total();
    cost::dense(order) / (ENTRY * entries as f64 + 2.0 * cost::MULTIPLICATION * cubes)
}

impl Iterative {
    /// `None` unless it may beat a dense matrix of this order.
    pub fn new(layout: &Layout, order: usize) -> Option<Self> {
        let allowed = products_per_factorization(layout, order);
        (layout.is_linear && allowed >= LEAST_PRODUCTS).then_some(Self { allowed: allowed as usize, used: 0 })
    }

    fn is_exhausted(&self) -> bool {
        self.used >= self.allowed
    }

    /// Says whether it has given up, which it also has if a solve was cut short.
    pub fn give_up_if(&mut self, is_spoilt: bool) -> bool {
        if is_spoilt {
            self.used = self.allowed;
        }
        self.is_exhausted()
    }

    /// Goes on to a new point, unless a factorisation is likely to cost less there.
    pub fn renew(&mut self) -> bool {
        GROWTH * (std::mem::take(&mut self.used) as f64) < self.allowed as f64
    }

    /// Overwrites the right side.
    pub fn solve(
        &mut self,
        x: &mut [f64],
        mut precondition: impl FnMut(&mut [f64]),
        mut multiply: impl FnMut(&[f64], &mut [f64]),
    ) {
        let mut residual = x.to_vec();
        let [mut direction, mut image, mut scaled] = [(); 3].map(|()| vec![0.0; x.len()]);
        precondition(x);
        multiply(x, &mut image);
        add_scaled(&mut residual, -1.0, &image);
        let mut first = None;
        let mut previous = f64::INFINITY;
        while !self.is_exhausted() {
            scaled.copy_from_slice(&residual);
            precondition(&mut scaled);
            let square = dot(&residual, &scaled);
            if square.is_nan() || square <= ACCURACY.powi(2) * *first.get_or_insert(square) {
                // Its part for the equalities is the last change of their multipliers.
                return add_scaled(x, 1.0, &scaled);
            }
            for (direction, scaled) in direction.iter_mut().zip(&scaled) {
                *direction = scaled + square / previous * *direction;
            }
            multiply(&direction, &mut image);
            self.used += 1;
            let length = square / dot(&direction, &image);
            if !(length > 0.0 && length.is_finite()) {
                return self.used = self.allowed;
            }
            add_scaled(x, length, &direction);
            add_scaled(&mut residual, -length, &image);
            previous = square;
        }
    }
}
