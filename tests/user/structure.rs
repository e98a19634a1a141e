//! Functions, families, lists, and the structured shapes. Each answer is by hand.

use nsdp::nalgebra::{DMatrix, DVector, dmatrix, dvector};
use nsdp::nalgebra_sparse::{CooMatrix, CscMatrix};
use nsdp::prelude::*;

use crate::{assert_fails, assert_near, run};

/// The value of a matrix expression of constants, as the only matrix that equals it.
macro_rules! value {
    ($rows:literal, $columns:literal, $($lets:tt)*) => {
        run! { vars { Value: Matrix<$rows, $columns> } $($lets)* subject_to { Value == value; } }.vars.Value
    };
}

#[track_caller]
fn assert_matrix(found: &DMatrix<f64>, expected: &DMatrix<f64>) {
    assert!(
        found.shape() == expected.shape() && (found - expected).amax() < 1e-6,
        "{found} is not {expected}"
    );
}

#[test]
fn a_function_takes_any_shapes_and_sees_only_the_names_above_it() {
    let found = value! { 3, 3,
        let A = [[1, 2], [3, 4]];
        let he(A) = A + A.t();
        let shifted(M, k) = he(M) + sum(i in 0..k, i * eye(k)) + A[0, 1] * eye(k);
        let t(M) = 100 * M;
        let value = sum(i in 1..3, blkdiag(shifted(i * A.t(), 2), t(shifted(i, 1))));
    };
    assert_matrix(&found, &dmatrix![12.0, 15.0, 0.0; 15.0, 30.0, 0.0; 0.0, 0.0, 1000.0]);
}

#[test]
fn a_nonsmooth_function_keeps_its_meaning_inside_a_function_a_table_and_a_family() {
    let solution = run! {
        vars { x: Vector<3> }
        let distance(a, b) = abs(a - b);
        minimize max(vector(i in 0..3, distance(x[i], 4 * i)));
        subject_to { for i in 1..3 => { let step = distance(x[i], x[i - 1]); step <= 1; } }
    };
    assert_near(solution.objective, 3.0, 1e-6);
}

nsdp_problem! {
    struct Plants {
        params { plants: [(Matrix<n, n>, Scalar); k] }
        vars { P: Diagonal<n> = 1, g: [Scalar; k] }
        let he(M) = M + M.t();
        minimize trace(P) + sum(each in g, each);
        subject_to {
            for i in 0..k => {
                let F = plants[i].0;
                falling: he(P * F) << -eye(n);
                for j in 0..n => { let entry = P[j, j]; above: g[i] >= plants[i].1 * entry }
            }
            let most = 50;
            loose: for (A, _) in plants => trace(A * P) >= -most;
        }
    }
}

#[test]
fn each_name_in_a_family_has_its_own_duals() {
    let plants = vec![(dmatrix![-1.0, 0.0; 0.0, -4.0], 1.0), (dmatrix![-2.0, 0.0; 0.0, -0.5], 2.0)];
    let solution = Plants { plants }.solve().unwrap();
    assert_matrix(&solution.vars.P, &dmatrix![0.5, 0.0; 0.0, 1.0]);
    assert_near(solution.objective, 4.5, 1e-6);
    let duals = solution.duals;
    assert_matrix(&duals.falling[0], &dmatrix![0.5, 0.0; 0.0, 0.0]);
    assert_matrix(&duals.falling[1], &dmatrix![0.0, 0.0; 0.0, 4.0]);
    assert_matrix(&DMatrix::from_fn(2, 2, |i, j| duals.above[i][j]), &dmatrix![0.0, 1.0; 0.0, 1.0]);
    assert!(duals.loose.len() == 2 && duals.loose[1].abs() < 1e-6);
    assert!(Plants { plants: Vec::new() }.solver().run().unwrap().duals.above.is_empty());
}

