//! Large matrix products that wait until it is known how much of them is needed.
//!
//! A trace or a sum of one passes its weights through the constant factors, and a part of one takes
//! the rows of the left factor and the columns of the right.

use std::cell::{Cell, OnceCell};
use std::ops::Range;
use std::rc::Rc;

use super::operations;
use super::value::{Matrix, Value};
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, Scalar};

/// Tuning: a product with fewer terms than this costs too little to put off.
const LEAST_TERMS: usize = 4096;
/// Tuning: no more operations wait on each other, which bounds the recursion and the work that it repeats.
const MOST_DEPTH: usize = 8;

#[derive(Clone)]
pub enum Lazy {
    Ready(Value),
    Pending(Rc<Pending>),
}

impl From<Value> for Lazy {
    fn from(value: Value) -> Self {
        Self::Ready(value)
    }
}

enum Operation {
    Product(Lazy, Lazy),
    Scaled(Scalar, Lazy),
    Sum(Vec<(f64, Lazy)>),
    Transpose(Lazy),
    Deferred(Rc<dyn Deferred>),
}

/// A matrix whose weighted sum costs far less than its entries.
pub trait Deferred {
    fn entries(&self, graph: &mut Graph) -> Result<Value, Fault>;
    fn weigh(&self, weights: &Grid, graph: &mut Graph) -> Result<Scalar, Fault>;
}

/// A term of a matrix.
pub enum Summand {
    Entries(Grid),
    /// The L and R of L R'.
    Outer([Grid; 2]),
}

pub struct Pending {
    operation: Operation,
    shape: (usize, usize),
    depth: usize,
    whole: OnceCell<Value>,
    /// How many more entries its parts may have, before it is cheaper to build it whole.
    allowance: Cell<usize>,
}

impl Lazy {
    fn pending(operation: Operation, shape: (usize, usize), graph: &mut Graph) -> Result<Self, Fault> {
        let depth = 1 + match &operation {
            Operation::Product(left, right) => left.depth().max(right.depth()),
            Operation::Scaled(_, inner) | Operation::Transpose(inner) => inner.depth(),
            Operation::Deferred(_) => 0,
            Operation::Sum(terms) => terms.iter().map(|(_, term)| term.depth()).max().unwrap_or(0),
        };
        let mut allowance = shape.0.saturating_mul(shape.1);
        if let Operation::Product(left, right) = &operation {
            // An entry costs a whole row and column, however sparse they are.
            let terms = left.stored().saturating_mul(shape.1).min(right.stored().saturating_mul(shape.0));
            allowance = allowance.min(terms / left.shape().1.max(1));
        }
        let lazy = Self::Pending(Rc::new(Pending {
            operation,
            shape,
            depth,
            whole: OnceCell::new(),
            allowance: Cell::new(allowance),
        }));
        if depth < MOST_DEPTH { Ok(lazy) } else { lazy.force(graph).map(Self::Ready) }
    }

    pub fn deferred(
        matrix: Rc<dyn Deferred>,
        shape: (usize, usize),
        graph: &mut Graph,
    ) -> Result<Self, Fault> {
        Self::pending(Operation::Deferred(matrix), shape, graph)
    }

    fn depth(&self) -> usize {
        self.waiting().map_or(0, |pending| pending.depth)
    }

    fn waiting(&self) -> Option<&Pending> {
        match self {
            Self::Pending(pending) if pending.whole.get().is_none() => Some(pending),
            Self::Pending(_) | Self::Ready(_) => None,
        }
    }

