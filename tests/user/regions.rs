//! Sums of squares give the same answers wherever their region is, and at a high degree.

use nsdp::Polynomial;
use nsdp::nalgebra::{DVector, dvector};
use nsdp::prelude::*;
use proptest::prelude::*;

use crate::squares::{Bound, free, plane, proved};
use crate::{assert_fails, assert_near, run, seeded};

/// The indeterminates are `origin + unit * u`, and the model is written in u.
#[derive(Clone, Debug)]
struct Place {
    origin: DVector<f64>,
    unit: DVector<f64>,
}

impl Place {
    fn home() -> Self {
        Self { origin: dvector![0.0, 0.0], unit: dvector![1.0, 1.0] }
    }
}

fn places() -> impl Strategy<Value = Place> {
    ([-3e3..3e3, -3e3..3e3], [-3.0..3.0, -3.0..3.0]).prop_map(|(origin, decades)| Place {
        origin: origin.to_vec().into(),
        unit: decades.map(|decades| 10f64.powf(decades)).to_vec().into(),
    })
}

/// With every term in two indeterminates, up to one of these degrees.
fn dense(degrees: std::ops::RangeInclusive<u32>) -> impl Strategy<Value = Polynomial> {
    (degrees, prop::collection::vec(-1.0..1.0, 21)).prop_map(|(degree, coefficients)| {
        let [x, y] = &plane();
        let terms = (0..=degree).flat_map(|total| (0..=total).map(move |k| x.pow(k) * y.pow(total - k)));
        terms.zip(coefficients).map(|(term, c): (_, f64)| term * c).sum()
    })
}

/// Everywhere, or on a box, a disc, a circle or a quadrant, in these coordinates.
fn on_set(kind: usize, f: Polynomial, [u, v]: &[Polynomial; 2]) -> Bound {
    let (disc, rising) = (1.0 - u * u - v * v, &f + u.pow(6) + v.pow(6));
    match kind {
        0 => free(rising),
        1 => Bound { g: vec![1.0 - u, u + 1.0, 1.0 - v, v + 1.0], ..free(f) },
        2 => Bound { g: vec![disc], ..free(f) },
        3 => Bound { h: vec![disc], ..free(f) },
        _ => Bound { g: vec![u.clone(), v.clone()], ..free(rising) },
    }
}

nsdp_problem! {
    /// The bound, which is fixed if `lo` and `hi` are the same.
    struct Moved {
        indeterminates { x: Vector<2> }
        params { origin: Vector<2>, unit: Vector<2>, f: Polynomial<x>, g: [Polynomial<x>; k], h: [Polynomial<x>; l] }
        vars { least: Scalar }
        let moved(p) = at(p, vector(i in 0..2, (x[i] - origin[i]) / unit[i]));
        maximize least;
        subject_to { proof: sos(moved(f) - least, moved(g) >= 0, moved(h) == 0); }
    }
}

nsdp_problem! {
    struct Claim {
        indeterminates { x: Vector<2> }
        params { origin: Vector<2>, unit: Vector<2>, f: Polynomial<x>, g: [Polynomial<x>; k], h: [Polynomial<x>; l] }
        let moved(p) = at(p, vector(i in 0..2, (x[i] - origin[i]) / unit[i]));
        subject_to { sos(moved(f), moved(g) >= 0, moved(h) == 0); }
    }
}

