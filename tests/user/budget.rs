//! One budget of time and memory serves building, solving and the analysis.

use nsdp::Error;
use nsdp::nalgebra::{DMatrix, DVector};
use nsdp::prelude::*;

use crate::{assert_fails, assert_near};

nsdp_problem! {
    /// Each member of the family builds the whole product again.
    struct SlowToBuild {
        params { A: Matrix<n, n> }
        vars { x: Vector<n> = 2 }
        minimize sum_squares(x);
        subject_to { floor: for i in 0..n => vec(A * (x + i))[i] >= 1 + n * i; }
    }
}

nsdp_problem! {
    struct Nearest {
        params { c: Vector<n> }
        vars { x: Vector<n> }
        minimize sum_squares(x - c);
        subject_to { x >= 0; }
    }
}

fn nearest(n: usize) -> Nearest {
    Nearest { c: DVector::from_fn(n, |i, _| i as f64 - 1.5) }
}

fn needed<T>(result: Result<T, Error>) -> f64 {
    match result {
        Err(Error::TooLarge { needed, .. }) => needed,
        _ => panic!("it was not refused"),
    }
}

#[test]
fn the_time_limit_ends_the_building_of_a_large_model_and_returns_its_start() {
    let model = SlowToBuild { A: DMatrix::from_element(200, 200, 1.0) };
    let late = model.solver().time_limit(Duration::ZERO).run().unwrap();
    assert_eq!((late.status, late.iterations), (Status::TimeLimit, 0));
    assert!(
        late.vars.x == DVector::from_element(200, 2.0)
            && late.objective.is_nan()
            && late.duals.floor.is_empty()
    );
    assert_fails(model.solver().time_limit(Duration::ZERO).solve(), &["time limit", "building the model"]);
    // It can start a later run, as any result can.
    assert_near(model.solver().warm_start(&late).solve().unwrap().objective, 1.0 / 200.0, 1e-8);
}

#[test]
fn the_analysis_keeps_to_the_limits_of_its_solver() {
    let model = nearest(300);
    let solution = model.solve().unwrap();
    let hurried = model.solver().time_limit(Duration::ZERO);
    assert_fails(hurried.diagnose(&solution), &["time limit", "analysing"]);
    assert_fails(hurried.sensitivity(&solution, &model), &["time limit", "analysing"]);
    let cramped = || model.solver().memory_limit(2_000_000);
    assert!(cramped().solve().is_ok());
    assert!(
        needed(cramped().diagnose(&solution)) > 2e6 && needed(cramped().sensitivity(&solution, &model)) > 2e6
    );
    // The objective is 1.5² + 0.5² times the square of the scale of c.
    assert_near(model.solver().threads(1).sensitivity(&solution, &model).unwrap().objective, 5.0, 1e-6);
}

#[test]
fn entrywise_work_is_refused_before_it_passes_the_limit() {
    nsdp_problem! {
        struct Deep {
            vars { X: Matrix<100, 100> }
            minimize sum(sin(cos(sin(cos(sin(cos(sin(cos(2 * X + X.t())))))))));
        }
    }
    let limit = 4e6;
    let refused = needed(Deep {}.solver().memory_limit(limit as u64).run());
    assert!(refused > limit && refused < 1.25 * limit, "{refused}");
}

#[test]
fn the_model_and_the_solver_count_against_one_limit() {
    let model = nearest(2000);
    let least_limit =
        |fits: &dyn Fn(u64) -> bool| (1..).map(|k| k * 50_000).find(|&limit| fits(limit)).unwrap();
    let to_solve = least_limit(&|limit| model.solver().memory_limit(limit).solve().is_ok());
    // An export is refused for its curvature only once the model has been built.
    let to_build =
        least_limit(&|limit| matches!(model.solver().memory_limit(limit).to_sdpa(), Err(Error::Data(_))));
    let rows = 8 * 2000 * 30;
    assert!(to_solve > to_build + rows, "{to_solve} {to_build}");
}

#[test]
fn the_analysis_judges_the_variables_that_it_is_given() {
    let model = nearest(3);
    let mut solution = model.solve().unwrap();
    solution.vars.x[2] = -7.0;
    assert_fails(model.diagnose(&solution), &["not a solution"]);
    assert_fails(model.sensitivity(&solution, &model), &["not a solution"]);
}

#[test]
fn many_binding_rows_on_few_variables_need_little_memory_to_diagnose() {
    nsdp_problem! {
        struct Fit {
            params { u: Vector<m> }
            vars { a: Scalar, b: Scalar, t: Scalar }
            minimize t;
            subject_to { -t <= a * u + b - (2 * u + 1) <= t; }
        }
    }
    let model = Fit { u: DVector::from_fn(2000, |i, _| i as f64 / 2e3) };
    let diagnosis = model.solver().memory_limit(20_000_000).diagnose(&model.solve().unwrap()).unwrap();
    assert!(diagnosis.mangasarian_fromovitz.holds && !diagnosis.nondegenerate.holds);
}
