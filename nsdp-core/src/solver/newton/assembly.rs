//! Turns ∇²L and the cones' parts into the entries of the Newton matrix, for each way of storing it.

use super::scalings::Scalings;
use crate::cones::{Assembly, Triangle, Workspace};
use crate::linalg::triangle::lower_triangle;
use crate::solver::form::Layout;
use crate::solver::linearization::At;

/// Tuning: a row of up to so many variables never makes a sparse matrix much fuller.
const SHORT_ROW: usize = 40;
/// Tuning: nor does one of so many times √n, whose outer product has a few times n entries.
const SHORT_ROW_OVER_ROOT: usize = 3;

/// The entries on and below the diagonal of a matrix of this order.
pub fn triangle_entries(order: usize) -> f64 {
    order as f64 * (order + 1) as f64 / 2.0
}

/// Where the entries go. Each call stands for its mirror image too, and the calls are the same at
/// every point.
pub trait Entries {
    fn add(&mut self, i: usize, j: usize, value: f64);

    /// As `Assembly::add_clique`.
    fn add_clique(&mut self, variables: &[u32], fill: &mut dyn FnMut(&mut Triangle));
}

/// What the matrix is formed from.
pub struct Ingredients<'a, 'b> {
    pub at: At<'a>,
    pub hessian: &'a [f64],
    pub scalings: &'a mut Scalings<'b>,
    pub work: &'a mut Workspace,
}

/// Tuning: in a preconditioner, a block with more variables than this gives only its diagonal.
const LARGE_CLIQUE: usize = 30;

/// Which parts of the matrix are not written out in it.
#[derive(Clone, Default)]
pub struct Omissions {
    /// Each of these scalar inequalities borders the matrix after the equalities, in place of its outer product.
    pub long_rows: Vec<usize>,
    /// Whether the large blocks give only their diagonals.
    pub is_preconditioner: bool,
}

impl Omissions {
    fn takes_diagonal_alone(&self, variables: usize) -> bool {
        self.is_preconditioner && variables > LARGE_CLIQUE
    }
}

impl<'a> Ingredients<'a, '_> {
    pub fn assemble(&mut self, omissions: &Omissions, entries: &mut impl Entries) {
        for (&(i, j), &value) in self.at.layout.hessian.iter().zip(self.hessian) {
            entries.add(i as usize, j as usize, value);
        }
        self.scalings.add_to(&mut Bordered { at: self.at, omissions, entries }, self.at, self.work);
    }

    pub fn survey(&mut self, is_preconditioner: bool) -> Survey<'a> {
        let (layout, omissions) = (self.at.layout, Omissions { long_rows: Vec::new(), is_preconditioner });
        let mut survey = Survey { layout, entries: layout.hessian.len() as f64, omissions };
        self.scalings.add_to(&mut survey, self.at, self.work);
        survey
    }
}

struct Bordered<'a, E> {
    at: At<'a>,
    omissions: &'a Omissions,
    entries: &'a mut E,
}

impl<E: Entries> Bordered<'_, E> {
    fn add_border(&mut self, index: usize, row: usize) {
        for (i, value) in self.at.layout.jacobian.row(row, &self.at.linear.jacobian) {
            self.entries.add(index, i, value);
        }
    }
}

impl<E: Entries> Assembly for Bordered<'_, E> {
    fn add_equality(&mut self, row: usize) {
        self.add_border(self.at.layout.variables + row, row);
    }

    fn add_outer_product(&mut self, row: usize, z: f64, s: f64) {
        let layout = self.at.layout;
        if let Ok(k) = self.omissions.long_rows.binary_search(&row) {
            let index = layout.variables + layout.equalities + k;
            self.add_border(index, row);
            self.entries.add(index, index, -s / z);
            return;
        }
        let weight = z / s;
        let gradient = layout.jacobian.row(row, &self.at.linear.jacobian);
        for (k, (j, first)) in gradient.clone().enumerate() {
            for (i, second) in gradient.clone().skip(k) {
                self.entries.add(i, j, weight * first * second);
            }
        }
    }

    fn add_clique(&mut self, variables: &[u32], fill: &mut dyn FnMut(&mut Triangle)) {
        self.entries.add_clique(variables, fill);
    }

    fn takes_diagonal_alone(&self, variables: usize) -> bool {
        self.omissions.takes_diagonal_alone(variables)
    }

    fn add_diagonal(&mut self, variable: usize, value: f64) {
        self.entries.add(variable, variable, value);
    }
}

