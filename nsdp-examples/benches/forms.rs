//! Textbook models with and without `presolve`, on one thread: `cargo bench --bench forms -- [NAME ...]`.
//!
//! It ends with the cost of an iteration on a banded inequality, at two orders.

use std::error::Error;
use std::ops::ControlFlow;
use std::time::Instant;

use nsdp::Solver;
use nsdp::nalgebra::{DMatrix, DVector};
use nsdp::prelude::*;

/// Both runs must agree to this share.
const AGREEMENT: f64 = 1e-6;
const BAND: usize = 5;

nsdp_problem! {
    struct MaxCut {
        params { laplacian: Symmetric<n> }
        vars { X: Symmetric<n> }
        maximize trace(laplacian * X) / 4;
        subject_to { X >> 0; diag(X) == 1; }
    }
}

nsdp_problem! {
    struct Completion {
        params { M: Matrix<n, n>, row: [usize; m], column: [usize; m] }
        vars { X: Matrix<n, n> }
        minimize nuclear_norm(X);
        subject_to { for e in 0..m => X[row[e], column[e]] == M[row[e], column[e]]; }
    }
}

nsdp_problem! {
    struct Lasso {
        params { S: Symmetric<n> }
        vars { X: Symmetric<n> = eye(n) }
        minimize dot(S, X) - logdet(X) + 0.05 * norm1(X);
    }
}

nsdp_problem! {
    struct Ellipsoid {
        params { points: Matrix<d, k> }
        vars { A: Symmetric<d> = eye(d), b: Vector<d> }
        maximize logdet(A);
        subject_to { for i in 0..k => norm(A * points[.., i] + b) <= 1; }
    }
}

nsdp_problem! {
    struct Arrow {
        params { A: Matrix<m, n>, b: Vector<m> }
        vars { x: Vector<n>, t: Scalar }
        minimize t;
        subject_to { x >= 0; [[t * eye(m), A * x - b], [_, t]] >> 0; }
    }
}

nsdp_problem! {
    struct Smoothing {
        params { signal: Vector<n> }
        vars { x: Vector<n> }
        minimize norm(x - signal) + 0.1 * norm1(x[1..] - x[..n - 1]);
    }
}

nsdp_problem! {
    struct Banded {
        params { C: Symmetric<n> }
        vars { y: Vector<n> }
        maximize sum(y);
        subject_to { C >> diag(y); }
    }
}

nsdp_problem! {
    struct Bisection {
        params { laplacian: Symmetric<n> }
        vars { y: Vector<n>, t: Scalar }
        maximize sum(y);
        subject_to { laplacian / 4 + t * ones(n, n) >> diag(y); }
    }
}

nsdp_problem! {
    struct Clustering {
        params { distances: Symmetric<n> }
        vars { X: Symmetric<n> }
        minimize dot(distances, X);
        subject_to { X >> 0; vec(X) >= 0; X * ones(n, 1) == 1; trace(X) == 3; }
    }
}

nsdp_problem! {
    /// Neighbouring variables are equal, as a file with no equalities must state it.
    struct Pairs {
        params { C: Symmetric<n>, V: Matrix<n, m> }
        vars { y: Vector<m> }
        maximize sum(y);
        subject_to {
            C >> V * diag(y) * V.t();
            for k in 1..m if k % 20 != 0 => { y[k] >= y[k - 1]; y[k] <= y[k - 1]; }
        }
    }
}

nsdp_problem! {
    struct Blocks {
        params { C: Symmetric<n> }
        vars { y: Vector<n> }
        maximize sum(y);
        subject_to { C + 20 * eye(n) >> diag(y.powi(2)); }
    }
}

nsdp_problem! {
    struct SparseComponent {
        params { S: Symmetric<n> }
        vars { X: Symmetric<n> }
        maximize dot(S, X);
        subject_to { X >> 0; trace(X) == 1; norm1(X) <= 5; }
    }
}

nsdp_problem! {
    /// The nearest correlation matrix in relative entropy, by the Padé approximation of Fawzi, Saunderson
    /// and Parrilo (2019). Near its solution the terms of the Newton matrix cancel.
    struct Pade {
        params { M: Symmetric<n>, node: Vector<m>, weight: Vector<m> }
        vars { X: Symmetric<n>, Z: [Symmetric<n * n>; 3], T: [Symmetric<n * n>; m] }
        let A = kron(M, eye(n));
        let e = vec(eye(n));
        maximize 8 * sum(j in 0..m, weight[j] * dot(e, T[j] * e));
        subject_to {
            diag(X) == 1;
            [[kron(eye(n), X), Z[0]], [_, A]] >> 0;
            for i in 1..3 => [[Z[i - 1], Z[i]], [_, A]] >> 0;
            for j in 0..m => [[Z[2] - A - T[j], sqrt(node[j]) * T[j]], [_, A - node[j] * T[j]]] >> 0;
        }
    }
}

fn laplacian(n: usize) -> DMatrix<f64> {
    let edges = DMatrix::from_fn(n, n, |i, j| f64::from(i != j && noise(i.min(j), i.max(j)) > 0.98));
    DMatrix::from_diagonal(&edges.column_sum()) - edges
}

/// Between -1 and 1, with no pattern that a solver could use.
fn noise(i: usize, j: usize) -> f64 {
    (1e4 * (12.9898 * i as f64 + 78.233 * j as f64 + 1.0).sin()).sin()
}

fn banded(n: usize) -> Banded {
    Banded {
        C: DMatrix::from_fn(n, n, |i, j| if i.abs_diff(j) <= BAND { noise(i.min(j), i.max(j)) } else { 0.0 }),
    }
}

