//! What the plans for one problem and one start share, and the way from a plan to its outcome.

use std::rc::Rc;

use nalgebra::DMatrix;

use super::barrier_method::{by_barrier, by_local_steps};
use super::entry::{enter_domain, is_in_domain};
use super::linear::{by_embedding, by_predictor_corrector, by_proof};
use super::multipliers::by_multipliers;
use super::projection::project;
use super::verdict::{Outcome, conclude, confirm};
use crate::budget::Reservation;
use crate::error::Error;
use crate::linalg::vector::{add_scaled, all_finite};
use crate::problem::{NaturalUnits, Point, Problem, Structure};
use crate::random::Random;
use crate::solver::certify::Original;
use crate::solver::engine::{MOST_TRIALS, RETREAT};
use crate::solver::feasibility::drawn_spread;
use crate::solver::form::{Form, Pattern, Standard};
use crate::solver::monitor::Monitor;
use crate::solver::plan::{Plan, Scheme, Start, Traits, Tried};
use crate::solver::rules::NEAR_SHARE;
use crate::solver::run::Best;
use crate::solver::termination::LEAST_UNIT_SHARE;

/// Tuning: the bound on a nonsmooth function starts this share above it, well inside its cone.
const ROOM: f64 = 0.5;

/// What stands in place of the problem's own start.
#[derive(Clone, Default)]
pub struct Guess {
    pub x: Option<Vec<f64>>,
    pub duals: Option<Vec<DMatrix<f64>>>,
    /// For an x that was drawn at random: the first μ of a barrier path, over the usual one.
    pub mu_share: Option<f64>,
    /// Whether the first path is to stay near x, as it does after a warm start.
    pub is_near: bool,
}

impl Guess {
    pub fn variables(&self, problem: &dyn Problem, structure: &Structure) -> Result<Vec<f64>, Error> {
        let mut x = self.x.clone().unwrap_or_else(|| {
            let mut x = vec![0.0; structure.variables];
            problem.start(&mut x);
            x
        });
        if x.len() != structure.variables || !all_finite(&x) {
            return Err(Error::Data(format!("the start must be {} finite numbers", structure.variables)));
        }
        problem.settle(&mut x, if self.duals.is_some() { 0.0 } else { ROOM });
        Ok(x)
    }
}

pub struct Prepared<'a> {
    problem: Box<dyn Problem + 'a>,
    structure: Rc<Structure>,
    guess: &'a Guess,
    /// The start, which moves into the domain once a plan has found the way, and the units there.
    x: Vec<f64>,
    units: NaturalUnits,
    _memory: Reservation,
}

impl<'a> Prepared<'a> {
    pub fn new(
        problem: Box<dyn Problem + 'a>,
        guess: &'a Guess,
        monitor: &mut Monitor,
    ) -> Result<Self, Error> {
        let (structure, _memory) = problem.structure().checked(monitor.budget)?;
        let mut x = guess.variables(&*problem, &structure)?;
        problem.refocus(&mut x);
        let units = NaturalUnits::new(&*problem, &structure, &x, monitor.budget)?;
        monitor.maximize = structure.maximize;
        let mut prepared = Self { problem, structure: Rc::new(structure), guess, x, units, _memory };
        if guess.mu_share.is_some()
            && let Some(mut x) = project(prepared.original().stage(&prepared.x), monitor)?
        {
            prepared.problem.settle(&mut x, ROOM);
            prepared.move_start(x, monitor)?;
        }
        Ok(prepared)
    }