#[test]
fn several_ranges_make_one_list_of_the_values_that_meet_their_conditions() {
    let solution = run! {
        vars { X: Matrix<3, 3> }
        minimize sum_squares(X) / 2;
        subject_to { fixed: for i in 0..3, j in 0..3 if i != j && !(i + j == 3 || (i) > 1) => X[i, j] == 10 * i + j; }
    };
    assert_matrix(&DMatrix::from_vec(3, 1, solution.duals.fixed), &dmatrix![1.0; 2.0; 10.0]);
    let found = value! { 7, 1,
        let value = [
            vector(i in 0..4 if i >= 2, j in 0..=i if j % 2 <= 0, 10 * i + j),
            sum(i in 0..5 if i < 2 || i > 3, i),
            sum(i in 0..3 if i > 0 && 6 / i == 3, i),
            sum(k in [2, 3], A in [eye(2), ones(2, 2)], k * sum(A)),
        ];
    };
    assert_matrix(&found, &dmatrix![20.0; 22.0; 30.0; 32.0; 5.0; 2.0; 30.0]);
}

nsdp_problem! {
    struct Cut {
        params { n: usize, edges: [(usize, usize, Scalar); m], fixed: [usize; k] }
        vars { X: Symmetric<n> }
        maximize sum((i, j, w) in edges, w * (1 - X[i, j]) / 2);
        subject_to { X >> 0; diag(X) == 1; for l in 0..k => X[0, fixed[l]] == 1; }
    }
}

#[test]
fn a_list_of_tuples_is_taken_apart_and_a_bad_index_names_its_entry() {
    let triangle = Cut { n: 3, edges: vec![(0, 1, 1.0), (1, 2, 1.0), (2, 0, 1.0)], fixed: vec![] };
    let solution = triangle.solve().unwrap();
    assert_near(solution.objective, 2.25, 1e-6);
    let change = Cut { edges: vec![(9, 9, 1.0), (0, 0, 0.0), (0, 0, 0.0)], ..triangle.clone() };
    assert_near(triangle.sensitivity(&solution, &change).unwrap().objective, 0.75, 1e-6);
    let wrong = Cut { edges: vec![(0, 1, 1.0), (1, 7, 1.0)], ..triangle.clone() };
    assert_fails(wrong.solve(), &["index 7", "`X`", "(i, j, w) = edges[1]"]);
    assert_fails(Cut { fixed: vec![1, 5], ..triangle.clone() }.solve(), &["index 5", "fixed[l]", "l = 1"]);
    assert_fails(Cut { edges: vec![(0, 1, f64::NAN)], ..triangle }.solve(), &["`edges[0].2` is NaN"]);
}

#[test]
fn the_dual_of_two_matrix_bounds_is_their_difference() {
    let solution = run! {
        vars { X: Symmetric<2> }
        minimize dot(X, diag([3, -5]));
        subject_to { both: 2 * eye(2) >> X >> -eye(2); }
    };
    assert_matrix(&solution.vars.X, &dmatrix![-1.0, 0.0; 0.0, 2.0]);
    assert_matrix(&solution.duals.both, &dmatrix![3.0, 0.0; 0.0, -5.0]);
}

#[test]
fn entries_stand_where_their_formulas_put_them() {
    let found = value! { 2, 3, let value = matrix(i in 1..3, j in 0..3, 10 * i + j) + 100 * reshape([1, 2, 3, 4, 5, 6], 2, 3); };
    assert_matrix(&found, &dmatrix![110.0, 311.0, 512.0; 220.0, 421.0, 622.0]);
    let found = value! { 3, 4, let value = blkdiag([[1, 2]], [3, 4], zeros(0, 1)); };
    assert_matrix(&found, &dmatrix![1.0, 2.0, 0.0, 0.0; 0.0, 0.0, 3.0, 0.0; 0.0, 0.0, 4.0, 0.0]);
}

nsdp_problem! {
    struct Tensor {
        params { A: Matrix<2, 2>, B: Matrix<3, 3>, C: Matrix<2, 2>, orders: [usize; m], k: usize }
        vars { middle: Matrix<4, 4>, ends: Matrix<3, 3>, turned: Matrix<12, 12> }
        let X = kron(A, kron(B, C));
        subject_to {
            middle == partial_trace(X, [2, 3, 2], 1);
            ends == partial_trace(X, [2, 3, 2], [0, 2]);
            turned == partial_transpose(X, orders, k);
        }
    }
}

