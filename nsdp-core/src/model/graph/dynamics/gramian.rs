//! The X of a Lyapunov equation, or a weighted sum ⟨W, X⟩, with their derivatives.
//!
//! All the work is in the coordinates of A's Schur form. With the P of the adjoint equation in W, the sum has the
//! gradients 2 P Y by A, P by Q, and X by W, where Y is X, or A X in discrete time.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::factored::{Change, Dynamics, Factored};
use super::memo::Memo;
use crate::linalg::decompose::{inner_products, outer_products, product};
use crate::linalg::dense::{Threads, for_each_pair};
use crate::linalg::lyapunov::Equation;
use crate::linalg::schur::{Schur, Side};
use crate::linalg::triangle::lower_triangle;
use crate::linalg::vector::{add_scaled, dot};
use crate::system::time::Time;

type Matrix = DMatrix<f64>;
type Factors = [Matrix; 2];

/// Theory: how L and R of A, Q and W change with the coordinates.
const SIDES: [[Side; 2]; 3] = [[Side::Vector, Side::Covector], [Side::Vector; 2], [Side::Covector; 2]];

#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    /// The lower triangle of X.
    Whole,
    /// ⟨W, X⟩.
    Sum,
    /// Its reciprocal. For Q = W = I that is smooth where the poles grow by less than the level, and falls to zero
    /// at the edge of that set. The smoothed abscissa of Vanbiervliet and others is a level set of it.
    Margin,
}

#[derive(Clone, PartialEq)]
pub struct Gramian {
    /// Q and W, of which the symmetric parts count.
    pub others: Arc<[Factored; 2]>,
    pub reading: Reading,
    solutions: Memo<Solution>,
}

struct Solution {
    schur: Arc<Schur>,
    equation: Equation,
    /// The first two derivatives of φ by the level.
    rates: [f64; 2],
    /// Those of A, Q and W.
    factors: [Factors; 3],
    w: Matrix,
    x: Matrix,
}

/// M + M'.
fn mirrored(mut m: Matrix) -> Matrix {
    let (n, entries) = (m.nrows(), m.as_mut_slice());
    for_each_pair(n, |lower, upper| [entries[lower], entries[upper]] = [entries[lower] + entries[upper]; 2]);
    m
}

fn inner(a: &Matrix, b: &Matrix) -> f64 {
    dot(a.as_slice(), b.as_slice())
}

/// The coordinates of the symmetric part.
fn enter(schur: &Schur, side: Side, m: Matrix) -> Matrix {
    mirrored(schur.enter(side, schur.enter(side, m).transpose())) * 0.5
}

impl Gramian {
    pub fn new(others: [Factored; 2], reading: Reading) -> Self {
        Self { others: Arc::new(others), reading, solutions: Memo::default() }
    }

    fn solution(&self, dynamics: &Arc<Dynamics>, time: Time, input: &[f64]) -> Option<Arc<Solution>> {
        self.solutions.get(input, 2, || {
            let (&level, mut rest) = input.split_last()?;
            let schur = dynamics.schur(input).filter(|schur| time.is_below(schur, level))?;
            let [q, w] = &*self.others;
            let factors = [&dynamics.matrix, q, w].map(|matrix| matrix.take(&mut rest));
            let equation = time.equation(level);
            Some(Solution {
                x: equation.solve(&schur, Side::Vector, enter(&schur, Side::Vector, q.value(&factors[1]))),
                w: enter(&schur, Side::Covector, w.value(&factors[2])),
                factors: entered(&schur, factors),
                rates: if equation.is_discrete { [2.0 * level, 2.0] } else { [2.0, 0.0] },
                equation,
                schur,
            })
        })
    }

    pub fn value(&self, dynamics: &Arc<Dynamics>, time: Time, input: &[f64]) -> Option<Vec<f64>> {
        let solution = self.solution(dynamics, time, input)?;
        Some(match self.reading {
            Reading::Whole => solution.read(&solution.x),
            Reading::Sum => vec![solution.sum()],
            // Next to the wall, rounding can spoil the sum of a matrix that is all but defective.
            Reading::Margin => vec![solution.sum().recip().max(0.0)],
        })
    }

