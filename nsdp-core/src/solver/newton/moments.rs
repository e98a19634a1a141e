//! Takes the variables that complete a block out of the Newton equations, which leaves it a row for each moment.
//!
//! The block changes by N u + C v, for those variables u. The columns of M span what N' takes to zero: for a Gram
//! matrix they are the moment matrices of the monomials. With K'K = H and K⁻ᵀ M = Q R, the part of B that is left
//! is E = R⁻ᵀ M'C. It is as accurate as the whole, and far smaller. `attraction` needs it.

use std::f64::consts::FRAC_1_SQRT_2;

use nalgebra::DMatrix;

use crate::linalg::decompose::sandwich;
use crate::linalg::dense::{Threads, View, multiply, solve_lower, solve_lower_transposed};
use crate::linalg::sparse::Lists;
use crate::linalg::triangle::lower_triangle;
use crate::linalg::triangular::Tall;
use crate::linalg::vector::add_scaled;
use crate::solver::form::{Completion, Layout};

pub struct Moments<'a> {
    layout: &'a Layout,
    pub completion: &'a Completion,
    /// The position of each row, and then those that have none.
    positions: Vec<(usize, usize)>,
    /// That of each variable in its pivot.
    slopes: Vec<f64>,
    /// The columns of M, as weights of those positions, and its rows.
    weights: Lists<(usize, f64)>,
    shares: Lists<(usize, f64)>,
    /// The T⁻¹ of NT, by which K⁻¹ is a congruence.
    frame: DMatrix<f64>,
    root: Tall,
    /// C, by rows, and the K⁻ᵀ w of the latest right side in the basis Q.
    coupling: Lists<(usize, f64)>,
    rotated: Vec<f64>,
}

/// The order of the block, its number of entries, and that of its moments.
pub fn sizes(layout: &Layout, Completion { place, pivots }: &Completion) -> [usize; 3] {
    let order = layout.places[*place].cone.shape().size;
    [order, order * (order + 1) / 2, order * (order + 1) / 2 - pivots.len()]
}

/// What an entry of a triangle is weighed by, for the norm of its matrix.
fn half_weight(i: usize, j: usize) -> f64 {
    if i == j { 0.5 } else { FRAC_1_SQRT_2 }
}

impl<'a> Moments<'a> {
    /// `None` if a variable has no effect on its pivot.
    pub fn new(layout: &'a Layout, completion: &'a Completion, jacobian: &[f64]) -> Option<Self> {
        let (place, [order, entries, count]) = (&layout.places[completion.place], sizes(layout, completion));
        let first = place.rows().start;
        let mut positions =
            Vec::from_iter(place.cone.shape().entries.iter().map(|&(i, j)| (i as usize, j as usize)));
        let present = std::collections::HashSet::<_>::from_iter(positions.iter().copied());
        positions.extend(lower_triangle(order).filter(|position| !present.contains(position)));
        let (mut slopes, mut pivots) = (Vec::new(), std::collections::HashMap::new());
        let mut is_pivot = vec![false; entries];
        for &(variable, row) in &completion.pivots {
            let own = layout.jacobian.row(row, jacobian).filter(|&(i, _)| i == variable);
            let slope = Some(own.map(|(_, slope)| slope).sum::<f64>()).filter(|slope| slope.is_normal())?;
            pivots.insert(variable, (row - first, slope));
            slopes.push(slope);
            is_pivot[row - first] = true;
        }
        let mut weights = Lists::new();
        for k in (0..entries).filter(|&k| !is_pivot[k]) {
            let row = place.rows().nth(k).into_iter().flat_map(|row| layout.jacobian.row(row, jacobian));
            let balance = |(i, slope): (usize, f64)| pivots.get(&i).map(|&(row, own)| (row, -slope / own));
            weights.push(row.filter_map(balance).chain([(k, 1.0)]));
        }
        let shares = (0..count).flat_map(|k| weights[k].iter().map(move |&(row, weight)| (row, (k, weight))));
        Some(Self {
            shares: Lists::group(entries, shares),
            layout,
            completion,
            positions,
            slopes,
            weights,
            frame: DMatrix::zeros(order, order),
            root: Tall::new(entries, count),
            coupling: Lists::new(),
            rotated: Vec::new(),
        })
    }

