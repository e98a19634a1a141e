//! Each part of the language, on a problem whose answer is known.

use nsdp::nalgebra::{DMatrix, DVector, dmatrix, dvector};
use nsdp::prelude::*;

use crate::models::{Correlation, Feedback};
use crate::{assert_near, run};

#[test]
fn feedback_has_its_closed_form_cost_and_a_dual_that_is_the_gramian() {
    let plant = Feedback::oscillator();
    let solution = plant.solve().unwrap();
    assert_near(solution.objective, 2.0 * 3f64.sqrt(), 1e-7);
    assert_near(plant.cost(&solution.vars.K), solution.objective, 1e-7);
    let (f, z) = (&plant.A + &plant.B * &solution.vars.K * &plant.C, &solution.duals.decrease);
    assert_near((&f * z + z * f.transpose() + DMatrix::identity(2, 2)).amax(), 0.0, 1e-7);
    assert!(solution.to_string().contains("3.4641"));
}

#[test]
fn nearest_correlation_matrices_meet_the_kkt_conditions() {
    for order in [6, 24] {
        let model = Correlation::wavy(order);
        let solution = model.solve().unwrap();
        let (x, z) = (&solution.vars.X, &solution.duals.positive);
        assert_near(
            ((x - &model.G) * 2.0 - DMatrix::from_diagonal(&solution.duals.unit) - z).amax(),
            0.0,
            1e-7,
        );
        assert_near(x.diagonal().add_scalar(-1.0).amax(), 0.0, 1e-9);
        assert!(x.symmetric_eigenvalues().min() > -1e-9 && z.symmetric_eigenvalues().min() > -1e-9);
        assert_near(x.dot(z), 0.0, 1e-7 * solution.objective);
    }
}

#[test]
fn operators_have_the_precedence_of_mathematics() {
    let solution = run! {
        vars { x: Vector<8> }
        subject_to { x == [-2^2, 2^3^2, 1/2, 2^-1, (-2)^3, 6 / 3 * 2, 1 - 2 - 3, cos(pi) + 4.0.sqrt()]; }
    };
    assert_near((solution.vars.x - dvector![-4.0, 512.0, 0.5, 0.5, -8.0, 4.0, -4.0, 1.0]).amax(), 0.0, 1e-9);
}

#[test]
fn matrices_are_built_sliced_and_reduced() {
    let solution = run! {
        vars { M: Matrix<3, 3>, x: Vector<9>, v: Vector<4> }
        let A = [[1, 2], [3, 4]];
        subject_to {
            M == [[A, _], [[5, 6].t(), 0]];
            x == [trace(A), det(A), sum(A), sum_squares(A), dot(A, eye(2)), kron(A, A)[1, 2], inv(A)[0, 0], solve(A, [1, 1])[1], sum(hadamard(A, A.powi(2))[1, ..])];
            v == vec(A.t()) + [diag(A), diag([7, 8])[.., 1]] + sum(i in 0..=1, j in 0..i, ones(4, 1)) + sum(i in 3..3, A[i - 3, 0] * v);
        }
    };
    assert_near((solution.vars.M - dmatrix![1.0, 2.0, 5.0; 3.0, 4.0, 6.0; 5.0, 6.0, 0.0]).amax(), 0.0, 1e-9);
    assert_near(
        (solution.vars.x - dvector![5.0, -2.0, 10.0, 30.0, 5.0, 6.0, -2.0, 1.0, 91.0]).amax(),
        0.0,
        1e-9,
    );
    assert_near((solution.vars.v - dvector![3.0, 7.0, 4.0, 13.0]).amax(), 0.0, 1e-9);
}

#[test]
fn duals_follow_the_lagrangian_and_have_their_constraints_shapes() {
    let solution = run! {
        vars { x: Vector<2>, a: Scalar, b: Scalar, S: Symmetric<2>, M: Matrix<2, 2> }
        maximize x[0] - 2 * x[1] + 3 * a + 4 * b - dot([[1, 2], [2, 3]], S) - M[1, 0];
        subject_to {
            range: -1 <= x <= 1;
            fixed: a == 1;
            upper: 2 >= b;
            symmetric: S == eye(2);
            general: M == 0;
        }
    };
    assert_near(solution.objective, 10.0, 1e-7);
    let duals = solution.duals;
    assert_near(
        (duals.range - dvector![-1.0, 2.0]).amax() + (duals.fixed + 3.0).abs() + (duals.upper - 4.0).abs(),
        0.0,
        1e-6,
    );
    assert_near(
        (duals.symmetric - dmatrix![1.0, 2.0; 2.0, 3.0]).amax()
            + (duals.general - dmatrix![0.0, 0.0; 1.0, 0.0]).amax(),
        0.0,
        1e-6,
    );
}

