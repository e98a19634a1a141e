//! Textbook analysis of a linear system, with which the demos check the solver. It shares no code with that.

use nsdp::nalgebra::{Complex, DMatrix, DVector};

type Matrix = DMatrix<f64>;

/// The eigenvalues of F as (real, imaginary), or none if they cannot be found.
fn poles(f: &Matrix) -> Vec<(f64, f64)> {
    // With repeated poles the iteration may never reach the tightest tolerance.
    let schur = [f64::EPSILON, 1e-13, 1e-10].iter().find_map(|&error| f.clone().try_schur(error, 100_000));
    schur.map_or_else(Vec::new, |schur| {
        schur.complex_eigenvalues().iter().map(|pole| (pole.re, pole.im)).collect()
    })
}

/// The largest real part of a pole, which is negative if the system is stable.
fn abscissa(f: &Matrix) -> f64 {
    poles(f).iter().map(|pole| pole.0).reduce(f64::max).unwrap_or(f64::NAN)
}

/// The P with F'P + P F + Q = 0 for a stable F, by the Cayley transform and Smith's doubling.
fn lyapunov(f: &Matrix, q: &Matrix) -> Option<Matrix> {
    let identity = Matrix::identity(f.nrows(), f.nrows());
    let inverse = (&identity - f).try_inverse()?;
    let (mut step, mut p) = (&inverse * (identity + f), inverse.tr_mul(q) * &inverse * 2.0);
    for _ in 0..60 {
        p += step.tr_mul(&p) * &step;
        step = &step * &step;
    }
    (step.amax() < 1e-8).then_some(p)
}

/// dx/dt = A x + B1 w + B u, with the measurement y = C x + D21 w and the output z = C1 x + D11 w + D12 u.
#[derive(Clone)]
pub struct Plant {
    pub a: Matrix,
    pub b: Matrix,
    pub c: Matrix,
    pub b1: Matrix,
    pub c1: Matrix,
    pub d11: Matrix,
    pub d12: Matrix,
    pub d21: Matrix,
}

impl Plant {
    /// With w on each state and z = (x, u), so that the energy of its loop is the LQ cost.
    pub fn regulator(a: Matrix, b: Matrix, c: Matrix) -> Self {
        let (n, inputs) = (a.nrows(), b.ncols());
        let (b1, c1) = (Matrix::identity(n, n), Matrix::identity(n + inputs, n));
        let d12 = Matrix::identity(inputs, inputs).insert_rows(0, n, 0.0);
        Self { b1, c1, d11: Matrix::zeros(n + inputs, n), d12, d21: Matrix::zeros(c.nrows(), n), a, b, c }
    }

    /// From w to z, under u = K y.
    pub fn close(&self, gain: &Matrix) -> Loop {
        let (input, output) = (&self.b * gain, &self.d12 * gain);
        Loop {
            a: &self.a + &input * &self.c,
            b: &self.b1 + input * &self.d21,
            c: &self.c1 + &output * &self.c,
            d: &self.d11 + output * &self.d21,
        }
    }
}

/// dx/dt = A x + B w, z = C x + D w.
pub struct Loop {
    pub a: Matrix,
    pub b: Matrix,
    pub c: Matrix,
    pub d: Matrix,
}

impl Loop {
    /// It is positive if the loop is stable.
    pub fn decay_rate(&self) -> f64 {
        -abscissa(&self.a)
    }

    /// The square of the H2 norm, or `None` unless it is stable.
    pub fn energy(&self) -> Option<f64> {
        Some((lyapunov(&self.a, &self.c.tr_mul(&self.c))? * &self.b).dot(&self.b))
    }

    /// The singular values of C (iω I - A)⁻¹ B + D, the largest first.
    pub fn gains(&self, omega: f64) -> Option<DVector<f64>> {
        let [a, b, c, d] = [&self.a, &self.b, &self.c, &self.d].map(|matrix| matrix.map(Complex::from));
        let resolvent = DMatrix::from_diagonal_element(a.nrows(), a.nrows(), Complex::new(0.0, omega)) - a;
        Some((c * resolvent.lu().solve(&b)? + d).try_svd(false, false, f64::EPSILON, 10_000)?.singular_values)
    }

    /// Ten decades, with each resonance, in rising order.
    pub fn frequencies(&self) -> Vec<f64> {
        let resonances = poles(&self.a).into_iter().map(|pole| pole.1).filter(|&omega| omega > 0.0);
        let mut all: Vec<_> =
            (-200..=300).map(|k| 10f64.powf(f64::from(k) / 50.0)).chain(resonances).collect();
        all.sort_by(f64::total_cmp);
        all
    }

    /// The largest gain at those and at zero, which is a lower bound on the H-infinity norm. `None` unless it is stable.
    pub fn peak_gain(&self) -> Option<f64> {
        let gains =
            self.frequencies().into_iter().chain([0.0]).filter_map(|omega| Some(self.gains(omega)?.max()));
        (self.decay_rate() > 0.0).then(|| gains.fold(0.0, f64::max))
    }

    /// The time and the first output, after each input has stepped to one.
    pub fn step(&self, duration: f64) -> impl Iterator<Item = (f64, f64)> {
        let n = self.a.nrows();
        let mut held = self.a.clone().resize(n + 1, n + 1, 0.0);
        held.view_mut((0, n), (n, 1)).copy_from(&self.b.column_sum());
        let motion = response(&held, DVector::from_fn(n + 1, |i, _| f64::from(i == n)), duration);
        motion
            .into_iter()
            .map(move |(time, x)| (time, (self.c.row(0) * x.rows(0, n))[0] + self.d.row(0).sum()))
    }
}

/// The time and the state at 301 moments from `start` on.
pub fn response(f: &Matrix, start: DVector<f64>, duration: f64) -> Vec<(f64, DVector<f64>)> {
    let step = duration / 300.0;
    let transition = (f * step).exp();
    std::iter::successors(Some((0.0, start)), |(time, x)| Some((time + step, &transition * x)))
        .take(301)
        .collect()
}
