//! What a solution says about itself, whatever its status.

use std::ops::ControlFlow;

use nsdp::prelude::*;

use crate::{assert_fails, assert_near, run};

nsdp_problem! {
    struct Ellipse {
        params { start: Scalar }
        vars { x: Vector<2> = start }
        maximize x[0] + x[1];
        subject_to { [[1 - 4 * x[0]^2, x[1]], [_, 1]] >> 0; }
    }
}

#[test]
fn the_errors_are_those_of_the_last_iteration_or_less() {
    let mut last = None;
    let note = |iteration: &nsdp::Iteration| {
        last = Some(iteration.errors);
        ControlFlow::Continue(())
    };
    let solution = Ellipse { start: 0.0 }.solver().on_iteration(note).solve().unwrap();
    for errors in [solution.errors, last.unwrap()] {
        assert!(errors.primal.max(errors.dual).max(errors.gap) <= 1e-8 && errors.gap > 0.0);
    }
    let plain = Ellipse { start: 0.0 }.solver().presolve(false).solve().unwrap();
    assert_near(plain.objective, 1.25f64.sqrt(), 1e-7);
}

#[test]
fn only_a_feasible_point_is_called_so() {
    let inside = Ellipse { start: 0.0 };
    let early = inside.solver().max_iterations(1).run().unwrap();
    assert!(
        early.is_feasible() && early.errors.gap > 1e-8 && early.reason().unwrap().contains("is feasible")
    );
    assert_fails(
        inside.solver().max_iterations(1).solve(),
        &["solver().run()", &format!("{:.8}", early.objective)],
    );
    let outside = Ellipse { start: 100.0 };
    let early = outside.solver().max_iterations(1).run().unwrap();
    assert!(
        !early.is_feasible()
            && early.errors.primal > 1e-8
            && !early.reason().unwrap().contains("is feasible")
    );
    assert!(!outside.solver().max_iterations(1).solve().unwrap_err().to_string().contains("run()"));
}

#[test]
fn with_no_objective_the_first_feasible_point_ends_the_run() {
    let solution = run! { vars { x: Vector<2> = [3, 0.5] } subject_to { [[x[0] * x[1], 1], [_, 1]] >> 0; } };
    assert_eq!((solution.status, solution.iterations), (Status::Optimal, 0));
    let solution = run! { vars { x: Vector<2> } subject_to { [[x[0], 1e3], [_, x[1]]] >> 0; x[1] <= 1e-3; } };
    assert!(solution.status == Status::Optimal && solution.vars.x.product() >= 1e6);
}

#[test]
fn a_run_that_stalls_does_not_fall_back_to_the_maximum_that_it_left() {
    // The start is nearly stationary, and the minimum is a kink that no KKT point is near.
    let solution = run! {
        vars { x: Scalar = 1e-7 }
        minimize sqrt(sqrt((x^2 - 2)^2 + 1e-300));
    };
    assert!(solution.objective < 1e-3, "{solution}");
}

#[test]
fn a_step_onto_a_point_with_no_derivative_stops_short_of_it() {
    let solution = run! {
        vars { u: Vector<2> }
        let distance = sqrt(sum_squares(u - 1));
        minimize sum_squares(u - 1) + 1e-30 * distance;
    };
    assert_near(solution.objective, 0.0, 1e-8);
}
