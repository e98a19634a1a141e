//! The part of H that pairs a matrix variable with itself. Each column of it is one thin matrix product.
//!
//! For a symmetric variable, A_ab is w Σ (p_a q_b' + p_b q_a') over pairs (P, Q) of factors, where w is
//! 1/2 if a = b and else 1. So with M = P₂' U Q₁ and N = Q₂' V P₁ for each two pairs, the column (a, b)
//! of H is the lower triangle of Σ (m_b n_a' + m_a n_b') plus its transpose.
//!
//! For the embedding of a Hermitian one, A_ab has the same terms again for the twin of (a, b). All the
//! matrices are then embeddings, so an entry of that sum stands for its twin as well.
//!
//! For any other, A_ab is Σ (l_a r_b' + r_b l_a'), and that column is Σ L' (U A_ab V + V A_ab U) R.

use nalgebra::DMatrix;

use super::formula::Operands;
use crate::cones::shape::{KroneckerPattern, Unknowns};
use crate::cones::workspace::sized;
use crate::linalg::dense::{self, View};
use crate::linalg::hermitian;
use crate::linalg::vector::{add_scaled, scale, vectorized};

/// Adds to the lower triangle that starts at `lower[0]` and has columns `stride` apart.
pub fn add(
    lower: &mut [f64],
    stride: usize,
    pattern: &KroneckerPattern,
    factors: &[f64],
    operands: Operands,
) {
    let (rows, columns) = pattern.shape;
    let find = if pattern.unknowns == Unknowns::All { general_cores } else { symmetric_cores };
    let mut cores = find(pattern, factors, operands);
    for core in cores.iter_mut().flatten().filter(|_| pattern.unknowns == Unknowns::Hermitian) {
        // Rounding takes Z off the embeddings, in a way that H does not see.
        let parts = hermitian::parts(&DMatrix::from_column_slice(rows, rows, core));
        *core = hermitian::embed(&hermitian::stack(parts)).data.into();
    }
    let threads = operands.threads.sharing(cores.len() * pattern.variables().len().pow(2) * 2);
    // The columns (a, b) with one b follow each other.
    let mut rest = lower;
    let groups = (0..columns).filter_map(|b| {
        Some((b, rest.split_off_mut(..(pattern.rows_in(b).count() * (stride + 1)).min(rest.len()))?))
    });
    threads.each_with(&mut vec![[const { Vec::new() }; 3]; threads.0], groups, |scratch, (b, lower)| {
        vectorized(
            #[inline(always)]
            || {
                for (a, lower) in pattern.rows_in(b).zip(lower.chunks_mut(stride + 1)) {
                    match pattern.unknowns {
                        Unknowns::All => add_general_column(lower, (a, b), pattern.shape, &cores, scratch),
                        Unknowns::Symmetric => add_symmetric_column(lower, (a, b), rows, &cores, scratch),
                        Unknowns::Hermitian => add_hermitian_column(lower, (a, b), rows / 2, &cores, scratch),
                    }
                }
            },
        );
    });
}

