//! Compares the sparse derivatives of random models with dual numbers over the whole vector.

use nalgebra::{DMatrix, DVector, Dyn};
use nsdp_syntax::Sign;
use num_dual::{Derivative, Dual2DVec64 as Dual, DualNum};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::syntax::*;
use super::{Inputs, build};
use crate::budget::Budget;
use crate::linalg::triangle::lower_triangle;
use crate::problem::{Problem, Sample};
use crate::random::Random;

const ORDER: usize = 5;
/// A general and a symmetric matrix.
const UNKNOWNS: usize = ORDER * ORDER + ORDER * (ORDER + 1) / 2;

/// An expression, with its value worked out apart from the library.
struct Both(Term, DMatrix<Dual>);

fn leak<T>(items: impl Into<Vec<T>>) -> &'static [T] {
    items.into().leak()
}

fn number(value: f64) -> Both {
    Both(Term::Number(value), DMatrix::from_element(1, 1, Dual::from_re(value)))
}

fn call<const N: usize>(operation: Operation, arguments: [Term; N], value: DMatrix<Dual>) -> Both {
    typed(Term::Call(operation, leak(arguments)), value)
}

/// Marks a scalar, as the macro would.
fn typed(term: Term, value: DMatrix<Dual>) -> Both {
    Both(if value.len() == 1 { Term::Scalar(Box::leak(Box::new(term))) } else { term }, value)
}

fn scalar(value: Dual) -> DMatrix<Dual> {
    DMatrix::from_element(1, 1, value)
}

fn add(a: Both, sign: Sign, b: Both) -> Both {
    Both(Term::Sum(leak([(Sign::Plus, a.0), (sign, b.0)])), a.1 + b.1.map(|entry| entry * sign.value()))
}

fn multiply(a: Both, b: Both) -> Both {
    let (a, b) = (typed(a.0, a.1), typed(b.0, b.1));
    let value = if a.1.len() == 1 { b.1.map(|entry| entry * &a.1[0]) } else { a.1 * b.1 };
    typed(Term::Product(leak([(Factor::Times, a.0), (Factor::Times, b.0)])), value)
}

fn each(function: Elementary, a: Both) -> Both {
    let apply = |x: Dual| match function {
        Elementary::Exp => x.exp(),
        Elementary::Ln => x.ln(),
        Elementary::Sqrt => x.sqrt(),
        Elementary::Sin => x.sin(),
        Elementary::Cos => x.cos(),
        Elementary::Tan => x.tan(),
        Elementary::Asin => x.asin(),
        Elementary::Acos => x.acos(),
        Elementary::Atan => x.atan(),
        Elementary::Sinh => x.sinh(),
        Elementary::Cosh => x.cosh(),
        Elementary::Tanh => x.tanh(),
    };
    Both(Term::Each(function, Box::leak(Box::new(a.0))), a.1.map(apply))
}

/// By Laplace's expansion, which needs no pivot.
fn determinant(a: &DMatrix<Dual>) -> Dual {
    let minor = |j: usize| {
        DMatrix::from_fn(a.nrows() - 1, a.nrows() - 1, |i, k| a[(i + 1, k + usize::from(k >= j))].clone())
    };
    let cofactor = |j: usize| determinant(&minor(j)) * &a[(0, j)] * (-1f64).powi(j as i32);
    if a.is_empty() { Dual::from_re(1.0) } else { (0..a.ncols()).map(cofactor).sum() }
}

/// By Cramer's rule.
fn solve(a: &DMatrix<Dual>, b: &DMatrix<Dual>) -> DMatrix<Dual> {
    DMatrix::from_fn(b.nrows(), b.ncols(), |i, j| {
        let mut replaced = a.clone();
        replaced.set_column(i, &b.column(j));
        determinant(&replaced) / determinant(a)
    })
}

fn own<D: DualNum<Primitive = f64>>(a: D, b: D) -> D {
    (a.clone() * b).sin() + a.powi(3)
}

