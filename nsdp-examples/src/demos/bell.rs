//! The largest violation of a Bell inequality by two qubits, over the state and the measurements together.
//! The objective is a product of all three, so no convex tool can state it, and it has local optima.

use std::path::PathBuf;

use nsdp::nalgebra::{Complex, DMatrix, dmatrix};
use nsdp::prelude::*;

use crate::failure::{Failure, check};
use crate::options::{Common, check_outputs, write};
use crate::plot::{Chart, GREY, Series, charts};

nsdp_problem! {
    pub struct Bell {
        params {
            /// The weight of the correlation of each two measurements.
            c: Matrix<m, n>,
        }
        vars { rho: Hermitian<4> = eye(4) / 4, A: [Hermitian<2>; m], B: [Hermitian<2>; n] }

        maximize sum(i in 0..m, j in 0..n, c[i, j] * trace(rho * kron(A[i], B[j])));
        subject_to {
            rho >> 0;
            trace(rho) == 1;
            for M in A => -eye(2) << M << eye(2);
            for M in B => -eye(2) << M << eye(2);
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Inequality {
    /// That of Clauser, Horne, Shimony and Holt
    Chsh,
    /// That of Braunstein and Caves, with four measurements a side
    Chained,
    /// That of Gisin, whose best measurements need complex numbers
    Elegant,
}

#[derive(clap::Args)]
#[command(mut_arg("restarts", |restarts| restarts.default_value("24")))]
pub struct Options {
    #[arg(long, value_enum, default_value = "elegant")]
    inequality: Inequality,
    /// Draw what each start reached, and how the violation stands up to noise
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

impl Inequality {
    /// With the most that quantum mechanics allows, in any dimension.
    fn weights(self) -> (DMatrix<f64>, f64) {
        let chain = |n: usize| {
            let mut c = DMatrix::from_fn(n, n, |i, j| f64::from(i == j || i == j + 1));
            c[(0, n - 1)] = -1.0;
            (c, 2.0 * n as f64 * (std::f64::consts::FRAC_PI_2 / n as f64).cos())
        };
        match self {
            Self::Chsh => chain(2),
            Self::Chained => chain(4),
            Self::Elegant => (
                dmatrix![1.0, 1.0, -1.0, -1.0; 1.0, -1.0, 1.0, -1.0; 1.0, -1.0, -1.0, 1.0],
                4.0 * 3f64.sqrt(),
            ),
        }
    }
}

/// The best of all fixed answers.
fn classical_bound(c: &DMatrix<f64>) -> f64 {
    let value = |answers: usize| {
        let signs = DMatrix::from_fn(1, c.nrows(), |_, i| if answers >> i & 1 == 1 { 1.0 } else { -1.0 });
        (signs * c).abs().sum()
    };
    (0..1 << c.nrows()).map(value).fold(0.0, f64::max)
}

pub fn run(options: &Options) -> Result<(), Failure> {
    check_outputs(None, &[&options.svg])?;
    let (c, quantum) = options.inequality.weights();
    let classical = classical_bound(&c);
    let model = Bell { c };
    let solution = options.common.apply(model.solver()).solve()?;
    say!("{solution}");

    let BellVars { rho, A: alice, B: bob } = &solution.vars;
    let operator: DMatrix<_> = (0..model.c.len())
        .map(|k| alice[k % alice.len()].kronecker(&bob[k / alice.len()]) * Complex::from(model.c[k]))
        .sum();
    let value = (rho * &operator).trace().re;
    let largest = alice.iter().chain(bob).map(|observable| observable.symmetric_eigenvalues().amax());
    let excess = largest.fold(1.0, f64::max) - 1.0 + (rho.symmetric_eigenvalues().abs().sum() - 1.0).abs();
    check(excess < 1e-6, format!("the state and the measurements are physical, to {excess:.0e}"))?;
    let finding = format!(
        "they give {value:.6}, where the classical bound is {classical} and the quantum one {quantum:.6}"
    );
    check((value - quantum).abs() < 1e-5, finding)?;
    write(&options.svg, || {
        let bounds = |end: f64| {
            [("classical bound", GREY, classical), ("quantum bound", 2, quantum)]
                .map(|(name, colour, level)| Series::line(name, colour, [(0.0, level), (end, level)]))
        };
        let solved = solution.attempts.iter().zip(0..).filter(|(attempt, _)| attempt.status.is_solved());
        let reached = Series::dots("", 0, solved.map(|(attempt, k)| (f64::from(k), attempt.objective)));
        let starts = Chart {
            title: "What each start reached".into(),
            axes: ["start", "value"],
            series: bounds(solution.attempts.len() as f64).into_iter().chain([reached]).collect(),
            is_to_scale: false,
        };
        let mixed = |noise: f64| (noise, (1.0 - noise) * value + noise * operator.trace().re / 4.0);
        let noise = Chart {
            title: "With white noise in the state".into(),
            axes: ["share of noise", "value"],
            series: bounds(0.4)
                .into_iter()
                .chain([Series::line("found", 0, [0.0, 0.4].map(mixed))])
                .collect(),
            is_to_scale: false,
        };
        charts(&[starts, noise], (520, 400))
    })
}
