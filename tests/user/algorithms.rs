//! The paper's algorithms behave as its theorems say.

use nsdp::Solver;
use nsdp::prelude::*;

use crate::assert_near;
use crate::models::{Bilinear, Feedback, OnSphere};

struct Trace {
    status: Status,
    objective: f64,
    history: Vec<Iteration>,
}

fn trace<V, D>(
    solver: Solver<'_, V, D>,
    algorithm: Algorithm,
    direction: Direction,
    tau: f64,
    tolerance: f64,
) -> Trace {
    let (sender, receiver) = std::sync::mpsc::channel();
    let record = move |iteration: &Iteration| {
        sender.send(iteration.clone()).unwrap();
        ControlFlow::Continue(())
    };
    let solution = solver
        .algorithm(algorithm)
        .direction(direction)
        .tau(tau)
        .tolerance(tolerance)
        .on_iteration(record)
        .run()
        .unwrap();
    Trace { status: solution.status, objective: solution.objective, history: receiver.try_iter().collect() }
}

fn traces(algorithm: Algorithm, direction: Direction, tau: f64, tolerance: f64) -> [Trace; 3] {
    let traces = [
        trace(Bilinear { shift: 0.0 }.solver(), algorithm, direction, tau, tolerance),
        trace(Feedback::oscillator().solver(), algorithm, direction, tau, tolerance),
        trace(OnSphere::example().solver(), algorithm, direction, tau, tolerance),
    ];
    for (trace, objective) in traces.iter().zip([-0.956_532_121_6, 2.0 * 3f64.sqrt(), least_on_sphere()]) {
        assert_eq!(
            trace.status,
            Status::Optimal,
            "{algorithm:?} {direction:?} {tau}: {:#?}",
            trace.history.last()
        );
        assert_near(trace.objective, objective, 1e-5);
    }
    traces
}

/// A scan of the curve on which the sphere meets the block's boundary.
fn least_on_sphere() -> f64 {
    let point = |y: f64| {
        let k = (1.0 + y).powi(2) * y.exp();
        let square = ((1.0 + 4.0 * k * k * (1.44 - y * y)).sqrt() - 1.0) / (2.0 * k * k);
        (square.sqrt() - 2.0).powi(2) + (y - 1.0).powi(2) + (k * square - 0.5).powi(2)
    };
    (-9000..12_000).map(|k| point(f64::from(k) / 1e4)).fold(f64::INFINITY, f64::min)
}

#[test]
fn the_residual_falls_with_order_one_plus_tau() {
    let methods = [
        (Algorithm::UnscaledSdpip, Direction::Aho, 1),
        (Algorithm::ScaledSdpip, Direction::Hkm, 2),
        (Algorithm::ScaledSdpip, Direction::Nt, 2),
    ];
    for (tau, (algorithm, direction, steps)) in
        [0.3, 0.15].into_iter().flat_map(|tau| methods.map(|method| (tau, method)))
    {
        for Trace { history, .. } in traces(algorithm, direction, tau, 1e-9) {
            let local: Vec<_> = history.iter().filter(|iteration| iteration.phase == Phase::Local).collect();
            assert!(local.iter().all(|iteration| iteration.step == 1.0));
            let residuals: Vec<_> =
                local.chunks_exact(steps).map(|group| group[steps - 1].residual).collect();
            assert!(residuals.len() >= 3, "{residuals:?}");
            // This estimate does not depend on the constant ξ.
            for r in residuals.windows(3) {
                assert_near((r[2] / r[1]).ln() / (r[1] / r[0]).ln(), 1.0 + tau, 0.1);
            }
        }
    }
}

#[test]
fn the_merit_function_falls_at_every_step_of_sdpip() {
    for Trace { history, .. } in [Direction::Hkm, Direction::Nt]
        .into_iter()
        .flat_map(|direction| traces(Algorithm::Sdpip, direction, 0.5, 1e-8))
    {
        let steps: Vec<_> = history
            .iter()
            .filter(|iteration| iteration.phase == Phase::Global && iteration.index > 0)
            .collect();
        assert!(steps.len() > 5);
        assert!(steps.iter().all(|step| step.merit.is_some_and(|(before, after)| after < before)));
    }
}

#[test]
fn auto_gains_five_digits_in_at_most_four_iterations() {
    for direction in [Direction::Auto, Direction::Aho, Direction::Hkm, Direction::Nt] {
        for (loose, tight) in traces(Algorithm::Auto, direction, 0.5, 1e-6).iter().zip(traces(
            Algorithm::Auto,
            direction,
            0.5,
            1e-11,
        )) {
            assert!(tight.history.len() <= loose.history.len() + 4);
            assert!(tight.history.iter().any(|iteration| iteration.phase == Phase::Local));
        }
    }
}

#[test]
fn a_local_algorithm_takes_a_warm_start_as_it_is_and_says_when_it_leaves_the_cone() {
    let model = Bilinear { shift: 0.0 };
    let rough = model.solver().algorithm(Algorithm::Sdpip).tolerance(1e-4).solve().unwrap();
    let Trace { status, history, .. } =
        trace(model.solver().warm_start(&rough), Algorithm::UnscaledSdpip, Direction::Aho, 0.3, 1e-10);
    assert_eq!((status, history[0].objective), (Status::Optimal, rough.objective));
    assert!(history.iter().all(|iteration| iteration.phase == Phase::Local));

    let distant = model.solver().algorithm(Algorithm::Sdpip).max_iterations(3).run().unwrap();
    let failed = model.solver().algorithm(Algorithm::UnscaledSdpip).warm_start(&distant).run().unwrap();
    assert_eq!(failed.status, Status::Stalled);
    assert!(failed.reason().unwrap().contains("left the cone"));
}
