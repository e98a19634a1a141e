//! The norms, against formulas and against a search that shares no code with them.

use nalgebra::{Complex, DMatrix, dmatrix};

use super::System;
use crate::random::Random;

type Matrix = DMatrix<f64>;

#[track_caller]
fn assert_close(value: f64, expected: f64, share: f64) {
    assert!((value / expected - 1.0).abs() <= share, "{value} is not {expected}");
}

/// On a fine grid with each resonance, which is then narrowed around its best point.
fn searched_peak(system: &System) -> f64 {
    let gain = |frequency: f64| system.response(frequency).singular_values().max();
    let angle =
        |pole: &Complex<f64>| system.sample_time().map_or(pole.im, |seconds| pole.arg() / seconds).abs();
    let ends = [0.0, system.sample_time().map_or(f64::INFINITY, |seconds| std::f64::consts::PI / seconds)];
    let grid = (-200..300).map(|k| 10f64.powf(f64::from(k) / 50.0)).filter(|&frequency| frequency < ends[1]);
    let narrowed = |start: f64| {
        (0..12).fold(start, |best, round| {
            let around = (-4..=4).map(|k| best * (1.0 + 0.02 * f64::from(k) / 4f64.powi(round)));
            around.max_by(|&a, &b| gain(a).total_cmp(&gain(b))).unwrap()
        })
    };
    let best = grid.map(|at| (gain(at), at)).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1;
    let starts: Vec<_> = system.poles().iter().map(angle).filter(|&at| at > 0.0).chain([best]).collect();
    starts.into_iter().map(narrowed).chain(ends).map(gain).fold(0.0, f64::max)
}

#[test]
fn a_resonance_has_the_norms_of_the_textbook_at_any_damping_and_frequency() {
    for (damping, frequency) in [(0.3, 1.0), (1e-3, 1e6), (1e-7, 1.0), (1e-5, 1e-6), (0.7, 1e3)] {
        let square: f64 = frequency * frequency;
        let system = System::tf(&[square], &[1.0, 2.0 * damping * frequency, square]).unwrap();
        assert_close(system.hinf_norm(), 0.5 / (damping * (1.0 - damping * damping).sqrt()), 1e-8);
        assert_close(system.h2_norm(), (frequency / (4.0 * damping)).sqrt(), 1e-8);
    }
}

#[test]
fn a_defective_a_stiff_and_an_all_pass_system_have_their_norms() {
    let jordan = Matrix::from_fn(6, 6, |i, j| f64::from(i == j + 1) - 0.5 * f64::from(i == j));
    let last = Matrix::from_fn(1, 6, |_, j| f64::from(j == 5));
    let chain = System::new(jordan, Matrix::identity(6, 1), last, dmatrix![0.0]).unwrap();
    assert_close(chain.hinf_norm(), 64.0, 1e-10);
    // The integral of (t⁵ / 5!)² exp(-t).
    assert_close(chain.h2_norm(), 252f64.sqrt(), 1e-10);
    let band = System::tf(&[1e5, 0.0], &[1.0, 1e5 + 1e-5, 1.0]).unwrap();
    assert_close(band.hinf_norm(), 1.0, 1e-9);
    assert_close(System::tf(&[1.0, -2.0, 5.0], &[1.0, 2.0, 5.0]).unwrap().hinf_norm(), 1.0, 1e-9);
}

#[test]
fn the_norms_are_infinite_unless_it_is_stable() {
    let unstable =
        [System::tf(&[1.0], &[1.0, 0.0]), System::tf(&[1.0], &[1.0, 1.0]).unwrap().with_sample_time(1.0)];
    for system in unstable.map(Result::unwrap) {
        assert_eq!([system.h2_norm(), system.hinf_norm()], [f64::INFINITY; 2], "{system}");
    }
}

#[test]
fn random_systems_have_the_peak_of_a_search_in_any_units_of_their_states() {
    let random = &mut Random::new(3);
    for case in 0..24 {
        let (n, inputs, outputs) = (2 + case % 5, 1 + case % 3, 1 + case / 3 % 3);
        let [a, b, c, d] = [(n, n), (n, inputs), (outputs, n), (outputs, inputs)]
            .map(|(rows, columns)| Matrix::from_fn(rows, columns, |_, _| random.signed()));
        let (poles, room) = (a.complex_eigenvalues(), 10f64.powf(-2.0 + 2.0 * random.signed()));
        let stable = |a, b, c| System::new(a, b, c, d.clone()).unwrap();
        let system = if case % 2 == 0 {
            stable(&a - Matrix::identity(n, n) * (poles.map(|pole| pole.re).max() + room), b, c)
        } else {
            stable(&a / (poles.map(|pole| pole.norm()).max() + room), b, c).with_sample_time(0.5).unwrap()
        };
        assert_close(system.hinf_norm(), searched_peak(&system), 1e-7);
        let units = Matrix::from_fn(n, 1, |_, _| 10f64.powf(6.0 * random.signed()));
        let [to, from] = [units.map(f64::recip), units].map(|units| Matrix::from_diagonal(&units.column(0)));
        let matrices = [&to * system.a() * &from, to * system.b(), system.c() * from, d];
        assert_close(System { matrices, ..system }.hinf_norm(), system.hinf_norm(), 1e-8);
    }
}
