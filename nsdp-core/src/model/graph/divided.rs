//! Divided differences of ln, exp and powers, which keep their digits as their arguments meet.

/// Theory: three arguments within this of each other take the Taylor series. Its error is about the fourth
/// power of this, and that of the quotient the rounding over this. Both are then near 1e-13.
const CLOSE: f64 = 1e-3;

#[derive(Clone, Copy)]
pub enum Curve {
    Ln,
    Exp,
    Sqrt,
    Power(f64),
}

impl Curve {
    pub fn value(self, x: f64) -> f64 {
        match self {
            Self::Ln => x.ln(),
            Self::Exp => x.exp(),
            Self::Sqrt => x.sqrt(),
            Self::Power(p) => x.powf(p),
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
            Self::Power(p) if gap == 0.0 => p * low.powf(p - 1.0),
            // The larger power is taken out, so that the rest is at most 1.
            Self::Power(p) => {
                let base = if p > 0.0 { high } else { low };
                let rest = -(-p.abs() * (gap / low).ln_1p()).exp_m1();
                p.signum() * base.powf(p - 1.0) * (base / gap * rest)
            }
        }
    }

    /// Of three rising arguments, given the first differences of the lower and of the upper two.
    pub fn second(self, x: [f64; 3], [lower, upper]: [f64; 2]) -> f64 {
        let mean = (x[0] + x[1] + x[2]) / 3.0;
        let unit = if matches!(self, Self::Exp) { 1.0 } else { mean };
        let steepness = if let Self::Power(p) = self { p.abs().max(1.0) } else { 1.0 };
        if (x[2] - x[0]) * steepness > CLOSE * unit {
            return (upper - lower) / (x[2] - x[0]);
        }
        // The coefficients of the second, fourth and fifth power. About the mean the third adds nothing.
        let (size, coefficients) = match self {
            Self::Ln => (mean.powi(-2), [-1.0 / 2.0, -1.0 / 4.0, 1.0 / 5.0]),
            Self::Exp => (mean.exp(), [1.0 / 2.0, 1.0 / 24.0, 1.0 / 120.0]),
            Self::Sqrt => ((mean * mean.sqrt()).recip(), [-1.0 / 8.0, -5.0 / 128.0, 7.0 / 256.0]),
            Self::Power(p) => {
                let binomial = |k: u8| (0..k).map(f64::from).map(|j| (p - j) / (j + 1.0)).product::<f64>();
                (mean.powf(p - 2.0), [2, 4, 5].map(binomial))
            }
        };
        if x[0] == x[2] {
            return size * coefficients[0];
        }
        let moment =
            |power: i32| x.iter().map(|x| ((x - mean) / unit).powi(power)).sum::<f64>() / f64::from(power);
        size * (coefficients[0] + coefficients[1] * moment(2) + coefficients[2] * moment(3))
    }
}
