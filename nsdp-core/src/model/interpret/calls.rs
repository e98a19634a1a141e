//! What each built-in operation does.

use super::powers::{inverse, matrix_power};
use crate::model::graph::function::Function;
use crate::model::graph::matrix_function::MatrixFunction;
use crate::model::graph::spectral::Spectral;
use crate::model::graph::{Fault, Graph};
use crate::model::lower::nonsmooth::Bounds;
use crate::model::lower::polynomials::{Symbols, determinant};
use crate::model::lower::spectral_calls::Claims;
use crate::model::syntax::Operation;
use crate::model::values::blocks;
use crate::model::values::complex::Complex;
use crate::model::values::lazy::Lazy;
use crate::model::values::operations;
use crate::model::values::quantity::{Item, Quantity};
use crate::model::values::tensor::Factors;
use crate::model::values::value::Value;

/// The parts of a scope that a call needs.
pub struct Caller<'a> {
    pub graph: &'a mut Graph,
    pub bounds: &'a Bounds,
    pub claims: &'a mut Claims,
    pub symbols: &'a mut Symbols,
}

fn size(item: &Item, graph: &mut Graph) -> Result<usize, Fault> {
    operations::size(&item.array()?.value.real(graph)?)
}

fn sizes(item: &Item, graph: &mut Graph) -> Result<Vec<usize>, Fault> {
    item.items().iter().map(|item| size(item, graph)).collect()
}

#[deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]
pub fn call(operation: Operation, arguments: &[Item], caller: Caller) -> Result<Quantity, Fault> {
    debug_assert_eq!(arguments.len(), operation.parameters().len(), "the macro counts the arguments");
    let Caller { graph, bounds, claims, symbols } = caller;
    let array = |k: usize| arguments[k].array().map(|array| &array.value);
    let shape =
        |k: usize, graph: &mut Graph| Ok((size(&arguments[k], graph)?, size(&arguments[k + 1], graph)?));
    let factors = |graph: &mut Graph| {
        Factors::new(array(0)?.shape(), sizes(&arguments[1], graph)?, &sizes(&arguments[2], graph)?)
    };
    if operation.traits().shape.needs_square() {
        operations::square_shape(array(0)?.shape())?;
    }
    let value = match operation {
        Operation::Adjoint => return arguments[0].array()?.adjoint(graph),
        Operation::Transpose => array(0)?.transpose(graph)?,
        Operation::Real => array(0)?.re.clone().into(),
        Operation::Imag => array(0)?.imag(graph)?.into(),
        Operation::Conj => array(0)?.conj(graph)?,
        Operation::Powi | Operation::Powf => power(array(0)?, &array(1)?.real(graph)?, bounds, graph)?,
        Operation::MatrixPower => {
            return matrix_power(arguments[0].array()?, array(1)?.real(graph)?, claims, graph);
        }
        Operation::Atan2 => {
            let point = [array(0)?.real(graph)?, array(1)?.real(graph)?];
            operations::pair(&point, graph, |y, x, graph| graph.apply(Function::Atan2, &[y, x]))?.into()
        }
        Operation::Trace => array(0)?.map(|part| part.trace(graph))?,
        Operation::Diag => array(0)?.map(|part| part.diag(graph))?,
        Operation::Vec => reshape(array(0)?, (array(0)?.shape().0 * array(0)?.shape().1, 1), graph)?,
        Operation::Reshape => reshape(array(0)?, shape(1, graph)?, graph)?,
        Operation::Blkdiag => block_diagonal(&arguments[0].arrays(), graph)?,
        Operation::PartialTrace => {
            let factors = factors(graph)?;
            array(0)?.map(|part| factors.trace(&*part.matrix(graph)?, graph))?
        }
        Operation::PartialTranspose => {
            let factors = factors(graph)?;
            array(0)?.map(|part| factors.transpose(&*part.matrix(graph)?, graph))?
        }
        Operation::Dot => array(0)?.conj(graph)?.bilinear(array(1)?, graph, Lazy::dot)?,
        Operation::Sum => array(0)?.map(|part| part.sum(graph))?,
        Operation::Prod => array(0)?.product(graph)?,
        Operation::SumSquares => {
            let squares = array(0)?.parts().map(|part| Ok((1.0, part.dot(part, graph)?)));
            match &squares.collect::<Result<Vec<_>, _>>()?[..] {
                [(_, real)] => real.clone().into(),
                both => operations::add(both, graph)?.into(),
            }
        }
        Operation::Hadamard => array(0)?.hadamard(array(1)?, graph)?,
        Operation::Kron => array(0)?.bilinear(array(1)?, graph, |a, b, graph| {
            operations::kron(&*a.matrix(graph)?, &*b.matrix(graph)?, graph)
        })?,
        Operation::Eye => operations::eye(size(&arguments[0], graph)?, graph)?.into(),
        Operation::Zeros => {
            shape(0, graph).and_then(|(rows, columns)| operations::zeros(rows, columns, graph))?.into()
        }
        Operation::Ones => {
            shape(0, graph).and_then(|(rows, columns)| operations::ones(rows, columns, graph))?.into()
        }
        Operation::Inv => inverse(array(0)?, graph)?,
        Operation::Solve if is_polynomial(array(1)?, symbols, graph)? => {
            inverse(array(0)?, graph)?.multiply(array(1)?, graph)?
        }
        Operation::Solve => array(0)?.solve(array(1)?, graph)?,
        Operation::Det if is_polynomial(array(0)?, symbols, graph)? => {
            determinant(&array(0)?.real(graph)?.matrix(graph), graph)?.into()
        }
        Operation::Det => {
            let matrix = array(0)?.real(graph)?.matrix(graph).grid.clone();
            operations::matrix_function(MatrixFunction::Det, matrix, graph)?.into()
        }
        Operation::Logdet => {
            claims.named("the argument of logdet".into(), array(0)?, graph)?.logdet(graph)?.into()
        }
        Operation::Logm => claims.argument("", array(0)?, graph)?.apply(Spectral::Log, graph)?,
        Operation::Expm => claims.argument("", array(0)?, graph)?.apply(Spectral::Exp, graph)?,
        Operation::Sqrtm => claims.argument("", array(0)?, graph)?.apply(Spectral::Sqrt, graph)?,
        Operation::Entropy => Value::Scalar(claims.argument("", array(0)?, graph)?.entropy(graph)?).into(),
        Operation::RelativeEntropy => {
            Value::Scalar(claims.relative_entropy(array(0)?, array(1)?, graph)?).into()
        }
    };
    Ok(value.into())
}

