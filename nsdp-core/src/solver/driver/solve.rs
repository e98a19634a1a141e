//! A whole run, from the model as written back to it.

use std::rc::Rc;

use nalgebra::DMatrix;

use super::domain::{enter_marked_domains, is_in_domain};
use super::entry::{Stop, enter_domain};
use super::phases::Phases;
use super::verdict::{Outcome, conclude};
use crate::budget::Budget;
use crate::error::Error;
use crate::linalg::vector::all_finite;
use crate::problem::{Point, Problem, Sizes};
use crate::solver::form::{Pattern, Standard};
use crate::solver::monitor::{Callback, Monitor};
use crate::solver::passes::{Presolved, Stage};
use crate::solver::settings::Settings;

/// What the user gave in place of the problem's own start.
#[derive(Clone, Default)]
pub struct Start {
    pub x: Option<Vec<f64>>,
    pub duals: Option<Vec<DMatrix<f64>>>,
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
    let mut x = start.x.unwrap_or_else(|| {
        let mut x = vec![0.0; structure.variables];
        problem.start(&mut x);
        x
    });
    if x.len() != structure.variables || !all_finite(&x) {
        return Err(Error::Data(format!("the start must be {} finite numbers", structure.variables)));
    }
    let presolve = |x: &[f64], pattern: Pattern| {
        let sizes = Sizes::new(problem, &structure, x);
        let stage = Stage::new(problem, Rc::clone(&structure), &sizes, x.to_vec());
        (Standard::new(Presolved::new(stage, &settings.passes), pattern), sizes)
    };
    let monitor =
        &mut Monitor::new(settings, budget, callback.map(|callback| callback as _), structure.maximize);
    if !is_in_domain(problem, &structure, &x) {
        let (form, sizes) = presolve(&x, Pattern::Sparse);
        let entered = match structure.domain_rows {
            Some(_) => enter_marked_domains(problem, &structure, x, monitor),
            None => enter_domain(problem, &structure, &form.affine_part(), monitor),
        };
        match entered {
            Ok(inside) => x = inside,
            Err(stop) => return Ok(conclude(problem, &structure, &sizes, stop.claim()?, monitor)),
        }
    }
    let duals = start.duals.filter(|duals| structure.fits(duals));
    let never_recentres = structure.is_linear() && duals.is_none() && !settings.is_as_printed();
    let (form, sizes) = presolve(&x, if never_recentres { Pattern::Sparse } else { Pattern::Full });
    for summary in form.summaries() {
        monitor.note(format_args!("{summary}"));
    }
    let earlier = duals.map(|duals| Point { x, duals });
    let claim = Phases::new(&form, monitor).optimize(earlier).or_else(Stop::claim)?;
    Ok(conclude(problem, &structure, &sizes, claim, monitor))
}
