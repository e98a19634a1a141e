//! Divided differences of ln, exp and the square root, which keep their digits as their arguments meet.

/// Theory: three arguments within this of each other take the Taylor series. Its error is about the fourth
/// power of this, and that of the quotient the rounding over this. Both are then near 1e-13.
const CLOSE: f64 = 1e-3;

#[derive(Clone, Copy)]
pub enum Curve {
    Ln,
    Exp,
    Sqrt,
}

impl Curve {
    pub fn value(self, x: f64) -> f64 {
        match self {
            Self::Ln => x.ln(),
            Self::Exp => x.exp(),
            Self::Sqrt => x.sqrt(),
        }
    }

    /// (f(a) - f(b)) / (a - b).
    pub fn first(self, a: f64, b: f64) -> f64 {
        let (low, high) = (a.min(b), a.max(b));
        let gap = high - low;
        match self {
            Self::Sqrt => (low.sqrt() + high.sqrt()).recip(),
            Self::Ln if gap == 0.0 => low.recip(),
            Self::Ln => (gap / low).ln_1p() / gap,
            Self::Exp if gap == 0.0 => low.exp(),
            Self::Exp => -high.exp() * (-gap).exp_m1() / gap,
        }
    }

    /// Of three rising arguments, given the first differences of the lower and of the upper two.
    pub fn second(self, x: [f64; 3], [lower, upper]: [f64; 2]) -> f64 {
        let mean = (x[0] + x[1] + x[2]) / 3.0;
        let unit = if matches!(self, Self::Exp) { 1.0 } else { mean };
        if x[2] - x[0] > CLOSE * unit {
            return (upper - lower) / (x[2] - x[0]);
        }
        // The coefficients of the second, fourth and fifth power. About the mean the third adds nothing.
        let (size, coefficients) = match self {
            Self::Ln => (mean.powi(-2), [-1.0 / 2.0, -1.0 / 4.0, 1.0 / 5.0]),
            Self::Exp => (mean.exp(), [1.0 / 2.0, 1.0 / 24.0, 1.0 / 120.0]),
            Self::Sqrt => ((mean * mean.sqrt()).recip(), [-1.0 / 8.0, -5.0 / 128.0, 7.0 / 256.0]),
        };
        let moment =
            |power: i32| x.iter().map(|x| ((x - mean) / unit).powi(power)).sum::<f64>() / f64::from(power);
        size * (coefficients[0] + coefficients[1] * moment(2) + coefficients[2] * moment(3))
    }
}
