//! The one order in which the entries of a symmetric matrix are listed.

/// The positions (i, j) with i ≥ j, column by column.
pub fn lower_triangle(order: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..order).flat_map(move |j| (j..order).map(move |i| (i, j)))
}
