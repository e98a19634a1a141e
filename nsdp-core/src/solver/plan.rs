//! One way to solve a problem, and what following it shows. The strategy chooses the next from those.

use std::fmt;

use super::form::{Form, Layout, Standard};
use super::stop::Stop;
use crate::error::Error;
use crate::status::Status;

#[derive(Clone, Copy, PartialEq, Debug)]
pub struct Plan {
    pub formulation: Formulation,
    pub method: Scheme,
}

/// The problem as the engine gets it.
#[derive(Clone, Copy, PartialEq, Debug)]
pub struct Formulation {
    pub statement: Statement,
    /// Whether nearly collinear variables give way to orthogonal ones.
    pub is_orthogonal: bool,
    /// Whether presolve may change the variables and the cones.
    pub reformulates: bool,
    /// The usual units are the natural ones, but for an SDPA file, whose DIMACS errors are in its own.
    pub in_other_units: bool,
    pub start: Start,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Statement {
    AsWritten,
    /// Each logdet is a block with a weight, which leaves a linear problem.
    LogdetAsLinear,
    /// The domains of the functions are hidden constraints.
    DomainsStated,
}

/// Where a plan begins, and how it looks for a point inside the constraints from there.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Start {
    /// The given start. The search holds the complicating variables.
    Given,
    /// The same, with the linear variables made large, and nothing held.
    Enlarged,
    /// The given start, and nothing held.
    Unheld,
    /// The same, and the path begins at a small μ, so that it stays near a start that is good.
    Near,
    /// The random point with this number.
    Drawn(usize),
    /// The given start, and a step may pass a pole.
    AcrossPoles,
    /// The best point so far.
    Best,
    /// The same, and the search goes on to the minimum of the violation.
    LeastViolation,
    /// Inside the inequalities, where it then stays. Outside them an objective can drag the point away for good.
    Inside,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Scheme {
    /// Full Newton steps, from the multipliers of a warm start.
    Local,
    /// The barrier method as it suits the class. With equalities, it gives up at the first trouble.
    Barrier,
    /// The same with a proximal term.
    Proximal,
    /// The barrier method with restorations, to the end.
    Persistent,
    Multipliers,
    /// The homogeneous embedding of a linear problem.
    Embedding,
    /// That of the affine constraints alone, for a proof that they contradict each other.
    Proof,
}

/// What a presolved problem is like.
#[derive(Clone, Copy, PartialEq, Debug, Default)]
pub enum Class {
    Linear,
    /// Linear, with blocks that have weights.
    Weighted,
    /// It has a nonlinear matrix inequality, or only affine inequalities: the iterates get inside, and stay.
    #[default]
    Interior,
    /// It has equalities or nonlinear scalar inequalities, and any blocks are affine.
    Equalities,
    /// It has both nonlinear equalities and affine blocks.
    EqualitiesAndBlocks,
}

impl Class {
    pub fn of(layout: &Layout) -> Self {
        if layout.is_linear {
            if layout.weighted().next().is_some() { Self::Weighted } else { Self::Linear }
        } else if layout.rules.stays_inside || (layout.equalities == 0 && layout.has_affine_constraints) {
            Self::Interior
        } else if layout.has_nonlinear_equalities() && !layout.blocks().is_empty() {
            Self::EqualitiesAndBlocks
        } else {
            Self::Equalities
        }
    }
}

/// What presolve found.
#[derive(Clone, Copy, PartialEq, Debug, Default)]
pub struct Traits {
    pub class: Class,
    /// Whether the natural units differ from the model's own.
    pub has_other_units: bool,
    pub is_reformulated: bool,
}

impl Traits {
    pub fn of(form: &Standard) -> Self {
        let (has_other_units, is_reformulated) = (form.stage.has_awkward_units, form.stage.is_reformulated);
        Self { class: Class::of(form.layout()), has_other_units, is_reformulated }
    }
}

/// A plan that has been followed.
#[derive(Clone, Copy, Debug)]
pub struct Tried {
    pub plan: Plan,
    pub stop: Stop,
    /// By the certificate, as is the next.
    pub status: Status,
    pub is_feasible: bool,
    /// Whether a function was undefined at a trial point, or at a start that could not be moved.
    pub left_domain: bool,
    /// Whether a pole has cut a step short.
    pub met_pole: bool,
    /// Whether the run has used most of its iterations.
    pub is_late: bool,
    /// `None` if it ended before presolve.
    pub traits: Option<Traits>,
}

impl Tried {
    /// For a plan that ended in an error.
    pub fn refused(plan: Plan, error: &Error) -> Self {
        let stop = if matches!(error, Error::Start(_)) { Stop::UndefinedStart } else { Stop::Refused };
        Self {
            plan,
            stop,
            status: stop.status(),
            is_feasible: false,
            left_domain: true,
            met_pole: false,
            is_late: false,
            traits: None,
        }
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Formulation { statement, is_orthogonal, reformulates, in_other_units, start } = self.formulation;
        let coordinates = if is_orthogonal { ", orthogonal coordinates" } else { "" };
        let units = if in_other_units { ", other units" } else { "" };
        let presolve = if reformulates { "" } else { ", no reformulation" };
        write!(f, "{:?} from {start:?}, {statement:?}{coordinates}{units}{presolve}", self.method)
    }
}
