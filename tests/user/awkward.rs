//! Models as people write them, and the promise of each status.

use nsdp::nalgebra::dvector;
use nsdp::prelude::*;

use crate::{assert_fails, assert_near, run};

#[track_caller]
fn assert_solved<V, D>(solution: &Solution<V, D>, objective: f64) {
    assert_eq!(solution.status, Status::Optimal);
    assert_near(solution.objective, objective, 1e-6);
}

#[test]
fn repeated_and_dependent_equalities() {
    let solution = run! {
        vars { x: Vector<3> }
        minimize sum_squares(x);
        subject_to { x[0] + x[1] == 2; 2 * x[0] + 2 * x[1] == 4; x[2] == 1; sum(x) == 3; x[0] * x[2] == 1; x[0] * x[2] == 1; }
    };
    assert_solved(&solution, 3.0);
    assert_solved(
        &run! { vars { M: Matrix<2, 2> } minimize sum_squares(M - [[0, 2], [0, 0]]); subject_to { M == M.t(); } },
        2.0,
    );
}

#[test]
fn equal_bounds_keep_the_signs_of_their_duals() {
    let solution = run! {
        vars { x: Scalar, y: Scalar, unused: Scalar = 7 }
        minimize (x - 3)^2 + y;
        subject_to { low: x >= 1; high: 2 * x <= 2; both: 0.5 <= y <= 0.5; }
    };
    assert_solved(&solution, 4.5);
    assert_near(
        solution.duals.low.abs() + (solution.duals.high - 2.0).abs() + (solution.duals.both - 1.0).abs(),
        0.0,
        1e-7,
    );
    assert_eq!(solution.vars.unused, 7.0);
}

#[test]
fn constant_empty_and_diagonal_blocks() {
    let solution = run! {
        vars { x: Scalar, none: Symmetric<0> }
        minimize x;
        subject_to { ones(2, 2) >> 0; none >> 0; zeros(2, 2) << 0; 1 >= 1; [[x]] >> 0; split: [[x - 1, 0, 0], [0, 0, 0], [0, 0, x - 2]] >> 0; }
    };
    assert_solved(&solution, 2.0);
    assert_near((solution.duals.split.diagonal() - dvector![0.0, 0.0, 1.0]).amax(), 0.0, 1e-6);
    assert_solved(&run! { vars { x: Scalar } }, 0.0);
    assert_solved(&run! { vars { x: Vector<0> } minimize 2; }, 2.0);
}

#[test]
fn no_strict_interior() {
    let affine = run! { vars { X: Symmetric<2> } minimize X[0, 0] + X[1, 1]; subject_to { X >> 0; X[0, 0] == 1; sum(X) == 0; } };
    let curved = run! { vars { x: Scalar = 1, y: Scalar } minimize (y - 1)^2; subject_to { [[-x^2, x * y], [_, 1]] >> 0; } };
    assert!(affine.status.is_solved() && curved.status.is_solved(), "{affine}\n{curved}");
    assert_near(affine.objective, 2.0, 1e-3);
    assert_near(curved.vars.x.abs() + (curved.vars.y - 1.0).abs(), 0.0, 1e-3);
}

#[test]
fn an_infimum_that_is_not_attained_is_approached() {
    assert_solved(
        &run! { vars { x: Scalar, y: Scalar } minimize x; subject_to { [[x, 1], [1, y]] >> 0; } },
        0.0,
    );
    assert_solved(&run! { vars { x: Scalar = 1 } minimize 1 / x; subject_to { x >= 1; } }, 0.0);
}

