//! The options that commands share, and the files that they write.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish};
use nsdp::{Iteration, Solver};

use crate::failure::Failure;

/// A run that ends sooner shows no progress.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Solver")]
pub struct Limits {
    /// The most threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// The relative error allowed in the KKT conditions [default: 1e-8]
    #[arg(long)]
    tolerance: Option<f64>,
    /// The most iterations [default: 5000]
    #[arg(long, value_name = "N")]
    max_iterations: Option<usize>,
    /// Stop after this many seconds
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time_limit: Option<Duration>,
    /// Refuse a problem that needs more megabytes than this [default: 8000]
    #[arg(long, value_name = "MB")]
    memory_limit: Option<u64>,
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("not a number of seconds")
}

impl Limits {
    pub fn apply<'a, V, D>(&self, solver: Solver<'a, V, D>) -> Solver<'a, V, D> {
        let solver = self.threads.into_iter().fold(solver, Solver::threads);
        let solver = self.tolerance.into_iter().fold(solver, Solver::tolerance);
        let solver = self.max_iterations.into_iter().fold(solver, Solver::max_iterations);
        let solver = self.time_limit.into_iter().fold(solver, Solver::time_limit);
        self.memory_limit
            .into_iter()
            .fold(solver, |solver, megabytes| solver.memory_limit(megabytes.saturating_mul(1_000_000)))
    }
}

#[derive(clap::Args, Default)]
pub struct Common {
    /// Show the table of iterations
    #[arg(long)]
    verbose: bool,
    #[command(flatten)]
    limits: Limits,
    /// Also solve from this many random starts, and keep the best
    #[arg(long, default_value_t = 0, value_name = "N")]
    restarts: usize,
    /// Chooses those starts
    #[arg(long, default_value_t = 0, value_name = "N")]
    seed: u64,
}

impl Common {
    pub fn apply<'a, V, D>(&self, solver: Solver<'a, V, D>) -> Solver<'a, V, D> {
        let solver = self.limits.apply(solver).restarts(self.restarts).seed(self.seed);
        if self.verbose {
            solver.verbose(true)
        } else {
            solver.on_iteration(progress(self.restarts.saturating_add(1)))
        }
    }
}

/// Keeps one line about a long run on standard error, if that is a terminal, and clears it at the end.
fn progress(starts: usize) -> impl FnMut(&Iteration) -> ControlFlow<()> {
    let line = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
    let mut shown = PATIENCE;
    move |Iteration { attempt, index, objective, .. }| {
        if line.elapsed() > shown {
            shown = line.elapsed() + PATIENCE / 10;
            let start =
                if starts > 1 { format!("start {} of {starts}, ", attempt + 1) } else { String::new() };
            line.set_message(format!("{start}iteration {index}, objective {objective:.6e}"));
            line.tick();
        }
        ControlFlow::Continue(())
    }
}

/// Fails before the solve, if a result could not be written after it or would replace another file
/// of the same command.
pub fn check_outputs(input: Option<&Path>, outputs: &[&Option<PathBuf>]) -> Result<(), Failure> {
    let mut taken = Vec::from_iter(input.and_then(|input| input.canonicalize().ok()));
    for path in outputs.iter().copied().flatten() {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let folder = folder.canonicalize().map_err(|error| Failure::file(folder, error))?;
        let place = path.canonicalize().unwrap_or_else(|_| folder.join(path.file_name().unwrap_or_default()));
        if place.is_dir() || taken.contains(&place) {
            return Err(Failure::file(
                path,
                "this is a folder, the input, or another output; choose another name",
            ));
        }
        taken.push(place);
    }
    Ok(())
}

/// Writes a result, if the user asked for it.
pub fn write<T: AsRef<[u8]>>(
    path: &Option<PathBuf>,
    content: impl FnOnce() -> Result<T, Failure>,
) -> Result<(), Failure> {
    let Some(path) = path else { return Ok(()) };
    std::fs::write(path, content()?).map_err(|error| Failure::file(path, error))?;
    say!("wrote       {}", path.display());
    Ok(())
}
