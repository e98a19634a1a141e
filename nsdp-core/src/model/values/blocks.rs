//! Puts a block matrix together.

use super::products::Products;
use super::value::{Value, misfit};
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph};

type Rows<T> = [Vec<Option<T>>];

/// The blocks that are not zero, each with its row and its column.
pub fn filled<T>(blocks: &Rows<T>) -> impl Iterator<Item = (usize, usize, &T)> + Clone {
    let rows = blocks.iter().enumerate();
    rows.flat_map(|(i, row)| {
        row.iter().enumerate().filter_map(move |(j, block)| Some((i, j, block.as_ref()?)))
    })
}

/// Where each row and each column of blocks begins, and where the last ends.
pub fn offsets<T>(blocks: &Rows<T>, shape: impl Fn(&T) -> (usize, usize)) -> Result<[Vec<usize>; 2], Fault> {
    let mut heights = vec![None; blocks.len()];
    let mut widths = vec![None; blocks.iter().map(Vec::len).max().unwrap_or(0)];
    for (i, j, block) in filled(blocks) {
        let shape = shape(block);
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
    Ok([offsets(&heights, &widths), offsets(&widths, &heights)])
}

/// `None` is a zero block of the size that fits.
pub fn assemble(blocks: &Rows<Value>, graph: &Graph) -> Result<Value, Fault> {
    let [tops, lefts] = offsets(blocks, Value::shape)?;
    let placed: Vec<_> = filled(blocks).map(|(i, j, block)| ((tops[i], lefts[j]), block)).collect();
    place(&placed, (tops[tops.len() - 1], lefts[lefts.len() - 1]), graph)
}

/// Each block comes after the position of its first entry.
fn place(
    blocks: &[((usize, usize), &Value)],
    (rows, columns): (usize, usize),
    graph: &Graph,
) -> Result<Value, Fault> {
    let matrices: Vec<_> = blocks.iter().map(|(corner, block)| (*corner, block.matrix(graph))).collect();
    let stored: usize = matrices.iter().map(|(_, matrix)| matrix.stored().len()).sum();
    graph.reserve((rows + columns + stored) as f64)?;
    let entries = matrices.iter().flat_map(|((top, left), matrix)| {
        matrix.nonzeros().map(move |(i, j, entry)| (top + i, left + j, entry))
    });
    let grid = Grid::sparse(rows, columns, entries);
    let mut products = Products::NONE;
    for (corner, matrix) in &matrices {
        products.add(matrix.products.pad(*corner, (rows, columns)));
    }
    Ok(Value::with_products(grid, products))
}

/// The matrix with these blocks along its diagonal.
pub fn diagonal(blocks: &[Value], graph: &Graph) -> Result<Value, Fault> {
    let mut corner = (0, 0);
    let placed = blocks.iter().map(|block| {
        let next = (corner.0 + block.shape().0, corner.1 + block.shape().1);
        (std::mem::replace(&mut corner, next), block)
    });
    let placed: Vec<_> = placed.collect();
    place(&placed, corner, graph)
}
