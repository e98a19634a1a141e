//! The way to a point inside the constraints: barrier paths for the least violation, from the start
//! and then from points around it.

use super::engine::Engine;
use super::form::{Elastic, Form};
use super::knob;
use super::method::Adaptive;
use super::monitor::{Monitor, Phase};
use super::run::{Best, Ending, Goal, Kept, run};
use super::start::push_inside_bounds;
use crate::linalg::decompose::is_positive_definite;
use crate::linalg::vector::{all_finite, max_norm};
use crate::random::Random;
use crate::{Error, Status};

/// What a point must achieve.
#[derive(Clone, Copy)]
pub struct Target {
    pub phase: Phase,
    /// Whether the scalar inequalities must hold strictly, as the blocks always must.
    pub strict: bool,
    /// The most that the violations of the equalities and scalar inequalities may add up to.
    pub violation: f64,
}

pub enum Search {
    Found(Vec<f64>),
    /// The least violation that was reached, and whether it is a local minimum.
    Failed(Kept, bool),
    Limit(Kept, Status),
}

pub fn violation(form: &dyn Form, rows: &[f64]) -> f64 {
    let layout = form.layout();
    rows[..layout.equalities].iter().map(|g| g.abs()).chain(rows[layout.scalars.clone()].iter().map(|h| -h.min(0.0))).sum()
}

impl Target {
    pub fn is_met(&self, form: &dyn Form, rows: &[f64]) -> bool {
        let layout = form.layout();
        violation(form, rows) <= self.violation
            && (!self.strict || rows[layout.scalars.clone()].iter().all(|&row| row > 0.0))
            && layout.blocks.iter().all(|block| {
                let matrix = block.matrix(rows);
                let margin = matrix.diagonal() * (1.0 - 1e-11);
                let mut matrix = matrix;
                matrix.set_diagonal(&margin);
                is_positive_definite(matrix)
            })
    }
}

/// The settings of one barrier path.
struct Attempt {
    /// The first μ, relative to the violation.
    weight: f64,
    /// How many times its own size the proximal term lets each variable move.
    reach: f64,
    hold: f64,
    /// The size of the random change to the start.
    spread: f64,
}

fn attempt(index: usize) -> Attempt {
    let mut random = Random::new(1000 + index as u64);
    match index {
        0 => Attempt { weight: knob("FW", 1.0), reach: knob("FR", 100.0), hold: knob("FH", 1e30), spread: 0.0 },
        1 => Attempt { weight: knob("FW1", 1.0), reach: knob("FR1X", 100.0), hold: knob("FH1", 0.1), spread: 0.0 },
        _ => Attempt { hold: 10f64.powf(knob("RH0", -1.0) + knob("RH", 1.0) * random.signed()), weight: 10f64.powf(knob("RW", 1.0) * random.signed()), reach: 10f64.powf(knob("RR0", 2.0) + knob("RR", 1.5) * random.signed()), spread: 10f64.powf(knob("RS0", 0.0) + knob("RS", 1.5) * random.signed()) },
    }
}

/// Tries the given range of attempts, which are the same on every run.
pub fn search(form: &dyn Form, start: &[f64], target: Target, attempts: std::ops::Range<usize>, monitor: &mut Monitor) -> Result<Search, Error> {
    let mut least = (Kept { x: start.to_vec(), z: vec![0.0; form.layout().multipliers()], score: f64::INFINITY }, false);
    for index in attempts {
        let (attempt, mut random) = (attempt(index), Random::new(index as u64));
        let mut x: Vec<_> = start.iter().map(|x| x + attempt.spread * random.signed() * x.abs().max(1.0)).collect();
        if index > 0 {
            push_inside_bounds(form, &mut x);
            monitor.note(format_args!("      attempt {} at a feasible point", index + 1));
        }
        let Some((ending, reached)) = follow(form, x, target, &attempt, monitor)? else { continue };
        // Constraints that can only just be met have no inside to reach.
        if ending == Ending::Reached || (ending == Ending::Converged && reached.score <= 1e-7 && form.layout().blocks.iter().all(|b| b.affine)) {
            return Ok(Search::Found(reached.x));
        }
        if reached.score < least.0.score * if least.1 { 0.999 } else { 1.001 } {
            least = (reached, ending == Ending::Converged);
        }
        if let Ending::Limit(status) = ending {
            return Ok(Search::Limit(least.0, status));
        }
    }
    Ok(Search::Failed(least.0, least.1))
}

/// Follows one path, to a point scored by its violation. `None` if the start cannot be evaluated.
fn follow(form: &dyn Form, mut x: Vec<f64>, target: Target, attempt: &Attempt, monitor: &mut Monitor) -> Result<Option<(Ending, Kept)>, Error> {
    let (n, mut rows) = (x.len(), vec![0.0; form.layout().rows()]);
    if !(form.values(&x, &mut rows).is_finite() && all_finite(&rows)) {
        return Ok(None);
    }
    let elastic = Elastic::new(form, &rows);
    let size = max_norm(&elastic.violations).max(knob("FMIN", 1e-2));
    x.extend(elastic.violations.iter().map(|violation| violation + knob("FT", 1.0) * size));
    let mut engine = Engine::new(&elastic, &x, monitor.settings)?;
    let mu = attempt.weight * size * if form.layout().blocks.is_empty() { knob("FWS", 0.1) } else { 1.0 };
    if !engine.start_central(mu, true) {
        return Ok(None);
    }
    let tolerance = monitor.settings.tolerance.max(1e-8);
    let mut method = Adaptive::new(&mut engine, mu, attempt.reach, attempt.hold, knob("FPROBE", 0.0) > 0.0 || form.layout().blocks.iter().all(|block| block.affine), tolerance);
    let (last, mut is_spent) = (monitor.iterations + knob("FITER", 200.0) as usize, false);
    let mut count = monitor.iterations;
    let is_reached = &mut |engine: &mut Engine| {
        count += 1;
        let is_met = target.is_met(form, &elastic.inner_rows(&engine.point.x, &engine.point.rows));
        is_spent = !is_met && count > last;
        is_met || is_spent
    };
    let ending = run(&mut engine, &mut method, Goal { phase: Some(target.phase), tolerance, is_reached }, monitor, &mut Best::default());
    let ending = if is_spent { Ending::Halted(super::method::Halt::Stalled("")) } else { ending };
    let point = &engine.point;
    Ok(Some((ending, Kept { x: point.x[..n].to_vec(), z: elastic.inner_multipliers(&point.z), score: point.objective + point.infeasibility() })))
}
