//! The reduced Newton matrix [∇²L + H, ∇g; ∇g', 0]: how it is stored, and its factors.

use super::assembly::{DenseEntries, Ingredients, SparseEntries, WholeEntries, triangle_entries};
use super::curved_root::CurvedRoot;
use super::spectral::Spectral;
use super::square_root::{Need, SquareRoot};
use crate::budget::{Budget, Reservation, bytes_of_reals};
use crate::error::Error;
use crate::linalg::general::General;
use crate::linalg::symmetric::{Dense, Inertia, Sparse};
use crate::linalg::vector::largest;
use crate::solver::cause::Cause;
use crate::solver::form::Layout;
use crate::solver::settings::{Direction, Settings};

/// Tuning: below this order, the dense factorisation is as fast as any.
const LEAST_SPARSE_ORDER: usize = 100;
/// Tuning: a matrix that is fuller than this is not worth ordering.
const MOST_SPARSE_DENSITY: f64 = 0.25;
/// Tuning: and a factor that is fuller than this is no faster than a dense one.
const MOST_FACTOR_DENSITY: f64 = 0.4;
/// Tuning: up to this order, threshold pivoting beats the dense method's however full the matrix is.
/// Only curved equalities take it, since they need the most factorisations for each step.
const MOST_FRONTAL_ORDER: usize = 500;
/// Tuning: the bytes for each entry of a sparse matrix while it is ordered, as measured.
const ORDERING_BYTES: f64 = 80.0;
/// Tuning: the same afterwards: its slot, and its index and value before and after scaling.
const SPARSE_BYTES: f64 = 40.0;
/// Theory: the value and the index of an entry of the factor.
const FACTOR_BYTES: f64 = 16.0;
/// Tuning: a smaller diagonal entry is scaled as if it were this, lest rounding be magnified.
const LEAST_DIAGONAL: f64 = 1e-8;
/// Tuning: the same for the largest entry of a constraint's row.
const LEAST_ROW: f64 = 1e-10;
/// Theory: this share of the equalities' shift keeps a pivot just above rounding.
const PIVOT_SHIFT_SHARE: f64 = 1e-3;
/// Tuning: the spectral method's small matrix is definite, and needs only this share of the shift.
const SPECTRAL_SHIFT_SHARE: f64 = 1e-2;

enum Storage<'a> {
    Dense(Box<Dense>),
    /// With the slot of each value, in the order in which they are added.
    Sparse(Box<Sparse>, Vec<u32>),
    Spectral(Box<Spectral>),
    SquareRoot(Box<SquareRoot<'a>>),
    CurvedRoot(Box<CurvedRoot>),
}

/// A storage, with all that goes with the choice of it.
struct Store<'a> {
    storage: Storage<'a>,
    /// The scalar inequalities that border the matrix, after the equalities.
    long_rows: Vec<usize>,
    _memory: Reservation,
}

/// A dense matrix and its factor.
fn dense_bytes(layout: &Layout) -> f64 {
    bytes_of_reals(2.0 * ((layout.variables + layout.equalities) as f64).powi(2))
}

impl Store<'_> {
    fn dense(layout: &Layout, budget: &Budget) -> Result<Self, Error> {
        let memory = budget.reserve(dense_bytes(layout))?;
        let matrix =
            Dense::new(layout.variables + layout.equalities, layout.equalities == 0, budget.threads());
        Ok(Self { storage: Storage::Dense(Box::new(matrix)), long_rows: Vec::new(), _memory: memory })
    }

    fn spectral(layout: &Layout, jacobian: &[f64], budget: &Budget) -> Result<Self, Error> {
        let memory = budget.reserve(Spectral::bytes(layout))?;
        let storage = Storage::Spectral(Box::new(Spectral::new(layout, jacobian)));
        Ok(Self { storage, long_rows: Vec::new(), _memory: memory })
    }

    /// `None` unless both the matrix and its factor are sparse enough to gain from it.
    fn sparse(ingredients: &mut Ingredients, budget: &Budget) -> Result<Option<Self>, Error> {
        let layout = ingredients.at.layout;
        let survey = ingredients.survey();
        let order = layout.variables + layout.equalities + survey.long_rows.len();
        let is_always_faster = layout.has_curved_equalities() && order <= MOST_FRONTAL_ORDER;
        let is_sparse =
            order >= LEAST_SPARSE_ORDER && survey.entries <= MOST_SPARSE_DENSITY * triangle_entries(order);
        if !(is_sparse || is_always_faster) {
            return Ok(None);
        }
        budget.check_memory(ORDERING_BYTES * survey.entries)?;
        let mut positions = Vec::new();
        ingredients.assemble(&survey.long_rows, &mut positions);
        let Some(matrix) = Sparse::new(order, layout.variables, &positions) else { return Ok(None) };
        let factor_entries = matrix.factor_entries() as f64;
        if factor_entries > MOST_FACTOR_DENSITY * triangle_entries(order) && !is_always_faster {
            return Ok(None);
        }
        let memory = budget.reserve(SPARSE_BYTES * survey.entries + FACTOR_BYTES * factor_entries)?;
        let slots = positions.iter().map(|&(i, j)| matrix.slot(i as usize, j as usize) as u32).collect();
        let storage = Storage::Sparse(Box::new(matrix), slots);
        Ok(Some(Self { storage, long_rows: survey.long_rows, _memory: memory }))
    }
}