    /// Writes K⁻ᵀ times these weights of positions. Those of a moment lie in few columns.
    fn scale(frame: &DMatrix<f64>, weights: impl Iterator<Item = ((usize, usize), f64)>, out: &mut [f64]) {
        let (order, lines) = (frame.nrows(), frame.as_slice());
        let (mut left, mut right, mut slots) = (Vec::new(), Vec::new(), vec![None; order]);
        for ((i, j), weight) in weights {
            let slot = *slots[j].get_or_insert_with(|| {
                right.extend_from_slice(&lines[j * order..][..order]);
                left.resize(right.len(), 0.0);
                right.len() - order
            });
            add_scaled(&mut left[slot..][..order], weight, &lines[i * order..][..order]);
        }
        let [a, b] = [[&left[..], &right].concat(), [&right[..], &left].concat()];
        let (mut whole, rank) = (vec![0.0; order * order], a.len() / order);
        multiply(&mut whole, View::new(&a, order, rank), View::new(&b, order, rank).t(), Threads::ONE);
        let mut start = 0;
        for (j, column) in whole.chunks_exact(order).enumerate() {
            out[start..].iter_mut().zip(&column[j..]).for_each(|(out, entry)| *out = FRAC_1_SQRT_2 * entry);
            out[start] = half_weight(j, j) * column[j];
            start += order - j;
        }
    }

    /// For a new point. `is_kept` tells the variables v.
    pub fn update(
        &mut self,
        t_inverse: &DMatrix<f64>,
        jacobian: &[f64],
        is_kept: impl Fn(usize) -> bool,
        threads: Threads,
    ) -> bool {
        self.frame = t_inverse.transpose();
        self.coupling.clear();
        for row in self.layout.places[self.completion.place].rows() {
            self.coupling.push(self.layout.jacobian.row(row, jacobian).filter(|&(i, _)| is_kept(i)));
        }
        let Self { frame, weights, positions, root, .. } = self;
        threads.sharing(weights.len() * frame.nrows().pow(3)).each(
            root.columns().enumerate(),
            |(k, column)| {
                Self::scale(frame, weights[k].iter().map(|&(row, weight)| (positions[row], weight)), column);
            },
        );
        self.root.factorize(|_| 0.0, threads)
    }

    /// Writes M' times this change of the rows, and returns its length.
    pub fn gather(&self, rows: &[f64], out: &mut [f64]) -> usize {
        let out = &mut out[..self.weights.len()];
        out.fill(0.0);
        for (row, change) in rows.iter().enumerate().filter(|&(_, &change)| change != 0.0) {
            self.shares[row].iter().for_each(|&(k, weight)| out[k] += weight * change);
        }
        out.len()
    }

    /// Turns M'C into E, where it begins at this row of B.
    pub fn divide(&self, b: &mut Tall, start: usize) {
        b.divide_rows(start..start + self.weights.len(), &self.root.factor);
    }

    /// Moves the right side of u to that of v. It is N'w for weights w of the pivots, and v gets E'Q'K⁻ᵀw - C'w.
    pub fn condense(&mut self, right_side: &mut [f64]) {
        let first = self.layout.places[self.completion.place].rows().start;
        let pivots = self.completion.pivots.iter().zip(&self.slopes);
        let mut weights = vec![0.0; self.positions.len()];
        pivots.for_each(|(&(variable, row), slope)| weights[row - first] = right_side[variable] / slope);
        self.rotated.resize(weights.len(), 0.0);
        Self::scale(
            &self.frame,
            self.positions.iter().copied().zip(weights.iter().copied()),
            &mut self.rotated,
        );
        self.root.rotate(&mut self.rotated);
        let mut moments = self.rotated[..self.weights.len()].to_vec();
        solve_lower_transposed(&self.root.factor, &mut moments);
        for (k, moment) in moments.into_iter().enumerate() {
            self.weights[k].iter().for_each(|&(row, weight)| weights[row] -= weight * moment);
        }
        for (row, weight) in weights.into_iter().enumerate().take(self.coupling.len()) {
            self.coupling[row].iter().for_each(|&(i, slope)| right_side[i] -= weight * slope);
        }
    }

    /// Writes u beside v. In the basis Q, the block's scaled change is E v and then the rest of K⁻ᵀw.
    pub fn recover(&mut self, x: &mut [f64]) {
        let (first, order) = (self.layout.places[self.completion.place].rows().start, self.frame.nrows());
        let change = |row: usize| self.coupling[row].iter().map(|&(i, slope)| slope * x[i]).sum();
        let coupled = Vec::from_iter((0..self.coupling.len()).map(change));
        let mut scaled = std::mem::take(&mut self.rotated);
        let count = self.gather(&coupled, &mut scaled);
        solve_lower(&self.root.factor, &mut scaled[..count]);
        self.root.rotate_back(&mut scaled);
        let mut lower = DMatrix::zeros(order, order);
        lower_triangle(order)
            .zip(scaled)
            .for_each(|((i, j), entry)| lower[(i, j)] = half_weight(i, j) * entry);
        let half = sandwich(&self.frame, &lower, &self.frame);
        for (&(variable, row), slope) in self.completion.pivots.iter().zip(&self.slopes) {
            let (i, j) = self.positions[row - first];
            x[variable] = (half[(i, j)] + half[(j, i)] - coupled[row - first]) / slope;
        }
    }
}
