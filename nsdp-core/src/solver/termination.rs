//! How far a point is from the KKT conditions.

use super::iteration::KktErrors;
use super::linearization::At;
use super::passes::Unit;
use crate::cones::Workspace;
use crate::linalg::vector::{dot, largest, magnitude_dot};

/// Tuning: the accuracy that `AlmostOptimal` promises.
pub const ALMOST: f64 = 1e-5;
/// Tuning: with a lesser KKT error a point is near a solution, where Newton's method takes hold.
pub const NEAR_SOLUTION: f64 = 1e-3;
/// Tuning: a phase aims at this share of the tolerance, since the final test is made afresh on the
/// model as written, with rounding of its own.
pub const SAFETY: f64 = 0.9;
/// Theory: terms that cancel widen a tolerance of 1e-8 by this share of their size, which is some
/// hundred times their rounding.
pub const TERM_SHARE: f64 = 1e-5;
/// Theory: the same allowance for rounding, beside a tolerance of `ALMOST`.
const ALMOST_TERM_SHARE: f64 = 1e-8;
/// Theory: a sum is known to about this share of its terms.
pub const ROUNDING: f64 = 10.0 * f64::EPSILON;
/// Tuning: a function of a system counts as known to this share. A stiff one loses that much, as in `structure`.
pub const NOISE: f64 = 1e-8;
/// Tuning: the gap gets this part of that, since its terms are summed over all the variables.
const GAP_PART: f64 = 0.1;
/// Tuning: terms beyond so many times the objective excuse no more gap, lest that be left unknown.
const MOST_GAP_TERMS: f64 = 1e8;

/// Tuning: terms that vanish at the solution, as those of x⁴ do, take the objective's unit down to this share.
pub const LEAST_UNIT_SHARE: f64 = 1e-8;

/// Tuning: the unit counts for at most so many times an objective that is not zero, which leaves that five digits.
const MOST_UNIT: f64 = 1e3;

/// The relative errors of the KKT conditions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Errors {
    pub primal: f64,
    pub dual: f64,
    pub gap: f64,
    /// What the gap is relative to.
    pub gap_size: f64,
    /// The worst DIMACS error of the multipliers, if the problem is held to those, and else zero.
    pub dimacs: f64,
    /// The larger of the dual error and the gap by the measure of `AlmostOptimal`, if that was found.
    pub almost: f64,
}

/// The size of the terms that cancel, from the entries of ∇²L.
pub struct CurvatureSizes {
    /// Within each entry of ∇ₓL.
    gradient: Vec<f64>,
    /// Within L.
    value: f64,
    diagonal: Vec<f64>,
}

impl CurvatureSizes {
    pub fn new(hessian: impl Iterator<Item = (usize, usize, f64)>, x: &[f64]) -> Self {
        let mut sizes = Self { gradient: vec![0.0; x.len()], value: 0.0, diagonal: vec![0.0; x.len()] };
        for (i, j, entry) in hessian.filter(|(.., entry)| entry.is_finite()) {
            sizes.gradient[i] += (entry * x[j]).abs();
            sizes.gradient[j] += if i == j { 0.0 } else { (entry * x[i]).abs() };
            sizes.diagonal[i] += if i == j { entry.abs() } else { 0.0 };
            sizes.value += (entry * x[i] * x[j]).abs();
        }
        sizes
    }
}

/// A nonlinear row can be far flatter at the point than where its unit was read, as a small ball's is. So that unit
/// counts only as far as its `reach`: what the row changes by, as each variable does by its own size.
pub fn floor_of_nonlinear(floor: f64, reach: f64) -> f64 {
    floor.min(reach.max(LEAST_UNIT_SHARE * floor))
}

/// What the errors are made of, in any one scale.
pub struct Terms<'a> {
    pub x: &'a [f64],
    pub variable_units: &'a [Unit],
    pub objective: f64,
    pub gradient: &'a [f64],
    pub stationarity: &'a [f64],
    /// For each variable, the sum of the magnitudes of the constraints' terms in ∇ₓL.
    pub multiplied: &'a [f64],
    pub curvature: &'a CurvatureSizes,
    pub complementarity: f64,
    /// <S, Z> of the blocks with weights, which is the size of their terms in the objective.
    pub weighted: f64,
    pub is_linear: bool,
    /// Only with systems, whose noise leaves a gradient across a narrow valley: what Newton's model says is left to gain.
    pub promise: Option<f64>,
}

