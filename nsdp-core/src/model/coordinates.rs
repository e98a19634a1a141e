//! Orthogonal coordinates for a fit whose columns are nearly collinear, as the powers of a year are.
//!
//! The Newton matrix squares the condition of those columns, and so loses directions that a QR factorisation keeps.
//! With B = Q R for the affine forms that the model reads, the variables z = R x make them Q z. `collinear` needs it.

use nalgebra::{DMatrix, DVector};

use super::compiled::Compiled;
use super::graph::{Monomial, Node, ONE, Scalar};
use crate::budget::{Budget, bytes_of_reals};
use crate::error::Error;
use crate::linalg::components::Components;
use crate::linalg::decompose::{is_positive_definite, product};
use crate::problem::Problem;

/// Tuning: columns with a lesser condition than this lose at most half their digits in the Newton matrix.
const COLLINEAR: f64 = 1e4;
/// Tuning: a matrix with more entries than this for each nonzero is left sparse.
const MOST_SPARSITY: usize = 8;
/// Theory: a residual or a slack is in at most so many forms, and is no column of the fit.
const OWN_FORMS: usize = 2;
/// Theory: what is left of a column is rounding, if it is below this share of the terms that cancelled in it.
const DEPENDENT: f64 = 8.0 * f64::EPSILON;

/// Some variables x = T z, with T upper triangular.
struct Group {
    variables: Vec<usize>,
    basis: DMatrix<f64>,
}

pub struct Coordinates(Vec<Group>);

/// For each node: the square of its weight as an affine form, if the objective, a function or a row reads it as one.
///
/// A lone variable counts only by what the objective makes of it, as in a ridge penalty. A bound may never bind.
fn weights(model: &Compiled) -> Vec<f64> {
    let tape = model.tape();
    let [mut slopes, mut squares] = [(); 2].map(|()| vec![0.0; tape.nodes.len()]);
    let mut is_read = vec![false; tape.nodes.len()];
    model.outputs.objective.iter().for_each(|term| slopes[term.node as usize] = term.coefficient.abs());
    model.outputs.rows.iter().for_each(|row| is_read[row.node as usize] = true);
    for id in tape.nonlinear.iter().rev().map(|&id| id as usize) {
        let slope = slopes[id];
        let mut read = |node: u32, first: f64, second: f64| {
            slopes[node as usize] += slope * first.abs();
            squares[node as usize] += slope * second.abs();
            is_read[node as usize] |= second != 0.0 || slope == 0.0;
        };
        match &tape.nodes[id] {
            Node::Sum(terms) => terms.iter().for_each(|&Monomial { coefficient, a, b }| {
                [a, b].into_iter().for_each(|node| read(node, coefficient, coefficient * f64::from(b != ONE)))
            }),
            Node::Apply(_, inputs) => {
                inputs.iter().for_each(|it| read(it.node, it.coefficient, it.coefficient.powi(2)))
            }
            Node::Leaf | Node::Matrix(_) | Node::Output(_) => {}
        }
    }
    let weight = |id: usize| match (squares[id], tape.gradients.pattern[id].len()) {
        _ if !(tape.affine[id] && is_read[id]) => 0.0,
        (0.0, length) => f64::from(length > 1),
        (square, _) => square,
    };
    (0..tape.nodes.len()).map(weight).collect()
}

/// The variables of the model's own that no matrix reads, whose structure would be lost.
fn free_variables(model: &Compiled) -> Vec<bool> {
    let (tape, outline) = (model.tape(), &model.outline);
    let own = outline.names.last().map_or(0, |(_, range)| range.end);
    let mut is_free: Vec<_> = (0..tape.variables).map(|i| i < own).collect();
    let blocks = outline.ranges().filter(|(constraint, _)| constraint.kind.is_matrix());
    let entries = blocks.flat_map(|(_, rows)| &model.outputs.rows[rows]).map(|row| row.node as usize);
    for node in entries.chain(tape.matrices.iter().map(|state| state.node)) {
        tape.gradients.pattern[node].iter().for_each(|&i| is_free[i as usize] = false);
    }
    is_free
}

/// The T for which the columns of B T are orthogonal, unless B is well conditioned. By Gram and Schmidt's method,
/// twice over. A column that depends on the earlier ones stays as it is.
fn orthogonal_basis(mut columns: DMatrix<f64>) -> Option<DMatrix<f64>> {
    let (m, n) = columns.shape();
    let lengths: Vec<_> = columns.column_iter_mut().map(|mut column| column.normalize_mut()).collect();
    let gram = product(&columns.transpose(), &columns) - DMatrix::identity(n, n) / COLLINEAR.powi(2);
    if !lengths.iter().all(|length| length.is_normal()) || is_positive_definite(gram) {
        return None;
    }
    let mut basis = DMatrix::<f64>::identity(n, n);
    for k in 0..n {
        let (mut rest, mut weights) = (columns.column(k).into_owned(), basis.column(k).into_owned());
        for _ in 0..2 {
            let shares = columns.columns(0, k).tr_mul(&rest);
            rest.gemv(-1.0, &columns.columns(0, k), &shares, 1.0);
            weights.gemv(-1.0, &basis.columns(0, k), &shares, 1.0);
        }
        let length = rest.norm();
        if length > DEPENDENT * weights.lp_norm(1) {
            columns.set_column(k, &(rest / length));
            basis.set_column(k, &(weights / length));
        } else {
            columns.column_mut(k).fill(0.0);
        }
    }
    // The entries of B T are then about one.
    (basis.amax() > COLLINEAR)
        .then(|| basis.map_with_location(|i, _, entry| entry * (m as f64).sqrt() / lengths[i]))
}

