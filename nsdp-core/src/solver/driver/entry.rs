//! Gets into the model's domain and inside its constraints, or shows that there is no way in.

use super::claim::{Claim, Stop};
use super::linear::check_affine_constraints;
use crate::error::Error;
use crate::linalg::vector::{add_scaled, all_finite};
use crate::problem::{Problem, Sample, Structure};
use crate::solver::engine::Engine;
use crate::solver::feasibility::{Finding, Search, Target};
use crate::solver::form::{Form, Standard, Tangent};
use crate::solver::iteration::Phase;
use crate::solver::linearization::Linearization;
use crate::solver::method::Adaptive;
use crate::solver::monitor::Monitor;
use crate::solver::run::{Best, Ending, Goal, run};
use crate::solver::start::{Origin, nudged, push_inside_bounds};
use crate::solver::termination::{ALMOST, Errors};

/// Tuning: a way into the domain need not meet the equalities well.
pub const INTO_DOMAIN: Target = Target { phase: Phase::Feasibility, strict: true, violation: 1e-6 };
/// Tuning: a start with values but no derivative, such as that of √x at zero, moves by this share.
pub const NUDGE: f64 = 1e-3;
/// Tuning: a projection ends at this KKT error, which leaves it a little inside the cones.
const PROJECTION_ERROR: f64 = 0.03;
/// Tuning: or after so many steps, which a convex problem needs only if it is infeasible.
const MOST_PROJECTION_STEPS: usize = 40;

/// Moves a start at which a function is undefined inside the bounds, then inside all the affine
/// constraints, and then off any single point without a derivative. Returns the model's own x.
pub fn enter_domain(
    problem: &dyn Problem,
    structure: &Structure,
    affine: &Standard,
    monitor: &mut Monitor,
) -> Result<Vec<f64>, Stop> {
    let is_defined = |x: &[f64]| Sample::new(problem, structure, x).is_finite();
    let mut x = affine.start().to_vec();
    push_inside_bounds(affine, &mut x);
    if !is_defined(&affine.model_variables(&x))
        && !INTO_DOMAIN.is_met(affine.layout(), &affine.evaluate(&x).1)
    {
        x = find_point(affine, &x, INTO_DOMAIN, &Best::default(), monitor)?;
    }
    let x = affine.model_variables(&x);
    let sample = Sample::new(problem, structure, &x);
    if sample.is_finite() {
        return Ok(x);
    }
    let nearby = nudged(&x, NUDGE);
    if sample.objective.is_finite() && all_finite(&sample.rows) && is_defined(&nearby) {
        return Ok(nearby);
    }
    Err(undefined(problem, structure, &x, "its affine constraints"))
}

/// Moves a random start to about the nearest point that meets the affine constraints, if it can. From
/// far out that is near one of their extreme points, where the optima of a bilinear problem lie.
/// Returns the model's own x.
pub fn project(affine: &Standard, monitor: &mut Monitor) -> Result<Option<Vec<f64>>, Error> {
    let layout = affine.layout();
    if layout.rows() == 0 {
        return Ok(None);
    }
    let mut x = affine.start().to_vec();
    let weights = layout.variable_units.iter().map(|unit| unit.natural.powi(-2)).collect();
    let jacobian = Linearization::new(affine, &x).jacobian;
    let form = Tangent::new(layout, affine.evaluate(&x).1, vec![0.0; x.len()], jacobian, weights);
    let mut engine = Engine::new(&form, &vec![0.0; layout.variables], monitor.settings, monitor.budget)?;
    if engine.start(Origin::Central { mu: 1.0, strict: false }).is_err() {
        return Ok(None);
    }
    let mut steps = 0;
    let mut is_near = false;
    let stops = &mut |_: &Engine, errors: &Errors| {
        steps += 1;
        is_near = errors.primal <= ALMOST && errors.worst() <= PROJECTION_ERROR;
        is_near || steps > MOST_PROJECTION_STEPS
    };
    let tolerance = monitor.settings.tolerance;
    let mut method = Adaptive::tethered(&engine, 1.0, f64::INFINITY, tolerance);
    let goal = Goal { phase: Some(Phase::Feasibility), tolerance, stops };
    let ending = run(&mut engine, &mut method, goal, monitor, &mut Best::default());
    add_scaled(&mut x, 1.0, &engine.point().x);
    Ok((is_near || ending == Ending::Converged).then(|| affine.model_variables(&x)))
}

/// The error for a model that is undefined at `x`, which lies inside what was `entered`.
pub fn undefined(problem: &dyn Problem, structure: &Structure, x: &[f64], entered: &str) -> Stop {
    let sample = Sample::new(problem, structure, x);
    let cause =
        problem.explain(x).unwrap_or_else(|| match sample.rows.iter().position(|row| !row.is_finite()) {
            Some(row) => format!("{} is {}", structure.row_name(row), sample.rows[row]),
            None => "the objective or a derivative is not finite".into(),
        });
    Stop::Error(Error::Start(format!(
        "the model is not defined at the start, nor just inside {entered}: {cause}; give another start, or add a bound"
    )))
}

/// A point that meets the target.
pub fn find_point(
    form: &Standard,
    x: &[f64],
    target: Target,
    best: &Best,
    monitor: &mut Monitor,
) -> Result<Vec<f64>, Stop> {
    let mut search = Search::new(form, x, target);
    if let Some(found) = search.begin(monitor)? {
        return Ok(found);
    }
    check_affine_constraints(form, monitor)?;
    match search.persist(monitor)? {
        Finding::Point(found) => Ok(found),
        Finding::Failure(status, least) => {
            Err(Stop::Claim(Claim::after_search(form, status, &least, best).into()))
        }
    }
}
