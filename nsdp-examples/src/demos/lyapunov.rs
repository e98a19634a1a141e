//! One function x'P x that proves the fastest decay, however a system switches among a list of plants.

use std::f64::consts::TAU;
use std::path::PathBuf;

use nsdp::nalgebra::{DMatrix, DVector, dmatrix, dvector};
use nsdp::prelude::*;

use crate::control::response;
use crate::failure::{Failure, check};
use crate::options::{Common, check_outputs, write};
use crate::plot::{Chart, GREY, Series, charts};

nsdp_problem! {
    pub struct RobustDecay {
        params { A: [Matrix<n, n>; k] }
        vars { P: Symmetric<n> = eye(n), rate: Scalar }

        maximize rate;
        subject_to {
            positive: P >> 0;
            size: trace(P) == n;
            decay: for i in 0..k => A[i].t() * P + P * A[i] + 2 * rate * P << 0;
        }
    }
}

#[derive(clap::Args)]
pub struct Options {
    /// Draw a level set, and each plant's way into it
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

pub fn run(options: &Options) -> Result<(), Failure> {
    check_outputs(None, &[&options.svg])?;
    let springs = [(1.0, 1.0), (2.0, 1.0), (1.5, 2.0)];
    let model = RobustDecay {
        A: springs.iter().map(|(stiffness, damping)| dmatrix![0.0, 1.0; -stiffness, -damping]).collect(),
    };
    let solution = options.common.apply(model.solver()).solve()?;
    say!("{solution}");

    // In the coordinates L'x, where P = L L', the function is the squared length.
    let Some(factor) = solution.vars.P.clone().cholesky() else {
        return check(false, "P is not positive definite");
    };
    let (forward, back) = (factor.l().transpose(), factor.inverse() * factor.l());
    let rate = |a: &DMatrix<f64>| -(&forward * a * &back).symmetric_part().symmetric_eigenvalues().max();
    let slowest = model.A.iter().map(rate).fold(f64::INFINITY, f64::min);
    check(
        (slowest - solution.objective).abs() < 1e-4,
        format!("every plant shrinks that length at a rate of at least {slowest:.6}"),
    )?;
    write(&options.svg, || {
        let on_level = |turn: f64| &back * dvector![(TAU * turn).cos(), (TAU * turn).sin()];
        let point = |x: DVector<f64>| (x[0], x[1]);
        let mut series =
            vec![Series::line("x'P x = 1", GREY, (0..=200).map(|k| point(on_level(f64::from(k) / 200.0))))];
        for (i, (a, (stiffness, damping))) in model.A.iter().zip(springs).enumerate() {
            for k in 0..4 {
                let name =
                    if k == 0 { format!("stiffness {stiffness}, damping {damping}") } else { String::new() };
                series.push(Series::line(
                    &name,
                    i,
                    response(a, on_level(f64::from(k) / 4.0), 8.0).into_iter().map(|(_, x)| point(x)),
                ));
            }
        }
        charts(
            &[Chart {
                title: "No plant leaves the level set".into(),
                axes: ["position", "speed"],
                series,
                is_to_scale: true,
            }],
            (720, 600),
        )
    })
}
