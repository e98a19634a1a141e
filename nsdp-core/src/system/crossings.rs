//! The frequencies at which a singular value crosses a level: the imaginary eigenvalues of a Hamiltonian matrix.

use std::f64::consts::SQRT_2;

use nalgebra::DMatrix;

use super::response::Response;
use super::time::Time;
use crate::linalg::balanced::Balanced;
use crate::linalg::decompose::{inner_products, product};
use crate::linalg::schur::eigenvalues;

type Matrix = DMatrix<f64>;

/// Theory: rounding moves a double eigenvalue off the axis by far less than this share of its modulus. One that
/// is taken for a crossing in error costs only a sample.
const NEAR_AXIS: f64 = 1e-2;

/// A, B, C and D in continuous time, with the same gain at each frequency of the plane.
fn on_plane(response: &Response) -> Option<[Matrix; 4]> {
    let Response { schur, b, c, d, .. } = response;
    let (a, d) = (&schur.triangle.matrix, d.clone().unwrap_or_else(|| Matrix::zeros(c.nrows(), b.ncols())));
    if response.time == Time::Continuous || a.is_empty() {
        return Some([a.clone(), b.clone(), c.clone(), d]);
    }
    let identity = Matrix::identity(a.nrows(), a.nrows());
    let inverse = Balanced::new(a + &identity).solve(&identity)?;
    let (entering, leaving) = (product(&inverse, b), product(c, &inverse));
    Some([identity - inverse * 2.0, &entering * SQRT_2, leaving * SQRT_2, d - product(c, &entering)])
}

/// Each frequency that may be a crossing, and one between each two, in rising order. The level is above the
/// gain at infinity.
pub fn between_crossings(response: &Response, level: f64) -> Option<Vec<f64>> {
    let [a, b, c, d] = on_plane(response)?;
    let (n, inputs) = b.shape();
    let (c, d) = (c / level, d / level);
    let inverse = Balanced::new(Matrix::identity(inputs, inputs) - inner_products(&d, &d));
    let inverse = inverse.solve(&Matrix::identity(inputs, inputs))?;
    let (weighted, coupling) = (product(&b, &inverse), inner_products(&d, &c));
    let upper = product(&weighted, &b.transpose());
    let lower = inner_products(&c, &c) + inner_products(&coupling, &product(&inverse, &coupling));
    let (closed, unit) = (a + product(&weighted, &coupling), upper.amax().sqrt() / lower.amax().sqrt());
    let unit = if unit.is_normal() { unit } else { 1.0 };
    let mut hamiltonian = Matrix::zeros(2 * n, 2 * n);
    for (corner, block) in
        [((n, n), -closed.transpose()), ((0, 0), closed), ((0, n), upper / unit), ((n, 0), lower * -unit)]
    {
        hamiltonian.view_mut(corner, (n, n)).copy_from(&block);
    }
    let near = eigenvalues(hamiltonian)?.into_iter().filter(|value| value.re.abs() < NEAR_AXIS * value.im);
    let mut crossings: Vec<_> = near.map(|value| value.im).collect();
    crossings.sort_by(f64::total_cmp);
    let between: Vec<_> = crossings.windows(2).map(|pair| pair[0].sqrt() * pair[1].sqrt()).collect();
    crossings.extend(between);
    crossings.sort_by(f64::total_cmp);
    crossings.dedup();
    Some(crossings)
}
