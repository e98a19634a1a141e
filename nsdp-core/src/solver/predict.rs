//! Looks one Newton step beyond a solution.
//!
//! A quantity that vanishes at the exact solution shrinks by a fixed share in that step, and one that
//! does not stays put. This tells them apart in any scale, where no threshold on their size could.

use std::rc::Rc;

use super::barrier::Barrier;
use super::certify::{Certificate, Original};
use super::engine::Engine;
use super::form::{Form, Pattern, Standard};
use super::iterate::Step;
use super::newton::{Convexify, Equalities, TO_ROUNDING};
use super::rules::BOLD_FRACTION;
use super::settings::Settings;
use super::start::Origin;
use super::stop::Cause;
use super::termination::ALMOST;
use crate::budget::Budget;
use crate::error::Error;
use crate::problem::{NaturalUnits, Point, Problem, Sample, Sizes, Structure};

/// Tuning: a point with a larger KKT error is not near enough to a solution for Newton's method.
const MOST_ERROR: f64 = 1e-2;
/// Theory: each Newton step squares the distance from the central path, so these leave none.
const CENTRING_STEPS: usize = 4;

pub struct Prediction {
    /// A point on the central path, next to the solution.
    pub central: Point,
    /// That point after the Newton step for μ = 0.
    pub limit: Point,
    pub sizes: Sizes,
}

fn newton_step(engine: &mut Engine, mu: f64, step: &mut Step) -> Result<(), Cause> {
    let barrier = Barrier::plain(mu);
    engine.factorize(barrier, Convexify::AtLeast(0.0))?;
    engine.direction(barrier, None, step)?;
    if engine.refine(barrier, TO_ROUNDING, step) == Equalities::Inconsistent {
        step.z[..engine.layout().equalities].fill(0.0);
    }
    Ok(())
}

pub fn predict(
    problem: &dyn Problem,
    structure: &Rc<Structure>,
    solution: &Point,
    settings: &Settings,
    budget: &Budget,
) -> Result<Prediction, Error> {
    let no_solution = || {
        let causes = "its status is not optimal, or its variables or the params have changed";
        Error::Analysis(format!("this is not a solution of this model: {causes}"))
    };
    let unsteady =
        |cause| Error::Analysis(format!("the KKT system is too ill-conditioned here to analyse: {cause}"));
    if solution.x.len() != structure.variables || !structure.fits(&solution.duals) {
        return Err(no_solution());
    }
    // Near a solution at zero, a function looks far smaller than it is.
    let mut start = vec![0.0; structure.variables];
    problem.start(&mut start);
    let surveyed = if Sample::new(problem, structure, &start).is_finite() { &start } else { &solution.x };
    let units = &NaturalUnits::new(problem, structure, surveyed, budget)?;
    let original = Original { problem, structure, units };
    let certificate = Certificate::new(original, solution, ALMOST, ALMOST);
    if certificate.errors.worst() > MOST_ERROR {
        return Err(no_solution());
    }

    let mut stage = original.stage(&solution.x);
    // These steps are too short for another peak to matter, and leave the rows no room to share with one.
    stage.keeps_sides &= !structure.has_systems;
    let form = Standard::new(stage.presolved(&settings.passes), Pattern::Full);
    let (x, z) = form.forward(solution.clone());
    let mut engine = Engine::new(&form, &x, settings, budget)?;
    engine.start(Origin::Warm(&z)).map_err(unsteady)?;
    let mu = engine.mean_complementarity();
    let mut step = Step::new(form.layout());
    for _ in 0..CENTRING_STEPS {
        budget.check_time("analysing the solution")?;
        let (before, allowed) = (engine.point().clone(), engine.errors().worst().max(ALMOST));
        let stepped =
            newton_step(&mut engine, mu, &mut step).and_then(|()| engine.take_full_step(&step, Some(mu)));
        // Along a flat direction it can go far, to a point that is no solution.
        if stepped.is_err() || engine.errors().worst() > allowed {
            engine.return_to(before);
            break;
        }
    }
    // Nothing is defined on a wall itself.
    let length = if form.layout().has_walls { BOLD_FRACTION } else { 1.0 };
    newton_step(&mut engine, 0.0, &mut step)
        .and_then(|()| engine.try_variables(&step, length))
        .map_err(unsteady)?;
    let point = engine.point();
    let z: Vec<_> = point.z.iter().zip(&step.z).map(|(z, dz)| z + length * dz).collect();
    Ok(Prediction {
        central: form.backward(&point.x, &point.z),
        limit: form.backward(&engine.trial().x, &z),
        sizes: Sizes::new(structure, &solution.x, &units.variables, |x| Sample::new(problem, structure, x)),
    })
}
