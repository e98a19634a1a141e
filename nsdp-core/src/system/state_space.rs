//! A linear system that is given by its matrices.

use std::fmt;
use std::sync::Arc;

use nalgebra::{Complex, DMatrix};

use super::response::Response;
use super::time::Time;
use crate::error::Error;
use crate::linalg::balanced::Balanced;
use crate::linalg::decompose::{outer_products, product};
use crate::linalg::dense::Threads;
use crate::linalg::schur::{Schur, Side, eigenvalues};

type Matrix = DMatrix<f64>;

/// A linear system x' = A x + B u, y = C x + D u, in continuous or discrete time.
///
/// It is the field of a `System<p, m>` param, and the value of a `pub let` that is a system. Its poles and its
/// stability are those of A: nothing cancels.
///
/// ```
/// use nsdp::System;
///
/// let lag = System::tf(&[3.0], &[1.0, 2.0])?;
/// assert_eq!((lag.order(), lag.poles()[0].re), (1, -2.0));
/// assert!((lag.hinf_norm() - 1.5).abs() < 1e-12 && (lag.h2_norm() - 1.5).abs() < 1e-12);
///
/// let average = System::tf(&[0.5, 0.5], &[1.0, 0.0])?.with_sample_time(0.1)?;
/// assert!((average.response(0.0)[(0, 0)].re - 1.0).abs() < 1e-12);
/// # Ok::<(), nsdp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct System {
    pub(crate) matrices: [Matrix; 4],
    pub(crate) sample_time: Option<f64>,
}

impl System {
    /// One in continuous time.
    ///
    /// # Errors
    /// [`Error::Data`] if the shapes do not fit each other, or an entry is not finite.
    pub fn new(a: Matrix, b: Matrix, c: Matrix, d: Matrix) -> Result<Self, Error> {
        let (n, inputs, outputs) = (a.nrows(), b.ncols(), c.nrows());
        let matrices = [a, b, c, d];
        let shapes = [(n, n), (n, inputs), (outputs, n), (outputs, inputs)];
        for ((name, matrix), (rows, columns)) in ["A", "B", "C", "D"].into_iter().zip(&matrices).zip(shapes) {
            if matrix.shape() != (rows, columns) {
                let (height, width) = matrix.shape();
                return Err(Error::Data(format!(
                    "the {name} of a system is {height} by {width}, but the others need {rows} by {columns}"
                )));
            }
            if let Some(k) = matrix.iter().position(|entry| !entry.is_finite()) {
                let (entry, i, j) = (matrix[k], k % rows, k / rows);
                return Err(Error::Data(format!("the {name} of a system holds {entry} at [{i}, {j}]")));
            }
        }
        Ok(Self { matrices, sample_time: None })
    }

    /// A transfer function, whose coefficients go by falling powers. It is in the controllable canonical form.
    ///
    /// # Errors
    /// [`Error::Data`] if the denominator is zero or has the lower degree, or a coefficient is not finite.
    pub fn tf(numerator: &[f64], denominator: &[f64]) -> Result<Self, Error> {
        if let Some(entry) = numerator.iter().chain(denominator).find(|entry| !entry.is_finite()) {
            return Err(Error::Data(format!("a coefficient of a transfer function is {entry}")));
        }
        let [top, bottom] = Self::aligned([numerator, denominator], 0.0).map_err(Error::Data)?;
        let (n, [top, bottom]) = (
            bottom.len() - 1,
            [&top, &bottom].map(|all| Matrix::from_row_slice(1, all.len(), all) / bottom[0]),
        );
        let a = Matrix::from_fn(n, n, |i, j| if i == 0 { -bottom[j + 1] } else { f64::from(i == j + 1) });
        let c = (&top - &bottom * top[0]).remove_column(0);
        Self::new(a, Matrix::identity(n, 1), c, Matrix::from_element(1, 1, top[0]))
    }

    /// The coefficients of a proper transfer function, both from the highest power of its denominator down.
    pub(crate) fn aligned<T: Copy + PartialEq>(both: [&[T]; 2], zero: T) -> Result<[Vec<T>; 2], String> {
        let [top, bottom] =
            both.map(|all| Vec::from_iter(all.iter().copied().skip_while(|entry| *entry == zero)));
        if bottom.is_empty() {
            return Err("the denominator of a transfer function is zero".into());
        }
        let Some(excess) = bottom.len().checked_sub(top.len()) else {
            return Err(format!(
                "a transfer function has a numerator of degree {} over a denominator of degree {}, and so no state; give it a fast pole",
                top.len() - 1,
                bottom.len() - 1
            ));
        };
        Ok([[vec![zero; excess], top].concat(), bottom])
    }

    /// The same matrices in discrete time: x⁺ = A x + B u, with so many seconds between the samples.
    ///
    /// # Errors
    /// [`Error::Data`] unless that is positive and finite.
    pub fn with_sample_time(self, seconds: f64) -> Result<Self, Error> {
        Ok(Self { sample_time: Some(Self::check_sample_time(seconds).map_err(Error::Data)?), ..self })
    }

