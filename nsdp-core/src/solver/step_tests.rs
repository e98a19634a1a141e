//! Compares each reduced step with the solution of the paper's full system (11), built naively.

use std::f64::consts::SQRT_2;
use std::rc::Rc;

use nalgebra::{Complex, DMatrix, DVector};
use nsdp_macros::nsdp_problem;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::barrier::Barrier;
use super::engine::Engine;
use super::form::{Form, Layout, Pattern, Standard};
use super::iterate::Step;
use super::linearization::At;
use super::newton::{Convexify, SquareRoot};
use super::passes::{PASSES, Stage};
use super::settings::{Direction, Settings};
use super::start::Origin;
use crate::api::{Model, compile};
use crate::budget::Budget;
use crate::linalg::hermitian;
use crate::linalg::triangle::lower_triangle;
use crate::linalg::vector::largest;
use crate::problem::{NaturalUnits, Problem};
use crate::random::Random;

type Matrix = DMatrix<f64>;

// Each is mostly convex, so that no step is shifted, and each takes other ways to H.
nsdp_problem! {
    struct Mixed {
        params { A: Symmetric<n>, B: Symmetric<n>, a: Vector<n> }
        vars { x: Vector<5> }
        minimize 50 * sum_squares(x - 1) + sin(x[0] * x[1]);
        subject_to {
            x[0]^2 + x[1] * x[2] == 0.1;
            x[3] * x[4] <= 1;
            eye(n) + x[0] * A + x[1] * x[2] * B + x[3] * ones(n, n) >> 0;
            eye(n) + x[4] * a * a.t() + x[0] * diag(a) + x[1] * [[zeros(n - 1, n - 1), _], [a[1..].t(), 0]] >> 0;
        }
    }
}

nsdp_problem! {
    struct GeneralKronecker {
        params { L: Matrix<n, 6>, M: Matrix<n, 6>, R: Matrix<n, 5>, T: Matrix<n, 5> }
        vars { P: Symmetric<5>, Y: Matrix<6, 5>, t: Scalar }
        let F = L * Y * R.t() + t * T * Y.t() * M.t() + 0.5 * M * Y * R.t();
        minimize 500 * (sum_squares(Y) + sum_squares(P) + t^2);
        subject_to { F + F.t() + R * P * R.t() << 9 * eye(n); }
    }
}

nsdp_problem! {
    struct Kronecker {
        params { A: Matrix<n, n>, B: Matrix<n, m> }
        vars { K: Matrix<m, n>, P: Symmetric<n> }
        let F = A + B * K;
        minimize 50 * sum_squares(K) + 50 * sum_squares(P);
        subject_to {
            P << eye(n);
            [[F.t() * P + P * F + 0.5 * A.t() * P * A - eye(n), _], [B.t() * P, -eye(m)]] << 0;
        }
    }
}

nsdp_problem! {
    struct Chain {
        params { N: usize }
        vars { x: Vector<N>, y: Vector<N>, w: Vector<N> }
        minimize 50 * (sum_squares(x - 1) + sum_squares(y) + sum_squares(w));
        subject_to {
            for i in 1..N / 4 => [[1 + y[i], _], [x[i] * x[i - 1], 1 + w[i]]] >> 0;
            x[0] + y[1]^2 == 0.2;
            sum(x) + sum(y) <= 5;
        }
    }
}

nsdp_problem! {
    struct OneMatrix {
        params { G: Symmetric<n> }
        vars { X: Symmetric<n> }
        minimize sum_squares(X - G);
        subject_to { X[0, 1] == 0.1; dot(G, X) == 0; trace(X) <= 1; eye(n) - 2 * X >> 0; }
    }
}

nsdp_problem! {
    struct HermitianKronecker {
        params { A: ComplexMatrix<n, n>, B: ComplexMatrix<n, 2> }
        vars { K: ComplexMatrix<2, n>, P: Hermitian<n> }
        let F = A + B * K;
        minimize 500 * sum_squares(K) + 500 * sum_squares(P);
        subject_to {
            P << eye(n);
            [[F.h() * P + P * F - A.h() * P * A / 2 - eye(n), _], [(1 + im) * B.h() * P, -eye(2)]] << 0;
        }
    }
}