    pub fn linearize(&self, dynamics: &Arc<Dynamics>, time: Time, input: &[f64]) -> Option<GramianRules> {
        let solution = self.solution(dynamics, time, input)?;
        let own = (self.reading != Reading::Whole).then(|| Arc::new(solution.adjoint(solution.w.clone())));
        Some(GramianRules { solution, reading: self.reading, own })
    }
}

fn entered(schur: &Schur, factors: [Factors; 3]) -> [Factors; 3] {
    let mut sides = SIDES.as_flattened().iter();
    factors.map(|pair| pair.map(|factor| schur.enter(*sides.next().unwrap_or(&Side::Vector), factor)))
}

/// What a weighted sum of X needs for its derivatives.
struct Adjoint {
    p: Matrix,
    /// By the input.
    gradient: Vec<f64>,
}

impl Solution {
    fn sum(&self) -> f64 {
        inner(&self.w, &self.x)
    }

    /// The lower triangle, in the model's own coordinates.
    fn read(&self, x: &Matrix) -> Vec<f64> {
        let whole = self.schur.leave(Side::Vector, &self.schur.leave(Side::Vector, x).transpose());
        lower_triangle(whole.nrows()).map(|at| whole[at]).collect()
    }

    /// Y V, for the Y of this X.
    fn image(&self, x: &Matrix, v: &Matrix) -> Matrix {
        let image = product(x, v);
        if self.equation.is_discrete { product(&self.schur.triangle.matrix, &image) } else { image }
    }

    /// G R and G' L, for G = 2 P Y.
    fn by_state(&self, p: &Matrix, x: &Matrix, [left, right]: &Factors) -> Factors {
        let mut weighted = product(p, left);
        if self.equation.is_discrete {
            weighted = inner_products(&self.schur.triangle.matrix, &weighted);
        }
        [product(p, &self.image(x, right)) * 2.0, product(x, &weighted) * 2.0]
    }

    /// A gradient by the input, from one by the coordinates of the factors.
    fn flatten(&self, gradients: [Factors; 3], by_level: f64) -> Vec<f64> {
        let mut flat = Vec::new();
        for (gradient, side) in gradients.as_flattened().iter().zip(SIDES.as_flattened()) {
            flat.extend(self.schur.leave(side.dual(), gradient).as_slice());
        }
        flat.push(by_level);
        flat
    }

    fn adjoint(&self, w: Matrix) -> Adjoint {
        let (p, [a, q, w]) = (self.equation.solve(&self.schur, Side::Covector, w), &self.factors);
        let gradients = [self.by_state(&p, &self.x, a), by_symmetric(&p, q), by_symmetric(&self.x, w)];
        Adjoint { gradient: self.flatten(gradients, -self.rates[0] * inner(&p, &self.x)), p }
    }

    /// The coordinates of the changes of the factors, and that of the level.
    fn split(&self, change: &Change) -> ([Factors; 3], f64) {
        let mut flat = vec![0.0; self.factors.as_flattened().iter().map(Matrix::len).sum::<usize>() + 1];
        change.iter().for_each(|&(k, rate)| flat[k] += rate);
        let mut rest = flat.iter().copied();
        let mut take =
            |like: &Matrix| Matrix::from_iterator(like.nrows(), like.ncols(), rest.by_ref().take(like.len()));
        let changes = self.factors.each_ref().map(|pair| pair.each_ref().map(&mut take));
        (entered(&self.schur, changes), flat[flat.len() - 1])
    }

    /// U and V, with U V' the change of the k-th matrix.
    fn moved(&self, k: usize, changes: &[Factors; 3]) -> impl Iterator<Item = Factors> {
        let ([left, right], [new_left, new_right]) = (&self.factors[k], &changes[k]);
        let moves = |factor: &Matrix| factor.as_slice().iter().any(|&entry| entry != 0.0);
        let terms = [(new_left, [new_left, right]), (new_right, [left, new_right])];
        Vec::from_iter(
            terms.into_iter().filter(|(new, _)| moves(new)).map(|(_, pair)| pair.map(Matrix::clone)),
        )
        .into_iter()
    }

    /// The change of X.
    fn tangent(&self, changes: &[Factors; 3], level: f64) -> Matrix {
        let mut half = &self.x * (-0.5 * self.rates[0] * level);
        self.moved(0, changes).for_each(|[u, v]| half += outer_products(&u, &self.image(&self.x, &v)));
        self.moved(1, changes).for_each(|[u, v]| half += outer_products(&(u * 0.5), &v));
        self.equation.solve(&self.schur, Side::Vector, mirrored(half))
    }

