//! The point that a method builds part by part, x and then S and then Z, and may then move to.

use super::state::Engine;
use crate::linalg::vector::{self, all_finite};
use crate::solver::iterate::{Iterate, Lengths, Step};
use crate::solver::linearization::At;
use crate::solver::stop::Cause;

/// Tuning: a step that has left a cone or a domain is cut to this share.
pub const RETREAT: f64 = 0.7;
/// Theory: so many halvings leave 1e-12 of a step, which is lost in the rounding of x.
pub const MOST_TRIALS: usize = 40;

/// How the S of a trial point is chosen.
#[derive(Clone, Copy)]
pub enum Slack<'a> {
    /// X(x) itself.
    Exact,
    /// S + α ΔS.
    Along(&'a Step, f64),
    /// X(x) where the iterates stay inside, and else about `predicted`. It must lie above `least`.
    /// A full step may have left X(x) - S other than zero, of which the share `remaining` then stays: in a block, all or none.
    Following { predicted: &'a [f64], least: &'a [f64], remaining: f64 },
}

/// Shortens a step for as long as it lies outside the cone, and returns its length.
pub fn retreat(mut alpha: f64, mut attempt: impl FnMut(f64) -> Result<(), Cause>) -> Result<f64, Cause> {
    for _ in 1..MOST_TRIALS {
        match attempt(alpha) {
            Err(Cause::Outside | Cause::Pole) => alpha *= RETREAT,
            outcome => return outcome.map(|()| alpha),
        }
    }
    attempt(alpha).map(|()| alpha)
}

