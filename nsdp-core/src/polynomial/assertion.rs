//! What a proof asserts, in numbers: that a polynomial is nonnegative on a set.

use std::collections::BTreeMap;

use nalgebra::DMatrix;

use super::exponents::Exponents;
use super::moments::Coordinates;
use super::ring::Polynomial;
use crate::linalg::decompose::least_eigenvalue;
use crate::linalg::vector::largest;

/// Theory: a value below this share of its terms may be their rounding, or that of the data.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// Theory: a set that goes on so many times as far as a point is taken to have no end there.
const ENDLESS: f64 = 1e6;

/// A matrix M is y'My on the unit sphere, with the indeterminates y after the model's own.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Assertion {
    pub polynomial: Polynomial,
    /// The size that its terms would have, if none cancelled.
    pub natural: f64,
    /// The magnitudes of what the variables give to its terms.
    pub varying: Polynomial,
    /// In the same chart, each with whether it is an equality. A scalar is a matrix of order one.
    pub conditions: Vec<(DMatrix<Polynomial>, bool)>,
    /// The natural size of each indeterminate that it has, as a distance from its centre.
    pub sizes: BTreeMap<u32, f64>,
}

/// How a polynomial stands at a point of its set.
#[derive(Clone, Debug)]
pub struct Reading {
    pub point: Vec<f64>,
    pub value: f64,
    /// What of that is beyond rounding, over what a tolerance is a share of.
    pub share: f64,
}

impl Assertion {
    pub fn point(&self, coordinates: &Coordinates) -> Vec<f64> {
        let mut point = vec![0.0; self.polynomial.count()];
        for (&index, size) in &self.sizes {
            let centre = self.polynomial.chart().axis(index).centre;
            point[index as usize] = centre + size * coordinates.get(&index).unwrap_or(&0.0);
        }
        point
    }

    /// The largest difference of two points, in the natural sizes.
    pub fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        largest(self.sizes.iter().map(|(&index, size)| (a[index as usize] - b[index as usize]).abs() / size))
    }

    /// That of the largest term of one of its polynomials, in the natural sizes.
    pub fn size(&self, p: &Polynomial) -> f64 {
        let unit = |(index, power): (u32, u32)| {
            (self.sizes[&index] / p.chart().axis(index).unit()).powf(power.into())
        };
        largest(
            p.iter().map(|(term, coefficient)| term.powers().map(unit).product::<f64>() * coefficient.abs()),
        )
    }

    /// That of each entry of a condition, from those on its diagonal.
    pub fn sizes_of(&self, condition: &DMatrix<Polynomial>) -> DMatrix<f64> {
        let roots =
            condition.map_diagonal(|g| Some(self.size(&g).sqrt()).filter(|&root| root > 0.0).unwrap_or(1.0));
        &roots * roots.transpose()
    }

    /// That of a basis polynomial, in the natural sizes.
    pub fn scaled_value(&self, term: &Exponents, point: &[f64]) -> f64 {
        let factor = |(index, power): (u32, u32)| {
            let axis = self.polynomial.chart().axis(index);
            axis.value(power, (point[index as usize] - axis.centre) / self.sizes[&index])
        };
        term.powers().map(factor).product()
    }

    fn holds(&self, (g, is_equality): &(DMatrix<Polynomial>, bool), point: &[f64], tolerance: f64) -> bool {
        let least = least_eigenvalue(&g.map(|g| g.eval(point)).component_div(&self.sizes_of(g)));
        (if *is_equality { least.abs() } else { -least }) <= tolerance
    }

    /// How far out a point is, in the natural sizes. It is 1 unless the inequalities let it go on without end.
    fn reach(&self, point: &[f64]) -> f64 {
        let (centre, mut beyond) = (self.point(&Coordinates::new()), point.to_vec());
        let reach = self.distance(point, &centre).max(1.0);
        for (index, size) in self.sizes.iter().map(|(&index, size)| (index as usize, size)) {
            let offset = point[index] - centre[index];
            beyond[index] += if offset.abs() >= reach.sqrt() * size { ENDLESS * offset } else { 0.0 };
        }
        let mut inequalities = self.conditions.iter().filter(|(_, is_equality)| !is_equality);
        if inequalities.all(|g| self.holds(g, &beyond, f64::EPSILON.sqrt())) { reach } else { 1.0 }
    }

    /// `None` if the point is outside the set, by more than this share of a condition's size.
    ///
    /// The value is measured as that of the constraint `at(p, point) >= 0` would be: against what the variables
    /// give to it, and at least against one, or the polynomial's size if that is less. Far out, a tolerance on the
    /// coefficients lets it be more negative, but makes no positive value a zero.
    pub fn read(&self, point: Vec<f64>, tolerance: f64) -> Option<Reading> {
        self.conditions.iter().all(|g| self.holds(g, &point, tolerance)).then_some(())?;
        let (value, terms) = (self.polynomial.eval(&point), self.polynomial.value_and_size(&point).1);
        let reach = if value < 0.0 { self.reach(&point) } else { 1.0 };
        let unit =
            self.size(&self.polynomial).max(self.natural).min(1.0).max(self.varying.value_and_size(&point).1)
                * reach.powf(self.polynomial.degree() as f64);
        let excess = (value.abs() - ROUNDING * terms).max(0.0);
        let share = if excess == 0.0 { 0.0 } else { (excess / unit).copysign(value) };
        value.is_finite().then_some(Reading { point, value, share })
    }
}
