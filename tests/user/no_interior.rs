//! Constraints that leave no room, or repeat each other.

use nsdp::nalgebra::{DMatrix, DVector, dmatrix};
use nsdp::prelude::*;
use proptest::prelude::*;

use crate::planted::{Draw, numbers};
use crate::{assert_near, run, seeded};

#[test]
fn a_forced_zero_takes_its_row_and_column_and_the_dual_comes_back_whole() {
    let solution = run! {
        vars { X: Symmetric<3> }
        minimize X[0, 0] + X[1, 1] + X[1, 2];
        subject_to { block: X >> 0; corner: X[2, 2] <= 0; link: X[0, 1] == 1; }
    };
    assert_eq!(solution.status, Status::Optimal);
    assert_near(solution.objective, 2.0, 1e-7);
    let duals = &solution.duals;
    let half = -duals.link / 2.0;
    let expected = dmatrix![1.0, half, 0.0; half, 1.0, 0.5; 0.0, 0.5, duals.corner];
    assert_near((&duals.block - expected).amax(), 0.0, 1e-6);
    let roots = duals.block.diagonal().map(f64::sqrt);
    let balanced = duals.block.map_with_location(|i, j, entry| entry / (roots[i] * roots[j]));
    assert!(balanced.symmetric_eigenvalues().min() >= -1e-9);
}

#[test]
fn a_forced_zero_can_contradict_its_row() {
    let constant = run! { vars { x: Scalar } subject_to { [[0, 3], [_, x]] >> 0; } };
    let bounded =
        run! { vars { x: Scalar, y: Scalar } minimize y; subject_to { [[x, 1], [_, y]] >> 0; x <= 0; } };
    let chained = run! { vars { x: Scalar, y: Scalar } subject_to { [[0, x, 0], [_, 1, 0], [_, _, x - 1]] >> 0; y >= x; } };
    for (status, is_feasible) in [
        (constant.status, constant.is_feasible()),
        (bounded.status, bounded.is_feasible()),
        (chained.status, chained.is_feasible()),
    ] {
        assert_eq!((status, is_feasible), (Status::Infeasible, false));
    }
}

#[test]
fn a_variable_that_was_split_in_two_leaves_opposite_rows() {
    let solution = run! {
        vars { x: Vector<3> }
        minimize x[2];
        subject_to { [[x[0] + x[1] - 2, 0], [0, 6 - 3 * x[0] - 3 * x[1]]] >> 0; [[x[2], x[0], x[1]], [_, 1, 0], [_, _, 1]] >> 0; }
    };
    assert_eq!(solution.status, Status::Optimal);
    assert_near(solution.objective, 2.0, 1e-7);
}

nsdp_problem! {
    struct Recover {
        params { C: Matrix<n, n>, A: [Matrix<n, n>; m], b: Vector<m> }
        vars { X: Symmetric<n> }
        minimize dot(C, X);
        subject_to { X >> 0; for k in 0..m => dot(A[k], X) == b[k]; }
    }
}

nsdp_problem! {
    struct Rotation {
        params { M: Matrix<3, 3> }
        vars { R: Matrix<3, 3> }
        minimize sum_squares(R - M);
        subject_to { R.t() * R == eye(3); det(R) == 1; }
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn more_measurements_than_unknowns_fix_a_singular_matrix(numbers in numbers(), m in 11..35usize) {
        let draw = &mut Draw::new(numbers);
        let root = draw.matrix(4, 2);
        let planted = &root * root.transpose();
        let a: Vec<_> = (0..m).map(|_| draw.matrix(4, 4)).collect();
        let mut model = Recover { C: draw.matrix(4, 4), b: DVector::from_fn(m, |k, _| a[k].dot(&planted)), A: a };
        prop_assert!((model.solve().unwrap().vars.X - planted).amax() < 1e-6);
        model.b[m - 1] += 0.01;
        prop_assert_eq!(model.solver().run().unwrap().status, Status::Infeasible);
    }

    /// The determinant's equality depends on the others, and agrees with them only where they hold.
    #[test]
    fn the_nearest_rotation_is_found_and_not_the_farthest(numbers in numbers(), is_diagonal: bool) {
        let full = Draw::new(numbers).matrix(3, 3);
        let m = if is_diagonal { DMatrix::from_diagonal(&full.diagonal()) } else { full };
        let values = m.singular_values();
        let nearest = m.norm_squared() + 3.0 - 2.0 * (values[0] + values[1] + values[2] * m.determinant().signum());
        let solution = Rotation { M: m }.solver().run().unwrap();
        prop_assert!(solution.status.is_solved() && (solution.objective - nearest).abs() < 1e-6, "{}", solution);
    }
}
