//! The one property of every pass: with it and without it the answer is the same, and what comes
//! back meets the conditions of the model as written.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};
use nsdp_macros::nsdp_problem;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::driver::{Guess, Outcome};
use super::passes::{PASSES, Pass, Stage};
use super::settings::Settings;
use crate::api::compile;
use crate::budget::Budget;
use crate::problem::{NaturalUnits, Point, Problem};
use crate::random::Random;
use crate::status::Status;
use crate::strategy::{Subject, solve};

type Matrix = DMatrix<f64>;
type Vector = DVector<f64>;

const VARIABLES: usize = 6;
/// The part of the block that each index belongs to. The last part is constant.
const PARTS: [usize; 7] = [0, 1, 0, 2, 1, 0, 3];
/// The passes that are no reformulation. `reformulation_tests.rs` has the others.
const OF_EVERY_PLAN: usize = 4;
const ACCURACY: f64 = 1e-5;

nsdp_problem! {
    struct Model {
        params {
            Q: Symmetric<n>, c: Vector<n>, A: Matrix<m, n>, b: Vector<m>,
            G: Matrix<k, n>, h: Vector<k>, F0: Symmetric<p>, F: [Symmetric<p>; n],
        }
        vars { x: Vector<n> }
        minimize x.t() * Q * x / 2 + dot(c, x);
        subject_to {
            A * x == b;
            G * x >= h;
            F0 + sum(i in 0..n, x[i] * F[i]) >> 0;
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Case {
    Linear,
    Quadratic,
    Infeasible,
    Unbounded,
}

impl Model {
    /// Has work for every pass. A new pass adds its kind of structure here.
    fn random(random: &mut Random, case: Case) -> Self {
        let mut matrix = |rows, columns| Matrix::from_fn(rows, columns, |_, _| random.signed());
        let n = VARIABLES;
        let p = PARTS.len();
        let x = matrix(n, 1).column(0).into_owned();
        let is_kept = |i: usize, j: usize| PARTS[i] == PARTS[j] && PARTS[i] != PARTS[p - 1];
        let mut block = || {
            matrix(p, p)
                .symmetric_part()
                .map_with_location(|i, j, entry| if is_kept(i, j) { entry } else { 0.0 })
        };
        let mut f: Vec<_> = (0..n).map(|_| block() * 30.0).collect();
        let mut a = matrix(3, n) * 0.01;
        let mut g = matrix(5, n);
        if case == Case::Unbounded {
            // The first variable may grow without limit.
            a.column_mut(0).fill(0.0);
            g.column_mut(0).copy_from_slice(&[0.0, 0.0, 0.0, 1.0, 1.0]);
            f[0] = Matrix::from_fn(p, p, |i, j| f64::from(i == j && is_kept(i, j)));
        }
        a.row_mut(1).fill(0.0);
        a.set_row(2, &(a.row(0) * 3.0));
        g.row_mut(0).fill(0.0);
        g.set_row(2, &(g.row(1) * -4.0));
        let mut margins = Vector::from_column_slice(&[1.0, 0.0, 0.0, 1.0, 1.0]);
        if case == Case::Infeasible {
            g.set_row(4, &(g.row(1) * 2.0 - g.row(3)));
            margins[4] = -2.0;
        }
        let root = matrix(n, n) * f64::from(case == Case::Quadratic);
        // Multipliers inside their cones keep the objective bounded.
        let lambda = matrix(5, 1).abs();
        let mut c = g.tr_mul(&lambda).column(0) + Vector::from_fn(n, |i, _| f[i].trace() / 30.0);
        if case == Case::Unbounded {
            c[0] = -1.0;
        }
        let f0 = f.iter().zip(&x).fold(Matrix::identity(p, p) * 30.0, |sum, (f, x)| sum - f * *x);
        let q = (&root * root.transpose()).symmetric_part();
        Self { Q: q, c: c * 5.0, b: &a * &x, h: &g * &x - margins, A: a, G: g, F0: f0, F: f }
    }

    fn block(&self, x: &Vector) -> Matrix {
        self.F.iter().zip(x).fold(self.F0.clone(), |sum, (f, x)| sum + f * *x)
    }

    fn violation(&self, x: &Vector) -> f64 {
        let least = (&self.G * x - &self.h).min().min(self.block(x).symmetric_eigenvalues().min());
        (&self.A * x - &self.b).amax().max(-least)
    }

    /// The gradient and the value at zero of y'g(x) + λ'h(x) + <X(x), Z>, once the multipliers are
    /// seen to be in their cones.
    fn weighted_constraints(&self, duals: &[Matrix]) -> (Vector, f64) {
        let [y, lambda, z] = duals else { panic!("one dual for each constraint") };
        assert!(lambda.min() >= 0.0 && z.symmetric_eigenvalues().min() >= -1e-12 * z.amax(), "{lambda} {z}");
        let vectors = self.A.tr_mul(y) + self.G.tr_mul(lambda);
        let gradient = Vector::from_fn(VARIABLES, |i, _| vectors[i] + self.F[i].dot(z));
        (gradient, self.F0.dot(z) - self.b.dot(y) - self.h.dot(lambda))
    }

    fn check(&self, case: Case, Outcome { status, point, objective, .. }: &Outcome) {
        let x = &Vector::from_column_slice(&point.x);
        match case {
            Case::Linear | Case::Quadratic => {
                let (gradient, constant) = self.weighted_constraints(&point.duals);
                assert!(status.is_solved(), "{status}");
                assert!(self.violation(x) < ACCURACY);
                assert!((&self.Q * x + &self.c - &gradient).amax() < ACCURACY * self.c.amax());
                assert!((gradient.dot(x) + constant).abs() < ACCURACY * objective.abs().max(1.0));
            }
            Case::Infeasible => {
                let (gradient, constant) = self.weighted_constraints(&point.duals);
                assert_eq!(*status, Status::Infeasible);
                assert!(gradient.amax() < -ACCURACY * constant);
            }
            Case::Unbounded => {
                assert_eq!(*status, Status::Unbounded);
                assert!(self.c.dot(x) < -1e3 && self.violation(x) < ACCURACY * x.amax());
            }
        }
    }
}

fn solve_with(problem: &dyn Problem, passes: &[Pass], start: Guess) -> Outcome {
    let settings = Settings { passes: passes.to_vec(), ..Settings::default() };
    solve(Subject::Problem(problem), &settings, &Budget::default(), start, None).unwrap().best
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(9), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_pass_changes_no_answer_and_its_way_back_meets_the_original_conditions(
        seed: u64,
        case in prop::sample::select(&[Case::Linear, Case::Quadratic, Case::Infeasible, Case::Unbounded][..]),
    ) {
        let model = Model::random(&mut Random::new(seed), case);
        let problem = compile(&model);
        let structure = Rc::new(problem.structure());
        let units = NaturalUnits::new(&problem, &structure, &[0.0; VARIABLES], &Budget::default()).unwrap();
        let stage = Stage::new(&problem, structure, &units, vec![0.0; VARIABLES]);
        let presolved = stage.presolved(PASSES);
        prop_assert_eq!(presolved.summaries.len(), OF_EVERY_PLAN, "some pass has nothing to do");

        let with_all = solve_with(&problem, PASSES, Guess::default());
        model.check(case, &with_all);
        let mut others = Vec::new();
        for left_out in 0..PASSES.len() {
            let passes = [&PASSES[..left_out], &PASSES[left_out + 1..]].concat();
            others.push(solve_with(&problem, &passes, Guess::default()));
        }
        if with_all.status.is_solved() {
            // The way forward loses nothing of a solution, so a warm start has nothing left to do.
            let Point { x, duals } = with_all.point.clone();
            let warm = solve_with(&problem, PASSES, Guess { x: Some(x), duals: Some(duals), ..Guess::default() });
            prop_assert!(warm.iterations <= 2, "{}", warm.iterations);
            others.push(warm);
        }
        // A ray that has no interior around it is often found only once a pass has restored one.
        others.retain(|other| case != Case::Unbounded || other.status != Status::Stalled);
        for other in &others {
            model.check(case, other);
            let difference = (other.objective - with_all.objective).abs();
            prop_assert!(!other.status.is_solved() || difference < ACCURACY * with_all.objective.abs().max(1.0));
        }
    }
}
