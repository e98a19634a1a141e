//! A model with every name resolved to a slot.
//!
//! It borrows its parts: from an arena in the macro, and from constants in the user's program.

use crate::function::{Control, Division, Elementary, Nonsmooth, Operation, Symbolic};

/// A whole model. `F` is a user's function: a path in the macro, and machine code in the program.
///
/// Only this type has that parameter, since a generic `Term` takes twice as long to compile.
#[derive(Clone, Copy)]
pub struct Definition<'a, F> {
    /// How many names it has: sizes, indeterminates, params, variables, `let`s and loop indices.
    pub slots: usize,
    /// In the order in which they are tried.
    pub sizes: &'a [SizeRule<'a>],
    /// Scalars and vectors, whose entries are numbered in this order.
    pub indeterminates: &'a [Declaration<'a>],
    /// In the order of the model's fields.
    pub params: &'a [Declaration<'a>],
    /// In the order of the unknowns.
    pub vars: &'a [Declaration<'a>],
    /// What `Term::User` refers to.
    pub functions: &'a [F],
    /// Those that the problem is built from. Each may use those before it.
    pub lets: &'a [Let<'a>],
    /// The others, which serve only the outputs. Those of both kinds were written in the order of their slots.
    pub output_lets: &'a [Let<'a>],
    /// In the order written.
    pub outputs: &'a [Output<'a>],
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
    /// The way to the axis. A list has its length at 0 and its items at 1, a tuple each field at its
    /// number, and a matrix its rows at 0 and its columns at 1.
    pub path: &'a [usize],
    /// What the shape says that axis has.
    pub extent: Term<'a>,
}

/// What a declaration holds, inside any lists and tuples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    /// A `usize`.
    Count,
    /// A scalar, a vector or a matrix.
    General,
    /// A symmetric matrix.
    Symmetric,
    /// A diagonal matrix.
    Diagonal,
    /// A matrix that is the negative of its transpose.
    Skew,
    /// A matrix that is given by its nonzeros.
    Sparse,
    /// A scalar, a vector or a matrix of complex numbers.
    Complex,
    /// A matrix that is its own conjugate transpose.
    Hermitian,
    /// A system with so many outputs and inputs.
    System,
}

impl Element {
    /// If not, its entries are real.
    pub fn is_complex(self) -> bool {
        matches!(self, Self::Complex | Self::Hermitian)
    }
}

/// What the coefficients of a declared polynomial are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coefficients {
    /// Data.
    Given,
    /// Unknowns.
    Free,
    /// Those of an unknown sum of squares.
    Squares,
}

/// What follows the name in a declaration.
#[derive(Clone, Copy)]
pub enum Shape<'a> {
    /// What it holds, its rows, its columns, and whether both are 1 for all data.
    Array(Element, Term<'a>, Term<'a>, bool),
    /// The slots of its indeterminates, and its least and greatest degree if they were written.
    Polynomial(Coefficients, &'a [usize], Option<(Term<'a>, Term<'a>)>),
    /// An item, and how many there are.
    List(&'a Self, Term<'a>),
    /// An item for each value of the loop.
    Ragged(&'a Self, &'a Loop<'a>),
    /// Its fields.
    Tuple(&'a [Self]),
}

impl Shape<'_> {
    /// Whether any of its elements passes the test.
    pub fn holds(&self, test: fn(Element) -> bool) -> bool {
        match self {
            Self::Array(element, ..) => test(*element),
            Self::Polynomial(..) => test(Element::General),
            Self::List(item, _) | Self::Ragged(item, _) => item.holds(test),
            Self::Tuple(fields) => fields.iter().any(|field| field.holds(test)),
        }
    }
}

/// A param, a variable or an indeterminate.
#[derive(Clone, Copy)]
pub struct Declaration<'a> {
    /// For messages.
    pub name: &'a str,
    /// Where its value goes.
    pub slot: usize,
    /// The shape as written, for messages.
    pub text: &'a str,
    /// What it holds.
    pub shape: Shape<'a>,
    /// A param that serves as a bound may be infinite.
    pub is_bound: bool,
    /// Zero if none was written.
    pub start: Term<'a>,
}

/// A named expression.
#[derive(Clone, Copy, PartialEq)]
pub struct Let<'a> {
    /// For messages.
    pub name: &'a str,
    /// Where its value goes.
    pub slot: usize,
    /// The expression.
    pub value: Term<'a>,
}

/// A name that `pub let` defines.
#[derive(Clone, Copy)]
pub struct Output<'a> {
    /// For messages.
    pub name: &'a str,
    /// Where its value is.
    pub slot: usize,
    /// The slots of its own `let` and of all that this uses, in rising order.
    pub needs: &'a [usize],
    /// The slots of those in which it is a polynomial.
    pub indeterminates: &'a [usize],
}