/// `lower` begins on the diagonal of H.
#[inline(always)]
fn add_symmetric_column(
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

/// `lower` begins on the diagonal of H, and the variable has the order n.
#[inline(always)]
fn add_hermitian_column(
    lower: &mut [f64],
    (a, b): (usize, usize),
    n: usize,
    cores: &[[Vec<f64>; 2]],
    scratch: &mut [Vec<f64>; 3],
) {
    let [left, right, column] = scratch;
    let size = n - b;
    left.clear();
    right.clear();
    for ((c, d), sign) in [((a, b), 1.0), hermitian::twin(n, (a, b))] {
        for [m, other] in cores {
            let [m_c, m_d, n_c, n_d] =
                [(m, c), (m, d), (other, c), (other, d)].map(|(core, k)| &core[2 * k * n..][..2 * n]);
            for (first, second) in [(m_d, n_c), (m_c, n_d), (n_c, m_d), (n_d, m_c)] {
                left.extend_from_slice(&first[b..n]);
                left.extend_from_slice(&first[n + b..]);
                right.extend(second[b..n].iter().map(|entry| sign * entry));
            }
        }
    }
    let column = sized(column, 2 * size * size);
    let rank = 8 * cores.len();
    dense::multiply(
        column,
        View::new(left, 2 * size, rank),
        View::new(right, size, rank).t(),
        dense::Threads::ONE,
    );
    let mut at = 0;
    let w = if a == b { 1.0 } else { 2.0 };
    // The first of this column's own unknowns that is not above the diagonal of H.
    let first = if a < n { a - b } else { a - n - b + size };
    for (d, column) in column.chunks_exact_mut(2 * size).enumerate() {
        column[d] *= 0.5;
        for part in [d..size, size + d + 1..2 * size] {
            let part = &column[if d == 0 { first.clamp(part.start, part.end) } else { part.start }..part.end];
            add_scaled(&mut lower[at..at + part.len()], w, part);
            at += part.len();
        }
    }
}

/// The matrices M and N.
fn symmetric_cores(
    pattern: &KroneckerPattern,
    factors: &[f64],
    operands @ Operands { block, u, v, .. }: Operands,
) -> Vec<[Vec<f64>; 2]> {
    let p = block.order();
    let n = pattern.shape.0;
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
    let core = |a: &[f64], middle: &[f64], b: &[f64], weight: f64| {
        let mut core = sandwich(a, middle, b, operands);
        scale(&mut core, weight);
        core
    };
    let both = pairs.iter().flat_map(|first| pairs.iter().map(move |second| (first, second)));
    both.map(|(&(p1, q1, w1), &(p2, q2, w2))| [core(p2, u, q1, w1), core(q2, v, p1, w2)]).collect()
}

/// `lower` begins on the diagonal of H.
#[inline(always)]
fn add_general_column(
    lower: &mut [f64],
    (a, b): (usize, usize),
    (rows, columns): (usize, usize),
    cores: &[[Vec<f64>; 2]],
    scratch: &mut [Vec<f64>; 3],
) {
    let [left, right, column] = scratch;
    left.clear();
    right.clear();
    for [down, across] in cores {
        for (first, second) in [(a, rows + b), (rows + b, a)] {
            left.extend_from_slice(&down[first * rows..][..rows]);
            right.extend_from_slice(&across[second * columns..][b..columns]);
        }
    }
    let (width, rank) = (columns - b, 2 * cores.len());
    let column = sized(column, rows * width);
    dense::multiply(
        column,
        View::new(left, rows, rank),
        View::new(right, width, rank).t(),
        dense::Threads::ONE,
    );
    add_scaled(lower, 1.0, &column[a..]);
}

/// For each two terms: L₂' U [L₁ R₁] with R₂' V [L₁ R₁], and the same with U and V exchanged.
fn general_cores(
    pattern: &KroneckerPattern,
    factors: &[f64],
    operands @ Operands { block, u, v, .. }: Operands,
) -> Vec<[Vec<f64>; 2]> {
    let (rows, columns) = pattern.shape;
    let terms = || factors.chunks_exact(block.order() * (rows + columns));
    let cores = |(first, second): (&[f64], &[f64])| {
        let (left, right) = second.split_at(block.order() * rows);
        [(u, v), (v, u)]
            .map(|(u, v)| [sandwich(left, u, first, operands), sandwich(right, v, first, operands)])
    };
    terms().flat_map(|first| terms().map(move |second| (first, second))).flat_map(cores).collect()
}

/// A' M B, for factors that are as high as the block.
fn sandwich(a: &[f64], middle: &[f64], b: &[f64], Operands { block, threads, .. }: Operands) -> Vec<f64> {
    let p = block.order();
    let (rows, columns) = (a.len() / p, b.len() / p);
    let (mut half, mut core) = (vec![0.0; b.len()], vec![0.0; rows * columns]);
    dense::multiply(&mut half, View::square(middle, p), View::new(b, p, columns), threads);
    dense::multiply(&mut core, View::new(a, p, rows).t(), View::new(&half, p, columns), threads);
    core
}
