//! Moves a random start to about the nearest point that meets the affine constraints. From far out that is
//! near one of their extreme points, where the optima of `restarts` lie.

use crate::error::Error;
use crate::linalg::vector::add_scaled;
use crate::solver::engine::Engine;
use crate::solver::form::{Form, Pattern, Standard, Tangent};
use crate::solver::iteration::Phase;
use crate::solver::linearization::Linearization;
use crate::solver::method::Adaptive;
use crate::solver::monitor::Monitor;
use crate::solver::passes::Stage;
use crate::solver::run::{Best, run};
use crate::solver::start::Origin;
use crate::solver::stop::Stop;
use crate::solver::termination::{ALMOST, Errors};

/// Tuning: a projection ends at this KKT error, which leaves it a little inside the cones.
const ERROR: f64 = 0.03;

/// The model's own x, if a point is found.
pub fn project(mut stage: Stage, monitor: &mut Monitor) -> Result<Option<Vec<f64>>, Error> {
    stage.wants_natural_units = false;
    let affine = Standard::new(stage.presolved(&monitor.settings.passes), Pattern::Sparse).affine_part();
    let (layout, mut x) = (affine.layout(), affine.start().to_vec());
    let weights = layout.variable_units.iter().map(|unit| unit.natural.powi(-2)).collect();
    let Linearization { gradient, jacobian, .. } = Linearization::new(&affine, &x);
    let form = Tangent::new(layout, affine.evaluate(&x).1, gradient, jacobian, weights);
    let mut engine = monitor.engine(&form, &vec![0.0; layout.variables])?;
    if layout.rows() == 0 || engine.start(Origin::Central { mu: 1.0, strict: false }).is_err() {
        return Ok(None);
    }
    let mut method = Adaptive::proximal(&engine, 1.0, f64::INFINITY, monitor.settings.tolerance);
    let stops = |_: &Engine, errors: &Errors| {
        (errors.primal <= ALMOST && errors.worst() <= ERROR).then_some(Stop::Converged)
    };
    let stop = run(&mut engine, &mut method, Some(Phase::Feasibility), monitor, &mut Best::default(), stops);
    add_scaled(&mut x, 1.0, &engine.point().x);
    Ok((stop == Stop::Converged).then(|| affine.model_variables(&x)))
}
