//! Sums of squares far from the origin, of a high degree, or in many indeterminates.

use nsdp::Polynomial;
use nsdp::prelude::*;

use crate::sizes::relative;
use crate::trial::{Outcome, Trial};

nsdp_problem! {
    struct Steepest {
        indeterminates { x: Scalar }
        params { n: usize, lo: Scalar, hi: Scalar }
        vars { p: Polynomial<x, n> }
        maximize at(grad(p, x), hi);
        subject_to { for sign in [1, -1] => sos(1 + sign * p, lo <= x <= hi); }
    }
}

/// Markov's inequality, which Chebyshev's polynomial attains.
pub fn intervals(trial: &mut Trial) -> Outcome {
    let (n, lo, width) = (trial.draw.size(2..=60), trial.draw.between(-3e3, 3e3), trial.draw.magnitude(3.0));
    let (model, slope) = (Steepest { n, lo, hi: lo + width }, 2.0 * (n * n) as f64 / width);
    trial.run(model.solver(), |solution| relative(solution.objective, slope, solution.status))
}

nsdp_problem! {
    struct Least {
        indeterminates { x: Vector<n> }
        params { f: Polynomial<x> }
        vars { least: Scalar }
        maximize least;
        subject_to { sos(f - least); }
    }
}

/// One, and squares that vanish at a planted point. Each indeterminate shares some with an earlier one.
pub fn cliques(trial: &mut Trial) -> Outcome {
    let x = Polynomial::indeterminates(trial.draw.size(20..=120));
    let point = trial.draw.vector(x.len());
    let mut f = Polynomial::from(1.0);
    for i in 1..x.len() {
        let (j, c) = (trial.draw.size(0..=i as u32 - 1), trial.draw.vector(3));
        for q in [&x[i] * &x[i] + c[0] * &x[j], &x[i] * &x[j] + c[1] * &x[i], &x[j] + c[2] * &x[i]] {
            f += (&q - q.eval(point.as_slice())).pow(2);
        }
    }
    trial.run(Least { f }.solver(), |solution| relative(solution.objective, 1.0, solution.status))
}

nsdp_problem! {
    struct Basin {
        indeterminates { x: Vector<n> }
        params { rest: Vector<n>, P: Matrix<n, n>, Q: Matrix<n, n>, flatness: usize }
        vars { level: Scalar }
        let form(M) = dot(x - rest, M * (x - rest));
        maximize level;
        subject_to { sos(form(P)^flatness * (1 - form(Q)), form(P) <= level); }
    }
}

/// The largest ellipsoid of one shape inside another, about an equilibrium where the rate is flat.
pub fn levels(trial: &mut Trial) -> Outcome {
    let (n, flatness) = (trial.draw.size(1..=3), trial.draw.size(1..=3));
    let (root, scale) = (trial.draw.definite(n, 0.3), trial.draw.magnitude(2.0));
    let shape = trial.draw.definite(n, 0.5) * scale;
    let level = shape.symmetric_eigenvalues().max().recip();
    let rest = trial.draw.vector(n) * trial.draw.magnitude(3.0);
    let model = Basin { rest, P: &root * &root, Q: &root * shape * &root, flatness };
    trial.run(model.solver(), |solution| relative(solution.objective, level, solution.status))
}