fn compare<'a, V, D>(name: &str, solver: impl Fn() -> Solver<'a, V, D>) -> Result<(), Box<dyn Error>> {
    let [with, without] = [true, false].map(|presolve| solver().threads(1).presolve(presolve).solve());
    let (with, without) = (with?, without?);
    if (with.objective - without.objective).abs() > AGREEMENT * with.objective.abs().max(1.0) {
        return Err(
            format!("{name}: {} with presolve, but {} without", with.objective, without.objective).into()
        );
    }
    let [fast, slow] = [&with, &without].map(|solution| solution.timing.total.as_secs_f64());
    println!(
        "{name:12} {fast:7.3} s in {:2} iterations; without presolve {slow:7.3} s in {:2}; ratio {:.3}",
        with.iterations,
        without.iterations,
        fast / slow
    );
    Ok(())
}

/// The median over a run, which leaves out building the model and completing the dual.
fn seconds_for_each_iteration(order: usize) -> Result<f64, Box<dyn Error>> {
    let mut times = Vec::new();
    let note = |_: &nsdp::Iteration| {
        times.push(Instant::now());
        ControlFlow::Continue(())
    };
    let solution = banded(order).solver().threads(1).on_iteration(note).solve()?;
    let mut each: Vec<_> = times.windows(2).map(|pair| (pair[1] - pair[0]).as_secs_f64()).collect();
    each.sort_by(f64::total_cmp);
    let median = each[each.len() / 2];
    let total = solution.timing.total.as_secs_f64();
    println!(
        "order {order}: {} iterations of {:.1} ms, {total:.2} s in all",
        solution.iterations,
        1e3 * median
    );
    Ok(median)
}

fn case(name: &str) -> Result<(), Box<dyn Error>> {
    match name {
        "max-cut" => {
            let model = MaxCut { laplacian: laplacian(150) };
            compare(name, || model.solver())
        }
        "bisection" => {
            let model = Bisection { laplacian: laplacian(150) };
            compare(name, || model.solver())
        }
        "completion" => {
            let (row, column) =
                (0..900).map(|k| (k % 30, k / 30)).filter(|&(i, j)| noise(i, j) > 0.3).unzip();
            let model = Completion {
                M: DMatrix::from_fn(30, 2, noise) * DMatrix::from_fn(2, 30, noise),
                row,
                column,
            };
            compare(name, || model.solver())
        }
        "lasso" => {
            let samples = DMatrix::from_fn(50, 150, noise);
            let model = Lasso { S: &samples * samples.transpose() / 75.0 };
            compare(name, || model.solver())
        }
        "ellipsoid" => {
            let model = Ellipsoid { points: DMatrix::from_fn(10, 500, noise) };
            compare(name, || model.solver())
        }
        "arrow" => {
            let model =
                Arrow { A: DMatrix::from_fn(500, 50, noise), b: DVector::from_fn(500, |i, _| noise(i, 50)) };
            compare(name, || model.solver())
        }
        "smoothing" => {
            let model =
                Smoothing { signal: DVector::from_fn(2000, |i, _| (i / 200 % 2) as f64 + 0.2 * noise(i, 0)) };
            compare(name, || model.solver())
        }
        "banded" => {
            let model = banded(1000);
            compare(name, || model.solver())
        }
        "clustering" => {
            let points = DMatrix::from_fn(2, 40, noise);
            let distances =
                DMatrix::from_fn(40, 40, |i, j| (points.column(i) - points.column(j)).norm_squared());
            let model = Clustering { distances };
            compare(name, || model.solver())
        }
        "component" => {
            let samples = DMatrix::from_fn(40, 60, noise);
            let model = SparseComponent { S: &samples * samples.transpose() / 30.0 };
            compare(name, || model.solver())
        }
        "pairs" => {
            let model = Pairs { C: DMatrix::identity(20, 20), V: DMatrix::from_fn(20, 1000, noise) };
            compare(name, || model.solver())
        }
        "blocks" => {
            let entry = |i: usize, j: usize| if i % 20 == j % 20 { noise(i.min(j), i.max(j)) } else { 0.0 };
            let model = Blocks { C: DMatrix::from_fn(400, 400, entry) };
            compare(name, || model.solver())
        }
        "pade" => {
            let samples = DMatrix::from_fn(5, 7, noise);
            // Gauss's rule with three nodes.
            let spread = 0.15f64.sqrt();
            let model = Pade {
                M: &samples * samples.transpose(),
                node: DVector::from_vec(vec![0.5 - spread, 0.5, 0.5 + spread]),
                weight: DVector::from_vec(vec![5.0, 8.0, 5.0]) / 18.0,
            };
            compare(name, || model.solver())
        }
        "growth" => {
            let small = seconds_for_each_iteration(500)?;
            println!(
                "an iteration costs {:.1} times as much at ten times the order",
                seconds_for_each_iteration(5000)? / small
            );
            Ok(())
        }
        _ => Err(format!("no case is called {name}; they are {}", CASES.join(", ")).into()),
    }
}

const CASES: [&str; 14] = [
    "max-cut",
    "bisection",
    "completion",
    "lasso",
    "ellipsoid",
    "arrow",
    "smoothing",
    "banded",
    "clustering",
    "component",
    "pairs",
    "blocks",
    "pade",
    "growth",
];

fn main() -> Result<(), Box<dyn Error>> {
    let mut names: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if names.is_empty() {
        names = CASES.map(String::from).into();
    }
    names.iter().try_for_each(|name| case(name))
}
