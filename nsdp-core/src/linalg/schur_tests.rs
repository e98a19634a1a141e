//! The Schur form and its equations, by their residuals on awkward matrices.

use nalgebra::{Complex, DMatrix, DVector};

use super::lyapunov::Equation;
use super::schur::{Schur, Side, eigenvalues};
use crate::random::Random;

type Matrix = DMatrix<f64>;

fn rotated(a: Matrix, random: &mut Random) -> Matrix {
    let q = Matrix::from_fn(a.nrows(), a.nrows(), |_, _| random.signed()).qr().q();
    &q * a * q.transpose()
}

/// Each with its name. All are stable.
fn awkward(n: usize) -> Vec<(&'static str, Matrix)> {
    let random = &mut Random::new(n as u64);
    let identity = Matrix::identity(n, n);
    let plain = Matrix::from_fn(n, n, |_, _| random.signed()) - &identity * (1.0 + (n as f64).sqrt());
    let stiff = Matrix::from_diagonal(&DVector::from_fn(n, |i, _| -(10f64.powf(8.0 * i as f64 / n as f64))));
    let modes = Matrix::from_fn(n, n, |i, j| {
        let frequency = 1.0 + (i / 2) as f64;
        if i == j { -1e-6 * frequency } else { frequency * f64::from(i / 2 == j / 2) * (j as f64 - i as f64) }
    });
    let jordan = Matrix::from_fn(n, n, |i, j| f64::from(j == i + 1 && j % 4 != 0)) - &identity;
    let cycle = Matrix::from_fn(n, n, |i, j| f64::from(i == (j + 1) % n)) - &identity * 2.0;
    let units = DVector::from_fn(n, |_, _| 10f64.powf(9.0 * random.signed()));
    vec![
        ("badly scaled", plain.map_with_location(|i, j, entry| entry * units[i] / units[j])),
        ("huge", &plain * 1e140),
        ("plain", plain),
        ("stiff", rotated(stiff, random)),
        ("lightly damped", rotated(modes.clone(), random)),
        ("modal", modes),
        ("defective", rotated(jordan.clone(), random)),
        ("triangular", jordan.transpose()),
        ("cyclic", cycle),
    ]
}

/// A in the coordinates of the form, which would be T without rounding.
fn transformed(schur: &Schur, a: &Matrix) -> Matrix {
    schur.enter(Side::Covector, schur.enter(Side::Vector, a.clone()).transpose()).transpose()
}

#[test]
fn the_form_is_similar_to_the_matrix_and_has_its_eigenvalues() {
    for n in [1, 2, 3, 4, 7, 19, 40, 67, 150] {
        for (name, a) in awkward(n) {
            let schur = Schur::new(a.clone()).expect(name);
            let t = &schur.triangle.matrix;
            assert!((transformed(&schur, &a) - t).amax() <= 1e-14 * n as f64 * t.amax(), "{name} {n}");
            for block in &schur.triangle.blocks {
                assert!(
                    block.len() <= 2 && t.view_range(block.end.., block.clone()).iter().all(|&x| x == 0.0)
                );
                assert_eq!(block.len() == 2, schur.eigenvalues[block.start].im > 0.0, "{name} {n}");
            }
            for values in [schur.eigenvalues.clone(), eigenvalues(a.clone()).expect(name)] {
                let sum: f64 = values.iter().map(|value| value.re).sum();
                assert!((sum - a.trace()).abs() <= 1e-13 * n as f64 * t.amax(), "{name} {n}");
                assert!(values.iter().all(|value| value.re < 0.0), "{name} {n}");
            }
        }
    }
    for n in [99, 300] {
        let values = eigenvalues(Matrix::from_element(n, n, 1.0)).expect("rank one");
        let large: Vec<_> = values.iter().filter(|value| value.norm() > 1e-10).collect();
        assert!(large.len() == 1 && (large[0] - n as f64).norm() < 1e-10, "{large:?}");
    }
    assert!(Schur::new(Matrix::from_element(3, 3, f64::NAN)).is_none());
    assert_eq!(Schur::new(Matrix::zeros(0, 0)).map(|schur| schur.order()), Some(0));
    assert_eq!(eigenvalues(Matrix::zeros(3, 3)), Some(vec![Complex::ZERO; 3]));
}

#[test]
fn the_equations_and_the_shifted_solves_leave_only_rounding() {
    for n in [1, 2, 5, 30, 67] {
        for (name, a) in awkward(n).into_iter().filter(|(name, _)| *name != "huge") {
            let schur = Schur::new(a).expect(name);
            let random = &mut Random::default();
            let half = Matrix::from_fn(n, n, |_, _| random.signed());
            let c = &half + half.transpose();
            for (side, t) in [
                (Side::Vector, schur.triangle.matrix.clone()),
                (Side::Covector, schur.triangle.matrix.transpose()),
            ] {
                let size = t.norm();
                let x = Equation { is_discrete: false, phi: 0.0 }.solve(&schur, side, c.clone());
                assert!((&t * &x + &x * t.transpose() + &c).amax() <= 1e-14 * size * x.norm(), "{name} {n}");
                let phi = 1.1 * size * size;
                let x = Equation { is_discrete: true, phi }.solve(&schur, side, c.clone());
                assert!((&t * &x * t.transpose() - &x * phi + &c).amax() <= 1e-13, "{name} {n}");

                let b = Matrix::from_fn(n, 2, |_, _| random.signed());
                let (mut x, s) = (b.clone(), Complex::new(0.0, 1.0));
                schur.resolve(side, s, x.as_mut_slice());
                let sign = if matches!(side, Side::Vector) { 1.0 } else { -1.0 };
                let turned = Matrix::from_columns(&[x.column(1) * -sign, x.column(0) * sign]);
                assert!((turned - &t * &x - b).amax() <= 1e-14 * (1.0 + size) * x.norm(), "{name} {n}");
            }
        }
    }
}
