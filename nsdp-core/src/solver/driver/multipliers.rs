//! The proximal method of multipliers, for where Newton's steps on the constraints fail.
//!
//! They do where the constraints nearly depend on each other or have no interior, and where the objective
//! falls without limit away from them, which a filter takes for progress. Here every step must lower an
//! augmented Lagrangian, with a proximal term that keeps x near.

use super::claim::Claim;
use super::finish::find_multipliers;
use crate::error::Error;
use crate::linalg::vector::max_norm;
use crate::solver::cause::Cause;
use crate::solver::engine::Engine;
use crate::solver::form::{Augmented, Form, Standard};
use crate::solver::iterate::Iterate;
use crate::solver::method::{Adaptive, Joined, Method, Superlinear};
use crate::solver::monitor::Monitor;
use crate::solver::run::{Best, Ending, Goal, run};
use crate::solver::stagnation::Stagnation;
use crate::solver::start::{Origin, inside_start};
use crate::solver::termination::Errors;

/// Tuning: the first ρ. A lesser one leaves too much room for an objective that is unbounded.
const FIRST_PENALTY: f64 = 1e4;
/// Tuning: ρ rises by this factor,
const PENALTY_GROWTH: f64 = 10.0;
/// Tuning: unless the violation has fallen to this share.
const FALL: f64 = 0.1;
/// Theory: with a larger ρ, the rounding of the rows outweighs the objective.
const MOST_PENALTY: f64 = 1e14;
/// Tuning: the first μ, over that of a barrier path. The proximal term is a multiple of μ.
const MU_FACTOR: f64 = 10.0;
/// Tuning: for each μ, a variable can move about this share of its size.
const RADIUS: f64 = 0.3;
/// Tuning: a subproblem has run off once its violation is so many times the first, or one.
const RUN_OFF: f64 = 3.0;
/// Tuning: it is then solved again with the radius over this.
const TIGHTENING: f64 = 2.0;
/// Tuning: a subproblem is solved to a KKT error of this share of its violation,
const ERROR_SHARE: f64 = 0.1;
/// Tuning: and at least to this.
const MOST_ERROR: f64 = 1e-2;
/// Tuning: the most steps of one subproblem.
const MOST_INNER_STEPS: usize = 200;
/// Tuning: no subproblem begins after so many, which leaves the rest to other methods.
const MOST_STEPS: usize = 1500;

pub fn by_multipliers(form: &Standard, monitor: &mut Monitor) -> Result<Claim, Error> {
    let start = inside_start(form);
    let mut plain = Engine::new(form, &start, monitor.settings, monitor.budget)?;
    let mu = MU_FACTOR * (form.layout().rules.first_mu)(plain.variation(), form.layout().degree);
    let augmented = Augmented::new(form, &start, FIRST_PENALTY);
    let mut engine = Engine::new(&augmented, &augmented.start, monitor.settings, monitor.budget)?;
    let origin = Origin::Central { mu, strict: true };
    if let Err(cause) = plain.start(origin).and_then(|()| engine.start(origin)) {
        return Ok(Claim::at_start(form, cause).provisional());
    }
    let violation = violation(&augmented, engine.point());
    let most_violation = RUN_OFF * violation.max(1.0);
    let mut method = Multipliers { form: &augmented, engine, mu, radius: RADIUS, violation, most_violation };
    let mut best = Best::default();
    let ending = method.solve(&mut plain, &mut best, monitor);
    if matches!(ending, Ending::Halted(_)) && !best.is_almost_optimal() {
        find_multipliers(&mut plain, &mut best, monitor)?;
    }
    Ok(Claim::after_phase(form, ending, &plain, &best).provisional())
}

/// The largest r.
fn violation(form: &Augmented, point: &Iterate) -> f64 {
    max_norm(form.split(&point.x).1)
}

struct Multipliers<'a> {
    form: &'a Augmented<'a>,
    engine: Engine<'a>,
    mu: f64,
    radius: f64,
    /// That at the end of the latest subproblem.
    violation: f64,
    most_violation: f64,
}

impl Multipliers<'_> {
    /// `plain` follows the subproblems' solutions, in the problem itself.
    fn solve(&mut self, plain: &mut Engine, best: &mut Best, monitor: &mut Monitor) -> Ending {
        let first = monitor.iterations();
        while self.form.penalty.borrow().rho <= MOST_PENALTY && monitor.iterations() - first < MOST_STEPS {
            let origin = self.engine.point().clone();
            self.minimize(monitor);
            let has_run_off = violation(self.form, self.engine.point()) > self.most_violation;
            let point = if has_run_off { origin } else { self.engine.point().clone() };
            if let Err(cause) = plain.visit(self.form.split(&point.x).0, &point.s, &point.z) {
                return Ending::Halted(cause.into());
            }
            if best.note(plain, &plain.errors(), monitor.settings.tolerance) {
                return Ending::Converged;
            }
            if let Some(status) = monitor.limit() {
                return Ending::Limit(status);
            }
            self.update(has_run_off);
            if let Err(cause) = self.engine.visit(&point.x, &point.s, &point.z) {
                return Ending::Halted(cause.into());
            }
        }
        Ending::Halted(Cause::NoProgress.into())
    }

    /// Solves one subproblem, as accurately as its violation makes worth while.
    fn minimize(&mut self, monitor: &mut Monitor) {
        let Self { form, mu, radius, most_violation, .. } = *self;
        let settings = monitor.settings;
        monitor.note(format_args!("      penalty {:.0e}", form.penalty.borrow().rho));
        let (mut steps, mut stagnation) = (0, Stagnation::of_subproblem());
        let stops = &mut |engine: &Engine, errors: &Errors| {
            let violation = violation(form, engine.point());
            let is_accurate = steps > 0 && errors.worst() <= (ERROR_SHARE * violation).min(MOST_ERROR);
            steps += 1;
            let is_idle = stagnation.has_set_in(errors.worst(), f64::NAN);
            is_accurate || is_idle || violation > most_violation || steps > MOST_INNER_STEPS
        };
        let global = Adaptive::tethered(&self.engine, mu, radius, settings.tolerance);
        // Local steps end so near a block's boundary that the next subproblem could not move.
        let mut method: Box<dyn Method> = if form.layout().blocks().is_empty() {
            Box::new(Joined::new(global, Superlinear::new(form.layout(), settings)))
        } else {
            Box::new(global)
        };
        let goal = Goal { phase: None, tolerance: settings.tolerance, stops };
        run(&mut self.engine, method.as_mut(), goal, monitor, &mut Best::default());
    }

    /// Sets the next subproblem.
    fn update(&mut self, has_run_off: bool) {
        let mut penalty = self.form.penalty.borrow_mut();
        let violation = violation(self.form, self.engine.point());
        if violation >= FALL * self.violation {
            penalty.rho *= PENALTY_GROWTH;
        }
        if has_run_off {
            self.radius /= TIGHTENING;
            return;
        }
        penalty.multipliers = self.form.multipliers(&self.engine.at().linear.lambda);
        self.violation = violation;
        // Without a cone, μ only weighs the proximal term, which must fade as the violation does.
        let has_cones = self.form.layout().degree > 0.0;
        self.mu = if has_cones { self.engine.mean_complementarity() } else { self.mu.min(violation) };
    }
}
