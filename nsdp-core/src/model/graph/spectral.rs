//! Functions of the eigenvalues of a Hermitian matrix, with the derivatives of Daleckii and Krein.
//!
//! For T = Q Λ Qᴴ and Ẽ = Qᴴ E Q, the derivative of f(T) along E is Q (f[λi, λj] Ẽij) Qᴴ, and the second
//! derivative of <W, f(T)> along E and F is the real part of 2 Σ f[λi, λk, λj] W̃ij conj(Ẽik) F̃jk.
//! A complex matrix is [stacked](crate::linalg::hermitian).
//!
//! The entropies and the roots are defined at a singular matrix, but have no derivative there. Yet if the
//! argument is singular everywhere, its zeros never move and their terms cancel. So an eigenvalue that is
//! only rounding is differentiated as if it were just above that.

use nalgebra::DMatrix;

use super::divided::Curve;
use super::eigenbasis::Basis;
use crate::linalg::decompose::product;
use crate::linalg::hermitian::{self, adjoint, weigh};
use crate::linalg::triangle::lower_triangle;
use crate::linalg::vector::{add_scaled, largest, vectorized};

type Matrix = DMatrix<f64>;

/// Tuning: an eigenvalue that is negative by this share of the largest counts as zero, as after printing
/// to ten digits. So does that much of S outside the range of T.
pub const NEGLIGIBLE: f64 = 1e-10;

#[derive(Clone, Copy, PartialEq)]
pub enum Spectral {
    /// -tr T ln T.
    Entropy,
    /// From the input [S T] to -tr S ln T.
    CrossEntropy,
    /// This and the rest give a matrix, by its entries at the `output_positions`.
    Log,
    Exp,
    Sqrt,
    /// Its exponent is finite, and not whole.
    Power(f64),
}

/// Those of the unknowns in a symmetric matrix or a stack of this shape.
pub fn output_positions((rows, n): (usize, usize)) -> Vec<(usize, usize)> {
    if rows == n { lower_triangle(n).collect() } else { hermitian::positions(n).collect() }
}

fn outputs(matrix: &Matrix) -> Matrix {
    let positions = output_positions(matrix.shape());
    Matrix::from_iterator(positions.len(), 1, positions.iter().map(|&position| matrix[position]))
}

impl Spectral {
    pub fn curve(self) -> Curve {
        match self {
            Self::Entropy | Self::CrossEntropy | Self::Log => Curve::Ln,
            Self::Exp => Curve::Exp,
            Self::Sqrt => Curve::Sqrt,
            Self::Power(exponent) => Curve::Power(exponent),
        }
    }

    /// One that no other has.
    pub fn number(self) -> u64 {
        match self {
            Self::Entropy => 0,
            Self::CrossEntropy => 1,
            Self::Log => 2,
            Self::Exp => 3,
            Self::Sqrt => 4,
            Self::Power(exponent) => 4 + exponent.to_bits(),
        }
    }

    /// Whether it is a positive power, which is zero at zero.
    pub fn is_root(self) -> bool {
        matches!(self, Self::Sqrt | Self::Power(0.0..))
    }

    fn needs_definite(self) -> bool {
        matches!(self, Self::Log | Self::Power(..0.0))
    }

    /// That of the matrix whose eigenvalues it takes, which is the last so many columns of its input.
    pub fn order(self, columns: usize) -> usize {
        if self == Self::CrossEntropy { columns / 2 } else { columns }
    }

    pub fn outputs(self, rows: usize, n: usize) -> usize {
        match self {
            Self::Entropy | Self::CrossEntropy => 1,
            Self::Log | Self::Exp | Self::Sqrt | Self::Power(_) if rows == n => n * (n + 1) / 2,
            Self::Log | Self::Exp | Self::Sqrt | Self::Power(_) => n * n,
        }
    }

    /// How many reals its second derivative holds.
    pub fn kernel_size(self, rows: usize, columns: usize) -> f64 {
        if self == Self::Entropy { 0.0 } else { rows as f64 * (self.order(columns) as f64).powi(2) }
    }

    /// That of a matrix that is positive definite beyond its rounding.
    pub fn logarithm(matrix: &Matrix) -> Option<Matrix> {
        Basis::new(matrix).filter(|basis| basis.values[0] > basis.floor).map(|basis| basis.compose(f64::ln))
    }