#[test]
fn maxima_and_saddles_are_left() {
    assert_solved(&run! { vars { x: Scalar } minimize x^4 - 2 * x^2; }, -1.0);
    assert_solved(&run! { vars { x: Scalar = 1, y: Scalar } minimize x^2 + (y^2 - 1)^2; }, 0.0);
    assert_solved(
        &run! { vars { x: Vector<2> = [1, 0] } maximize x[1]^2; subject_to { sum_squares(x) == 1; } },
        1.0,
    );
    assert_solved(
        &run! { vars { x: Vector<2> } minimize x[0] * x[1]; subject_to { [[1, x.t()], [_, eye(2)]] >> 0; } },
        -0.5,
    );
    assert_solved(&run! { vars { x: Vector<2> } minimize sum(x); subject_to { sum_squares(x) == 2; } }, -2.0);
}

#[test]
fn an_undefined_start_is_moved_inside() {
    assert_solved(
        &run! { vars { p: Vector<4> } minimize dot(p, ln(p)); subject_to { p >= 0; sum(p) == 1; } },
        -(4f64.ln()),
    );
    assert_solved(
        &run! { vars { x: Vector<2> } maximize ln(x[0] - x[1]) - sum_squares(x); subject_to { x[0] >= x[1]; } },
        -0.5,
    );
    assert_solved(
        &run! { vars { x: Vector<2> } minimize sqrt(sum_squares(x)); subject_to { sum(x) == 2; } },
        2f64.sqrt(),
    );
    assert_solved(&run! { vars { x: Scalar = -1 } minimize x; subject_to { sqrt(x) >= 2; } }, 4.0);
    nsdp_problem! { struct Negative { vars { x: Scalar = -1 } subject_to { root: sqrt(x) + ln(-x) >= 2; } } }
    assert_fails(Negative {}.solver().run(), &["not defined", "`root`"]);
    nsdp_problem! { struct Pole { vars { x: Scalar } subject_to { pole: 1 / x >= 2; } } }
    assert_fails(Pole {}.solver().run(), &["division by 0", "`pole`"]);
}

#[test]
fn a_trial_point_outside_the_domain_shortens_the_step() {
    assert_solved(&run! { vars { x: Scalar = 30 } minimize x - ln(x); }, 1.0);
}

#[test]
fn infeasibility_names_the_constraints() {
    nsdp_problem! { struct Apart { vars { x: Scalar } minimize exp(x); subject_to { low: x >= 2; high: x <= 1; } } }
    let solution = Apart {}.solver().run().unwrap();
    assert_eq!(solution.status, Status::Infeasible);
    assert!(solution.duals.low > 0.0);
    assert_near(solution.duals.high / solution.duals.low, 1.0, 1e-7);
    assert_fails(Apart {}.solve(), &["infeasible", "most violated"]);
    assert_eq!(run! { vars { x: Scalar } subject_to { x == 1; x == 2; } }.status, Status::Infeasible);
    assert_eq!(run! { vars { x: Scalar } subject_to { -eye(2) >> 0; } }.status, Status::Infeasible);
    let curved = run! { vars { x: Vector<2> } subject_to { disc: sum_squares(x) <= 1; x[0] * x[1] >= 2; } };
    assert_eq!(curved.status, Status::LocallyInfeasible);
    assert_eq!(
        run! { vars { x: Scalar } subject_to { [[1, 2 + x^2], [_, 1]] >> 0; } }.status,
        Status::LocallyInfeasible
    );
}

#[test]
fn unboundedness_is_told_from_a_distant_optimum() {
    let linear =
        run! { vars { x: Scalar, y: Scalar } maximize x; subject_to { [[y, 1], [1, y]] >> 0; x <= 2 * y; } };
    let curved =
        run! { vars { x: Scalar = 1, y: Scalar = 1 } minimize -x * y; subject_to { x >= 0; y >= 1; } };
    assert_eq!([linear.status, curved.status], [Status::Unbounded; 2]);
    assert!(linear.vars.x > 1e8 && linear.vars.x <= 2.0 * linear.vars.y && curved.objective < -1e8);
    assert_near(run! { vars { x: Scalar } maximize x; subject_to { x <= 1e12; } }.objective, 1e12, 1e5);
    assert_near(run! { vars { x: Scalar } minimize x; subject_to { x >= 1e12; } }.objective, 1e12, 1e5);
    assert_eq!(
        run! { vars { x: Scalar, y: Scalar } maximize x; subject_to { y >= 1; y <= 0; } }.status,
        Status::Infeasible
    );
}

