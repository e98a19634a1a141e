//! One PID controller for several plants with a delay. It has the most integral action that leaves each loop
//! robust, as Åström and Hägglund advise, since the error after a step in the load sums to 1 / ki.

use std::path::PathBuf;

use nsdp::nalgebra::Complex;
use nsdp::prelude::*;

use crate::failure::{Failure, check, require_solved};
use crate::options::{Common, check_outputs, write};
use crate::plot::{Chart, GREY, Series, charts};

nsdp_problem! {
    /// Each plant is gain e^(-dead s) / ((lag s + 1) (s + 1)).
    pub struct Tuning {
        params { gain: Vector<count>, lag: Vector<count>, dead: Vector<count>, filter: Scalar, peak: Scalar }
        vars { kp: Scalar, ki: Scalar, kd: Scalar }

        let C = kp + tf([ki], [1, 0]) + tf([kd, 0], [filter, 1]);
        maximize ki;
        subject_to {
            for i in 0..count => {
                let G = tf([gain[i]], [lag[i], lag[i] + 1, 1]) * delay(dead[i], 4);
                sensitivity: hinf_norm(feedback(1, G * C)) <= peak;
                overshoot: hinf_norm(feedback(G * C, 1)) <= peak;
            }
        }
    }
}

/// The gain, the lag and the dead time of a process at three loads.
const PLANTS: [[f64; 3]; 3] = [[0.8, 4.0, 1.5], [1.0, 5.0, 1.0], [1.3, 6.0, 0.7]];
/// The time constant that keeps the derivative from amplifying noise without limit.
const FILTER: f64 = 0.2;
/// The simulation's step, and their number.
const STEP: f64 = 0.005;
const STEPS: usize = 24_000;

#[derive(clap::Args)]
pub struct Options {
    /// The largest gain of the sensitivity and of its complement; less is more robust
    #[arg(long, default_value_t = 1.4)]
    peak: f64,
    /// Draw the sensitivities, and the responses to a step in the load
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

/// The logarithm of each frequency and the gain of the sensitivity there, with the true delay.
fn sensitivity([gain, lag, dead]: [f64; 3], &TuningVars { kp, ki, kd }: &TuningVars) -> Vec<(f64, f64)> {
    let at = |decades: f64| {
        let s = Complex::new(0.0, 10f64.powf(decades));
        let plant = gain * (-dead * s).exp() / ((lag * s + 1.0) * (s + 1.0));
        (decades, (1.0 + plant * (kp + ki / s + kd * s / (FILTER * s + 1.0))).norm().recip())
    };
    (-400..=240).map(|k| at(f64::from(k) / 200.0)).collect()
}

/// The time and the output after a step in the load, with the true delay, by Euler's method.
fn load_response([gain, lag, dead]: [f64; 3], &TuningVars { kp, ki, kd }: &TuningVars) -> Vec<(f64, f64)> {
    let mut inputs = vec![0.0; (dead / STEP).round() as usize];
    let [mut inner, mut output, mut integral, mut filtered] = [0.0; 4];
    let advance = |k: usize| {
        let slope = (output - filtered) / FILTER;
        inputs.push(1.0 - kp * output - ki * integral - kd * slope);
        (integral, filtered) = (integral + STEP * output, filtered + STEP * slope);
        (inner, output) = (inner + STEP * (gain * inputs[k] - inner) / lag, output + STEP * (inner - output));
        (k as f64 * STEP, output)
    };
    (0..STEPS).map(advance).collect()
}

pub fn run(options: &Options) -> Result<(), Failure> {
    check_outputs(None, &[&options.svg])?;
    let peak = options.peak;
    if !(peak > 1.0 && peak.is_finite()) {
        return Err(Failure::Input(format!("--peak must be a number above 1, but is {peak}")));
    }
    let [gain, lag, dead] = [0, 1, 2].map(|k| PLANTS.map(|plant| plant[k]).to_vec().into());
    let solution = options.common.apply(Tuning { gain, lag, dead, filter: FILTER, peak }.solver()).run()?;
    say!("{solution}");
    require_solved(&solution)?;
    let gains = PLANTS.map(|plant| sensitivity(plant, &solution.vars));
    let responses = PLANTS.map(|plant| load_response(plant, &solution.vars));
    let largest = |points: &[(f64, f64)]| points.iter().fold(0.0, |most, point| point.1.abs().max(most));
    let highest = largest(&gains.concat());
    let settles = responses.iter().all(|all| largest(&all[STEPS / 2..]) < largest(&all[..STEPS / 2]));
    let finding = if settles { "settles" } else { "does not settle" };
    check(
        settles && highest <= 1.01 * peak,
        format!("with the true delays each loop {finding}, and the sensitivity is at most {highest:.4}"),
    )?;
    let lines = |all: [Vec<(f64, f64)>; 3]| {
        let line = |(k, points): (usize, _)| Series::line(&format!("dead time {}", PLANTS[k][2]), k, points);
        Vec::from_iter(all.into_iter().enumerate().map(line))
    };
    let mut series = lines(gains);
    series.push(Series::line("", GREY, [(-2.0, peak), (1.2, peak)]));
    let axes = ["log10 of the angular frequency", "gain"];
    let left = Chart { title: "Sensitivity".into(), axes, series, is_to_scale: false };
    let series = lines(responses.map(|all| all.into_iter().take(STEPS / 3).step_by(20).collect()));
    let right =
        Chart { title: "A step in the load".into(), axes: ["time", "output"], series, is_to_scale: false };
    write(&options.svg, || charts(&[left, right], (520, 420)))
}