nsdp_problem! {
    /// The polynomial of least mean above two others, on a box.
    struct Envelope {
        indeterminates { x: Vector<2> }
        params { origin: Vector<2>, unit: Vector<2>, below: [Polynomial<x>; 2] }
        vars { p: Polynomial<x, 4> }
        let u = vector(i in 0..2, (x[i] - origin[i]) / unit[i]);
        minimize integral(p, origin - unit <= x <= origin + unit) / prod(2 * unit);
        subject_to { for q in below => sos(p - at(q, u), origin - unit <= x <= origin + unit); }
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_moved_bound_has_the_same_value_and_verdict(f in dense(2..=5), kind in 0..5usize, Place { origin, unit } in places()) {
        let model = on_set(kind, f, &plane());
        let (least, Bound { f, g, h }) = (proved(&model).0, model);
        let moved = Moved { origin: origin.clone(), unit: unit.clone(), f: f.clone(), g: g.clone(), h: h.clone() };
        let solution = moved.solve().unwrap();
        assert_near(solution.objective, least, 1e-6 * (1.0 + least.abs()));
        for point in solution.duals.proof.minimizers() {
            assert_near(f.eval((point - &origin).component_div(&unit).as_slice()), least, 1e-4);
        }
        for (excess, wanted) in [(-1e-3, Status::Optimal), (1e-3, Status::Infeasible)] {
            let claim = Claim { origin: origin.clone(), unit: unit.clone(), f: &f - least - excess, g: g.clone(), h: h.clone() };
            prop_assert_eq!(claim.solver().run().unwrap().status, wanted);
        }
    }

    /// The params are multiplied out about zero, where a quartic still has some of its 31 digits.
    #[test]
    fn so_has_one_whose_params_are_moved(f in dense(2..=4), kind in 1..4usize, Place { origin, unit } in places()) {
        let u = [0, 1].map(|i| (&plane()[i] - origin[i]) * unit[i].max(1e-2).recip());
        let moved = f.terms().map(|(powers, c)| u[0].pow(powers[0]) * u[1].pow(powers[1]) * c).sum();
        assert_near(on_set(kind, moved, &u).solve().unwrap().objective, proved(&on_set(kind, f, &plane())).0, 1e-6);
    }
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn a_moved_variable_has_the_same_values(p in dense(1..=4), q in dense(1..=4), place in places()) {
        let solve = |Place { origin, unit }| Envelope { origin, unit, below: vec![p.clone(), q.clone()] }.solve().unwrap();
        let moved = solve(place.clone());
        assert_near(moved.objective, solve(Place::home()).objective, 1e-6);
        // Gauss's rule of three points is exact for the mean.
        let rule = [(-0.6f64.sqrt(), 5.0 / 18.0), (0.0, 8.0 / 18.0), (0.6f64.sqrt(), 5.0 / 18.0)];
        let mut mean = 0.0;
        for ((u, a), (v, b)) in rule.into_iter().flat_map(|first| rule.map(|second| (first, second))) {
            let value = moved.vars.p.eval((&place.origin + place.unit.component_mul(&dvector![u, v])).as_slice());
            prop_assert!(value >= p.eval(&[u, v]).max(q.eval(&[u, v])) - 1e-6);
            mean += a * b * value;
        }
        assert_near(mean, moved.objective, 1e-6);
    }
}

nsdp_problem! {
    struct Steepest {
        indeterminates { x: Scalar }
        params { n: usize, lo: Scalar, hi: Scalar, most: Scalar }
        vars { p: Polynomial<x, n> }
        maximize at(grad(p, x), hi);
        subject_to { upper: sos(most - p, lo <= x <= hi); sos(most + p, lo <= x <= hi); }
    }
}

#[test]
fn degree_sixty_gives_chebyshevs_polynomial() {
    for (n, lo, hi) in [(60, -1.0, 1.0), (60, 1990.0, 2020.0), (7, 273.0, 373.0), (2, 0.0, 1e-3)] {
        let solution = Steepest { n, lo, hi, most: 1.0 }.solve().unwrap();
        assert_near(solution.objective * (hi - lo) / (2 * n * n) as f64, 1.0, 1e-6);
        let (p, proof) = (&solution.vars.p, &solution.duals.upper);
        for angle in (0..=31).map(|k| f64::from(k) / 10.0) {
            let x = lo + (hi - lo) * (1.0 + angle.cos()) / 2.0;
            assert_near(p.eval(&[x]), (n as f64 * angle).cos(), 1e-3);
            let [own, lower, upper] = [proof, &proof.multipliers[0], &proof.multipliers[1]].map(|square| {
                let z = DVector::from_iterator(square.basis.len(), square.basis.iter().map(|z| z.eval(&[x])));
                z.dot(&(&square.gram * &z))
            });
            assert_near(own + (x - lo) * lower + (hi - x) * upper, 1.0 - p.eval(&[x]), 1e-8);
        }
    }
}

#[test]
fn a_result_serves_as_a_start_and_is_analysed() {
    let model = |most| Steepest { n: 12, lo: 1990.0, hi: 2020.0, most };
    let solution = model(1.0).solve().unwrap();
    let start = model(1.0).solver().start(solution.vars.clone()).max_iterations(0).run().unwrap();
    assert_near(start.objective, solution.objective, 1e-9);
    assert_near(model(1.01).solver().warm_start(&solution).solve().unwrap().objective, 1.01 * 9.6, 1e-6);
    let diagnosis = model(1.0).diagnose(&solution).unwrap();
    assert_eq!(diagnosis.constraints.len(), 2);
    let rates = model(1.0).sensitivity(&solution, &Steepest { lo: 0.0, hi: 0.0, ..model(1.0) }).unwrap();
    assert_near(rates.vars.p.eval(&[2000.0]), solution.vars.p.eval(&[2000.0]), 1e-3);
}

#[test]
fn a_leading_coefficient_is_bounded_at_the_default_degree() {
    nsdp_problem! {
        struct Leading {
            indeterminates { x: Scalar }
            params { n: usize }
            vars { rest: Polynomial<x, n - 1>, leading: Scalar }
            maximize leading;
            subject_to { for sign in [1, -1] => sos(1 + sign * (rest + leading * x^n), -1 <= x <= 1); }
        }
    }
    for n in [2, 3, 4, 17, 32] {
        assert_near(Leading { n }.solve().unwrap().objective / 2f64.powi(n as i32 - 1), 1.0, 1e-6);
    }
}

#[test]
fn squares_pinned_variables_and_matrices_follow_the_region_too() {
    // The kernel of Christoffel and Darboux at the end of an interval is (d + 1)² over its width.
    let peak = run! {
        indeterminates { x: Scalar }
        vars { s: Sos<x, 40> }
        maximize at(s, 102);
        subject_to { integral(s, 100 <= x <= 102) <= 2; }
    };
    assert_near(peak.objective, 441.0, 1e-3);
    let through_zero = run! {
        indeterminates { x: Scalar }
        vars { p: Polynomial<x, 59> }
        maximize at(grad(p, x), 0);
        subject_to { at(p, 0) == 0; for sign in [1, -1] => sos(1 + sign * p, abs(x) <= 1); }
    };
    assert_near(through_zero.objective, 59.0, 1e-5);
    let pencil = run! {
        indeterminates { w: Scalar }
        vars { least: Scalar }
        let u = w - 500;
        maximize least;
        subject_to { sos([[1 + u^6, 2 * u^3], [_, 1 + u^6]] - least * eye(2), 499.5 <= w <= 500.5); }
    };
    assert_near(pencil.objective, 49.0 / 64.0, 1e-6);
}

#[test]
fn a_false_claim_is_answered_with_a_point_and_a_hard_one_with_a_degree() {
    let cubic = run! {
        indeterminates { T: Scalar }
        subject_to { sos((T - 299) * (T - 300) * (T - 301), 299 <= T <= 301); }
    };
    assert_eq!(cubic.status, Status::Infeasible);
    assert!(cubic.reason().unwrap().contains("is -3.849e-1 at T = 300.577"), "{cubic}");
    let x = &Polynomial::indeterminates(1)[0];
    let far = Claim {
        origin: dvector![1e4, 0.0],
        unit: dvector![1.0, 1.0],
        f: plane()[0].pow(2) - 1.0,
        g: vec![],
        h: vec![],
    };
    assert_fails(far.solve(), &["is -1.000e0 at x[0] = 10000", "no degree has a proof"]);
    assert_near(proved(&free((x - 30.0).pow(6) - 1.0)).0, -1.0, 1e-7);

    // The product of two conditions is no term of a proof.
    let [x, y] = &plane();
    let Place { origin, unit } = Place::home();
    let corner = Claim {
        origin,
        unit,
        f: x * y + 0.01,
        g: vec![x.clone(), y.clone(), 1.0 - x * x - y * y],
        h: vec![],
    };
    assert_fails(corner.solve(), &["no proof of degree 2", "`degree = 4`"]);
}

#[test]
fn minimizers_are_all_given_or_none() {
    let [x, y] = &plane();
    let (u, v) = (x - 1500.0, y * 100.0);
    let points = free((&u * &u - 1.0).pow(2) + (&v * &v - 4.0).pow(2) + (&u * &v - 2.0).pow(2))
        .solve()
        .unwrap()
        .duals
        .proof
        .minimizers();
    assert_eq!(points.len(), 2);
    assert!(
        (&points[0] - dvector![1499.0, -0.02]).amax() < 1e-6
            && (&points[1] - dvector![1501.0, 0.02]).amax() < 1e-6
    );
    let corners = Polynomial::indeterminates(4).iter().map(|x| (x * x - 1.0).pow(2)).sum();
    assert_eq!(proved(&free(corners)).1.minimizers().len(), 16);
    // A circle of them, and a bound that is not attained.
    let square = Bound { g: vec![1.0 - x * x, 1.0 - y * y, x * x + y * y - 1.0], ..free(x * x + y * y) };
    let z = Polynomial::indeterminates(3);
    let triangle = Bound {
        h: z.iter().map(|z| z * z - 1.0).collect(),
        ..free(&z[0] * &z[1] + &z[1] * &z[2] + &z[0] * &z[2])
    };
    for model in [square, triangle] {
        assert_eq!(proved(&model).1.minimizers(), Vec::<DVector<f64>>::new());
    }
}

#[test]
fn a_region_may_be_far_wider_than_the_small_values() {
    nsdp_problem! {
        /// With `degree = 1` it is a tangent.
        struct Below {
            indeterminates { x: Scalar }
            params { degree: usize, unit: Scalar, far: Scalar }
            vars { p: Polynomial<x, degree> }
            maximize at(p, unit);
            subject_to { sos((x / unit)^8 - p, 0 <= x <= far * unit); }
        }
    }
    for (degree, unit, far) in [(1, 1.0, 100.0), (8, 1.0, 10.0), (8, 1e-3, 1e3), (3, 1e3, 1e3)] {
        let solution = Below { degree, unit, far }.solve().unwrap();
        assert_near(solution.objective, 1.0, 1e-6);
        assert_near(solution.vars.p.eval(&[unit]), 1.0, 1e-6);
    }
    let nested = run! {
        indeterminates { x: Scalar }
        vars { p: Polynomial<x, 16> }
        maximize at(p, 5) / cosh(16 * ln(5 + sqrt(24)));
        subject_to { sos(1 - p, x^2 <= 1); sos(1 + p, x^2 <= 1); sos(p + 2, x^2 <= 100); }
    };
    assert_eq!(nested.status, Status::Optimal);
    assert_near(nested.objective, 1.0, 1e-6);
    // It is negative only by the far end of w, of which its terms say nothing.
    let corner = run! {
        indeterminates { x: Scalar, w: Scalar }
        subject_to { sos(x^2 - w * x^4 / 1000, x^2 <= 1.5, 1 <= w <= 1000); }
    };
    assert!(corner.reason().unwrap().contains("is -7.500e-1"), "{corner}");
}

#[test]
fn an_objective_that_is_lost_in_rounding_is_not_optimal() {
    // Both statements reach to where the terms are 1e18, and the answer is 1.
    let found = run! {
        indeterminates { x: Scalar }
        vars { p: Polynomial<x, 6> }
        maximize at(p, 1);
        subject_to { sos(x^6 - p, 0 <= x <= 1000); sos(2 * x^6 + 1 - p, 0 <= x <= 1000); }
    };
    assert!(!found.status.is_solved() || (found.objective - 1.0).abs() < 1e-5, "{found}");
}

#[test]
fn a_term_that_nothing_can_match_counts_in_any_units() {
    nsdp_problem! {
        struct Odd {
            indeterminates { x: Scalar }
            params { unit: Scalar, proved: Scalar, matched: Scalar }
            vars { p: Polynomial<x, 4> }
            let u = x / unit;
            subject_to { sos(1 + u^4 + proved * u^5); p == 1 + matched * u^5; }
        }
    }
    for unit in [1e-3, 1.0, 1e3] {
        let status = |proved, matched| Odd { unit, proved, matched }.solver().run().unwrap().status;
        assert_eq!(
            [status(0.0, 0.0), status(0.1, 0.0), status(0.0, 1.0)],
            [Status::Optimal, Status::Infeasible, Status::Infeasible]
        );
    }
}

#[test]
fn a_fit_on_a_short_interval_has_its_derivative() {
    nsdp_problem! {
        struct Rising {
            indeterminates { x: Scalar }
            params { width: Scalar, height: Scalar }
            vars { p: Polynomial<x, 7> }
            minimize sum(i in 0..=20, (at(p, width * i / 20) - height * tanh(i / 2 - 5))^2);
            subject_to { sos(grad(p, x), 0 <= x <= width); }
        }
    }
    let model = Rising { width: 0.01, height: 1.0 };
    let solution = model.solve().unwrap();
    let rates = model.sensitivity(&solution, &Rising { width: 0.0, height: 1.0 }).unwrap();
    assert_near(rates.vars.p.eval(&[0.007]), solution.vars.p.eval(&[0.007]), 1e-6);
}

#[test]
fn terms_that_do_not_rise_leave_the_sizes_to_the_region() {
    let x = Polynomial::indeterminates(4);
    let f = 0.35 * &x[1]
        + 0.4 * &x[0] * (&x[2] - &x[1])
        + 0.32 * x[0].pow(2) * &x[2]
        + x[2].pow(2) * (0.69 * &x[3] - 1.68) * &x[3];
    let model = Bound { g: vec![2.0 - x.iter().map(|x| x * x).sum::<Polynomial>()], ..free(f.clone()) };
    let (least, proof) = proved(&model);
    assert_near(f.eval(proof.minimizers()[0].as_slice()), least, 1e-6);
    let chord = run! {
        indeterminates { x: Scalar }
        vars { p: Polynomial<x, 1> }
        minimize at(p, 1);
        subject_to { sos(p - x^8, 0 <= x <= 100); }
    };
    assert_near(chord.objective / 1e14, 1.0, 1e-6);
}
