//! The way to a point inside the constraints: barrier paths for the least violation, from the start
//! and then from points around it.

use super::engine::Engine;
use super::form::{Elastic, Form, Role, roles};
use super::method::{Adaptive, Restraint};
use super::monitor::{Monitor, Phase};
use super::run::{Best, Ending, Goal, Kept, run};
use super::start::push_inside_bounds;
use crate::linalg::decompose::is_positive_definite;
use crate::linalg::vector::{all_finite, max_norm};
use crate::random::Random;
use crate::{Error, Status};

const MARGIN: f64 = 0.5;
const MOST_ATTEMPTS: usize = 60;
/// So many restarts without a lesser violation end the search.
const MOST_REPEATS: usize = 30;
/// A path that has all but stopped gaining over so many steps is crawling, and another start does better.
const CHECK_STEPS: usize = 50;
const MOST_STEPS: usize = 1000;
/// A violation this small, at a minimum, means that the constraints can only just be met.
const TOUCHING: f64 = 1e-7;

/// What a point must achieve.
#[derive(Clone, Copy)]
pub struct Target {
    pub phase: Phase,
    /// Whether the scalar inequalities must hold strictly, as the blocks always must.
    pub strict: bool,
    /// The most that the violations of the equalities and scalar inequalities may add up to.
    pub violation: f64,
}

pub fn violation(form: &dyn Form, rows: &[f64]) -> f64 {
    let layout = form.layout();
    rows[..layout.equalities]
        .iter()
        .map(|g| g.abs())
        .chain(rows[layout.scalars.clone()].iter().map(|h| -h.min(0.0)))
        .sum()
}

impl Target {
    pub fn is_met(&self, form: &dyn Form, rows: &[f64]) -> bool {
        let layout = form.layout();
        violation(form, rows) <= self.violation
            && (!self.strict || rows[layout.scalars.clone()].iter().all(|&row| row > 0.0))
            && layout.blocks.iter().all(|block| {
                let mut matrix = block.matrix(rows);
                matrix.set_diagonal(&(matrix.diagonal() * (1.0 - 1e-11)));
                is_positive_definite(matrix)
            })
    }
}

/// The settings of one barrier path.
#[derive(Clone, Copy)]
struct Attempt {
    /// The first μ, relative to the violation.
    weight: f64,
    restraint: Restraint,
    /// The share of its distance from the boundary that an affine block keeps. A Lyapunov matrix
    /// that is let become singular hides the very modes that are unstable.
    margin: f64,
    /// Whether to go on to the minimum once it is plain that it lies above zero.
    is_thorough: bool,
}

const PLAIN: Attempt = Attempt {
    weight: 1.0,
    margin: 0.0,
    restraint: Restraint { reach: 100.0, leaders: 0.1, followers: 0.0 },
    is_thorough: false,
};

/// How a search ended without a point.
pub struct Failure {
    /// Scored by its violation.
    pub least: Kept,
    pub status: Status,
}

/// The attempts are the same on every run.
pub struct Search<'a> {
    form: &'a dyn Form,
    start: &'a [f64],
    target: Target,
    least: Kept,
    limit: Option<Status>,
}

impl<'a> Search<'a> {
    pub fn new(form: &'a dyn Form, start: &'a [f64], target: Target) -> Self {
        let least =
            Kept { x: start.to_vec(), z: vec![0.0; form.layout().multipliers()], score: f64::INFINITY };
        Self { form, start, target, least, limit: None }
    }

    /// From the start itself: with the leaders held, which is a convex problem, and then without.
    pub fn begin(&mut self, monitor: &mut Monitor) -> Result<Option<Vec<f64>>, Error> {
        if self.form.layout().has_curved_blocks()
            && roles(self.form.layout()).iter().any(|&role| role != Role::Leader)
        {
            let held = Attempt {
                restraint: Restraint { reach: 1e3, leaders: Restraint::HELD, followers: 0.0 },
                ..PLAIN
            };
            if let (Ending::Reached, found) = self.follow(self.start, held, monitor)? {
                return Ok(Some(found));
            }
        }
        let (ending, x) = self.follow(
            self.start,
            Attempt { margin: if self.form.layout().has_curved_blocks() { MARGIN } else { 0.0 }, ..PLAIN },
            monitor,
        )?;
        Ok((ending == Ending::Reached || (!self.form.layout().has_curved_blocks() && self.is_touching()))
            .then_some(x))
    }

    /// A violation that vanishes only as the variables run off shows no feasible point.
    fn is_touching(&self) -> bool {
        self.least.score <= TOUCHING && max_norm(&self.least.x) <= 1e4 * max_norm(self.start).max(1.0)
    }

