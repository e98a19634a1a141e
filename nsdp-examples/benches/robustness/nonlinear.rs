//! Nonlinear equalities, saddle points, sparse Newton matrices and functions with a domain.

use nsdp::prelude::*;

use crate::draw::{Matrix, Vector, compose};
use crate::trial::{Measured, Outcome, Trial, negativity};

nsdp_problem! {
    struct Orthogonal {
        params { A: Symmetric<n>, start: Matrix<n, k> }
        vars { X: Matrix<n, k> = start }
        minimize dot(X, A * X);
        subject_to { X.t() * X == eye(k); }
    }
}

/// The sum of the least eigenvalues, from a random start or from a saddle. It has no other minimum.
pub fn orthogonal(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let n = draw.size(4..=12);
    let k = draw.size(1..=3);
    let basis = draw.orthogonal(n);
    let values = Vector::from_fn(n, |i, _| i as f64 + draw.between(-2.0, -1.2));
    let start = match draw.size(0..=2) {
        0 => basis.columns(1, k).into(),
        _ => draw.matrix(n, k) * draw.magnitude(1.5),
    };
    let model = Orthogonal { A: compose(&basis, &values), start };
    trial.run(model.solver(), |solution| {
        let x = &solution.vars.X;
        let measured = Measured {
            violation: (x.tr_mul(x) - Matrix::identity(k, k)).amax(),
            objective: x.dot(&(&model.A * x)),
            minimum: values.rows(0, k).sum(),
            has_one_minimum: true,
        };
        measured.verdict(solution.status)
    })
}

nsdp_problem! {
    /// The first m functions are zero, and the rest are nonnegative.
    struct Quadratic {
        params { m: usize, Q: Symmetric<n>, c: Vector<n>, H: [Symmetric<n>; k], a: [Vector<n>; k], b: Vector<k>, start: Vector<n> }
        vars { x: Vector<n> = start }
        minimize x.t() * Q * x / 2 + dot(c, x);
        subject_to {
            for i in 0..m => x.t() * H[i] * x / 2 + dot(a[i], x) == b[i];
            for i in m..k => x.t() * H[i] * x / 2 + dot(a[i], x) >= b[i];
            -10 <= x <= 10;
        }
    }
}

fn quadratic_form(hessian: &Matrix, gradient: &Vector, x: &Vector) -> f64 {
    x.dot(&(hessian * x)) / 2.0 + gradient.dot(x)
}

/// Indefinite quadratics, around a KKT point whose Lagrangian is convex.
pub fn quadratic(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let n = draw.size(4..=14);
    let m = draw.size(0..=n as u32 / 2);
    let k = m + draw.size(1..=6);
    let planted = draw.vector(n) * 2.0;
    let mut model = Quadratic {
        m,
        Q: draw.definite(n, 1.0) * 0.3,
        c: Vector::zeros(n),
        H: (0..k).map(|_| draw.symmetric(n)).collect(),
        a: (0..k).map(|_| draw.vector(n)).collect(),
        b: Vector::zeros(k),
        start: draw.vector(n) * draw.magnitude(1.0),
    };
    model.c = -&model.Q * &planted;
    for i in 0..k {
        model.b[i] = quadratic_form(&model.H[i], &model.a[i], &planted);
        if i <= m {
            let multiplier = draw.between(0.1, 1.0);
            model.Q += &model.H[i] * multiplier;
            model.c += &model.a[i] * multiplier;
        } else {
            model.b[i] -= draw.magnitude(1.0);
        }
    }
    trial.run(model.solver(), |solution| {
        let x = &solution.vars.x;
        let violations = (0..k).map(|i| {
            let value = quadratic_form(&model.H[i], &model.a[i], x) - model.b[i];
            if i < m { value.abs() } else { -value }
        });
        let measured = Measured {
            violation: violations.fold(x.amax() - 10.0, f64::max),
            objective: quadratic_form(&model.Q, &model.c, x),
            minimum: quadratic_form(&model.Q, &model.c, &planted),
            has_one_minimum: false,
        };
        measured.verdict(solution.status)
    })
}

nsdp_problem! {
    /// A driven pendulum, whose angle should follow a target.
    struct Trajectory {
        params { target: Vector<N + 1>, h: Scalar }
        vars { angle: Vector<N + 1>, speed: Vector<N + 1>, u: Vector<N> }
        minimize sum_squares(angle - target);
        subject_to {
            angle[0] == target[0];
            speed[0] == 0;
            angle[1..] == angle[..N] + h * speed[1..];
            speed[1..] == speed[..N] + h * (u - sin(angle[..N]));
            -1 <= u <= 1;
        }
    }
}

