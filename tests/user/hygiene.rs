//! The expansion depends on nothing that a user's crate can rename, shadow or forbid.

use nsdp::nalgebra::{Complex, dvector};
use nsdp::nalgebra_sparse::CscMatrix;
use nsdp::prelude::*;

use crate::{assert_fails, assert_near};

fn r#match<D: DualNum + Copy>(a: D) -> D {
    a * a
}

#[test]
fn raw_identifiers_are_names_and_are_shown_plainly() {
    nsdp_problem! {
        #[allow(non_camel_case_types)]
        struct r#struct {
            params { r#type: Vector<r#mod>, r#k: usize }
            vars { r#ref: Vector<r#mod>, r#x: Scalar }
            use fn r#match;
            let r#let = r#ref - r#type;
            minimize r#sum(r#in in 0..r#mod, r#match(r#let[r#in])) + (x - k)^2 + r#x.r#powi(2);
            subject_to { r#if: for r#for in 0..r#k => r#ref[r#for] >= 2; }
        }
    }
    let solution = r#struct { r#type: dvector![1.0, 5.0], k: 1 }.solve().unwrap();
    assert!(!solution.to_string().contains("r#"));
    let structVars { r#ref, x } = solution.vars;
    assert_near((r#ref - dvector![2.0, 5.0]).amax() + (x - 0.5).abs(), 0.0, 1e-6);
    assert_near(solution.duals.r#if[0], 2.0, 1e-6);
    assert_fails(r#struct { r#type: dvector![f64::NAN], k: 1 }.solve(), &["`type`"]);
    assert_fails(r#struct { r#type: dvector![1.0], k: 2 }.solve(), &["`if` for for = 1", "`ref`"]);
}

#[test]
fn an_unnamed_constraint_is_known_by_the_users_line() {
    let line = line!() + 5;
    nsdp_problem! {
        struct Model {
            params { k: usize }
            vars { x: Vector<2> }
            subject_to { x[k] >= 0; }
        }
    }
    assert_fails(Model { k: 2 }.solve(), &[&format!("`x[k] >= 0` (line {line})")]);
}

#[test]
fn the_dependency_can_be_renamed() {
    let solution = nsdp_renamed::Dispatch { demand: dvector![1.0, -1.0] }.solve().unwrap();
    assert_near((solution.vars.r#gen - dvector![1.0, 0.0]).amax(), 0.0, 1e-6);
}

#[test]
fn the_standard_prelude_is_not_needed() {
    let model = nsdp_renamed::bare::Floors { k: 1, floors: vec![1.0, 2.0] };
    assert_eq!(model.clone(), model);
    assert_near(model.solve().unwrap().objective, 3.0, 1e-6);
    assert_near(model.evaluate(&model.solve().unwrap().vars).unwrap().halves[1], 1.0, 1e-6);
    let model = nsdp_renamed::bare::Shapes { pins: vec![(0, Complex::i())], A: CscMatrix::identity(2) };
    assert_near(model.solve().unwrap().objective, 3.0, 1e-6);
}
