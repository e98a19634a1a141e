//! Shows that a problem is unbounded where no ray does: by a path from a far point to the end of the arithmetic,
//! on which the constraints hold and the objective never falls more slowly.
//!
//! Each variable goes on as a power of the largest, as y does of x on y ≥ x². That x is large says nothing alone.

use super::form::Form;
use super::linearization::Linearization;
use super::proof::CANCELLED_IN_BLOCKS;
use super::termination::ROUNDING;
use crate::cones::Workspace;
use crate::linalg::dense::Threads;
use crate::linalg::vector::{all_finite, largest, magnitude_dot, max_norm, scale_each};

/// Theory: the powers are rounded to one over each of these in turn. The last rounds next to nothing.
const DENOMINATORS: [f64; 5] = [1.0, 2.0, 3.0, 4.0, 64.0];
/// Tuning: the largest variable grows by this factor from one trial to the next.
const STRIDE: f64 = 100.0;
/// Theory: beyond this size a square overflows.
const END: f64 = 1e150;
/// Theory: a value that was above this may overflow at the next trial, whatever its degree.
const NEAR_END: f64 = 1e100;

/// For a ray on which the objective has been seen to fall, so that rounding may hide the rest.
pub fn is_unbounded_along(form: &dyn Form, origin: &[f64], ray: &[f64], tolerance: f64) -> bool {
    falls_to_the_end(
        form,
        Path { origin, offset: ray.to_vec(), factors: &vec![STRIDE; ray.len()] },
        true,
        tolerance,
    )
}

pub fn is_unbounded_from(form: &dyn Form, x: &[f64], tolerance: f64) -> bool {
    let origin = &vec![0.0; x.len()];
    let logarithms: Vec<_> =
        x.iter().zip(&form.layout().variable_units).map(|(x, unit)| (x.abs() / unit.natural).ln()).collect();
    let most = logarithms.iter().copied().fold(0.0, f64::max);
    let is_unbounded = |denominator: f64, least: f64| {
        let power =
            |logarithm: &f64| (denominator * (logarithm / most).clamp(least, 1.0)).round() / denominator;
        let factors: Vec<_> = logarithms.iter().map(|logarithm| STRIDE.powf(power(logarithm))).collect();
        falls_to_the_end(form, Path { origin, offset: x.to_vec(), factors: &factors }, false, tolerance)
    };
    // A small variable may stay, or vanish as y does on x y = 1.
    most > 0.0
        && DENOMINATORS
            .into_iter()
            .any(|denominator| [0.0, -1.0].into_iter().any(|least| is_unbounded(denominator, least)))
}

struct Path<'a> {
    origin: &'a [f64],
    offset: Vec<f64>,
    /// What each stride multiplies that by.
    factors: &'a [f64],
}

impl Path<'_> {
    fn point(&self) -> Vec<f64> {
        self.origin.iter().zip(&self.offset).map(|(origin, offset)| origin + offset).collect()
    }
}

fn falls_to_the_end(form: &dyn Form, mut path: Path, is_ray: bool, tolerance: f64) -> bool {
    let (layout, work) = (form.layout(), &mut Workspace::new(Threads::ONE));
    let (mut objective, mut rows) = form.evaluate(&path.point());
    let (mut fall, mut has_fallen, mut is_lost) = (0.0, is_ray, false);
    while (f64::MIN_POSITIVE..END).contains(&max_norm(&path.offset)) {
        scale_each(&mut path.offset, path.factors);
        let x = path.point();
        let (next, next_rows) = form.evaluate(&x);
        if !all_finite(&next_rows) {
            return has_fallen && largest(rows) > NEAR_END;
        }
        let linear = Linearization::new(form, &x);
        let allowance = |row: usize| {
            let terms: f64 =
                layout.jacobian.row(row, &linear.jacobian).map(|(i, slope)| (slope * x[i]).abs()).sum();
            // A product can make anything of a bound that is missed by a little.
            let is_loose = is_ray || (row < layout.equalities && !layout.affine_rows[row]);
            let miss = if is_loose { tolerance * layout.row_units[row].floor } else { f64::MIN_POSITIVE };
            miss + CANCELLED_IN_BLOCKS * terms.min(f64::MAX)
        };
        let holds = layout.places.iter().all(|place| {
            place.cone.contains(&next_rows[place.rows()], &|row| allowance(place.rows().start + row), work)
        });
        // A logarithm falls by the same at each stride.
        let falls = objective - next > fall * (1.0 - tolerance) + ROUNDING * objective.abs();
        let is_hidden = || (next - objective).abs() <= ROUNDING * terms_of_objective(form, &x, &linear);
        is_lost |= !falls && has_fallen && (-objective > NEAR_END && !next.is_finite() || is_hidden());
        if !(holds && (falls || is_lost)) {
            return false;
        }
        (fall, objective, rows, has_fallen) = (objective - next, next, next_rows, true);
    }
    has_fallen && max_norm(&path.offset) >= END
}

fn terms_of_objective(form: &dyn Form, x: &[f64], linear: &Linearization) -> f64 {
    let layout = form.layout();
    let mut hessian = vec![0.0; layout.hessian.len()];
    form.hessian(x, 1.0, &vec![0.0; layout.rows()], &mut hessian);
    let terms = layout
        .hessian
        .iter()
        .zip(hessian)
        .map(|(&(i, j), entry)| (entry * x[i as usize] * x[j as usize]).abs());
    magnitude_dot(x, &linear.gradient) + terms.sum::<f64>()
}
