//! Random problems whose answer is planted. Every claim is recomputed from the data.

use nsdp::nalgebra::{DMatrix, DVector};
use nsdp::prelude::*;
use proptest::prelude::*;

use crate::seeded;

type Matrix = DMatrix<f64>;

nsdp_problem! {
    struct Quadratic {
        params { Q: Symmetric<n>, c: Vector<n>, A: Matrix<m, n>, b: Vector<m>, F0: Symmetric<p>, F: [Symmetric<p>; n], G: Symmetric<p>, radius: Scalar }
        vars { x: Vector<n> }
        minimize x.t() * Q * x / 2 + dot(c, x);
        subject_to {
            linear: A * x == b;
            block: F0 + sum(i in 0..n, x[i] * F[i]) + x[0] * x[1] * G >> 0;
            bounds: -radius <= x <= radius;
        }
    }
}

pub struct Draw(std::vec::IntoIter<f64>);

impl Draw {
    pub fn new(numbers: Vec<f64>) -> Self {
        Self(numbers.into_iter())
    }

    pub fn matrix(&mut self, rows: usize, columns: usize) -> Matrix {
        Matrix::from_iterator(rows, columns, self.0.by_ref().take(rows * columns))
    }

    fn vector(&mut self, length: usize) -> DVector<f64> {
        self.matrix(length, 1).column(0).into()
    }
}

impl Quadratic {
    fn block(&self, x: &DVector<f64>) -> Matrix {
        self.F.iter().zip(x).fold(&self.F0 + &self.G * (x[0] * x[1]), |sum, (f, x)| sum + f * *x)
    }

    /// The gradient of y'g + <X, Z>.
    fn pull(&self, x: &DVector<f64>, y: &DVector<f64>, z: &Matrix) -> DVector<f64> {
        self.A.tr_mul(y)
            + DVector::from_fn(x.len(), |i, _| {
                self.F[i].dot(z) + if i < 2 { x[1 - i] * self.G.dot(z) } else { 0.0 }
            })
    }

    /// Makes <Z, X(x)> = -0.1 for every x and some Z, and drops the bounds.
    fn contradict(&mut self, draw: &mut Draw) {
        let root = draw.matrix(self.F0.nrows(), self.F0.nrows());
        let z = (&root * root.transpose()).normalize();
        self.F.iter_mut().for_each(|f| *f -= &z * f.dot(&z));
        self.F0 -= &z * (self.F0.dot(&z) + 0.1);
        self.radius = f64::INFINITY;
    }

    #[track_caller]
    fn assert_disproved_by(&self, y: &DVector<f64>, z: &Matrix) {
        let margin = y.dot(&self.b) - self.F0.dot(z);
        assert!(margin > 0.0 && z.symmetric_eigenvalues().min() >= -1e-12 * z.amax());
        assert!(self.pull(&self.c, y, z).amax() <= 1e-7 * margin);
    }

    fn objective(&self, x: &DVector<f64>) -> f64 {
        x.dot(&(&self.Q * x)) / 2.0 + self.c.dot(x)
    }

    /// A problem with a KKT point, and that point. Kind 0 is linear, 1 is convex, and 2 is neither.
    fn planted(draw: &mut Draw, n: usize, p: usize, kind: usize) -> (Self, DVector<f64>) {
        let (x, y, root, basis) =
            (draw.vector(n) * 2.0, draw.vector(n / 3), draw.matrix(n, n), draw.matrix(p, p).qr().q());
        let part = |range: std::ops::Range<usize>| {
            basis.columns_range(range.clone()) * basis.columns_range(range).transpose()
        };
        let (slack, z, a) = (part(1..p), part(0..1), draw.matrix(n / 3, n));
        let mut problem = Self {
            Q: [&root * 0.0, &root * root.transpose(), root.symmetric_part()][kind].clone(),
            c: DVector::zeros(n),
            b: &a * &x,
            A: a,
            F0: Matrix::zeros(p, p),
            F: (0..n).map(|_| draw.matrix(p, p).symmetric_part()).collect(),
            G: draw.matrix(p, p).symmetric_part() * f64::from(kind == 2),
            radius: 10.0,
        };
        problem.F0 = slack - problem.block(&x);
        problem.c = problem.pull(&x, &y, &z) - &problem.Q * &x;
        (problem, x)
    }
}

