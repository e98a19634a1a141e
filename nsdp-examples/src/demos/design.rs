//! Where to measure in [-1, 1], and how often, to fit a polynomial with the smallest confidence
//! ellipsoid: a D-optimal design.

use std::path::PathBuf;

use nsdp::nalgebra::{DMatrix, DVector};
use nsdp::prelude::*;

use crate::failure::{Failure, check};
use crate::options::{Common, check_outputs, write};
use crate::plot::{Chart, GREY, Series, charts};

nsdp_problem! {
    pub struct Design {
        params {
            /// The regressors of each possible experiment.
            v: [Vector<n>; m],
        }
        vars { share: Vector<m> = 1 / m }

        let information = sum(i in 0..m, share[i] * v[i] * v[i].t());
        maximize logdet(information);
        subject_to {
            share >= 0;
            sum(share) == 1;
        }
    }
}

#[derive(clap::Args)]
pub struct Options {
    /// The degree of the polynomial
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..=20))]
    degree: u8,
    /// Draw the design, and the variance of its predictions
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

pub fn run(options: &Options) -> Result<(), Failure> {
    check_outputs(None, &[&options.svg])?;
    let (n, places) =
        (usize::from(options.degree) + 1, Vec::from_iter((-100..=100).map(|k| f64::from(k) / 100.0)));
    // Chebyshev polynomials span the same fits as the powers do, and are far better conditioned.
    let model = Design {
        v: places.iter().map(|t| DVector::from_fn(n, |k, _| (k as f64 * t.acos()).cos())).collect(),
    };
    let solution = options.common.apply(model.solver()).solve()?;
    say!("{solution}");
    let chosen: Vec<_> = places
        .iter()
        .copied()
        .zip(solution.vars.share.iter().copied())
        .filter(|(_, share)| *share > 1e-3)
        .collect();
    chosen.iter().for_each(|(t, share)| say!("  measure at {t:5.2} in {:5.1}% of the runs", 100.0 * share));

    // By Kiefer and Wolfowitz, a design is optimal just when no prediction has a variance above n.
    let information: DMatrix<f64> =
        model.v.iter().zip(&solution.vars.share).map(|(v, share)| v * v.transpose() * *share).sum();
    let Some(factor) = information.cholesky() else {
        return check(false, "the information matrix is singular");
    };
    let variances: Vec<_> = model.v.iter().map(|v| v.dot(&factor.solve(v))).collect();
    let largest = variances.iter().copied().fold(0.0, f64::max);
    check(
        largest < n as f64 + 1e-3,
        format!("the largest variance is {largest:.6}, and {n} is the least possible"),
    )?;
    write(&options.svg, || {
        let stems = chosen
            .iter()
            .map(|&(t, share)| Series { width: 5, ..Series::line("", 0, [(t, 0.0), (t, share)]) });
        let design = Chart {
            title: "Where to measure".into(),
            axes: ["t", "share of the runs"],
            series: stems.collect(),
            is_to_scale: false,
        };
        let series = vec![
            Series::line("bound", GREY, [(-1.0, n as f64), (1.0, n as f64)]),
            Series::line("variance", 1, places.into_iter().zip(variances)),
        ];
        charts(
            &[
                design,
                Chart {
                    title: "Variance of the prediction".into(),
                    axes: ["t", "variance"],
                    series,
                    is_to_scale: false,
                },
            ],
            (520, 400),
        )
    })
}
