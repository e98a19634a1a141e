//! The real Schur form A = S T S⁻¹ of a balanced matrix, and the shifted solves that it makes cheap.
//!
//! faer keeps its own form private, and nalgebra's fails to converge on some lightly damped plants.

use std::ops::Range;

use nalgebra::{Complex, DMatrix};

use super::decompose::{inner_products, product};
use super::deflation::deflate;
use super::francis::{mean_and_spread, triangularize};
use super::hessenberg::to_hessenberg;
use super::vector::{all_finite, binary_unit, max_norm, norm, scale_each, vectorized};

type Matrix = DMatrix<f64>;

/// Theory: a computed eigenvalue that is well conditioned is off by less than this share of the largest entry.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// Tuning: what is left of each factor multiplies along the chain of a companion matrix, so that one of two, as
/// LAPACK leaves, would spoil a slow filter of order 20.
const BALANCED: f64 = 1.1;

/// Scales by powers of two until each row is about as long as its column, and returns the D of D⁻¹ A D. The
/// diagonal counts, as James, Langou and Lowery advise, or a triangular matrix would be scaled without end.
fn balance(a: &mut Matrix) -> Vec<f64> {
    let (n, mut scaled) = (a.nrows(), a.clone());
    let (mut scales, mut row) = (vec![1.0; n], vec![0.0; n]);
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for (i, scale) in scales.iter_mut().enumerate() {
            row.iter_mut().zip(scaled.as_slice()[i..].iter().step_by(n)).for_each(|(to, from)| *to = *from);
            let factor = norm(&row).sqrt() / norm(&scaled.as_slice()[i * n..][..n]).sqrt();
            if factor.max(factor.recip()) > BALANCED && (*scale * factor).powi(2).is_normal() {
                scaled.column_mut(i).scale_mut(factor);
                scaled.row_mut(i).scale_mut(factor.recip());
                *scale *= factor;
                has_changed = true;
            }
        }
    }
    scales.iter_mut().for_each(|scale| *scale = scale.log2().round().exp2());
    for (mut column, own) in a.column_iter_mut().zip(&scales) {
        column.iter_mut().zip(&scales).for_each(|(entry, scale)| *entry *= own / scale);
    }
    scales
}

/// T, the scales D, any orthogonal Q with S = D Q, and the eigenvalues.
type Parts = (Triangle, Vec<f64>, Option<Matrix>, Vec<Complex<f64>>);

fn decompose(mut a: Matrix, wants_vectors: bool) -> Option<Parts> {
    all_finite(a.as_slice()).then_some(())?;
    let (n, scales) = (a.nrows(), balance(&mut a));
    let unit = binary_unit(a.iter().copied());
    a /= unit;
    let mut vectors = to_hessenberg(&mut a, wants_vectors);
    triangularize(a.as_mut_slice(), n, vectors.as_mut().map(Matrix::as_mut_slice), Some(deflate))
        .then_some(())?;
    let mut triangle = Triangle::new(a);
    let eigenvalues = triangle.eigenvalues().into_iter().map(|value| value * unit).collect();
    triangle.matrix *= unit;
    Some((triangle, scales, vectors, eigenvalues))
}

/// Those of any square matrix, or `None` if it is not finite.
pub fn eigenvalues(a: Matrix) -> Option<Vec<Complex<f64>>> {
    decompose(a, false).map(|(.., eigenvalues)| eigenvalues)
}

/// Upper triangular, but for a block of order two for each pair of complex eigenvalues.
pub struct Triangle {
    pub matrix: Matrix,
    /// Those on its diagonal.
    pub blocks: Vec<Range<usize>>,
}

impl Triangle {
    fn new(matrix: Matrix) -> Self {
        let n = matrix.nrows();
        let starts: Vec<_> = (0..=n).filter(|&k| k == 0 || k == n || matrix[(k, k - 1)] == 0.0).collect();
        Self { matrix, blocks: starts.windows(2).map(|pair| pair[0]..pair[1]).collect() }
    }

    /// Its transpose, with the rows and the columns in reverse order.
    fn flipped(&self) -> Self {
        let mut matrix = self.matrix.transpose();
        matrix.as_mut_slice().reverse();
        Self::new(matrix)
    }

    fn block(&self, k: usize) -> [f64; 4] {
        [(k, k), (k, k + 1), (k + 1, k), (k + 1, k + 1)].map(|at| self.matrix[at])
    }