const OWN: UserFunction = UserFunction { name: "own", real: |x| own(x[0], x[1]), dual: |x| own(x[0], x[1]) };

struct Generator {
    random: Random,
    variables: [DMatrix<Dual>; 2],
}

impl Generator {
    fn below(&mut self, count: usize) -> usize {
        (self.random.signed().abs() * count as f64) as usize % count
    }

    fn leaf(&mut self, rows: usize, columns: usize) -> Both {
        let slot = self.below(3);
        if slot == 2 {
            let values = DMatrix::from_fn(rows, columns, |_, _| (2.0 * self.random.signed()).round() / 2.0);
            let blocks = values
                .row_iter()
                .map(|row| leak(Vec::from_iter(row.iter().map(|&value| Block::Value(Term::Number(value))))));
            return Both(Term::Blocks(leak(Vec::from_iter(blocks))), values.map(Dual::from_re));
        }
        let top = self.below(ORDER + 1 - rows);
        let left = self.below(ORDER + 1 - columns);
        let range = |first: usize, count: usize| {
            Index::Range(Some(Term::Number(first as f64)), Some(Term::Number((first + count) as f64)))
        };
        let term = Term::Index(
            "",
            Box::leak(Box::new(Term::Slot(slot))),
            leak([range(top, rows), range(left, columns)]),
        );
        Both(term, self.variables[slot].view((top, left), (rows, columns)).into())
    }

    /// Entries between 1/e and e.
    fn positive(&mut self, rows: usize, columns: usize, depth: usize) -> Both {
        each(Elementary::Exp, each(Elementary::Sin, self.any(rows, columns, depth)))
    }

    /// A matrix that its diagonal dominates.
    fn regular(&mut self, order: usize, depth: usize, is_symmetric: bool) -> Both {
        let identity = call(Operation::Eye, [Term::Number(order as f64)], DMatrix::identity(order, order));
        let mut part = each(Elementary::Sin, self.any(order, order, depth));
        if is_symmetric {
            let bounded = Term::Each(Elementary::Atan, Box::leak(Box::new(part.0)));
            let value = part.1.map(|entry| entry.atan());
            part = add(
                call(Operation::Transpose, [bounded], value.transpose()),
                Sign::Plus,
                Both(bounded, value),
            );
        }
        add(multiply(number(5.0), identity), Sign::Plus, part)
    }

