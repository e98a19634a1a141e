//! The dense Newton matrix, less the variables that only bound a few others.
//!
//! The U of -U ≤ X ≤ U meets X in one entry each. Such variables are eliminated before the
//! factorisation, and the long rows border what is left, so that they join no two of them. `component` needs it.

use super::assembly::{Entries, triangle_entries};
use crate::cones::Triangle;
use crate::linalg::dense::Threads;
use crate::linalg::sparse::Lists;
use crate::linalg::symmetric::{Adjust, Dense, Inertia};
use crate::solver::form::Layout;
use crate::solver::passes::cost::{self, SMALL_ORDER};

/// Tuning: an eliminated variable costs a pass over its pairs of neighbours, which must be this share
/// of the matrix at most.
const MOST_FILL: f64 = 0.02;

/// The variables to eliminate: in no block or nonlinear term, and no two in one short row.
pub fn bounding_variables(layout: &Layout, long_rows: &[usize]) -> Vec<usize> {
    let order = layout.variables + layout.equalities;
    if order < SMALL_ORDER {
        return Vec::new();
    }
    let jacobian = &layout.jacobian;
    let mut is_free = vec![true; layout.variables];
    let in_blocks = jacobian.items()[jacobian.span(layout.separable_rows..layout.rows())].iter().copied();
    let kronecker = layout.blocks().iter().filter_map(|block| block.cone.shape().kronecker.as_ref());
    for i in in_blocks.chain(layout.hessian.iter().flat_map(|&(i, j)| [i, j])) {
        is_free[i as usize] = false;
    }
    for pattern in kronecker {
        is_free[pattern.variables()].fill(false);
    }
    let short =
        (layout.equalities..layout.separable_rows).filter(|row| long_rows.binary_search(row).is_err());
    let rows = Lists::group(
        layout.variables,
        short.flat_map(|row| jacobian[row].iter().map(move |&i| (i as usize, row))),
    );
    let neighbours = |i: usize| rows[i].iter().flat_map(|&row| &jacobian[row]);
    let mut candidates: Vec<_> =
        (0..layout.variables).filter(|&i| is_free[i] && !rows[i].is_empty()).collect();
    candidates.sort_by_cached_key(|&i| neighbours(i).count());
    candidates.retain(|&i| {
        let is_taken =
            is_free[i] && triangle_entries(neighbours(i).count()) <= MOST_FILL * triangle_entries(order);
        for &j in neighbours(i).filter(|_| is_taken) {
            is_free[j as usize] = false;
        }
        is_taken
    });
    let left = order + long_rows.len() - candidates.len();
    if cost::is_worthwhile(cost::dense(left), cost::dense(order)) { candidates } else { Vec::new() }
}

#[derive(Clone, Copy)]
enum Place {
    Kept(u32),
    Eliminated(u32),
}

pub struct Condensed {
    pub dense: Dense,
    places: Vec<Place>,
    /// The index in the whole matrix of each row of the dense one, and of each eliminated variable.
    kept: Vec<usize>,
    eliminated: Vec<usize>,
    /// For the eliminated variables: their diagonal, the same with the shift, and their other entries.
    diagonal: Vec<f64>,
    pivots: Vec<f64>,
    entries: Vec<(usize, (u32, f64))>,
    columns: Lists<(u32, f64)>,
    scale: Vec<f64>,
    scratch: Vec<f64>,
    indices: Vec<u32>,
}

impl Condensed {
    /// The last `borders` rows are those of constraints.
    pub fn new(order: usize, borders: usize, eliminated: Vec<usize>, threads: Threads) -> Self {
        let mut places = vec![Place::Kept(0); order];
        for (k, &i) in (0..).zip(&eliminated) {
            places[i] = Place::Eliminated(k);
        }
        let kept: Vec<_> = (0..order).filter(|&i| matches!(places[i], Place::Kept(_))).collect();
        for (k, &i) in (0..).zip(&kept) {
            places[i] = Place::Kept(k);
        }
        Self {
            dense: Dense::new(kept.len(), borders, threads),
            places,
            kept,
            diagonal: vec![0.0; eliminated.len()],
            pivots: Vec::new(),
            eliminated,
            entries: Vec::new(),
            columns: Lists::new(),
            scale: Vec::new(),
            scratch: Vec::new(),
            indices: Vec::new(),
        }
    }