    /// The eigenvectors of a singular semidefinite matrix, and how many of the first span its null space.
    pub fn null_space(matrix: &Matrix) -> Option<(Matrix, usize)> {
        let (basis, _) = Self::Entropy.decompose(matrix)?;
        let count = basis.values.partition_point(|&value| value <= basis.floor);
        (count > 0).then_some((basis.vectors, count))
    }

    /// The basis of T, and any S in that basis. `None` outside the domain.
    fn decompose(self, input: &Matrix) -> Option<(Basis, Option<Matrix>)> {
        let n = self.order(input.ncols());
        let basis = Basis::new(&Matrix::from_column_slice(
            input.nrows(),
            n,
            &input.as_slice()[input.len() - input.nrows() * n..],
        ))?;
        let [least, most] = [basis.values[0], basis.values[n - 1]];
        let rotated =
            (self == Self::CrossEntropy).then(|| basis.rotate(&input.as_slice()[..input.len() / 2]));
        let is_supported = rotated.as_ref().is_none_or(|s| {
            let allowed = NEGLIGIBLE * largest((0..n).map(|k| s[(k, k)]));
            (0..n).all(|k| basis.values[k] > basis.floor || s[(k, k)] <= allowed)
        });
        let is_inside = match self {
            Self::Exp => true,
            _ if self.needs_definite() => least > 0.0,
            _ => least >= -NEGLIGIBLE * most && is_supported,
        };
        is_inside.then_some((basis, rotated))
    }

    pub fn value(self, input: &Matrix) -> Option<Matrix> {
        let (basis, rotated) = self.decompose(input)?;
        if matches!(self, Self::Entropy | Self::CrossEntropy) {
            let term =
                |(k, &value): (usize, &f64)| match rotated.as_ref().map_or(value.max(0.0), |s| s[(k, k)]) {
                    0.0 => 0.0,
                    weight => -weight * value.abs().max(basis.floor).ln(),
                };
            return Some(Matrix::from_element(1, 1, basis.values.iter().enumerate().map(term).sum()));
        }
        // The root of rounding would be far more than rounding.
        let is_zero = |value: f64| self.is_root() && value <= basis.floor;
        Some(outputs(&basis.compose(|value| if is_zero(value) { 0.0 } else { self.curve().value(value) })))
    }

    pub fn linearize(self, input: &Matrix) -> Option<SpectralRules> {
        let (mut basis, mut rotated) = self.decompose(input)?;
        if let Some(s) = &mut rotated {
            *s = basis.rotate_semidefinite(&input.columns(0, s.ncols()).into())?;
        }
        if self != Self::Exp && !self.needs_definite() {
            basis.lift();
        }
        let n = basis.values.len();
        let mut first = Matrix::zeros(n, n);
        for (i, j) in lower_triangle(n) {
            first[(i, j)] = self.curve().first(basis.values[i], basis.values[j]);
        }
        first.fill_upper_triangle_with_lower_triangle();
        first.iter().all(|entry| entry.is_finite()).then_some(SpectralRules {
            function: self,
            basis,
            first,
            rotated,
        })
    }
}

/// A spectral function's derivatives at one point.
#[derive(Clone)]
pub struct SpectralRules {
    function: Spectral,
    basis: Basis,
    /// The first divided differences.
    first: Matrix,
    /// The S̃ of a cross entropy.
    rotated: Option<Matrix>,
}

fn side_by_side(left: &Matrix, right: &Matrix) -> Matrix {
    Matrix::from_vec(left.nrows(), 2 * left.ncols(), [left.as_slice(), right.as_slice()].concat())
}

impl SpectralRules {
    /// The derivative of f(T) along the matrix that rotates to this.
    fn derivative(&self, rotated: Matrix) -> Matrix {
        self.basis.rotate_back(&weigh(rotated, &self.first))
    }

    /// The W̃ for which <W, f(T)> is the sum of the outputs times these weights.
    fn rotate_weights(&self, weights: &Matrix) -> Matrix {
        let (rows, n) = self.basis.vectors.shape();
        let mut lower = Matrix::zeros(rows, n);
        for (position, weight) in output_positions((rows, n)).into_iter().zip(weights) {
            lower[position] = weight / 2.0;
        }
        self.basis.rotate((adjoint(&lower) + lower).as_slice())
    }

