//! A whole run, from the model as written back to it.

use std::rc::Rc;

use nalgebra::DMatrix;

use super::domain::{enter_marked_domains, is_in_domain};
use super::entry::{enter_domain, project};
use super::plans::{Plan, follow_plans, presolve};
use super::verdict::{Outcome, conclude};
use crate::budget::Budget;
use crate::error::Error;
use crate::linalg::vector::all_finite;
use crate::problem::{NaturalUnits, Problem, Structure};
use crate::solver::certify::Original;
use crate::solver::form::Pattern;
use crate::solver::monitor::{Callback, Monitor};
use crate::solver::settings::Settings;

/// Tuning: the bound on a nonsmooth function starts this share above it, well inside its cone.
const ROOM: f64 = 0.5;

/// What the user gave in place of the problem's own start.
#[derive(Clone, Default)]
pub struct Start {
    pub x: Option<Vec<f64>>,
    pub duals: Option<Vec<DMatrix<f64>>>,
    /// For an x that was drawn at random: the first μ of a barrier path, over the usual one.
    pub mu_share: Option<f64>,
    /// The iterations of an earlier run that this one takes over from.
    pub spent: Option<usize>,
    /// Whether an x outside the marked domains moves inside them with no regard to the other constraints.
    pub enters_domains_alone: bool,
}

impl Start {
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

pub fn solve(
    problem: &dyn Problem,
    settings: &Settings,
    budget: &Budget,
    start: Start,
    callback: Option<&mut Callback>,
) -> Result<Outcome, Error> {
    let (structure, _memory) = problem.structure().checked(budget)?;
    let structure = Rc::new(structure);
    let mut x = start.variables(problem, &structure)?;
    let monitor =
        &mut Monitor::new(settings, budget, callback.map(|callback| callback as _), structure.maximize);
    if let Some(spent) = start.spent {
        monitor.resume(spent);
    }
    if let Some(mu_share) = start.mu_share {
        monitor.mu_share = mu_share;
        let units = &NaturalUnits::new(problem, &structure, &x, budget)?;
        let original = Original { problem, structure: &structure, units };
        let form = presolve(original, &x, Plan::OWN_UNITS, Pattern::Sparse, settings);
        x = project(&form.affine_part(), monitor)?.unwrap_or(x);
        problem.settle(&mut x, ROOM);
    }
    let mut outcome = None;
    if !is_in_domain(problem, &structure, &x) {
        let original = Original {
            problem,
            structure: &structure,
            units: &NaturalUnits::new(problem, &structure, &x, budget)?,
        };
        let entered = if structure.domain_rows.is_some() {
            enter_marked_domains(original, x.clone(), start.enters_domains_alone, monitor)
        } else {
            let form = presolve(original, &x, Plan::OWN_UNITS, Pattern::Sparse, settings);
            enter_domain(problem, &structure, &form.affine_part(), monitor)
        };
        match entered {
            Ok(inside) => x = inside,
            Err(stop) => outcome = Some(conclude(original, stop.claim()?, monitor)),
        }
    }
    let mut outcome = match outcome {
        Some(outcome) => outcome,
        None => {
            let units = &NaturalUnits::new(problem, &structure, &x, budget)?;
            let duals = start.duals.filter(|duals| structure.fits(duals));
            follow_plans(Original { problem, structure: &structure, units }, &x, duals, monitor)?
        }
    };
    outcome.iterations = monitor.iterations();
    monitor.note(format_args!("{} after {} iterations", outcome.status, outcome.iterations));
    Ok(outcome)
}