    pub fn clear(&mut self, threads: Threads) {
        self.dense.clear(threads);
        self.diagonal.fill(0.0);
        self.entries.clear();
    }

    pub fn diagonal(&self, i: usize) -> f64 {
        match self.places[i] {
            Place::Kept(k) => self.dense.lower[k as usize * (self.dense.order + 1)],
            Place::Eliminated(k) => self.diagonal[k as usize],
        }
    }

    pub fn factorize(&mut self, shift: &[f64], scale: &[f64], threads: Threads) -> Inertia {
        let Self { dense, kept, eliminated, pivots, columns, scratch, .. } = self;
        pivots.clear();
        pivots.extend(eliminated.iter().zip(&self.diagonal).map(|(&i, diagonal)| diagonal + shift[i]));
        if !pivots.iter().all(|&pivot| pivot > 0.0) {
            return Inertia::Indefinite;
        }
        *columns = Lists::group(eliminated.len(), self.entries.iter().copied());
        for (part, whole) in [(&mut *scratch, shift), (&mut self.scale, scale)] {
            part.clear();
            part.extend(kept.iter().map(|&i| whole[i]));
        }
        let subtract_eliminated = |lower: &mut [f64]| {
            for (k, pivot) in pivots.iter().enumerate() {
                for &(j, first) in &columns[k] {
                    for &(i, second) in columns[k].iter().filter(|&&(i, _)| i >= j) {
                        lower[i as usize + j as usize * kept.len()] -= first / pivot * second;
                    }
                }
            }
        };
        let adjust = (!pivots.is_empty()).then_some(&subtract_eliminated as Adjust);
        dense.factorize(scratch, &self.scale, adjust, threads)
    }

    pub fn solve(&mut self, x: &mut [f64]) {
        let Self { dense, kept, eliminated, pivots, columns, scratch, .. } = self;
        scratch.clear();
        scratch.extend(kept.iter().map(|&i| x[i]));
        for (k, (&i, pivot)) in eliminated.iter().zip(&*pivots).enumerate() {
            for &(j, value) in &columns[k] {
                scratch[j as usize] -= value * x[i] / pivot;
            }
        }
        dense.solve(&self.scale, scratch);
        for (k, (&i, pivot)) in eliminated.iter().zip(&*pivots).enumerate() {
            x[i] = (x[i] - columns[k].iter().map(|&(j, value)| value * scratch[j as usize]).sum::<f64>())
                / pivot;
        }
        for (&i, &value) in kept.iter().zip(&*scratch) {
            x[i] = value;
        }
    }
}

impl Entries for Condensed {
    fn add(&mut self, i: usize, j: usize, value: f64) {
        match (self.places[i], self.places[j]) {
            (Place::Kept(i), Place::Kept(j)) => {
                self.dense.lower[i.max(j) as usize + i.min(j) as usize * self.dense.order] += value;
            }
            (Place::Kept(i), Place::Eliminated(k)) | (Place::Eliminated(k), Place::Kept(i)) => {
                self.entries.push((k as usize, (i, value)));
            }
            (Place::Eliminated(k), Place::Eliminated(_)) => self.diagonal[k as usize] += value,
        }
    }

    fn add_clique(&mut self, variables: &[u32], fill: &mut dyn FnMut(&mut Triangle)) {
        self.indices.clear();
        self.indices.extend(variables.iter().map(|&i| {
            let (Place::Kept(k) | Place::Eliminated(k)) = self.places[i as usize];
            k
        }));
        fill(&mut Triangle { lower: &mut self.dense.lower, order: self.dense.order, indices: &self.indices });
    }
}
