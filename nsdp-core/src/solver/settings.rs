//! The settings of a run, and their ranges.

use std::fmt::Arguments;
use std::sync::Arc;

use super::passes::{PASSES, Pass};
use crate::budget::Limits;
use crate::cones::Symmetrization;
use crate::error::Error;

/// Tuning: half of the digits, which is what a Newton matrix near a solution leaves.
const DEFAULT_TOLERANCE: f64 = 1e-8;
/// Tuning: a bilinear matrix inequality can take thousands.
const DEFAULT_ITERATIONS: usize = 5000;
/// Theory: the paper allows any τ between 0 and 1.
const DEFAULT_TAU: f64 = 0.5;
/// Theory: its theorems on the scaled method need τ < 1/3.
const DEFAULT_SCALED_TAU: f64 = 0.3;

/// Which of the paper's algorithms runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// A global method first, the superlinear rule near a solution, and back if a full step fails.
    #[default]
    Auto,
    /// Algorithm SDPIP: a line search on the primal-dual merit function, for each μ in turn.
    Sdpip,
    /// Algorithm unscaledSDPIP: one full AHO step for each μ = ξ |r0|^(1 + τ).
    UnscaledSdpip,
    /// Algorithm scaledSDPIP: two full HKM or NT steps for each μ = ξ |r0|^(1 + τ).
    ScaledSdpip,
}

/// The scaling T of the Newton equations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Direction {
    /// AHO for `UnscaledSdpip`, and otherwise whichever of HKM and NT costs less.
    #[default]
    Auto,
    /// Alizadeh, Haeberly and Overton: T = I. It gives no descent, so HKM takes the global steps.
    Aho,
    /// HRVW/KSH/M: T = X^(-1/2).
    Hkm,
    /// Nesterov and Todd: T = W^(-1/2).
    Nt,
}

/// Takes each line of the log.
pub type Sink = Arc<dyn Fn(Arguments) + Send + Sync>;

#[derive(Clone)]
pub struct Settings {
    pub algorithm: Algorithm,
    pub direction: Direction,
    pub tau: Option<f64>,
    pub tolerance: f64,
    pub max_iterations: usize,
    pub restarts: usize,
    pub seed: u64,
    pub sink: Option<Sink>,
    pub limits: Limits,
    pub passes: Vec<Pass>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            algorithm: Algorithm::Auto,
            direction: Direction::Auto,
            tau: None,
            tolerance: DEFAULT_TOLERANCE,
            max_iterations: DEFAULT_ITERATIONS,
            restarts: 0,
            seed: 0,
            sink: None,
            limits: Limits::default(),
            passes: PASSES.to_vec(),
        }
    }
}

impl Settings {
    pub fn check(&self) -> Result<(), Error> {
        let Self { algorithm, direction, tolerance, .. } = *self;
        let suits = match algorithm {
            Algorithm::Auto => true,
            Algorithm::UnscaledSdpip => matches!(direction, Direction::Auto | Direction::Aho),
            Algorithm::Sdpip | Algorithm::ScaledSdpip => direction != Direction::Aho,
        };
        let fault = if !(tolerance > 0.0 && tolerance < 1.0) {
            format!("the tolerance must lie strictly between 0 and 1, but is {tolerance}")
        } else if !(self.tau() > 0.0 && self.tau() < 1.0) {
            format!("tau must lie strictly between 0 and 1, but is {}", self.tau())
        } else if self.limits.threads == Some(0) {
            "threads must be at least 1".into()
        } else if !suits {
            let suited = if direction == Direction::Aho { "Hkm or Nt" } else { "Aho" };
            format!(
                "the direction {direction:?} does not suit the algorithm {algorithm:?}, which needs {suited}"
            )
        } else {
            return Ok(());
        };
        Err(Error::Settings(fault))
    }

    pub fn log(&self, line: Arguments) {
        self.sink.iter().for_each(|sink| sink(line));
    }

    pub fn set_presolve(&mut self, presolve: bool) {
        self.passes = if presolve { PASSES.to_vec() } else { Vec::new() };
    }

    /// Whether the variables and the cones may be changed.
    pub fn may_reformulate(&self) -> bool {
        !self.passes.is_empty() && !self.is_as_printed()
    }

    pub fn tau(&self) -> f64 {
        self.tau.unwrap_or(if self.algorithm == Algorithm::ScaledSdpip {
            DEFAULT_SCALED_TAU
        } else {
            DEFAULT_TAU
        })
    }

    /// That of the global steps.
    pub(super) fn symmetrization(&self) -> Symmetrization {
        if self.direction == Direction::Nt { Symmetrization::Nt } else { Symmetrization::Hkm }
    }

    /// Whether the full steps near a solution are AHO's.
    pub(super) fn uses_aho(&self) -> bool {
        self.direction == Direction::Aho || self.algorithm == Algorithm::UnscaledSdpip
    }

    /// Whether the paper's algorithms run as they are printed, from a strictly interior point.
    pub fn is_as_printed(&self) -> bool {
        self.algorithm != Algorithm::Auto
    }
}
