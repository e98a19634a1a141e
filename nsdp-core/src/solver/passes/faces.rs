//! Facial reduction: what is forced to be zero becomes an equality, so that the rest has an interior.
//!
//! Two opposite inequalities become one equality. A zero on the diagonal of a block takes its row
//! and column with it. That may force more, so the pass goes on in rounds.

use std::collections::BTreeMap;
use std::ops::Range;

use nalgebra::DMatrix;

use super::forcing::{Identity, identities};
use super::selection::{OldRow, Selector, old_rows};
use super::stage::{Postsolve, Stage};
use crate::cones::{Kind, line_roots};
use crate::linalg::vector::largest;
use crate::problem::{Constraint, Point};

/// Tuning: each round costs a copy of the rows at every evaluation.
const MOST_ROUNDS: usize = 20;
/// Tuning: where the multipliers of a block are singular, they gain this share of those beside them.
/// It is an error in the KKT conditions, and its reciprocal the size of the dual that makes up for it.
const REGULARIZATION: f64 = 1e-11;
/// Theory: twice what keeps a matrix semidefinite keeps it so through any rounding.
const SAFETY: f64 = 2.0;

struct Round {
    identities: Vec<Identity>,
    blocks: Vec<Face>,
    /// The variables that the new equalities fix, with their values.
    fixed: Vec<(usize, f64)>,
}

/// A block that has lost some rows and columns.
struct Face {
    constraint: usize,
    kept: Vec<usize>,
    removed: Vec<usize>,
    /// The root of the natural unit of each diagonal entry.
    roots: Vec<f64>,
    /// The entries that became equalities, off the diagonal.
    entries: Vec<OldRow>,
}

impl Face {
    /// `None` unless a diagonal entry is forced to be zero, or has no row at all.
    fn new(
        stage: &Stage,
        index: usize,
        block: &Constraint,
        rows: Range<usize>,
        is_forced: &[bool],
    ) -> Option<Self> {
        let entries = || old_rows(index, block, rows.clone());
        let mut is_kept = vec![false; block.size];
        for old in entries().filter(|old| old.position.0 == old.position.1) {
            is_kept[old.position.0] = !is_forced[old.row];
        }
        let (kept, removed): (Vec<_>, Vec<_>) = (0..block.size).partition(|&i| is_kept[i]);
        if removed.is_empty() {
            return None;
        }
        let units: Vec<_> = entries().map(|old| (old.position, stage.row_units[old.row].natural)).collect();
        let is_lost = |&OldRow { position: (i, j), .. }: &OldRow| i != j && !(is_kept[i] && is_kept[j]);
        Some(Self {
            constraint: index,
            kept,
            removed,
            roots: line_roots(block.size, units.into_iter()),
            entries: entries().filter(is_lost).collect(),
        })
    }

    fn keep_rest(&self, block: &Constraint, rows: Range<usize>, selector: &mut Selector) {
        let place = |i: usize| self.kept.binary_search(&i).ok();
        let inside =
            block.positions().zip(rows).filter_map(|((i, j), row)| Some(((place(i)?, place(j)?), row)));
        let (positions, rows): (Vec<_>, Vec<_>) = inside.unzip();
        if !self.kept.is_empty() {
            let rest = Constraint::sparse_matrix("", self.kept.len(), positions);
            selector.keep_submatrix(self.constraint, self.kept.clone(), rest, &rows);
        }
    }

    /// Makes the dual symmetric, and returns a diagonal for the removed rows that makes it
    /// semidefinite. No exact one may exist, so the rest of it may have to become definite first.
    fn complete(&self, dual: &mut DMatrix<f64>) -> Vec<f64> {
        for &OldRow { position: (i, j), .. } in &self.entries {
            dual[(i, j)] /= 2.0;
            dual[(j, i)] = dual[(i, j)];
        }
        let part = |dual: &DMatrix<f64>, down: &[usize], across: &[usize]| {
            let entry = |i: usize, j: usize| dual[(i, j)] * self.roots[i] * self.roots[j];
            DMatrix::from_fn(down.len(), across.len(), |a, b| entry(down[a], across[b]))
        };
        let mut beside = part(dual, &self.kept, &self.removed);
        let size = largest(beside.iter().copied());
        let mut corner = part(dual, &self.removed, &self.removed);
        corner.fill_diagonal(0.0);
        if size > 0.0 {
            for &i in &self.kept {
                dual[(i, i)] += REGULARIZATION * (size / self.roots[i].powi(2) + dual[(i, i)]);
            }
            if let Some(factor) = part(dual, &self.kept, &self.kept).cholesky() {
                factor.l_dirty().solve_lower_triangular_mut(&mut beside);
                corner -= beside.tr_mul(&beside);
            }
        }
        let dominant =
            |(row, &i): (usize, &usize)| SAFETY * corner.row(row).abs().sum() / self.roots[i].powi(2);
        self.removed.iter().enumerate().map(dominant).collect()
    }
}

