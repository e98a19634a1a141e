//! Tells whether a step passes through a pole, where the values beyond say nothing of those before.

use std::f64::consts::PI;

use nalgebra::DMatrix;

use super::derivatives::outputs::Outputs;
use super::derivatives::tape::Tape;
use super::graph::function::Function;
use super::graph::interval::Intervals;
use super::graph::matrix_function::MatrixFunction;
use super::graph::{Node, ONE, Scalar};
use super::syntax::Elementary;
use crate::linalg::balanced::Balanced;
use crate::linalg::decompose::negative_eigenvalues;

/// Theory: so many halvings place a pole far more closely than the nearest of the distances below.
const BISECTIONS: usize = 40;
/// Theory: shares of the way to a pole that are left. From each to the next a bounded function changes a thousand
/// times less, and even a logarithm changes as much.
const DISTANCES: [f64; 3] = [1e-3, 1e-6, 1e-9];
/// Tuning: thousands that cancel can be passed at once. Only so many from each end of their list are tried, since a
/// term of another kind stands before or after a long sum.
const PROBED: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Pole {
    /// Where this node is zero.
    Zero(u32),
    /// Of the `tan` that is this node.
    Tangent(u32),
    /// Where the first square of this matrix function's input is singular.
    Singular(u32),
}

/// Where a point lies with respect to one pole.
#[derive(Clone, Copy)]
enum Side {
    Value(f64),
    Branch(f64),
    /// Two eigenvalues that pass zero together leave the determinant its sign. Only a symmetric matrix shows that.
    Matrix {
        is_negative: bool,
        inertia: Option<usize>,
    },
}

impl Side {
    fn differs(self, other: Self) -> bool {
        match (self, other) {
            (Self::Value(a), Self::Value(b)) => a.signum() != b.signum() && a != 0.0,
            (Self::Branch(a), Self::Branch(b)) => a != b,
            (Self::Matrix { inertia: Some(a), .. }, Self::Matrix { inertia: Some(b), .. }) => a != b,
            (Self::Matrix { is_negative: a, .. }, Self::Matrix { is_negative: b, .. }) => a != b,
            _ => false,
        }
    }

    fn of_matrix(matrix: DMatrix<f64>) -> Self {
        let inertia = negative_eigenvalues(&matrix);
        let is_negative = inertia
            .map_or_else(|| Balanced::new(matrix).determinant().is_sign_negative(), |count| count % 2 == 1);
        Self::Matrix { is_negative, inertia }
    }
}

#[derive(Clone, Default)]
pub struct Poles {
    all: Vec<Pole>,
    /// Whether each has been seen to make the model unbounded, as that of sin(x) / x never does.
    is_real: Vec<bool>,
    /// The sides at the two ends of the latest step, one of which begins the next.
    known: [(Vec<f64>, Vec<Side>); 2],
}

impl Poles {
    pub fn new(tape: &Tape) -> Self {
        let (mut all, mut divisors) = (Vec::new(), Vec::new());
        for &id in &tape.nonlinear {
            match &tape.nodes[id as usize] {
                Node::Apply(Function::Power(exponent), inputs) if *exponent < 0.0 => {
                    divisors.push(inputs[0].node)
                }
                // Beyond the zero of an affine argument it has no value.
                Node::Apply(Function::Elementary(Elementary::Ln), inputs) => {
                    divisors.extend(Some(inputs[0].node).filter(|&node| !tape.affine[node as usize]))
                }
                Node::Apply(Function::Elementary(Elementary::Tan), _) => all.push(Pole::Tangent(id)),
                Node::Matrix(call) if call.function == MatrixFunction::Solve => {
                    let varies = call.inputs[..call.rows * call.rows].iter().any(|input| input.node != ONE);
                    all.extend(varies.then_some(Pole::Singular(id)));
                }
                _ => {}
            }
        }
        if !divisors.is_empty() {
            all.extend(zeros(&tape.nodes, divisors));
        }
        Self { is_real: vec![false; all.len()], all, ..Self::default() }
    }

    fn side(pole: Pole, tape: &Tape) -> Side {
        let (Pole::Zero(id) | Pole::Tangent(id) | Pole::Singular(id)) = pole;
        match (pole, &tape.nodes[id as usize]) {
            (Pole::Tangent(_), Node::Apply(_, inputs)) => {
                Side::Branch((inputs[0].value(&tape.values) / PI).round())
            }
            (Pole::Singular(_), Node::Matrix(call)) => {
                Side::of_matrix(call.input(&tape.values).columns(0, call.rows).into())
            }
            _ => Side::Value(tape.values[id as usize]),
        }
    }

    fn sides(&self, tape: &mut Tape, x: &[f64]) -> Vec<Side> {
        if let Some((_, sides)) = self.known.iter().find(|(known, _)| known == x) {
            return sides.clone();
        }
        tape.evaluate(x);
        self.all.iter().map(|&pole| Self::side(pole, tape)).collect()
    }

