//! Static output feedback u = K y for the plant dx/dt = A x + B u, y = C x.

use std::path::PathBuf;

use nsdp::nalgebra::DMatrix;
use nsdp::prelude::*;

use crate::control::{Loop, Plant};
use crate::failure::{Failure, check, require_solved};
use crate::input::{Encoding, PlantFile, read_text};
use crate::options::{Common, check_outputs, write};
use crate::plot::{Chart, Series, charts};

nsdp_problem! {
    /// The least cost ∫ |x|² + |u|² dt, summed over the unit initial states.
    pub struct LinearQuadratic {
        params { A: Matrix<n, n>, B: Matrix<n, m>, C: Matrix<r, n> }
        vars { K: Matrix<m, r> }

        minimize trace(lyap((A + B * K * C).t(), eye(n) + (K * C).t() * (K * C)));
    }
}

nsdp_problem! {
    /// The least gain from a disturbance w, which adds B1 w to dx/dt and D21 w to y, to the
    /// output C1 x + D11 w + D12 u.
    pub struct HInfinity {
        params {
            A: Matrix<n, n>, B: Matrix<n, m>, C: Matrix<r, n>,
            B1: Matrix<n, w>, C1: Matrix<z, n>, D11: Matrix<z, w>, D12: Matrix<z, m>, D21: Matrix<r, w>,
        }
        vars { K: Matrix<m, r> }

        minimize hinf_norm(ss(A + B * K * C, B1 + B * K * D21, C1 + D12 * K * C, D11 + D12 * K * D21));
    }
}

impl From<Plant> for LinearQuadratic {
    fn from(Plant { a, b, c, .. }: Plant) -> Self {
        Self { A: a, B: b, C: c }
    }
}

impl From<Plant> for HInfinity {
    fn from(Plant { a, b, c, b1, c1, d11, d12, d21 }: Plant) -> Self {
        Self { A: a, B: b, C: c, B1: b1, C1: c1, D11: d11, D12: d12, D21: d21 }
    }
}

/// Two masses on springs, the first of them self-exciting. A force acts on the first, and only its
/// position and speed are measured. The disturbance pushes the second.
pub const EXAMPLE: &str = r#"{
    "A": [[0, 1, 0, 0], [-2, 0.3, 1, 0], [0, 0, 0, 1], [1, 0, -1, -0.1]],
    "B": [[0], [1], [0], [0]],
    "C": [[1, 0, 0, 0], [0, 1, 0, 0]],
    "B1": [[0], [0], [0], [1]],
    "C1": [[0, 0, 1, 0], [0, 0, 0, 0]],
    "D11": [[0], [0]], "D12": [[0], [1]], "D21": [[0], [0]]
}"#;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Objective {
    /// The linear-quadratic cost
    Lq,
    /// The H-infinity norm, which also needs the keys B1, C1, D11, D12 and D21
    Hinf,
}

pub fn read(file: &PlantFile, objective: Objective) -> Result<Plant, String> {
    let a = file.matrix("A", None)?;
    let (b, c) = (file.matrix("B", Some(a.nrows()))?, file.matrix("C", None)?);
    if objective == Objective::Lq {
        return Ok(Plant::regulator(a, b, c));
    }
    let c1 = file.matrix("C1", None)?;
    let [b1, d11, d12, d21] = [("B1", &a), ("D11", &c1), ("D12", &c1), ("D21", &c)]
        .map(|(key, beside)| file.matrix(key, Some(beside.nrows())));
    Ok(Plant { a, b, c, b1: b1?, c1, d11: d11?, d12: d12?, d21: d21? })
}

#[derive(clap::Args)]
pub struct Options {
    /// JSON with the keys A, B and C, each a list of rows [default: two masses on springs]
    #[arg(value_name = "PLANT.json")]
    plant: Option<PathBuf>,
    /// What to minimise
    #[arg(long, value_enum, default_value = "lq")]
    objective: Objective,
    /// Write the status, the objective and K as JSON
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the singular values and a step response, before and after
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    #[command(flatten)]
    encoding: Encoding,
    #[command(flatten)]
    common: Common,
}

