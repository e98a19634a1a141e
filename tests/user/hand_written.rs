//! The `Problem` trait without the macro.

use nsdp::{Constraint, Problem, Solver, Structure, check_derivatives};

use crate::{assert_fails, assert_near};

/// Minimises a + b on the circle a² + b² = 2, with dense derivatives and the given slips in them.
#[derive(Default)]
struct Circle {
    first_slip: f64,
    second_slip: f64,
    pattern: Option<Vec<(usize, usize)>>,
}

impl Problem for Circle {
    fn structure(&self) -> Structure {
        self.pattern
            .clone()
            .into_iter()
            .fold(Structure::new(2, vec![Constraint::equalities("circle", 1)]), Structure::jacobian)
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        rows[0] = x[0] * x[0] + x[1] * x[1] - 2.0;
        x[0] + x[1]
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        gradient.fill(1.0);
        jacobian.copy_from_slice(&[2.0 * x[0], 2.0 * x[1] + self.first_slip]);
    }

    fn hessian(&self, _x: &[f64], _objective_weight: f64, row_weights: &[f64], hessian: &mut [f64]) {
        hessian.copy_from_slice(&[2.0, self.second_slip, 2.0].map(|entry| entry * row_weights[0]));
    }
}

#[test]
fn it_gets_the_same_solver_and_diagnosis() {
    let circle = Circle::default();
    let solution = Solver::new(&circle).solve().unwrap();
    assert_near(solution.vars.add_scalar(1.0).amax() + (solution.duals[0][0] + 0.5).abs(), 0.0, 1e-7);
    assert_near(Solver::new(&circle).diagnose(&solution).unwrap().second_order_sufficient.margin, 1.0, 1e-6);
}

#[test]
fn wrong_derivatives_are_found() {
    let faults = |circle: Circle| {
        let check = check_derivatives(&circle, &[0.3, 0.8]).unwrap();
        Vec::from_iter(check.mismatches.into_iter().map(|mismatch| (mismatch.function, mismatch.variables)))
    };
    assert_eq!(faults(Circle::default()), []);
    assert_eq!(faults(Circle { first_slip: 1e-3, ..Circle::default() }), [("circle".into(), vec![1])]);
    assert_eq!(faults(Circle { second_slip: 1e-3, ..Circle::default() }), [("circle".into(), vec![1, 0])]);
}

#[test]
fn a_bad_structure_is_an_error() {
    let with = |pattern: Vec<_>| Solver::new(&Circle { pattern: Some(pattern), ..Circle::default() }).run();
    assert_fails(with(vec![(0, 0), (0, 2)]), &["Jacobian", "(0, 2)"]);
    assert_fails(with(vec![(0, 1), (0, 1)]), &["twice"]);
    assert_fails(check_derivatives(&Circle::default(), &[1.0]), &["2 variables"]);
}