    /// The change of the outputs along a change of the input, for a function whose result is a matrix.
    pub fn tangent(&self, change: &Matrix) -> Matrix {
        outputs(&self.derivative(self.basis.rotate(change.as_slice())))
    }

    /// The gradient of <weights, outputs> with respect to the input.
    pub fn adjoint(&self, weights: &Matrix) -> Matrix {
        match (self.function, &self.rotated) {
            (Spectral::Entropy, _) => self.basis.compose(|value| -weights[0] * (value.ln() + 1.0)),
            (_, Some(s)) => {
                side_by_side(&self.basis.compose(f64::ln), &self.derivative(s.clone())) * -weights[0]
            }
            (_, None) => self.derivative(self.rotate_weights(weights)),
        }
    }

    /// For each k in turn: the matrix 2 f[λi, λk, λj] W̃ij, rotated back.
    fn kernels(&self, weights: &Matrix) -> Vec<f64> {
        let (values, n) = (&self.basis.values, weights.ncols());
        let mut kernels = Vec::with_capacity(n * weights.len());
        let mut second = Matrix::zeros(n, n);
        for k in 0..n {
            for (i, j) in lower_triangle(n) {
                let mut rising = [i, j, k];
                rising.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
                let [a, b, c] = rising;
                let pairs = [self.first[(a, b)], self.first[(b, c)]];
                second[(i, j)] = 2.0 * self.function.curve().second(rising.map(|index| values[index]), pairs);
            }
            second.fill_upper_triangle_with_lower_triangle();
            kernels.extend_from_slice(self.basis.rotate_back(&weigh(weights.clone(), &second)).as_slice());
        }
        kernels
    }

    /// The change of `adjoint` along any change of the input, but for a part that no Hermitian change sees.
    /// So many of the first inputs are constant, and their entries are not wanted.
    pub fn second(&self, weights: &Matrix, constants: usize) -> Box<dyn Fn(&Matrix) -> Matrix + '_> {
        let (basis, factor) = (&self.basis, -weights[0]);
        if self.function == Spectral::Entropy {
            return Box::new(move |change| self.derivative(basis.rotate(change.as_slice()) * factor));
        }
        let Some(s) = &self.rotated else {
            let kernels = self.kernels(&self.rotate_weights(weights));
            return Box::new(move |change| self.apply(&kernels, change.as_slice()));
        };
        let kernels = self.kernels(&(s * factor));
        Box::new(move |change| {
            let (of_s, of_t) = change.as_slice().split_at(s.len());
            let along_t = self.apply(&kernels, of_t);
            if constants >= s.len() {
                return side_by_side(&Matrix::zeros(s.nrows(), s.ncols()), &along_t);
            }
            let [mixed_s, mixed_t] = [of_t, of_s].map(|other| self.derivative(basis.rotate(other) * factor));
            side_by_side(&mixed_s, &(along_t + mixed_t))
        })
    }

    /// The conjugate transpose of Σ K_k E q_k q_kᴴ, for the kernels K_k. One unknown's E takes two columns
    /// of each, and one matrix product.
    fn apply(&self, kernels: &[f64], change: &[f64]) -> Matrix {
        let (rows, n) = self.basis.vectors.shape();
        let (lines, factors) = self.basis.times_vectors(change);
        let mut sums = Matrix::zeros(rows, n);
        let columns = kernels.chunks_exact(rows * n).zip(sums.as_mut_slice().chunks_exact_mut(rows));
        vectorized(
            #[inline(always)]
            || {
                for (k, (kernel, sum)) in columns.enumerate() {
                    for (&line, &factor) in lines.iter().zip(&factors.column(k)) {
                        if line < n {
                            add_scaled(sum, factor, &kernel[line * rows..][..rows]);
                        } else {
                            let (re, im) = kernel[(line - n) * rows..][..rows].split_at(n);
                            add_scaled(&mut sum[..n], -factor, im);
                            add_scaled(&mut sum[n..], factor, re);
                        }
                    }
                }
            },
        );
        product(&self.basis.back, &adjoint(&sums))
    }
}
