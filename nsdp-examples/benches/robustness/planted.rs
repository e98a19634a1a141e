//! Linear, convex and bilinear problems, built around a KKT point that is their global minimum.

use nsdp::prelude::*;

use crate::draw::{Draw, Matrix, Vector, compose};
use crate::trial::{Measured, Outcome, Trial, Verdict, negativity, verdict_without_solution};

nsdp_problem! {
    /// The first k variables multiply the next l.
    struct Model {
        params {
            k: usize, l: usize, start: Vector<n>,
            Q: Symmetric<n>, c: Vector<n>,
            A: Matrix<m, n>, b: Vector<m>,
            G: Matrix<g, n>, h: Vector<g>,
            F0: Symmetric<p>, F: [Symmetric<p>; n], B: [Symmetric<p>; k * l],
        }
        vars { x: Vector<n> = start }

        minimize x.t() * Q * x / 2 + dot(c, x);
        subject_to {
            A * x == b;
            G * x >= h;
            F0 + sum(i in 0..n, x[i] * F[i]) + sum(i in 0..k, j in 0..l, x[i] * x[k + j] * B[i * l + j]) >> 0;
        }
    }
}

impl Model {
    /// Random coefficients of a linear problem. `Planted::around` sets the constants and the cost.
    fn random(draw: &mut Draw) -> Self {
        let n = draw.size(4..=24);
        let p = draw.size(3..=12);
        let (m, g) = (draw.size(0..=n as u32 / 3), draw.size(0..=n as u32));
        Self {
            k: 0,
            l: 0,
            start: Vector::zeros(n),
            Q: Matrix::zeros(n, n),
            c: Vector::zeros(n),
            A: draw.matrix(m, n),
            b: Vector::zeros(m),
            G: draw.matrix(g, n),
            h: Vector::zeros(g),
            F0: Matrix::zeros(p, p),
            F: (0..n).map(|_| draw.symmetric(p)).collect(),
            B: Vec::new(),
        }
    }

    /// With a positive semidefinite Q of half rank.
    fn random_convex(draw: &mut Draw) -> Self {
        let model = Self::random(draw);
        let root = draw.matrix(model.c.len(), model.c.len() / 2);
        Self { Q: (&root * root.transpose()).symmetric_part(), ..model }
    }

    fn random_bilinear(draw: &mut Draw) -> Self {
        let model = Self::random(draw);
        let k = draw.size(1..=3).min(model.c.len() / 2);
        let l = model.c.len() - k - 1;
        Self { k, l, B: (0..k * l).map(|_| draw.symmetric(model.F0.nrows())).collect(), ..model }
    }

    /// The two variables of each bilinear term, with its matrix.
    fn products(&self) -> impl Iterator<Item = (usize, usize, &Matrix)> {
        self.B.iter().enumerate().map(|(index, b)| (index / self.l, self.k + index % self.l, b))
    }

    fn block(&self, x: &Vector) -> Matrix {
        let linear = self.F.iter().zip(x).map(|(f, x)| f * *x);
        let bilinear = self.products().map(|(i, j, b)| b * (x[i] * x[j]));
        linear.chain(bilinear).fold(self.F0.clone(), |sum, term| sum + term)
    }

    /// The Hessian of <X(x), Z>.
    fn block_curvature(&self, z: &Matrix) -> Matrix {
        let mut hessian = Matrix::zeros(self.c.len(), self.c.len());
        for (i, j, b) in self.products() {
            hessian[(i, j)] = b.dot(z);
            hessian[(j, i)] = b.dot(z);
        }
        hessian
    }

    fn objective(&self, x: &Vector) -> f64 {
        x.dot(&(&self.Q * x)) / 2.0 + self.c.dot(x)
    }

    fn violation(&self, x: &Vector) -> f64 {
        let inequalities = (&self.h - &self.G * x).map(|excess| excess.max(0.0));
        (&self.A * x - &self.b).amax().max(inequalities.amax()).max(negativity(&self.block(x)))
    }
}

/// X and Z with X Z = 0, and Z of low rank.
fn complementary_pair(draw: &mut Draw, order: usize) -> (Matrix, Matrix) {
    let rank = draw.size(1..=2);
    let basis = draw.orthogonal(order);
    let values = draw.magnitudes(order, 1.0);
    let part = |is_dual: bool| {
        compose(&basis, &Vector::from_fn(order, |i, _| if (i < rank) == is_dual { values[i] } else { 0.0 }))
    };
    (part(false), part(true))
}

struct Planted {
    model: Model,
    solution: Vector,
}

