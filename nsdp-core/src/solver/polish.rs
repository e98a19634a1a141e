//! Takes multipliers or a ray that are nearly a proof to one that holds to rounding.
//!
//! Where every proof lies on the boundary of the cones, as for a plant with both stable and unstable modes, the
//! iterates stall some digits short. So the small eigenvalues are taken to be zero, and Gauss-Newton steps among
//! the matrices of that rank remove the rest. `infeasible` needs it.

use nalgebra::DMatrix;

use super::passes::Stage;
use crate::budget::Budget;
use crate::cones::Kind;
use crate::linalg::decompose::{compose, eigen, product};
use crate::linalg::sparse::Lists;
use crate::linalg::vector::{add_scaled, dot, largest, norm};
use crate::problem::{Constraint, Structure};

/// Tuning: an eigenvalue below this share of the largest entry is on its way to zero. Each is tried.
pub const VANISHING: [f64; 2] = [1e-5, 1e-8];
/// Theory: each step squares the error, or at a double root quarters it.
const STEPS: usize = 8;
/// Tuning: the most conjugate residual steps for each.
const MOST_INNER_STEPS: usize = 200;
/// Theory: a residual below this share of the largest entry is rounding.
const SETTLED: f64 = f64::EPSILON;

type Matrix = DMatrix<f64>;

/// The members of a cone with one rank, near one of them.
struct Face {
    kind: Kind,
    /// That member.
    point: Matrix,
    /// For a matrix, a basis of its range. For a second-order cone, the normals. For scalars, a one for each that is free.
    basis: Matrix,
    /// For a matrix, a one for each row and column that is not zero.
    lines: Vec<f64>,
}

impl Face {
    /// Eigenvalues up to a share of a size become zero. An equality's multiplier is free, and its row is not.
    fn new(kind: Kind, value: &Matrix, [vanishing, size]: [f64; 2], is_dual: bool) -> Option<Self> {
        let (least, mut lines) = (vanishing * size, Vec::new());
        let (point, basis) = match kind {
            Kind::Zero | Kind::Nonnegative => {
                let is_free =
                    value.map(|entry| f64::from(if kind == Kind::Zero { is_dual } else { entry > least }));
                (value.component_mul(&is_free), is_free)
            }
            Kind::SecondOrder => {
                let (n, length) = (value.len(), norm(&value.as_slice()[1..]));
                if value[0] - length > least {
                    (value.clone(), Matrix::zeros(n, 0))
                } else if length > least {
                    let edge =
                        |head: f64| value.map_with_location(|i, _, entry| if i == 0 { head } else { entry });
                    (edge(length), edge(-length).normalize())
                } else {
                    (0.0 * value, Matrix::identity(n, n))
                }
            }
            Kind::Semidefinite => {
                // A line that is all but zero would get there only as a double root does.
                lines = Vec::from_iter(
                    value.diagonal().iter().map(|&entry| f64::from(entry > least * least / size)),
                );
                let (values, vectors) =
                    eigen(&value.map_with_location(|i, j, entry| entry * lines[i] * lines[j]))?;
                let first = values.iter().filter(|&&value| value <= least).count();
                let range = vectors
                    .columns(first, values.len() - first)
                    .map_with_location(|i, _, entry| entry * lines[i]);
                (compose(&range, |k| values[first + k]), range)
            }
        };
        Some(Self { kind, point, basis, lines })
    }

    /// The part of a change that keeps the rank.
    fn tangent(&self, change: &Matrix) -> Matrix {
        let basis = &self.basis;
        match self.kind {
            Kind::Zero | Kind::Nonnegative => change.component_mul(basis),
            Kind::SecondOrder => change - basis * basis.tr_mul(change),
            Kind::Semidefinite => {
                let image = product(change, basis);
                let half = product(
                    &(&image - 0.5 * product(basis, &product(&basis.transpose(), &image))),
                    &basis.transpose(),
                );
                (&half + half.transpose())
                    .map_with_location(|i, j, entry| entry * self.lines[i] * self.lines[j])
            }
        }
    }
}

/// The A of a linear problem, in some scale.
pub struct Polisher<'a> {
    structure: &'a Structure,
    slopes: Lists<(u32, f64)>,
    budget: &'a Budget,
}

