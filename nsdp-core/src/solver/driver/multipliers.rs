//! The proximal method of multipliers, for where Newton's steps on the constraints fail.
//!
//! They do where the constraints nearly depend on each other or have no interior, as in `gram`, and where the
//! objective falls without limit away from them, which a filter takes for progress, as in `steering`. Here
//! every step must lower an augmented Lagrangian, with a proximal term that keeps x near.

use super::claim::Claim;
use crate::error::Error;
use crate::linalg::vector::max_norm;
use crate::solver::engine::Engine;
use crate::solver::form::{Form, Relaxed, Standard};
use crate::solver::method::Adaptive;
use crate::solver::monitor::Monitor;
use crate::solver::rules::PROXIMAL_RADIUS;
use crate::solver::run::{Best, Finding, run};
use crate::solver::stagnation::Stagnation;
use crate::solver::start::{Origin, inside_start};
use crate::solver::stop::{Cause, Stop};
use crate::solver::termination::Errors;
use crate::status::Status;

/// Tuning: the first ρ. A lesser one leaves too much room for an objective that is unbounded.
const FIRST_PENALTY: f64 = 1e4;
/// Tuning: ρ rises by this factor, unless the violation has fallen by it.
const PENALTY_GROWTH: f64 = 10.0;
/// Theory: with a larger ρ, the rounding of the rows outweighs the objective.
const MOST_PENALTY: f64 = 1e14;
/// Tuning: a subproblem has run off once its violation is so many times the first, or one. It is then solved
/// again, with the radius over this. `steering` needs that.
const RUN_OFF: f64 = 3.0;
/// Tuning: a subproblem is solved to a KKT error of this share of its violation.
const ERROR_SHARE: f64 = 0.1;
/// Tuning: the steps after which the rest is left to other methods.
const MOST_STEPS: usize = 1500;

pub fn by_multipliers(form: &Standard, best: &mut Best, monitor: &mut Monitor) -> Result<Claim, Error> {
    let (start, tolerance, last_step) =
        (inside_start(form), monitor.settings.tolerance, monitor.iterations + MOST_STEPS);
    let augmented = &Relaxed::augmented(form, &start, FIRST_PENALTY);
    // The first follows the solutions of the subproblems, in the problem itself.
    let (mut plain, mut engine) =
        (monitor.engine(form, &start)?, monitor.engine(augmented, &augmented.start)?);
    let mut mu = (form.layout().rules.first_mu)(plain.variation(), form.layout().degree);
    let origin = Origin::Central { mu, strict: true };
    if let Err(cause) = plain.start(origin).and_then(|()| engine.start(origin)) {
        return Ok(Claim::without_duals(cause, form, form.start()));
    }
    let violation = |engine: &Engine| max_norm(augmented.split(&engine.point().x).1);
    let (mut radius, mut earlier) = (PROXIMAL_RADIUS, violation(&engine));
    let most_violation = RUN_OFF * earlier.max(1.0);
    let stop = loop {
        let (origin, rho) = (engine.point().clone(), augmented.penalty.borrow().rho);
        if rho > MOST_PENALTY || monitor.iterations >= last_step {
            break Cause::NoProgress.into();
        }
        monitor.note(format_args!("      penalty {rho:.0e}"));
        let (mut steps, mut patience, most_steps) = (0, Stagnation::brief(), last_step - monitor.iterations);
        let stops = |engine: &Engine, errors: &Errors| {
            let is_accurate = steps > 0 && errors.worst() <= ERROR_SHARE * violation(engine);
            steps += 1;
            let is_idle = patience.has_set_in(errors.worst(), engine.point().objective) || steps > most_steps;
            (is_accurate || is_idle || violation(engine) > most_violation).then_some(Stop::Converged)
        };
        let method = &mut Adaptive::proximal(&engine, mu, radius, tolerance);
        run(&mut engine, method, None, monitor, &mut Best::default(), stops);
        let now = violation(&engine);
        if PENALTY_GROWTH * now >= earlier {
            augmented.penalty.borrow_mut().rho *= PENALTY_GROWTH;
        }
        let point = if now > most_violation {
            radius /= RUN_OFF;
            origin
        } else {
            augmented.set_multipliers(&engine.at().linear.lambda);
            // Without a cone, μ only weighs the proximal term, which must fade as the violation does.
            mu = if form.layout().degree > 0.0 { engine.mean_complementarity() } else { mu.min(now) };
            earlier = now;
            engine.point().clone()
        };
        let (x, s, z) = (&point.x, &point.s, &point.z);
        if let Err(cause) = plain.visit(augmented.split(x).0, s, z).and_then(|()| engine.visit(x, s, z)) {
            break cause.into();
        }
        if best.note(&plain, &plain.errors(), tolerance) {
            // The penalty is now too steep to let the steps leave a saddle.
            let is_minimum = matches!(best.examine(&mut plain, tolerance, monitor), Finding::Minimum);
            break if is_minimum { Stop::Converged } else { Cause::NotMinimum.into() };
        }
        if let Some(stop) = monitor.limit() {
            break stop;
        }
    };
    if stop.status() == Status::Stalled {
        best.examine_accurate(&mut plain, monitor);
    }
    Ok(Claim::after_phase(form, stop, &plain, best))
}