    pub fn is_waiting(&self) -> bool {
        self.waiting().is_some()
    }

    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::Ready(value) => value.shape(),
            Self::Pending(pending) => pending.shape,
        }
    }

    fn as_sparse(&self) -> Option<&Grid> {
        if let Self::Ready(Value::Matrix(matrix)) = self {
            matrix.is_sparse().then_some(matrix)
        } else {
            None
        }
    }

    /// How many of its entries may be other than zero.
    pub fn stored(&self) -> usize {
        self.as_sparse().map_or(self.shape().0.saturating_mul(self.shape().1), |matrix| matrix.stored().len())
    }

    pub fn as_scalar(&self) -> Option<Scalar> {
        if let Self::Ready(Value::Scalar(scalar)) = self { Some(*scalar) } else { None }
    }

    fn as_constant(&self) -> Option<&Grid> {
        match self {
            Self::Ready(Value::Matrix(matrix)) if matrix.is_finite_constant() => Some(matrix),
            Self::Ready(_) | Self::Pending(_) => None,
        }
    }

    pub fn force(&self, graph: &mut Graph) -> Result<Value, Fault> {
        let pending = match self {
            Self::Ready(value) => return Ok(value.clone()),
            Self::Pending(pending) => pending,
        };
        if let Some(whole) = pending.whole.get() {
            return Ok(whole.clone());
        }
        let whole = match &pending.operation {
            Operation::Product(left, right) => {
                operations::multiply(&left.force(graph)?, &right.force(graph)?, graph)?
            }
            Operation::Scaled(factor, inner) => {
                operations::multiply(&Value::Scalar(*factor), &inner.force(graph)?, graph)?
            }
            Operation::Sum(terms) => add_each(terms, graph, Self::force)?,
            Operation::Transpose(inner) => operations::transpose(&inner.force(graph)?),
            Operation::Deferred(matrix) => matrix.entries(graph)?,
        };
        Ok(pending.whole.get_or_init(|| whole).clone())
    }

    pub fn matrix(&self, graph: &mut Graph) -> Result<Rc<Matrix>, Fault> {
        Ok(self.force(graph)?.matrix(graph))
    }

    pub fn multiply(self, other: Self, graph: &mut Graph) -> Result<Self, Fault> {
        let ((rows, inner), (height, columns)) = (self.shape(), other.shape());
        let is_large = rows.saturating_mul(inner).saturating_mul(columns) >= LEAST_TERMS;
        let is_cheap = || {
            self.as_sparse()
                .and(other.as_sparse())
                .or_else(|| self.as_constant().and(other.as_constant()))
                .is_some()
        };
        match (self.as_scalar(), other.as_scalar()) {
            (Some(factor), None) if other.is_waiting() => {
                Self::pending(Operation::Scaled(factor, other), (height, columns), graph)
            }
            (None, Some(factor)) if self.is_waiting() => {
                Self::pending(Operation::Scaled(factor, self), (rows, inner), graph)
            }
            (None, None) if inner == height && is_large && !is_cheap() => {
                Self::pending(Operation::Product(self, other), (rows, columns), graph)
            }
            _ => operations::multiply(&self.force(graph)?, &other.force(graph)?, graph).map(Self::Ready),
        }
    }

    pub fn add(terms: Vec<(f64, Self)>, graph: &mut Graph) -> Result<Self, Fault> {
        match terms.iter().find_map(|(_, term)| term.waiting()).map(|pending| pending.shape) {
            Some(shape) if terms.iter().all(|(_, term)| term.shape() == shape) => {
                Self::pending(Operation::Sum(terms), shape, graph)
            }
            _ => add_each(&terms, graph, Self::force).map(Self::Ready),
        }
    }

    pub fn transpose(self, graph: &mut Graph) -> Result<Self, Fault> {
        let (rows, columns) = self.shape();
        if self.is_waiting() {
            return Self::pending(Operation::Transpose(self), (columns, rows), graph);
        }
        Ok(Self::Ready(operations::transpose(&self.force(graph)?)))
    }

    /// The entries in these rows and columns, as a matrix.
    pub fn part(&self, down: Range<usize>, across: Range<usize>, graph: &mut Graph) -> Result<Value, Fault> {
        let is_worthwhile = |pending: &&Pending| {
            pending.allowance.set(pending.allowance.get().saturating_sub(down.len() * across.len()));
            pending.allowance.get() > 0
        };
        let Some(pending) = self.waiting().filter(is_worthwhile) else {
            let whole = self.matrix(graph)?;
            graph.reserve((down.len() as f64 * across.len() as f64).min(whole.stored().len() as f64))?;
            return Ok(Value::new(whole.part(down, across), graph));
        };
        match &pending.operation {
            Operation::Product(left, right) => {
                let inner = 0..left.shape().1;
                operations::multiply(
                    &left.part(down, inner.clone(), graph)?,
                    &right.part(inner, across, graph)?,
                    graph,
                )
            }
            Operation::Scaled(factor, inner) => {
                operations::multiply(&Value::Scalar(*factor), &inner.part(down, across, graph)?, graph)
            }
            Operation::Sum(terms) => {
                add_each(terms, graph, |term, graph| term.part(down.clone(), across.clone(), graph))
            }
            Operation::Transpose(inner) => Ok(operations::transpose(&inner.part(across, down, graph)?)),
            Operation::Deferred(_) => Self::Ready(self.force(graph)?).part(down, across, graph),
        }
    }

    fn is_waiting_square(&self) -> bool {
        self.is_waiting() && self.shape().0 == self.shape().1
    }

    /// From a column to a diagonal matrix, and back.
    pub fn diag(&self, graph: &mut Graph) -> Result<Value, Fault> {
        if !self.is_waiting_square() {
            return operations::diag(&*self.matrix(graph)?, graph);
        }
        let entry = |i| self.part(i..i + 1, i..i + 1, graph)?.scalar();
        let entries: Vec<_> = (0..self.shape().0).map(entry).collect::<Result<_, _>>()?;
        Ok(Value::new(Grid::new(entries.len(), 1, entries), graph))
    }

    pub fn trace(&self, graph: &mut Graph) -> Result<Value, Fault> {
        if self.is_waiting_square() {
            return self.weigh(&Grid::identity(self.shape().0), graph).map(Value::Scalar);
        }
        operations::trace(&*self.matrix(graph)?, graph)
    }

    pub fn sum(&self, graph: &mut Graph) -> Result<Value, Fault> {
        if self.is_waiting() {
            let ones = operations::ones(self.shape().0, self.shape().1, graph)?;
            return self.weigh(&ones.matrix(graph), graph).map(Value::Scalar);
        }
        operations::sum(&*self.matrix(graph)?, graph)
    }

    pub fn dot(&self, other: &Self, graph: &mut Graph) -> Result<Value, Fault> {
        for (a, b) in [(self, other), (other, self)] {
            if let Some(weights) = b.as_constant().filter(|_| a.is_waiting() && a.shape() == b.shape()) {
                return a.weigh(weights, graph).map(Value::Scalar);
            }
        }
        operations::dot(&*self.matrix(graph)?, &*other.matrix(graph)?, graph).map(Value::Scalar)
    }

    /// The sum of its entries, each times its constant weight.
    fn weigh(&self, weights: &Grid, graph: &mut Graph) -> Result<Scalar, Fault> {
        let Some(pending) = self.waiting() else {
            return operations::dot(weights, &*self.matrix(graph)?, graph);
        };
        match &pending.operation {
            Operation::Product(left, right) => match (left.as_constant(), right.as_constant()) {
                (Some(left), _) => right.weigh(&left.transpose().multiply(weights, graph)?, graph),
                (_, Some(right)) => left.weigh(&weights.multiply(&right.transpose(), graph)?, graph),
                (None, None) => {
                    let [left, right] = [left.force(graph)?, right.force(graph)?];
                    let weighted = weights.multiply(&right.matrix(graph).transpose(), graph)?;
                    operations::dot(&weighted, &left.matrix(graph), graph)
                }
            },
            Operation::Scaled(factor, inner) => {
                inner.weigh(weights, graph).map(|sum| graph.product(*factor, sum))
            }
            Operation::Sum(terms) => {
                add_each(terms, graph, |term, graph| term.weigh(weights, graph).map(Value::Scalar))?.scalar()
            }
            Operation::Transpose(inner) => inner.weigh(&weights.transpose(), graph),
            Operation::Deferred(matrix) => matrix.weigh(weights, graph),
        }
    }

    /// The factors of a product that waits, grouped so that their inner size is the least.
    fn thin_factors(&self, graph: &mut Graph) -> Result<Option<[Self; 2]>, Fault> {
        let Self::Pending(pending) = self else { return Ok(None) };
        let Operation::Product(left, right) = &pending.operation else { return Ok(None) };
        let is_thinner = |[first, _]: &[Self; 2]| first.shape().1 < left.shape().1;
        if let Some([first, middle]) = left.thin_factors(graph)?.filter(is_thinner) {
            return Ok(Some([first, middle.multiply(right.clone(), graph)?]));
        }
        if let Some([middle, last]) = right.thin_factors(graph)?.filter(is_thinner) {
            return Ok(Some([left.clone().multiply(middle, graph)?, last]));
        }
        Ok(Some([left.clone(), right.clone()]))
    }

    /// Its terms, in which a product of thin factors is not multiplied out.
    pub fn summands(&self, graph: &mut Graph) -> Result<Vec<Summand>, Fault> {
        let (rows, columns) = self.shape();
        let scaled = |all: Vec<Summand>, factor: Scalar, graph: &mut Graph| {
            Vec::from_iter(all.into_iter().map(|summand| match summand {
                Summand::Entries(grid) => Summand::Entries(grid.scale(factor, graph)),
                Summand::Outer([left, right]) => Summand::Outer([left.scale(factor, graph), right]),
            }))
        };
        if let Some([left, right]) =
            self.thin_factors(graph)?.filter(|[left, _]| left.shape().1 < rows.min(columns))
        {
            return Ok(vec![Summand::Outer([
                left.matrix(graph)?.grid.clone(),
                right.matrix(graph)?.transpose(),
            ])]);
        }
        let operation = if let Self::Pending(pending) = self { Some(&pending.operation) } else { None };
        Ok(match operation {
            Some(Operation::Scaled(factor, inner)) => scaled(inner.summands(graph)?, *factor, graph),
            Some(Operation::Sum(terms)) => {
                let mut all = Vec::new();
                for (sign, term) in terms {
                    let own = term.summands(graph)?;
                    all.extend(if *sign == 1.0 { own } else { scaled(own, Scalar::constant(*sign), graph) });
                }
                all
            }
            Some(Operation::Transpose(inner)) => {
                Vec::from_iter(inner.summands(graph)?.into_iter().map(|summand| match summand {
                    Summand::Entries(grid) => Summand::Entries(grid.transpose()),
                    Summand::Outer([left, right]) => Summand::Outer([right, left]),
                }))
            }
            Some(Operation::Product(..) | Operation::Deferred(_)) | None => {
                vec![Summand::Entries(self.matrix(graph)?.grid.clone())]
            }
        })
    }
}

fn add_each(
    terms: &[(f64, Lazy)],
    graph: &mut Graph,
    mut value: impl FnMut(&Lazy, &mut Graph) -> Result<Value, Fault>,
) -> Result<Value, Fault> {
    let values = terms.iter().map(|(sign, term)| Ok((*sign, value(term, graph)?)));
    operations::add(&values.collect::<Result<Vec<_>, _>>()?, graph)
}