nsdp_problem! {
    /// The same problem, with its objective, variables, equalities and block's lines in other units.
    struct Rescaled {
        params {
            Q: Symmetric<n>, c: Vector<n>, A: Matrix<m, n>, b: Vector<m>, F0: Symmetric<p>, F: [Symmetric<p>; n],
            G: Symmetric<p>, radius: Vector<n>, cost: Scalar, V: Matrix<n, n>, E: Matrix<m, m>, D: Matrix<p, p>,
        }
        vars { u: Vector<n> }
        let x = V * u;
        minimize cost * (x.t() * Q * x / 2 + dot(c, x));
        subject_to {
            linear: E * A * x == E * b;
            block: D * (F0 + sum(i in 0..n, x[i] * F[i]) + x[0] * x[1] * G) * D >> 0;
            -radius <= u <= radius;
        }
    }
}

nsdp_problem! {
    struct Flat {
        params { M: Matrix<n, n>, c: Vector<n>, F: [Symmetric<3>; n] }
        vars { x: Vector<n> }
        minimize sum_squares(M * x) + dot(c, x);
        subject_to { eye(3) + sum(i in 0..n, x[i] * F[i]) >> 0; }
    }
}

impl Rescaled {
    /// Each unit is from 1e-6 to 1e6.
    fn new(problem: &Quadratic, draw: &mut Draw) -> Self {
        let mut units = |count| draw.vector(count).map(|share| 1e6f64.powf(share));
        let variables = units(problem.c.len());
        Self {
            Q: problem.Q.clone(),
            c: problem.c.clone(),
            A: problem.A.clone(),
            b: problem.b.clone(),
            F0: problem.F0.clone(),
            F: problem.F.clone(),
            G: problem.G.clone(),
            radius: variables.map(|unit| problem.radius / unit),
            cost: units(1)[0],
            V: Matrix::from_diagonal(&variables),
            E: Matrix::from_diagonal(&units(problem.b.len())),
            D: Matrix::from_diagonal(&units(problem.F0.nrows())),
        }
    }
}

