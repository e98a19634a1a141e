//! Judges proofs that a linear problem has no solution, in terms that no change of units affects.
//!
//! A proof is *exact* if each of its sums cancels to the rounding of its own terms. A small residual is not
//! enough: a problem whose solution is far away has multipliers with a residual as small as you like.

use super::form::{Form, Layout};
use super::linearization::Linearization;
use crate::cones::Workspace;
use crate::linalg::echelon::{Row, dependent_rows};
use crate::linalg::sparse::Lists;
use crate::linalg::vector::{dot, largest, magnitude_dot};

/// Tuning: multipliers or a ray with a lesser error may be near an exact proof.
pub const PROMISING: f64 = 1e-8;
/// Theory: a sum cancels to rounding if it is below this share of its terms.
pub const CANCELLED: f64 = 1e-14;
/// Tuning: the same with blocks, whose eigenvectors lose two more digits in `infeasible`.
pub const CANCELLED_IN_BLOCKS: f64 = 1e-12;
/// Theory: a margin below this share of its terms could be lost in those allowances.
const LEAST_MARGIN: f64 = 10.0 * CANCELLED_IN_BLOCKS;
/// Theory: by size, each round drops larger multipliers than the last, so few are needed unless all go.
const MOST_ROUNDS: usize = 20;
/// Theory: the shares of its largest entry below which those of a ray may be what is left of its origin.
const REMNANTS: [f64; 5] = [0.0, 1e-15, 1e-12, 1e-9, 1e-6];

/// The data of c(x) = c₀ + A x, and the gradient of the objective.
pub struct Prover<'a> {
    layout: &'a Layout,
    pub constants: Vec<f64>,
}

/// The sums of the rows with some multipliers.
struct Sums {
    /// -λ'c₀, and the size of its terms.
    margin: f64,
    constant_terms: f64,
    /// A'λ, and the size of the terms of each entry.
    adjoint: Vec<f64>,
    terms: Vec<f64>,
    /// See `Cone::bound_weights`.
    bounds: Vec<f64>,
}

impl<'a> Prover<'a> {
    pub fn new(form: &'a dyn Form) -> Self {
        let layout = form.layout();
        Self { layout, constants: form.evaluate(&vec![0.0; layout.variables]).1 }
    }

    /// The share of their terms that the sums of an exact proof may be.
    pub fn rounding(&self) -> f64 {
        if self.layout.blocks().is_empty() { CANCELLED } else { CANCELLED_IN_BLOCKS }
    }

    /// `None` without a margin.
    fn sums(&self, linear: &Linearization, z: &[f64]) -> Option<Sums> {
        let layout = self.layout;
        let mut lambda = vec![0.0; layout.rows()];
        layout.gather(z, &mut lambda);
        let (margin, constant_terms) =
            (-dot(&lambda, &self.constants), magnitude_dot(&lambda, &self.constants));
        if !(margin > LEAST_MARGIN * constant_terms && margin.is_finite()) {
            return None;
        }
        // An entry of Z between two large diagonal entries is no better known than they are.
        let mut bounds = vec![0.0; layout.rows()];
        for place in &layout.places {
            place.cone.bound_weights(&z[place.duals()], &mut bounds[place.rows()]);
        }
        let [mut adjoint, mut terms] = [(); 2].map(|()| vec![0.0; layout.variables]);
        for (row, (lambda, bound)) in lambda.iter().zip(&bounds).enumerate() {
            for (i, value) in layout.jacobian.row(row, &linear.jacobian) {
                adjoint[i] += lambda * value;
                terms[i] += bound * value.abs();
            }
        }
        Some(Sums { margin, constant_terms, adjoint, terms, bounds })
    }

    /// For multipliers in their cones: how far they are from A'λ = 0 with λ'c₀ < 0. Every feasible
    /// x has entries of about one over this, in natural units or in those that λ itself suggests.
    pub fn infeasibility_error(&self, linear: &Linearization, z: &[f64]) -> f64 {
        let Some(Sums { margin, constant_terms, adjoint, terms, .. }) = self.sums(linear, z) else {
            return f64::INFINITY;
        };
        largest(adjoint.iter().zip(terms).zip(&self.layout.variable_units).map(|((entry, terms), unit)| {
            entry.abs() / (terms / constant_terms + unit.natural.recip()) / margin
        }))
    }

    /// These multipliers without some that are on their way to zero, if that leaves an exact proof.
    pub fn exact_multipliers(&self, linear: &Linearization, z: &[f64]) -> Option<Vec<f64>> {
        [false, true].into_iter().find_map(|by_size| self.without_faults(linear, z.to_vec(), by_size))
    }

