//! Times feedback design on generated plants: `cargo bench --bench control -- [STATES ...]`.
//!
//! The peer is faer's eigendecomposition of the plant's A, which any method needs about once for each gain that it
//! tries. Up to 40 states there is a second: the same design with a Lyapunov matrix as an unknown.

#![allow(clippy::toplevel_ref_arg, reason = "nalgebra's `stack!` expands to one")]

mod memory;
mod timing;

use std::error::Error;
use std::time::Instant;

use nsdp::nalgebra::{DMatrix, stack};
use nsdp::prelude::*;
use nsdp_examples::control::Plant;
use nsdp_examples::demos::feedback::{HInfinity, LinearQuadratic};
use nsdp_examples::textbook;

use memory::peak_megabytes;
use timing::{Run, time};

type Matrix = DMatrix<f64>;

const STATES: [usize; 4] = [30, 100, 300, 1000];
const MOST_TEXTBOOK_STATES: usize = 40;

/// Second differences along a line whose ends are held.
fn stiffness(n: usize) -> Matrix {
    Matrix::from_fn(n, n, |i, j| [2.0, -1.0, 0.0][i.abs_diff(j).min(2)])
}

/// A column for each of these places along that line, with a bump around it.
fn bumps(n: usize, places: &[f64]) -> Matrix {
    Matrix::from_fn(n, places.len(), |i, j| (-(10.0 * (i as f64 / n as f64 - places[j])).powi(2)).exp())
}

/// With z = (the measurements, u), and the disturbance B1.
fn plant(a: Matrix, b: Matrix, c: Matrix, b1: Matrix) -> Plant {
    let (c1, d12) = (c.clone().insert_rows(2, 2, 0.0), Matrix::identity(2, 2).insert_rows(0, 2, 0.0));
    Plant { c1, d11: Matrix::zeros(4, 1), d12, d21: Matrix::zeros(2, 1), a, b, c, b1 }
}

/// A rod that heats itself until it is unstable. It is stiff, and its flow makes A far from normal.
fn rod(n: usize, heating: f64) -> Plant {
    let flow = Matrix::from_fn(n, n, |i, j| f64::from(i == j + 1) - f64::from(i == j)) * n as f64;
    let a = flow - stiffness(n) * (n as f64).powi(2) + Matrix::identity(n, n) * heating;
    plant(a, bumps(n, &[0.3, 0.7]) * 20.0, bumps(n, &[0.4, 0.8]).transpose() / n as f64, bumps(n, &[0.5]))
}

/// Masses on springs, with next to no damping. It has a resonance for each two states.
fn chain(n: usize) -> Plant {
    let (masses, identity) = (n / 2, Matrix::identity(n / 2, n / 2));
    let springs = stiffness(masses) * (masses as f64).powi(2);
    let a = stack![0, &identity; -&springs, &identity * -0.01 - &springs * 1e-5];
    let forces = |places| bumps(masses, places).insert_rows(0, masses, 0.0);
    plant(a, forces(&[0.3, 0.6]), forces(&[0.3, 0.6]).transpose() / masses as f64, forces(&[0.8]))
}

nsdp_problem! {
    struct Robust {
        params { A: [Matrix<n, n>; count], B: Matrix<n, m>, C: Matrix<r, n>, B1: Matrix<n, 1> }
        vars { K: Matrix<m, r>, worst: Scalar }
        minimize worst;
        subject_to { for a in A => hinf_norm(ss(a + B * K * C, B1, [C, K * C], 0)) <= worst; }
    }
}

fn decomposition_seconds(a: &Matrix) -> f64 {
    faer::set_global_parallelism(faer::Par::Seq);
    let once = |_| {
        let clock = Instant::now();
        std::hint::black_box(faer::Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)]).eigen().is_ok());
        clock.elapsed().as_secs_f64()
    };
    (0..3).map(once).fold(f64::INFINITY, f64::min)
}

fn compare(name: &str, plant: Plant) -> Result<(), Box<dyn Error>> {
    let n = plant.a.nrows();
    let (lq, hinf, runs) =
        (LinearQuadratic::from(plant.clone()), HInfinity::from(plant.clone()), 1 + 200 / n);
    let both = [("LQ", time(runs, || lq.solver())?), ("H-infinity", time(runs, || hinf.solver())?)];
    let (peak, unit) = (peak_megabytes(), decomposition_seconds(&plant.a));
    for (cost, Run { objective, iterations, seconds }) in &both {
        println!(
            "{name} of {n}, {cost}: {objective:.6e} in {iterations} iterations and {seconds:.3} s, {:.0} decompositions, peak so far {peak:.0} MB",
            seconds / unit
        );
    }
    if n <= MOST_TEXTBOOK_STATES {
        let model = textbook::LinearQuadratic { A: plant.a, B: plant.b, C: plant.c };
        let Solution { status, objective, timing, .. } = model.solver().threads(1).run()?;
        let ratio = both[0].1.seconds / timing.total.as_secs_f64();
        println!("  with a Lyapunov matrix, LQ: {objective:.6e}, {status}; ratio {ratio:.4}");
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let asked: Vec<usize> = std::env::args().filter_map(|word| word.parse().ok()).collect();
    for &n in if asked.is_empty() { &STATES[..] } else { &asked } {
        compare("rod", rod(n, 15.0))?;
        compare("chain", chain(n))?;
    }
    let Plant { b, c, b1, .. } = rod(STATES[1], 0.0);
    let model = Robust {
        A: [11.0, 13.0, 15.0, 17.0].map(|heating| rod(STATES[1], heating).a).into(),
        B: b,
        C: c,
        B1: b1,
    };
    let one = time(3, || model.solver())?.seconds;
    let all = model.solve()?.timing.total.as_secs_f64();
    println!("4 rods of {}: {one:.3} s on one thread, and {:.2} times that on all", STATES[1], all / one);
    Ok(())
}
