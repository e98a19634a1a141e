//! Splits a second-order cone over many variables into a tree of short ones, so that H stays sparse.
//!
//! |u| ≤ t holds just if each part of u has a norm of at most some t_k, with |(t_1, t_2, ..)| ≤ t.
//! `smoothing` needs it.

use std::ops::Range;

use nalgebra::DMatrix;

use super::affine::Affine;
use super::combination::{Combiner, Source};
use super::cost;
use super::stage::{Postsolve, Stage};
use crate::cones::Kind;
use crate::linalg::vector::norm;
use crate::problem::{Constraint, Point};

/// Tuning: the entries of a short cone. Fewer add more cones, and more fill H.
const PART: usize = 12;
/// Theory: a head that is this many times the norm beside it stays above that through any rounding.
const ABOVE: f64 = 1.0 + 1e-14;

struct LongCones {
    /// How many the old problem has.
    variables: usize,
    /// For each old constraint: its rows, if it is split.
    split: Vec<Option<Range<usize>>>,
    affine: Affine,
}

/// Goes up the tree. `join` makes the entry that stands for a short cone. Returns the entries of the last.
fn climb<T>(mut entries: Vec<T>, mut join: impl FnMut(&[T]) -> T) -> Vec<T> {
    while entries.len() > PART {
        entries = entries.chunks(PART).map(&mut join).collect();
    }
    entries
}

/// `others` is the most variables that a matrix inequality joins anyway.
fn is_cheaper(stage: &Stage, rows: Range<usize>, others: usize) -> bool {
    let whole = stage.variables_in(rows.clone());
    let parts =
        || rows.clone().step_by(PART).map(|first| stage.variables_in(first..rows.end.min(first + PART)));
    let shared = (parts().sum::<usize>() - whole).min(whole);
    let fronts: f64 = parts().map(|order| cost::block(0) + cost::front(order, order + 1)).sum();
    cost::is_worthwhile(fronts + cost::dense(shared.max(others)), cost::dense(whole))
}

fn write(rows: &Range<usize>, stage: &Stage, combiner: &mut Combiner) {
    let unit = stage.row_units[rows.start];
    let add_cone = |head: Source, entries: &[Source], combiner: &mut Combiner| {
        for &source in [head].iter().chain(entries) {
            combiner.add_row([(source, 1.0)], unit);
        }
        combiner.constraints.push(Constraint::new("", Kind::SecondOrder, 1 + entries.len()));
    };
    let last = climb(rows.clone().skip(1).map(Source::Row).collect(), |entries| {
        let head = combiner.add_variable(unit);
        add_cone(head, entries, combiner);
        head
    });
    add_cone(Source::Row(rows.start), &last, combiner);
}

impl LongCones {
    /// Appends the new variables. They share out the room that a cone has, so that each is inside if it is.
    fn extend(&self, x: &mut Vec<f64>) {
        for rows in self.split.iter().flatten() {
            let values: Vec<_> = rows.clone().map(|row| self.affine.value(row, x)).collect();
            let room = (values[0].powi(2) - norm(&values[1..]).powi(2)).max(0.0) / rows.len() as f64;
            climb(values[1..].to_vec(), |entries| {
                x.push(norm(entries).hypot(room.sqrt()));
                x[x.len() - 1]
            });
        }
    }
}

pub fn apply(stage: &mut Stage) -> Option<String> {
    let structure = stage.structure();
    let is_long = |each: &Constraint| each.kind == Kind::SecondOrder && each.size > PART;
    structure.constraints.iter().find(|each| is_long(each))?;
    let matrices = structure.ranges().filter(|(each, _)| each.kind.is_matrix());
    let others = matrices.map(|(_, rows)| stage.variables_in(rows)).max().unwrap_or(0);
    let choose = |_, constraint: &Constraint, rows: Range<usize>| {
        let is_affine = !structure.affine_rows[rows.clone()].contains(&false);
        (is_long(constraint) && is_affine && is_cheaper(stage, rows.clone(), others)).then_some(rows)
    };
    let (combiner, split) = Combiner::replace(stage, choose, write)?;
    let count = split.iter().flatten().count();
    let pass = LongCones { variables: structure.variables, split, affine: Affine::of(stage) };
    combiner.apply(stage);
    stage.start.truncate(pass.variables);
    pass.extend(&mut stage.start);
    stage.record(pass);
    Some(format!("long second-order cones split: {count}"))
}

impl Postsolve for LongCones {
    fn backward(&self, Point { mut x, duals }: Point) -> Point {
        x.truncate(self.variables);
        let mut parts = duals.into_iter();
        let whole = |split: &Option<Range<usize>>| {
            let Some(rows) = split else { return parts.next() };
            // The lowest cones come first, and hold the old rows.
            let mut z = vec![0.0];
            climb(vec![(); rows.len() - 1], |_| z.extend(parts.next().iter().flatten().skip(1)));
            let last = parts.next()?;
            z.extend(last.iter().skip(1));
            z.truncate(rows.len());
            z[0] = last[0].max(ABOVE * norm(&z[1..]));
            Some(DMatrix::from_vec(z.len(), 1, z))
        };
        Point { x, duals: self.split.iter().filter_map(whole).collect() }
    }

    fn forward(&self, Point { mut x, duals: wholes }: Point) -> Point {
        self.extend(&mut x);
        let mut duals = Vec::new();
        let cone =
            |head: f64, entries: &[f64]| DMatrix::from_vec(1 + entries.len(), 1, [&[head], entries].concat());
        for (split, whole) in self.split.iter().zip(wholes) {
            if split.is_none() {
                duals.push(whole);
                continue;
            }
            let last = climb(whole.as_slice()[1..].to_vec(), |entries| {
                duals.push(cone(norm(entries), entries));
                -norm(entries)
            });
            duals.push(cone(whole[0], &last));
        }
        Point { x, duals }
    }
}
