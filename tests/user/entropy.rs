//! Entropies and matrix functions, against closed forms from quantum information.

use nsdp::nalgebra::{Complex, DMatrix, DVector, dmatrix, dvector};
use nsdp::prelude::*;

use crate::complex::{Matrix, assert_matrix, hermitian, noise};
use crate::{assert_fails, assert_near, run};

fn shannon(probabilities: impl IntoIterator<Item = f64>) -> f64 {
    probabilities.into_iter().filter(|&p| p > 0.0).map(|p| -p * p.ln()).sum()
}

fn apply(matrix: &Matrix, function: impl Fn(f64) -> f64) -> Matrix {
    let mut eigen = matrix.clone().symmetric_eigen();
    eigen.eigenvalues.apply(|value| *value = function(*value));
    eigen.recompose()
}

fn isometry(rows: usize, columns: usize) -> Matrix {
    noise(rows, columns, 5).qr().q()
}

nsdp_problem! {
    /// With more rows than columns in K, the argument is singular everywhere.
    struct Thermal {
        params { H: Hermitian<n>, K: ComplexMatrix<m, n> }
        vars { rho: Hermitian<n> }
        minimize trace(H * rho) - entropy(K * rho * K.h());
        subject_to { norm: trace(rho) == 1; }
    }
}

fn gibbs(h: &Matrix) -> (f64, Matrix) {
    let least = h.symmetric_eigenvalues().min();
    let weights = apply(h, |energy| (least - energy).exp());
    (least - weights.trace().re.ln(), &weights / weights.trace())
}

#[test]
fn a_gibbs_state_is_found_at_any_temperature_and_in_any_space() {
    for (coldness, rows) in [1.0, 20.0, 1e3].into_iter().flat_map(|coldness| [(coldness, 5), (coldness, 8)]) {
        let model = Thermal { H: hermitian(5, 1) * Complex::from(coldness), K: isometry(rows, 5) };
        let (free_energy, state) = gibbs(&model.H);
        let solution = model.solve().unwrap();
        assert!(solution.status == Status::Optimal && solution.iterations < 30, "{solution}");
        assert_near(solution.objective, free_energy, 1e-7 * coldness);
        assert_matrix(&solution.vars.rho, &state, 1e-6);
    }
}

#[test]
fn a_singular_start_and_a_singular_solution_are_left_behind() {
    let cold = Thermal { H: hermitian(4, 1) * Complex::from(300.0), K: Matrix::identity(4, 4) };
    let warm = Thermal { H: hermitian(4, 2), ..cold.clone() };
    let earlier = cold.solve().unwrap();
    let pure = |v: Matrix| ThermalVars { rho: &v * v.adjoint() };
    let solvers = [
        warm.solver().warm_start(&earlier),
        warm.solver().start(pure(isometry(4, 1))),
        warm.solver().start(pure(Matrix::identity(4, 1))),
        warm.solver().start(ThermalVars { rho: hermitian(4, 3) }),
    ];
    for solver in solvers {
        assert_matrix(&solver.solve().unwrap().vars.rho, &gibbs(&warm.H).1, 1e-6);
    }
}

#[test]
fn an_entropy_has_a_sensitivity() {
    let model = Thermal { H: hermitian(3, 1), K: Matrix::identity(3, 3) };
    let change = Thermal { H: hermitian(3, 2), K: Matrix::zeros(3, 3) };
    let rate = model.sensitivity(&model.solve().unwrap(), &change).unwrap();
    let at = |t: f64| gibbs(&(&model.H + &change.H * Complex::from(t))).1;
    assert_matrix(&rate.vars.rho, &((at(1e-5) - at(-1e-5)) / Complex::from(2e-5)), 1e-6);
}

nsdp_problem! {
    struct Entanglement {
        params { d: usize, rho: Hermitian<d * d> }
        vars { sigma: Hermitian<d * d> }
        minimize relative_entropy(rho, sigma);
        subject_to { trace(sigma) == 1; partial_transpose(sigma, [d, d], 1) >> 0; }
    }
}

#[test]
fn the_entanglement_of_a_pure_state_is_the_entropy_of_its_half() {
    for d in [2, 3] {
        let amplitudes = noise(d, d, 1).normalize();
        let v = DVector::from_column_slice(amplitudes.as_slice());
        let solution = Entanglement { d, rho: &v * v.adjoint() }.solve().unwrap();
        assert_eq!(solution.status, Status::Optimal);
        assert_near(solution.objective, shannon(amplitudes.singular_values().iter().map(|s| s * s)), 1e-7);
    }
}

#[test]
fn both_arguments_of_a_relative_entropy_may_move_and_be_singular() {
    // The BB84 protocol, with the map into the key's register that leaves half the space empty.
    let solution = run! {
        vars { rho: Hermitian<4> }
        let z(k) = diag([1 - k, k]);
        let x(k) = [[1, 1 - 2 * k], [_, 1]] / 2;
        let K = sum(k in 0..2, kron([1 - k, k], kron(x(k), eye(2))));
        let G = K * rho * K.h();
        minimize relative_entropy(G, sum(k in 0..2, kron(z(k), eye(4)) * G * kron(z(k), eye(4))));
        subject_to {
            trace(rho) == 1;
            sum(k in 0..2, trace(rho * kron(z(k), z(1 - k)))) == 0.05;
            sum(k in 0..2, trace(rho * kron(x(k), x(1 - k)))) == 0.05;
        }
    };
    assert_eq!(solution.status, Status::Optimal);
    assert_near(solution.objective, 2f64.ln() - shannon([0.05, 0.95]), 1e-7);
}