    /// From points around the start, at many scales; and at last down to the minimum of the best.
    pub fn persist(mut self, monitor: &mut Monitor) -> Result<Result<Vec<f64>, Failure>, Error> {
        // With affine constraints the violation is convex, and no other start can do better.
        let attempts = if self.form.layout().has_affine_constraints() { 0 } else { MOST_ATTEMPTS };
        let (mut random, mut repeats) = (Random::new(5), 0);
        let roles = roles(self.form.layout());
        for index in 0..attempts {
            if self.limit.is_some() || (repeats >= MOST_REPEATS && self.least.score > TOUCHING) {
                break;
            }
            let [weight, reach, leaders, spread] = [(0.0, 1.0), (2.0, 1.5), (-1.0, 1.0), (0.0, 1.5)]
                .map(|(middle, width)| 10f64.powf(middle + width * random.signed()));
            // Every other restart leaves the followers where they are, and keeps them from the boundary.
            let (margin, followers) = if index % 2 == 0 && self.form.layout().has_curved_blocks() {
                (MARGIN, 2.0)
            } else {
                (0.0, 0.0)
            };
            let moved = |(x, &role): (&f64, _)| {
                x + if role == Role::Leader || margin == 0.0 {
                    spread * random.signed() * x.abs().max(1.0)
                } else {
                    0.0
                }
            };
            let mut x: Vec<_> = self.start.iter().zip(&roles).map(moved).collect();

            push_inside_bounds(self.form, &mut x);
            monitor.note(format_args!("      restart {}", index + 1));
            let before = self.least.score;
            if let (Ending::Reached, found) = self.follow(
                &x,
                Attempt { weight, margin, restraint: Restraint { reach, leaders, followers }, ..PLAIN },
                monitor,
            )? {
                return Ok(Ok(found));
            }
            repeats = if self.least.score < 0.99 * before { 0 } else { repeats + 1 };
        }
        let mut ending = None;
        if !self.is_touching() {
            match self.follow(
                &self.least.x.clone(),
                Attempt { weight: 1e-3, is_thorough: true, ..PLAIN },
                monitor,
            )? {
                (Ending::Reached, found) => return Ok(Ok(found)),
                (other, _) => ending = Some(other),
            }
        }
        let status = match self.limit {
            Some(limit) => limit,
            None if self.is_touching() => return Ok(Ok(self.least.x)),
            None if ending == Some(Ending::Converged) && self.least.score > TOUCHING => {
                Status::LocallyInfeasible
            }
            None => Status::Stalled,
        };
        Ok(Err(Failure { least: self.least, status }))
    }

    /// Follows one path, and returns its last x.
    fn follow(
        &mut self,
        start: &[f64],
        attempt: Attempt,
        monitor: &mut Monitor,
    ) -> Result<(Ending, Vec<f64>), Error> {
        let (form, target, mut rows) = (self.form, self.target, vec![0.0; self.form.layout().rows()]);
        let abandoned = Ending::Halted(super::method::Halt::NeedsRestoration);
        if self.limit.is_some() || !(form.values(start, &mut rows).is_finite() && all_finite(&rows)) {
            return Ok((abandoned, start.to_vec()));
        }
        let elastic = Elastic::new(form, &rows, attempt.margin);
        let size = max_norm(&elastic.violations).max(1e-2);
        let x: Vec<_> = start
            .iter()
            .copied()
            .chain(elastic.violations.iter().map(|violation| violation + size))
            .collect();
        let mut engine = Engine::new(&elastic, &x, monitor.settings)?;
        let mu = attempt.weight * size * if form.layout().blocks.is_empty() { 0.1 } else { 1.0 };
        if !engine.start_central(mu, true) {
            return Ok((abandoned, start.to_vec()));
        }
        let tolerance = monitor.settings.tolerance.max(1e-8);
        let mut method = Adaptive::for_feasibility(&mut engine, mu, attempt.restraint, tolerance);
        let (mut steps, mut is_met, mut checkpoint) = (0, false, f64::INFINITY);
        let is_reached = &mut |engine: &mut Engine| {
            steps += 1;
            is_met = target.is_met(form, &elastic.inner_rows(&engine.point.x, &engine.point.rows));
            let (gap, violation) =
                (engine.mean_complementarity() * engine.layout.degree(), engine.point.objective);
            // Held variables are never stationary, so the gap alone must tell.
            let is_held = attempt.restraint.leaders == Restraint::HELD;
            let is_stuck = if is_held {
                gap < 1e-5 * violation + tolerance
            } else {
                gap < 1e-3 * violation && engine.errors().worst() < 1e-2
            };
            let is_crawling =
                steps % CHECK_STEPS == 0 && violation > 0.97 * std::mem::replace(&mut checkpoint, violation);
            is_met || steps > MOST_STEPS || (!attempt.is_thorough && (is_stuck || is_crawling))
        };
        let ending = match run(
            &mut engine,
            &mut method,
            Goal { phase: Some(target.phase), tolerance, is_reached },
            monitor,
            &mut Best::default(),
        ) {
            Ending::Reached if !is_met => abandoned,
            ending => ending,
        };
        let (x, score) =
            (engine.point.x[..start.len()].to_vec(), engine.point.objective + engine.point.infeasibility());
        if score < self.least.score || (attempt.is_thorough && ending == Ending::Converged) {
            self.least = Kept { x: x.clone(), z: elastic.inner_multipliers(&engine.point.z), score };
        }
        self.limit = if let Ending::Limit(status) = ending { Some(status) } else { None };
        Ok((ending, x))
    }
}
