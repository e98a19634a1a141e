//! Functions of each entry, matrix powers, products, patterns, and starts that use an index.

use std::f64::consts::{E, FRAC_PI_2, FRAC_PI_4, PI};

use nsdp::nalgebra::{Complex, DMatrix, DVector, dmatrix, dvector};
use nsdp::prelude::*;

use crate::{assert_fails, assert_near, run};

#[track_caller]
fn assert_matrix(found: &DMatrix<f64>, expected: DMatrix<f64>, tolerance: f64) {
    assert!((found - &expected).iter().all(|error| error.abs() <= tolerance), "{found} is not {expected}");
}

/// The manual's.
fn softplus<D: DualNum<Primitive = f64> + Copy>(a: D) -> D {
    if a > 0.0 { a + (-a).exp().ln_1p() } else { a.exp().ln_1p() }
}

#[test]
fn map_applies_any_function_to_each_entry() {
    nsdp_problem! {
        struct Model {
            params { A: Matrix<2, 3>, Z: ComplexVector<2> }
            vars { s: Scalar }
            use fn softplus;
            let shifted(a) = a^2 + s;
            let turned(a) = im * a;
            let modulus(z) = abs(z);
            pub let built_in = A.map(abs).map(sqrt);
            pub let from_rust = (800 * A).map(softplus);
            pub let own = A.map(shifted);
            pub let complex = A[0, ..].t().map(turned);
            pub let moduli = Z.map(modulus);
            pub let scalar = s.map(shifted) * eye(2);
            pub let in_a_sum = sum(i in 0..3, (i * A).map(shifted));
        }
    }
    let a = dmatrix![1.0, -4.0, 9.0; 16.0, 25.0, -36.0];
    let model = Model { A: a.clone(), Z: dvector![Complex::new(3.0, 4.0), Complex::I] };
    let values = model.evaluate(&ModelVars { s: 2.0 }).unwrap();
    assert_eq!(values.built_in, dmatrix![1.0, 2.0, 3.0; 4.0, 5.0, 6.0]);
    assert_eq!(values.from_rust, a.map(|a| (800.0 * a).max(0.0)));
    assert_eq!(values.own, a.map(|a| a * a + 2.0));
    assert_eq!(values.complex, dvector![1.0, -4.0, 9.0].map(|a| Complex::new(0.0, a)));
    assert_near((values.moduli - dvector![5.0, 1.0]).amax(), 0.0, 1e-15);
    assert_eq!(values.scalar, dmatrix![6.0, 0.0; 0.0, 6.0]);
    assert_eq!(values.in_a_sum, a.map(|a| 5.0 * a * a + 6.0));
}

#[test]
fn a_mapped_matrix_is_differentiated_and_stays_symmetric() {
    // Each x ln x is least at 1 / e.
    let solution =
        run! { vars { X: Symmetric<2> = ones(2, 2) } let f(a) = a * ln(a); minimize sum(X.map(f)); };
    assert_matrix(&solution.vars.X, DMatrix::from_element(2, 2, 1.0 / E), 1e-6);
    let solution = run! {
        vars { t: Scalar }
        let cube(a) = a^3;
        maximize t;
        subject_to { [[2, t], [t, 8]].map(cube) >> 0; [[0, t], [t, 4]].map(exp) >> 0; }
    };
    assert_near(solution.vars.t, 2.0, 1e-6);
    let solution = run! {
        vars { x: Vector<2> }
        let hinge(a) = max(1 - a, 0);
        minimize sum(x.map(hinge)) + dot([0.25, 1], x.powi(2));
    };
    assert_near((solution.vars.x - dvector![1.0, 0.5]).amax(), 0.0, 1e-6);
}

nsdp_problem! {
    struct Power {
        params { A: Matrix<n, n>, p: Scalar }
        vars { s: Scalar }
        pub let power = A^p;
    }
}

fn power(a: &DMatrix<f64>, p: f64) -> Result<DMatrix<f64>, nsdp::Error> {
    Power { A: a.clone(), p }.evaluate(&PowerVars { s: 0.0 }).map(|values| values.power)
}