    fn any(&mut self, rows: usize, columns: usize, depth: usize) -> Both {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf(rows, columns) };
        let inner = 1 + self.below(3);
        match self.below(if rows * columns == 1 { 20 } else { 11 }) {
            0 => add(self.any(rows, columns, depth), Sign::Minus, self.any(rows, columns, depth)),
            1 | 2 if rows * inner > 1 => {
                multiply(self.any(rows, inner, depth), self.any(inner, columns, depth))
            }
            1..=3 => multiply(self.any(1, 1, depth), self.any(rows, columns, depth)),
            4 => {
                let a = self.any(columns, rows, depth);
                call(Operation::Transpose, [a.0], a.1.transpose())
            }
            5 => {
                let a = self.any(rows, columns, depth);
                let b = self.any(rows, columns, depth);
                call(Operation::Hadamard, [a.0, b.0], a.1.component_mul(&b.1))
            }
            6 => {
                let a = self.any(rows, 1, depth);
                let b = self.any(1, columns, depth);
                call(Operation::Kron, [a.0, b.0], a.1.kronecker(&b.1))
            }
            7 => {
                let function = Elementary::ALL[self.below(Elementary::ALL.len())];
                // Inside the domains of asin and acos, and on both branches of tanh.
                let factor = if function == Elementary::Tanh { 1.0 } else { 0.3 };
                each(function, multiply(number(factor), self.positive(rows, columns, depth)))
            }
            8 => {
                let a = self.positive(rows, columns, depth);
                let p = [-1.5, -1.0, 0.5, 2.0, 3.0][self.below(5)];
                call(Operation::Powf, [a.0, Term::Number(p)], a.1.map(|entry| entry.powf(p)))
            }
            9 => {
                let a = self.regular(rows, depth, false);
                let b = self.any(rows, columns, depth);
                call(Operation::Solve, [a.0, b.0], solve(&a.1, &b.1))
            }
            10 => {
                let a = self.regular(rows, depth, false);
                let inverse = call(Operation::Inv, [a.0], solve(&a.1, &DMatrix::identity(rows, rows)));
                multiply(inverse, self.any(rows, columns, depth))
            }
            kind => self.reduction(kind - 11, inner, depth),
        }
    }

    fn reduction(&mut self, kind: usize, order: usize, depth: usize) -> Both {
        let a = match kind {
            0 => self.regular(order, depth, true),
            1..=3 => self.positive(1, 1, depth),
            _ => self.any(order, order, depth),
        };
        let b = self.any(a.1.nrows(), a.1.ncols(), depth.min(1));
        match kind {
            0 => call(Operation::Logdet, [a.0], scalar(determinant(&a.1).ln())),
            1 => call(Operation::Powf, [a.0, b.0], scalar((a.1[0].ln() * &b.1[0]).exp())),
            2 => Both(
                Term::Product(leak([(Factor::Times, b.0), (Factor::Over, a.0)])),
                scalar(b.1[0].clone() / &a.1[0]),
            ),
            3 => Both(Term::User(0, leak([a.0, b.0])), scalar(own(a.1[0].clone(), b.1[0].clone()))),
            4 => call(Operation::Det, [a.0], scalar(determinant(&a.1))),
            5 => call(Operation::Trace, [a.0], scalar(a.1.trace())),
            6 => call(Operation::Dot, [a.0, b.0], scalar(a.1.dot(&b.1))),
            7 => call(Operation::SumSquares, [a.0], scalar(a.1.dot(&a.1))),
            _ => call(Operation::Sum, [a.0], scalar(a.1.sum())),
        }
    }
}

fn definition(objective: Term, constraint: Term) -> &'static Definition {
    const SIZE: Term = Term::Number(ORDER as f64);
    let variable = |slot, element| Declaration {
        name: "",
        slot,
        text: "",
        shape: Shape::Array(element, SIZE, SIZE, false),
        is_bound: false,
        start: Term::Number(0.0),
    };
    let vars = leak([variable(0, Element::General), variable(1, Element::Symmetric)]);
    let relation = Relation::AtLeast(constraint, Term::Number(0.0));
    let constraints = leak([Statement::Constraint("", relation)]);
    Box::leak(Box::new(Definition {
        indeterminates: &[],
        slots: 2,
        sizes: &[],
        params: &[],
        vars,
        functions: &[OWN],
        lets: &[],
        output_lets: &[],
        outputs: &[],
        objective,
        maximize: false,
        constraints,
    }))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn sparse_derivatives_equal_whole_vector_dual_numbers(seed: u64, depth in 0..4usize) {
        let mut random = Random::new(seed);
        let x: Vec<_> = (0..UNKNOWNS).map(|_| random.signed()).collect();
        let weights: Vec<_> = (0..7).map(|_| random.signed()).collect();
        let unknown = |k: usize| Dual::new(x[k], Derivative::some(DVector::from_fn(UNKNOWNS, |i, _| f64::from(i == k)).transpose()), Derivative::none());
        let packed = |i: usize, j: usize| lower_triangle(ORDER).position(|entry| entry == (i.max(j), i.min(j))).unwrap();
        let variables = [DMatrix::from_fn(ORDER, ORDER, |i, j| unknown(i + ORDER * j)), DMatrix::from_fn(ORDER, ORDER, |i, j| unknown(ORDER * ORDER + packed(i, j)))];
        let mut generator = Generator { random, variables };
        let objective = generator.any(1, 1, depth);
        let constraint = generator.any(3, 2, depth);

        let model = build(&Inputs::new(definition(objective.0, constraint.0), &[]), &Budget::default()).unwrap();
        let structure = model.structure();
        // An earlier point must leave nothing behind.
        structure.dense_hessian(&model, &[0.3; UNKNOWNS], 1.0, &[1.0; 6]);
        let sample = Sample::new(&model, &structure, &x);
        let mut first = DMatrix::zeros(7, UNKNOWNS);
        first.row_mut(0).copy_from_slice(&sample.gradient);
        for (&(row, i), value) in structure.jacobian.iter().zip(&sample.jacobian) {
            first[(row + 1, i)] += value;
        }
        let mut second = structure.dense_hessian(&model, &x, weights[0], &weights[1..]);
        let size = 1.0 + second.amax();
        let n = Dyn(UNKNOWNS);
        for (k, (oracle, value)) in objective.1.iter().chain(&constraint.1).zip([&sample.objective].into_iter().chain(&sample.rows)).enumerate() {
            prop_assert!((oracle.re - value).abs() <= 1e-11 * (1.0 + value.abs()));
            prop_assert!((oracle.v1.clone().unwrap_generic(nalgebra::U1, n) - first.row(k)).amax() <= 1e-10 * (1.0 + first.amax()));
            let curvature = oracle.v2.clone().unwrap_generic(n, n);
            prop_assert!(k == 0 || !structure.affine_rows[k - 1] || curvature.amax() < 1e-10);
            second -= curvature * weights[k];
        }
        prop_assert!(second.iter().all(|error| error.abs() <= 1e-9 * size), "{}", second.amax());
    }
}

