//! Judges the symmetry of a matrix of numbers, which no longer shows how it was computed.

use super::samples::{ENTRY_ROUNDING, MATRIX_ROUNDING};
use crate::linalg::vector::largest;
use crate::model::graph::{Fault, Graph};
use crate::model::values::complex::Complex;
use crate::model::values::operations::square_shape;
use crate::model::values::value::Value;

/// The largest entry of any matrix that has been added or multiplied. A residual is nothing but their rounding.
#[derive(Default)]
pub struct Cancellation(f64);

fn size(matrix: &Complex, graph: &mut Graph) -> Result<f64, Fault> {
    matrix.parts().try_fold(0.0, |size: f64, part| {
        let entries = part.matrix(graph)?;
        Ok(size.max(largest(entries.stored().iter().map(|entry| entry.coefficient))))
    })
}

impl Cancellation {
    pub fn note(&mut self, operand: &Complex, graph: &mut Graph) -> Result<(), Fault> {
        if operand.shape().0.min(operand.shape().1) > 1 {
            self.0 = self.0.max(Some(size(operand, graph)?).filter(|size| size.is_finite()).unwrap_or(0.0));
        }
        Ok(())
    }

    /// The matrix without the rounding that spoils its symmetry.
    pub fn hermitian(&self, name: &str, matrix: &Complex, graph: &mut Graph) -> Result<Complex, Fault> {
        square_shape(matrix.shape())?;
        let skew = Complex::add([(1.0, matrix), (-1.0, &matrix.adjoint(graph)?)].into_iter(), graph)?;
        let gap = size(&skew, graph)?;
        if gap > ENTRY_ROUNDING * size(matrix, graph)? + MATRIX_ROUNDING * self.0 {
            let kind = if matrix.is_complex() { "Hermitian" } else { "symmetric" };
            return Err(Fault::Invalid(format!("{name} is not {kind}: mirror entries differ by {gap:.1e}")));
        }
        let half = Complex::from(Value::number(0.5)).multiply(&skew, graph)?;
        Complex::add([(1.0, matrix), (-1.0, &half)].into_iter(), graph)
    }
}
