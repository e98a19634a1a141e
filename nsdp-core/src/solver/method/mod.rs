//! The methods: each is a rule for μ, joined to a way of accepting steps.

mod acceptance;
mod adaptive;
mod joined;
mod line_search;
mod predictor_corrector;
mod projection;
mod restraint;
mod saddle;
mod sdpip;
mod superlinear;

pub use adaptive::Adaptive;
pub use joined::Joined;
pub use predictor_corrector::PredictorCorrector;
pub use restraint::Restraint;
pub use sdpip::Sdpip;
pub use superlinear::Superlinear;

use super::engine::Engine;
use super::monitor::Phase;
use super::termination::Errors;

/// A step that was taken.
#[derive(Clone, Copy, Default)]
pub struct Taken {
    pub mu: f64,
    pub primal: f64,
    pub dual: f64,
    pub merit: Option<(f64, f64)>,
}

/// Why a method cannot go on.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Halt {
    /// The violation cannot be reduced by its steps.
    NeedsRestoration,
    /// The multipliers prove that the affine constraints cannot hold.
    Infeasible,
    /// The point runs off without limit.
    Diverged,
    /// A full step failed, which ends the run of a local algorithm.
    LeftCone,
    Stalled(&'static str),
}

const SINGULAR: Halt = Halt::Stalled("the Newton matrix is singular");

pub trait Method {
    /// Solves one Newton system, and moves the engine's point.
    fn step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Taken, Halt>;

    /// The phase of the latest step.
    fn phase(&self) -> Phase {
        Phase::Global
    }

    /// Whether a KKT point is a saddle or a maximum, which the next step will then leave.
    fn sees_negative_curvature(&mut self, _engine: &mut Engine) -> bool {
        false
    }

    /// Whether the latest step went as Newton's method does near a regular solution.
    fn is_settled(&self) -> bool {
        true
    }
}

/// The least μ worth aiming at: a smaller one only spoils the conditioning.
fn least_mu(engine: &Engine, errors: &Errors, tolerance: f64) -> f64 {
    0.05 * tolerance * errors.gap_size / engine.layout.degree().max(1.0)
}
