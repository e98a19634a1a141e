//! The frequency response T = C (s - A)⁻¹ B + D in a Schur form of A, where a frequency costs n².
//!
//! A complex vector is its real part and then its imaginary part.

use std::sync::Arc;

use nalgebra::{Complex, DMatrix};

use super::krylov::dominant_vector;
pub use super::krylov::{add_multiple, inner};
use super::time::Time;
use crate::linalg::dense::Threads;
use crate::linalg::schur::{Schur, Side};
use crate::linalg::vector::{add_scaled, dot, scale, vectorized};

type Matrix = DMatrix<f64>;

/// Tuning: an input across an anchor's direction counts by this share. That parts singular values that meet.
const ACROSS: f64 = 0.9;

/// Tuning: each of Lanczos's steps costs two columns, so with no more inputs it is cheaper to find them all.
const FEW_INPUTS: usize = 8;

/// out += M x.
fn add_image(out: &mut [f64], m: &Matrix, x: &[f64]) {
    let ((re, im), columns) = (out.split_at_mut(m.nrows()), m.as_slice().chunks_exact(m.nrows().max(1)));
    vectorized(
        #[inline(always)]
        || {
            for (j, column) in columns.enumerate() {
                add_scaled(re, x[j], column);
                add_scaled(im, x[m.ncols() + j], column);
            }
        },
    );
}

/// out += M' x.
fn add_coimage(out: &mut [f64], m: &Matrix, x: &[f64]) {
    let ((re, im), columns) = (x.split_at(m.nrows()), m.as_slice().chunks_exact(m.nrows().max(1)));
    vectorized(
        #[inline(always)]
        || {
            for (j, column) in columns.enumerate() {
                out[j] += dot(column, re);
                out[m.ncols() + j] += dot(column, im);
            }
        },
    );
}

/// Shrinks the part of an input that lies across this direction, if there is one.
pub fn favour(direction: Option<&[f64]>, mut input: Vec<f64>) -> Vec<f64> {
    if let Some(direction) = direction {
        let along = inner(direction, &input);
        scale(&mut input, ACROSS);
        add_multiple(&mut input, along * (1.0 - ACROSS), direction);
    }
    input
}

pub struct Response {
    pub schur: Arc<Schur>,
    pub time: Time,
    /// B and C, in the coordinates of the form, and D unless it is zero.
    pub(super) b: Matrix,
    pub(super) c: Matrix,
    pub(super) d: Option<Matrix>,
    /// One of each pair, on the plane of the frequencies.
    pub(super) poles: Vec<Complex<f64>>,
}

/// What a sinusoid at one end of the system leads to: in the state, and at the other end.
#[derive(Clone)]
pub struct Signals {
    pub state: Vec<f64>,
    pub end: Vec<f64>,
}

/// The largest gain at one frequency.
#[derive(Clone)]
pub struct Gain {
    pub frequency: f64,
    pub square: f64,
    /// It has length one, and is the input before [`favour`].
    pub direction: Vec<f64>,
    pub signals: Signals,
}

impl Response {
    pub fn new(schur: Arc<Schur>, time: Time, [b, c, d]: [Matrix; 3]) -> Self {
        let poles = schur.eigenvalues.iter().filter(|pole| pole.im >= 0.0).map(|&pole| time.to_plane(pole));
        Self {
            b: schur.enter(Side::Vector, b),
            c: schur.enter(Side::Covector, c.transpose()).transpose(),
            d: d.as_slice().iter().any(|&entry| entry != 0.0).then_some(d),
            poles: poles.collect(),
            schur,
            time,
        }
    }

    pub fn inputs(&self) -> usize {
        self.b.ncols()
    }

    pub fn outputs(&self) -> usize {
        self.c.nrows()
    }

    /// The threads that are worth waking for so many gains. Each takes some tens of products with the matrices.
    pub fn sharing(&self, threads: Threads, gains: usize) -> Threads {
        let products = if self.inputs() == 1 { 4 } else { 32 };
        threads.sharing(gains * products * (self.b.len() + self.c.len() + self.schur.order().pow(2)))
    }

    fn resolve(&self, side: Side, frequency: f64, state: &mut [f64]) {
        match self.time.point(frequency) {
            Some([s, ..]) => self.schur.resolve(side, s, state),
            None => state.fill(0.0),
        }
    }

    /// What these terms of the two equations, of the state and of the output, lead to.
    pub fn propagate(&self, frequency: f64, mut terms: Signals) -> Signals {
        self.resolve(Side::Vector, frequency, &mut terms.state);
        add_image(&mut terms.end, &self.c, &terms.state);
        terms
    }

    /// T times an input.
    pub fn forward(&self, frequency: f64, input: &[f64]) -> Signals {
        let mut terms = Signals { state: vec![0.0; 2 * self.b.nrows()], end: vec![0.0; 2 * self.outputs()] };
        add_image(&mut terms.state, &self.b, input);
        self.d.iter().for_each(|d| add_image(&mut terms.end, d, input));
        self.propagate(frequency, terms)
    }

