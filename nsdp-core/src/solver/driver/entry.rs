//! Gets into the model's domain and inside its constraints, or shows that there is no way in.

use super::{Claim, Driver, nudged, point};
use crate::linalg::vector::all_finite;
use crate::problem::Sample;
use crate::solver::engine::Engine;
use crate::solver::feasibility::{Failure, Search, Target};
use crate::solver::form::{Form, Keep, Standard};
use crate::solver::method::{Halt, PredictorCorrector};
use crate::solver::monitor::Phase;
use crate::solver::run::{Best, Ending, Goal, Kept, run};
use crate::solver::start::push_inside_bounds;
use crate::{Error, Status};

impl Driver<'_, '_, '_> {
    pub(super) fn is_defined(&self, x: &[f64]) -> bool {
        let Sample { objective, rows, gradient, jacobian } = Sample::new(self.problem, self.structure, x);
        objective.is_finite() && all_finite(&rows) && all_finite(&gradient) && all_finite(&jacobian)
    }

    /// Moves a start at which a function is undefined inside the bounds, then inside all the affine
    /// constraints, and then off any single point without a derivative.
    pub(super) fn enter_domain(&mut self, x: &mut Vec<f64>) -> Result<Option<Claim>, Error> {
        let affine = Standard::new(self.problem, self.structure, x, Keep::AffineConstraints, false);
        push_inside_bounds(&affine, x);
        let (mut rows, target) = (
            vec![0.0; affine.layout().rows()],
            Target { phase: Phase::Feasibility, strict: true, violation: 1e-6 },
        );
        affine.values(x, &mut rows);
        if !self.is_defined(x) && !target.is_met(&affine, &rows) {
            match self.find_point(&affine, x, target)? {
                Ok(inside) => *x = inside,
                Err(claim) => return Ok(Some(claim)),
            }
        }
        if self.is_defined(x) {
            return Ok(None);
        }
        let mut rows = vec![0.0; self.structure.rows()];
        let nearby = nudged(x, 1e-3);
        if self.problem.values(x, &mut rows).is_finite() && all_finite(&rows) && self.is_defined(&nearby) {
            *x = nearby;
            return Ok(None);
        }
        let cause =
            self.problem.explain(x).unwrap_or_else(|| match rows.iter().position(|row| !row.is_finite()) {
                Some(row) => format!("{} is {}", self.structure.row_name(row), rows[row]),
                None => "the objective or a derivative is not finite".into(),
            });
        Err(Error::Start(format!(
            "the model is not defined at the start, nor just inside its affine constraints: {cause}; give another start, or add a bound"
        )))
    }

    /// Solves the affine constraints alone. `None` unless that ends in a certificate or a limit.
    pub(super) fn prove_infeasible(&mut self, x: &[f64]) -> Result<Option<Claim>, Error> {
        let affine = Standard::new(self.problem, self.structure, x, Keep::AffineConstraints, false);
        let mut engine = Engine::new(&affine, x, self.settings)?;
        if affine.layout().rows() == 0 || !engine.start_linear() {
            return Ok(None);
        }
        let tolerance = self.settings.tolerance;
        let goal = Goal {
            phase: Some(Phase::Feasibility),
            tolerance,
            is_reached: &mut |engine| engine.errors().primal <= tolerance,
        };
        let ending = run(
            &mut engine,
            &mut PredictorCorrector::new(affine.layout(), tolerance),
            goal,
            &mut self.monitor,
            &mut Best::default(),
        );
        Ok((ending == Ending::Halted(Halt::Infeasible)).then(|| self.claim(&affine, &engine, ending)))
    }

    /// A point that meets the target, or else how the run ends.
    pub(super) fn find_point(
        &mut self,
        form: &Standard,
        x: &[f64],
        target: Target,
    ) -> Result<Result<Vec<f64>, Claim>, Error> {
        let mut search = Search::new(form, x, target);
        if let Some(found) = search.begin(&mut self.monitor)? {
            return Ok(Ok(found));
        }
        if let Some(claim) = self.prove_infeasible(x)? {
            return Ok(Err(claim));
        }
        let Failure { least, status } = match search.persist(&mut self.monitor)? {
            Ok(found) => return Ok(Ok(found)),
            Err(failure) => failure,
        };
        let (status, reason) = match status {
            Status::LocallyInfeasible if self.best.feasible.is_none() => {
                (status, "the violation has a local minimum above zero; another start may work")
            }
            Status::LocallyInfeasible | Status::Stalled => {
                (Status::Stalled, "the violation could not be reduced")
            }
            limit => (limit, ""),
        };
        let Kept { x, z, .. } = self.best.feasible.as_ref().unwrap_or(&least);
        Ok(Err(Claim { status, reason, point: point(form, x, z) }))
    }
}
