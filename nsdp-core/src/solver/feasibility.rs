//! The way to a point inside the constraints: one barrier path for the problem of least violation.

use super::engine::Engine;
use super::form::{Form, Layout, Relaxed, Role};
use super::iterate::Iterate;
use super::iteration::Phase;
use super::method::Adaptive;
use super::monitor::Monitor;
use super::plan::Start;
use super::rules::{NEAR_SHARE, ProximalWeights};
use super::run::{Best, Kept, run};
use super::slow_progress::WINDOW;
use super::start::{Origin, push_inside_bounds, step_into_blocks};
use super::stop::Stop;
use super::termination::{ALMOST, Errors, NEAR_SOLUTION};
use crate::cones::{SLACK_MARGIN, Workspace};
use crate::error::Error;
use crate::linalg::dense::Threads;
use crate::problem::NEARBY;
use crate::random::Random;

/// Theory: a block must stay inside when its diagonal loses this share, which is more than rounding.
const DEPTH: f64 = 1e-11;
/// Tuning: the proximal term of a search.
const WEIGHTS: ProximalWeights = ProximalWeights { radius: 100.0, complicating: 0.1, linear: 0.0 };
/// Tuning: the same from an enlarged start. A group that grows freely leads to where the feasible set is narrow.
const ENLARGED_WEIGHTS: ProximalWeights = ProximalWeights { radius: 4.0, complicating: 1.0, linear: 2.0 };
/// Tuning: there the linear variables begin at so many times their size. `lq-output` needs that.
const ENLARGEMENT: f64 = 1e4;
/// Tuning: a drawn start moves each variable by its size times a power of ten, up to this either way.
const DECADES: f64 = 1.5;
/// Tuning: in each window the violation must fall to this share. Else another start does better, or none will.
const LEAST_FALL: f64 = 0.97;
/// Tuning: a least violation this small means that the constraints hold, but with no interior.
const NEGLIGIBLE: f64 = 1e-7;

/// Watches a figure that is to fall to zero.
pub struct Fall {
    steps: usize,
    /// At the end of the latest window.
    earlier: f64,
}

impl Fall {
    pub const NEW: Self = Self { steps: 0, earlier: f64::INFINITY };

    /// Takes note of one more step, and says whether it ends a window that has gained too little.
    pub fn is_slow(&mut self, figure: f64) -> bool {
        self.steps += 1;
        self.steps.is_multiple_of(WINDOW)
            && figure > LEAST_FALL * std::mem::replace(&mut self.earlier, figure)
    }
}

/// What a search must achieve.
#[derive(Clone, Copy)]
pub struct Target {
    pub phase: Phase,
    /// Whether the scalar inequalities must hold strictly, as the blocks always must.
    pub strict: bool,
    /// The most that [`violation`] may be.
    pub violation: f64,
}

/// The sum of the violations of the equalities and the scalar inequalities.
pub fn violation(layout: &Layout, rows: &[f64]) -> f64 {
    let (equalities, inequalities) = rows[..layout.separable_rows].split_at(layout.equalities);
    equalities.iter().map(|g| g.abs()).chain(inequalities.iter().map(|h| -h.min(0.0))).sum()
}

impl Target {
    fn is_met(&self, layout: &Layout, rows: &[f64]) -> bool {
        let work = &mut Workspace::new(Threads::ONE);
        let inequalities = &rows[layout.equalities..layout.separable_rows];
        violation(layout, rows) <= self.violation
            && (!self.strict || inequalities.iter().all(|&row| row > 0.0))
            && layout.blocks().iter().all(|block| {
                let rows = &rows[block.rows()];
                block.cone.contains(rows, &|row| -DEPTH * rows[row], work)
            })
    }
}

/// How many times its size a drawn start moves a variable.
pub fn drawn_spread(random: &mut Random) -> f64 {
    10f64.powf(DECADES * random.signed())
}

/// Changes `x` to the point that a search begins at. With systems it has been drawn already, where they are stable.
fn place(form: &dyn Form, x: &mut [f64], start: Start, is_held: bool, is_enlarged: bool) {
    let layout = form.layout();
    let is_complicating = |i: usize| layout.roles[i] == Role::Complicating;
    let (seed, is_drawn) = match start {
        Start::Drawn(number) if !layout.has_systems => (number as u64 + 1, true),
        _ => (0, false),
    };
    let mut random = Random::new(seed);
    // An enlarged start moves a little too, since zero is often a point of symmetry, as in `lq-dynamic`.
    let spread = if is_drawn { drawn_spread(&mut random) } else { NEARBY };
    for i in (0..x.len()).filter(|&i| if is_enlarged { is_complicating(i) } else { is_drawn }) {
        x[i] += spread * random.signed() * x[i].abs().max(1.0);
    }
    // Held on the edge of an affine block, as a quadratic is among the sextics that are sums of squares, the
    // complicating variables would leave the others no interior. And a P that is zero has no size to multiply.
    for (i, step) in step_into_blocks(form, x).into_iter().enumerate() {
        if is_held && is_complicating(i) {
            x[i] += NEARBY * step;
        } else if is_enlarged && !is_complicating(i) {
            x[i] = ENLARGEMENT * (x[i] + step);
        }
    }
    if (is_enlarged || is_drawn) && !layout.has_walls {
        push_inside_bounds(form, x);
    }
}

