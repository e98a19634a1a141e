//! What the parts of an iteration cost, in nanoseconds on one core. Only the ratios matter.

/// Tuning: a Newton matrix that is fuller than this is not worth ordering.
pub const MOST_SPARSE_DENSITY: f64 = 0.25;
/// Tuning: below this order, no other way beats a whole dense Newton matrix.
pub const SMALL_ORDER: usize = 100;
/// Tuning: a change of form must leave at most this share of the cost, since the estimates are rough.
const WORTHWHILE_SHARE: f64 = 0.7;
/// Tuning: and a cheaper iteration than this is left as it was written.
const NEGLIGIBLE: f64 = 1e5;
/// Tuning: one multiplication in a large dense factorisation.
pub const MULTIPLICATION: f64 = 0.06;
/// Tuning: a block's factors, products and steps, for each power of its order from the zeroth.
const BLOCK: [f64; 4] = [5e3, 0.0, 60.0, 0.15];
/// Tuning: the same for a block with a sparse factor, whose Z is still dense.
const SPARSE_BLOCK: [f64; 4] = [5e3, 0.0, 45.0, 0.01];
/// Tuning: and what each entry of that factor adds, for each row of the block.
const FILL: f64 = 0.6;
/// Tuning: all the products with one value of the Jacobian, where each has a row of its own.
const SLOPE: f64 = 130.0;
/// Tuning: forming one entry of H in a dense matrix.
const DENSE_ENTRY: f64 = 4.0;
/// Tuning: the same in a sparse one, with a share of its ordering.
const SPARSE_ENTRY: f64 = 15.0;

pub fn is_worthwhile(new: f64, old: f64) -> bool {
    old > NEGLIGIBLE && new <= WORTHWHILE_SHARE * old
}

fn polynomial(coefficients: [f64; 4], order: usize) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * order as f64 + coefficient)
}

/// All that a block of this order needs, but its part of H.
pub fn block(order: usize) -> f64 {
    polynomial(BLOCK, order)
}

/// The same, if its factor has so many entries.
pub fn sparse_block(order: usize, fill: usize) -> f64 {
    block(order).min(polynomial(SPARSE_BLOCK, order) + FILL * order as f64 * fill as f64)
}

/// What so many values of the Jacobian add to a block.
pub fn slopes(count: usize) -> f64 {
    SLOPE * count as f64
}

/// Eliminating so many rows from a dense matrix of this order.
pub fn elimination(rows: usize, order: usize) -> f64 {
    MULTIPLICATION * ((order as f64).powi(3) - ((order - rows) as f64).powi(3)) / 6.0
}

/// Forming and factorising a dense Newton matrix.
pub fn dense(order: usize) -> f64 {
    DENSE_ENTRY * (order as f64).powi(2) / 2.0 + elimination(order, order)
}

/// Forming a dense part of a sparse one, and eliminating so many of its rows.
pub fn front(rows: usize, order: usize) -> f64 {
    SPARSE_ENTRY * (order as f64).powi(2) / 2.0 + elimination(rows, order)
}
