//! What differs between continuous and discrete time.

use nalgebra::Complex;

use crate::linalg::lyapunov::Equation;
use crate::linalg::schur::Schur;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Time {
    Continuous,
    Discrete,
}

impl Time {
    pub fn of(sample_time: Option<f64>) -> Self {
        if sample_time.is_some() { Self::Discrete } else { Self::Continuous }
    }

    /// The real part of a pole, or its modulus.
    pub fn growth(self, pole: Complex<f64>) -> f64 {
        match self {
            Self::Continuous => pole.re,
            Self::Discrete => pole.norm(),
        }
    }

    /// The growth of a pole that neither decays nor grows.
    pub fn edge(self) -> f64 {
        f64::from(self == Self::Discrete)
    }

    /// The pole with the most growth.
    pub fn dominant(self, schur: &Schur) -> Option<Complex<f64>> {
        schur.eigenvalues.iter().rev().copied().max_by(|&a, &b| self.growth(a).total_cmp(&self.growth(b)))
    }

    /// The abscissa, or the spectral radius.
    pub fn most_growth(self, schur: &Schur) -> f64 {
        self.dominant(schur).map_or(f64::NEG_INFINITY, |pole| self.growth(pole))
    }

    /// Whether every pole grows by less than this, by more than its rounding.
    pub fn is_below(self, schur: &Schur, growth: f64) -> bool {
        self.most_growth(schur) + schur.rounding < growth
    }

    pub fn is_stable(self, schur: &Schur) -> bool {
        self.is_below(schur, self.edge())
    }

    /// The equation that has a solution where every pole grows by less than this.
    pub fn equation(self, growth: f64) -> Equation {
        let is_discrete = self == Self::Discrete;
        Equation { is_discrete, phi: growth * if is_discrete { growth } else { 2.0 } }
    }

    /// A pole on the plane whose imaginary axis has the frequencies. For discrete time that is Cayley's map.
    pub fn to_plane(self, pole: Complex<f64>) -> Complex<f64> {
        match self {
            Self::Continuous => pole,
            Self::Discrete => (pole - 1.0) / (pole + 1.0),
        }
    }

    /// The s or z of a frequency on that plane, with its first two derivatives by the logarithm of the frequency.
    /// `None` is s = ∞.
    pub fn point(self, frequency: f64) -> Option<[Complex<f64>; 3]> {
        let p = Complex::new(0.0, frequency);
        match (self, frequency.is_finite()) {
            (Self::Continuous, is_finite) => is_finite.then_some([p; 3]),
            (Self::Discrete, false) => Some([-1.0, 0.0, 0.0].map(Complex::from)),
            (Self::Discrete, true) => {
                let (z, rest) = ((1.0 + p) / (1.0 - p), (1.0 - p).inv());
                Some([z, 2.0 * p * rest * rest, 2.0 * p * rest * rest * z])
            }
        }
    }
}
