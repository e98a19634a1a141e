//! Sums of squares. Each proof is multiplied out again from its basis and its Gram matrix.

use nsdp::nalgebra::{DMatrix, DVector};
use nsdp::prelude::*;
use nsdp::{Activity, Polynomial, SosProof};
use proptest::prelude::*;

use crate::polynomials::{largest, polynomials};
use crate::{assert_fails, assert_near, run, seeded};

nsdp_problem! {
    pub struct Bound {
        indeterminates { x: Vector<n> }
        params { f: Polynomial<x>, g: [Polynomial<x>; k], h: [Polynomial<x>; l] }
        vars { least: Scalar }
        maximize least;
        subject_to { proof: sos(f - least, g >= 0, h == 0); }
    }
}

pub fn free(f: Polynomial) -> Bound {
    Bound { f, g: Vec::new(), h: Vec::new() }
}

pub fn plane() -> [Polynomial; 2] {
    Polynomial::indeterminates(2).try_into().unwrap()
}

/// The block of z'Gz in this row and column.
pub fn entry(SosProof { basis, gram, .. }: &SosProof, (row, column): (usize, usize)) -> Polynomial {
    let n = basis.len();
    (0..n * n).map(|k| &basis[k / n] * &basis[k % n] * gram[(row * n + k / n, column * n + k % n)]).sum()
}

/// Each row and column is measured by its own diagonal entry.
#[track_caller]
pub fn assert_semidefinite(gram: &DMatrix<f64>, tolerance: f64) {
    let raised = gram + DMatrix::from_diagonal(&gram.diagonal().map(|entry| tolerance * (1.0 + entry.abs())));
    assert!(raised.cholesky().is_some(), "{gram}");
}

/// Solves it, and checks that the proof shows the bound.
#[track_caller]
pub fn proved(model: &Bound) -> (f64, SosProof) {
    let solution = model.solve().unwrap();
    let proof = solution.duals.proof;
    let mut rest = &model.f - solution.objective - entry(&proof, (0, 0));
    assert_eq!(proof.multipliers.len(), model.g.len() + model.h.len());
    for (condition, multiplier) in model.g.iter().chain(&model.h).zip(&proof.multipliers) {
        rest -= condition * entry(multiplier, (0, 0));
    }
    let size = largest(&model.f).max(proof.gram.amax());
    assert!(largest(&rest) <= 1e-12 * size, "{rest}");
    for square in proof.multipliers[..model.g.len()].iter().chain([&proof]) {
        assert_semidefinite(&square.gram, 1e-6);
    }
    (solution.objective, proof)
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_planted_sum_of_squares_is_proved(roots in prop::collection::vec(polynomials(3), 1..4), a in [-1.0..1.0, -1.0..1.0, -1.0..1.0]) {
        // Every square vanishes at the point, so the bound is zero.
        let x = Polynomial::indeterminates(3);
        let bowl = x.iter().zip(a).map(|(x, a): (_, f64)| (x - a).pow(2) * (x.pow(4) + 1.0)).sum::<Polynomial>();
        let f = roots.iter().map(|q| (q - q.eval(&a)).pow(2)).sum::<Polynomial>() + bowl;
        assert_near(proved(&free(f)).0, 0.0, 1e-5);
    }

    #[test]
    fn a_planted_negative_point_leaves_no_proof(roots in prop::collection::vec(polynomials(3), 1..4), a in [-1.0..1.0, -1.0..1.0, -1.0..1.0]) {
        nsdp_problem! {
            struct IsSos {
                indeterminates { x: Vector<3> }
                params { f: Polynomial<x> }
                subject_to { sos(f); }
            }
        }
        let f: Polynomial = roots.iter().map(|q| q.pow(2)).sum();
        let lowered = &f - f.eval(&a) - 0.01;
        prop_assert_eq!(IsSos { f: lowered }.solver().run().unwrap().status, Status::Infeasible);
        let status = IsSos { f }.solver().run().unwrap().status;
        prop_assert!(status.is_solved(), "{status}");
    }
}