nsdp_problem! {
    struct OneHermitian {
        params { G: Hermitian<n> }
        vars { X: Hermitian<n> }
        minimize sum_squares(X - G);
        subject_to { X[0, 1] == 0.1 * im; dot(G, X) == 0; trace(X) <= 1; eye(n) - 2 * X >> 0; }
    }
}

fn svec(matrix: &Matrix) -> DVector<f64> {
    DVector::from_vec(
        lower_triangle(matrix.nrows())
            .map(|(i, j)| matrix[(i, j)] * if i == j { 1.0 } else { SQRT_2 })
            .collect(),
    )
}

/// The paper's P ⊗ₛ Q.
fn symmetrised_kronecker(p: &Matrix, q: &Matrix) -> Matrix {
    let column = |(i, j): (usize, usize)| {
        let half = (p.column(i) * q.column(j).transpose() + p.column(j) * q.column(i).transpose())
            / if i == j { 2.0 } else { SQRT_2 };
        svec(&half.symmetric_part())
    };
    Matrix::from_columns(&lower_triangle(p.nrows()).map(column).collect::<Vec<_>>())
}

fn power(matrix: &Matrix, exponent: f64) -> Matrix {
    let mut eigen = matrix.clone().symmetric_eigen();
    eigen.eigenvalues.apply(|value| *value = value.powf(exponent));
    eigen.recompose()
}

fn scaling(direction: Direction, x: &Matrix, z: &Matrix) -> Matrix {
    let root = power(x, 0.5);
    match direction {
        Direction::Aho => power(x, 0.0),
        Direction::Auto | Direction::Hkm => power(x, -0.5),
        Direction::Nt => power(&(&root * power(&(&root * z * &root), -0.5) * &root), -0.5),
    }
}

/// Each cone's matrix in a vector of rows, or of multipliers. A scalar is a block of order one.
fn cones(layout: &Layout, values: &[f64], are_rows: bool) -> Vec<Matrix> {
    let scalars = values[layout.equalities..layout.separable_rows].iter();
    let mut matrices: Vec<_> = scalars.map(|&value| Matrix::from_element(1, 1, value)).collect();
    for block in layout.blocks() {
        let shape = block.cone.shape();
        let mut matrix = Matrix::zeros(shape.size, shape.size);
        if are_rows {
            for (&(i, j), &value) in shape.entries.iter().zip(&values[block.rows()]) {
                matrix[(i as usize, j as usize)] = value;
            }
            matrix.fill_upper_triangle_with_lower_triangle();
        } else {
            matrix.copy_from_slice(&values[block.duals()]);
        }
        matrices.push(matrix);
    }
    matrices
}

