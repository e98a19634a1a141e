//! Builds the Gram matrices of all the proofs.
//!
//! For each monomial one entry of G is solved for, and the others are hidden variables. So the identity holds
//! at every iterate, and a bilinear model has no nonlinear equalities, which it would seldom meet.

use super::basis::{Gram, multiplicity};
use super::expansion::{Expansion, Terms};
use super::pending::{Multiplier, Pending, Proofs, Square};
use super::symbols::Symbols;
use super::zeros::remove_zeros;
use crate::cones::Kind;
use crate::error::Error;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, Scalar};
use crate::model::lower::proof::{GramLayout, ProofLayout};
use crate::model::lower::requirement::Requirement;
use crate::polynomial::Exponents;

/// Returns its number.
fn require(requirement: Requirement, requirements: &mut Vec<Requirement>, graph: &mut Graph) -> usize {
    graph.account.charge(requirement.bytes());
    requirements.push(requirement);
    requirements.len() - 1
}

/// The blocks of a polynomial's G.
fn blocks(
    polynomial: &Expansion,
    gram: &Gram,
    proofs: &mut Proofs,
    graph: &mut Graph,
) -> Result<Vec<Grid>, Fault> {
    let mut entries = vec![Vec::new(); gram.blocks.len()];
    for (monomial, positions) in &gram.products {
        // On the diagonal if it can be, so that a sum of even monomials starts as it should.
        let solved = positions.iter().position(|(_, i, j)| i == j).unwrap_or(0);
        let (block, i, j) = positions[solved];
        let share = multiplicity(i, j).recip();
        let mut rest = Terms::default();
        rest.add(Exponents::ONE, polynomial.coefficient(monomial).scaled(share), graph);
        for (_, &(block, i, j)) in positions.iter().enumerate().filter(|&(k, _)| k != solved) {
            let entry = proofs.variable(graph);
            rest.add(Exponents::ONE, entry.scaled(-share * multiplicity(i, j)), graph);
            entries[block].push((i, j, entry));
        }
        entries[block].push((i, j, rest.finish(graph)?.coefficient(&Exponents::ONE)));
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
    let sizes = symbols.scales.fit();
    let mut layouts = Vec::new();
    for Pending { name, position, rest, bases, own, levels, frame, multipliers } in
        std::mem::take(&mut proofs.pending)
    {
        let frame = frame.unwrap_or_else(|| sizes.frame(levels, bases.rows.len()));
        let read = |Multiplier { squares: blocks, free }| GramLayout {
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
        let grids = blocks(&rest, &own, &mut proofs, graph).map_err(|fault| fault.within(&name))?;
        let mut layout = GramLayout::default();
        for (basis, grid) in own.blocks.into_iter().zip(grids) {
            let line_logarithms = basis.iter().map(|monomial| -frame.logarithm(monomial)).collect();
            let block =
                Requirement { line_logarithms, ..Requirement::new(name.clone(), Kind::Semidefinite, grid) };
            layout.blocks.push((require(block, requirements, graph), basis));
        }
        let uncovered = rest.0.iter().filter(|(monomial, _)| !own.products.contains_key(monomial));
        for (monomial, coefficient) in uncovered.clone() {
            let name = format!("{}, which no square has,", symbols.coefficient_name(monomial, &name));
            require(Requirement::new(name, Kind::Zero, Grid::single(*coefficient)), requirements, graph);
        }
        let (indeterminates, order, uncovered) = (symbols.count(), bases.rows.len(), uncovered.count());
        layouts.push(ProofLayout {
            name,
            position,
            indeterminates,
            order,
            own: layout,
            uncovered,
            multipliers,
        });
    }
    Ok((layouts, proofs.hidden))
}