impl Terms<'_> {
    /// The size of the first-order terms of L.
    fn variation(&self) -> f64 {
        magnitude_dot(self.x, self.gradient) + magnitude_dot(self.x, self.multiplied)
    }

    /// The size of those of the objective, to the second order.
    pub fn of_objective(&self) -> f64 {
        magnitude_dot(self.x, self.gradient) + self.curvature.value
    }

    /// A nonlinear function can be far flatter at the point than where its unit was read, as a determinant is.
    /// So that unit counts only as far as the terms of L bear it out. An objective that falls to zero has no
    /// size of its own, but one that has passed zero has.
    fn borne_out(&self, unit: f64, gap: f64) -> f64 {
        if self.is_linear {
            return unit;
        }
        let least = (LEAST_UNIT_SHARE * unit).min(if self.objective < 0.0 { -self.objective } else { unit });
        // The terms depend on the origin, so an objective that is known not to be zero has its say too.
        let value = Some(self.objective.abs()).filter(|&value| value > 2.0 * gap);
        let terms =
            (self.variation() + self.curvature.value).min(value.map_or(unit, |value| MOST_UNIT * value));
        unit.min(least.max(terms))
    }

    /// The larger DIMACS error of the dual residual and the gaps. `scale` is the objective's.
    pub fn dimacs_error(&self, scale: f64) -> f64 {
        let as_written = |slopes: &[f64], i: usize| slopes[i] * self.variable_units[i].scale / scale;
        let variables = 0..self.x.len();
        let cost = largest(variables.clone().map(|i| as_written(self.gradient, i)));
        let square: f64 = variables.map(|i| as_written(self.stationarity, i).powi(2)).sum();
        let gap = self.complementarity + dot(self.x, self.stationarity).abs();
        let size = scale + self.objective.abs() + (self.objective.abs() - gap).max(0.0);
        largest([square.sqrt() / (1.0 + cost), gap / size])
    }
}

impl Errors {
    /// Below `floor` the objective's errors count as absolute. Terms that cancel count by `share`.
    pub fn new(primal: f64, terms: &Terms, floor: f64, share: f64) -> Self {
        let Terms { x, variable_units, gradient, stationarity, multiplied, curvature, .. } = *terms;
        let steepest = largest(gradient.iter().zip(variable_units).map(|(slope, unit)| slope * unit.natural));
        // The terms of a function of a system are unseen, but are at least as large as it is.
        let unseen = if terms.promise.is_some() { terms.objective.abs() } else { 0.0 };
        let dual = largest(variable_units.iter().enumerate().map(|(i, unit)| {
            let cancelled = multiplied[i] + curvature.gradient[i];
            // They change by their own size when the variable does by its own, or sooner if they are curved.
            let slope = unseen / x[i].abs().max(unit.natural) + (unseen * curvature.diagonal[i]).sqrt();
            stationarity[i] / (floor.max(steepest) / unit.natural + share * cancelled + slope)
        }));
        // A small gradient can still hide a large gain where x is large.
        let hidden = largest(x.iter().zip(stationarity).map(|(x, r)| x * r)).max(dot(x, stationarity).abs());
        let alone =
            |i: usize| stationarity[i] * x[i].abs().min(stationarity[i].abs() / curvature.diagonal[i]);
        let hidden =
            terms.promise.map_or(hidden, |promise| hidden.min(largest((0..x.len()).map(alone)).max(promise)));
        let gap = largest([terms.complementarity, hidden]);
        // A constant added to f loosens nothing.
        let variation = terms.variation();
        let size =
            terms.borne_out(floor, gap) + terms.objective.abs().min(variation + unseen) + terms.weighted;
        let gap_size = size + GAP_PART * share * (variation + curvature.value).min(MOST_GAP_TERMS * size);
        Self { primal, dual, gap: gap / gap_size, gap_size, dimacs: 0.0, almost: 0.0 }
    }

