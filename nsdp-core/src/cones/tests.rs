//! The laws that every cone obeys. A new line in the table of kinds is tested here as it stands.

use std::sync::Arc;

use super::{Assembly, Column, Cone, Derivatives, Entering, Kind, Local, Ray, Relaxation, Shape};
use super::{Symmetrization, Triangle, Workspace};
use crate::linalg::dense::Threads;
use crate::linalg::sparse::Lists;
use crate::linalg::triangle::lower_triangle;
use crate::linalg::vector::{add_scaled, dot, largest, step};
use crate::random::Random;

/// A cone, with the means to make points in it from its interface alone.
struct Specimen {
    cone: Arc<dyn Cone>,
    random: Random,
    work: Workspace,
}

/// Sizes on both sides of where the semidefinite cone changes its kernels.
fn specimens() -> impl Iterator<Item = Specimen> {
    Kind::ALL.iter().flat_map(|kind| {
        [1, 3, 8, 40].map(|size| {
            let mut shape = Shape::vector(size);
            if kind.is_matrix() {
                shape.entries = lower_triangle(size).map(|(i, j)| (i as u32, j as u32)).collect();
            }
            Specimen {
                cone: kind.cone(shape),
                random: Random::new(size as u64),
                work: Workspace::new(Threads::ONE),
            }
        })
    })
}

fn with_interior() -> impl Iterator<Item = Specimen> {
    specimens().filter(|specimen| !specimen.cone.identity().is_empty())
}

#[track_caller]
fn assert_close(a: &[f64], b: &[f64], tolerance: f64) {
    let error = largest(a.iter().zip(b).map(|(a, b)| a - b));
    assert!(a.len() == b.len() && error <= tolerance * largest(b.iter().copied()).max(1.0), "{error}");
}

impl Specimen {
    fn rows(&mut self) -> Vec<f64> {
        (0..self.cone.rows()).map(|_| self.random.signed()).collect()
    }

    /// Random rows with this least eigenvalue.
    fn rows_at(&mut self, least: f64) -> Vec<f64> {
        let mut rows = self.rows();
        let shift = least - self.cone.least_eigenvalue(&rows);
        for one in self.cone.identity() {
            rows[one.row] += shift;
        }
        rows
    }

    fn factor(&self, s: &[f64]) -> Option<(Vec<f64>, f64)> {
        let mut factor = vec![0.0; self.cone.duals()];
        self.cone.factorize_slack(s, &mut factor, Threads::ONE).map(|log_det| (factor, log_det))
    }

    fn dual_factor(&self, z: &[f64]) -> Option<Vec<f64>> {
        let mut factor = vec![0.0; self.cone.duals()];
        self.cone.factorize_dual(z, &mut factor, Threads::ONE).map(|_| factor)
    }

    fn inverse(&mut self, s: &[f64], multiple: f64) -> Vec<f64> {
        let mut inverse = vec![0.0; self.cone.duals()];
        self.cone.invert(&self.factor(s).unwrap().0, multiple, &mut inverse, &mut self.work);
        inverse
    }

    fn dual(&mut self) -> Vec<f64> {
        let s = self.rows_at(0.5);
        self.inverse(&s, 1.0)
    }

    fn gather(&self, z: &[f64]) -> Vec<f64> {
        let mut lambda = vec![0.0; self.cone.rows()];
        self.cone.gather(z, &mut lambda);
        lambda
    }
}

fn along(origin: &[f64], alpha: f64, change: &[f64]) -> Vec<f64> {
    let mut point = origin.to_vec();
    step(&mut point, origin, alpha, change);
    point
}

#[test]
fn the_inverse_is_the_gradient_of_the_barrier_and_lies_on_the_central_path() {
    for mut specimen in with_interior() {
        let s = specimen.rows_at(0.5);
        let change = specimen.rows();
        let inverse = specimen.inverse(&s, 1.0);
        let log_det = |alpha: f64| specimen.factor(&along(&s, alpha, &change)).unwrap().1;
        assert_close(
            &[(log_det(1e-5) - log_det(-1e-5)) / 2e-5],
            &[dot(&specimen.gather(&inverse), &change)],
            1e-6,
        );
        assert_close(&[dot(&specimen.gather(&inverse), &s)], &[specimen.cone.identity().len() as f64], 1e-12);
        let z = specimen.inverse(&s, 0.3);
        assert!(specimen.cone.centrality(&s, &z, 0.3, &mut specimen.work) < 1e-20);
        assert!(specimen.cone.centrality(&s, &z, 0.4, &mut specimen.work) > 9e-3);
    }
}

