//! Names a pair of mirror entries.

/// An entry below the diagonal.
pub type Position = (usize, usize);

pub fn not_symmetric(name: &str, (i, j): Position) -> String {
    format!("{name} is not symmetric: entry [{i}, {j}] differs from entry [{j}, {i}]")
}
