//! Orthogonal coordinates for a fit whose columns are nearly collinear, as the powers of a year are.
//!
//! The Newton matrix squares the condition of those columns, and so loses directions that a QR factorisation keeps.
//! With B = Q R for the affine forms that the model reads, the variables z = R x make them Q z. `collinear` needs it.

use std::cell::LazyCell;
use std::collections::BTreeSet;

use nalgebra::DMatrix;

use super::compiled::Compiled;
use super::coordinates::{Coordinates, Group, free_variables};
use super::graph::{Monomial, Node, ONE};
use crate::budget::{Budget, bytes_of_reals};
use crate::linalg::components::Components;
use crate::linalg::decompose::{is_positive_definite, product};

/// Tuning: columns with a lesser condition than this lose at most half their digits in the Newton matrix.
const COLLINEAR: f64 = 1e4;
/// Tuning: a matrix with more entries than this for each nonzero is left sparse.
const MOST_SPARSITY: usize = 8;
/// Theory: a residual or a slack is in at most so many forms, and is no column of the fit.
const OWN_FORMS: usize = 2;
/// Theory: what is left of a column is rounding, if it is below this share of the terms that cancelled in it.
const DEPENDENT: f64 = 8.0 * f64::EPSILON;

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

/// The numbers of the Gram matrices that are affine. Their entries are the coefficients of a polynomial.
fn affine_grams(model: &Compiled) -> Vec<usize> {
    let (tape, ranges) = (model.tape(), LazyCell::new(|| Vec::from_iter(model.outline.ranges())));
    let is_affine =
        |&k: &usize| model.outputs.rows[ranges[k].1.clone()].iter().all(|row| tape.affine[row.node as usize]);
    model
        .packing
        .proofs
        .iter()
        .flat_map(|proof| &proof.own.blocks)
        .map(|&(k, _)| k)
        .filter(is_affine)
        .collect()
}

/// Weighs the entries of those by their natural units. Their part of the Newton matrix is dense, so each of their
/// variables counts as in all of them.
fn add_grams(model: &Compiled, grams: &[usize], weights: &mut [f64], counts: &mut [usize]) {
    let tape = model.tape();
    for (_, (block, rows)) in
        model.outline.ranges().enumerate().filter(|(k, _)| grams.binary_search(k).is_ok())
    {
        let (entries, units) = (&model.outputs.rows[rows], &block.line_logarithms);
        for ((i, j), entry) in block.positions().zip(entries) {
            weights[entry.node as usize] = (entry.coefficient * (-units[i] - units[j]).exp()).powi(2);
        }
        let variables = entries.iter().flat_map(|entry| &tape.gradients.pattern[entry.node as usize]);
        BTreeSet::from_iter(variables).into_iter().for_each(|&i| counts[i as usize] += entries.len());
    }
}

/// `None` unless the model has such columns.
pub fn orthogonal_coordinates(model: &Compiled, budget: &Budget) -> Option<Coordinates> {
    let grams = affine_grams(model);
    let mut is_free = Some(free_variables(model, &grams)).filter(|is_free| is_free.contains(&true))?;
    let (mut weights, tape) = (weights(model), model.tape());
    let mut counts = vec![0; tape.variables];
    add_grams(model, &grams, &mut weights, &mut counts);
    let forms: Vec<_> = (0..weights.len()).filter(|&id| weights[id] > 0.0).collect();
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
    (!groups.is_empty()).then_some(Coordinates { origin: Vec::new(), groups })
}
