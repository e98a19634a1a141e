//! Points that meet the KKT conditions to any tolerance, and are no solution.

use nsdp::prelude::*;

use crate::draw::{Matrix, Vector};
use crate::trial::{Measured, Outcome, Trial};

nsdp_problem! {
    struct Product {
        params { unit: Vector<n>, size: Scalar, c: Scalar }
        vars { x: Vector<n>, y: Scalar }
        let u = hadamard(x, unit.powi(-1));
        minimize size * ((y - c)^2 - prod(u));
        subject_to { sum_squares(u) <= n; }
    }
}

/// The steps lead to where all the first and second derivatives by x vanish, and each x has a unit of its own.
pub fn flat(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let n = draw.size(3..=6);
    let model = Product { unit: draw.magnitudes(n, 6.0), size: draw.magnitude(6.0), c: draw.magnitude(0.5) };
    trial.run(model.solver(), |solution| {
        let u = solution.vars.x.component_div(&model.unit);
        let (violation, objective) =
            (u.norm_squared() - n as f64, (solution.vars.y - model.c).powi(2) - u.product());
        Measured { violation, objective, minimum: -1.0, has_one_minimum: true }.verdict(solution.status)
    })
}

nsdp_problem! {
    struct Trend {
        params { V: Matrix<m, n>, y: Vector<m> }
        vars { c: Vector<n> }
        minimize sum_squares(V * c - y);
    }
}

/// A polynomial of degree 2 to 4, fitted over whole numbers that lie far from zero.
pub fn collinear(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let (m, n, first) = (draw.size(20..=60), draw.size(3..=5), draw.size(200..=2000) as f64);
    let powers =
        |first: f64, step: f64| Matrix::from_fn(m, n, |i, j| (first + step * i as f64).powi(j as i32));
    let (model, q) =
        (Trend { V: powers(first, 1.0), y: draw.vector(m) }, powers(-1.0, 2.0 / m as f64).qr().q());
    let minimum = (&model.y - &q * q.tr_mul(&model.y)).norm_squared();
    trial.run(model.solver(), |solution| {
        let residual: Vector = &model.V * &solution.vars.c - &model.y;
        Measured { violation: 0.0, objective: residual.norm_squared(), minimum, has_one_minimum: true }
            .verdict(solution.status)
    })
}
