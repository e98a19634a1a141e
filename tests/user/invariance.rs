//! A random model gets the same verdict in other units, about another origin, and with an extra variable.

use nsdp::nalgebra::{DMatrix, DVector};
use nsdp::prelude::*;
use proptest::prelude::*;

use crate::seeded;

type Vector = DVector<f64>;

const ORDER: usize = 4;

/// The model's x is origin + unit u, and its objective is `size` times that of u.
#[derive(Clone, Debug)]
struct Frame {
    size: f64,
    unit: Vector,
    origin: Vector,
}

impl Frame {
    fn plain(&self, x: &Vector) -> Vector {
        (x - &self.origin).component_div(&self.unit)
    }
}

/// The plain one, one in other units, one about another origin, and one with both.
fn frames() -> impl Strategy<Value = [Frame; 4]> {
    let powers = |range| {
        prop::collection::vec(range, ORDER).prop_map(|all| Vector::from_vec(all).map(|p| 10f64.powf(p)))
    };
    (-6.0..6.0, powers(-6.0..6.0), powers(1.0..3.0)).prop_map(|(size, unit, origin)| {
        let (size, ones, zeros) = (10f64.powf(size), Vector::repeat(ORDER, 1.0), Vector::zeros(ORDER));
        [
            Frame { size: 1.0, unit: ones.clone(), origin: zeros.clone() },
            Frame { size, unit: unit.clone(), origin: zeros },
            Frame { size: 1.0, unit: ones, origin: origin.clone() },
            Frame { size, origin: origin.component_mul(&unit), unit },
        ]
    })
}

/// Three variables by their numbers, and a coefficient.
type Term = (usize, usize, usize, f64);

fn terms(most: usize) -> impl Strategy<Value = Vec<Term>> {
    let coefficient = prop_oneof![-2.0..-0.3, 0.3..2.0];
    prop::collection::vec((0..ORDER, 0..ORDER, 0..ORDER, coefficient), 0..=most)
}

macro_rules! nonconvex {
    ($name:ident, vars { $($extra:tt)* } $($rest:tt)*) => {
        nsdp_problem! {
            struct $name {
                params {
                    size: Scalar, unit: Vector<n>, origin: Vector<n>, start: Vector<n>,
                    cubes: [(usize, usize, usize, Scalar); a], valleys: [(usize, usize, usize, Scalar); b],
                    waves: [(usize, usize, usize, Scalar); c]
                }
                vars { x: Vector<n> = start $($extra)* }
                let u = hadamard(x - origin, unit.powi(-1));
                let cost = size * (sum((i, j, k, w) in cubes, w * u[i] * u[j] * u[k])
                    + sum((i, j, k, w) in valleys, (u[i] * u[j] + w * u[k] - 0.5)^2)
                    + sum((i, j, _, w) in waves, cos(w * u[i] + 0.1 * u[j])));
                $($rest)*
            }
        }
    };
}

nonconvex!(Direct, vars {} minimize cost; subject_to { sum_squares(u) <= 3; });
nonconvex!(Lifted, vars { , t: Scalar } minimize t; subject_to { t >= cost; sum_squares(u) <= 3; });

fn cost([cubes, valleys, waves]: &[Vec<Term>; 3], u: &Vector) -> f64 {
    cubes.iter().map(|&(i, j, k, w)| w * u[i] * u[j] * u[k]).sum::<f64>()
        + valleys.iter().map(|&(i, j, k, w)| (u[i] * u[j] + w * u[k] - 0.5).powi(2)).sum::<f64>()
        + waves.iter().map(|&(i, j, _, w)| (w * u[i] + 0.1 * u[j]).cos()).sum::<f64>()
}

/// The most that a search within 0.05 of the point gains, inside the ball.
fn gain(terms: &[Vec<Term>; 3], point: &Vector) -> f64 {
    let mut best = point.clone();
    for k in 1..600 {
        let step = Vector::from_fn(ORDER, |i, _| ((k * k * (i + 2) + i) as f64).sin()) * 0.03
            / (1 + k % 5).pow(2) as f64;
        let trial = (&best + step).cap_magnitude(3f64.sqrt());
        if (&trial - point).amax() <= 0.05 && cost(terms, &trial) < cost(terms, &best) {
            best = trial;
        }
    }
    cost(terms, point) - cost(terms, &best)
}

nsdp_problem! {
    struct Polyhedron {
        params { size: Scalar, unit: Vector<n>, origin: Vector<n>, A: Matrix<m, n>, b: Vector<m>, c: Vector<n>, k: usize }
        vars { x: Vector<n>, slack: Vector<k> }
        let u = hadamard(x - origin, unit.powi(-1));
        minimize size * dot(c, u);
        subject_to { (A * u - b)[k..] >= 0; (A * u - b)[..k] == slack; slack >= 0; }
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    /// Starts at zero run into saddles and flat points. The minima may differ, but each must be one.
    #[test]
    fn a_nonconvex_model_ends_at_a_local_minimum(
        terms in [terms(3), terms(1), terms(1)],
        first in prop_oneof![Just(0.0), Just(0.0), Just(1.0)],
        frames in frames(),
    ) {
        for frame in frames {
            let (Frame { size, unit, origin }, [cubes, valleys, waves]) = (frame.clone(), terms.clone());
            let start = &origin + first * &unit;
            let direct = Direct { size, unit, origin, start, cubes, valleys, waves };
            let Direct { unit, origin, start, cubes, valleys, waves, .. } = direct.clone();
            let lifted = Lifted { size, unit, origin, start, cubes, valleys, waves }.solver().run().unwrap();
            let (model, direct) = (direct.clone(), direct.solver().run().unwrap());
            let curvature = model.diagnose(&direct).map(|report| report.second_order_sufficient.margin);
            prop_assert!(curvature.is_ok_and(|least| least * frame.unit.min().powi(2) > -1e-3 * size), "{direct}");
            for (x, status) in [(&direct.vars.x, direct.status), (&lifted.vars.x, lifted.status)] {
                let u = frame.plain(x);
                prop_assert!(status.is_solved() && u.norm_squared() < 3.0 + 1e-5, "{frame:?}\n{direct}\n{lifted}");
                prop_assert!(gain(&terms, &u) < 2e-5, "{frame:?}\n{u}{direct}\n{lifted}");
            }
        }
    }

    /// About a third each of these are infeasible, unbounded and solvable.
    #[test]
    fn a_linear_model_has_one_status_and_one_value(
        entries in prop::collection::vec(-1.0..1.0, 8 * (ORDER + 1) + ORDER),
        frames in frames(),
    ) {
        let (rows, costs) = entries.split_at(8 * (ORDER + 1));
        let rows = DMatrix::from_column_slice(8, ORDER + 1, rows);
        let solve = |Frame { size, unit, origin }, k| {
            let (a, b) = (rows.columns(0, ORDER).into(), rows.column(ORDER).into());
            let model = Polyhedron { size, unit, origin, A: a, b, c: Vector::from_column_slice(costs), k };
            let solution = model.solver().run().unwrap();
            (solution.status, solution.objective / size)
        };
        let (status, value) = solve(frames[0].clone(), 0);
        prop_assert!(matches!(status, Status::Optimal | Status::Infeasible | Status::Unbounded));
        for (frame, slacks) in frames.into_iter().zip([3, 0, 0, 2]) {
            let (own_status, own) = solve(frame, slacks);
            prop_assert_eq!(own_status, status);
            prop_assert!(status != Status::Optimal || (own - value).abs() < 1e-4 * (1.0 + value.abs()), "{own} {value}");
        }
    }
}
