//! How many secret bits quantum key distribution gets from each signal, as the error rate rises. The
//! eavesdropper holds the worst state that fits what was observed, as in Winick, Lütkenhaus and Coles.

use std::path::PathBuf;

use nsdp::nalgebra::{Complex, DMatrix, dmatrix};
use nsdp::prelude::*;

use crate::failure::{Failure, check};
use crate::options::{Common, check_outputs, write};
use crate::plot::{Chart, GREY, Series, charts};

nsdp_problem! {
    pub struct Secrecy {
        params {
            /// The observable of each basis. The first gives the key.
            bases: [Hermitian<2>; k],
            /// How often the two results differ, in each basis.
            error: Scalar,
        }
        vars { rho: Hermitian<4> }

        let outcome(sign) = kron(eye(2) + sign * bases[0], eye(2)) / 2;
        let measured = sum(sign in [1, -1], outcome(sign) * rho * outcome(sign));
        minimize relative_entropy(rho, measured) / ln(2);
        subject_to {
            rho >> 0;
            trace(rho) == 1;
            for B in bases => trace(rho * kron(B, conj(B))) == 1 - 2 * error;
        }
    }
}

/// The sweep has so many error rates, up to one at which neither protocol has a key.
const POINTS: u32 = 28;
const LARGEST_ERROR: f64 = 0.14;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Protocol {
    /// Two bases
    Bb84,
    /// Three, of which one needs complex numbers
    SixState,
}

#[derive(clap::Args)]
pub struct Options {
    #[arg(long, value_enum, default_value = "bb84")]
    protocol: Protocol,
    /// Draw the key rate, and the iterations of each solve
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

fn bits(probabilities: &[f64]) -> f64 {
    probabilities.iter().filter(|&&p| p > 0.0).map(|p| -p * p.log2()).sum()
}

impl Protocol {
    fn bases(self) -> Vec<DMatrix<Complex<f64>>> {
        let [zero, one, i] = [Complex::from(0.0), Complex::from(1.0), Complex::i()];
        let pauli =
            [dmatrix![one, zero; zero, -one], dmatrix![zero, one; one, zero], dmatrix![zero, -i; i, zero]];
        pauli[..if matches!(self, Self::Bb84) { 2 } else { 3 }].into()
    }

    /// The closed forms of Shor and Preskill, and of Lo.
    fn known_rate(self, q: f64) -> f64 {
        match self {
            Self::Bb84 => 1.0 - 2.0 * bits(&[q, 1.0 - q]),
            Self::SixState => 1.0 - bits(&[1.0 - 1.5 * q, q / 2.0, q / 2.0, q / 2.0]),
        }
    }
}

pub fn run(options: &Options) -> Result<(), Failure> {
    check_outputs(None, &[&options.svg])?;
    let (mut rates, mut iterations) = (Vec::new(), Vec::new());
    let mut earlier = None;
    say!("error rate   key rate  iterations");
    for k in 1..=POINTS {
        let error = LARGEST_ERROR * f64::from(k) / f64::from(POINTS);
        let model = Secrecy { bases: options.protocol.bases(), error };
        let solver = options.common.apply(model.solver());
        let solution = earlier.iter().fold(solver, |solver, earlier| solver.warm_start(earlier)).solve()?;
        // Correcting the errors gives away so many bits.
        let rate = solution.objective - bits(&[error, 1.0 - error]);
        say!("{error:10.3} {rate:10.6} {:11}", solution.iterations);
        rates.push((error, rate));
        iterations.push((error, solution.iterations as f64));
        earlier = Some(solution);
    }

    let known = |error: f64| options.protocol.known_rate(error);
    let distance = rates.iter().map(|&(error, rate)| (rate - known(error)).abs()).fold(0.0, f64::max);
    check(distance < 1e-6, format!("each rate is within {distance:.0e} of the closed form"))?;
    write(&options.svg, || {
        let curve =
            (0..=200).map(|k| LARGEST_ERROR * f64::from(k) / 200.0).map(|error| (error, known(error)));
        let zero = || Series::line("", GREY, [(0.0, 0.0), (LARGEST_ERROR, 0.0)]);
        let rate = Chart {
            title: "Secret bits for each signal".into(),
            axes: ["error rate", "key rate"],
            series: vec![zero(), Series::line("closed form", 1, curve), Series::dots("solved", 0, rates)],
            is_to_scale: false,
        };
        let cost = Chart {
            title: "Each solve starts from the one before".into(),
            axes: ["error rate", "iterations"],
            series: vec![zero(), Series::dots("", 0, iterations)],
            is_to_scale: false,
        };
        charts(&[rate, cost], (520, 400))
    })
}