    /// Tᴴ times an output, with what any further terms of the adjoint equations lead to.
    pub fn backward(&self, frequency: f64, output: &[f64], terms: Option<Signals>) -> Signals {
        let none = || Signals { state: vec![0.0; 2 * self.b.nrows()], end: vec![0.0; 2 * self.inputs()] };
        let mut terms = terms.unwrap_or_else(none);
        add_coimage(&mut terms.state, &self.c, output);
        self.d.iter().for_each(|d| add_coimage(&mut terms.end, d, output));
        self.resolve(Side::Covector, frequency, &mut terms.state);
        add_coimage(&mut terms.end, &self.b, &terms.state);
        terms
    }

    /// T W, for the W of [`favour`], on real vectors: [Re, -Im; Im, Re].
    pub fn embedding(&self, frequency: f64, favoured: Option<&[f64]>) -> Matrix {
        let (outputs, inputs) = (self.outputs(), self.inputs());
        let mut matrix = Matrix::zeros(2 * outputs, 2 * inputs);
        for (j, Signals { end: column, .. }) in self.columns(frequency, favoured).enumerate() {
            matrix.column_mut(j).copy_from_slice(&column);
            add_multiple(matrix.column_mut(inputs + j).as_mut_slice(), Complex::I, &column);
        }
        matrix
    }

    /// The columns of T W.
    fn columns(&self, frequency: f64, favoured: Option<&[f64]>) -> impl Iterator<Item = Signals> {
        let unit = |j: usize| (0..2 * self.inputs()).map(|k| f64::from(k == j)).collect();
        (0..self.inputs()).map(move |j| self.forward(frequency, &favour(favoured, unit(j))))
    }

    fn gain_by_columns(
        &self,
        frequency: f64,
        favoured: Option<&[f64]>,
        start: Vec<f64>,
        accuracy: f64,
    ) -> Gain {
        let columns: Vec<_> = self.columns(frequency, favoured).collect();
        let combined = |x: &[f64], part: fn(&Signals) -> &Vec<f64>| {
            let mut sum = vec![0.0; part(&columns[0]).len()];
            for (j, column) in columns.iter().enumerate() {
                add_multiple(&mut sum, Complex::new(x[j], x[columns.len() + j]), part(column));
            }
            sum
        };
        let direction = dominant_vector(start, accuracy, |x| {
            let output = combined(x, |signals| &signals.end);
            let products: Vec<_> = columns.iter().map(|column| inner(&column.end, &output)).collect();
            products.iter().map(|it| it.re).chain(products.iter().map(|it| it.im)).collect()
        });
        let (state, end) = (combined(&direction, |it| &it.state), combined(&direction, |it| &it.end));
        Gain { frequency, square: dot(&end, &end), direction, signals: Signals { state, end } }
    }

    /// That of T W, sought from this direction.
    pub fn gain(&self, frequency: f64, favoured: Option<&[f64]>, start: Vec<f64>, accuracy: f64) -> Gain {
        if (2..=FEW_INPUTS).contains(&self.inputs()) {
            return self.gain_by_columns(frequency, favoured, start, accuracy);
        }
        let forward = |direction: &[f64]| self.forward(frequency, &favour(favoured, direction.to_vec()));
        let gram = |x: &[f64]| favour(favoured, self.backward(frequency, &forward(x).end, None).end);
        let direction = dominant_vector(start, accuracy, gram);
        let signals = forward(&direction);
        Gain { frequency, square: dot(&signals.end, &signals.end), direction, signals }
    }

    /// The derivative of the logarithm of its square, by that of the frequency.
    pub fn slope(&self, gain: &Gain) -> f64 {
        let Some([_, rate, _]) = self.time.point(gain.frequency).filter(|_| gain.square > 0.0) else {
            return 0.0;
        };
        let adjoint = self.backward(gain.frequency, &gain.signals.end, None);
        -2.0 * (rate * inner(&adjoint.state, &gain.signals.state)).re / gain.square
    }

    /// The pole that is nearest to a finite frequency.
    pub fn nearest_pole(&self, to: Complex<f64>) -> Complex<f64> {
        let nearest = self.poles.iter().min_by(|a, b| (*a - to).norm_sqr().total_cmp(&(*b - to).norm_sqr()));
        nearest.copied().unwrap_or(-Complex::ONE)
    }

    /// The distance to that, over which the response can change by its own size.
    pub fn width(&self, frequency: f64) -> f64 {
        let point = Complex::new(0.0, frequency);
        let squares = self.poles.iter().map(|pole| (pole - point).norm_sqr());
        let least = squares.fold(f64::INFINITY, |least, square| if square < least { square } else { least });
        if least.is_normal() { least.sqrt() } else { (self.nearest_pole(point) - point).norm() }
    }

    /// The least and the greatest modulus of a pole.
    pub(super) fn band(&self) -> (f64, f64) {
        let moduli = self.poles.iter().map(|pole| pole.norm());
        moduli.fold((f64::INFINITY, 0.0), |(least, most), modulus| (least.min(modulus), most.max(modulus)))
    }

    /// How far apart two frequencies are, in widths.
    pub fn distance(&self, a: f64, b: f64) -> f64 {
        match (a.min(b), a.max(b)) {
            (low, high) if low == high => 0.0,
            (low, f64::INFINITY) => self.band().1 / low,
            (low, high) => (high - low) / self.width(low).min(self.width(high)),
        }
    }
}
