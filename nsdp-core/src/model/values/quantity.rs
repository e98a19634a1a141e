//! The value of an expression, and how it depends on large Hermitian variables: as a sum of L dX Rᴴ.
//!
//! The real and imaginary parts alone would hide that structure. Few values ever need their L and R, so
//! each keeps only the factors, to be multiplied out if it ends in a matrix inequality.

use std::rc::Rc;

use super::blocks::{assemble, filled, offsets};
use super::complex::Complex;
use super::lazy::Lazy;
use super::operations;
use super::products::{Form, LEAST_ORDER, MOST_TERMS, Product, largest_variable};
use super::state_space::StateSpace;
use super::value::Value;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, Scalar, Tracked};

/// Theory: the place of Hermitian variables in `Tracked`.
const HERMITIAN: usize = 2;

/// What an L or an R is multiplied by, from the left.
#[derive(Clone)]
enum Step {
    Times(Complex),
    Adjoint(Complex),
    /// It becomes the rows from the first number on, of as many as the second.
    Pad(usize, usize),
}

/// One term L dX Rᴴ, with the steps from the identity to L and to R.
#[derive(Clone)]
struct Chain {
    first_variable: usize,
    order: usize,
    sides: [Vec<Step>; 2],
}

#[derive(Clone)]
pub struct Quantity {
    pub value: Complex,
    /// All the terms of its derivative along those variables. With none, it may yet depend on them.
    chains: Option<Rc<[Chain]>>,
}

impl<T: Into<Complex>> From<T> for Quantity {
    fn from(value: T) -> Self {
        Self { value: value.into(), chains: None }
    }
}

/// What a name or an expression stands for. A tuple is a list.
#[derive(Clone)]
pub enum Item {
    Array(Quantity),
    System(Rc<StateSpace>),
    List(Rc<[Item]>),
}

impl Item {
    pub fn number(value: f64) -> Self {
        Self::scalar(Scalar::constant(value))
    }

    pub fn scalar(value: Scalar) -> Self {
        Self::Array(Value::Scalar(value).into())
    }

    pub fn array(&self) -> Result<&Quantity, Fault> {
        match self {
            Self::Array(array) => Ok(array),
            Self::System(_) => Err(Fault::Invalid("a system is no array".into())),
            Self::List(_) => Err(Fault::Invalid("a list needs an index".into())),
        }
    }

    pub fn into_array(self) -> Result<Quantity, Fault> {
        if let Self::Array(array) = self { Ok(array) } else { self.array().cloned() }
    }

    /// With no product that still waits, if it is an array.
    pub fn force(self, graph: &mut Graph) -> Result<Self, Fault> {
        if let Self::Array(array) = self { array.force(graph).map(Self::Array) } else { Ok(self) }
    }

    pub fn is_system(&self) -> bool {
        matches!(self, Self::System(_))
    }

    /// An array is a static gain.
    pub fn system(&self, graph: &mut Graph) -> Result<Rc<StateSpace>, Fault> {
        if let Self::System(system) = self {
            return Ok(Rc::clone(system));
        }
        StateSpace::gain(&self.array()?.value.re, graph).map(Rc::new)
    }

    /// Those of a list, and else itself.
    pub fn items(&self) -> &[Self] {
        match self {
            Self::Array(_) | Self::System(_) => std::slice::from_ref(self),
            Self::List(items) => items,
        }
    }

    /// The arrays and the systems inside it, at any depth.
    pub fn leaves(&self) -> Vec<&Self> {
        if let Self::List(items) = self { items.iter().flat_map(Self::leaves).collect() } else { vec![self] }
    }

    pub fn arrays(&self) -> Vec<&Quantity> {
        self.leaves().into_iter().filter_map(|leaf| leaf.array().ok()).collect()
    }
}

impl From<StateSpace> for Item {
    fn from(system: StateSpace) -> Self {
        Self::System(Rc::new(system))
    }
}

impl Quantity {
    /// How to mark the entries of a Hermitian variable of this order.
    pub fn marks(order: usize) -> Tracked {
        std::array::from_fn(|kind| kind == HERMITIAN && order >= LEAST_ORDER)
    }

    pub fn of_hermitian(value: Complex, first_variable: usize) -> Self {
        let order = value.shape().0;
        let chain = Chain { first_variable, order, sides: Default::default() };
        Self { value, chains: Self::marks(order)[HERMITIAN].then(|| [chain].into()) }
    }

