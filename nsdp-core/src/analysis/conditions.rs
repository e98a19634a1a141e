//! Tests the second-order condition (15), strict complementarity and nondegeneracy.

use std::ops::RangeInclusive;
use std::rc::Rc;

use super::diagnosis::{Activity, Condition, ConstraintState, Diagnosis};
use super::faces::least_on_cone;
use super::geometry::{Geometry, Normal, independence, split_space};
use super::qualification;
use super::spectrum::{Pair, Spectrum, classify, spectra};
use crate::budget::{Budget, Reservation, bytes_of_reals};
use crate::cones::Kind;
use crate::error::Error;
use crate::linalg::decompose::{least_eigenvalue, product, sandwich};
use crate::problem::{Constraint, Point, Problem, Structure};
use crate::solver::{Prediction, Settings, predict};

/// Tuning: with more weakly active inequalities, the faces of the critical cone are not searched.
const MOST_WEAK: usize = 10;
/// Tuning: a margin that stays within this range, on the way to the exact solution, is not vanishing.
const STEADY: RangeInclusive<f64> = 0.85..=1.15;
/// Theory: a curvature below this share of the largest is rounding alone.
const CURVATURE_ROUNDING: f64 = 1e-13;
/// Tuning: gradients that are less independent than this count as dependent.
const LEAST_INDEPENDENCE: f64 = 1e-10;
/// Theory: a rate from an SDP that was solved to 1e-8 is surely positive only above this.
const LEAST_INWARD_RATE: f64 = 1e-7;
/// Theory: how many n by n matrices are held at most, while one is decomposed.
const SQUARE_MATRICES: f64 = 8.0;
/// Theory: and how many with a row for each row of the problem.
const TALL_MATRICES: f64 = 4.0;

/// What the time limit interrupts here.
const WORK: &str = "analysing the solution";

pub struct Analysis<'a> {
    pub(super) budget: &'a Budget,
    pub(super) structure: Rc<Structure>,
    /// The best estimate of the exact solution, with its eigenvalues.
    pub(super) limit: Point,
    pub(super) spectra: Vec<Spectrum>,
    pub(super) pairs: Vec<Vec<Pair>>,
    /// At a point of the central path, and at the limit.
    geometries: [Geometry; 2],
    pub(super) objective_size: f64,
    _memory: [Reservation; 2],
}

impl<'a> Analysis<'a> {
    pub fn new(
        problem: &dyn Problem,
        solution: &Point,
        settings: &Settings,
        budget: &'a Budget,
    ) -> Result<Self, Error> {
        let (structure, structure_memory) = problem.structure().checked(budget)?;
        let structure = Rc::new(structure);
        let n = structure.variables as f64;
        let bytes = bytes_of_reals(n * (SQUARE_MATRICES * n + TALL_MATRICES * structure.rows() as f64));
        budget.check_memory(bytes)?;
        let Prediction { central, limit, sizes } = predict(problem, &structure, solution, settings, budget)?;
        let memory = budget.reserve(bytes)?;
        let before = spectra(problem, &structure, &central, &sizes)?;
        let after = spectra(problem, &structure, &limit, &sizes)?;
        let pairs = classify(problem, &structure, &before, &limit, sizes.objective);
        let geometry = |point, spectra| {
            budget.check_time(WORK)?;
            Ok(Geometry::new(problem, &structure, point, spectra, &pairs))
        };
        Ok(Self {
            geometries: [geometry(&central, &before)?, geometry(&limit, &after)?],
            budget,
            structure,
            limit,
            spectra: after,
            pairs,
            objective_size: sizes.objective,
            _memory: [structure_memory, memory],
        })
    }

    /// The best estimate of the exact x.
    pub fn solution(&self) -> &[f64] {
        &self.limit.x
    }

