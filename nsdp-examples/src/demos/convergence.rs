//! The residual of each algorithm on the bilinear demo, and its order of convergence.

use std::path::PathBuf;

use nsdp::prelude::*;

use super::bilinear::Bilinear;
use crate::failure::Failure;
use crate::options::{check_outputs, write};
use crate::plot::{Chart, Series, charts};

#[derive(clap::Args)]
pub struct Options {
    /// The τ of μ = ξ |r0|^(1 + τ)
    #[arg(long, default_value_t = 0.3)]
    tau: f64,
    /// Draw the residuals
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

const RUNS: [(&str, Algorithm, Direction); 5] = [
    ("SDPIP, with μ falling tenfold", Algorithm::Sdpip, Direction::Hkm),
    ("unscaledSDPIP, AHO", Algorithm::UnscaledSdpip, Direction::Aho),
    ("scaledSDPIP, HKM", Algorithm::ScaledSdpip, Direction::Hkm),
    ("scaledSDPIP, NT", Algorithm::ScaledSdpip, Direction::Nt),
    ("Auto", Algorithm::Auto, Direction::Auto),
];

pub fn run(options: &Options) -> Result<(), Failure> {
    check_outputs(None, &[&options.svg])?;
    let (model, mut series) = (Bilinear::example(), Vec::new());
    for (colour, (name, algorithm, direction)) in RUNS.into_iter().enumerate() {
        let mut history = Vec::new();
        let record = |iteration: &Iteration| {
            history.push(iteration.clone());
            ControlFlow::Continue(())
        };
        let solution = model
            .solver()
            .algorithm(algorithm)
            .direction(direction)
            .tau(options.tau)
            .tolerance(1e-10)
            .on_iteration(record)
            .run()?;
        say!("{name}: {}\n  step        mu      |r0|  order", solution.reason().unwrap_or("optimal"));
        // The residual after the last step for each μ.
        let ends: Vec<_> = history
            .chunk_by(|a, b| a.mu == b.mu)
            .filter_map(<[_]>::last)
            .filter(|end| end.residual < 0.1)
            .collect();
        for (k, Iteration { index, mu, residual, .. }) in ends.iter().enumerate() {
            let order = k.checked_sub(1).map_or(String::new(), |before| {
                format!("{:7.2}", residual.ln() / ends[before].residual.ln())
            });
            say!("{index:6} {mu:9.1e} {residual:9.1e}{order}");
        }
        let points = history.iter().map(|iteration| (iteration.index as f64, iteration.residual.log10()));
        series.push(Series { has_dots: true, ..Series::line(name, colour, points) });
    }
    say!(
        "The order is ln |r0| over its value for the μ before. The superlinear rule promises {}.",
        1.0 + options.tau
    );
    let title = format!("Convergence on a bilinear matrix inequality, τ = {}", options.tau);
    write(&options.svg, || {
        charts(
            &[Chart { title, axes: ["Newton steps", "log10 |r0|"], series, is_to_scale: false }],
            (820, 520),
        )
    })
}
