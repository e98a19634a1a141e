//! The state that every method works on: a point, the Newton system there, and a trial point.
//!
//! A step goes `factorize`, `direction`, `refine`; then `try_variables`, `try_slack`, `try_duals`
//! and `accept_trial`. Debug builds check that order.

use std::cell::RefCell;

use crate::budget::{Budget, Reservation, bytes_of_reals};
use crate::cones::Workspace;
use crate::error::Error;
use crate::linalg::vector;
use crate::solver::barrier::Barrier;
use crate::solver::cause::Cause;
use crate::solver::form::{Form, Layout};
use crate::solver::iterate::{Iterate, Step};
use crate::solver::linearization::{At, Linearization};
use crate::solver::newton::{
    Accuracy, Convexify, Equalities, Factorized, Need, NewtonSystem, Quality, Rates, Refinement,
    least_curvature,
};
use crate::solver::settings::Settings;
use crate::solver::start::{Origin, set_cones};
use crate::solver::termination::{ALMOST, Errors};
use crate::solver::trial::{Slack, Trial};

/// Theory: how many vectors in the layout of Z are held: two iterates of three, steps and S⁻¹.
const DUAL_COPIES: usize = 14;
/// Theory: how many matrices of the largest block's order a decomposition works with.
const WORK_MATRICES: usize = 6;
/// Tuning: the reals for each row, here and in the form, as measured.
const ROW_COPIES: usize = 30;
/// Tuning: the same for each value of the Jacobian.
const JACOBIAN_COPIES: usize = 12;

/// Tuning: first multipliers beyond so many times the pull on x show equalities that nearly depend on
/// each other, and are worse than none. Ipopt has the same limit.
const MOST_MULTIPLIER: f64 = 1e3;

/// Nothing in it outlives a call.
pub(super) struct Scratch {
    pub work: Workspace,
    pub rows: [Vec<f64>; 2],
}

pub struct Engine<'a> {
    pub(super) form: &'a dyn Form,
    pub(super) layout: &'a Layout,
    pub(super) point: Iterate,
    pub(super) linear: Linearization,
    /// The rows whose S is X(x) itself. Once inside a cone, the iterates stay inside.
    pub(super) inside: Vec<bool>,
    pub(super) newton: NewtonSystem<'a>,
    /// Whether its factors are those of the point.
    pub(super) is_factorized: bool,
    refinement: Refinement,
    /// What `sharpen` has seen so far.
    was_almost_optimal: bool,
    had_spoilt_step: bool,
    trial: Trial,
    pub(super) scratch: RefCell<Scratch>,
    _memory: Reservation,
}

fn bytes(layout: &Layout) -> f64 {
    let largest_block = layout.blocks().iter().map(|block| block.duals().len()).max().unwrap_or(0);
    let reals = DUAL_COPIES * layout.multipliers()
        + WORK_MATRICES * largest_block
        + ROW_COPIES * layout.rows()
        + JACOBIAN_COPIES * layout.jacobian.total();
    bytes_of_reals(reals as f64)
}

impl<'a> Engine<'a> {
    /// Call `start` next.
    pub fn new(
        form: &'a dyn Form,
        x: &[f64],
        settings: &Settings,
        budget: &'a Budget,
    ) -> Result<Self, Error> {
        let layout = form.layout();
        let memory = budget.reserve(bytes(layout))?;
        let mut point = Iterate::new(layout);
        point.x.copy_from_slice(x);
        point.objective = form.values(x, &mut point.rows);
        let linear = Linearization::new(form, x);
        let mut work = Workspace::new(budget.threads());
        let at = At { layout, point: &point, linear: &linear };
        Ok(Self {
            newton: NewtonSystem::new(form, at, settings, budget, &mut work)?,
            form,
            layout,
            point,
            linear,
            inside: Vec::new(),
            is_factorized: false,
            refinement: Refinement::default(),
            was_almost_optimal: false,
            had_spoilt_step: false,
            trial: Trial::new(layout, budget.threads()),
            scratch: RefCell::new(Scratch {
                work,
                rows: [vec![0.0; layout.rows()], vec![0.0; layout.rows()]],
            }),
            _memory: memory,
        })
    }

    /// Sets the first S and Z.
    pub fn start(&mut self, origin: Origin) -> Result<(), Cause> {
        let work = &mut self.scratch.get_mut().work;
        self.inside = set_cones(self.layout, origin, &self.linear, &mut self.point, work)?;
        self.refresh()
    }

