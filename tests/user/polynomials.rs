//! `nsdp::Polynomial`, and polynomials in a model apart from `sos`.

use nsdp::nalgebra::{dmatrix, dvector};
use nsdp::prelude::*;
use nsdp::{Error, Polynomial};
use proptest::prelude::*;

use crate::{assert_fails, assert_near, run, seeded};

/// In three indeterminates, with each power below `powers`.
pub fn polynomials(powers: u32) -> impl Strategy<Value = Polynomial> {
    prop::collection::vec(([0..powers, 0..powers, 0..powers], -2.0..2.0), 1..7).prop_map(|terms| {
        let x = Polynomial::indeterminates(3);
        let term = |(powers, c): ([u32; 3], f64)| {
            x[0].pow(powers[0]) * x[1].pow(powers[1]) * x[2].pow(powers[2]) * c
        };
        terms.into_iter().map(term).sum()
    })
}

pub fn largest(p: &Polynomial) -> f64 {
    p.terms().map(|(_, coefficient)| coefficient.abs()).fold(0.0, f64::max)
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_ring_agrees_with_evaluation(p in polynomials(4), q in polynomials(4), r in polynomials(4), x in [-1.0..1.0, -1.0..1.0, -1.0..1.0], k in 0..4u32) {
        let [a, b, c] = [&p, &q, &r].map(|each| each.eval(&x));
        for (built, value) in [
            (&p + &q, a + b),
            (p.clone() - &q, a - b),
            (&p * q.clone(), a * b),
            (-&p * 3.0 + 1.0, 1.0 - 3.0 * a),
            (2.0 - 0.5 * &r, 2.0 - 0.5 * c),
            (p.pow(k), a.powi(k as i32)),
            (&p * (&q + &r), a * b + a * c),
        ] {
            prop_assert!((built.eval(&x) - value).abs() < 1e-10);
        }
        for difference in [&p * &q - &q * &p, (&p * &q) * &r - &p * (&q * &r), &p * (&q + &r) - &p * &q - &p * &r] {
            prop_assert!(largest(&difference) < 1e-12);
        }
        prop_assert_eq!((&p + -&p).terms().len(), 0);
        let by_terms: f64 = p.terms().map(|(powers, c)| c * x.iter().zip(powers).map(|(x, k)| x.powi(k as i32)).product::<f64>()).sum();
        prop_assert!((by_terms - a).abs() < 1e-12);
    }
}

