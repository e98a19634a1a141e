//! Turns an arrow matrix [d Δ, u; u', s] ⪰ 0, with Δ a constant diagonal, into a second-order cone.
//!
//! It holds where d s ≥ u'Δ⁻¹u and neither is negative. With p = k d and q = s / k, for any k > 0,
//! those are the rows ((p + q) / 2, (p - q) / 2, Δ^(-1/2) u). If s is a multiple of d, some k has p = q.
//! `arrow` needs it.

use std::ops::Range;

use nalgebra::DMatrix;

use super::combination::{Combiner, Source};
use super::stage::{Postsolve, Stage};
use crate::cones::Kind;
use crate::problem::{Constraint, Point};

/// Theory: a matrix of order two costs no more than the cone.
const LEAST_ORDER: usize = 3;
/// Theory: two multiples of one function differ by this share from rounding alone.
const ROUNDING: f64 = 1e-14;

struct Arrow {
    constraint: usize,
    order: usize,
    /// The index of s.
    head: usize,
    /// The rows of d and of s.
    rows: [usize; 2],
    /// The root of each diagonal entry of Δ, by its index.
    roots: Vec<f64>,
    /// The index and the row of each entry of u.
    spokes: Vec<(usize, usize)>,
    k: f64,
    /// Whether p - q has a row.
    is_rotated: bool,
}

/// The positive r for which one row is r times the other, if both are affine and there is one.
fn ratio(stage: &Stage, row: usize, other: usize) -> Option<f64> {
    let expansion = stage.expansion();
    let [a, b] = [row, other].map(|row| &expansion.slopes[row]);
    let [at_a, at_b] = [row, other].map(|row| expansion.values[row]);
    let ratio = a.first().zip(b.first()).map_or(at_a / at_b, |((_, a), (_, b))| a / b);
    let agree = |a: f64, b: f64| (a - ratio * b).abs() <= ROUNDING * a.abs();
    let is_multiple = [row, other].iter().all(|&row| stage.structure().affine_rows[row])
        && a.len() == b.len()
        && agree(at_a, at_b)
        && a.iter().zip(b).all(|(&(i, a), &(j, b))| i == j && agree(a, b));
    (is_multiple && ratio > 0.0 && ratio.is_normal()).then_some(ratio)
}

impl Arrow {
    fn find(stage: &Stage, index: usize, block: &Constraint, rows: Range<usize>) -> Option<Self> {
        if !block.is_plain_matrix() || block.size < LEAST_ORDER || rows.len() >= 2 * block.size {
            return None;
        }
        let (diagonal, others): (Vec<_>, Vec<_>) =
            block.positions().zip(rows).partition(|((i, j), _)| i == j);
        let &((a, b), _) = others.first().filter(|_| diagonal.len() == block.size)?;
        let head = [a, b].into_iter().find(|&h| others.iter().all(|&((i, j), _)| i == h || j == h))?;
        let row_where = |is_head: bool| diagonal.iter().find(|((i, _), _)| (*i == head) == is_head);
        let [d, s] = [row_where(false)?.1, row_where(true)?.1];
        let mut roots = vec![1.0; block.size];
        for &((i, _), row) in diagonal.iter().filter(|((i, _), _)| *i != head) {
            roots[i] = ratio(stage, row, d)?.sqrt();
        }
        let multiple = ratio(stage, s, d);
        Some(Self {
            constraint: index,
            order: block.size,
            head,
            rows: [d, s],
            roots,
            spokes: others.iter().map(|&((i, j), row)| (i + j - head, row)).collect(),
            k: multiple.unwrap_or(stage.row_units[s].natural / stage.row_units[d].natural).sqrt(),
            is_rotated: multiple.is_none(),
        })
    }

    /// Where u begins among the cone's rows.
    fn first_spoke(&self) -> usize {
        1 + usize::from(self.is_rotated)
    }

    fn write(&self, stage: &Stage, combiner: &mut Combiner) {
        let [d, s] = self.rows;
        let mut unit = stage.row_units[s];
        unit.multiply(self.k.recip());
        for sign in &[1.0, -1.0][..self.first_spoke()] {
            combiner.add_row([(Source::Row(d), 0.5 * self.k), (Source::Row(s), 0.5 * sign / self.k)], unit);
        }
        for &(i, row) in &self.spokes {
            combiner.add_row([(Source::Row(row), self.roots[i].recip())], unit);
        }
        combiner.constraints.push(Constraint::new(
            "",
            Kind::SecondOrder,
            self.first_spoke() + self.spokes.len(),
        ));
    }
}

impl Postsolve for Arrow {
    /// A matrix of rank one, and a multiple of Δ⁻¹ for what that leaves of d's multiplier.
    fn backward(&self, mut point: Point) -> Point {
        let z = point.duals[self.constraint].as_slice();
        let difference = if self.is_rotated { z[1] } else { 0.0 };
        let of_d = 0.5 * (z[0] + difference) * self.k;
        let of_s = 0.5 * (z[0] - difference) / self.k;
        let mut vector = nalgebra::DVector::zeros(self.order);
        let mut left = of_d;
        if of_s > 0.0 {
            vector[self.head] = of_s.sqrt();
            for (&(i, _), z) in self.spokes.iter().zip(&z[self.first_spoke()..]) {
                let entry = 0.5 * z / of_s.sqrt();
                left -= entry * entry;
                vector[i] = entry / self.roots[i];
            }
        }
        let mut dual = &vector * vector.transpose();
        for i in (0..self.order).filter(|&i| i != self.head) {
            dual[(i, i)] += left.max(0.0) / (self.order - 1) as f64 / self.roots[i].powi(2);
        }
        point.duals[self.constraint] = dual;
        point
    }

    fn forward(&self, mut point: Point) -> Point {
        let z = &point.duals[self.constraint];
        let others = (0..self.order).filter(|&i| i != self.head);
        let of_p = others.map(|i| z[(i, i)] * self.roots[i].powi(2)).sum::<f64>() / self.k;
        let of_q = z[(self.head, self.head)] * self.k;
        let mut dual = [of_p + of_q, of_p - of_q][..self.first_spoke()].to_vec();
        dual.extend(self.spokes.iter().map(|&(i, _)| 2.0 * z[(i, self.head)] * self.roots[i]));
        point.duals[self.constraint] = DMatrix::from_vec(dual.len(), 1, dual);
        point
    }
}

pub fn apply(stage: &mut Stage) -> Option<String> {
    let find = |index, block: &Constraint, rows| Arrow::find(stage, index, block, rows);
    let (combiner, arrows) = Combiner::replace(stage, find, Arrow::write)?;
    combiner.apply(stage);
    let count = arrows.iter().flatten().count();
    arrows.into_iter().flatten().for_each(|arrow| stage.record(arrow));
    Some(format!("arrow matrices made second-order cones: {count}"))
}