/// A part of `subject_to`. A label is a constraint's name, or else its text and line.
#[derive(Clone, Copy)]
pub enum Statement<'a> {
    /// It serves the statements after it.
    Let(Let<'a>),
    /// The label, and what must hold.
    Constraint(&'a str, Relation<'a>),
    /// The label of its first constraint, the loops of one `for`, and what holds for each of their values.
    Family(&'a str, &'a [Loop<'a>], &'a [Self]),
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
    /// The same for three sides, from the least to the greatest.
    BetweenMatrices(Term<'a>, Term<'a>, Term<'a>),
    /// These polynomials are zero, coefficient by coefficient. With whether the dual is a single one.
    Identity(Term<'a>, bool),
    /// A polynomial or a matrix of them, where it must be nonnegative, and any degree for the proof.
    Sos(Term<'a>, &'a [Region<'a>], Option<Term<'a>>),
}

/// A condition on the indeterminates, in `sos`.
#[derive(Clone, Copy)]
pub enum Region<'a> {
    /// Each entry is at least zero.
    Nonnegative(Term<'a>),
    /// Each entry is zero.
    Zero(Term<'a>),
    /// The matrix is positive semidefinite.
    Semidefinite(Term<'a>),
}

/// `pattern in source if condition`
#[derive(Clone, Copy, PartialEq)]
pub struct Loop<'a> {
    /// For messages.
    pub pattern: &'a str,
    /// Where the index or the item goes.
    pub slot: usize,
    /// Where the fields of the item go, if the pattern is a tuple.
    pub fields: &'a [usize],
    /// What it runs through.
    pub source: Source<'a>,
    /// Which of those values count.
    pub condition: Option<&'a Condition<'a>>,
}

/// What a loop runs through.
#[derive(Clone, Copy, PartialEq)]
pub enum Source<'a> {
    /// The first value, and one past the last.
    Range(Term<'a>, Term<'a>),
    /// A list, after its text.
    Items(&'a str, Term<'a>),
}

/// A test of whole numbers.
#[derive(Clone, Copy, PartialEq)]
pub enum Condition<'a> {
    /// The first is less than the second.
    Less(Term<'a>, Term<'a>),
    /// The two are equal.
    Equal(Term<'a>, Term<'a>),
    /// It fails.
    Not(&'a Self),
    /// Each holds. None is tested after one has failed.
    All(&'a [Self]),
    /// One holds. None is tested after that.
    Any(&'a [Self]),
}

/// An expression. Where an operand of a sum, a product, blocks or an index is a system, so is the result. Sums and products are flat, so long ones need no deep recursion.
#[derive(Clone, Copy, PartialEq)]
pub enum Term<'a> {
    /// A constant.
    Number(f64),
    /// The square root of -1.
    Imaginary,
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
    /// The same.
    Control(Control, &'a [Self]),
    /// The same. After those of `at` come the indeterminates that its point gives values to.
    Symbolic(Symbolic, &'a [Self]),
    /// A polynomial, and then for each range its lower bound, its indeterminates and its upper bound.
    Integral(&'a [Self]),
    /// An index into the user's functions, and the scalars that it takes.
    User(usize, &'a [Self]),
    /// The text of what is indexed, that expression, and one or two indices.
    Index(&'a str, &'a Self, &'a [Index<'a>]),
    /// Rows of blocks.
    Blocks(&'a [&'a [Block<'a>]]),
    /// A sum over a range.
    Series(&'a Loop<'a>, &'a Self),
    /// A column, with an entry for each value of the loops.
    Vector(&'a [Loop<'a>], &'a Self),
    /// The loops over the rows and over the columns, and the entry.
    Matrix(&'a Loop<'a>, &'a Loop<'a>, &'a Self),
    /// A list that is written out.
    List(&'a [Self]),
    /// A list, with an item for each value of the loop.
    Items(&'a Loop<'a>, &'a Self),
    /// An array, the slot where each of its entries goes in turn, and the scalar that takes that entry's place.
    Map(&'a Self, usize, &'a Self),
    /// The arguments of a function of the model's own, and its body.
    Bind(&'a [Let<'a>], &'a Self),
    /// A term after its text, which any error in it then quotes.
    Quoted(&'a str, &'a Self),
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
#[derive(Clone, Copy, PartialEq)]
pub enum Index<'a> {
    /// One position.
    At(Term<'a>),
    /// The first position and one past the last, where they were written.
    Range(Option<Term<'a>>, Option<Term<'a>>),
}

/// A part of a block matrix.
#[derive(Clone, Copy, PartialEq)]
pub enum Block<'a> {
    /// Zeros of the size that fits.
    Zero,
    /// The transpose of the block opposite.
    Mirror,
    /// A block that is written out.
    Value(Term<'a>),
}
