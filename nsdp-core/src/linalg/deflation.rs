//! The aggressive early deflation of Braman, Byers and Mathias (2002), without its reordering.
//!
//! The Schur form of a window at the foot of a Hessenberg matrix turns the one entry to its left into a spike. Where
//! the tip of that is negligible, eigenvalues have converged long before the subdiagonal would show it.

use std::ops::Range;

use nalgebra::{DMatrix, DMatrixViewMut};

use super::decompose::{inner_products, product};
use super::francis::{Shifts, mean_and_spread, triangularize};
use super::hessenberg::to_hessenberg;

type Matrix = DMatrix<f64>;

/// The eigenvalues of the block that ends before `end`, and its order. A real one counts twice.
fn last_block(t: &Matrix, end: usize) -> (Shifts, usize) {
    let k = end - 1;
    if k > 0 && t[(k, k - 1)] != 0.0 {
        (mean_and_spread([t[(k - 1, k - 1)], t[(k - 1, k)], t[(k, k - 1)], t[(k, k)]]), 2)
    } else {
        ((t[(k, k)], 0.0), 1)
    }
}

/// The eigenvalues of the first `end` rows, in pairs, from the last.
fn paired(t: &Matrix, mut end: usize) -> Vec<Shifts> {
    let (mut pairs, mut single) = (Vec::new(), None::<f64>);
    while end > 0 {
        let (shifts @ (value, _), order) = last_block(t, end);
        if order == 2 {
            pairs.push(shifts);
        } else if let Some(other) = single.take() {
            pairs.push(mean_and_spread([value, 0.0, 0.0, other]));
        } else {
            single = Some(value);
        }
        end -= order;
    }
    pairs
}

/// Splits off what has converged in the `window`, which must not begin the matrix. Only the rows and columns `kept`
/// are kept up. Gives how many those are, and the window's other eigenvalues, which are good shifts.
pub fn deflate(
    mut h: DMatrixViewMut<f64>,
    vectors: Option<DMatrixViewMut<f64>>,
    window: Range<usize>,
    kept: Range<usize>,
) -> (usize, Vec<Shifts>) {
    let (first, order) = (window.start, window.len());
    let (mut t, mut v) =
        (h.view((first, first), (order, order)).into_owned(), Matrix::identity(order, order));
    if !triangularize(t.as_mut_slice(), order, Some(v.as_mut_slice()), None) {
        return (0, Vec::new());
    }
    let (spike, mut left) = (v.row(0).transpose() * h[(first, first - 1)], order);
    while left > 0 {
        let ((mean, spread), size) = last_block(&t, left);
        if spike.rows(left - size, size).amax() > f64::EPSILON * (mean.abs() + spread.abs().sqrt()) {
            break;
        }
        left -= size;
    }
    let shifts = paired(&t, left);
    if left == order {
        return (0, shifts);
    }
    // What is left of the spike is a first column, which the reduction turns back into one entry.
    let mut spiked = t.view((0, 0), (left, left)).into_owned().insert_row(0, 0.0).insert_column(0, 0.0);
    spiked.view_mut((1, 0), (left, 1)).copy_from(&spike.rows(0, left));
    let mut q = Matrix::identity(order, order);
    if let Some(reduction) = to_hessenberg(&mut spiked, true) {
        q.view_range_mut(..left, ..left).copy_from(&reduction.view_range(1.., 1..));
    }
    (t, v) = (inner_products(&q, &t), product(&v, &q));
    h.view_mut((first, first), (order, order)).copy_from(&t);
    h[(first, first - 1)] = 0.0;
    h.view_mut((first, first - 1), (left, left + 1)).copy_from(&spiked.rows(1, left));

    let mut beside = h.view_range_mut(window.clone(), window.end..kept.end);
    beside.copy_from(&inner_products(&v, &beside.clone_owned()));
    let turn = |mut columns: DMatrixViewMut<f64>| columns.copy_from(&product(&columns.clone_owned(), &v));
    turn(h.view_range_mut(kept.start..first, window.clone()));
    if let Some(mut vectors) = vectors {
        turn(vectors.view_range_mut(.., window));
    }
    (order - left, shifts)
}
