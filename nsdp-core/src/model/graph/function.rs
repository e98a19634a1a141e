//! Scalar functions, differentiated by dual numbers over their own inputs.

use std::ops::Range;

use num_dual::{Dual2_64, DualNum, HyperDual64};

use crate::model::syntax::{Elementary, Operation, Traits, UserFunction};

/// Theory: a key for hashing, above those of the elementary functions.
const VARIABLE_POWER_KEY: u64 = 100;
/// Theory: likewise.
const USER_KEY: u64 = 101;
/// Theory: likewise.
const ATAN2_KEY: u64 = 102;

/// Theory: bases, with a wide margin, for which num-dual's x^(p - 3) neither overflows nor underflows
/// at ordinary exponents.
const MODERATE_BASES: Range<f64> = 1e-30f64.next_up()..1e30;

#[derive(Clone, Copy)]
pub enum Function {
    Elementary(Elementary),
    /// A power with a constant exponent.
    Power(f64),
    /// A whole power that came from roots, as √a √a, and so keeps their domain.
    JoinedRoots(f64),
    /// A base and an exponent, both inputs.
    VariablePower,
    /// The angle of the point (x, y), from the inputs y and x.
    Atan2,
    User(&'static UserFunction),
}

impl PartialEq for Function {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Elementary(a), Self::Elementary(b)) => a == b,
            (Self::Power(a), Self::Power(b)) | (Self::JoinedRoots(a), Self::JoinedRoots(b)) => a == b,
            (Self::VariablePower, Self::VariablePower) | (Self::Atan2, Self::Atan2) => true,
            (Self::User(a), Self::User(b)) => a.name == b.name,
            _ => false,
        }
    }
}

impl Function {
    /// A number that equal functions share, for hashing.
    pub fn key(self) -> u64 {
        match self {
            Self::Elementary(function) => function as u64,
            Self::Power(exponent) => exponent.to_bits(),
            Self::JoinedRoots(exponent) => !exponent.to_bits(),
            Self::VariablePower => VARIABLE_POWER_KEY,
            Self::Atan2 => ATAN2_KEY,
            Self::User(function) => {
                function.name.bytes().fold(USER_KEY, |key, byte| key.rotate_left(7) ^ u64::from(byte))
            }
        }
    }

    /// As a function of its first input.
    pub fn traits(self) -> Traits {
        match self {
            Self::Elementary(function) => function.traits(),
            Self::Power(exponent) => Traits::of_power(exponent),
            Self::JoinedRoots(exponent) => Traits::of_power_of_nonnegative(exponent),
            Self::VariablePower => Operation::Powf.traits(),
            Self::Atan2 => Operation::Atan2.traits(),
            Self::User(_) => Traits::UNKNOWN,
        }
    }

    /// Its exponent, if it is a positive power that is undefined for a negative base.
    pub fn root_exponent(self) -> Option<f64> {
        match self {
            Self::Elementary(Elementary::Sqrt) => Some(0.5),
            Self::Power(exponent) if exponent.fract() > 0.0 => Some(exponent),
            Self::JoinedRoots(exponent) => Some(exponent),
            _ => None,
        }
    }

    pub fn value(self, inputs: &[f64]) -> f64 {
        match self {
            Self::Elementary(function) => elementary(function, inputs[0]),
            Self::Power(-1.0) => inputs[0].recip(),
            Self::JoinedRoots(_) if inputs[0] < 0.0 => f64::NAN,
            Self::Power(exponent) | Self::JoinedRoots(exponent) => inputs[0].powf(exponent),
            Self::VariablePower => inputs[0].powf(inputs[1]),
            // Adding zero drops the sign of a zero, which would turn π into -π.
            Self::Atan2 => (inputs[0] + 0.0).atan2(inputs[1] + 0.0),
            Self::User(function) => (function.real)(inputs),
        }
    }

    /// Writes the gradient, and the lower triangle of the Hessian column by column.
    pub fn differentiate(self, inputs: &[f64], first: &mut [f64], second: &mut [f64]) {
        match self {
            Self::Elementary(function) => (first[0], second[0]) = elementary_derivatives(function, inputs[0]),
            Self::JoinedRoots(1.0) => (first[0], second[0]) = (1.0, 0.0),
            Self::Power(exponent) | Self::JoinedRoots(exponent) => {
                (first[0], second[0]) = power_derivatives(inputs[0], exponent)
            }
            Self::VariablePower => variable_power_derivatives(inputs[0], inputs[1], first, second),
            Self::Atan2 => atan2_derivatives(inputs[0], inputs[1], first, second),
            Self::User(function) => by_hyper_duals(function.dual, inputs, first, second),
        }
    }

