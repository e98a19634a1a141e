//! Builds the Gram matrices of all the proofs.
//!
//! For each monomial one entry of G is solved for, and the others are hidden variables. So the identity holds
//! at every iterate, and a bilinear model has no nonlinear equalities, which it would seldom meet.

use std::collections::BTreeSet;

use super::basis::{Gram, multiplicity};
use super::expansion::{Expansion, Terms};
use super::layout::{GramLayout, ProofLayout};
use super::pending::{Multiplier, Pending, Proofs, Square};
use super::symbols::Symbols;
use super::zeros::remove_zeros;
use crate::cones::Kind;
use crate::error::Error;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, Scalar};
use crate::model::lower::requirement::Requirement;
use crate::polynomial::{Chart, Exponents};

/// Returns its number.
fn require(requirement: Requirement, requirements: &mut Vec<Requirement>, graph: &mut Graph) -> usize {
    graph.account.charge(requirement.bytes());
    requirements.push(requirement);
    requirements.len() - 1
}

/// The blocks of a polynomial's G. The highest terms come first, since their entries may add to the lower ones.
fn blocks(
    polynomial: &Expansion,
    gram: &Gram,
    chart: &Chart,
    proofs: &mut Proofs,
    graph: &mut Graph,
) -> Result<Vec<Grid>, Fault> {
    let (mut entries, mut rest) = (vec![Vec::new(); gram.blocks.len()], Terms::default());
    let free = gram.products.values().map(|positions| positions.len() - 1).sum();
    let mut free = Vec::from_iter((0..free).map(|_| proofs.variable(graph)));
    for (monomial, positions) in gram.products.iter().rev() {
        rest.add(monomial.clone(), polynomial.coefficient(monomial).scaled(1.0), graph);
        // On the diagonal if it can be, so that a sum of even monomials starts as it should.
        let solved = positions.iter().position(|(_, i, j)| i == j).unwrap_or(0);
        for k in (0..positions.len()).rev().filter(|&k| k != solved).chain([solved]) {
            let (block, i, j) = positions[k];
            let (weight, lower) = chart.lower_terms(&gram.blocks[block][i], &gram.blocks[block][j]);
            let weight = weight * multiplicity(i, j);
            let entry = if k == solved {
                let total = rest.take(monomial, graph);
                Scalar { coefficient: total.coefficient / weight, ..total }
            } else {
                free.pop().unwrap_or(Scalar::ZERO)
            };
            for term in lower.into_iter().chain((k != solved).then(|| monomial.clone())) {
                rest.add(term, entry.scaled(-weight), graph);
            }
            entries[block].push((i, j, entry));
        }
        rest.reserve(positions.len(), graph)?;
    }
    Ok(gram
        .blocks
        .iter()
        .zip(entries)
        .map(|(basis, entries)| Grid::symmetric(basis.len(), entries.into_iter()))
        .collect())
}

/// Appends their requirements. Returns how to read each proof, and the leaves that are to be variables.
pub fn build_grams(
    mut proofs: Proofs,
    symbols: &Symbols,
    requirements: &mut Vec<Requirement>,
    graph: &mut Graph,
) -> Result<(Vec<ProofLayout>, Vec<u32>), Error> {
    if proofs.pending.is_empty() && proofs.squares.is_empty() {
        return Ok(Default::default());
    }
    let (zeros, unstated) = remove_zeros(&mut proofs, requirements, graph)?;
    if !unstated.is_empty() {
        let column = Grid::from_fn(unstated.len(), 1, |i, _| Scalar { coefficient: 1.0, node: unstated[i] });
        let name = "the variables that a sum of squares forces to be zero".into();
        require(Requirement::new(name, Kind::Zero, column), requirements, graph);
    }
    // For each square: its requirement, and the rows that it keeps.
    let mut squares = Vec::new();
    for Square { name, gram } in std::mem::take(&mut proofs.squares) {
        let kept: Vec<_> = (0..gram.rows).filter(|&i| !zeros.contains(&gram.at(i, i).node)).collect();
        let entry =
            |i: usize, j: usize| Some(gram.at(kept[i], kept[j])).filter(|entry| !zeros.contains(&entry.node));
        let rest = Grid::from_fn(kept.len(), kept.len(), |i, j| entry(i, j).unwrap_or(Scalar::ZERO));
        let rest = Requirement::new(name, Kind::Semidefinite, rest);
        squares.push((require(rest, requirements, graph), kept));
    }
    let scales = std::mem::take(&mut proofs.scales);
    let sizes = scales.fit();
    let mut layouts = Vec::new();
    for Pending { stated, rest, bases, own, levels, frame, multipliers, positive } in
        std::mem::take(&mut proofs.pending)
    {
        let (name, chart) = (&stated.name, &bases.chart);
        let frame = frame.unwrap_or_else(|| sizes.frame(levels, bases.rows.len(), chart));
        let read = |Multiplier { squares: blocks, free, condition_size }| GramLayout {
            condition_size,
            blocks: Vec::from_iter(blocks.into_iter().map(|(square, basis): (usize, Vec<Exponents>)| {
                let (requirement, kept) = &squares[square];
                (*requirement, kept.iter().map(|&i| basis[i].clone()).collect())
            })),
            free: free
                .into_iter()
                .filter_map(|(node, factors)| Some((proofs.hidden.binary_search(&node).ok()?, factors)))
                .collect(),
        };
        let multipliers = multipliers.into_iter().map(read).collect();
        let grids = blocks(&rest, &own, chart, &mut proofs, graph).map_err(|fault| fault.within(name))?;
        let mut layout = GramLayout { blocks: Vec::new(), free: Vec::new(), condition_size: 1.0 };
        for (basis, grid) in own.blocks.into_iter().zip(grids) {
            let line_logarithms = basis.iter().map(|monomial| -frame.logarithm(monomial)).collect();
            let block =
                Requirement { line_logarithms, ..Requirement::new(name.clone(), Kind::Semidefinite, grid) };
            layout.blocks.push((require(block, requirements, graph), basis));
        }
        let mut uncovered = Vec::new();
        for (term, coefficient) in rest.0.into_iter().filter(|(term, _)| !own.products.contains_key(term)) {
            let name = format!("{}, which no square has,", symbols.coefficient_name(&term, chart, name));
            let zero = Requirement::new(name, Kind::Zero, Grid::single(frame.measure(&term, coefficient)));
            uncovered.push((require(zero, requirements, graph), term));
        }
        let used = BTreeSet::from_iter(bases.sparsity.cliques.iter().flatten());
        layouts.push(ProofLayout {
            indeterminates: symbols.count(),
            names: used.into_iter().map(|&index| (index, symbols.name(index))).collect(),
            order: bases.rows.len(),
            is_sparse: bases.is_split.get() || bases.sparsity.cliques.len() > 1,
            has_level: !positive.is_empty(),
            cliques: bases.sparsity.cliques,
            chart: bases.chart,
            own: layout,
            uncovered,
            stated,
            frame,
            multipliers,
        });
    }
    Ok((layouts, proofs.hidden))
}
