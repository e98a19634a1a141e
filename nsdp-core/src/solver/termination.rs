//! How far a point is from the KKT conditions, and whether it proves that there is no solution.

use super::linearization::At;
use crate::cones::Workspace;
use crate::linalg::vector::{dot, largest, magnitude_dot, max_norm};

/// Tuning: the accuracy that `AlmostOptimal` promises.
pub const ALMOST: f64 = 1e-5;
/// Theory: terms that cancel widen a tolerance of 1e-8 by this share of their size, which is some
/// hundred times their rounding.
pub const TERM_SHARE: f64 = 1e-5;
/// Tuning: the same for the gap, whose terms are summed and not only the largest.
const GAP_TERM_SHARE: f64 = 0.1 * TERM_SHARE;
/// Tuning: terms that cancel excuse some gap, but not one that leaves the objective unknown.
const MOST_GAP_WIDENING: f64 = 100.0;

/// Tuning: a certificate's margin must be at least this share of its multipliers.
const LEAST_MARGIN: f64 = 1e-10;
/// Theory: it must also be this share of its own terms, or else it may be their rounding.
const MARGIN_ROUNDING: f64 = 1e-12;
/// Tuning: with A'λ below this share of the margin, no x of less than its reciprocal is feasible.
const CERTIFICATE_ACCURACY: f64 = 1e-8;
/// Theory: a sum cancels to rounding if it is below this share of its terms.
const CANCELLED: f64 = 1e-13;
/// Theory: a quantity vanishes beside another if it is below this share of it.
const VANISHED: f64 = 1e-15;
/// Tuning: an iterate counts as a ray once the objective has fallen by this much, and by at least
/// its reciprocal for each unit of x.
const RAY_DESCENT: f64 = 1e9;

/// The relative errors of the KKT conditions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Errors {
    pub primal: f64,
    pub dual: f64,
    pub gap: f64,
    /// What the gap is relative to.
    pub gap_size: f64,
}

/// The size of the terms that cancel, from the entries of ∇²L.
#[derive(Clone, Copy, Default)]
pub struct CurvatureSizes {
    /// Within ∇ₓL.
    gradient: f64,
    /// Within L.
    value: f64,
}

impl CurvatureSizes {
    pub fn new(hessian: impl Iterator<Item = (usize, usize, f64)>, x: &[f64]) -> Self {
        let mut sizes = Self::default();
        for (i, j, entry) in hessian.filter(|(.., entry)| entry.is_finite()) {
            sizes.gradient = sizes.gradient.max(entry.abs() * x[i].abs().max(x[j].abs()));
            sizes.value += (entry * x[i] * x[j]).abs();
        }
        sizes
    }
}

/// What the errors are made of, in any one scale.
pub struct Terms<'a> {
    pub x: &'a [f64],
    pub objective: f64,
    pub gradient: &'a [f64],
    pub stationarity: &'a [f64],
    /// For each variable, the sum of the magnitudes of the constraints' terms in ∇ₓL.
    pub multiplied: &'a [f64],
    pub curvature: CurvatureSizes,
    pub complementarity: f64,
    /// The size below which the objective's errors count as absolute.
    pub floor: f64,
}

impl Errors {
    pub fn new(primal: f64, terms: &Terms) -> Self {
        let Terms { x, gradient, stationarity, multiplied, curvature, floor, .. } = *terms;
        let dual_size =
            floor.max(max_norm(gradient)) + TERM_SHARE * (max_norm(multiplied) + curvature.gradient);
        // A constant added to f loosens nothing.
        let variation = magnitude_dot(x, gradient) + magnitude_dot(x, multiplied);
        let size = floor + terms.objective.abs().min(variation);
        let gap_size = size + (GAP_TERM_SHARE * (variation + curvature.value)).min(MOST_GAP_WIDENING * size);
        // A small gradient can still hide a large gain where x is large.
        let hidden = largest(x.iter().zip(stationarity).map(|(x, r)| x * r)).max(dot(x, stationarity).abs());
        Self {
            primal,
            dual: max_norm(stationarity) / dual_size,
            gap: largest([terms.complementarity, hidden]) / gap_size,
            gap_size,
        }
    }

