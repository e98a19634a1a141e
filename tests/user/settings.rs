//! Limits, callbacks and the ranges of the settings.

use nsdp::prelude::*;

use crate::assert_fails;
use crate::models::{Correlation, Feedback};

#[test]
fn bad_settings_are_named() {
    let plant = Feedback::oscillator();
    assert_fails(plant.solver().tolerance(0.0).run(), &["tolerance"]);
    assert_fails(plant.solver().tolerance(f64::NAN).run(), &["tolerance", "NaN"]);
    assert_fails(plant.solver().tau(1.0).run(), &["tau"]);
    assert_fails(plant.solver().threads(0).run(), &["threads"]);
    for (algorithm, direction) in [
        (Algorithm::Sdpip, Direction::Aho),
        (Algorithm::ScaledSdpip, Direction::Aho),
        (Algorithm::UnscaledSdpip, Direction::Nt),
    ] {
        assert_fails(plant.solver().algorithm(algorithm).direction(direction).run(), &["does not suit"]);
    }
}

#[test]
fn the_callback_sees_every_iteration_of_every_phase() {
    let mut seen = Vec::new();
    let record = |iteration: &Iteration| {
        seen.push((iteration.index, iteration.phase));
        ControlFlow::Continue(())
    };
    let solution = Feedback::unstable_masses().solver().on_iteration(record).solve().unwrap();
    assert!(seen.iter().map(|seen| seen.0).eq(0..=solution.iterations));
    assert_eq!(seen[0].1, Phase::Feasibility);
    assert!(solution.timing.model <= solution.timing.total);
}

#[test]
fn limits_hold_in_every_phase_and_the_best_feasible_point_is_returned() {
    let plant = Feedback::unstable_masses();
    let (total, mut best) = (plant.solve().unwrap().iterations, f64::INFINITY);
    for limit in 0..total {
        let solution = plant.solver().max_iterations(limit).run().unwrap();
        assert_eq!((solution.status, solution.iterations), (Status::IterationLimit, limit));
        if best.is_finite() || solution.reason().unwrap().contains("is feasible") {
            assert!(
                plant.cost(&solution.vars.K) <= solution.objective * (1.0 + 1e-9)
                    && solution.objective <= best
            );
            best = solution.objective;
        } else {
            assert!(solution.reason().unwrap().contains("`decrease`"));
        }
    }
    assert!(best.is_finite());
    let stop = |iteration: &Iteration| {
        if iteration.index == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let stopped = plant.solver().on_iteration(stop).run().unwrap();
    assert_eq!((stopped.status, stopped.iterations), (Status::Interrupted, 2));
    let late = plant.solver().time_limit(Duration::ZERO).run().unwrap();
    assert_eq!((late.status, late.iterations), (Status::TimeLimit, 0));
    assert!(plant.solver().time_limit(Duration::MAX).threads(usize::MAX).solve().is_ok());
}

#[test]
fn what_is_too_large_is_refused_with_the_estimate() {
    nsdp_problem! { struct Huge { params { n: usize } vars { X: Symmetric<n> } } }
    for n in [1 << 20, usize::MAX] {
        assert!(matches!(Huge { n }.solve(), Err(nsdp::Error::TooLarge { needed, .. }) if needed > 1e12));
    }
    let plant = Feedback {
        A: nalgebra::DMatrix::repeat(800, 800, 1.0),
        B: nalgebra::DMatrix::zeros(800, 1),
        C: nalgebra::DMatrix::zeros(1, 800),
    };
    assert!(matches!(plant.solve(), Err(nsdp::Error::TooLarge { needed, .. }) if needed > 1e10));
    assert_fails(
        Correlation::wavy(94).solver().direction(Direction::Hkm).memory_limit(100_000_000).run(),
        &["MB", "limit"],
    );
}

#[test]
fn errors_and_solutions_cross_threads() {
    let result: Result<_, Box<dyn std::error::Error + Send + Sync>> =
        std::thread::spawn(|| Ok(Feedback::oscillator().solve()?)).join().unwrap();
    assert_eq!(result.unwrap().status, Status::Optimal);
}
