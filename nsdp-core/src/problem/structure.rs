//! What is fixed about a problem: its sizes, cones and sparsity.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::DMatrix;

use crate::budget::{Budget, Reservation};
use crate::cones::{Cone, Kind, KroneckerPattern, Shape};
use crate::error::Error;
use crate::linalg::dense::Threads;
use crate::linalg::sparse::Lists;
use crate::linalg::triangle::lower_triangle;

/// Theory: a pair of indices, or a variable or a multiplier with its copy in the result.
const ENTRY_BYTES: f64 = 16.0;
/// Theory: a matrix of multipliers may be indefinite by this share of its diagonal, for its rounding.
const DUAL_ROUNDING: f64 = 1e-10;

/// One named constraint of a hand-written [`Problem`](crate::Problem).
#[derive(Clone, Debug)]
pub struct Constraint {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    /// The length of a vector, or the order of a matrix.
    pub(crate) size: usize,
    /// The matrix position of each row. `None` is the whole lower triangle.
    pub(crate) entries: Option<Vec<(usize, usize)>>,
    pub(crate) affine: bool,
    pub(crate) kronecker: Option<KroneckerPattern>,
    /// As in `Shape`. The problem's `values` and `derivatives` leave that term out.
    pub(crate) weight: f64,
    /// Whether it is the embedding of a Hermitian matrix, which the analysis then speaks of.
    pub(crate) is_embedding: bool,
    /// Whether its rows are *walls*: the problem is not defined beyond them, so they are never relaxed or crossed.
    pub(crate) is_wall: bool,
    /// Those of the natural units of its lines, if the model knows them. Else it is empty.
    pub(crate) line_logarithms: Vec<f64>,
}

impl Constraint {
    pub(crate) fn new(name: impl Into<String>, kind: Kind, size: usize) -> Self {
        Self {
            name: name.into(),
            kind,
            size,
            entries: None,
            affine: false,
            kronecker: None,
            weight: 0.0,
            is_embedding: false,
            is_wall: false,
            line_logarithms: Vec::new(),
        }
    }

    /// `count` rows that must equal zero.
    pub fn equalities(name: impl Into<String>, count: usize) -> Self {
        Self::new(name, Kind::Zero, count)
    }

    /// `count` rows that must be nonnegative.
    pub fn inequalities(name: impl Into<String>, count: usize) -> Self {
        Self::new(name, Kind::Nonnegative, count)
    }

    /// A symmetric matrix that must be positive semidefinite. Its rows are the entries of its
    /// lower triangle, column by column: (0, 0), (1, 0), ..., (1, 1), (2, 1), ...
    pub fn matrix(name: impl Into<String>, order: usize) -> Self {
        Self::new(name, Kind::Semidefinite, order)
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
        match &self.entries {
            Some(entries) => entries.len(),
            None if self.kind.is_matrix() => self.size * (self.size + 1) / 2,
            None => self.size,
        }
    }

    /// The same cone, with a row for every entry.
    pub(crate) fn whole(&self) -> Self {
        Self::new("", self.kind, self.size)
    }

    /// The shape of its value and of its multiplier.
    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.size, if self.kind.is_matrix() { self.size } else { 1 })
    }

    /// Where each row stands in the constraint's value.
    pub(crate) fn positions(&self) -> Box<dyn Iterator<Item = (usize, usize)> + '_> {
        match &self.entries {
            Some(entries) => Box::new(entries.iter().copied()),
            None if self.kind.is_matrix() => Box::new(lower_triangle(self.size)),
            None => Box::new((0..self.size).map(|i| (i, 0))),
        }
    }

    /// Whether it is a matrix inequality with no weight, which a pass may take apart.
    pub(crate) fn is_plain_matrix(&self) -> bool {
        self.kind.is_matrix() && self.weight == 0.0
    }

    /// How many scales its rows can have: one for each scalar, or each row and column of a matrix.
    pub(crate) fn lines(&self) -> usize {
        if self.kind.is_matrix() || self.kind.is_separable() { self.size } else { 1 }
    }

    /// The two lines that cross at an entry of its value. A scalar has the same one twice.
    pub(crate) fn lines_at(&self, (i, j): (usize, usize)) -> [usize; 2] {
        if self.kind.is_matrix() { [i, j] } else { [i.min(self.lines() - 1); 2] }
    }

    /// Whether the entry is a scalar constraint, or one that cannot be negative inside the cone.
    pub(crate) fn is_diagonal(&self, (i, j): (usize, usize)) -> bool {
        self.kind.is_separable() || i == j
    }

    /// The cone that its rows must lie in.
    pub(crate) fn cone(&self) -> Arc<dyn Cone> {
        let mut shape =
            Shape { kronecker: self.kronecker.clone(), weight: self.weight, ..Shape::vector(self.size) };
        if self.kind.is_matrix() {
            shape.entries = self.positions().map(|(i, j)| (i as u32, j as u32)).collect();
        }
        self.kind.cone(shape)
    }

    /// Its value, as a column or a symmetric matrix, from its rows.
    pub(crate) fn assemble(&self, rows: &[f64]) -> DMatrix<f64> {
        let mut value = DMatrix::zeros(self.shape().0, self.shape().1);
        for ((i, j), &entry) in self.positions().zip(rows) {
            value[(i, j)] = entry;
            if self.kind.is_matrix() {
                value[(j, i)] = entry;
            }
        }
        value
    }

    /// Whether this is in the cone of its multipliers, but for a share of each diagonal entry.
    pub(crate) fn admits(&self, dual: &DMatrix<f64>, share: f64, threads: Threads) -> bool {
        let cone = self.whole().cone();
        let mut raised = dual.as_slice().to_vec();
        for one in cone.identity() {
            raised[one.dual] += share * raised[one.dual].abs() + f64::MIN_POSITIVE.sqrt();
        }
        cone.factorize_dual(&raised, &mut vec![0.0; raised.len()], threads).is_some()
    }

    /// The name of one of its rows, for messages.
    pub(crate) fn row_name(&self, row: usize) -> String {
        match self.positions().nth(row) {
            Some((i, j)) if self.size > 1 && self.kind.is_matrix() => {
                format!("entry [{i}, {j}] of {}", self.name)
            }
            _ if self.lines() > 1 => format!("entry {row} of {}", self.name),
            _ => self.name.clone(),
        }
    }
}

