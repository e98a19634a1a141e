//! The part of H that pairs a symmetric matrix variable with itself.
//!
//! Its A_ab is w Σ (p_a q_b' + p_b q_a') over pairs (P, Q) of factors, where w is 1/2 if a = b and
//! else 1. So with M = P₂' U Q₁ and N = Q₂' V P₁ for each two pairs, the column (a, b) of H is the
//! lower triangle of Σ (m_b n_a' + m_a n_b') plus its transpose: one thin matrix product.

use super::formula::Operands;
use crate::cones::shape::KroneckerPattern;
use crate::cones::workspace::sized;
use crate::linalg::dense::{self, View};
use crate::linalg::vector::{add_scaled, scale, vectorized};

/// Adds to the lower triangle that starts at `lower[0]` and has columns `stride` apart.
pub fn add(
    lower: &mut [f64],
    stride: usize,
    pattern: &KroneckerPattern,
    factors: &[f64],
    operands: Operands,
) {
    let n = pattern.order;
    let cores = cores(pattern, factors, operands);
    let rank = 4 * cores.len();
    let threads = operands.threads.sharing(rank * n.pow(4) / 6);
    // The columns (a, b) with one b follow each other.
    let mut rest = lower;
    let groups =
        (0..n).filter_map(|b| Some((b, rest.split_off_mut(..((n - b) * (stride + 1)).min(rest.len()))?)));
    threads.each_with(&mut vec![[const { Vec::new() }; 3]; threads.0], groups, |scratch, (b, lower)| {
        vectorized(
            #[inline(always)]
            || {
                for (a, lower) in (b..n).zip(lower.chunks_mut(stride + 1)) {
                    add_column(lower, (a, b), n, &cores, scratch);
                }
            },
        );
    });
}

/// `lower` begins on the diagonal of H.
#[inline(always)]
fn add_column(
    lower: &mut [f64],
    (a, b): (usize, usize),
    n: usize,
    cores: &[[Vec<f64>; 2]],
    scratch: &mut [Vec<f64>; 3],
) {
    let [left, right, column] = scratch;
    // The entries below the diagonal of H have both their indices at b or beyond.
    let size = n - b;
    left.clear();
    right.clear();
    for [m, other] in cores {
        let [m_a, m_b, n_a, n_b] =
            [(m, a), (m, b), (other, a), (other, b)].map(|(core, k)| &core[k * n + b..(k + 1) * n]);
        for (first, second) in [(m_b, n_a), (m_a, n_b), (n_a, m_b), (n_b, m_a)] {
            left.extend_from_slice(first);
            right.extend_from_slice(second);
        }
    }
    let column = sized(column, size * size);
    let rank = 4 * cores.len();
    dense::multiply(
        column,
        View::new(left, size, rank),
        View::new(right, size, rank).t(),
        dense::Threads::ONE,
    );
    let mut at = 0;
    let w = if a == b { 0.5 } else { 1.0 };
    for d in 0..size {
        column[d * (size + 1)] *= 0.5;
        let part = &column[d * size + if d == 0 { a - b } else { d }..(d + 1) * size];
        add_scaled(&mut lower[at..at + part.len()], w, part);
        at += part.len();
    }
}

/// The matrices M and N.
fn cores(
    pattern: &KroneckerPattern,
    factors: &[f64],
    Operands { block, u, v, threads }: Operands,
) -> Vec<[Vec<f64>; 2]> {
    let p = block.order();
    let n = pattern.order;
    let mut pairs = Vec::with_capacity(2 * pattern.terms);
    for term in factors.chunks_exact(2 * p * n) {
        let (left, right) = term.split_at(p * n);
        let ratio = left.iter().zip(right).find(|&(_, &r)| r != 0.0).map_or(0.0, |(l, r)| l / r);
        if left.iter().zip(right).all(|(&l, r)| l == ratio * r) {
            pairs.push((left, right, 2.0));
        } else {
            pairs.extend([(left, right, 1.0), (right, left, 1.0)]);
        }
    }
    let mut half = vec![0.0; p * n];
    let mut core = |a: &[f64], middle: &[f64], b: &[f64], weight: f64| {
        let mut core = vec![0.0; n * n];
        dense::multiply(&mut half, View::square(middle, p), View::new(b, p, n), threads);
        dense::multiply(&mut core, View::new(a, p, n).t(), View::new(&half, p, n), threads);
        scale(&mut core, weight);
        core
    };
    let both = pairs.iter().flat_map(|first| pairs.iter().map(move |second| (first, second)));
    both.map(|(&(p1, q1, w1), &(p2, q2, w2))| [core(p2, u, q1, w1), core(q2, v, p1, w2)]).collect()
}
