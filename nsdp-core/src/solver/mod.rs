//! The primal-dual interior-point solver. It sees a model only as a [`Problem`](crate::Problem).
//!
//! [`driver`] takes the problem through the [`passes`] to a [`form`], and an [`engine`] through the
//! phases. Each phase is one [`method`] in the one loop of [`run`]. [`certify`] gives the status.

mod barrier;
mod cause;
mod certify;
mod creep;
mod driver;
mod engine;
mod feasibility;
mod form;
mod functions;
mod iterate;
mod iteration;
mod linearization;
mod method;
mod monitor;
mod newton;
#[cfg(test)]
mod pass_tests;
mod passes;
mod predict;
mod proof;
#[cfg(test)]
mod reformulation_tests;
mod rules;
mod run;
mod scatter;
mod settings;
mod stagnation;
mod start;
#[cfg(test)]
mod step_tests;
mod termination;
mod trial;

pub(crate) use driver::{Outcome, Start, solve};
pub use iteration::{Iteration, KktErrors, Phase};
pub(crate) use monitor::Callback;
pub(crate) use predict::{Prediction, predict};
pub(crate) use scatter::Scatter;
pub(crate) use settings::Settings;
pub use settings::{Algorithm, Direction};
pub(crate) use termination::ALMOST;