/// The sizes, constraints and sparsity patterns of a hand-written [`Problem`](crate::Problem).
#[derive(Clone, Debug)]
pub struct Structure {
    pub(crate) variables: usize,
    /// The name and the entries of each of a model's variables. A hand-written problem has none.
    pub(crate) names: Vec<(&'static str, Range<usize>)>,
    /// The variables that only a proof has, whose values need not be unique.
    pub(crate) auxiliary: Range<usize>,
    pub(crate) constraints: Vec<Constraint>,
    pub(crate) jacobian: Vec<(usize, usize)>,
    pub(crate) hessian: Vec<(usize, usize)>,
    dense_jacobian: bool,
    dense_hessian: bool,
    pub(crate) affine_objective: bool,
    /// One flag a row. Left empty, it is filled in from the constraints.
    pub(crate) affine_rows: Vec<bool>,
    /// If the problem states the domains of its functions: for each row, whether it is part of one.
    pub(crate) domain_rows: Option<Vec<bool>>,
    /// The user's objective is -f.
    pub(crate) maximize: bool,
    /// How many entries of Kronecker factors follow the Jacobian's values.
    pub(crate) factors: usize,
    /// Whether a solution must also have small DIMACS errors, which depend on the units.
    pub(crate) has_dimacs_errors: bool,
    /// Whether it has a function of a system. No derivative shows the terms of that, nor their rounding.
    pub(crate) has_systems: bool,
}

impl Structure {
    /// A problem with dense derivatives: the Jacobian row by row, and the lower triangle of the
    /// Hessian column by column.
    pub fn new(variables: usize, constraints: Vec<Constraint>) -> Self {
        Self {
            variables,
            names: Vec::new(),
            auxiliary: 0..0,
            constraints,
            jacobian: Vec::new(),
            hessian: Vec::new(),
            dense_jacobian: true,
            dense_hessian: true,
            affine_objective: false,
            affine_rows: Vec::new(),
            domain_rows: None,
            maximize: false,
            factors: 0,
            has_dimacs_errors: false,
            has_systems: false,
        }
    }

    /// Whether it has a nonlinear matrix inequality.
    pub(crate) fn has_curved_blocks(&self) -> bool {
        self.ranges().any(|(constraint, rows)| {
            constraint.kind.is_matrix()
                && self.affine_rows.get(rows).map_or(!constraint.affine, |flags| flags.contains(&false))
        })
    }

    /// The parts of x, by their names.
    pub(crate) fn named_variables(&self) -> Vec<(&'static str, Range<usize>)> {
        if self.names.is_empty() { vec![("x", 0..self.variables)] } else { self.names.clone() }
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
        self.jacobian.len() + self.factors
    }

    pub(crate) fn is_linear(&self) -> bool {
        self.affine_objective && self.affine_rows.iter().all(|&affine| affine)
    }

    pub(crate) fn has_weights(&self) -> bool {
        self.weights().next().is_some()
    }