#[test]
fn partial_operations_act_on_the_factors_in_the_order_of_kron() {
    let [a, b, c] = [(2, 1.0), (3, 2.0), (2, 5.0)]
        .map(|(n, s)| DMatrix::from_fn(n, n, |i, j| s * i as f64 - j as f64 + 0.5));
    let model = Tensor { A: a.clone(), B: b.clone(), C: c.clone(), orders: vec![2, 3, 2], k: 2 };
    let vars = model.solve().unwrap().vars;
    assert_matrix(&vars.middle, &(a.kronecker(&c) * b.trace()));
    assert_matrix(&vars.ends, &(&b * a.trace() * c.trace()));
    assert_matrix(&vars.turned, &a.kronecker(&b).kronecker(&c.transpose()));
    let first = Tensor { orders: vec![6, 2], k: 0, ..model.clone() }.solve().unwrap().vars;
    assert_matrix(&first.turned, &a.kronecker(&b).transpose().kronecker(&c));
    let wrong = Tensor { orders: vec![2, 5], ..model.clone() };
    assert_fails(wrong.solve(), &["[2, 5] do not multiply", "12", "partial_transpose(X, orders, k)"]);
    assert_fails(Tensor { k: 3, ..model }.solve(), &["no factor 3"]);
}

nsdp_problem! {
    struct Nearest {
        params { M: Matrix<n, n>, shift: Diagonal<n>, turn: Skew<n> }
        vars { D: Diagonal<n> = shift, K: Skew<n> = turn }
        minimize sum_squares(D + K - M);
    }
}

#[test]
fn diagonal_and_skew_matrices_have_only_their_own_unknowns() {
    let model = Nearest {
        M: dmatrix![1.0, 2.0; 6.0, 4.0],
        shift: DMatrix::identity(2, 2),
        turn: dmatrix![0.0, 1.0; -1.0, 0.0],
    };
    let solution = model.solve().unwrap();
    assert_matrix(&solution.vars.D, &dmatrix![1.0, 0.0; 0.0, 4.0]);
    assert_matrix(&solution.vars.K, &dmatrix![0.0, -2.0; 2.0, 0.0]);
    assert!(model.diagnose(&solution).unwrap().second_order_sufficient.holds);
    assert_fails(
        Nearest { shift: model.M.clone(), ..model.clone() }.solve(),
        &["`shift` is not diagonal", "[1, 0] is 6"],
    );
    assert_fails(
        Nearest { turn: model.shift.clone(), ..model }.solve(),
        &["`turn` is not skew", "[0, 0] is 1"],
    );
}

nsdp_problem! {
    struct Toeplitz {
        params { k: usize }
        vars { T: Symmetric<2^k>, band: Vector<k^2> }
        let c = vector(i in 0..2^k, 10 * i + 1);
        subject_to {
            T == matrix(i in 0..2^k, j in 0..2^k, c[abs(i - j)]);
            band == vector(i in 0..k * k, sum(j in max(i - 1, 0)..min(i + 2, 2^k), T[i, j]));
        }
    }
}

#[test]
fn a_size_or_an_index_may_hold_a_power_or_an_extreme() {
    let vars = Toeplitz { k: 2 }.solve().unwrap().vars;
    assert_matrix(&vars.T, &DMatrix::from_fn(4, 4, |i, j| (10 * i.abs_diff(j) + 1) as f64));
    assert!((vars.band - dvector![12.0, 23.0, 23.0, 12.0]).amax() < 1e-6);
    assert_fails(Toeplitz { k: 3 }.solve(), &["out of range"]);
    assert!(Toeplitz { k: 5000 }.solve().is_err());
}

nsdp_problem! {
    struct Ragged {
        params { floor: [Symmetric<sizes[i]>; i in 0..k], sizes: [usize; k] }
        vars { X: [Symmetric<n>; n in sizes] = floor, v: [Vector<i>; i in 1..=k] = 1 }
        minimize sum(Y in X, trace(Y)) + sum(i in 0..k, sum_squares(v[i] - i * ones(i + 1, 1)));
        subject_to { all: blkdiag(X) >> blkdiag(floor); }
    }
}