    pub fn lie_between(&mut self, tape: &mut Tape, outputs: &Outputs, from: &[f64], to: &[f64]) -> bool {
        if self.all.is_empty() {
            return false;
        }
        let [after, before] = [to, from].map(|x| self.sides(tape, x));
        self.known = [(from.to_vec(), before.clone()), (to.to_vec(), after.clone())];
        let segment = &mut Segment { tape, outputs, from, to };
        if self.is_passed(segment, &before, &after, 1.0) {
            return true;
        }
        // A divisor that is not affine can pass zero twice, as x² - 1 does. A parabola shows where to look.
        let is_curved = |pole: &Pole| matches!(*pole, Pole::Zero(id) if !segment.tape.affine[id as usize]);
        if !self.all.iter().any(is_curved) {
            return false;
        }
        let x = segment.at(0.5);
        let middle = self.sides(segment.tape, &x);
        let dips = (0..self.all.len()).filter_map(|k| dip([before[k], middle[k], after[k]]));
        let Some(share) = dips.reduce(f64::min) else {
            return self.is_passed(segment, &before, &middle, 0.5);
        };
        let x = segment.at(share);
        let sides = self.sides(segment.tape, &x);
        self.is_passed(segment, &before, &sides, share)
    }

    /// Whether a real pole parts these sides, which are this share of the segment apart.
    fn is_passed(&mut self, segment: &mut Segment, before: &[Side], after: &[Side], share: f64) -> bool {
        let passed: Vec<_> = (0..before.len()).filter(|&k| before[k].differs(after[k])).collect();
        if passed.iter().any(|&k| self.is_real[k]) {
            return true;
        }
        let (first, rest) = passed.split_at(passed.len().min(PROBED));
        let last = &rest[rest.len().saturating_sub(PROBED)..];
        first.iter().chain(last).any(|&k| {
            self.is_real[k] = segment.grows_toward(self.all[k], before[k], share);
            self.is_real[k]
        })
    }
}

/// The poles at the zeros of these nodes. A product is zero where a factor is, and two could change sign at once.
fn zeros(nodes: &[Node], mut open: Vec<u32>) -> Vec<Pole> {
    let (intervals, mut is_seen, mut poles) =
        (Intervals::new(nodes, [].into_iter()), vec![false; nodes.len()], Vec::new());
    while let Some(node) = open.pop() {
        let range = intervals.of(Scalar { coefficient: 1.0, node });
        if std::mem::replace(&mut is_seen[node as usize], true) || range.least > 0.0 || range.most < 0.0 {
            continue;
        }
        match &nodes[node as usize] {
            Node::Sum(terms) if terms.len() == 1 => open.extend([terms[0].a, terms[0].b]),
            Node::Apply(Function::Power(_) | Function::Elementary(Elementary::Sqrt), inputs) => {
                open.push(inputs[0].node)
            }
            &Node::Output(owner) if matches!(&nodes[owner as usize], Node::Matrix(call) if call.function == MatrixFunction::Det) => {
                poles.push(Pole::Singular(owner))
            }
            _ if range.least < 0.0 && range.most > 0.0 => poles.push(Pole::Zero(node)),
            _ => {}
        }
    }
    poles
}

/// Where the parabola through the values at 0, 1/2 and 1 turns, if it has changed sign there.
fn dip(sides: [Side; 3]) -> Option<f64> {
    let [Side::Value(a), Side::Value(b), Side::Value(c)] = sides else { return None };
    let (slope, curvature) = (4.0 * b - 3.0 * a - c, 4.0 * (a - 2.0 * b + c));
    let turn = -slope / curvature;
    (0.0 < turn && turn < 1.0 && (a + 0.5 * slope * turn) * a < 0.0).then_some(turn)
}

struct Segment<'a> {
    tape: &'a mut Tape,
    outputs: &'a Outputs,
    from: &'a [f64],
    to: &'a [f64],
}

impl Segment<'_> {
    fn at(&self, share: f64) -> Vec<f64> {
        self.from.iter().zip(self.to).map(|(from, to)| from + share * (to - from)).collect()
    }

    /// Whether the objective or a row grows without limit toward a pole that lies before the share `beyond`.
    fn grows_toward(&mut self, pole: Pole, side: Side, mut beyond: f64) -> bool {
        let mut before = 0.0;
        for _ in 0..BISECTIONS {
            let middle = f64::midpoint(before, beyond);
            self.tape.evaluate(&self.at(middle));
            *(if side.differs(Poles::side(pole, self.tape)) { &mut beyond } else { &mut before }) = middle;
        }
        let [far, near, nearest] = DISTANCES.map(|distance| {
            let (x, mut values) = (self.at(before * (1.0 - distance)), vec![0.0; self.outputs.rows.len()]);
            let objective = self.outputs.values(self.tape, &x, &mut values);
            values.push(objective);
            values
        });
        let settles = |k: usize| {
            let rounding = DISTANCES[1] * near[k].abs();
            (nearest[k] - near[k]).abs() <= 0.5 * (near[k] - far[k]).abs() + rounding
        };
        !(0..far.len()).all(settles)
    }
}
