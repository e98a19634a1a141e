//! Names a pair of mirror entries.

/// An entry below the diagonal.
pub type Position = (usize, usize);

/// A matrix, as messages speak of it.
#[derive(Clone)]
pub struct Subject {
    pub name: String,
    /// If so, what is tested is its embedding.
    pub is_complex: bool,
}

impl Subject {
    /// `order` is that of what was tested.
    pub(super) fn not_symmetric(&self, order: usize, (i, j): Position) -> String {
        let name = &self.name;
        if !self.is_complex {
            return format!("{name} is not symmetric: entry [{i}, {j}] differs from entry [{j}, {i}]");
        }
        match [i, j].map(|index| index % (order / 2)) {
            [i, j] if i == j => format!("{name} is not Hermitian: entry [{i}, {i}] is not real"),
            [i, j] => {
                format!("{name} is not Hermitian: entry [{i}, {j}] is not the conjugate of entry [{j}, {i}]")
            }
        }
    }
}
