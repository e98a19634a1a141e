//! Restates an affine problem as a linear SDP.

use super::program::{BlockSize, Entry, Program};
use crate::api::Solver;
use crate::budget::Budget;
use crate::cones::Kind;
use crate::error::Error;
use crate::linalg::sparse::Lists;
use crate::problem::{Constraint, Problem, Sample};

impl<V, D> Solver<'_, V, D> {
    /// The problem as a linear SDP, which prints as an SDPA file.
    ///
    /// The format has no equalities, objective constant or sense: an equality becomes two
    /// inequalities, the constant is left out, and `maximize` is negated. The unknowns are in the
    /// order of `vars`, each matrix column by column, and a symmetric one by its lower triangle.
    /// A diagonal or a skew one has only its free entries there. Imaginary parts follow the real ones:
    /// in each column of a Hermitian matrix, and after the whole of any other.
    ///
    /// # Errors
    /// If the data is bad, or the objective or a constraint is not affine.
    pub fn to_sdpa(&self) -> Result<Program, Error> {
        self.with_problem(export)
    }
}

/// The scalar constraints share one diagonal block, the last, in which an equality is two entries.
fn export(problem: &dyn Problem, budget: &Budget) -> Result<Program, Error> {
    let (structure, _memory) = problem.structure().checked(budget)?;
    let curved = structure.affine_rows.iter().position(|&affine| !affine).map(|row| structure.row_name(row));
    if let Some(name) = (!structure.affine_objective).then(|| "the objective".into()).or(curved) {
        return Err(Error::Data(format!("an SDPA file holds only affine models, and {name} is not affine")));
    }
    let sample = Sample::new(problem, &structure, &vec![0.0; structure.variables]);
    let is_block = |constraint: &&Constraint| !constraint.kind.is_separable() && constraint.size > 0;
    let mut blocks: Vec<_> = structure
        .constraints
        .iter()
        .filter(is_block)
        .map(|c| BlockSize { order: c.size, is_diagonal: false })
        .collect();
    let diagonal_block = blocks.len() as u32;
    let mut scalars = 0;
    let mut next_block = 0;
    let mut next_scalar = |value: f64| {
        scalars += 1;
        Entry { block: diagonal_block, row: scalars - 1, column: scalars - 1, matrix: 0, value }
    };
    // Where each row goes, with its sign as the value.
    let mut places = Lists::new();
    for constraint in &structure.constraints {
        let in_block = |row: usize, column: usize| Entry {
            block: next_block,
            row: row as u32,
            column: column as u32,
            matrix: 0,
            value: 1.0,
        };
        for (i, j) in constraint.positions() {
            match constraint.kind {
                Kind::Semidefinite => places.push([in_block(j, i)]),
                // As the arrow matrix [t, u'; u, t I].
                Kind::SecondOrder if i == 0 => places.push((0..constraint.size).map(|k| in_block(k, k))),
                Kind::SecondOrder => places.push([in_block(0, i)]),
                Kind::Nonnegative => places.push([next_scalar(1.0)]),
                Kind::Zero => places.push([next_scalar(1.0), next_scalar(-1.0)]),
            }
        }
        next_block += u32::from(is_block(&constraint));
    }
    let constants = sample.rows.iter().enumerate().map(|(row, value)| (row, 0, -value));
    let terms =
        structure.jacobian.iter().zip(&sample.jacobian).map(|(&(row, i), &value)| (row, i as u32 + 1, value));
    let values = constants.chain(terms).filter(|&(.., value)| value != 0.0);
    let mut entries: Vec<_> = values
        .flat_map(|(row, matrix, value)| {
            places[row].iter().map(move |place| Entry { matrix, value: place.value * value, ..*place })
        })
        .collect();
    // CSDP refuses a variable with no entries, so an unused one gets a bound that changes nothing.
    let mut is_used = vec![false; structure.variables + 1];
    for entry in &entries {
        is_used[entry.matrix as usize] = true;
    }
    for (i, &cost) in sample.gradient.iter().enumerate().filter(|&(i, _)| !is_used[i + 1]) {
        let slope = next_scalar(if cost > 0.0 { -1.0 } else { 1.0 });
        entries.extend([Entry { matrix: i as u32 + 1, ..slope }, Entry { value: -1.0, ..slope }]);
    }
    if scalars > 0 {
        blocks.push(BlockSize { order: scalars as usize, is_diagonal: true });
    }
    entries.sort_by_key(Entry::key);
    Ok(Program::new(sample.gradient, blocks, entries))
}