    /// A margin counts if it is above rounding, and does not shrink on the way to the exact solution.
    fn condition(
        &self,
        floor: f64,
        margin: impl Fn(&Geometry) -> Result<Option<f64>, Error>,
    ) -> Result<Condition, Error> {
        let measure = |geometry| {
            let margin = margin(geometry)?;
            // It may have been cut short.
            self.budget.check_time(WORK)?;
            Ok(margin.unwrap_or(f64::NAN))
        };
        let before = measure(&self.geometries[0])?;
        let after = measure(&self.geometries[1])?;
        let is_steady = (STEADY.start() * before..=STEADY.end() * before).contains(&after);
        // Where the solutions form a curved valley, the step to the limit leaves it.
        let margin = if after < 0.0 { after.max(before.min(0.0)) } else { after };
        Ok(Condition { holds: after > floor && is_steady, margin })
    }

    pub fn second_order_sufficient(&self) -> Result<Condition, Error> {
        let floor = CURVATURE_ROUNDING * self.geometries[1].curvature.amax().max(self.objective_size);
        self.condition(floor, |geometry| Ok(self.least_curvature(geometry)))
    }

    pub fn nondegenerate(&self) -> Result<Condition, Error> {
        self.condition(LEAST_INDEPENDENCE, |geometry| {
            Ok(independence(&geometry.normals_where(|normal| !normal.is_twin), self.budget))
        })
    }

    pub fn strictly_complementary(&self) -> Condition {
        let margin = (self.structure.constraints.iter().zip(&self.spectra))
            .filter(|(constraint, _)| constraint.kind != Kind::Zero)
            .flat_map(|(_, spectrum)| spectrum.x.iter().zip(&spectrum.z).map(|(x, z)| x + z))
            .fold(f64::INFINITY, f64::min);
        Condition { holds: self.pairs.iter().flatten().all(|&pair| pair != Pair::Weak), margin }
    }

    /// The least of h'(∇²L + Ĥ)h over unit h in the critical cone.
    fn least_curvature(&self, geometry: &Geometry) -> Option<f64> {
        let is_weak = |normal: &Normal| {
            [normal.i, normal.j].iter().all(|&k| self.pairs[normal.constraint][k] == Pair::Weak)
        };
        let span =
            split_space(&geometry.normals_where(|normal| !is_weak(normal) && !normal.is_twin), self.budget)?
                .null;
        let reduced = sandwich(&span, &geometry.curvature, &span);
        let sides = product(&geometry.normals_where(|normal| is_weak(normal) && !normal.is_twin), &span);
        let is_polyhedral =
            geometry.labels.iter().all(|normal| !is_weak(normal) || normal.is_twin || normal.i == normal.j);
        // On the whole span of the cone, the test is sufficient but not necessary.
        if sides.nrows() <= 1 || sides.nrows() > MOST_WEAK || !is_polyhedral {
            return Some(least_eigenvalue(&reduced));
        }
        least_on_cone(&reduced, &sides, self.budget)
    }

    pub fn diagnosis(&self) -> Result<Diagnosis, Error> {
        let nondegenerate = self.nondegenerate()?;
        let qualified = self.condition(LEAST_INWARD_RATE, |geometry| {
            qualification::margin(&self.structure, geometry, self.budget)
        })?;
        let constraints = self.structure.constraints.iter().zip(&self.pairs);
        Ok(Diagnosis {
            second_order_sufficient: self.second_order_sufficient()?,
            strictly_complementary: self.strictly_complementary(),
            nondegenerate,
            mangasarian_fromovitz: Condition { holds: qualified.holds || nondegenerate.holds, ..qualified },
            constraints: constraints.map(|(constraint, pairs)| state(constraint, pairs)).collect(),
        })
    }
}

fn state(constraint: &Constraint, pairs: &[Pair]) -> ConstraintState {
    let pairs = &pairs[..if constraint.is_embedding { pairs.len() / 2 } else { pairs.len() }];
    let count = |wanted: Pair| pairs.iter().filter(|&&pair| pair == wanted).count();
    let activity = if constraint.kind == Kind::Zero {
        Activity::Equality
    } else if count(Pair::Weak) > 0 {
        Activity::WeaklyActive
    } else if count(Pair::Active) > 0 {
        Activity::Active
    } else {
        Activity::Inactive
    };
    ConstraintState {
        name: constraint.name.replace('`', ""),
        activity,
        size: pairs.len(),
        rank: count(Pair::Inactive),
        dual_rank: count(Pair::Active),
    }
}