/// What a sparse matrix would hold, found without storing any of it.
pub struct Survey<'a> {
    layout: &'a Layout,
    /// With repeats.
    pub entries: f64,
    /// Its long rows are those whose outer products would fill it.
    pub omissions: Omissions,
}

impl Assembly for Survey<'_> {
    fn add_equality(&mut self, row: usize) {
        self.entries += self.layout.jacobian[row].len() as f64;
    }

    fn add_outer_product(&mut self, row: usize, _z: f64, _s: f64) {
        let length = self.layout.jacobian[row].len();
        if length > SHORT_ROW.max(SHORT_ROW_OVER_ROOT * self.layout.variables.isqrt()) {
            self.omissions.long_rows.push(row);
            self.entries += length as f64;
        } else {
            self.entries += triangle_entries(length);
        }
    }

    fn add_clique(&mut self, variables: &[u32], _fill: &mut dyn FnMut(&mut Triangle)) {
        self.entries += triangle_entries(variables.len());
    }

    fn takes_diagonal_alone(&self, variables: usize) -> bool {
        self.omissions.takes_diagonal_alone(variables)
    }

    fn add_diagonal(&mut self, _variable: usize, _value: f64) {
        self.entries += 1.0;
    }
}

/// The diagonal of H, as if no terms cancelled. Its rounding is a share of this, which shows in `pade`.
pub struct Uncancelled(pub Vec<f64>);

impl Assembly for Uncancelled {
    fn takes_diagonal_alone(&self, _variables: usize) -> bool {
        true
    }

    fn add_diagonal(&mut self, variable: usize, value: f64) {
        self.0[variable] += value;
    }

    fn add_equality(&mut self, _row: usize) {}
    fn add_outer_product(&mut self, _row: usize, _z: f64, _s: f64) {}
    fn add_clique(&mut self, _variables: &[u32], _fill: &mut dyn FnMut(&mut Triangle)) {}
}

/// The positions alone.
impl Entries for Vec<(u32, u32)> {
    fn add(&mut self, i: usize, j: usize, _value: f64) {
        self.push((i as u32, j as u32));
    }

    fn add_clique(&mut self, variables: &[u32], _fill: &mut dyn FnMut(&mut Triangle)) {
        self.extend(lower_triangle(variables.len()).map(|(a, b)| (variables[a], variables[b])));
    }
}

/// The values of a sparse matrix, with the slot of each entry in the order in which they come.
pub struct SparseEntries<'a> {
    values: &'a mut [f64],
    slots: std::slice::Iter<'a, u32>,
    clique: Vec<f64>,
    /// 0, 1, 2, ...
    indices: Vec<u32>,
}

impl<'a> SparseEntries<'a> {
    pub fn new(values: &'a mut [f64], slots: &'a [u32]) -> Self {
        Self { values, slots: slots.iter(), clique: Vec::new(), indices: Vec::new() }
    }
}

impl Entries for SparseEntries<'_> {
    fn add(&mut self, _i: usize, _j: usize, value: f64) {
        if let Some(&slot) = self.slots.next() {
            self.values[slot as usize] += value;
        }
    }

    fn add_clique(&mut self, variables: &[u32], fill: &mut dyn FnMut(&mut Triangle)) {
        let order = variables.len();
        self.indices.extend(self.indices.len() as u32..order as u32);
        self.clique.clear();
        self.clique.resize(order * order, 0.0);
        fill(&mut Triangle { lower: &mut self.clique, order, indices: &self.indices });
        for b in 0..order {
            let column = &self.clique[b * (order + 1)..(b + 1) * order];
            for (value, &slot) in column.iter().zip(&mut self.slots) {
                self.values[slot as usize] += value;
            }
        }
    }
}

/// Both triangles of a dense matrix, without the cliques, which for AHO are not symmetric.
pub struct WholeEntries<'a> {
    pub whole: &'a mut [f64],
    pub order: usize,
}

impl Entries for WholeEntries<'_> {
    fn add(&mut self, i: usize, j: usize, value: f64) {
        self.whole[i + j * self.order] += value;
        if i != j {
            self.whole[j + i * self.order] += value;
        }
    }

    fn add_clique(&mut self, _variables: &[u32], _fill: &mut dyn FnMut(&mut Triangle)) {}
}
