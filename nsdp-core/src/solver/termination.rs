//! How far a point is from the KKT conditions, and whether it proves that there is no solution.

use super::cones::add_sparse_product;
use super::engine::Engine;
use crate::linalg::decompose::is_positive_definite;
use crate::linalg::dense::{self, View};
use crate::linalg::vector::{dot, largest, max_norm};

/// The accuracy that `AlmostOptimal` promises.
pub const ALMOST: f64 = 1e-5;
/// Terms that cancel widen a tolerance by this share of their size: enough for their rounding.
pub const TERM_SHARE: f64 = 1e-5;

/// The relative errors of the KKT conditions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Errors {
    pub primal: f64,
    pub dual: f64,
    pub gap: f64,
    /// What the gap is relative to.
    pub gap_size: f64,
}

/// What the errors are made of, in any one scale.
pub struct Terms<'a> {
    pub x: &'a [f64],
    pub objective: f64,
    pub gradient: &'a [f64],
    pub stationarity: &'a [f64],
    /// For each variable, the sum of the magnitudes of the constraints' terms in ∇ₓL.
    pub multiplied: &'a [f64],
    /// From `curvature_sizes`.
    pub curvature: (f64, f64),
    pub complementarity: f64,
    pub unit: f64,
}

/// The size of the terms that cancel within ∇ₓL, and within L, from the entries of ∇²L.
pub fn curvature_sizes(hessian: impl Iterator<Item = (usize, usize, f64)>, x: &[f64]) -> (f64, f64) {
    hessian.filter(|(.., value)| value.is_finite()).fold((0.0, 0.0), |(first, zeroth), (i, j, value)| {
        (first.max(value.abs() * x[i].abs().max(x[j].abs())), zeroth + (value * x[i] * x[j]).abs())
    })
}

impl Errors {
    pub fn new(primal: f64, terms: &Terms) -> Self {
        let Terms { x, gradient, stationarity, multiplied, unit, .. } = *terms;
        let dual_size =
            unit.max(max_norm(gradient)) + TERM_SHARE * (max_norm(multiplied) + terms.curvature.0);
        let weighted = |values: &[f64]| x.iter().zip(values).map(|(x, value)| (x * value).abs()).sum::<f64>();
        // A constant added to f loosens nothing.
        let variation = weighted(gradient) + weighted(multiplied);
        let size = unit + terms.objective.abs().min(variation);
        // Terms that cancel excuse some gap, but not one that leaves the objective unknown.
        let gap_size = size + (0.1 * TERM_SHARE * (variation + terms.curvature.1)).min(100.0 * size);
        // A small gradient can still hide a large gain where x is large.
        let hidden = largest(x.iter().zip(stationarity).map(|(x, r)| x * r)).max(dot(x, stationarity).abs());
        Self {
            primal,
            dual: max_norm(stationarity) / dual_size,
            gap: largest([terms.complementarity, hidden]) / gap_size,
            gap_size,
        }
    }

    pub fn worst(&self) -> f64 {
        let worst = largest([self.primal, self.dual, self.gap]);
        if worst.is_nan() { f64::INFINITY } else { worst }
    }
}