#[test]
fn a_whole_power_takes_any_square_matrix() {
    let shear = dmatrix![1.0, 2.0; 0.0, 1.0];
    for p in [-7.0, -1.0, 0.0, 1.0, 2.0, 6.0, 1e20] {
        assert_eq!(power(&shear, p).unwrap(), dmatrix![1.0, 2.0 * p; 0.0, 1.0]);
    }
    assert_eq!(power(&dmatrix![-2.0], 3.0).unwrap(), dmatrix![-8.0]);
    assert_eq!(power(&DMatrix::zeros(0, 0), -2.0).unwrap().len(), 0);
    assert_fails(power(&dmatrix![1.0, 1.0; 1.0, 1.0], -1.0), &["`let power`", "singular", "`A^p`"]);
    assert_fails(power(&dmatrix![2.0, 1.0; 1.0, 2.0], 1e6), &["`let power`", "overflows"]);

    nsdp_problem! {
        struct Model {
            params { k: usize }
            vars { Z: ComplexMatrix<2, 2> }
            pub let up = Z^k;
            pub let down = Z^-k;
            pub let series = sum(i in 0..k, Z^i);
        }
    }
    let z = dmatrix![1.0, 1.0; 0.0, 1.0].map(|a| Complex::new(0.0, a));
    let values = Model { k: 3 }.evaluate(&ModelVars { Z: z.clone() }).unwrap();
    assert_eq!(values.up, dmatrix![-1.0, -3.0; 0.0, -1.0].map(|a| Complex::new(0.0, a)));
    assert_eq!(values.down, dmatrix![1.0, -3.0; 0.0, 1.0].map(|a| Complex::new(0.0, a)));
    assert_eq!(values.series, DMatrix::identity(2, 2) + &z + &z * &z);
}

#[test]
fn any_other_power_is_that_of_the_eigenvalues() {
    // The eigenvalues are 9 and 1, along (1, 1) and (1, -1).
    let s = dmatrix![5.0, 4.0; 4.0, 5.0];
    for p in [-1.5, 0.3, 0.5, 2.5] {
        let [sum, gap] = [1.0, -1.0].map(|sign| (9f64.powf(p) + sign) / 2.0);
        assert_matrix(&power(&s, p).unwrap(), dmatrix![sum, gap; gap, sum], 1e-12);
    }
    let singular = dmatrix![2.0, 2.0, 0.0; 2.0, 2.0, 0.0; 0.0, 0.0, 0.0];
    assert_matrix(&power(&singular, 0.1).unwrap(), &singular * 4f64.powf(-0.9), 1e-14);
    assert_fails(power(&singular, -0.5), &["not positive definite"]);
    assert_fails(power(&dmatrix![1.0, 2.0; 2.0, 1.0], 0.5), &["not positive semidefinite"]);
    assert_fails(power(&dmatrix![1.0, 2.0; 0.0, 1.0], 0.5), &["the base of A^p", "not symmetric"]);
}

#[test]
fn matrix_powers_are_solved_for() {
    let solution = run! {
        vars { X: Symmetric<2> }
        maximize trace(X);
        subject_to { X^2 << [[5, 4], [4, 5]]; }
    };
    assert_matrix(&solution.vars.X, dmatrix![2.0, 1.0; 1.0, 2.0], 1e-6);
    let solution = run! {
        vars { X: Symmetric<2> = eye(2) }
        minimize trace(X);
        subject_to { X^-2 << [[5, 4], [4, 5]]; X >> 0; }
    };
    assert_near(solution.objective, 4.0 / 3.0, 1e-6);
    // It has no start and no `X >> 0`, and all the eigenvalues are equal at the solution.
    let solution = run! { vars { X: Symmetric<3> } maximize trace(X^0.3); subject_to { trace(X) == 6; } };
    assert_matrix(&solution.vars.X, DMatrix::identity(3, 3) * 2.0, 1e-6);
    // The solution is singular: 1.5 √x = 3 along one eigenvector, and x = 0 along the other.
    let solution = run! { vars { H: Hermitian<2> } minimize trace(H^1.5) - dot([[1, 2 * im], [_, 1]], H); };
    assert_near(solution.objective, -4.0, 1e-6);
    let solution = run! { vars { p: Scalar } minimize sum_squares([[5, 4], [4, 5]]^p - [[2, 1], [1, 2]]); };
    assert_near(solution.vars.p, 0.5, 1e-6);
}

