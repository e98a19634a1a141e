//! `solve`, `det`, `logdet`, the spectral functions and those of a system as single nodes, with the rules of matrix calculus.

use nalgebra::{DMatrix, DVector};

use super::dynamics::{Change, SystemFunction, SystemRules};
use super::spectral::{Spectral, SpectralRules};
use crate::linalg::balanced::Balanced;
use crate::linalg::decompose::{product, singular};
use crate::linalg::dense::{self, Threads};
use crate::linalg::vector::all_finite;
use crate::model::syntax::{Domain, Operation};

type Matrix = DMatrix<f64>;

#[derive(Clone, PartialEq)]
pub enum MatrixFunction {
    /// From the input [A B] to A⁻¹ B.
    Solve,
    Det,
    Logdet,
    Spectral(Spectral),
    System(SystemFunction),
}

impl MatrixFunction {
    /// One that no other has.
    pub fn number(&self) -> u64 {
        match self {
            Self::Solve => 0,
            Self::Det => 1,
            Self::Logdet => 2,
            Self::Spectral(function) => 3 + function.number(),
            Self::System(function) => function.key,
        }
    }

    /// The operation of the language that it is, or is a term of.
    pub fn operation(&self) -> Option<Operation> {
        Some(match self {
            Self::Solve => Operation::Solve,
            Self::Det => Operation::Det,
            Self::Logdet => Operation::Logdet,
            Self::Spectral(Spectral::Log) => Operation::Logm,
            Self::Spectral(Spectral::Exp) => Operation::Expm,
            Self::Spectral(Spectral::Sqrt) => Operation::Sqrtm,
            Self::Spectral(Spectral::Power(_)) => Operation::MatrixPower,
            Self::Spectral(Spectral::Entropy) => Operation::Entropy,
            Self::Spectral(Spectral::CrossEntropy) => Operation::RelativeEntropy,
            Self::System(_) => return None,
        })
    }

    pub fn domain(&self) -> Domain {
        match self {
            Self::System(function) if function.needs_stability() => Domain::Stable,
            _ => self.operation().map_or(Domain::All, |operation| operation.traits().domain),
        }
    }

    /// The shape of the result, for an input of the given shape.
    pub fn shape(&self, rows: usize, columns: usize) -> (usize, usize) {
        match self {
            Self::Solve => (rows, columns - rows),
            Self::Det | Self::Logdet => (1, 1),
            Self::Spectral(function) => (function.outputs(rows, columns), 1),
            Self::System(function) => (function.outputs(), 1),
        }
    }

    /// That of its symmetric argument, which is the last so many columns of the input.
    pub fn order(&self, columns: usize) -> usize {
        if let Self::Spectral(function) = self { function.order(columns) } else { columns }
    }

    /// How many reals its second derivative holds, beyond a few copies of the input.
    pub fn kernel_size(&self, rows: usize, columns: usize) -> f64 {
        if let Self::Spectral(function) = self { function.kernel_size(rows, columns) } else { 0.0 }
    }

    pub fn fault(&self) -> &'static str {
        match self {
            Self::Solve => "inv or solve of a singular matrix",
            Self::System(_) => "a Lyapunov equation or a norm of a system that is not stable",
            Self::Det => "det of a matrix that is too large",
            Self::Logdet => "logdet of a matrix that is not positive definite",
            Self::Spectral(Spectral::Log) => "logm of a matrix that is not positive definite",
            Self::Spectral(Spectral::Exp) => "expm of a matrix that is too large",
            Self::Spectral(Spectral::Sqrt) => "sqrtm of a matrix that is zero or not positive semidefinite",
            Self::Spectral(Spectral::Power(..0.0)) => {
                "a negative power of a matrix that is not positive definite"
            }
            Self::Spectral(Spectral::Power(_)) => {
                "a power that is not whole, of a matrix that is zero or not positive semidefinite"
            }
            Self::Spectral(Spectral::Entropy) => {
                "an entropy of a matrix that is zero or not positive semidefinite"
            }
            Self::Spectral(Spectral::CrossEntropy) => {
                "relative_entropy whose second matrix is not positive semidefinite, or is singular where the first is not"
            }
        }
    }

    /// The result, or `None` outside the domain.
    pub fn value(&self, input: Matrix) -> Option<Matrix> {
        let n = input.nrows();
        if !all_finite(input.as_slice()) {
            return None;
        }
        let result = match self {
            Self::Solve if n == 0 => input,
            Self::Solve => Balanced::new(input.columns(0, n).into())
                .solve(&input.columns(n, input.ncols() - n).into())?,
            Self::Det => Matrix::from_element(1, 1, Balanced::new(input).determinant()),
            Self::Spectral(function) => function.value(&input)?,
            Self::System(function) => column(function.value(input.as_slice())?),
            Self::Logdet => {
                Matrix::from_element(1, 1, dense::log_determinant(cholesky(&input)?.as_slice(), n))
            }
        };
        all_finite(result.as_slice()).then_some(result)
    }

    /// What the derivatives at `input` need, or `None` outside the domain.
    pub fn linearize(&self, input: Matrix) -> Option<MatrixRules> {
        let n = input.nrows();
        if !all_finite(input.as_slice()) {
            return None;
        }
        Some(match self {
            Self::Spectral(function) => MatrixRules::Spectral(Box::new(function.linearize(&input)?)),
            Self::System(function) => MatrixRules::System(function.linearize(input.as_slice())?),
            Self::Solve => {
                let inverse = Balanced::new(input.columns(0, n).into()).solve(&Matrix::identity(n, n))?;
                let mut stacked = Matrix::zeros(input.ncols(), input.ncols() - n);
                stacked.rows_mut(0, n).copy_from(&-(&inverse * input.columns(n, input.ncols() - n)));
                stacked.rows_mut(n, input.ncols() - n).fill_diagonal(1.0);
                MatrixRules::Solve { inverse, stacked }
            }
            Self::Logdet => {
                let factor = cholesky(&input)?;
                let [mut inverse, mut work] = [(); 2].map(|()| Matrix::zeros(n, n));
                dense::inverse(
                    inverse.as_mut_slice(),
                    factor.as_slice(),
                    n,
                    work.as_mut_slice(),
                    Threads::ONE,
                );
                MatrixRules::Logdet { inverse }
            }
            Self::Det => {
                let balanced = Balanced::new(input);
                let (u, sigma, v) = singular(&balanced.matrix)?;
                let scale =
                    balanced.product([&u, &v].map(|vectors| vectors.determinant().signum()).into_iter());
                let without = |i, j| (0..n).filter(|&k| k != i && k != j).map(|k| sigma[k]).product::<f64>();
                let [u, v] = [(u, &balanced.rows), (v, &balanced.columns)]
                    .map(|(vectors, units)| vectors.map_with_location(|i, _, entry| entry / units[i]));
                MatrixRules::Det { minors: Matrix::from_fn(n, n, |i, j| scale * without(i, j)), u, v }
            }
        })
    }
}

