//! The second part of the certificate: the search for a better point beside one that meets the KKT conditions.
//!
//! Those say only that the slope is small. So the Newton matrix is factorised afresh, and three kinds of step are
//! tried: Newton's own, which gains where the curvature is small too; one along negative curvature; and random
//! ones, which go furthest where the matrix is flat. Each is measured by that matrix, so no change of units or
//! origin alters it, and only a fall of the objective itself counts.

use super::barrier::{Barrier, ProximalTerm};
use super::engine::Engine;
use super::iterate::{Iterate, Step};
use super::linearization::At;
use super::method::{
    Adaptive, CORRECTIONS, Escape, GAIN_SHARE, LineSearch, Method, Residual, SHORT_STEP, least_mu,
};
use super::monitor::Monitor;
use super::newton::Convexify;
use super::rules::CAUTIOUS_FRACTION;
use super::termination::{ALMOST, Errors, NEAR_SOLUTION};
use crate::linalg::vector::{dot, largest, scale};
use crate::random::Random;

/// Tuning: so many random steps are tried, each both ways. `flat` needs them.
const DIRECTIONS: usize = 2;
/// Tuning: one moves no variable by more than this share of its size, or of its distance from the boundary.
const REACH: f64 = 0.4;
/// Tuning: the matrix describes the problem if it foretells the change along that step to this share.
const MISFIT: f64 = 0.25;
/// Tuning: if it does not, so many Newton steps from there show whether they lead back or lower.
const MOST_STEPS: usize = 12;

/// What leads to a better point.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Way {
    NewtonStep,
    NegativeCurvature,
    FlatDirection,
}

/// A KKT point under examination.
struct Examination<'a, 'b> {
    monitor: &'a Monitor<'b>,
    point: Iterate,
    mu: f64,
    /// What a change of the objective is measured against.
    size: f64,
    /// A better point is lower by more than this.
    allowance: f64,
    line_search: LineSearch,
    step: Step,
}

/// A trial point, with the part of the Lagrangian's change that its quadratic model did not foretell.
struct Misfit {
    start: Iterate,
    misfit: f64,
}

/// The objective, with twice what the violation may have gained for it.
fn price(point: &Iterate, lambda: &[f64]) -> f64 {
    let owed = point.rows.iter().zip(&point.s).zip(lambda).map(|((row, s), lambda)| (row - s) * lambda);
    point.objective + 2.0 * owed.map(f64::abs).sum::<f64>()
}

/// Whether the trial point's violation of each nonlinear one is small beside the terms of its move, in whatever
/// units. A row that hardly moves still gets the errors of the others, so the sizes of its variables count a little.
fn keeps_to_scalar_rows(engine: &Engine, sizes: &[f64]) -> bool {
    let (At { layout, point, linear }, trial) = (engine.at(), engine.trial());
    (0..layout.separable_rows).filter(|&row| !layout.affine_rows[row]).all(|row| {
        let term = |(i, slope): (usize, f64)| {
            slope.abs() * (NEAR_SOLUTION * (trial.x[i] - point.x[i]).abs() + ALMOST * sizes[i])
        };
        let allowed: f64 = layout.jacobian.row(row, &linear.jacobian).map(term).sum();
        let violation = if row < layout.equalities { trial.rows[row].abs() } else { -trial.rows[row] };
        violation <= allowed + 2.0 * linear.residual[row].abs()
    })
}

/// Whether little of what the trial point gains lies unused in the slack of active constraints.
fn keeps_to_active_rows(engine: &Engine, mu: f64) -> bool {
    let (At { layout, point, linear }, trial) = (engine.at(), engine.trial());
    let unused = dot(&linear.lambda, &trial.s) - dot(&linear.lambda, &point.s);
    unused
        <= MISFIT * (trial.objective - point.objective - unused).abs()
            + mu * layout.degree
            + engine.rounding()
}

