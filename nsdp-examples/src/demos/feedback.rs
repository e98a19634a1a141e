//! Static output feedback u = K y for the plant dx/dt = A x + B u, y = C x.

use std::path::PathBuf;

use nsdp::nalgebra::{DMatrix, DVector};
use nsdp::prelude::*;

use crate::control::{abscissa, lyapunov, peak_gain, poles, response};
use crate::failure::{Failure, check, require_solved};
use crate::input::{Encoding, PlantFile, read_text};
use crate::options::{Common, check_outputs, write};
use crate::plot::{Chart, GREY, Series, charts};

nsdp_problem! {
    /// The least cost ∫ |x|² + |u|² dt, summed over the unit initial states.
    pub struct LinearQuadratic {
        params { A: Matrix<n, n>, B: Matrix<n, m>, C: Matrix<r, n> }
        vars { K: Matrix<m, r>, P: Symmetric<n> = eye(n) }

        let F = A + B * K * C;
        minimize trace(P);
        subject_to {
            positive: P >> 0;
            decrease: F.t() * P + P * F + eye(n) + (K * C).t() * (K * C) << 0;
        }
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
        vars { K: Matrix<m, r>, P: Symmetric<n> = eye(n), gamma: Scalar = 1 }

        let F = A + B * K * C;
        minimize gamma;
        subject_to {
            positive: P >> 0;
            bounded_real: [
                [F.t() * P + P * F,          _,                   _],
                [(B1 + B * K * D21).t() * P, -gamma * eye(w),     _],
                [C1 + D12 * K * C,           D11 + D12 * K * D21, -gamma * eye(z)],
            ] << 0;
        }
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

impl LinearQuadratic {
    pub fn read(file: &PlantFile) -> Result<Self, String> {
        let a = file.matrix("A", None)?;
        Ok(Self { B: file.matrix("B", Some(a.nrows()))?, C: file.matrix("C", None)?, A: a })
    }

    /// The true cost of a gain, or `None` if it does not stabilise the plant.
    pub fn cost(&self, gain: &DMatrix<f64>) -> Option<f64> {
        let (feedback, n) = (gain * &self.C, self.A.nrows());
        Some(
            lyapunov(
                &(&self.A + &self.B * &feedback),
                &(DMatrix::identity(n, n) + feedback.tr_mul(&feedback)),
            )?
            .trace(),
        )
    }
}

impl HInfinity {
    fn read(file: &PlantFile, plant: LinearQuadratic) -> Result<Self, String> {
        let c1 = file.matrix("C1", None)?;
        let [b1, d11, d12, d21] = [("B1", &plant.A), ("D11", &c1), ("D12", &c1), ("D21", &plant.C)]
            .map(|(key, beside)| file.matrix(key, Some(beside.nrows())));
        Ok(Self { A: plant.A, B: plant.B, C: plant.C, B1: b1?, C1: c1, D11: d11?, D12: d12?, D21: d21? })
    }

    /// The true peak gain under a gain K, or `None` if that does not stabilise the plant.
    pub fn peak(&self, gain: &DMatrix<f64>) -> Option<f64> {
        let (input, output) = (&self.B * gain, &self.D12 * gain);
        let closed = &self.A + &input * &self.C;
        (abscissa(&closed) < 0.0).then(|| {
            peak_gain(
                &closed,
                &(&self.B1 + input * &self.D21),
                &(&self.C1 + &output * &self.C),
                &(&self.D11 + output * &self.D21),
            )
        })
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Objective {
    /// The linear-quadratic cost
    Lq,
    /// The H-infinity norm, which also needs the keys B1, C1, D11, D12 and D21
    Hinf,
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
    /// Draw the poles and a response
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
    let in_file = |cause| Failure::file(&options.plant.clone().unwrap_or_default(), cause);
    let file = PlantFile::parse(&text).map_err(in_file)?;
    let plant = LinearQuadratic::read(&file).map_err(in_file)?;
    match options.objective {
        Objective::Lq => {
            let solution = options.common.apply(plant.solver()).run()?;
            report(options, &plant, &solution, &solution.vars.K, plant.cost(&solution.vars.K), "cost")
        }
        Objective::Hinf => {
            let model = HInfinity::read(&file, plant.clone()).map_err(in_file)?;
            let solution = options.common.apply(model.solver()).run()?;
            report(options, &plant, &solution, &solution.vars.K, model.peak(&solution.vars.K), "peak gain")
        }
    }
}

/// A stabilising gain is worth having even from a run that ended early.
fn report<V, D>(
    options: &Options,
    plant: &LinearQuadratic,
    solution: &Solution<V, D>,
    gain: &DMatrix<f64>,
    achieved: Option<f64>,
    measure: &str,
) -> Result<(), Failure> {
    say!("{solution}");
    let Some(achieved) = achieved else {
        return require_solved(solution).and_then(|()| check(false, "the closed loop is not stable"));
    };
    let closed = &plant.A + &plant.B * gain * &plant.C;
    let finding = format!(
        "the closed loop is stable, with decay rate {:.4e} and {measure} {achieved:.6}",
        -abscissa(&closed)
    );
    check(!solution.status.is_solved() || achieved <= solution.objective * 1.001 + 1e-6, finding)?;
    let rows: Vec<Vec<f64>> = gain.row_iter().map(|row| row.iter().copied().collect()).collect();
    write(&options.output, || {
        Ok(format!(
            "{:#}\n",
            serde_json::json!({ "status": solution.status.to_string(), "objective": solution.objective, "K": rows })
        ))
    })?;
    write(&options.svg, || picture(&plant.A, &closed))?;
    require_solved(solution)
}

fn picture(open: &DMatrix<f64>, closed: &DMatrix<f64>) -> Result<String, Failure> {
    let spectra =
        vec![Series::dots("open loop", 1, poles(open)), Series::dots("closed loop", 0, poles(closed))];
    let height =
        spectra.iter().flat_map(|series| &series.points).fold(0.1, |height, pole| pole.1.max(height));
    let axis = Series::line("", GREY, [(0.0, -height), (0.0, height)]);
    let motion = response(closed, DVector::from_element(closed.nrows(), 1.0), -5.0 / abscissa(closed));
    let states = (0..closed.nrows().min(6))
        .map(|i| Series::line(&format!("x[{i}]"), i, motion.iter().map(|(time, x)| (*time, x[i]))));
    let spectrum = Chart {
        title: "Poles".into(),
        axes: ["real part", "imaginary part"],
        series: [axis].into_iter().chain(spectra).collect(),
        is_to_scale: false,
    };
    let response = Chart {
        title: "Closed-loop response from x = 1".into(),
        axes: ["time", "state"],
        series: states.collect(),
        is_to_scale: false,
    };
    charts(&[spectrum, response], (520, 420))
}