/// One round. Returns how many identities it found, and how many rows the blocks lost.
fn reduce(stage: &mut Stage) -> Option<(usize, usize)> {
    let identities = identities(stage);
    let structure = stage.structure();
    let mut is_forced = vec![false; structure.rows()];
    let mut is_implied = is_forced.clone();
    for Identity { terms } in &identities {
        is_implied[terms[0].0.old.row] = true;
        for (row, _) in terms {
            is_forced[row.old.row] |= !row.is_equality;
        }
    }
    let mut selector = Selector::default();
    let mut blocks = Vec::new();
    let mut zeros = Vec::new();
    for (index, (constraint, rows)) in structure.ranges().enumerate() {
        zeros.extend(old_rows(index, constraint, rows.clone()).filter(|old| is_forced[old.row]));
        if !constraint.is_plain_matrix() {
            selector.keep_parts_of(index, constraint, rows, |part| !is_forced[part.start]);
        } else if let Some(face) = Face::new(stage, index, constraint, rows.clone(), &is_forced) {
            face.keep_rest(constraint, rows, &mut selector);
            zeros.extend(&face.entries);
            blocks.push(face);
        } else {
            selector.keep_whole(index, constraint, rows);
        }
    }
    if identities.is_empty() && blocks.is_empty() {
        return None;
    }
    let expansion = stage.expansion();
    let value = |old: &OldRow| match expansion.slopes[old.row] {
        [(i, slope)] if structure.affine_rows[old.row] => {
            Some((i as usize, stage.start[i as usize] - expansion.values[old.row] / slope))
        }
        _ => None,
    };
    let fixed = zeros.iter().filter_map(value).collect();
    zeros.retain(|old| !is_implied[old.row]);
    selector.keep_entries(Kind::Zero, zeros);
    let counts = (identities.len(), blocks.iter().map(|face| face.removed.len()).sum());
    stage.record(Round { identities, blocks, fixed });
    selector.apply(stage);
    Some(counts)
}

impl Postsolve for Round {
    /// Any multiple of an identity may join the multipliers. Enough of it puts them in their cones.
    fn backward(&self, mut point: Point) -> Point {
        // The large multipliers would magnify the rounding of a variable that should be at its bound.
        for &(i, value) in &self.fixed {
            point.x[i] = value;
        }
        let mut least = BTreeMap::new();
        for face in &self.blocks {
            let dual = &mut point.duals[face.constraint];
            let diagonal = face.complete(dual);
            least.extend(
                face.removed.iter().zip(diagonal).map(|(&i, least)| ((face.constraint, (i, i)), least)),
            );
        }
        for identity in &self.identities {
            let lacks = identity.terms.iter().filter(|(row, _)| !row.is_equality).map(|(row, weight)| {
                let OldRow { constraint, position, .. } = row.old;
                let least = least.get(&(constraint, position)).unwrap_or(&0.0);
                (least - point.duals[constraint][position]) / weight
            });
            add(identity, lacks.fold(0.0, f64::max), &mut point);
        }
        // That leaves the rounding of those sums, and the zeros that have no row.
        for (row, _) in self.identities.iter().flat_map(|identity| &identity.terms) {
            if !row.is_equality {
                least.entry((row.old.constraint, row.old.position)).or_insert(0.0);
            }
        }
        for ((constraint, position), least) in least {
            let dual = &mut point.duals[constraint][position];
            *dual = dual.max(least);
        }
        point
    }

    fn forward(&self, mut point: Point) -> Point {
        for identity in self.identities.iter().rev() {
            let (implied, weight) = identity.terms[0];
            add(identity, -point.duals[implied.old.constraint][implied.old.position] / weight, &mut point);
        }
        for old in self.blocks.iter().flat_map(|face| &face.entries) {
            point.duals[old.constraint][old.position] *= 2.0;
        }
        point
    }
}

fn add(identity: &Identity, multiple: f64, point: &mut Point) {
    for (row, weight) in &identity.terms {
        point.duals[row.old.constraint][row.old.position] += multiple * weight;
    }
}

pub fn apply(stage: &mut Stage) -> Option<String> {
    let rounds = std::iter::from_fn(|| reduce(stage)).take(MOST_ROUNDS);
    let (identities, lines) = rounds.reduce(|a, b| (a.0 + b.0, a.1 + b.1))?;
    stage.keep_faces();
    Some(format!("forced zeros made equalities: {identities}, with {lines} rows and columns of blocks"))
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;
    use nsdp_macros::nsdp_problem;

    use super::*;
    use crate::solver::passes::testing::{outline, with_stage};

    nsdp_problem! {
        struct Pinched {
            vars { x: Scalar = 0.7, y: Scalar }
            subject_to {
                [x + 3 * y - 1, x, y, x^2 - 1] >= 0;
                [7 * x + 21 * y - 7, x - 1e-9, 1 - 2 * y, x^2 - 1] <= 0;
            }
        }
    }

    #[test]
    fn only_affine_rows_with_no_room_between_them_are_joined() {
        with_stage(&Pinched {}, |mut stage| {
            apply(&mut stage).unwrap();
            assert_eq!(outline(&stage), [(Kind::Nonnegative, 3), (Kind::Nonnegative, 3), (Kind::Zero, 1)]);
            for (y, lower, upper) in [(14.0, 14.0, 0.0), (-14.0, 0.0, 2.0)] {
                let duals = vec![dmatrix![1.0; 2.0; 3.0], dmatrix![4.0; 5.0; 6.0], dmatrix![y]];
                let back = stage.backward(Point { x: Vec::new(), duals: duals.clone() });
                assert_eq!(back.duals, [dmatrix![lower; 1.0; 2.0; 3.0], dmatrix![upper; 4.0; 5.0; 6.0]]);
                assert_eq!(stage.forward(back).duals, duals);
            }
        });
    }

    nsdp_problem! {
        /// The Gram matrix of x² + 1 on the basis 1, x, x², x³.
        struct Gram {
            vars { G: Symmetric<4> }
            subject_to {
                G >> 0;
                [G[3, 3], G[2, 2] + 2 * G[3, 1], G[1, 1] + 2 * G[2, 0] - 1, G[0, 0] - 1] == 0;
            }
        }
    }

    #[test]
    fn one_zero_on_the_diagonal_forces_the_next() {
        with_stage(&Gram {}, |mut stage| {
            assert_eq!(std::iter::from_fn(|| reduce(&mut stage)).count(), 2);
            assert_eq!(outline(&stage)[0], (Kind::Semidefinite, 2));
        });
    }
}
