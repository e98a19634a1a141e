//! The state that every method works on: a point, the Newton system there, and a trial point.
//!
//! A step goes `factorize`, `direction`, `refine`; then `try_variables`, `try_slack`, `try_duals`
//! and `accept_trial`.

use std::cell::RefCell;

use crate::budget::{Budget, Reservation, bytes_of_reals};
use crate::cones::Workspace;
use crate::error::Error;
use crate::linalg::vector;
use crate::random::Random;
use crate::solver::barrier::Barrier;
use crate::solver::form::{Form, Layout};
use crate::solver::iterate::{Iterate, Step};
use crate::solver::linearization::{At, Linearization};
use crate::solver::newton::{
    Convexify, Equalities, Need, NewtonSystem, Quality, Rates, Refinement, least_curvature, random_step,
};
use crate::solver::settings::Settings;
use crate::solver::start::{Origin, set_cones};
use crate::solver::stop::Cause;
use crate::solver::termination::{ALMOST, Errors, NEAR_SOLUTION};

/// Theory: how many vectors in the layout of Z are held: two iterates of three, steps and S⁻¹.
const DUAL_COPIES: usize = 14;
/// Theory: how many matrices of the largest block's order a decomposition works with.
const WORK_MATRICES: usize = 6;
/// Tuning: the reals for each row, here and in the form, as measured.
const ROW_COPIES: usize = 30;
/// Tuning: the same for each value of the Jacobian.
const JACOBIAN_COPIES: usize = 12;
/// Tuning: a row that turns to another peak keeps its multiplier, unless the product with its slack would change by
/// more than this factor. `structure` needs that.
const DRIFT: f64 = 3.0;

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
    pub(super) trial: Iterate,
    /// Whether a trial point has had values or derivatives that are not finite.
    pub has_left_domain: bool,
    /// Whether one has lain beyond a pole.
    pub has_met_pole: bool,
    /// The decrement of the Newton step that led to the point, plus its shift. It is infinite if none did.
    pub promise: f64,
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
            trial: Iterate::new(layout),
            has_left_domain: false,
            has_met_pole: false,
            promise: f64::INFINITY,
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
    /// `chain` needs that.
    pub fn estimate_multipliers(&mut self) -> Result<(), Cause> {
        let m = self.layout.equalities;
        if !self.layout.has_nonlinear_equalities() || vector::max_norm(&self.linear.stationarity) == 0.0 {
            return Ok(());
        }
        let (newton, at, work) = self.system();
        let change = newton.least_squares_multipliers(at, work)?;
        vector::add_scaled(&mut self.point.z[..m], 1.0, &change);
        self.linearize()
    }

    /// Moves S and Z to the central path at their own μ, where every direction is Newton's own.
    /// If that fails, the point is spoilt.
    pub fn project_to_path(&mut self) -> Result<(), Cause> {
        let mu = self.mean_complementarity();
        self.point.project_to_path(self.layout, mu)?;
        self.refresh()
    }

    /// Lets the rows that stand for peaks follow those at the point, and says whether any is now another function.
    pub fn refocus(&mut self) -> Result<bool, Cause> {
        if !(self.layout.has_walls && self.form.refocus(&mut self.point.x)) {
            return Ok(false);
        }
        let (Iterate { x, rows, s, z, objective, .. }, old) = (&mut self.point, &mut self.trial.rows);
        old.copy_from_slice(rows);
        *objective = self.form.values(x, rows);
        for row in (self.layout.equalities..self.layout.separable_rows).filter(|&row| rows[row] != old[row]) {
            let slack = rows[row] - (old[row] - s[row]);
            if slack > 0.0 {
                let central = z[row] * s[row] / slack;
                (z[row], s[row]) = (z[row].min(DRIFT * central).max(central / DRIFT), slack);
            }
            self.inside[row] &= slack > 0.0;
        }
        self.refresh().map(|()| true)
    }

    fn refresh(&mut self) -> Result<(), Cause> {
        let threads = self.scratch.get_mut().work.threads;
        self.point.factorize(self.layout, threads)?;
        self.linearize()
    }

    pub(super) fn linearize(&mut self) -> Result<(), Cause> {
        (self.is_factorized, self.promise) = (false, f64::INFINITY);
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

    fn system(&mut self) -> (&mut NewtonSystem<'a>, At<'_>, &mut Workspace) {
        let at = At { layout: self.layout, point: &self.point, linear: &self.linear };
        (&mut self.newton, at, &mut self.scratch.get_mut().work)
    }

    fn factorize_by<R>(
        &mut self,
        factorize: impl FnOnce(&mut NewtonSystem, At, &mut Workspace) -> Result<R, Cause>,
    ) -> Result<R, Cause> {
        let (newton, at, work) = self.system();
        let factorized = factorize(newton, at, work);
        self.is_factorized = factorized.is_ok();
        factorized
    }

    /// Returns the shift δ.
    pub fn factorize(&mut self, barrier: Barrier, convexify: Convexify) -> Result<f64, Cause> {
        self.factorize_by(|newton, at, work| newton.factorize(at, barrier, convexify, work))
    }

    /// With a shift of at least this much, at the point of the latest factorisation.
    pub fn refactorize(&mut self, barrier: Barrier, least: f64) -> Result<f64, Cause> {
        debug_assert!(self.is_factorized);
        self.factorize_by(|newton, at, _| newton.refactorize(at, barrier, Convexify::AtLeast(least)))
    }

    pub fn factorize_aho(&mut self) -> Result<(), Cause> {
        self.factorize_by(|newton, at, work| newton.factorize_aho(at, work))
    }

    /// Where equalities depend on each other, y can grow without limit and spoil ∇²L, and rounding can hide
    /// a direction along them. This regularises from now on, and takes the least y if its terms are far larger
    /// than the gradient that they cancel. `rotation` needs it.
    pub fn reset_multipliers(&mut self) -> Result<(), Cause> {
        self.newton.inertia.was_dependent = true;
        let Linearization { multiplied, gradient, .. } = &self.linear;
        if NEAR_SOLUTION * vector::max_norm(multiplied) < vector::max_norm(gradient) {
            return Ok(());
        }
        self.point.z[..self.layout.equalities].fill(0.0);
        self.linearize().and_then(|()| self.estimate_multipliers())
    }

    /// Makes the next search for δ begin low for an objective of this size, so that it ends near the least that works.
    pub fn forget_shift(&mut self, size: f64) {
        self.newton.inertia.begin_low(size);
    }

    /// The δ that the latest factorisation, at this point or an earlier one, added.
    pub fn latest_shift(&self) -> f64 {
        self.newton.inertia.delta
    }

    /// What a step from the latest factorisation may have left to gain. Where poles meet, the matrix is singular
    /// but for rounding, which then takes up a slope. Along that, the objective counts as curved by its own size.
    pub fn hidden_gain(&self, step: &Step) -> f64 {
        let slopes = self.newton.inertia.blur.iter().zip(&step.x).map(|(blur, dx)| blur * dx);
        slopes.zip(self.sizes()).map(|(slope, size)| (slope * size).powi(2)).sum::<f64>()
            / self.objective_size()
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
        let (newton, at, work) = self.system();
        newton.direction(at, rates, barrier, predictor, step, work);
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
        self.refinement.refine(&mut self.newton, at, barrier, (rate, floor), step, work)
    }

    /// How many solves cost as much as a dense factorisation, or zero if it has none.
    pub fn solves_per_factorization(&self) -> f64 {
        self.newton.matrix.solves_per_factorization()
    }

    /// Tries [`NewtonSystem::sharpen`], if the latest refined step fell short. If that succeeds, the
    /// step is worth solving for again, from `factorize` on. `errors` are those of the point, and
    /// `need` is what a spoilt step puts at stake, until a point is almost optimal.
    pub fn sharpen(&mut self, errors: &Errors, need: Need) -> bool {
        let quality = self.refinement.quality();
        if self.newton.matrix.abandon_shortcut(quality == Quality::Spoilt) {
            self.is_factorized = false;
            return true;
        }
        self.was_almost_optimal |= errors.worst() <= ALMOST;
        match quality {
            Quality::Accurate => false,
            Quality::Spoilt if !self.was_almost_optimal => self.sharpen_now(need),
            Quality::Spoilt | Quality::Rough => self.sharpen_now(Need::Digits),
        }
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
        let (newton, at, work) = self.system();
        least_curvature(newton, at, step, work)
    }

    /// See [`random_step`].
    pub fn random_step(&mut self, random: &mut Random, step: &mut Step) -> f64 {
        debug_assert!(self.is_factorized);
        let (newton, at, work) = self.system();
        random_step(newton, at, random, step, work)
    }

    /// Goes to a point of this form that some engine has been at. If that fails, the point stays.
    pub fn visit(&mut self, x: &[f64], s: &[f64], z: &[f64]) -> Result<(), Cause> {
        let trial = &mut self.trial;
        trial.x.copy_from_slice(x);
        trial.s.copy_from_slice(s);
        trial.z.copy_from_slice(z);
        trial.objective = self.form.values(x, &mut trial.rows);
        // The rows of a wall may have turned to other peaks since.
        for row in (0..s.len()).filter(|&row| self.layout.row_units[row].is_wall) {
            trial.s[row] = trial.rows[row];
        }
        trial.factorize(self.layout, self.scratch.get_mut().work.threads)?;
        self.accept_trial()
    }

    /// Goes back to a point that it has been at.
    pub fn return_to(&mut self, earlier: Iterate) {
        self.point = earlier;
        // Its derivatives were finite then.
        let _ = self.linearize();
    }
}
