//! The first S and Z of a phase.

use super::cones::{centre, centre_duals};
use super::engine::Engine;
use super::form::Form;
use crate::linalg::decompose::{is_positive_definite, least_eigenvalue};
use crate::linalg::vector::{largest, max_norm, norm};

/// Moves each variable a little inside its simple bounds.
pub fn push_inside_bounds(form: &dyn Form, x: &mut [f64]) {
    let layout = form.layout();
    let bounds: Vec<_> =
        layout.scalars.clone().filter(|&row| layout.affine[row] && layout.jacobian[row].len() == 1).collect();
    if bounds.is_empty() {
        return;
    }
    let (mut rows, mut jacobian) =
        (vec![0.0; layout.rows()], vec![0.0; layout.jacobian.total() + layout.factors]);
    form.values(x, &mut rows);
    form.derivatives(x, &mut vec![0.0; x.len()], &mut jacobian);
    let mut ranges = vec![(f64::NEG_INFINITY, f64::INFINITY); x.len()];
    for (row, (i, slope)) in
        bounds.into_iter().flat_map(|row| layout.jacobian.row(row, &jacobian).map(move |term| (row, term)))
    {
        let (bound, (lower, upper)) = (x[i] - rows[row] / slope, &mut ranges[i]);
        if slope > 0.0 {
            *lower = lower.max(bound);
        } else if slope < 0.0 {
            *upper = upper.min(bound);
        }
    }
    for (x, (lower, upper)) in x.iter_mut().zip(ranges).filter(|(_, (lower, upper))| lower < upper) {
        let margin =
            |bound: f64| if bound.is_finite() { 0.1 * bound.abs().max(1.0).min(upper - lower) } else { 0.0 };
        *x = x.max(lower + margin(lower)).min(upper - margin(upper));
    }
}

impl Engine<'_> {
    fn finish_start(&mut self) -> bool {
        self.point.factorize_slack(self.layout, self.threads)
            && self.point.factorize_dual(self.layout, self.threads)
            && self.linearize()
    }

    /// Large multiples of the identity, by the rule of Toh, Todd and Tütüncü's SDPT3.
    pub fn start_linear(&mut self) -> bool {
        let Self { layout, point, linear, .. } = self;
        let mut squares = vec![0.0; layout.variables];
        let mut sizes = |rows: std::ops::Range<usize>, order: usize, constants: &[f64]| {
            let variables = &layout.jacobian.items()[layout.jacobian.span(rows.clone())];
            variables
                .iter()
                .zip(&linear.jacobian[layout.jacobian.span(rows.clone())])
                .for_each(|(&i, value)| squares[i as usize] += value * value);
            let least = (order as f64).sqrt().max(10.0);
            let (mut slack, mut dual) = (least.max(norm(constants)), least);
            for i in variables.iter().map(|&i| i as usize) {
                let size = std::mem::take(&mut squares[i]).sqrt();
                if size > 0.0 {
                    (slack, dual) = (
                        slack.max(size),
                        dual.max(order as f64 * (1.0 + linear.gradient[i].abs()) / (1.0 + size)),
                    );
                }
            }
            (slack, dual)
        };
        // A bound such as 1e20, which stands for none, must not set the scale of the others.
        let moderate: Vec<_> = point.rows[layout.scalars.clone()].iter().map(|row| row.min(1e6)).collect();
        let (slack, dual) = sizes(layout.scalars.clone(), layout.scalars.len().isqrt(), &moderate);
        let blocks: Vec<_> = layout
            .blocks
            .iter()
            .map(|block| sizes(block.rows.clone(), block.order, &point.rows[block.rows.clone()]))
            .collect();
        point.s.fill(0.0);
        point.z.fill(0.0);
        for row in layout.scalars.clone() {
            point.s[row] = point.rows[row].max(slack);
            point.z[row] = dual * slack / point.s[row];
        }
        for (block, (slack, dual)) in layout.blocks.iter().zip(blocks) {
            block.diagonal().for_each(|row| point.s[row] = slack);
            point.z[block.dense.clone()].iter_mut().step_by(block.order + 1).for_each(|z| *z = dual);
        }
        self.inside.fill(false);
        self.finish_start()
    }

    /// S = X(x) where that is inside its cone, and elsewhere a shifted copy; Z = μ S⁻¹; y = 0.
    /// With `strict`, the scalar inequalities that hold must also hold from now on.
    pub fn start_central(&mut self, mu: f64, strict: bool) -> bool {
        let Self { layout, point, inside, .. } = self;
        point.s.copy_from_slice(&point.rows);
        point.s[..layout.equalities].fill(0.0);
        point.z[..layout.equalities].fill(0.0);
        for row in layout.scalars.clone() {
            let value = point.rows[row];
            let is_bound = layout.affine[row] && layout.jacobian[row].len() == 1;
            inside[row] = value > 0.0 && (strict || is_bound);
            if !inside[row] {
                point.s[row] = value.abs().max(0.1);
            }
        }
        for block in &layout.blocks {
            let matrix = block.matrix(&point.rows);
            let is_inside = is_positive_definite(matrix.clone())
                && (strict || !block.affine || least_eigenvalue(&matrix) > 1e-8 * matrix.amax());
            inside[block.rows.clone()].fill(is_inside);
            if !is_inside {
                let shift =
                    2.0 * least_eigenvalue(&matrix).abs() + 0.1 * max_norm(matrix.as_slice()).max(1.0);
                block.diagonal().for_each(|row| point.s[row] += shift);
            }
        }
        point.factorize_slack(layout, self.threads) && {
            centre_duals(layout, point, mu, self.threads);
            self.finish_start()
        }
    }

    /// A first μ for which the barrier's gap is about what the objective could still gain.
    pub fn natural_mu(&mut self) -> f64 {
        self.form.derivatives(&self.point.x, &mut self.linear.gradient, &mut self.linear.jacobian);
        let variation: f64 =
            self.point.x.iter().zip(&self.linear.gradient).map(|(x, gradient)| (x * gradient).abs()).sum();
        if self.layout.blocks.is_empty() {
            return 0.01 * (variation / self.layout.degree().max(1.0)).max(1.0);
        }
        variation.max(1.0) / self.layout.degree()
    }

    /// Moves S and Z to the central path at their own μ, where every direction is Newton's own.
    pub fn recentre(&mut self) -> bool {
        let mu = self.mean_complementarity();
        centre(self.layout, &mut self.point, mu) && self.finish_start()
    }

    /// From earlier multipliers: as they are if `exact`, and else moved to the central path.
    pub fn start_warm(&mut self, z: &[f64], exact: bool) -> bool {
        let Self { layout, point, inside, .. } = self;
        point.z.copy_from_slice(z);
        point.s.copy_from_slice(&point.rows);
        point.s[..layout.equalities].fill(0.0);
        let is_curved = layout.has_curved_blocks();
        layout.blocks.iter().for_each(|block| {
            inside[block.rows.clone()]
                .fill(!block.affine || (is_curved && is_positive_definite(block.matrix(&point.rows))))
        });
        let size = largest([1.0, max_norm(&point.s), max_norm(z)]);
        (exact || centre(layout, point, 1e-10 * size)) && self.finish_start()
    }
}
