//! Judges the default method on seeded problems with known answers, beside a saved run:
//! `cargo bench --bench robustness`. It fails on a new false claim, or if clearly fewer are reached.

#![allow(clippy::toplevel_ref_arg, reason = "nalgebra's `stack!` expands to one")]

mod deceptive;
mod degenerate;
mod draw;
mod feedback;
mod ill_posed;
mod nonlinear;
mod planted;
mod polynomials;
mod report;
mod sizes;
mod starts;
mod systems;
mod trial;

use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;

use draw::Draw;
use report::Record;
use trial::{Outcome, Trial};

/// Draws one problem, solves it, and judges the answer without the solver.
type Family = fn(&mut Trial) -> Outcome;

const FAMILIES: [(&str, Family); 54] = [
    ("linear", planted::linear),
    ("convex", planted::convex),
    ("warm-start", planted::warm_start),
    ("bad-units", planted::bad_units),
    ("no-interior", planted::no_interior),
    ("infeasible", planted::infeasible),
    ("unbounded", planted::unbounded),
    ("unbounded-dual", planted::unbounded_dual),
    ("bilinear", planted::bilinear),
    ("eigenvalue", planted::eigenvalue),
    ("lq-state", feedback::state),
    ("lq-output", feedback::output),
    ("lq-bad-units", feedback::bad_units),
    ("lq-beam", feedback::beam),
    ("h-infinity", feedback::h_infinity),
    ("orthogonal", nonlinear::orthogonal),
    ("quadratic", nonlinear::quadratic),
    ("trajectory", nonlinear::trajectory),
    ("likelihood", nonlinear::likelihood),
    ("factor", nonlinear::factor),
    ("steering", degenerate::steering),
    ("chain", degenerate::chain),
    ("complementary", degenerate::complementary),
    ("gram", degenerate::gram),
    ("polytopic", degenerate::polytopic),
    ("lq-state-units", feedback::state_units),
    ("lq-structured", feedback::structured),
    ("unattained", ill_posed::unattained),
    ("stiff", ill_posed::stiff),
    ("ill-posed", ill_posed::linear),
    ("reduction", ill_posed::reduction),
    ("rotation", nonlinear::rotation),
    ("far-start", starts::far),
    ("edge", starts::edge),
    ("pinned", starts::pinned),
    ("cusp", starts::cusp),
    ("restarts", starts::restarts),
    ("filter", sizes::filter),
    ("distant", sizes::distant),
    ("lower-bound", sizes::lower_bound),
    ("gibbs", starts::gibbs),
    ("overdetermined", degenerate::overdetermined),
    ("lq-dynamic", feedback::dynamic),
    ("attraction", feedback::attraction),
    ("assignment", degenerate::assignment),
    ("flat", deceptive::flat),
    ("collinear", deceptive::collinear),
    ("intervals", polynomials::intervals),
    ("cliques", polynomials::cliques),
    ("levels", polynomials::levels),
    ("static-gain", systems::static_gain),
    ("structure", systems::structure),
    ("full-order", systems::full_order),
    ("tightened", systems::tightened),
];

/// Judges the default method on seeded problems with known answers.
#[derive(Parser)]
struct Options {
    /// The families to run [default: all]
    #[arg(value_parser = FAMILIES.map(|(name, _)| name))]
    families: Vec<String>,
    /// Run the seeds below this in each family
    #[arg(long, default_value_t = 100, value_name = "N")]
    seeds: u64,
    /// Run this seed alone, with its table of iterations
    #[arg(long, value_name = "SEED")]
    show: Option<u64>,
    /// The saved run to compare with
    #[arg(long, value_name = "FILE", default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/robustness/saved.txt"))]
    saved: PathBuf,
    /// Write these results into the saved run, after the comparison
    #[arg(long)]
    save: bool,
    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

fn run(options: &Options) -> Result<bool, Box<dyn Error>> {
    let started = Instant::now();
    let mut saved = if options.save && !options.saved.exists() {
        Record::default()
    } else {
        Record::read(&options.saved)?
    };
    let seeds = options.show.map_or(0..options.seeds, |seed| seed..seed + 1);
    let mut record = Record::default();
    for (name, family) in FAMILIES {
        if !options.families.is_empty() && !options.families.iter().any(|chosen| chosen == name) {
            continue;
        }
        for seed in seeds.clone() {
            let mut trial = Trial { draw: Draw::new(name, seed), verbose: options.show.is_some() };
            record.insert(name, seed, family(&mut trial));
        }
    }
    let holds = record.compare(&saved, &FAMILIES.map(|(name, _)| name));
    println!("{:.0} s", started.elapsed().as_secs_f64());
    if options.save {
        saved.update(record);
        saved.write(&options.saved)?;
    }
    Ok(holds || options.save)
}

fn main() -> ExitCode {
    match run(&Options::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}
