//! Bilinear equalities that leave the objective unbounded, long chains, and constraints with no interior.

use nsdp::nalgebra::dmatrix;
use nsdp::nalgebra_sparse::{CooMatrix, CscMatrix};
use nsdp::prelude::*;

use crate::draw::{Matrix, Vector, compose};
use crate::trial::{Measured, Outcome, Trial, negativity};

nsdp_problem! {
    /// Away from its equalities a covariance may be indefinite, and then the cost has no least value.
    struct Steering {
        params { N: usize, A: Matrix<n, n>, B: Matrix<n, m>, W: Symmetric<n>, T: Symmetric<n> }
        vars { K: [Matrix<m, n>; N], S: [Symmetric<n>; N + 1] = eye(n) }
        minimize sum(k in 0..N, dot(K[k] * S[k], K[k]));
        subject_to {
            S[0] == eye(n);
            for k in 0..N => S[k + 1] == (A + B * K[k]) * S[k] * (A + B * K[k]).t() + W;
            S[N] == T;
        }
    }
}

/// The target is where Riccati's gains for a price on the last state lead, so they are the cheapest.
pub fn steering(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let (steps, h) = (draw.size(5..=25), draw.between(0.1, 0.3));
    let (a, b) = (dmatrix![1.0, h; -h * draw.between(0.0, 1.0), 1.0], dmatrix![h * h / 2.0; h]);
    let noise = Matrix::identity(2, 2) * 1e-2 * draw.magnitude(1.0);
    let mut price = draw.definite(2, 0.5) * 30.0;
    let mut gains = Vec::new();
    for _ in 0..steps {
        let gain = -b.tr_mul(&price) * &a / (1.0 + b.dot(&(&price * &b)));
        price = a.tr_mul(&price) * (&a + &b * &gain);
        gains.insert(0, gain);
    }
    let simulate = |gains: &[Matrix]| {
        gains.iter().fold((0.0, Matrix::identity(2, 2)), |(cost, s), gain| {
            let closed = &a + &b * gain;
            (cost + (gain * &s).dot(gain), (&closed * s * closed.transpose()).symmetric_part() + &noise)
        })
    };
    let (minimum, target) = simulate(&gains);
    let model = Steering { N: steps, A: a.clone(), B: b.clone(), W: noise.clone(), T: target };
    trial.run(model.solver(), |solution| {
        let (objective, last) = simulate(&solution.vars.K);
        Measured { violation: (last - &model.T).amax(), objective, minimum, has_one_minimum: false }
            .verdict(solution.status)
    })
}

nsdp_problem! {
    /// The objective is linear, so all the curvature comes from the multipliers.
    struct Chain {
        params { mass: Vector<N + 1>, end: Vector<2>, x0: Vector<N + 1>, y0: Vector<N + 1> }
        vars { x: Vector<N + 1> = x0, y: Vector<N + 1> = y0 }
        minimize dot(mass, y);
        subject_to {
            for k in 0..N => (x[k + 1] - x[k]).powi(2) + (y[k + 1] - y[k]).powi(2) == 1;
            [x[0], y[0], x[N], y[N]] == [0, 0, end[0], end[1]];
        }
    }
}

/// The far end is put where a chain in equilibrium under a drawn tension would have it.
pub fn chain(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let links = draw.size(10..=150);
    let mass = draw.magnitudes(links + 1, 0.3) / links as f64;
    let (across, mut upward) = (draw.between(0.1, 0.6), draw.between(-0.7, -0.3));
    let (mut end, mut minimum) = (Vector::zeros(2), 0.0);
    for weight in mass.iter().skip(1) {
        end += Vector::from_column_slice(&[across, upward]).normalize();
        minimum += weight * end[1];
        upward += weight;
    }
    let t = Vector::from_fn(links + 1, |k, _| k as f64 / links as f64);
    let sag = links as f64 * draw.between(0.3, 1.5);
    let model = Chain { x0: &t * end[0], y0: t.map(|t| t * end[1] - sag * t * (1.0 - t)), mass, end };
    trial.run(model.solver(), |solution| {
        let ChainVars { x, y } = &solution.vars;
        let lengths = (0..links).map(|k| (x[k + 1] - x[k]).hypot(y[k + 1] - y[k]) - 1.0);
        let ends = [x[0], y[0], x[links] - model.end[0], y[links] - model.end[1]];
        let violation = lengths.chain(ends).map(f64::abs).fold(0.0, f64::max);
        Measured { violation, objective: model.mass.dot(y), minimum, has_one_minimum: false }
            .verdict(solution.status)
    })
}

