//! A model with every name resolved to a slot.
//!
//! It borrows its parts: from an arena in the macro, and from constants in the user's program.

use crate::function::{Division, Elementary, Nonsmooth, Operation};

/// A whole model. `F` is a user's function: a path in the macro, and machine code in the program.
///
/// Only this type has that parameter, since a generic `Term` takes twice as long to compile.
#[derive(Clone, Copy)]
pub struct Definition<'a, F> {
    /// How many names it has: sizes, params, variables, `let`s and loop indices.
    pub slots: usize,
    /// In the order in which they are tried.
    pub sizes: &'a [SizeRule<'a>],
    /// In the order of the model's fields.
    pub params: &'a [Declaration<'a>],
    /// In the order of the unknowns.
    pub vars: &'a [Declaration<'a>],
    /// What `Term::User` refers to.
    pub functions: &'a [F],
    /// Each may use those before it.
    pub lets: &'a [Let<'a>],
    /// Zero if none was written.
    pub objective: Term<'a>,
    /// Whether a larger objective is better.
    pub maximize: bool,
    /// In the order written.
    pub constraints: &'a [Statement<'a>],
}

/// Reads a size from an axis of a param, whose declared extent is affine in that size.
#[derive(Clone, Copy)]
pub struct SizeRule<'a> {
    /// The size's name, for messages.
    pub name: &'a str,
    /// Where its value goes.
    pub slot: usize,
    /// An index into the params.
    pub param: usize,
    /// Counts the list lengths first, then the rows and the columns.
    pub axis: usize,
}

/// What a declaration holds, inside any lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    /// A `usize`.
    Count,
    /// A scalar, a vector or a matrix.
    General,
    /// A symmetric matrix.
    Symmetric,
}

/// A param or a variable.
#[derive(Clone, Copy)]
pub struct Declaration<'a> {
    /// For messages.
    pub name: &'a str,
    /// Where its value goes.
    pub slot: usize,
    /// The shape as written, for messages.
    pub shape: &'a str,
    /// What it holds.
    pub element: Element,
    /// The lengths of the lists from the outside in, then the rows and the columns.
    pub axes: &'a [Term<'a>],
    /// Whether each item is 1 by 1 for all data.
    pub is_scalar: bool,
    /// A param that serves as a bound may be infinite.
    pub is_bound: bool,
    /// Zero if none was written.
    pub start: Term<'a>,
}

/// A named expression.
#[derive(Clone, Copy)]
pub struct Let<'a> {
    /// For messages.
    pub name: &'a str,
    /// Where its value goes.
    pub slot: usize,
    /// The expression.
    pub value: Term<'a>,
}

/// A constraint, or a family of them.
#[derive(Clone, Copy)]
pub struct Statement<'a> {
    /// Its name, or else its text and line.
    pub label: &'a str,
    /// From the outside in.
    pub loops: &'a [Loop<'a>],
    /// What must hold for each value of the loops.
    pub relation: Relation<'a>,
}

/// What a constraint asks of its sides.
#[derive(Clone, Copy)]
pub enum Relation<'a> {
    /// Each entry is equal.
    Equal(Term<'a>, Term<'a>),
    /// The larger side, then the smaller.
    AtLeast(Term<'a>, Term<'a>),
    /// From the least to the greatest.
    Between(Term<'a>, Term<'a>, Term<'a>),
    /// The larger side, then the smaller.
    Semidefinite(Term<'a>, Term<'a>),
}

/// `name in from..to`
#[derive(Clone, Copy)]
pub struct Loop<'a> {
    /// For messages.
    pub name: &'a str,
    /// Where the index goes.
    pub slot: usize,
    /// The first value.
    pub from: Term<'a>,
    /// One past the last.
    pub to: Term<'a>,
}

/// An expression. Sums and products are flat, so long ones need no deep recursion.
#[derive(Clone, Copy)]
pub enum Term<'a> {
    /// A constant.
    Number(f64),
    /// The value of a name.
    Slot(usize),
    /// Each term with its sign.
    Sum(&'a [(Sign, Self)]),
    /// The factors from left to right.
    Product(&'a [(Factor, Self)]),
    /// The dividend and the divisor, both whole numbers.
    Division(Division, &'a Self, &'a Self),
    /// A function of each entry.
    Each(Elementary, &'a Self),
    /// One argument for each of the operation's parameters.
    Call(Operation, &'a [Self]),
    /// One argument for each of the function's parameters.
    Nonsmooth(Nonsmooth, &'a [Self]),
    /// An index into the user's functions, and the scalars that it takes.
    User(usize, &'a [Self]),
    /// The text of what is indexed, that expression, and one or two indices.
    Index(&'a str, &'a Self, &'a [Index<'a>]),
    /// Rows of blocks.
    Blocks(&'a [&'a [Block<'a>]]),
    /// A sum over a range.
    Series(&'a Loop<'a>, &'a Self),
    /// An array that is 1 by 1 for all data. Only such a one scales, or applies to each entry.
    Scalar(&'a Self),
    /// A matrix that must be square, which only the data can tell.
    Square(&'a Self),
}

/// How a term enters a sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    /// It is added.
    Plus,
    /// It is subtracted.
    Minus,
}

impl Sign {
    /// 1 or -1.
    pub fn value(self) -> f64 {
        match self {
            Self::Plus => 1.0,
            Self::Minus => -1.0,
        }
    }
}

/// How a factor enters a product.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Factor {
    /// It multiplies from the right.
    Times,
    /// It is a column that multiplies a row, and the product so far is then a scalar.
    Inner,
    /// It is a scalar, and divides.
    Over,
}

/// A selection along one axis.
#[derive(Clone, Copy)]
pub enum Index<'a> {
    /// One position.
    At(Term<'a>),
    /// The first position and one past the last, where they were written.
    Range(Option<Term<'a>>, Option<Term<'a>>),
}

/// A part of a block matrix.
#[derive(Clone, Copy)]
pub enum Block<'a> {
    /// Zeros of the size that fits.
    Zero,
    /// The transpose of the block opposite.
    Mirror,
    /// A block that is written out.
    Value(Term<'a>),
}
