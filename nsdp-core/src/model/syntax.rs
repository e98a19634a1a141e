//! A model as the macro writes it: constant data, with every name resolved to a slot.

#![allow(missing_docs)]

use num_dual::HyperDual64;

/// A whole model.
pub struct Definition {
    /// How many names it has: sizes, params, variables, `let`s and loop indices.
    pub slots: usize,
    pub sizes: &'static [SizeRule],
    pub params: &'static [Declaration],
    pub vars: &'static [Declaration],
    pub lets: &'static [Let],
    pub objective: Term,
    pub maximize: bool,
    pub constraints: &'static [Statement],
}

/// Reads a size from an axis of a param, whose declared extent is affine in that size.
pub struct SizeRule {
    pub name: &'static str,
    pub slot: usize,
    pub param: usize,
    /// Counts the list lengths first, then the rows and the columns.
    pub axis: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Element {
    Count,
    General,
    Symmetric,
}

/// A param or a variable.
pub struct Declaration {
    pub name: &'static str,
    pub slot: usize,
    /// The shape as written, for messages.
    pub shape: &'static str,
    pub element: Element,
    /// The lengths of the lists from the outside in, then the rows and the columns.
    pub axes: &'static [Term],
    /// A param that serves as a bound may be infinite.
    pub is_bound: bool,
    pub start: Term,
}

pub struct Let {
    pub name: &'static str,
    pub slot: usize,
    pub value: Term,
}

/// A constraint, or a family of them.
pub struct Statement {
    /// Its name, or else its text and line.
    pub label: &'static str,
    pub loops: &'static [Loop],
    pub relation: Relation,
}

pub enum Relation {
    Equal(Term, Term),
    /// The larger side, then the smaller.
    AtLeast(Term, Term),
    /// From the least to the greatest.
    Between(Term, Term, Term),
    /// The larger side, then the smaller.
    Semidefinite(Term, Term),
}

pub struct Loop {
    pub name: &'static str,
    pub slot: usize,
    pub from: Term,
    pub to: Term,
}

/// An expression. Sums and products are flat, so long ones need no deep recursion.
pub enum Term {
    Number(f64),
    Slot(usize),
    /// Each term with its sign.
    Sum(&'static [(f64, Term)]),
    /// Each factor with whether it divides.
    Product(&'static [(bool, Term)]),
    Each(Elementary, &'static Term),
    Call(Operation, &'static [Term]),
    User(&'static UserFunction, &'static [Term]),
    /// The text of what is indexed, that expression, and one or two indices.
    Index(&'static str, &'static Term, &'static [Index]),
    /// Rows of blocks.
    Blocks(&'static [&'static [Block]]),
    Series(&'static Loop, &'static Term),
}

pub enum Index {
    At(Term),
    Range(Option<Term>, Option<Term>),
}

pub enum Block {
    Zero,
    Mirror,
    Value(Term),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Elementary {
    Exp,
    Ln,
    Sqrt,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    /// Each entry to a scalar power.
    Power,
    /// Whole-number division, in an index.
    Quotient,
    Remainder,
    Transpose,
    Trace,
    Diag,
    Vec,
    Dot,
    Sum,
    SumSquares,
    Hadamard,
    Kron,
    Eye,
    /// Rows, columns, and the number that fills them.
    Fill,
    Inv,
    Solve,
    Det,
    Logdet,
}

/// A user's generic function, at the two number types that the tape needs.
pub struct UserFunction {
    pub name: &'static str,
    pub real: fn(&[f64]) -> f64,
    pub dual: fn(&[HyperDual64]) -> HyperDual64,
}