/// By how much the objective must fall to refute a KKT point at this tolerance.
pub fn allowance(engine: &Engine, errors: &Errors, tolerance: f64) -> f64 {
    (tolerance + errors.gap) * errors.gap_size + engine.rounding()
}

/// Moves the engine to a better point if there is one, and then returns the way and the μ to go on with.
pub fn leave(engine: &mut Engine, errors: &Errors, tolerance: f64, monitor: &Monitor) -> Option<(Way, f64)> {
    let layout = engine.layout();
    if layout.is_linear || engine.has_no_objective() {
        return None;
    }
    let mut examination = Examination {
        monitor,
        point: engine.point().clone(),
        mu: engine.mean_complementarity().max(least_mu(engine, errors, monitor.settings.tolerance)),
        size: errors.gap_size,
        allowance: allowance(engine, errors, tolerance),
        line_search: LineSearch::new(layout, CORRECTIONS),
        step: Step::new(layout),
    };
    let Some(way) = examination.find_way(engine) else {
        engine.return_to(examination.point);
        return None;
    };
    monitor.note(format_args!("      a better point by {way:?}"));
    let gain = examination.point.objective - engine.point().objective;
    Some((way, examination.mu_for(gain, engine)))
}

impl Examination<'_, '_> {
    fn find_way(&mut self, engine: &mut Engine) -> Option<Way> {
        let sizes: Vec<_> = engine.sizes().collect();
        // Where nothing else limits a step, a change of a variable by its own size costs μ.
        let weights = sizes.iter().map(|size| size.powi(-2)).collect();
        let proximal = ProximalTerm { centre: self.point.x.clone(), weights };
        let barrier = Barrier { mu: self.mu, proximal: Some(&proximal) };
        self.factorize(engine, barrier)?;
        let slope = engine
            .direction(barrier, None, &mut self.step)
            .map(|()| engine.slope(barrier, &self.step))
            .ok()?;
        if self.along_newton_step(engine).is_some() {
            return Some(Way::NewtonStep);
        }
        // On the way to an inflection, as that of x³, each step goes only a part of the way.
        let mut misfits = Vec::from_iter(self.misfit(engine, slope.abs(), &sizes));
        if self.along_negative_curvature(engine).is_some() {
            return Some(Way::NegativeCurvature);
        }
        let mut random = Random::default();
        for _ in 0..DIRECTIONS {
            let curvature = engine.random_step(&mut random, &mut self.step);
            for _ in [true, false] {
                misfits.extend(self.misfit(engine, curvature, &sizes));
                scale(&mut self.step.x, -1.0);
                scale(&mut self.step.s, -1.0);
            }
        }
        misfits.sort_by(|a, b| a.misfit.total_cmp(&b.misfit));
        // Beside a wall nearly every step misfits, and to follow them all would cost as much as the run.
        if engine.layout().has_walls {
            misfits.truncate(1);
        }
        misfits.into_iter().any(|start| self.leads_lower(engine, start)).then_some(Way::FlatDirection)
    }

    fn factorize(&self, engine: &mut Engine, barrier: Barrier) -> Option<()> {
        if engine.layout().has_nonlinear_equalities() {
            engine.reset_multipliers().ok()?;
        }
        // Beside a large shift, inverse iteration could not tell a slight negative curvature from the rest.
        engine.forget_shift(self.size);
        engine.factorize(barrier, Convexify::AtLeast(0.0)).ok().map(drop)
    }

    /// With the μ of the solution, steps that gain this much would not see a boundary until they had passed it.
    fn mu_for(&self, gain: f64, engine: &Engine) -> f64 {
        self.mu.max(GAIN_SHARE * gain / engine.layout().degree.max(1.0))
    }

    fn is_better(&self, price: f64) -> bool {
        price < self.point.objective - self.allowance
    }

