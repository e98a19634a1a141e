//! Each pass that changes the variables or the cones, against a run with no pass at all and against the
//! KKT conditions, written out densely from the model's own rows.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};
use nsdp_macros::nsdp_problem;

use super::driver::{Guess, Outcome};
use super::passes::{PASSES, Pass, Stage};
use super::settings::Settings;
use crate::api::{Model, compile};
use crate::budget::Budget;
use crate::cones::Kind;
use crate::linalg::vector::{dot, max_norm};
use crate::problem::{NaturalUnits, Point, Problem, Sample};
use crate::random::Random;
use crate::status::Status;
use crate::strategy::{Subject, solve};

type Matrix = DMatrix<f64>;

const ACCURACY: f64 = 1e-6;

fn least_eigenvalue(kind: Kind, value: &Matrix) -> f64 {
    match kind {
        Kind::Zero => -value.amax(),
        Kind::Nonnegative => value.min(),
        Kind::SecondOrder => value[0] - value.rows(1, value.len() - 1).norm(),
        Kind::Semidefinite => value.symmetric_eigenvalues().min(),
    }
}

fn check_conditions(problem: &dyn Problem, Outcome { status, point, objective, .. }: &Outcome) {
    let structure = problem.structure();
    let is_proof = *status == Status::Infeasible;
    let x = if is_proof { &vec![0.0; point.x.len()] } else { &point.x };
    let sample = Sample::new(problem, &structure, x);
    let lambda = structure.row_multipliers(&point.duals);
    let mut stationarity = if is_proof { vec![0.0; x.len()] } else { sample.gradient };
    for (&(row, i), slope) in structure.jacobian.iter().zip(&sample.jacobian) {
        stationarity[i] -= lambda[row] * slope;
    }
    for ((constraint, rows), dual) in
        structure.ranges().zip(&point.duals).filter(|(_, dual)| !dual.is_empty())
    {
        let kind = constraint.kind;
        assert!(
            kind == Kind::Zero || least_eigenvalue(kind, dual) >= -1e-10 * dual.amax(),
            "{}",
            constraint.name
        );
        assert!(is_proof || least_eigenvalue(kind, &constraint.assemble(&sample.rows[rows])) > -ACCURACY);
    }
    let products = dot(&lambda, &sample.rows);
    if is_proof {
        assert!(max_norm(&stationarity) < -ACCURACY * products);
    } else {
        assert!(max_norm(&stationarity) < ACCURACY && products.abs() < ACCURACY * objective.abs().max(1.0));
    }
}

#[track_caller]
fn run(problem: &dyn Problem, passes: &[Pass], start: Guess, status: Status) -> Outcome {
    let settings = Settings { passes: passes.to_vec(), ..Settings::default() };
    let outcome = solve(Subject::Problem(problem), &settings, &Budget::default(), start, None).unwrap().best;
    assert_eq!(outcome.status, status, "{:?}", outcome.reason);
    check_conditions(problem, &outcome);
    outcome
}

/// The way back, from a cold start. Returns the outcome with the passes.
#[track_caller]
fn check_cold(model: &impl Model, pass: &str, status: Status) -> Outcome {
    let problem = compile(model);
    let structure = Rc::new(problem.structure());
    let x = vec![0.0; structure.variables];
    let units = NaturalUnits::new(&problem, &structure, &x, &Budget::default()).unwrap();
    let mut stage = Stage::new(&problem, structure, &units, x);
    stage.may_reformulate = true;
    let summaries: Vec<_> = stage.presolved(PASSES).summaries;
    assert!(summaries.iter().any(|summary| summary.contains(pass)), "{summaries:?}");

    let [with, without] = [PASSES, &[]].map(|passes| run(&problem, passes, Guess::default(), status));
    // Many more would show that a later plan, without the pass, gave the result.
    assert!(with.iterations < without.iterations * 3 / 2 + 5, "{} {}", with.iterations, without.iterations);
    if status == Status::Optimal {
        assert!((with.objective - without.objective).abs() < ACCURACY * with.objective.abs().max(1.0));
    }
    with
}