    /// Drops the multipliers of each sum that does not cancel. Or, `by_size`, all that are no larger than those,
    /// which ends a long chain at once but depends on the natural units.
    fn without_faults(&self, linear: &Linearization, mut z: Vec<f64>, by_size: bool) -> Option<Vec<f64>> {
        let (layout, share) = (self.layout, self.rounding());
        for _ in 0..MOST_ROUNDS {
            let Sums { adjoint, terms, bounds, .. } = self.sums(linear, &z)?;
            let weight = |row: usize| bounds[row] * layout.row_units[row].natural;
            let is_unbalanced =
                |(i, slope): (usize, f64)| slope != 0.0 && adjoint[i].abs() > share * terms[i];
            let is_at_fault = |row: &usize| layout.jacobian.row(*row, &linear.jacobian).any(is_unbalanced);
            let Some(level) = (0..layout.rows()).filter(is_at_fault).map(weight).reduce(f64::max) else {
                return Some(z);
            };
            let is_dropped = |row: usize| if by_size { weight(row) <= level } else { is_at_fault(&row) };
            for place in &layout.places {
                place.cone.drop_weights(&mut z[place.duals()], &|row| is_dropped(place.rows().start + row));
            }
        }
        None
    }

    /// Whether the objective falls along `ray`, and A `ray` is in the cones but for rounding, and for this
    /// error against that fall.
    pub fn is_ray(&self, linear: &Linearization, ray: &[f64], error: f64, work: &mut Workspace) -> bool {
        let layout = self.layout;
        let descent = -dot(&linear.gradient, ray);
        let cost_terms = magnitude_dot(&linear.gradient, ray);
        if !(descent > LEAST_MARGIN * cost_terms && descent.is_finite()) {
            return false;
        }
        let mut rows = vec![0.0; layout.rows()];
        layout.jacobian.add_product(&linear.jacobian, ray, &mut rows);
        let allowance = |row: usize| {
            let terms: f64 =
                layout.jacobian.row(row, &linear.jacobian).map(|(i, a)| (a * ray[i]).abs()).sum();
            let slope = terms / cost_terms + layout.row_units[row].natural / layout.objective_unit.natural;
            self.rounding() * terms + error * descent * slope + f64::MIN_POSITIVE
        };
        layout.places.iter().all(|place| {
            place.cone.contains(&rows[place.rows()], &|row| allowance(place.rows().start + row), work)
        })
    }

    /// This ray, and the same without more and more of its smallest entries.
    pub fn without_remnants(&self, ray: Vec<f64>) -> impl Iterator<Item = Vec<f64>> + use<> {
        let sizes: Vec<_> =
            ray.iter().zip(&self.layout.variable_units).map(|(d, unit)| d.abs() / unit.natural).collect();
        let most = largest(sizes.iter().copied());
        REMNANTS.into_iter().map(move |remnant| {
            ray.iter()
                .zip(&sizes)
                .map(|(&entry, &size)| if size > remnant * most { entry } else { 0.0 })
                .collect()
        })
    }

    /// A ray that changes no row at all, as one does where a bound was forgotten. The Newton matrix is singular
    /// along it, so no step is to be trusted to find it.
    pub fn free_ray(&self, linear: &Linearization) -> Option<Vec<f64>> {
        let layout = self.layout;
        let entries = (0..layout.rows()).flat_map(|row| {
            let slopes = layout.jacobian.row(row, &linear.jacobian).filter(|&(_, value)| value != 0.0);
            slopes.map(move |(i, value)| (i, (row as u32, value / layout.row_units[row].natural)))
        });
        let columns = Lists::group(layout.variables, entries.collect::<Vec<_>>().into_iter());
        let columns: Vec<_> =
            (0..layout.variables).map(|i| Row::new(columns[i].to_vec(), linear.gradient[i])).collect();
        let dependence = dependent_rows(&columns, layout.rows());
        let gain = |(_, rest): &(usize, Row)| rest.constant.abs() / (rest.terms[1] + f64::MIN_POSITIVE);
        let best = dependence.rows.iter().max_by(|a, b| gain(a).total_cmp(&gain(b)))?;
        let mut ray = vec![0.0; layout.variables];
        for (i, weight) in dependence.combination(best) {
            ray[i] = -weight * best.1.constant.signum();
        }
        (gain(best) > LEAST_MARGIN).then_some(ray)
    }
}