    /// Half of the Hessian times a change: the whole is this map plus its transpose. That needs one equation for
    /// each variable, where the change of the gradient would need two.
    fn half_hessian(&self, p: &Matrix, change: &Change) -> Vec<f64> {
        let (changes, level) = self.split(change);
        let (tangent, [a, q, w]) = (self.tangent(&changes, level), &self.factors);
        let mut by_a = self.by_state(p, &tangent, a);
        for [u, v] in self.moved(0, &changes).filter(|_| self.equation.is_discrete) {
            let (u, v) = (product(p, &u), product(&self.x, &v));
            by_a[0] += product(&u, &inner_products(&v, &a[1]));
            by_a[1] += product(&v, &inner_products(&u, &a[0]));
        }
        let mut gradients = [by_a, q.each_ref().map(|like| like * 0.0), by_symmetric(&tangent, w)];
        // Each matrix is itself bilinear in its factors.
        let [_, by_right] = self.by_state(p, &self.x, &changes[0]);
        gradients[0][1] += by_right;
        gradients[1][1] += product(p, &changes[1][0]);
        gradients[2][1] += product(&self.x, &changes[2][0]);
        let by_level = -self.rates[0] * inner(p, &tangent) - 0.5 * self.rates[1] * level * inner(p, &self.x);
        self.flatten(gradients, by_level)
    }
}

/// G R and G L.
fn by_symmetric(g: &Matrix, [left, right]: &Factors) -> Factors {
    [product(g, right), product(g, left)]
}

fn along(gradient: &[f64], change: &Change) -> f64 {
    change.iter().map(|&(k, rate)| gradient[k] * rate).sum()
}

#[derive(Clone)]
pub struct GramianRules {
    solution: Arc<Solution>,
    reading: Reading,
    /// That of the node's own W.
    own: Option<Arc<Adjoint>>,
}

impl GramianRules {
    /// That of the weighted outputs, and the first two derivatives of those by its sum.
    fn weighted(&self, weights: &[f64]) -> (Arc<Adjoint>, [f64; 2]) {
        let solution = &self.solution;
        match &self.own {
            Some(own) if self.reading == Reading::Sum => (Arc::clone(own), [weights[0], 0.0]),
            Some(own) => {
                let margin = solution.sum().recip();
                (Arc::clone(own), [-margin.powi(2), 2.0 * margin.powi(3)].map(|rate| rate * weights[0]))
            }
            None => {
                let mut w = &solution.x * 0.0;
                lower_triangle(w.nrows()).zip(weights).for_each(|(at, &weight)| w[at] = weight);
                (Arc::new(solution.adjoint(enter(&solution.schur, Side::Covector, w))), [1.0, 0.0])
            }
        }
    }

    pub fn tangent(&self, change: &Change) -> Vec<f64> {
        if self.reading != Reading::Whole {
            let (adjoint, [slope, _]) = self.weighted(&[1.0]);
            return vec![slope * along(&adjoint.gradient, change)];
        }
        let (changes, level) = self.solution.split(change);
        self.solution.read(&self.solution.tangent(&changes, level))
    }

    pub fn add_adjoint(&self, weights: &[f64], out: &mut [f64]) {
        let (adjoint, [slope, _]) = self.weighted(weights);
        add_scaled(out, slope, &adjoint.gradient);
    }

    pub fn hessian(&self, weights: &[f64], changes: &[Change], threads: Threads) -> Matrix {
        let (adjoint, [slope, curvature]) = self.weighted(weights);
        let slopes: Vec<_> = changes.iter().map(|change| along(&adjoint.gradient, change)).collect();
        let mut half = Matrix::zeros(changes.len(), changes.len());
        let columns = half.as_mut_slice().chunks_exact_mut(changes.len().max(1)).zip(changes).zip(&slopes);
        threads.sharing(changes.len() * adjoint.p.nrows().pow(3)).each(columns, |((column, change), own)| {
            let image = self.solution.half_hessian(&adjoint.p, change);
            for ((entry, other), others) in column.iter_mut().zip(changes).zip(&slopes) {
                *entry = slope * along(&image, other) + 0.5 * curvature * own * others;
            }
        });
        mirrored(half)
    }
}
