//! Models whose cost depends on their form: lazy products, sparse matrices, logdet and threads.

use nsdp::nalgebra::{DMatrix, DVector};
use nsdp::prelude::*;

use crate::assert_near;

fn wave(n: usize, k: usize) -> DMatrix<f64> {
    DMatrix::from_fn(n, n, |i, j| ((i * i + k + 2) as f64 * (j + 3 * k + 1) as f64).sin())
}

#[test]
fn traces_sums_and_parts_of_products_have_their_values() {
    nsdp_problem! {
        struct Parts {
            params { A: Matrix<n, n>, B: Matrix<n, n>, at: Matrix<n, n> }
            vars { X: Matrix<n, n> = at }
            let M = (A * X * B - 2 * (X * A).t()) / 4 + B;
            minimize trace(M) + 2 * sum(M) + 3 * dot(A, M) + 4 * M[3, 1] + 5 * sum(M[2..5, ..]) + dot(diag(M), A[.., 0])
                + trace(X * A * X) + sum(i in 0..n, j in 0..n, (X * B)[i, j]^2) + sum(i in 0..n, trace(A * X) * X[i, 0]);
        }
    }
    let (a, b, x) = (wave(20, 0), wave(20, 1), wave(20, 2));
    let m = (&a * &x * &b - 2.0 * (&x * &a).transpose()) / 4.0 + &b;
    let expected = m.trace()
        + 2.0 * m.sum()
        + 3.0 * a.dot(&m)
        + 4.0 * m[(3, 1)]
        + 5.0 * m.rows(2, 3).sum()
        + m.diagonal().dot(&a.column(0))
        + (&x * &a * &x).trace()
        + (&x * &b).norm_squared()
        + (&a * &x).trace() * x.column(0).sum();
    let start = Parts { A: a, B: b, at: x }.solver().max_iterations(0).run().unwrap();
    assert_near(start.objective, expected, 1e-9 * expected.abs());
}

#[test]
fn a_trace_an_entry_and_an_invariant_build_no_whole_product() {
    nsdp_problem! {
        struct Thrifty {
            params { A: Matrix<n, n> }
            vars { X: Symmetric<n> }
            minimize trace(A * X * A.t());
            subject_to { X >> 0; trace(X) == 1; for i in 0..3 => (A * X * A.t())[i, i] <= 9 + trace(A * X); }
        }
    }
    // The two products would have 16 million terms of 32 bytes.
    let a = wave(200, 0) / 20.0 + DMatrix::identity(200, 200);
    let solution = Thrifty { A: a.clone() }.solver().memory_limit(200_000_000).solve().unwrap();
    assert_near(solution.objective, a.tr_mul(&a).symmetric_eigenvalues().min(), 1e-7);
}

#[test]
fn a_logdet_with_no_minimum_or_no_domain_is_reported() {
    let none = crate::run! { vars { X: Symmetric<2> } minimize -logdet(X); subject_to { trace(X) <= -1; } };
    assert_eq!(none.status, Status::Infeasible);
    let endless = crate::run! { vars { X: Symmetric<2> } minimize -logdet(X) - X[0, 0]; };
    assert!(!endless.status.is_solved());
}

#[test]
fn a_logdet_leaves_the_multipliers_of_the_model_as_written() {
    nsdp_problem! {
        struct Capped {
            params { S: Symmetric<n> }
            vars { X: Symmetric<n> }
            minimize dot(S, X) - 2 * logdet(X) - logdet(X + eye(n));
            subject_to { positive: X >> 0; cap: X << eye(n); }
        }
    }
    let s = wave(6, 1).symmetric_part() * 3.0;
    let solution = Capped { S: s.clone() }.solve().unwrap();
    let (x, eye) = (&solution.vars.X, DMatrix::identity(6, 6));
    let gradient = s - x.clone().try_inverse().unwrap() * 2.0 - (x + &eye).try_inverse().unwrap();
    assert!((gradient - &solution.duals.positive + &solution.duals.cap).amax() < 1e-6);
    assert!(solution.duals.positive.amax() < 1e-7 && solution.duals.cap.dot(&(eye - x)).abs() < 1e-6);
}

#[test]
fn a_logdet_that_falls_far_below_its_weight_recovers_in_one_run() {
    nsdp_problem! {
        struct Ellipsoid {
            params { P: Matrix<d, k> }
            vars { A: Symmetric<d> = eye(d), b: Vector<d> }
            maximize logdet(A);
            subject_to { for i in 0..k => norm(A * P[.., i] + b) <= 1; }
        }
    }
    // The corners of a cube, among many points inside it: the least ellipsoid is the ball through them.
    for (d, k, side) in [(6, 300, 1.0), (7, 500, 1.0), (5, 400, 30.0), (8, 400, 0.1)] {
        let corner = |i: usize, j: usize| if j >> i & 1 == 0 { side } else { -side };
        let share = |i: usize, j: usize| if j < 1 << d { 1.0 } else { ((i * i + 2) as f64 * j as f64).sin() };
        let points = DMatrix::from_fn(d, k, |i, j| corner(i, j) * share(i, j));
        let solution = Ellipsoid { P: points }.solve().unwrap();
        assert_near(solution.objective, -(d as f64) * (side * (d as f64).sqrt()).ln(), 1e-6);
        assert!(solution.iterations <= 18, "{} iterations in {d} dimensions", solution.iterations);
    }
    let cloud = |i: usize, j: usize| (1e4 * (12.9898 * i as f64 + 78.233 * j as f64 + 1.0).sin()).sin();
    assert!(Ellipsoid { P: DMatrix::from_fn(10, 500, cloud) }.solve().unwrap().iterations <= 20);
}

