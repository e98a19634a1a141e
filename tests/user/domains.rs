//! Functions keep their arguments inside their domains, and what does so stays hidden.

use std::f64::consts::{E, SQRT_2};
use std::ops::ControlFlow;

use nsdp::prelude::*;

use crate::{assert_fails, assert_near, run};

#[track_caller]
fn assert_solved<V, D>(solution: Solution<V, D>, objective: f64) {
    assert_eq!(solution.status, Status::Optimal, "{solution}");
    assert_near(solution.objective, objective, 1e-6);
}

#[test]
fn a_domain_is_entered_from_the_default_start() {
    assert_solved(
        run! { vars { X: Symmetric<2> } minimize dot([[2, 1], [1, 3]], X) - logdet(X); },
        2.0 + 5f64.ln(),
    );
    assert_solved(run! { vars { X: Symmetric<2> } minimize dot(X, ln(X)); subject_to { X >> 0; } }, -4.0 / E);
    assert_solved(run! { vars { x: Scalar } maximize ln(x - 10) - x; }, -11.0);
    assert_solved(run! { vars { x: Scalar, y: Scalar } maximize ln(1 - x^2 - (y - 5)^2); }, 0.0);
    assert_solved(run! { vars { x: Scalar } minimize (asin(x - 5) - 0.3)^2; }, 0.0);
    assert_solved(run! { vars { x: Scalar } minimize x^x; }, (-1.0 / E).exp());
    assert_solved(run! { vars { x: Scalar } minimize x; subject_to { sqrt(x - 1) >= 1; } }, 2.0);
    assert_solved(run! { vars { R: Matrix<2, 2> } minimize sum_squares(R) - logdet(R * R.t()); }, 2.0);
}

#[test]
fn a_start_that_the_model_writes_outside_a_domain_is_moved_inside_like_any_other() {
    nsdp_problem! { struct Outside { vars { x: Scalar = -1 } maximize ln(x) - x; } }
    assert_solved(Outside {}.solver().run().unwrap(), -1.0);
    assert_solved(Outside {}.solver().start(OutsideVars { x: -2.0 }).run().unwrap(), -1.0);
    assert_solved(run! { vars { x: Scalar = -1, y: Scalar } maximize ln(x + y) - x - y - y^2; }, -1.0);
}

#[test]
fn nested_domains_are_entered_from_the_inside_out() {
    assert_solved(run! { vars { x: Scalar } maximize ln(ln(x)) - x / exp(1); }, -1.0);
    assert_solved(run! { vars { x: Scalar, y: Scalar } minimize ln(x / y)^2 + (y - 2)^2; }, 0.0);
    assert_solved(run! { vars { x: Scalar } minimize x^2 - ln(x^2); }, 1.0);
}

#[test]
fn a_solution_may_lie_at_the_edge() {
    assert_solved(run! { vars { x: Scalar } minimize x^1.5 + x; }, 0.0);
    assert_solved(run! { vars { x: Scalar = 1 } minimize x * ln(x) + 100 * x; }, 0.0);
    assert_solved(run! { vars { x: Scalar = 2 } minimize sqrt(x)^2; }, 0.0);
    assert_solved(run! { vars { x: Scalar, y: Scalar } minimize (x - y)^1.5 + x^2 + (y - 1)^2; }, 0.5);
    assert_solved(run! { vars { x: Vector<2> } minimize (1 - sum_squares(x))^1.5 + sum(x); }, -SQRT_2);
}

#[test]
fn a_stated_domain_keeps_its_whole_multiplier() {
    let solution = run! {
        vars { x: Scalar = 5, y: Scalar, z: Scalar, w: Scalar }
        minimize (2 - 2 * x^2 - 2 * y^2)^2.5 + x + (3 * z + 3)^2.5 + z - ln(w - 1) + w;
        subject_to { disc: 1 - x^2 - y^2 >= 0; floor: z >= -1; }
    };
    assert_near(solution.duals.disc, 0.5, 1e-6);
    assert_near(solution.duals.floor, 1.0, 1e-6);
}

#[test]
fn an_empty_domain_is_named() {
    let curved = run! { vars { x: Scalar } let margin = ln(-1 - x^2); maximize margin; };
    assert_eq!(curved.status, Status::LocallyInfeasible);
    assert!(curved.reason().unwrap().contains("the domain of ln(..) in `let margin`"), "{curved}");
    assert_eq!(
        run! { vars { x: Scalar } minimize sqrt(x); subject_to { x <= -1; } }.status,
        Status::Infeasible
    );
    nsdp_problem! { struct Thin { vars { x: Scalar } maximize ln(x) + ln(-x); } }
    assert_fails(Thin {}.solver().run(), &["not defined", "ln("]);
    assert_solved(run! { vars { x: Scalar } let unused = ln(x); minimize (x + 1)^2; }, 0.0);
}

nsdp_problem! {
    /// For a pull below zero the least x is `edge`, and above it x = edge + pull^(2/3).
    struct Pulled {
        params { edge: Scalar, pull: Scalar, start: Scalar }
        vars { x: Scalar = start, y: Scalar }
        minimize 0.4 * (x - edge)^2.5 - pull * x + y;
        subject_to { floor: y >= 1; }
    }
}

#[test]
fn the_analysis_speaks_of_the_model_as_written() {
    for (pull, x, rate) in [(8.0, 7.0, 1.0 + 1.0 / 3.0), (-2.0, 3.0, 1.0)] {
        let model = Pulled { edge: 3.0, pull, start: 0.0 };
        let solution = model.solve().unwrap();
        assert_near(solution.vars.x, x, 1e-6);
        let names: Vec<_> =
            model.diagnose(&solution).unwrap().constraints.into_iter().map(|state| state.name).collect();
        assert_eq!(names, ["floor"]);
        let rates = model.sensitivity(&solution, &Pulled { edge: 1.0, pull: 1.0, start: 0.0 }).unwrap();
        assert_near(rates.vars.x, rate, 1e-5);
        assert_near(rates.objective, -pull - x, 1e-5);
        let warm = Pulled { pull: 1.01 * pull, ..model }.solver().warm_start(&solution).solve().unwrap();
        assert!(warm.iterations < solution.iterations);
    }
}

#[test]
fn both_attempts_count_as_one_run() {
    let model = Pulled { edge: 0.0, pull: -1.0, start: 5.0 };
    let mut indices = Vec::new();
    let record = |iteration: &nsdp::Iteration| {
        indices.push(iteration.index);
        ControlFlow::Continue(())
    };
    let solution = model.solver().on_iteration(record).solve().unwrap();
    assert_eq!(indices, Vec::from_iter(0..=solution.iterations));
    for limit in 1..solution.iterations - 1 {
        let early = model.solver().max_iterations(limit).run().unwrap();
        assert_eq!((early.status, early.iterations), (Status::IterationLimit, limit));
        let stop = |iteration: &nsdp::Iteration| {
            if iteration.index == limit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let stopped = model.solver().on_iteration(stop).run().unwrap();
        assert_eq!((stopped.status, stopped.iterations), (Status::Interrupted, limit));
    }
}