#[test]
fn the_step_to_the_boundary_ends_there() {
    for mut specimen in with_interior() {
        let s = specimen.rows_at(0.5);
        let change = specimen.rows_at(-2.0);
        let factor = &specimen.factor(&s).unwrap().0;
        let ray = Ray { origin: &s, factor, change: &change, most: 1e3, accuracy: 1e-3 };
        let limit = specimen.cone.slack_limit(ray, &mut specimen.work);
        assert!(specimen.factor(&along(&s, 0.99 * limit, &change)).is_some());
        assert!(specimen.factor(&along(&s, 1.01 * limit, &change)).is_none());
        assert_eq!(
            specimen.cone.slack_limit(Ray { most: 0.5 * limit, ..ray }, &mut specimen.work),
            0.5 * limit
        );

        let z = specimen.dual();
        let change = along(&specimen.dual(), -30.0, &specimen.dual());
        let factor = &specimen.dual_factor(&z).unwrap();
        let limit =
            specimen.cone.dual_limit(Ray { origin: &z, factor, change: &change, ..ray }, &mut specimen.work);
        assert!(specimen.dual_factor(&along(&z, 0.99 * limit, &change)).is_some());
        assert!(specimen.dual_factor(&along(&z, 1.01 * limit, &change)).is_none());
    }
}

#[test]
fn recentring_brings_any_pair_to_the_central_path_and_leaves_one_there_alone() {
    for mut specimen in with_interior() {
        let mut s = specimen.rows_at(-1.0);
        let mut z = specimen.dual();
        specimen.cone.project_to_path(&mut s, &mut z, 0.1).unwrap();
        assert_close(&specimen.inverse(&s, 0.1), &z, 1e-9);
        let central = s.clone();
        specimen.cone.project_to_path(&mut s, &mut z, 0.1).unwrap();
        assert_close(&s, &central, 1e-12);
    }
}

#[test]
fn the_violation_is_what_the_relaxation_must_make_up() {
    for mut specimen in specimens() {
        let mut rows = specimen.rows_at(-0.25);
        let sizes = vec![2.0; rows.len()];
        let Specimen { cone, work, .. } = &mut specimen;
        let violation = cone.violation(&rows, &sizes, work);
        assert_close(&[violation.amount, violation.size], &[-cone.least_eigenvalue(&rows), 2.0], 1e-12);
        assert!(violation.amount > 0.0 && !cone.contains(&rows, &|_| 0.99 * violation.amount, work));
        assert!(cone.contains(&rows, &|_| 1.01 * violation.amount, work));
        cone.relax(&rows.clone(), &mut |relaxation| {
            if let Relaxation::Elastic { rows: relaxed, sign, violation } = relaxation {
                for &row in relaxed {
                    rows[row] += sign * violation.max(0.0);
                }
            }
        });
        assert!(cone.violation(&rows, &sizes, work).amount.abs() < 1e-12);
        rows[0] = f64::NAN;
        assert!(cone.violation(&rows, &sizes, work).amount.is_nan());
    }
}

#[test]
fn large_sizes_excuse_no_violation_of_another_row() {
    for mut specimen in with_interior().filter(|specimen| specimen.cone.identity().len() > 1) {
        let Specimen { cone, work, .. } = &mut specimen;
        let mut rows = vec![0.0; cone.rows()];
        let mut sizes = vec![1e12; cone.rows()];
        for one in cone.identity() {
            rows[one.row] = 1e12;
        }
        (rows[0], sizes[0]) = (-0.5, 1.0);
        let violation = cone.violation(&rows, &sizes, work);
        assert_close(&[violation.amount, violation.size], &[0.5, 1.0], 1e-3);
    }
}

#[test]
fn a_dual_bounds_its_weights() {
    for mut specimen in with_interior() {
        let z = specimen.dual();
        let mut bounds = vec![0.0; specimen.cone.rows()];
        specimen.cone.bound_weights(&z, &mut bounds);
        assert!(
            specimen.gather(&z).iter().zip(bounds).all(|(weight, bound)| weight.abs() <= 1.000001 * bound)
        );
    }
}