pub fn run(options: &Options) -> Result<(), Failure> {
    check_outputs(options.plant.as_deref(), &[&options.output, &options.svg])?;
    let text =
        options.plant.as_ref().map_or(Ok(EXAMPLE.into()), |path| read_text(path, &options.encoding))?;
    let plant = PlantFile::parse(&text).and_then(|file| read(&file, options.objective));
    let plant = plant.map_err(|cause| Failure::file(&options.plant.clone().unwrap_or_default(), cause))?;
    match options.objective {
        Objective::Lq => {
            let solution = options.common.apply(LinearQuadratic::from(plant.clone()).solver()).run()?;
            report(options, &plant, &solution, &solution.vars.K, Loop::energy, "cost")
        }
        Objective::Hinf => {
            let solution = options.common.apply(HInfinity::from(plant.clone()).solver()).run()?;
            report(options, &plant, &solution, &solution.vars.K, Loop::peak_gain, "peak gain")
        }
    }
}

/// A stabilising gain is worth having even from a run that ended early.
fn report<V, D>(
    options: &Options,
    plant: &Plant,
    solution: &Solution<V, D>,
    gain: &DMatrix<f64>,
    measure: fn(&Loop) -> Option<f64>,
    name: &str,
) -> Result<(), Failure> {
    say!("{solution}");
    let closed = plant.close(gain);
    let Some(achieved) = measure(&closed) else {
        return require_solved(solution).and_then(|()| check(false, "the closed loop is not stable"));
    };
    let finding = format!(
        "the closed loop is stable, with decay rate {:.4e} and {name} {achieved:.6}",
        closed.decay_rate()
    );
    check(!solution.status.is_solved() || achieved <= solution.objective * 1.001 + 1e-6, finding)?;
    let rows: Vec<Vec<f64>> = gain.row_iter().map(|row| row.iter().copied().collect()).collect();
    write(&options.output, || {
        Ok(format!(
            "{:#}\n",
            serde_json::json!({ "status": solution.status.to_string(), "objective": solution.objective, "K": rows })
        ))
    })?;
    write(&options.svg, || picture(&plant.close(&(gain * 0.0)), &closed))?;
    require_solved(solution)
}

/// The largest and the least singular value, over the four decades from a tenth of the slowest decay.
fn singular_values(name: &str, colour: usize, system: &Loop, slowest: f64) -> [Series; 2] {
    let shown = system.frequencies().into_iter().filter(|omega| (0.1..1e3).contains(&(omega / slowest)));
    let gains: Vec<_> = shown.filter_map(|omega| Some((omega.log10(), system.gains(omega)?))).collect();
    let largest = gains.iter().map(|(at, gains)| (*at, 20.0 * gains.max().log10()));
    let least = gains.iter().map(|(at, gains)| (*at, 20.0 * gains.min().log10()));
    [Series::line(name, colour, largest), Series { width: 1, ..Series::line("", colour, least) }]
}

fn picture(open: &Loop, closed: &Loop) -> Result<String, Failure> {
    let slowest = closed.decay_rate();
    let both = [singular_values("before", 1, open, slowest), singular_values("after", 0, closed, slowest)];
    let gains = Chart {
        title: "Singular values".into(),
        axes: ["log10 of the angular frequency", "gain in dB"],
        series: both.into_iter().flatten().collect(),
        is_to_scale: false,
    };
    let after = Series::line("after", 0, closed.step(6.0 / slowest));
    // An unstable response would dwarf the other.
    let most = 3.0 * after.points.iter().fold(0.0, |most, point| point.1.abs().max(most));
    let before =
        Series::line("before", 1, open.step(6.0 / slowest).take_while(|point| point.1.abs() <= most));
    let step = Chart {
        title: "A step in each disturbance".into(),
        axes: ["time", "first output"],
        series: vec![before, after],
        is_to_scale: false,
    };
    charts(&[gains, step], (520, 420))
}
