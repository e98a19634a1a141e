//! The shape that each built-in function gives: that of its class, and what the class leaves open.

#![deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]

use nsdp_syntax::{Elementary, Nonsmooth, Operation, ShapeClass};

use super::size::Size;
use super::types::{Array, Symmetry};

/// What a function needs and was not given, as in "`trace` needs ...", and the end of that message.
pub type Need = (&'static str, &'static str);

/// An argument.
pub struct Given {
    pub array: Array,
    /// If it is several sizes: those, unless they are a list that only the data can tell.
    pub sizes: Option<Vec<Size>>,
}

/// Whether the data can be wrong for it, in a way that only the text of the call explains.
pub fn checks_data(operation: Operation) -> bool {
    use Operation::{Entropy, Expm, Logm, PartialTrace, PartialTranspose, RelativeEntropy, Reshape, Sqrtm};
    [Reshape, PartialTrace, PartialTranspose, Logm, Expm, Sqrtm, Entropy, RelativeEntropy]
        .contains(&operation)
}

/// Whether the result is a polynomial in this argument.
pub fn takes_polynomial(operation: Operation, argument: usize) -> bool {
    use Operation::{
        Adjoint, Atan2, Blkdiag, Conj, Det, Diag, Dot, Entropy, Expm, Eye, Hadamard, Imag, Inv, Kron, Logdet,
        Logm, MatrixPower, Ones, PartialTrace, PartialTranspose, Powf, Powi, Prod, Real, RelativeEntropy,
        Reshape, Solve, Sqrtm, Sum, SumSquares, Trace, Transpose, Vec, Zeros,
    };
    match operation {
        Transpose | Adjoint | Real | Imag | Conj | Trace | Diag | Vec | Reshape | Blkdiag | PartialTrace
        | PartialTranspose | Dot | Sum | Prod | SumSquares | Hadamard | Kron | Det => true,
        Powi | Powf | MatrixPower => argument == 0,
        Solve => argument == 1,
        Atan2 | Eye | Zeros | Ones | Inv | Logdet | Logm | Expm | Sqrtm | Entropy | RelativeEntropy => false,
    }
}

/// For the first argument. A function with a rule of its own gets that argument back.
fn of_class(class: ShapeClass, a: &Array) -> Result<Array, Need> {
    if class.needs_hermitian() {
        require_symmetric(a)?;
    } else if class.needs_square() {
        require_square(a)?;
    }
    Ok(match class {
        ShapeClass::Entrywise | ShapeClass::SquareToSquare | ShapeClass::Own => a.entrywise(),
        ShapeClass::Transposed => a.transpose(),
        ShapeClass::ToScalar | ShapeClass::SquareToScalar | ShapeClass::HermitianToScalar => Array::scalar(),
        ShapeClass::HermitianToHermitian => a.plain().mirrored_if(true),
    })
}

pub fn of_each(function: Elementary, a: &Array) -> Result<Array, Need> {
    if function != Elementary::Exp {
        require_real(a)?;
    }
    of_class(function.traits().shape, a)
}

