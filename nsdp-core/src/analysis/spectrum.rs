//! Sorts the pairs of eigenvalues of X and Z by which of the two vanishes, as in (16).

use nalgebra::{DMatrix, DVector};

use crate::cones::Kind;
use crate::error::Error;
use crate::linalg::decompose::product;
use crate::linalg::hermitian;
use crate::problem::{Point, Problem, Sizes, Structure};

/// Theory: a pair whose larger member is below this, in natural sizes, is rounding alone.
const ROUNDING: f64 = 1e-13;
/// Tuning: an indicator within this of 0 or of 1 shows strict complementarity. Otherwise it is about 1/2.
const DECISIVE: f64 = 0.2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pair {
    /// X is positive, and Z is zero.
    Inactive,
    /// Z is positive and X is zero; or an equality.
    Active,
    /// Both are zero, so complementarity is not strict.
    Weak,
}

/// One constraint's X and Z, in a basis that makes both diagonal.
pub struct Spectrum {
    /// `None` for a vector.
    pub basis: Option<DMatrix<f64>>,
    pub x: DVector<f64>,
    pub z: DVector<f64>,
    /// The natural size of each entry of `x`.
    pub sizes: Vec<f64>,
}

fn values(problem: &dyn Problem, structure: &Structure, x: &[f64]) -> Vec<DMatrix<f64>> {
    let mut rows = vec![0.0; structure.rows()];
    problem.values(x, &mut rows);
    structure.ranges().map(|(constraint, range)| constraint.assemble(&rows[range])).collect()
}

fn diagonal(basis: Option<&DMatrix<f64>>, matrix: &DMatrix<f64>) -> DVector<f64> {
    let Some(basis) = basis else { return matrix.column(0).into() };
    let image = product(matrix, basis);
    DVector::from_fn(basis.ncols(), |k, _| basis.column(k).dot(&image.column(k)))
}

/// Those of an embedding form one too, so that the entries in that basis still come in twins.
fn eigenvectors(matrix: &DMatrix<f64>, is_embedding: bool) -> Option<DMatrix<f64>> {
    let stack = if is_embedding { hermitian::stack(hermitian::parts(matrix)) } else { matrix.clone() };
    hermitian::eigen(&stack).map(|(_, vectors)| hermitian::embed(&vectors))
}

pub fn spectra(
    problem: &dyn Problem,
    structure: &Structure,
    point: &Point,
    sizes: &Sizes,
) -> Result<Vec<Spectrum>, Error> {
    let all = structure.ranges().zip(values(problem, structure, &point.x)).zip(&point.duals);
    all.map(|(((constraint, rows), x), z)| {
        let (basis, row_sizes) = if constraint.kind.is_matrix() {
            let size = sizes.rows[rows].first().copied().unwrap_or(1.0);
            let basis = eigenvectors(&(&x / size - z * (size / sizes.objective)), constraint.is_embedding)
                .ok_or_else(|| Error::Analysis(format!("{} is not finite", constraint.name)))?;
            (Some(basis), vec![size; constraint.size])
        } else {
            (None, sizes.rows[rows].to_vec())
        };
        Ok(Spectrum {
            x: diagonal(basis.as_ref(), &x),
            z: diagonal(basis.as_ref(), z),
            basis,
            sizes: row_sizes,
        })
    })
    .collect()
}

/// By Tapia's indicators: in the step to `limit`, the larger of a strictly complementary pair keeps
/// its value, and both of any other pair halve.
pub fn classify(
    problem: &dyn Problem,
    structure: &Structure,
    central: &[Spectrum],
    limit: &Point,
    objective_size: f64,
) -> Vec<Vec<Pair>> {
    let all =
        structure.constraints.iter().zip(central).zip(values(problem, structure, &limit.x)).zip(&limit.duals);
    all.map(|(((constraint, Spectrum { basis, x, z, sizes }), next_x), next_z)| {
        let next_x = diagonal(basis.as_ref(), &next_x);
        let next_z = diagonal(basis.as_ref(), next_z);
        let pair = |k: usize| {
            if constraint.kind == Kind::Zero {
                return Pair::Active;
            }
            let primal = x[k] / sizes[k];
            let dual = z[k] * sizes[k] / objective_size;
            let indicator = if primal > dual { next_x[k] / x[k] } else { 1.0 - next_z[k] / z[k] };
            if primal.max(dual) < ROUNDING {
                Pair::Weak
            } else if indicator >= 1.0 - DECISIVE {
                Pair::Inactive
            } else if indicator < DECISIVE {
                Pair::Active
            } else {
                Pair::Weak
            }
        };
        let distinct = if constraint.is_embedding { x.len() / 2 } else { x.len() };
        (0..x.len()).map(|k| pair(k % distinct)).collect()
    })
    .collect()
}