nsdp_problem! {
    /// W is a projection into the null space of X.
    struct Complementary {
        params { G: Symmetric<n>, rank: usize }
        vars { X: Symmetric<n>, W: Symmetric<n> }
        minimize sum_squares(X - G);
        subject_to { X >> 0; W >> 0; W << eye(n); trace(W) == n - rank; dot(X, W) == 0; }
    }
}

nsdp_problem! {
    struct Gram {
        params { G: Symmetric<n>, start: Matrix<n, r> }
        vars { X: Symmetric<n>, R: Matrix<n, r> = start }
        minimize sum_squares(X - G);
        subject_to { X >> 0; X == R * R.t(); }
    }
}

/// A matrix, a rank, and the distance to that rank by Eckart and Young.
fn low_rank(trial: &mut Trial) -> (Matrix, usize, f64) {
    let draw = &mut trial.draw;
    let n = draw.size(3..=7);
    let rank = draw.size(1..=n as u32 - 1);
    let values = Vector::from_fn(n, |i, _| (n - i) as f64 - draw.between(0.1, 0.8));
    (compose(&draw.orthogonal(n), &values), rank, values.rows(rank, n - rank).norm_squared())
}

fn measure_rank(x: &Matrix, target: &Matrix, rank: usize, minimum: f64) -> Measured {
    let violation = negativity(x);
    let excess = if violation.is_finite() { x.singular_values()[rank] } else { violation };
    let objective = (x - target).norm_squared();
    Measured { violation: violation.max(excess), objective, minimum, has_one_minimum: false }
}

pub fn complementary(trial: &mut Trial) -> Outcome {
    let (target, rank, minimum) = low_rank(trial);
    let model = Complementary { G: target, rank };
    trial.run(model.solver(), |solution| {
        measure_rank(&solution.vars.X, &model.G, rank, minimum).verdict(solution.status)
    })
}

pub fn gram(trial: &mut Trial) -> Outcome {
    let (target, rank, minimum) = low_rank(trial);
    let model = Gram { start: trial.draw.matrix(target.nrows(), rank), G: target };
    trial.run(model.solver(), |solution| {
        measure_rank(&solution.vars.X, &model.G, rank, minimum).verdict(solution.status)
    })
}

nsdp_problem! {
    /// P = 0 caps the violation at one, whatever the gain.
    struct Polytopic {
        params { A: [Matrix<n, n>; k], B: Matrix<n, m> }
        vars { K: Matrix<m, n>, P: Symmetric<n> }
        minimize trace(P);
        subject_to {
            P >> 0;
            for i in 0..k => (A[i] + B * K).t() * P + P * (A[i] + B * K) + eye(n) + K.t() * K << 0;
        }
    }
}

/// One plant meets Riccati's equation at a drawn P, which bounds the cost, and the others have room there.
pub fn polytopic(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let (n, m, plants) = (draw.size(2..=6), draw.size(1..=2), draw.size(2..=4));
    let (planted, b) = (draw.definite(n, 0.7) * 5.0, draw.matrix(n, m));
    let gain = -b.tr_mul(&planted);
    let half = (gain.tr_mul(&gain) - Matrix::identity(n, n)) / 2.0;
    let inverse = planted.clone().try_inverse().expect("it is definite");
    let plant = |i: usize| {
        let (turn, room) = (draw.matrix(n, n) * 3.0, draw.definite(n, 0.5) * i.min(1) as f64);
        &inverse * (&half + &turn - turn.transpose() - room)
    };
    let model = Polytopic { A: (0..plants).map(plant).collect(), B: b };
    trial.run(model.solver(), |solution| {
        let PolytopicVars { K: gain, P: p } = &solution.vars;
        let decrease = |a: &Matrix| {
            let product = p * (a + &model.B * gain);
            negativity(&-(&product + product.transpose() + Matrix::identity(n, n) + gain.tr_mul(gain)))
        };
        let violation = model.A.iter().map(decrease).fold(negativity(p), f64::max);
        Measured { violation, objective: p.trace(), minimum: planted.trace(), has_one_minimum: true }
            .verdict(solution.status)
    })
}

