//! `pub let` and `evaluate`.

use nsdp::Polynomial;
use nsdp::nalgebra::{Complex, DMatrix, dmatrix, dvector};
use nsdp::prelude::*;

use crate::{assert_fails, assert_near};

nsdp_problem! {
    /// The model `Plain`, with values that are undefined at its start.
    struct Model {
        params { B: Matrix<2, 2>, k: usize }
        vars { X: Symmetric<2> }
        let inverse = inv(X);
        /// The gain.
        pub let K = B * inverse;
        pub let cost = trace(X);
        pub let condition = lambda_max(X) / lambda_min(X);
        pub let digits = -ln(X[k, k]) + trace(logm(X)) - norm(X);
        minimize cost;
        subject_to { X >> [[2, 1], [1, 2]]; }
    }
}

#[test]
fn values_are_found_at_any_point() {
    let model = Model { B: dmatrix![3.0, 0.0; 0.0, 6.0], k: 0 };
    let values: ModelValues = model.evaluate(&model.solve().unwrap().vars).unwrap();
    assert_near((values.K - dmatrix![2.0, -1.0; -2.0, 4.0]).amax(), 0.0, 1e-6);
    assert_near(values.cost, 4.0, 1e-6);
    assert_near(values.condition, 3.0, 1e-6);
    let infeasible = model.evaluate(&ModelVars { X: dmatrix![0.3, 0.0; 0.0, 0.4] }).unwrap();
    assert_near(infeasible.digits, 0.4f64.ln() - 0.5, 1e-14);
}

#[test]
fn a_value_that_the_problem_does_not_use_adds_nothing_to_it() {
    nsdp_problem! {
        struct Plain {
            vars { X: Symmetric<2> }
            minimize trace(X);
            subject_to { X >> [[2, 1], [1, 2]]; }
        }
    }
    // Even this index, which is out of range.
    let model = Model { B: DMatrix::zeros(2, 2), k: 7 };
    assert_eq!(model.solver().to_sdpa().unwrap(), Plain {}.solver().to_sdpa().unwrap());
    assert_fails(model.evaluate(&model.solve().unwrap().vars), &["`let digits`", "index 7"]);
}

#[test]
fn an_undefined_value_or_a_wrong_point_is_named() {
    let at = |x| Model { B: DMatrix::identity(2, 2), k: 0 }.evaluate(&ModelVars { X: x });
    assert_fails(at(DMatrix::zeros(2, 2)), &["`let inverse`, which `K` needs", "singular"]);
    assert_fails(at(-DMatrix::identity(2, 2)), &["`let digits`", "ln(-1)"]);
    assert_fails(at(DMatrix::identity(2, 2) * 1e308), &["`let cost`", "overflows"]);
    assert_fails(at(DMatrix::identity(3, 3)), &["the variable `X` is 3 by 3"]);
    assert_fails(at(dmatrix![1.0, 2.0; 0.0, 1.0]), &["the variable `X` is not symmetric"]);
    assert_fails(at(DMatrix::identity(2, 2) * f64::NAN), &["the variable `X` holds NaN"]);
}

#[test]
fn each_value_has_the_type_of_its_shape() {
    nsdp_problem! {
        struct Model {
            params { hi: Scalar, pairs: [(usize, Vector<1>); 1] }
            vars { x: Vector<2>, H: Hermitian<2>, D: [Diagonal<2>; 2] }
            let unused = ln(-x[0]);
            pub let room = hi - x;
            pub let row = x.t();
            pub let weight = trace(H);
            pub let corner = H[0, 1];
            pub let identity = H^0;
            pub let last = D[1..];
            pub let all = pairs;
            subject_to { x <= hi; }
        }
    }
    let model = Model { hi: f64::INFINITY, pairs: vec![(3, dvector![0.5])] };
    let (i, one, d) = (Complex::I, Complex::ONE, dmatrix![1.0, 0.0; 0.0, 2.0]);
    let vars = ModelVars { x: dvector![1.0, 2.0], H: dmatrix![one, i; -i, one], D: vec![-&d, d.clone()] };
    let expected = ModelValues {
        room: dvector![f64::INFINITY, f64::INFINITY],
        row: dmatrix![1.0, 2.0],
        weight: 2.0,
        corner: i,
        identity: DMatrix::identity(2, 2),
        last: vec![d],
        all: vec![(3.0, dvector![0.5])],
    };
    assert_eq!(model.evaluate(&vars), Ok(expected));
}

#[test]
fn a_value_may_be_a_polynomial() {
    nsdp_problem! {
        struct Model {
            indeterminates { w: Scalar, x: Vector<2> }
            vars { V: Sos<x, 2..=2>, a: Scalar }
            pub let scaled = abs(a - 2) * V;
            pub let slope = grad(V, x);
            pub let height = at(V, [1, 2]);
            pub let listed = coefficients(V + a * w);
        }
    }
    let x = Polynomial::indeterminates(2);
    let v = x[0].pow(2) + 3.0 * x[1].pow(2);
    let values = Model {}.evaluate(&ModelVars { V: v.clone(), a: 0.0 }).unwrap();
    assert_eq!((values.scaled, values.slope, values.height), (2.0 * v, vec![2.0 * &x[0], 6.0 * &x[1]], 13.0));
    // The list is that of the model, although those of w and of x[0] x[1] are zero here.
    assert_eq!(values.listed, dvector![0.0, 1.0, 0.0, 3.0]);
}

#[test]
fn a_residual_counts_as_symmetric_but_for_the_rounding_of_its_terms() {
    nsdp_problem! {
        struct Model {
            params { A: Matrix<4, 4>, Q: Matrix<4, 4> }
            vars { P: Symmetric<4> }
            pub let worst = lambda_max(Q + A.t() * P * A - P);
            pub let size = trace(expm(Q + A.t() * P * A - P));
        }
    }
    let a = DMatrix::from_fn(4, 4, |i, j| ((1 + i + 5 * j) as f64).sin());
    let vars = ModelVars { P: DMatrix::from_fn(4, 4, |i, j| 1.0 / (1 + i + j) as f64) };
    let mut model = Model { Q: (&vars.P - a.transpose() * &vars.P * &a).symmetric_part(), A: a };
    let values = model.evaluate(&vars).unwrap();
    assert_near(values.worst.abs() + values.size, 4.0, 1e-13);
    model.Q[(0, 1)] += 1e-6;
    assert_fails(model.evaluate(&vars), &["`let worst`", "not symmetric"]);
}

mod own {
    nsdp::nsdp_problem! {
        pub struct Model {
            vars { x: Scalar }
            pub let evaluate = 2 * x;
        }
    }

    #[derive(Debug, PartialEq)]
    pub struct ModelValues(pub f64);

    impl Model {
        pub fn evaluate(&self, x: f64) -> ModelValues {
            ModelValues(nsdp::Evaluate::evaluate(self, &ModelVars { x }).unwrap().evaluate)
        }
    }

    pub fn without_the_prelude() -> f64 {
        nsdp::nsdp_problem! { struct Other { vars { x: Scalar } pub let y = x + 1; } }
        Other {}.evaluate(&OtherVars { x: 1.0 }).unwrap().y
    }
}

#[test]
fn a_users_own_struct_and_method_win() {
    assert_eq!(own::Model {}.evaluate(3.0), own::ModelValues(6.0));
    assert_eq!(own::without_the_prelude(), 2.0);
}