#[test]
fn the_basis_is_small_and_its_blocks_follow_the_signs() {
    // The example of Löfberg (2009).
    let all = Polynomial::indeterminates(3);
    let (x, y, z) = (&all[0], &all[1], &all[2]);
    let f = 12.0 + y * y - 2.0 * x.pow(3) * y + 2.0 * y * z * z + x.pow(6) - 2.0 * x.pow(3) * z * z
        + z.pow(4)
        + x * x * y * y;
    let (least, proof) = proved(&free(f));
    assert_near(least, 12.0, 1e-5);
    assert!(proof.basis.len() <= 9);

    let [x, y] = &plane();
    let even = free(x.pow(4) + y.pow(4) - x * x - y * y);
    let (least, proof) = proved(&even);
    assert_near(least, -0.5, 1e-7);
    assert_eq!(proof.basis.len(), 6);
    assert_eq!(even.solver().to_sdpa().unwrap().to_string().lines().nth(2), Some("1 1 1 3"));

    // The box around this polytope has 2^40 monomials.
    let x = Polynomial::indeterminates(40);
    let thin =
        x.iter().map(|x| x * x).product::<Polynomial>() + x.iter().map(|x| x * x).sum::<Polynomial>() + 1.0;
    assert_eq!(proved(&free(thin)).1.basis.len(), 42);
}

/// Over a grid about the origin of this half-width, and then ever finer ones about the best point.
fn search(f: &Polynomial, mut width: f64) -> f64 {
    let mut best = [0.0; 2];
    for _ in 0..12 {
        let at = |k: i32| {
            [
                best[0] + width * f64::from(k / 101 - 50) / 50.0,
                best[1] + width * f64::from(k % 101 - 50) / 50.0,
            ]
        };
        best = (0..101 * 101).map(at).min_by(|a, b| f.eval(a).total_cmp(&f.eval(b))).unwrap();
        width /= 4.0;
    }
    f.eval(&best)
}

#[test]
fn bounds_hold_in_any_units() {
    let [x, y] = &plane();
    for (s, t) in [(1.0, 1.0), (1e3, 1e-2), (1e-3, 1e-3)] {
        let (x, y) = (x * s, y * t);
        let camel = 4.0 * &x * &x - 2.1 * x.pow(4) + x.pow(6) * (1.0 / 3.0) + &x * &y - 4.0 * &y * &y
            + 4.0 * y.pow(4);
        assert_near(proved(&free(camel)).0, -1.031_628_45, 1e-7);
    }
    // Its minimum is near -1e31, ten thousand units out.
    let far = x.pow(8) + 30.0 * y.pow(8) + 1e4 * x.pow(7) - 3e3 * x.pow(4) * y.pow(3) + 7e3 * x * y.pow(5)
        - 500.0 * x * y
        + y;
    let solution = free(far.clone()).solve().unwrap();
    assert_near(solution.objective / search(&far, 2e4), 1.0, 1e-6);
    let orthant = Bound { g: vec![-x, 1.0 - y], ..free(far) }.solve().unwrap();
    assert!(orthant.objective >= solution.objective * (1.0 + 1e-6) && orthant.objective < -1e29);
}

#[test]
fn conditions_get_their_multipliers() {
    let [x, y] = &plane();
    let circle = Bound { f: x + y, g: vec![x - 0.6], h: vec![x * x + y * y - 1.0] };
    assert_near(proved(&circle).0, -0.2, 1e-6);

    // The largest cut of a cycle of five. The equalities leave only the monomials without a square.
    let x = Polynomial::indeterminates(5);
    let cut: Polynomial = (0..5).map(|i| 0.5 * (&x[i] * &x[(i + 1) % 5] - 1.0)).sum();
    let signs = Bound { h: x.iter().map(|x| x * x - 1.0).collect(), ..free(cut * x[0].pow(2)) };
    let (least, proof) = proved(&signs);
    assert_near(least, -4.0, 1e-6);
    assert_eq!(proof.basis.len(), 16);

    let chain = run! {
        indeterminates { x: Vector<2> }
        vars { least: Scalar }
        maximize least;
        subject_to { proof: sos(x[0] * x[1] - least, -1 <= x <= [2, 3], degree = 4); }
    };
    assert_near(chain.objective, -3.0, 1e-6);
    assert_eq!(chain.duals.proof.multipliers.len(), 4);
}

