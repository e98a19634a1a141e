//! The settings of a run, and their ranges.

use std::time::Duration;

use super::cones::ScalingKind;
use crate::Error;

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

#[derive(Clone, Debug)]
pub struct Settings {
    pub algorithm: Algorithm,
    pub direction: Direction,
    pub tau: Option<f64>,
    pub tolerance: f64,
    pub max_iterations: usize,
    pub time_limit: Option<Duration>,
    pub threads: Option<usize>,
    pub verbose: bool,
    /// In bytes.
    pub memory_limit: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            algorithm: Algorithm::Auto,
            direction: Direction::Auto,
            tau: None,
            tolerance: 1e-8,
            max_iterations: 5000,
            time_limit: None,
            threads: None,
            verbose: false,
            memory_limit: crate::error::DEFAULT_MEMORY_LIMIT,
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
        } else if self.threads == Some(0) {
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

    /// The theorems on the scaled method need τ < 1/3.
    pub fn tau(&self) -> f64 {
        self.tau.unwrap_or(if self.algorithm == Algorithm::ScaledSdpip { 0.3 } else { 0.5 })
    }

    pub(super) fn global_scaling(&self) -> ScalingKind {
        if self.direction == Direction::Nt { ScalingKind::Nt } else { ScalingKind::Hkm }
    }

    /// Whether the full steps near a solution are AHO's.
    pub(super) fn uses_aho(&self) -> bool {
        self.direction == Direction::Aho || self.algorithm == Algorithm::UnscaledSdpip
    }

    /// At most one thread for each core.
    pub(super) fn threads(&self) -> usize {
        static CORES: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
        let cores = *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from));
        self.threads.map_or(cores, |threads| threads.min(cores))
    }
}