/// There is one argument for each of the operation's parameters. `is_form` says that the `dot` of two is real.
pub fn result(operation: Operation, arguments: &[Given], is_form: bool) -> Result<Array, Need> {
    let a = &arguments[0].array;
    let b = &arguments[arguments.len().min(2) - 1].array;
    let is_complex = a.is_complex || b.is_complex;
    let are_hermitian = a.is_hermitian() && b.is_hermitian();
    if matches!(operation, Operation::Entropy | Operation::RelativeEntropy) && a.is_flat() && !a.is_square() {
        return Err(("a square matrix", "; for probabilities write `diag(a)`"));
    }
    let shape = of_class(operation.traits().shape, a)?;
    match operation {
        Operation::Transpose
        | Operation::Adjoint
        | Operation::MatrixPower
        | Operation::SumSquares
        | Operation::Inv
        | Operation::Logdet
        | Operation::Logm
        | Operation::Expm
        | Operation::Sqrtm
        | Operation::Entropy => Ok(shape),
        Operation::Conj => Ok(Array { lookalike: a.lookalike.clone(), ..shape }),
        Operation::Real => Ok(Array { lookalike: a.lookalike.clone(), ..shape.real() }),
        Operation::Imag => Ok(Array { lookalike: a.lookalike.clone(), ..shape.plain().real() }),
        Operation::Atan2 => of_real_pair(a, b),
        Operation::Powi => {
            require(b.whole.is_some(), "a whole number as its exponent (`powf` takes any scalar)")?;
            Ok(shape)
        }
        Operation::Powf => {
            require(b.is_scalar() && !b.is_complex, "a real scalar exponent")?;
            require(!a.is_complex || b.whole.is_some(), "a whole number as the exponent of what is complex")?;
            Ok(shape)
        }
        Operation::Trace => Ok(shape.complex_if(!a.has_real_trace())),
        Operation::Det if a.is_complex => {
            Err(("a real matrix", "; of a positive definite one write `exp(logdet(S))`"))
        }
        Operation::Det => Ok(shape),
        Operation::Diag => {
            if a.columns.is_one() {
                return Ok(Array::symmetric(a.rows.clone()).complex_if(is_complex));
            }
            require(a.is_square(), "a vector or a square matrix")?;
            Ok(Array::vector(a.rows.clone()).complex_if(is_complex && !are_hermitian))
        }
        Operation::Vec => Ok(Array::vector(a.rows.times(&a.columns)).complex_if(is_complex)),
        Operation::Reshape => {
            let (rows, columns) = (size(b), size(&arguments[2].array));
            require(
                a.rows.times(&a.columns).may_equal(&rows.times(&columns)),
                "as many entries as its two sizes multiply to",
            )?;
            Ok(Array::new(rows, columns).complex_if(is_complex))
        }
        Operation::Blkdiag => Ok(of_block_diagonal(&[(Size::number(1), a.clone())])),
        Operation::PartialTrace => {
            let order = kept_order(a, arguments[1].sizes.as_deref(), arguments[2].sizes.as_deref())?;
            let traced = Array::new(order.clone(), order).complex_if(is_complex);
            Ok(Array { is_pair: a.has_real_trace(), ..traced }.mirrored_if(a.is_hermitian()))
        }
        Operation::PartialTranspose => {
            kept_order(a, arguments[1].sizes.as_deref(), arguments[2].sizes.as_deref())?;
            Ok(shape)
        }
        Operation::Dot => {
            require_paired(a, b)?;
            Ok(shape.complex_if(is_complex && !are_hermitian && !is_form))
        }
        Operation::Sum | Operation::Prod => Ok(shape.complex_if(is_complex && !are_hermitian)),
        Operation::Hadamard => {
            require_paired(a, b)?;
            Ok(shape.plain().complex_if(is_complex).mirrored_if(are_hermitian))
        }
        Operation::Kron => {
            let product = Array::new(a.rows.times(&b.rows), a.columns.times(&b.columns));
            Ok(product.complex_if(is_complex).mirrored_if(are_hermitian))
        }
        Operation::Eye => Ok(Array::symmetric(size(a))),
        Operation::Zeros | Operation::Ones => {
            Ok(Array { symmetry: Symmetry::Yes, ..Array::new(size(a), size(b)) })
        }
        Operation::Solve => {
            require(
                a.is_square() && a.rows.fits(&b.rows),
                "a square matrix, and a right side with as many rows",
            )?;
            Ok(Array { is_image: a.is_hermitian(), ..b.plain().complex_if(is_complex) })
        }
        Operation::RelativeEntropy => require_symmetric(b).and(require_paired(a, b)).map(|()| shape),
    }
}