#[test]
fn moments_of_rank_one_give_the_minimiser() {
    let [x, y] = &plane();
    let (least, proof) =
        proved(&free((x - 1.0).pow(2) + (y + 2.0).pow(2) + (x * y + 2.0).pow(2) + x.pow(4) - 4.0 * x));
    assert_near(least, -3.0, 1e-7);
    let z = DVector::from_iterator(proof.basis.len(), proof.basis.iter().map(|each| each.eval(&[1.0, -2.0])));
    assert!((proof.moments - &z * z.transpose()).amax() < 1e-3);
}

#[test]
fn what_has_no_proof_is_infeasible_and_says_why() {
    let [x, y] = &plane();
    let motzkin = x.pow(4) * y * y + y.pow(4) * x * x - 3.0 * x * x * y * y + 1.0;
    assert_eq!(free(motzkin.clone()).solver().run().unwrap().status, Status::Infeasible);
    assert_near(proved(&free(motzkin * (x * x + y * y + 1.0))).0, 0.0, 1e-7);
    assert_fails(free(x * x + y.pow(3)).solve(), &["infeasible", "the coefficient of x[1]^3 in `proof`"]);
    // This stable system has no polynomial Lyapunov function (Ahmadi, Krstic and Parrilo, 2011).
    let none = run! {
        indeterminates { x: Vector<2> }
        vars { V: Polynomial<x, 6> }
        subject_to { at(V, [0, 0]) == 0; sos(V - sum_squares(x)); sos(-dot(grad(V, x), [x[0] * x[1] - x[0], -x[1]])); }
    };
    assert_eq!(none.status, Status::Infeasible);
}

nsdp_problem! {
    struct Pencil {
        indeterminates { w: Scalar }
        params { skew: Scalar, degree: usize }
        vars { least: Scalar }
        let M = [[1 + w^2, 2 * w], [(2 + skew) * w, 1 + w^2]];
        maximize least;
        subject_to { proof: sos(M - least * eye(2), w^2 <= 1 / 4, degree = degree); }
    }
}

#[test]
fn a_matrix_has_a_block_for_each_pair_of_rows() {
    let solution = Pencil { skew: 0.0, degree: 2 }.solve().unwrap();
    assert_near(solution.objective, 0.25, 1e-7);
    let (proof, w) = (&solution.duals.proof, &Polynomial::indeterminates(1)[0]);
    for (at, wanted) in [((0, 0), 0.75 + w * w), ((1, 1), 0.75 + w * w), ((1, 0), 2.0 * w)] {
        assert!(
            largest(&(entry(proof, at) + (0.25 - w * w) * entry(&proof.multipliers[0], at) - wanted)) < 1e-7
        );
    }
    assert_semidefinite(&proof.gram, 1e-7);
    assert_fails(
        Pencil { skew: 1.0, degree: 2 }.solve(),
        &["the coefficient of w in `proof` is not symmetric"],
    );
    assert_fails(Pencil { skew: 0.0, degree: 1 }.solve(), &["the degree is 1", "need 2"]);
}

#[test]
fn coefficients_may_be_any_function_beside_other_hidden_variables() {
    // The discriminant asks that e^(2a) ≤ 4 b².
    let found = run! {
        indeterminates { x: Scalar }
        vars { a: Scalar, b: Scalar = 2 }
        minimize abs(b) - a;
        subject_to { sos(b * x^4 - exp(a) * x^2 + b); }
    };
    assert_near(found.objective, 1.0 - 2f64.ln(), 1e-6);
}

nsdp_problem! {
    /// As in a textbook: V and s have constant terms that must vanish, and x is in units of `unit`.
    struct Attraction {
        indeterminates { x: Vector<2> }
        params { unit: Scalar }
        vars { V: Polynomial<x, 4> = unit^2 * (1.5 * x[0]^2 - x[0] * x[1] + x[1]^2), s: Sos<x, 4>, size: Scalar }
        let f = [-x[1], x[0] + ((unit * x[0])^2 - 1) * x[1]];
        let square = sum_squares(unit * x);
        maximize size;
        subject_to {
            at(V, [0, 0]) == 0;
            sos(V - 1e-6 * square);
            falling: sos(s * (V - 1) - dot(grad(V, x), f) - 1e-6 * square);
            sos(1 - V, square <= size);
        }
    }
}

