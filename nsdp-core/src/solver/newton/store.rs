//! Chooses how the Newton matrix is stored.

use super::assembly::{Ingredients, Omissions, Survey, triangle_entries};
use super::condensed::{Condensed, bounding_variables};
use super::iterative::Iterative;
use super::moments::Moments;
use super::spectral::Spectral;
use super::square_root::SquareRoot;
use crate::budget::{Budget, Reservation, bytes_of_reals};
use crate::error::Error;
use crate::linalg::symmetric::Sparse;
use crate::solver::form::Layout;
use crate::solver::passes::cost::{MOST_SPARSE_DENSITY, SMALL_ORDER};

/// Tuning: a factor that is fuller than this is no faster than a dense one.
const MOST_FACTOR_DENSITY: f64 = 0.4;
/// Tuning: up to this order, threshold pivoting beats the dense method's however full the matrix is.
/// Only nonlinear equalities take it, since they need the most factorisations for each step, as in `gram`.
const MOST_FRONTAL_ORDER: usize = 500;
/// Tuning: the bytes for each entry of a sparse matrix at their most, which is while it is ordered.
const SPARSE_BYTES: f64 = 80.0;
/// Theory: a dense matrix, its factor, and the triangle in which that is formed.
const DENSE_COPIES: f64 = 2.5;
/// Theory: the value and the index of an entry of the factor.
const FACTOR_BYTES: f64 = 16.0;

pub enum Storage<'a> {
    Dense(Box<Condensed>),
    /// With the slot of each value, in the order in which they are added.
    Sparse(Box<Sparse>, Vec<u32>),
    Spectral(Box<Spectral>),
    SquareRoot(Box<SquareRoot<'a>>),
}

/// A storage, with all that goes with the choice of it.
pub struct Store<'a> {
    pub storage: Storage<'a>,
    pub omissions: Omissions,
    /// If so, the storage holds only its preconditioner.
    pub iterative: Option<Iterative>,
    _memory: Reservation,
}

impl<'a> Store<'a> {
    pub fn whole(storage: Storage<'a>, memory: Reservation) -> Self {
        Self { storage, omissions: Omissions::default(), iterative: None, _memory: memory }
    }

    /// Sparse if that pays, and else dense. `may_iterate` puts that off for as long as it can.
    pub fn general(ingredients: &mut Ingredients, may_iterate: bool, budget: &Budget) -> Result<Self, Error> {
        let layout = ingredients.at.layout;
        let survey = ingredients.survey(false);
        if let Some(sparse) = Self::sparse(ingredients, &survey, budget)? {
            return Ok(sparse);
        }
        // Long rows border a dense matrix only if it does without some variables.
        let eliminated = bounding_variables(layout, &survey.omissions.long_rows);
        let omissions = if eliminated.is_empty() { Omissions::default() } else { survey.omissions };
        let borders = layout.equalities + omissions.long_rows.len();
        let order = layout.variables + borders - eliminated.len();
        let bytes = bytes_of_reals(DENSE_COPIES * (order as f64).powi(2));
        if let Some(iterative) = Iterative::new(layout, order).filter(|_| may_iterate) {
            // Only a run whose blocks all have weights can expect never to need the dense matrix.
            if layout.weighted().count() < layout.blocks().len() {
                budget.check_memory(bytes)?;
            }
            let survey = ingredients.survey(true);
            if let Some(preconditioner) = Self::sparse(ingredients, &survey, budget)? {
                return Ok(Self { iterative: Some(iterative), ..preconditioner });
            }
        }
        let memory = budget.reserve(bytes)?;
        let mut matrix = Condensed::new(layout.variables + borders, borders, eliminated, budget.threads());
        if layout.is_linear && order >= SMALL_ORDER {
            matrix.dense.try_without_pivoting();
        }
        Ok(Self { omissions, ..Self::whole(Storage::Dense(Box::new(matrix)), memory) })
    }

    /// With these blocks by their moments.
    pub fn square_root(
        layout: &'a Layout,
        moments: Vec<Moments<'a>>,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let memory = budget.reserve(SquareRoot::bytes(layout, &layout.completions[..moments.len()]))?;
        Ok(Self::whole(Storage::SquareRoot(Box::new(SquareRoot::new(layout, moments))), memory))
    }

    pub fn spectral(layout: &Layout, jacobian: &[f64], budget: &Budget) -> Result<Self, Error> {
        let memory = budget.reserve(Spectral::bytes(layout))?;
        Ok(Self::whole(Storage::Spectral(Box::new(Spectral::new(layout, jacobian))), memory))
    }

    /// `None` unless both the matrix and its factor are sparse enough to gain from it.
    fn sparse(
        ingredients: &mut Ingredients,
        survey: &Survey,
        budget: &Budget,
    ) -> Result<Option<Self>, Error> {
        let layout = ingredients.at.layout;
        let order = layout.variables + layout.equalities + survey.omissions.long_rows.len();
        let is_always_faster = layout.has_nonlinear_equalities() && order <= MOST_FRONTAL_ORDER;
        let is_sparse =
            order >= SMALL_ORDER && survey.entries <= MOST_SPARSE_DENSITY * triangle_entries(order);
        if !(is_sparse || is_always_faster) {
            return Ok(None);
        }
        budget.check_memory(SPARSE_BYTES * survey.entries)?;
        let mut positions = Vec::new();
        ingredients.assemble(&survey.omissions, &mut positions);
        let Some(matrix) = Sparse::new(order, layout.variables, &positions) else { return Ok(None) };
        let factor_entries = matrix.factor_entries() as f64;
        if factor_entries > MOST_FACTOR_DENSITY * triangle_entries(order) && !is_always_faster {
            return Ok(None);
        }
        let memory = budget.reserve(SPARSE_BYTES * survey.entries + FACTOR_BYTES * factor_entries)?;
        let slots = positions.iter().map(|&(i, j)| matrix.slot(i as usize, j as usize) as u32).collect();
        let storage = Storage::Sparse(Box::new(matrix), slots);
        Ok(Some(Self { omissions: survey.omissions.clone(), ..Self::whole(storage, memory) }))
    }
}