pub fn numbers() -> impl Strategy<Value = Vec<f64>> {
    prop::collection::vec(-1.0..1.0, 600).no_shrink()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn planted_problems_are_solved(numbers in numbers(), n in 2..8usize, p in 2..6usize, kind in 0..3usize) {
        let (problem, planted) = Quadratic::planted(&mut Draw::new(numbers), n, p, kind);
        let solution = problem.solver().run().unwrap();
        prop_assert_eq!(solution.status, Status::Optimal, "{}", solution);
        let (x, duals) = (&solution.vars.x, &solution.duals);
        let (block, gradient) = (problem.block(x), &problem.Q * x + &problem.c);
        let allowed = 1e-7 * (1.0 + gradient.amax() + solution.objective.abs());
        prop_assert!((&problem.A * x - &problem.b).amax() <= 1e-7 && x.amax() <= problem.radius + 1e-8);
        prop_assert!(block.symmetric_eigenvalues().min() >= -1e-7 && duals.block.symmetric_eigenvalues().min() >= -1e-9);
        prop_assert!((gradient - problem.pull(x, &duals.linear, &duals.block) - &duals.bounds).amax() <= allowed);
        prop_assert!(block.dot(&duals.block).abs() + duals.bounds.abs().sum() * problem.radius + duals.bounds.dot(x) <= allowed);
        prop_assert!((problem.objective(x) - solution.objective).abs() <= allowed);
        prop_assert!(kind == 2 || (solution.objective - problem.objective(&planted)).abs() <= allowed);
    }

    #[test]
    fn infeasible_problems_get_a_certificate(numbers in numbers(), n in 2..8usize, p in 2..6usize, kind in 0..2usize) {
        let mut draw = Draw::new(numbers);
        let (mut problem, _) = Quadratic::planted(&mut draw, n, p, kind);
        problem.contradict(&mut draw);
        let solution = problem.solver().run().unwrap();
        prop_assert_eq!(solution.status, Status::Infeasible, "{}", solution);
        problem.assert_disproved_by(&solution.duals.linear, &solution.duals.block);

        let rescaled = Rescaled::new(&problem, &mut draw);
        let solution = rescaled.solver().run().unwrap();
        prop_assert_eq!(solution.status, Status::Infeasible, "{}", solution);
        let Rescaled { E: e, D: d, .. } = &rescaled;
        problem.assert_disproved_by(&(e * &solution.duals.linear), &(d * &solution.duals.block * d));
    }

    #[test]
    fn a_change_of_units_changes_no_answer(numbers in numbers(), n in 2..8usize, p in 2..6usize, kind in 0..3usize) {
        let mut draw = Draw::new(numbers);
        let (problem, planted) = Quadratic::planted(&mut draw, n, p, kind);
        let rescaled = Rescaled::new(&problem, &mut draw);
        let solution = rescaled.solver().run().unwrap();
        prop_assert_eq!(solution.status, Status::Optimal, "{}", solution);
        let x = &rescaled.V * &solution.vars.u;
        prop_assert!((&problem.A * &x - &problem.b).amax() <= 1e-6 && x.amax() <= problem.radius + 1e-6);
        prop_assert!(problem.block(&x).symmetric_eigenvalues().min() >= -1e-6);
        let least = problem.objective(&planted);
        prop_assert!(kind == 2 || (problem.objective(&x) - least).abs() <= 1e-6 * (1.0 + least.abs()), "{}", solution);
    }

    #[test]
    fn a_least_squares_objective_is_unbounded_just_along_its_null_space(numbers in numbers(), n in 3..8usize, ridge: bool) {
        let mut draw = Draw::new(numbers);
        let (ray, root) = (draw.vector(n).normalize(), draw.matrix(3, 3));
        let across = Matrix::identity(n, n) - &ray * ray.transpose();
        let growth = &root * root.transpose();
        let mut f: Vec<_> = (0..n).map(|_| draw.matrix(3, 3).symmetric_part()).collect();
        let along = f.iter().zip(&ray).fold(-growth, |sum, (f, &ray)| sum + f * ray);
        f.iter_mut().zip(&ray).for_each(|(f, &ray)| *f -= &along * ray);
        let model = Flat {
            M: draw.matrix(n, n) * &across + Matrix::identity(n, n) * if ridge { 1e-3 } else { 0.0 },
            c: &across * draw.vector(n) - &ray,
            F: f,
        };
        let solution = model.solver().run().unwrap();
        prop_assert_eq!(solution.status == Status::Unbounded, !ridge, "{}", solution);
        let x = &solution.vars.x;
        prop_assert!(ridge || (&model.M * x).norm_squared() + model.c.dot(x) < -1e11, "{}", solution);
    }

    #[test]
    fn unbounded_problems_get_a_ray_in_any_units(numbers in numbers(), n in 2..8usize, p in 2..6usize, kind in 0..2usize) {
        let mut draw = Draw::new(numbers);
        let (mut problem, planted) = Quadratic::planted(&mut draw, n, p, kind);
        // Along the last variable the block grows, the objective falls, and nothing else changes.
        let root = draw.matrix(p, p);
        let block = problem.block(&planted) + Matrix::identity(p, p);
        problem.F[n - 1] = &root * root.transpose();
        problem.F0 += block - problem.block(&planted);
        problem.A.column_mut(n - 1).fill(0.0);
        problem.b = &problem.A * &planted;
        problem.Q.column_mut(n - 1).fill(0.0);
        problem.Q.row_mut(n - 1).fill(0.0);
        problem.c[n - 1] = -1.0;
        problem.radius = f64::INFINITY;
        let rescaled = Rescaled::new(&problem, &mut draw);
        let solution = rescaled.solver().run().unwrap();
        prop_assert_eq!(solution.status, Status::Unbounded, "{}", solution);
        let x = &rescaled.V * &solution.vars.u;
        prop_assert!(problem.objective(&x) < -1e5 && (&problem.A * &x - &problem.b).amax() <= 1e-7 * x.amax());
        prop_assert!(problem.block(&x).symmetric_eigenvalues().min() >= -1e-7 * x.amax());
    }
}