/// Each block comes after the number of times that it stands.
pub fn of_block_diagonal(blocks: &[(Size, Array)]) -> Array {
    let total = |size: fn(&Array) -> &Size| {
        blocks.iter().fold(Size::number(0), |total, (count, block)| total.plus(&count.times(size(block))))
    };
    let whole = Array::new(total(|block| &block.rows), total(|block| &block.columns));
    let is_complex = blocks.iter().any(|(_, block)| block.is_complex);
    let lookalike = blocks.iter().find_map(|(_, block)| block.lookalike.clone());
    Array { lookalike, ..whole }
        .complex_if(is_complex)
        .mirrored_if(blocks.iter().all(|(_, block)| block.is_hermitian()))
}

/// The product of the factors that are not chosen.
fn kept_order(a: &Array, orders: Option<&[Size]>, chosen: Option<&[Size]>) -> Result<Size, Need> {
    require_square(a)?;
    let Some(orders) = orders else { return Ok(Size::UNKNOWN) };
    let product_without = |chosen: &[i64]| {
        let kept = (0..).zip(orders).filter(|(k, _)| !chosen.contains(k));
        kept.fold(Size::number(1), |product, (_, order)| product.times(order))
    };
    require(
        a.rows.may_equal(&product_without(&[])),
        "a matrix whose order is the product of those in the brackets",
    )?;
    let chosen: Option<Vec<_>> = chosen.and_then(|chosen| chosen.iter().map(Size::constant).collect());
    let Some(chosen) = chosen else { return Ok(Size::UNKNOWN) };
    if chosen.iter().any(|&k| k >= orders.len() as i64) {
        return Err(("a matrix that has the chosen factor", " with fewer; the factors count from 0"));
    }
    Ok(product_without(&chosen))
}

pub fn of_nonsmooth(function: Nonsmooth, arguments: &[Array]) -> Result<Array, Need> {
    let a = &arguments[0];
    if function.is_entrywise() && arguments.iter().all(|argument| argument.whole.is_some()) {
        return Ok(Array::whole(Size::UNKNOWN));
    }
    let shape = of_class(function.traits().shape, a)?;
    match function {
        Nonsmooth::Abs => Ok(shape.real()),
        Nonsmooth::Larger | Nonsmooth::Smaller => of_real_pair(a, &arguments[1]),
        Nonsmooth::Max | Nonsmooth::Min => require_real(a).map(|()| shape),
        Nonsmooth::Norm
        | Nonsmooth::Norm1
        | Nonsmooth::NormInf
        | Nonsmooth::SigmaMax
        | Nonsmooth::NuclearNorm
        | Nonsmooth::LambdaMax
        | Nonsmooth::LambdaMin
        | Nonsmooth::HinfNorm
        | Nonsmooth::Abscissa
        | Nonsmooth::SpectralRadius => Ok(shape),
    }
}

/// For a function of two reals, entry by entry. A scalar stands for every entry.
fn of_real_pair(a: &Array, b: &Array) -> Result<Array, Need> {
    require_real(a).and(require_real(b))?;
    if b.is_scalar() {
        return Ok(a.entrywise());
    }
    if a.is_scalar() {
        return Ok(b.entrywise());
    }
    a.meet(b).map(|both| both.plain()).ok_or(("two arguments of one shape, or a scalar", ""))
}

fn require_symmetric(a: &Array) -> Result<(), Need> {
    require_square(a)?;
    let need = if a.is_complex {
        "a Hermitian matrix, such as a `Hermitian` variable"
    } else {
        "a symmetric matrix, such as a `Symmetric` variable"
    };
    require(a.symmetry != Symmetry::No, need)
}

fn require_real(a: &Array) -> Result<(), Need> {
    if a.is_complex { Err(("real numbers", "; write `real(z)` or `abs(z)`")) } else { Ok(()) }
}

pub fn require(is_met: bool, need: &'static str) -> Result<(), Need> {
    if is_met { Ok(()) } else { Err((need, "")) }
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
