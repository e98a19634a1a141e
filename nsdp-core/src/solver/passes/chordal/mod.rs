//! Splits a large sparse block into blocks on the cliques of a chordal graph.
//!
//! By Agler's theorem such a matrix is semidefinite just if it is a sum of semidefinite matrices on
//! the cliques. Each entry goes to one clique, and a new variable moves any share of an entry of a
//! separator between a clique and its parent. The duals then agree where they overlap, and the way
//! back completes them. `banded` needs it.

mod completion;
mod merge;

use std::collections::HashMap;
use std::ops::Range;

use nalgebra::DMatrix;

use super::affine::Affine;
use super::combination::{Combiner, Source};
use super::stage::{Postsolve, Stage, Unit};
use crate::cones::line_roots;
use crate::linalg::cliques::{Clique, owners};
use crate::linalg::triangle::lower_triangle;
use crate::problem::{Constraint, Point};

struct Chordal {
    /// How many the old problem has.
    variables: usize,
    /// For each old constraint.
    blocks: Vec<Option<Decomposed>>,
    affine: Affine,
}

struct Decomposed {
    order: usize,
    cliques: Vec<Clique>,
    /// For each clique: its old entries, each with its position in the whole and its row.
    entries: Vec<Vec<((usize, usize), usize)>>,
}

/// Where each index of a clique stands in its block.
fn places(clique: &Clique) -> HashMap<usize, usize> {
    clique.indices().zip(0..).collect()
}

fn pairs(indices: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    lower_triangle(indices.len()).map(|(a, b)| (indices[a], indices[b]))
}

impl Decomposed {
    fn new(stage: &Stage, block: &Constraint, rows: Range<usize>) -> Option<Self> {
        let positions = block.entries.as_ref().filter(|_| block.is_plain_matrix())?;
        let cliques = merge::choose(block.size, positions, &stage.expansion().slopes, rows.clone())?;
        let owners = owners(&cliques, block.size);
        let mut entries = vec![Vec::new(); cliques.len()];
        for (&(i, j), row) in positions.iter().zip(rows) {
            entries[owners[i].min(owners[j])].push(((i, j), row));
        }
        Some(Self { order: block.size, cliques, entries })
    }

    fn write(&self, stage: &Stage, combiner: &mut Combiner) {
        let roots = |size: fn(&Unit) -> f64| {
            let sizes = self.entries.iter().flatten().map(|&(at, row)| (at, size(&stage.row_units[row])));
            line_roots(self.order, sizes)
        };
        let [natural, floor] = [roots(|unit| unit.natural), roots(|unit| unit.floor)];
        let unit = |(i, j): (usize, usize)| Unit {
            natural: natural[i] * natural[j],
            floor: floor[i] * floor[j],
            ..Unit::ONE
        };
        let mut from_children = vec![Vec::new(); self.cliques.len()];
        for (k, clique) in self.cliques.iter().enumerate() {
            let mut terms = std::mem::take(&mut from_children[k]);
            terms.extend(self.entries[k].iter().map(|&(at, row)| (at, (Source::Row(row), 1.0))));
            for at in pairs(&clique.separator) {
                let share = combiner.add_variable(unit(at));
                terms.push((at, (share, 1.0)));
                from_children[clique.parent.unwrap_or(k)].push((at, (share, -1.0)));
            }
            terms.sort_by_key(|&(at, _)| at);
            let places = places(clique);
            let mut positions = Vec::new();
            for entry in terms.chunk_by(|a, b| a.0 == b.0) {
                let at = entry[0].0;
                positions.push((places[&at.0], places[&at.1]));
                combiner.add_row(entry.iter().map(|&(_, term)| term), unit(at));
            }
            combiner.constraints.push(Constraint::sparse_matrix("", clique.order(), positions));
        }
    }

    /// Appends the new variables that share the block at `x` among the cliques, as on the central path. There each
    /// part is μ times the inverse of its dual, so its corner exceeds the least by μ times the inverse of the
    /// separator's. With the least corner alone, a warm start would lack strict complementarity.
    fn push_shares(&self, affine: &Affine, dual: &DMatrix<f64>, x: &mut Vec<f64>) {
        let inverse = |indices: &[usize]| completion::inverse(dual, indices);
        let diagonal = self.entries.iter().flatten().filter(|((i, j), _)| i == j);
        let trace: f64 = diagonal.map(|&(_, row)| affine.value(row, x)).sum();
        let traces: f64 = self.cliques.iter().map(|c| inverse(&Vec::from_iter(c.indices())).trace()).sum();
        let mu = if traces > 0.0 { trace.max(0.0) / traces } else { 0.0 };
        let mut from_children = vec![Vec::new(); self.cliques.len()];
        for (k, clique) in self.cliques.iter().enumerate() {
            let places = places(clique);
            let mut part = DMatrix::zeros(clique.order(), clique.order());
            let own = self.entries[k].iter().map(|&(at, row)| (at, affine.value(row, x)));
            for ((i, j), value) in own.chain(std::mem::take(&mut from_children[k])) {
                part[(places[&i], places[&j])] += value;
                part[(places[&j], places[&i])] = part[(places[&i], places[&j])];
            }
            let corner = completion::least_corner(clique, &part) + mu * inverse(&clique.separator);
            for (at, local) in pairs(&clique.separator).zip(lower_triangle(clique.separator.len())) {
                let share = corner[local] - part[(places[&at.0], places[&at.1])];
                x.push(share);
                from_children[clique.parent.unwrap_or(k)].push((at, -share));
            }
        }
    }
}

pub fn apply(stage: &mut Stage) -> Option<String> {
    let structure = stage.structure();
    if structure.affine_rows.contains(&false) {
        return None;
    }
    let find = |_, block: &Constraint, rows| Decomposed::new(stage, block, rows);
    let (combiner, blocks) = Combiner::replace(stage, find, Decomposed::write)?;
    let orders = || blocks.iter().flatten().flat_map(|block| &block.cliques).map(Clique::order);
    let (split, parts, most) = (blocks.iter().flatten().count(), orders().count(), orders().max()?);
    stage.record(Chordal { variables: structure.variables, blocks, affine: Affine::of(stage) });
    combiner.apply(stage);
    Some(format!("sparse blocks split by their cliques: {split} into {parts}, of order up to {most}"))
}

impl Postsolve for Chordal {
    fn backward(&self, Point { mut x, duals }: Point) -> Point {
        x.truncate(self.variables);
        let mut parts = duals.into_iter();
        let whole = |block: &Option<Decomposed>| match block {
            Some(Decomposed { order, cliques, .. }) => {
                let parts: Vec<_> = parts.by_ref().take(cliques.len()).collect();
                Some(completion::complete(*order, cliques, &parts))
            }
            None => parts.next(),
        };
        Point { x, duals: self.blocks.iter().filter_map(whole).collect() }
    }

    fn forward(&self, Point { mut x, duals: wholes }: Point) -> Point {
        let mut duals = Vec::new();
        for (block, whole) in self.blocks.iter().zip(wholes) {
            let Some(block) = block else {
                duals.push(whole);
                continue;
            };
            block.push_shares(&self.affine, &whole, &mut x);
            let indices = block.cliques.iter().map(|clique| clique.indices().collect::<Vec<_>>());
            duals.extend(indices.map(|indices| completion::part(&whole, &indices, &indices)));
        }
        Point { x, duals }
    }
}