    fn original(&self) -> Original<'_> {
        Original { problem: &*self.problem, structure: &self.structure, units: &self.units }
    }

    fn move_start(&mut self, x: Vec<f64>, monitor: &Monitor) -> Result<(), Error> {
        (self.units, self.x) = (NaturalUnits::new(&*self.problem, &self.structure, &x, monitor.budget)?, x);
        Ok(())
    }

    /// A random start that keeps the loops stable, with each level above its function.
    fn drawn(&self, number: usize) -> Vec<f64> {
        let random = &mut Random::new(number as u64 + 1);
        let spread = drawn_spread(random);
        let sizes = self.x.iter().zip(&self.units.variables).map(|(x, unit)| x.abs().max(*unit));
        let step: Vec<_> = sizes.map(|size| size * random.signed()).collect();
        let at = |length: f64| {
            let mut x = self.x.clone();
            add_scaled(&mut x, length, &step);
            self.problem.settle(&mut x, ROOM);
            x
        };
        let mut trials = (0..MOST_TRIALS).map(|k| at(spread * RETREAT.powi(k as i32)));
        trials.find(|x| is_in_domain(self.original(), x)).unwrap_or_else(|| self.x.clone())
    }

    /// See [`confirm`].
    pub fn confirm(&self, outcome: Outcome, tried: Tried, tolerance: f64) -> (Outcome, Tried) {
        confirm(self.original(), outcome, tried, tolerance)
    }

    /// `best` is the best outcome so far, for a plan that begins there.
    pub fn follow(
        &mut self,
        plan: Plan,
        best: Option<&Outcome>,
        monitor: &mut Monitor,
    ) -> Result<(Outcome, Tried), Error> {
        let Plan { formulation, method } = plan;
        let settings = monitor.settings;
        let best = best.filter(|_| matches!(formulation.start, Start::Best | Start::LeastViolation));
        let mut x = best.map_or(&self.x, |best| &best.point.x).clone();
        if let (Start::Drawn(number), true) = (formulation.start, self.structure.has_systems) {
            x = self.drawn(number);
        }
        let share = if formulation.start == Start::Near { NEAR_SHARE } else { 1.0 };
        if best.is_some() || (self.structure.has_systems && method != Scheme::Local) {
            self.problem.settle(&mut x, share * ROOM);
        }
        if method != Scheme::Proof && !is_in_domain(self.original(), &x) {
            match enter_domain(self.original(), x, formulation.start, monitor)? {
                Ok(inside) => self.move_start(inside, monitor)?,
                Err(claim) => return Ok(conclude(self.original(), claim, plan, None, monitor)),
            }
            x = self.x.clone();
        }
        self.problem.refocus(&mut x);
        let mut stage = self.original().stage(&x);
        stage.wants_natural_units = self.structure.has_dimacs_errors == formulation.in_other_units;
        stage.may_reformulate = formulation.reformulates;
        stage.keeps_sides = formulation.start != Start::AcrossPoles;
        let is_linear = self.structure.is_linear() && !settings.is_as_printed() && method != Scheme::Local;
        let pattern = if is_linear { Pattern::Sparse } else { Pattern::Full };
        let form = &Standard::new(stage.presolved(&settings.passes), pattern);
        form.stage.summaries.iter().for_each(|summary| monitor.note(format_args!("{summary}")));
        let mu_share = share * self.guess.mu_share.unwrap_or(1.0);
        let best = &mut Best::judged_by(self.original(), form);
        let claim = match method {
            Scheme::Local => {
                let duals = self.guess.duals.clone().filter(|duals| self.structure.fits(duals));
                by_local_steps(form, duals.map(|duals| Point { x, duals }), best, monitor)
            }
            Scheme::Barrier if form.layout().is_linear && !settings.is_as_printed() => {
                by_predictor_corrector(form, best, monitor)
            }
            Scheme::Barrier | Scheme::Proximal | Scheme::Persistent => {
                by_barrier(form, plan, mu_share, best, monitor)
            }
            Scheme::Multipliers => by_multipliers(form, best, monitor),
            Scheme::Embedding => by_embedding(form, best, monitor),
            Scheme::Proof => by_proof(form, monitor),
        }?;
        let (mut outcome, tried) = conclude(self.original(), claim, plan, Some(Traits::of(form)), monitor);
        outcome.coarse_size = outcome
            .coarse_size
            .filter(|_| settings.may_reformulate() && self.has_finer_units(&outcome.point.x, monitor));
        Ok((outcome, tried))
    }

    /// Whether the objective's unit at this point is below all that the present one can tell.
    fn has_finer_units(&self, x: &[f64], monitor: &Monitor) -> bool {
        NaturalUnits::new(&*self.problem, &self.structure, x, monitor.budget)
            .is_ok_and(|units| units.objective < LEAST_UNIT_SHARE * self.units.objective)
    }
}