    /// Sets y by least squares, without which ∇²L would lack the curvature of the equalities.
    pub fn estimate_multipliers(&mut self) -> Result<(), Cause> {
        let m = self.layout.equalities;
        let pull: f64 = self.linear.stationarity.iter().map(|slope| slope.abs()).sum();
        if !self.layout.has_curved_equalities() || pull == 0.0 {
            return Ok(());
        }
        let at = At { layout: self.layout, point: &self.point, linear: &self.linear };
        let change = self.newton.least_squares_multipliers(at, &mut self.scratch.get_mut().work)?;
        if vector::max_norm(&change) <= MOST_MULTIPLIER * pull {
            vector::add_scaled(&mut self.point.z[..m], 1.0, &change);
        }
        self.linearize()
    }

    /// Moves S and Z to the central path at their own μ, where every direction is Newton's own.
    /// If that fails, the point is spoilt.
    pub fn recentre(&mut self) -> Result<(), Cause> {
        let mu = self.mean_complementarity();
        self.point.recentre(self.layout, mu)?;
        self.refresh()
    }

    fn refresh(&mut self) -> Result<(), Cause> {
        let threads = self.scratch.get_mut().work.threads;
        self.point.factorize(self.layout, threads)?;
        self.linearize()
    }

    fn linearize(&mut self) -> Result<(), Cause> {
        self.is_factorized = false;
        self.linear.update(self.form, &self.point)
    }

