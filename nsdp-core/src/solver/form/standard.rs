//! A problem after presolve and scaling, and the way back to its own multipliers.

use std::cell::RefCell;

use nalgebra::DMatrix;

use super::presolve::{Equality, Keep, Part, Presolved, Rows};
use super::{Block, Form, Layout, Products, Sizes};
use crate::linalg::sparse::Lists;
use crate::linalg::vector::scale;
use crate::problem::{Problem, Sample, Structure, lower_triangle};

/// The source of an entry of a block that is always zero.
const ZERO: usize = usize::MAX;

pub struct Standard<'a> {
    problem: &'a dyn Problem,
    structure: &'a Structure,
    pub sizes: Sizes,
    layout: Layout,
    presolved: Presolved,
    /// The problem's row for each row, and its position for each value of the Jacobian.
    row_sources: Vec<usize>,
    jacobian_sources: Vec<u32>,
    keep: Keep,
    scratch: RefCell<Sample>,
}

impl<'a> Standard<'a> {
    /// With `full_blocks`, every entry of a block gets a row, so that its slack can be any matrix.
    pub fn new(
        problem: &'a dyn Problem,
        structure: &'a Structure,
        x: &[f64],
        keep: Keep,
        full_blocks: bool,
    ) -> Self {
        let sample = Sample::new(problem, structure, x);
        let sizes = Sizes::new(problem, structure, x, &sample);
        let positions = Lists::group(
            structure.rows(),
            structure.jacobian.iter().enumerate().map(|(k, &(row, _))| (row, k as u32)),
        );
        let presolved = Rows { structure, x, sample: &sample, positions: &positions }.presolve(keep);

        let mut row_sources: Vec<_> = presolved
            .equalities
            .iter()
            .map(|e| e.source)
            .chain(presolved.scalars.iter().copied())
            .map(|s| s.row)
            .collect();
        let mut row_scales: Vec<_> = row_sources.iter().map(|&row| sizes.rows[row].recip()).collect();
        let scalars = presolved.equalities.len()..row_sources.len();
        let mut blocks: Vec<Block> = Vec::new();
        for part in &presolved.parts {
            let first = blocks.last().map_or(scalars.end, |block| block.dense.end);
            blocks.push(block(part, structure, full_blocks, first, &mut row_sources));
            row_scales.resize(row_sources.len(), sizes.rows[part.entries[0].1].recip());
        }
        let (mut jacobian, mut jacobian_sources) = (Lists::new(), Vec::new());
        for &row in &row_sources {
            let sources = if row == ZERO { &[] } else { &positions[row] };
            jacobian.push(sources.iter().map(|&k| structure.jacobian[k as usize].1 as u32));
            jacobian_sources.extend(sources);
        }
        let objective_scale = sizes.objective.recip();
        let whole = keep == Keep::Everything;
        let layout = Layout {
            variables: structure.variables,
            equalities: scalars.start,
            scalars,
            blocks,
            jacobian,
            factors: structure.jacobian_length() - structure.jacobian.len(),
            hessian: structure.hessian.iter().filter(|_| whole).map(|&(i, j)| (i as u32, j as u32)).collect(),
            affine: row_sources.iter().map(|&row| row == ZERO || structure.affine_rows[row]).collect(),
            affine_objective: structure.affine_objective || !whole,
            objective_scale,
            objective_unit: if whole { objective_scale.min(1.0) } else { 1.0 },
            row_units: row_scales.iter().map(|scale| scale.min(1.0)).collect(),
            row_scales,
        };
        Self {
            problem,
            structure,
            sizes,
            layout,
            presolved,
            row_sources,
            jacobian_sources,
            keep,
            scratch: RefCell::new(sample),
        }
    }

    /// The problem's own multipliers, from this form's.
    pub fn duals(&self, z: &[f64]) -> Vec<DMatrix<f64>> {
        let layout = &self.layout;
        let mut duals: Vec<_> =
            self.structure.constraints.iter().map(|c| DMatrix::zeros(c.shape().0, c.shape().1)).collect();
        let unscale = |row: usize| layout.row_scales[row] / layout.objective_scale;
        for (row, Equality { source, opposite }) in self.presolved.equalities.iter().enumerate() {
            match (z[row] * unscale(row), opposite) {
                (y, Some((other, ratio))) if y < 0.0 => duals[other.constraint][other.position] = -y / ratio,
                (y, _) => duals[source.constraint][source.position] = y,
            }
        }
        for (row, source) in layout.scalars.clone().zip(&self.presolved.scalars) {
            duals[source.constraint][source.position] = z[row] * unscale(row);
        }
        for (block, Part { constraint, indices, .. }) in layout.blocks.iter().zip(&self.presolved.parts) {
            let factor = unscale(block.rows.start);
            for (&j, column) in indices.iter().zip(z[block.dense.clone()].chunks_exact(block.order)) {
                indices.iter().zip(column).for_each(|(&i, z)| duals[*constraint][(i, j)] = factor * z);
            }
        }
        duals
    }

