//! What a user sees. It is one binary, since each links the whole engine.

mod algorithms;
mod analysis;
mod attributes;
mod awkward;
mod bad_data;
mod budget;
mod complex;
mod conditions;
mod domains;
mod entropy;
mod expressions;
mod fragments;
mod hand_written;
mod hygiene;
mod ill_conditioned;
mod integrals;
mod invariance;
mod language;
mod large;
mod levels;
mod models;
mod no_interior;
mod nonconvex;
mod nonsmooth;
mod planted;
mod polynomials;
mod regions;
mod restarts;
mod results;
mod roots;
mod sdpa;
mod settings;
mod shapes;
mod sparse;
mod spellings;
mod squares;
mod starts;
mod statuses;
mod structure;
mod symmetry;
mod systems;
mod units;
mod values;

use proptest::test_runner::{Config, RngSeed};

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value} is not within {tolerance} of {expected}");
}

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(result: Result<T, nsdp::Error>, words: &[&str]) {
    let text = result.unwrap_err().to_string();
    assert!(words.iter().all(|word| text.contains(word)), "{text:?} lacks one of {words:?}");
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Config::default() }
}

/// Solves a model without params, whatever the status.
macro_rules! run {
    ($($model:tt)*) => {{
        nsdp::nsdp_problem! { struct Model { $($model)* } }
        Model {}.solver().run().unwrap()
    }};
}
use run;
