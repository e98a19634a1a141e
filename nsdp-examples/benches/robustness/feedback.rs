//! Feedback from a zero gain, and Lyapunov functions, on random plants.

use nsdp::nalgebra::{dmatrix, stack};
use nsdp::prelude::*;
use nsdp_examples::textbook::{HInfinity, LinearQuadratic};

use crate::draw::{Draw, Matrix};
use crate::trial::{Measured, Outcome, Trial, Verdict};

/// A plant whose Riccati equation A'P + P A - P B B'P + I = 0 has a known P. The best state feedback
/// is then -B'P, at the cost trace P.
pub struct Plant {
    pub a: Matrix,
    pub b: Matrix,
    pub best_gain: Matrix,
    pub cost: f64,
}

impl Plant {
    pub fn new(draw: &mut Draw, most_states: u32) -> Self {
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
    pub fn outputs(&self, draw: &mut Draw) -> Matrix {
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
pub fn judge(status: nsdp::Status, claimed: f64, achieved: Option<f64>, minimum: f64) -> Verdict {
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

/// A and B of modes with next to no damping, of which one gain hardly reaches the last.
pub fn modes(draw: &mut Draw, most: u32) -> (Matrix, Matrix) {
    let (modes, damping) = (draw.size(2..=most), 1e-5 * draw.magnitude(2.0));
    let (mut a, mut b) = (Matrix::zeros(2 * modes, 2 * modes), Matrix::zeros(2 * modes, 1));
    for mode in 0..modes {
        let (i, frequency) = (2 * mode, (mode as f64 + 1.0).powi(2));
        a[(i, i + 1)] = 1.0;
        a[(i + 1, i)] = -frequency.powi(2);
        a[(i + 1, i + 1)] = -2.0 * damping * frequency;
        b[i + 1] = draw.between(0.3, 1.0);
    }
    b[2 * modes - 1] *= 1e-2 * draw.magnitude(1.5);
    (a, b)
}

/// The least cost of a negative gain.
pub fn scan(cost: impl Fn(&Matrix) -> Option<f64>) -> f64 {
    let cost =
        |decades: f64| cost(&Matrix::from_element(1, 1, -10f64.powf(decades))).unwrap_or(f64::INFINITY);
    cost((0..6).fold(0.0, |centre, round| {
        let grid = (-10..=10).map(|k| centre + 0.4 * f64::from(k) / 10f64.powi(round));
        grid.min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or(centre)
    }))
}

pub fn beam(trial: &mut Trial) -> Outcome {
    let (a, b) = modes(&mut trial.draw, 4);
    let model = LinearQuadratic { A: a, C: b.transpose(), B: b };
    let least = scan(|gain| model.cost(gain));
    trial.run(model.solver(), |solution| {
        judge(solution.status, solution.objective, model.cost(&solution.vars.K), least)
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

nsdp_problem! {
    struct Structured {
        params { A: Matrix<n, n>, B: Matrix<n, m>, W: Matrix<m, n> }
        vars { K: Matrix<m, n>, P: Symmetric<n> = eye(n) }
        let F = A + B * K;
        minimize trace(P);
        subject_to { dot(W, K) == 0; P >> 0; F.t() * P + P * F + eye(n) + K.t() * K << 0; }
    }
}

/// An equality ties the entries of the gain, and the best gain meets it.
pub fn structured(trial: &mut Trial) -> Outcome {
    let Plant { a, b, best_gain, cost } = Plant::new(&mut trial.draw, 7);
    let (inputs, n) = best_gain.shape();
    let (any, along) = (trial.draw.matrix(inputs, n), best_gain.normalize());
    let model = Structured { A: a.clone(), B: b.clone(), W: &any - &along * along.dot(&any) };
    let free = LinearQuadratic { A: a, B: b, C: Matrix::identity(n, n) };
    trial.run(model.solver(), |solution| {
        judge(solution.status, solution.objective, free.cost(&solution.vars.K), cost)
    })
}

nsdp_problem! {
    struct Weighted {
        params { A: Matrix<n, n>, B: Matrix<n, m>, Q: Symmetric<n>, W: Symmetric<n> }
        vars { K: Matrix<m, n>, P: Symmetric<n> = eye(n) }
        let F = A + B * K;
        minimize dot(W, P);
        subject_to { P >> 0; F.t() * P + P * F + Q + K.t() * K << 0; }
    }
}

/// Each state in a unit of its own, in which the start P = I is far from its size.
pub fn state_units(trial: &mut Trial) -> Outcome {
    let Plant { a, b, cost, .. } = Plant::new(&mut trial.draw, 6);
    let n = a.nrows();
    let units = trial.draw.magnitudes(n, 3.0);
    let [to, from] = [units.map(f64::recip), units].map(|units| Matrix::from_diagonal(&units));
    let model = Weighted { A: &to * &a * &from, B: &to * &b, Q: &from * &from, W: &to * &to };
    let plain = LinearQuadratic { A: a, B: b, C: Matrix::identity(n, n) };
    trial.run(model.solver(), |solution| {
        judge(solution.status, solution.objective, plain.cost(&(&solution.vars.K * &to)), cost)
    })
}

/// No static gain stabilises this plant, and at zero the controller's state is cut off from it. The least cost is not
/// known, so any solved status counts, if the gain has the cost that is claimed.
pub fn dynamic(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let a = dmatrix![0.0, 1.0; draw.between(-2.0, 2.0), draw.between(0.1, 1.0)];
    let (b, c, one) = (dmatrix![0.0; draw.magnitude(0.5)], dmatrix![1.0, 0.0], dmatrix![1.0]);
    let model = LinearQuadratic {
        A: stack![a, 0; 0, &one * 0.0],
        B: stack![b, 0; 0, &one],
        C: stack![c, 0; 0, &one],
    };
    trial.run(model.solver(), |solution| {
        let cost = model.cost(&solution.vars.K);
        judge(solution.status, solution.objective, cost, cost.unwrap_or_default())
    })
}

nsdp_problem! {
    /// Van der Pol's oscillator in reverse time, from the Lyapunov function of its linearisation.
    struct Attraction {
        indeterminates { x: Vector<2> }
        params { mu: Scalar }
        vars {
            V: Polynomial<x, 2..=4> = (1 / mu + mu / 2) * x[0]^2 - x[0] * x[1] + x[1]^2 / mu,
            s: Sos<x, 2..=2>, t: Sos<x, 0..=2>, size: Scalar,
        }
        let margin = 1e-6 * sum_squares(x);
        maximize size;
        subject_to {
            sos(V - margin);
            sos(s * (V - 1) - dot(grad(V, x), [-x[1], x[0] + mu * (x[0]^2 - 1) * x[1]]) - margin);
            sos(1 - V + t * (sum_squares(x) - size));
        }
    }
}

/// Any solved status counts, if V falls all around the disc that is claimed, and is at most 1 there.
pub fn attraction(trial: &mut Trial) -> Outcome {
    let model = Attraction { mu: trial.draw.magnitude(0.4) };
    trial.run(model.solver(), |solution| {
        let AttractionVars { V: v, size, .. } = &solution.vars;
        let excess = |k: u32| {
            let (y, x) = f64::from(k).sin_cos();
            let (x, y) = (x * size.abs().sqrt(), y * size.abs().sqrt());
            let after = |h: f64| v.eval(&[x - h * y, y + h * (x + model.mu * (x * x - 1.0) * y)]);
            (after(0.0) - 1.0).max((after(1e-5) - after(-1e-5)) / 2e-5)
        };
        let violation = (0..100).map(excess).fold(0.0, f64::max);
        Measured { violation, objective: -size, minimum: -size.max(0.5), has_one_minimum: false }
            .verdict(solution.status)
    })
}
