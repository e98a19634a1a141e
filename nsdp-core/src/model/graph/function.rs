//! Scalar functions, differentiated by dual numbers over their own inputs.

use std::ops::Range;

use num_dual::{Dual2_64, DualNum, HyperDual64};

use crate::model::syntax::{Elementary, Operation, Traits, UserFunction};

/// Theory: a key for hashing, above those of the elementary functions.
const VARIABLE_POWER_KEY: u64 = 100;
/// Theory: likewise.
const USER_KEY: u64 = 101;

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
    User(&'static UserFunction),
}

impl PartialEq for Function {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Elementary(a), Self::Elementary(b)) => a == b,
            (Self::Power(a), Self::Power(b)) | (Self::JoinedRoots(a), Self::JoinedRoots(b)) => a == b,
            (Self::VariablePower, Self::VariablePower) => true,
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
            Self::VariablePower => by_hyper_duals(|x| (x[0].ln() * x[1]).exp(), inputs, first, second),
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
    let result = if function == Elementary::Tanh && x.abs() > 1.0 {
        // num-dual divides sinh by cosh, which overflow. This is tanh less its constant limit.
        let decay = (seed * (-2.0 * x.signum())).exp();
        decay / (decay + 1.0) * (-2.0 * x.signum())
    } else {
        elementary(function, seed)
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
