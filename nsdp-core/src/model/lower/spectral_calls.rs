//! Builds the functions of a symmetric or Hermitian matrix, one diagonal block at a time.

use std::cell::Cell;
use std::rc::Rc;

use super::symmetry::{Cancellation, Subject};
use crate::linalg::components::Components;
use crate::linalg::vector::largest;
use crate::model::graph::algebra::Grid;
use crate::model::graph::matrix_function::MatrixFunction;
use crate::model::graph::spectral::{NEGLIGIBLE, Spectral, output_positions};
use crate::model::graph::{Fault, Graph, SCALAR_BYTES, Scalar};
use crate::model::values::complex::Complex;
use crate::model::values::operations::{self, matrix_function};
use crate::model::values::value::{Value, misfit};

/// Entries that must be zero for a function to be defined, unless they are but rounding beside its argument.
pub struct Vanishing {
    pub name: String,
    pub entries: Grid,
    pub argument: Grid,
}

/// What the calls ask of their arguments, which is seen to once the graph is whole.
#[derive(Default)]
pub struct Claims {
    /// The matrices that must be symmetric or Hermitian.
    pub mirrored: Vec<(Subject, Grid)>,
    /// Large ones, each with its name, that need be built and tested only if their flag has been set.
    pub waiting: Vec<(String, Complex, Rc<Cell<bool>>)>,
    pub vanishing: Vec<Vanishing>,
    /// The text of the call that is being built.
    pub call: &'static str,
    /// Set if the variables are numbers. Symmetry is then judged at once.
    pub at_point: Option<Cancellation>,
}

impl Claims {
    /// One of the call that is being built. `which` tells it from any other.
    pub fn argument(&mut self, which: &str, value: &Complex, graph: &mut Graph) -> Result<Argument, Fault> {
        self.named(format!("the {which}argument of {}", self.call), value, graph)
    }

    pub fn named(&mut self, name: String, value: &Complex, graph: &mut Graph) -> Result<Argument, Fault> {
        operations::square_shape(value.shape())?;
        let settled =
            self.at_point.as_ref().map(|rounding| rounding.hermitian(&name, value, graph)).transpose()?;
        let value = settled.as_ref().unwrap_or(value);
        let re = value.re.matrix(graph)?.grid.clone();
        let im = value.imag(graph)?.matrix(graph)?.grid.clone();
        let is_complex = value.is_complex();
        let grid = if is_complex { Grid::embedding(&re, &im) } else { re.clone() };
        graph.account.charge(SCALAR_BYTES * grid.stored().len() as f64);
        self.mirrored.push((Subject { name, is_complex }, grid));
        Ok(Argument::new(re, im))
    }

    /// Call this once the whole model has been read.
    pub fn end_waiting(&mut self, graph: &mut Graph) -> Result<(), Fault> {
        let needed = std::mem::take(&mut self.waiting).into_iter().filter(|(.., is_needed)| is_needed.get());
        needed.into_iter().try_for_each(|(name, value, _)| self.named(name, &value, graph).map(drop))
    }

    pub fn scalars_mut(&mut self) -> impl Iterator<Item = &mut Scalar> {
        self.mirrored.iter_mut().flat_map(|(_, grid)| grid.stored_mut())
    }

    /// It is finite only where S is zero on the null space of T. Where that is constant, this becomes a hidden
    /// equality, and the function is taken on the rest of the space, where its domain has an interior.
    pub fn relative_entropy(&mut self, s: &Complex, t: &Complex, graph: &mut Graph) -> Result<Scalar, Fault> {
        let (first, second) = (self.argument("first ", s, graph)?, self.argument("second ", t, graph)?);
        if s.shape() != t.shape() {
            return Err(misfit("the two matrices must have one order", s.shape(), t.shape()));
        }
        let is_constant = first.re.is_finite_constant() && first.im.is_finite_constant();
        let Some([null, rest]) = (!is_constant).then(|| second.split_space(graph)).transpose()?.flatten()
        else {
            return relative_entropy(&first, &second, graph);
        };
        let entries = s
            .multiply(&null, graph)?
            .embedding(graph)?
            .matrix(graph)
            .part(0..2 * s.shape().0, 0..null.shape().1);
        self.vanishing.push(Vanishing {
            name: format!("the domain of {}", self.call),
            entries,
            argument: first.re,
        });
        let mut on_rest = |matrix: &Complex| {
            let part = rest.adjoint(graph)?.multiply(matrix, graph)?.multiply(&rest, graph)?;
            Ok(Argument::new(
                part.re.matrix(graph)?.grid.clone(),
                part.imag(graph)?.matrix(graph)?.grid.clone(),
            ))
        };
        relative_entropy(&on_rest(s)?, &on_rest(t)?, graph)
    }
}

/// A Hermitian matrix, of which only the lower triangle is read.
pub struct Argument {
    re: Grid,
    im: Grid,
    /// A constant entry this small may stand for zero.
    rounding: f64,
}

impl Argument {
    fn new(re: Grid, im: Grid) -> Self {
        let rounding = NEGLIGIBLE * largest(re.stored().iter().filter_map(|entry| entry.as_constant()));
        Self { re, im, rounding }
    }

