//! The nearest correlation matrix to one that is not positive semidefinite, as happens when its
//! entries were estimated from different samples.

use std::path::PathBuf;

use nsdp::nalgebra::DMatrix;
use nsdp::prelude::*;

use crate::failure::{Failure, check, require_solved};
use crate::input::{Encoding, Table, read_text};
use crate::options::{Common, check_outputs, write};
use crate::plot::heat_maps;

nsdp_problem! {
    pub struct NearestCorrelation {
        params { G: Symmetric<n> }
        vars { X: Symmetric<n> = eye(n) }

        minimize sum_squares(X - G);
        subject_to {
            unit_diagonal: diag(X) == 1;
            positive: X >> 0;
        }
    }
}

nsdp_problem! {
    /// The same, with a condition number of at most kappa.
    pub struct WellConditioned {
        params { G: Symmetric<n>, kappa: Scalar }
        vars { X: Symmetric<n> = eye(n), least: Scalar = 2 / (1 + kappa) }

        minimize sum_squares(X - G);
        subject_to {
            unit_diagonal: diag(X) == 1;
            floor: X >> least * eye(n);
            ceiling: X << kappa * least * eye(n);
        }
    }
}

/// Made-up figures, with one negative eigenvalue.
pub const EXAMPLE: &str = "\
,stocks,bonds,gold,oil,property
stocks,1,-0.6,0.1,0.7,0.9
bonds,-0.6,1,0.7,-0.5,0.3
gold,0.1,0.7,1,0.6,0.2
oil,0.7,-0.5,0.6,1,0.1
property,0.9,0.3,0.2,0.1,1
";

#[derive(clap::Args)]
pub struct Options {
    /// A symmetric matrix, with or without labels [default: five made-up assets]
    #[arg(value_name = "FILE.csv")]
    file: Option<PathBuf>,
    /// The largest condition number allowed, above 1
    #[arg(long, value_name = "KAPPA", value_parser = above_one)]
    condition: Option<f64>,
    /// Write the matrix as CSV
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the matrix and what changed
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    #[command(flatten)]
    encoding: Encoding,
    #[command(flatten)]
    common: Common,
}

fn above_one(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|kappa: &f64| *kappa > 1.0 && kappa.is_finite())
        .ok_or("not a finite number above 1")
}

pub fn run(options: &Options) -> Result<(), Failure> {
    check_outputs(options.file.as_deref(), &[&options.output, &options.svg])?;
    let text = options.file.as_ref().map_or(Ok(EXAMPLE.into()), |path| read_text(path, &options.encoding))?;
    let in_file = |cause| Failure::file(&options.file.clone().unwrap_or_default(), cause);
    let given = Table::parse(&text).and_then(Table::symmetric).map_err(in_file)?;
    let target = given.matrix.clone();
    let nearest = match options.condition {
        None => finish(options.common.apply(NearestCorrelation { G: target }.solver()).run()?)?.X,
        Some(kappa) => finish(options.common.apply(WellConditioned { G: target, kappa }.solver()).run()?)?.X,
    };
    report(options, &given, nearest)
}

fn finish<V, D>(solution: Solution<V, D>) -> Result<V, Failure> {
    say!("status      {} after {} iterations", solution.status, solution.iterations);
    require_solved(&solution).map(|()| solution.vars)
}

fn report(options: &Options, given: &Table, mut nearest: DMatrix<f64>) -> Result<(), Failure> {
    let diagonal_error = nearest.diagonal().add_scalar(-1.0).amax();
    nearest.fill_diagonal(1.0);
    let (change, names) = (&nearest - &given.matrix, given.names());
    say!("distance    {:.8}", change.norm());
    let width = names.iter().map(|name| name.chars().count()).fold(11, usize::max);
    for (name, row) in names.iter().zip(nearest.row_iter()).filter(|_| names.len() <= 12) {
        say!("{name:width$}{}", row.iter().map(|value| format!(" {value:7.4}")).collect::<String>());
    }
    let (before, after) = (given.matrix.symmetric_eigenvalues(), nearest.symmetric_eigenvalues());
    let least = options.condition.map_or(0.0, |kappa| after.max() / kappa);
    let finding = format!(
        "the eigenvalues lie from {:.6} to {:.6}; the least was {:.6}",
        after.min().max(0.0),
        after.max(),
        before.min()
    );
    check(diagonal_error < 1e-5 && after.min() > least - 1e-5, finding)?;
    write(&options.svg, || {
        heat_maps(&[("Nearest correlation", nearest.clone()), ("Change", change)], &names)
    })?;
    let table = Table { labels: given.labels.clone(), matrix: nearest };
    write(&options.output, || table.to_csv().map_err(|error| Failure::Input(error.to_string())))
}
