//! The result of `diagnose`, and its report.

use crate::problem::MOST_SHOWN;
use std::fmt;

/// Whether a solution meets the assumptions of Yamashita and Yabe. It prints as a short report.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnosis {
    /// (A2): the point is a strict local minimum. The margin is the least curvature of the
    /// Lagrangian and the cones, over unit directions of the critical cone.
    pub second_order_sufficient: Condition,
    /// (A3): no eigenvalue of X and its partner in Z are both zero. The margin is the least
    /// eigenvalue of X + Z.
    pub strictly_complementary: Condition,
    /// (A4): the gradients of what is active are independent. The margin is their least singular
    /// value, with each constraint scaled to a largest derivative of about one.
    pub nondegenerate: Condition,
    /// The equalities are independent, and some step keeps them and enters every active cone. The
    /// margin is the lesser of their least singular value and the best such rate for a unit step.
    pub mangasarian_fromovitz: Condition,
    /// Each constraint, in the model's order. A two-sided one has an entry for each side.
    pub constraints: Vec<ConstraintState>,
}

/// One assumption at a solution.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Condition {
    /// Whether it holds at the exact solution: its margin is positive, and is not on its way to zero.
    pub holds: bool,
    /// How far it is from failing. Infinite where there is nothing to test.
    pub margin: f64,
}

/// One constraint at a solution.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ConstraintState {
    /// Its name, or else its text and line.
    pub name: String,
    /// Whether it binds.
    pub activity: Activity,
    /// The order of a matrix inequality, and otherwise the number of entries.
    pub size: usize,
    /// The rank of X, or the number of entries that hold strictly.
    pub rank: usize,
    /// The rank of Z, or the number of entries that bind.
    pub dual_rank: usize,
}

/// Whether a constraint binds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Activity {
    /// It is an equality.
    Equality,
    /// It holds strictly, so the solution would stand without it.
    Inactive,
    /// It binds, with a positive multiplier wherever it does.
    Active,
    /// Somewhere it is tight with a zero multiplier.
    WeaklyActive,
}

impl ConstraintState {
    /// That of a matrix with these blocks along its diagonal.
    pub(crate) fn of_blocks<'a>(name: &str, blocks: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let total = |count: fn(&Self) -> usize| blocks.clone().map(count).sum();
        let is_found = |&activity: &Activity| blocks.clone().any(|block| block.activity == activity);
        Self {
            name: name.replace('`', ""),
            activity: [Activity::WeaklyActive, Activity::Active]
                .into_iter()
                .find(is_found)
                .unwrap_or(Activity::Inactive),
            size: total(|block| block.size),
            rank: total(|block| block.rank),
            dual_rank: total(|block| block.dual_rank),
        }
    }
}

impl fmt::Display for Diagnosis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let conditions = [
            (
                self.second_order_sufficient,
                "second-order sufficient",
                "The minimum may not be strict: other points nearby can be as good.",
            ),
            (
                self.strictly_complementary,
                "strictly complementary",
                "A constraint is tight at no cost. The variables are less accurate than the objective, and may have a kink as the data changes.",
            ),
            (
                self.nondegenerate,
                "nondegenerate",
                "What is active is redundant, so the duals may not be unique. Look for repeated constraints.",
            ),
            (
                self.mangasarian_fromovitz,
                "Mangasarian-Fromovitz",
                "The equalities are dependent, or there is no interior here. The duals can be huge, and a small change of the data can leave no feasible point.",
            ),
        ];
        for (Condition { holds, margin }, name, meaning) in conditions {
            writeln!(f, "{name:24} {}  margin {margin:.2e}", if holds { "holds" } else { "FAILS" })?;
            if !holds {
                writeln!(f, "    {meaning}")?;
            }
        }
        let telling = self
            .constraints
            .iter()
            .filter(|state| self.constraints.len() <= MOST_SHOWN || state.activity == Activity::WeaklyActive);
        for ConstraintState { name, activity, size, rank, dual_rank } in telling.take(MOST_SHOWN) {
            match activity {
                Activity::Equality => writeln!(f, "{name}: equality")?,
                Activity::Inactive => writeln!(f, "{name}: inactive")?,
                Activity::Active => writeln!(f, "{name}: active, rank {rank} of {size}")?,
                Activity::WeaklyActive => {
                    writeln!(f, "{name}: weakly active, rank {rank} and dual rank {dual_rank} of {size}")?
                }
            }
        }
        let binding = self.constraints.iter().filter(|state| state.activity != Activity::Inactive).count();
        write!(f, "{binding} of {} constraints bind", self.constraints.len())
    }
}
