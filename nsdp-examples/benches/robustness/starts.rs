//! Starts that are far away, outside a domain, on a bound, or beside the wrong optimum.

use nsdp::nalgebra::dmatrix;
use nsdp::prelude::*;

use crate::draw::Vector;
use crate::trial::{Measured, Outcome, Trial, Verdict};

nsdp_problem! {
    struct Flat {
        params { c: Vector<n>, start: Vector<n> }
        vars { x: Vector<n> = start }
        minimize sum(exp(x)) - dot(c, x);
    }
}

/// The curvature at the start is so slight that Newton's step is astronomical.
pub fn far(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let n = draw.size(1..=4);
    let model = Flat { c: draw.magnitudes(n, 1.0), start: draw.vector(n).map(|u| 30.0 * u - 60.0) };
    let value = |x: &Vector| x.map(f64::exp).sum() - model.c.dot(x);
    trial.run(model.solver(), |solution| {
        let (objective, minimum) = (value(&solution.vars.x), value(&model.c.map(f64::ln)));
        Measured { violation: 0.0, objective, minimum, has_one_minimum: true }.verdict(solution.status)
    })
}

nsdp_problem! {
    struct Edge {
        params { Q: Matrix<n, n>, pull: Vector<n>, start: Vector<n> }
        vars { x: Vector<n> = start }
        minimize sum(i in 0..n, (Q * x)[i]^1.5) - dot(pull, Q * x);
    }
}

/// No constraint states the domain of the powers, and some of them are least at its edge.
pub fn edge(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let n = draw.size(2..=6);
    let q = draw.orthogonal(n);
    let start = q.tr_mul(&draw.vector(n).add_scalar(0.8));
    let model = Edge { Q: q, pull: draw.vector(n), start };
    let value = |u: &Vector| u.map(|u| u.abs().powf(1.5)).sum() - model.pull.dot(u);
    trial.run(model.solver(), |solution| {
        let (u, best) = (&model.Q * &solution.vars.x, model.pull.map(|pull| (pull.max(0.0) / 1.5).powi(2)));
        Measured { violation: -u.min(), objective: value(&u), minimum: value(&best), has_one_minimum: true }
            .verdict(solution.status)
    })
}

nsdp_problem! {
    struct Gibbs {
        params { H: Symmetric<n> }
        vars { rho: Symmetric<n> = eye(n) / n }
        minimize dot(H, rho) - entropy(rho);
        subject_to { trace(rho) == 1; }
    }
}

/// The coldest of these states are all but singular, at the edge of the entropy's domain.
pub fn gibbs(trial: &mut Trial) -> Outcome {
    let n = trial.draw.size(2..=6);
    let model = Gibbs { H: trial.draw.symmetric(n) * 30.0 * trial.draw.magnitude(1.5) };
    let energies = model.H.symmetric_eigenvalues();
    let minimum = energies.min() - energies.map(|energy| (energies.min() - energy).exp()).sum().ln();
    trial.run(model.solver(), |solution| {
        let rho = &solution.vars.rho;
        let weights = rho.symmetric_eigenvalues();
        let objective =
            model.H.dot(rho) + weights.iter().filter(|&&p| p > 0.0).map(|p| p * p.ln()).sum::<f64>();
        Measured { violation: (weights.abs().sum() - 1.0).abs(), objective, minimum, has_one_minimum: true }
            .verdict(solution.status)
    })
}

nsdp_problem! {
    /// Goddard's rocket, with the data of the COPS collection.
    struct Rocket {
        params { N: usize, speed: Vector<N + 1>, mass: Vector<N + 1> }
        vars { h: Vector<N + 1> = ones(N + 1, 1), v: Vector<N + 1> = speed, m: Vector<N + 1> = mass, u: Vector<N + 1>, step: Scalar = 1 / N }
        let gain = hadamard(u - 310 * hadamard(v.powi(2), exp(500 - 500 * h)), m.powi(-1)) - h.powi(-2);
        maximize h[N];
        subject_to {
            h >= 1;
            0.6 <= m <= 1;
            0 <= u <= 3.5;
            step >= 0;
            v >= 0;
            [h[0] - 1, v[0], m[0] - 1, m[N] - 0.6] == 0;
            for k in 0..N => [h[k + 1] - h[k], v[k + 1] - v[k], m[k + 1] - m[k]]
                == step * [(v[k] + v[k + 1]) / 2, (gain[k] + gain[k + 1]) / 2, -u[k] - u[k + 1]];
        }
    }
}

