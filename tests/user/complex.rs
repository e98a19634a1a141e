//! Complex values and Hermitian matrices, against nalgebra's own complex arithmetic.

use nsdp::nalgebra::{Complex, DMatrix, DVector, dmatrix};
use nsdp::prelude::*;
use proptest::prelude::*;

use crate::{assert_fails, assert_near, run, seeded};

pub type Matrix = DMatrix<Complex<f64>>;

const I: Complex<f64> = Complex::new(0.0, 1.0);

/// Entries that follow no pattern.
pub fn noise(rows: usize, columns: usize, seed: u32) -> Matrix {
    let part = |k: usize| ((k * k) as f64 * 0.731 + f64::from(seed) * (1.0 + k as f64)).sin();
    Matrix::from_fn(rows, columns, |i, j| {
        Complex::new(part(2 * (i + j * rows) + 1), part(2 * (i + j * rows) + 2))
    })
}

pub fn hermitian(order: usize, seed: u32) -> Matrix {
    noise(order, order, seed).hermitian_part()
}

#[track_caller]
pub fn assert_matrix(found: &Matrix, expected: &Matrix, tolerance: f64) {
    assert!(
        found.shape() == expected.shape() && (found - expected).norm() < tolerance,
        "{found} is not {expected}"
    );
}

nsdp_problem! {
    struct Algebra {
        params { A0: ComplexMatrix<3, 3>, R: Matrix<3, 3>, v: ComplexVector<3>, z: Complex }
        vars { A: ComplexMatrix<3, 3> = A0, out: [ComplexMatrix<3, 3>; 6], w: ComplexVector<7> }
        subject_to {
            A == A0;
            out[0] == A * R * A.h() - z * A.t() / (z + 2) + conj(A);
            out[1] == inv(A + 4 * eye(3)) + solve(R + 4 * eye(3), A) + solve(A + 4 * eye(3), R);
            out[2] == hadamard(exp(A), A.powi(-2)) + real(A) * imag(A);
            out[3] == [[z, _], [A[1.., 0], real(A[1.., 1..])]];
            out[4] == kron(v, A[0, ..]) + diag(v + im) + reshape(vec(A.t()), 3, 3);
            out[5] == matrix(i in 0..3, j in 0..3, i * A[j, i]^3) + blkdiag(z, R[..2, ..2]);
            w == [dot(v, A * v), trace(A), sum(A), sum_squares(A), v.t() * v, exp(im * pi / 2), 2 / z];
        }
    }
}

#[test]
fn complex_arithmetic_is_that_of_nalgebra() {
    let (a, real, v, z) =
        (noise(3, 3, 1), noise(3, 3, 2).map(|z| z.re), noise(3, 1, 3).column(0).into_owned(), 0.3 - 0.8 * I);
    let vars = Algebra { A0: a.clone(), R: real.clone(), v: v.clone(), z }.solve().unwrap().vars;
    let r = real.map(Complex::from);
    let inverse = |m: &Matrix| (m + Matrix::identity(3, 3) * Complex::from(4.0)).try_inverse().unwrap();
    let mirrored = |i, j| match (i, j) {
        (0, 0) => z,
        (_, 0) => a[(i, 0)],
        (0, _) => a[(j, 0)].conj(),
        _ => a[(i, j)].re.into(),
    };
    let corner = |i: usize, j: usize| if i.min(j) > 0 { r[(i - 1, j - 1)] } else { z * f64::from(i == j) };
    let expected = [
        &a * &r * a.adjoint() - a.transpose() * z / (z + 2.0) + a.conjugate(),
        inverse(&a) + inverse(&r) * &a + inverse(&a) * &r,
        a.map(|z| z.exp() / (z * z)) + (a.map(|z| z.re) * a.map(|z| z.im)).map(Complex::from),
        Matrix::from_fn(3, 3, mirrored),
        &v * a.row(0) + Matrix::from_diagonal(&v.add_scalar(I)) + a.transpose(),
        Matrix::from_fn(3, 3, |i, j| i as f64 * a[(j, i)].powi(3) + corner(i, j)),
    ];
    for (found, expected) in vars.out.iter().zip(&expected) {
        assert_matrix(found, expected, 1e-6);
    }
    let w = [v.dotc(&(&a * &v)), a.trace(), a.sum(), a.norm_squared().into(), v.dot(&v), I, 2.0 / z];
    assert!((vars.w - DVector::from_column_slice(&w)).norm() < 1e-6);
}

