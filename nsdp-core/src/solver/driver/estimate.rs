//! The multiplier estimate: steps that leave x where it is, and look for the multipliers that make it
//! almost optimal. `unattained` needs them.
//!
//! Those of a barrier path answer to its μ, its proximal term and its shift. Where the infimum is not
//! attained, or the constraints have no interior, they can be far from the best. These steps centre the
//! tangent problem, at a μ whose gap is just within what `AlmostOptimal` allows.

use crate::error::Error;
use crate::solver::barrier::Barrier;
use crate::solver::engine::Engine;
use crate::solver::form::Tangent;
use crate::solver::iterate::Step;
use crate::solver::iteration::Taken;
use crate::solver::linearization::At;
use crate::solver::method::{MOST_CENTRING_STEPS, Method, REDUCTION, centre};
use crate::solver::monitor::Monitor;
use crate::solver::newton::{Convexify, Need};
use crate::solver::run::{Best, Kept, run};
use crate::solver::start::Origin;
use crate::solver::stop::Stop;
use crate::solver::termination::{ALMOST, Errors};

/// Tuning: the share of the gap that `AlmostOptimal` allows that is first aimed at.
const GAP_SHARE: f64 = 0.5;

struct Estimate<'a> {
    tangent: Engine<'a>,
    mu: f64,
    step: Step,
}

impl Method for Estimate<'_> {
    fn step(&mut self, engine: &mut Engine, _errors: &Errors) -> Result<Taken, Stop> {
        let barrier = Barrier::plain(self.mu);
        let (lengths, _) = centre(&mut self.tangent, barrier, Convexify::Rounding, &mut self.step)?;
        // In case the gap is still too large.
        self.mu *= if lengths.shorter() == 1.0 { REDUCTION } else { 1.0 };
        let (x, s) = (engine.point().x.clone(), engine.point().s.clone());
        engine.visit(&x, &s, &self.tangent.point().z)?;
        Ok(Taken::new(barrier.mu, lengths))
    }
}

/// At the best feasible point. Any point that it finds goes to `best`. The engine is left where it was.
pub fn estimate_multipliers(engine: &mut Engine, best: &mut Best, monitor: &mut Monitor) {
    let Some(Kept { x, s, z, .. }) = best.feasible.clone() else { return };
    let last = engine.point().clone();
    if engine.visit(&x, &s, &z).is_ok() && centre_tangent(engine, monitor).is_ok() {
        best.note_accurate(engine, &engine.errors());
    }
    engine.return_to(last);
}

/// It fails only for lack of memory.
fn centre_tangent(engine: &mut Engine, monitor: &mut Monitor) -> Result<(), Error> {
    let gap = ALMOST * engine.objective_size();
    // The tangent problem's multipliers leave -w d of ∇ₓL, and a gap of what d gains. Both are within
    // the allowance if it costs about that much to change a variable by its own size.
    let At { layout, point, linear } = engine.at();
    let weights = engine.sizes().map(|size| gap / size.powi(2)).collect();
    let form =
        Tangent::new(layout, point.s.clone(), linear.gradient.clone(), linear.jacobian.clone(), weights);
    let mut tangent = monitor.engine(&form, &vec![0.0; layout.variables])?;
    if tangent.start(Origin::Exact(&point.z)).is_ok() {
        tangent.sharpen_now(Need::Solution);
        monitor.note(format_args!("      multiplier estimate"));
        let (mu, step) = (GAP_SHARE * gap / layout.degree.max(1.0), Step::new(tangent.layout()));
        let mut steps = 0..MOST_CENTRING_STEPS;
        let stops = |_: &Engine, errors: &Errors| {
            (steps.next().is_none() || errors.is_almost_optimal()).then_some(Stop::Converged)
        };
        run(engine, &mut Estimate { tangent, mu, step }, None, monitor, &mut Best::default(), stops);
    }
    Ok(())
}