/// The value and both derivatives of an expression of the first unknown, with the rest at zero.
fn at(x: f64, expression: impl FnOnce(Term) -> Term) -> [f64; 3] {
    const CORNER: Term =
        Term::Index("", &Term::Slot(0), &[Index::At(Term::Number(0.0)), Index::At(Term::Number(0.0))]);
    let definition = definition(expression(CORNER), Term::Number(0.0));
    let model = build(&Inputs::new(definition, &[]), &Budget::default()).unwrap();
    let structure = model.structure();
    let point = [&[x][..], &[0.0; UNKNOWNS - 1]].concat();
    let sample = Sample::new(&model, &structure, &point);
    [sample.objective, sample.gradient[0], structure.dense_hessian(&model, &point, 1.0, &[0.0])[0]]
}

#[test]
fn awkward_points_have_the_derivatives_of_calculus() {
    let power = |p: f64| move |x| Term::Call(Operation::Powf, leak([x, Term::Number(p)]));
    assert_eq!(at(0.0, power(2.5)), [0.0, 0.0, 0.0]);
    assert_eq!(at(0.0, power(1.5)), [0.0, 0.0, f64::INFINITY]);
    assert_eq!(at(0.0, power(3.0)), [0.0, 0.0, 0.0]);
    assert_eq!(at(-2.0, power(3.0)), [-8.0, 12.0, -12.0]);
    for x in [800.0f64, -800.0] {
        assert_eq!(at(x, |x| Term::Each(Elementary::Tanh, Box::leak(Box::new(x)))), [x.signum(), 0.0, 0.0]);
    }
    let of_multiple = |operation, order: f64| {
        move |x| {
            let identity = Term::Call(Operation::Eye, leak([Term::Number(order)]));
            let multiple = Term::Product(leak([(Factor::Times, x), (Factor::Times, identity)]));
            Term::Call(operation, leak([multiple]))
        }
    };
    // The determinant itself is 1e-400.
    let expected = [40.0 * 1e-10f64.ln(), 40e10, -40e20];
    for (value, expected) in at(1e-10, of_multiple(Operation::Logdet, 40.0)).iter().zip(expected) {
        assert!((value / expected - 1.0).abs() < 1e-12);
    }
    assert_eq!(at(0.0, of_multiple(Operation::Det, 2.0)), [0.0, 0.0, 2.0]);
}
