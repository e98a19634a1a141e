//! The shape that each built-in operation gives.

#![deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]

use nsdp_syntax::{Nonsmooth, Operation};

use super::size::Size;
use super::types::{Array, Symmetry};

/// What an operation needs and was not given, as in "`trace` needs ...".
type Need = &'static str;

/// There is one argument for each of the operation's parameters.
pub fn result(operation: Operation, arguments: &[Array]) -> Result<Array, Need> {
    let a = &arguments[0];
    match operation {
        Operation::Transpose => Ok(a.transpose()),
        Operation::Powi => {
            require(
                arguments[1].whole.is_some(),
                "a whole number as its exponent (`powf` takes any scalar)",
            )?;
            Ok(a.entrywise())
        }
        Operation::Powf => {
            require(arguments[1].is_scalar(), "a scalar exponent")?;
            Ok(a.entrywise())
        }
        Operation::Trace | Operation::Det => {
            require_square(a)?;
            Ok(Array::scalar())
        }
        Operation::Diag => {
            if a.columns.is_one() {
                return Ok(Array::symmetric(a.rows.clone()));
            }
            require(a.is_square(), "a vector or a square matrix")?;
            Ok(Array::vector(a.rows.clone()))
        }
        Operation::Vec => Ok(Array::vector(a.rows.times(&a.columns))),
        Operation::Dot => {
            require_paired(a, &arguments[1])?;
            Ok(Array::scalar())
        }
        Operation::Sum | Operation::SumSquares => Ok(Array::scalar()),
        Operation::Hadamard => {
            require_paired(a, &arguments[1])?;
            Ok(a.plain())
        }
        Operation::Kron => {
            let b = &arguments[1];
            Ok(Array::new(a.rows.times(&b.rows), a.columns.times(&b.columns)))
        }
        Operation::Eye => Ok(Array::symmetric(size(a))),
        Operation::Zeros | Operation::Ones => {
            Ok(Array { symmetry: Symmetry::Yes, ..Array::new(size(a), size(&arguments[1])) })
        }
        Operation::Inv => {
            require_square(a)?;
            Ok(a.entrywise())
        }
        Operation::Solve => {
            let b = &arguments[1];
            require(
                a.is_square() && a.rows.fits(&b.rows),
                "a square matrix, and a right side with as many rows",
            )?;
            Ok(b.plain())
        }
        Operation::Logdet => {
            require_symmetric(a)?;
            Ok(Array::scalar())
        }
    }
}

pub fn of_nonsmooth(function: Nonsmooth, arguments: &[Array]) -> Result<Array, Need> {
    let a = &arguments[0];
    match function {
        Nonsmooth::Abs => Ok(a.entrywise()),
        Nonsmooth::Larger | Nonsmooth::Smaller => match &arguments[1] {
            b if b.is_scalar() => Ok(a.entrywise()),
            b if a.is_scalar() => Ok(b.entrywise()),
            b => a.meet(b).map(|both| both.plain()).ok_or("two arguments of one shape, or a scalar"),
        },
        Nonsmooth::LambdaMax | Nonsmooth::LambdaMin => require_symmetric(a).map(|()| Array::scalar()),
        Nonsmooth::Max
        | Nonsmooth::Min
        | Nonsmooth::Norm
        | Nonsmooth::Norm1
        | Nonsmooth::NormInf
        | Nonsmooth::SigmaMax
        | Nonsmooth::NuclearNorm => Ok(Array::scalar()),
    }
}

fn require_symmetric(a: &Array) -> Result<(), Need> {
    require_square(a)?;
    require(a.symmetry != Symmetry::No, "a symmetric matrix, such as a `Symmetric` variable")
}

fn require(is_met: bool, need: Need) -> Result<(), Need> {
    if is_met { Ok(()) } else { Err(need) }
}

fn require_square(a: &Array) -> Result<(), Need> {
    require(a.is_square(), "a square matrix")
}

fn require_paired(a: &Array, b: &Array) -> Result<(), Need> {
    require(a.fits(b), "two arguments of one shape")
}

/// The value of an argument whose parameter is a size.
fn size(argument: &Array) -> Size {
    argument.whole.clone().unwrap_or(Size::UNKNOWN)
}