#[test]
fn every_start_is_interior_and_keeps_what_must_stay_inside() {
    for mut specimen in with_interior() {
        let outside = specimen.rows_at(-50.0);
        let mut s = vec![0.0; outside.len()];
        let mut z = vec![0.0; specimen.cone.duals()];
        specimen.cone.start_far(&outside, &[Column { norm: 3.0, cost: -7.0 }], &mut s, &mut z);
        assert!(specimen.factor(&s).is_some() && specimen.dual_factor(&z).is_some());
        for (rows, stays) in [(outside, false), (specimen.rows_at(1e-3), true)] {
            let mut s = rows.clone();
            let mut inside = vec![!stays; rows.len()];
            let entering = Entering { strict: true, is_affine: true, is_bound: &vec![false; rows.len()] };
            specimen.cone.start_slack(entering, &mut s, &mut inside, &mut specimen.work);
            assert!(specimen.factor(&s).is_some());
            assert_eq!((inside.iter().all(|&inside| inside), s == rows), (stays, stays));
        }
    }
}

/// The dense H of a cone whose rows are its variables.
struct Gathered {
    order: usize,
    lower: Vec<f64>,
    equalities: Vec<usize>,
}

impl Assembly for Gathered {
    fn add_equality(&mut self, row: usize) {
        self.equalities.push(row);
    }

    fn add_outer_product(&mut self, row: usize, z: f64, s: f64) {
        self.lower[row * (self.order + 1)] += z / s;
    }

    fn add_clique(&mut self, variables: &[u32], fill: &mut dyn FnMut(&mut Triangle)) {
        fill(&mut Triangle { lower: &mut self.lower, order: self.order, indices: variables });
    }

    fn takes_diagonal_alone(&self, _variables: usize) -> bool {
        false
    }

    fn add_diagonal(&mut self, _variable: usize, _value: f64) {
        unreachable!("it takes whole cliques")
    }
}

#[test]
fn its_part_of_h_is_the_map_that_gives_the_change_of_z() {
    let choices = [Symmetrization::Hkm, Symmetrization::Nt];
    for (mut specimen, choice) in
        choices.into_iter().flat_map(|choice| specimens().map(move |each| (each, choice)))
    {
        let order = specimen.cone.rows();
        let s = specimen.rows_at(0.5);
        let z = specimen.dual();
        let change = specimen.rows();
        let inverse = specimen.inverse(&s, 1.0);
        let slack_factor = &specimen.factor(&s).unwrap().0;
        let dual_factor = &specimen.dual_factor(&z).unwrap();
        let point = Local { s: &s, z: &z, slack_factor, dual_factor, inverse: &inverse };
        let pattern = &Lists::group(order, (0..order).map(|row| (row, row as u32)));
        let derivatives = Derivatives { pattern, values: &vec![1.0; order], rows: 0..order, is_affine: true };
        let cone = Arc::clone(&specimen.cone);
        let mut scaling = cone.scaling(&derivatives);
        scaling.update(choice, point).unwrap();

        let mut h = Gathered { order, lower: vec![0.0; order * order], equalities: Vec::new() };
        scaling.add_to(&mut h, point, &derivatives, &mut specimen.work);
        assert_eq!(h.equalities.len(), if cone.identity().is_empty() { order } else { 0 });
        let mut expected = vec![0.0; order];
        for (j, &dx) in change.iter().enumerate() {
            let column: Vec<_> = (0..order).map(|i| h.lower[i.max(j) + i.min(j) * order]).collect();
            add_scaled(&mut expected, -dx, &column);
        }
        let argument = [Some((&change[..], &z[..])), None];
        let mut dz = vec![0.0; z.len()];
        scaling.subtract(argument, &inverse, &mut dz, &mut specimen.work);
        assert_close(&specimen.gather(&dz), &expected, 1e-10);
        let mut lambda = vec![0.0; order];
        scaling.subtract_gathered(argument, &inverse, &mut lambda, &mut specimen.work);
        assert_close(&lambda, &expected, 1e-10);
        if choice == Symmetrization::Nt {
            let mut root = vec![0.0; z.len()];
            let length = scaling.root(point, &change, &mut root);
            assert_close(&[dot(&root[..length], &root[..length])], &[-dot(&change, &expected)], 1e-10);
        }
    }
}
