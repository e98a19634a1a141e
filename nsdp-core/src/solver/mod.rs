//! The primal-dual interior-point solver. It follows one plan, and sees a model only as a
//! [`Problem`](crate::Problem).
//!
//! [`driver`] takes the problem through the [`passes`] to a [`form`], and an [`engine`] through the
//! phases. Each phase is one [`method`] in the one loop of [`run`]. [`certify`] gives the status.

mod barrier;
mod certify;
mod driver;
mod engine;
mod examine;
mod far_path;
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
pub(crate) mod plan;
mod polish;
mod predict;
mod proof;
#[cfg(test)]
mod reformulation_tests;
mod rules;
mod run;
mod settings;
mod slow_progress;
mod stagnation;
mod start;
#[cfg(test)]
mod step_tests;
mod stop;
mod termination;

pub(crate) use driver::{Guess, Outcome, Prepared};
pub(crate) use engine::{MOST_TRIALS, RETREAT};
pub(crate) use form::{Role, roles};
pub use iteration::{Iteration, KktErrors, Phase};
pub(crate) use monitor::{Callback, Monitor};
pub(crate) use predict::{Prediction, predict};
pub(crate) use settings::Settings;
pub use settings::{Algorithm, Direction};
#[cfg(test)]
pub(crate) use stop::Cause;
pub(crate) use stop::Stop;
pub(crate) use termination::{ALMOST, NEAR_SOLUTION};
