//! Times models from the macro on one thread: `cargo bench --bench models -- [PLANT.json ...]`.
//!
//! Each case runs in a process of its own, so that its peak memory is its own.

mod memory;

use std::error::Error;
use std::process::Command;
use std::time::Instant;

use nsdp::nalgebra::DVector;
use nsdp::prelude::*;
use nsdp_examples::demos::bilinear::Bilinear;
use nsdp_examples::demos::feedback::{Objective, read};
use nsdp_examples::input::PlantFile;
use nsdp_examples::textbook::LinearQuadratic;

use memory::peak_megabytes;

nsdp_problem! {
    struct Chain {
        params { target: Vector<N> }
        vars { x: Vector<N + 1>, y: Vector<N> }

        minimize sum_squares(x[0..N] - target) + sum_squares(y - 1) + x[N]^2;
        subject_to {
            for i in 0..N => [
                [1,               _,               _],
                [x[i] * x[i + 1], 2 - y[i]^2,      _],
                [y[i],            sin(x[i + 1]),   1],
            ] >> 0;
        }
    }
}

fn least_seconds(runs: usize, mut work: impl FnMut()) -> f64 {
    let once = |_| {
        let started = Instant::now();
        work();
        started.elapsed().as_secs_f64()
    };
    (0..runs).map(once).fold(f64::INFINITY, f64::min)
}

fn cholesky_seconds(order: usize) -> f64 {
    use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
    let mut memory = faer::dyn_stack::MemBuffer::new(cholesky_in_place_scratch::<f64>(
        order,
        faer::Par::Seq,
        Default::default(),
    ));
    let once = |_| {
        let mut matrix = faer::Mat::from_fn(order, order, |i, j| if i == j { 2.0 } else { 1.0 });
        least_seconds(1, || {
            let stack = faer::dyn_stack::MemStack::new(&mut memory);
            assert!(
                cholesky_in_place(
                    matrix.as_mut(),
                    Default::default(),
                    faer::Par::Seq,
                    stack,
                    Default::default()
                )
                .is_ok()
            );
        })
    };
    (0..5).map(once).fold(f64::INFINITY, f64::min)
}

fn case(name: &str) -> Result<String, Box<dyn Error>> {
    if name == "tiny" {
        let iterations = Bilinear::example().solve()?.iterations;
        let seconds = least_seconds(2000, || assert!(Bilinear::example().solve().is_ok()));
        return Ok(format!(
            "3 variables, one 3 by 3 block: built and solved in {:.3} ms, {iterations} iterations",
            1e3 * seconds
        ));
    }
    if let Ok(length) = name.parse() {
        let solution = Chain { target: DVector::from_fn(length, |i, _| 1.5 * (i as f64).sin()) }
            .solver()
            .threads(1)
            .solve()?;
        let each = 1e3 * solution.timing.total.as_secs_f64() / solution.iterations as f64;
        return Ok(format!(
            "chain of {length} blocks: {} iterations of {each:.2} ms, peak {:.1} MB",
            solution.iterations,
            peak_megabytes()
        ));
    }
    let plant = read(&PlantFile::parse(&std::fs::read_to_string(name)?)?, Objective::Lq)?;
    let plant = LinearQuadratic { A: plant.a, B: plant.b, C: plant.c };
    let Solution { status, iterations, timing, .. } =
        plant.solver().threads(1).time_limit(Duration::from_secs(20)).run()?;
    let (states, seconds, peak) = (plant.A.nrows(), timing.total.as_secs_f64(), peak_megabytes());
    let factorizations = seconds
        / iterations as f64
        / cholesky_seconds(states * (states + 1) / 2 + plant.B.ncols() * plant.C.nrows());
    Ok(format!(
        "{}: {states} states, {status}, {iterations} iterations in {seconds:.3} s, model {:.0}%, {factorizations:.1} Cholesky an iteration, peak {peak:.0} MB",
        std::path::Path::new(name).file_stem().unwrap_or_default().display(),
        100.0 * timing.model.as_secs_f64() / seconds,
    ))
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if let [flag, name] = &arguments[..]
        && flag == "--case"
    {
        println!("{}", case(name)?);
        return Ok(());
    }
    for name in ["tiny", "1000", "10000"].map(String::from).into_iter().chain(arguments) {
        if !Command::new(std::env::current_exe()?).args(["--case", &name]).status()?.success() {
            return Err(format!("the case {name} failed").into());
        }
    }
    Ok(())
}
