//! Puts S and Z on the central path S Z = μ I.

use super::Iterate;
use crate::linalg::decompose::{compose, eigen};
use crate::linalg::dense::{self, Threads};
use crate::linalg::vector::scale;
use crate::solver::form::Layout;

/// Sets Z = μ S⁻¹. S must have been factorised.
pub fn centre_duals(layout: &Layout, point: &mut Iterate, mu: f64, threads: Threads) {
    layout.scalars.clone().for_each(|row| point.z[row] = mu / point.s[row]);
    for block in &layout.blocks {
        let (z, range) = (&mut point.z[block.dense.clone()], block.dense.clone());
        dense::inverse(
            z,
            &point.slack_factor[range.clone()],
            block.order,
            &mut point.dual_factor[range],
            threads,
        );
        scale(z, mu);
    }
}

/// The s > 0 with s - μ / s = difference, without cancellation.
fn positive_part(difference: f64, mu: f64) -> f64 {
    let larger = f64::midpoint(difference.abs(), difference.hypot(2.0 * mu.sqrt()));
    if difference >= 0.0 { larger } else { mu / larger }
}

/// Replaces S and Z by the one pair on the central path with the same S - Z.
///
/// After a full Newton step this moves them by the square of the step only, even if they have left
/// the cone. Every block must have all its entries.
pub fn centre(layout: &Layout, point: &mut Iterate, mu: f64) -> bool {
    for row in layout.scalars.clone() {
        point.s[row] = positive_part(point.s[row] - point.z[row], mu);
        point.z[row] = mu / point.s[row];
    }
    layout.blocks.iter().all(|block| {
        let Some((values, vectors)) = eigen(&(block.matrix(&point.s) - block.dense_matrix(&point.z))) else {
            return false;
        };
        let slack = compose(&vectors, |k| positive_part(values[k], mu));
        point.s[block.rows.clone()]
            .iter_mut()
            .zip(block.positions())
            .for_each(|(s, position)| *s = slack[position]);
        point.z[block.dense.clone()]
            .copy_from_slice(compose(&vectors, |k| positive_part(-values[k], mu)).as_slice());
        true
    })
}