    fn eigenvalues(&self) -> Vec<Complex<f64>> {
        let of_block = |block: &Range<usize>| {
            let k = block.start;
            let (mean, spread) =
                if block.len() == 1 { (self.matrix[(k, k)], 0.0) } else { mean_and_spread(self.block(k)) };
            [1.0, -1.0]
                .map(|sign| Complex::new(mean, sign * spread.abs().sqrt() + 0.0))
                .into_iter()
                .take(block.len())
        };
        self.blocks.iter().flat_map(of_block).collect()
    }

    /// x = (s - T)⁻¹ x, by its real and imaginary parts.
    #[inline(always)]
    fn solve(&self, s: Complex<f64>, re: &mut [f64], im: &mut [f64]) {
        let (n, entries) = (re.len(), self.matrix.as_slice());
        for block in self.blocks.iter().rev() {
            let k = block.start;
            let given = |i: usize| Complex::new(re[i], im[i]);
            let solved = if block.len() == 1 {
                [given(k) / (s - entries[k + k * n]); 2]
            } else {
                let [a, b, c, d] = self.block(k);
                let inverse = ((s - a) * (s - d) - b * c).inv();
                [
                    ((s - d) * given(k) + b * given(k + 1)) * inverse,
                    (c * given(k) + (s - a) * given(k + 1)) * inverse,
                ]
            };
            let (last, [x, y]) = (block.end - 1, solved);
            ((re[k], im[k]), (re[last], im[last])) = ((x.re, x.im), (y.re, y.im));
            // One pass serves both columns and both parts.
            let y = if last == k { Complex::ZERO } else { y };
            let columns = entries[k * n..][..k].iter().zip(&entries[last * n..][..k]);
            for ((re, im), (a, b)) in re[..k].iter_mut().zip(&mut im[..k]).zip(columns) {
                *re += a * x.re + b * y.re;
                *im += a * x.im + b * y.im;
            }
        }
    }
}

/// A vector has the coordinates S⁻¹ x in this form, and a covector, such as a row of C, has S' y.
pub struct Schur {
    pub triangle: Triangle,
    /// It turns an equation in T' into one in an upper triangle.
    pub(super) flipped: Triangle,
    /// S = D Q.
    scales: Vec<f64>,
    vectors: Matrix,
    /// Each pair stands together.
    pub eigenvalues: Vec<Complex<f64>>,
    /// How far rounding may have moved them.
    pub rounding: f64,
}

/// Which of the two a column is.
#[derive(Clone, Copy)]
pub enum Side {
    Vector,
    Covector,
}

impl Side {
    pub fn dual(self) -> Self {
        match self {
            Self::Vector => Self::Covector,
            Self::Covector => Self::Vector,
        }
    }
}

impl Schur {
    /// `None` if the matrix is not finite.
    pub fn new(a: Matrix) -> Option<Self> {
        let (triangle, scales, vectors, eigenvalues) = decompose(a, true)?;
        let (flipped, rounding) = (triangle.flipped(), ROUNDING * max_norm(triangle.matrix.as_slice()));
        Some(Self { triangle, flipped, scales, vectors: vectors?, eigenvalues, rounding })
    }

    pub fn order(&self) -> usize {
        self.scales.len()
    }

    fn scaled(&self, side: Side, mut columns: Matrix) -> Matrix {
        let factors = match side {
            Side::Vector => self.scales.iter().map(|scale| scale.recip()).collect(),
            Side::Covector => self.scales.clone(),
        };
        columns.as_mut_slice().chunks_exact_mut(self.order().max(1)).for_each(|x| scale_each(x, &factors));
        columns
    }

    /// The coordinates of these columns.
    pub fn enter(&self, side: Side, columns: Matrix) -> Matrix {
        inner_products(&self.vectors, &self.scaled(side, columns))
    }

    /// The columns with these coordinates.
    pub fn leave(&self, side: Side, coordinates: &Matrix) -> Matrix {
        self.scaled(side.dual(), product(&self.vectors, coordinates))
    }

    /// Multiplies a complex vector by (s - T)⁻¹, or a covector by the conjugate transpose of that. Its real part
    /// comes first.
    pub fn resolve(&self, side: Side, s: Complex<f64>, x: &mut [f64]) {
        let n = self.order();
        vectorized(
            #[inline(always)]
            || match side {
                Side::Vector => {
                    let (re, im) = x.split_at_mut(n);
                    self.triangle.solve(s, re, im);
                }
                Side::Covector => {
                    x.reverse();
                    let (im, re) = x.split_at_mut(n);
                    self.flipped.solve(s.conj(), re, im);
                    x.reverse();
                }
            },
        );
    }
}