impl Planted {
    /// Makes a random x a KKT point, with this X(x) and Z. The Lagrangian is convex there, so that
    /// x is a global minimum. The first inequality binds.
    fn around(mut model: Model, draw: &mut Draw, (slack, z): (Matrix, Matrix)) -> Self {
        let x = draw.vector(model.c.len()) * 2.0;
        let y = draw.vector(model.A.nrows());
        let margins = Vector::from_fn(model.h.len(), |i, _| if i == 0 { 0.0 } else { draw.magnitude(1.0) });
        let curvature = model.block_curvature(&z);
        model.Q += Matrix::identity(x.len(), x.len()) * curvature.symmetric_eigenvalues().amax() * 1.1;
        model.b = &model.A * &x;
        model.h = &model.G * &x - &margins;
        model.F0 += slack - model.block(&x);
        model.c = model.A.tr_mul(&y)
            + model.G.tr_mul(&margins.map(|margin| f64::from(margin == 0.0)))
            + Vector::from_fn(x.len(), |i, _| model.F[i].dot(&z))
            + (curvature - &model.Q) * &x;
        Self { model, solution: x }
    }

    fn new(model: Model, draw: &mut Draw) -> Self {
        let pair = complementary_pair(draw, model.F0.nrows());
        Self::around(model, draw, pair)
    }

    fn judge(&self, status: Status, x: &Vector) -> Verdict {
        let measured = Measured {
            violation: self.model.violation(x),
            objective: self.model.objective(x),
            minimum: self.model.objective(&self.solution),
            has_one_minimum: self.model.B.is_empty(),
        };
        measured.verdict(status)
    }

    fn run(&self, trial: &Trial) -> Outcome {
        trial.run(self.model.solver(), |solution| self.judge(solution.status, &solution.vars.x))
    }
}

fn linear_or_convex(draw: &mut Draw) -> Model {
    if draw.size(0..=1) == 0 { Model::random(draw) } else { Model::random_convex(draw) }
}

pub fn linear(trial: &mut Trial) -> Outcome {
    Planted::new(Model::random(&mut trial.draw), &mut trial.draw).run(trial)
}

pub fn convex(trial: &mut Trial) -> Outcome {
    Planted::new(Model::random_convex(&mut trial.draw), &mut trial.draw).run(trial)
}

/// From the solution for a slightly different cost.
pub fn warm_start(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let planted = Planted::new(Model::random_convex(draw), draw);
    let mut nearby = planted.model.clone();
    nearby.c += &nearby.Q * draw.vector(nearby.c.len()) * 0.01;
    let solver = match nearby.solver().threads(1).run() {
        Ok(earlier) => planted.model.solver().warm_start(&earlier),
        Err(_) => planted.model.solver(),
    };
    trial.run(solver, |solution| planted.judge(solution.status, &solution.vars.x))
}

/// The objective, each variable, and each row and column in units of their own.
pub fn bad_units(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let planted = Planted::new(linear_or_convex(draw), draw);
    let model = &planted.model;
    let mut units = |count: usize, decades: f64| Matrix::from_diagonal(&draw.magnitudes(count, decades));
    let variables = units(model.c.len(), 4.0);
    let equalities = units(model.b.len(), 3.0);
    let inequalities = units(model.h.len(), 3.0);
    let block = units(model.F0.nrows(), 3.5);
    let objective = draw.magnitude(3.0);
    let congruent = |f: &Matrix| (&block * f * &block).symmetric_part();
    let rescaled = Model {
        Q: (&variables * &model.Q * &variables * objective).symmetric_part(),
        c: &variables * &model.c * objective,
        A: &equalities * &model.A * &variables,
        b: &equalities * &model.b,
        G: &inequalities * &model.G * &variables,
        h: &inequalities * &model.h,
        F0: congruent(&model.F0),
        F: model.F.iter().enumerate().map(|(i, f)| congruent(f) * variables[(i, i)]).collect(),
        ..model.clone()
    };
    trial.run(rescaled.solver(), |solution| planted.judge(solution.status, &(&variables * &solution.vars.x)))
}

fn stack(top: &Matrix, bottom: &Matrix) -> Matrix {
    let rows = top.nrows();
    Matrix::from_fn(rows + bottom.nrows(), top.ncols(), |i, j| {
        if i < rows { top[(i, j)] } else { bottom[(i - rows, j)] }
    })
}