    /// The call as the user would write it, such as `sqrt(-1)`.
    pub fn describe(self, inputs: &[f64]) -> String {
        let arguments = inputs.iter().map(f64::to_string).collect::<Vec<_>>().join(", ");
        match self {
            Self::Elementary(function) => format!("{}({arguments})", function.name()),
            Self::Power(-1.0) => format!("division by {arguments}"),
            Self::Power(exponent) => format!("({arguments})^{exponent}"),
            Self::JoinedRoots(_) => format!("a root of {arguments}"),
            Self::VariablePower => format!("({})^{}", inputs[0], inputs[1]),
            Self::Atan2 => format!("atan2({arguments})"),
            Self::User(function) => format!("{}({arguments})", function.name),
        }
    }
}

#[deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]
fn elementary<D: DualNum>(function: Elementary, x: D) -> D {
    match function {
        Elementary::Exp => x.exp(),
        Elementary::Ln => x.ln(),
        Elementary::Sqrt => x.sqrt(),
        Elementary::Sin => x.sin(),
        Elementary::Cos => x.cos(),
        Elementary::Tan => x.tan(),
        Elementary::Asin => x.asin(),
        Elementary::Acos => x.acos(),
        Elementary::Atan => x.atan(),
        Elementary::Sinh => x.sinh(),
        Elementary::Cosh => x.cosh(),
        Elementary::Tanh => x.tanh(),
    }
}

fn elementary_derivatives(function: Elementary, x: f64) -> (f64, f64) {
    let seed = Dual2_64::from_re(x).derivative();
    let result = match function {
        // num-dual divides sinh by cosh, which overflow. This is tanh less its constant limit.
        Elementary::Tanh if x.abs() > 1.0 => {
            let decay = (seed * (-2.0 * x.signum())).exp();
            decay / (decay + 1.0) * (-2.0 * x.signum())
        }
        // num-dual's 1 - x² loses half its digits near the ends.
        Elementary::Asin | Elementary::Acos => {
            let room = (1.0 - x) * (1.0 + x);
            let slope = if function == Elementary::Asin { 1.0 } else { -1.0 } / room.sqrt();
            return (slope, slope * x / room);
        }
        Elementary::Sqrt if !MODERATE_BASES.contains(&x) => return power_derivatives(x, 0.5),
        _ => elementary(function, seed),
    };
    (result.v1, result.v2)
}

fn power_derivatives(x: f64, p: f64) -> (f64, f64) {
    let result = Dual2_64::from_re(x).derivative().powf(p);
    if result.v1.is_normal() && result.v2.is_normal() && MODERATE_BASES.contains(&x.abs()) {
        return (result.v1, result.v2);
    }
    // num-dual scales up from x^(p - 3), which is not finite, or is lost, at and near zero.
    (p * x.powf(p - 1.0), p * (p - 1.0) * x.powf(p - 2.0))
}

/// Those of x^p. A power that vanishes outweighs any logarithm, so 0^p does not move with p > 0.
fn variable_power_derivatives(x: f64, p: f64, first: &mut [f64], second: &mut [f64]) {
    let times = |a: f64, b: f64| if a == 0.0 { 0.0 } else { a * b };
    let (power, lower, log) = (x.powf(p), x.powf(p - 1.0), x.ln());
    first.copy_from_slice(&[times(p, lower), times(power, log)]);
    second.copy_from_slice(&[
        times(p * (p - 1.0), x.powf(p - 2.0)),
        times(lower, 1.0 + times(p, log)),
        times(power, log * log),
    ]);
}

/// In polar form, since num-dual divides by x.
fn atan2_derivatives(y: f64, x: f64, first: &mut [f64], second: &mut [f64]) {
    let radius = y.hypot(x);
    let (sin, cos) = (y / radius, x / radius);
    first.copy_from_slice(&[cos, -sin].map(|slope| slope / radius));
    let curvatures = [-2.0 * sin * cos, (sin - cos) * (sin + cos), 2.0 * sin * cos];
    second.copy_from_slice(&curvatures.map(|curvature| curvature / radius / radius));
}