/// (Δx, Δy, svec ΔZ).
fn full_step(engine: &Engine, direction: Direction, mu: f64) -> DVector<f64> {
    let At { layout, point, linear } = engine.at();
    let n = layout.variables;
    let m = layout.equalities;
    let mut jacobian = Matrix::zeros(layout.rows(), n);
    for row in 0..layout.rows() {
        for (i, value) in layout.jacobian.row(row, &linear.jacobian) {
            jacobian[(row, i)] = value;
        }
    }
    let derivatives: Vec<_> =
        jacobian.column_iter().map(|column| cones(layout, column.as_slice(), true)).collect();
    let xs = cones(layout, &point.rows, true);
    let zs = cones(layout, &point.z, false);
    let order = n + m + xs.iter().map(|x| svec(x).len()).sum::<usize>();
    let mut matrix = Matrix::zeros(order, order);
    let mut right = DVector::zeros(order);
    let mut hessian = vec![0.0; layout.hessian.len()];
    let weights: Vec<_> = linear.lambda.iter().map(|lambda| -lambda).collect();
    engine.form().hessian(&point.x, 1.0, &weights, &mut hessian);
    for (&(i, j), value) in layout.hessian.iter().zip(hessian) {
        matrix[(i.max(j) as usize, i.min(j) as usize)] += value;
    }
    matrix.fill_upper_triangle_with_lower_triangle();
    matrix.view_mut((n, 0), (m, n)).copy_from(&jacobian.rows(0, m));
    matrix.view_mut((0, n), (n, m)).copy_from(&-jacobian.rows(0, m).transpose());
    let mut stationarity = DVector::from_column_slice(&linear.gradient)
        - jacobian.rows(0, m).tr_mul(&DVector::from_column_slice(&point.z[..m]));
    right.rows_mut(n, m).copy_from(&-DVector::from_column_slice(&point.rows[..m]));
    let mut first = n + m;
    for (cone, (x, z)) in xs.iter().zip(&zs).enumerate() {
        let a = Matrix::from_columns(
            &derivatives.iter().map(|derivative| svec(&derivative[cone])).collect::<Vec<_>>(),
        );
        let size = a.nrows();
        let identity = power(x, 0.0);
        let t = scaling(direction, x, z);
        let t_inverse = t.clone().try_inverse().unwrap();
        let x_scaled = &t * x * t.transpose();
        let z_scaled = t_inverse.transpose() * z * &t_inverse;
        matrix.view_mut((0, first), (n, size)).copy_from(&-a.transpose());
        let primal_part = symmetrised_kronecker(&z_scaled, &identity) * symmetrised_kronecker(&t, &t) * &a;
        matrix.view_mut((first, 0), (size, n)).copy_from(&primal_part);
        let dual_part = symmetrised_kronecker(&x_scaled, &identity)
            * symmetrised_kronecker(&t_inverse.transpose(), &t_inverse.transpose());
        matrix.view_mut((first, first), (size, size)).copy_from(&dual_part);
        right
            .rows_mut(first, size)
            .copy_from(&svec(&(identity * mu - (x_scaled * z_scaled).symmetric_part())));
        stationarity -= a.tr_mul(&svec(z));
        first += size;
    }
    right.rows_mut(0, n).copy_from(&-stationarity);
    matrix.lu().solve(&right).unwrap()
}

/// Inside their cones, and far from the central path.
fn random_multipliers(layout: &Layout, are_embeddings: bool, random: &mut Random) -> Vec<f64> {
    let mut z: Vec<_> = (0..layout.separable_rows).map(|_| 0.02 + 0.01 * random.signed()).collect();
    for order in layout.blocks().iter().map(|block| block.cone.shape().size) {
        let mut root = Matrix::from_fn(order, order, |i, j| 0.1 * f64::from(i == j) + 0.01 * random.signed());
        if are_embeddings {
            root = hermitian::embed(&root.columns(0, order / 2).into());
        }
        z.extend((&root * root.transpose()).symmetric_part().iter());
    }
    z
}

/// At a random point near the origin.
fn standard<'a>(problem: &'a dyn Problem, random: &mut Random) -> Standard<'a> {
    let structure = Rc::new(problem.structure());
    let x: Vec<_> = (0..structure.variables).map(|_| 0.01 * random.signed()).collect();
    let units = NaturalUnits::new(problem, &structure, &x, &Budget::default()).unwrap();
    Standard::new(Stage::new(problem, structure, &units, x).presolved(PASSES), Pattern::Sparse)
}