    /// This form's multipliers, from the problem's own.
    pub fn multipliers(&self, duals: &[DMatrix<f64>]) -> Vec<f64> {
        let layout = &self.layout;
        let scale = |row: usize| layout.objective_scale / layout.row_scales[row];
        let read = |source: &super::presolve::Source| duals[source.constraint][source.position];
        let equality =
            |e: &Equality| read(&e.source) - e.opposite.map_or(0.0, |(other, ratio)| ratio * read(&other));
        let vector =
            self.presolved.equalities.iter().map(equality).chain(self.presolved.scalars.iter().map(read));
        let mut z: Vec<_> = vector.enumerate().map(|(row, value)| value * scale(row)).collect();
        for (block, Part { constraint, indices, .. }) in layout.blocks.iter().zip(&self.presolved.parts) {
            for &j in indices {
                z.extend(indices.iter().map(|&i| duals[*constraint][(i, j)] * scale(block.rows.start)));
            }
        }
        z
    }
}

/// Lays out a part as a block, and appends its rows to `row_sources`.
fn block(
    part: &Part,
    structure: &Structure,
    is_full: bool,
    first_multiplier: usize,
    row_sources: &mut Vec<usize>,
) -> Block {
    let order = part.indices.len();
    let mut entries = part.entries.clone();
    if is_full {
        entries.extend(lower_triangle(order).map(|position| (position, ZERO)));
    } else {
        entries.extend((0..order).map(|i| ((i, i), ZERO)));
    }
    entries.sort_by_key(|&((i, j), _)| (j, i));
    entries.dedup_by_key(|(position, _)| *position);
    let first_row = row_sources.len();
    row_sources.extend(entries.iter().map(|&(_, row)| row));
    let pattern = structure
        .products
        .binary_search_by_key(&part.constraint, |pattern| pattern.constraint)
        .ok()
        .map(|k| &structure.products[k]);
    let is_whole = order == structure.constraints[part.constraint].size;
    Block {
        order,
        rows: first_row..row_sources.len(),
        entries: entries.iter().map(|&((i, j), _)| (i as u32, j as u32)).collect(),
        dense: first_multiplier..first_multiplier + order * order,
        affine: part.entries.iter().all(|&(_, row)| structure.affine_rows[row]),
        products: pattern.filter(|_| is_whole).map(|p| Products {
            first_variable: p.first_variable,
            order: p.order,
            terms: p.terms,
            factors: p.factors.clone(),
        }),
    }
}

impl Form for Standard<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        let own = &mut self.scratch.borrow_mut().rows;
        let objective = self.problem.values(x, own);
        for ((row, &source), scale) in rows.iter_mut().zip(&self.row_sources).zip(&self.layout.row_scales) {
            *row = own.get(source).map_or(0.0, |value| scale * value);
        }
        if self.keep == Keep::Everything { objective * self.layout.objective_scale } else { 0.0 }
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        let (layout, own) = (&self.layout, &mut self.scratch.borrow_mut().jacobian);
        own.fill(0.0);
        gradient.fill(0.0);
        self.problem.derivatives(x, gradient, own);
        if self.keep == Keep::Everything {
            scale(gradient, layout.objective_scale)
        } else {
            gradient.fill(0.0)
        }
        let (values, factors) = jacobian.split_at_mut(layout.jacobian.total());
        for (row, scale) in layout.row_scales.iter().enumerate() {
            let range = layout.jacobian.range(row);
            values[range.clone()]
                .iter_mut()
                .zip(&self.jacobian_sources[range])
                .for_each(|(value, &k)| *value = scale * own[k as usize]);
        }
        factors.copy_from_slice(&own[self.structure.jacobian.len()..]);
    }

    fn hessian(&self, x: &[f64], objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        if hessian.is_empty() {
            return;
        }
        let weights = &mut self.scratch.borrow_mut().rows;
        weights.fill(0.0);
        for ((weight, &source), scale) in
            row_weights.iter().zip(&self.row_sources).zip(&self.layout.row_scales)
        {
            if source != ZERO {
                weights[source] = weight * scale;
            }
        }
        hessian.fill(0.0);
        self.problem.hessian(x, objective_weight * self.layout.objective_scale, weights, hessian);
    }

    fn model_objective(&self, x: &[f64], objective: f64) -> f64 {
        match self.keep {
            Keep::Everything => objective / self.layout.objective_scale,
            Keep::AffineConstraints => self.problem.values(x, &mut self.scratch.borrow_mut().rows),
        }
    }
}
