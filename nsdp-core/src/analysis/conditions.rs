//! Tests the second-order condition (15), strict complementarity and nondegeneracy.

use nalgebra::DMatrix;

use super::diagnosis::{Activity, Condition, ConstraintState, Diagnosis};
use super::geometry::{Geometry, Normal, independence, split_space};
use super::qualification;
use super::spectrum::{Pair, Spectrum, classify, spectra};
use crate::error::{Error, check_memory};
use crate::linalg::decompose::{eigen, least_eigenvalue, product, sandwich};
use crate::problem::{Cone, Point, Problem, Structure};
use crate::solver::{Prediction, Settings, predict};

/// Up to this many weakly active inequalities, every face of the critical cone is searched.
const MOST_WEAK: usize = 10;

pub struct Analysis {
    pub(super) structure: Structure,
    /// The best estimate of the exact solution, with its eigenvalues.
    pub(super) limit: Point,
    pub(super) spectra: Vec<Spectrum>,
    pub(super) pairs: Vec<Vec<Pair>>,
    /// At a point of the central path, and at the limit.
    geometries: [Geometry; 2],
    objective_size: f64,
}

impl Analysis {
    pub fn new(problem: &dyn Problem, solution: &Point, settings: &Settings) -> Result<Self, Error> {
        let structure = problem.structure().checked(settings.memory_limit)?;
        let (n, rows) = (structure.variables as f64, structure.rows() as f64);
        check_memory(8.0 * n * (8.0 * n + 2.0 * rows), settings.memory_limit)?;
        let Prediction { central, limit, sizes } = predict(problem, &structure, solution, settings)?;
        let (before, after) =
            (spectra(problem, &structure, &central, &sizes)?, spectra(problem, &structure, &limit, &sizes)?);
        let pairs = classify(problem, &structure, &before, &limit, sizes.objective);
        let geometries = [(&central, &before), (&limit, &after)]
            .map(|(point, spectra)| Geometry::new(problem, &structure, point, spectra, &pairs));
        Ok(Self { structure, limit, spectra: after, pairs, geometries, objective_size: sizes.objective })
    }

    /// A margin counts if it is above rounding, and does not shrink on the way to the exact solution.
    fn condition(&self, floor: f64, margin: impl Fn(&Geometry) -> Option<f64>) -> Condition {
        let [before, after] = self.geometries.each_ref().map(|geometry| margin(geometry).unwrap_or(f64::NAN));
        Condition { holds: after > floor && (0.85 * before..=1.15 * before).contains(&after), margin: after }
    }

    pub fn second_order_sufficient(&self) -> Condition {
        let floor = 1e-13 * self.geometries[1].curvature.amax().max(self.objective_size);
        self.condition(floor, |geometry| self.least_curvature(geometry))
    }

    pub fn nondegenerate(&self) -> Condition {
        self.condition(1e-10, |geometry| Some(independence(&geometry.normals)))
    }

    pub fn strictly_complementary(&self) -> Condition {
        let cones = self
            .structure
            .constraints
            .iter()
            .zip(&self.spectra)
            .filter(|(constraint, _)| constraint.cone != Cone::Zero);
        let margin = cones
            .flat_map(|(_, spectrum)| spectrum.x.iter().zip(&spectrum.z).map(|(x, z)| x + z))
            .fold(f64::INFINITY, f64::min);
        Condition { holds: self.pairs.iter().flatten().all(|&pair| pair != Pair::Weak), margin }
    }

    /// The least of h'(∇²L + Ĥ)h over unit h in the critical cone.
    fn least_curvature(&self, geometry: &Geometry) -> Option<f64> {
        let is_weak = |normal: &Normal| {
            [normal.i, normal.j].iter().all(|&k| self.pairs[normal.constraint][k] == Pair::Weak)
        };
        let (_, span) = split_space(&geometry.normals_where(|normal| !is_weak(normal)))?;
        let (reduced, sides) =
            (sandwich(&span, &geometry.curvature, &span), product(&geometry.normals_where(is_weak), &span));
        let is_polyhedral = geometry.labels.iter().all(|normal| !is_weak(normal) || normal.i == normal.j);
        // On the whole span of the cone, the test is sufficient but not necessary.
        if sides.nrows() <= 1 || sides.nrows() > MOST_WEAK || !is_polyhedral {
            return Some(least_eigenvalue(&reduced));
        }
        least_on_faces(&reduced, &sides)
    }

    pub fn diagnosis(&self) -> Diagnosis {
        let state = |(constraint, pairs): (&crate::Constraint, &Vec<Pair>)| {
            let count = |wanted: Pair| pairs.iter().filter(|&&pair| pair == wanted).count();
            let activity = match (count(Pair::Weak), count(Pair::Active)) {
                _ if constraint.cone == Cone::Zero => Activity::Equality,
                (0, 0) => Activity::Inactive,
                (0, _) => Activity::Active,
                _ => Activity::WeaklyActive,
            };
            ConstraintState {
                name: constraint.name.replace('`', ""),
                activity,
                size: pairs.len(),
                rank: count(Pair::Inactive),
                dual_rank: count(Pair::Active),
            }
        };
        let (nondegenerate, qualified) = (
            self.nondegenerate(),
            self.condition(1e-7, |geometry| qualification::margin(&self.structure, geometry)),
        );
        Diagnosis {
            second_order_sufficient: self.second_order_sufficient(),
            strictly_complementary: self.strictly_complementary(),
            nondegenerate,
            mangasarian_fromovitz: Condition { holds: qualified.holds || nondegenerate.holds, ..qualified },
            constraints: self.structure.constraints.iter().zip(&self.pairs).map(state).collect(),
        }
    }
}

/// The least of h'Mh over unit h with `sides` h ≥ 0. It is taken at an eigenvector of some face.
fn least_on_faces(matrix: &DMatrix<f64>, sides: &DMatrix<f64>) -> Option<f64> {
    let mut least = f64::INFINITY;
    for face in 0..1usize << sides.nrows() {
        let held: Vec<_> = (0..sides.nrows()).filter(|k| face >> k & 1 == 1).collect();
        let (_, span) = split_space(&sides.select_rows(&held))?;
        let (values, vectors) = eigen(&sandwich(&span, matrix, &span))?;
        let rates = product(&product(sides, &span), &vectors);
        let inside = rates.column_iter().position(|rates| rates.min() >= -1e-9 || rates.max() <= 1e-9);
        least = inside.map_or(least, |k| least.min(values[k]));
    }
    Some(least)
}