nsdp_problem! {
    /// Nothing here needs `real`.
    struct Mirrors {
        params { H: Hermitian<4>, K: ComplexMatrix<4, 4>, v: ComplexVector<4>, z: Complex }
        vars { X: Hermitian<4>, all: Vector<9> }
        let he(M) = M + M.h();
        let Y = [[0, -im], [im, 0]];
        subject_to {
            X == H * H;
            diag(X) >= 0;
            all == [trace(H * X), dot(H, X), v.h() * X * v, trace(K * X * K.h() * H), trace(he(K * X)), X[1, 1]
                , z * conj(z), trace(2 * kron(Y, Y) * X - X), trace(Y * partial_trace(X, [2, 2], 0))];
            vec(all) <= 1e3;
        }
    }
}

#[test]
fn what_is_plainly_real_has_a_real_type() {
    let (h, k, v) = (hermitian(4, 1), noise(4, 4, 2), noise(4, 1, 3).column(0).into_owned());
    let solution = Mirrors { H: h.clone(), K: k.clone(), v: v.clone(), z: 3.0 + 4.0 * I }.solve().unwrap();
    let (x, y) = (&h * &h, dmatrix![0.0 * I, -I; I, 0.0 * I]);
    let cube = (&h * &x).trace();
    let expected = [
        cube,
        cube,
        v.dotc(&(&x * &v)),
        (&k * &x * k.adjoint() * &h).trace(),
        2.0 * (&k * &x).trace(),
        x[(1, 1)],
        25.0.into(),
        2.0 * (y.kronecker(&y) * &x).trace() - x.trace(),
        (Matrix::identity(2, 2).kronecker(&y) * &x).trace(),
    ];
    assert!((&solution.vars.all - DVector::from_iterator(9, expected.map(|z| z.re))).amax() < 1e-6);
}

#[test]
fn a_quadratic_form_is_real_in_either_spelling() {
    let solution = run! {
        vars { v: ComplexVector<2> }
        let H = [[2, im], [_, 2]];
        minimize dot(v, H * v) + 3 * dot([1, im], solve(H, [1, im])) + dot(solve(H, v), v);
        subject_to { v[0] == im; }
    };
    // H + inv(H) is [4, i; -i, 4] times 2/3.
    assert_near(solution.objective, 2.5 + 6.0, 1e-7);
}

nsdp_problem! {
    struct Phase {
        params { G: ComplexMatrix<m, n>, b: Vector<m> }
        vars { v: ComplexVector<n> }
        minimize sum_squares(abs(G * v).powi(2) - b);
    }
}

#[test]
fn the_squares_of_moduli_are_smooth() {
    let (g, v) = (noise(24, 3, 1), noise(3, 1, 2).column(0).into_owned());
    let solution = Phase { b: (&g * &v).map(|z| z.norm_sqr()), G: g }.solver().restarts(4).solve().unwrap();
    assert_near(solution.vars.v.dotc(&v).norm(), v.norm_squared(), 1e-5);
}