    pub(crate) fn check_sample_time(seconds: f64) -> Result<f64, String> {
        let is_valid = seconds > 0.0 && seconds.is_finite();
        is_valid.then_some(seconds).ok_or_else(|| format!("a sample time must be positive, but is {seconds}"))
    }

    /// `None` in continuous time.
    pub fn sample_time(&self) -> Option<f64> {
        self.sample_time
    }

    /// The number of its states.
    pub fn order(&self) -> usize {
        self.a().nrows()
    }

    /// The matrix from the state to its change.
    pub fn a(&self) -> &Matrix {
        &self.matrices[0]
    }

    /// The matrix from the inputs to the change of the state.
    pub fn b(&self) -> &Matrix {
        &self.matrices[1]
    }

    /// The matrix from the state to the outputs.
    pub fn c(&self) -> &Matrix {
        &self.matrices[2]
    }

    /// The matrix from the inputs to the outputs.
    pub fn d(&self) -> &Matrix {
        &self.matrices[3]
    }

    /// The eigenvalues of A, with the least stable first.
    pub fn poles(&self) -> Vec<Complex<f64>> {
        let unknown = || vec![Complex::new(f64::NAN, f64::NAN); self.order()];
        let (mut poles, time) =
            (eigenvalues(self.a().clone()).unwrap_or_else(unknown), Time::of(self.sample_time));
        poles.sort_by(|&a, &b| time.growth(b).total_cmp(&time.growth(a)));
        poles
    }

    /// The complex matrix at this angular frequency. It is NaN at a pole.
    pub fn response(&self, frequency: f64) -> DMatrix<Complex<f64>> {
        let ([a, b, c, d], n) = (&self.matrices, self.order());
        let point = Complex::new(0.0, frequency);
        let point = self.sample_time.map_or(point, |seconds| (point * seconds).exp());
        if n == 0 || point.im.is_infinite() {
            return d.map(Complex::from);
        }
        let turn = Matrix::from_row_slice(2, 2, &[point.re, -point.im, point.im, point.re]);
        let shifted = turn.kronecker(&Matrix::identity(n, n)) - Matrix::identity(2, 2).kronecker(a);
        let states = Balanced::new(shifted).solve(&b.clone().resize_vertically(2 * n, 0.0));
        let states = states.unwrap_or_else(|| Matrix::from_element(2 * n, b.ncols(), f64::NAN));
        let [re, im] = [0, n].map(|top| product(c, &states.rows(top, n).into()));
        (re + d).zip_map(&im, Complex::new)
    }

    fn stable_form(&self) -> Option<(Schur, Time)> {
        let time = Time::of(self.sample_time);
        Schur::new(self.a().clone()).filter(|schur| time.is_stable(schur)).map(|schur| (schur, time))
    }

    /// The root of the energy of its impulse response. It is infinite unless the system is stable and, in continuous
    /// time, D is zero.
    pub fn h2_norm(&self) -> f64 {
        let direct = self.d().norm_squared();
        let Some((schur, time)) = self.stable_form().filter(|_| direct == 0.0 || self.sample_time.is_some())
        else {
            return f64::INFINITY;
        };
        let (b, c) =
            (schur.enter(Side::Vector, self.b().clone()), schur.enter(Side::Covector, self.c().transpose()));
        let gramian = time.equation(time.edge()).solve(&schur, Side::Vector, outer_products(&b, &b));
        (product(&gramian, &c).dot(&c).abs() + direct).sqrt()
    }

    /// The largest singular value of its response at any frequency, certified to 1e-9. It is infinite unless the
    /// system is stable.
    pub fn hinf_norm(&self) -> f64 {
        let Some((schur, time)) = self.stable_form() else { return f64::INFINITY };
        let [_, b, c, d] = self.matrices.clone();
        if d.is_empty() {
            return 0.0;
        }
        let response = Response::new(Arc::new(schur), time, [b, c, d]);
        let swept = response.sweep(&[], Threads::ONE).into_iter().next();
        let highest = swept.and_then(|highest| response.certify(highest, Threads::ONE));
        highest.map_or(f64::INFINITY, |highest| highest.square.sqrt())
    }
}

impl fmt::Display for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (outputs, inputs) = self.d().shape();
        write!(f, "System<{outputs}, {inputs}> of order {}", self.order())?;
        self.sample_time.map_or(Ok(()), |seconds| write!(f, ", with a sample time of {seconds}"))?;
        let digits = f.precision().unwrap_or(5);
        for (name, matrix) in
            ["A", "B", "C", "D"].into_iter().zip(&self.matrices).filter(|(_, m)| !m.is_empty())
        {
            let cells = matrix.map(|entry| crate::report::number(entry, digits));
            for (k, line) in crate::report::table(&cells).into_iter().enumerate() {
                write!(f, "\n{:2} {line}", if k == 0 { name } else { "" })?;
            }
        }
        Ok(())
    }
}
