//! Numbers and matrices as the reports show them.

use nalgebra::DMatrix;

use crate::polynomial::PLAIN_NUMBERS;

pub fn number(value: f64, decimals: usize) -> String {
    if value == 0.0 || PLAIN_NUMBERS.contains(&value.abs()) {
        format!("{value:.decimals$}")
    } else {
        format!("{value:.*e}", decimals.saturating_sub(2))
    }
}

/// A line for each row, with the columns aligned.
pub fn table(cells: &DMatrix<String>) -> Vec<String> {
    let width = cells.iter().map(String::len).max().unwrap_or(0);
    let padded = cells.map(|cell| format!("{cell:>width$}"));
    padded.row_iter().map(|row| row.iter().cloned().collect::<Vec<_>>().join("  ")).collect()
}