    /// Orthonormal bases of the null space of its constant blocks, if there is one, and of the rest.
    fn split_space(&self, graph: &Graph) -> Result<Option<[Complex; 2]>, Fault> {
        let order = self.re.rows;
        // The entries of each stack, and the number of its columns.
        let mut bases = [(Vec::new(), 0), (Vec::new(), 0)];
        for block in self.blocks() {
            let (stack, n) = (self.stack(&block, self.is_complex_in(&block), graph)?, block.len());
            let singular =
                stack.is_finite_constant().then(|| Spectral::null_space(&stack.values(&[1.0]))).flatten();
            let (vectors, count) =
                singular.map_or((Grid::identity(n), 0), |(vectors, count)| (Grid::constant(&vectors), count));
            for j in 0..n {
                let (entries, columns) = &mut bases[usize::from(j >= count)];
                entries.extend(
                    vectors.column(j).map(|(i, entry)| (i / n * order + block[i % n], *columns, entry)),
                );
                *columns += 1;
            }
        }
        let unstack = |(entries, columns): (Vec<_>, usize)| {
            let stack = Grid::sparse(2 * order, columns, entries.into_iter());
            let [re, im] = [0, order].map(|top| Value::new(stack.part(top..top + order, 0..columns), graph));
            Complex::new(re, Some(im))
        };
        Ok((bases[0].1 > 0).then(|| bases.map(unstack)))
    }

    fn blocks(&self) -> Vec<Vec<usize>> {
        let entries = self.re.nonzeros().chain(self.im.nonzeros());
        Components::new(self.re.rows, entries.map(|(i, j, _)| (i, j))).members
    }

    fn is_complex_in(&self, block: &[usize]) -> bool {
        block.iter().any(|&j| self.im.column(j).any(|(i, _)| i > j && block.binary_search(&i).is_ok()))
    }

    /// Whether a block is one constant entry that passes the test.
    fn is_entry(&self, block: &[usize], test: impl Fn(f64) -> bool) -> bool {
        matches!(*block, [i] if self.re.at(i, i).as_constant().is_some_and(test))
    }

    fn stack(&self, block: &[usize], is_complex: bool, graph: &Graph) -> Result<Grid, Fault> {
        let n = block.len();
        let rows = if is_complex { 2 * n } else { n };
        graph.reserve(rows as f64 * n as f64)?;
        Ok(Grid::from_fn(rows, n, |row, column| match (block[row % n], block[column]) {
            (i, j) if row < n => self.re.at(i.max(j), i.min(j)),
            (i, j) if i > j => self.im.at(i, j),
            (i, j) if i < j => self.im.at(j, i).negated(),
            _ => Scalar::ZERO,
        }))
    }

    pub fn logdet(&self, graph: &mut Graph) -> Result<Value, Fault> {
        if self.im.nonzeros().next().is_none() {
            return matrix_function(MatrixFunction::Logdet, self.re.clone(), graph);
        }
        let twice = matrix_function(MatrixFunction::Logdet, Grid::hermitian(&self.re, &self.im), graph)?;
        operations::multiply(&Value::number(0.5), &twice, graph)
    }

    /// For a function whose result is a matrix.
    pub fn apply(&self, function: Spectral, graph: &mut Graph) -> Result<Complex, Fault> {
        let order = self.re.rows;
        let mut unknowns = Vec::new();
        for block in self.blocks() {
            if function.is_root() && self.is_entry(&block, |entry| (-self.rounding..=0.0).contains(&entry)) {
                continue;
            }
            let input = self.stack(&block, self.is_complex_in(&block), graph)?;
            let (n, positions) = (block.len(), output_positions(input.shape()));
            let outputs = matrix_function(MatrixFunction::Spectral(function), input, graph)?;
            let place = |(k, (i, j)): (usize, (usize, usize))| {
                (i / n * order + block[i % n], block[j], outputs.entry(k))
            };
            unknowns.extend(positions.into_iter().enumerate().map(place));
        }
        let is_complex = unknowns.iter().any(|&(i, ..)| i >= order);
        let [re, im] =
            Grid::of_unknowns(order, unknowns.into_iter()).parts().map(|part| Value::new(part, graph));
        Ok(Complex::new(re, is_complex.then_some(im)))
    }

    pub fn entropy(&self, graph: &mut Graph) -> Result<Scalar, Fault> {
        let mut terms = Vec::new();
        for block in self.blocks() {
            if !self.is_entry(&block, |entry| (-self.rounding..=0.0).contains(&entry)) {
                let input = self.stack(&block, self.is_complex_in(&block), graph)?;
                terms.push(
                    matrix_function(MatrixFunction::Spectral(Spectral::Entropy), input, graph)?.scalar()?,
                );
            }
        }
        Ok(graph.sum(terms.iter().map(|term| term.scaled(1.0))))
    }
}

/// As the cross entropy -tr S ln T, less the entropy of S.
fn relative_entropy(s: &Argument, t: &Argument, graph: &mut Graph) -> Result<Scalar, Fault> {
    let mut terms = vec![s.entropy(graph)?.scaled(-1.0)];
    for block in t.blocks() {
        let is_zero = |each: &Argument| each.is_entry(&block, |entry| entry.abs() <= each.rounding);
        if is_zero(s) && is_zero(t) {
            continue;
        }
        let is_complex = s.is_complex_in(&block) || t.is_complex_in(&block);
        let [first, second] = [s.stack(&block, is_complex, graph)?, t.stack(&block, is_complex, graph)?];
        // Against a constant that has a logarithm, it is linear in S.
        let term = match second
            .is_finite_constant()
            .then(|| Spectral::logarithm(&second.values(&[1.0])))
            .flatten()
        {
            Some(logarithm) => operations::dot(&Grid::constant(&-logarithm), &first, graph)?,
            None => {
                let both =
                    Grid::new(first.rows, 2 * block.len(), [first.entries(), second.entries()].concat());
                matrix_function(MatrixFunction::Spectral(Spectral::CrossEntropy), both, graph)?.scalar()?
            }
        };
        terms.push(term.scaled(1.0));
    }
    Ok(graph.sum(terms))
}
