//! What a search for a feasible point must achieve.

use crate::cones::Workspace;
use crate::linalg::dense::Threads;
use crate::solver::form::Layout;
use crate::solver::iteration::Phase;

/// Theory: a block must stay inside when its diagonal loses this share, which is more than rounding.
const DEPTH: f64 = 1e-11;

#[derive(Clone, Copy)]
pub struct Target {
    pub phase: Phase,
    /// Whether the scalar inequalities must hold strictly, as the blocks always must.
    pub strict: bool,
    /// The most that [`violation`] may be.
    pub violation: f64,
}

/// The sum of the violations of the equalities and the scalar inequalities.
pub fn violation(layout: &Layout, rows: &[f64]) -> f64 {
    let (equalities, inequalities) = rows[..layout.separable_rows].split_at(layout.equalities);
    equalities.iter().map(|g| g.abs()).chain(inequalities.iter().map(|h| -h.min(0.0))).sum()
}

impl Target {
    pub fn is_met(&self, layout: &Layout, rows: &[f64]) -> bool {
        let work = &mut Workspace::new(Threads::ONE);
        let inequalities = &rows[layout.equalities..layout.separable_rows];
        violation(layout, rows) <= self.violation
            && (!self.strict || inequalities.iter().all(|&row| row > 0.0))
            && layout.blocks().iter().all(|block| {
                let rows = &rows[block.rows()];
                block.cone.contains(rows, &|row| -DEPTH * rows[row], work)
            })
    }
}
