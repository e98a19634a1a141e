//! Looks for the multipliers that make the best point of a run almost optimal.

use crate::error::Error;
use crate::solver::engine::Engine;
use crate::solver::form::Tangent;
use crate::solver::linearization::At;
use crate::solver::method::{DualsAlone, is_saddle};
use crate::solver::monitor::Monitor;
use crate::solver::newton::Need;
use crate::solver::run::{Best, Goal, Kept, run};
use crate::solver::start::Origin;
use crate::solver::termination::{ALMOST, Errors};

/// Tuning: the share of the gap that `AlmostOptimal` allows that is first aimed at.
const GAP_SHARE: f64 = 0.5;
/// Tuning: the steps that centring a convex problem takes, if it works at all.
const MOST_STEPS: usize = 15;

/// Any point that it finds goes to `best`. The engine is left where it was.
pub fn find_multipliers(engine: &mut Engine, best: &mut Best, monitor: &mut Monitor) -> Result<(), Error> {
    let Some(Kept { x, s, z, .. }) = best.feasible.clone() else { return Ok(()) };
    let last = engine.point().clone();
    let may_be_minimum = engine.visit(&x, &s, &z).is_ok() && !is_saddle(engine);
    let outcome = if may_be_minimum { centre(engine, best, monitor) } else { Ok(()) };
    engine.return_to(last);
    match outcome {
        // The run has a result without this.
        Err(Error::TooLarge { .. }) => Ok(()),
        outcome => outcome,
    }
}

fn centre(engine: &mut Engine, best: &mut Best, monitor: &mut Monitor) -> Result<(), Error> {
    let layout = engine.layout();
    let gap = ALMOST * engine.objective_size();
    // The tangent problem's multipliers leave -w d of ∇ₓL, and a gap of what d gains. Both are within
    // the allowance if it costs about that much to change a variable by its own size.
    let At { point, linear, .. } = engine.at();
    let sizes = point.x.iter().zip(&layout.variable_units).map(|(x, unit)| x.abs().max(unit.natural));
    let weights = sizes.map(|size| gap / size.powi(2)).collect();
    let form =
        Tangent::new(layout, point.s.clone(), linear.gradient.clone(), linear.jacobian.clone(), weights);
    let mut tangent = Engine::new(&form, &vec![0.0; layout.variables], monitor.settings, monitor.budget)?;
    let mu = GAP_SHARE * gap / layout.degree.max(1.0);
    if tangent.start(Origin::Exact(&engine.point().z)).is_err() {
        return Ok(());
    }
    tangent.sharpen_now(Need::Solution);
    monitor.note(format_args!("      the multipliers alone"));
    let mut steps = 0;
    let stops = &mut |_: &Engine, errors: &Errors| {
        steps += 1;
        steps > MOST_STEPS || errors.is_almost_optimal()
    };
    let goal = Goal { phase: None, tolerance: monitor.settings.tolerance, stops };
    run(engine, &mut DualsAlone::new(tangent, mu), goal, monitor, &mut Best::default());
    best.note_accurate(engine, &engine.errors());
    Ok(())
}