    fn along_newton_step(&mut self, engine: &mut Engine) -> Option<()> {
        let slope = dot(&engine.at().linear.gradient, &self.step.x);
        let (before, allowance) = (self.point.objective, self.allowance);
        if -slope <= 2.0 * allowance {
            return None;
        }
        let longest = engine.step_lengths(&self.step, CAUTIOUS_FRACTION).primal;
        let gains = &mut |engine: &mut Engine, _| {
            price(engine.trial(), &engine.at().linear.lambda) < before - allowance
        };
        self.line_search
            .search_above(engine, &self.step, -allowance / slope..longest, Residual::Reduce, gains)
            .ok()?;
        engine.try_duals(&self.step, 0.0, None).and_then(|()| engine.accept_trial()).ok()
    }

    fn along_negative_curvature(&mut self, engine: &mut Engine) -> Option<()> {
        let barrier = Barrier::plain(self.mu);
        let escape = Escape::search(engine, barrier, self.allowance, &mut self.line_search, &mut self.step)?;
        escape.take(engine).ok()
    }

    /// A point along the step, unless the quadratic model of the Lagrangian holds there.
    fn misfit(&mut self, engine: &mut Engine, curvature: f64, sizes: &[f64]) -> Option<Misfit> {
        let (mu, size) = (self.mu, engine.objective_size());
        let Self { point, line_search, step, .. } = self;
        let most = largest(step.x.iter().zip(sizes).map(|(dx, size)| dx / size)).recip();
        let most = most.min((ALMOST * size / curvature.max(0.0)).sqrt() / REACH);
        most.is_finite().then_some(())?;
        let longest = REACH * engine.limits(step, most, REACH).primal;
        let is_near = &mut |engine: &mut Engine, _| {
            price(engine.trial(), &engine.at().linear.lambda) <= point.objective + NEAR_SOLUTION * size
                && keeps_to_scalar_rows(engine, sizes)
                && keeps_to_active_rows(engine, mu)
        };
        let alpha = line_search.search(engine, step, longest, Residual::Keep, is_near).ok()?;
        engine.try_duals(step, 0.0, None).ok()?;
        let (linear, trial) = (engine.at().linear, engine.trial());
        let change = |now: &[f64], before: &[f64], weights: &[f64]| -> f64 {
            now.iter().zip(before).zip(weights).map(|((now, before), weight)| (now - before) * weight).sum()
        };
        let misfit = trial.objective
            - point.objective
            - change(&trial.rows, &point.rows, &linear.lambda)
            - change(&trial.x, &point.x, &linear.stationarity)
            - 0.5 * alpha * alpha * engine.curvature_of_lagrangian(step);
        let foretold = 0.5 * alpha * alpha * curvature;
        let is_misfit = misfit.abs() > MISFIT * (foretold.abs() + self.mu) + engine.rounding();
        (is_misfit || self.is_better(price(trial, &linear.lambda)))
            .then(|| Misfit { start: trial.clone(), misfit })
    }

    fn leads_lower(&mut self, engine: &mut Engine, Misfit { start, misfit }: Misfit) -> bool {
        let tolerance = self.monitor.settings.tolerance;
        if self.monitor.budget.is_out_of_time() || engine.move_to(start).is_err() {
            return false;
        }
        engine.forget_shift(self.size);
        let mu = self.mu_for(misfit.abs(), engine);
        let mut method = Adaptive::near_solution(engine, mu, tolerance);
        for steps in 0..=MOST_STEPS {
            let errors = engine.errors();
            let price = price(engine.point(), &engine.at().linear.lambda);
            if self.is_better(price) && errors.primal <= NEAR_SOLUTION && engine.has_stayed_inside() {
                self.mu = mu;
                return true;
            }
            let is_back = steps > 0 && errors.worst() <= tolerance && engine.latest_shift() == 0.0;
            if is_back || steps == MOST_STEPS {
                break;
            }
            let Ok(taken) = method.step(engine, &errors) else { break };
            // A short step is then lost in the noise, and each of its trials has cost a Schur form.
            if engine.layout().has_systems && taken.lengths.primal < SHORT_STEP {
                break;
            }
        }
        false
    }
}
