//! Complex arithmetic on pairs of real values.

use super::blocks::assemble;
use super::lazy::Lazy;
use super::operations;
use super::value::Value;
use crate::linalg::vector::binary_unit;
use crate::model::graph::function::Function;
use crate::model::graph::{Fault, Graph, Scalar};
use crate::model::syntax::Elementary;

/// Both parts have one shape. A real value has no imaginary part, and costs no more for being held here.
#[derive(Clone)]
pub struct Complex {
    pub re: Lazy,
    pub im: Option<Lazy>,
}

impl From<Lazy> for Complex {
    fn from(re: Lazy) -> Self {
        Self { re, im: None }
    }
}

impl From<Value> for Complex {
    fn from(re: Value) -> Self {
        Lazy::Ready(re).into()
    }
}

fn negative(part: &Lazy, graph: &mut Graph) -> Result<Lazy, Fault> {
    Lazy::Ready(Value::number(-1.0)).multiply(part.clone(), graph)
}

impl Complex {
    pub fn new(re: Value, im: Option<Value>) -> Self {
        Self { re: Lazy::Ready(re), im: im.map(Lazy::Ready) }
    }

    pub fn shape(&self) -> (usize, usize) {
        self.re.shape()
    }

    pub fn is_complex(&self) -> bool {
        self.im.is_some()
    }

    pub fn parts(&self) -> impl Iterator<Item = &Lazy> {
        [&self.re].into_iter().chain(&self.im)
    }

    /// For a place where the macro allows nothing else.
    pub fn real(&self, graph: &mut Graph) -> Result<Value, Fault> {
        if self.is_complex() {
            return Err(Fault::Invalid("a real value is needed".into()));
        }
        self.re.force(graph)
    }

    /// The imaginary part, even of a real value.
    pub fn imag(&self, graph: &mut Graph) -> Result<Lazy, Fault> {
        match &self.im {
            Some(im) => Ok(im.clone()),
            None if self.re.as_scalar().is_some() => Ok(Lazy::Ready(Value::number(0.0))),
            None => operations::zeros(self.shape().0, self.shape().1, graph).map(Lazy::Ready),
        }
    }

    /// Applies a linear function of real values.
    pub fn map<T: Into<Lazy>>(
        &self,
        mut function: impl FnMut(&Lazy) -> Result<T, Fault>,
    ) -> Result<Self, Fault> {
        let mut part = |part| function(part).map(T::into);
        Ok(Self { re: part(&self.re)?, im: self.im.as_ref().map(part).transpose()? })
    }

    /// Applies a function of real values that is linear in each of the two.
    pub fn bilinear<T: Into<Lazy>>(
        &self,
        other: &Self,
        graph: &mut Graph,
        function: impl Fn(&Lazy, &Lazy, &mut Graph) -> Result<T, Fault>,
    ) -> Result<Self, Fault> {
        let by_real = other.map(|part| function(&self.re, part, graph))?;
        let Some(im) = &self.im else { return Ok(by_real) };
        let by_imaginary = other.map(|part| function(im, part, graph))?;
        let (Some(first), Some(second)) = (by_real.im, by_imaginary.im) else {
            return Ok(Self { re: by_real.re, im: Some(by_imaginary.re) });
        };
        Ok(Self {
            re: Lazy::add(vec![(1.0, by_real.re), (-1.0, second)], graph)?,
            im: Some(Lazy::add(vec![(1.0, first), (1.0, by_imaginary.re)], graph)?),
        })
    }

    pub fn add<'a>(
        terms: impl Iterator<Item = (f64, &'a Self)> + Clone,
        graph: &mut Graph,
    ) -> Result<Self, Fault> {
        let re = Lazy::add(terms.clone().map(|(sign, term)| (sign, term.re.clone())).collect(), graph)?;
        let imaginary: Vec<_> = terms.filter_map(|(sign, term)| Some((sign, term.im.clone()?))).collect();
        if imaginary.is_empty() {
            return Ok(re.into());
        }
        let mut im = Lazy::add(imaginary, graph)?;
        if im.as_scalar().is_some() && re.as_scalar().is_none() {
            im = im.multiply(operations::ones(re.shape().0, re.shape().1, graph)?.into(), graph)?;
        }
        Ok(Self { re, im: Some(im) })
    }

    pub fn multiply(&self, other: &Self, graph: &mut Graph) -> Result<Self, Fault> {
        self.bilinear(other, graph, |a, b, graph| a.clone().multiply(b.clone(), graph))
    }

    pub fn hadamard(&self, other: &Self, graph: &mut Graph) -> Result<Self, Fault> {
        self.bilinear(other, graph, |a, b, graph| match a.as_scalar().zip(b.as_scalar()) {
            Some((a, b)) => Ok(Value::Scalar(graph.product(a, b))),
            None => operations::hadamard(&*a.matrix(graph)?, &*b.matrix(graph)?, graph),
        })
    }

    pub fn conj(&self, graph: &mut Graph) -> Result<Self, Fault> {
        Ok(Self { re: self.re.clone(), im: self.im.as_ref().map(|im| negative(im, graph)).transpose()? })
    }

    pub fn transpose(&self, graph: &mut Graph) -> Result<Self, Fault> {
        self.map(|part| part.clone().transpose(graph))
    }

    pub fn adjoint(&self, graph: &mut Graph) -> Result<Self, Fault> {
        self.transpose(graph)?.conj(graph)
    }

