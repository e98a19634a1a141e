//! Chooses the point to return, and gives it a status that is true.

use super::{Claim, Driver, Outcome, point};
use crate::Status;
use crate::solver::certify::Certificate;
use crate::solver::engine::Engine;
use crate::solver::form::Standard;
use crate::solver::method::Halt;
use crate::solver::run::{Ending, Kept};
use crate::solver::termination::ALMOST;

impl Driver<'_, '_, '_> {
    pub(super) fn claim(&self, form: &Standard, engine: &Engine, ending: Ending) -> Claim {
        let last = point(form, &engine.point.x, &engine.point.z);
        let kept = |kept: &Kept| point(form, &kept.x, &kept.z);
        let (status, reason) = match ending {
            Ending::Converged => return Claim { status: Status::Optimal, reason: "", point: last },
            Ending::Halted(Halt::Infeasible) => {
                return Claim {
                    status: Status::Infeasible,
                    reason: "the affine constraints cannot all hold",
                    point: last,
                };
            }
            Ending::Halted(Halt::Diverged)
                if self.best.feasible.as_ref().is_some_and(|kept| kept.score < -10.0) =>
            {
                (Status::Unbounded, "the objective improves without limit")
            }
            Ending::Halted(Halt::Diverged) => (Status::Stalled, "the variables grow without limit"),
            Ending::Halted(Halt::LeftCone) => (Status::Stalled, "a full step left the cone"),
            Ending::Halted(Halt::NeedsRestoration) | Ending::Reached => {
                (Status::Stalled, "the violation could not be reduced")
            }
            Ending::Halted(Halt::Stalled(reason)) => (Status::Stalled, reason),
            Ending::Limit(status) => (status, ""),
        };
        match &self.best.accurate {
            Some(accurate)
                if status == Status::Stalled
                    && ending != Ending::Halted(Halt::LeftCone)
                    && (accurate.score <= ALMOST || engine.is_linear()) =>
            {
                Claim { status: Status::AlmostOptimal, reason, point: kept(accurate) }
            }
            _ => Claim { status, reason, point: self.best.feasible.as_ref().map_or(last, kept) },
        }
    }

    pub(super) fn conclude(self, form: &Standard, Claim { status, reason, point }: Claim) -> Outcome {
        let tolerance = self.settings.tolerance;
        let certificate = Certificate::new(self.problem, self.structure, &form.sizes, &point, tolerance);
        let error = certificate.errors.worst();
        let status = match status {
            Status::Optimal | Status::AlmostOptimal if error <= tolerance => Status::Optimal,
            Status::Optimal | Status::AlmostOptimal if error <= ALMOST => Status::AlmostOptimal,
            Status::Optimal | Status::AlmostOptimal => Status::Stalled,
            other => other,
        };
        let last = certificate
            .worst_constraints(self.structure)
            .unwrap_or_else(|| format!("the point is feasible, with a KKT error of {error:.1e}"));
        let reason = (status != Status::Optimal)
            .then(|| if reason.is_empty() { last } else { format!("{reason}; {last}") });
        self.monitor.note(format_args!("{status} after {} iterations", self.monitor.iterations));
        let objective = if self.structure.maximize { -certificate.objective } else { certificate.objective };
        Outcome {
            status,
            reason,
            point,
            objective,
            iterations: self.monitor.iterations,
            errors: certificate.errors,
        }
    }
}
