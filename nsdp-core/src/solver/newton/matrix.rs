//! The reduced Newton matrix [∇²L + H, ∇g; ∇g', 0]: how it is stored, and its factors.

use super::assembly::{Ingredients, Omissions, SparseEntries, WholeEntries};
use super::inertia::{Convexify, InertiaCorrection, LEAST_ENTRY};
use super::iterative::products_per_factorization;
use super::moments::Moments;
use super::spectral::Spectral;
use super::square_root::{Need, SquareRoot};
use super::store::{Storage, Store};
use crate::budget::{Budget, Reservation, bytes_of_reals};
use crate::error::Error;
use crate::linalg::general::General;
use crate::linalg::symmetric::Inertia;
use crate::linalg::vector::largest;
use crate::solver::form::Layout;
use crate::solver::linearization::At;
use crate::solver::settings::{Direction, Settings};
use crate::solver::stop::Cause;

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
        let store = if may_use_nt && Spectral::suits(ingredients.at) {
            Store::spectral(layout, jacobian, budget)?
        } else if may_use_nt
            && !settings.is_as_printed()
            && SquareRoot::is_cheapest(layout)
            && let Some(moments) =
                layout.completions.iter().map(|it| Moments::new(layout, it, jacobian)).collect()
        {
            Store::square_root(layout, moments, budget)?
        } else {
            Store::general(&mut ingredients, !settings.is_as_printed() && !settings.uses_aho(), budget)?
        };
        let order = (layout.variables + layout.equalities) as f64;
        let unsymmetric = if settings.uses_aho() { order * order } else { 0.0 };
        Ok(Self {
            layout,
            budget,
            store,
            unsymmetric: None,
            _unsymmetric_memory: budget.reserve(bytes_of_reals(unsymmetric))?,
            diagonal: vec![0.0; layout.variables],
            shift: Vec::new(),
            scale: Vec::new(),
            extended: Vec::new(),
        })
    }

    /// How many solves cost as much as a dense factorisation, or zero if it has none.
    pub fn solves_per_factorization(&self) -> f64 {
        let Storage::Dense(matrix) = &self.store.storage else { return 0.0 };
        products_per_factorization(self.layout, matrix.dense.order)
    }

    /// Whether a shortcut has failed, which the next factorisation will then do without.
    pub fn abandon_shortcut(&mut self, is_spoilt: bool) -> bool {
        match (&mut self.store.iterative, &mut self.store.storage) {
            (Some(iterative), _) => iterative.give_up_if(is_spoilt),
            (None, Storage::Dense(matrix)) => {
                is_spoilt && matrix.dense.insist_on_pivoting(self.budget.threads())
            }
            (None, _) => false,
        }
    }

    /// Whether it is never formed, which needs the NT direction.
    pub fn is_spectral(&self) -> bool {
        matches!(self.store.storage, Storage::Spectral(_))
    }

    pub fn is_sharp(&self) -> bool {
        matches!(self.store.storage, Storage::SquareRoot(_))
    }

    /// Goes over to the square root, which needs the NT direction. False if it already has, or if that
    /// would cost too much.
    pub fn sharpen(&mut self, need: Need) -> bool {
        let layout = self.layout;
        let is_dense = match self.store.storage {
            Storage::SquareRoot(_) => return false,
            _ if self.store.iterative.is_some() => return false,
            Storage::Dense(_) => true,
            Storage::Sparse(..) | Storage::Spectral(_) => false,
        };
        if !SquareRoot::is_worth(layout, need, is_dense) || (!layout.is_linear && layout.equalities > 0) {
            return false;
        }
        Store::square_root(layout, Vec::new(), self.budget).map(|store| self.store = store).is_ok()
    }

    fn resize(&mut self, order: usize) {
        self.shift.resize(order, 0.0);
        self.scale.resize(order, 1.0);
        self.extended.resize(order, 0.0);
    }

    pub fn assemble(&mut self, mut ingredients: Ingredients) -> Result<(), Cause> {
        self.unsymmetric = None;
        if self.store.iterative.as_mut().is_some_and(|iterative| !iterative.renew()) {
            self.store = Store::general(&mut ingredients, false, self.budget).map_err(|_| Cause::NoRoom)?;
        }
        let order = self.layout.variables + self.layout.equalities + self.store.omissions.long_rows.len();
        self.resize(order);
        match &mut self.store.storage {
            Storage::Dense(matrix) => {
                matrix.clear(self.budget.threads());
                ingredients.assemble(&self.store.omissions, &mut **matrix);
                for (j, entry) in self.diagonal.iter_mut().enumerate() {
                    *entry = matrix.diagonal(j);
                }
            }
            Storage::Sparse(matrix, slots) => {
                matrix.values.fill(0.0);
                ingredients
                    .assemble(&self.store.omissions, &mut SparseEntries::new(&mut matrix.values, slots));
                for (j, entry) in self.diagonal.iter_mut().enumerate() {
                    *entry = matrix.values[matrix.slot(j, j)];
                }
            }
            Storage::SquareRoot(root) => root.assemble(ingredients, &mut self.diagonal),
            Storage::Spectral(spectral) => {
                let curvature = spectral.curvature(self.layout, ingredients.hessian);
                if let Some((curvature, congruence)) = curvature.zip(ingredients.scalings.last_congruence()) {
                    let threads = self.budget.threads();
                    return Ok(spectral.assemble(ingredients.at, curvature, congruence, threads)?);
                }
                self.store =
                    Store::general(&mut ingredients, false, self.budget).map_err(|_| Cause::NoRoom)?;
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
        self.resize(order + self.store.omissions.long_rows.len());
        ingredients.assemble(&Omissions::default(), &mut WholeEntries { whole: &mut whole, order });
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
            *scale = if size > 0.0 { size.max(LEAST_ENTRY).sqrt().recip() } else { 1.0 };
        }
        let rows = (0..layout.equalities).chain(self.store.omissions.long_rows.iter().copied());
        for (scale, row) in borders.iter_mut().zip(rows) {
            let size = largest(layout.jacobian.row(row, jacobian).map(|(i, value)| value * variables[i]));
            *scale = if size > 0.0 { size.max(LEAST_ENTRY).recip() } else { 1.0 };
        }
    }

    /// Adds to `shift` whatever gives it the inertia of a minimum, and returns δ.
    pub fn factorize_shifted(
        &mut self,
        inertia: &mut InertiaCorrection,
        at: At,
        shift: &mut [f64],
        convexify: Convexify,
    ) -> Result<f64, Cause> {
        let diagonal = self.diagonal.clone();
        let factorize = |shift: &[f64], dual_shift| self.factorize(&at.linear.jacobian, shift, dual_shift);
        let delta = inertia.factorize(&diagonal, &at.point.x, shift, convexify, factorize)?;
        if let Storage::SquareRoot(root) = &self.store.storage {
            root.eliminated().for_each(|i| shift[i] = 0.0);
        }
        Ok(delta)
    }

    /// Factorises with `shift` added to ∇²L + H, and -`dual_shift` on the equilibrated equalities.
    fn factorize(&mut self, jacobian: &[f64], shift: &[f64], dual_shift: f64) -> Inertia {
        let n = self.layout.variables;
        let threads = self.budget.threads();
        self.shift[..n].copy_from_slice(shift);
        // A sparse matrix finds its own scale, and needs this one only for the shift.
        if dual_shift > 0.0 || !matches!(self.store.storage, Storage::Sparse(..)) {
            self.equilibrate(jacobian);
        }
        for k in n..n + self.layout.equalities {
            self.shift[k] = -dual_shift / self.scale[k].powi(2);
        }
        match &mut self.store.storage {
            Storage::Spectral(spectral) => spectral.factorize(dual_shift, threads),
            Storage::SquareRoot(root) => root.factorize(jacobian, &self.shift, &self.scale, threads),
            Storage::Dense(matrix) => matrix.factorize(&self.shift, &self.scale, threads),
            Storage::Sparse(matrix, _) => matrix.factorize(&self.shift, threads),
        }
    }

    /// Overwrites a right side, with one entry for each variable and each equality. `multiply` applies
    /// the matrix without its shift, in case that was never formed.
    pub fn solve(&mut self, x: &mut [f64], mut multiply: impl FnMut(&[f64], &mut [f64])) {
        let Self { store: Store { storage, iterative, .. }, shift, extended, .. } = self;
        if let Some(factors) = &self.unsymmetric {
            return factors.solve(&self.scale, x);
        }
        let mut by_factors = |x: &mut [f64]| {
            extended[..x.len()].copy_from_slice(x);
            extended[x.len()..].fill(0.0);
            match storage {
                Storage::Spectral(spectral) => spectral.solve(extended),
                Storage::SquareRoot(root) => root.solve(extended),
                Storage::Dense(matrix) => matrix.solve(extended),
                Storage::Sparse(matrix, _) => matrix.solve(extended),
            }
            x.copy_from_slice(&extended[..x.len()]);
        };
        let Some(iterative) = iterative else { return by_factors(x) };
        iterative.solve(x, by_factors, |x, image| {
            multiply(x, image);
            for ((image, shift), x) in image.iter_mut().zip(&*shift).zip(x) {
                *image += shift * x;
            }
        });
    }
}