fn column(entries: Vec<f64>) -> Matrix {
    Matrix::from_vec(entries.len(), 1, entries)
}

fn symmetric_part(matrix: &Matrix) -> Matrix {
    (matrix + matrix.transpose()) * 0.5
}

fn cholesky(matrix: &Matrix) -> Option<Matrix> {
    let mut factor = symmetric_part(matrix);
    dense::cholesky(factor.as_mut_slice(), matrix.nrows(), Threads::ONE).then_some(factor)
}

/// A matrix function's derivatives at one point.
#[derive(Clone)]
pub enum MatrixRules {
    /// A⁻¹, and [-Y; I] for the result Y.
    Solve {
        inverse: Matrix,
        stacked: Matrix,
    },
    Logdet {
        inverse: Matrix,
    },
    /// The singular vectors of the balanced matrix over its units, and the products of all singular values but the i-th and j-th.
    /// Unlike det(A) A⁻¹, these hold at a singular matrix too.
    Det {
        u: Matrix,
        v: Matrix,
        minors: Matrix,
    },
    Spectral(Box<SpectralRules>),
    System(SystemRules),
}

impl MatrixRules {
    /// The change of the result along a change of the input.
    pub fn tangent(&self, change: &Matrix) -> Matrix {
        match self {
            Self::Solve { inverse, stacked } => inverse * (change * stacked),
            Self::Spectral(rules) => rules.tangent(change),
            Self::System(rules) => {
                let nonzeros = change.as_slice().iter().copied().enumerate().filter(|&(_, rate)| rate != 0.0);
                column(rules.tangent(&nonzeros.collect()))
            }
            Self::Logdet { .. } | Self::Det { .. } => {
                Matrix::from_element(1, 1, self.adjoint(&Matrix::identity(1, 1)).dot(change))
            }
        }
    }

    /// The gradient of <weights, result> with respect to the input.
    pub fn adjoint(&self, weights: &Matrix) -> Matrix {
        match self {
            Self::Solve { inverse, stacked } => inverse.tr_mul(weights) * stacked.transpose(),
            Self::Logdet { inverse } => inverse * weights[0],
            Self::Spectral(rules) => rules.adjoint(weights),
            Self::System(rules) => column(rules.adjoint(weights.as_slice())),
            Self::Det { u, v, minors } => {
                u * Matrix::from_diagonal(&minors.diagonal()) * v.transpose() * weights[0]
            }
        }
    }

    /// So many first entries of the input are constant.
    pub fn second(&self, weights: Matrix, constants: usize) -> Second<'_> {
        Second::Along(match self {
            Self::System(rules) => {
                return Second::Whole(Box::new(move |changes| rules.hessian(weights.as_slice(), changes)));
            }
            Self::Spectral(rules) => rules.second(&weights, constants),
            Self::Solve { inverse, stacked } => Box::new(move |change| {
                let n = inverse.nrows();
                let lambda = inverse.tr_mul(&weights);
                let mut result = -inverse.tr_mul(&change.columns(0, n).tr_mul(&lambda)) * stacked.transpose();
                result.columns_mut(0, n).gemm(-1.0, &lambda, &self.tangent(change).transpose(), 1.0);
                result
            }),
            Self::Logdet { inverse } => Box::new(move |change| {
                // Only the columns that change take part, which for one entry are two.
                let change = symmetric_part(change) * -weights[0];
                let moved: Vec<_> = (0..change.ncols())
                    .filter(|&j| change.column(j).iter().any(|&entry| entry != 0.0))
                    .collect();
                product(&product(inverse, &change.select_columns(&moved)), &inverse.select_rows(&moved))
            }),
            Self::Det { u, v, minors } => Box::new(move |change| {
                let rotated = u.tr_mul(change) * v;
                let others =
                    |i| (0..u.nrows()).filter(|&j| j != i).map(|j| minors[(i, j)] * rotated[(j, j)]).sum();
                let mut result = -minors.component_mul(&rotated.transpose());
                result.set_diagonal(&DVector::from_fn(u.nrows(), |i, _| others(i)));
                u * result * v.transpose() * weights[0]
            }),
        })
    }
}

type Rule<'a, T> = Box<dyn Fn(&T) -> Matrix + 'a>;

/// The second derivative of a weighted result.
pub enum Second<'a> {
    /// The change of the gradient along one change of the input.
    Along(Rule<'a, Matrix>),
    /// Its value along each two of several changes, where that costs far less.
    Whole(Rule<'a, [Change]>),
}