/// The same, and then the way forward, by a warm start from the solution.
#[track_caller]
fn check(model: &impl Model, pass: &str, status: Status) {
    let with = check_cold(model, pass, status);
    if status == Status::Optimal {
        let Point { x, duals } = with.point;
        let start = Guess { x: Some(x), duals: Some(duals), ..Guess::default() };
        let warm = run(&compile(model), PASSES, start, status);
        assert!(
            2 * warm.iterations < with.iterations,
            "the way forward lost the solution: {}",
            warm.iterations
        );
    }
}

fn draw(seed: u64) -> impl FnMut(usize, usize) -> Matrix {
    let mut random = Random::new(seed);
    move |rows, columns| Matrix::from_fn(rows, columns, |_, _| random.signed())
}

fn column(matrix: Matrix) -> DVector<f64> {
    matrix.column(0).into_owned()
}

#[test]
fn arrows_become_cones() {
    nsdp_problem! {
        struct Arrows {
            params { A: Matrix<m, n>, b: Vector<m>, d: Vector<m>, most: Scalar, curvature: Scalar }
            vars { x: Vector<n>, t: Scalar, s: Scalar }
            minimize t + s + curvature * sum_squares(x);
            subject_to {
                [[t * diag(d), A * x - b], [_, 3 * t]] >> 0;
                [[s, x.t()], [_, (2 - x[0]) * eye(n)]] >> 0;
                t <= most;
            }
        }
    }
    for (seed, curvature) in [(1, 0.0), (2, 0.0), (3, 0.5)] {
        let mut draw = draw(seed);
        let d = column(draw(12, 1)).add_scalar(1.5);
        let model = Arrows { A: draw(12, 8), b: column(draw(12, 1)), d, most: 9.0, curvature };
        check(&model, "cones: 2", Status::Optimal);
        if curvature == 0.0 {
            check(&Arrows { most: 1e-3, ..model }, "cones: 2", Status::Infeasible);
        }
    }
}

#[test]
fn a_matrix_under_few_equalities_is_dualised() {
    // It has a free variable, a bound, a general inequality, a cone, and a block with a constant and a zero.
    nsdp_problem! {
        struct Primal {
            params { C: Symmetric<n>, A: Symmetric<n>, level: Scalar }
            vars { X: Symmetric<n>, free: Scalar, y: Vector<2> }
            minimize dot(C, X) + free + y[0] - 7;
            subject_to {
                2 * X >> -eye(n);
                diag(X) == level;
                dot(A, X) <= free + y[1];
                y >= -1;
                norm([X[0, 1] - 1, free]) <= 2;
                [[1, y[1], 0], [_, 2, X[1, 2]], [_, _, 1 + y[0]]] >> 0;
            }
        }
    }
    for seed in 0..3 {
        let mut draw = draw(seed);
        let model = Primal { C: draw(24, 24).symmetric_part(), A: draw(24, 24).symmetric_part(), level: 1.0 };
        check(&model, "dualised", Status::Optimal);
        check(&Primal { level: -1.0, ..model }, "dualised", Status::Infeasible);
    }
}

#[test]
fn short_equalities_and_lone_bounds_are_eliminated() {
    nsdp_problem! {
        struct Chained {
            params { F: [Symmetric<p>; n], c: Vector<n>, most: Scalar }
            vars { x: Vector<n>, y: Vector<n>, z: Vector<n> }
            minimize dot(c, x) + sum(y) / 9 - sum(z) / 7;
            subject_to {
                sum(i in 0..n, z[i] * F[i]) << 9 * eye(p);
                y[0] == 0.25;
                for i in 1..n => y[i] == 0.5 * x[i] - 0.25 * x[i - 1] + 0.1;
                z == y + 2 * x;
                for i in 0..n => norm([x[i], y[i] - 1]) <= most;
            }
        }
    }
    for seed in 0..3 {
        let mut draw = draw(seed);
        let f = (0..60).map(|_| draw(5, 5).symmetric_part()).collect();
        let model = Chained { F: f, c: column(draw(60, 1)), most: 2.0 };
        check(&model, "eliminated: 180", Status::Optimal);
        check(&Chained { most: 0.5, ..model }, "eliminated: 180", Status::Infeasible);
    }
}

