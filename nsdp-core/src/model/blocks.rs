//! Puts a block matrix together.

use super::algebra::Grid;
use super::graph::{Fault, Graph};
use super::products::Products;
use super::value::{Value, misfit};

/// `None` is a zero block of the size that fits.
pub fn assemble(blocks: &[Vec<Option<Value>>], graph: &Graph) -> Result<Value, Fault> {
    let mut heights = vec![None; blocks.len()];
    let mut widths = vec![None; blocks.iter().map(Vec::len).max().unwrap_or(0)];
    let filled = || {
        let rows = blocks.iter().enumerate();
        rows.flat_map(|(i, row)| {
            row.iter().enumerate().filter_map(move |(j, block)| Some((i, j, block.as_ref()?)))
        })
    };
    for (i, j, block) in filled() {
        let shape = block.shape();
        let place = (*heights[i].get_or_insert(shape.0), *widths[j].get_or_insert(shape.1));
        if place != shape {
            return Err(misfit(&format!("block [{i}, {j}] must fit its place"), shape, place));
        }
    }
    // A row of zeros alone takes its size from the matching column, and the other way round.
    let offsets = |sizes: &[Option<usize>], opposite: &[Option<usize>]| {
        let mut offsets = vec![0];
        for (k, size) in sizes.iter().enumerate() {
            let matching = if sizes.len() == opposite.len() { opposite[k] } else { None };
            offsets.push(offsets[k] + size.or(matching).unwrap_or(1));
        }
        offsets
    };
    let tops = offsets(&heights, &widths);
    let lefts = offsets(&widths, &heights);
    let rows = tops[heights.len()];
    let columns = lefts[widths.len()];
    let matrices = filled().map(|(i, j, block)| Ok((tops[i], lefts[j], block.matrix(graph)?)));
    let matrices: Vec<_> = matrices.collect::<Result<_, _>>()?;
    let stored: usize = matrices.iter().map(|(.., matrix)| matrix.stored().len()).sum();
    graph.reserve((rows + columns + stored) as f64)?;
    let entries = matrices.iter().flat_map(|(top, left, matrix)| {
        matrix.nonzeros().map(move |(i, j, entry)| (top + i, left + j, entry))
    });
    let grid = Grid::sparse(rows, columns, entries);
    let mut products = Products::NONE;
    for (i, j, block) in filled() {
        products.add(match block {
            Value::Matrix(matrix) => matrix.products.pad((tops[i], lefts[j]), (rows, columns)),
            scalar => Products::of_entries(&[scalar.scalar()?], graph),
        });
    }
    Ok(Value::with_products(grid, products))
}
