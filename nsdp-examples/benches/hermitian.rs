//! Hermitian models beside the same unknowns in real blocks of twice the order, on one thread.

mod timing;

use std::error::Error;

use nsdp::nalgebra::{Complex, DMatrix};
use nsdp::prelude::*;
use timing::{Run, time};

type Matrix = DMatrix<Complex<f64>>;

/// Each time is the least of so many runs.
const RUNS: usize = 5;
/// The two objectives must agree to this share.
const AGREEMENT: f64 = 1e-6;

/// Solves one model twice: with a `Hermitian` X, and with X as a real matrix of twice the order.
macro_rules! compare {
    ($name:literal, $data:expr, $objective:expr, $($constraint:expr),*) => {{
        nsdp_problem! {
            struct Native {
                params { C: ComplexMatrix<n, n> }
                vars { X: Hermitian<n> }
                let I = eye(n);
                let unit_diagonal = diag(X) - 1;
                minimize real($objective);
                subject_to { $($constraint;)* }
            }
        }
        nsdp_problem! {
            struct Embedded {
                params { re: Matrix<n, n>, im: Matrix<n, n> }
                vars { R: Symmetric<n>, S: Skew<n> }
                let C = [[re, -im], [im, re]];
                let X = [[R, -S], [S, R]];
                let I = eye(2 * n);
                let unit_diagonal = diag(R) - 1;
                minimize $objective / 2;
                subject_to { $($constraint;)* }
            }
        }
        let native = Native { C: $data };
        let embedded = Embedded { re: native.C.map(|z| z.re), im: native.C.map(|z| z.im) };
        report($name, native.C.nrows(), time(RUNS, || native.solver())?, time(RUNS, || embedded.solver())?)
    }};
}

fn report(name: &str, order: usize, native: Run, real: Run) -> Result<(), Box<dyn Error>> {
    if (native.objective - real.objective).abs() > AGREEMENT * real.objective.abs().max(1.0) {
        return Err(format!("{name}: {}, but {} in real blocks", native.objective, real.objective).into());
    }
    let [own, other] = [&native, &real].map(|run| format!("{:6.3} s in {:2}", run.seconds, run.iterations));
    println!("{name:12} {order}  {own} iterations; real {other}; ratio {:.3}", native.seconds / real.seconds);
    Ok(())
}

/// Its eigenvalues lie in about the unit disc.
fn noise(order: usize) -> Matrix {
    let mut random = fastrand::Rng::with_seed(order as u64);
    let mut part = || (random.f64() - 0.5) * (6.0 / order as f64).sqrt();
    Matrix::from_fn(order, order, |_, _| Complex::new(part(), part()))
}

fn main() -> Result<(), Box<dyn Error>> {
    let hermitian = |order| noise(order).hermitian_part();
    let stable = |order| noise(order) - Matrix::identity(order, order) * Complex::from(1.5);
    compare!("max-cut", hermitian(50), dot(C, X), X >> 0, unit_diagonal == 0)?;
    compare!("correlation", hermitian(40), sum_squares(X - C), X >> 0, unit_diagonal == 0)?;
    compare!("two bounds", hermitian(30), dot(C, X), X >> 0, X << I)?;
    compare!("Lyapunov", stable(30), trace(X), X >> 0, C.h() * X + X * C << -I)
}
