//! Looks one Newton step beyond a solution.
//!
//! A quantity that vanishes at the exact solution shrinks by a fixed share in that step, and one that
//! does not stays put. This tells them apart in any scale, where no threshold on their size could.

use super::certify::Certificate;
use super::cones::{Step, centre};
use super::engine::Engine;
use super::form::{Form, Keep, Sizes, Standard};
use super::newton::Convexify;
use super::settings::Settings;
use super::termination::ALMOST;
use crate::Error;
use crate::linalg::vector::{add_scaled, step};
use crate::problem::{Point, Problem, Structure};

pub struct Prediction {
    /// A point on the central path, next to the solution.
    pub central: Point,
    /// That point after the Newton step for μ = 0.
    pub limit: Point,
    pub sizes: Sizes,
}

pub fn predict(
    problem: &dyn Problem,
    structure: &Structure,
    solution: &Point,
    settings: &Settings,
) -> Result<Prediction, Error> {
    let is_shaped = solution.x.len() == structure.variables && structure.fits(&solution.duals);
    let form = is_shaped.then(|| Standard::new(problem, structure, &solution.x, Keep::Everything, true));
    let is_solution = |form: &Standard| {
        Certificate::new(problem, structure, &form.sizes, solution, ALMOST).errors.worst() <= 1e-2
    };
    let Some(form) = form.filter(is_solution) else {
        return Err(Error::Analysis(
            "this is not a solution of this model: its status is not optimal, or the params have changed"
                .into(),
        ));
    };
    let mut engine = Engine::new(&form, &solution.x, settings)?;
    let mut direction = Step::new(form.layout());
    let mut newton_step = |engine: &mut Engine, mu: f64| {
        let is_found =
            engine.factorize(0.0, Convexify::AtLeast(0.0)) && engine.direction(mu, None, &mut direction);
        let is_consistent = is_found && engine.refine(mu, 1e-13, &mut direction);
        step(&mut engine.trial.x, &engine.point.x, 1.0, &direction.x);
        engine.trial.z.copy_from_slice(&engine.point.z);
        let first = if is_consistent { 0 } else { engine.layout.equalities };
        add_scaled(&mut engine.trial.z[first..], 1.0, &direction.z[first..]);
        is_found && engine.evaluate_trial()
    };
    let unsteady = || Error::Analysis("the KKT system is too ill-conditioned here to analyse".into());
    engine.start_warm(&form.multipliers(&solution.duals), false).then_some(()).ok_or_else(unsteady)?;
    let mu = engine.mean_complementarity();
    for _ in 0..4 {
        if !(newton_step(&mut engine, mu)
            && engine.accept_full_step(|layout, trial| centre(layout, trial, mu)))
        {
            break;
        }
    }
    let central = Point { x: engine.point.x.clone(), duals: form.duals(&engine.point.z) };
    newton_step(&mut engine, 0.0).then_some(()).ok_or_else(unsteady)?;
    let limit = Point { x: engine.trial.x.clone(), duals: form.duals(&engine.trial.z) };
    Ok(Prediction { central, limit, sizes: form.sizes.clone() })
}