impl Trajectory {
    fn simulate(first: f64, h: f64, u: &Vector) -> Vector {
        let (mut angles, mut speed) = (vec![first], 0.0);
        for (k, u) in u.iter().enumerate() {
            speed += h * (u - angles[k].sin());
            angles.push(angles[k] + h * speed);
        }
        Vector::from_vec(angles)
    }
}

/// The target is a motion that saturated controls can make. Only the controls are taken from the solver.
pub fn trajectory(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let steps = draw.size(20..=120);
    let h = draw.between(2.0, 6.0) / steps as f64;
    let (amplitude, frequency) = (draw.between(0.5, 2.0), draw.between(0.5, 3.0));
    let controls =
        Vector::from_fn(steps, |k, _| (amplitude * (frequency * h * k as f64).sin()).clamp(-1.0, 1.0));
    let model = Trajectory { target: Trajectory::simulate(draw.between(-3.0, 3.0), h, &controls), h };
    trial.run(model.solver(), |solution| {
        let angles = Trajectory::simulate(model.target[0], h, &solution.vars.u);
        let measured = Measured {
            violation: (solution.vars.u.amax() - 1.0).max((&angles - &solution.vars.angle).amax()),
            objective: (angles - &model.target).norm_squared(),
            minimum: 0.0,
            has_one_minimum: false,
        };
        measured.verdict(solution.status)
    })
}

nsdp_problem! {
    struct Likelihood {
        params { S: Symmetric<n>, ceiling: Scalar }
        vars { X: Symmetric<n> }
        minimize dot(S, X) - logdet(X);
        subject_to { X >> 0; X << ceiling * eye(n); }
    }
}

/// The start is outside the domain. The solution is S⁻¹, with its eigenvalues cut at the ceiling.
pub fn likelihood(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let n = draw.size(2..=8);
    let values = draw.magnitudes(n, 2.0);
    let model = Likelihood { S: compose(&draw.orthogonal(n), &values), ceiling: draw.magnitude(1.5) };
    let best = values.map(|value| value.recip().min(model.ceiling));
    trial.run(model.solver(), |solution| {
        let x = &solution.vars.X;
        let measured = Measured {
            violation: negativity(x).max(negativity(&(Matrix::identity(n, n) - x / model.ceiling))),
            objective: model.S.dot(x) - x.determinant().ln(),
            minimum: values.dot(&best) - best.map(f64::ln).sum(),
            has_one_minimum: true,
        };
        measured.verdict(solution.status)
    })
}

nsdp_problem! {
    struct Factor {
        params { A: Symmetric<n>, k: usize }
        vars { R: Matrix<n, k> }
        minimize sum_squares(R * R.t() - A);
        subject_to { R * R.t() << eye(n); }
    }
}

/// The nearest matrix of low rank below I. The start is a saddle, and R is free to rotate.
pub fn factor(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let n = draw.size(3..=8);
    let k = draw.size(1..=2);
    let size = draw.magnitude(0.5);
    let values = Vector::from_fn(n, |i, _| size * (2.0 - 0.5 * i as f64 + draw.between(-0.2, 0.2)));
    let model = Factor { A: compose(&draw.orthogonal(n), &values), k };
    let best = Vector::from_fn(n, |i, _| if i < k { values[i].min(1.0) } else { 0.0 });
    trial.run(model.solver(), |solution| {
        let product = &solution.vars.R * solution.vars.R.transpose();
        let measured = Measured {
            violation: negativity(&(Matrix::identity(n, n) - &product)),
            objective: (product - &model.A).norm_squared(),
            minimum: (&values - best).norm_squared(),
            has_one_minimum: true,
        };
        measured.verdict(solution.status)
    })
}

nsdp_problem! {
    struct Rotation {
        params { M: Matrix<3, 3> }
        vars { R: Matrix<3, 3> }
        minimize sum_squares(R - M);
        subject_to { R.t() * R == eye(3); det(R) == 1; }
    }
}

/// One equality depends on the others wherever they hold. With a diagonal M, the steps from zero meet saddles.
pub fn rotation(trial: &mut Trial) -> Outcome {
    let full = trial.draw.matrix(3, 3);
    let model = Rotation {
        M: if trial.draw.size(0..=3) > 0 { Matrix::from_diagonal(&full.diagonal()) } else { full },
    };
    let values = model.M.singular_values();
    let overlap = values[0] + values[1] + values[2] * model.M.determinant().signum();
    trial.run(model.solver(), |solution| {
        let r = &solution.vars.R;
        let measured = Measured {
            violation: (r.tr_mul(r) - Matrix::identity(3, 3)).amax() + (r.determinant() - 1.0).abs(),
            objective: (r - &model.M).norm_squared(),
            minimum: model.M.norm_squared() + 3.0 - 2.0 * overlap,
            has_one_minimum: true,
        };
        measured.verdict(solution.status)
    })
}