impl Engine<'_> {
    pub fn errors(&self) -> Errors {
        let Self { layout, point, linear, .. } = self;
        let size = |row: usize| layout.row_units[row] + TERM_SHARE * linear.row_terms[row];
        let vector = (0..layout.scalars.end).map(|row| if row < layout.equalities { point.rows[row] } else { point.rows[row].min(0.0) } / size(row));
        let blocks = layout
            .blocks
            .iter()
            .map(|block| block.norm(|row| linear.residual[row]) / largest(block.rows.clone().map(size)));
        let primal = largest(vector.chain(blocks));
        let products = |rows: std::ops::Range<usize>| {
            largest(
                [&point.s, &point.rows].map(|side| dot(&side[rows.clone()], &linear.lambda[rows.clone()])),
            )
        };
        let cones = (0..layout.scalars.end)
            .map(|row| row..row + 1)
            .chain(layout.blocks.iter().map(|block| block.rows.clone()));
        let terms = Terms {
            x: &point.x,
            objective: point.objective,
            gradient: &linear.gradient,
            stationarity: &linear.stationarity,
            multiplied: &linear.multiplied,
            curvature: curvature_sizes(self.newton.hessian_entries(), &point.x),
            complementarity: cones.map(products).sum(),
            unit: layout.objective_unit,
        };
        Errors::new(primal, &terms)
    }

    /// The norm of the paper's r(w, μ) in (4), with X(x) - S beside g(x). It is in the model's own
    /// scale if `unscaled`, and `mu` is in this form's.
    pub fn residual_norm(&mut self, mu: f64, unscaled: bool) -> f64 {
        let Self { layout, point, linear, trial, .. } = self;
        let mut dual: f64 = dot(&linear.stationarity, &linear.stationarity);
        dual += layout.scalars.clone().map(|row| (point.s[row] * point.z[row] - mu).powi(2)).sum::<f64>();
        for block in &layout.blocks {
            let (n, z) = (block.order, &point.z[block.dense.clone()]);
            let (product, slack) =
                (&mut trial.slack_factor[block.dense.clone()], &mut trial.dual_factor[block.dense.clone()]);
            if block.is_sparse() {
                product.fill(0.0);
                add_sparse_product(block, &point.s[block.rows.clone()], z, product);
            } else {
                block.scatter(&point.s, slack);
                dense::multiply(product, View::square(z, n), View::square(slack, n), self.threads);
            }
            (0..n).for_each(|j| product[j * (n + 1)] -= mu);
            dual += dot(product, product);
        }
        let unscale = |value: f64, scale: f64| if unscaled { value / (scale * scale) } else { value };
        let primal: f64 =
            linear.residual.iter().zip(&layout.row_scales).map(|(r, &scale)| unscale(r * r, scale)).sum();
        (unscale(dual, layout.objective_scale) + primal).sqrt()
    }

    /// For affine constraints c(x) = c₀ + A x: whether A'λ = 0 and λ'c₀ < 0, so that no x exists.
    pub fn proves_infeasibility(&self) -> bool {
        let Self { point, linear, .. } = self;
        let adjoint = || {
            linear
                .gradient
                .iter()
                .zip(&linear.stationarity)
                .map(|(gradient, stationarity)| gradient - stationarity)
        };
        let margin =
            adjoint().zip(&point.x).map(|(a, x)| a * x).sum::<f64>() - dot(&linear.lambda, &point.rows);
        let (size, rounding) = (
            max_norm(&linear.lambda),
            linear.lambda.iter().zip(&point.rows).map(|(l, c)| (l * c).abs()).sum::<f64>(),
        );
        // A small A'λ only shows that x would be large. Each entry must cancel to rounding, or vanish.
        let cancels =
            adjoint().zip(&linear.multiplied).all(|(a, terms)| a.abs() <= 1e-13 * terms + 1e-15 * margin);
        margin > 1e-10 * size + 1e-12 * rounding && largest(adjoint()) <= 1e-8 * margin && cancels
    }

    /// For a linear problem: whether x is so far along a ray of descent that it is one itself.
    pub fn is_on_ray(&self) -> bool {
        let Self { layout, point, linear, .. } = self;
        let descent = -dot(&linear.gradient, &point.x);
        if !(descent > 1e9 && descent > 1e-9 * max_norm(&point.x)) {
            return false;
        }
        let mut rows = vec![0.0; layout.rows()];
        let allowed = |row: usize| 1e-15 * descent + 1e-13 * linear.row_terms[row];
        layout.jacobian.add_product(&linear.jacobian, &point.x, &mut rows);
        layout.blocks.iter().flat_map(|block| block.diagonal()).for_each(|row| rows[row] += allowed(row));
        (0..layout.equalities).all(|row| rows[row].abs() <= allowed(row))
            && layout.scalars.clone().all(|row| rows[row] >= -allowed(row))
            && layout.blocks.iter().all(|block| is_positive_definite(block.matrix(&rows)))
    }
}