    /// Those of an iterate, which bound what the certificate will find. `sizes` is scratch space.
    pub fn of_iterate(
        At { layout, point, linear }: At,
        curvature: CurvatureSizes,
        sizes: &mut [f64],
    ) -> Self {
        for ((size, unit), terms) in sizes.iter_mut().zip(&layout.row_units).zip(&linear.row_terms) {
            *size = unit.floor + TERM_SHARE * terms;
        }
        let mut primal = 0.0;
        let mut complementarity = 0.0;
        for place in &layout.places {
            let [rows, residual, sizes] =
                [&point.rows[..], &linear.residual, sizes].map(|all| &all[place.rows()]);
            primal = largest([primal, place.cone.violation_bound(rows, residual, sizes)]);
            for part in place.kind.parts(place.rows()) {
                let lambda = &linear.lambda[part.clone()];
                complementarity +=
                    largest([dot(&point.s[part.clone()], lambda), dot(&point.rows[part], lambda)]);
            }
        }
        let terms = Terms {
            x: &point.x,
            objective: point.objective,
            gradient: &linear.gradient,
            stationarity: &linear.stationarity,
            multiplied: &linear.multiplied,
            curvature,
            complementarity,
            floor: layout.objective_unit.floor,
        };
        Self::new(primal, &terms)
    }

    pub fn worst(&self) -> f64 {
        let worst = largest([self.primal, self.dual, self.gap]);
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
    let mut dual = dot(&linear.stationarity, &linear.stationarity);
    for place in &layout.places {
        dual += place.cone.centrality(&point.s[place.rows()], &point.z[place.duals()], mu, work);
    }
    let unscale =
        |square: f64, scale: f64| if units == Units::Model { square / (scale * scale) } else { square };
    let primal: f64 =
        linear.residual.iter().zip(&layout.row_units).map(|(r, unit)| unscale(r * r, unit.scale)).sum();
    (unscale(dual, layout.objective_unit.scale) + primal).sqrt()
}

/// For affine constraints c(x) = c₀ + A x: whether A'λ = 0 and λ'c₀ < 0, so that no x exists.
pub fn proves_infeasibility(At { point, linear, .. }: At) -> bool {
    let adjoint = || linear.gradient.iter().zip(&linear.stationarity).map(|(gradient, rest)| gradient - rest);
    let margin = adjoint().zip(&point.x).map(|(a, x)| a * x).sum::<f64>() - dot(&linear.lambda, &point.rows);
    let least_margin = LEAST_MARGIN * max_norm(&linear.lambda)
        + MARGIN_ROUNDING * magnitude_dot(&linear.lambda, &point.rows);
    // A small A'λ only shows that x would be large. Each entry must cancel to rounding, or vanish.
    let cancels =
        adjoint().zip(&linear.multiplied).all(|(a, terms)| a.abs() <= CANCELLED * terms + VANISHED * margin);
    margin > least_margin && largest(adjoint()) <= CERTIFICATE_ACCURACY * margin && cancels
}

/// For a linear problem: whether x is so far along a ray of descent that it is one itself.
pub fn is_on_ray(At { layout, point, linear }: At, work: &mut Workspace) -> bool {
    let descent = -dot(&linear.gradient, &point.x);
    if !(descent > RAY_DESCENT && descent * RAY_DESCENT > max_norm(&point.x)) {
        return false;
    }
    let mut rows = vec![0.0; layout.rows()];
    layout.jacobian.add_product(&linear.jacobian, &point.x, &mut rows);
    layout.places.iter().all(|place| {
        let terms = &linear.row_terms[place.rows()];
        place.cone.contains(&rows[place.rows()], &|row| VANISHED * descent + CANCELLED * terms[row], work)
    })
}