    /// `extend` adds the steps that an operation takes with its k-th operand.
    fn follow<'a>(
        value: Complex,
        operands: impl Iterator<Item = &'a Self> + Clone,
        graph: &mut Graph,
        extend: impl Fn(usize, &mut [Vec<Step>; 2]),
    ) -> Result<Self, Fault> {
        let count: usize = operands.clone().filter_map(|operand| Some(operand.chains.as_ref()?.len())).sum();
        if count == 0 || count > MOST_TERMS {
            return Ok(value.into());
        }
        let mut all = Vec::new();
        for (k, operand) in operands.enumerate() {
            for mut chain in operand.chains.as_deref().unwrap_or_default().iter().cloned() {
                extend(k, &mut chain.sides);
                all.push(chain);
            }
            for part in operand.value.parts().filter(|_| operand.chains.is_none()) {
                if part
                    .matrix(graph)?
                    .stored()
                    .iter()
                    .any(|entry| graph.tracked[entry.node as usize][HERMITIAN])
                {
                    return Ok(value.into());
                }
            }
        }
        Ok(Self { value, chains: Some(all.into()) })
    }

    /// With no product that still waits.
    pub fn force(self, graph: &mut Graph) -> Result<Self, Fault> {
        Ok(Self { value: self.value.map(|part| part.force(graph))?, ..self })
    }

    pub fn add(terms: &[(f64, Self)], graph: &mut Graph) -> Result<Self, Fault> {
        let value = Complex::add(terms.iter().map(|(sign, term)| (*sign, &term.value)), graph)?;
        Self::follow(value, terms.iter().map(|(_, term)| term), graph, |k, [left, _]| {
            left.extend((terms[k].0 != 1.0).then(|| Step::Times(Value::number(terms[k].0).into())));
        })
    }

    pub fn multiply(&self, other: &Self, graph: &mut Graph) -> Result<Self, Fault> {
        let value = self.value.multiply(&other.value, graph)?;
        Self::follow(value, [self, other].into_iter(), graph, |k, [left, right]| match k {
            0 => right.push(Step::Adjoint(other.value.clone())),
            _ => left.push(Step::Times(self.value.clone())),
        })
    }

    pub fn divide(&self, divisor: &Self, graph: &mut Graph) -> Result<Self, Fault> {
        let (Lazy::Ready(dividend), None, None) = (&self.value.re, &self.value.im, &divisor.value.im) else {
            return self.multiply(&divisor.value.to_scalar(graph)?.reciprocal(graph)?.into(), graph);
        };
        operations::divide(dividend, &divisor.value.re.force(graph)?, graph).map(Self::from)
    }

    pub fn adjoint(&self, graph: &mut Graph) -> Result<Self, Fault> {
        Self::follow(self.value.adjoint(graph)?, [self].into_iter(), graph, |_, sides| sides.swap(0, 1))
    }

    /// `None` is a zero block of the size that fits.
    pub fn assemble(blocks: &[Vec<Option<Self>>], graph: &mut Graph) -> Result<Self, Fault> {
        let mut part = |pick: fn(&Complex, &mut Graph) -> Result<Lazy, Fault>| {
            let mut rows = Vec::with_capacity(blocks.len());
            for row in blocks {
                let mut value = |block: &Self| pick(&block.value, graph)?.force(graph);
                rows.push(
                    row.iter()
                        .map(|block| block.as_ref().map(&mut value).transpose())
                        .collect::<Result<_, _>>()?,
                );
            }
            assemble(&rows, graph)
        };
        let re = part(|block, _| Ok(block.re.clone()))?;
        if !filled(blocks).any(|(.., block)| block.value.is_complex()) {
            return Ok(re.into());
        }
        let (rows, columns) = re.shape();
        let value = Complex::new(re, Some(part(Complex::imag)?));
        let [tops, lefts] = offsets(blocks, |block| block.value.shape())?;
        let corners: Vec<_> = filled(blocks).map(|(i, j, _)| (tops[i], lefts[j])).collect();
        Self::follow(value, filled(blocks).map(|(.., block)| block), graph, |k, [left, right]| {
            left.push(Step::Pad(corners[k].0, rows));
            right.push(Step::Pad(corners[k].1, columns));
        })
    }

    /// For a Hermitian matrix: the terms of its embedding, as `Products::symmetric_terms`.
    pub fn hermitian_terms(&self, graph: &mut Graph) -> Result<Vec<Product>, Fault> {
        let mut products = Vec::new();
        for Chain { first_variable, order, sides } in self.chains.as_deref().unwrap_or_default() {
            let [left, right] = sides.each_ref().map(|steps| multiply_out(*order, steps, graph));
            products.push(Product {
                first_variable: *first_variable,
                form: Form::Hermitian,
                left: left?,
                right: right?,
            });
        }
        Ok(largest_variable(&products, graph))
    }
}

/// The embedding of an L or an R.
fn multiply_out(order: usize, steps: &[Step], graph: &mut Graph) -> Result<Grid, Fault> {
    let mut product = Complex::from(operations::eye(order, graph)?);
    for step in steps {
        product = match step {
            Step::Times(factor) => factor.multiply(&product, graph)?,
            Step::Adjoint(factor) => factor.adjoint(graph)?.multiply(&product, graph)?,
            Step::Pad(first, rows) => {
                product.map(|part| Ok(Value::new(part.matrix(graph)?.pad(*first, *rows), graph)))?
            }
        };
    }
    Ok(Grid::embedding(&*product.re.matrix(graph)?, &*product.imag(graph)?.matrix(graph)?))
}