#[test]
fn lists_families_and_indices_from_data() {
    nsdp_problem! {
        struct Cycle {
            params { n: usize, edges: [[usize; 2]; m], scale: [Scalar; k] }
            vars { X: [Symmetric<n>; k] = eye(n) }
            maximize sum(g in 0..k, scale[g] * sum(X[g]));
            subject_to {
                for g in 0..k => trace(X[g]) == 1;
                for g in 0..k => X[g] >> 0;
                apart: for g in 0..k => for e in 0..m => X[g][edges[e][0], edges[e][1]] == 0;
            }
        }
    }
    let edges = (0..5).map(|i| vec![i, (i + 1) % 5]).collect();
    let solution = Cycle { n: 5, edges, scale: vec![1.0, 2.0] }.solve().unwrap();
    // Lovász's number of the pentagon.
    assert_near(solution.objective, 3.0 * 5f64.sqrt(), 1e-6);
    assert_near(solution.duals.apart[1][3], 2.0 * solution.duals.apart[0][0], 1e-5);
    assert_near(Cycle { n: 3, edges: Vec::new(), scale: vec![1.0] }.solve().unwrap().objective, 3.0, 1e-6);
}

#[test]
fn sizes_are_solved_from_the_data_and_infinite_bounds_are_none() {
    nsdp_problem! {
        struct Clamp {
            params { target: Vector<2 * n + 1>, lo: Vector<n>, hi: Scalar }
            vars { x: Vector<n> }
            minimize sum_squares(x - target[n + 1..]) + sum(i in 0..n, 0 * x[(i + 1) % n]);
            subject_to { range: lo <= x <= hi; }
        }
    }
    let model = Clamp {
        target: dvector![9.0, 9.0, 9.0, -3.0, -4.0],
        lo: dvector![f64::NEG_INFINITY, 1.0],
        hi: f64::INFINITY,
    };
    let solution = model.solve().unwrap();
    assert_near(
        (solution.vars.x - dvector![-3.0, 1.0]).amax() + (solution.duals.range - dvector![0.0, 10.0]).amax(),
        0.0,
        1e-6,
    );
}

mod own {
    use nsdp::prelude::*;

    pub fn soft_maximum<D: DualNum<Primitive = f64> + Copy>(a: D, b: D) -> D {
        (a.exp() + b.exp()).ln()
    }
}

#[test]
fn users_own_functions_are_differentiated() {
    let solution = run! {
        vars { x: Scalar = 3 }
        use fn own::soft_maximum;
        minimize soft_maximum(x, -2 * x);
    };
    assert_near(solution.vars.x, 2f64.ln() / 3.0, 1e-7);
}

#[test]
fn matrix_functions_find_the_inverse_and_its_root() {
    nsdp_problem! {
        struct Estimate {
            params { S: Symmetric<n> }
            vars { X: Symmetric<n>, Y: Symmetric<n> = eye(n) }
            minimize dot(S, X) - logdet(X) + dot(S, Y) + trace(inv(Y));
            subject_to { X >> 0; Y >> 0; }
        }
    }
    let s = dmatrix![2.0, 0.5, 0.0; 0.5, 1.0, 0.2; 0.0, 0.2, 3.0];
    let vars = Estimate { S: s.clone() }.solve().unwrap().vars;
    assert_near(
        (&vars.X * &s - DMatrix::identity(3, 3)).amax() + (&vars.Y * &vars.Y - vars.X).amax(),
        0.0,
        1e-6,
    );
}

#[test]
fn a_long_chain_of_blocks_is_solved_sparsely() {
    nsdp_problem! {
        struct Chain {
            params { N: usize }
            vars { x: Vector<N>, y: Vector<N> }
            maximize sum(y) - sum_squares(x - 1);
            subject_to {
                for i in 0..N => [[x[i], y[i]], [_, x[(i + 1) % N]]] >> 0;
                for i in 1..N / 2 => x[i]^2 == x[i - 1] + 0.75;
                sum(x) <= 2 * N;
            }
        }
    }
    // A dense Newton matrix would need 400 MB.
    let solution = Chain { N: 2000 }
        .solver()
        .start(ChainVars { x: DVector::repeat(2000, 1.0), y: DVector::zeros(2000) })
        .memory_limit(100_000_000)
        .solve()
        .unwrap();
    assert_near(solution.vars.x.add_scalar(-1.5).amax() + solution.vars.y.add_scalar(-1.5).amax(), 0.0, 1e-4);
}

macro_rules! doubled {
    ([$($terms:tt)*]) => { run! { vars { x: Scalar } minimize 0 $($terms)*; } };
    ([$($terms:tt)*] $once:tt $($more:tt)*) => { doubled!([$($terms)* $($terms)*] $($more)*) };
}

#[test]
fn thousands_of_terms_compile() {
    assert_near(doubled!([+ x * x - x] 1 2 3 4 5 6 7 8 9 10 11).objective, -512.0, 1e-6);
}
