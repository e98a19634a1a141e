//! Poor starts, and warm ones.

use nsdp::nalgebra::{DMatrix, dmatrix};
use nsdp::prelude::*;

use crate::assert_near;
use crate::models::{Correlation, Feedback};

#[test]
fn an_unstable_plant_is_stabilised_from_a_zero_gain_at_a_local_minimum() {
    let chain = Feedback {
        A: dmatrix![1.0, 1.0, 0.0; 0.0, 2.0, 1.0; 0.0, 0.0, 3.0],
        B: dmatrix![0.0; 0.0; 1.0],
        C: DMatrix::identity(3, 3),
    };
    for plant in [Feedback::unstable_masses(), chain] {
        let solution = plant.solve().unwrap();
        let (gain, cost) = (&solution.vars.K, plant.cost(&solution.vars.K));
        assert_near(cost / solution.objective, 1.0, 1e-6);
        for (k, change) in (0..gain.len()).flat_map(|k| [(k, 1e-2), (k, -1e-2)]) {
            let mut nearby = gain.clone();
            nearby[k] += change;
            assert!(plant.cost(&nearby) > cost);
        }
        assert_eq!(plant.solve().unwrap().vars, solution.vars, "the same input gives the same result");
    }
}

#[test]
fn an_infimum_at_infinite_gain_is_followed() {
    nsdp_problem! {
        // The H-infinity norm of 1 / (s - 1 - k) + 1, which tends to 1.
        struct Attenuation {
            vars { k: Scalar, p: Scalar = 1, gamma: Scalar = 1 }
            minimize gamma;
            subject_to { p >= 0; [[2 * (1 + k) * p, _, _], [p, -gamma, _], [1, 1, -gamma]] << 0; }
        }
    }
    let solution = Attenuation {}.solver().run().unwrap();
    assert_near(1.0 - 1.0 / (1.0 + solution.vars.k), 1.0, 1e-3);
    assert_near(solution.objective, 1.0, 1e-3);
}

#[test]
fn restoration_rescues_the_example_of_waechter_and_biegler() {
    nsdp_problem! {
        struct Trap {
            vars { x: Vector<3> = [-2, 3, 1] }
            minimize x[0];
            subject_to { x[0]^2 - x[1] == 1; x[0] - x[2] == 0.5; x[1..] >= 0; }
        }
    }
    assert_near(Trap {}.solve().unwrap().vars.x[0], 1.0, 1e-7);
}

#[test]
fn a_warm_start_after_a_small_change_takes_at_most_half_the_iterations() {
    let nudge = |matrix: &DMatrix<f64>| {
        matrix.map_with_location(|i, j, entry| entry * (1.0 + 0.01 * ((i + j) as f64).cos().signum()))
    };
    let plant = Feedback::unstable_masses();
    let changed = Feedback { A: nudge(&plant.A), B: nudge(&plant.B), C: nudge(&plant.C) };
    let (warm, cold) =
        (changed.solver().warm_start(&plant.solve().unwrap()).solve().unwrap(), changed.solve().unwrap());
    assert!(2 * warm.iterations <= cold.iterations, "{} and {}", warm.iterations, cold.iterations);
    assert_near(changed.cost(&warm.vars.K) / cold.objective, 1.0, 1e-7);
    for order in [5, 8, 20] {
        let model = Correlation::wavy(order);
        let changed = Correlation { G: nudge(&model.G) };
        let (warm, cold) =
            (changed.solver().warm_start(&model.solve().unwrap()).solve().unwrap(), changed.solve().unwrap());
        assert!(
            2 * warm.iterations <= cold.iterations,
            "order {order}: {} and {}",
            warm.iterations,
            cold.iterations
        );
        assert_near((&warm.vars.X - &cold.vars.X).amax(), 0.0, 1e-5);
    }
}

#[test]
fn a_warm_start_from_far_away_still_solves() {
    let earlier = Correlation::wavy(6).solve().unwrap();
    let identity = Correlation { G: DMatrix::identity(6, 6) }.solver().warm_start(&earlier).solve().unwrap();
    assert_near((identity.vars.X - DMatrix::identity(6, 6)).amax(), 0.0, 1e-6);
    let mut plant = Feedback::unstable_masses();
    let earlier = plant.solve().unwrap();
    plant.B *= -1.0;
    assert_near(
        plant.cost(&plant.solver().warm_start(&earlier).solve().unwrap().vars.K) / earlier.objective,
        1.0,
        1e-6,
    );
}
