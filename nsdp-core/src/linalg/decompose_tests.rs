//! Decompositions of matrices with planted spectra, on both sides of the order at which faer changes its method.

use nalgebra::{DMatrix, DVector};

use super::decompose::{compose, eigen, least_eigenvalue, product, right_singular, singular};
use super::dense::Threads;
use super::hermitian;
use crate::random::Random;

type Matrix = DMatrix<f64>;

const ORDERS: [usize; 3] = [6, 40, 140];
const SCALES: [f64; 7] = [1e-290, 1e-150, 1e-14, 1.0, 1e14, 1e150, 1e290];
const TOLERANCE: f64 = 1e-12;

/// Rising values that are spread out, graded, in two tight clusters, and half of them zero.
fn spectra(n: usize) -> [DVector<f64>; 4] {
    let of = |value: fn(f64) -> f64| DVector::from_fn(n, |k, _| value((k + 1) as f64 / n as f64));
    [
        of(|share| share),
        of(|share| 1e-20f64.powf(1.0 - share)),
        of(|share| if share <= 0.5 { 0.25 } else { 1.0 } + 1e-13 * share),
        of(|share| (2.0 * share - 1.0).max(0.0)),
    ]
}

fn orthogonal(n: usize, random: &mut Random) -> Matrix {
    Matrix::from_fn(n, n, |_, _| random.signed()).qr().q()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], case: &str) {
    let error = super::vector::largest(found.iter().zip(expected).map(|(a, b)| a - b));
    assert!(found.len() == expected.len() && error < TOLERANCE, "{case}: the error is {error:e}");
}

#[test]
fn eigenvalues_are_right_at_any_scale() {
    for n in ORDERS {
        let q = orthogonal(n, &mut Random::new(1));
        for (kind, planted) in spectra(n).iter().enumerate() {
            let matrix = compose(&q, |k| planted[k]);
            for scale in SCALES {
                let case = format!("order {n}, spectrum {kind}, scale {scale:e}");
                let (values, vectors) = eigen(&(&matrix * scale)).unwrap();
                assert_close((&values / scale).as_slice(), planted.as_slice(), &case);
                assert_close(compose(&vectors, |k| values[k] / scale).as_slice(), matrix.as_slice(), &case);
                assert_close(&[least_eigenvalue(&(&matrix * scale)) / scale], &[planted[0]], &case);
            }
        }
    }
}

#[test]
fn a_matrix_with_graded_rows_is_rebuilt_from_its_eigenvectors() {
    for n in ORDERS {
        let grade = |i: usize| 1e-30f64.powf(i as f64 / n as f64);
        let matrix = Matrix::from_fn(n, n, |i, j| grade(i) * grade(j) * 0.8f64.powi(i.abs_diff(j) as i32));
        for scale in [1e-150, 1.0, 1e150] {
            let case = format!("order {n}, scale {scale:e}");
            let (values, vectors) = eigen(&(&matrix * scale)).unwrap();
            assert_close(compose(&vectors, |k| values[k] / scale).as_slice(), matrix.as_slice(), &case);
            assert_close(compose(&vectors, |_| 1.0).as_slice(), Matrix::identity(n, n).as_slice(), &case);
        }
    }
}

#[test]
fn hermitian_eigenvalues_are_right_at_any_scale() {
    for n in ORDERS {
        let q = orthogonal(n, &mut Random::new(2));
        for (kind, planted) in spectra(n).iter().enumerate() {
            // A phase on each row, and its conjugate on the column, keeps the eigenvalues.
            let real = compose(&q, |k| planted[k]);
            let part = |wave: fn(f64) -> f64| real.map_with_location(|i, j, a| a * wave(i as f64 - j as f64));
            let stack = hermitian::stack([part(f64::cos), part(f64::sin)]);
            for scale in [1e-150, 1e150] {
                let case = format!("order {n}, spectrum {kind}, scale {scale:e}");
                let (values, vectors) = hermitian::eigen(&(&stack * scale)).unwrap();
                assert_close((values / scale).as_slice(), planted.as_slice(), &case);
                let image = product(&hermitian::embed(&stack), &vectors);
                assert_close(
                    image.as_slice(),
                    product(&vectors, &Matrix::from_diagonal(planted)).as_slice(),
                    &case,
                );
            }
        }
    }
}

#[test]
fn singular_values_are_right_at_any_scale() {
    for n in ORDERS {
        let random = &mut Random::new(3);
        let (left, right) = (orthogonal(n + 3, random).columns(0, n).into_owned(), orthogonal(n, random));
        for (kind, planted) in spectra(n).iter().enumerate() {
            let matrix = product(&product(&left, &Matrix::from_diagonal(planted)), &right);
            let falling = Vec::from_iter(planted.iter().rev().copied());
            for scale in SCALES {
                let case = format!("order {n}, spectrum {kind}, scale {scale:e}");
                let (u, values, v) = singular(&(&matrix * scale)).unwrap();
                let values = values / scale;
                assert_close(values.as_slice(), &falling, &case);
                let (alone, _) = right_singular(&(matrix.transpose() * scale), Threads::ONE).unwrap();
                assert_close((alone / scale).as_slice(), &falling, &case);
                let image = product(&u.columns(0, n).into_owned(), &Matrix::from_diagonal(&values));
                assert_close(product(&image, &v.transpose()).as_slice(), matrix.as_slice(), &case);
            }
        }
    }
}