/// Moves `x` until it meets the target, which is `Converged`. Also returns the point, with its multipliers.
///
/// A block such as F'P + P F + I ⪯ 0 caps its violation at 1 as P shrinks to zero, whatever F is. With an
/// enlarged P, and a margin that keeps it large, the constant is no such refuge.
pub fn search(
    form: &dyn Form,
    x: &[f64],
    start: Start,
    target: Target,
    monitor: &mut Monitor,
) -> Result<(Stop, Kept), Error> {
    let layout = form.layout();
    let mut point = Kept { x: x.to_vec(), z: vec![0.0; layout.multipliers()], ..Kept::default() };
    if target.is_met(layout, &form.evaluate(x).1) {
        return Ok((Stop::Converged, point));
    }
    let has = |role| layout.roles.contains(&role);
    let is_held = start == Start::Given && (has(Role::Linear) || has(Role::Uncoupled));
    let is_enlarged = matches!(start, Start::Enlarged | Start::Drawn(_)) && has(Role::Linear);
    let is_thorough = start == Start::LeastViolation;
    let mut x = x.to_vec();
    place(form, &mut x, start, is_held, is_enlarged);
    let margin = if is_held || is_thorough || start == Start::Near { 0.0 } else { layout.rules.margin };
    let least_depth = SLACK_MARGIN * if start == Start::Near { NEAR_SHARE } else { 1.0 };
    let Some((elastic, mu)) = Relaxed::elastic(form, &x, margin, least_depth) else {
        return Ok((Stop::NoEntry, point));
    };
    let mut engine = monitor.engine(&elastic, &elastic.start)?;
    if engine.start(Origin::Central { mu, strict: true }).is_err() {
        return Ok((Stop::NoEntry, point));
    }
    let tolerance = monitor.settings.tolerance;
    let mut weights = if is_enlarged { ENLARGED_WEIGHTS } else { WEIGHTS };
    if layout.has_walls {
        // Nearly all the rows may reward a level for rising, and with a lesser weight no point would be central.
        weights.complicating = ENLARGED_WEIGHTS.complicating;
    }
    let mut method = Adaptive::for_feasibility(&engine, mu, weights, tolerance);
    if layout.has_systems {
        method = method.with_pace(false);
    }
    if is_held {
        method = method.holding_complicating_variables();
    }
    let (mut fall, mut least, mut was_stationary) = (Fall::NEW, f64::INFINITY, false);
    let is_met = |point: &Iterate| target.is_met(layout, &elastic.inner_rows(&point.x, &point.rows));
    let stops = |engine: &Engine, errors: &Errors| {
        let violation = engine.point().objective;
        // Held variables are never stationary, so for them the gap must tell alone.
        let is_above_zero = engine.mean_complementarity() * engine.layout().degree
            < NEAR_SOLUTION * violation + tolerance
            && (is_held || errors.worst() < NEAR_SOLUTION);
        // A watchdog step may end a window outside, which must not end a thorough search.
        least = match (is_thorough, errors.primal <= tolerance) {
            (false, _) => violation,
            (true, true) => least.min(violation),
            (true, false) => least,
        };
        was_stationary |= errors.worst() <= ALMOST;
        let is_slow = fall.is_slow(least);
        (is_met(engine.point()) || (is_above_zero && !is_thorough) || is_slow).then_some(Stop::NoEntry)
    };
    let stop = run(&mut engine, &mut method, Some(target.phase), monitor, &mut Best::default(), stops);
    let last = engine.point();
    (point.x, point.z) = (elastic.split(&last.x).0.to_vec(), elastic.inner_multipliers(&last.z));
    let stop = match stop {
        _ if is_met(last) => Stop::Converged,
        Stop::Limit(_) => stop,
        _ if is_thorough && last.objective + last.infeasibility() <= NEGLIGIBLE => Stop::Converged,
        // Where the least is not attained, the steps crawl toward it, or stall near it.
        _ if is_thorough
            && (stop == Stop::Converged || was_stationary || least > LEAST_FALL * fall.earlier) =>
        {
            Stop::LocallyInfeasible
        }
        _ if target.phase == Phase::Restoration || is_thorough => Stop::Violated,
        _ => Stop::NoEntry,
    };
    Ok((stop, point))
}