    pub fn form(&self) -> &'a dyn Form {
        self.form
    }

    pub fn layout(&self) -> &'a Layout {
        self.layout
    }

    pub fn point(&self) -> &Iterate {
        &self.point
    }

    pub fn at(&self) -> At<'_> {
        At { layout: self.layout, point: &self.point, linear: &self.linear }
    }

    // The Newton system.

    pub fn factorize(&mut self, barrier: Barrier, convexify: Convexify) -> Result<Factorized, Cause> {
        let at = At { layout: self.layout, point: &self.point, linear: &self.linear };
        let factorized = self.newton.factorize(at, barrier, convexify, &mut self.scratch.get_mut().work);
        self.is_factorized = factorized.is_ok();
        factorized
    }

    /// With another shift, at the point of the latest factorisation.
    pub fn refactorize(&mut self, barrier: Barrier, convexify: Convexify) -> Result<Factorized, Cause> {
        debug_assert!(self.is_factorized);
        let at = At { layout: self.layout, point: &self.point, linear: &self.linear };
        let factorized = self.newton.refactorize(at, barrier, convexify, &mut self.scratch.get_mut().work);
        self.is_factorized = factorized.is_ok();
        factorized
    }

    pub fn factorize_aho(&mut self) -> Result<(), Cause> {
        let at = At { layout: self.layout, point: &self.point, linear: &self.linear };
        let factorized = self.newton.factorize_aho(at, &mut self.scratch.get_mut().work);
        self.is_factorized = factorized.is_ok();
        factorized
    }

    /// The δ that the latest factorisation, at this point or an earlier one, added.
    pub fn latest_shift(&self) -> f64 {
        self.newton.delta()
    }

    /// The Newton step.
    pub fn direction(
        &mut self,
        barrier: Barrier,
        predictor: Option<&Step>,
        step: &mut Step,
    ) -> Result<(), Cause> {
        self.direction_at(Rates::NEWTON, barrier, predictor, step)
    }

    /// See [`NewtonSystem::direction`].
    pub fn direction_at(
        &mut self,
        rates: Rates,
        barrier: Barrier,
        predictor: Option<&Step>,
        step: &mut Step,
    ) -> Result<(), Cause> {
        debug_assert!(self.is_factorized);
        let at = At { layout: self.layout, point: &self.point, linear: &self.linear };
        self.newton.direction(at, rates, barrier, predictor, step, &mut self.scratch.get_mut().work);
        if step.is_finite() { Ok(()) } else { Err(Cause::StepNotFinite) }
    }

    /// For the Newton step.
    pub fn refine(&mut self, barrier: Barrier, floor: f64, step: &mut Step) -> Equalities {
        self.refine_at(1.0, barrier, floor, step)
    }

    /// See [`Refinement::refine`].
    pub fn refine_at(&mut self, rate: f64, barrier: Barrier, floor: f64, step: &mut Step) -> Equalities {
        debug_assert!(self.is_factorized);
        let at = At { layout: self.layout, point: &self.point, linear: &self.linear };
        let work = &mut self.scratch.get_mut().work;
        self.refinement.refine(&mut self.newton, at, barrier, Accuracy { rate, floor }, step, work)
    }

    /// How many solves cost as much as a dense factorisation, or zero if it has none.
    pub fn solves_per_factorization(&self) -> f64 {
        self.newton.solves_per_factorization()
    }

    /// Whether each digit of a step has its price.
    pub fn is_iterative(&self) -> bool {
        self.newton.is_iterative()
    }

    /// Whether rounding has spoilt any refined step.
    pub fn had_spoilt_step(&self) -> bool {
        self.had_spoilt_step
    }

    /// Tries [`NewtonSystem::sharpen`], if the latest refined step fell short. If that succeeds, the
    /// step is worth solving for again, from `factorize` on. `errors` are those of the point.
    pub fn sharpen(&mut self, errors: &Errors) -> bool {
        let quality = self.refinement.quality();
        if self.newton.abandon_shortcut(quality == Quality::Spoilt) {
            self.is_factorized = false;
            return true;
        }
        self.was_almost_optimal |= errors.worst() <= ALMOST;
        self.had_spoilt_step |= quality == Quality::Spoilt;
        let is_sharpened = match quality {
            Quality::Accurate => false,
            Quality::Spoilt if !self.was_almost_optimal => self.newton.sharpen(Need::Solution),
            Quality::Spoilt | Quality::Rough => self.newton.sharpen(Need::Digits),
        };
        self.is_factorized &= !is_sharpened;
        is_sharpened
    }

    /// Tries [`NewtonSystem::sharpen`] before any step has fallen short.
    pub fn sharpen_now(&mut self, need: Need) -> bool {
        let is_sharpened = self.newton.sharpen(need);
        self.is_factorized &= !is_sharpened;
        is_sharpened
    }

    /// See [`least_curvature`].
    pub fn least_curvature(&mut self, step: &mut Step) -> f64 {
        debug_assert!(self.is_factorized);
        let at = At { layout: self.layout, point: &self.point, linear: &self.linear };
        least_curvature(&mut self.newton, at, step, &mut self.scratch.get_mut().work)
    }

    // The trial point.

    pub fn trial(&self) -> &Iterate {
        self.trial.point()
    }

    /// Evaluates the functions at x + α Δx.
    pub fn try_variables(&mut self, step: &Step, alpha: f64) -> Result<(), Cause> {
        self.trial.set_variables(self.form, |x| vector::step(x, &self.point.x, alpha, &step.x))
    }

    /// Moves the trial x by [`NewtonSystem::correct`], and evaluates the functions again.
    pub fn correct_variables(&mut self, errors: &[f64], predicted: &mut [f64]) -> Result<(), Cause> {
        debug_assert!(self.is_factorized);
        let at = At { layout: self.layout, point: &self.point, linear: &self.linear };
        let work = &mut self.scratch.get_mut().work;
        self.trial.set_variables(self.form, |x| self.newton.correct(at, errors, x, predicted, work))
    }

    /// See [`Form::absorb`].
    pub fn absorb(&mut self, targets: &[f64]) {
        self.trial.absorb(self.form, targets);
    }

    pub fn try_slack(&mut self, slack: Slack) -> Result<(), Cause> {
        self.trial.set_slack(self.layout, &self.point, &self.inside, slack, &mut self.scratch.get_mut().work)
    }

    /// Tries y + α Δy and Z + α ΔZ.
    pub fn try_duals(&mut self, step: &Step, alpha: f64) -> Result<(), Cause> {
        self.trial.set_duals(self.layout, &self.point, step, alpha, alpha)
    }

    /// The same, with a length of its own for Δy.
    pub fn try_duals_apart(&mut self, step: &Step, alpha: f64, for_y: f64) -> Result<(), Cause> {
        self.trial.set_duals(self.layout, &self.point, step, alpha, for_y)
    }

    /// Moves to the trial point, unless its derivatives are not finite.
    pub fn accept_trial(&mut self) -> Result<(), Cause> {
        let was_factorized = self.is_factorized;
        self.trial.exchange(&mut self.point);
        self.linearize().inspect_err(|_| {
            self.return_to(self.trial.point().clone());
            self.is_factorized = was_factorized;
        })
    }

    /// Takes the whole step with S = X(x), and recentres at `mu` if that is given.
    pub fn take_full_step(&mut self, step: &Step, mu: Option<f64>) -> Result<(), Cause> {
        self.try_variables(step, 1.0)?;
        self.trial.set_cones(self.layout, &self.point, step, mu)?;
        self.accept_trial()
    }

    /// Moves to a point that was once a whole trial, unless its derivatives are not finite.
    pub fn move_to(&mut self, point: Iterate) -> Result<(), Cause> {
        self.trial.restore(point);
        self.accept_trial()
    }

    /// Goes to a point of this form that some engine has been at. If that fails, the point is spoilt.
    pub fn visit(&mut self, x: &[f64], s: &[f64], z: &[f64]) -> Result<(), Cause> {
        let point = &mut self.point;
        point.x.copy_from_slice(x);
        point.s.copy_from_slice(s);
        point.z.copy_from_slice(z);
        point.objective = self.form.values(x, &mut point.rows);
        self.refresh()
    }

    /// Goes back to a point that it has been at.
    pub fn return_to(&mut self, earlier: Iterate) {
        self.point = earlier;
        // Its derivatives were finite then.
        let _ = self.linearize();
    }
}
