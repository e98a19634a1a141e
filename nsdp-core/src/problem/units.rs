//! The natural unit of the objective, of each variable, and of each row and column of a constraint.
//!
//! In those units the problem's derivatives and constants are as near to one as they can be. They
//! follow any change of the model's own units, so what is measured in them does not depend on those.

use super::fit::Fit;
use super::interface::Problem;
use super::structure::{Constraint, Structure};
use super::survey::{Survey, line, variable};
use crate::budget::Budget;
use crate::cones::Kind;
use crate::error::Error;
use crate::linalg::vector::median;

/// Theory: a product of four sizes with a larger logarithm might overflow.
const MOST_LOGARITHM: f64 = 170.0;
/// Tuning: a constant below this share of its row's unit may be the rounding of zero.
const NEGLIGIBLE: f64 = 1e-10;
/// Tuning: terms beyond so many times a row's margin excuse no more rounding, so that at the default
/// tolerance at most 0.1% of a margin is lost.
const MOST_TERMS_OVER_MARGIN: f64 = 1e10;

/// What a row's violation is measured against.
#[derive(Clone, Copy, Debug)]
pub struct Gauge {
    pub unit: f64,
    /// The unit, or the row's constant if that is less.
    pub floor: f64,
    /// The most that its terms count for, where their rounding is allowed for.
    pub most_terms: f64,
    /// As in `Constraint`.
    pub is_wall: bool,
}

#[derive(Clone, Debug)]
pub struct NaturalUnits {
    pub objective: f64,
    pub variables: Vec<f64>,
    pub rows: Vec<Gauge>,
}

impl NaturalUnits {
    pub fn new(
        problem: &dyn Problem,
        structure: &Structure,
        start: &[f64],
        budget: &Budget,
    ) -> Result<Self, Error> {
        budget.check_memory(Fit::OBSERVATION_BYTES * (structure.jacobian.len() + structure.rows()) as f64)?;
        let survey = Survey::new(problem, structure, start, budget.threads());
        let size = |unknown, most: f64| survey.fit.logarithm(unknown).clamp(-most, most).exp();
        let mut variables: Vec<_> = (0..start.len()).map(|i| size(variable(i), MOST_LOGARITHM)).collect();
        if structure.has_systems {
            // Near the edge of stability the slopes are steep, and a unit that small would hide a better point.
            let sizes = variables.iter_mut().zip(problem.suggested_sizes(start));
            sizes.for_each(|(size, suggested)| *size = suggested.unwrap_or(size.max(1.0)));
        }
        let lines: Vec<_> =
            (0..structure.lines()).map(|k| size(line(structure, k), MOST_LOGARITHM)).collect();
        let terms = variables.iter().zip(survey.gradient()).zip(&survey.curvatures);
        let terms = terms.map(|((size, slope), curvature)| size * slope.abs().max(size * curvature.abs()));
        let objective =
            median(structure.weights().collect()).or_else(|| median(terms.collect())).unwrap_or(1.0);
        let entries = structure.constraints.iter().flat_map(|c| c.positions().map(move |at| (c, at)));
        let gauges = entries.zip(structure.row_lines()).zip(&survey.constants).map(
            |(((constraint, position), [a, b]), &value)| {
                let constant = if constraint.is_diagonal(position) { value } else { 0.0 };
                Gauge::new(constraint, lines[a] * lines[b], constant)
            },
        );
        Ok(Self { objective, rows: gauges.collect(), variables })
    }
}

impl Gauge {
    /// A *margin* is a constant that keeps an inequality from the origin, as in `P >> eye(n)`. It is
    /// all that tells a proof of stability from P = 0, however small it is beside the other rows.
    fn new(&Constraint { kind, is_wall, .. }: &Constraint, unit: f64, constant: f64) -> Self {
        let is_significant = constant.abs() > NEGLIGIBLE * unit;
        let is_margin = constant < 0.0 && kind != Kind::Zero && (is_significant || kind.is_matrix());
        Self {
            unit,
            is_wall,
            floor: if is_significant || is_margin { unit.min(constant.abs()) } else { unit },
            most_terms: if is_margin { MOST_TERMS_OVER_MARGIN * constant.abs() } else { f64::INFINITY },
        }
    }
}