#[test]
fn a_matrix_power_is_checked_and_differentiated_in_its_data() {
    nsdp_problem! {
        struct Model {
            params { A: Matrix<2, 2>, p: Scalar }
            vars { t: Scalar }
            minimize (t - trace(A^p))^2;
        }
    }
    assert_fails(
        Model { A: dmatrix![1.0, 2.0; 0.0, 1.0], p: 0.5 }.solve(),
        &["the base of A^p", "symmetric"],
    );
    let model = Model { A: dmatrix![5.0, 4.0; 4.0, 5.0], p: 0.5 };
    let change = Model { A: DMatrix::zeros(2, 2), p: 1.0 };
    let rates = model.sensitivity(&model.solve().unwrap(), &change).unwrap();
    assert_near(rates.vars.t, 3.0 * 9f64.ln(), 1e-6);
}

#[test]
fn products_sums_of_lists_and_angles_have_their_values() {
    nsdp_problem! {
        struct Model {
            params { orders: [usize; 2], shifts: [Complex; 2], none: [Vector<3>; k] }
            vars { x: Vector<3>, A: [Matrix<2, 2>; 2] }
            pub let products = [prod(x), prod(A[0]), prod(i in 0..3, j in 0..i, x[i] - x[j]), prod(i in 0..k, x[i])];
            pub let complex = [prod(x + im), prod(shifts), sum(shifts), 1 / (1e-200 * im)];
            pub let total = sum(A);
            pub let empty = sum(none);
            pub let sizes = ones(sum(orders), prod(orders));
            pub let angles = [atan2(1, 0), atan2(-0 * x[0], -1), atan2(-x[0], -1), atan2(x[..2], x[0])];
        }
    }
    let a = dmatrix![1.0, 2.0; 3.0, 4.0];
    let model = Model { orders: vec![2, 3], shifts: vec![Complex::I, Complex::new(2.0, 1.0)], none: vec![] };
    let values =
        model.evaluate(&ModelVars { x: dvector![1.0, 2.0, 5.0], A: vec![a.clone(), &a * 2.0] }).unwrap();
    assert_eq!(values.products, dvector![10.0, 24.0, 12.0, 1.0]);
    assert_eq!(
        values.complex.as_slice()[..3],
        [(2.0, 16.0), (-1.0, 2.0), (2.0, 2.0)].map(|(a, b)| Complex::new(a, b))
    );
    assert_near(values.complex[3].im / 1e200, -1.0, 1e-15);
    assert_eq!((values.total, values.empty, values.sizes.shape()), (a * 3.0, DVector::zeros(3), (5, 6)));
    assert_eq!(values.angles, dvector![FRAC_PI_2, PI, -3.0 * FRAC_PI_4, FRAC_PI_4, 2f64.atan()]);
}

#[test]
fn products_and_angles_are_solved_for() {
    let solution = run! {
        vars { x: Vector<5> = 0.5 }
        maximize prod(x);
        subject_to { sum(i in 0..5, (i + 1) * x[i]) <= 5; x >= 0; }
    };
    assert_near(solution.objective, 1.0 / 120.0, 1e-7);
    // The start is on the axis where y / x has a pole.
    let solution = run! {
        vars { x: Scalar, y: Scalar = 2 }
        maximize atan2(y, x);
        subject_to { x^2 + (y - 2)^2 <= 1; }
    };
    assert_near(solution.objective, 2.0 * PI / 3.0, 1e-7);
    let solution = run! {
        indeterminates { x: Scalar }
        vars { least: Scalar }
        maximize least;
        subject_to { sos(prod(i in 0..2, x - 2 * i) + trace([[x, 1], [0, 0]]^2) - least); }
    };
    assert_near(solution.objective, -0.5, 1e-6);
}

