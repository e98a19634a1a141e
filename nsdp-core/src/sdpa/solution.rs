//! A solution of a linear SDP: its DIMACS errors, and CSDP's file layout.

use std::io::{self, Write};

use nalgebra::{DMatrix, DVector};

use super::program::Program;
use crate::api::Solution;
use crate::error::Error;
use crate::linalg::decompose::{is_positive_definite, least_eigenvalue};
use crate::linalg::vector::{dot, largest, max_norm, norm};
use crate::status::Status;

type Solved = Solution<DVector<f64>, Vec<DMatrix<f64>>>;

impl Program {
    /// Σ xᵢ Fᵢ - `constant` F₀, with a column for each diagonal block.
    fn slacks(&self, solution: &Solved, constant: f64) -> Result<Vec<DMatrix<f64>>, Error> {
        let shapes =
            || self.blocks.iter().map(|size| (size.order, if size.is_diagonal { 1 } else { size.order }));
        if solution.vars.len() != self.cost.len() || !solution.duals.iter().map(DMatrix::shape).eq(shapes()) {
            return Err(Error::Data("the solution does not have this program's sizes".into()));
        }
        let mut slacks: Vec<_> = shapes().map(|(rows, columns)| DMatrix::zeros(rows, columns)).collect();
        for entry in &self.entries {
            let slack = &mut slacks[entry.block as usize];
            let position = (entry.column as usize, entry.row as usize % slack.ncols());
            slack[position] +=
                entry.value * entry.matrix.checked_sub(1).map_or(-constant, |k| solution.vars[k as usize]);
        }
        for slack in slacks.iter_mut().filter(|slack| slack.is_square()) {
            slack.fill_upper_triangle_with_lower_triangle();
        }
        Ok(slacks)
    }

    /// <Fᵢ, Y> for i from 0.
    fn products(&self, duals: &[DMatrix<f64>]) -> Vec<f64> {
        let mut products = vec![0.0; self.cost.len() + 1];
        for entry in &self.entries {
            let dual = &duals[entry.block as usize];
            let twice = if entry.row == entry.column { 1.0 } else { 2.0 };
            products[entry.matrix as usize] +=
                twice * entry.value * dual[(entry.column as usize, entry.row as usize % dual.ncols())];
        }
        products
    }

    /// The six DIMACS errors: the residual and the negativity of Y, those of X, and the two gaps.
    /// X is computed from x, so the third is zero, and any infeasibility of x is in the fourth.
    ///
    /// # Errors
    /// If the solution is one of a program of other sizes.
    pub fn dimacs_errors(&self, solution: &Solved) -> Result<[f64; 6], Error> {
        let slacks = self.slacks(solution, 1.0)?;
        let duals = &solution.duals;
        let products = self.products(duals);
        let residual: Vec<_> =
            products[1..].iter().zip(&self.cost).map(|(product, cost)| product - cost).collect();
        let negativity = |blocks: &[DMatrix<f64>]| {
            largest(blocks.iter().map(|block| match block.ncols() {
                1 => block.min().min(0.0),
                _ if is_positive_definite(block.clone()) => 0.0,
                _ => least_eigenvalue(block).min(0.0),
            }))
        };
        let cost_size = 1.0 + max_norm(&self.cost);
        let constant_size =
            1.0 + largest(self.entries.iter().filter(|entry| entry.matrix == 0).map(|entry| entry.value));
        let primal = dot(&self.cost, solution.vars.as_slice());
        let dual = products[0];
        let size = 1.0 + primal.abs() + dual.abs();
        let gap: f64 = slacks.iter().zip(duals).map(|(x, y)| x.dot(y)).sum();
        Ok([
            norm(&residual) / cost_size,
            negativity(duals) / cost_size,
            0.0,
            negativity(&slacks) / constant_size,
            (primal - dual) / size,
            gap / size,
        ])
    }

    /// Writes x, X and Y as CSDP does. A certificate is scaled as CSDP's are: to <F₀, Y> = 1 if the
    /// status is `Infeasible`, and to c'x = -1 if it is `Unbounded`.
    ///
    /// # Errors
    /// Those of `out`, or if the solution is one of a program of other sizes.
    pub fn write_solution(&self, solution: &Solved, out: impl Write) -> io::Result<()> {
        let slacks = self
            .slacks(solution, f64::from(solution.status != Status::Unbounded))
            .map_err(io::Error::other)?;
        let (primal_size, dual_size) = match solution.status {
            Status::Unbounded => (-solution.objective, 1.0),
            Status::Infeasible => (1.0, self.products(&solution.duals)[0]),
            _ => (1.0, 1.0),
        };
        let mut out = io::BufWriter::new(out);
        solution.vars.iter().try_for_each(|x| write!(out, "{:.18e} ", x / primal_size))?;
        writeln!(out)?;
        for (tag, blocks, size) in [(1, &slacks, primal_size), (2, &solution.duals, dual_size)] {
            for (index, block) in blocks.iter().enumerate() {
                for (k, value) in block.iter().enumerate().filter(|&(_, &value)| value != 0.0) {
                    let i = k % block.nrows();
                    let j = if block.is_square() { k / block.nrows() } else { k };
                    if j <= i {
                        writeln!(out, "{tag} {} {} {} {:.18e}", index + 1, j + 1, i + 1, value / size)?;
                    }
                }
            }
        }
        out.flush()
    }
}
