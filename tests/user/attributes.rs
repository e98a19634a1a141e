//! `cfg`, `cfg_attr` and the other attributes, on each part of a model.

use nsdp::prelude::*;

use crate::{assert_near, run};

#[test]
fn cfg_chooses_between_models() {
    nsdp_problem! { #[cfg(not(test))] struct Model { vars { x: Scalar } minimize (x - 1)^2 + unknown; } }
    nsdp_problem! { #[cfg(test)] struct Model { vars { x: Scalar } minimize (x - 2)^2; } }
    assert_near(Model {}.solve().unwrap().vars.x, 2.0, 1e-6);
}

#[test]
fn cfg_removes_constraints_and_the_other_duals_keep_their_places() {
    nsdp_problem! {
        struct Model {
            vars { x: Vector<3> }
            minimize dot([1, 2, 3], x);
            subject_to {
                #[cfg(not(test))] x[0] >= 10;
                #[cfg(not(test))] gone: x[1] >= 10;
                #[cfg(test)] first: x[0] >= 1;
                #[cfg(not(test))] rest: for i in 0..3 => x[i] >= 10;
                #[cfg(test)] #[cfg(not(test))] for i in 0..3 => x[i] >= 10;
                #[cfg(test)] rest: for i in 1..3 => x[i] >= 1;
            }
        }
    }
    let solution = Model {}.solve().unwrap();
    let ModelDuals { first, rest } = solution.duals;
    assert_near(solution.objective, 6.0, 1e-6);
    assert_near((first - 1.0).abs() + (rest[0] - 2.0).abs() + (rest[1] - 3.0).abs(), 0.0, 1e-6);
}

fn double<D: DualNum + Copy>(a: D) -> D {
    a + a
}

#[test]
fn cfg_applies_to_every_other_part() {
    nsdp_problem! {
        struct Model {
            params { #[cfg(not(test))] a: Matrix<m, n>, #[cfg(test)] a: Scalar, #[cfg(not(test))] b: Scalar }
            #[cfg(not(test))] vars { z: Scalar }
            #[cfg(test)] vars { #[cfg(not(test))] y: Vector<m> = 1, x: Scalar }
            #[cfg(not(test))] use fn absent::double;
            #[cfg(test)] use fn double;
            #[cfg(test)] let target = double(a);
            #[cfg(not(test))] let target = b;
            #[cfg(test)] minimize (x - target)^2;
            #[cfg(not(test))] maximize x;
            #[cfg(not(test))] subject_to { x >= 100; }
        }
    }
    let ModelVars { x } = Model { a: 3.0 }.solve().unwrap().vars;
    assert_near(x, 6.0, 1e-6);
}

#[test]
fn cfg_attr_gives_its_attributes_only_where_it_holds() {
    nsdp_problem! {
        #[cfg_attr(test, derive(Default), derive(Clone, Copy))]
        #[cfg_attr(not(test), derive(Absent))]
        struct Model {
            params { a: Scalar }
            vars { x: Scalar }
            minimize x;
            subject_to {
                #[cfg_attr(not(test), cfg(false))] x >= a + 1;
                #[cfg_attr(test, cfg_attr(test, cfg(false)),)] x >= 10;
            }
        }
    }
    assert_near(Model::default().solve().unwrap().vars.x, 1.0, 1e-6);
}

#[test]
fn predicates_can_be_fragments_and_outnumber_the_recursion_limit() {
    macro_rules! floors {
        ($holds:meta, $fails:meta, $($k:literal)*) => {
            run! {
                vars { x: Scalar }
                minimize x;
                subject_to {
                    #[cfg($holds)] x >= -1;
                    $(
                        #[cfg_attr($holds, $fails)] x >= $k; #[$fails] x >= $k; #[$fails] x >= $k; #[$fails] x >= $k;
                        #[$fails] x >= $k; #[$fails] x >= $k; #[$fails] x >= $k; #[$fails] x >= $k;
                    )*
                }
            }
        };
    }
    let solution = floors!(test, cfg(not(test)), 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20);
    assert_near(solution.vars.x, -1.0, 1e-6);
}

#[test]
fn a_derive_with_a_standard_name_in_its_own_replaces_that_one() {
    use std::fmt::Debug as SmartDebug;
    nsdp_problem! {
        #[derive(Default, SmartDebug, std::clone::Clone)]
        struct Model { params { a: Scalar } vars { x: Scalar } }
    }
    assert_eq!(Model::default().clone(), Model { a: 0.0 });
}

#[test]
#[deny(deprecated)]
fn an_allow_reaches_the_code_of_the_model_or_of_its_part() {
    #[deprecated]
    fn old<D: DualNum + Copy>(a: D) -> D {
        a * a
    }
    nsdp_problem! { #[allow(deprecated)] struct Whole { vars { x: Scalar } use fn old; minimize old(x - 1); } }
    nsdp_problem! { struct Part { vars { x: Scalar } #[allow(deprecated)] use fn old; minimize old(x - 2); } }
    assert_near(Whole {}.solve().unwrap().vars.x + Part {}.solve().unwrap().vars.x, 3.0, 1e-6);
}
