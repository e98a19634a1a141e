//! What is fixed about a problem: its sizes, cones and sparsity.

use std::ops::Range;

use nalgebra::DMatrix;

use super::Problem;
use crate::error::{Error, check_memory};

/// The positions (i, j) with i ≥ j, column by column.
pub(crate) fn lower_triangle(order: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..order).flat_map(move |j| (j..order).map(move |i| (i, j)))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cone {
    Zero,
    Nonnegative,
    Semidefinite,
}

/// One named constraint of a hand-written [`Problem`](crate::Problem).
#[derive(Clone, Debug)]
pub struct Constraint {
    pub(crate) name: String,
    pub(crate) cone: Cone,
    /// The length of a vector, or the order of a matrix.
    pub(crate) size: usize,
    /// The matrix position of each row. `None` is the whole lower triangle.
    pub(crate) entries: Option<Vec<(usize, usize)>>,
    pub(crate) affine: bool,
}

impl Constraint {
    pub(crate) fn new(name: impl Into<String>, cone: Cone, size: usize) -> Self {
        Self { name: name.into(), cone, size, entries: None, affine: false }
    }

    /// `count` rows that must equal zero.
    pub fn equalities(name: impl Into<String>, count: usize) -> Self {
        Self::new(name, Cone::Zero, count)
    }

    /// `count` rows that must be nonnegative.
    pub fn inequalities(name: impl Into<String>, count: usize) -> Self {
        Self::new(name, Cone::Nonnegative, count)
    }

    /// A symmetric matrix that must be positive semidefinite. Its rows are the entries of its
    /// lower triangle, column by column: (0, 0), (1, 0), ..., (1, 1), (2, 1), ...
    pub fn matrix(name: impl Into<String>, order: usize) -> Self {
        Self::new(name, Cone::Semidefinite, order)
    }

    /// As [`matrix`](Self::matrix), with one row for each of `entries`, and zeros elsewhere.
    /// An entry stands for its mirror image too.
    pub fn sparse_matrix(name: impl Into<String>, order: usize, entries: Vec<(usize, usize)>) -> Self {
        let lower = entries.into_iter().map(|(i, j)| (i.max(j), i.min(j))).collect();
        Self { entries: Some(lower), ..Self::matrix(name, order) }
    }

    /// Promises that these rows are affine in x, which allows faster steps and proofs of
    /// infeasibility.
    #[must_use]
    pub fn affine(self) -> Self {
        Self { affine: true, ..self }
    }

    pub(crate) fn rows(&self) -> usize {
        match (self.cone, &self.entries) {
            (Cone::Semidefinite, Some(entries)) => entries.len(),
            (Cone::Semidefinite, None) => self.size * (self.size + 1) / 2,
            _ => self.size,
        }
    }

    /// The shape of its value and of its multiplier.
    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.size, if self.cone == Cone::Semidefinite { self.size } else { 1 })
    }

    /// Where each row stands in the constraint's value.
    pub(crate) fn positions(&self) -> Box<dyn Iterator<Item = (usize, usize)> + '_> {
        match (self.cone, &self.entries) {
            (Cone::Semidefinite, Some(entries)) => Box::new(entries.iter().copied()),
            (Cone::Semidefinite, None) => Box::new(lower_triangle(self.size)),
            _ => Box::new((0..self.size).map(|i| (i, 0))),
        }
    }

    /// Its value, as a column or a symmetric matrix, from its rows.
    pub(crate) fn assemble(&self, rows: &[f64]) -> DMatrix<f64> {
        let mut value = DMatrix::zeros(self.shape().0, self.shape().1);
        for ((i, j), &entry) in self.positions().zip(rows) {
            value[(i, j)] = entry;
            if self.cone == Cone::Semidefinite {
                value[(j, i)] = entry;
            }
        }
        value
    }

    /// The name of one of its rows, for messages.
    pub(crate) fn row_name(&self, row: usize) -> String {
        match self.positions().nth(row) {
            Some((i, j)) if self.size > 1 && self.cone == Cone::Semidefinite => {
                format!("entry [{i}, {j}] of {}", self.name)
            }
            _ if self.size > 1 => format!("entry {row} of {}", self.name),
            _ => self.name.clone(),
        }
    }
}

/// Kronecker structure: along a symmetric variable V, a block changes by Σ (L dV R' + R dV L').
///
/// The factors L and R of each term, both (block order) by `order`, follow the Jacobian's values.
#[derive(Clone, Debug)]
pub(crate) struct ProductPattern {
    pub constraint: usize,
    /// V's lower triangle is the variables from this one on.
    pub first_variable: usize,
    pub order: usize,
    pub terms: usize,
    /// Where the factors stand, counted from the end of the Jacobian's own values.
    pub factors: Range<usize>,
}

/// The sizes, constraints and sparsity patterns of a hand-written [`Problem`](crate::Problem).
#[derive(Clone, Debug)]
pub struct Structure {
    pub(crate) variables: usize,
    pub(crate) constraints: Vec<Constraint>,
    pub(crate) jacobian: Vec<(usize, usize)>,
    pub(crate) hessian: Vec<(usize, usize)>,
    dense_jacobian: bool,
    dense_hessian: bool,
    pub(crate) affine_objective: bool,
    /// One flag a row. Left empty, it is filled in from the constraints.
    pub(crate) affine_rows: Vec<bool>,
    /// The user's objective is -f.
    pub(crate) maximize: bool,
    pub(crate) products: Vec<ProductPattern>,
}

impl Structure {
    /// A problem with dense derivatives: the Jacobian row by row, and the lower triangle of the
    /// Hessian column by column.
    pub fn new(variables: usize, constraints: Vec<Constraint>) -> Self {
        Self {
            variables,
            constraints,
            jacobian: Vec::new(),
            hessian: Vec::new(),
            dense_jacobian: true,
            dense_hessian: true,
            affine_objective: false,
            affine_rows: Vec::new(),
            maximize: false,
            products: Vec::new(),
        }
    }

