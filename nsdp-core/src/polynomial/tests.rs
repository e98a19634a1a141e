//! The counts, bases, symmetries and charts against brute force.

use std::collections::{BTreeSet, HashSet};

use super::{Axis, Chart, Exponents, HalfPolytope, Polynomial, SignSymmetry, Span, drop_zero_diagonals};
use crate::random::Random;

fn monomial(powers: &[u32]) -> Exponents {
    Exponents::new((0..).zip(powers.iter().copied()))
}

fn draw(random: &mut Random, most: u32) -> Exponents {
    monomial(&[(); 4].map(|()| (random.signed().abs() * f64::from(most + 1)) as u32))
}

fn least_basis(mut basis: Vec<Exponents>, roots: &[Exponents]) -> Vec<Exponents> {
    basis.sort();
    drop_zero_diagonals(&mut basis, &roots.iter().cloned().collect());
    basis
}

#[test]
fn a_span_lists_what_it_counts_in_graded_order() {
    for (n, least, most) in [(0, 0, 3), (1, 2, 5), (3, 0, 4), (4, 3, 3), (2, 3, 2), (5, 0, 0)] {
        let span = Span::all(0..n, least..=most);
        let all = span.list();
        assert_eq!(all.len() as f64, span.count());
        assert!(
            all.is_sorted_by(|a, b| a < b) && all.iter().all(|each| (least..=most).contains(&each.degree()))
        );
    }
    let names: Vec<_> = Span::all(0..2, 0..=2).list().iter().map(Exponents::to_string).collect();
    assert_eq!(names, ["1", "x[0]", "x[1]", "x[0]^2", "x[0] * x[1]", "x[1]^2"]);
    assert_eq!(Span::all(0..40, 0..=10).count(), 10_272_278_170.0);
    assert_eq!(Span::all(0..5000, 9000..=9000).count(), f64::INFINITY);
}

#[test]
fn the_polytope_loses_no_monomial_that_the_diagonal_would_keep() {
    let mut random = Random::new(1);
    let mut listed = [0, 0];
    for count in (2..8).cycle().take(60) {
        let roots: Vec<_> = (0..count).map(|_| draw(&mut random, 4)).collect();
        let polytope = HalfPolytope::new(roots.iter());
        let (inside, all): (Vec<_>, _) = (polytope.monomials().collect(), polytope.span.list());
        listed = [listed[0] + inside.len(), listed[1] + all.len()];
        let basis = least_basis(inside, &roots);
        assert_eq!(basis, least_basis(all, &roots));
        let has_product = |square: &Exponents| {
            basis.iter().any(|a| square.over(a).is_some_and(|b| b != *a && basis.contains(&b)))
        };
        assert!(basis.iter().all(|each| roots.contains(each) || has_product(&each.pow(2))));
        assert!(roots.iter().all(|root| basis.contains(root)));
    }
    assert!(10 * listed[0] < listed[1], "{listed:?}");
}

#[test]
fn the_diagonal_drops_more_than_the_polytope() {
    // For 1 + x⁴y² + x²y⁴, where x y lies inside but is the mean of no two others.
    let roots = [[0, 0], [2, 1], [1, 2]].map(|powers| monomial(&powers));
    let inside: Vec<_> = HalfPolytope::new(roots.iter()).monomials().collect();
    assert!(inside.contains(&monomial(&[1, 1])));
    assert_eq!(least_basis(inside, &roots), roots);
}

#[test]
fn two_monomials_share_a_class_if_every_symmetry_treats_them_alike() {
    let mut random = Random::new(2);
    let is_turned = |each: &Exponents, signs: u32| {
        each.powers().map(|(i, power)| power * (signs >> i & 1)).sum::<u32>() % 2 == 1
    };
    for count in (0..5).cycle().take(40) {
        let terms: Vec<_> = (0..count).map(|_| draw(&mut random, 3)).collect();
        let mut symmetry = SignSymmetry::default();
        terms.iter().for_each(|term| symmetry.keep(term));
        let changes: Vec<_> =
            (0..16).filter(|&signs| terms.iter().all(|term| !is_turned(term, signs))).collect();
        let pattern = |each: &Exponents| Vec::from_iter(changes.iter().map(|&signs| is_turned(each, signs)));
        let blocks = symmetry.split(Span::all(0..4, 0..=4).list());
        assert!(blocks.iter().all(|block| BTreeSet::from_iter(block.iter().map(pattern)).len() == 1));
        assert_eq!(
            HashSet::<_>::from_iter(blocks.iter().map(|block| pattern(&block[0]))).len(),
            blocks.len()
        );
    }
}

#[test]
fn a_polynomial_has_the_same_values_in_every_chart() {
    let random = &mut Random::new(3);
    let chart = |random: &mut Random| -> Chart {
        let axis = |index| {
            (
                index,
                Axis {
                    centre: 900.0 + random.signed(),
                    radius: Some(2.0 * random.signed()).filter(|&radius| radius > 0.2),
                },
            )
        };
        (0..4).map(axis).collect()
    };
    for _ in 0..50 {
        let [p, q] = [(); 2].map(|()| {
            Polynomial::charted(4, chart(random), [(); 5].map(|()| (draw(random, 3), random.signed())))
        });
        let x = [(); 4].map(|()| 900.0 + random.signed());
        let is_near = |a: f64, b: f64| (a - b).abs() <= 1e-12 * (1.0 + b.abs());
        assert!(is_near(p.in_chart(&chart(random)).eval(&x), p.eval(&x)));
        assert!(is_near((&p * &q - &q).eval(&x), (p.eval(&x) - 1.0) * q.eval(&x)));
        assert!(is_near(p.derivative(1).eval(&x), p.in_chart(&p.chart().as_powers()).derivative(1).eval(&x)));
    }
    let unit = Chart::from_iter([(0, Axis { centre: 0.0, radius: Some(1.0) })]);
    let fourth = Polynomial::charted(1, unit, [(monomial(&[4]), 1.0)]);
    assert_eq!(fourth.to_string(), "1 - 8 * x[0]^2 + 8 * x[0]^4");
}