#[test]
fn threads_give_one_result_each_time_and_the_optimum_of_one_thread() {
    nsdp_problem! {
        struct Many {
            params { C: [Symmetric<n>; k], A: Matrix<p, p> }
            vars { y: Vector<n>, P: Symmetric<p> }
            maximize sum(y) - trace(P);
            subject_to { for i in 0..k => C[i] >> diag(y); A.t() * P + P * A << -eye(p); }
        }
    }
    let c: Vec<_> = (0..12).map(|k| wave(45, k).symmetric_part()).collect();
    let model = Many { C: c, A: wave(32, 0) / 9.0 - DMatrix::identity(32, 32) };
    let [one, two, again] = [1, 2, 2].map(|threads| model.solver().threads(threads).solve().unwrap());
    assert_eq!(two.vars, again.vars);
    assert_near(two.objective, one.objective, 1e-5);
    let slack =
        |c: &DMatrix<f64>, y: &DVector<f64>| (c - DMatrix::from_diagonal(y)).symmetric_eigenvalues().min();
    assert!(model.C.iter().all(|c| slack(c, &two.vars.y) > -1e-7));
}

#[test]
fn products_of_sparse_matrices_cost_their_nonzeros() {
    nsdp_problem! {
        struct Weighted {
            params { w: Vector<n> }
            vars { x: Vector<n> }
            let y = diag(w) * x;
            maximize sum(diag(w) * diag(x));
            subject_to { for i in 0..n => y[i] <= 1; }
        }
    }
    let model = Weighted { w: DVector::from_fn(5000, |i, _| 2.0 + (i as f64).sin()) };
    assert_near(model.solver().memory_limit(100_000_000).solve().unwrap().objective, 5000.0, 1e-4);
}

#[test]
fn equalities_may_fix_every_variable() {
    nsdp_problem! {
        struct Fixed { params { A: Symmetric<n> } vars { X: Symmetric<n> } minimize -logdet(X); subject_to { X == A; } }
    }
    let a = wave(20, 0).symmetric_part() / 20.0 + DMatrix::identity(20, 20);
    assert_near(Fixed { A: a.clone() }.solve().unwrap().objective, -a.determinant().ln(), 1e-7);
}

#[test]
fn a_general_matrix_between_dense_factors_reaches_parrotts_bound_in_any_units() {
    nsdp_problem! {
        struct Parrott {
            params { A: Matrix<n, n>, B: Matrix<n, m>, C: Matrix<p, n> }
            vars { K: Matrix<m, p> }
            minimize sigma_max(A + B * K * C);
        }
    }
    // The least norm is the larger of those of the parts of A that K cannot reach.
    let (a, b, c) =
        (wave(14, 0), wave(14, 1).columns(0, 8).into_owned(), wave(14, 2).rows(0, 6).into_owned());
    let beyond = |range: DMatrix<f64>, a: DMatrix<f64>| {
        let q = range.qr().q();
        (&a - &q * q.tr_mul(&a)).singular_values().max()
    };
    let expected = beyond(b.clone(), a.clone()).max(beyond(c.transpose(), a.transpose()));
    for base in [1.0_f64, 9.0] {
        let units = |n: usize| DMatrix::from_diagonal(&DVector::from_fn(n, |i, _| base.powi(i as i32 - 3)));
        let solution = Parrott { A: a.clone(), B: &b * units(8), C: units(6) * &c }.solve().unwrap();
        assert_near(solution.objective, expected, 1e-6);
        assert!(solution.iterations <= 16, "{}", solution.iterations);
    }
}

#[test]
fn a_matrix_whose_entries_sum_to_zero_is_found_without_an_interior() {
    nsdp_problem! {
        struct Bisection {
            params { L: Symmetric<n> }
            vars { X: Symmetric<n> }
            minimize dot(L, X) / 4;
            subject_to { X >> 0; diag(X) == 1; sum(X) == 0; }
        }
    }
    // For a ring, the bound is n / 4 times the second eigenvalue of its Laplacian.
    let n: usize = 60;
    let entry =
        |i: usize, j: usize| if i == j { 2.0 } else { -f64::from([1, n - 1].contains(&i.abs_diff(j))) };
    let solution = Bisection { L: DMatrix::from_fn(n, n, entry) }.solve().unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert_near(solution.objective, n as f64 / 2.0 * (1.0 - (std::f64::consts::TAU / n as f64).cos()), 1e-7);
    assert!(solution.vars.X.sum().abs() < 1e-7 && solution.iterations <= 15, "{}", solution.iterations);
}
