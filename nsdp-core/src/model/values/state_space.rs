//! A system whose matrices are expressions, and the ways to join systems.

use std::ops::Range;
use std::rc::Rc;

use super::blocks::offsets;
use super::lazy::Lazy;
use super::operations;
use super::value::{Value, misfit};
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, Scalar};

/// Theory: sample times that differ by a lesser share do so by rounding.
const SAME_TIME: f64 = 1e-12;

/// The row and the column of a block's first entry.
pub type Corner = (usize, usize);

#[derive(Clone)]
pub struct StateSpace {
    /// A is the sum of these blocks. No system needs it whole, so a loop around a large plant stays of low rank.
    pub a: Vec<(Corner, Lazy)>,
    pub b: Lazy,
    pub c: Lazy,
    pub d: Lazy,
    pub sample_time: Option<f64>,
}

/// A matrix, even of a scalar.
pub fn as_matrix(lazy: &Lazy, graph: &Graph) -> Lazy {
    lazy.as_scalar().map_or_else(|| lazy.clone(), |scalar| Value::new(Grid::single(scalar), graph).into())
}

/// The sum of these multiples of blocks.
fn gather(shape: Corner, blocks: &[(Corner, f64, &Lazy)], graph: &mut Graph) -> Result<Lazy, Fault> {
    let mut terms = Vec::new();
    for &((top, left), factor, block) in blocks {
        let block = block.matrix(graph)?;
        graph.reserve(block.stored().len() as f64)?;
        terms.extend(block.nonzeros().map(|(i, j, entry)| (top + i, left + j, entry.scaled(factor))));
    }
    let grid = Grid::gather(shape, terms.into_iter(), graph);
    Ok(Value::new(grid, graph).into())
}

fn times(a: &Lazy, b: &Lazy, graph: &mut Graph) -> Result<Lazy, Fault> {
    a.clone().multiply(b.clone(), graph)
}

/// a + b c.
fn plus_product(a: Lazy, b: &Lazy, c: &Lazy, graph: &mut Graph) -> Result<Lazy, Fault> {
    Lazy::add(vec![(1.0, a), (1.0, times(b, c, graph)?)], graph)
}

fn stacked(top: &Lazy, bottom: &Lazy, graph: &mut Graph) -> Result<Lazy, Fault> {
    let (rows, columns) = top.shape();
    gather((rows + bottom.shape().0, columns), &[((0, 0), 1.0, top), ((rows, 0), 1.0, bottom)], graph)
}

fn side_by_side(left: &Lazy, right: &Lazy, graph: &mut Graph) -> Result<Lazy, Fault> {
    let (rows, columns) = left.shape();
    gather((rows, columns + right.shape().1), &[((0, 0), 1.0, left), ((0, columns), 1.0, right)], graph)
}

/// The one that these share. A static gain in continuous time goes with any.
fn common_sample_time<'a>(all: impl IntoIterator<Item = &'a StateSpace>) -> Result<Option<f64>, Fault> {
    let timed = all.into_iter().filter(|system| system.order() > 0 || system.sample_time.is_some());
    let mut times = timed.map(|system| system.sample_time);
    let first = times.next().flatten();
    let describe =
        |time: Option<f64>| time.map_or("continuous time".into(), |time| format!("a sample time of {time}"));
    let differs =
        |time: &Option<f64>| time.zip(first).map_or(*time != first, |(a, b)| (a - b).abs() > SAME_TIME * a);
    match times.find(differs) {
        Some(other) => Err(Fault::Invalid(format!(
            "one system has {}, and another {}",
            describe(first),
            describe(other)
        ))),
        None => Ok(first),
    }
}

impl StateSpace {
    pub fn gain(d: &Lazy, graph: &mut Graph) -> Result<Self, Fault> {
        let (outputs, inputs) = d.shape();
        let (b, c) = (gather((0, inputs), &[], graph)?, gather((outputs, 0), &[], graph)?);
        Ok(Self { a: Vec::new(), b, c, d: as_matrix(d, graph), sample_time: None })
    }

    pub fn order(&self) -> usize {
        self.b.shape().0
    }

    /// Its outputs and its inputs.
    pub fn shape(&self) -> (usize, usize) {
        self.d.shape()
    }

    pub fn whole_a(&self, graph: &mut Graph) -> Result<Lazy, Fault> {
        let blocks: Vec<_> = self.a.iter().map(|(corner, block)| (*corner, 1.0, block)).collect();
        gather((self.order(), self.order()), &blocks, graph)
    }

