//! Prints a polynomial as a model would write it.

use std::fmt;
use std::ops::Range;

use super::chart::Chart;
use super::ring::Polynomial;
use crate::linalg::vector::largest;

/// Tuning: a number outside this range prints with an exponent.
pub const PLAIN_NUMBERS: Range<f64> = 1e-3..1e6;

fn number(size: f64, precision: Option<usize>) -> String {
    match (precision, PLAIN_NUMBERS.contains(&size)) {
        (None, true) => format!("{size}"),
        (None, false) => format!("{size:e}"),
        (Some(decimals), true) => format!("{size:.decimals$}"),
        (Some(decimals), false) => format!("{size:.decimals$e}"),
    }
}

impl fmt::Display for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [plain, centred] =
            [Chart::default(), self.chart().as_powers()].map(|chart| self.in_chart(&chart));
        // Coefficients that cancel would say nothing, once they were rounded.
        let size = |p: &Self| largest(p.iter().map(|(_, coefficient)| coefficient.abs()));
        let shown = if PLAIN_NUMBERS.start * size(&plain) > size(&centred) { centred } else { plain };
        if shown.iter().len() == 0 {
            return f.write_str("0");
        }
        let name = |index| shown.chart().axis(index).spell(&format!("x[{index}]"));
        for (k, (exponents, coefficient)) in shown.iter().enumerate() {
            let signs = if k == 0 { ["", "-"] } else { [" + ", " - "] };
            f.write_str(signs[usize::from(coefficient < 0.0)])?;
            let number = number(coefficient.abs(), f.precision());
            match exponents.degree() {
                0 => write!(f, "{number}")?,
                _ if coefficient.abs() == 1.0 => write!(f, "{}", exponents.spell(name))?,
                _ => write!(f, "{number} * {}", exponents.spell(name))?,
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
