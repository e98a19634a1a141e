//! Feedback by the functions of systems, from a zero gain, and a warm start of a bilinear inequality.

use nsdp::nalgebra::{dmatrix, stack};
use nsdp::prelude::*;
use nsdp_examples::control::{Loop, Plant};
use nsdp_examples::demos::feedback::{HInfinity, LinearQuadratic};

use crate::draw::Matrix;
use crate::feedback::{self, judge, modes, scan};
use crate::trial::{Outcome, Trial};

/// The share by which a grid of frequencies may fall short of a peak.
const GRID_ERROR: f64 = 2e-3;

/// A planted gain, with each output in a unit of its own. It has the least LQ cost, or hides the state from z.
pub fn static_gain(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let planted = feedback::Plant::new(draw, 12);
    let outputs = planted.outputs(draw);
    let outputs = Matrix::from_diagonal(&draw.magnitudes(outputs.nrows(), 2.0)) * outputs;
    let plant = Plant::regulator(planted.a, planted.b, outputs);
    if draw.size(0..=1) == 0 {
        return trial.run(LinearQuadratic::from(plant.clone()).solver(), |solution| {
            judge(solution.status, solution.objective, plant.close(&solution.vars.K).energy(), planted.cost)
        });
    }
    let (n, inputs) = plant.b.shape();
    let (d11, d12, d21) = (draw.matrix(2, 2), draw.matrix(2, inputs), Matrix::zeros(plant.c.nrows(), 2));
    let least = d11.singular_values().max();
    let plant = Plant { b1: draw.matrix(n, 2), c1: -&d12 * planted.best_gain, d11, d12, d21, ..plant };
    trial.run(HInfinity::from(plant.clone()).solver(), |solution| {
        let peak = plant.close(&solution.vars.K).peak_gain().map(|peak| peak.max(least));
        judge(solution.status, solution.objective, peak, least)
    })
}

/// A stiff beam with next to no damping, whose best gain a scan finds.
pub fn structure(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let (a, b) = modes(draw, 6);
    let plant = Plant::regulator(a, b.clone(), b.transpose());
    if draw.size(0..=1) == 0 {
        let least = scan(|gain| plant.close(gain).energy());
        return trial.run(LinearQuadratic::from(plant.clone()).solver(), |solution| {
            judge(solution.status, solution.objective, plant.close(&solution.vars.K).energy(), least)
        });
    }
    let (c1, d12) = (stack![&plant.c; &plant.c * 0.0], dmatrix![0.0; draw.magnitude(1.0)]);
    let plant = Plant { b1: b, c1, d11: Matrix::zeros(2, 1), d12, d21: dmatrix![0.0], ..plant };
    trial.run(HInfinity::from(plant.clone()).solver(), |solution| {
        let peak = plant.close(&solution.vars.K).peak_gain();
        // The two norms differ by the grid, so the gain counts as best if none beside it is clearly better.
        let beside = [0.9, 1.1].map(|factor| plant.close(&(&solution.vars.K * factor)).peak_gain());
        let best = beside.into_iter().flatten().fold(f64::INFINITY, f64::min) * (1.0 + GRID_ERROR);
        judge(solution.status, solution.objective, peak, peak.unwrap_or_default().min(best))
    })
}

nsdp_problem! {
    struct Mixed {
        params { gain: Scalar, lags: Vector<2>, bandwidth: Scalar }
        vars { A: Matrix<3, 3>, B: Matrix<3, 1>, C: Matrix<1, 3>, D: Matrix<1, 1> }
        let G = tf([gain], [lags[0], 1]) * tf([1], [lags[1], 1]);
        let K = ss(A, B, C, D);
        pub let T = [tf([0.5, bandwidth], [1, 0.001 * bandwidth]) * feedback(1, G * K), feedback(K, G)];
        minimize hinf_norm(T);
    }
}

/// Mixed sensitivity with a controller of full order. The least norm is not known, so any solved status counts, if
/// the controller has the norm that is claimed.
pub fn full_order(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let model = Mixed {
        gain: 10.0 * draw.magnitude(1.0),
        lags: draw.magnitudes(2, 1.0),
        bandwidth: draw.magnitude(1.0),
    };
    trial.run(model.solver(), |solution| {
        let peak = model.evaluate(&solution.vars).ok().and_then(|MixedValues { T: t }| {
            Loop { a: t.a().clone(), b: t.b().clone(), c: t.c().clone(), d: t.d().clone() }.peak_gain()
        });
        judge(solution.status, solution.objective, peak, peak.unwrap_or_default())
    })
}

nsdp_problem! {
    struct Bounded {
        params { A: Matrix<n, n>, B: Matrix<n, m>, decay: Scalar }
        vars { K: Matrix<m, n>, P: Symmetric<n> = eye(n), X: Symmetric<n> = eye(n) }
        let F = A + B * K;
        minimize trace(P);
        subject_to {
            P >> 0;
            F.t() * P + P * F + eye(n) + K.t() * K << 0;
            X >> eye(n);
            F.t() * X + X * F + 2 * decay * X << 0;
        }
    }
}

/// A decay rate that binds is raised a little. The matrix that proves it is not unique, so full steps fail.
pub fn tightened(trial: &mut Trial) -> Outcome {
    let feedback::Plant { a, b, best_gain, .. } = feedback::Plant::new(&mut trial.draw, 4);
    let plant = Plant::regulator(a.clone(), b.clone(), Matrix::identity(a.nrows(), a.nrows()));
    let first = Bounded { A: a, B: b, decay: 1.2 * plant.close(&best_gain).decay_rate() };
    let model = Bounded { decay: first.decay * (1.0 + 1e-4 * trial.draw.magnitude(2.0)), ..first.clone() };
    let earlier = first.solver().threads(1).run();
    trial.run(earlier.iter().fold(model.solver(), |solver, earlier| solver.warm_start(earlier)), |solution| {
        let closed = plant.close(&solution.vars.K);
        let cost = closed.energy().filter(|_| closed.decay_rate() >= model.decay * (1.0 - GRID_ERROR));
        judge(solution.status, solution.objective, cost, cost.unwrap_or_default())
    })
}