nsdp_problem! {
    struct Calculus {
        indeterminates { x: Vector<3> }
        params { p: Polynomial<x>, q: Polynomial<x>, a: Vector<3> }
        vars { r: Polynomial<x, 12>, value: Scalar, slope: Vector<3>, curvature: Matrix<3, 3>, composed: Scalar }
        subject_to {
            r == det([[p, q], [x[0], p]]) - (q - 1)^2;
            value == at(p * q, a);
            slope == at(grad(p, x), a);
            curvature == at(grad(grad(p, x), x), a);
            composed == at(at(p, [q, x[0], 2]), a);
        }
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn a_model_computes_as_the_ring_does(p in polynomials(3), q in polynomials(3), a in [-1.0..1.0, -1.0..1.0, -1.0..1.0]) {
        let found = Calculus { p: p.clone(), q: q.clone(), a: a.to_vec().into() }.solve().unwrap().vars;
        let x = Polynomial::indeterminates(3);
        prop_assert!(largest(&(&found.r - (&p * &p - &q * &x[0] - (&q - 1.0).pow(2)))) < 1e-7);
        assert_near(found.value, p.eval(&a) * q.eval(&a), 1e-7);
        assert_near(found.composed, p.eval(&[q.eval(&a), a[0], 2.0]), 1e-6);
        // Central differences are exact for powers up to two.
        let moved = |mut point: [f64; 3], i: usize, step: f64| { point[i] += step; point };
        let slope = |point, i| (p.eval(&moved(point, i, 1.0)) - p.eval(&moved(point, i, -1.0))) / 2.0;
        for (i, j) in (0..9).map(|k| (k / 3, k % 3)) {
            assert_near(found.slope[i], slope(a, i), 1e-7);
            assert_near(found.curvature[(i, j)], (slope(moved(a, j, 1.0), i) - slope(moved(a, j, -1.0), i)) / 2.0, 1e-7);
        }
    }
}

#[test]
fn a_polynomial_prints_as_a_model_writes_it_and_never_panics() {
    let x = Polynomial::indeterminates(2);
    let p = 1e-9 * &x[1] - &x[0] * x[1].pow(3) - 1.0 / 3.0;
    assert_eq!(format!("{p:.2}"), "-0.33 + 1.00e-9 * x[1] - x[0] * x[1]^3");
    assert_eq!(Polynomial::default().to_string(), "0");
    assert!(p.eval(&[1.0]).is_nan() && (x[0].pow(u32::MAX) * &x[0]).eval(&[1.0, 1.0]).is_nan());
}

#[test]
fn a_point_may_be_a_variable() {
    let found = run! {
        indeterminates { x: Vector<2>, w: Scalar }
        vars { a: Vector<2>, b: Scalar = 1 }
        let bowl = sum_squares(x - [1, 2]);
        minimize at(bowl, a) + at((w - 3)^4 + w * bowl, [1, 2, b]) + at(bowl, [0, 0, 7]);
    };
    assert!((found.vars.a - dvector![1.0, 2.0]).amax() < 1e-6 && (found.vars.b - 3.0).abs() < 1e-2);
    assert_near(found.objective, 5.0, 1e-7);
}

#[test]
fn coefficients_serve_a_norm_and_an_identity_has_a_polynomial_as_its_dual() {
    let nearest = run! {
        indeterminates { x: Scalar, w: Scalar }
        vars { p: Polynomial<w, 1..=2> }
        minimize norm(coefficients(p - (1 + w)^3));
    };
    assert_near(nearest.objective, 2f64.sqrt(), 1e-7);
    assert_near(nearest.vars.p.eval(&[2.0]), 18.0, 1e-3);

    let split = run! {
        indeterminates { x: Scalar }
        vars { p: Polynomial<x, 1>, q: Polynomial<x, 1> }
        minimize sum_squares(coefficients([p, q]));
        subject_to { total: p + q == 2 + 6 * x; twins: [[0, p - q], [p - q, 0]] == 0; }
    };
    let x = &Polynomial::indeterminates(1)[0];
    assert!(
        largest(&(&split.vars.p - 1.0 - 3.0 * x)) < 1e-7
            && largest(&(&split.duals.total - 2.0 - 6.0 * x)) < 1e-6
    );
    assert!(split.duals.twins.len() == 4 && split.duals.twins.iter().all(|each| largest(each) < 1e-6));
}

#[test]
fn the_users_own_names_win() {
    let found = run! {
        vars { indeterminates: Scalar, at: Scalar }
        let sos(a) = a^2;
        let grad(a) = 2 * a;
        minimize indeterminates + at^2;
        subject_to { sos(indeterminates) <= grad(2); }
    };
    assert_near(found.objective, -2.0, 1e-7);
}

nsdp_problem! {
    struct Checked {
        indeterminates { x: Vector<n> }
        params { A: Matrix<n, n>, f: [Polynomial<x, 0..=3>; k], d: usize, power: usize }
        vars { V: Sos<x, 2..=d> = sum_squares(solve(A, x)) }
        subject_to { for p in f => sos(V + p^(power - 1)); }
    }
}

#[test]
fn bad_data_is_named() {
    let x = Polynomial::indeterminates(2);
    let model = |f, d| Checked { A: dmatrix![2.0, 0.0; 0.0, 1.0], f: vec![1.0.into(), f], d, power: 1 };
    assert!(model(&x[0] + 1.0, 4).solve().is_ok());
    assert_fails(
        model(Polynomial::indeterminates(3).remove(0), 4).solve(),
        &["`f[1]` has 3 indeterminates", "n = 2 from `A`"],
    );
    assert_fails(model(x[0].pow(4), 4).solve(), &["`f[1]` has a term of degree 4"]);
    assert_fails(model(&x[1] * f64::NAN, 4).solve(), &["`f[1]`", "NaN at x[1]"]);
    assert_fails(Checked { power: 0, ..model(x[0].clone(), 4) }.solve(), &["p = f[1]", "the power -1"]);
    assert_fails(model(x[0].clone(), 1).solve(), &["the start of `V` has a term of degree 2"]);
    assert_fails(
        model(x[0].clone(), 4).solver().start(CheckedVars { V: x[0].clone() }).solve(),
        &["`V`", "degree 1"],
    );
}

nsdp_problem! {
    struct Huge {
        indeterminates { x: Vector<n> }
        params { f: Polynomial<x>, power: usize, degree: usize, proof: usize }
        vars { s: Sos<x, degree>, c: Scalar }
        maximize c;
        subject_to { bound: sos(f * f^power - s - c, sum_squares(x) <= 1, degree = proof); }
    }
}

#[test]
fn what_is_too_large_is_refused_with_its_size() {
    let x = Polynomial::indeterminates(40);
    let linear: Polynomial = x.iter().map(|x| x + 1.0).sum();
    for (f, [power, degree, proof], words) in [
        (linear.clone(), [19, 0, 20], ["`bound`", "a polynomial of up to 1.4e15 terms"]),
        (linear.clone(), [0, 20, 2], ["`s: Sos<x, 0..=degree>`", "a basis of 10272278170 monomials"]),
        (linear.clone(), [0, 0, 22], ["`bound`", "a basis of up to 10272278170 monomials"]),
        (
            x.iter().map(|x| x.pow(4) + x).sum::<Polynomial>() + linear.pow(3),
            [0, 0, 4],
            ["`bound`", "a basis of 861 monomials"],
        ),
    ] {
        let result = Huge { f, power, degree, proof }.solver().memory_limit(1_000_000_000).run();
        assert!(matches!(result, Err(Error::TooLarge { needed, limit, .. }) if needed > limit));
        assert_fails(result, &words);
    }
}