pub struct NewtonMatrix<'a> {
    layout: &'a Layout,
    budget: &'a Budget,
    store: Store<'a>,
    /// The factors of AHO's matrix, which is always dense, while they are the latest.
    unsymmetric: Option<General>,
    _unsymmetric_memory: Reservation,
    diagonal: Vec<f64>,
    shift: Vec<f64>,
    scale: Vec<f64>,
    /// A right side with room for the long rows.
    extended: Vec<f64>,
}

impl<'a> NewtonMatrix<'a> {
    pub fn new(
        layout: &'a Layout,
        mut ingredients: Ingredients,
        settings: &Settings,
        budget: &'a Budget,
    ) -> Result<Self, Error> {
        let jacobian = &ingredients.at.linear.jacobian;
        let may_use_nt = settings.direction != Direction::Hkm && !settings.uses_aho();
        let store = if may_use_nt && Spectral::suits(layout, jacobian) {
            Store::spectral(layout, jacobian, budget)?
        } else if let Some(sparse) = Store::sparse(&mut ingredients, budget)? {
            sparse
        } else {
            Store::dense(layout, budget)?
        };
        let order = layout.variables + layout.equalities + store.long_rows.len();
        Ok(Self {
            layout,
            budget,
            store,
            unsymmetric: None,
            _unsymmetric_memory: budget.reserve(if settings.uses_aho() {
                dense_bytes(layout) / 2.0
            } else {
                0.0
            })?,
            diagonal: vec![0.0; layout.variables],
            shift: vec![0.0; order],
            scale: vec![1.0; order],
            extended: vec![0.0; order],
        })
    }

    /// That of ∇²L + H.
    pub fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    /// Whether it is never formed, which needs the NT direction.
    pub fn is_spectral(&self) -> bool {
        matches!(self.store.storage, Storage::Spectral(_))
    }

    /// Goes over to the square root, which needs the NT direction. False if it already has, or if that
    /// would cost too much.
    pub fn sharpen(&mut self, need: Need) -> bool {
        let layout = self.layout;
        let is_dense = match self.store.storage {
            Storage::SquareRoot(_) | Storage::CurvedRoot(_) => return false,
            Storage::Dense(_) => true,
            Storage::Sparse(..) | Storage::Spectral(_) => false,
        };
        if !SquareRoot::is_worth(layout, need, is_dense) || (!layout.is_linear && layout.equalities > 0) {
            return false;
        }
        let bytes = if layout.is_linear { SquareRoot::bytes(layout) } else { CurvedRoot::bytes(layout) };
        let Ok(memory) = self.budget.reserve(bytes) else { return false };
        let storage = if layout.is_linear {
            Storage::SquareRoot(Box::new(SquareRoot::new(layout)))
        } else {
            Storage::CurvedRoot(Box::new(CurvedRoot::new(layout)))
        };
        self.store = Store { storage, long_rows: Vec::new(), _memory: memory };
        true
    }

    pub fn assemble(&mut self, mut ingredients: Ingredients) -> Result<(), Cause> {
        self.unsymmetric = None;
        match &mut self.store.storage {
            Storage::Dense(matrix) => {
                matrix.clear();
                let order = matrix.order;
                ingredients.assemble(&[], &mut DenseEntries { lower: &mut matrix.lower, order });
                for (j, entry) in self.diagonal.iter_mut().enumerate() {
                    *entry = matrix.lower[j * (order + 1)];
                }
            }
            Storage::Sparse(matrix, slots) => {
                matrix.values.fill(0.0);
                ingredients
                    .assemble(&self.store.long_rows, &mut SparseEntries::new(&mut matrix.values, slots));
                for (j, entry) in self.diagonal.iter_mut().enumerate() {
                    *entry = matrix.values[matrix.slot(j, j)];
                }
            }
            Storage::SquareRoot(root) => root.assemble(ingredients, &mut self.diagonal),
            Storage::CurvedRoot(root) => root.assemble(ingredients, &mut self.diagonal),
            Storage::Spectral(spectral) => {
                let curvature = Spectral::curvature(self.layout, ingredients.hessian);
                if let Some((curvature, congruence)) = curvature.zip(ingredients.scalings.last_congruence()) {
                    return Ok(spectral.assemble(
                        ingredients.at,
                        curvature,
                        congruence,
                        self.budget.threads(),
                    )?);
                }
                self.store = Store::dense(self.layout, self.budget).map_err(|_| Cause::NoRoom)?;
                return self.assemble(ingredients);
            }
        }
        Ok(())
    }