#[test]
fn rescaling_leaves_the_answer() {
    nsdp_problem! {
        struct Scaled {
            params { k: Vector<4> }
            vars { x: Vector<3> = [2, -1, 0] }
            minimize k[0] * (sum_squares(x - [2, 1, 0.5]) + x[0] * x[1]);
            subject_to {
                sphere: k[1] * (sum_squares(x) - 1.44) == 0;
                k[2] * [[x[2], _], [x[0] * x[1] + x[0], exp(-x[1])]] >> 0;
                k[3] * (x[1] - 0.3) >= 0;
            }
        }
    }
    let plain = Scaled { k: dvector![1.0, 1.0, 1.0, 1.0] }.solve().unwrap();
    for (which, factor) in (0..4).flat_map(|which| [(which, 1e6), (which, 1e-6)]) {
        let k = nalgebra::DVector::from_fn(4, |i, _| if i == which { factor } else { 1.0 });
        let scaled = Scaled { k: k.clone() }.solve().unwrap();
        assert_eq!(scaled.status, Status::Optimal);
        assert_near((&scaled.vars.x - &plain.vars.x).amax(), 0.0, 1e-6);
        assert_near(scaled.duals.sphere * k[1] / k[0], plain.duals.sphere, 1e-5);
    }
}

#[test]
fn a_huge_solution_is_not_taken_for_none() {
    let doubling =
        run! { vars { x: Vector<31> } minimize x[30]; subject_to { x[0] >= 1; x[1..] >= 2 * x[..30]; } };
    let shear = run! { vars { P: Symmetric<2> } let A = [[-1, 3e4], [0, -1]]; minimize trace(P); subject_to { A.t() * P + P * A << -eye(2); } };
    let lever = run! { vars { x: Scalar, y: Scalar } maximize x; subject_to { x / 1e12 <= y; y <= 1; } };
    assert_eq!([doubling.status, shear.status, lever.status], [Status::Optimal; 3]);
    for ratio in [doubling.objective / 2f64.powi(30), shear.objective / 2.25e8, lever.objective / 1e12] {
        assert_near(ratio, 1.0, 1e-6);
    }
}

#[test]
fn a_huge_bound_is_as_good_as_none() {
    let solution = run! { vars { x: Scalar, y: Scalar } minimize x + y; subject_to { 0 <= x <= 1e20; -1e20 <= y <= 0; x + y >= -1; } };
    assert_solved(&solution, -1.0);
}

#[test]
fn curvature_that_all_but_vanishes() {
    assert_solved(&run! { vars { x: Scalar = -40 } minimize exp(x) - x; }, 1.0);
    assert_near(run! { vars { x: Scalar } maximize x; subject_to { x^2 <= 1e12; } }.objective, 1e6, 0.1);
}

#[test]
fn a_flat_saddle_at_the_start_is_left() {
    assert_solved(
        &run! { vars { x: Vector<3> } minimize x[0] * x[1] * x[2]; subject_to { -1 <= x <= 1; } },
        -1.0,
    );
    assert_eq!(run! { vars { x: Scalar } minimize x^3; }.status, Status::Unbounded);
}

#[test]
fn a_long_chain_of_equalities_is_solved_exactly() {
    let solution = run! {
        vars { x: Vector<1001>, v: Vector<1001>, u: Vector<1000> }
        minimize sum_squares(u) / 1000;
        subject_to {
            x[1..] == x[..1000] + (v[1..] + v[..1000]) / 2000;
            v[1..] == v[..1000] + u / 1000;
            [x[0], v[0], x[1000], v[1000]] == [0, 0, 1, 0];
        }
    };
    assert_solved(&solution, 12.0 / (1.0 - 1e-6));
}
