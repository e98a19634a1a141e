//! A linear SDP, as a [`Problem`] and as the text of a sparse file.

use std::fmt;
use std::ops::Range;

use crate::problem::{Constraint, Problem, Structure};

/// One value of an Fᵢ, with indices from 0 and row ≤ column.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Entry {
    pub block: u32,
    pub row: u32,
    pub column: u32,
    /// 0 for F₀, and i for Fᵢ.
    pub matrix: u32,
    pub value: f64,
}

impl Entry {
    pub fn position(&self) -> (u32, u32, u32) {
        (self.block, self.row, self.column)
    }

    pub fn key(&self) -> [u32; 4] {
        [self.block, self.row, self.column, self.matrix]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct BlockSize {
    pub order: usize,
    pub is_diagonal: bool,
}

/// A linear SDP. Solve it with [`Solver::new`](crate::Solver::new), which gives one dual for each
/// block: a column for a diagonal one. It prints as a sparse file, which CSDP and SDPA read.
#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    pub(super) cost: Vec<f64>,
    pub(super) blocks: Vec<BlockSize>,
    /// Not zero, and sorted by `Entry::key`.
    pub(super) entries: Vec<Entry>,
    /// The number of each row that has entries, and where they stand. A diagonal block has all its rows,
    /// and any other only those with entries.
    rows: Vec<(usize, Range<usize>)>,
}

impl Program {
    pub(super) fn new(cost: Vec<f64>, blocks: Vec<BlockSize>, entries: Vec<Entry>) -> Self {
        let mut rows = Vec::new();
        let mut groups = entries.chunk_by(|a, b| a.position() == b.position()).peekable();
        let (mut first, mut start) = (0, 0);
        for (index, size) in blocks.iter().enumerate() {
            let mut count = 0;
            while let Some(group) = groups.next_if(|group| group[0].block as usize == index) {
                let row = first + if size.is_diagonal { group[0].row as usize } else { count };
                rows.push((row, start..start + group.len()));
                start += group.len();
                count += 1;
            }
            first += if size.is_diagonal { size.order } else { count };
        }
        Self { cost, blocks, entries, rows }
    }

    fn rows(&self) -> impl Iterator<Item = (usize, &[Entry])> {
        self.rows.iter().map(|(row, range)| (*row, &self.entries[range.clone()]))
    }
}

impl Problem for Program {
    fn structure(&self) -> Structure {
        let mut positions = vec![Vec::new(); self.blocks.len()];
        let mut jacobian = Vec::with_capacity(self.entries.len());
        for (row, entries) in self.rows() {
            let first = entries[0];
            positions[first.block as usize].push((first.column as usize, first.row as usize));
            let variables = entries.iter().filter_map(|entry| entry.matrix.checked_sub(1));
            jacobian.extend(variables.map(|variable| (row, variable as usize)));
        }
        let constraints = self.blocks.iter().zip(positions).enumerate().map(|(index, (size, positions))| {
            let name = format!("block {}", index + 1);
            if size.is_diagonal {
                Constraint::inequalities(name, size.order)
            } else {
                Constraint::sparse_matrix(name, size.order, positions)
            }
            .affine()
        });
        let mut structure = Structure::new(self.cost.len(), constraints.collect());
        structure.has_dimacs_errors = true;
        structure.jacobian(jacobian).hessian(Vec::new()).affine_objective()
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        rows.fill(0.0);
        let weights = [&[-1.0], x].concat();
        for (row, entries) in self.rows() {
            rows[row] = entries.iter().map(|entry| entry.value * weights[entry.matrix as usize]).sum();
        }
        crate::linalg::vector::dot(&self.cost, x)
    }

    fn derivatives(&self, _x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        gradient.copy_from_slice(&self.cost);
        for (value, entry) in jacobian.iter_mut().zip(self.entries.iter().filter(|entry| entry.matrix > 0)) {
            *value = entry.value;
        }
    }

    fn hessian(&self, _x: &[f64], _objective_weight: f64, _row_weights: &[f64], _hessian: &mut [f64]) {}
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sizes: Vec<_> = self
            .blocks
            .iter()
            .map(|size| format!("{}{}", if size.is_diagonal { "-" } else { "" }, size.order))
            .collect();
        let cost: Vec<_> = self.cost.iter().map(|value| format!("{value:.16e}")).collect();
        writeln!(f, "{}\n{}\n{}\n{}", self.cost.len(), self.blocks.len(), sizes.join(" "), cost.join(" "))?;
        if self.entries.is_empty() && !self.blocks.is_empty() {
            // A file with no entries would look cut short.
            writeln!(f, "0 1 1 1 0")?;
        }
        let mut entries: Vec<_> = self.entries.iter().collect();
        entries.sort_by_key(|entry| entry.matrix);
        entries.iter().try_for_each(|Entry { block, row, column, matrix, value }| {
            writeln!(f, "{matrix} {} {} {} {value:.16e}", block + 1, row + 1, column + 1)
        })
    }
}