    /// Forms and factorises the matrix for AHO, where a block's H has the columns A* Ψ(A_j Z).
    pub fn factorize_unsymmetric(&mut self, mut ingredients: Ingredients) {
        let layout = self.layout;
        let order = layout.variables + layout.equalities;
        self.unsymmetric = None;
        let mut whole = vec![0.0; order * order];
        ingredients.assemble(&[], &mut WholeEntries { whole: &mut whole, order });
        let Ingredients { at, scalings, work, .. } = ingredients;
        let jacobian = &at.linear.jacobian;
        let mut unit = vec![0.0; layout.variables];
        let mut change = vec![0.0; layout.rows()];
        let mut lambda = vec![0.0; layout.rows()];
        for j in 0..layout.variables {
            unit[j] = 1.0;
            change.fill(0.0);
            layout.jacobian.add_product(jacobian, &unit, &mut change);
            unit[j] = 0.0;
            change[..layout.separable_rows].fill(0.0);
            lambda.fill(0.0);
            scalings.subtract_gathered([Some((&change, &at.point.z)), None], &mut lambda, work);
            layout.jacobian.add_transposed_product(jacobian, -1.0, &lambda, &mut whole[j * order..]);
            self.diagonal[j] = whole[j * (order + 1)];
        }
        self.shift.fill(0.0);
        self.equilibrate(jacobian);
        self.unsymmetric = Some(General::new(whole, &self.scale[..order], self.budget.threads()));
    }

    /// Scales to a unit diagonal, and each constraint's row to a largest entry of one.
    fn equilibrate(&mut self, jacobian: &[f64]) {
        let layout = self.layout;
        let (variables, borders) = self.scale.split_at_mut(layout.variables);
        for (i, scale) in variables.iter_mut().enumerate() {
            let size = self.diagonal[i].abs() + self.shift[i];
            *scale = if size > 0.0 { size.max(LEAST_DIAGONAL).sqrt().recip() } else { 1.0 };
        }
        let rows = (0..layout.equalities).chain(self.store.long_rows.iter().copied());
        for (scale, row) in borders.iter_mut().zip(rows) {
            let size = largest(layout.jacobian.row(row, jacobian).map(|(i, value)| value * variables[i]));
            *scale = if size > 0.0 { size.max(LEAST_ROW).recip() } else { 1.0 };
        }
    }

    /// Factorises with `shift` added to ∇²L + H, and -`dual_shift` on the equilibrated equalities.
    pub fn factorize(&mut self, jacobian: &[f64], shift: &[f64], dual_shift: f64) -> Inertia {
        let n = self.layout.variables;
        let threads = self.budget.threads();
        self.shift[..n].copy_from_slice(shift);
        self.equilibrate(jacobian);
        for k in n..n + self.layout.equalities {
            self.shift[k] = -dual_shift / self.scale[k].powi(2);
        }
        let negative = self.shift.len() - n;
        // A variable that runs off at no cost has a diagonal too small for any relative shift to help.
        if negative > 0 {
            for shift in &mut self.shift[..n] {
                *shift += PIVOT_SHIFT_SHARE * dual_shift * LEAST_DIAGONAL;
            }
        }
        match &mut self.store.storage {
            Storage::Spectral(spectral) => spectral.factorize(SPECTRAL_SHIFT_SHARE * dual_shift, threads),
            Storage::SquareRoot(root) => root.factorize(jacobian, &self.shift, &self.scale, threads),
            Storage::CurvedRoot(root) => root.factorize(&self.shift, threads),
            Storage::Dense(matrix) => matrix.factorize(&self.shift, &self.scale, negative, threads),
            Storage::Sparse(matrix, _) => matrix.factorize(&self.shift, threads),
        }
    }

    /// Overwrites a right side, with one entry for each variable and each equality.
    pub fn solve(&mut self, x: &mut [f64]) {
        if let Some(factors) = &self.unsymmetric {
            return factors.solve(&self.scale, x);
        }
        match &mut self.store.storage {
            Storage::Spectral(spectral) => spectral.solve(x),
            Storage::SquareRoot(root) => root.solve(x),
            Storage::CurvedRoot(root) => root.solve(x),
            Storage::Dense(matrix) => matrix.solve(&self.scale, x),
            Storage::Sparse(matrix, _) => {
                self.extended[..x.len()].copy_from_slice(x);
                self.extended[x.len()..].fill(0.0);
                matrix.solve(&mut self.extended);
                x.copy_from_slice(&self.extended[..x.len()]);
            }
        }
    }
}
