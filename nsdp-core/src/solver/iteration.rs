//! What is told of each iteration.

use super::iterate::Lengths;

/// What the solver is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// Looking for a first point inside the constraints, or for a proof that there is none.
    Feasibility,
    /// Reducing the violation, after the global phase could not.
    Restoration,
    /// Following the barrier path with safeguarded steps.
    Global,
    /// Taking full steps near a solution, with μ = ξ |r0|^(1 + τ).
    Local,
}

/// The relative errors of the KKT conditions, each in the model's natural units.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct KktErrors {
    /// The worst violation of a constraint.
    pub primal: f64,
    /// The worst entry of the Lagrangian's gradient.
    pub dual: f64,
    /// What the objective might still gain, by the multipliers.
    pub gap: f64,
}

/// The state after one Newton system, as the callback and the table get it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Iteration {
    /// Which start this run is from: 0 for the first, and then each of the restarts.
    pub attempt: usize,
    /// How many Newton systems have been solved from that start, in every phase. The start has index 0.
    pub index: usize,
    /// The phase that took this step.
    pub phase: Phase,
    /// The model's objective.
    pub objective: f64,
    /// The barrier parameter μ that the step aimed at.
    pub mu: f64,
    /// The paper's |r0|, for the problem that this phase solves.
    pub residual: f64,
    /// The KKT errors of that problem.
    pub errors: KktErrors,
    /// The length of the primal step, from 0 to 1.
    pub step: f64,
    /// For a step of `Algorithm::Sdpip`: the merit function F before and after it.
    pub merit: Option<(f64, f64)>,
}

/// A step that a method took.
#[derive(Clone, Copy, Default)]
pub struct Taken {
    pub mu: f64,
    pub lengths: Lengths,
    /// As in [`Iteration`], in the engine's units.
    pub merit: Option<(f64, f64)>,
}

impl Taken {
    pub fn new(mu: f64, lengths: Lengths) -> Self {
        Self { mu, lengths, merit: None }
    }
}