/// Multipliers near these with A'λ = 0. Each is measured by its own size, so no units matter, and one that is
/// on its way to zero is taken there.
pub fn polished_multipliers(
    stage: &Stage,
    duals: &[Matrix],
    vanishing: f64,
    budget: &Budget,
) -> Option<Vec<Matrix>> {
    let structure = stage.structure();
    let size = |(constraint, dual): (&Constraint, &Matrix)| {
        dual.map_with_location(|i, j, entry| match constraint.kind {
            Kind::Zero | Kind::Nonnegative => entry.abs(),
            Kind::SecondOrder => dual[0].abs(),
            Kind::Semidefinite => dual[(i, i)].abs().sqrt() * dual[(j, j)].abs().sqrt(),
        })
    };
    let sizes: Vec<_> = structure.constraints.iter().zip(duals).map(size).collect();
    let by_rows = structure
        .constraints
        .iter()
        .zip(&sizes)
        .flat_map(|(constraint, size)| constraint.positions().map(|at| size[at]));
    let (mut slopes, mut columns) = (Lists::new(), vec![f64::MIN_POSITIVE; structure.variables]);
    let (old, by_rows) = (&stage.expansion().slopes, Vec::from_iter(by_rows));
    for (row, size) in by_rows.iter().enumerate() {
        old[row].iter().for_each(|&(i, slope)| columns[i as usize] = columns[i as usize].hypot(size * slope));
    }
    for (row, size) in by_rows.iter().enumerate() {
        slopes.push(old[row].iter().map(|&(i, slope)| (i, size * slope / columns[i as usize])));
    }
    let shares = duals
        .iter()
        .zip(&sizes)
        .map(|(dual, size)| dual.zip_map(size, |entry, size| if size > 0.0 { entry / size } else { 0.0 }));
    let shares = Polisher { structure, slopes, budget }.multipliers(shares.collect(), vanishing)?;
    Some(shares.iter().zip(&sizes).map(|(share, size)| share.component_mul(size)).collect())
}

impl<'a> Polisher<'a> {
    pub fn new(stage: &'a Stage, budget: &'a Budget) -> Self {
        Self { structure: stage.structure(), slopes: stage.expansion().slopes.clone(), budget }
    }

    fn apply(&self, x: &[f64]) -> Vec<Matrix> {
        let row = |row: usize| self.slopes[row].iter().map(|&(i, slope)| slope * x[i as usize]).sum();
        self.structure
            .ranges()
            .map(|(constraint, rows)| constraint.assemble(&Vec::from_iter(rows.map(row))))
            .collect()
    }

    fn adjoint(&self, duals: &[Matrix]) -> Vec<f64> {
        let mut sum = vec![0.0; self.structure.variables];
        for (row, weight) in self.structure.row_multipliers(duals).into_iter().enumerate() {
            self.slopes[row].iter().for_each(|&(i, slope)| sum[i as usize] += weight * slope);
        }
        sum
    }

    fn faces(&self, values: &[Matrix], least: [f64; 2], is_dual: bool) -> Option<Vec<Face>> {
        let pairs = self.structure.constraints.iter().zip(values);
        pairs.map(|(constraint, value)| Face::new(constraint.kind, value, least, is_dual)).collect()
    }

    /// Multipliers with A'λ = 0.
    pub fn multipliers(&self, mut duals: Vec<Matrix>, vanishing: f64) -> Option<Vec<Matrix>> {
        let size = largest(duals.iter().map(Matrix::amax));
        for left in (0..=STEPS).rev() {
            let faces = self.faces(&duals, [vanishing, size], true)?;
            duals = faces.iter().map(|face| face.point.clone()).collect();
            let along = |x: &[f64]| {
                Vec::from_iter(faces.iter().zip(self.apply(x)).map(|(face, rows)| face.tangent(&rows)))
            };
            let residual = self.adjoint(&duals);
            let Some(x) =
                self.solve(residual, SETTLED * size, |x| self.adjoint(&along(x))).filter(|_| left > 0)
            else {
                break;
            };
            duals.iter_mut().zip(along(&x)).for_each(|(dual, change)| *dual -= change);
        }
        Some(duals)
    }

    /// A ray with A d in the cones.
    pub fn ray(&self, mut ray: Vec<f64>, vanishing: f64) -> Option<Vec<f64>> {
        let size = largest(ray.iter().copied());
        for _ in 0..STEPS {
            let faces = self.faces(&self.apply(&ray), [vanishing, size], false)?;
            let across = |x: &[f64]| {
                self.adjoint(&Vec::from_iter(
                    faces.iter().zip(self.apply(x)).map(|(face, rows)| &rows - face.tangent(&rows)),
                ))
            };
            let Some(change) = self.solve(across(&ray), SETTLED * size, across) else { break };
            add_scaled(&mut ray, -1.0, &change);
        }
        Some(ray)
    }

    /// By conjugate residuals, since the matrix is singular. `None` if they gain nothing.
    fn solve(
        &self,
        mut residual: Vec<f64>,
        settled: f64,
        multiply: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Option<Vec<f64>> {
        let [mut x, mut direction, mut image] = [(); 3].map(|()| vec![0.0; residual.len()]);
        let (first, mut previous) = (norm(&residual), f64::INFINITY);
        for _ in 0..MOST_INNER_STEPS {
            if norm(&residual) <= settled.max(VANISHING[0] * first) || self.budget.is_out_of_time() {
                break;
            }
            let product = multiply(&residual);
            let square = dot(&residual, &product);
            for (list, new) in [(&mut direction, &residual), (&mut image, &product)] {
                list.iter_mut().zip(new).for_each(|(entry, new)| *entry = new + square / previous * *entry);
            }
            let length = square / dot(&image, &image);
            if !(square > VANISHING[1].powi(2) * dot(&residual, &residual) && length.is_finite()) {
                break;
            }
            add_scaled(&mut x, length, &direction);
            add_scaled(&mut residual, -length, &image);
            previous = square;
        }
        (norm(&residual) < 0.5 * first).then_some(x)
    }
}
