//! Several starts.

use nsdp::prelude::*;
use nsdp::{Constraint, Problem, Solver, Structure};

use crate::{assert_fails, assert_near};

nsdp_problem! {
    /// In units of `size`, a well at each whole number. The deepest is at zero, with a value of -1.
    struct Wells {
        params { size: Scalar }
        vars { x: Scalar = 3 * size }
        minimize 0.05 * (x / size).powi(2) - cos(2 * pi * x / size);
        subject_to { -1.5 * size <= x <= 3.5 * size; }
    }
}

const WELLS: Wells = Wells { size: 1.0 };

#[test]
fn they_find_the_deepest_well_in_any_units() {
    for size in [1e-4, 1.0, 1e5] {
        let model = Wells { size };
        let alone = model.solve().unwrap();
        assert!(alone.objective > -0.96 && alone.attempts.len() == 1, "{alone}");
        let best = model.solver().restarts(24).solve().unwrap();
        assert_near(best.vars.x / size, 0.0, 1e-6);
        assert_eq!((best.attempts.len(), best.attempts[0].objective), (25, alone.objective));
        assert_eq!(best.iterations, best.attempts.iter().map(|attempt| attempt.iterations).sum::<usize>());
        let reached = best.attempts.iter().filter(|attempt| attempt.objective < -0.999).count();
        assert!(best.to_string().contains(&format!("{reached} of 25 reached")), "{best}");
    }
}

#[test]
fn a_maximum_keeps_the_largest() {
    nsdp_problem! {
        struct Model { vars { x: Scalar = -0.9 } maximize (x + 0.2).powi(2); subject_to { -1 <= x <= 1; } }
    }
    assert_near(Model {}.solve().unwrap().vars.x, -1.0, 1e-6);
    assert_near(Model {}.solver().restarts(8).solve().unwrap().vars.x, 1.0, 1e-6);
}

#[test]
fn the_seed_decides_the_result_and_the_threads_do_not() {
    let attempts = |seed, threads| {
        WELLS.solver().restarts(9).seed(seed).threads(threads).solve().unwrap().attempts.clone()
    };
    assert_eq!(attempts(3, 1), attempts(3, 2));
    assert_ne!(attempts(3, 1), attempts(4, 1));
}

#[test]
fn the_iteration_limit_is_for_each_start_and_the_time_limit_for_all() {
    let short = WELLS.solver().restarts(3).max_iterations(1).run().unwrap();
    assert_eq!((short.status, short.iterations), (Status::IterationLimit, 4));
    let late = WELLS.solver().restarts(100_000).time_limit(Duration::from_millis(50)).run().unwrap();
    assert_eq!(late.attempts.last().unwrap().status, Status::TimeLimit);
}

#[test]
fn the_callback_sees_every_start_and_can_end_them_all() {
    let mut seen = [false; 5];
    let note = |iteration: &Iteration| {
        seen[iteration.attempt] = true;
        ControlFlow::Continue(())
    };
    WELLS.solver().restarts(4).on_iteration(note).solve().unwrap();
    assert_eq!(seen, [true; 5]);
    let stop = |iteration: &Iteration| match iteration.attempt {
        0 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    };
    let stopped = WELLS.solver().restarts(50).threads(1).on_iteration(stop).solve().unwrap();
    assert_eq!(stopped.objective, stopped.attempts[0].objective);
    assert!(stopped.attempts[1..].iter().all(|attempt| attempt.status == Status::Interrupted));
}

#[test]
fn more_starts_than_the_memory_holds_are_refused() {
    assert_fails(WELLS.solver().restarts(usize::MAX).run(), &["memory"]);
}

#[test]
fn a_proof_of_infeasibility_stands() {
    nsdp_problem! { struct Model { vars { x: Scalar } subject_to { [[x, 2], [_, 1 - x]] >> 0; } } }
    assert_eq!(Model {}.solver().restarts(3).run().unwrap().status, Status::Infeasible);
}

/// x on the two points where x² = 1.
struct TwoPoints;

impl Problem for TwoPoints {
    fn structure(&self) -> Structure {
        Structure::new(1, vec![Constraint::equalities("unit", 1)])
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        rows[0] = x[0] * x[0] - 1.0;
        x[0]
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        (gradient[0], jacobian[0]) = (1.0, 2.0 * x[0]);
    }

    fn hessian(&self, _x: &[f64], _objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        hessian[0] = 2.0 * row_weights[0];
    }
}

#[test]
fn a_hand_written_problem_has_them_too() {
    let solver = || Solver::new(&TwoPoints).start(nsdp::nalgebra::dvector![1.1]);
    assert_near(solver().solve().unwrap().objective, 1.0, 1e-7);
    assert_near(solver().restarts(12).solve().unwrap().objective, -1.0, 1e-7);
}