#[test]
fn a_bilinear_model_is_solved_as_it_stands() {
    for unit in [1.0, 100.0] {
        let model = Attraction { unit };
        let solution = model.solver().max_iterations(300).solve().unwrap();
        assert_near(solution.objective, 2.142_068, 1e-5);
        let (v, s) = (&solution.vars.V, &solution.vars.s);
        assert_eq!([v.eval(&[0.0; 2]), s.eval(&[0.0; 2])], [0.0; 2]);
        assert_semidefinite(&solution.duals.falling.gram, 1e-12);
        for angle in (0..100).map(|k| f64::from(k) / 10.0) {
            let point = [angle.cos(), angle.sin()].map(|x| x * solution.objective.sqrt() / unit);
            assert!(v.eval(&point) <= 1.0 + 1e-7);
        }
        let again = Attraction { unit: 1.001 * unit }.solver().warm_start(&solution).solve().unwrap();
        assert_near(again.objective, solution.objective, 1e-5);
    }
}

#[test]
fn an_infinite_bound_is_none_and_one_high_degree_costs_nothing() {
    nsdp_problem! {
        struct Corner {
            indeterminates { x: Vector<2> }
            params { hi: Vector<2>, degree: usize }
            vars { least: Scalar }
            maximize least;
            subject_to { sos(x[1] - x[0] - least, 1 <= x <= hi); sos(x[1]^degree); }
        }
    }
    let model = |degree| Corner { hi: DVector::from_vec(vec![3.0, f64::INFINITY]), degree };
    assert_near(model(200_000_000).solve().unwrap().objective, -2.0, 1e-7);
    assert_fails(model(usize::MAX).solve(), &["too high"]);
}

#[test]
fn a_map_is_composed_with_its_lyapunov_function() {
    let found = run! {
        indeterminates { x: Vector<2> }
        vars { V: Polynomial<x, 2..=4> }
        minimize at(V, [1, 1]);
        subject_to { sos(V - sum_squares(x)); sos(V - at(V, [x[0] / 2 + x[1]^2, x[1] / 2]) - sum_squares(x)); }
    };
    assert!(found.status.is_solved(), "{found}");
    // The sum of the squares along the orbit (5 / 2^k - 4 / 4^k, 1 / 2^k).
    assert_near(found.objective, 632.0 / 105.0, 1e-5);
}

#[test]
fn the_analysis_and_a_warm_start_speak_of_the_model_as_written() {
    let [x, y] = &plane();
    let model = free(x.pow(4) + y.pow(4) - 4.0 * x + 32.0 * y + (x * y + 2.0).pow(2));
    let solution = model.solve().unwrap();
    let diagnosis = model.diagnose(&solution).unwrap();
    let [state] = &diagnosis.constraints[..] else { panic!("{diagnosis}") };
    assert_eq!(
        (&*state.name, state.activity, state.size, state.dual_rank),
        ("proof", Activity::Active, 6, 1)
    );
    assert!(diagnosis.second_order_sufficient.holds, "{diagnosis}");
    // The minimiser is (1, -2), and the bound moves as the polynomial does there.
    let change = x * y * 3.0 + y.pow(2) + x;
    let rates = model.sensitivity(&solution, &free(change.clone())).unwrap();
    assert_near(rates.vars.least, -1.0, 1e-5);
    assert!(largest(&(entry(&rates.duals.proof, (0, 0)) - &change - 1.0)) < 1e-4);
    for power in [5, 6] {
        assert_fails(
            model.sensitivity(&solution, &free(x.pow(power))),
            &["a term that these params leave out"],
        );
    }

    // The variables alone would leave the Gram matrix indefinite.
    let begins_feasible = |solver: nsdp::Solver<_, _>| solver.max_iterations(0).run().unwrap().is_feasible();
    assert!(begins_feasible(model.solver().warm_start(&solution)));
    assert!(!begins_feasible(model.solver().start(solution.vars.clone())));
}