    /// What the weights add to the objective, or NaN outside its domain.
    pub(crate) fn weighted_terms(&self, rows: &[f64]) -> f64 {
        let term = |(constraint, range): (&Constraint, Range<usize>)| {
            let cone = constraint.cone();
            let log_det = cone.factorize_slack(&rows[range], &mut vec![0.0; cone.duals()], Threads::ONE);
            -constraint.weight * log_det.unwrap_or(f64::NAN)
        };
        self.ranges().filter(|(constraint, _)| constraint.weight > 0.0).map(term).sum()
    }

    pub(crate) fn weights(&self) -> impl Iterator<Item = f64> {
        self.constraints.iter().map(|constraint| constraint.weight).filter(|&weight| weight > 0.0)
    }

    /// Each constraint with the range of its rows.
    pub(crate) fn ranges(&self) -> impl Iterator<Item = (&Constraint, Range<usize>)> {
        self.constraints.iter().scan(0, |end, constraint| {
            let start = *end;
            *end += constraint.rows();
            Some((constraint, start..*end))
        })
    }

    /// How many *lines* it has: scalar rows, second-order cones, and rows and columns of matrices.
    pub(crate) fn lines(&self) -> usize {
        self.constraints.iter().map(Constraint::lines).sum()
    }

    /// Each constraint with the range of its lines.
    pub(crate) fn line_ranges(&self) -> impl Iterator<Item = (&Constraint, Range<usize>)> {
        self.constraints.iter().scan(0, |end, constraint| {
            *end += constraint.lines();
            Some((constraint, *end - constraint.lines()..*end))
        })
    }

    /// For each row: the two lines that cross at it. A scalar row has the same one twice.
    pub(crate) fn row_lines(&self) -> impl Iterator<Item = [usize; 2]> {
        self.line_ranges().flat_map(|(constraint, lines)| {
            constraint.positions().map(move |position| constraint.lines_at(position).map(|k| lines.start + k))
        })
    }

    /// The same problem with other constraints, whose rows have these variables.
    pub(crate) fn with_constraints(
        &self,
        constraints: Vec<Constraint>,
        pattern: &Lists<u32>,
        affine_rows: Vec<bool>,
    ) -> Self {
        let jacobian =
            (0..pattern.len()).flat_map(|row| pattern[row].iter().map(move |&i| (row, i as usize)));
        Self {
            affine_objective: self.affine_objective,
            affine_rows,
            factors: self.factors,
            has_dimacs_errors: self.has_dimacs_errors,
            has_systems: self.has_systems,
            ..Self::new(self.variables, constraints)
                .jacobian(jacobian.collect())
                .hessian(self.hessian.clone())
        }
    }

    pub(crate) fn row_name(&self, row: usize) -> String {
        let owner = self.ranges().find(|(_, rows)| rows.contains(&row));
        owner.map_or_else(String::new, |(constraint, rows)| constraint.row_name(row - rows.start))
    }

    /// The weights λ for which λ'c(x) = y'g(x) + <X(x), Z>.
    pub(crate) fn row_multipliers(&self, duals: &[DMatrix<f64>]) -> Vec<f64> {
        let mut lambda = Vec::with_capacity(self.rows());
        for (constraint, dual) in self.constraints.iter().zip(duals) {
            let twice = |i, j| constraint.kind.is_matrix() && i != j;
            lambda.extend(
                constraint.positions().map(|(i, j)| dual[(i, j)] * if twice(i, j) { 2.0 } else { 1.0 }),
            );
        }
        lambda
    }

    /// Whether each multiplier is in its cone.
    pub(crate) fn admits(&self, duals: &[DMatrix<f64>]) -> bool {
        let mut pairs = self.constraints.iter().zip(duals);
        pairs.all(|(constraint, dual)| constraint.admits(dual, DUAL_ROUNDING, Threads::ONE))
    }

    /// Whether these could be its multipliers.
    pub(crate) fn fits(&self, duals: &[DMatrix<f64>]) -> bool {
        duals.iter().map(DMatrix::shape).eq(self.constraints.iter().map(Constraint::shape))
    }

    /// Checks the sizes and the patterns, and writes out the defaults.
    pub(crate) fn checked(mut self, budget: &Budget) -> Result<(Self, Reservation), Error> {
        let memory = budget.reserve(self.bytes())?;
        let n = self.variables;
        let rows = self.rows();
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
        Ok((self, memory))
    }

    /// For the multipliers and the patterns.
    fn bytes(&self) -> f64 {
        let n = self.variables as f64;
        let entries: f64 = self.constraints.iter().map(|c| c.shape().0 as f64 * c.shape().1 as f64).sum();
        let jacobian = if self.dense_jacobian { entries * n } else { self.jacobian.len() as f64 };
        let hessian = if self.dense_hessian { n * n } else { self.hessian.len() as f64 };
        ENTRY_BYTES * (n + entries + jacobian + hessian)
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