nsdp_problem! {
    struct Recovery {
        params { C: Symmetric<n>, A: [Symmetric<n>; m], b: Vector<m> }
        vars { X: Symmetric<n> }
        minimize dot(C, X);
        subject_to { X >> 0; for k in 0..m => dot(A[k], X) == b[k]; }
    }
}

/// More measurements than unknowns, which fix a singular matrix.
pub fn overdetermined(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let (n, excess) = (draw.size(3..=6), draw.size(1..=40));
    let root = draw.matrix(n, 2);
    let planted = &root * root.transpose();
    let a: Vec<_> = (0..n * (n + 1) / 2 + excess).map(|_| draw.symmetric(n)).collect();
    let model =
        Recovery { C: draw.symmetric(n), b: Vector::from_fn(a.len(), |k, _| a[k].dot(&planted)), A: a };
    trial.run(model.solver(), |solution| {
        let x = &solution.vars.X;
        let [objective, minimum] = [x, &planted].map(|x| model.C.dot(x));
        Measured { violation: (x - &planted).amax(), objective, minimum, has_one_minimum: true }
            .verdict(solution.status)
    })
}

nsdp_problem! {
    /// A relaxation of the quadratic assignment problem, after Zhao and others (1998). Y stands for v v', where
    /// v holds 1 and the columns of a permutation matrix.
    struct Assignment {
        params { cost: Symmetric<p>, rows: [Sparse<p, p>; m], sides: Vector<m> }
        vars { Y: Symmetric<p> }
        minimize dot(cost, Y);
        subject_to { Y >> 0; equalities: for k in 0..m => dot(rows[k], Y) == sides[k]; }
    }
}

/// A row, a column and a coefficient.
type Term = (usize, usize, f64);

/// The terms and the right side of each equality, for n objects. Together they leave no interior.
fn assignment_equalities(n: usize) -> Vec<(Vec<Term>, f64)> {
    let at = |i: usize, j: usize| 1 + i + n * j;
    let mut equalities = vec![(vec![(0, 0, 1.0)], 1.0)];
    equalities.extend((1..=n * n).map(|k| (vec![(k, k, 1.0), (k, 0, -1.0)], 0.0)));
    for k in 0..n {
        equalities.push(((0..n).map(|i| (at(i, k), 0, 1.0)).collect(), 1.0));
        equalities.push(((0..n).map(|j| (at(k, j), 0, 1.0)).collect(), 1.0));
        for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
            equalities.push((vec![(at(i, k), at(j, k), 1.0)], 0.0));
            equalities.push((vec![(at(k, i), at(k, j), 1.0)], 0.0));
        }
    }
    // The other sums imply the first.
    equalities.remove(1 + n * n);
    equalities
}

/// Its minimum is not known, but any multipliers give a bound, since a feasible Y has the trace n + 1.
pub fn assignment(trial: &mut Trial) -> Outcome {
    let n = 7;
    let [flows, distances] = [(); 2].map(|()| {
        let whole = trial.draw.symmetric(n).map(|entry| (5.0 * entry + 5.0).round());
        &whole - Matrix::from_diagonal(&whole.diagonal())
    });
    let (terms, sides): (Vec<_>, Vec<_>) = assignment_equalities(n).into_iter().unzip();
    let row = |terms: &Vec<Term>| {
        let mut row = CooMatrix::new(n * n + 1, n * n + 1);
        terms.iter().for_each(|&(i, j, value)| row.push(i, j, value));
        CscMatrix::from(&row)
    };
    let model = Assignment {
        cost: distances.kronecker(&flows).insert_row(0, 0.0).insert_column(0, 0.0),
        rows: terms.iter().map(row).collect(),
        sides: sides.into(),
    };
    trial.run(model.solver(), |solution| {
        let (point, multipliers) = (&solution.vars.Y, &solution.duals.equalities);
        let (mut violation, mut slack, mut bound) = (negativity(point), model.cost.clone(), 0.0);
        for ((terms, side), y) in terms.iter().zip(&model.sides).zip(multipliers) {
            let value: f64 = terms.iter().map(|&(i, j, value)| value * point[(i, j)]).sum();
            violation = violation.max((value - side).abs());
            terms.iter().for_each(|&(i, j, value)| slack[(i, j)] -= y * value);
            bound += y * side;
        }
        let minimum = bound - (n + 1) as f64 * negativity(&slack.symmetric_part());
        Measured { violation, objective: model.cost.dot(point), minimum, has_one_minimum: true }
            .verdict(solution.status)
    })
}