/// Equalities hold its first and last states on their bounds, and its drag is steep at the start.
pub fn pinned(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let (steps, top) = (draw.size(30..=50), draw.between(0.2, 1.0));
    let time = Vector::from_fn(steps + 1, |k, _| k as f64 / steps as f64);
    let (speed, mass) = (time.map(|t| top * t * (1.0 - t)), time.map(|t| 1.0 - 0.4 * t));

    let model = Rocket { N: steps, speed, mass };
    trial.run(model.solver(), |solution| {
        let RocketVars { h, v, m, u, step } = &solution.vars;
        let gain =
            |k: usize| (u[k] - 310.0 * v[k].powi(2) * (500.0 - 500.0 * h[k]).exp()) / m[k] - h[k].powi(-2);
        let defect = |x: &Vector, rate: &dyn Fn(usize) -> f64| {
            (0..steps).map(|k| (x[k + 1] - x[k] - step * rate(k).midpoint(rate(k + 1))).abs()).sum::<f64>()
        };
        let violation =
            defect(h, &|k| v[k]) + defect(v, &gain) + defect(m, &|k| -2.0 * u[k]) + (m[steps] - 0.6).abs();
        Measured { violation, objective: -h[steps], minimum: -1.01283, has_one_minimum: false }
            .verdict(solution.status)
    })
}

nsdp_problem! {
    struct Cusp {
        params { pull: Scalar, start: Vector<2> }
        vars { x: Vector<2> = start }
        minimize (x[0] - pull)^2 + x[1]^2;
        subject_to { x >= 0; x[1] <= (1 - x[0])^3; }
    }
}

/// Kuhn and Tucker's example of a minimum with no multipliers. A violation of 1e-8 moves it by 2e-3.
pub fn cusp(trial: &mut Trial) -> Outcome {
    let model = Cusp { pull: trial.draw.between(1.5, 3.0), start: trial.draw.vector(2) * 3.0 };
    trial.run(model.solver(), |solution| match solution.status.is_solved() {
        true if (solution.vars.x[0] - 1.0).abs() + solution.vars.x[1].abs() < 0.03 => Verdict::Reached,
        true => Verdict::False,
        false => Verdict::Missed,
    })
}

nsdp_problem! {
    struct Bell {
        params { c: Matrix<m, n> }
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

/// Gisin's Bell inequality, whose quantum value is 4 √3. Most starts end at the classical one, 6.
pub fn restarts(trial: &mut Trial) -> Outcome {
    let model = Bell { c: dmatrix![1.0, 1.0, -1.0, -1.0; 1.0, -1.0, 1.0, -1.0; 1.0, -1.0, -1.0, 1.0] };
    let seed = trial.draw.size(0..=1000) as u64;
    trial.run(model.solver().restarts(8).seed(seed), |solution| {
        let BellVars { rho, A: a, B: b } = &solution.vars;
        let term = |k: usize| model.c[k] * (rho * a[k % 3].kronecker(&b[k / 3])).trace().re;
        let largest = a.iter().chain(b).map(|x| x.symmetric_eigenvalues().amax()).fold(1.0, f64::max);
        let measured = Measured {
            violation: largest - 1.0 + (rho.symmetric_eigenvalues().abs().sum() - 1.0).abs(),
            objective: -(0..model.c.len()).map(term).sum::<f64>(),
            minimum: -4.0 * 3f64.sqrt(),
            has_one_minimum: false,
        };
        measured.verdict(solution.status)
    })
}
