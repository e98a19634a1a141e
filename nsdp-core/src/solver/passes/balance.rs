//! Chooses the engine's units for the variables and for the lines of the blocks.
//!
//! They are the natural units, rounded to powers of two so that the change is exact. Where those are
//! all about alike the model's own are kept, since they hold structure that a fit would only blur.

use std::collections::HashMap;
use std::ops::Range;

use super::stage::Stage;
use crate::cones::line_roots;
use crate::linalg::vector::largest;
use crate::problem::{Constraint, Structure};

/// Tuning: sizes within this factor of each other count as alike, if the constraints are affine.
const AFFINE_SPREAD: f64 = 30.0;
/// Tuning: the same if they are not. The fit then rests on slopes at the start, which say less.
const NONLINEAR_SPREAD: f64 = 1e3;
/// Tuning: a shared start was meant, if the rows are this many times larger without it. `pinned` needs that.
const MOST_GROWTH: f64 = 1e3;

#[derive(PartialEq)]
pub struct Balance {
    pub variables: Vec<f64>,
    /// What each line is multiplied by.
    pub lines: Vec<f64>,
}

fn power_of_two(value: f64) -> f64 {
    value.log2().round().exp2()
}

/// Rounds the sizes, or gives all the same one if none is more than `spread` times another.
fn simplify(sizes: &mut [f64], spread: f64) {
    let least = sizes.iter().copied().fold(f64::INFINITY, f64::min);
    let most = sizes.iter().copied().fold(0.0, f64::max);
    if most > spread * least {
        for size in sizes {
            *size = power_of_two(*size);
        }
    } else if most <= spread && least * spread >= 1.0 {
        sizes.fill(1.0);
    } else {
        sizes.fill(power_of_two((least * most).sqrt().sqrt()).powi(2));
    }
}

impl Balance {
    /// The model's own units.
    pub fn own(structure: &Structure) -> Self {
        Self { variables: vec![1.0; structure.variables], lines: vec![1.0; structure.lines()] }
    }

    pub fn new(stage: &Stage) -> Self {
        let structure = stage.structure();
        let is_affine = structure.affine_rows.iter().all(|&is_affine| is_affine);
        let spread = if is_affine { AFFINE_SPREAD } else { NONLINEAR_SPREAD };
        let mut variables: Vec<_> = stage.variable_units.iter().map(|unit| unit.natural).collect();
        simplify(&mut variables, spread);
        let mut lines = vec![1.0; structure.lines()];
        for ((constraint, rows), (_, own)) in structure.ranges().zip(structure.line_ranges()) {
            if constraint.kind.is_matrix() {
                let sizes = stage.row_units[rows.clone()].iter().map(|unit| unit.natural);
                let sizes: Vec<_> = constraint.positions().zip(sizes).collect();
                let mut roots = line_roots(constraint.size, sizes.into_iter());
                simplify(&mut roots, spread.sqrt());
                // An embedding must stay one.
                if let Some(order) = stage.hermitian_order(constraint, rows) {
                    roots.copy_within(..order, order);
                }
                for (line, root) in lines[own].iter_mut().zip(roots) {
                    *line = root.recip();
                }
            }
        }
        let mut balance = Self { variables, lines };

        balance.keep_kronecker_products(stage);
        balance
    }

    /// The start in these units. A value that variables of unlike sizes share, as those of `eye(n)`
    /// do, was written without regard to units. Unless the start is feasible, it becomes their size.
    /// `lq-state-units` needs that.
    pub fn start(&self, stage: &Stage) -> Vec<f64> {
        let mut ranges: HashMap<u64, (f64, f64)> = HashMap::new();
        for (x, &size) in stage.start.iter().zip(&self.variables).filter(|&(&x, _)| x != 0.0) {
            let (least, most) = ranges.entry(x.to_bits()).or_insert((size, size));
            (*least, *most) = (least.min(size), most.max(size));
        }
        let structure = stage.structure();
        let is_violated = |(constraint, rows): (&Constraint, Range<usize>)| {
            !rows.is_empty() && constraint.cone().least_eigenvalue(&stage.expansion().values[rows]) < 0.0
        };
        ranges.retain(|_, (least, most)| *most > AFFINE_SPREAD * *least);
        let scaled = |(x, size): (&f64, &f64)| x / size;
        let as_written = stage.start.iter().zip(&self.variables).map(scaled).collect();
        if ranges.is_empty() || !structure.ranges().any(is_violated) {
            return as_written;
        }
        let sized =
            |(&x, &size): (&f64, &f64)| if ranges.contains_key(&x.to_bits()) { size.copysign(x) } else { x };
        let start: Vec<_> = stage.start.iter().zip(&self.variables).map(sized).collect();
        let size =
            |rows: &[f64]| largest(rows.iter().zip(&stage.row_units).map(|(row, unit)| row / unit.natural));
        let sample = stage.functions().sample(structure, &start);
        if !sample.is_finite() || size(&sample.rows) > MOST_GROWTH * size(&stage.expansion().values).max(1.0)
        {
            return as_written;
        }
        start.iter().zip(&self.variables).map(scaled).collect()
    }

    /// A variable in terms L V R can only be rescaled by rows and by columns.
    fn keep_kronecker_products(&mut self, stage: &Stage) {
        for pattern in stage.structure().constraints.iter().filter_map(|each| each.kronecker.as_ref()) {
            let sizes = &mut self.variables[pattern.variables()];
            let lines: Vec<_> = pattern.line_sizes(sizes).into_iter().map(power_of_two).collect();
            for ((a, b), size) in pattern.positions().zip(sizes) {
                *size = lines[a] * lines[pattern.shape.0 + b];
            }
        }
    }
}