    /// Those of an iterate, which bound what the certificate will find. `sizes` is scratch space.
    pub fn of_iterate(
        At { layout, point, linear }: At,
        curvature: &CurvatureSizes,
        promise: f64,
        sizes: &mut [f64],
        work: &mut Workspace,
    ) -> Self {
        let mut complementarity = 0.0;
        let plain = layout.places.iter().filter(|place| place.weight() == 0.0);
        for part in plain.flat_map(|place| place.kind.parts(place.rows())) {
            let lambda = &linear.lambda[part.clone()];
            complementarity += largest([dot(&point.s[part.clone()], lambda), dot(&point.rows[part], lambda)]);
        }
        let terms = Terms {
            x: &point.x,
            variable_units: &layout.variable_units,
            objective: point.objective,
            gradient: &linear.gradient,
            stationarity: &linear.stationarity,
            multiplied: &linear.multiplied,
            curvature,
            complementarity,
            weighted: layout.weighted().map(|block| block.total_weight()).sum(),
            is_linear: layout.is_linear,
            promise: layout.has_systems.then_some(promise),
        };
        let mut errors = Self::new(0.0, &terms, layout.objective_unit.floor, TERM_SHARE);
        for block in layout.weighted() {
            // The true gradient has ν X(x)⁻¹ in place of Z.
            let square = block.cone.centrality(
                &point.rows[block.rows()],
                &point.z[block.duals()],
                block.weight(),
                work,
            );
            errors.dual = largest([errors.dual, square.sqrt() / block.weight()]);
        }
        if !layout.is_linear {
            errors.almost = Self::new(0.0, &terms, layout.objective_unit.floor, ALMOST_TERM_SHARE).worst();
        }
        if layout.has_dimacs_errors {
            errors.dimacs = terms.dimacs_error(layout.objective_unit.scale);
        }
        for (row, (size, unit)) in sizes.iter_mut().zip(&layout.row_units).enumerate() {
            let (terms, mut floor) = (linear.row_terms[row], unit.floor);
            if row < layout.separable_rows && !layout.affine_rows[row] && terms < floor {
                let reach = |(i, slope): (usize, f64)| {
                    slope.abs() * point.x[i].abs().max(layout.variable_units[i].natural)
                };
                floor =
                    floor_of_nonlinear(floor, layout.jacobian.row(row, &linear.jacobian).map(reach).sum());
            }
            *size = floor + TERM_SHARE * terms.min(unit.most_terms);
        }
        // A bound that would be the worst error is worth a factorisation.
        let others = if linear.gradient.iter().all(|&slope| slope == 0.0) { 0.0 } else { errors.worst() };
        for place in &layout.places {
            let [rows, residual, sizes] =
                [&point.rows[..], &linear.residual, sizes].map(|all| &all[place.rows()]);
            let bound = place.cone.violation_bound(rows, residual, sizes);
            if !(bound > others && !place.kind.is_separable() && place.cone.is_interior(rows, work)) {
                errors.primal = largest([errors.primal, bound]);
            }
        }
        errors
    }

    pub fn public(&self) -> KktErrors {
        KktErrors { primal: self.primal, dual: self.dual, gap: self.gap }
    }

    /// What ranks the points of a run. One that will not pass for a solution is best by DIMACS alone.
    pub fn score(&self) -> f64 {
        if self.dimacs > 0.0 && self.worst() > ALMOST {
            ALMOST + self.dimacs
        } else if self.almost > ALMOST {
            self.worst().max(self.almost)
        } else {
            self.worst()
        }
    }

    /// With room for the rounding of the final test.
    pub fn is_almost_optimal(&self) -> bool {
        self.score() <= SAFETY * ALMOST
    }

    pub fn worst(&self) -> f64 {
        let worst = largest([self.primal, self.dual, self.gap, self.dimacs]);
        if worst.is_nan() { f64::INFINITY } else { worst }
    }
}

/// Whose units a figure is in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Units {
    Engine,
    Model,
}

/// The norm of the paper's r(w, μ) in (4), with X(x) - S beside g(x). `mu` is in the engine's units.
pub fn residual_norm(At { layout, point, linear }: At, mu: f64, units: Units, work: &mut Workspace) -> f64 {
    let slopes = linear.stationarity.iter().zip(&layout.variable_units);
    let mut dual: f64 = slopes
        .map(|(slope, unit)| if units == Units::Model { slope * unit.scale } else { *slope }.powi(2))
        .sum();
    for place in &layout.places {
        dual += place.cone.centrality(&point.s[place.rows()], &point.z[place.duals()], mu, work);
    }
    let unscale =
        |square: f64, scale: f64| if units == Units::Model { square / (scale * scale) } else { square };
    let primal: f64 =
        linear.residual.iter().zip(&layout.row_units).map(|(r, unit)| unscale(r * r, unit.scale)).sum();
    (unscale(dual, layout.objective_unit.scale) + primal).sqrt()
}
