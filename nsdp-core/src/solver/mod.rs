//! The primal-dual interior-point engine. It sees a model only as a [`Problem`](crate::Problem).
//!
//! [`driver`] presolves the problem into a [`form`], and takes an [`engine`] through the phases.
//! Each phase is one [`method`] in the one loop of [`run`].

mod certify;
mod cones;
mod driver;
mod engine;
mod feasibility;
mod form;
mod method;
mod monitor;
mod newton;
mod predict;
mod run;
mod settings;
mod start;
#[cfg(test)]
mod step_tests;
mod termination;

pub(crate) use driver::{Outcome, Start, solve};
pub(crate) use form::Sizes;
pub(crate) use monitor::Callback;
pub use monitor::{Iteration, Phase};
pub(crate) use predict::{Prediction, predict};
pub(crate) use settings::Settings;
pub use settings::{Algorithm, Direction};
