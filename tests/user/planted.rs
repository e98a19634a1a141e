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

struct Draw(std::vec::IntoIter<f64>);

impl Draw {
    fn matrix(&mut self, rows: usize, columns: usize) -> Matrix {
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

fn numbers() -> impl Strategy<Value = Vec<f64>> {
    prop::collection::vec(-1.0..1.0, 600).no_shrink()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn planted_problems_are_solved(numbers in numbers(), n in 2..8usize, p in 2..6usize, kind in 0..3usize) {
        let (problem, planted) = Quadratic::planted(&mut Draw(numbers.into_iter()), n, p, kind);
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
        let mut draw = Draw(numbers.into_iter());
        let (mut problem, _) = Quadratic::planted(&mut draw, n, p, kind);
        let root = draw.matrix(p, p);
        let z = (&root * root.transpose()).normalize();
        problem.F.iter_mut().for_each(|f| *f -= &z * f.dot(&z));
        problem.F0 -= &z * (problem.F0.dot(&z) + 0.1);
        problem.radius = f64::INFINITY;
        let solution = problem.solver().run().unwrap();
        prop_assert_eq!(solution.status, Status::Infeasible, "{}", solution);
        let (y, z) = (&solution.duals.linear, &solution.duals.block);
        let margin = y.dot(&problem.b) - problem.F0.dot(z);
        prop_assert!(margin > 0.0 && z.symmetric_eigenvalues().min() >= -1e-12 * z.amax());
        prop_assert!(problem.pull(&solution.vars.x, y, z).amax() <= 1e-7 * margin);
    }
}