fn by_hyper_duals(
    function: fn(&[HyperDual64]) -> HyperDual64,
    inputs: &[f64],
    first: &mut [f64],
    second: &mut [f64],
) {
    let mut seeds: Vec<_> = inputs.iter().map(|&x| HyperDual64::from_re(x)).collect();
    for ((i, j), second) in crate::linalg::triangle::lower_triangle(inputs.len()).zip(second) {
        seeds[i].eps1 = 1.0;
        seeds[j].eps2 = 1.0;
        let result = function(&seeds);
        seeds[i].eps1 = 0.0;
        seeds[j].eps2 = 0.0;
        *second = result.eps1eps2;
        if i == j {
            first[i] = result.eps1;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{LN_2, PI};

    use super::*;

    /// The value, the gradient and the Hessian, each to nearly all its digits.
    #[track_caller]
    fn assert_jet(function: Function, inputs: &[f64], expected: &[f64]) {
        let mut found = vec![function.value(inputs); expected.len()];
        let (first, second) = found[1..].split_at_mut(inputs.len());
        function.differentiate(inputs, first, second);
        let agrees = |(a, b): (&f64, &f64)| a == b || (a / b - 1.0).abs() < 1e-13;
        assert!(found.iter().zip(expected).all(agrees), "{}: {found:?}", function.describe(inputs));
    }

    #[test]
    fn a_power_of_zero_does_not_move_with_its_exponent() {
        let power = Function::VariablePower;
        assert_jet(power, &[0.0, 2.5], &[0.0; 6]);
        assert_jet(power, &[0.0, 2.0], &[0.0, 0.0, 0.0, 2.0, 0.0, 0.0]);
        assert_jet(power, &[0.0, 1.0], &[0.0, 1.0, 0.0, 0.0, f64::NEG_INFINITY, 0.0]);
        assert_jet(power, &[2.0, 3.0], &[8.0, 12.0, 8.0 * LN_2, 12.0, 4.0 + 12.0 * LN_2, 8.0 * LN_2 * LN_2]);
        // The value underflows, and the derivatives in the base do not.
        let log = 1e-200f64.ln();
        assert_jet(power, &[1e-200, 2.0], &[0.0, 2e-200, 0.0, 2.0, 1e-200 * (1.0 + 2.0 * log), 0.0]);
    }

    #[test]
    fn an_angle_is_smooth_on_the_axes_and_at_any_radius() {
        assert_jet(Function::Atan2, &[2.0, 0.0], &[PI / 2.0, 0.0, -0.5, 0.0, 0.25, 0.0]);
        assert_jet(Function::Atan2, &[-0.0, -1.0], &[PI, -1.0, 0.0, 0.0, -1.0, 0.0]);
        for scale in [1e-150, 1.0, 1e150, 1e200] {
            let [a, b, c] = [24.0, -7.0, -24.0].map(|curvature| curvature / 625.0 / scale / scale);
            let expected = [PI - 0.75f64.atan(), -0.16 / scale, -0.12 / scale, a, b, c];
            assert_jet(Function::Atan2, &[3.0 * scale, -4.0 * scale], &expected);
        }
    }

    #[test]
    fn derivatives_keep_their_digits_at_extreme_arguments() {
        let each = Function::Elementary;
        let right = PI / 2.0;
        assert_jet(each(Elementary::Atan), &[1e100], &[right, 1e-200, -2e-300]);
        assert_jet(each(Elementary::Atan), &[-1e300], &[-right, 0.0, 0.0]);
        assert_jet(each(Elementary::Tanh), &[1e-200], &[1e-200, 1.0, -2e-200]);
        let decay = (-600f64).exp();
        assert_jet(each(Elementary::Tanh), &[300.0], &[1.0, 4.0 * decay, -8.0 * decay]);
        let half = 355f64.exp() / 2.0 * 355f64.exp();
        assert_jet(each(Elementary::Cosh), &[-710.0], &[half, -half, half]);
        assert_jet(each(Elementary::Sqrt), &[0.0], &[0.0, f64::INFINITY, f64::NEG_INFINITY]);
        assert_jet(each(Elementary::Sqrt), &[1e-200], &[1e-100, 5e99, -2.5e299]);
        assert_jet(Function::Power(2.5), &[1e-120], &[1e-300, 2.5e-180, 3.75e-60]);
        let gap = 2f64.powi(-27);
        let (x, room) = (1.0 - gap, 2.0 * gap - gap * gap);
        assert_jet(each(Elementary::Asin), &[x], &[x.asin(), room.powf(-0.5), x * room.powf(-1.5)]);
        assert_jet(each(Elementary::Acos), &[x], &[x.acos(), -room.powf(-0.5), -x * room.powf(-1.5)]);
    }
}
