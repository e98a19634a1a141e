//! Solves an SDPA file.

use std::fs::File;
use std::path::{Path, PathBuf};

use nsdp::sdpa::{Format, Program};
use nsdp::{Solver, Status};

use crate::failure::{Failure, require_solved};
use crate::input::{Encoding, read_text};
use crate::options::{Limits, check_outputs};

#[derive(clap::Args)]
pub struct Options {
    /// A sparse (.dat-s) or dense (.dat) SDPA file
    file: PathBuf,
    /// Write the solution, or else the last point, in CSDP's layout
    #[arg(long, value_name = "OUT")]
    solution: Option<PathBuf>,
    /// Print only errors
    #[arg(long)]
    quiet: bool,
    #[command(flatten)]
    encoding: Encoding,
    #[command(flatten)]
    limits: Limits,
}

/// The name says which format is meant. Files are often misnamed, so unless it ends in `-s` the
/// other is tried too.
fn read(path: &Path, encoding: &Encoding) -> Result<Program, Failure> {
    let bytes = read_text(path, encoding)?.into_bytes();
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let (meant, other) =
        if extension == "dat" { (Format::Dense, Format::Sparse) } else { (Format::Sparse, Format::Dense) };
    let program = Program::read(&bytes, meant).or_else(|error| {
        if extension.ends_with("-s") { Err(error) } else { Program::read(&bytes, other).or(Err(error)) }
    });
    program.map_err(|error| Failure::file(path, error))
}

pub fn run(options: &Options) -> Result<(), Failure> {
    check_outputs(Some(&options.file), &[&options.solution])?;
    let program = read(&options.file, &options.encoding)?;
    let solution = options.limits.apply(Solver::new(&program)).verbose(!options.quiet).run()?;
    if !options.quiet && !matches!(solution.status, Status::Infeasible | Status::Unbounded) {
        let errors: Vec<_> =
            program.dimacs_errors(&solution)?.iter().map(|error| format!("{error:.2e}")).collect();
        say!("objective {:.10e}\nDIMACS errors {}", solution.objective, errors.join(" "));
    }
    if let Some(path) = &options.solution {
        File::create(path)
            .and_then(|file| program.write_solution(&solution, file))
            .map_err(|error| Failure::file(path, error))?;
    }
    require_solved(&solution)
}
