//! Writes a sum of blocks as M₀ + L R', with few columns in the factors, and without multiplying any out.

use nalgebra::DMatrix;

use super::lazy::{Lazy, Summand};
use super::state_space::Corner;
use crate::budget::bytes_of_reals;
use crate::model::graph::algebra::Grid;
use crate::model::graph::dynamics::Factored;
use crate::model::graph::{Fault, Graph, Scalar};

/// The nonzeros of a column of L or of R.
type Column = Vec<(usize, Scalar)>;

/// A term for each of a few rows and columns that hold all these entries, the fullest first.
fn cover(entries: &Grid) -> Vec<[Column; 2]> {
    let mut lines = [vec![Vec::new(); entries.rows], vec![Vec::new(); entries.columns]];
    for (i, j, entry) in entries.nonzeros() {
        lines[0][i].push((j, entry));
        lines[1][j].push((i, entry));
    }
    let mut counts = lines.each_ref().map(|all| Vec::from_iter(all.iter().map(Vec::len)));
    let mut terms = Vec::new();
    loop {
        let all = (0..2).flat_map(|axis| (0..counts[axis].len()).map(move |k| (axis, k)));
        let Some((axis, k)) =
            all.max_by_key(|&(axis, k)| counts[axis][k]).filter(|&(axis, k)| counts[axis][k] > 0)
        else {
            return terms;
        };
        let mut line = std::mem::take(&mut lines[axis][k]);
        line.retain(|&(other, _)| counts[1 - axis][other] > 0);
        line.iter().for_each(|&(other, _)| counts[1 - axis][other] -= 1);
        counts[axis][k] = 0;
        let mut term = [vec![(k, Scalar::constant(1.0))], line];
        term.rotate_left(axis);
        terms.push(term);
    }
}

/// Also gives its inputs.
pub fn factored(
    shape: Corner,
    blocks: &[(Corner, Lazy)],
    graph: &mut Graph,
) -> Result<(Factored, Vec<Scalar>), Fault> {
    graph.account.allow(0.0, bytes_of_reals(shape.0 as f64 * shape.1 as f64)).map_err(Fault::Fatal)?;
    let mut constant = DMatrix::zeros(shape.0, shape.1);
    let (mut loose, mut terms) = (Vec::new(), Vec::<[Column; 2]>::new());
    for &((top, left), ref block) in blocks {
        for summand in block.summands(graph)? {
            match summand {
                Summand::Entries(grid) => {
                    for (i, j, entry) in grid.nonzeros() {
                        match entry.as_constant() {
                            Some(value) => constant[(top + i, left + j)] += value,
                            None => loose.push((top + i, left + j, entry.scaled(1.0))),
                        }
                    }
                }
                Summand::Outer(factors) => terms.extend((0..factors[0].columns).map(|k| {
                    [(&factors[0], top), (&factors[1], left)].map(|(factor, first)| {
                        factor.column(k).map(|(i, entry)| (first + i, entry)).collect()
                    })
                })),
            }
        }
    }
    if constant.as_slice().iter().any(|entry: &f64| !entry.is_finite()) {
        return Err(Fault::Invalid("an entry of a system or of a Lyapunov equation is not finite".into()));
    }
    terms.retain(|term| term.iter().all(|column| !column.is_empty()));
    terms.extend(cover(&Grid::gather(shape, loose.into_iter(), graph)));
    graph.reserve_terms((shape.0 + shape.1) as f64 * terms.len() as f64)?;
    let factor = |(side, rows): (usize, usize)| {
        let entries = terms
            .iter()
            .enumerate()
            .flat_map(|(k, term)| term[side].iter().map(move |&(i, entry)| (i, k, entry)));
        Grid::sparse(rows, terms.len(), entries).entries().into_owned()
    };
    Ok((Factored { constant, rank: terms.len() }, [(0, shape.0), (1, shape.1)].map(factor).concat()))
}

/// That of one matrix.
pub fn factored_whole(matrix: &Lazy, graph: &mut Graph) -> Result<(Factored, Vec<Scalar>), Fault> {
    factored(matrix.shape(), &[((0, 0), matrix.clone())], graph)
}