fn largest_error<M: Model>(model: &M, random: &mut Random) -> f64 {
    let problem = compile(model);
    let are_embeddings = problem.structure().constraints.iter().any(|each| each.is_embedding);
    let form = standard(&problem, random);
    let layout = form.layout();
    let budget = Budget::default();
    let error = |direction| {
        let mut engine =
            Engine::new(&form, form.start(), &Settings { direction, ..Settings::default() }, &budget)
                .unwrap();
        engine.start(Origin::Exact(&random_multipliers(layout, are_embeddings, random))).unwrap();
        let barrier = Barrier::plain(0.003);
        if direction == Direction::Aho {
            engine.factorize_aho().unwrap();
        } else {
            engine.factorize(barrier, Convexify::Never).unwrap();
        }
        // No refinement, which could hide a wrong H.
        let mut step = Step::new(layout);
        engine.direction(barrier, None, &mut step).unwrap();
        let mut reduced = [&step.x[..], &step.z[..layout.equalities]].concat();
        for z in cones(layout, &step.z, false) {
            reduced.extend(svec(&z).iter());
        }
        let full = full_step(&engine, direction, barrier.mu);
        (DVector::from_vec(reduced) - &full).norm() / full.norm()
    };
    largest([Direction::Aho, Direction::Hkm, Direction::Nt].map(error))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 6, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn reduced_steps_solve_the_full_system(seed: u64, n in 2..18usize) {
        let random = &mut Random::new(seed);
        let mut matrix = |rows, columns| Matrix::from_fn(rows, columns, |_, _| random.signed());
        let mixed = Mixed { A: matrix(n, n).symmetric_part(), B: matrix(n, n).symmetric_part(), a: matrix(n, 1).column(0).into() };
        let kronecker = Kronecker { A: matrix(5 + n % 3, 5 + n % 3), B: matrix(5 + n % 3, 2) };
        let one_matrix = OneMatrix { G: matrix(16, 16).symmetric_part() };
        let errors = [largest_error(&mixed, random), largest_error(&kronecker, random), largest_error(&Chain { N: 40 + n }, random), largest_error(&one_matrix, random)];
        // The sparse factorisation does not pivot, and leaves its last digits to the refinement.
        prop_assert!(errors.iter().zip([1e-11, 1e-11, 1e-5, 1e-11]).all(|(&error, allowed)| error < allowed), "{errors:?}");
    }

    #[test]
    fn so_do_those_with_a_hermitian_variable(seed: u64, n in 5..7usize) {
        let random = &mut Random::new(seed);
        let mut matrix = |rows, columns| DMatrix::from_fn(rows, columns, |_, _| Complex::new(random.signed(), random.signed()));
        let model = HermitianKronecker { A: matrix(n, n), B: matrix(n, 2) };
        let one_matrix = OneHermitian { G: matrix(8, 8).hermitian_part() };
        let pattern = compile(&model).structure().constraints[1].kronecker.clone().unwrap();
        prop_assert_eq!(pattern.variables().len(), n * n);
        let errors = [largest_error(&model, random), largest_error(&one_matrix, random)];
        prop_assert!(errors.iter().all(|&error| error < 1e-11), "{errors:?}");
    }

    #[test]
    fn so_do_those_with_a_general_matrix_between_factors(seed: u64) {
        let random = &mut Random::new(seed);
        let mut matrix = |columns| Matrix::from_fn(7, columns, |_, _| random.signed());
        let model = GeneralKronecker { L: matrix(6), M: matrix(6), R: matrix(5), T: matrix(5) };
        let pattern = compile(&model).structure().constraints[0].kronecker.clone().unwrap();
        prop_assert_eq!((pattern.shape, pattern.terms), ((6, 5), 2));
        prop_assert!(largest_error(&model, random) < 1e-11);
    }
}

nsdp_problem! {
    struct LargeGram {
        indeterminates { x: Scalar, y: Scalar }
        vars { v: Vector<3> }
        minimize 50 * sum_squares(v - 1);
        subject_to {
            sos(sum(i in 0..9, sum(j in 0..9 - i, (x^i * y^j)^2)) + v[0] * v[1] * x + v[2] * ((1 + x + y) / 3)^16);
            sum(v) <= 1;
        }
    }
}

/// The full system would be too large. But HKM keeps the free entries, and is NT where S Z is a multiple of I.
#[test]
fn a_step_by_the_moments_is_that_by_the_entries() {
    let (problem, budget) = (compile(&LargeGram {}), Budget::default());
    let form = standard(&problem, &mut Random::new(1));
    let layout = form.layout();
    assert!(SquareRoot::is_cheapest(layout));
    let [by_entries, by_moments] = [Direction::Hkm, Direction::Nt].map(|direction| {
        let settings = Settings { direction, ..Settings::default() };
        let mut engine = Engine::new(&form, form.start(), &settings, &budget).unwrap();
        let inverses = cones(layout, &engine.at().point.rows, true)
            .into_iter()
            .map(|s| power(&s, -1.0).symmetric_part());
        engine
            .start(Origin::Exact(&Vec::from_iter(inverses.flat_map(|z| (z * 0.1).data.as_vec().clone()))))
            .unwrap();
        let (barrier, mut step) = (Barrier::plain(0.003), Step::new(layout));
        engine.factorize(barrier, Convexify::Never).unwrap();
        engine.direction(barrier, None, &mut step).unwrap();
        DVector::from_vec([step.x, step.z].concat())
    });
    assert!((by_moments - &by_entries).norm() < 1e-9 * by_entries.norm());
}