#[test]
fn a_sparse_block_is_split_by_its_cliques() {
    nsdp_problem! {
        struct Sparse {
            params { C: Symmetric<n>, least: Scalar, curvature: Scalar }
            vars { y: Vector<n> }
            maximize sum(y) - curvature * sum_squares(y);
            subject_to { C >> diag(y); y >= least; }
        }
    }
    let n: usize = 160;
    let band = |i: usize, j: usize| i.abs_diff(j) <= 2;
    let ring = |i: usize, j: usize| i.abs_diff(j) <= 1 || i.abs_diff(j) == n - 1;
    let tree = |i: usize, j: usize| i == j || i.max(j) / 3 == i.min(j);
    let model = |seed, is_kept: &dyn Fn(usize, usize) -> bool, entry: fn(f64) -> f64| {
        let drawn = draw(seed)(n, n).symmetric_part();
        let c = drawn.map_with_location(|i, j, drawn| if is_kept(i, j) { entry(drawn) } else { 0.0 });
        Sparse { C: c, least: -9.0, curvature: 0.0 }
    };
    // A band with entries near zero is all but degenerate, so that its warm start is chancy even with no pass.
    check_cold(&model(0, &band, |drawn| drawn), "cliques", Status::Optimal);
    check(&model(0, &band, |drawn| drawn + drawn.signum()), "cliques", Status::Optimal);
    check(&Sparse { least: -1.0, ..model(0, &band, |drawn| drawn) }, "cliques", Status::Infeasible);
    check(&Sparse { curvature: 0.1, ..model(1, &ring, |drawn| drawn) }, "cliques", Status::Optimal);
    check(&model(2, &tree, |drawn| drawn), "cliques", Status::Optimal);
    // This dual has rank one, below the order of the separators, so the shares are not unique.
    check(&model(3, &band, |drawn| -drawn.abs()), "cliques", Status::Optimal);
}

#[test]
fn a_free_term_of_rank_one_is_projected_out() {
    nsdp_problem! {
        struct Balanced {
            params { C: Symmetric<n>, a: Vector<n>, sign: Scalar, least: Scalar }
            vars { s: Scalar, t: Scalar, y: Vector<n> }
            maximize sum(y) + s;
            subject_to { [[2, s], [_, 1 - y[0]]] >> 0; C + sign * t * a * a.t() >> diag(y); y >= least; }
        }
    }
    for (seed, sign) in [(0, 1.0), (1, -3.0), (2, 0.5)] {
        let mut draw = draw(seed);
        let c = draw(40, 40).map(|entry| if entry > 0.9 { entry } else { 0.0 }).symmetric_part();
        let a = column(draw(40, 1)).map(|entry| if entry.abs() < 0.1 { 0.0 } else { entry });
        let model = Balanced { C: c, a, sign, least: -9.0 };
        check(&model, "rank one", Status::Optimal);
        check(&Balanced { least: 1.0, ..model }, "rank one", Status::Infeasible);
    }
}

#[test]
fn a_long_cone_is_split_into_a_tree() {
    nsdp_problem! {
        struct Smooth {
            params { c: Vector<n>, most: Scalar }
            vars { x: Vector<n> }
            minimize norm(x[1..] - x[..n - 1]);
            subject_to { norm(x - c) <= most; 0 <= x <= 1; }
        }
    }
    let model = Smooth { c: column(draw(5)(300, 1)), most: 8.0 };
    check(&model, "cones split: 2", Status::Optimal);
    check(&Smooth { most: 1.0, ..model }, "cones split: 2", Status::Infeasible);
}

#[test]
fn repeated_inequalities_share_one_multiplier() {
    nsdp_problem! {
        struct Doubly {
            params { C: Symmetric<n>, total: Scalar }
            vars { X: Symmetric<n> }
            minimize dot(C, X);
            subject_to { X >> 0; vec(X) >= 0; trace(X) == 1; sum(X) <= total; }
        }
    }
    let model = Doubly { C: draw(6)(12, 12).symmetric_part(), total: 3.0 };
    check(&model, "inequalities dropped: 66", Status::Optimal);
    check(&Doubly { total: 0.5, ..model }, "inequalities dropped: 66", Status::Infeasible);
}
