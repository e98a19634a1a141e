//! The first x, S and Z of a phase.

use super::form::{Form, Layout, Standard};
use super::iterate::{Iterate, invert};
use super::linearization::Linearization;
use super::stop::Cause;
use crate::cones::{Column, Entering, Workspace};
use crate::linalg::vector::{largest, max_norm};
use crate::problem::NEARBY;

/// Tuning: the μ of a warm start, over the size of S and Z. It is just enough to be interior.
const WARM_MU: f64 = 1e-10;
/// Theory: a sine added to this is never zero, so a nudge moves every variable.
const NUDGE_MEAN: f64 = 1.5;

/// How S and Z begin.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    /// Large multiples of the identity, for a linear problem.
    Far,
    /// S = X(x) where that is inside its cone, and elsewhere a shifted copy; Z = μ S⁻¹; y = 0.
    /// With `strict`, the scalar inequalities that hold must also hold from now on.
    Central { mu: f64, strict: bool },
    /// Earlier multipliers, as they are.
    Exact(&'a [f64]),
    /// Earlier multipliers, projected onto the central path.
    Warm(&'a [f64]),
}

/// Moves each variable a little inside its simple bounds.
pub fn push_inside_bounds(form: &dyn Form, x: &mut [f64]) {
    let layout = form.layout();
    if !layout.is_bound.contains(&true) {
        return;
    }
    let (_, rows) = form.evaluate(x);
    let jacobian = Linearization::new(form, x).jacobian;
    let mut ranges = vec![(f64::NEG_INFINITY, f64::INFINITY); x.len()];
    for row in (0..layout.rows()).filter(|&row| layout.is_bound[row]) {
        for (i, slope) in layout.jacobian.row(row, &jacobian) {
            let bound = x[i] - rows[row] / slope;
            let (lower, upper) = &mut ranges[i];
            if slope > 0.0 {
                *lower = lower.max(bound);
            } else if slope < 0.0 {
                *upper = upper.min(bound);
            }
        }
    }
    for (x, (lower, upper)) in x.iter_mut().zip(ranges).filter(|(_, (lower, upper))| lower < upper) {
        let margin = |bound: f64| {
            if bound.is_finite() { NEARBY * bound.abs().max(1.0).min(upper - lower) } else { 0.0 }
        };
        *x = x.max(lower + margin(lower)).min(upper - margin(upper));
    }
}

/// A step that adds about the identity to each affine block that `x` is not inside: for each variable,
/// the one that would come nearest to that alone.
pub fn step_into_blocks(form: &dyn Form, x: &[f64]) -> Vec<f64> {
    let layout = form.layout();
    let (_, rows) = form.evaluate(x);
    let jacobian = Linearization::new(form, x).jacobian;
    let (mut traces, mut squares) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    for block in layout.blocks().iter().filter(|block| block.is_affine) {
        if block.cone.least_eigenvalue(&rows[block.rows()]) > 0.0 {
            continue;
        }
        for (i, slope) in block.rows().flat_map(|row| layout.jacobian.row(row, &jacobian)) {
            squares[i] += slope * slope;
        }
        let diagonal = block.cone.identity().iter().map(|one| block.rows().start + one.row);
        for (i, slope) in diagonal.flat_map(|row| layout.jacobian.row(row, &jacobian)) {
            traces[i] += slope;
        }
    }
    traces
        .iter()
        .zip(squares)
        .map(|(trace, square)| if square > 0.0 { trace / square } else { 0.0 })
        .collect()
}

/// A form's start, inside its bounds unless it is undefined there.
pub fn inside_start(form: &Standard) -> Vec<f64> {
    let mut start = form.start().to_vec();
    push_inside_bounds(form, &mut start);
    if form.is_defined(&start) { start } else { form.start().to_vec() }
}

/// Each entry moved by about this share of its size, and no two by the same.
pub fn nudged(x: &[f64], share: f64) -> Vec<f64> {
    x.iter()
        .enumerate()
        .map(|(i, x)| x + share * (NUDGE_MEAN + (i as f64).sin()) * x.abs().max(1.0))
        .collect()
}

/// Sets S and Z of a new iterate, and returns the rows whose S is to stay X(x) itself.
pub fn set_cones(
    layout: &Layout,
    origin: Origin,
    linear: &Linearization,
    point: &mut Iterate,
    work: &mut Workspace,
) -> Result<Vec<bool>, Cause> {
    let mut inside = vec![false; layout.rows()];
    match origin {
        Origin::Far => start_far(layout, linear, point),
        Origin::Central { mu, strict } => {
            point.drop_slack(layout);
            for place in &layout.places {
                let entering =
                    Entering { strict, is_affine: place.is_affine, is_bound: &layout.is_bound[place.rows()] };
                place.cone.start_slack(entering, &mut point.s[place.rows()], &mut inside[place.rows()], work);
            }
            point.factorize_slack(layout, work.threads)?;
            invert(layout, &point.slack_factor, mu, &mut point.z, work);
        }
        Origin::Exact(z) | Origin::Warm(z) => {
            point.z.copy_from_slice(z);
            point.drop_slack(layout);
            for block in layout.blocks().iter().filter(|_| layout.rules.stays_inside) {
                let stays = !block.is_affine || block.cone.is_interior(&point.rows[block.rows()], work);
                inside[block.rows()].fill(stays);
            }
            if matches!(origin, Origin::Warm(_)) {
                point.project_to_path(layout, WARM_MU * largest([1.0, max_norm(&point.s), max_norm(z)]))?;
            }
        }
    }
    Ok(inside)
}

fn start_far(layout: &Layout, linear: &Linearization, point: &mut Iterate) {
    let mut squares = vec![0.0; layout.variables];
    let mut columns = Vec::new();
    for place in &layout.places {
        let span = layout.jacobian.span(place.rows());
        let variables = &layout.jacobian.items()[span.clone()];
        for (&i, value) in variables.iter().zip(&linear.jacobian[span]) {
            squares[i as usize] += value * value;
        }
        columns.clear();
        for &i in variables {
            let square = std::mem::take(&mut squares[i as usize]);
            if square > 0.0 {
                columns.push(Column { norm: square.sqrt(), cost: linear.gradient[i as usize] });
            }
        }
        let rows = &point.rows[place.rows()];
        place.cone.start_far(rows, &columns, &mut point.s[place.rows()], &mut point.z[place.duals()]);
    }
}
