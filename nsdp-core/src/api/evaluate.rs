//! The typed values of a model's `pub let`s.

use std::vec::IntoIter;

use super::solver::Model;
use crate::budget::Budget;
use crate::error::Error;
use crate::model::data::Data;
use crate::model::{Inputs, outputs_at};

/// What a model with a `pub let` implements. It is in view beside the model, and with the prelude.
pub trait Evaluate {
    /// The generated struct of the variables.
    type Vars;
    /// The generated struct with a field for each `pub let`.
    type Values;

    /// The value of each `pub let` at this point, which need not be feasible.
    ///
    /// # Errors
    /// [`Error::Data`] if the params or the variables do not fit the model, or a value is undefined here.
    /// [`Error::TooLarge`] if one does not fit the default memory limit.
    fn evaluate(&self, vars: &Self::Vars) -> Result<Self::Values, Error>;
}

/// The fields of a generated struct of values.
pub fn evaluate<M: Model>(model: &M, vars: &M::Vars) -> Result<IntoIter<Data>, Error> {
    let (params, vars) = (model.params(), M::write_vars(vars));
    outputs_at(&Inputs::new(M::definition(), &params), &vars, &Budget::default()).map(Vec::into_iter)
}
