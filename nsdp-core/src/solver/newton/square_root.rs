//! The Newton matrix, factorised by way of the B with H = B'B.
//!
//! Where an optimum is not attained or not strictly complementary, the condition of H passes 1e16
//! while the gap is still large. That of B is its square root, so the steps stay accurate for some
//! digits more, at several times the cost. The equalities A go by their Schur complement. `ill-posed` needs it.
//!
//! Where the feasible set of a nonlinear problem is narrow, ∇²L and H cancel to far below the rounding of H.
//! With L L' = H plus the shift, the matrix is L (I + L⁻¹ ∇²L L⁻ᵀ) L', whose middle keeps those digits.

use super::assembly::Ingredients;
use crate::budget::bytes_of_reals;
use crate::linalg::dense::{self, Threads, solve_lower, solve_lower_transposed};
use crate::linalg::sparse::Lists;
use crate::linalg::symmetric::Inertia;
use crate::linalg::triangular::Tall;
use crate::linalg::vector::{add_scaled, dot};
use crate::solver::form::Layout;
use crate::solver::passes::cost;

/// Tuning: the weight of the equilibrated A'A, which joins H so that it is definite.
const AUGMENTATION: f64 = 1e-12;
/// Tuning: so many multiplications for a step go unnoticed.
const NO_WORK: f64 = 1e7;
/// Tuning: so many take a moment.
const LITTLE_WORK: f64 = 2e9;
/// Tuning: beyond that, a step may cost so many times as much as with a dense matrix.
const MOST_SLOWDOWN: f64 = 50.0;

/// What more accurate steps would gain.
#[derive(Clone, Copy)]
pub enum Need {
    /// The run will be almost optimal without them.
    Digits,
    Solution,
}

pub struct SquareRoot<'a> {
    layout: &'a Layout,
    /// The weighted A above B, and the factor L of their product.
    root: Tall,
    /// L⁻¹ A', column by column.
    border: Vec<f64>,
    complement: Tall,
    /// A' W, column by column, for the diagonal W that weighs A'A.
    weighted: Vec<f64>,
    /// The shift that is part of L: the first since the assembly. What later ones add joins ∇²L.
    first_shift: Option<Vec<f64>>,
    /// For a nonlinear problem, which must have no equalities: ∇²L, and Cholesky's factor of the middle matrix.
    curvature: Vec<f64>,
    middle: Vec<f64>,
}

fn orders(layout: &Layout) -> impl Iterator<Item = usize> {
    layout.blocks().iter().filter(|block| block.kind.is_matrix()).map(|block| block.cone.shape().size)
}

/// NT's B has a row for each entry of a vector, and of a matrix's triangle.
fn height(layout: &Layout) -> usize {
    let vectors =
        layout.places.iter().filter(|place| !place.kind.is_matrix()).map(|place| place.rows().len());
    vectors.chain(orders(layout).map(|order| order * (order + 1) / 2)).sum()
}

fn curvature_length(layout: &Layout) -> usize {
    if layout.is_linear { 0 } else { layout.variables.pow(2) }
}

impl<'a> SquareRoot<'a> {
    pub fn bytes(layout: &Layout) -> f64 {
        let (n, m) = (layout.variables, layout.equalities);
        bytes_of_reals(
            Tall::reals(height(layout), n) + Tall::reals(3 * n, m) + 2.0 * curvature_length(layout) as f64,
        )
    }

    /// `is_dense` tells of the matrix that it would replace.
    pub fn is_worth(layout: &Layout, need: Need, is_dense: bool) -> bool {
        let [n, m, height] = [layout.variables, layout.equalities, height(layout)].map(|size| size as f64);
        let cubes: f64 = orders(layout).map(|order| (order as f64).powi(3)).sum();
        let cost = n * n * (height + n + m) + m * m * (n + m) + 2.0 * n * cubes;
        let dense =
            cost::dense(layout.variables + layout.equalities) + orders(layout).map(cost::block).sum::<f64>();
        match need {
            Need::Digits => cost <= NO_WORK,
            Need::Solution => {
                cost <= LITTLE_WORK || (is_dense && cost::MULTIPLICATION * cost <= MOST_SLOWDOWN * dense)
            }
        }
    }