#[test]
fn the_items_of_a_list_may_differ_in_size() {
    let model = Ragged { sizes: vec![1, 2], floor: vec![dmatrix![3.0], dmatrix![2.0, 1.0; 1.0, 4.0]] };
    let solution = model.solve().unwrap();
    assert_matrix(&solution.vars.X[1], &model.floor[1]);
    assert!(solution.vars.v[0].len() == 1 && (&solution.vars.v[1] - dvector![1.0, 1.0]).amax() < 1e-6);
    assert_matrix(&solution.duals.all, &DMatrix::identity(3, 3));
    assert_fails(Ragged { sizes: vec![1, 3], ..model }.solve(), &["`floor[1]` is 2 by 2", "3 by 3"]);
}

nsdp_problem! {
    struct Smooth {
        params { A: Sparse<n, n>, b: Vector<n> }
        vars { x: Vector<n> }
        let B = hadamard(A, A.t()) + A[0..n, ..].powi(2) - 2 * abs(A).powi(2);
        minimize x.t() * (A + B) * x / 2 - dot(b, x) + (norm(A)^2 - sum_squares(vec(A))) + norm1(B) * norm_inf(A);
        subject_to { kron(A, [1, 1]) * x >= -1e6; for i in 0..3 => A[i, ..] * x <= 1e6; }
    }
}

fn banded(n: usize) -> CscMatrix<f64> {
    let mut entries = CooMatrix::new(n, n);
    for (i, j) in (0..n).flat_map(|i| (i.saturating_sub(2)..n.min(i + 3)).map(move |j| (i, j))) {
        entries.push(i, j, if i == j { 6.0 } else { -1.0 });
    }
    CscMatrix::from(&entries)
}

#[test]
fn a_sparse_param_costs_only_its_nonzeros() {
    let model = Smooth { A: banded(10_000), b: DVector::from_fn(10_000, |i, _| (i as f64).sin()) };
    // A dense copy of A would take eight times this.
    let solution = model.solver().memory_limit(100_000_000).solve().unwrap();
    assert!((&model.A * &solution.vars.x - &model.b).amax() < 1e-6);
}

nsdp_problem! {
    struct Rows {
        params { A: Sparse<n, n> }
        vars { x: Vector<n> }
        minimize sum(x);
        subject_to { for i in 0..n => A[i, ..] * x >= max(A) + min(A); }
    }
}

#[test]
fn so_do_its_rows_and_its_extremes() {
    let model = Rows { A: banded(10_000) };
    let x = model.solver().memory_limit(100_000_000).solve().unwrap().vars.x;
    // The inverse of A is positive, so every row binds.
    assert!((&model.A * x).add_scalar(-5.0).amax() < 1e-5);
}

nsdp_problem! {
    struct Least {
        params { A: Sparse<n, n> }
        vars { t: Scalar }
        maximize t;
        subject_to { A >> t * eye(n); }
    }
}

#[test]
fn a_sparse_param_is_checked_and_has_a_sensitivity() {
    let sparse = |dense: DMatrix<f64>| Least { A: CscMatrix::from(&dense) };
    let model = sparse(dmatrix![2.0, 1.0; 1.0, 2.0]);
    let solution = model.solve().unwrap();
    assert_near(solution.objective, 1.0, 1e-7);
    assert_near(
        model.sensitivity(&solution, &sparse(dmatrix![3.0, 0.0; 0.0, 0.0])).unwrap().objective,
        1.5,
        1e-6,
    );
    assert_fails(sparse(dmatrix![1.0, 0.0; f64::NAN, 1.0]).solve(), &["`A` holds NaN at [1, 0]"]);
    assert_fails(sparse(dmatrix![1.0, 0.0; 2.0, 1.0]).solve(), &["not symmetric", "entry [1, 0]"]);
    assert_fails(sparse(DMatrix::zeros(2, 3)).solve(), &["`A` is 2 by 3"]);
}

#[test]
fn the_spellings_that_hints_offer_have_the_values_of_other_tools() {
    let found = value! { 4, 1,
        let x = [1, 4];
        let S = [[2, 1], [_, 5]];
        let value = [x.t() * S * x, exp(sum(ln(x)) / 2), exp(logdet(S) / 2), dot(x, solve(S, x))];
    };
    assert_matrix(&found, &dmatrix![90.0; 2.0; 3.0; 29.0 / 9.0]);
}
