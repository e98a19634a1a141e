//! One barrier path for the problem of least violation.

use super::target::Target;
use crate::error::Error;
use crate::linalg::vector::{all_finite, max_norm};
use crate::solver::engine::Engine;
use crate::solver::form::{Elastic, Form, Layout};
use crate::solver::method::Adaptive;
use crate::solver::monitor::Monitor;
use crate::solver::rules::ProximalWeights;
use crate::solver::run::{Best, Ending, Goal, Kept, run};
use crate::solver::start::Origin;
use crate::solver::termination::Errors;

/// Tuning: each t starts inside by the largest violation, or by this if that is less.
const LEAST_SIZE: f64 = 1e-2;
/// Tuning: a path only leads to a start, so it needs no tighter tolerance than this.
const LEAST_TOLERANCE: f64 = 1e-8;
/// Tuning: but where rows were scaled down, so was the room inside them. It then tightens by up to this.
const MOST_FINENESS: f64 = 1e-4;
/// Tuning: the most steps of one path.
const MOST_STEPS: usize = 1000;
/// Tuning: over so many steps, the violation must fall to the next share. Else another start does better.
const CHECK_STEPS: usize = 50;
/// Tuning: see above.
const CHECK_SHARE: f64 = 0.97;
/// Tuning: with a gap below this share of the violation, and a KKT error below the next, the
/// minimum plainly lies above zero.
const PLAIN_GAP: f64 = 1e-3;
/// Tuning: see above.
const PLAIN_ERROR: f64 = 1e-2;
/// Tuning: held variables are never stationary, so for them a gap of this share must tell alone.
const HELD_GAP: f64 = 1e-5;

/// The settings of one path.
#[derive(Clone, Copy)]
pub struct Path {
    /// The first μ, over what the rules choose.
    pub mu_share: f64,
    pub weights: ProximalWeights,
    pub holds_leaders: bool,
    /// As `Rules::margin`.
    pub margin: f64,
    /// Whether to go on to the minimum once it is plain that it lies above zero.
    pub is_thorough: bool,
}

/// Where a path ended.
pub struct Arrival {
    pub ending: Ending,
    pub meets_target: bool,
    /// Scored by its violation.
    pub point: Kept,
}

/// Notices when a path is not worth following further.
struct Patience {
    path: Path,
    tolerance: f64,
    steps: usize,
    checked_violation: f64,
}

impl Patience {
    fn is_spent(&mut self, engine: &Engine, errors: &Errors) -> bool {
        self.steps += 1;
        let gap = engine.mean_complementarity() * engine.layout().degree;
        let violation = engine.point().objective;
        let is_above_zero = if self.path.holds_leaders {
            gap < HELD_GAP * violation + self.tolerance
        } else {
            gap < PLAIN_GAP * violation && errors.worst() < PLAIN_ERROR
        };
        let mut has_stagnated = false;
        if self.steps.is_multiple_of(CHECK_STEPS) {
            has_stagnated = violation > CHECK_SHARE * self.checked_violation;
            self.checked_violation = violation;
        }
        self.steps > MOST_STEPS || (!self.path.is_thorough && (is_above_zero || has_stagnated))
    }
}

impl Path {
    /// What multiplies the tolerance, lest a path end just short of a thin interior.
    fn fineness(self, layout: &Layout) -> f64 {
        if self.is_thorough || !layout.rules.stays_inside {
            return 1.0;
        }
        layout.row_units.iter().fold(1.0, |least, unit| unit.scale.min(least)).max(MOST_FINENESS)
    }

    /// `None` if no path can begin at this start.
    pub fn follow(
        self,
        form: &dyn Form,
        start: &[f64],
        target: Target,
        monitor: &mut Monitor,
    ) -> Result<Option<Arrival>, Error> {
        let (objective, rows) = form.evaluate(start);
        if !(objective.is_finite() && all_finite(&rows)) {
            return Ok(None);
        }
        let elastic = Elastic::new(form, &rows, self.margin);
        let size = max_norm(&elastic.violations).max(LEAST_SIZE);
        let mut x = start.to_vec();
        x.extend(elastic.violations.iter().map(|violation| violation + size));
        let mut engine = Engine::new(&elastic, &x, monitor.settings, monitor.budget)?;
        let mu = self.mu_share * size * form.layout().rules.first_elastic_mu;
        if engine.start(Origin::Central { mu, strict: true }).is_err() {
            return Ok(None);
        }
        let tolerance = monitor.settings.tolerance.max(LEAST_TOLERANCE) * self.fineness(form.layout());
        let mut method = Adaptive::for_feasibility(&engine, mu, self.weights, tolerance);
        if self.holds_leaders {
            method = method.holding_leaders();
        }
        let mut patience = Patience { path: self, tolerance, steps: 0, checked_violation: f64::INFINITY };
        let mut meets_target = false;
        let stops = &mut |engine: &Engine, errors: &Errors| {
            let point = engine.point();
            meets_target = target.is_met(form.layout(), &elastic.inner_rows(&point.x, &point.rows));
            meets_target || patience.is_spent(engine, errors)
        };
        let goal = Goal { phase: Some(target.phase), tolerance, stops };
        let ending = run(&mut engine, &mut method, goal, monitor, &mut Best::default());
        let last = engine.point();
        let point = Kept {
            s: Vec::new(),
            x: last.x[..start.len()].to_vec(),
            z: elastic.inner_multipliers(&last.z),
            score: last.objective + last.infeasibility(),
        };
        Ok(Some(Arrival { ending, meets_target, point }))
    }
}
