//! H-infinity problems, whose optimum is not attained or lies where the feasible set is narrow.

use std::ops::RangeInclusive;

use nsdp::prelude::*;
use nsdp_examples::control::Loop;
use nsdp_examples::textbook::HInfinity;

use crate::draw::{Draw, Matrix, Vector};
use crate::feedback::judge;
use crate::trial::{Measured, Outcome, Trial, negativity};

/// The disturbance enters where the input does, and the input costs nothing. So the norm tends to |D11| as the
/// gain grows, and no finite gain gets there.
fn cheap_control(draw: &mut Draw, states: RangeInclusive<u32>) -> (HInfinity, f64) {
    let (n, inputs) = (draw.size(states), draw.size(1..=2));
    let (b, d11) = (draw.matrix(n, inputs), draw.matrix(2, 2));
    let infimum = d11.singular_values().max();
    let model = HInfinity {
        A: draw.matrix(n, n),
        B1: &b * draw.matrix(inputs, 2),
        B: b,
        C: Matrix::identity(n, n),
        C1: draw.matrix(2, n),
        D11: d11,
        D12: Matrix::zeros(2, inputs),
        D21: Matrix::zeros(n, 2),
    };
    (model, infimum)
}

pub fn unattained(trial: &mut Trial) -> Outcome {
    let (model, infimum) = cheap_control(&mut trial.draw, 2..=5);

    trial.run(model.solver(), |solution| {
        let peak = model.peak(&solution.vars.K).map(|peak| peak.max(infimum));
        judge(solution.status, solution.objective, peak, infimum)
    })
}

/// Output feedback on a fast plant, with each state in a unit of its own. Its least norm is not known, so any
/// solved status counts, if the gain has the norm that is claimed.
pub fn stiff(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let n = draw.size(3..=4);
    let units = draw.magnitudes(n, 3.0);
    let rates = Matrix::from_diagonal(&draw.magnitudes(n, 0.5).component_mul(&units)) * 100.0;
    let model = HInfinity {
        A: &rates
            * (draw.matrix(n, n) - Matrix::identity(n, n) * 1.5)
            * Matrix::from_diagonal(&units.map(f64::recip)),
        B: &rates * draw.matrix(n, 2),
        C: draw.matrix(2, n),
        B1: Matrix::identity(n, n),
        C1: Matrix::identity(n, n),
        D11: Matrix::zeros(n, n),
        D12: Matrix::identity(n, 2),
        D21: Matrix::zeros(2, n),
    };
    trial.run(model.solver(), |solution| {
        let peak = model.peak(&solution.vars.K);
        judge(solution.status, solution.objective, peak, peak.unwrap_or_default())
    })
}

nsdp_problem! {
    /// The design of `unattained` in the variables Y = K Q, which make it linear.
    struct Convexified {
        params { A: Matrix<n, n>, B: Matrix<n, m>, E: Matrix<n, w>, C: Matrix<z, n>, D: Matrix<z, w> }
        vars { Q: Symmetric<n>, Y: Matrix<m, n>, gamma: Scalar }
        let F = A * Q + B * Y;
        minimize gamma;
        subject_to {
            Q >> 0;
            [[F + F.t(), _, _], [E.t(), -gamma * eye(w), _], [C * Q, D, -gamma * eye(z)]] << 0;
        }
    }
}

pub fn linear(trial: &mut Trial) -> Outcome {
    let (plant, infimum) = cheap_control(&mut trial.draw, 5..=10);
    let model = Convexified { A: plant.A, B: plant.B, E: plant.B1, C: plant.C1, D: plant.D11 };
    trial.run(model.solver(), |solution| {
        let ConvexifiedVars { Q: q, Y: y, gamma } = &solution.vars;
        let (f, level) = (&model.A * q + &model.B * y, Matrix::identity(2, 2) * *gamma);
        let (output, d) = (&model.C * q, &model.D);
        let block = nsdp::nalgebra::stack![
            &f + f.transpose(), &model.E, output.transpose();
            model.E.transpose(), -&level, d.transpose();
            &output, d, -&level
        ];
        let violation = negativity(q).max(negativity(&-&block)) / (1.0 + 1e-9 * block.amax());
        Measured { violation, objective: *gamma, minimum: infimum, has_one_minimum: true }
            .verdict(solution.status)
    })
}

nsdp_problem! {
    /// The system (F, g, h, d) of order r that is nearest to (A, b, c), from that with its last state cut off.
    struct Reduction {
        params { A: Matrix<n, n>, b: Vector<n>, c: Vector<n>, F0: Matrix<r, r>, g0: Vector<r>, h0: Vector<r> }
        vars {
            F: Matrix<r, r> = F0, g: Vector<r> = g0, h: Vector<r> = h0, d: Scalar,
            X: Symmetric<n + r> = eye(n + r), error: Scalar = 1,
        }
        let both = [[A, 0], [0, F]];
        minimize error;
        subject_to {
            X >> 0;
            [[both * X + X * both.t(), _, _], [[[b], [g]].t(), -error, _], [[[c], [-h]].t() * X, -d, -error]] << 0;
        }
    }
}

/// A balanced system in Ober's form. To drop one state costs its least Hankel singular value, as Glover showed.
pub fn reduction(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let (n, decay) = (draw.size(2..=4), draw.between(0.4, 0.7));
    let values = Vector::from_fn(n, |i, _| decay.powi(i as i32));
    let b = values.map(|value| value.sqrt() * draw.between(0.6, 1.4));
    let signs = draw.vector(n).map(f64::signum);
    let a = Matrix::from_fn(n, n, |i, j| -b[i] * b[j] / (signs[i] * signs[j] * values[i] + values[j]));
    let (c, r) = (b.component_mul(&signs), n - 1);
    let model = Reduction {
        F0: a.view((0, 0), (r, r)).into(),
        g0: b.rows(0, r).into(),
        h0: c.rows(0, r).into(),
        A: a,
        b,
        c,
    };
    trial.run(model.solver(), |solution| {
        let ReductionVars { F: f, g, h, d, .. } = &solution.vars;
        let both = nsdp::nalgebra::stack![&model.A, 0; 0, f];
        let input = Matrix::from_iterator(n + r, 1, model.b.iter().chain(g).copied());
        let output = Matrix::from_iterator(1, n + r, model.c.iter().chain(&-h).copied());
        let peak = Loop { a: both, b: input, c: output, d: Matrix::from_element(1, 1, -d) }.peak_gain();
        judge(solution.status, solution.objective, peak, values[r])
    })
}