    /// Makes a scalar of a 1 by 1 matrix.
    pub fn to_scalar(&self, graph: &mut Graph) -> Result<Self, Fault> {
        self.map(|part| part.force(graph).map(Value::into_scalar))
    }

    /// That of each entry.
    pub fn reciprocal(&self, graph: &mut Graph) -> Result<Self, Fault> {
        let invert = |real: &Self, graph: &mut Graph| {
            operations::power(&real.re.force(graph)?, Scalar::constant(-1.0), graph).map(Self::from)
        };
        if !self.is_complex() {
            return invert(self, graph);
        }
        // In the unit of its constants, the square of each entry stays in range.
        let parts = [self.re.force(graph)?, self.imag(graph)?.force(graph)?];
        let unit = Self::from(operations::pair(&parts, graph, |re, im, _| {
            let size = re.as_constant().zip(im.as_constant()).map_or(1.0, |(re, im)| binary_unit([re, im]));
            Ok(Scalar::constant(size.recip()))
        })?);
        let scaled = self.hadamard(&unit, graph)?;
        let conjugate = scaled.conj(graph)?;
        let square = scaled.hadamard(&conjugate, graph)?;
        conjugate.hadamard(&invert(&square, graph)?, graph)?.hadamard(&unit, graph)
    }

    /// Its entries as scalars, column by column.
    pub fn entries(&self, graph: &mut Graph) -> Result<Vec<Self>, Fault> {
        let (rows, columns) = self.shape();
        graph.reserve(rows as f64 * columns as f64)?;
        let (re, im) = (self.re.force(graph)?, self.im.as_ref().map(|im| im.force(graph)).transpose()?);
        let entry = |part: &Value, k| Value::Scalar(part.entry(k));
        Ok((0..rows * columns)
            .map(|k| Self::new(entry(&re, k), im.as_ref().map(|im| entry(im, k))))
            .collect())
    }

    /// That of all its entries. They are joined in pairs, since a chain's gradients would take n² reals.
    pub fn product(&self, graph: &mut Graph) -> Result<Self, Fault> {
        let mut factors = self.entries(graph)?;
        while factors.len() > 1 {
            let join = |pair: &[Self]| match pair {
                [a, b] => a.multiply(b, graph),
                _ => Ok(pair[0].clone()),
            };
            factors = factors.chunks(2).map(join).collect::<Result<_, _>>()?;
        }
        Ok(factors.pop().unwrap_or_else(|| Value::number(1.0).into()))
    }

    /// That of each entry, by repeated squaring.
    pub fn whole_power(&self, exponent: i64, graph: &mut Graph) -> Result<Self, Fault> {
        let base = if exponent < 0 { self.reciprocal(graph)? } else { self.clone() };
        let mut power = Self::from(operations::power(&self.re.force(graph)?, Scalar::ZERO, graph)?);
        let count = exponent.unsigned_abs();
        for bit in (0..u64::BITS - count.leading_zeros()).rev() {
            power = power.hadamard(&power, graph)?;
            if count >> bit & 1 == 1 {
                power = power.hadamard(&base, graph)?;
            }
        }
        Ok(power)
    }

    /// The macro allows a complex argument only for `exp`.
    pub fn each(&self, function: Elementary, graph: &mut Graph) -> Result<Self, Fault> {
        let apply = |function, value: Value, graph: &mut Graph| {
            operations::each(&value, graph, |x, graph| graph.apply(Function::Elementary(function), &[x]))
        };
        let (Elementary::Exp, Some(im)) = (function, &self.im) else {
            return apply(function, self.real(graph)?, graph).map(Self::from);
        };
        let [cos, sin] = [Elementary::Cos, Elementary::Sin].map(|part| apply(part, im.force(graph)?, graph));
        Self::from(apply(function, self.re.force(graph)?, graph)?)
            .hadamard(&Self::new(cos?, Some(sin?)), graph)
    }

    /// [A, -B; B, A] for A + i B, even if B is zero.
    pub fn embedding(&self, graph: &mut Graph) -> Result<Value, Fault> {
        let im = self.imag(graph)?;
        let [re, minus, im] = [&self.re, &negative(&im, graph)?, &im].map(|part| part.force(graph));
        let re = Some(re?);
        assemble(&[vec![re.clone(), Some(minus?)], vec![Some(im?), re]], graph)
    }

    /// A real matrix with the same eigenvalues and singular values: itself, or else its embedding.
    pub fn as_real(&self, graph: &mut Graph) -> Result<Value, Fault> {
        if self.is_complex() { self.embedding(graph) } else { self.re.force(graph) }
    }

    pub fn solve(&self, right: &Self, graph: &mut Graph) -> Result<Self, Fault> {
        if !self.is_complex() {
            let matrix = self.re.matrix(graph)?;
            return right.map(|part| operations::solve(&matrix, &*part.matrix(graph)?, graph));
        }
        let (rows, columns) = right.shape();
        operations::check_solvable(self.shape(), (rows, columns))?;
        let stacked = [vec![Some(right.re.force(graph)?)], vec![Some(right.imag(graph)?.force(graph)?)]];
        let [matrix, stacked] =
            [self.embedding(graph)?, assemble(&stacked, graph)?].map(|value| value.matrix(graph));
        let solution = Lazy::Ready(operations::solve(&matrix, &stacked, graph)?);
        let [re, im] = [0, rows].map(|top| solution.part(top..top + rows, 0..columns, graph));
        Ok(Self::new(re?, Some(im?)))
    }
}