    pub fn new(layout: &'a Layout) -> Self {
        let (n, m) = (layout.variables, layout.equalities);
        Self {
            layout,
            root: Tall::new(height(layout), n),
            border: vec![0.0; n * m],
            complement: Tall::new(n, m),
            weighted: vec![0.0; n * m],
            first_shift: None,
            curvature: vec![0.0; curvature_length(layout)],
            middle: Vec::new(),
        }
    }

    /// Forms B, and writes the diagonal of ∇²L + H.
    pub fn assemble(&mut self, Ingredients { at, hessian, scalings, .. }: Ingredients, diagonal: &mut [f64]) {
        let (layout, n) = (self.layout, self.layout.variables);
        self.first_shift = None;
        self.curvature.fill(0.0);
        for (&(i, j), value) in layout.hessian.iter().zip(hessian).filter(|_| !layout.is_linear) {
            let (i, j) = (i as usize, j as usize);
            self.curvature[i + j * n] += value;
            self.curvature[j + i * n] = self.curvature[i + j * n];
        }
        let entries = (0..layout.rows()).flat_map(|row| {
            layout.jacobian.row(row, &at.linear.jacobian).map(move |(j, value)| (j, (row, value)))
        });
        let columns = Lists::group(n, entries.collect::<Vec<_>>().into_iter());
        let mut change = vec![0.0; layout.rows()];
        for (j, entry) in diagonal.iter_mut().enumerate() {
            change.fill(0.0);
            columns[j].iter().for_each(|&(row, value)| change[row] += value);
            let column = self.root.column(j);
            scalings.root(at.point, &change, column);
            *entry = dot(column, column) + self.curvature.get(j * (n + 1)).unwrap_or(&0.0);
        }
    }

    /// `shift` and `scale` are for the variables, and then the equalities.
    pub fn factorize(&mut self, jacobian: &[f64], shift: &[f64], scale: &[f64], threads: Threads) -> Inertia {
        let (n, m) = (self.layout.variables, self.layout.equalities);
        self.border.fill(0.0);
        for row in 0..m {
            let weight = AUGMENTATION.sqrt() * scale[n + row];
            for (i, value) in self.layout.jacobian.row(row, jacobian) {
                self.border[i + row * n] = value;
                self.weighted[i + row * n] = weight * weight * value;
                self.root.column(i)[row] = weight * value;
            }
        }
        if self.first_shift.is_none() && !self.root.factorize(|i| shift[i], threads) {
            return Inertia::Indefinite;
        }
        if !self.layout.is_linear {
            let first = self.first_shift.get_or_insert_with(|| shift.to_vec());
            self.middle.clone_from(&self.curvature);
            (0..n).for_each(|i| self.middle[i * (n + 1)] += shift[i] - first[i]);
            dense::divide_both_sides(&self.root.factor, &mut self.middle, n, threads);
            (0..n).for_each(|i| self.middle[i * (n + 1)] += 1.0);
            return if dense::cholesky(&mut self.middle, n, threads) {
                Inertia::Right
            } else {
                Inertia::Indefinite
            };
        }
        for row in 0..m {
            let column = &mut self.border[row * n..][..n];
            solve_lower(&self.root.factor, column);
            self.complement.column(row).copy_from_slice(column);
        }
        if self.complement.factorize(|_| 0.0, threads) { Inertia::Right } else { Inertia::Indefinite }
    }

    pub fn solve(&self, right_side: &mut [f64]) {
        let n = self.layout.variables;
        let (x, y) = right_side.split_at_mut(n);
        for (row, &entry) in y.iter().enumerate() {
            add_scaled(x, entry, &self.weighted[row * n..][..n]);
        }
        solve_lower(&self.root.factor, x);
        if !self.layout.is_linear {
            solve_lower(&self.middle, x);
            solve_lower_transposed(&self.middle, x);
        }
        for (row, entry) in y.iter_mut().enumerate() {
            *entry = dot(&self.border[row * n..][..n], x) - *entry;
        }
        solve_lower(&self.complement.factor, y);
        solve_lower_transposed(&self.complement.factor, y);
        for (row, &entry) in y.iter().enumerate() {
            add_scaled(x, -entry, &self.border[row * n..][..n]);
        }
        solve_lower_transposed(&self.root.factor, x);
    }
}
