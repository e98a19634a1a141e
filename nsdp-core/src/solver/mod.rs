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
mod termination;

pub(crate) use driver::{Outcome, Start, solve};
pub(crate) use form::Sizes;
pub(crate) use monitor::Callback;
pub(crate) use predict::{Prediction, predict};
pub use monitor::{Iteration, Phase};
pub(crate) use settings::Settings;
pub use settings::{Algorithm, Direction};

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    static KNOBS: std::sync::OnceLock<Vec<(String, f64)>> = std::sync::OnceLock::new();
    let knobs = KNOBS.get_or_init(|| std::env::vars().filter_map(|(k, v)| Some((k.strip_prefix("K_")?.to_string(), v.parse().ok()?))).collect());
    knobs.iter().find(|(k, _)| k == name).map_or(default, |(_, v)| *v)
}
