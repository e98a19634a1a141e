//! Times problems with entropies beside QICS, each on one thread. It needs `pip install qics`.
//!
//! Our time is the whole call, with the building of the model. That of QICS is its own solve time.

#[path = "../timing/mod.rs"]
mod timing;

use std::error::Error;
use std::io::Write;
use std::process::{Command, Stdio};

use nsdp::nalgebra::{Complex, DMatrix};
use nsdp::prelude::*;
use timing::{Run, time};

type Matrix = DMatrix<Complex<f64>>;

/// Each solver's time is the least of so many runs.
const RUNS: usize = 3;
/// The two objectives must agree to this.
const AGREEMENT: f64 = 1e-6;
const CASES: [(&str, usize); 6] = [
    ("correlation", 25),
    ("correlation", 50),
    ("entanglement", 3),
    ("entanglement", 5),
    ("capacity", 16),
    ("capacity", 32),
];

nsdp_problem! {
    /// The nearest correlation matrix in relative entropy.
    struct Correlation {
        params { C: Symmetric<n> }
        vars { Y: Symmetric<n> }
        minimize relative_entropy(C, Y);
        subject_to { diag(Y) == 1; }
    }
}

nsdp_problem! {
    /// The relative entropy of entanglement, over the states with a positive partial transpose.
    struct Entanglement {
        params { d: usize, rho: Hermitian<d * d> }
        vars { sigma: Hermitian<d * d> }
        minimize relative_entropy(rho, sigma);
        subject_to { trace(sigma) == 1; partial_transpose(sigma, [d, d], 1) >> 0; }
    }
}

nsdp_problem! {
    /// The negative of the capacity of a classical-quantum channel.
    struct Capacity {
        params { rho: [Hermitian<n>; m] }
        vars { p: Vector<m> }
        minimize sum(i in 0..m, p[i] * entropy(rho[i])) - entropy(sum(i in 0..m, p[i] * rho[i]));
        subject_to { p >= 0; sum(p) == 1; }
    }
}

/// By Box and Muller's method.
fn normal(random: &mut fastrand::Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos()
}

fn state(order: usize, random: &mut fastrand::Rng) -> Matrix {
    let root = Matrix::from_fn(order, order, |_, _| Complex::new(normal(random), normal(random))).normalize();
    &root * root.adjoint()
}

/// Draws a problem, and returns its data too.
fn ours(kind: &str, size: usize) -> Result<(Run, Vec<Matrix>), Box<dyn Error>> {
    let random = &mut fastrand::Rng::with_seed(size as u64);
    Ok(match kind {
        "correlation" => {
            let samples = DMatrix::from_fn(size, size, |_, _| normal(random));
            let model = Correlation { C: &samples * samples.transpose() / size as f64 };
            (time(RUNS, || model.solver())?, vec![model.C.map(Complex::from)])
        }
        "entanglement" => {
            let model = Entanglement { d: size, rho: state(size * size, random) };
            (time(RUNS, || model.solver())?, vec![model.rho])
        }
        _ => {
            let model = Capacity { rho: (0..size).map(|_| state(size, random)).collect() };
            (time(RUNS, || model.solver())?, model.rho)
        }
    })
}

fn theirs(kind: &str, matrices: &[Matrix]) -> Result<Run, Box<dyn Error>> {
    let rows =
        |part: DMatrix<f64>| Vec::from_iter(part.row_iter().map(|row| Vec::from_iter(row.iter().copied())));
    let parts: Vec<_> =
        matrices.iter().map(|matrix| [matrix.map(|z| z.re), matrix.map(|z| z.im)].map(rows)).collect();
    let request = serde_json::json!({ "kind": kind, "runs": RUNS, "matrices": parts });
    let mut python = Command::new("python3");
    let mut peer =
        python.args(["-c", include_str!("peer.py")]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    // If it has ended early, its own message says more than a broken pipe.
    let _ = peer.stdin.take().map(|mut input| input.write_all(request.to_string().as_bytes()));
    let answer = String::from_utf8(peer.wait_with_output()?.stdout)?;
    let [objective, iterations, seconds] = answer.split_whitespace().collect::<Vec<_>>()[..] else {
        return Err("QICS gave no answer; `pip install qics` installs it".into());
    };
    Ok(Run { objective: objective.parse()?, iterations: iterations.parse()?, seconds: seconds.parse()? })
}

fn main() -> Result<(), Box<dyn Error>> {
    let kinds: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if let Some(unknown) = kinds.iter().find(|&name| CASES.iter().all(|(kind, _)| kind != name)) {
        return Err(
            format!("no case is called {unknown}; they are correlation, entanglement and capacity").into()
        );
    }
    let mut logarithms = Vec::new();
    for (kind, size) in
        CASES.into_iter().filter(|(kind, _)| kinds.is_empty() || kinds.iter().any(|name| name == kind))
    {
        let (own, matrices) = ours(kind, size)?;
        let peer = theirs(kind, &matrices)?;
        let (difference, ratio) = ((own.objective - peer.objective).abs(), own.seconds / peer.seconds);
        println!(
            "{kind:12} {size:2}  {:7.4} s in {:2} iterations; QICS {:7.4} s in {:2}; ratio {ratio:.3}; values {difference:.0e} apart",
            own.seconds, own.iterations, peer.seconds, peer.iterations
        );
        if difference > AGREEMENT {
            return Err(format!(
                "the objective is {}, but that of QICS is {}",
                own.objective, peer.objective
            )
            .into());
        }
        logarithms.push(ratio.ln());
    }
    println!(
        "geometric mean of the ratios {:.3}",
        (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp()
    );
    Ok(())
}
