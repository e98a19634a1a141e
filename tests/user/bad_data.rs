//! Faults of the data are errors in the model's own names.

use nsdp::nalgebra::{DMatrix, dmatrix, dvector};
use nsdp::prelude::*;

use crate::assert_fails;
use crate::models::{Correlation, Feedback, FeedbackVars};

#[test]
fn sizes_that_disagree() {
    let plant = Feedback::oscillator();
    assert_fails(
        Feedback { B: dmatrix![0.0; 1.0; 2.0], ..plant.clone() }.solve(),
        &["`B`", "3 by 1", "n = 2 from `A`"],
    );
    assert_fails(
        plant.solver().start(FeedbackVars { K: dmatrix![1.0, 2.0], P: DMatrix::identity(2, 2) }).run(),
        &["`K`", "1 by 2"],
    );
    assert_fails(
        Correlation::wavy(4).solver().warm_start(&Correlation::wavy(3).solve().unwrap()).run(),
        &["`X`", "3 by 3"],
    );
}

#[test]
fn entries_that_are_not_finite_or_not_symmetric() {
    assert_fails(
        Feedback { C: dmatrix![0.0, f64::NAN], ..Feedback::oscillator() }.solve(),
        &["`C`", "NaN", "[0, 1]"],
    );
    assert_fails(
        Feedback { B: dmatrix![0.0; f64::INFINITY], ..Feedback::oscillator() }.solve(),
        &["`B`", "inf"],
    );
    assert_fails(
        Correlation { G: dmatrix![1.0, 0.5; 0.4, 1.0] }.solve(),
        &["`G`", "not symmetric", "[1, 0]"],
    );
    assert!(Correlation { G: dmatrix![1.0, 0.3; 0.1 + 0.2, 1.0] }.solve().is_ok());
}

#[test]
fn an_infinite_param_is_allowed_only_as_a_bound() {
    nsdp_problem! {
        struct Twice {
            params { top: Scalar, weight: Scalar }
            vars { x: Scalar }
            minimize (x - weight * top)^2;
            subject_to { x <= top; }
        }
    }
    assert_fails(Twice { top: f64::INFINITY, weight: 1.0 }.solve(), &["the objective", "`top`"]);
    assert_fails(Twice { top: f64::NEG_INFINITY, weight: 0.0 }.solve(), &["`x <= top`", "wrong side"]);
}

#[test]
fn a_matrix_inequality_that_is_not_symmetric() {
    nsdp_problem! {
        struct Lopsided {
            params { A: Matrix<n, n> }
            vars { P: Symmetric<n> }
            subject_to { decay: A.t() * P << 1e9 * eye(n); }
        }
    }
    assert_fails(Lopsided { A: dmatrix![1.0, 2.0; 0.0, 1.0] }.solve(), &["`decay`", "entry [1, 0]"]);
}

#[test]
fn lists_and_indices() {
    nsdp_problem! {
        struct Graph {
            params { n: usize, edges: [[usize; 2]; m], points: [Vector<d>; k] }
            vars { x: Vector<n>, rest: Vector<n - 1> }
            subject_to { order: for e in 0..m => x[edges[e][0]] <= x[edges[e][1]]; }
        }
    }
    let graph = Graph { n: 3, edges: vec![vec![0, 1], vec![1, 2]], points: Vec::new() };
    assert!(graph.solve().is_ok());
    assert_fails(
        Graph { n: 2, ..graph.clone() }.solve(),
        &["`order` for e = 1", "index 2", "`x`", "2 entries"],
    );
    assert_fails(Graph { n: 0, ..graph.clone() }.solve(), &["rest", "-1"]);
    assert_fails(
        Graph { edges: vec![vec![0, 1], vec![2]], ..graph.clone() }.solve(),
        &["`edges[1]`", "1 items"],
    );
    assert_fails(
        Graph { points: vec![dvector![1.0], dvector![1.0, 2.0]], ..graph }.solve(),
        &["`points[1]`", "d = 1"],
    );
}

#[test]
fn constants_outside_a_domain() {
    nsdp_problem! {
        struct Constants {
            params { a: Scalar, M: Matrix<2, 2> }
            vars { x: Vector<2> }
            let target = solve(M, [1, 1]);
            minimize sum_squares(x - target) / a + ln(a);
        }
    }
    let identity = DMatrix::identity(2, 2);
    assert_fails(Constants { a: -1.0, M: identity.clone() }.solve(), &["the objective", "ln(-1)"]);
    assert_fails(Constants { a: 0.0, M: identity }.solve(), &["division by 0"]);
    assert_fails(Constants { a: 1.0, M: DMatrix::zeros(2, 2) }.solve(), &["`let target`", "singular"]);
}
