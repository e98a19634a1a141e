//! The entries of G + G' for several products G = U A_i V, side by side in the lanes of vectors.

use super::formula::{self, Entry, Formula, Operands, Sampling};
use crate::cones::workspace::{Bench, LANES, sized};
use crate::linalg::dense::{self, View};
use crate::linalg::rank_one::RankOne;
use crate::linalg::vector::{add_scaled, scale};

/// Leaves them in the bench's panel, for these positions and one A_i to a lane.
#[inline(always)]
pub fn sample<'a>(
    matrices: impl Iterator<Item = (&'a Formula, &'a [Entry])>,
    positions: &[[u32; 2]],
    operands: Operands,
    bench: &mut Bench,
) {
    let n = operands.block.order();
    let places = || positions.iter().map(|&[i, j]| (i as usize, j as usize));
    bench.panel.clear();
    bench.panel.resize(positions.len(), [0.0; LANES]);
    bench.thin.clear();
    for (lane, (formula, entries)) in matrices.enumerate() {
        factorize(formula, entries, operands, bench);
        let Bench { factors: [left, right], matrix, panel, thin, .. } = bench;
        let rank = left.len() / n;
        match formula::sampling(n, positions.len(), rank).0 {
            Sampling::Thin => {
                thin.resize(thin.len().max(n * rank), [[0.0; LANES]; 2]);
                for (out, (&left, &right)) in thin.iter_mut().zip(left.iter().zip(&*right)) {
                    [out[0][lane], out[1][lane]] = [left, right];
                }
            }
            Sampling::Alone => {
                for (left, right) in left.chunks_exact(n).zip(right.chunks_exact(n)) {
                    for (out, (i, j)) in panel.iter_mut().zip(places()) {
                        out[lane] += left[i] * right[j] + left[j] * right[i];
                    }
                }
            }
            Sampling::Whole => {
                let product = sized(matrix, n * n);
                let [left, right] = [left, right].map(|factor| View::new(factor, n, rank));
                dense::multiply(product, left, right.t(), operands.threads);
                for (out, (i, j)) in panel.iter_mut().zip(places()) {
                    out[lane] = product[i + j * n] + product[j + i * n];
                }
            }
        }
    }
    // One column of the factors at a time stays in the nearest cache.
    for columns in bench.thin.chunks_exact(n) {
        for (out, (i, j)) in bench.panel.iter_mut().zip(places()) {
            let ([left_i, right_i], [left_j, right_j]) = (columns[i], columns[j]);
            *out = std::array::from_fn(|k| out[k] + (left_i[k] * right_j[k] + left_j[k] * right_i[k]));
        }
    }
}

/// Leaves two thin factors on the bench, with U A V = left right'.
#[inline(always)]
fn factorize(formula: &Formula, entries: &[Entry], operands: Operands, bench: &mut Bench) {
    let Operands { block, u, v, threads } = operands;
    let n = block.order();
    let [left, right] = &mut bench.factors;
    let column = |index: u32| index as usize * n..(index as usize + 1) * n;
    left.clear();
    right.clear();
    match formula {
        Formula::RankOne(RankOne { sign, vector }) => {
            left.resize(n, 0.0);
            right.resize(n, 0.0);
            dense::apply(u, vector, left);
            dense::apply(v, vector, right);
            scale(left, *sign);
        }
        Formula::Cover | Formula::Entrywise => {
            for group in entries.chunk_by(|a, b| a.j == b.j) {
                let start = left.len();
                left.extend_from_slice(&u[column(group[0].j)]);
                left.resize(start + 2 * n, 0.0);
                right.resize(start + n, 0.0);
                right.extend_from_slice(&v[column(group[0].j)]);
                for entry in group {
                    add_scaled(&mut left[start + n..], entry.weight, &u[column(entry.i)]);
                    add_scaled(&mut right[start..start + n], entry.weight, &v[column(entry.i)]);
                }
            }
        }
        Formula::Support(support) => {
            left.resize(support.len() * n, 0.0);
            for &j in support {
                right.extend_from_slice(&v[column(j)]);
            }
            for (i, j, weight) in entries.iter().flat_map(|e| [(e.i, e.j, e.weight), (e.j, e.i, e.weight)]) {
                let place = support.partition_point(|&other| other < j);
                add_scaled(&mut left[place * n..][..n], weight, &u[column(i)]);
            }
        }
        Formula::Dense => {
            let a = sized(&mut bench.matrix, n * n);
            a.fill(0.0);
            for entry in entries {
                a[entry.i as usize + entry.j as usize * n] += entry.weight;
                a[entry.j as usize + entry.i as usize * n] += entry.weight;
            }
            left.resize(n * n, 0.0);
            dense::multiply(left, View::square(u, n), View::square(a, n), threads);
            right.extend_from_slice(v);
        }
    }
}
