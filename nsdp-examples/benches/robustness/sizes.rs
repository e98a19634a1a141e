//! Convex problems whose solutions are far from one in size.

use std::f64::consts::PI;

use nsdp::prelude::*;

use crate::draw::{Matrix, Vector};
use crate::trial::{Measured, Outcome, Trial, Verdict};

/// For a minimum that is known, and of any size.
pub fn relative(objective: f64, minimum: f64, status: Status) -> Verdict {
    Measured { violation: 0.0, objective: objective / minimum, minimum: 1.0, has_one_minimum: true }
        .verdict(status)
}

nsdp_problem! {
    struct PeakGain {
        params { A: Matrix<n, n>, b: Vector<n>, c: Vector<n> }
        vars { P: Symmetric<n>, gain: Scalar }
        minimize gain;
        subject_to { P >> 0; [[A.t() * P + P * A, P * b, c], [_, -gain, 0], [_, _, -gain]] << 0; }
    }
}

/// A Butterworth filter in companion form, whose largest entries are ones however slow it is. Its peak gain is 1.
pub fn filter(trial: &mut Trial) -> Outcome {
    let (n, cutoff) = (trial.draw.size(2..=5), 1e-2 * trial.draw.magnitude(1.0));
    let angle = PI / (2 * n) as f64;
    let ratio = |k: usize| (k as f64 * angle).cos() / ((k + 1) as f64 * angle).sin();
    let coefficient = |k: usize| (0..k).map(ratio).product::<f64>() * cutoff.powi((n - k) as i32);
    let a = Matrix::from_fn(n, n, |i, j| if i + 1 == n { -coefficient(j) } else { f64::from(j == i + 1) });
    let unit = |k: usize| Vector::from_fn(n, |i, _| f64::from(i == k));
    let model = PeakGain { A: a, b: unit(n - 1), c: unit(0) * coefficient(0) };
    trial.run(model.solver(), |solution| relative(solution.objective, 1.0, solution.status))
}

nsdp_problem! {
    struct Squaring {
        params { N: usize, first: Scalar }
        vars { x: Vector<N + 1> }
        minimize x[N];
        subject_to { x[0] >= first; for k in 0..N => [[x[k + 1], x[k]], [_, 1]] >> 0; }
    }
}

/// Khachiyan's example: each variable is the square of the last. The way there looks like a proof of infeasibility.
pub fn distant(trial: &mut Trial) -> Outcome {
    let (steps, minimum) = (trial.draw.size(2..=8), 10f64.powf(trial.draw.between(9.0, 14.0)));
    let model = Squaring { N: steps, first: minimum.powf(0.5f64.powi(steps as i32)) };
    trial.run(model.solver(), |solution| relative(solution.objective, minimum, solution.status))
}

nsdp_problem! {
    struct LowerBound {
        indeterminates { x: Scalar, y: Scalar }
        params { a: Scalar, b: Scalar }
        vars { bound: Scalar }
        maximize bound;
        subject_to { sos((x - y)^4 + b * (x^4 + y^4 - 4 / 3 * a * (x^3 + y^3)) - bound); }
    }
}

/// The highest terms all but cancel along x = y, so the minimum at x = y = a is far beyond their sizes.
pub fn lower_bound(trial: &mut Trial) -> Outcome {
    let model = LowerBound { a: trial.draw.magnitude(2.0), b: 3e-3 * trial.draw.magnitude(1.0) };
    let minimum = -2.0 / 3.0 * model.b * model.a.powi(4);
    trial.run(model.solver(), |solution| relative(solution.objective, minimum, solution.status))
}