    /// The (row, variable) of each value of the Jacobian, in any order and each at most once.
    #[must_use]
    pub fn jacobian(self, pattern: Vec<(usize, usize)>) -> Self {
        Self { jacobian: pattern, dense_jacobian: false, ..self }
    }

    /// The two variables of each value of the Hessian. A pair stands for its mirror image too,
    /// and the values of a repeated pair are added.
    #[must_use]
    pub fn hessian(self, pattern: Vec<(usize, usize)>) -> Self {
        Self { hessian: pattern, dense_hessian: false, ..self }
    }

    /// Promises that f is affine in x.
    #[must_use]
    pub fn affine_objective(self) -> Self {
        Self { affine_objective: true, ..self }
    }

    pub(crate) fn rows(&self) -> usize {
        self.constraints.iter().map(Constraint::rows).sum()
    }

    pub(crate) fn jacobian_length(&self) -> usize {
        self.jacobian.len() + self.products.last().map_or(0, |product| product.factors.end)
    }

    /// Each constraint with the range of its rows.
    pub(crate) fn ranges(&self) -> impl Iterator<Item = (&Constraint, Range<usize>)> {
        self.constraints.iter().scan(0, |end, constraint| {
            let start = *end;
            *end += constraint.rows();
            Some((constraint, start..*end))
        })
    }

    pub(crate) fn row_name(&self, row: usize) -> String {
        let owner = self.ranges().find(|(_, rows)| rows.contains(&row));
        owner.map_or_else(String::new, |(constraint, rows)| constraint.row_name(row - rows.start))
    }

    /// The weights λ for which λ'c(x) = y'g(x) + <X(x), Z>.
    pub(crate) fn row_multipliers(&self, duals: &[DMatrix<f64>]) -> Vec<f64> {
        let mut lambda = Vec::with_capacity(self.rows());
        for (constraint, dual) in self.constraints.iter().zip(duals) {
            let twice = |i, j| constraint.cone == Cone::Semidefinite && i != j;
            lambda.extend(
                constraint.positions().map(|(i, j)| dual[(i, j)] * if twice(i, j) { 2.0 } else { 1.0 }),
            );
        }
        lambda
    }

    /// Whether these could be its multipliers.
    pub(crate) fn fits(&self, duals: &[DMatrix<f64>]) -> bool {
        duals.iter().map(DMatrix::shape).eq(self.constraints.iter().map(Constraint::shape))
    }

    pub(crate) fn dense_hessian(
        &self,
        problem: &dyn Problem,
        x: &[f64],
        objective_weight: f64,
        row_weights: &[f64],
    ) -> DMatrix<f64> {
        let (mut values, mut matrix) = (vec![0.0; self.hessian.len()], DMatrix::zeros(x.len(), x.len()));
        problem.hessian(x, objective_weight, row_weights, &mut values);
        self.hessian.iter().zip(values).for_each(|(&(i, j), value)| matrix[(i.max(j), i.min(j))] += value);
        matrix.fill_upper_triangle_with_lower_triangle();
        matrix
    }

    /// Checks the sizes and the patterns, and writes out the defaults.
    pub(crate) fn checked(mut self, memory_limit: f64) -> Result<Self, Error> {
        check_memory(self.least_memory(), memory_limit)?;
        let (n, rows) = (self.variables, self.rows());
        if self.affine_rows.is_empty() {
            let flags = self.constraints.iter().flat_map(|c| std::iter::repeat_n(c.affine, c.rows()));
            self.affine_rows = flags.collect();
        }
        if std::mem::take(&mut self.dense_jacobian) {
            self.jacobian = (0..rows).flat_map(|row| (0..n).map(move |i| (row, i))).collect();
        }
        if std::mem::take(&mut self.dense_hessian) {
            self.hessian = lower_triangle(n).collect();
        }
        check_pattern("the Jacobian", &self.jacobian, (rows, n), true)?;
        check_pattern("the Hessian", &self.hessian, (n, n), false)?;
        for constraint in &self.constraints {
            let entries = constraint.entries.as_deref().unwrap_or_default();
            check_pattern(&constraint.name, entries, constraint.shape(), true)?;
        }
        Ok(self)
    }

    /// Bytes for the multipliers and the patterns alone.
    fn least_memory(&self) -> f64 {
        let n = self.variables as f64;
        let entries: f64 = self.constraints.iter().map(|c| c.shape().0 as f64 * c.shape().1 as f64).sum();
        let jacobian = if self.dense_jacobian { entries * n } else { 0.0 };
        let hessian = if self.dense_hessian { n * n } else { 0.0 };
        16.0 * (n + entries + jacobian + hessian)
    }
}

fn check_pattern(
    name: &str,
    pattern: &[(usize, usize)],
    shape: (usize, usize),
    unique: bool,
) -> Result<(), Error> {
    if let Some(entry) = pattern.iter().find(|&&(i, j)| i >= shape.0 || j >= shape.1) {
        let (rows, columns) = shape;
        return Err(Error::Data(format!(
            "the pattern of {name} lists {entry:?}, outside its {rows} by {columns} entries"
        )));
    }
    let by_rows = || pattern.is_sorted_by(|a, b| a < b);
    let by_columns = || pattern.is_sorted_by(|a, b| (a.1, a.0) < (b.1, b.0));
    if unique && !by_rows() && !by_columns() {
        let mut sorted = pattern.to_vec();
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::Data(format!("the pattern of {name} lists {:?} twice", pair[0])));
        }
    }
    Ok(())
}