    /// The blocks of A, where its states begin at this one.
    fn moved(&self, first: usize) -> impl Iterator<Item = (Corner, Lazy)> {
        self.a.iter().map(move |((top, left), block)| ((first + top, first + left), block.clone()))
    }

    /// The sum of these multiples of systems, each from its first output and its first input on.
    pub fn wired(shape: Corner, parts: &[(Corner, f64, &Self)], graph: &mut Graph) -> Result<Self, Fault> {
        let (mut a, mut b, mut c, mut d, mut order) = (Vec::new(), Vec::new(), Vec::new(), Vec::new(), 0);
        for &((output, input), factor, part) in parts {
            a.extend(part.moved(order));
            b.push(((order, input), 1.0, &part.b));
            c.push(((output, order), factor, &part.c));
            d.push(((output, input), factor, &part.d));
            order += part.order();
        }
        Ok(Self {
            a,
            b: gather((order, shape.1), &b, graph)?,
            c: gather((shape.0, order), &c, graph)?,
            d: gather(shape, &d, graph)?,
            sample_time: common_sample_time(parts.iter().map(|(.., part)| *part))?,
        })
    }

    /// A static gain that is 1 by 1 stands for every entry.
    pub fn sum(terms: &[(f64, Rc<Self>)], graph: &mut Graph) -> Result<Self, Fault> {
        let is_number = |term: &Self| term.order() == 0 && term.shape() == (1, 1);
        let shape = terms.iter().find(|(_, term)| !is_number(term)).map_or((1, 1), |(_, term)| term.shape());
        let mut parts = Vec::new();
        for (sign, term) in terms {
            let (rows, columns) = match term.shape() {
                own if own == shape => (1, 1),
                _ if is_number(term) => shape,
                own => return Err(misfit("systems that are added must pair up", shape, own)),
            };
            parts.extend((0..rows * columns).map(|k| ((k % rows, k / rows), *sign, &**term)));
        }
        Self::wired(shape, &parts, graph)
    }

    /// `None` is a zero block of the size that fits.
    pub fn blocks(rows: &[Vec<Option<Rc<Self>>>], graph: &mut Graph) -> Result<Self, Fault> {
        let [tops, lefts] = offsets(rows, |block| block.shape())?;
        let parts = super::blocks::filled(rows).map(|(i, j, block)| ((tops[i], lefts[j]), 1.0, &**block));
        Self::wired((tops[tops.len() - 1], lefts[lefts.len() - 1]), &Vec::from_iter(parts), graph)
    }

