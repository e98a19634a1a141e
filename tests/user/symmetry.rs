//! When one triangle stands for a whole matrix, and when it must not.

use nsdp::nalgebra::{DMatrix, dmatrix};
use nsdp::prelude::*;

use crate::{assert_fails, assert_near, run};

fn wavy(phase: f64) -> DMatrix<f64> {
    DMatrix::from_fn(3, 3, |i, j| (phase + (i * i + 5 * j) as f64).sin())
}

/// Symmetric to rounding, in rows of very different units, with noise where a zero belongs.
fn nearly_symmetric() -> DMatrix<f64> {
    dmatrix![1e8, 0.3, 1e-15; 0.1 + 0.2, 2.0, 1e-4; 0.0, 1e-4, 1e-6]
}

/// How many entries of a 3 by 3 equality are imposed: the length of its multiplier.
macro_rules! imposed {
    ($($equality:tt)*) => {{
        nsdp_problem! {
            struct Square {
                params { A: Matrix<3, 3>, B: Matrix<3, 3>, G: Matrix<3, 3> }
                vars { P: Symmetric<3> = eye(3), R: Matrix<3, 3> = eye(3), s: Scalar, slack: Symmetric<3> }
                minimize sum_squares(P - eye(3)) + sum_squares(R - eye(3)) + s^2;
                subject_to { $($equality)* + slack; }
            }
        }
        let model = Square { A: wavy(0.0), B: wavy(1.0), G: nearly_symmetric() };
        model.diagnose(&model.solve().unwrap()).unwrap().constraints[0].size
    }};
}

#[test]
fn the_usual_symmetric_equalities_keep_one_triangle() {
    let counts = [
        imposed!(R.t() * R == eye(3)),
        imposed!(A.t() * P + P * A + G == zeros(3, 3)),
        imposed!(A.t() * (P * A) - P * B * B.t() * P == P * (B * B.t()) * P + P * G * P / 1e8),
        imposed!(s * G == exp(R * P * R.t())),
        imposed!(A.t() * P * B * solve(eye(3) + B.t() * P * B, B.t() * P * A) + G == inv(P)),
        imposed!(inv(R) * P * inv(R.t()) == R * R.t()),
    ];
    assert_eq!(counts, [6; 6]);
}

#[test]
fn an_equality_is_imposed_whole_where_its_functions_are_undefined_near_the_start() {
    let solution = run! {
        vars { X: Matrix<2, 2> }
        minimize sum(X);
        subject_to { vec(X) >= 50; sqrt(X - 50 * ones(2, 2)) == [[1, 3], [2, 4]]; }
    };
    assert_near((solution.vars.X - dmatrix![51.0, 59.0; 54.0, 66.0]).amax(), 0.0, 1e-6);
}

#[test]
fn a_large_term_hides_no_small_one() {
    // An exported equality is two entries of the diagonal block.
    nsdp_problem! {
        struct Linear {
            params { B: Matrix<2, 2>, weight: Scalar, general: Scalar }
            vars { X: Matrix<2, 2>, S: Symmetric<2> }
            subject_to { vec(X) >= 0; vec(S) >= 0; general * X + weight * S == B; }
        }
    }
    let imposed = |right, weight, general| {
        let file = Linear { B: right, weight, general }.solver().to_sdpa().unwrap().to_string();
        let size = file.lines().find(|line| line.starts_with('-')).unwrap();
        (-size.trim().parse::<i32>().unwrap() - 8) / 2
    };
    assert_eq!(imposed(dmatrix![1.0, 2.0; 2.0, 3.0], 1.0, 0.0), 3);
    assert_eq!(imposed(dmatrix![1e15, 1.0; 2.0, 1.0], 1.0, 0.0), 4);
    assert_eq!(imposed(dmatrix![1.0, 1.0; 2.0, 1.0], 1e15, 0.0), 4);
    assert_eq!(imposed(dmatrix![1.0, 1e-30; 2e-30, 0.0], 0.0, 1e-30), 4);
    assert_eq!(imposed(DMatrix::from_element(2, 2, 1e15), 1e15, 1.0), 4);
    assert_eq!(imposed(dmatrix![0.0, 1.0; 2f64.powi(61), 0.0], 1.0, 0.0), 4);
}

#[test]
fn a_matrix_that_must_be_symmetric_is_checked_at_the_solution() {
    nsdp_problem! {
        struct Hidden {
            params { shift: Scalar }
            vars { x: Scalar = 60, y: Scalar }
            minimize y + (x - 70)^2;
            // Far from the start, the upper entry alone changes.
            subject_to { cone: [[y, 1 + shift * exp(10 * (x - 70))], [1, 1]] >> 0; }
        }
    }
    assert_near(Hidden { shift: 1e-12 }.solve().unwrap().objective, 1.0, 1e-6);
    assert_fails(Hidden { shift: 0.5 }.solver().run(), &["`cone` is not symmetric", "entry [1, 0]"]);
    nsdp_problem! {
        struct Dwarfed {
            vars { x: Scalar = 5 }
            minimize x - logdet([[1e15, 0, 0], [0, x, x / 10], [0, x / 20, x]]);
        }
    }
    assert_fails(Dwarfed {}.solve(), &["logdet is not symmetric", "entry [2, 1]"]);
}

#[test]
fn a_symmetry_that_has_no_proof_is_taken_on_trust() {
    let solution = run! {
        vars { x: Scalar, y: Scalar }
        minimize y + (x - 1)^2;
        subject_to { [[y, sin(x)^2 + cos(x)^2], [1, 1]] >> 0; }
    };
    assert_near(solution.objective, 1.0, 1e-6);
}