impl Coordinates {
    /// `None` unless the model has such columns.
    pub fn find(model: &Compiled, budget: &Budget) -> Option<Self> {
        let mut is_free = Some(free_variables(model)).filter(|is_free| is_free.contains(&true))?;
        let (weights, tape) = (weights(model), model.tape());
        let forms: Vec<_> = (0..weights.len()).filter(|&id| weights[id] > 0.0).collect();
        let mut counts = vec![0; tape.variables];
        forms.iter().flat_map(|&id| &tape.gradients.pattern[id]).for_each(|&i| counts[i as usize] += 1);
        is_free.iter_mut().zip(&counts).for_each(|(is_free, &count)| *is_free &= count > OWN_FORMS);
        let entries = |id: usize| {
            let (variables, slopes) = tape.gradients.of(id as u32);
            variables.iter().map(|&i| i as usize).zip(slopes).filter(|&(i, _)| is_free[i])
        };
        let links =
            forms.iter().flat_map(|&id| entries(id).zip(entries(id).skip(1)).map(|((i, _), (j, _))| (i, j)));
        let Components { members, places } = Components::new(tape.variables, links);
        let mut rows = vec![Vec::new(); members.len()];
        forms.iter().for_each(|&id| entries(id).take(1).for_each(|(i, _)| rows[places[i].0].push(id)));
        let group = |(variables, rows): (Vec<usize>, Vec<usize>)| {
            let ((m, n), nonzeros) =
                ((rows.len(), variables.len()), variables.iter().map(|&i| counts[i]).sum::<usize>());
            let is_fit = n > 1 && m >= n && m * n <= MOST_SPARSITY * nonzeros;
            (is_fit && budget.check_memory(bytes_of_reals(2.0 * (m * n) as f64)).is_ok()).then_some(())?;
            let mut columns = DMatrix::zeros(m, n);
            for (row, &id) in rows.iter().enumerate() {
                entries(id).for_each(|(i, slope)| columns[(row, places[i].1)] = weights[id].sqrt() * slope);
            }
            Some(Group { basis: orthogonal_basis(columns)?, variables })
        };
        let groups: Vec<_> = members.into_iter().zip(rows).filter_map(group).collect();
        (!groups.is_empty()).then_some(Self(groups))
    }

    fn map(&self, x: &mut [f64], map: impl Fn(&DMatrix<f64>, DVector<f64>) -> DVector<f64>) {
        for Group { variables, basis } in &self.0 {
            let own = DVector::from_iterator(variables.len(), variables.iter().map(|&i| x[i]));
            variables.iter().zip(&map(basis, own)).for_each(|(&i, &entry)| x[i] = entry);
        }
    }

    /// From z to x.
    pub fn to_model(&self, x: &mut [f64]) {
        self.map(x, |basis, z| basis * z);
    }

    /// From x to z.
    pub fn to_orthogonal(&self, x: &mut [f64]) {
        self.map(x, |basis, x| basis.solve_upper_triangular(&x).unwrap_or(x));
    }

    /// The same model in z. Each affine node is written out in those, so that nothing cancels in its value.
    pub fn apply(&self, model: &Compiled, budget: &Budget) -> Result<Compiled, Error> {
        let mut start = vec![0.0; model.outline.variables];
        model.tape_mut().evaluate(&start);
        let (tape, first) = (model.tape(), model.outline.variables + 1);
        let mut places = vec![None; tape.variables];
        for (number, group) in self.0.iter().enumerate() {
            group.variables.iter().enumerate().for_each(|(k, &i)| places[i] = Some((number, k)));
        }
        let form = |id: usize| {
            let (variables, slopes) = tape.gradients.of(id as u32);
            let mut sum = std::collections::BTreeMap::from([(ONE, tape.values[id])]);
            for (&i, &slope) in variables.iter().zip(slopes) {
                let Some((number, k)) = places[i as usize] else {
                    sum.insert(i + 1, slope);
                    continue;
                };
                let Group { variables, basis } = &self.0[number];
                (k..variables.len())
                    .for_each(|j| *sum.entry(variables[j] as u32 + 1).or_default() += slope * basis[(k, j)]);
            }
            let terms = sum.into_iter().filter(|&(_, coefficient)| coefficient != 0.0);
            Node::Sum(terms.map(|(node, coefficient)| Scalar { coefficient, node }.scaled(1.0)).collect())
        };
        let moves = |id: usize| tape.gradients.pattern[id].iter().any(|&i| places[i as usize].is_some());
        let (mut nodes, mut numbers) =
            (tape.nodes[..first].to_vec(), Vec::from_iter(ONE..tape.nodes.len() as u32));
        for id in (1..tape.nodes.len()).filter(|&id| id >= first || moves(id)) {
            numbers[id] = nodes.len() as u32;
            nodes.push(if tape.affine[id] && moves(id) {
                form(id)
            } else {
                tape.nodes[id].clone().renumbered(&numbers)
            });
        }
        model.start(&mut start);
        self.to_orthogonal(&mut start);
        model.rewritten(nodes, model.outputs.renumbered(&numbers), model.outline.clone(), start, budget)
    }
}