fn is_polynomial(a: &Complex, symbols: &mut Symbols, graph: &mut Graph) -> Result<bool, Fault> {
    a.parts().try_fold(false, |found, part| Ok(found || symbols.enter(part.matrix(graph)?.stored(), graph)))
}

fn power(base: &Complex, exponent: &Value, bounds: &Bounds, graph: &mut Graph) -> Result<Complex, Fault> {
    if base.is_complex() {
        return base.whole_power(operations::integer(exponent)?, graph);
    }
    let (base, exponent) = (base.real(graph)?, exponent.scalar()?);
    let power = operations::each(&base, graph, |entry, graph| {
        let square = (exponent.as_constant() == Some(2.0)).then(|| bounds.square(entry, graph));
        square.flatten().unwrap_or_else(|| graph.power(entry, exponent))
    });
    power.map(Complex::from)
}

fn reshape(a: &Complex, shape: (usize, usize), graph: &mut Graph) -> Result<Complex, Fault> {
    a.map(|part| operations::reshape(&*part.matrix(graph)?, shape, graph))
}

fn block_diagonal(all: &[&Quantity], graph: &mut Graph) -> Result<Complex, Fault> {
    let mut part = |pick: fn(&Complex, &mut Graph) -> Result<Lazy, Fault>| {
        let parts = all.iter().map(|block| pick(&block.value, graph)?.force(graph));
        blocks::diagonal(&parts.collect::<Result<Vec<_>, _>>()?, graph)
    };
    let re = part(|block, _| Ok(block.re.clone()))?;
    let im = all.iter().any(|block| block.value.is_complex()).then(|| part(Complex::imag));
    Ok(Complex::new(re, im.transpose()?))
}
