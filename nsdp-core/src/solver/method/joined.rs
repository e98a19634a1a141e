//! A global method that hands over to the superlinear one, as the paper's last section suggests.
//! `lq-beam` needs that.

use super::interface::Method;
use super::superlinear::Superlinear;
use crate::linalg::vector::max_norm;
use crate::solver::engine::Engine;
use crate::solver::iterate::Iterate;
use crate::solver::iteration::{Phase, Taken};
use crate::solver::stop::Stop;
use crate::solver::termination::{Errors, NEAR_SOLUTION, Units};

/// Tuning: each failure of the local method cuts the error that it waits for to this share.
const THRESHOLD_CUT: f64 = 1e-2;
/// Tuning: the paper's own steps also need |r0| below this, since nothing takes them back.
const PRINTED_RESIDUAL: f64 = 1e-2;
/// Tuning: the first local step may multiply the error by this. Off the central path, a point is
/// farther from the solution than its error shows.
const FIRST_GROWTH: f64 = 30.0;
/// Tuning: each later one must cut it to this share.
const CONTRACTION: f64 = 0.3;

enum Mode {
    Global,
    /// With the point where the global method was left, and the error that the next step must get below.
    Local {
        saved: Box<Iterate>,
        allowed: f64,
    },
    /// The local steps have just been taken back, so the next step is global.
    TakenBack,
}

pub struct Joined<G> {
    global: G,
    local: Superlinear,
    threshold: f64,
    mode: Mode,
}

/// The KKT error, with the violation in the engine's scale, so that a constraint's units do not matter.
fn distance(engine: &Engine, errors: &Errors) -> f64 {
    let at = engine.at();
    Errors { primal: max_norm(&at.linear.residual) / max_norm(&at.point.x).max(1.0), ..*errors }.worst()
}

impl<G: Method> Joined<G> {
    pub fn new(global: G, local: Superlinear) -> Self {
        Self { global, local, threshold: NEAR_SOLUTION, mode: Mode::Global }
    }

    fn is_near(&self, engine: &Engine, errors: &Errors) -> bool {
        self.global.is_regular()
            && distance(engine, errors) <= self.threshold
            && (!self.local.is_as_printed || engine.residual_norm(0.0, Units::Model) <= PRINTED_RESIDUAL)
    }
}

impl<G: Method> Method for Joined<G> {
    fn step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Taken, Stop> {
        let (saved, allowed, is_first) = match std::mem::replace(&mut self.mode, Mode::Global) {
            Mode::Global if self.is_near(engine, errors) => {
                (Box::new(engine.point().clone()), FIRST_GROWTH * distance(engine, errors), true)
            }
            Mode::Global | Mode::TakenBack => return self.global.step(engine, errors),
            Mode::Local { saved, allowed } => (saved, allowed, false),
        };
        let projected = if is_first && !self.local.is_as_printed { engine.project_to_path() } else { Ok(()) };
        let outcome = projected.map_err(Stop::from).and_then(|()| self.local.step(engine, errors));
        let reached = distance(engine, &engine.errors());
        if self.local.is_as_printed || (outcome.is_ok() && reached <= allowed) {
            self.mode = Mode::Local { saved, allowed: CONTRACTION * reached };
            return outcome;
        }
        engine.return_to(*saved);
        (self.mode, self.threshold) = (Mode::TakenBack, THRESHOLD_CUT * self.threshold);
        Ok(Taken::default())
    }

    fn hasten(&mut self) {
        self.global.hasten();
    }

    fn phase(&self) -> Phase {
        match self.mode {
            Mode::Global => Phase::Global,
            Mode::Local { .. } | Mode::TakenBack => Phase::Local,
        }
    }

    fn resume(&mut self, engine: &Engine, mu: f64) -> bool {
        self.mode = Mode::TakenBack;
        self.global.resume(engine, mu)
    }
}