impl Engine<'_> {
    pub fn trial(&self) -> &Iterate {
        &self.trial
    }

    /// Evaluates the functions at x + α Δx.
    pub fn try_variables(&mut self, step: &Step, alpha: f64) -> Result<(), Cause> {
        vector::step(&mut self.trial.x, &self.point.x, alpha, &step.x);
        self.evaluate_trial()
    }

    /// Moves the trial x by a second-order correction, and evaluates the functions again.
    pub fn correct_variables(&mut self, errors: &[f64], predicted: &mut [f64]) -> Result<(), Cause> {
        debug_assert!(self.is_factorized);
        let at = At { layout: self.layout, point: &self.point, linear: &self.linear };
        self.newton.correct(at, errors, &mut self.trial.x, predicted, &mut self.scratch.get_mut().work);
        self.evaluate_trial()
    }

    /// Whether the trial point `passes` once each wall that is short of the `predicted` has a higher level, which is
    /// the last of its variables. Unlike a second-order correction, that needs no new Schur form. If not, x stays.
    pub fn try_levels(&mut self, predicted: &[f64], passes: impl FnOnce(&mut Self) -> bool) -> bool {
        let (layout, before) = (self.layout, self.trial.x.clone());
        for row in (0..layout.separable_rows).filter(|&row| layout.row_units[row].is_wall) {
            let last = layout.jacobian.row(row, &self.linear.jacobian).last();
            if let Some((i, slope)) = last.filter(|&(_, slope)| slope > 0.0) {
                self.trial.x[i] =
                    self.trial.x[i].max(before[i] + (predicted[row] - self.trial.rows[row]) / slope);
            }
        }
        let has_passed = self.trial.x != before && self.evaluate_trial().is_ok() && passes(self);
        if !has_passed {
            self.trial.x = before;
        }
        has_passed
    }

    fn evaluate_trial(&mut self) -> Result<(), Cause> {
        let Iterate { x, rows, objective, .. } = &mut self.trial;
        *objective = self.form.values(x, rows);
        let is_defined = objective.is_finite() && all_finite(rows) && all_finite(x);
        self.has_left_domain |= !is_defined;
        is_defined.then_some(()).ok_or(Cause::Undefined)?;
        let is_beyond = self.form.has_pole_between(&self.point.x, x);
        self.has_met_pole |= is_beyond;
        if is_beyond { Err(Cause::Pole) } else { Ok(()) }
    }

    /// See `Form::absorb`.
    pub fn absorb(&mut self, targets: &[f64]) {
        let Iterate { x, rows, objective, .. } = &mut self.trial;
        *objective += self.form.absorb(x, rows, targets);
    }

    pub fn try_slack(&mut self, slack: Slack) -> Result<(), Cause> {
        let (trial, work) = (&mut self.trial, &mut self.scratch.get_mut().work);
        match slack {
            Slack::Exact => trial.drop_slack(self.layout),
            Slack::Along(step, alpha) => vector::step(&mut trial.s, &self.point.s, alpha, &step.s),
            Slack::Following { predicted, least, remaining } => {
                for (row, s) in trial.s.iter_mut().enumerate() {
                    let share =
                        if row < self.layout.separable_rows || remaining == 1.0 { remaining } else { 0.0 };
                    *s = if self.inside[row] {
                        trial.rows[row] - share * self.linear.residual[row]
                    } else {
                        predicted[row]
                    };
                }
                for place in &self.layout.places {
                    let [rows, least] = [&trial.rows, least].map(|all| &all[place.rows()]);
                    if !place.cone.follow(rows, least, place.is_affine, &mut trial.s[place.rows()], work) {
                        return Err(Cause::Outside);
                    }
                }
            }
        }
        trial.factorize_slack(self.layout, work.threads)
    }

    /// Tries y + α Δy and Z + α ΔZ, unless Δy has a length of its own.
    pub fn try_duals(&mut self, step: &Step, alpha: f64, for_y: Option<f64>) -> Result<(), Cause> {
        let (z, m) = (&mut self.trial.z, self.layout.equalities);
        vector::step(z, &self.point.z, alpha, &step.z);
        vector::step(&mut z[..m], &self.point.z, for_y.unwrap_or(alpha), &step.z);
        self.trial.factorize_dual(self.layout, self.scratch.get_mut().work.threads)
    }

    /// Moves to the trial point, unless its derivatives are not finite.
    pub fn accept_trial(&mut self) -> Result<(), Cause> {
        let was_factorized = self.is_factorized;
        std::mem::swap(&mut self.trial, &mut self.point);
        self.linearize().inspect_err(|_| {
            self.return_to(self.trial.clone());
            (self.is_factorized, self.has_left_domain) = (was_factorized, true);
        })
    }

    /// Goes about so far, with no line search, along a step on which X(x) is affine. Returns how far it went.
    pub fn take_step(&mut self, step: &Step, lengths: Lengths) -> Result<Lengths, Cause> {
        let primal = retreat(lengths.primal, |alpha| {
            self.try_variables(step, alpha)?;
            // With no residual left, S = X(x) saves the products that would chase its rounding.
            let is_exact = (alpha == 1.0 || self.has_no_slack()) && self.try_slack(Slack::Exact).is_ok();
            if is_exact { Ok(()) } else { self.try_slack(Slack::Along(step, alpha)) }
        })?;
        let dual = retreat(lengths.dual, |alpha| self.try_duals(step, alpha, None))?;
        self.accept_trial().map(|()| Lengths { primal, dual })
    }

    /// Takes the whole step with S = X(x), and projects onto the central path at `mu` if that is given.
    pub fn take_full_step(&mut self, step: &Step, mu: Option<f64>) -> Result<(), Cause> {
        self.try_variables(step, 1.0)?;
        self.trial.drop_slack(self.layout);
        vector::step(&mut self.trial.z, &self.point.z, 1.0, &step.z);
        mu.map_or(Ok(()), |mu| self.trial.project_to_path(self.layout, mu))?;
        self.trial.factorize(self.layout, self.scratch.get_mut().work.threads)?;
        self.accept_trial()
    }

    /// Moves to a point that was once a whole trial, unless its derivatives are not finite.
    pub fn move_to(&mut self, point: Iterate) -> Result<(), Cause> {
        self.trial = point;
        self.accept_trial()
    }
}