    pub fn diagonal<'a>(all: impl Iterator<Item = &'a Self>, graph: &mut Graph) -> Result<Self, Fault> {
        let mut corner = (0, 0);
        let place = |part: &'a Self| {
            let next = (corner.0 + part.shape().0, corner.1 + part.shape().1);
            (std::mem::replace(&mut corner, next), 1.0, part)
        };
        let parts: Vec<_> = all.map(place).collect();
        Self::wired(corner, &parts, graph)
    }

    fn repeated(&self, count: usize, graph: &mut Graph) -> Result<Self, Fault> {
        Self::diagonal(std::iter::repeat_n(self, count), graph)
    }

    pub fn part(
        &self,
        outputs: Range<usize>,
        inputs: Range<usize>,
        graph: &mut Graph,
    ) -> Result<Self, Fault> {
        let states = 0..self.order();
        Ok(Self {
            b: self.b.part(states.clone(), inputs.clone(), graph)?.into(),
            c: self.c.part(outputs.clone(), states, graph)?.into(),
            d: self.d.part(outputs, inputs, graph)?.into(),
            ..self.clone()
        })
    }

    /// The one whose response is the transpose of its own.
    pub fn transpose(&self, graph: &mut Graph) -> Result<Self, Fault> {
        let mut turn = |lazy: &Lazy| lazy.clone().transpose(graph);
        let a = self
            .a
            .iter()
            .map(|((top, left), block)| Ok(((*left, *top), turn(block)?)))
            .collect::<Result<_, _>>()?;
        Ok(Self { a, b: turn(&self.c)?, c: turn(&self.b)?, d: turn(&self.d)?, ..*self })
    }

    /// This one after another. One that is 1 by 1 acts on each signal, at the end of the other that has fewer.
    pub fn after(&self, first: &Self, graph: &mut Graph) -> Result<Self, Fault> {
        if self.shape().1 != first.shape().0 {
            let (each, other) = match (self.shape(), first.shape()) {
                ((1, 1), _) => (self, first),
                (_, (1, 1)) => (first, self),
                (own, other) => return Err(misfit("the inner sizes of a product must agree", own, other)),
            };
            let (outputs, inputs) = other.shape();
            let each = each.repeated(outputs.min(inputs), graph)?;
            return if outputs <= inputs { each.after(other, graph) } else { other.after(&each, graph) };
        }
        let coupling = ((first.order(), 0), times(&self.b, &first.c, graph)?);
        Ok(Self {
            a: first.moved(0).chain(self.moved(first.order())).chain([coupling]).collect(),
            b: stacked(&first.b, &times(&self.b, &first.d, graph)?, graph)?,
            c: side_by_side(&times(&self.d, &first.c, graph)?, &self.c, graph)?,
            d: times(&self.d, &first.d, graph)?,
            sample_time: common_sample_time([self, first])?,
        })
    }

    /// With u = K y around its last inputs and outputs.
    pub fn lft(&self, k: &Self, graph: &mut Graph) -> Result<Self, Fault> {
        let ((outputs, inputs), (controls, measures), n) = (self.shape(), k.shape(), self.order());
        let Some((z, w)) = outputs.checked_sub(measures).zip(inputs.checked_sub(controls)) else {
            return Err(misfit("K must fit the last outputs and inputs of P", self.shape(), k.shape()));
        };
        let [p11, p12] = [self.part(0..z, 0..w, graph)?, self.part(0..z, w..inputs, graph)?];
        let [p21, p22] = [self.part(z..outputs, 0..w, graph)?, self.part(z..outputs, w..inputs, graph)?];
        // u is this times the states, and the next times w, once the direct path from u to y is solved for.
        let mut by = [side_by_side(&times(&k.d, &p21.c, graph)?, &k.c, graph)?, times(&k.d, &p21.d, graph)?];
        let direct = times(&k.d, &p22.d, graph)?.matrix(graph)?;
        if direct.nonzeros().next().is_some() {
            let identity = Grid::identity(controls);
            let shifted = Grid::combine(&[(1.0, &identity), (-1.0, &direct)], graph);
            let inverse = operations::solve(&shifted, &identity, graph).map_err(|fault| match fault {
                Fault::Invalid(_) => {
                    Fault::Invalid("the loop is ill posed, since its gain at infinity is one".into())
                }
                other => other,
            })?;
            let inverse = Lazy::from(inverse);
            by = [times(&inverse, &by[0], graph)?, times(&inverse, &by[1], graph)?];
        }
        let entry = stacked(&p12.b, &times(&k.b, &p22.d, graph)?, graph)?;
        let couplings = [((n, 0), times(&k.b, &p21.c, graph)?), ((0, 0), times(&entry, &by[0], graph)?)];
        let open_b = stacked(&p11.b, &times(&k.b, &p21.d, graph)?, graph)?;
        let open_c = gather((z, n + k.order()), &[((0, 0), 1.0, &p11.c)], graph)?;
        Ok(Self {
            a: self.moved(0).chain(k.moved(n)).chain(couplings).collect(),
            b: plus_product(open_b, &entry, &by[1], graph)?,
            c: plus_product(open_c, &p12.d, &by[0], graph)?,
            d: plus_product(p11.d, &p12.d, &by[1], graph)?,
            sample_time: common_sample_time([self, k])?,
        })
    }

    /// G (I + H G)⁻¹. A number stands for that multiple of the identity.
    pub fn feedback(&self, h: &Self, graph: &mut Graph) -> Result<Self, Fault> {
        let (outputs, inputs) = self.shape();
        match h.shape() {
            shape if shape == (inputs, outputs) => {}
            (1, 1) if h.order() == 0 && inputs == outputs => {
                return self.feedback(&h.repeated(inputs, graph)?, graph);
            }
            (rows, columns) if rows == columns && self.order() == 0 && self.shape() == (1, 1) => {
                return self.repeated(rows, graph)?.feedback(h, graph);
            }
            shape => {
                return Err(misfit("H must lead from the outputs of G to its inputs", self.shape(), shape));
            }
        }
        let negative = Lazy::from(Value::Scalar(Scalar::constant(-1.0)));
        let (b, d) = (times(&negative, &self.b, graph)?, times(&negative, &self.d, graph)?);
        let d = side_by_side(&self.d, &d, graph)?;
        let (b, c, d) =
            (side_by_side(&self.b, &b, graph)?, stacked(&self.c, &self.c, graph)?, stacked(&d, &d, graph)?);
        Self { b, c, d, ..self.clone() }.lft(h, graph)
    }
}