#[test]
fn a_let_takes_a_tuple_apart() {
    nsdp_problem! {
        struct Model {
            params { plants: [(Matrix<2, 2>, Vector<2>, usize); k] }
            vars { x: Vector<2> }
            let (_, target, _) = plants[0];
            pub let (last, _, row) = plants[k - 1];
            minimize sum_squares(x - target);
            subject_to { for i in 0..k => { let (A, b, j) = plants[i]; cut: (A * x)[j] <= b[j] - 1; } }
        }
    }
    let plants = vec![
        (DMatrix::identity(2, 2), dvector![3.0, 4.0], 0),
        (DMatrix::identity(2, 2) * 2.0, dvector![0.0, 3.0], 1),
    ];
    let model = Model { plants };
    let solution = model.solve().unwrap();
    assert_near((&solution.vars.x - dvector![2.0, 1.0]).amax(), 0.0, 1e-6);
    assert_near(solution.duals.cut[1], 3.0, 1e-6);
    assert_eq!(
        model.evaluate(&solution.vars).unwrap(),
        ModelValues { last: model.plants[1].0.clone(), row: 1.0 }
    );
    assert_fails(Model { plants: vec![] }.solve(), &["`let (_, target, _)`", "out of range"]);
}

#[test]
fn a_start_may_use_the_index_of_its_list() {
    nsdp_problem! {
        struct Model {
            params { sizes: [usize; k] }
            vars {
                X: [Symmetric<sizes[i]>; i in 0..k] = (i + 1) * eye(sizes[i]),
                y: [[Vector<j>; j in sizes]; 2] = j,
                z: [[Scalar; j in 0..i]; i in 1..3] = 10 * i + j,
                outer: [[Scalar; j in 0..i]; i in 1..3] = i,
                own_loop: [Scalar; i in 0..2] = sum(i in 0..4, i),
            }
        }
    }
    let start = Model { sizes: vec![1, 2] }.solver().max_iterations(0).run().unwrap().vars;
    assert_eq!(start.X, [dmatrix![1.0], dmatrix![2.0, 0.0; 0.0, 2.0]]);
    assert_eq!(start.y, vec![vec![dvector![1.0], dvector![2.0, 2.0]]; 2]);
    assert_eq!(start.z, [vec![10.0], vec![20.0, 21.0]]);
    assert_eq!(start.outer, [vec![1.0], vec![2.0, 2.0]]);
    assert_eq!(start.own_loop, [6.0, 6.0]);
}

#[test]
fn a_users_own_functions_keep_their_names() {
    let solution = run! {
        vars { x: Scalar }
        let prod(a) = a + 1;
        let atan2(a, b) = a - b;
        let map(a, b) = a * b;
        let ten = 10;
        minimize (x - prod(2) - ten.prod() - ten.atan2(3) - ten.map(ten))^2;
    };
    assert_near(solution.vars.x, 121.0, 1e-6);
}

#[test]
fn a_power_law_is_fitted_through_zero() {
    for exponent in [0.5, 1.0, 2.5] {
        nsdp_problem! {
            struct Model {
                params { w: Vector<n>, y: Vector<n> }
                vars { p: Scalar = 1 }
                minimize sum_squares(w.powf(p) - y);
            }
        }
        let w = dvector![0.0, 1.0, 4.0];
        assert_near(Model { y: w.map(|w: f64| w.powf(exponent)), w }.solve().unwrap().vars.p, exponent, 1e-6);
    }
    let solution = run! {
        vars { x: Scalar, p: Scalar = 3 }
        minimize x^p + (p - 4)^2;
        subject_to { x == 0; }
    };
    assert_near(solution.vars.p, 4.0, 1e-6);
}

#[test]
fn functions_of_a_large_matrix_are_right_in_any_unit() {
    nsdp_problem! {
        struct Model {
            vars { S: Symmetric<130> }
            pub let gap = trace(logm(S)) - logdet(S);
            pub let sizes = [lambda_min(S), lambda_max(S), sigma_max(S), norm(S), nuclear_norm(S)];
        }
    }
    // The second difference has the eigenvalues 4 sin²(k π / 262).
    let s = DMatrix::from_fn(130, 130, |i, j| [2.0, -1.0, 0.0][i.abs_diff(j).min(2)]);
    let [least, most] = [1.0, 130.0].map(|k| 4.0 * (k * PI / 262.0).sin().powi(2));
    for unit in [1e-170, 1e-14, 1e170] {
        let values = Model {}.evaluate(&ModelVars { S: &s * unit }).unwrap();
        assert_near(values.gap, 0.0, 1e-8);
        assert_near(
            (values.sizes / unit - dvector![least, most, most, 778f64.sqrt(), 260.0]).amax(),
            0.0,
            1e-10,
        );
    }
}
