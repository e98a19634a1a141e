//! Between a matrix and its parts on the cliques of a tree, keeping each semidefinite.

use nalgebra::DMatrix;

use crate::linalg::cliques::Clique;
use crate::linalg::decompose::{is_positive_definite, product};

type Matrix = DMatrix<f64>;

/// Theory: a diagonal raised by this share stays definite through the rounding of a factorisation.
const ROUNDING: f64 = 1e-13;

pub fn part(matrix: &Matrix, down: &[usize], across: &[usize]) -> Matrix {
    Matrix::from_fn(down.len(), across.len(), |a, b| matrix[(down[a], across[b])])
}

fn raised(mut matrix: Matrix) -> Matrix {
    for i in 0..matrix.nrows() {
        matrix[(i, i)] += ROUNDING * matrix[(i, i)] + f64::MIN_POSITIVE.sqrt();
    }
    matrix
}

/// A⁻¹ B for a semidefinite A, or zero if it is not.
fn divide(a: Matrix, b: &Matrix) -> Matrix {
    raised(a).cholesky().map_or_else(|| b * 0.0, |factor| factor.solve(b))
}

/// The inverse of the part on these indices, or zero if that is not definite, as where there are no multipliers.
pub fn inverse(matrix: &Matrix, indices: &[usize]) -> Matrix {
    let zero = || Matrix::zeros(indices.len(), indices.len());
    part(matrix, indices, indices).cholesky().map_or_else(zero, |factor| factor.inverse())
}

/// Each entry from the highest clique that has it. Where the parts disagree by so much that a clique
/// is then indefinite, the diagonal gains what makes up for it.
fn overlay(order: usize, cliques: &[Clique], parts: &[Matrix]) -> Matrix {
    let mut whole = Matrix::zeros(order, order);
    for (clique, own) in cliques.iter().zip(parts) {
        for (b, j) in clique.indices().enumerate() {
            for (a, i) in clique.indices().enumerate() {
                whole[(i, j)] = own[(a, b)];
            }
        }
    }
    let mut gains = vec![0.0_f64; order];
    for (clique, own) in cliques.iter().zip(parts) {
        let indices: Vec<_> = clique.indices().collect();
        let shared = part(&whole, &indices, &indices);
        let difference = (&shared - own).abs();
        if !is_positive_definite(shared) {
            for (&i, column) in indices.iter().zip(difference.column_iter()) {
                gains[i] = gains[i].max(column.sum());
            }
        }
    }
    for (i, gain) in gains.into_iter().enumerate() {
        whole[(i, i)] += gain + ROUNDING * whole[(i, i)];
    }
    whole
}

/// The matrix of greatest determinant with these parts, by the recursion of Grone and others.
pub fn complete(order: usize, cliques: &[Clique], parts: &[Matrix]) -> Matrix {
    let mut whole = overlay(order, cliques, parts);
    let mut done: Vec<usize> = Vec::new();
    for Clique { own, separator, .. } in cliques.iter().rev() {
        let beside = part(&whole, separator, own);
        let weights = divide(part(&whole, separator, separator), &beside);
        let filled = product(&part(&whole, &done, separator), &weights);
        for (a, &i) in done.iter().enumerate().filter(|(_, i)| separator.binary_search(i).is_err()) {
            for (b, &j) in own.iter().enumerate() {
                whole[(i, j)] = filled[(a, b)];
                whole[(j, i)] = filled[(a, b)];
            }
        }
        done.extend(own);
    }
    whole
}

/// For the part on a clique: the least matrix on its separator that makes it semidefinite.
pub fn least_corner(clique: &Clique, part: &Matrix) -> Matrix {
    let (own, shared) = (clique.own.len(), clique.separator.len());
    let beside = part.view((0, own), (own, shared)).into_owned();
    beside.tr_mul(&divide(part.view((0, 0), (own, own)).into_owned(), &beside))
}