nsdp_problem! {
    struct Program {
        params { C: Hermitian<n>, A: [ComplexMatrix<n, n>; m], X0: Hermitian<n>, B: ComplexMatrix<2, n> }
        vars { X: Hermitian<n> }
        minimize dot(C, X);
        subject_to {
            inside: 0 << X << 9 * eye(n);
            traces: for M in A => trace(M * X) == trace(M * X0);
            corner: B * X * B.h() == B * X0 * B.h();
        }
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn complex_duals_meet_the_kkt_conditions(seed in 0..1000u32, n in 4..12usize) {
        // The last is Hermitian but for rounding, so its imaginary part is no constraint.
        let a = vec![noise(n, n, seed + 1), noise(n, n, seed + 2) * hermitian(n, 3) * noise(n, n, seed + 2).adjoint()];
        let model = Program { C: hermitian(n, seed), A: a, X0: Matrix::identity(n, n) + hermitian(n, seed + 3) / Complex::from(n as f64), B: noise(2, n, seed + 4) };
        let solution = model.solve().unwrap();
        let (x, duals) = (&solution.vars.X, &solution.duals);
        prop_assert!(duals.traces[1].im == 0.0 && model.diagnose(&solution).unwrap().nondegenerate.holds);
        let mut gradient = &model.C - &duals.inside - model.B.adjoint() * &duals.corner * &model.B;
        for (a, y) in model.A.iter().zip(&duals.traces) {
            gradient -= (a * y.conj()).hermitian_part();
            prop_assert!((a * (x - &model.X0)).trace().norm() < 1e-6);
        }
        prop_assert!(gradient.norm() < 1e-6 && (&model.B * (x - &model.X0) * model.B.adjoint()).norm() < 1e-6);
        let values = x.symmetric_eigenvalues();
        prop_assert!(values.min() > -1e-7 && values.max() < 9.0 + 1e-7);
        // The least of <Z, X> within the bounds.
        let least: f64 = duals.inside.symmetric_eigenvalues().iter().map(|z| 9.0 * z.min(0.0)).sum();
        prop_assert!(duals.inside.dotc(x).re - least < 1e-5);
    }
}

nsdp_problem! {
    struct Ground {
        params { H: Hermitian<n> }
        vars { rho: Hermitian<n> }
        minimize trace(H * rho);
        subject_to { positive: rho >> 0; trace(rho) == 1; }
    }
}

#[test]
fn the_analysis_speaks_of_the_hermitian_matrix() {
    let (model, change) = (Ground { H: hermitian(3, 1) }, hermitian(3, 2));
    let solution = model.solve().unwrap();
    let diagnosis = model.diagnose(&solution).unwrap();
    let state = &diagnosis.constraints[0];
    assert_eq!((state.size, state.rank, state.dual_rank), (3, 1, 2));
    assert!(
        diagnosis.nondegenerate.holds
            && diagnosis.second_order_sufficient.holds
            && diagnosis.mangasarian_fromovitz.holds
    );
    let exact = |t: f64| {
        let h = &model.H + &change * Complex::from(t);
        let eigen = h.clone().symmetric_eigen();
        let (k, least) = eigen.eigenvalues.argmin();
        [
            eigen.eigenvectors.column(k) * eigen.eigenvectors.column(k).adjoint(),
            h - Matrix::identity(3, 3) * Complex::from(least),
        ]
    };
    let rate = model.sensitivity(&solution, &Ground { H: change.clone() }).unwrap();
    for (k, found) in [rate.vars.rho, rate.duals.positive].iter().enumerate() {
        assert_matrix(found, &((&exact(1e-5)[k] - &exact(-1e-5)[k]) / Complex::from(2e-5)), 1e-5);
    }
    let nearby = Ground { H: &model.H + &change * Complex::from(1e-3) };
    assert!(nearby.solver().warm_start(&solution).solve().unwrap().iterations < solution.iterations);
    assert!(solution.to_string().contains("+0.00000i"));
}

#[test]
fn a_large_hermitian_variable_is_dualised_and_exported() {
    let model = Ground { H: hermitian(60, 1) };
    let least = model.H.symmetric_eigenvalues().min();
    // Its 3,600 unknowns would need a matrix of 260 MB.
    for presolve in [true, false] {
        assert_near(
            model.solver().presolve(presolve).memory_limit(50_000_000).solve().unwrap().objective,
            least,
            1e-6,
        );
    }
    let small = Ground { H: hermitian(3, 1) };
    let program = small.solver().to_sdpa().unwrap();
    assert_near(
        nsdp::Solver::new(&program).solve().unwrap().objective,
        small.H.symmetric_eigenvalues().min(),
        1e-6,
    );
}

macro_rules! least {
    ($model:expr, $function:ident, $sign:literal) => {{
        nsdp_problem! {
            struct Pinned {
                params { A: ComplexMatrix<m, n> }
                vars { X: ComplexMatrix<m, n> = 1, t: Scalar }
                let f(M) = $sign * $function(M);
                minimize f(X) + t;
                subject_to { X == A; t >= f(A); }
            }
        }
        Pinned { A: $model }.solve().unwrap().objective / (2.0 * f64::from($sign))
    }};
}

#[test]
fn the_nonsmooth_functions_use_the_modulus() {
    let a = noise(3, 2, 1);
    let (moduli, singular) = (a.map(|z| z.norm()), a.singular_values());
    assert_near(least!(a.clone(), norm, 1), moduli.norm(), 1e-6);
    assert_near(least!(a.clone(), norm1, 1), moduli.sum(), 1e-6);
    assert_near(least!(a.clone(), norm_inf, 1), moduli.max(), 1e-6);
    assert_near(least!(a.clone(), sigma_max, 1), singular.max(), 1e-6);
    assert_near(least!(a.clone(), nuclear_norm, 1), singular.sum(), 1e-6);
    let solution = run! {
        vars { z: Complex, w: ComplexVector<2> }
        maximize lambda_min([[1, z], [_, -1]]) - abs(w[0] - 3 * im)^2 - logdet([[2, im], [_, 2]]) + logdet([[2, w[1] - im], [_, 2]]);
        subject_to { abs([z - 3 - 4 * im, w[0]]) <= [2, 1]; }
    };
    assert_near(solution.objective, -10f64.sqrt() - 4.0 + (4f64 / 3.0).ln(), 1e-6);
    assert!((solution.vars.z - 1.8 - 2.4 * I).norm() < 1e-4 && (solution.vars.w[1] - I).norm() < 1e-4);
}

nsdp_problem! {
    struct Commuting {
        params { H: Hermitian<n>, G: Hermitian<n> }
        vars { X: Hermitian<n> }
        minimize sum_squares(X - G);
        subject_to { H * X == X * H; }
    }
}

#[test]
fn an_equality_may_be_skew_hermitian() {
    let model = Commuting { H: hermitian(4, 1), G: hermitian(4, 2) };
    let q = model.H.clone().symmetric_eigen().eigenvectors;
    let expected = &q * Matrix::from_diagonal(&(q.adjoint() * &model.G * &q).diagonal()) * q.adjoint();
    assert_matrix(&model.solve().unwrap().vars.X, &expected, 1e-6);
}

#[test]
fn data_that_is_not_hermitian_is_named() {
    let one = Complex::from(1.0);
    assert_fails(
        Ground { H: dmatrix![one, I; I, one] }.solve(),
        &["`H` is not Hermitian", "[1, 0] is 0+1i and [0, 1] is 0+1i"],
    );
    assert_fails(Ground { H: dmatrix![one, I; -I, I] }.solve(), &["`H` is not Hermitian: [1, 1] is 0+1i"]);
    assert_fails(Ground { H: dmatrix![one, I * f64::NAN; I, one] }.solve(), &["`H` holds NaN at [0, 1]"]);
    nsdp_problem! {
        struct Above {
            params { A: ComplexMatrix<2, 2> }
            vars { t: Scalar }
            subject_to { above: t * eye(2) >> A; }
        }
    }
    assert_fails(
        Above { A: dmatrix![one, I; I, one] }.solve(),
        &["`above` is not Hermitian", "not the conjugate of"],
    );
}

#[test]
fn a_name_of_the_users_wins_over_the_new_ones() {
    fn real<D: DualNum<Primitive = f64>>(a: D) -> D {
        a * 3.0
    }
    let solution = run! {
        vars { im: Scalar, entropy: Scalar }
        use fn real;
        let matrix = real(im) - 6;
        minimize matrix^2 + (entropy - im)^2;
    };
    assert_near(solution.vars.entropy, 2.0, 1e-6);
}