#[test]
fn an_argument_may_be_nonlinear_or_forced_to_be_singular() {
    let factored = run! {
        vars { V: Matrix<4, 2> = [[1, 0], [0, 2], [1, 1], [0, 1]] }
        maximize entropy(V * V.t()) - trace(diag([0, 1, 2, 3]) * V * V.t());
        subject_to { sum_squares(V) == 1; }
    };
    assert_near(factored.objective, (1.0 + (-1f64).exp()).ln(), 1e-7);
    let forced = run! {
        vars { S: Symmetric<4> }
        maximize entropy(S);
        subject_to { trace(S) == 1; sum(S) == 0; }
    };
    assert_near(forced.objective, 3f64.ln(), 1e-7);
    assert!(factored.status.is_solved() && forced.status.is_solved());
}

nsdp_problem! {
    struct Classical {
        params { q: Vector<n> }
        vars { p: Vector<n> }
        minimize relative_entropy(diag(p), diag(q));
        subject_to { sum(p) == 1; }
    }
}

#[test]
fn a_diagonal_argument_costs_only_its_entries() {
    let q = DVector::from_fn(3000, |i, _| 1.5 + (i as f64).sin());
    let solution = Classical { q: q.clone() }.solver().memory_limit(50_000_000).solve().unwrap();
    assert_near(solution.objective, -q.sum().ln(), 1e-7);
}

nsdp_problem! {
    struct Supported {
        params { T: Hermitian<n> }
        vars { S: Hermitian<n> }
        minimize relative_entropy(S, T);
        subject_to { trace(S) == 1; }
    }
}

#[test]
fn a_singular_constant_confines_the_first_argument_to_its_range() {
    let root = noise(5, 3, 1);
    let t = &root * root.adjoint();
    let solution = Supported { T: t.clone() }.solve().unwrap();
    assert_near(solution.objective, -t.trace().re.ln(), 1e-7);
    assert_matrix(&solution.vars.S, &(&t / t.trace()), 1e-6);
    let classical = Classical { q: dvector![1.0, 0.0, 3.0] }.solve().unwrap();
    assert!((classical.vars.p - dvector![0.25, 0.0, 0.75]).amax() < 1e-6);
}

#[test]
fn the_data_of_a_pure_state_leave_no_entropy() {
    let solution = run! {
        vars { rho: Hermitian<2> }
        maximize entropy(rho);
        subject_to { trace(rho) == 1; trace(rho * [[0, -im], [im, 0]]) == 0.6; 2 * real(rho[0, 1]) == 0.8; }
    };
    assert!(solution.status.is_solved(), "{solution}");
    assert_near(solution.objective, 0.0, 1e-5);
    assert_near(solution.vars.rho[(0, 0)].re, 0.5, 1e-3);
}

nsdp_problem! {
    struct Invert {
        params { S: Hermitian<n> }
        vars { L: Hermitian<n>, E: Hermitian<n>, R: Hermitian<n>, constant: Hermitian<n> }
        subject_to { expm(L) == S; logm(E) == S; sqrtm(R) == S; constant == logm(S) + expm(S) + sqrtm(S); }
    }
}

#[test]
fn matrix_functions_are_inverted_also_at_equal_eigenvalues() {
    let v = isometry(3, 1);
    for s in [Matrix::identity(3, 3) + &v * v.adjoint(), apply(&hermitian(3, 1), f64::exp)] {
        let vars = Invert { S: s.clone() }.solve().unwrap().vars;
        assert_matrix(&vars.L, &apply(&s, f64::ln), 1e-6);
        assert_matrix(&vars.E, &apply(&s, f64::exp), 1e-5);
        assert_matrix(&vars.R, &(&s * &s), 1e-6);
        assert_matrix(&vars.constant, &apply(&s, |x| x.ln() + x.exp() + x.sqrt()), 1e-6);
    }
}

#[test]
fn a_matrix_function_may_stand_in_a_matrix_inequality() {
    // The logarithm is operator monotone.
    let solution = run! {
        vars { X: Symmetric<2> }
        minimize logdet(X);
        subject_to { logm(X) >> [[1, 0.5], [_, 0]]; }
    };
    assert_eq!(solution.status, Status::Optimal);
    assert_near(solution.objective, 1.0, 1e-6);
}

nsdp_problem! {
    struct Given {
        params { A: Matrix<n, n>, B: Matrix<n, n> }
        vars { t: Scalar }
        minimize t;
        subject_to { t >= relative_entropy(A, B); }
    }
}

#[test]
fn a_bad_argument_is_named() {
    let given = |a: DMatrix<f64>, b: DMatrix<f64>| Given { A: a, B: b }.solve();
    let (pure, identity) = (dmatrix![0.5, 0.5; 0.5, 0.5], DMatrix::identity(2, 2));
    assert_near(given(pure.clone(), &pure / 2.0).unwrap().objective, 2f64.ln(), 1e-7);
    assert_near(given(DMatrix::zeros(0, 0), DMatrix::zeros(0, 0)).unwrap().objective, 0.0, 1e-7);
    assert_fails(
        given(identity.clone(), pure),
        &["singular where the first is not", "`relative_entropy(A, B)`"],
    );
    assert_fails(given(dmatrix![1.0, 2.0; 2.0, 1.0], identity.clone()), &["not positive semidefinite"]);
    let words = ["second argument of relative_entropy(A, B) is not symmetric", "entry [1, 0]"];
    assert_fails(given(identity, dmatrix![1.0, 0.2; 0.0, 1.0]), &words);
}