/// A block that is singular everywhere, equalities as pairs of inequalities, or dependent equalities.
pub fn no_interior(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let mut model = linear_or_convex(draw);
    let (n, p) = (model.c.len(), model.F0.nrows());
    let (slack, z) = complementary_pair(draw, p);
    let kind = draw.size(0..=2);
    if kind == 0 {
        let null = z.column(0).normalize();
        let projection = Matrix::identity(p, p) - &null * null.transpose();
        for f in &mut model.F {
            *f = (&projection * &*f * &projection).symmetric_part();
        }
    } else if kind == 1 {
        let rows = draw.matrix(2, n);
        model.A = stack(&stack(&model.A, &rows), &(draw.matrix(2, 2) * &rows));
    }
    let mut planted = Planted::around(model, draw, (slack, z));
    if kind == 2 {
        let model = &mut planted.model;
        let pairs = stack(&model.A, &(&model.A * -draw.magnitude(1.0)));
        let bounds = &pairs * &planted.solution;
        model.h = Vector::from_vec([model.h.as_slice(), bounds.as_slice()].concat());
        model.G = stack(&model.G, &pairs);
        model.A = Matrix::zeros(0, n);
        model.b = Vector::zeros(0);
    }
    planted.run(trial)
}

/// Some Z ⪰ 0 has <X(x), Z> < 0 for every x.
pub fn infeasible(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let mut model = Planted::new(linear_or_convex(draw), draw).model;
    let rank = draw.size(1..=model.F0.nrows() as u32);
    let root = draw.matrix(model.F0.nrows(), rank);
    let z = (&root * root.transpose()).symmetric_part().normalize();
    for f in &mut model.F {
        *f -= &z * f.dot(&z);
    }
    model.F0 -= &z * (model.F0.dot(&z) + 0.1 * draw.magnitude(1.0));
    trial.run(model.solver(), |solution| verdict_without_solution(solution.status, Status::Infeasible))
}

/// The last variable lowers the cost, and only loosens the constraints.
pub fn unbounded(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let mut model = linear_or_convex(draw);
    let last = model.c.len() - 1;
    model.A.column_mut(last).fill(0.0);
    model.G.column_mut(last).apply(|entry| *entry = entry.abs());
    model.Q.column_mut(last).fill(0.0);
    model.Q.row_mut(last).fill(0.0);
    model.F[last] = draw.definite(model.F0.nrows(), 1.0);
    let mut model = Planted::new(model, draw).model;
    model.c[last] = -draw.magnitude(1.0);
    trial.run(model.solver(), |solution| verdict_without_solution(solution.status, Status::Unbounded))
}

nsdp_problem! {
    struct Open {
        params { C: Symmetric<n>, A: [Symmetric<n>; m] }
        vars { X: Symmetric<n> }
        minimize dot(C, X);
        subject_to { X >> 0; for k in 0..m => dot(A[k], X) == trace(A[k]); }
    }
}

/// So large that presolve takes its dual. X = I is feasible, and no equality sees the ray that is drawn.
pub fn unbounded_dual(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let (n, m) = (draw.size(16..=24), draw.size(2..=6));
    let ray = draw.definite(n, 1.0).normalize();
    let mut across = || {
        let any = draw.symmetric(n);
        &any - &ray * ray.dot(&any)
    };
    let model = Open { C: across() - &ray, A: (0..m).map(|_| across()).collect() };
    trial.run(model.solver(), |solution| verdict_without_solution(solution.status, Status::Unbounded))
}

/// A convex objective under a bilinear matrix inequality, from a random start.
pub fn bilinear(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let mut planted = Planted::new(Model::random_bilinear(draw), draw);
    planted.model.start = draw.vector(planted.solution.len()) * draw.magnitude(1.0);
    planted.run(trial)
}

/// The least t with X(x) + t I ⪰ 0, where Z sees none of the terms of the bilinear X(x).
pub fn eigenvalue(trial: &mut Trial) -> Outcome {
    let draw = &mut trial.draw;
    let mut model = Model::random_bilinear(draw);
    let (n, p) = (model.c.len(), model.F0.nrows());
    let (slack, z) = complementary_pair(draw, p);
    for f in model.F.iter_mut().chain(&mut model.B) {
        *f -= &z * (f.dot(&z) / z.norm_squared());
    }
    model.F[n - 1] = Matrix::identity(p, p);
    let solution = draw.vector(n);
    let identity = Matrix::identity(n - 1, n);
    model.F0 = slack - model.block(&solution);
    model.c[n - 1] = 1.0;
    model.A = Matrix::zeros(0, n);
    model.b = Vector::zeros(0);
    model.G = stack(&identity, &-&identity);
    model.h = Vector::repeat(2 * (n - 1), -3.0);
    Planted { model, solution }.run(trial)
}
