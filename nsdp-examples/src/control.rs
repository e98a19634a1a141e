//! Textbook analysis of a linear system dx/dt = F x, with which the demos check the solver.

use nsdp::nalgebra::{Complex, DMatrix, DVector};

type Matrix = DMatrix<f64>;

/// The eigenvalues of F as (real, imaginary), or none if they cannot be found.
pub fn poles(f: &Matrix) -> Vec<(f64, f64)> {
    // With repeated poles the iteration may never reach the tightest tolerance.
    let schur = [f64::EPSILON, 1e-13, 1e-10].iter().find_map(|&error| f.clone().try_schur(error, 100_000));
    schur.map_or_else(Vec::new, |schur| {
        schur.complex_eigenvalues().iter().map(|pole| (pole.re, pole.im)).collect()
    })
}

/// The largest real part of a pole, which is negative if the system is stable.
pub fn abscissa(f: &Matrix) -> f64 {
    poles(f).iter().map(|pole| pole.0).reduce(f64::max).unwrap_or(f64::NAN)
}

/// The P with F'P + P F + Q = 0 for a stable F, by the Cayley transform and Smith's doubling.
pub fn lyapunov(f: &Matrix, q: &Matrix) -> Option<Matrix> {
    let identity = Matrix::identity(f.nrows(), f.nrows());
    let inverse = (&identity - f).try_inverse()?;
    let (mut step, mut p) = (&inverse * (identity + f), inverse.tr_mul(q) * &inverse * 2.0);
    for _ in 0..60 {
        p += step.tr_mul(&p) * &step;
        step = &step * &step;
    }
    (step.amax() < 1e-8).then_some(p)
}

/// The largest gain of C (iω I - F)⁻¹ B + D on a grid of ω: a lower bound on its H-infinity norm.
pub fn peak_gain(f: &Matrix, b: &Matrix, c: &Matrix, d: &Matrix) -> f64 {
    let resonances = poles(f).into_iter().map(|pole| pole.1);
    let [f, b, c, d] = [f, b, c, d].map(|matrix| matrix.map(Complex::from));
    let gain = |omega: f64| {
        let resolvent = DMatrix::from_diagonal_element(f.nrows(), f.nrows(), Complex::new(0.0, omega)) - &f;
        Some(
            (&c * resolvent.lu().solve(&b)? + &d)
                .try_svd(false, false, f64::EPSILON, 10_000)?
                .singular_values
                .max(),
        )
    };
    (-200..=300)
        .map(|k| 10f64.powf(f64::from(k) / 50.0))
        .chain(resonances)
        .filter_map(gain)
        .fold(0.0, f64::max)
}

/// The time and the state at 301 moments from `start` on.
pub fn response(f: &Matrix, start: DVector<f64>, duration: f64) -> Vec<(f64, DVector<f64>)> {
    let step = duration / 300.0;
    let transition = (f * step).exp();
    std::iter::successors(Some((0.0, start)), |(time, x)| Some((time + step, &transition * x)))
        .take(301)
        .collect()
}
