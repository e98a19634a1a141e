//! Static feedback from a zero gain, on random plants whose best gain is known.

use nsdp_examples::demos::feedback::{HInfinity, LinearQuadratic};

use crate::draw::{Draw, Matrix};
use crate::trial::{Measured, Outcome, Trial, Verdict};

/// A plant whose Riccati equation A'P + P A - P B B'P + I = 0 has a known P. The best state feedback
/// is then -B'P, at the cost trace P.
struct Plant {
    a: Matrix,
    b: Matrix,
    best_gain: Matrix,
    cost: f64,
}

impl Plant {
    fn new(draw: &mut Draw, most_states: u32) -> Self {
        let n = draw.size(3..=most_states);
        let inputs = draw.size(1..=2);
        let b = draw.matrix(n, inputs);
        let p = draw.definite(n, 0.7) * 3.0;
        let best_gain = -b.tr_mul(&p);
        let turn = draw.matrix(n, n) * draw.magnitude(0.7);
        let product =
            (best_gain.tr_mul(&best_gain) - Matrix::identity(n, n)) / 2.0 + &turn - turn.transpose();
        let cost = p.trace();
        Self { a: p.lu().solve(&product).expect("P is positive definite"), b, best_gain, cost }
    }

    /// A few outputs, from which the best gain can still be formed.
    fn outputs(&self, draw: &mut Draw) -> Matrix {
        let (inputs, n) = self.best_gain.shape();
        let count = inputs + draw.size(0..=1);
        let mut rows = draw.matrix(count, n);
        rows.rows_mut(0, inputs).copy_from(&self.best_gain.normalize());
        draw.orthogonal(count) * rows
    }

    fn run(self, trial: &Trial, outputs: Matrix) -> Outcome {
        let model = LinearQuadratic { A: self.a, B: self.b, C: outputs };
        trial.run(model.solver(), |solution| {
            judge(solution.status, solution.objective, model.cost(&solution.vars.K), self.cost)
        })
    }
}

/// Only the gain is taken from the solver: it must be stable, and as good as was claimed.
fn judge(status: nsdp::Status, claimed: f64, achieved: Option<f64>, minimum: f64) -> Verdict {
    let objective = achieved.unwrap_or(f64::INFINITY);
    let violation = (objective - claimed) / (1.0 + claimed.abs());
    Measured { violation, objective, minimum, has_one_minimum: false }.verdict(status)
}

pub fn state(trial: &mut Trial) -> Outcome {
    let plant = Plant::new(&mut trial.draw, 7);
    let n = plant.a.nrows();
    plant.run(trial, Matrix::identity(n, n))
}

pub fn output(trial: &mut Trial) -> Outcome {
    let plant = Plant::new(&mut trial.draw, 8);
    let outputs = plant.outputs(&mut trial.draw);
    plant.run(trial, outputs)
}

/// Time and each output in units of their own.
pub fn bad_units(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let plant = Plant::new(draw, 6);
    let outputs = plant.outputs(draw);
    let units = Matrix::from_diagonal(&draw.magnitudes(outputs.nrows(), 2.0));
    let rate = draw.magnitude(2.0);
    Plant { a: plant.a * rate, b: plant.b * rate, cost: plant.cost / rate, ..plant }
        .run(trial, units * outputs)
}

/// Modes with next to no damping, of which one gain hardly reaches the last. A scan finds that gain.
pub fn beam(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let (modes, damping) = (draw.size(2..=4), 1e-5 * draw.magnitude(2.0));
    let (mut a, mut b) = (Matrix::zeros(2 * modes, 2 * modes), Matrix::zeros(2 * modes, 1));
    for mode in 0..modes {
        let (i, frequency) = (2 * mode, (mode as f64 + 1.0).powi(2));
        a[(i, i + 1)] = 1.0;
        a[(i + 1, i)] = -frequency.powi(2);
        a[(i + 1, i + 1)] = -2.0 * damping * frequency;
        b[i + 1] = draw.between(0.3, 1.0);
    }
    b[2 * modes - 1] *= 1e-2 * draw.magnitude(1.5);
    let model = LinearQuadratic { A: a, C: b.transpose(), B: b };
    let cost =
        |decades: f64| model.cost(&Matrix::from_element(1, 1, -10f64.powf(decades))).unwrap_or(f64::INFINITY);
    let best = (0..6).fold(0.0, |centre, round| {
        let grid = (-10..=10).map(|k| centre + 0.4 * f64::from(k) / 10f64.powi(round));
        grid.min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or(centre)
    });
    trial.run(model.solver(), |solution| {
        judge(solution.status, solution.objective, model.cost(&solution.vars.K), cost(best))
    })
}

/// No gain can beat |D11|, and a stabilising one that hides the state from the output attains it.
pub fn h_infinity(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let plant = Plant::new(draw, 5);
    let (n, inputs) = plant.b.shape();
    let outputs = plant.outputs(draw);
    let (d11, d12) = (draw.matrix(2, 2), draw.matrix(2, inputs));
    let minimum = d11.singular_values().max();
    let model = HInfinity {
        B1: draw.matrix(n, 2),
        C1: -&d12 * &plant.best_gain,
        D21: Matrix::zeros(outputs.nrows(), 2),
        A: plant.a,
        B: plant.b,
        C: outputs,
        D11: d11,
        D12: d12,
    };
    trial.run(model.solver(), |solution| {
        // The grid of frequencies stops short of the infinite one, where the gain is |D11|.
        let peak = model.peak(&solution.vars.K).map(|peak| peak.max(minimum));
        judge(solution.status, solution.objective, peak, minimum)
    })
}
